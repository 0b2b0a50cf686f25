"""A notebook's pictures as HTML: an image with its alt text, which `static/live.js` brings to life."""

from __future__ import annotations

import base64
import json
import re
from collections.abc import Iterator
from hashlib import sha256
from html import escape
from pathlib import Path
from typing import Any

from live import Part, pictures

# For a picture whose cell has no alt text of its own: what each call draws, or each widget is.
CALLS = {
    "gantt": "The batches of each product, along the hours",
    "pipe": "The lots in the pipe, from the refinery to the depot",
    "tanks": "Each product's tank, day by day, with backorders below zero",
    "costs": "The cost, as a bar that is split into its terms",
    "before_after": "The old plan's batches above the revised plan's, with the changes outlined",
    "demand": "Each product's demand, day by day",
    "frontier": "The cost against the number of changes",
}
WIDGETS = {
    "<scene>": "The scene: the refinery, the pipe and the tanks, above the batches and each day's stock",
    "<control room>": "The control room: doing nothing, EM and a full re-plan, side by side",
    "<widget with": "Controls, with the result of their first setting",
    "<widget to upload": "Buttons to download a template and to upload a case",
}


def embed(cell: Any, live: list[list[Part]], folder: Path) -> None:
    """Turn each picture of a code cell into HTML, for a page in `folder`."""
    for output, parts in zip(pictures(cell), live, strict=True):
        png = base64.b64decode(output.data["image/png"])
        name = f"pictures/{sha256(png).hexdigest()[:16]}.png"
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(png)
        alt = escape(alt_text(cell, output.data["text/plain"], parts))
        width = output.metadata["image/png"]["width"]
        image = f'<img src="{name}" alt="{alt}" width="{width}" loading="lazy">'
        data = json.dumps(parts, separators=(",", ":")).replace("<", "\\u003c")
        script = f'<script type="application/json">{data}</script>' if parts else ""
        output.data, output.metadata = {"text/html": f'<div class="picture">{image}{script}</div>'}, {}


def alt_text(cell: Any, kind: str, parts: list[Part]) -> str:
    if own := cell.metadata.get("mystnb", {}).get("image", {}).get("alt"):
        return own
    calls = [CALLS[call] for call in re.findall(r"charts\.(\w+)\(", cell.source) if call in CALLS]
    widget = [words for start, words in WIDGETS.items() if kind.startswith(start)]
    titles = list(dict.fromkeys(_titles([part.get("chart") for part in parts])))
    labels = [f"Labels: {'; '.join(titles)}"] if titles else []
    return ". ".join(dict.fromkeys([*(widget + calls or ["A chart"]), *labels])) + "."


def _titles(spec: Any) -> Iterator[str]:
    """The titles of a Vega specification's panels, axes and legends."""
    if isinstance(spec, dict):
        title = spec.get("title")
        if isinstance(text := title.get("text") if isinstance(title, dict) else title, str):
            yield text
        spec = [spec.get(part) for part in ("marks", "axes", "legends")]
    if isinstance(spec, list):
        for part in spec:
            yield from _titles(part)
