"""The depot, day by day: what customers want and what the tanks hold."""

from __future__ import annotations

import json
import math
from typing import Any

import altair as alt
import pandas as pd

from ..case import VOLUME_TOLERANCE, Case
from ..plan import Plan
from .days import axis_title, day_labels, day_names, zoomable
from .notebook import show
from .palette import INK, TROUBLE, by_product, colours, tint
from .picture import WIDTH

PARTS = {"released": 1.0, "settling": 0.55, "sold": 0.25}  # bottom to top, each with its colour's strength
FAULTS = {"backorder": TROUBLE, "overflow": "#a3121a"}
LINES = {"capacity": [1, 0], "stock target": [4, 3], "original forecast": [1, 0]}  # with their dashes
MOST_PANELS, MOST_BARS = 6, 100


def tanks(
    plan: Plan, *, width: int = WIDTH, height: int = 130, columns: int | None = None, legend: bool = True
) -> alt.FacetChart:
    """Each tank at each day's end, one panel a product.

    A whole bar is the tank at its fullest, just before that day's sales. Backorders hang below zero.
    """
    stock = troubles(plan)
    stock, note = _summary(stock, stock["backorder"] + stock["overflow"] + 1e-9 * stock["peak"])
    spans: dict[str, Any] = {
        "released": (0, stock["released"]),
        "settling": (stock["released"], stock["level"]),
        "sold": (stock["level"], stock["peak"]),
        "backorder": (-stock["backorder"], 0),
        "overflow": (stock["capacity"], stock["peak"]),
    }
    colour, parts = stock["product"].map(by_product(plan.case)), []
    for order, (part, (low, high)) in enumerate(spans.items()):
        shade = colour.apply(tint, strength=PARTS[part]) if part in PARTS else FAULTS[part]
        rows = stock.assign(part=part, order=order, low=low, high=high, shade=shade)
        parts.append(rows if part in PARTS else rows[rows[part] > 0])

    lines = [name for name in ("capacity", "stock target") if stock[name].notna().any()]
    shown = [*PARTS, "demand", "backorder", "overflow", *lines]
    base, columns = _panel(plan.case, shown, width, height, columns)
    key = alt.Legend(title=None, orient="bottom", offset=6, columns=3, columnPadding=6, symbolType="square")
    fill = alt.Fill("part:N", scale=alt.Scale(range={"field": "shade"}), legend=key if legend else None)
    bands = base.transform_filter("datum.order > 2").mark_rect(color=TROUBLE, opacity=0.12)
    layers = alt.layer(
        zoomable(bands, plan.case),
        base.mark_rect().encode(y=_volume("low:Q", height), y2="high:Q", fill=fill),
        _lines(base.transform_filter("datum.order == 0"), lines, legend),
    )
    table = pd.concat(parts)[["day", "first", "product", "part", "order", "low", "high", "shade", *shown]]
    return _faceted(layers, plan.case, table, columns, note).resolve_scale(
        y="independent", fill="independent"
    )


def troubles(plan: Plan) -> pd.DataFrame:
    """`plan.stock` with the m³ of overflow and the stock target, and without backorders that are rounding."""
    case, stock = plan.case, plan.stock
    safety, closing = (stock["product"].map(case.column(f"{kind}_stock")) for kind in ("safety", "closing"))
    target = safety.where((stock["day"] < len(case.end_hours)) | (safety > closing), closing)
    excess = stock["peak"] - stock["capacity"]
    stock["backorder"] = stock["backorder"].where(stock["backorder"] > VOLUME_TOLERANCE, 0)
    stock["overflow"] = excess.where(excess > VOLUME_TOLERANCE, 0)
    stock["stock target"] = target.where(target > 0)
    return stock


def demand(case: Case, *, width: int = WIDTH) -> alt.FacetChart:
    """The demand of each day, one panel a product. A line marks what it was before any disruption."""
    days, names = case.end_hours.index, list(case.product_names)
    table = pd.MultiIndex.from_product([days, names], names=["day", "product"]).to_frame(index=False)
    table["demand"] = case.demand[names].to_numpy().ravel()
    table["original forecast"] = case.original.demand[names].to_numpy().ravel()
    lines = [] if table["demand"].equals(table["original forecast"]) else ["original forecast"]
    table, note = _summary(table, table["demand"])
    base, columns = _panel(case, ["demand", *lines], width, 120, None)
    colour = alt.Color("product:N", scale=colours(case), legend=None)
    bars = base.mark_rect().encode(y=_volume("demand:Q", 120), y2=alt.datum(0), color=colour)
    layers = alt.layer(zoomable(bars, case), *([_lines(base, lines, True)] if lines else []))
    return _faceted(layers, case, table, columns, note).resolve_scale(y="independent")


