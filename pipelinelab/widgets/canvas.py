"""A picture that Python draws, and that the browser plays and reports gestures on."""

from __future__ import annotations

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import anywidget
import traitlets


class Gesture(NamedTuple):
    """What a hand has done to the element that has these `data-action` and `data-item`."""

    action: str
    item: int = 0
    value: Any = None  # of an input, or the hour at which the pointer went down
    by: float = 0  # hours since then
    drag: float | None = None  # the same throughout one drag


class Canvas(anywidget.AnyWidget):
    """Shows `draw(width)`, which is HTML and SVG, for a width in pixels at a font size of 14."""

    _esm = (Path(__file__).parent / "canvas.js").read_text(encoding="utf-8")
    picture = traitlets.Unicode().tag(sync=True)
    hour = traitlets.Float().tag(sync=True)  # at which it opens
    playing = traitlets.Bool().tag(sync=True)  # whether it opens in motion

    def __init__(
        self, draw: Callable[[float], str], act: Callable[[Gesture], None], width: float, **opening: Any
    ) -> None:
        super().__init__(**opening)
        self._draw, self._act, self._width = draw, act, width
        self._drawing = threading.Lock()
        self.on_msg(lambda widget, message, buffers: self.receive(Gesture(**message)))

    def redraw(self) -> None:
        with self._drawing:  # so that an old picture cannot land on a new one
            self.picture = self._draw(self._width)

    def receive(self, gesture: Gesture) -> None:
        try:
            if gesture.action == "fit":
                self._width = gesture.value
            else:
                self._act(gesture)
            self.redraw()
        finally:
            self.send("done")  # the browser holds back the next gesture until now, so none pile up
