"""Run any linear Pyomo model on GLPK or HiGHS."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import pyomo.environ as pyo

from .matrix import Matrix
from .runner import OPTIONS, Answer, ProgressOption, Runner

SMALL_MODEL = 300  # integer variables up to which "auto" takes GLPK; the model of `week` has 222


@dataclass(frozen=True)
class Outcome:
    """What the solver says of a model. Nothing here has been checked by the replay."""

    status: Literal["optimal", "feasible", "infeasible", "unbounded", "out of time"]
    objective: float | None
    bound: float | None
    solver: str

    def __repr__(self) -> str:
        name = {"glpk": "GLPK", "highs": "HiGHS"}[self.solver]
        value = "" if self.objective is None else f", objective {round(self.objective, 2) + 0.0:,.2f}"
        return f"{name}: {self.status}{value}"


def run_solver(
    model: pyo.ConcreteModel,
    solver: str = "auto",
    time_limit: float | None = 60,
    *,
    relax: bool = False,
    progress: ProgressOption = True,
) -> Outcome:
    """Solve a model as it stands and load the solution into its variables, or clear them if there is none.

    With `relax`, integer variables may be fractional, so the objective is the LP bound.
    """
    with Runner(solver, time_limit, progress) as runner:
        return solve_as_is(model, runner, relax)


def solve_as_is(model: pyo.ConcreteModel, runner: Runner, relax: bool = False) -> Outcome:
    """`run_solver` on a clock that is already running."""
    matrix = Matrix.of(model)
    if relax:
        matrix = matrix.relaxed()
    solver = runner.choose(small=bool(matrix.integer.sum() <= SMALL_MODEL))

    def watch(answer: Answer) -> None:
        runner.cost = None if answer.x is None else matrix.sign * matrix.objective(answer.x)
        runner.bound = answer.bound if matrix.sign > 0 else None

    runner.stage = "Solving"
    status, x, bound = runner.run(matrix, solver, runner.left - 0.2, options=OPTIONS[solver], watch=watch)
    if x is not None and matrix.integer.any():
        exact = runner.run(matrix.with_fixed(matrix.integer, x), solver, max(runner.left, 0.2)).x
        x = x if exact is None else exact
    matrix.write(x)
    if status == "stopped":
        status = "out of time" if x is None else "feasible"
    objective = None if x is None else matrix.sign * matrix.objective(x)
    return Outcome(status, objective, None if bound is None else matrix.sign * bound, solver)  # type: ignore[arg-type]
