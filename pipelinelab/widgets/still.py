"""Still pictures of widgets, put together from SVG images of charts and of text."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from html import escape

from ..charts.palette import INK

GAP = 8


def text(words: str, width: int = 700, *, colour: str = INK, bold: bool = False, mono: bool = False) -> str:
    """Plain text as an image, wrapped to `width` pixels unless it is `mono`, as a table is."""
    words = re.sub(r"[\x00-\x09\x0b-\x1f]", " ", words)  # XML has no place for control characters
    lines = words.splitlines()
    if mono:
        width = 8 * max(map(len, lines), default=1)
    else:
        lines = [part for line in lines for part in textwrap.wrap(line, width // 7) or [""]]
    family = "DejaVu Sans Mono, Menlo, Consolas, monospace, Liberation Sans" if mono else "Liberation Sans"
    font = f'font-family="{family}" font-size="13" font-weight="{"bold" if bold else "normal"}"'
    rows = (
        f'<text x="5" y="{14 + 18 * k}" fill="{colour}" {font} xml:space="preserve">{escape(line)}</text>'
        for k, line in enumerate(lines)
    )
    return _image(width, 18 * len(lines), "".join(rows))


def stack(images: Sequence[str], across: bool = False) -> str:
    """Images one under another, or side by side."""
    width = height = 0
    placed = []
    for image in images:
        sides = [re.search(rf'\s{side}="(\d+)', image) for side in ("width", "height")]
        wide, high = (int(side[1]) if side else 0 for side in sides)
        x, y = (width, 0) if across else (0, height)
        placed.append(f'<g transform="translate({x},{y})">{image}</g>')
        width, height = max(width, x + wide + GAP), max(height, y + high + GAP)
    return _image(width - GAP, height - GAP, "".join(placed))


def _image(width: int, height: int, content: str) -> str:
    size = f'width="{max(width, 1)}" height="{max(height, 1)}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}><rect {size} fill="white"/>{content}</svg>'
