"""The control room: disrupt a plan, and compare doing nothing, EM and a full re-plan."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import ipywidgets as ui

from ..changes import KINDS, ChangeBudget
from ..display import figure
from ..disruptions import Disruption
from ..plan import Plan
from ..rescheduling import reschedule
from ..simulation import do_nothing
from ..solvers.progress import Progress
from . import still
from .background import Fresh, Superseded, Worker
from .columns import Column, drawn, key_html
from .forms import FormList, Hour, Menu, words
from .panel import Panel, collected_warnings, sentence
from .presets import PRESETS, demand_surge
from .scenario import Scenario, literal, python_code

FIVE_CHANGES = ChangeBudget(total=5)  # as in the paper's experiment
UNSOLVED = "Press Solve to see this plan."


def control_room(
    plan: Plan,
    disruptions: Iterable[Disruption] | None = None,
    at: float | None = None,
    budget: ChangeBudget | None = FIVE_CHANGES,
    *,
    solver: str = "auto",
    time_limit: float = 30,
) -> ControlRoom:
    """Open the control room on any plan. `disruptions`, `at` and `budget` are what it starts with.

    Without them it starts with a surge in demand, early in what is left of the horizon.
    """
    if at is None:
        at = _soon(plan) if isinstance(plan, Plan) else 0
    event = do_nothing(plan, () if disruptions is None else disruptions, at).case.history[-1]  # all checked
    first = (demand_surge(plan, event.at),) if disruptions is None else event.disruptions
    start = Scenario(plan, first, event.at, budget or ChangeBudget())
    return ControlRoom(start, {"solver": solver, "time_limit": time_limit})


def _last_hour(plan: Plan) -> float:
    return max(math.ceil(plan.case.horizon) - 1, plan.at or 0)


def _soon(plan: Plan) -> float:
    """A recognition time about a sixth of the way through the hours that are left."""
    now = plan.at or 0
    return min(max(round(now + 0.18 * (plan.case.horizon - now)), now), _last_hour(plan))


class ControlRoom(Panel):
    """Made by `control_room`. Its buttons are also methods, and what it shows can be read from it."""

    def __init__(self, start: Scenario, options: dict[str, Any]) -> None:
        self._start, self._options = start, options
        self._accepted: list[Plan] = []
        self._doubts: list[str] = []
        self._scenario: Scenario | None = None  # None while several controls are being set
        self._painter, self._solver = Worker(), Worker()
        self._nothing, self._em, self._replan = self._columns = [
            Column(title) for title in ("Do nothing", "EM", "Full re-plan")
        ]
        for column in self._columns:
            column.accept.on_click(lambda button, title=column.title: self.accept(title))
        self._key = ui.HTML(key_html(start.plan.case)).add_class("paper")
        self._answers = ui.VBox([ui.HBox(self._columns), self._key])
        self._listing = ui.HTML(layout={"display": "none"})
        self._forms = FormList(self._changed)
        rows = (
            self._what_happens(),
            self._forms,
            self._budget(),
            self._buttons(),
            self._answers,
            self._listing,
        )
        super().__init__("control room", *rows)
        self.add_class("room")
        self.reset()

    # What is on the screen

    @property
    def plan(self) -> Plan:
        """The plan in force: the last one accepted, or the one the room was given."""
        return self._accepted[-1] if self._accepted else self._start.plan

    @property
    def plans(self) -> dict[str, Plan]:
        """The plans on show, by the titles of their columns."""
        return {column.title: column.plan for column in self._columns if column.plan is not None}

    @property
    def code(self) -> str:
        """Python code that reproduces the screen."""
        return python_code(self._read(), self._accepted, self._options)

    # The buttons

    def solve(self) -> ControlRoom:
        """Start EM and the full re-plan in the background. `wait` returns when they are done."""
        if self._nothing.plan is not None:
            self._solver.cancel()
            self._working(True)
            # A proven answer that still holds, such as the re-plan after a change of budget, is kept.
            columns = [c for c in (self._em, self._replan) if c.plan is None or c.plan.status != "optimal"]
            for column in columns:
                column.say("Waiting for the solver…")
            self._solver.submit(partial(self._solve, self._read(), columns))
        return self

    def cancel(self) -> None:
        """Stop the solver. An answer that is already on show stays."""
        self._solver.cancel()
        for column in (self._em, self._replan):
            if column.plan is None:
                column.say(UNSOLVED)
        self._working(False, "Cancelled.")

    def accept(self, title: str) -> None:
        """Put the plan of one column in force, ready for a later disruption."""
        plan = self.plans.get(title)
        if plan is not None and not plan.violations:
            self._accepted.append(plan)
            self._load(Scenario(plan, (), _soon(plan), self._read().budget))

    def reset(self) -> None:
        """Go back to the plan and the controls that the room started with."""
        self._accepted.clear()
        self._load(self._start)

    def wait(self) -> ControlRoom:
        """Return when the solver has finished and every chart is drawn. An interrupt cancels the solve."""
        try:
            self._solver.wait()
            self._painter.wait()
        except KeyboardInterrupt:
            self.cancel()
            raise
        return self

    # The controls

    def _what_happens(self) -> ui.HBox:
        self._at = Hour()
        self._at.box.observe(lambda change: self._changed(), "value")
        self._preset, self._add = (
            self._examples("Load a preset…", False),
            self._examples("Add a disruption…", True),
        )
        return ui.HBox([words("<b>Recognised at hour τ</b>"), self._at, self._preset, self._add])

    def _examples(self, prompt: str, keep: bool) -> Menu:
        menu = Menu({prompt: None} | PRESETS, None)

        def chosen(change: object) -> None:
            if example := menu.choice:
                self._forms.fill(self.plan.case, [example(self.plan, self._at.box.value)], keep)
                menu.choice = None

        menu.observe(chosen, "value")
        return menu

    def _budget(self) -> ui.HBox:
        self._caps, parts = {}, [words("<b>EM may change</b>")]
        for kind in (*KINDS, "total"):
            most = self.plan.case.batch_slots * (3 if kind == "total" else 1)
            counts = sorted({*range(most + 1), self._start.budget.caps().get(kind, 0)})
            self._caps[kind] = Menu({"any": None} | {str(n): n for n in counts}, None)
            self._caps[kind].observe(lambda change: self._changed(), "value")
            parts += [self._caps[kind], words("in all" if kind == "total" else f"{kind},")]
        return ui.HBox(parts)

    def _buttons(self) -> ui.HBox:
        self._go, self._stop = _button("Solve", self.solve), _button("Cancel", self.cancel)
        self._go.button_style = "primary"
        python = ui.ToggleButton(
            description="Python", tooltip="The code for this screen", layout={"width": "68px"}
        )
        python.observe(lambda change: self._show_code(change["new"]), "value")
        self._progress = ui.FloatProgress(0, max=1, layout={"width": "80px"})
        self._status = ui.HTML(layout={"flex": "1 1 0", "margin": "2px 6px"}).add_class("status")
        return ui.HBox(
            [self._go, self._stop, self._progress, self._status, _button("Reset", self.reset), python]
        )

    def _show_code(self, shown: bool) -> None:
        self._listing.layout.display, self._answers.layout.display = (
            (None, "none") if shown else ("none", None)
        )

    def _read(self) -> Scenario:
        budget = ChangeBudget(**{kind: menu.choice for kind, menu in self._caps.items()})
        return Scenario(self.plan, self._forms.read(), self._at.box.value, budget)

    def _load(self, scenario: Scenario) -> None:
        self._scenario = None
        self._at.set(scenario.plan.at or 0, scenario.at, _last_hour(scenario.plan))
        for kind, menu in self._caps.items():
            menu.choice = getattr(scenario.budget, kind)
        self._forms.fill(scenario.plan.case, scenario.disruptions)
        self._refresh(replan=True)

    # Following the controls

    def _changed(self) -> None:
        if (old := self._scenario) is not None:
            self._refresh(replan=replace(self._read(), budget=old.budget) != old)

    def _refresh(self, replan: bool) -> None:
        """Drop what no longer answers the controls: EM's plan, and if `replan` the other two as well."""
        self._solver.cancel()
        self._scenario = scenario = self._read()
        self._listing.value = f'<pre style="padding: 8px; user-select: all">{escape(self.code)}</pre>'
        if replan:
            self._painter.cancel()
            try:
                with collected_warnings() as self._doubts:
                    nothing = do_nothing(scenario.plan, scenario.disruptions, scenario.at)
            except Exception as error:
                self._nothing.say(sentence(error), "trouble")
            else:
                self._nothing.tell(nothing)
                self._painter.submit(partial(self._paint, nothing))
        for column in (self._em, self._replan):
            if replan or column is self._em or column.plan is None:
                column.say(UNSOLVED if self._nothing.plan else "Mend the disruptions first.")
        self._working(False, "" if scenario.disruptions else "Load a preset or add a disruption.")

    def _working(self, solving: bool, news: str = "") -> None:
        self._go.disabled, self._stop.disabled = solving or self._nothing.plan is None, not solving
        self._progress.value, self._progress.layout.display = 0, None if solving else "none"
        hours = ", ".join(figure(plan.at or 0) for plan in self._accepted)
        revised = f", as revised at hour {hours}," if hours else ""
        standing = f"The plan in force{revised} costs {self.plan.cost:,.0f}."
        self._status.value = (
            "Solving…" if solving else f"{standing} <b>{news}</b> {escape(' '.join(self._doubts))}"
        )

    def _paint(self, plan: Plan, fresh: Fresh) -> None:
        images = drawn(plan)
        with fresh():
            self._nothing.illustrate(images)

    def _solve(self, scenario: Scenario, columns: list[Column], fresh: Fresh) -> None:
        def report(column: Column, progress: Progress) -> None:
            with fresh():  # after a cancel this raises, which kills the solver
                self._progress.value = progress.elapsed / progress.time_limit
                self._status.value = escape(f"{column.title}: {progress}")

        for column in columns:
            with fresh():
                column.say("Solving…")
            budget = scenario.budget if column is self._em else None
            question = (scenario.plan, scenario.disruptions, scenario.at, budget)
            try:
                plan = reschedule(*question, progress=partial(report, column), **self._options)
                images = drawn(plan)
            except Superseded:
                raise
            except Exception as error:
                with fresh():
                    column.say(sentence(error), "trouble")
            else:
                with fresh():
                    column.tell(plan)
                    column.illustrate(images)
        with fresh():
            self._working(False, "Finished.")

    def _still(self) -> list[str]:
        self._painter.wait()
        scenario = self._read()
        listed = [literal(item).removeprefix("lab.") for item in scenario.disruptions]
        more = f" and {len(listed) - 3} more" if len(listed) > 3 else ""
        heading = f"Recognised at hour {figure(scenario.at)}: {', '.join(listed[:3]) or 'nothing'}{more}"
        heading += f"\nEM's budget: {literal(scenario.budget).removeprefix('lab.')}"
        return [
            still.text(heading, 860),
            still.stack([column.picture() for column in self._columns], across=True),
        ]


def _button(label: str, action: Callable[[], object]) -> ui.Button:
    button = ui.Button(description=label, layout={"width": "68px"})
    button.on_click(lambda button: action())
    return button
