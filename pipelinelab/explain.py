"""Why no revision exists: lift one kind of rule at a time, and report the least that would have to give."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import pandas as pd
import pyomo.environ as pyo
from pyomo.environ import ConcreteModel as Model

from .case import VOLUME_TOLERANCE
from .changes import ChangeBudget
from .display import figure
from .flow import Flow
from .model.em import em_around
from .model.values import read_schedule
from .plan import Plan
from .simulation import simulate
from .solvers import solve_as_is
from .solvers.runner import Runner
from .speed.cuts import tighten

MORE_ROOM = "Give the tank more room, or recognise the disruption earlier."


def why_infeasible(kept: Plan, budget: ChangeBudget | None, runner: Runner) -> str:
    """A few sentences for a reschedule that is proven infeasible. `kept` comes from `do_nothing`."""
    if fault := plain_obstacle(kept):
        return f"No revision obeys the rules, whatever the budget. {fault}"

    attempts: list[tuple[Callable[[Model], None], str]] = [
        (_lift_capacity, MORE_ROOM),
        (_lift_limits, "Widen the batch limits, or leave the pump more time."),
    ]
    if budget and budget.caps():
        m = em_around(kept)
        tighten(m)
        m.objective.expr = m.changes["total"]
        status = solve_as_is(m, runner).status
        if status in ("optimal", "feasible"):
            return _budget_too_small(m, kept, budget, proven=status == "optimal")
        if status != "infeasible":
            attempts = []
    for lift, cure in attempts:
        m = em_around(kept)
        lift(m)
        outcome = solve_as_is(m, runner)
        if outcome.objective is not None and (faults := simulate(kept.case, read_schedule(m)).violations):
            nearest = "the nearest miss" if outcome.status == "optimal" else "the nearest miss found in time"
            return f"No revision obeys the rules, whatever the budget. In {nearest}: {_some(faults)} {cure}"
    within = " within the budget" if budget and budget.caps() else ""
    return f"No revision obeys the rules{within}. If the plan is kept: {_some(kept.violations)}"


def _some(faults: list[str]) -> str:
    return " ".join(faults[:2]) + (f" ({len(faults) - 2} more like these.)" if len(faults) > 2 else "")


def plain_obstacle(kept: Plan) -> str | None:
    """A reason why there is no revision, if one can be seen without a solver."""
    return _impossible_sequence(kept) or _overfull_already(kept)


def _overfull_already(kept: Plan) -> str | None:
    """A tank that overflows even if nothing more arrives and all demand is sold."""
    case, at = kept.case, kept.case.history[-1].at
    flow = Flow(case, kept.schedule)
    arrived = pd.Series(flow.delivered(at)).groupby(flow.products).sum()
    least = case.products["initial_stock"].add(arrived, fill_value=0) - case.demand.cumsum().shift(
        fill_value=0
    )
    capacity, held_by = case.capacity.to_dict(), least.to_dict()
    for day, product in itertools.product(least.index[case.end_hours > at], case.product_names):
        if (held := held_by[product][day]) > (room := capacity[product][day]) + VOLUME_TOLERANCE:
            return (
                f"The {product} tank overflows on day {day} even if nothing more arrives: it would hold "
                f"at least {figure(held)} m³, and its capacity is {figure(room)} m³. {MORE_ROOM}"
            )
    return None


def _impossible_sequence(kept: Plan) -> str | None:
    case, started = kept.case, kept.case.history[-1].started
    products = {slot: batch.product for slot, batch in enumerate(kept.schedule[:started], 1)}
    products |= {0: case.linefill["product"].iloc[-1], **case.imposed}
    if max(products) > case.batch_slots:
        return (
            f"The imposed sequence needs {max(products) - started} slots, and at hour {figure(kept.at or 0)} "
            f"only {case.batch_slots - started} are left. Impose fewer batches."
        )
    for slot, product in case.imposed.items():
        if (ahead := products.get(slot - 1)) and (ahead, product) not in case.contact_costs:
            return (
                f"The imposed sequence puts {product} behind {ahead} in slot {slot}, and the interfaces do "
                f"not list that pair. Impose another order, or a product between them."
            )
    return None


def _budget_too_small(m: Model, kept: Plan, budget: ChangeBudget, proven: bool) -> str:
    counts = simulate(kept.case, read_schedule(m), previous=kept.previous).change_counts
    caps = ", ".join(f"{kind}={cap}" for kind, cap in budget.caps().items())
    return (
        f"No revision fits the budget ({caps}). If the plan is kept: {_some(kept.violations)} "
        f"{'The smallest' if proven else 'One'} budget that works is total={counts['total']} "
        f"(ends={counts['ends']}, lengths={counts['lengths']}, products={counts['products']})."
    )


def _lift(m: Model, *families: pyo.Constraint) -> None:
    """Let these constraints be missed, and minimise the m³ by which they are."""
    m.missed = pyo.VarList(within=pyo.NonNegativeReals)
    for family in families:
        for constraint in family.values():
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            miss = m.missed.add()
            constraint.set_value((low, body + miss if high is None else body - miss, high))
    m.objective.expr = sum(m.missed.values())


def _lift_capacity(m: Model) -> None:
    tighten(m)
    _lift(m, m.within_capacity)


def _lift_limits(m: Model) -> None:
    _lift(m, m.within_capacity, m.at_least_min_batch)
