"""The tightened MILP of a task, and what is done with it: polish, improve, relax and prove."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..errors import InfeasibleError, SolverError
from ..model import build_model
from ..model.em import em_around
from ..model.values import read_schedule, write_plan
from ..solvers.matrix import Matrix
from ..solvers.runner import OPTIONS, Answer
from .cuts import restrict, tighten
from .task import Incumbent

# The search finds the schedules, so HiGHS need not; and on these models plain branching is the fastest.
LEAN_HIGHS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 50,
    "mip_lp_age_limit": 3,
}


class Milp:
    """Whatever it finds or proves goes to `best`. With `rows`, only those sequences are looked at."""

    def __init__(self, best: Incumbent, rows: np.ndarray | None = None) -> None:
        self.best, self.runner, task = best, best.runner, best.task
        self.runner.stage = "Building the model"
        self.runner.tick()
        m = em_around(task.kept, task.budget) if task.kept else build_model(task.case, task.release_rule)
        if rows is not None:
            restrict(m, rows)
        self.runner.tick()
        tighten(m, task.release_rule)
        if task.kept:
            m.objective.expr = m.total_cost + task.change_price * m.changes["total"]
        if task.cost_cap < math.inf:
            m.within_cost_cap = pyo.Constraint(expr=m.total_cost <= task.ceiling)
        self.runner.tick()
        self.m, self.matrix = m, Matrix.of(m)
        self.start: np.ndarray | None = None

    def polish(self, solver: str, seconds: float) -> None:
        """Keep all that the best plan decides, and move its hours to the knife edges. That gives a start."""
        if self.best.plan:
            m, matrix = self.m, self.matrix
            self.runner.stage = "Polishing"
            write_plan(m, self.best.plan)
            counters = matrix.columns(m.ca, m.la, m.ya) if self.best.task.kept else False
            self._solve(
                matrix.with_fixed(matrix.integer & ~np.asarray(counters), matrix.read()), solver, seconds
            )

    def improve(self, solver: str, seconds: float) -> None:
        """Keep only the best plan's sequence."""
        if self.start is not None:
            self.runner.stage = "Improving"
            self._solve(self.matrix.with_fixed(self.matrix.columns(self.m.y), self.start), solver, seconds)

    def relax(self, solver: str, seconds: float) -> None:
        """The LP bound. On a large model the interior point method has it long before the simplex would."""
        if solver == "highs":
            self.runner.stage = "Bounding"
            options = {"solver": "ipm", "run_crossover": "choose"}
            self.best.raise_floor(
                self.runner.run(self.matrix.relaxed(), solver, seconds, options=options).bound
            )

    def prove(self, solver: str, seconds: float) -> bool:
        """Solve the whole model. True if the solver got to the end."""
        self.runner.stage = "Solving"
        answer = self._solve(self.matrix, solver, seconds, bounding=True)
        if answer.status == "infeasible" and self.best.plan is None:
            raise InfeasibleError
        if answer.status == "optimal" and self.best.plan is None:
            raise SolverError(
                f"The replay rejects the answer of {solver}, by rounding. Try the other solver."
            )
        return answer.status == "optimal"

    def _solve(self, matrix: Matrix, solver: str, seconds: float, bounding: bool = False) -> Answer:
        def watch(answer: Answer) -> None:
            self.best.raise_floor(answer.bound if bounding else None)

        lean = solver == "highs" and self.best.plan is not None
        options: dict[str, Any] = LEAN_HIGHS if lean else OPTIONS[solver]
        # Ties between equal costs are broken only if the gap is closed to well below the price of a change.
        gap = 1e-9 if self.best.task.change_price else 1e-6
        answer = self.runner.run(
            matrix, solver, seconds, gap=gap, start=self.start, options=options, watch=watch
        )
        if answer.x is not None:
            self._accept(answer.x, solver)
        watch(answer)
        return answer

    def _accept(self, x: np.ndarray, solver: str) -> None:
        """Offer a solution. If the replay disagrees, solve for its hours again, with exact binaries."""
        matrix = self.matrix
        promised = matrix.objective(x)
        if self.start is None or promised < matrix.objective(self.start):
            self.start = x
        if self._offer(x) > promised + 1e-6 * (1 + abs(promised)):
            exact = matrix.with_fixed(matrix.integer, x)
            if self.best.task.kept:
                exact = replace(exact, cost=exact.cost + 1e6 * matrix.columns(self.m.grace))
            if (again := self.runner.run(exact, solver, max(self.runner.left, 0.2)).x) is not None:
                self._offer(again)

    def _offer(self, x: np.ndarray) -> float:
        self.matrix.write(x)
        return self.best.offer(read_schedule(self.m))
