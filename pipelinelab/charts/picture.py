"""Show a chart as a picture drawn in the kernel, so that it needs neither a network nor JavaScript."""

from __future__ import annotations

import base64
import threading
import zlib
from functools import cache
from typing import Any, TypeVar

import altair as alt
import vl_convert

Chart = TypeVar("Chart", bound=alt.TopLevelMixin)

WIDTH = 640  # of a chart's plotting area, in pixels
SHARPNESS = 1.5  # image pixels to a screen pixel
LOOK = {
    "view": {"stroke": None, "continuousWidth": 420, "continuousHeight": 220},
    "axis": {"labelFontSize": 11, "titleFontSize": 12, "titleFontWeight": "normal", "gridColor": "#e6e6e6"},
    "legend": {"labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal"},
    "title": {"anchor": "start", "fontSize": 13, "subtitleColor": "#555555"},
}
_drawing = threading.Lock()  # widgets draw from background threads, and Altair's settings are global


class Picture:
    """Mixed into the class of an Altair chart. It changes only how the chart is displayed."""

    def _repr_mimebundle_(self: Any, *args: Any, **kwargs: Any) -> tuple[dict[str, str], dict[str, Any]]:
        return png_bundle(self)

    def __repr__(self) -> str:
        return "<chart>"

    def __add__(self: Any, other: Any) -> Any:
        return show(alt.layer(self, other))

    def __or__(self: Any, other: Any) -> Any:
        return show(alt.hconcat(self, other).resolve_scale(color="independent"))

    def __and__(self: Any, other: Any) -> Any:
        return show(alt.vconcat(self, other).resolve_scale(color="independent"))


@cache
def _pictured(kind: type) -> Any:
    return kind if issubclass(kind, Picture) else type(kind.__name__, (Picture, kind), {})


def show(chart: Chart) -> Chart:
    """A copy of any Altair chart that displays as a picture. Altair's own renderer is left as it is."""
    if not isinstance(chart, alt.TopLevelMixin):
        raise TypeError(f"show takes an Altair chart, not a {type(chart).__name__}.")
    copy: Any = chart.copy(deep=False)
    object.__setattr__(copy, "__class__", _pictured(copy.__class__))
    return copy


def svg(chart: alt.TopLevelMixin) -> str:
    """The chart as the text of an SVG image."""
    with _drawing:
        with alt.data_transformers.enable("default", max_rows=None):
            spec = chart.to_dict(validate=False)
        own = spec.get("config", {})
        if own.get("view") == {"continuousWidth": 300, "continuousHeight": 300}:  # Altair's default
            del own["view"]
        spec["config"] = own | {part: look | own.get(part, {}) for part, look in LOOK.items()}
        return vl_convert.vegalite_to_svg(spec)


def png_bundle(chart: alt.TopLevelMixin) -> tuple[dict[str, str], dict[str, Any]]:
    """The chart as Jupyter's display data and its metadata."""
    return svg_bundle(svg(chart))


def svg_bundle(image: str) -> tuple[dict[str, str], dict[str, Any]]:
    """An SVG image as the display data of a PNG, which GitHub shows and nbval does not compare."""
    png = _squeezed(vl_convert.svg_to_png(image, scale=SHARPNESS))
    width = round(int.from_bytes(png[16:20]) / SHARPNESS)  # a PNG's header holds its width here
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
