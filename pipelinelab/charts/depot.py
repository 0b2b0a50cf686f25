"""The depot, day by day: what customers want and what the tanks hold."""

from __future__ import annotations

import math
from typing import Any

import altair as alt
import pandas as pd

from ..case import VOLUME_TOLERANCE, Case
from ..plan import Plan
from .palette import INK, TROUBLE, colours
from .picture import WIDTH, show

PARTS = {"released": 1.0, "settling": 0.55, "sold": 0.22}  # bottom to top, each with its opacity


def tanks(
    plan: Plan, *, width: int = WIDTH, height: int = 120, columns: int | None = None, legend: bool = True
) -> alt.FacetChart:
    """Each tank at each day's end, one panel a product.

    A whole bar is the tank at its fullest, just before that day's sales. Backorders hang below zero.
    """
    case, stock = plan.case, plan.stock
    stock = stock.assign(
        owed=-stock["backorder"].where(stock["backorder"] > VOLUME_TOLERANCE),
        overflow=stock["peak"].where(stock["peak"] > stock["capacity"] + VOLUME_TOLERANCE),
    )
    base, columns, panel = _panels(case, width, height, columns)
    key = {"title": None, "orient": "bottom", "offset": 6}
    parts = alt.Opacity(
        "part:N",
        scale=alt.Scale(type="ordinal", domain=list(PARTS), range=list(PARTS.values())),
        legend=alt.Legend(symbolFillColor=INK, symbolStrokeWidth=0, **key) if legend else None,  # type: ignore[arg-type]
    )
    marks = alt.Scale(domain=["capacity", "backorder or overflow"], range=[INK, TROUBLE])
    lines = alt.Legend(symbolType="stroke", symbolStrokeWidth=3, **key) if legend else None  # type: ignore[arg-type]
    volume = alt.Y("volume:Q", title="m³" if legend else None, axis=_thousands(height))
    colour = alt.Color("product:N", scale=colours(case), legend=None)
    levels = base.transform_fold(list(PARTS), ["part", "volume"]).mark_bar()
    capacity = base.transform_calculate(mark="'capacity'").mark_tick(
        size=panel / len(case.end_hours), thickness=0.5, opacity=1, strokeWidth=1.2, orient="horizontal"
    )
    layers = alt.layer(
        levels.encode(y=volume, color=colour, opacity=parts, order=alt.Order("part:N")),
        base.mark_bar(color=TROUBLE).encode(y=alt.Y("owed:Q", stack=None)),
        base.transform_filter("datum.overflow")
        .mark_bar(color=TROUBLE)
        .encode(y="capacity:Q", y2="overflow:Q"),
        capacity.encode(y="capacity:Q", stroke=alt.Stroke("mark:N", scale=marks, legend=lines)),
    )
    return _faceted(layers, case, stock, columns, legend)


def demand(case: Case, *, width: int = WIDTH) -> alt.FacetChart:
    """The demand of each day, one panel a product. A line marks what it was before any disruption."""
    now, first = case.demand, case.original.demand
    rows = [
        (day, product, now.at[day, product], first.at[day, product])
        for day in now.index
        for product in case.product_names
    ]
    table = pd.DataFrame(rows, columns=["day", "product", "demand", "first"])
    base, columns, _ = _panels(case, width, 110, None)
    # A stack would put the products' names into an expression, where Vega trips over "constructor".
    volume = alt.Y("demand:Q", title="demand, m³", axis=_thousands(110), stack=None)
    layers = [
        base.mark_bar().encode(y=volume, color=alt.Color("product:N", scale=colours(case), legend=None))
    ]
    if not now.equals(first):
        key = alt.Legend(title=None, orient="bottom", offset=6, symbolType="stroke")
        stroke = alt.Stroke("mark:N", scale=alt.Scale(range=[INK]), legend=key)
        forecast = base.transform_calculate(mark="'original forecast'").mark_tick(opacity=1, thickness=1)
        layers.append(forecast.encode(y="first:Q", stroke=stroke))
    return _faceted(alt.layer(*layers), case, table, columns, True)


def _thousands(height: int) -> alt.Axis:
    return alt.Axis(labelExpr="format(datum.value, '~s')", tickCount=max(height // 30, 2))


def _panels(case: Case, width: int, height: int, columns: int | None) -> tuple[alt.Chart, int, int]:
    """One empty panel with the days along it, how many fit side by side, and the width of each."""
    days = case.end_hours.index.tolist()
    columns = columns or min(len(case.product_names), 3 if len(days) <= 16 else 2)
    panel = (width - 50 * (columns - 1)) // columns
    axis = alt.Axis(
        labelAngle=0, values=days[:: math.ceil(len(days) * 18 / panel)], ticks=False, labelPadding=3
    )
    day = alt.X("day:O", title="day", axis=axis, scale=alt.Scale(paddingInner=0.2, paddingOuter=0.1))
    return alt.Chart(width=panel, height=height).encode(x=day), columns, panel


def _faceted(layers: Any, case: Case, table: pd.DataFrame, columns: int, roomy: bool) -> alt.FacetChart:
    """One panel a product. Its key has a prefix, as Vega takes a bare "constructor" for JavaScript's own."""
    place = table["product"].map({name: k for k, name in enumerate(case.product_names)})
    table = table.assign(place=place, panel=":" + table["product"])
    header = alt.Header(
        labelExpr="slice(datum.value, 1)",
        labelFontSize=12 if roomy else 11,
        labelFontWeight="bold",
        labelPadding=2,
    )
    facet = alt.Facet("panel:N", title=None, header=header, sort=alt.EncodingSortField("place", op="min"))
    chart = layers.facet(facet, data=table, columns=columns, spacing=12 if roomy else 3)
    return show(chart.resolve_scale(y="independent"))
