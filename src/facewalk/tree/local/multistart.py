"""Go on looking for better points while a tree is searched, since whoever gets "limit" uses the point.

The moves take turns: going on with a descent that had not converged, a descent from a random start, one from the best
point with a few coordinates drawn anew, and a sweep along each coordinate. The share of the time that they get is
small, except just after a gain and while the bound is making no headway.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from itertools import cycle
from time import perf_counter

import numpy as np

from facewalk.linear.float_region import Floats, near
from facewalk.tree.local.newton import Minimum, NewtonSearch

DELAY = 0.02
# Shares of the time: just after a gain, while the bound of a long search is stuck, and otherwise.
_AFTER_GAIN, _WHILE_STUCK, _OTHERWISE = 0.5, 0.25, 0.05
_ITERATIONS = 40
_POOL, _DRAWS, _SCAN = 4, 12, 16


class Multistart:
    def __init__(self, local: NewtonSearch) -> None:
        self.local, self.record, self.region = local, local.task.record, local.region
        self._moves = cycle([self._go_on, self._restart, self._go_on, self._shake, self._restart, self._sweep])
        # Descents that were cut short, the lowest first.
        self._unfinished: list[Minimum] = []
        self._seen: object = None
        self._start = self._checked = perf_counter()
        size = self.region.size
        # A tree gets as long as a few descents take before the first one.
        self._due = self._start + DELAY + 2e-6 * size * (local.tape.code.size + size * size / 20)
        self._credit, self._gap, self._is_stuck = 0.0, math.inf, False
        self._coordinate = 0

    def __call__(self) -> None:
        """Make moves if they are due."""
        while (start := perf_counter()) > self._due and not self.record.is_done:
            before = self.record.upper
            self.local.task.budget.check()
            move: Callable[[], None] = next(self._moves)
            move()
            spent = perf_counter() - start
            has_gained = self.record.upper < before - self.record.gap * max(1.0, abs(self.record.upper))
            self._credit = DELAY + 0.1 * (start - self._start) if has_gained else self._credit - spent
            self._due = max(self._due, start - DELAY) + spent / self._share(start)

    @cached_property
    def _random(self) -> np.random.Generator:
        """Loading NumPy's generators takes as long as a small solve."""
        return np.random.default_rng(0)

    def _share(self, now: float) -> float:
        if now > self._checked + 0.5:
            gap = self.record.cutoff - self.record.bound
            self._checked, self._gap, self._is_stuck = now, gap, not gap < 0.97 * self._gap
        return _AFTER_GAIN if self._credit > 0 else _WHILE_STUCK if self._is_stuck and self._credit > -1 else _OTHERWISE

    def _descend(self, start: Floats, iterations: int = _ITERATIONS) -> None:
        end, upper = self.local.descend(start, iterations), self.record.upper
        if end.value < (upper - 1e-13 * abs(upper) if upper < math.inf else upper):
            self.local.offer(end.x)
            self._seen = self.record.best
        if not end.has_converged:
            self._unfinished = sorted([*self._unfinished, end], key=lambda minimum: minimum.value)[:_POOL]

    def _go_on(self) -> None:
        if self.record.best is not None and self.record.best is not self._seen:
            self._seen = self.record.best
            self._descend(near(self.record.best.x), 3 * _ITERATIONS)
        elif self._unfinished:
            place = int(len(self._unfinished) * self._random.random() ** 2)
            self._descend(self._unfinished.pop(place).x, 3 * _ITERATIONS)

    def _restart(self) -> None:
        """From the lowest of a few random points, or of just one."""
        starts = self._drawn(_DRAWS if self._random.random() < 0.6 else 1)
        self._descend(min(starts, key=lambda x: self.local.tape.at(x)[0]))

    def _shake(self) -> None:
        if self.record.best is not None:
            best, size = near(self.record.best.x), self.region.size
            drawn = self._random.random(size) < min(0.5, 2 / size)
            blurred = best * (1 + 10 ** self._random.uniform(-3, 0) * self._random.standard_normal(size))
            self._descend(np.clip(np.where(drawn, self._drawn(1)[0], blurred), *self.region.box.T))

    def _sweep(self) -> None:
        """Move one coordinate at a time, as far as the rows allow, to the best of some random values."""
        if self.record.best is None:
            return
        region, tape, x = self.region, self.local.tape, near(self.record.best.x)
        first = value = tape.at(x)[0]
        draws, lower, upper = self._drawn(_SCAN), region.lower[region.size :], region.upper[region.size :]
        for _ in range(min(region.size, 1 + 100_000 // tape.code.size)):
            j = self._coordinate = (self._coordinate + 1) % region.size
            rows = region.matrix @ x + np.outer(draws[:, j] - x[j], region.matrix[:, j])
            for candidate in draws[((lower <= rows) & (rows <= upper)).all(axis=1), j].tolist():
                x[j], kept = candidate, x[j]
                if (found := tape.at(x)[0]) < value:
                    value = found
                else:
                    x[j] = kept
        if value < first:
            self._descend(x)

    def _drawn(self, count: int) -> Floats:
        """Random points of the box. In a vast range, most are drawn by their order of magnitude."""
        (low, high), random, shape = self.region.box.T, self._random, (count, self.region.size)
        centre = np.clip(0.0, low, high)
        upwards = (random.random(shape) < 0.5) & (high > centre) | (low == centre)
        room = np.where(upwards, high - centre, centre - low)
        largest = np.log10(np.minimum(room, 10 ** random.uniform(0.5, 4, (count, 1))) + 1e-9)
        by_size = centre + np.where(upwards, 1, -1) * 10 ** (largest - 3 * random.random(shape) ** 1.5)
        is_even = (high - low < 50) | ((high - low < math.inf) & (random.random((count, 1)) < 0.3))
        return np.clip(np.where(is_even, low + (high - low) * random.random(shape), by_size), low, high)
