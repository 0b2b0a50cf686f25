"""Draw a chart in the kernel, so that it needs no network: as a picture, and as a Vega specification."""

from __future__ import annotations

import base64
import copy
import re
import subprocess
import sys
import threading
import zlib
from functools import cache
from typing import Any

import altair as alt
import vl_convert

from .palette import GREY, INK

WIDTH = 700  # of a chart's plotting area, in pixels
WIDE = 600  # a chart of this many pixels is meant to fill the page
SHARPNESS = 1.5  # image pixels to a screen pixel
TEXT = {
    "labelFontSize": 13,
    "labelColor": INK,
    "titleFontSize": 13,
    "titleColor": INK,
    "titleFontWeight": 400,
}
LOOK: dict[str, dict[str, Any]] = {
    "view": {"stroke": None, "continuousWidth": 420, "continuousHeight": 220},
    "axis": TEXT | {"gridColor": GREY, "gridOpacity": 0.25, "domainColor": GREY, "tickColor": GREY},
    "legend": TEXT | {"labelLimit": 260},
    "header": TEXT,
    "title": {"anchor": "start", "fontSize": 15, "subtitleFontSize": 13, "color": INK, "subtitleColor": INK},
    "text": {"color": INK, "fontSize": 12},
    "rule": {"color": INK},
    "mark": {"tooltip": True},
}
_drawing = threading.Lock()  # widgets draw from background threads, and Altair's settings are global


def vega_lite(chart: alt.TopLevelMixin, validate: bool = False) -> dict[str, Any]:
    """The chart's specification, with the course's look wherever it has none of its own."""
    with _drawing, alt.data_transformers.enable("default", max_rows=None):
        spec = chart.to_dict(validate=validate)
    own = spec.get("config", {})
    if own.get("view") == {"continuousWidth": 300, "continuousHeight": 300}:  # Altair's default
        del own["view"]
    look = {part: look | own.get(part, {}) for part, look in LOOK.items()}
    if "mark" in spec or "layer" in spec:  # a single panel fills the page, unless it was given a width
        look["view"] |= {"continuousWidth": WIDTH} | own.get("view", {})
    return spec | {"config": {"background": "transparent"} | own | look}


def vega(chart: alt.TopLevelMixin) -> dict[str, Any]:
    """The chart compiled to Vega. JupyterLab's own compiler is older than Altair's language."""
    require_drawing()
    return vl_convert.vegalite_to_vega(vega_lite(chart))


def svg(chart: alt.TopLevelMixin) -> str:
    """The chart as the text of an SVG image."""
    return vl_convert.vega_to_svg(vega(chart))


def require_drawing() -> None:
    if not can_draw():
        raise MemoryError("Charts cannot be drawn under this limit on address space. Lift `ulimit -v`.")


@cache
def can_draw() -> bool:
    """Under a limit on address space, vl-convert's JavaScript engine kills its process: risk a child."""
    if sys.platform == "win32":
        return True
    import resource

    if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
        return True
    trial = "import vl_convert; vl_convert.vega_to_svg({})"
    return subprocess.run([sys.executable, "-c", trial], capture_output=True).returncode == 0


def fitted(spec: dict[str, Any], image: str) -> dict[str, Any]:
    """A Vega specification whose panels stretch to fill the page, if its SVG `image` is a wide one.

    Vega-Lite can do that only for a single panel, and not in JupyterLab.
    """
    natural = size(image)[0]
    if natural < WIDE or (growth := size(vl_convert.vega_to_svg(_stretched(spec, "2")))[0] - natural) <= 0:
        return spec
    stretch = f"max(1, 1 + ((containerSize()[0] || 0) - {natural + 4}) / {growth})"
    return _stretched(spec, stretch)


def _stretched(spec: dict[str, Any], factor: str) -> dict[str, Any]:
    spec = copy.deepcopy(spec)
    signals = spec.setdefault("signals", [])
    if isinstance(spec.get("width"), int | float):
        signals.append({"name": "width", "value": spec.pop("width")})
    for signal in signals:
        if signal["name"].endswith(("width", "Width", "x_step")) and "value" in signal:
            signal["update"] = f"{signal.pop('value')} * stretch"
    # No event tells of a side bar that opens, so look twice a second.
    watch = {"events": {"type": "timer", "throttle": 500}, "update": factor}
    signals.insert(0, {"name": "stretch", "init": factor, "on": [watch]})
    return spec | {"autosize": {"type": "pad", "resize": True}}


def size(image: str) -> tuple[int, int]:
    """The width and the height of an SVG image."""
    width, height = (re.search(rf'\s{side}="(\d+)', image) for side in ("width", "height"))
    return int(width[1]) if width else 0, int(height[1]) if height else 0


def png_bundle(image: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """An SVG image as the display data of a PNG, which GitHub shows and nbval does not compare."""
    width, height = size(image)
    sides = f'width="{width}" height="{height}"'
    paper = f'<rect {sides} fill="white"/><g color="#222" font-family="Liberation Sans">{image}</g>'
    page = f'<svg xmlns="http://www.w3.org/2000/svg" {sides}>{paper}</svg>'
    png = _squeezed(vl_convert.svg_to_png(page, scale=SHARPNESS))
    return {"image/png": base64.b64encode(png).decode()}, {"image/png": {"width": width}}


def _squeezed(png: bytes) -> bytes:
    """The same PNG in a third of the bytes: vl-convert packs for speed, but notebooks keep their images."""
    pixels, place = b"", 33  # past the signature and the header chunk
    while place < len(png):
        size = int.from_bytes(png[place : place + 4])
        if png[place + 4 : place + 8] == b"IDAT":
            pixels += png[place + 8 : place + 8 + size]
        place += size + 12
    chunk = b"IDAT" + zlib.compress(zlib.decompress(pixels), 8)
    return png[:33] + (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) + png[-12:]
