"""How the time is spent: a small task goes straight to the MILP; a large one is searched and sieved first."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ..errors import InfeasibleError, SolverError
from ..model.frame import time_cuts
from ..plan import Plan
from ..solvers.runner import Runner
from .arrays import Arrays, pack
from .milp import Milp
from .search import Search
from .sieve import Sieve, sequences
from .task import Incumbent, Task

SMALL = 60  # open slots × open time steps up to which the MILP needs no help; `week` has 42
SMALL_SECONDS = 8.0  # after this long a small task is treated as a large one
SECONDS_PER_CELL = 4e-4  # to build a model, for each lot × product × time step
MOST_CELLS = 20_000  # beyond this the MILP would need too much memory, and would prove nothing
EASY_CELLS = 2_500  # `fortnight` has 1,170
EASY_SURVIVORS = 300
MOST_SURVIVORS = 4_000  # sequences that are worth listing in the MILP


def optimise(task: Task, runner: Runner, share: float = 1.0, known: Iterable[Plan] = ()) -> Plan:
    """The best plan to be had in `share` of the time that is left. `known` plans are the ones to beat."""
    deadline = time.monotonic() + share * runner.left
    plan = _optimise(task, runner, deadline, known)
    repriced = replace(task, expected_cost=plan.cost)
    if task.change_price > 4 * repriced.change_price and deadline - time.monotonic() > 1:
        # The old plan was so much dearer that the price of a change did more than break ties.
        plan = _optimise(repriced, runner, deadline, [plan])
    return plan


def _optimise(task: Task, runner: Runner, deadline: float, known: Iterable[Plan]) -> Plan:
    case, best = task.case, Incumbent(task, runner)
    reserve = min(0.05 * (deadline - time.monotonic()), 0.6)

    def left() -> float:
        """Seconds to spend, with a little kept for stopping the solver and replaying its answer."""
        runner.tick()
        return deadline - time.monotonic() - reserve

    d, cuts = pack(task), time_cuts(case)
    if task.kept and task.mind_changes:  # keep the plan, or stop after the batches that have begun
        best.offer(task.kept.schedule)
    best.offer(task.kept.schedule[: d.started] if task.kept else [])
    for plan in known:
        best.offer(plan.schedule)

    if task.caps.get("total") == 0:  # the old plan is the only one within the budget
        if best.plan is None:
            raise InfeasibleError
        best.raise_floor(best.value)
        return best.result(None)

    cells = (case.batch_slots + d.linefill) * len(case.product_names) * len(cuts)
    building = cells * SECONDS_PER_CELL
    if (case.batch_slots - d.finished) * sum(cut > d.at for cut in cuts) <= SMALL and left() > building:
        solver = runner.choose(small=True)
        with contextlib.suppress(*([SolverError] if runner.solver == "auto" else [])):
            if Milp(best).prove(solver, min(left(), SMALL_SECONDS)) or left() < 1:
                return best.result(solver)

    def sieved(rows: np.ndarray | None) -> np.ndarray | None:
        return _survivors(best, d, rows, lambda: left() > 2 * building)

    solver, search, everything = runner.choose(small=False), Search(best, d, left), sequences(d)
    rows = None
    if everything is not None and cells <= EASY_CELLS:
        search.run(0.4, confirmations=0 if "total" in task.caps else 1)
        rows = sieved(everything)
    if hard := rows is None or len(rows) > EASY_SURVIVORS:  # no proof is in sight, so the search matters most
        searching = 1.0  # its share: half if the MILP has time for a bound, more if it can only polish
        if cells <= MOST_CELLS and left() > 4 * building:
            searching = 0.5 if left() > 15 * building else 1 - 2 * building / left()
        search.run(searching, confirmations=4)
        rows = sieved(everything)
    if cells <= MOST_CELLS and left() > 1.5 * building:
        milp = Milp(best, rows)
        milp.polish(solver, left() / 2)
        if hard:
            milp.improve(solver, min(left() / 5, 60))
        if rows is None:
            milp.relax(solver, left())
        milp.prove(solver, left())
    return best.result(solver)


def _survivors(
    best: Incumbent, d: Arrays, rows: np.ndarray | None, in_time: Callable[[], bool]
) -> np.ndarray | None:
    """The sequences that might beat the best plan, or None if they are too many to list."""
    if rows is None or best.plan is None:
        return None
    task = best.task
    best.runner.stage = "Bounding the sequences"
    margin = 1e-5 * best.plan.cost + 1e-3  # for the replay's tolerances
    ceiling = min(best.value, task.ceiling) + margin
    bounds = Sieve(task, d).bounds(rows, ceiling, in_time)
    if bounds is None or not (alive := bounds <= ceiling).any():
        return None
    best.raise_floor(bounds.min() - margin)
    return rows[alive] if alive.sum() <= MOST_SURVIVORS else None
