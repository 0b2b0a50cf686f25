"""Local search: cool the compiled kernel again and again, until the results agree or the time is used."""

from __future__ import annotations

import functools
import math
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from ..files import load_case
from ..flow import Batch
from ..simulation import simulate
from . import kernel
from .arrays import Arrays, pack
from .task import Incumbent, Task

Kernel = Callable[..., float]


@functools.cache
def load_kernel() -> Future[Kernel]:
    """Compile the kernel, or fetch it from Numba's cache, on a thread so that a time limit need not wait."""

    def load() -> Kernel:
        anneal, d = kernel.compile_anneal(), pack(Task(load_case("tiny")))
        anneal(d, d.old, d.old, d.old, 0.0, 0.0, 0, np.ones(1, np.uint64))
        return anneal

    return ThreadPoolExecutor(1).submit(load)


def search(best: Incumbent, d: Arrays, share: float, left: Callable[[], float], confirmations: int) -> None:
    """Offer schedules to `best` until that many coolings confirm it, or `share` of the time is used."""
    runner, task = best.runner, best.task
    runner.stage = "Compiling the search"
    loading, patience = load_kernel(), time.monotonic() + 0.8 * left()
    while not wait([loading], 0.05).done and time.monotonic() < patience:
        runner.tick()
    if not loading.done():
        note = "The search was still being compiled, which happens once. Solving again will do better."
        warnings.warn(note, RuntimeWarning, stacklevel=5)
        share = 1.0
    elif error := loading.exception():
        note = f"The search cannot be compiled ({error}), so it is slow. Try reinstalling numba."
        warnings.warn(note, RuntimeWarning, stacklevel=5)
    deadline = time.monotonic() + share * left()

    runner.stage = "Searching"
    walk = _Walk(d, task, runner.tick)
    origin = best.plan or task.kept or simulate(task.case, [])
    free = max(task.case.batch_slots - d.finished, 1)
    # A short pilot finds the size of the costs. Later coolings grow, and begin where the first one did.
    values: list[float] = []
    steps = 300 * free**2
    for _ in range(4 * confirmations + 4):
        if (seconds := deadline - time.monotonic()) <= 0:
            break
        scale = max((best.plan or origin).cost, 1e-6) / task.case.batch_slots
        schedule = walk.cool(origin.schedule, scale, steps, seconds if values else seconds / 5)
        values.append(math.inf if schedule is None else best.offer(schedule))
        if sum(value <= best.value + 3e-4 * scale * free for value in values) > confirmations:
            break
        steps = min(3 * steps, 8000 * free**2)


def candidate(d: Arrays, names: Sequence[str], schedule: Sequence[Batch]) -> np.ndarray:
    """A schedule in the kernel's form."""
    x, clock = np.full_like(d.old, -1.0), d.at
    for i, (product, start, end) in enumerate(schedule):
        x[:, i] = names.index(product), end - start, max(start - clock, 0.0)
        clock = max(end, d.at)
    return x


class _Walk:
    """The kernel with its data and its random state."""

    def __init__(self, d: Arrays, task: Task, tick: Callable[[], Any]) -> None:
        self.d, self.names, self.tick = d, task.case.product_names, tick
        self.state = np.random.SeedSequence(task.seed).generate_state(1, np.uint64) | np.uint64(1)

    def cool(self, origin: Sequence[Batch], scale: float, steps: int, seconds: float) -> list[Batch] | None:
        """The best legal schedule of one cooling, which ends after `steps` or `seconds`, whichever is first.

        `scale` is the cost for each slot, and sets the temperatures.
        """
        d = self.d._replace(rule_price=scale, change_price=min(self.d.change_price, 0.05 * scale))
        x = candidate(d, self.names, origin)
        scratch, best, record = x.copy(), x.copy(), math.inf
        began, done, loading = time.monotonic(), 0, load_kernel()
        chunk = min(steps // 100 + 1, 2_000_000 // d.capacity.size, 20_000)
        while (part := max(done / steps, (time.monotonic() - began) / seconds)) < 1:
            # Most of the time goes to the temperatures at which the sequence still changes.
            heat = scale * math.exp(np.interp(part, [0, 0.85, 1], np.log([0.35, 0.015, 1e-4])))
            compiled = loading.done() and not loading.exception()
            anneal, count = (loading.result(), chunk) if compiled else (kernel.anneal, 20)
            record = anneal(d, x, scratch, best, record, heat, count, self.state)
            done += count
            self.tick()
        if record == math.inf:
            return None
        kernel.evaluate(d, best)  # for its hours
        hours = zip(best[0], d.start.tolist(), d.end.tolist(), strict=True)
        return [Batch(self.names[int(p)], start, end) for p, start, end in hours if end > -1]
