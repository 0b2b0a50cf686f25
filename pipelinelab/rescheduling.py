"""Repairing a plan after a disruption."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real

import pandas as pd

from .changes import ChangeBudget
from .disruptions import Disruption
from .errors import CaseError, InfeasibleError, Problem, TimeLimitError
from .explain import plain_obstacle, why_infeasible
from .model.em import check_request, em_around
from .plan import Plan
from .planning import plan_of
from .simulation import do_nothing
from .solvers.runner import ProgressOption, Runner
from .speed.strategy import optimise
from .speed.task import Task


def reschedule(
    plan: Plan,
    disruptions: Iterable[Disruption],
    at: float,
    budget: ChangeBudget | None = None,
    solver: str = "auto",
    time_limit: float | None = 60,
    *,
    as_printed: bool = False,
    seed: int = 0,
    progress: ProgressOption = True,
) -> Plan:
    """The cheapest revision of `plan` within `budget`, once `disruptions` are recognised at hour `at`.

    Without a budget this is the full re-plan. Among equally cheap revisions it has the fewest changes.
    `as_printed` solves the paper's (2)–(13) unrepaired; any rewritten past shows in the violations.
    """
    with Runner(solver, time_limit, progress) as runner:
        kept = do_nothing(plan, disruptions, at)
        if not as_printed:
            return _revise(kept, budget, runner, seed)
        try:
            return plan_of(em_around(kept, budget, as_printed=True), runner)
        except InfeasibleError:
            raise InfeasibleError(why_infeasible(kept, budget, runner)) from None


def fewest_changes(
    plan: Plan,
    disruptions: Iterable[Disruption],
    at: float,
    tolerance: float = 0.0,
    solver: str = "auto",
    time_limit: float | None = 60,
    *,
    seed: int = 0,
    progress: ProgressOption = True,
) -> Plan:
    """The revision with the fewest changes that costs at most (1 + `tolerance`) times the full re-plan.

    Of those it is the cheapest. It is "optimal" if the re-plan's cost and the count are both proven.
    """
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) < 1e6:
        cure = "Give a share of the cost from 0 up, such as 0.01 for 1%"
        raise CaseError(Problem("tolerance", f"{tolerance!r} is no tolerance", cure))
    with Runner(solver, time_limit, progress) as runner:
        kept = do_nothing(plan, disruptions, at)
        replan = _revise(kept, None, runner, seed, share=0.5)
        task = Task(kept.case, kept, cost_cap=replan.cost * (1 + tolerance), seed=seed)
        calm = optimise(task, runner, known=[replan])
        return calm if replan.status == "optimal" else replace(calm, status="feasible")


def frontier(
    plan: Plan,
    disruptions: Iterable[Disruption],
    at: float,
    solver: str = "auto",
    time_limit: float | None = 120,
    *,
    seed: int = 0,
    progress: ProgressOption = True,
) -> pd.DataFrame:
    """Cost against changes: a row (changes, cost, status, plan) wherever more changes buy a lower cost."""
    with Runner(solver, time_limit, progress) as runner:
        kept = do_nothing(plan, disruptions, at)
        plans = [_revise(kept, None, runner, seed, share=0.3)]
        while (cap := plans[-1].change_counts["total"] - 1) >= 0:
            try:
                task = Task(kept.case, kept, ChangeBudget(total=cap), seed=seed)
                plans.append(optimise(task, runner, share=min(2 / (cap + 1), 0.7)))
            except InfeasibleError:
                break
            except TimeLimitError:
                warnings.warn(f"Time ran out: budgets up to {cap} are missing.", RuntimeWarning, stacklevel=2)
                break
    rows = [(p.change_counts["total"], p.cost, p.status, p) for p in reversed(plans)]
    table = pd.DataFrame(rows, columns=["changes", "cost", "status", "plan"])
    return table[table["cost"] == table["cost"].cummin()].drop_duplicates("cost").reset_index(drop=True)


def _revise(kept: Plan, budget: ChangeBudget | None, runner: Runner, seed: int, share: float = 1.0) -> Plan:
    assert kept.previous
    check_request(kept.previous, budget)
    try:
        if plain_obstacle(kept):
            raise InfeasibleError
        return optimise(Task(kept.case, kept, budget, seed=seed), runner, share=share)
    except InfeasibleError:
        raise InfeasibleError(why_infeasible(kept, budget, runner)) from None
