"""Gantt charts: what is pumped when."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import altair as alt
import pandas as pd

from ..display import figure
from ..disruptions import PumpStop
from ..errors import CaseError, Problem
from ..plan import Plan, classify
from .palette import GREY, INK, TROUBLE, colours, label_colours
from .picture import WIDTH, show

LETTER = 6.4  # the width of a character of a label, in pixels


def gantt(plan: Plan, at: float | None = None, *, width: int = WIDTH) -> alt.LayerChart:
    """The batches, one row a product. With `at`, they are sorted into the paper's sets at that hour."""
    bars = plan.batches.assign(lane=lambda table: table["product"], changed=False)
    lanes, x = list(plan.case.product_names), _hours([plan], width)
    y = alt.Y("lane:N", title=None, scale=alt.Scale(domain=lanes, paddingInner=0.2, paddingOuter=0.15))
    layers = _bars(plan, bars, x, y, width)
    if at is not None:
        layers = [*_recognition(at, x, above=24), *layers, _sets(plan, at, x)]
    chart = alt.layer(*layers, width=width, height=max(28 * len(lanes), 50), **_warning(plan))
    return show(chart.resolve_scale(stroke="independent"))


def before_after(new: Plan, *, width: int = WIDTH, legend: bool = True) -> alt.LayerChart:
    """A revised plan under the one it revises. A batch that was changed, added or dropped is outlined."""
    if new.previous is None or new.at is None:
        cure = "Pass the result of reschedule or do_nothing, or draw this one with gantt"
        raise CaseError(Problem("plan", "it revises no other plan", cure))
    changes = new.changes.set_index("slot")
    changed = changes.index[changes[["end_changed", "length_changed", "product_changed"]].any(axis=1)]
    before = new.previous.batches.assign(lane="before", changed=lambda t: t["slot"] > len(new.schedule))
    after = new.batches.assign(lane="after", changed=lambda t: t["slot"].isin(changed))
    x = _hours([new.previous, new], width)
    lanes = alt.Scale(domain=["before", "after"], paddingInner=0.25, paddingOuter=0.2)
    y = alt.Y("lane:N", title=None, scale=lanes)
    bars = _bars(new, pd.concat([before, after]), x, y, width, legend=legend)
    chart = alt.layer(*_recognition(new.at, x), *bars, width=width, height=80)
    if legend:
        counts = new.change_counts
        kinds = ", ".join(f"{kind} {counts[kind]}" for kind in ("ends", "lengths", "products"))
        title = f"Cost {new.previous.cost:,.0f} before, {new.cost:,.0f} after"
        notes = [f"Changes: {counts['total']} ({kinds}). Changed batches are outlined.", *_faults(new)]
        chart = chart.properties(title=alt.Title(title, subtitle=notes))
    return show(chart)  # type: ignore[return-value]


def _span(plans: Sequence[Plan]) -> tuple[float, float]:
    """The horizon, widened for any batch that strays outside it."""
    hours = [hour for plan in plans for batch in plan.schedule for hour in (batch.start, batch.end)]
    hours = [0.0, plans[0].case.horizon, *filter(math.isfinite, hours)]
    return min(hours), max(hours)


def _hours(plans: Sequence[Plan], width: int) -> alt.X:
    """The time axis, with ticks at the ends of days."""
    ends = [0.0, *plans[0].case.end_hours]
    axis = alt.Axis(
        values=ends[:: math.ceil(len(ends) * 26 / width)], format="~f", grid=True, labelFlush=False
    )
    return alt.X("start:Q", title="hour", scale=alt.Scale(domain=_span(plans), nice=False), axis=axis)


def _bars(plan: Plan, bars: pd.DataFrame, x: alt.X, y: alt.Y, width: int, legend: bool = False) -> list[Any]:
    """The batches, each with the longest label that fits, outlined if changed and greyed where they pause."""
    first, last = _span([plan])
    labels = []
    for slot, start, end, volume in bars[["slot", "start", "end", "volume"]].itertuples(index=False):
        room = (end - start) / (last - first) * width
        choices = (f"{slot}: {volume:,.0f} m³", f"{slot}: {volume:,.0f}", f"{slot}")
        labels.append(next((label for label in choices if len(label) * LETTER < room), ""))
    ink = bars["product"].map(label_colours(plan.case))
    bars = bars.assign(label=labels, ink=ink, middle=(bars["start"] + bars["end"]) / 2)
    key = alt.Legend(title=None, orient="bottom", columns=6, offset=4) if legend else None
    colour = alt.Color("product:N", scale=colours(plan.case), legend=key)
    boxes = alt.Chart(bars).encode(x=x, x2="end:Q", y=y)
    text = alt.Chart(bars).encode(x="middle:Q", y=y, text="label:N", fill=alt.Fill("ink:N", scale=None))
    return [
        boxes.mark_bar(stroke="white", strokeWidth=0.8).encode(color=colour),
        boxes.transform_filter("datum.changed").mark_bar(filled=False, stroke=INK, strokeWidth=2.5),
        *_stops(plan, x),
        text.mark_text(fontSize=11),
    ]


def _stops(plan: Plan, x: alt.X) -> list[Any]:
    """A grey band for each pump stop."""
    horizon = plan.case.horizon
    met = [d for event in plan.case.history for d in event.disruptions if isinstance(d, PumpStop)]
    rows = [(stop.start, min(stop.end, horizon)) for stop in met if stop.start < horizon]
    if not rows:
        return []
    stops = alt.Chart(pd.DataFrame(rows, columns=["start", "end"])).encode(x=x)
    word = stops.mark_text(text="stop", align="left", baseline="bottom", dy=-2, fontSize=10, color="#555555")
    return [stops.mark_rect(color=GREY, opacity=0.55).encode(x2="end:Q"), word.encode(y=alt.value(0))]


def _recognition(at: float, x: alt.X, above: int = 12) -> list[Any]:
    """A dashed line at the recognition time. It goes behind the batches, so that it crosses no label."""
    line = alt.Chart(pd.DataFrame({"start": [at], "label": [f"τ = {figure(at)}"]})).encode(x=x)
    rule = line.mark_rule(color=INK, strokeDash=[4, 3], strokeWidth=1.5, clip=False)
    label = line.mark_text(baseline="bottom", dy=-1, fontWeight="bold", color=INK)
    top = alt.value(-above)
    return [rule.encode(y=top, y2=alt.value("height")), label.encode(y=top, text="label:N")]


def _sets(plan: Plan, at: float, x: alt.X) -> Any:
    """A strip above the batches that tells the finished from the running and the waiting."""
    names = ["I1: finished", "I3: running", "not I2: not started"]
    sets = classify(plan, at).head(len(plan.schedule))
    states = [names[0 if done else 1 if begun else 2] for done, begun in sets[["I1", "I2"]].to_numpy()]
    key = alt.Legend(title=None, orient="bottom", offset=4, symbolType="stroke", symbolStrokeWidth=7)
    shade = alt.Stroke("state:N", scale=alt.Scale(domain=names, range=[INK, TROUBLE, "#c4c4c4"]), legend=key)
    strip = alt.Chart(plan.batches.assign(state=states)).mark_rule(strokeWidth=7, xOffset=1, x2Offset=-1)
    return strip.encode(x=x, x2="end:Q", y=alt.value(-17), stroke=shade)


def _faults(plan: Plan) -> list[str]:
    count = len(plan.violations)
    return [f"Not legal: {count} broken rule{'s' * (count > 1)}."] if count else []


def _warning(plan: Plan) -> dict[str, Any]:
    return {"title": alt.Title(_faults(plan), color=TROUBLE)} if plan.violations else {}
