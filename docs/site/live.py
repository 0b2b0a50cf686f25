"""What the notebooks are committed without: the charts' specifications and the scenes' tracks."""

from __future__ import annotations

import json
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
from nbclient import NotebookClient

Part = dict[str, Any]  # as `recorder.py` saves it
Parts = dict[int, list[list[Part]]]  # by cell, and by picture in it; a picture without parts stays still


def pictures(cell: Any) -> list[Any]:
    return [output for output in cell.get("outputs", []) if "image/png" in output.get("data", {})]


def live_parts(paths: list[Path]) -> dict[Path, Parts]:
    """Each notebook's parts. Those that SITE_RECORDINGS does not hold are run, side by side."""
    with TemporaryDirectory() as temporary, ProcessPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        folder = Path(os.environ.get("SITE_RECORDINGS") or temporary).resolve()
        return dict(zip(paths, pool.map(recorded, paths, [folder] * len(paths)), strict=True))


def recorded(path: Path, folder: Path) -> Parts:
    cells, history, files = nbformat.read(path, 4).cells, sha256(), {}
    for k, cell in enumerate(cells):
        if cell.cell_type == "code":
            history.update(cell.source.strip().encode())
            if pictures(cell):
                files[k] = folder / f"{history.hexdigest()}.json"
    if missing := [k for k, file in files.items() if not file.exists()]:
        print(f"Running {path.name}", flush=True)
        _run([cell.source for cell in cells[: max(missing) + 1] if cell.cell_type == "code"], folder)
    parts = {k: json.loads(file.read_text()) if file.exists() else [] for k, file in files.items()}
    if any(len(parts[k]) != len(pictures(cells[k])) for k in parts):
        sys.exit(f"Error: the saved pictures of {path.name} are not those of its code. Run it, and save it.")
    return parts


def _run(sources: list[str], folder: Path) -> None:
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in sources])
    recorder = {"PYTHONSTARTUP": str(Path(__file__).with_name("recorder.py")), "SITE_RECORDINGS": str(folder)}
    client = NotebookClient(notebook, kernel_name="python3", extra_arguments=["--log-level=ERROR"])
    with TemporaryDirectory() as temporary:  # a notebook may write files
        client.execute(cwd=temporary, env=os.environ | recorder)
