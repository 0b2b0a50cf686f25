import os
import subprocess
import sys
import sysconfig

import pytest
from test_charts import plan_with

import pipelinelab as lab
from pipelinelab import cli, course
from pipelinelab.bundle import NOTEBOOKS
from pipelinelab.cli import main


def test_solve_prints_a_schedule(capsys):
    assert main(["solve", "tiny", "--solver", "highs"]) == 0
    printed = capsys.readouterr().out
    assert "tiny: optimal, cost 2,480.00" in printed and "gasoline" in printed


def test_a_bad_case_is_a_sentence(capsys):
    assert main(["solve", "wek"]) == 2
    assert "week" in capsys.readouterr().err


def test_course_never_overwrites_an_edit(tmp_path, capsys):
    folder = tmp_path / "my course"
    assert main(["course", str(folder), "--no-open"]) == 0
    tour, problem, *_ = sorted(folder.iterdir())
    tour.write_text("my notes")
    problem.unlink()
    assert main(["course", str(folder), "--no-open"]) == 0
    assert tour.read_text() == "my notes"
    assert problem.read_bytes() == (NOTEBOOKS / problem.name).read_bytes()
    assert "Kept your own 00-tour.ipynb" in capsys.readouterr().out
    assert main(["course", str(tour), "--no-open"]) == 2


SOLVE = [sys.executable, "-m", "pipelinelab", "solve"]


def test_a_name_that_the_output_cannot_encode_is_escaped(tmp_path):
    folder = lab.save_case(
        plan_with(["بنزین", "gazole"]).case.original.replace(batch_slots=2), tmp_path / "c"
    )
    done = subprocess.run(
        [*SOLVE, folder], capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert done.returncode == 0 and b"Traceback" not in done.stderr
    assert "بنزین".encode("cp1252", "backslashreplace") in done.stdout


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_reader_that_leaves_early_is_no_error(unbuffered):
    reader, writer = os.pipe()
    os.close(reader)
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    done = subprocess.run([*SOLVE, "tiny"], stdout=writer, stderr=subprocess.PIPE, env=environment)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_the_rooms_kernel_finds_the_scripts_after_the_users_own(monkeypatch):
    monkeypatch.setenv("PATH", "mine")
    seen = []
    monkeypatch.setattr("voila.app.Voila.launch_instance", lambda *_, **__: seen.append(os.get_exec_path()))
    course.serve_room(lab.replay(lab.load_case("tiny"), []))
    assert seen == [["mine", sysconfig.get_path("scripts")]]


def test_the_room_says_how_to_install_voila(monkeypatch, capsys):
    monkeypatch.setattr(cli, "find_spec", lambda name: None)
    assert main(["room"]) == 2 and 'pip install ".[voila]"' in capsys.readouterr().err
