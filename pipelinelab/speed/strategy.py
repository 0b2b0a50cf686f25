from dataclasses import replace
from ..errors import *


def graded(plan, bound):
    bound = None if bound is None else min(bound, plan.cost)
    return replace(
        plan,
        bound=bound,
        status="optimal"
        if bound is not None and plan.cost - bound <= 1e-4 * plan.cost + 1e-6
        else "feasible",
    )


def out_of_time(runner):
    return TimeLimitError("out of time")


def optimise(m, runner, seed=0, share=1, known=(), cost_cap=None):
    from ..planning import plan_of

    if cost_cap is not None:
        import pyomo.environ as pyo

        m.cap = pyo.Constraint(expr=m.total_cost <= cost_cap + 1e-3)
        m.objective.expr = m.total_cost + (cost_cap - known[0].cost + 10) * m.changes["total"]
    elif hasattr(m, "kept"):
        m.objective.expr = m.total_cost + 0.02 * m.changes["total"]
    return plan_of(m, runner)
