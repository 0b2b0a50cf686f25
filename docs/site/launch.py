"""The row of buttons under a notebook's title."""

from __future__ import annotations

from html import escape
from pathlib import Path
from urllib.parse import quote


def buttons(notebook: Path, repository: str | None, branch: str, slides: bool = False) -> str:
    """Colab opens notebooks only from GitHub."""
    links, note = {"Open the slides": "slides.html"} if slides else {}, ""
    if repository:
        name, file = repository.removeprefix("https://github.com/"), f"notebooks/{notebook.name}"
        host = f"gh/{name}" if name != repository else f"git/{quote(repository, safe='')}"
        ref = quote(branch, safe="")
        links["Run on Binder"] = f"https://mybinder.org/v2/{host}/{ref}?labpath={quote(file, safe='')}"
        if name != repository:
            links["Open in Colab"] = f"https://colab.research.google.com/github/{name}/blob/{ref}/{file}"
            install = f"%pip install git+{repository}@{quote(branch)}"
            note = f"<small>In Colab, first run <code>{escape(install)}</code></small>"
    anchors = "".join(f'<a href="{escape(url)}">{words}</a>' for words, url in links.items())
    return f'<div class="launch">{anchors}<a href="{notebook.name}" download>Download</a>{note}</div>'
