"""Checkers for "Batches and sequence"."""

from __future__ import annotations

from itertools import pairwise

import pyomo.environ as pyo

from ..case import TIME_TOLERANCE, Case
from ..display import figure
from ..files import load_case
from ..model import add_batch_sizes, add_neighbours, add_slots, add_timing, new_model
from ..plan import Plan
from ..solvers import run_solver
from .judging import Model, Schedule, Wrong, judge_rule, number, with_rule


def refinery_model(case: Case) -> Model:
    """The notebook's model: batches and their sequence at the least idle and interface cost, and no depot."""
    m = new_model(case)
    for add in (add_slots, add_batch_sizes, add_timing, add_neighbours):
        add(m)
    rate = case.products["pump_rate"]
    m.volume_is_pumped = pyo.Constraint(
        m.SLOTS, rule=lambda m, i: m.L[i] == sum(m.Q[i, p] / rate[p] for p in m.PRODUCTS)
    )
    m.idle_cost = pyo.Expression(expr=m.idle_price * (m.horizon - sum(m.L.values())))
    m.interface_cost = pyo.Expression(
        expr=sum(m.contact_price[a, b] * m.follows[i, a, b] for i, a, b in m.follows)
    )
    m.objective = pyo.Objective(expr=m.idle_cost + m.interface_cost)
    return m


def exercise_1(answer: object) -> str:
    """The optimum with three slots."""
    cost = number(answer, "the cost")
    m = refinery_model(load_case("week").replace(batch_slots=3))
    run_solver(m, progress=False)
    idle, interface = pyo.value(m.idle_cost), pyo.value(m.interface_cost)
    if abs(cost - idle - interface) < 0.5:
        return f"Idle hours cost {figure(idle)} and the interfaces {figure(interface)}."
    if cost > idle + interface:
        raise Wrong(f"Three batches can do better than {figure(cost)}. Try the other product in the middle.")
    raise Wrong(
        f"No three batches cost as little as {figure(cost)}. Count the idle hours, and three interfaces: "
        "the first batch touches the linefill."
    )


def exercise_2(answer: object) -> str:
    """Two hours of rest between batches."""

    def fault(plan: Plan) -> str | None:
        for slot, (ahead, batch) in enumerate(pairwise(plan.schedule), 2):
            if (rest := batch.start - ahead.end) < 2 - TIME_TOLERANCE:
                return f"the rest before batch {slot} lasts {figure(rest)} h, not 2"
        return None

    d, g, j = "diesel", "gasoline", "jet"
    five = [(d, 0, 20), (j, 22, 32), (d, 34, 54), (g, 56, 76), (d, 78, 98)]
    trials: list[Schedule] = [
        [(d, 0, 40), (j, 41.5, 55)],
        [*five, (g, 99, 120)],
        [*five, (g, 100, 120)],
        [(d, 96, 136), (g, 138, 168)],
        [(d, 0, 40), (j, 42, 52), (d, 54, 94), (g, 96, 126), (d, 128, 168)],
        [(d, 0, 40), (j, 42, 57), (d, 59, 99), (j, 101, 116), (d, 118, 158)],
    ]
    optimum = judge_rule(with_rule(refinery_model(load_case("week")), answer), fault, trials)
    return f"With the rests, the optimum is {figure(optimum)}."


def exercise_3(answer: object) -> str:
    """No gasoline before hour 140."""

    def fault(plan: Plan) -> str | None:
        for slot, (product, start, _) in enumerate(plan.schedule, 1):
            if product == "gasoline" and start < 140 - TIME_TOLERANCE:
                return f"batch {slot} starts to pump gasoline at hour {figure(start)}"
        return None

    d, g, j = "diesel", "gasoline", "jet"
    three = [(d, 0, 40), (j, 40, 55), (d, 55, 95)]
    trials: list[Schedule] = [
        [(d, 0, 40), (g, 139, 168)],
        [*three, (g, 120, 150)],
        [*three, (j, 95, 105), (d, 105, 130), (g, 130, 160)],
        [(d, 0, 40), (g, 140, 150), (d, 150, 168)],
        [*three, (g, 140, 168)],
        [*three, (j, 95, 110), (d, 110, 150), (j, 150, 165)],
        [*three, (j, 95, 110), (d, 110, 140), (g, 140, 168)],
    ]
    optimum = judge_rule(with_rule(refinery_model(load_case("week")), answer), fault, trials)
    return f"With gasoline so late, the optimum is {figure(optimum)}."
