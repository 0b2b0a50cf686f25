"""The pipe's contents at one hour."""

from __future__ import annotations

import altair as alt
import pandas as pd

from ..display import figure
from ..plan import Plan
from .palette import INK, colours, label_colours
from .picture import WIDTH, show
from .timeline import LETTER


def pipe(plan: Plan, hour: float, *, width: int = WIDTH) -> alt.LayerChart:
    """The lots in the pipe at `hour`, flowing from the refinery on the left to the depot on the right."""
    case, lots = plan.case, plan.pipe(hour).iloc[::-1]
    labels = []
    for slot, product, volume in lots.itertuples(index=False):
        name = f"batch {slot}" if slot > 0 else "linefill"
        room = volume / case.pipe_volume * width
        choices = ([f"{product} ({name})", f"{volume:,.0f} m³"], [product, f"{volume:,.0f}"])
        labels.append("\n".join(next((c for c in choices if max(map(len, c)) * LETTER < room), [])))
    end = lots["volume"].cumsum()
    lots = lots.assign(start=end - lots["volume"], end=end, middle=end - lots["volume"] / 2, label=labels)
    base = alt.Chart(lots.assign(ink=lots["product"].map(label_colours(case))))
    scale = alt.Scale(domain=[0, case.pipe_volume], nice=False)
    x = alt.X("start:Q", title="m³ from the refinery", scale=scale, axis=alt.Axis(grid=False, tickCount=8))
    key = alt.Legend(title=None, orient="bottom", columns=6, offset=4)
    colour = alt.Color("product:N", scale=colours(case), legend=key)
    fill = alt.Fill("ink:N", scale=None)
    ends = alt.Chart(pd.DataFrame({"one": [1]}))
    chart = alt.layer(
        base.mark_rect(stroke=INK, strokeWidth=1.5).encode(x=x, x2="end:Q", color=colour),
        base.mark_text(lineBreak="\n", dy=-6).encode(x="middle:Q", text="label:N", fill=fill),
        ends.mark_text(text="refinery →", align="right", dx=-6, fontSize=12).encode(x=alt.value(0)),
        ends.mark_text(text="→ depot", align="left", dx=6, fontSize=12).encode(x=alt.value(width)),
    )
    title = f"Hour {figure(hour)}: {_activity(plan, hour)}"
    return show(chart.properties(width=width, height=46, title=title))  # type: ignore[return-value]


def _activity(plan: Plan, hour: float) -> str:
    for slot, (product, start, end) in enumerate(plan.schedule, 1):
        if start <= hour < end:
            flowing = plan.case.rate(product, hour) > 0
            return f"pumping batch {slot} ({product})" if flowing else f"batch {slot} waits for the pump"
    return "the pump rests"
