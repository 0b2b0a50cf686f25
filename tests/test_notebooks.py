"""What a notebook may be committed with. `python tests/test_notebooks.py` removes the rest."""

import os
import runpy
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parent.parent
NOTEBOOKS = sorted((ROOT / "notebooks").glob("[0-9][0-9]-*.ipynb"))
steady = runpy.run_path(str(ROOT / "conftest.py"))["steady"]


def tidied(path):
    """The notebook without Python's version, or anything that needs its kernel or a reader's trust."""
    notebook = nbformat.read(path, 4)
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = steady(cell.outputs)
    return notebook


@pytest.mark.skipif(not os.environ.get("CI"), reason="a learner may have run and saved the notebooks here")
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_keeps_no_trace_of_its_kernel(path):
    tidy = tidied(path) == nbformat.read(path, 4)
    assert tidy, "Run `python tests/test_notebooks.py` after executing a notebook."


if __name__ == "__main__":
    for path in NOTEBOOKS:
        if (notebook := tidied(path)) != nbformat.read(path, 4):
            nbformat.write(notebook, path)
