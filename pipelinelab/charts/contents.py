"""The pipe's contents at one hour."""

from __future__ import annotations

from typing import Any

import altair as alt
import pandas as pd

from ..display import figure
from ..plan import Plan
from .notebook import show
from .palette import INK, by_product, colours, ink_on
from .picture import WIDTH
from .timeline import best_label


def pipe(plan: Plan, hour: float, *, width: int = WIDTH) -> alt.LayerChart:
    """The lots in the pipe at `hour`, flowing from the refinery on the left to the depot on the right."""
    case, lots = plan.case, plan.pipe(hour).iloc[::-1]
    labels = []
    for slot, product, volume in lots.itertuples(index=False):
        choices = f"{product} ({lot_name(slot)}): {volume:,.0f} m³", f"{product} {volume:,.0f}", product
        labels.append(best_label(volume / case.pipe_volume * width, *choices))
    end = lots["volume"].cumsum()
    lots = lots.assign(
        lot=lots["slot"].map(lot_name),
        start=end - lots["volume"],
        end=end,
        middle=end - lots["volume"] / 2,
        label=labels,
        ink=lots["product"].map(by_product(case)).map(ink_on),
    )
    scale = alt.Scale(domain=[0, case.pipe_volume], nice=False)
    x = alt.X("start:Q", title="m³ from the refinery", scale=scale, axis=alt.Axis(grid=False, tickCount=8))
    key = alt.Legend(title=None, orient="bottom", columns=6, offset=4, symbolStrokeWidth=0)
    colour = alt.Color("product:N", scale=colours(case), legend=key)
    tips: Any = ["product:N", "lot:N", alt.Tooltip("volume:Q", title="m³ in the pipe", format=",.0f")]
    base = alt.Chart(lots).encode(tooltip=tips)
    ends = alt.Chart(pd.DataFrame({"one": [1]}))
    chart = alt.layer(
        base.mark_rect(stroke=INK, strokeWidth=1.5).encode(x=x, x2="end:Q", color=colour),
        base.mark_text(fontSize=13).encode(x="middle:Q", text="label:N", fill=alt.Fill("ink:N", scale=None)),
        ends.mark_text(text="refinery →", align="right", dx=-6, fontSize=13).encode(x=alt.value(0)),
        ends.mark_text(text="→ depot", align="left", dx=6, fontSize=13).encode(x=alt.value("width")),
    )
    title = f"Hour {figure(hour)}: {activity(plan, hour)}"
    return show(chart.properties(width=width, height=46, title=title))  # type: ignore[return-value]


def lot_name(slot: int) -> str:
    return f"batch {slot}" if slot > 0 else "linefill"


def activity(plan: Plan, hour: float) -> str:
    """What the pump is doing, in a few words."""
    for slot, (product, start, end) in enumerate(plan.schedule, 1):
        if start <= hour < end:
            flowing = plan.case.rate(product, hour) > 0
            return f"pumping batch {slot} ({product})" if flowing else f"batch {slot} waits for the pump"
    return "the pump rests"
