"""How a chart shows in a notebook: live where the page can run Vega, and as a picture everywhere else."""

from __future__ import annotations

from functools import cache
from typing import Any, TypeVar

import altair as alt
import vl_convert
from IPython import get_ipython
from IPython.display import display

from .picture import can_draw, fitted, png_bundle, require_drawing, vega, vega_lite

Chart = TypeVar("Chart", bound=alt.TopLevelMixin)

VEGA, VEGA_LITE = "application/vnd.vega.v5+json", "application/vnd.vegalite.v5+json"
OWN_KEYS: dict[str, Any] = dict.fromkeys(("color", "fill", "stroke", "strokeDash", "shape"), "independent")
# JupyterLab shrinks a chart's frame to its content, so the chart could not tell how wide the page is.
STYLE = """<style class="pipelinelab-aside">
.jp-OutputArea-child:has(> .jp-RenderedHTML > .pipelinelab-aside) { display: none; }
.jp-RenderedVegaCommon5 .vega-embed { display: block; color: var(--jp-content-font-color1); }
.jp-RenderedVegaCommon5 .vega-embed svg.marks { max-width: 100%; height: auto; }
#vg-tooltip-element { font-size: 14px !important; }
</style>"""


def bundle(chart: alt.TopLevelMixin, png: bool = True) -> tuple[dict[str, Any], dict[str, Any]]:
    """The chart as Jupyter's display data and its metadata. Without `png` its picture is an SVG: quicker."""
    options = {"embed_options": {"renderer": "svg"}}
    if not can_draw():
        words = "<chart: no picture can be drawn under `ulimit -v`, but JupyterLab shows it live>"
        return {"text/plain": words, VEGA_LITE: vega_lite(chart)}, {VEGA_LITE: options}
    spec = vega(chart)
    image = vl_convert.vega_to_svg(spec)
    data, metadata = png_bundle(image) if png else ({"image/svg+xml": image}, {})
    return data | {"text/plain": "<chart>", VEGA: fitted(spec, image)}, metadata | {VEGA: options}


def aside(html: str) -> None:
    """Display HTML that only serves the output before it."""
    if _in_kernel():
        display({}, raw=True, display_id=True).update({"text/html": html}, raw=True)


def _in_kernel() -> bool:
    return hasattr(get_ipython(), "kernel")


def _display(chart: alt.TopLevelMixin) -> None:
    """Display the picture, and add the live parts by an update, which nbval does not look at.

    They differ with the machine and with the optimum that was found, so no test could compare them.
    """
    if not isinstance(chart, Picture) and (alt.renderers.active != "default" or not _valid(chart)):
        raise NotImplementedError  # on to the user's renderer, or to Altair's account of the fault
    data, metadata = bundle(chart)
    steady = {kind: content for kind, content in data.items() if kind not in (VEGA, VEGA_LITE)}
    handle = display(steady, metadata=metadata, raw=True, display_id=True)
    aside(STYLE)
    handle.update(data, metadata=metadata, raw=True)


def _valid(chart: alt.TopLevelMixin) -> bool:
    try:
        vega_lite(chart, validate=True)
    except Exception:
        return False
    return True


class Picture:
    """Mixed into the class of an Altair chart. It changes only how the chart is displayed and joined."""

    def _repr_mimebundle_(self: Any, *args: Any, **kwargs: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        return bundle(self)

    def __repr__(self) -> str:
        return "<chart>"

    def save(self, fp: Any, format: str | None = None, *args: Any, **kwargs: Any) -> None:
        if (format or str(fp)).endswith(("png", "svg", "pdf")):
            require_drawing()
        super().save(fp, format, *args, **kwargs)  # type: ignore[misc]

    def __add__(self: Any, other: Any) -> Any:
        return show(alt.layer(self, other))

    def __or__(self: Any, other: Any) -> Any:
        return show(alt.hconcat(self, other).resolve_scale(**OWN_KEYS))

    def __and__(self: Any, other: Any) -> Any:
        return show(alt.vconcat(self, other).resolve_scale(**OWN_KEYS))


@cache
def _pictured(kind: type) -> Any:
    return kind if issubclass(kind, Picture) else type(kind.__name__, (Picture, kind), {})


def show(chart: Chart) -> Chart:
    """A copy of any Altair chart that displays as the course's do, whichever renderer Altair is set to."""
    if not isinstance(chart, alt.TopLevelMixin):
        raise TypeError(f"show takes an Altair chart, not a {type(chart).__name__}.")
    copy: Any = chart.copy(deep=False)
    object.__setattr__(copy, "__class__", _pictured(copy.__class__))
    return copy


if _in_kernel():  # Altair's default renderer needs a network, so display every chart in its place
    get_ipython().display_formatter.ipython_display_formatter.for_type(alt.TopLevelMixin, _display)
