"""What all the widgets share: their look, their still picture, and how they speak of errors."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

import ipywidgets as ui

from ..charts.palette import TROUBLE
from ..charts.picture import svg_bundle
from ..errors import CaseError, CaseWarning, InfeasibleError, SolverError, TimeLimitError
from . import still

EXPECTED = (CaseError, InfeasibleError, SolverError, TimeLimitError)  # their messages are fit to show

# Charts are drawn on white, so the text beside them is too, whatever the theme.
STYLE = f"""<style>
.pipelinelab .widget-html-content {{ line-height: 1.35; min-width: 0; align-self: center; }}
.pipelinelab .paper {{ background: white; color: #222; }}
.pipelinelab .paper .widget-html-content {{ color: #222; align-self: flex-start; }}
.pipelinelab.room {{ --jp-widgets-inline-height: 24px; }}
.pipelinelab.room select {{ padding-top: 0; padding-bottom: 0; }}
.pipelinelab .answer .widget-html {{ margin: 0 4px; }}
.pipelinelab .answer .widget-hbox .widget-html-content {{ align-self: center; }}
.pipelinelab svg {{ display: block; max-width: 100%; height: auto; }}
.pipelinelab p, .pipelinelab ul {{ margin: 4px 0; }}
.pipelinelab table {{ border-collapse: collapse; margin: 4px 0; }}
.pipelinelab th, .pipelinelab td {{ padding: 3px 9px; text-align: right; border-bottom: 1px solid #ddd; }}
.pipelinelab.upload table {{ font-size: 12px; }}
.pipelinelab.upload th, .pipelinelab.upload td {{ padding: 3px 5px; }}
.pipelinelab.upload .paper .widget-html-content {{ overflow-x: auto; }}
.pipelinelab .trouble {{ color: {TROUBLE}; white-space: pre-line; }}
.pipelinelab .quiet {{ color: #666; }}
.pipelinelab:not(.player) .busy {{ opacity: 0.4; transition: opacity 0.2s 0.5s; }}
</style>"""


class Panel(ui.VBox):
    """A widget that is saved in a notebook as a PNG, and whose text form never varies between runs."""

    def __init__(self, name: str, *children: ui.Widget) -> None:
        super().__init__([*children, ui.HTML(STYLE, layout={"display": "none"})])
        self._name = name
        self.add_class("pipelinelab")

    def _still(self) -> list[str]:
        """What is on show now, as SVG images from top to bottom."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{self._name}>"

    def _repr_mimebundle_(self, **kwargs: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        note = still.text(
            "▶ This is a still picture. Run the notebook to use the controls.", colour="#666666"
        )
        picture, metadata = svg_bundle(still.stack([note, *self._still()]))
        return super()._repr_mimebundle_(**kwargs) | picture, metadata


def sentence(error: Exception) -> str:
    """An error in words, without a traceback."""
    if isinstance(error, EXPECTED):
        return str(error)
    return f"That did not work ({type(error).__name__}: {error})."


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that holds, after the block, the warnings that would have been printed inside it."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CaseWarning)
        yield messages
    messages += [str(warning.message) for warning in caught if warning.category is CaseWarning]


def paragraph(words: str, kind: str = "") -> str:
    """Plain text as HTML. `kind` is "trouble", "quiet" or nothing."""
    return f'<p class="{kind}" style="white-space: pre-line">{escape(words)}</p>'
