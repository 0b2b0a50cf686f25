"""From a schedule to the values of the model's variables, and back."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product

import pyomo.environ as pyo
from pyomo.environ import ConcreteModel as Model

from ..case import TIME_TOLERANCE, VOLUME_TOLERANCE
from ..changes import change_table
from ..flow import Batch, Flow, cut_off
from ..plan import Plan
from ..simulation import simulate

NOISE = 4e-6  # hours: so short that a solver cannot tell it from nothing


def _snap(hour: float, marks: Iterable[float]) -> float:
    """The first mark that is only noise away from `hour`, or else `hour`."""
    return next((mark for mark in marks if abs(mark - hour) <= NOISE), hour)


def _tidy(hour: float) -> float:
    """20.75 for 20.749999999999. Other hours keep every decimal, to stay on their knife edges."""
    return round(hour, 6) + 0.0 if abs(round(hour, 6) - hour) < 1e-9 else hour


def without_noise(m: Model, plan: Plan) -> Plan:
    """The plan with hours that all but meet a time cut, or each other, moved onto it.

    A solver may take a billionth of an hour for zero in one constraint and not in the next, and then call a
    feasible model infeasible.
    """
    marks, schedule = list(m.step_end.values()), []
    for p, start, end in plan.schedule:
        marks.append(_snap(start, marks))
        marks.append(_snap(end, marks))
        schedule.append(Batch(p, *marks[-2:]))
    return plan if tuple(schedule) == plan.schedule else simulate(plan.case, schedule, plan.previous)


def read_schedule(m: Model) -> list[Batch]:
    """The batches that a solved model stands for. An hour that EM left alone is the old plan's, exactly."""
    old, tau = (m.kept.schedule, [m.tau]) if hasattr(m, "kept") else ((), [])
    schedule: list[Batch] = []
    for i, p in product(m.SLOTS, m.PRODUCTS):
        if (m.y[i, p].value or 0) > 0.5:
            start, end = map(_tidy, (m.C[i].value - m.L[i].value, m.C[i].value))
            was = old[i - 1 : i]
            start = _snap(
                start, [*(batch.start for batch in was), *tau, *(batch.end for batch in schedule[-1:])]
            )
            schedule.append(Batch(p, start, _snap(end, [*(batch.end for batch in was), *tau])))
    return schedule


def write_plan(m: Model, plan: Plan) -> None:
    """Set the variables of a whole model to the solution that stands for `plan`."""
    for variable in m.component_data_objects(pyo.Var):
        if not variable.fixed:
            variable.set_value(0, skip_validation=True)
    for slack in m.grace.values() if hasattr(m, "grace") else ():
        slack.value = slack.ub

    def put(variable: pyo.Var, value: float) -> None:
        if not variable.fixed:
            variable.set_value(float(value), skip_validation=True)

    plan = without_noise(m, plan)
    flow, lots = Flow(plan.case, plan.schedule), plan.lots
    for i in m.SLOTS:
        p, start, end = plan.schedule[i - 1] if i <= len(plan.schedule) else (None, m.horizon, m.horizon)
        earlier = [start, *(batch.end for batch in plan.schedule[: i - 1])]  # they may overlap by a hair
        put(m.C[i], end)
        put(m.L[i], end - start)
        for k in m.STEPS:
            for hour, water, over in ((start, m.before_start, m.started), (end, m.before_end, m.finished)):
                put(water[i, k], min(max(hour - m.step_end[k - 1], 0), m.step_hours[k]))
                put(over[i, k], max([hour, *earlier]) <= m.step_end[k])

            if p is not None and hasattr(m, "hours_of"):
                put(m.hours_of[i, p, k], m.before_end[i, k].value - m.before_start[i, k].value)
        if p is not None and (pair := (flow.products[i - 1 - m.LOTS.first()], p)) in m.CONTACTS:
            put(m.follows[i, *pair], 1)

    closing = m.PERIODS.last()
    for i in range(len(plan.schedule) + 1, len(m.SLOTS) + 1):
        put(m.r[i, closing], 1)
        put(m.RT[i], m.day_end[closing])
    delivered = {k: flow.delivered(m.step_end[k]) for k in m.STEPS}
    for n, (i, p, volume, arrival, release) in enumerate(lots.to_numpy()):
        put(m.y[i, p], 1)
        put(m.Q[i, p], volume)
        period = next((t for t in m.DAYS if release <= m.day_end[t] + TIME_TOLERANCE), closing)
        put(m.r[i, period], 1)
        put(m.RT[i], m.day_end[period])
        for t in range(period, closing):
            put(m.for_sale[i, p, t], volume)
        for k in m.STEPS:
            put(m.out[i, p, k], delivered[k][n])
            put(m.emptied[i, k], arrival <= m.step_end[k] + TIME_TOLERANCE)
    for k in m.STEPS:
        put(m.pumped[k], flow.pumped(m.step_end[k]))
    for t, p, owed in plan.stock[["day", "product", "backorder"]].to_numpy():
        put(m.owed[p, t], owed)

    if hasattr(m, "kept"):
        changes = change_table(m.kept.schedule, plan.schedule).set_index("slot")
        for column, counter in (("end_changed", m.ca), ("length_changed", m.la), ("product_changed", m.ya)):
            for i, changed in changes[column].items():
                put(counter[i], changed)


