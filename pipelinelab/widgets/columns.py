"""The control room's three answers, each in a column of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from html import escape

import ipywidgets as ui

from ..charts.marks import Marks
from ..charts.palette import INK, TROUBLE
from ..display import changes_text, count
from ..disruptions import PumpStop
from ..plan import Plan
from .canvas import Canvas, Gesture
from .drawing import image, label, passage, rect, stack, tag
from .film import Film
from .timeline import HEAD, Timeline

WIDTH, HEIGHT, GUTTER = 270, 350, 48
ROW = 29  # the height of a disruption's form, which the pictures give up to it


class Column(ui.VBox):
    """One answer to the disruptions: a plan with its picture, or a sentence in its place.

    Given `act`, the picture has grips for τ and for the pump stops, and passes on what is done to them.
    """

    def __init__(self, title: str, act: Callable[[Gesture], None] | None = None) -> None:
        self.title, self._grasped = title, act is not None
        self.plan: Plan | None = None
        self.accept = ui.Button(description="Accept", layout={"width": "auto", "margin": "0"})
        self.accept.tooltip = "Put this plan in force, and go on to a later disruption"
        self._head, self._facts = ui.HTML(), ui.HTML()
        self.canvas = Canvas(self._picture, act or (lambda gesture: None), WIDTH)
        super().__init__([self._head, self.accept, self._facts, self.canvas])
        self.add_class("answer")
        self.say("")

    def say(self, words: str, kind: str = "quiet") -> None:
        """Show a sentence in place of a plan."""
        self.plan, self._words, self._kind = None, words, kind
        self.accept.disabled = True
        self._head.value, self._facts.value = f'<b>{self.title} <span class="figure">&nbsp;</span></b>', ""
        self.canvas.redraw()

    def tell(self, plan: Plan, nothing: Plan) -> None:
        """Show a plan, and what it is worth against doing `nothing`."""
        assert plan.previous is not None
        self.plan, self._kind = plan, "trouble" if plan.violations else ""
        self.accept.disabled = not acceptable(plan)
        saving = round(nothing.cost) - round(plan.cost)
        if plan.violations:
            status = f"Not legal: breaks {count(len(plan.violations), 'rule')}"
        elif plan is nothing:
            status = f"Legal; {round(plan.cost) - round(plan.previous.cost):+,} on the plan"
        else:
            gap = "" if plan.gap is None else f", gap {plan.gap:.1%}"
            status = "Optimal" if plan.status == "optimal" else f"Best found{gap}"
            status += "; legal again" if nothing.violations else f"; saves {saving:,}"
        changes = changes_text(plan.change_counts).capitalize()
        self._words = f"{status}\n{changes}"
        cost = f'<span class="figure cost {self._kind}{" long" * (plan.cost >= 1e6)}">{plan.cost:,.0f}</span>'
        self._head.value = f"<b>{self.title} {cost}</b>"
        self._facts.value = f'<span class="{self._kind}">{escape(status)}</span><br>{changes}'
        self.canvas.redraw()

    def _picture(self, width: float) -> str:
        if (plan := self.plan) is None:  # read once, as the solver's thread may change it
            return tag("p", words=self._words, class_=f"message {self._kind}")
        assert plan.previous is not None
        forms = min(max(len(plan.case.history[-1].disruptions), 1), 3)
        timeline = Timeline(Film(plan), max(width, 200), HEIGHT - ROW * (forms - 1), GUTTER, Marks(plan))
        timeline.lane("before", plan.previous, 18)
        timeline.lane("after", plan, 26)
        timeline.strips()
        return timeline.image(*_grips(timeline) if self._grasped else ())

    def still(self) -> str:
        """The column as an SVG image."""
        ink = TROUBLE if self._kind == "trouble" else INK
        cost = f" {self.plan.cost:,.0f}" if self.plan else ""
        head = image(WIDTH, 22, label(5, 18, self.title + cost, "start", font_size=19, font_weight="bold"))
        return stack([head, passage(self._words, WIDTH, fill=ink), *[self._picture(WIDTH)] * bool(self.plan)])


def acceptable(plan: Plan) -> bool:
    """Legal, and news. After an accept the next screen is none, so a double click accepts once."""
    return not plan.violations and bool(plan.case.history[-1].disruptions or plan.change_counts["total"])


def _grips(timeline: Timeline) -> Iterator[str]:
    """The lanes, to draw a new stop on; each stop and its two edges; and τ."""
    event, x = timeline.case.history[-1], timeline.x
    height = sum(timeline.pump) - HEAD

    def grip(left: float, right: float, kind: str, action: str, item: int, tip: str) -> str:
        names = {"class_": f"grip {kind}", "data_action": action, "data_item": item}
        return rect(left, HEAD, right - left, height, "transparent", tip, **names)

    yield grip(x(event.at), timeline.right, "blank", "draw", 0, "Drag along here to stop the pump")
    for item, stop in enumerate(event.disruptions):
        if isinstance(stop, PumpStop):
            left, right = x(stop.start), x(stop.end)
            yield grip(left, right, "", "move", item, "Drag to move the stop")
            yield grip(left - 4, left + 3, "edge", "start", item, "Drag the stop's start")
            yield grip(right - 3, right + 4, "edge", "end", item, "Drag the stop's end")
    names = {"class_": "grip edge", "data_action": "at"}
    yield rect(x(event.at) - 30, 0, 60, HEAD, "transparent", "Drag to move τ", **names)
