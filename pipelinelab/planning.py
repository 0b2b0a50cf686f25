"""Solving: from a case, or from a model of one, to a plan that the replay has checked."""

from __future__ import annotations

from dataclasses import replace

import pyomo.environ as pyo

from .case import Case, require_case
from .changes import past_faults
from .errors import CaseError, InfeasibleError, Problem, SolverError
from .model.release import check_release_rule
from .model.values import read_schedule
from .plan import Plan, graded
from .simulation import simulate
from .solvers import solve_as_is
from .solvers.runner import ProgressOption, Runner
from .speed.strategy import optimise
from .speed.task import Task


def solve(
    case: Case,
    solver: str = "auto",
    time_limit: float | None = 60,
    *,
    release_rule: str = "corrected",
    seed: int = 0,
    progress: ProgressOption = True,
) -> Plan:
    """The cheapest schedule that can be found within `time_limit` seconds.

    `solver` is "auto", "glpk" or "highs". `release_rule="original"` uses Cafaro and Cerdá's (28). `seed`
    drives the local search of larger cases. `progress` is True, False or a function to call with each report.
    """
    require_case(case)
    check_release_rule(release_rule)
    with Runner(solver, time_limit, progress) as runner:
        try:
            return optimise(Task(case, release_rule=release_rule, seed=seed), runner)
        except InfeasibleError:
            if release_rule == "corrected":  # only a disrupted case can get here: idling is legal otherwise
                raise InfeasibleError(
                    "No schedule meets the disruptions of this case, even from hour 0."
                ) from None
            raise InfeasibleError(
                f"The solver proves that the model is infeasible under the original release rule. (26)–(28) "
                f"force every slot to be used, and no legal schedule has exactly {case.batch_slots} batches. "
                f'Use release_rule="corrected", or fewer batch_slots.'
            ) from None


def solve_model(
    model: pyo.ConcreteModel,
    solver: str = "auto",
    time_limit: float | None = 60,
    *,
    progress: ProgressOption = True,
) -> Plan:
    """Solve a model from `build_model`, `build_em` or your own hands, as it stands, and replay its answer.

    A model that leaves out a rule can give a plan with violations, whose status is then "replayed".
    """
    if not isinstance(getattr(model, "case", None), Case):
        cure = "Begin with build_model or new_model, or use run_solver for any other Pyomo model"
        raise CaseError(Problem("model", "this is not a model of a case", cure))
    with Runner(solver, time_limit, progress) as runner:
        return plan_of(model, runner)


def plan_of(m: pyo.ConcreteModel, runner: Runner) -> Plan:
    """`solve_model` on a clock that is already running."""
    outcome = solve_as_is(m, runner)
    if outcome.status == "infeasible":
        raise InfeasibleError(
            "The solver proves that no schedule meets all the constraints of this model. Deactivate the "
            "ones you added, one at a time, to find the conflict."
        )
    if outcome.status == "unbounded":
        raise SolverError("The objective of this model has no limit. Bound the variables that you added.")
    if outcome.objective is None:
        raise runner.out_of_time()

    old = m.kept.previous if hasattr(m, "kept") else None
    plan = replace(simulate(m.case, read_schedule(m), previous=old), solver=outcome.solver)
    if old:
        plan = replace(plan, _violations=(*plan.violations, *past_faults(old.schedule, plan.schedule, m.tau)))
    if plan.violations:
        return plan
    objectives = list(m.component_data_objects(pyo.Objective, active=True))
    is_cost = any(objective.expr is m.component("total_cost") for objective in objectives)
    if is_cost or abs(outcome.objective - plan.cost) <= 1e-6 * (1 + plan.cost):
        return graded(plan, outcome.bound)
    # The objective is something other than the cost, so the solver's bound says nothing of the cost.
    proven = outcome.status == "optimal" and hasattr(m, "total_cost") and objectives
    return replace(plan, status="optimal" if proven else "feasible")
