"""A real JupyterLab on localhost, and a headless Chromium that may talk to nothing else."""

import json
import os
import secrets
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
from playwright.sync_api import expect, sync_playwright

PATIENCE = 180  # seconds for any one step: a limit for a loaded machine, not a target
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "notebook-extension/tracker": {"windowingMode": "none"},  # cells off the screen stay in the page
}


@contextmanager
def jupyterlab(notebooks: Path, home: Path):
    """Run `pipelinelab course` with private settings. Yields the server's address and token."""
    for name, values in SETTINGS.items():
        file = home / "settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values))
    folders = {
        "JUPYTER_CONFIG_DIR": "config",
        "JUPYTER_DATA_DIR": "data",
        "JUPYTER_RUNTIME_DIR": "runtime",
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
        "IPYTHONDIR": "ipython",
    }
    token, log = secrets.token_hex(), home / "server.log"
    environment = os.environ | {name: str(home / folder) for name, folder in folders.items()}
    command = [sys.executable, "-m", "pipelinelab", "course", str(notebooks), "--"]
    command += ["--no-browser", "--ip=127.0.0.1", "--port=0"]
    command += ["--expose-app-in-browser", "--LabApp.extension_manager=readonly"]
    with log.open("w") as output:
        server = subprocess.Popen(
            command, cwd=notebooks, env=environment | {"JUPYTER_TOKEN": token}, stdout=output, stderr=output
        )
    try:
        deadline = time.monotonic() + PATIENCE
        while "?token=" not in log.read_text():
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        port = json.loads(next((home / "runtime").glob("jpserver-*.json")).read_text())["port"]
        yield f"http://127.0.0.1:{port}", token
    finally:
        family = psutil.Process(server.pid).children(recursive=True) if server.poll() is None else []
        server.terminate()
        for process in psutil.wait_procs(family, timeout=10)[1]:
            process.kill()
        server.kill()
        server.wait()


@contextmanager
def chromium(executable: str):
    quiet = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    expect.set_options(timeout=PATIENCE * 1000)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable, args=quiet) as it,
    ):
        yield it


class Tab:
    """One browser tab the size of a projector. `outside` lists the requests that were blocked."""

    def __init__(self, browser, address, token):
        self.address, self.token, self.outside = address, token, []
        self.context = browser.new_context(viewport={"width": 1280, "height": 720})
        self.context.set_default_timeout(PATIENCE * 1000)
        self.context.route(lambda url: not url.startswith(f"{address}/"), self._block)
        self.page = self.context.new_page()

    def _block(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def open(self, notebook):
        """Open a notebook, and wait for its kernel."""
        self.page.goto(f"{self.address}/lab/tree/{notebook}?reset&token={self.token}")
        session = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session"
        self.page.wait_for_function(f"{session}?.kernel?.status === 'idle'")

    def run_all(self):
        self.page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        expect(self.page.locator(".jp-InputPrompt", has_text="*")).to_have_count(0)
        assert self.page.locator("[data-mime-type='application/vnd.jupyter.stderr']").all_inner_texts() == []

    def widget(self, number=0):
        """One of the course's widgets, scrolled to the top of the screen."""
        widget = self.page.locator(".pipelinelab").nth(number)
        expect(widget).to_be_visible()
        widget.evaluate("element => element.scrollIntoView()")
        return widget

    def close(self):
        self.page.evaluate("window.jupyterapp?.serviceManager.sessions.shutdownAll()")
        self.context.close()
