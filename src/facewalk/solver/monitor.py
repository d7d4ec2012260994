"""What goes on beside a solve: the memory limit, one core for BLAS, and the user's callback.

The budget's checks drive all three, so they reach every phase of every method. The monitor never raises into a method:
it stops the budget, and keeps the callback's exception until the method has ended.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from facewalk.base import memory
from facewalk.base.threads import hold_one_core, release_cores
from facewalk.model.problem import Model
from facewalk.model.settings import Settings
from facewalk.solver.conclude import progress
from facewalk.tree.task import Task

# A solve that is over sooner than this pays for nothing here.
_DELAY = 0.05
STOPPED_BY_CALLBACK = "the callback stopped the search"


@contextmanager
def monitored(problem: Model, settings: Settings, task: Task) -> Iterator[None]:
    monitor = _Monitor(problem, settings, task)
    if settings.callback is not None:
        task.record.on_better = monitor.report
    try:
        with task.budget.watched(monitor.look, _DELAY if settings.memory_limit is None else 0.0):
            yield
    finally:
        task.record.on_better = None
        release_cores(monitor)
        if monitor.failure is not None:
            raise monitor.failure


class _Monitor:
    def __init__(self, problem: Model, settings: Settings, task: Task) -> None:
        self.failure: Exception | None = None
        self._problem, self._task, self._callback = problem, task, settings.callback
        self._most_bytes = None if settings.memory_limit is None else settings.memory_limit * memory.MEGABYTE
        self._numpy_errors = np.geterr()

    def look(self) -> None:
        hold_one_core(self)
        self.report()
        if self._most_bytes is None:
            self._most_bytes = memory.default_limit()
        if self._most_bytes < math.inf and memory.resident() > self._most_bytes:
            memory.release_freed()
            # With less room than this, memory would have to be released again at every look.
            if memory.resident() > 0.95 * self._most_bytes:
                self._stop(f"the memory limit of {self._most_bytes / memory.MEGABYTE:g} MB was reached")

    def report(self) -> None:
        if self._callback is None:
            return
        state = progress(self._problem, self._task)
        try:
            with np.errstate(**self._numpy_errors):
                answer = self._callback(state)
        except StopIteration:
            answer = True
        except Exception as error:
            self.failure, answer = error, True
        # Not any true value: a callback may end in a call such as file.write(...).
        if answer is True or answer is np.True_:
            self._stop(STOPPED_BY_CALLBACK)

    def _stop(self, reason: str) -> None:
        self._callback = None
        self._task.budget.stop(reason)
