"""The control room's three answers, each in a column of its own."""

from __future__ import annotations

import math
import textwrap
from html import escape
from typing import Any

import ipywidgets as ui

from ..case import Case
from ..charts import before_after, colours, tanks
from ..charts.depot import PARTS
from ..charts.palette import INK, TROUBLE
from ..charts.picture import svg
from ..display import changes_text, count
from ..plan import Plan
from . import still
from .panel import paragraph

WIDTH = 228  # of a column's charts, without their axes


def drawn(plan: Plan) -> list[str]:
    """A plan's Gantt chart and tanks as SVG images, sized so that up to six products fit a projector."""
    columns = 1 if len(plan.case.product_names) <= 3 else 2
    rows = math.ceil(len(plan.case.product_names) / columns)
    gantt = before_after(plan, width=WIDTH, legend=False).properties(height=52)
    levels = tanks(plan, width=WIDTH + 12, height=max(195 // rows - 20, 36), columns=columns, legend=False)
    # A title under its axis would cost a line.
    beside: dict[str, Any] = {"titleX": -10, "titleY": 7, "titleAlign": "right"}
    days = beside if columns == 1 else beside | {"titleOpacity": 0}
    return [svg(gantt.configure_axisX(**beside)), svg(levels.configure_axisX(**days))]


def key_html(case: Case) -> str:
    """One legend for all three columns."""

    def entry(style: str, label: str) -> str:
        box = f'<span style="display: inline-block; width: 11px; height: 9px; {style}"></span>'
        return f'<span style="white-space: nowrap; margin-right: 9px">{box} {escape(label)}</span> '

    products = zip(colours(case).range, case.product_names, strict=True)
    entries = [entry(f"background: {colour}", name) for colour, name in products]
    entries.append(entry(f"border: 2px solid {INK}; box-sizing: border-box", "changed batch"))
    entries += [entry(f"background: {INK}; opacity: {shade}", part) for part, shade in PARTS.items()]
    entries.append(entry(f"border-top: 2px solid {INK}; height: 3px", "capacity"))
    entries.append(entry(f"background: {TROUBLE}", "backorder or overflow"))
    return f'<div style="font-size: 12px; padding: 2px 6px">{"".join(entries)}</div>'


class Column(ui.VBox):
    """One answer to the disruptions: a plan with its charts, or a sentence in its place."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.plan: Plan | None = None
        self.accept = ui.Button(
            description="Accept this plan", layout={"width": "110px", "padding": "0", "flex": "0 0 auto"}
        )
        self.accept.tooltip = "Put this plan in force, and go on to a later disruption"
        self._head = ui.HTML(layout={"flex": "1 1 auto"})
        self._facts, self._charts = ui.HTML(), ui.HTML()
        layout = {"flex": "1 1 0", "min_width": "0", "border": "1px solid #d0d0d0", "margin": "0 2px"}
        super().__init__([ui.HBox([self._head, self.accept]), self._facts, self._charts], layout=layout)
        self.add_class("paper").add_class("answer")
        self.say("")

    def say(self, words: str, kind: str = "quiet") -> None:
        """Show a sentence in place of a plan."""
        self.plan, self._words, self._trouble = None, words, kind == "trouble"
        self.accept.disabled = True
        self._head.value = f"<b>{self.title}</b>"
        self._facts.value = paragraph(words, kind)
        self.illustrate([])

    def tell(self, plan: Plan) -> None:
        """Show a plan's cost and changes. Its charts are slower, and follow by `illustrate`."""
        assert plan.previous is not None
        self.plan, self._trouble = plan, bool(plan.violations)
        self.accept.disabled = self._trouble
        rise = f"{round(plan.cost - plan.previous.cost):+,} on the plan in force"
        if plan.violations:
            status = f"Breaks {count(len(plan.violations), 'rule')}"
        elif plan.status == "feasible":
            status = "Best found" + ("" if plan.gap is None else f", gap {plan.gap:.1%}")
        else:
            status = "Optimal" if plan.status == "optimal" else "Legal"
        detail = " ".join(plan.violations) or changes_text(plan.change_counts).capitalize()
        self._words = f"Cost {plan.cost:,.0f}, {rise}\n{status}. {textwrap.shorten(detail, 240)}"
        size = 19 if plan.cost < 1e5 else 15
        cost = f'<span class="cost" style="font-size: {size}px">{plan.cost:,.0f}</span>'
        self._head.value = f"<b>{self.title} {cost}</b>"
        lines = f"{status}; {rise}<br>{escape(detail)}"
        box = f'style="height: 49px; overflow: auto; font-size: 12px" title="{escape(detail)}"'
        self._facts.value = f'<div class="{"trouble" * self._trouble}" {box}>{lines}</div>'
        self._charts.add_class("busy")

    def illustrate(self, images: list[str]) -> None:
        self._images = images
        self._charts.value = "".join(images)
        self._charts.remove_class("busy")

    def picture(self) -> str:
        """The column as an SVG image."""
        words = still.text(self._words, WIDTH + 60, colour=TROUBLE if self._trouble else INK)
        return still.stack([still.text(self.title, WIDTH + 60, bold=True), *self._images, words])
