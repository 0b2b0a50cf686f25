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
