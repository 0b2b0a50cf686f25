"""One sample: draw new demand, and answer it in each of the four ways."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..changes import ChangeBudget
from ..disruptions import DemandChange
from ..errors import InfeasibleError, TimeLimitError
from ..plan import Plan
from ..simulation import do_nothing
from ..solvers.runner import Runner
from ..speed.strategy import optimise
from ..speed.task import Task

METHODS = ("do nothing", "EM", "re-plan", "fewest changes")


def noisy_demand(plan: Plan, noise: float, at: float, sample: int, seed: int) -> dict[str, list[float]]:
    """Each demand of the days that end after `at`, times 1 + noise × a standard normal, and at least 0.

    A sample has the same normal draws at every noise level, so the levels differ in nothing else.
    """
    future = plan.case.demand[plan.case.end_hours > at]
    draws = np.random.default_rng([seed, round(1000 * at), sample]).standard_normal(future.shape)
    return {
        str(p): column.tolist() for p, column in (future * (1 + noise * draws)).clip(lower=0).round().items()
    }


def kept_under(plan: Plan, demand: dict[str, list[float]], at: float) -> Plan:
    """The plan, unchanged, when `demand` replaces that of the last days."""
    days = len(plan.case.end_hours)
    changes = [
        DemandChange(product, day, volume)
        for product, volumes in demand.items()
        for day, volume in enumerate(volumes, days - len(volumes) + 1)
    ]
    return do_nothing(plan, changes, at)


def run_sample(plan: Plan, design: dict[str, Any], noise: float, at: float, sample: int) -> dict[str, Any]:
    """The record that is stored. A method with no legal schedule has its reason as its status."""
    demand = noisy_demand(plan, noise, at, sample, design["seed"])
    kept = kept_under(plan, demand, at)
    answers: dict[str, Plan | str] = {"do nothing": "illegal" if kept.violations else kept}

    def attempt(known: list[Plan], **task: Any) -> Plan | str:
        with Runner("auto", design["time_limit"], progress=False) as runner:
            try:
                return optimise(Task(kept.case, kept, seed=design["seed"], **task), runner, known=known)
            except (InfeasibleError, TimeLimitError) as error:
                return "infeasible" if isinstance(error, InfeasibleError) else "out of time"

    answers["EM"] = attempt([], budget=ChangeBudget(total=design["changes"]))
    answers["re-plan"] = answers["fewest changes"] = replan = attempt([], mind_changes=False)
    if isinstance(replan, Plan):
        found = [answer for answer in answers.values() if isinstance(answer, Plan)]
        answers["fewest changes"] = attempt(found, cost_cap=replan.cost)

    record: dict[str, Any] = {"noise": noise, "at": at, "sample": sample, "demand": demand}
    for method, answer in answers.items():
        record[method] = {"status": answer, "cost": None, "changes": None, "schedule": None}
        if isinstance(answer, Plan):
            unproven = method == "fewest changes" and isinstance(replan, Plan) and replan.status != "optimal"
            record[method] = {
                "status": "feasible" if unproven else answer.status,
                "cost": answer.cost,
                "changes": answer.change_counts["total"],
                "schedule": [list(batch) for batch in answer.schedule],
            }
    return record
