"""Charts of cost."""

from __future__ import annotations

from collections.abc import Mapping

import altair as alt
import pandas as pd

from ..plan import Plan
from .palette import INK, TROUBLE
from .picture import WIDTH, show

# Greys and the colour of trouble, so that no cost is mistaken for a product.
TERMS = {"idle": "#cfd4da", "interface": "#8d97a3", "holding": "#434d59", "backorder": TROUBLE}


def costs(plans: Plan | Mapping[str, Plan], *, width: int = WIDTH) -> alt.LayerChart:
    """The four terms of the cost, as one bar for a plan or one for each entry of {label: plan}."""
    named = {plans.case.name: plans} if isinstance(plans, Plan) else {str(k): v for k, v in plans.items()}
    terms = pd.DataFrame(
        [(name, term, k, plan.costs[term]) for name, plan in named.items() for k, term in enumerate(TERMS)],
        columns=["plan", "term", "place", "cost"],
    )
    totals = pd.DataFrame(
        [(name, p.cost, f"{p.cost:,.0f}{' (not legal)' * bool(p.violations)}") for name, p in named.items()],
        columns=["plan", "cost", "label"],
    )
    y = alt.Y("plan:N", title=None, scale=alt.Scale(domain=list(named), paddingInner=0.25, paddingOuter=0.15))
    x = alt.X("cost:Q", title="cost", axis=alt.Axis(tickCount=6))
    scale = alt.Scale(domain=list(TERMS), range=list(TERMS.values()))
    colour = alt.Color("term:N", scale=scale, legend=alt.Legend(title=None, orient="bottom", offset=4))
    label = alt.Chart(totals).mark_text(align="left", dx=5, fontSize=12, fontWeight="bold")
    chart = alt.layer(
        alt.Chart(terms).mark_bar().encode(x=x, y=y, color=colour, order="place:Q"),
        label.encode(x=x, y=y, text="label:N"),
    )
    return show(chart.properties(width=width - 60, height=32 * max(len(named), 1)))  # type: ignore[return-value]


def frontier(table: pd.DataFrame, *, width: int = WIDTH) -> alt.LayerChart:
    """The least cost against the number of changes allowed, from a table with columns changes and cost."""
    table = table if "changes" in table.columns else table.reset_index()
    points = table[["changes", "cost"]].astype(float).dropna().sort_values("changes")
    steps = points[points["cost"].diff().fillna(1).abs() > 0.005]
    most = int(points["changes"].max()) if len(points) else 1
    axis = alt.Axis(format="d", values=list(range(0, most + 1, most // 20 + 1)))
    x = alt.X("changes:Q", title="changes", axis=axis, scale=alt.Scale(zero=False, nice=False, padding=16))
    y = alt.Y("cost:Q", title="cost", scale=alt.Scale(zero=False, padding=22), axis=alt.Axis(tickCount=5))
    label = alt.Chart(steps).mark_text(align="left", dx=6, dy=-9)
    chart = alt.layer(
        alt.Chart(points).mark_line(interpolate="step-after", color=INK).encode(x=x, y=y),
        alt.Chart(points).mark_circle(color=INK, size=55, opacity=1).encode(x=x, y=y),
        label.encode(x=x, y=y, text=alt.Text("cost:Q", format=",.0f")),
    )
    return show(chart.properties(width=width - 100, height=200))  # type: ignore[return-value]
