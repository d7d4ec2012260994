"""The search of an objective that is known only by its values. It proves nothing.

It looks at the vertices where they are few, and at points on faces and inside. Local searches then start from the best
of these and from points scattered around the best so far, until many in a row bring nothing or the calls are spent.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from facewalk.base.numbers import Vector, from_binary
from facewalk.blackbox.local import Sample, descend, wander
from facewalk.blackbox.space import Space
from facewalk.blackbox.tracing.function import Function
from facewalk.linear.float_region import Floats, near
from facewalk.tree.record import Point
from facewalk.tree.task import Task

_MOST_VERTICES = 1100
_MOST_FOR_VERTICES = 60
_FARTHEST = 1e15


class _Spent(Exception):
    """A stage has had its share of the calls."""


class Search:
    """Minimises ``sign`` times the function, and keeps the best point in the task's record."""

    def __init__(self, task: Task, space: Space, function: Function, sign: int, most_calls: int | None) -> None:
        self._task, self._space, self._function, self._sign = task, space, function, sign
        self._most_calls = most_calls or min(100_000, 4000 + 3000 * space.size)
        self._allowed = float(self._most_calls)
        self._farthest = _FARTHEST * (1 + np.abs(space.start).max())
        self.best = Sample(math.inf, space.start)
        self.undefined = 0

    def run(self) -> None:
        samples: list[Sample] = []
        with suppress(_Spent):
            samples.append(self._measure(self._space.start))
            if self._function.first is not None:
                samples.append(self._measure(self._function.first[0]))
            self._allowed = 0.4 * self._most_calls
            if len(self._space.hull):
                self._survey(samples)
        if len(self._space.hull):
            self._allowed = 0.8 * self._most_calls
            with suppress(_Spent):
                self._explore([sample for sample in samples if sample.value < math.inf])
            self._allowed = self._most_calls
            with suppress(_Spent):
                self._polish()

    @property
    def has_run_off(self) -> bool:
        return bool(np.abs(self.best.x).max() > 1e-3 * self._farthest)

    def _measure(self, wanted: Floats) -> Sample:
        self._task.budget.check()
        x = self._space.admitted(wanted)
        if x is None or np.abs(x).max() > self._farthest:
            return Sample(math.inf, wanted)
        if self._function.calls >= self._allowed and self.best.value < math.inf:
            raise _Spent
        value = self._sign * float(self._function(x)[0])
        if not math.isfinite(value):
            self.undefined += 1
            return Sample(math.inf, x)
        if value < self.best.value:
            self.best, record = Sample(value, x), self._task.record
            record.best = Point(tuple(map(from_binary, x.tolist())), from_binary(value), value, value, exact=False)
            if record.on_better is not None:
                record.on_better()
        return Sample(value, x)

    def _survey(self, samples: list[Sample]) -> None:
        space, d = self._space, len(self._space.hull)
        samples.append(self._measure(space.centre))
        corners = self._vertices() + [space.corner() for _ in range(min(16 + 4 * d, 200))]
        corners = list({x.tobytes(): x for x in corners}.values())
        for x in corners:
            samples.append(self._measure(x))
        for k in range(min(300 + 150 * d, 3000)):
            samples.append(self._measure(space.between(corners, 2 + k % min(d + 1, 6))))

    def _vertices(self) -> list[Floats]:
        """All of them if they are few, and otherwise those that are met first."""
        found: list[Floats] = []

        def keep(vertex: Vector) -> None:
            found.append(near(vertex))
            if len(found) > _MOST_VERTICES:
                raise _Spent

        system = self._task.system
        if len(self._space.hull) <= 12 and system.size + len(system.rows) <= _MOST_FOR_VERTICES:
            with suppress(_Spent):
                self._task.skeleton(keep)
        return found

    def _explore(self, samples: list[Sample]) -> None:
        space, idle = self._space, 0
        starts = self._spread(samples)
        while starts and idle < 40 + 10 * len(space.hull) and not self.has_run_off:
            before, turn = self.best.value, self._task.budget.nodes
            self._task.budget.nodes += 1
            if turn % 3 == 2:
                start = self._hop(samples)
            else:
                start = starts.pop(0) if len(starts) > 1 else samples[space.random.integers(len(samples))]
            if start.value < math.inf:
                descend(self._measure, space, start)
            idle = 0 if self.best.value < before - 1e-9 * abs(before) else idle + 1

    def _hop(self, samples: list[Sample]) -> Sample:
        """The best of some points at random distances from the best one."""
        space, x, tried = self._space, self.best.x, []
        for _ in range(10):
            if space.random.random() < 0.5:
                step = samples[space.random.integers(len(samples))].x - x
            else:
                step = space.hull[space.random.integers(len(space.hull))] * space.random.choice([-3, 3])
            there = space.moved(x, step * 10 ** space.random.uniform(-1.3, 0))
            if np.any(np.abs(there - x) > 1e-3 * space.lengths(x)):
                tried.append(self._measure(there))
        return min(tried, key=lambda sample: sample.value, default=self.best)

    def _spread(self, samples: list[Sample]) -> list[Sample]:
        """The samples that are farthest from any better one, with the best first and the user's start second."""
        ranked = sorted(samples, key=lambda sample: sample.value)[:400]
        points = np.array([sample.x / self._space.scale for sample in ranked])
        apart = [np.linalg.norm(points[:k] - x, axis=1).min(initial=math.inf) for k, x in enumerate(points)]
        order = sorted(range(len(ranked)), key=lambda k: -apart[k] / (1 + k) ** 0.5)
        return [*ranked[:1], *samples[:1], *(ranked[k] for k in order[1:])]

    def _polish(self) -> None:
        space = self._space
        for size in (0.1, 1e-2, 1e-4) if self.best.value < math.inf and not self.has_run_off else ():
            trials = (self._most_calls - self._function.calls) // 3
            wander(self._measure, space, self.best, space.directions(self.best.x), size, trials)
            if len(space.directions(self.best.x)) < len(space.hull):
                inside = self._measure(self.best.x + size * (space.centre - self.best.x))
                wander(self._measure, space, inside, space.hull, size, trials // 2)
            descend(self._measure, space, self.best)
