"""Where the site goes. It replaces only files that an earlier build wrote, and that nobody has changed since.

This needs only the standard library, so `docs/build` can check its arguments before it installs anything.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import shutil
import sys
from hashlib import sha256
from pathlib import Path

RECORD = ".pipelinelab-site.json"  # for each file that a build wrote, the digests that it may have


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("docs/build", description="Build the course's website.")
    parser.add_argument("out", metavar="OUT", type=Path, help="a new or empty folder, or an earlier build")
    parser.add_argument("--repository", metavar="URL", type=address, help="adds Binder and Colab buttons")
    parser.add_argument("--branch", metavar="NAME", default="main", help="for the buttons (default: main)")
    given = parser.parse_args()
    written(given.out)
    return given


def address(text: str) -> str:
    """A repository's web address. One with a user's name or a token in it must not be published."""
    if not re.fullmatch(r"https://[\w.-]+(:\d+)?(/[\w.~-]+){2,}/?", text, re.ASCII):
        raise argparse.ArgumentTypeError("give its public address, as in https://github.com/OWNER/NAME")
    return text.removesuffix("/").removesuffix(".git")


def written(out: Path) -> dict[str, list[str]]:
    """The record of the site in `out`. Stops the program if `out` is no place for a site."""
    if os.path.lexists(out) and not out.is_dir():
        sys.exit(f"Error: {out} is not a folder. Name a new or empty one.")
    try:
        return dict(json.loads((out / RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        if out.is_dir() and any(out.iterdir()):
            sys.exit(
                f"Error: {out} holds files, and no site that docs/build made. Name a new or empty folder."
            )
        return {}


def deliver(site: Path, out: Path) -> None:
    """Bring `out` up to date with `site`, and leave alone whatever else is there."""
    record = written(out)
    old, new = _files(out), {name: [_digest(path)] for name, path in _files(site).items()}
    ours = [name for name in record if name in old and _digest(old[name]) in record[name]]
    theirs = {name for name in new if name not in ours and os.path.lexists(out / name)}
    for folder in {out / parent for name in new for parent in Path(name).parents[:-1]}:
        if folder.is_symlink() or folder.is_file():
            theirs.add(folder.relative_to(out).as_posix())
    if theirs:
        names = ", ".join(sorted(theirs))
        sys.exit(f"Error: the site would replace your own {names} in {out}. Move that away, and build again.")
    out.mkdir(parents=True, exist_ok=True)
    # Until all is in place the record allows both versions, so that a build can follow an interrupted one.
    both = {name: record.get(name, []) + new.get(name, []) for name in record | new}
    (out / RECORD).write_text(json.dumps(both))
    for name in ours:
        old[name].unlink()
    for name in new:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(site / name, out / name)
    (out / RECORD).write_text(json.dumps(new))


def _files(folder: Path) -> dict[str, Path]:
    paths = (path for path in folder.rglob("*") if path.is_file() and not path.is_symlink())
    return {path.relative_to(folder).as_posix(): path for path in paths}


def _digest(path: Path) -> str:
    return sha256(path.read_bytes()).hexdigest()[:20]


if __name__ == "__main__":
    options()
