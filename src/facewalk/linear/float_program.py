"""A linear program in floats, which only proposes bases.

Rows and variables are scaled so that coefficients and typical values are near 1. When an exact check finds small
faults, the program is solved again with its origin at the exact point and the multipliers as its cost, both magnified
until the faults are plain to see (the iterative refinement of Gleixner, Steffy and Wolter).
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Protocol, TypeAlias

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from facewalk.base.budget import Budget
from facewalk.base.numbers import ZERO, nearest
from facewalk.kernels.relaxations.simplex import Outcome, Place, Simplex
from facewalk.linear.pivoting import Pivoting
from facewalk.linear.system import System

Floats: TypeAlias = NDArray[np.float64]
# The rows, columns and values of a matrix's entries, in the order of the rows.
Entries: TypeAlias = tuple[NDArray[np.intp], NDArray[np.intp], Floats]

_SMALL_TABLEAU = 150_000
_LARGEST_TABLEAU = 1_000_000
_WORK_PER_CHECK = 30_000_000
_FAR = 1e8
_STEEP = 1e5


class OutOfRange(Exception):
    """Floats can't hold the data."""


class Engine(Protocol):
    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> tuple[bytes, int | None] | None:
        """Go on from the last basis, with a cost and bounds for every column.

        Gives each column's Place, and if there seems to be no optimum, the column that shows it. None on failure.
        """


class DenseEngine:
    def __init__(self, entries: Entries, n: int, m: int, budget: Budget) -> None:
        matrix = np.zeros((m, n))
        matrix[entries[0], entries[1]] = entries[2]
        self._simplex = Simplex(matrix, np.zeros(n + m), np.zeros(n + m), [1.0] * n)
        self._budget, self._steps = budget, max(5, _WORK_PER_CHECK // (n * (m + 8) + 1))

    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> tuple[bytes, int | None] | None:
        simplex, left = self._simplex, 20 * len(cost) + 200
        simplex.set_bounds(lower, upper)
        while left > 0:
            self._budget.check()
            if (outcome := simplex.minimize(cost, min(left, self._steps))) != Outcome.UNFINISHED:
                return simplex.places(), None if outcome == Outcome.OPTIMAL else simplex.obstacle()[0]
            left -= self._steps
        return None


class FloatProgram:
    """``culprit`` is the column that seems to show that the last program has no optimum."""

    def __init__(self, system: System, budget: Budget) -> None:
        self._system, self._budget = system, budget
        n, m = system.size, len(system.rows)
        rows = np.array([i for i, row in enumerate(system.rows) for _ in row.terms], np.intp)
        columns = np.array([j for row in system.rows for j, _ in row.terms], np.intp)
        values = _floats([a for row in system.rows for _, a in row.terms])
        sizes = np.abs(values)
        if len(sizes) and not 1e-60 < sizes.min() <= sizes.max() < 1e60:
            raise OutOfRange
        self._units = _balanced((rows, columns, sizes), n, m)
        self._entries = rows, columns, values * self._units[columns] / self._units[n + rows]
        ends = self._scaled_ends(system.limits)
        stated = sorted([size for size in np.abs(ends).ravel().tolist() if 1e-60 < size < 1e60])
        typical = stated[len(stated) // 3] if stated else 1.0
        self._units *= typical
        self._ends = ends / typical
        self.culprit: int | None = None
        self.is_dense = n * m <= min(_SMALL_TABLEAU + 4 * len(values), _LARGEST_TABLEAU)
        self._engine: Engine = DenseEngine(self._entries, n, m, budget) if self.is_dense else self._sparse_engine()

    def use_sparse_engine(self) -> None:
        """It is slower to start, and copes better with hard numbers."""
        self._engine, self.is_dense = self._sparse_engine(), False

    def propose(self, cost: Sequence[fmpq]) -> dict[int, fmpq] | None:
        """The nonbasic columns with their values."""
        scaled = np.zeros(len(self._units))
        if largest := max(map(abs, cost), default=ZERO):
            scaled[: len(cost)] = _floats([a / largest for a in cost]) * self._units[: len(cost)]
            scaled /= np.abs(scaled).max()
        return self._solve(scaled, self._ends, 1e15)

    def refine(self, found: Pivoting) -> dict[int, fmpq] | None:
        limits, values = self._system.limits, found.values
        gaps: list[fmpq | None] = []
        for side, limit in enumerate(limits):
            self._budget.check()
            gaps.append(None if limit is None else limit - values[side >> 1])
        ends = self._scaled_ends(gaps)
        if (violation := max(ends[0].max(), -ends[1].min())) > 0:
            ends /= violation
        cost = np.zeros(len(self._units))
        cost[list(found.multipliers)] = list(map(nearest, found.multipliers.values()))
        cost *= self._units
        if size := np.abs(cost[found.restless] if found.restless else cost).max():
            cost = np.clip(cost / size, -_STEEP, _STEEP)
        if np.isnan(ends).any() or np.isnan(cost).any():
            return None
        return self._solve(cost, ends, _FAR if violation > 0 else 1e15)

    def _solve(self, cost: Floats, ends: Floats, far: float) -> dict[int, fmpq] | None:
        """Bounds that are far away would only drown the others, and are left out."""
        near = np.abs(ends) < far
        answer = self._engine.solve(cost, np.where(near[0], ends[0], -math.inf), np.where(near[1], ends[1], math.inf))
        if answer is None:
            return None
        places, self.culprit = answer
        limits, held, kept = self._system.limits, {}, near.tolist()
        basic, between, at_upper = int(Place.BASIC), int(Place.BETWEEN), int(Place.UPPER)
        for k, place in enumerate(places):
            if place != basic:
                if place != between and kept[place == at_upper][k]:
                    held[k] = limits[2 * k + (place == at_upper)]
                else:
                    low, high = limits[2 * k : 2 * k + 2]
                    held[k] = low if low is not None and low > 0 else high if high is not None and high < 0 else ZERO
        return held

    def _scaled_ends(self, limits: Sequence[fmpq | None]) -> Floats:
        lower = [-math.inf if b is None else nearest(b) for b in limits[::2]]
        upper = [math.inf if b is None else nearest(b) for b in limits[1::2]]
        return np.array([lower, upper]) / self._units

    def _sparse_engine(self) -> Engine:
        from facewalk.linear.highs import SparseEngine

        return SparseEngine(self._entries, self._system.size, len(self._system.rows), self._budget)


def _floats(values: Iterable[fmpq]) -> Floats:
    try:
        return np.array(list(map(float, values)))
    except OverflowError:
        raise OutOfRange from None


def _balanced(entries: Entries, n: int, m: int) -> Floats:
    """A unit for each column, in which coefficients are about 1 in the mean of their logarithms (Curtis and Reid), and
    each row's largest is 1."""
    rows, columns, sizes = entries
    units = np.ones(n + m)
    if not len(sizes):
        return units
    if sizes.max() > 100 * sizes.min():
        logs, shifts = np.log(sizes), np.zeros(n)
        across, down = np.maximum(np.bincount(rows, None, m), 1), np.maximum(np.bincount(columns, None, n), 1)
        for _ in range(40):
            means = np.bincount(rows, logs + shifts[columns], m) / across
            shifts, before = np.bincount(columns, means[rows] - logs, n) / down, shifts
            if np.abs(shifts - before).max() < 0.2:
                break
        units[:n] = np.exp(np.clip(shifts, -150, 150))
    largest = np.zeros(m)
    np.maximum.at(largest, rows, sizes * units[columns])
    units[n:] = np.where(largest > 0, largest, 1)
    return units
