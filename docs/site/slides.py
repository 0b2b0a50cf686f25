"""The lecture as one page of reveal.js slides."""

from __future__ import annotations

import re
from html import escape
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin


def _formula(tex: str, options: dict[str, Any]) -> str:
    return escape(rf"\[{tex}\]" if options["display_mode"] else rf"\({tex}\)")


MARKDOWN = MarkdownIt().enable("table").use(dollarmath_plugin, renderer=_formula)


def slides(notebook: Any) -> str:
    """The page. The notebook's pictures must be HTML already."""
    sections: list[str] = []
    for cell in notebook.cells:
        kind = cell.metadata.get("slideshow", {}).get("slide_type")
        if kind == "skip":
            continue
        if kind in ("slide", "subslide") or not sections:
            sections.append("")
        html = _html(cell)
        if kind == "notes":
            sections[-1] += f'<aside class="notes">{html}</aside>'
        else:
            shape = "visual" if 'class="picture"' in html else "words"
            sections[-1] += f'<div class="{shape}{" fragment" * (kind == "fragment")}">{html}</div>'
    page = Path(__file__).with_name("slides.html").read_text(encoding="utf-8")
    return page.replace("<!-- slides -->", "\n".join(f"<section>{html}</section>" for html in sections))


def _html(cell: Any) -> str:
    if cell.cell_type != "code":
        unfolded = re.sub(
            r"</?details>|<summary>.*?</summary>", "", cell.source
        )  # slides have their own ways
        return re.sub(r'(href="[\w-]+)\.ipynb', r"\1.html", MARKDOWN.render(unfolded))
    hidden = cell.metadata.get("jupyter", {}).get("source_hidden")
    parts = [] if hidden else [f'<pre class="source">{escape(cell.source)}</pre>']
    for output in cell.outputs:
        data = output.get("data", {"text/plain": output.get("text")})
        parts.append(
            data.get("text/html") or f'<pre class="result">{escape(data["text/plain"].rstrip())}</pre>'
        )
    return "".join(parts)