def _summary(table: pd.DataFrame, weight: pd.Series) -> tuple[pd.DataFrame, str]:
    """Of a very large case only the weightiest products, and the weightiest of every few days."""
    totals, span, notes = weight.groupby(table["product"]).sum(), _span(int(table["day"].max())), []
    if len(totals) > MOST_PANELS and len(table) > 1000:
        notes.append(f"The {MOST_PANELS} products, of {len(totals)}, with the most to show.")
        table = table[table["product"].isin(totals.nlargest(MOST_PANELS).index)]
    if span > 1:
        notes.append(f"Each bar is the worst of {span} days.")
    table = table.assign(first=(table["day"] - 1) // span * span + 1)
    worst = weight[table.index].groupby([table["first"], table["product"]]).idxmax()
    return table.loc[worst], " ".join(notes)


def _span(days: int) -> int:
    """The days that one bar stands for."""
    return math.ceil(days / MOST_BARS)


def _volume(field: str, height: int) -> alt.Y:
    axis = alt.Axis(labelExpr="format(datum.value, '~s')", tickCount=max(height // 36, 2))
    return alt.Y(field, title="m³", axis=axis)


def _lines(base: alt.Chart, names: list[str], legend: bool) -> alt.Chart:
    """A line across each day, at the height of each of these columns."""
    key = alt.Legend(title=None, orient="bottom", offset=6, symbolStrokeColor=INK) if legend else None
    dashes = alt.Scale(domain=names, range=[LINES[name] for name in names])
    lines = base.transform_fold([*names], ["line", "height"]).transform_filter("isValid(datum.height)")
    dash = alt.StrokeDash("line:N", scale=dashes, legend=key)
    return lines.mark_rule(strokeWidth=2).encode(x="begin:Q", x2="finish:Q", y="height:Q", strokeDash=dash)


def _panel(
    case: Case, shown: list[str], width: int, height: int, columns: int | None
) -> tuple[alt.Chart, int]:
    """One empty panel with the days along it and `shown` in its tooltips, and how many go side by side."""
    days = len(case.end_hours)
    columns = columns or min(len(case.product_names), 3 if days <= 16 else 2)
    wide = max((width - 50 * (columns - 1)) // columns, 40)
    step = math.ceil(days * (12 + 8 * max(map(len, day_labels(case)))) / wide)
    labels = f"{json.dumps(day_labels(case)[::step])}[(datum.value - 1) / {step}]"
    ticks = list(range(1, days + 1, step))
    axis = alt.Axis(values=ticks, tickCount=days, labelExpr=labels, grid=False, labelFlush=False)
    scale = alt.Scale(domain=[0.5, days + _span(days) - 0.5], nice=False, zero=False)
    x = alt.X("left:Q", title=axis_title("day", case), axis=axis, scale=scale)
    tips: Any = ["product:N", "when:N", *(alt.Tooltip(f"{name}:Q", format=",.0f") for name in shown)]
    return alt.Chart(width=wide, height=height).encode(x=x, x2="right:Q", tooltip=tips), columns


def _faceted(layers: Any, case: Case, table: pd.DataFrame, columns: int, note: str) -> alt.FacetChart:
    """One panel a product. Its key has a prefix, as Vega takes a bare "constructor" for JavaScript's own."""
    span = _span(len(case.end_hours))
    table = table.round(2).assign(
        begin=table["first"] - 0.5,
        finish=table["first"] - 0.5 + span,
        left=table["first"] - 0.5 + 0.1 * span,
        right=table["first"] - 0.5 + 0.9 * span,
        when=table["day"].map(dict(enumerate(day_names(case), 1))),
        place=table["product"].map(case.product_names.index),
        panel=":" + table["product"],
    )
    header = alt.Header(
        labelExpr="slice(datum.value, 1)", labelFontSize=14, labelFontWeight="bold", labelPadding=2
    )
    facet = alt.Facet("panel:N", title=None, header=header, sort=alt.EncodingSortField("place", op="min"))
    chart = layers.facet(facet, data=table, columns=columns, spacing=14).resolve_axis(x="independent")
    return show(chart.properties(title=alt.Title(note, fontWeight="normal")) if note else chart)
