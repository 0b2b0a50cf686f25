"""How the time is spent: a small task goes straight to the MILP; a large one is searched and sieved first."""

from __future__ import annotations

import contextlib
import math
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ..changes import COUNTS
from ..errors import InfeasibleError, SolverError
from ..model.frame import time_cuts
from ..plan import Plan
from ..solvers.runner import Runner
from .arrays import Arrays, pack
from .milp import Milp
from .reading import with_extra
from .repairs import too_small
from .search import Search
from .sieve import Sieve, sequences
from .task import Incumbent, Task
from .validity import applies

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
    best = Incumbent(task, runner)
    reserve = min(0.05 * (deadline - time.monotonic()), 0.6)

    def left() -> float:
        """Seconds to spend, with a little kept for stopping the solver and replaying its answer."""
        runner.tick()
        return deadline - time.monotonic() - reserve

    if task.kept and task.mind_changes:  # keep the plan, or stop after the batches that have begun
        best.offer(task.kept.schedule)
    for schedule in (task.past, *(plan.schedule for plan in known)):
        if all(batch.product in task.case.product_names for batch in schedule):
            best.offer(schedule)
    if 0 in map(task.caps.get, COUNTS.values()) or task.case.batch_slots == 0:  # there is no other plan
        if best.plan is None:
            raise InfeasibleError
        best.raise_floor(best.value)
        return best.result()

    case, d, cuts = task.case, pack(task), time_cuts(task.case)
    cells = (case.batch_slots + d.linefill) * len(case.product_names) * len(cuts)
    building = cells * SECONDS_PER_CELL
    small = (case.batch_slots - d.finished) * sum(cut > d.at for cut in cuts) <= SMALL
    if not small and best.plan is None and (needs := too_small(d, task.caps)):
        raise InfeasibleError(needs)
    try:
        if small and left() > building:
            solver = runner.choose(small=True)
            with contextlib.suppress(*([SolverError] if runner.solver == "auto" else [])):
                if Milp(best, solver).prove(left(), SMALL_SECONDS) or left() < 1:
                    return best.result()
        best.solver = runner.choose(small=False)
        _work_large(best, d, best.solver, cells, left)
    except SolverError as error:
        if best.plan is None or not (best.plan.schedule or best.searched):
            raise
        warnings.warn(f"{error} This is the best plan found until then.", RuntimeWarning, stacklevel=2)
    return best.result()


def _work_large(best: Incumbent, d: Arrays, solver: str, cells: int, left: Callable[[], float]) -> None:
    task, building = best.task, cells * SECONDS_PER_CELL
    everything = sequences(d) if applies(Sieve, best.features) else None
    d, understood = with_extra(d, best.inspector) if best.inspector else (d, True)

    def sieved() -> np.ndarray | None:
        return _survivors(best, d, everything, lambda: left() > 2 * building)

    rows, room = None, cells <= MOST_CELLS
    if understood and applies(Search, best.features):
        search, best.searched = Search(best, d, left), True
        if everything is not None and cells <= EASY_CELLS:
            search.run(0.4, confirmations=0 if task.priced in task.caps else 1)
            rows = sieved()
        if rows is None or len(rows) > EASY_SURVIVORS:  # no proof is in sight, so the search matters most
            searching = 1.0  # its share: less if the MILP has time for a bound, more if it can only polish
            if room and left() > 4 * building:
                searching = 0.42 if left() > 15 * building else 1 - 2 * building / left()
            search.run(searching, confirmations=4)
            rows = sieved()
    else:
        _take_hints(best, d, solver, left, building if room else math.inf)
        rows = sieved()
    if room and left() > 1.5 * building:
        milp = Milp(best, solver, rows)
        milp.polish(left() / 2)
        if best.searched and best.plan and (rows is None or len(rows) > EASY_SURVIVORS):
            milp.follow(best.plan.schedule, min(left() / 8, 60))
        if rows is None and best.plan:
            milp.relax(left())
        milp.prove(left())


def _take_hints(best: Incumbent, d: Arrays, solver: str, left: Callable[[], float], building: float) -> None:
    """The search does not know all the rules, so it only suggests a sequence for the MILP to time."""
    guide = Incumbent(replace(best.task, extra=None), best.runner)
    Search(guide, d, left).run(0.2 if building < left() else 1.0, confirmations=1)
    if guide.plan and best.offer(guide.plan.schedule) > guide.value and left() > 2 * building:
        hint = [best.task.case.product_names.index(batch.product) for batch in guide.plan.schedule]
        Milp(best, solver, np.array([[*hint, -1]])).explore(left() / 2)


def _survivors(
    best: Incumbent, d: Arrays, rows: np.ndarray | None, in_time: Callable[[], bool]
) -> np.ndarray | None:
    """The sequences that might beat the best plan, or None if they are too many to list."""
    if rows is None or best.plan is None or not len(rows):
        return None
    task = best.task
    best.runner.stage = "Bounding the sequences"
    margin = 1e-5 * best.plan.cost  # for rounding
    ceiling = min(best.value, task.ceiling) + margin
    bounds = Sieve(task, d).bounds(rows, ceiling, in_time)
    if bounds is None or not (alive := bounds <= ceiling).any():
        return None
    best.raise_floor(bounds.min() - margin)
    return rows[alive] if alive.sum() <= MOST_SURVIVORS else None
