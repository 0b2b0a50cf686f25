"""Hand the notebooks to a learner."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from .bundle import NOTEBOOKS
from .files.disk import write_files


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
    command = [sys.executable, "-m", "jupyterlab", "--LabApp.default_url=/lab/tree/00-tour.ipynb"]
    command += [f"--ServerApp.root_dir={folder.resolve()}", *arguments]
    if os.name == "nt":  # Windows cannot replace a process
        return subprocess.call(command)
    if os.geteuid() == 0:  # as in a container, where JupyterLab would otherwise refuse to start
        command.append("--allow-root")
    os.execv(sys.executable, command)
