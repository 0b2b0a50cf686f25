"""The course as a learner meets it: in JupyterLab, in a browser, with no network."""

import os
import shutil
from pathlib import Path

import nbformat
import openpyxl
import pytest
from jupyter_browser import Tab, chromium, jupyterlab
from playwright.sync_api import expect

NOTEBOOKS = Path(__file__).parent.parent / "notebooks"
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
EXTRAS = [
    """import pipelinelab as lab
uploader = lab.widgets.upload_case()
uploader""",
    """plan = lab.replay(lab.load_case("tiny"), [("gasoline", 12, 42), ("diesel", 42, 72)])
lab.widgets.pipe_player(plan)""",
    """month = lab.replay(lab.load_case("month"), [])
lab.control_room(month, time_limit=600)""",
]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if executable is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"none of {', '.join(BROWSERS)} is on PATH")
    home = tmp_path_factory.mktemp("jupyter")
    folder = shutil.copytree(NOTEBOOKS, home / "notebooks")
    extras = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code in EXTRAS])
    extras.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(extras, folder / "extras.ipynb")
    room = nbformat.read(folder / "07-control-room.ipynb", 4)  # nbval runs the cells that follow the room
    del room.cells[1 + next(k for k, c in enumerate(room.cells) if "room = lab.control_room" in c.source) :]
    nbformat.write(room, folder / "07-control-room.ipynb")
    with jupyterlab(folder, home) as (address, token), chromium(executable) as browser:
        yield browser, address, token


@pytest.fixture
def tab(lab):
    tab = Tab(*lab)
    yield tab
    tab.close()
    assert tab.outside == []


def press(widget, name):
    widget.get_by_role("button", name=name).click()


def type_into(box, text):
    box.fill(text)
    box.press("Enter")


def test_the_tour_shows_pictures_before_it_is_run_and_follows_its_slider_after(tab):
    tab.open("00-tour.ipynb")
    last_output = tab.page.locator(".jp-CodeCell").last.locator(".jp-OutputArea")
    expect(last_output.locator("img")).to_be_visible()
    expect(tab.page.get_by_text("Error displaying widget")).to_have_count(0)

    tab.run_all()
    expect(tab.page.get_by_text("optimal: 36,880.96")).to_be_visible()
    pictures = tab.page.locator(".jp-RenderedImage img")
    assert pictures.count() >= 8
    assert all(pictures.evaluate_all("images => images.map(image => image.naturalWidth > 0)"))

    widget = tab.widget()
    chart = widget.locator("svg").first
    expect(chart).to_contain_text("Changes: ")
    before = chart.text_content()
    type_into(widget.locator(".widget-readout"), "0")
    expect(chart).to_contain_text("Changes: 0")
    assert chart.text_content() != before


def test_the_control_room_on_a_projector(tab):
    tab.open("07-control-room.ipynb")
    tab.run_all()
    room = tab.widget()
    nothing, em, replan = (room.locator(".answer").nth(k) for k in range(3))
    at, volume = (room.locator("input[type=number]").nth(k) for k in range(2))
    expect(room.locator(".cost")).to_have_text(["56,473", "40,825", "40,525"])
    expect(room.locator("svg")).to_have_count(6)

    tanks = nothing.locator("svg").last
    before = tanks.inner_html()
    type_into(volume, "1300")
    expect(room.locator(".cost")).to_have_text(["39,053"])
    expect(nothing.locator(".busy")).to_have_count(0)
    tab.page.wait_for_function(
        "([c, old]) => !c.innerHTML.includes(old)", arg=[nothing.element_handle(), before]
    )
    expect(em).to_contain_text("Press Solve")

    type_into(volume, "-5")
    expect(nothing).to_contain_text("negative")
    expect(room.get_by_role("button", name="Solve")).to_be_disabled()

    room.locator("select").first.select_option(label="Pump stop")
    expect(nothing.locator(".cost")).to_have_text("44,590")
    type_into(at, "70")
    expect(nothing).to_contain_text("τ = 70")
    room.locator("select").last.select_option(label="2")
    press(room, "Solve")
    expect(room.locator(".cost")).to_have_text(["44,590", "42,518", "42,493"])
    press(em, "Accept this plan")
    expect(room.locator(".status")).to_contain_text("revised at hour 70, costs 42,518")

    for count, kind in enumerate(["Demand change", "Capacity change", "Batch limits", "Rate change"], 1):
        room.locator("select").nth(1).select_option(label=kind)
        expect(room.get_by_title("Remove")).to_have_count(count)
    expect(nothing.locator("svg")).to_have_count(2)
    box, screen = room.bounding_box(), tab.page.locator(".jp-WindowedPanel-outer").bounding_box()
    assert box["height"] <= screen["height"]
    assert room.evaluate("room => [room, ...room.children].every(e => e.scrollWidth <= e.clientWidth + 1)")

    press(room, "Python")
    expect(room.locator("pre")).to_contain_text("lab.PumpStop(start=76, end=88)")
    press(room, "Python")
    press(room, "Reset")
    expect(room.locator(".cost")).to_have_text(["56,473"])
    expect(replan).to_contain_text("Press Solve")


def test_upload_play_and_cancel(tab, tmp_path):
    tab.open("extras.ipynb")
    tab.run_all()

    uploader, path = tab.widget(0), tmp_path / "mine.xlsx"
    with tab.page.expect_download() as download:
        uploader.get_by_text("Download the template").click()
    download.value.save_as(path)
    for volume, answer in [(-1, "linefill, row 2, column volume"), (7000, "a pipe of 11,000 m³")]:
        workbook = openpyxl.load_workbook(path)
        workbook["linefill"]["B2"] = volume
        workbook.save(path)
        with tab.page.expect_file_chooser() as chooser:
            press(uploader, "Upload")
        chooser.value.set_files(path)
        expect(uploader).to_contain_text(answer)
    table, frame = uploader.locator("table").first.bounding_box(), uploader.bounding_box()
    assert table["x"] + table["width"] <= frame["x"] + frame["width"]

    player = tab.widget(1)
    expect(player).to_contain_text("Hour 0: the pump rests")
    player.locator(".widget-play button").first.click()
    expect(player).not_to_contain_text("Hour 0:")
    player.locator(".widget-play button").nth(1).click()
    expect(player).to_contain_text("Hour 0: the pump rests")

    room = tab.widget(2)  # a month is too large to finish before the cancel
    press(room, "Solve")
    expect(room.locator(".status")).to_contain_text("of 600 s")
    press(room, "Cancel")
    expect(room.locator(".status")).to_contain_text("Cancelled")
    expect(room.get_by_role("button", name="Solve")).to_be_enabled()
