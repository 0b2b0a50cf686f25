"""Record scene.gif and control-room.png in a real JupyterLab. Needs the test extra, Pillow and Chromium."""

import io
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from PIL import Image, ImageDraw

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent / "tests"))
from jupyter_browser import Tab, chromium, jupyterlab  # noqa: E402

CELLS = [
    """import pipelinelab as lab
plan = lab.solve(lab.load_case("uk-december"))
news, budget = [lab.DemandChange("jet", day=6, volume=3000)], lab.ChangeBudget(total=3)
lab.widgets.scene(plan, news, 48, budget, target=lab.reschedule(plan, news, 48, budget))""",
    'lab.control_room(lab.solve(lab.load_case("week"))).solve().wait()',
]
POINTER = [(0, 0), (0, 21), (5, 16), (9, 24), (12, 23), (9, 15), (15, 15)]


def film(tab: Tab) -> list[tuple[Image.Image, int]]:
    """Frames and their milliseconds: the week plays, and then the jet batch is dragged longer."""
    scene, mouse, frames = tab.widget(0), tab.page.mouse, []

    def shoot(milliseconds: int, pointer: tuple[float, float] | None = None) -> None:
        box = scene.bounding_box()
        frame = Image.open(io.BytesIO(tab.page.screenshot(clip=box))).convert("RGB")
        if pointer:
            arrow = [(pointer[0] - box["x"] + x, pointer[1] - box["y"] + y) for x, y in POINTER]
            ImageDraw.Draw(frame).polygon(arrow, fill="black", outline="white")
        frames.append((frame, milliseconds))

    slider = scene.get_by_label("Hour", exact=True)
    for hour in range(36, 169, 2):
        slider.fill(str(hour))
        slider.blur()
        shoot(900 if hour == 168 else 90)
    edge = scene.locator("[data-action=end][data-item='2']").bounding_box()
    x, y = edge["x"] + edge["width"] / 2, edge["y"] + edge["height"] / 2
    for away in (90, 60, 35, 15, 0):
        shoot(90 if away else 400, (x + away, y + away))
    mouse.move(x, y)
    mouse.down()
    for pixels in (5, 9, 14, 18, 22):  # an hour each
        cost = scene.locator(".whole-plan").element_handle()
        before = cost.text_content()
        mouse.move(x + pixels, y)
        tab.page.wait_for_function("([cost, old]) => cost.textContent !== old", arg=[cost, before])
        shoot(2500 if pixels == 22 else 350, (x + pixels, y))
    mouse.up()
    return frames


def main() -> None:
    with TemporaryDirectory() as temporary:
        home = Path(temporary)
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in CELLS])
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        nbformat.write(notebook, home / "record.ipynb")
        with jupyterlab(home, home) as server, chromium(shutil.which("chromium")) as browser:
            tab = Tab(browser, *server)
            tab.open("record.ipynb")
            tab.run_all()
            tab.page.wait_for_timeout(2000)
            frames, durations = zip(*film(tab), strict=True)
            tab.page.set_viewport_size({"width": 1680, "height": 1000})
            tab.page.wait_for_timeout(2000)
            tab.widget(1).screenshot(path=DOCS / "control-room.png")
            tab.close()
    width, height = frames[0].size
    sheet = Image.new("RGB", (width, height * len(frames)))  # one palette for all, so that nothing flickers
    for k, frame in enumerate(frames):
        sheet.paste(frame, (0, k * height))
    sheet = sheet.quantize(255, dither=Image.Dither.NONE)
    first, *rest = (sheet.crop((0, k * height, width, (k + 1) * height)) for k in range(len(frames)))
    first.save(DOCS / "scene.gif", save_all=True, append_images=rest, duration=durations, loop=0)


if __name__ == "__main__":
    main()
