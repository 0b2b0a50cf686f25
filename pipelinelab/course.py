"""Hand the notebooks to a learner, and the control room to a lecturer."""

from __future__ import annotations

import os
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from .bundle import NOTEBOOKS
from .files import save_plan
from .files.disk import write_files
from .plan import Plan

ROOM = """import pipelinelab as lab

lab.control_room(lab.load_plan("plan.json")).solve().add_class("page")"""


def copy_course(folder: Path) -> tuple[list[str], list[str]]:
    """Copy the notebooks that are missing. Returns their names, and those of the ones there that differ."""
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file. Name a folder for the notebooks.")
    missing, differing = {}, []
    for notebook in sorted(NOTEBOOKS.glob("*.ipynb")):
        target = folder / notebook.name
        if not os.path.lexists(target):
            missing[target] = notebook.read_bytes()
        elif not target.is_file() or target.read_bytes() != notebook.read_bytes():
            differing.append(notebook.name)
    write_files(missing)
    return [path.name for path in missing], differing


def open_course(folder: Path, arguments: Sequence[str] = ()) -> int:
    """Run JupyterLab on the folder, with the tour open, until it is stopped."""
    _put_scripts_on_path()
    command = [sys.executable, "-m", "jupyterlab", "--LabApp.default_url=/lab/tree/00-tour.ipynb"]
    command += [f"--ServerApp.root_dir={folder.resolve()}", *arguments]
    if os.name == "nt":  # Windows cannot replace a process
        return subprocess.call(command)
    if os.geteuid() == 0:  # as in a container, where JupyterLab would otherwise refuse to start
        command.append("--allow-root")
    os.execv(sys.executable, command)


def serve_room(plan: Plan, arguments: Sequence[str] = ()) -> None:
    """Run Voilà on a notebook that holds only the control room, until it is stopped."""
    import nbformat.v4
    from voila.app import Voila  # type: ignore[import-untyped]

    _put_scripts_on_path()
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(ROOM)], metadata={"kernelspec": kernel, "title": "Control room"}
    )
    with TemporaryDirectory() as temporary:
        save_plan(plan, Path(temporary, "plan.json"))
        page = Path(temporary, "control-room.ipynb")
        nbformat.write(notebook, page)
        # Voilà's page would wait for a sheet of icons from the internet, which the room does not use.
        policy = {"Content-Security-Policy": "frame-ancestors 'self'; style-src 'self' 'unsafe-inline'"}
        Voila.launch_instance([str(page), *arguments], tornado_settings={"headers": policy})


def _put_scripts_on_path() -> None:
    """Let kernels find the glpsol of a venv that is not activated. It comes last, so the user's own wins."""
    os.environ["PATH"] = os.pathsep.join([*os.get_exec_path(), sysconfig.get_path("scripts")])
