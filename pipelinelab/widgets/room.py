"""The control room: disrupt a plan, and compare doing nothing, EM and a full re-plan."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any, NamedTuple

import ipywidgets as ui

from ..changes import KINDS, ChangeBudget
from ..display import figure, folded_html, list_html
from ..disruptions import Disruption
from ..plan import Plan
from ..rescheduling import do_nothing, reschedule
from ..solvers.progress import Progress
from .background import Fresh, Superseded, Worker
from .canvas import Gesture
from .columns import Column, acceptable
from .drawing import passage, stack
from .film import Film
from .forms import FormList, Hour, Menu, plain, words
from .panel import Panel, collected_warnings, sentence
from .presets import PRESETS, example, opening
from .scenario import Scenario, literal, python_code
from .timeline import key

FIVE_CHANGES = ChangeBudget(total=5)  # as in the paper's experiment
UNSOLVED = "Press Solve to see this plan."
HINT = "Changes are outlined; ▼ is new demand. On the left, drag τ or draw a pump stop."


def control_room(
    plan: Plan,
    disruptions: Iterable[Disruption] | None = None,
    at: float | None = None,
    budget: ChangeBudget | None = FIVE_CHANGES,
    *,
    solver: str = "auto",
    time_limit: float = 30,
    extra: Callable[[Any], object] | None = None,
) -> ControlRoom:
    """Open the control room on any plan. `disruptions`, `at` and `budget` are what it starts with.

    Without them it starts with news that calls for a repair, early in what is left of the horizon.
    `extra` adds Pyomo constraints, as in `reschedule`.
    """
    if at is None:
        at = _soon(plan) if isinstance(plan, Plan) else 0
    event = do_nothing(plan, () if disruptions is None else disruptions, at).case.history[-1]  # all checked
    first = (opening(plan, event.at),) if disruptions is None else event.disruptions
    start = Scenario(plan, first, event.at, budget or ChangeBudget())
    options = {"solver": solver, "time_limit": time_limit}
    return ControlRoom(start, options if extra is None else options | {"extra": extra})


def _last_hour(plan: Plan) -> float:
    return max(math.ceil(plan.case.horizon) - 1, plan.at or 0)


def _soon(plan: Plan) -> float:
    """A recognition time about a sixth of the way through the hours that are left."""
    now = plan.at or 0
    return min(max(round(now + 0.18 * (plan.case.horizon - now)), now), _last_hour(plan))


class Acceptance(NamedTuple):
    """A plan that was put in force, and the screen that it was chosen from."""

    plan: Plan
    scenario: Scenario
    plans: dict[str, Plan]


class ControlRoom(Panel):
    """Made by `control_room`. Its buttons are also methods, and what it shows can be read from it."""

    def __init__(self, start: Scenario, options: dict[str, Any]) -> None:
        self._start, self._options = start, options
        self._accepted: list[Acceptance] = []
        self._doubts: list[str] = []
        self._scenario: Scenario | None = None  # None while several controls are being set
        self._drag: tuple[float | None, Scenario] = None, start  # the latest, and the screen that it began on
        self._checker, self._solver = Worker(), Worker()
        self._columns = [Column("Do nothing", self._dragged), Column("EM"), Column("Full re-plan")]
        self._nothing, self._em, self._replan = self._columns
        for column in self._columns:
            column.accept.on_click(lambda button, title=column.title: self.accept(title))
        self._key = key(Film(start.plan))
        foot = ui.HTML(f'{self._key} <span class="quiet">{HINT}</span>').add_class("key")
        self._answers = ui.VBox([ui.Box(self._columns).add_class("answers"), foot])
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
        self.add_class("room").add_class("hall")
        self.reset()

    # What is on the screen

    @property
    def plan(self) -> Plan:
        """The plan in force: the last one accepted, or the one the room was given."""
        return self._accepted[-1].plan if self._accepted else self._start.plan

    @property
    def plans(self) -> dict[str, Plan]:
        """The plans on show, by the titles of their columns."""
        return {column.title: column.plan for column in self._columns if column.plan is not None}

    @property
    def code(self) -> str:
        """Python code that reproduces the screen."""
        return python_code(self._read(), [step.plan for step in self._accepted], self._options)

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
        self._checker.wait()
        plan = self.plans.get(title)
        if plan is not None and acceptable(plan):
            scenario = self._read()
            self._accepted.append(Acceptance(plan, scenario, self.plans))
            self._load(Scenario(plan, (), _soon(plan), scenario.budget))

    def undo(self) -> None:
        """Take back the last accept, and return to the screen as it was then."""
        if self._accepted:
            _, scenario, plans = self._accepted.pop()
            self._load(scenario)
            for column in (self._em, self._replan):
                if column.title in plans:
                    column.tell(plans[column.title], plans[self._nothing.title])

    def reset(self) -> None:
        """Go back to the plan and the controls that the room started with."""
        self._accepted.clear()
        self._load(self._start)

    def wait(self) -> ControlRoom:
        """Return when the solver has finished. An interrupt cancels the solve."""
        try:
            self._solver.wait()
            self._checker.wait()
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
            if preset := menu.choice:
                at = min(max(self._at.box.value, self.plan.at or 0), _last_hour(self.plan))
                known = self._nothing.plan if keep and self._nothing.plan else self.plan
                self._forms.fill(self.plan.case, example(preset, known, at), keep)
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
        self._go, self._stop = _button("Solve", self.solve), _button("Cancel", self.cancel)
        self._go.button_style, self._go.layout.margin = "primary", "2px 2px 2px auto"
        return ui.HBox([*parts, self._go, self._stop])

    def _buttons(self) -> ui.HBox:
        self._undo = _button("Undo accept", self.undo)
        python = ui.ToggleButton(description="Python", tooltip="The code for this screen")
        python.layout.width = "auto"
        python.observe(lambda change: self._show_code(change["new"]), "value")
        self._progress = ui.FloatProgress(0, max=1, layout={"width": "6em"})
        self._status = ui.HTML(layout={"flex": "1 1 0", "min_height": "2.7em", "margin": "0 4px"})
        self._status.add_class("status")
        parts = [self._progress, self._status, self._undo, _button("Reset", self.reset), python]
        return ui.HBox(parts, layout={"align_items": "center"})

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

    def _dragged(self, gesture: Gesture) -> None:
        if gesture.drag != self._drag[0]:
            self._drag = gesture.drag, self._read()
        if (scenario := self._drag[1].dragged(gesture)) != self._read():
            self._load(scenario)

    def _changed(self) -> None:
        if (old := self._scenario) is not None:
            self._refresh(replan=replace(self._read(), budget=old.budget) != old)

    def _refresh(self, replan: bool) -> None:
        """Drop what no longer answers the controls: EM's plan, and if `replan` the other two as well."""
        self._solver.cancel()
        self._scenario = scenario = self._read()
        self._listing.value = f"<pre>{escape(self.code)}</pre>"
        if replan:
            self._checker.cancel()
            try:
                with collected_warnings() as self._doubts:
                    nothing = do_nothing(scenario.plan, scenario.disruptions, scenario.at)
            except Exception as error:
                self._nothing.say(plain(sentence(error)), "trouble")
            else:
                self._nothing.tell(nothing, nothing)
        for column in (self._em, self._replan):
            if replan or column is self._em or column.plan is None:
                column.say(UNSOLVED if self._nothing.plan else "Mend the disruptions first.")
        self._working(False, "" if scenario.disruptions else "Load a preset or add a disruption.")
        if replan and self._nothing.plan and "extra" in self._options:
            self._checker.submit(partial(self._check, scenario))

    def _working(self, solving: bool, news: str = "") -> None:
        self._go.disabled, self._stop.disabled = solving or self._nothing.plan is None, not solving
        self._progress.value, self._progress.layout.display = 0, None if solving else "none"
        self._undo.disabled = not self._accepted
        self._status.value = "Solving…" if solving else self._standing(news)

    def _standing(self, news: str) -> str:
        """The rules that doing nothing breaks, or else the plan in force; then the news and any doubts."""
        hours = ", ".join(figure(step.plan.at or 0) for step in self._accepted)
        revised = f", as revised at hour {hours}," if hours else ""
        standing = f"The plan in force{revised} costs {self.plan.cost:,.0f}."
        doubts = escape(" ".join(map(plain, self._doubts)))
        broken = [f"{title}: {fault}" for title, plan in self.plans.items() for fault in plan.violations]
        if not broken:
            return f"{standing} <b>{news}</b> {doubts}"
        first = f'<b>{news}</b> {doubts} <span class="trouble">{escape(broken[0])}</span>'
        return (
            folded_html(f"{first} ({len(broken) - 1} more)", list_html(broken[1:])) if broken[1:] else first
        )

    def _check(self, scenario: Scenario, fresh: Fresh) -> None:
        """Hold doing nothing to the user's own constraints. That takes a model, so it comes later."""
        try:
            nothing = do_nothing(
                scenario.plan, scenario.disruptions, scenario.at, extra=self._options["extra"]
            )
        except Exception as error:
            with fresh():
                self._nothing.say(sentence(error), "trouble")
        else:
            with fresh():
                self._nothing.tell(nothing, nothing)
                if self._stop.disabled:
                    self._working(False)

    def _solve(self, scenario: Scenario, columns: list[Column], fresh: Fresh) -> None:
        def report(column: Column, progress: Progress) -> None:
            with fresh():  # after a cancel this raises, which kills the solver
                self._progress.value = progress.elapsed / progress.time_limit
                self._status.value = escape(f"{column.title}: {progress}")

        self._checker.wait()
        for column in columns:
            with fresh():
                column.say("Solving…")
            budget = scenario.budget if column is self._em else None
            question = (scenario.plan, scenario.disruptions, scenario.at, budget)
            try:
                plan = reschedule(*question, progress=partial(report, column), **self._options)
            except Superseded:
                raise
            except Exception as error:
                with fresh():
                    column.say(plain(sentence(error)), "trouble")
            else:
                with fresh():
                    column.tell(plan, self._nothing.plan or plan)
        with fresh():
            self._working(False, "Finished.")

    def _still(self) -> list[str]:
        self._checker.wait()
        scenario = self._read()
        listed = [literal(item).removeprefix("lab.") for item in scenario.disruptions]
        more = f" and {len(listed) - 3} more" if len(listed) > 3 else ""
        heading = f"Recognised at hour {figure(scenario.at)}: {', '.join(listed[:3]) or 'nothing'}{more}"
        heading += f"\nEM's budget: {literal(scenario.budget).removeprefix('lab.')}"
        return [passage(heading, 820), stack([c.still() for c in self._columns], across=True), self._key]


def _button(label: str, action: Callable[[], object]) -> ui.Button:
    button = ui.Button(description=label, layout={"width": "auto"})
    button.on_click(lambda button: action())
    return button
