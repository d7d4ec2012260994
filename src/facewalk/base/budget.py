"""The limits of a piece of work, which every loop that may run long checks at least ten times a second."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

_INTERVAL = 0.1
_LEAST_EXTRA_SECONDS = 3.0


class LimitReached(Exception):
    """Work ended before it was complete. The message says why."""


class Budget:
    """A deadline, and a count of the nodes searched. Ctrl-C needs no check: it arrives as ``KeyboardInterrupt``."""

    def __init__(self, seconds: float | None = None, start: float | None = None) -> None:
        self.start = perf_counter() if start is None else start
        self.deadline = math.inf if seconds is None else self.start + seconds
        self.nodes = 0
        self._reason = "the time limit was reached"
        self._watcher: Callable[[], None] | None = None
        # Until this time a check has nothing to do.
        self._due = self.deadline

    @property
    def elapsed(self) -> float:
        return perf_counter() - self.start

    @property
    def remaining(self) -> float:
        return self.deadline - perf_counter()

    def restart(self, seconds: float) -> None:
        """Begin again, with so much time."""
        self.start, self.nodes = perf_counter(), 0
        self.deadline = self._due = self.start + seconds

    def check(self) -> None:
        if perf_counter() > self._due:
            self.check_now()

    def check_now(self) -> None:
        """A check that calls the watcher whether or not it is due."""
        if self._watcher is not None and self.remaining >= 0:
            self._watcher()
            self._due = min(self.deadline, perf_counter() + _INTERVAL)
        if self.remaining < 0:
            raise LimitReached(self._reason)

    def stop(self, reason: str) -> None:
        """Make every later check fail, so that work which catches one failure still ends."""
        self._reason = reason
        self.deadline = self._due = -math.inf

    @contextmanager
    def extra_effort(self) -> Iterator[None]:
        """For work that is worth a try: it gets a few times as long as all before it, and may give up."""
        deadline = self.deadline
        self.deadline = min(deadline, perf_counter() + max(_LEAST_EXTRA_SECONDS, 3 * self.elapsed))
        self._due = min(self._due, self.deadline)
        try:
            yield
        except LimitReached:
            if self.deadline == -math.inf or perf_counter() > deadline:
                raise
        finally:
            self.deadline = self.deadline if self.deadline == -math.inf else deadline

    @contextmanager
    def watched(self, watcher: Callable[[], None], delay: float) -> Iterator[None]:
        """Have the checks call ``watcher``: first after ``delay`` seconds, and then up to ten times a second."""
        self._watcher, self._due = watcher, min(self.deadline, perf_counter() + delay)
        try:
            yield
        finally:
            self._watcher, self._due = None, self.deadline
