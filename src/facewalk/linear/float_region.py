"""The region in floats, for the simplex kernel, with ranges for its columns that hold in spite of rounding."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from facewalk.base.budget import Budget
from facewalk.base.errors import Unsuited
from facewalk.base.numbers import nearest
from facewalk.kernels.intervals.forms import Forms
from facewalk.kernels.relaxations.simplex import Outcome, Simplex
from facewalk.linear.forms import between
from facewalk.linear.system import System
from facewalk.linear.verified import less_leak, rounding_error

Floats: TypeAlias = NDArray[np.float64]

_LARGEST_TABLEAU = 4_000_000
_WORK_PER_CHECK = 30_000_000


def floats(values: Iterable[fmpq]) -> Floats:
    """Doubles within two roundings of the numbers, whose products neither overflow nor underflow."""
    exact = list(values)
    try:
        rounded = np.array([float(a) for a in exact])
    except OverflowError:
        raise Unsuited from None
    size = np.abs(rounded)
    if size.max(initial=0) > 1e60 or any(exact[k] for k in np.flatnonzero(size < 1e-60)):
        raise Unsuited
    return rounded


def near(values: Iterable[fmpq]) -> Floats:
    """The nearest doubles, whatever their size. They only propose."""
    return np.array([nearest(a) for a in values])


def as_forms(matrix: Floats, lower: Floats, upper: Floats) -> Forms:
    """The rows of a matrix whose entries are within two roundings of the true ones, with limits."""
    rows, index = np.nonzero(matrix)
    entries = matrix[rows, index]
    margin = rounding_error(2, np.abs(entries))
    start = np.searchsorted(rows, np.arange(len(matrix) + 1)).tolist()
    coefficients, limits = np.column_stack([entries - margin, entries + margin]), np.column_stack([lower, upper])
    return Forms(matrix.shape[1], start, index.tolist(), coefficients, np.zeros(2 * len(matrix)), limits)


def within_ranges(ranges: bytes, columns: Sequence[float] | Floats) -> bool:
    """Whether the values of the columns seem to be in a node's ranges."""
    low, high = np.frombuffer(ranges).reshape(-1, 2).T
    slack = 1e-11 * (1 + np.maximum(-low, high))
    return bool(np.all((low - slack <= columns) & (columns <= high + slack)))


