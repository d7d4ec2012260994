"""The time limit, which every loop that may run long checks at least ten times a second."""

from __future__ import annotations

import math
from time import perf_counter


class LimitReached(Exception):
    """Work ended before it was complete. The message says why."""


class Budget:
    """A deadline. Ctrl-C needs no check: it arrives as ``KeyboardInterrupt``."""

    def __init__(self, seconds: float | None = None, start: float | None = None) -> None:
        self.start = perf_counter() if start is None else start
        self.deadline = math.inf if seconds is None else self.start + seconds

    @property
    def elapsed(self) -> float:
        return perf_counter() - self.start

    @property
    def remaining(self) -> float:
        return self.deadline - perf_counter()

    def check(self) -> None:
        if perf_counter() > self.deadline:
            raise LimitReached("the time limit was reached")
