"""How days are named and spaced along an axis."""

from __future__ import annotations

from itertools import count
from typing import Any

import altair as alt

from ..case import Case

ZOOM_FROM = 10  # days
_zooms = count()  # so that charts that are joined zoom apart


def day_labels(case: Case) -> list[str]:
    """Each day's date as "5 Dec", or its number if the case has no dates."""
    if case.dates is None:
        return [str(day) for day in case.end_hours.index]
    return [f"{date.day} {date:%b}" for date in case.dates]


def day_names(case: Case) -> list[str]:
    """Each day in full, as "day 1" or "day 1, Fri 5 Dec 2025"."""
    if case.dates is None:
        return [f"day {day}" for day in case.end_hours.index]
    return [f"day {day}, {date:%a} {date.day} {date:%b %Y}" for day, date in case.dates.items()]


def zoomable(layer: Any, case: Case) -> Any:
    """Let the wheel zoom a long horizon. On a short one it goes on scrolling the page."""
    if len(case.end_hours) < ZOOM_FROM:
        return layer
    return layer.add_params(alt.selection_interval(f"zoom_{next(_zooms)}", bind="scales", encodings=["x"]))


def axis_title(unit: str, case: Case) -> str:
    return unit if len(case.end_hours) < ZOOM_FROM else f"{unit} (scroll to zoom)"