class FloatRegion:
    """``lower`` and ``upper`` are the stated bounds of the columns, rounded outwards."""

    def __init__(self, system: System, budget: Budget) -> None:
        self.system, self.budget = system, budget
        n, m = system.size, len(system.rows)
        self.size = n
        if n * (m + 1) > _LARGEST_TABLEAU:
            raise Unsuited
        self.matrix = np.zeros((m, n))
        rows = [i for i, row in enumerate(system.rows) for _ in row.terms]
        terms = [term for row in system.rows for term in row.terms]
        self.matrix[rows, [j for j, _ in terms]] = floats(a for _, a in terms)
        self.lower, self.upper = np.array([between(*ends) for ends in system.column_bounds()]).reshape(-1, 2).T.copy()
        self.box = self._propagated()
        self.scale = self._scale()
        self.simplex = Simplex(self.matrix, self.lower, self.upper, self.scale)

    def minimize(self, cost: Floats) -> int:
        """The simplex's outcome."""
        return self.run(lambda steps: self.simplex.minimize(cost, steps), len(self.matrix))

    def run(self, method: Callable[[int], int], rows: int) -> int:
        """Run a kernel on this region a few steps at a time, each of which updates so many rows. The outcome is
        UNFINISHED only if it seems to cycle."""
        most = 40 * (len(self.lower) + 5)
        steps = min(most, max(5, _WORK_PER_CHECK // (self.size * (rows + 8) + 1)))
        for _ in range(most // steps):
            self.budget.check()
            if (outcome := method(steps)) != Outcome.UNFINISHED:
                break
        return outcome

    def bound_variables(self) -> bool:
        """Make every range in ``box`` finite, if the region can be shown to be bounded.

        Each missing end gets a bound b + leak * M, where M is the largest size of any variable. If every leak is
        below 1, then M itself is bounded.
        """
        missing = [
            (j, sign)
            for sign, ends in zip((1, -1), self.box.T, strict=True)
            for j in np.flatnonzero(np.isinf(ends)).tolist()
        ]
        if not missing:
            return True
        found = []
        for j, sign in missing:
            if self.least_of_column(j, sign) != Outcome.OPTIMAL:
                return False
            found.append((self.simplex.bound(), self.simplex.leak))
        leak = max(leak for _, leak in found)
        reach = 2 * max([abs(end) for end, _ in found] + np.abs(self.box[np.isfinite(self.box)]).tolist())
        if not (leak < 0.25 and reach < 1e60):
            return False
        for (j, sign), (end, leak) in zip(missing, found, strict=True):
            self.box[j, int(sign < 0)] = sign * less_leak(end, leak, reach)
        return True

    def least(self, cost: Floats) -> float:
        """A lower bound of a linear form on the region, after ``bound_variables``."""
        self.minimize(cost)
        return self._safe_bound()

    def range_of(self, slopes: Floats, shift: float) -> tuple[float, float]:
        """The range of an affine form on the region, after ``bound_variables``."""
        low, high = self.least(slopes), -self.least(-slopes)
        # The shift has met two roundings as data, and then come two sums.
        below, above = (rounding_error(4, abs(end) + abs(shift)) for end in (low, high))
        return float(low + shift - below), float(high + shift + above)

    def inner_point(self) -> Floats:
        """A point away from every side that is not tight throughout."""
        stated = np.column_stack([self.lower, self.upper])
        width = self.upper - self.lower
        room = np.minimum(width, np.concatenate([self.scale, np.abs(self.matrix) @ self.scale]))
        for share in (0.3, 0.03, 0.001):
            with self.within(stated + share * room[:, None] * [1, -1]):
                if self.minimize(np.zeros(self.size)) == Outcome.OPTIMAL:
                    return np.array(self.simplex.values()[: self.size])
        vertices: list[list[float]] = []
        for side in np.flatnonzero(np.isfinite(stated.ravel()) & (width > 0).repeat(2)).tolist():
            if (
                not vertices
                or abs(np.mean([v[side >> 1] for v in vertices]) - stated.flat[side]) < 1e-9 * room[side >> 1]
            ):
                self.least_of_column(side >> 1, 1 if side & 1 else -1)
                vertices.append(self.simplex.values())
        self.minimize(np.zeros(self.size))
        return np.mean([*vertices, self.simplex.values()], axis=0)[: self.size]

    def scattered(self, count: int) -> Floats:
        """Points spread evenly over the box."""
        low, high = self.box.T
        return (
            low
            + (high - low) * np.modf(np.outer(np.arange(1, count + 1), np.sqrt(np.arange(2, self.size + 2) * 1.618)))[0]
        )

    def column_ranges(self) -> Floats:
        """Finite ranges of all columns, after ``bound_variables``."""
        rows = np.array(as_forms(self.matrix, self.lower[self.size :], self.upper[self.size :]).ranges(self.box))
        ranges = np.vstack([self.box, rows.reshape(-1, 2)])
        ranges[:, 0], ranges[:, 1] = np.maximum(ranges[:, 0], self.lower), np.minimum(ranges[:, 1], self.upper)
        return ranges

    def tightened(self, ranges: Floats) -> tuple[Floats, list[Floats]]:
        """The ranges of the columns over the points within all of them, crossed if there is none, and the vertices
        that were met in finding that."""
        tight, reached, vertices = ranges.copy(), np.zeros(ranges.shape, bool), list[Floats]()
        wide = np.flatnonzero(ranges[:, 1] - ranges[:, 0] > 1e-12 * np.abs(ranges).max(axis=1))
        with self.within(ranges):
            for side, sign in enumerate((1, -1) if len(self.matrix) else ()):
                for k in wide[~reached[wide, side]]:
                    if reached[k, side]:
                        continue
                    if self.least_of_column(k, sign) == Outcome.INFEASIBLE and self.simplex.is_empty():
                        return np.full(ranges.shape, [1.0, -1.0]), vertices
                    tight[k, side] = sign * max(sign * ranges[k, side], self._safe_bound())
                    vertices.append(np.array(self.simplex.values()))
                    reached |= vertices[-1][:, None] == ranges
        return tight, vertices

    @contextmanager
    def within(self, ranges: Floats) -> Iterator[None]:
        """Keep the simplex to these ranges of the columns for a while."""
        self.simplex.set_bounds(*ranges.T.copy())
        try:
            yield
        finally:
            self.simplex.set_bounds(self.lower, self.upper)

    def _safe_bound(self) -> float:
        bound, leak = self.simplex.bound(), self.simplex.leak
        return less_leak(bound, leak, np.abs(self.box).max()) if leak else bound

    def least_of_column(self, column: int, sign: int) -> int:
        cost = np.zeros(len(self.lower))
        cost[column] = sign
        return self.minimize(cost)

    def _propagated(self) -> Floats:
        box: Sequence[float] = np.column_stack([self.lower, self.upper])[: self.size].ravel().tolist()
        if len(self.matrix):
            rows = as_forms(self.matrix, self.lower[self.size :], self.upper[self.size :])
            for _ in range(3):
                box = rows.contracted(box) or box
        return np.array(box).reshape(-1, 2)

    def _scale(self) -> Floats:
        """A typical size for each variable: that which balances the matrix, or its range where that is less."""
        size = np.abs(self.matrix)
        sides = np.abs(np.column_stack([self.lower, self.upper])[self.size :])
        typical = np.where(sides < 1e15, sides, 0).max(axis=1, initial=0)
        typical = np.where(typical > 0, typical, size.max(axis=1, initial=0) + 1e-300)
        pressure = (size / typical[:, None]).max(axis=0, initial=0)
        width, stated = self.box[:, 1] - self.box[:, 0], (self.upper - self.lower)[: self.size]
        scale = np.where(pressure > 0, np.minimum(1e3 / np.maximum(pressure, 1e-100), width), width)
        scale = np.where(np.isfinite(width) | (pressure == 0), scale, scale / 1e3)
        # The rows may have pinned a variable down to rounding errors, which say nothing of its size.
        known = np.column_stack([self.box, np.where(width < 1e-12 * stated, stated, 0)])
        reach = np.abs(np.where(np.isfinite(known), known, 0)).max(axis=1, initial=0)
        return np.where((scale > 1e-9 * reach) & (scale < 1e100), scale, np.where(reach > 0, reach, 1.0))
