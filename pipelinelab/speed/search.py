"""Local search: cool the compiled kernel again and again, until the results agree or the time is used."""

from __future__ import annotations

import functools
import math
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait

import numpy as np

from ..files import load_case
from ..flow import Batch
from ..simulation import simulate
from . import kernel
from .arrays import Arrays, pack
from .task import Incumbent, Task
from .validity import EXTRA, OPENING, RELEASE_TIMES, valid_for

Kernel = Callable[..., float]


@functools.cache
def load_kernel() -> Future[Kernel]:
    """Compile the kernel, or fetch it from Numba's cache, on a thread so that a time limit need not wait."""

    def load() -> Kernel:
        anneal, d = kernel.compile_anneal(), pack(Task(load_case("tiny")))
        anneal(d, d.old, d.old, d.old, 0.0, 0.0, 0, np.ones(1, np.uint64))
        return anneal

    return ThreadPoolExecutor(1).submit(load)


def candidate(d: Arrays, names: Sequence[str], schedule: Sequence[Batch]) -> np.ndarray:
    """A schedule in the kernel's form."""
    x, clock = np.full_like(d.old, -1.0), d.at
    for i, (product, start, end) in enumerate(schedule):
        x[:, i] = names.index(product), end - start, max(start - clock, 0.0)
        clock = max(end, d.at)
    return x


@valid_for("targets", OPENING, EXTRA, RELEASE_TIMES)
class Search:
    """Offers its schedules to `best`. `left` tells the seconds that are left."""

    def __init__(self, best: Incumbent, d: Arrays, left: Callable[[], float]) -> None:
        self.best, self.d, self.left, self.names = best, d, left, best.task.case.product_names
        self.state = np.random.SeedSequence(best.task.seed).generate_state(1, np.uint64) | np.uint64(1)
        self.origin = best.plan or best.task.kept or simulate(best.task.case, best.task.past)
        self.values: list[float] = []  # of each cooling so far

        best.runner.stage = "Preparing the search"
        loading, patience = load_kernel(), time.monotonic() + 0.8 * left()
        while not wait([loading], 0.05).done and time.monotonic() < patience:
            best.runner.tick()
        if not loading.done():
            note = "The search was still being compiled, which happens once. Solving again will do better."
            warnings.warn(note, RuntimeWarning, stacklevel=4)
        elif error := loading.exception():
            note = f"The search cannot be compiled ({error}), so it is slow. Try reinstalling numba."
            warnings.warn(note, RuntimeWarning, stacklevel=4)

    def run(self, share: float, confirmations: int) -> None:
        """Cool until that many more coolings match the best plan, for `share` of the time at most."""
        best, values, slots = self.best, self.values, len(self.d.imposed)
        best.runner.stage = "Searching"
        deadline = time.monotonic() + (share if load_kernel().done() else 1) * self.left()
        free = max(slots - self.d.finished, 1)
        while len(values) < 4 * confirmations + 4 and (seconds := deadline - time.monotonic()) > 0:
            # A short pilot finds the size of the costs, and later coolings are longer.
            steps = min(300 * 3 ** len(values), 8000) * free**2
            scale = max((best.plan or self.origin).cost, 1e-6) / slots
            schedule = self.cool(self.origin.schedule, scale, steps, seconds if values else seconds / 5)
            values.append(math.inf if schedule is None else best.offer(schedule))
            if sum(value <= best.value + 3e-4 * scale * free for value in values) > confirmations:
                break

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
            self.best.runner.tick()
        if record == math.inf:
            return None
        kernel.evaluate(d, best)  # for its hours
        hours = zip(best[0], d.start.tolist(), d.end.tolist(), strict=True)
        return [Batch(self.names[int(p)], start, end) for p, start, end in hours if end > -1]
