"""Slow work off the kernel's own thread, so that the page never freezes."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial

Fresh = Callable[[], AbstractContextManager[None]]


class Superseded(Exception):
    """Raised inside a job that was cancelled, or replaced by a newer one."""


class Worker:
    """Runs one job at a time, and of those waiting only the newest.

    A job is given `fresh`, and shows its results inside `with fresh():`. That block cannot overlap a
    `submit` or a `cancel`, and once either has happened it ends the job instead of running.
    """

    def __init__(self) -> None:
        self._state = threading.Condition()
        self._ticket = 0
        self._waiting: Callable[[], None] | None = None
        self._running = False

    def submit(self, job: Callable[[Fresh], None]) -> None:
        with self._state:
            self._ticket += 1
            self._waiting = partial(job, partial(self._fresh, self._ticket))
            if not self._running:
                self._start()

    def cancel(self) -> None:
        with self._state:
            self._ticket += 1
            self._waiting = None

    def wait(self) -> None:
        """Return when no job is running or waiting."""
        with self._state:
            self._state.wait_for(lambda: not self._running)

    @contextmanager
    def _fresh(self, ticket: int) -> Iterator[None]:
        with self._state:
            if ticket != self._ticket:
                raise Superseded
            yield

    def _start(self) -> None:
        job, self._waiting = self._waiting, None
        self._running = job is not None
        if job is None:
            self._state.notify_all()
        else:
            threading.Thread(target=self._run, args=(job,), daemon=True).start()

    def _run(self, job: Callable[[], None]) -> None:
        try:
            with suppress(Superseded):
                job()
        finally:
            with self._state:
                self._start()