def add_grace(m: Model) -> None:
    """Give the old plan the tolerances that the replay gave it.

    Optima sit on knife edges, so a plan whose hours were rounded can be legal and still miss a constraint by
    a hair. Each such constraint gets a slack of just that size: the past stays feasible, and so does keeping
    the plan. What a disruption really breaks, a size limit or a tank, gets none.
    """
    m.grace, m.graced_plans = pyo.VarList(), [m.kept, *_stopped_on_an_edge(m)]
    for i in m.SLOTS:
        m.C[i].bounds = min(0, m.C0[i]), max(m.horizon, m.C0[i])
        m.L[i].bounds = min(0, m.L0[i]), max(m.horizon, m.L0[i])
    rules = ("at_least_min_batch", "at_most_max_batch", "within_capacity", "imposed_product")
    for plan in m.graced_plans:
        write_plan(m, plan)
        for family in m.component_objects(pyo.Constraint):
            forgive(m, family, VOLUME_TOLERANCE if family.name in rules else volume_blur(m))


def _stopped_on_an_edge(m: Model) -> list[Plan]:
    """The old plan stopped at τ, if that leaves a lot all but emptied or a tank a hair too full.

    Every revision inherits such a hair, for longer than the old plan itself may show it.
    """
    past = cut_off(m.kept.schedule, m.tau)
    stopped, flow = simulate(m.case, past), Flow(m.case, past)
    stock = stopped.stock
    hairs = [*(stock["peak"] - stock["capacity"]), *(tail - flow.pumped(m.tau) for tail in flow.tails)]
    return [stopped] if any(1e-9 < hair <= VOLUME_TOLERANCE for hair in hairs) else []


def volume_blur(m: Model) -> float:
    """The m³ by which the replay's two tolerances together can misplace a lot."""
    return VOLUME_TOLERANCE + 2 * TIME_TOLERANCE * max(1.0, *m.rate.values())


def forgive(m: Model, family: pyo.Constraint, tolerance: float) -> None:
    """Add a slack to each constraint that the variables' present values miss by no more than `tolerance`."""
    for constraint in family.values():
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        value = pyo.value(body)
        miss = low - value if low is not None and value < low else 0.0
        miss = high - value if high is not None and value > high else miss
        if 1e-9 < abs(miss) <= tolerance:
            slack = m.grace.add()
            slack.bounds, slack.value = (0, abs(miss)), abs(miss)
            constraint.set_value((low, body + (slack if miss > 0 else -slack), high))
