"""What the checkers share: reading an answer, and putting a learner's constraints to the test."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias, cast

import pyomo.environ as pyo

from ..case import Case
from ..display import figure
from ..model.values import read_schedule
from ..plan import Plan
from ..simulation import replay
from ..solvers import run_solver

Model: TypeAlias = pyo.ConcreteModel
Schedule = Sequence[tuple[str, float, float]]


class Wrong(Exception):
    """The answer is wrong. The message tells the learner how."""


class Unanswered(Exception):
    """The answer is still as the notebook left it."""


def number(answer: object, meaning: str) -> float:
    """The answer as a finite number. `meaning` completes "Give ...", as in "an hour"."""
    if isinstance(answer, bool) or not isinstance(answer, Real):
        raise Wrong(f"Give {meaning} as a number, not as {kind_of(answer)}.")
    if not -1e15 < cast(float, answer) < 1e15:
        raise Wrong(f"Give {meaning} as a finite number of a sensible size.")
    return float(answer)


def whole_number(answer: object, meaning: str) -> int:
    """The answer as a whole number."""
    value = number(answer, meaning)
    if value != math.floor(value):
        raise Wrong(f"Give {meaning} as a whole number.")
    return int(value)


def entries(answer: object, keys: Iterable[Any]) -> Mapping[Any, Any]:
    """The answer as a dict with exactly these keys."""
    keys = list(keys)
    wanted = f"Give a dict with the keys {', '.join(map(repr, keys))}"
    if not isinstance(answer, Mapping):
        raise Wrong(f"{wanted}, not {kind_of(answer)}.")
    if set(answer) != set(keys):
        raise Wrong(f"{wanted}. Yours has {', '.join(map(repr, answer)) or 'none'}.")
    return answer


def kind_of(answer: object) -> str:
    """The type of an answer, for a sentence."""
    return "text" if isinstance(answer, str) else f"a value of type {type(answer).__name__}"


def legal_plan(case: Case, answer: object) -> Plan:
    """The answer, a plan or a schedule, replayed on `case`. It must break no rule."""
    if isinstance(answer, Plan):
        answer = answer.schedule
    if isinstance(answer, str) or not isinstance(answer, Iterable):
        raise Wrong(f"Give a schedule as a list of (product, start, end), not as {kind_of(answer)}.")
    plan = replay(case, answer)
    if plan.violations:
        raise Wrong("\n".join(["The schedule is not legal.", *plan.violations]))
    return plan


def at_most(plan: Plan, target: float) -> None:
    """The plan must cost no more than `target`."""
    if plan.cost > target + 0.005:
        terms = ", ".join(f"{term} {figure(cost)}" for term, cost in plan.costs.items())
        raise Wrong(f"It is legal, but costs {figure(plan.cost)} ({terms}). The target is {figure(target)}.")


def call(function: object, argument: object) -> Any:
    """What the learner's function returns. An error inside it is a wrong answer."""
    if not callable(function):
        raise Wrong(f"Give the function itself, without brackets after its name, not {kind_of(function)}.")
    try:
        return function(argument)
    except Exception as error:
        raise Wrong(f"Your function stopped with {type(error).__name__}: {error}") from error


def with_rule(m: Model, rule: object) -> Model:
    """The model once the learner's function has added its constraints."""

    def state() -> list[Any]:
        rows = [row.name for row in m.component_data_objects(pyo.Constraint, active=True)]
        return [rows, [(v.fixed, v.bounds) for v in m.component_data_objects(pyo.Var)]]

    before = state()
    returned = call(rule, m)
    if state() != before:
        return m
    if returned is None or returned is ...:
        raise Unanswered
    raise Wrong("Your function returns something, but leaves m as it was. Attach a constraint to m.")


def admits(m: Model, schedule: Schedule, *conditions: Any) -> bool:
    """Whether the model has a solution with exactly these batches that meets `conditions` too."""
    m.trial_rows = rows = pyo.ConstraintList()
    for i, (product, start, end) in enumerate(schedule, 1):
        for row in (m.y[i, product] == 1, m.C[i] == end, m.L[i] == end - start):
            rows.add(row)
    for row in (*(m.used[i] == 0 for i in m.SLOTS if i > len(schedule)), *conditions):
        rows.add(row)
    outcome = run_solver(m, progress=False)
    m.del_component(rows)
    return outcome.objective is not None


def judge_rule(m: Model, fault: Callable[[Plan], str | None], trials: Iterable[Schedule]) -> float:
    """Test a model that should hold one more rule than before, and return its optimum.

    `fault` says how a replayed plan breaks that rule, or gives None. The model must admit just those `trials`
    that have no fault, and its own optimum must have none. One trial should be a true optimum under the rule.
    """
    for schedule in trials:
        broken = fault(replay(m.case, schedule))
        if admits(m, schedule) == (broken is None):
            continue
        if broken:
            raise Wrong(f"Your model still allows {in_words(schedule)}. There, {broken}.")
        raise Wrong(f"Your model forbids {in_words(schedule)}, although that schedule keeps the new rule.")
    outcome = run_solver(m, progress=False)
    if outcome.status != "optimal" or outcome.objective is None:
        raise Wrong(f"The solver finds no optimum of your model. It says: {outcome}.")
    best = read_schedule(m)
    if broken := fault(replay(m.case, best)):
        raise Wrong(f"Your model still allows {in_words(best)}. There, {broken}.")
    return outcome.objective


def in_words(schedule: Schedule) -> str:
    """A schedule for a sentence: "[gasoline 0–20, diesel 30–50]"."""
    return f"[{', '.join(f'{product} {figure(start)}–{figure(end)}' for product, start, end in schedule)}]"
