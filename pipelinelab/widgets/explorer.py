"""Controls for the arguments of any function."""

from __future__ import annotations

from collections.abc import Callable
from inspect import Parameter, signature
from typing import Any, NamedTuple

import altair as alt
import ipywidgets as ui
import pandas as pd

from ..case import Case
from ..charts.notebook import bundle
from ..charts.palette import TROUBLE
from ..charts.picture import size
from ..display import table_html
from ..plan import Plan
from .background import Fresh, Worker
from .drawing import passage, stack
from .panel import EXPECTED, Panel, paragraph, sentence


class View(NamedTuple):
    """One result in two forms: for the running widget, and for its still picture."""

    output: dict[str, Any]
    image: str

    @classmethod
    def of(cls, html: str, image: str) -> View:
        return cls({"output_type": "display_data", "data": {"text/html": html}, "metadata": {}}, image)


def explore(function: Callable[..., Any], /, **controls: Any) -> Explorer:
    """Show what `function` returns, and again whenever one of its arguments is moved.

    It may return a chart, a plan, a case, a table, text or a list of these. An error shows as a sentence.
    Each control is `(low, high)` or `(low, high, step)` for a slider, a list or dict for a menu, a bool
    for a tick box, or any ipywidgets control. It starts at the function's default, if there is one.
    """
    return Explorer(function, controls)


class Explorer(Panel):
    """Made by `explore`. `controls` holds the controls by name."""

    def __init__(self, function: Callable[..., Any], controls: dict[str, Any]) -> None:
        self._function, self._worker = function, Worker()
        self.controls = {name: _control(function, name, given) for name, given in controls.items()}
        self._output = ui.Output()
        bar = ui.Box(list(self.controls.values()), layout={"flex_flow": "row wrap"})
        error = self._draw()
        # A bug in the function changes the cell's text, so that a test of the notebook notices it.
        failed = "" if error is None or isinstance(error, EXPECTED) else f", failing with {error!r}"
        super().__init__(f"widget with controls for {', '.join(controls)}{failed}", bar, self._output)
        for control in self.controls.values():
            control.observe(self._moved, "value")

    def wait(self) -> None:
        """Return when the output has caught up with the controls."""
        self._worker.wait()

    def _moved(self, change: object) -> None:
        def redraw(fresh: Fresh) -> None:
            self._output.add_class("busy")
            self._draw()
            self._output.remove_class("busy")

        self._worker.submit(redraw)  # jobs run in order, so an old result cannot land on a new one

    def _arguments(self) -> dict[str, Any]:
        """The controls' values. A browser's float slider sends 30 as 29.999999999999996."""
        return {
            name: float(f"{control.value:.12g}") if isinstance(control, ui.FloatSlider) else control.value
            for name, control in self.controls.items()
        }

    def _draw(self) -> Exception | None:
        failure = None
        try:
            result = self._function(**self._arguments())
            parts = result if isinstance(result, list | tuple) else [result]
            self._views = [_view(part) for part in parts if part is not None]
        except Exception as error:
            failure, words = error, sentence(error)
            self._views = [View.of(paragraph(words, "trouble"), passage(words, fill=TROUBLE))]
        # The old outputs go before the new ones are drawn, and the page must not jump meanwhile.
        self._output.layout.min_height = f"{sum(size(view.image)[1] + 8 for view in self._views)}px"
        self._output.outputs = tuple(view.output for view in self._views)
        return failure

    def _still(self) -> list[str]:
        settings = (f"{name} = {getattr(c, 'label', None) or c.value}" for name, c in self.controls.items())
        return [passage(",  ".join(settings), font_weight="bold"), *(view.image for view in self._views)]


def _control(function: Callable[..., Any], name: str, given: Any) -> ui.Widget:
    """A widget for one argument, by the same abbreviations as ipywidgets' `interact`."""
    control = given
    if not isinstance(given, ui.Widget):
        parameter = signature(function).parameters.get(name)
        default = parameter.default if parameter else Parameter.empty
        control = ui.interactive.widget_from_abbrev(given, default)
        if control is None:
            raise TypeError(f"{name}={given!r} is no control. Give (low, high), a list, a bool or a widget.")
        if isinstance(control, ui.IntSlider | ui.FloatSlider):
            control.layout.width = "420px"
    if not control.description:
        control.description = name.replace("_", " ")
    control.style.description_width = "initial"
    return control


def _view(part: Any) -> View:
    if isinstance(part, alt.TopLevelMixin):
        data, metadata = bundle(part, png=False)
        image = data.get("image/svg+xml") or passage(data["text/plain"])
        return View({"output_type": "display_data", "data": data, "metadata": metadata}, image)
    if isinstance(part, Plan):
        table = part.batches.round(2).to_string(index=False, na_rep="–") if part.schedule else ""
        words = "\n".join([repr(part).strip("<>"), *part.violations])
        return View.of(part._repr_html_(), stack([passage(words), passage(table, mono=True)]))
    if isinstance(part, Case):
        return View.of(part._repr_html_(), passage(repr(part).strip("<>")))
    if isinstance(part, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(part)
        if frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index):
            frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
        return View.of(table_html(frame), passage(frame.round(2).to_string(index=False), mono=True))
    return View.of(paragraph(str(part)), passage(str(part)))
