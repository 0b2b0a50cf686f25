"""Run a study's samples on any executor, saving each as it finishes."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, ProcessPoolExecutor, wait
from itertools import product
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..changes import ChangeBudget
from ..errors import CaseError, Problem
from ..files import save_plan
from ..files.disk import PathLike, as_path
from ..model.em import check_request
from ..plan import Plan
from ..simulation import do_nothing
from ..solvers.progress import ProgressLine
from ..solvers.runner import Runner
from .results import KEY, Study, load_study, save_records
from .sample import run_sample


def run_study(
    plan: Plan,
    hours: Sequence[float] = (70, 94, 142),
    noises: Sequence[float] = (0.1, 0.3),
    samples: int = 15,
    changes: int = 5,
    *,
    time_limit: float | None = 60,
    seed: int = 0,
    folder: PathLike | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Study:
    """Disrupt `plan` with `samples` draws of noisy demand, for each noise level and recognition hour.

    A noise level is the standard deviation as a share of each demand. `changes` is EM's budget, and
    `time_limit` is for each solve. With a `folder`, a second call resumes where the first one stopped.
    `executor` is any `concurrent.futures` executor, such as Dask's `client.get_executor()`. Without one,
    local processes are used, so a script must call this under `if __name__ == "__main__":`.
    """
    _check(plan, hours, noises, samples, seed)
    check_request(plan, budget := ChangeBudget(total=changes))
    Runner("auto", time_limit)  # refuses a bad limit here, rather than in every sample
    design = {"changes": budget.total, "time_limit": time_limit, "seed": int(seed)}
    path = None if folder is None else as_path(folder)
    study = Study(plan, design, []) if path is None else _resume(plan, design, path)

    wanted = list(dict.fromkeys(product(map(float, noises), map(float, hours), range(1, samples + 1))))
    done = {tuple(record[k] for k in KEY) for record in study.records}
    missing = [key for key in wanted if key not in done]
    began, line = time.monotonic(), ProgressLine()
    with contextlib.nullcontext(executor) if executor else _local_processes() as pool:
        pending = {pool.submit(run_sample, plan, design, *key) for key in missing}
        try:
            while pending:
                finished, pending = wait(pending, 0.5, FIRST_COMPLETED)
                for future in sorted(finished, key=lambda future: future.exception() is not None):
                    study.records.append(future.result())
                    if path:
                        save_records(study, path)
                if progress:
                    counts = len(wanted) - len(pending), len(wanted), time.monotonic() - began
                    line.show(tqdm.format_meter(*counts, 79, "Samples", initial=len(wanted) - len(missing)))
        finally:
            line.close()
            for future in pending if executor else ():
                future.cancel()
    return Study(plan, design, [r for r in study.records if tuple(r[k] for k in KEY) in wanted])


def _check(plan: Plan, hours: Any, noises: Any, samples: Any, seed: Any) -> None:
    problems = []
    for name, values in (("hours", hours), ("noises", noises)):
        numbers = isinstance(values, Sequence) and all(
            isinstance(v, Real) and 0 <= float(v) < 1e6 for v in values
        )
        if not (numbers and values):
            problems.append(
                Problem(name, f"{values!r} is not a list of numbers from 0 up", "Give one or more")
            )
    for name, value, least in (("samples", samples, 1), ("seed", seed, 0)):
        if not isinstance(value, Integral) or value < least:
            problems.append(Problem(name, f"{value!r} will not do", f"Give a whole number from {least} up"))
    if problems:
        raise CaseError(*problems)
    for at in hours:
        do_nothing(plan, [], at)


def _resume(plan: Plan, design: dict[str, Any], folder: Path) -> Study:
    if not (folder / "samples.json").exists() and not (folder / "plan.json").exists():
        save_plan(plan, folder / "plan.json")
        save_records(Study(plan, design, []), folder)
    study = load_study(folder)
    if (study.plan.case, study.plan.schedule, study.design) != (plan.case, plan.schedule, design):
        cause = f"{folder} holds a study of another plan or design ({study.design})"
        raise CaseError(Problem("study", cause, "Use another folder, or the same plan and arguments"))
    return study


@contextlib.contextmanager
def _local_processes() -> Iterator[Executor]:
    """A process a core, up to four. Binder shows its host's cores, and names our share in CPU_LIMIT."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = max(int(min(cores, 4, float(os.environ.get("CPU_LIMIT") or 4))), 1)
    deaf = signal.SIGINT, signal.SIG_IGN  # only this process answers Ctrl-C
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), signal.signal, deaf) as pool:
        try:
            yield pool
        except BaseException:
            for process in list(pool._processes.values()):  # else the block would wait for every sample
                process.terminate()
            raise
