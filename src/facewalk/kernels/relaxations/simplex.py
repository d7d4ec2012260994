"""The simplex method in floats on a dense tableau, and bounds from it that hold in spite of rounding.

Columns are the n variables and then the values of the m rows, each between bounds. ``table`` gives the basic columns
in terms of the nonbasic ones, and its last row, ``slope``, does the same for the cost. ``scale`` is a column's typical
size, against which tolerances are set.

Nothing the method finds is trusted. For any weights y on the rows, cost . v = sum(y[i] * row i) + r . x with an r that
can be computed, and each term is least at one of its bounds (Neumaier and Shcherbina). The allowance for rounding also
covers a matrix and a cost that are themselves within two roundings of the true ones.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.interval import least, most
from cython.cimports.facewalk.kernels.intervals.rounding import safe_minimum
from cython.cimports.facewalk.kernels.memory import doubles, floats, load, packed, zeros
from cython.cimports.facewalk.kernels.relaxations.dense import add_multiple, exchange, inner
from cython.cimports.facewalk.kernels.relaxations.simplex import Outcome, Place
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memcpy, memset

__all__ = ["Outcome", "Place", "Simplex"]

_FEASIBLE = cython.declare(cython.double, 1e-10)
_PIVOT = cython.declare(cython.double, 1e-9)
_FLAT = cython.declare(cython.double, 1e-11)


class Simplex:
    def __init__(self, matrix: Any, lower: Any, upper: Any, scale: Any):
        """``matrix`` is a contiguous array with a row for each row, and ``scale`` has an entry for each variable."""
        self.memory: list[Any] = []
        self.n = len(scale)
        self.m = len(lower) - self.n
        n: cython.Py_ssize_t = self.n
        size = n + self.m
        self.matrix = doubles(self.memory, matrix, self.m * n)
        self.lower = doubles(self.memory, lower, size)
        self.upper = doubles(self.memory, upper, size)
        self.table = cython.cast(cython.p_double, zeros(self.memory, (self.m + 1) * n + 8 * size, 8))
        self.slope = self.table + self.m * n
        self.scale = self.slope + n
        self.cost = self.scale + size
        self.value = self.cost + size
        self.reduced = self.value + size
        self.work = self.reduced + size
        self.nonbasic = cython.cast(cython.p_int, zeros(self.memory, size, cython.sizeof(cython.int)))
        self.basic = self.nonbasic + n
        self.place = cython.cast(cython.p_char, zeros(self.memory, 2 * size, 1))
        self.pivots = self.age = self.culprit = self.direction = 0
        self.leak = 0.0
        load(self.scale, scale, n)
        self.reset()

    def set_bounds(self, lower: Any, upper: Any) -> None:
        load(self.lower, lower, self.n + self.m)
        load(self.upper, upper, self.n + self.m)

    def minimize(self, cost: Any, steps: cython.int) -> int:
        """Start from the last basis. ``cost`` is on the variables, or on all columns. UNFINISHED can be resumed."""
        memset(self.cost, 0, (self.n + self.m) * 8)
        load(self.cost, cost, self.n if len(cost) == self.n else self.n + self.m)
        return self.solve(steps)

    def bound(self) -> float:
        """The last cost is at least this, less ``leak`` times the largest size of a variable that lacks a bound."""
        return self.safe_bound(self.cost, self.slope)

    def is_empty(self) -> bool:
        """After INFEASIBLE, whether that is proved."""
        return self.proves_empty()

    def values(self) -> list[float]:
        return floats(self.value, self.n + self.m)

    def places(self) -> bytes:
        """The Place of each column."""
        return packed(self.place, self.n + self.m)

    def slopes(self) -> list[tuple[int, float]]:
        """Each nonbasic column with its reduced cost."""
        return [(self.nonbasic[j], self.slope[j]) for j in range(self.n)]

    def obstacle(self) -> tuple[int, int]:
        """The basic column that can't rise (1) or fall (-1) to its bound, or the nonbasic one that has no end."""
        return self.culprit, self.direction

    def start_from(self, places: bytes) -> None:
        if len(places) != self.n + self.m:
            raise ValueError("expected a place for each column")
        self.adopt(places)

    def reset(self) -> cython.void:
        """Make every row basic."""
        n = self.n
        memcpy(self.table, self.matrix, cython.cast(cython.size_t, self.m) * n * 8)
        for j in range(n):
            self.nonbasic[j] = j
            if self.place[j] == Place.BASIC:
                self.place[j] = Place.LOWER
        for i in range(self.m):
            largest: cython.double = 0
            for j in range(n):
                largest = most(largest, fabs(self.matrix[i * n + j]) * self.scale[j])
            self.basic[i], self.place[n + i], self.scale[n + i] = n + i, Place.BASIC, largest or 1.0
        self.age = 0

    def adopt(self, places: cython.p_const_char) -> cython.void:
        """Pivot to another basis, as far as that is safe."""
        n = self.n
        for q in range(n):
            k = self.nonbasic[q]
            if places[k] != Place.BASIC:
                self.place[k] = places[k]
                continue
            best: cython.int = -1
            largest = 10 * _PIVOT / self.scale[k]
            for i in range(self.m):
                if places[self.basic[i]] != Place.BASIC:
                    size = fabs(self.table[i * n + q]) / self.scale[self.basic[i]]
                    if size > largest:
                        best, largest = i, size
            if best >= 0:
                self.pivot(best, q)
                self.place[self.nonbasic[q]] = places[self.nonbasic[q]]

    def refresh(self) -> cython.void:
        """Compute the tableau anew, after the matrix has changed or errors have had time to grow."""
        wanted = self.place + self.n + self.m
        memcpy(wanted, self.place, self.n + self.m)
        self.reset()
        self.adopt(wanted)
        self.age = 0

    def pivot(self, p: cython.int, q: cython.int) -> cython.void:
        exchange(self.table, self.m + 1, self.n, p, q)
        self.basic[p], self.nonbasic[q] = self.nonbasic[q], self.basic[p]
        self.place[self.basic[p]] = Place.BASIC
        self.pivots += 1
        self.age += 1

    def price(self) -> cython.void:
        n = self.n
        for j in range(n):
            self.slope[j] = self.cost[self.nonbasic[j]]
        for i in range(self.m):
            if self.cost[self.basic[i]] != 0:
                add_multiple(self.slope, self.cost[self.basic[i]], self.table + i * n, n)

    def settle(self) -> cython.bint:
        """Put the nonbasic columns in their places and compute the others. Whether those are within bounds."""
        n = self.n
        for j in range(n):
            k = self.nonbasic[j]
            low, high = self.lower[k], self.upper[k]
            if self.place[k] == Place.BETWEEN and low < self.value[k] < high:
                pass
            elif high < INFINITY and (
                self.place[k] == Place.UPPER
                or low == -INFINITY
                or (self.place[k] == Place.BETWEEN and self.value[k] >= high)
            ):
                self.place[k], self.value[k] = Place.UPPER, high
            elif low > -INFINITY:
                self.place[k], self.value[k] = Place.LOWER, low
            else:
                self.place[k], self.value[k] = Place.BETWEEN, 0
            self.work[j] = self.value[k]
        feasible: cython.bint = True
        for i in range(self.m):
            k = self.basic[i]
            self.value[k] = inner(self.table + i * n, self.work, n)
            feasible &= most(self.lower[k] - self.value[k], self.value[k] - self.upper[k]) <= _FEASIBLE * self.scale[k]
        return feasible

    def move(self, q: cython.int, step: cython.double) -> cython.void:
        self.value[self.nonbasic[q]] += step
        for i in range(self.m):
            self.value[self.basic[i]] += step * self.table[i * self.n + q]

    def solve(self, steps: cython.int) -> cython.int:
        """From an infeasible basis, the dual method runs first, on slopes bent to have the right signs."""
        if self.age > 200 + 4 * self.m:
            self.refresh()
        self.price()
        if not self.settle():
            size = _largest_term(self.cost, self.scale, self.n + self.m)
            for j in range(self.n):
                k = self.nonbasic[j]
                if self.slope[j] * self.scale[k] > _FLAT * size and self.lower[k] > -INFINITY:
                    self.place[k] = Place.LOWER
                elif self.slope[j] * self.scale[k] < -_FLAT * size and self.upper[k] < INFINITY:
                    self.place[k] = Place.UPPER
                # Distinct small slopes break ties, so that the method doesn't cycle.
                nudge = 1e-9 * size / self.scale[k] * (1 + (k * 37 % 101) / 101.0)
                if self.place[k] == Place.BETWEEN:
                    self.slope[j] = 0
                elif self.place[k] == Place.LOWER:
                    self.slope[j] = most(self.slope[j], 0) + nudge
                else:
                    self.slope[j] = least(self.slope[j], 0) - nudge
            self.settle()
            outcome = self.dual(steps)
            self.price()
            if outcome != Outcome.OPTIMAL:
                return outcome
        return self.primal(steps)

    def dual(self, steps: cython.int) -> cython.int:
        for _ in range(steps):
            p = self.leaving_row()
            if p < 0:
                return Outcome.OPTIMAL
            k = self.basic[p]
            rising: cython.bint = self.value[k] < self.lower[k]
            target = self.lower[k] if rising else self.upper[k]
            q = self.entering_column(p, 1 if rising else -1, fabs(target - self.value[k]))
            if q < 0:
                self.culprit, self.direction = k, 1 if rising else -1
                return Outcome.INFEASIBLE
            self.move(q, (target - self.value[k]) / self.table[p * self.n + q])
            self.pivot(p, q)
            self.value[k], self.place[k] = target, Place.LOWER if rising else Place.UPPER
        return Outcome.UNFINISHED

    def leaving_row(self) -> cython.int:
        """The row that is violated most for its length: steepest edge."""
        n = self.n
        best: cython.int = -1
        largest: cython.double = 0
        for j in range(n):
            k = self.nonbasic[j]
            self.work[j] = self.scale[k] * self.scale[k] if self.lower[k] < self.upper[k] else 0
        for i in range(self.m):
            k = self.basic[i]
            excess = most(self.lower[k] - self.value[k], self.value[k] - self.upper[k])
            if excess > _FEASIBLE * self.scale[k] and excess * excess > largest * self.scale[k] * self.scale[k]:
                row = self.table + i * n
                for j in range(n):
                    self.reduced[j] = row[j] * row[j]
                score = excess * excess / (self.scale[k] * self.scale[k] + inner(self.reduced, self.work, n))
                if score > largest:
                    best, largest = i, score
        return best

    def entering_column(self, p: cython.int, sign: cython.double, shortfall: cython.double) -> cython.int:
        """The dual ratio test. Columns that can cross their whole range without mending the row do so."""
        n = self.n
        row, ratio, loose = self.table + p * n, self.work, self.work + n
        candidates = cython.cast(cython.p_int, self.reduced)
        count: cython.int = 0
        smallest = _PIVOT * self.scale[self.basic[p]]
        for j in range(n):
            k = self.nonbasic[j]
            if fabs(row[j]) * self.scale[k] > smallest and self.lower[k] < self.upper[k]:
                rises: cython.bint = sign * row[j] > 0
                if self.place[k] != Place.UPPER if rises else self.place[k] != Place.LOWER:
                    ratio[count] = most(self.slope[j] if rises else -self.slope[j], 0) / fabs(row[j])
                    loose[count] = fabs(row[j]) * self.scale[k]
                    candidates[count] = j
                    count += 1
        while count:
            first: cython.int = 0
            for c in range(1, count):
                if ratio[c] < ratio[first]:
                    first = c
            reach = ratio[first] * (1 + 1e-7)
            for c in range(count):
                if ratio[c] <= reach and loose[c] > loose[first]:
                    first = c
            q = candidates[first]
            k = self.nonbasic[q]
            rises = sign * row[q] > 0
            step = (self.upper[k] if rises else self.lower[k]) - self.value[k]
            shortfall -= fabs(step * row[q])
            if shortfall <= _FEASIBLE * self.scale[self.basic[p]]:
                return q
            self.move(q, step)
            self.place[k] = Place.UPPER if rises else Place.LOWER
            count -= 1
            ratio[first], loose[first], candidates[first] = ratio[count], loose[count], candidates[count]
        return -1

    def primal(self, steps: cython.int) -> cython.int:
        n = self.n
        flat = _FLAT * _largest_term(self.cost, self.scale, n + self.m)
        stalls: cython.int = 0
        step = cython.declare(cython.double)
        for taken in range(steps):
            q: cython.int = -1
            largest: cython.double = 0
            for j in range(n):
                k = self.nonbasic[j]
                gain = fabs(self.slope[j]) * self.scale[k]
                blocked: cython.bint = (
                    self.place[k] == Place.LOWER if self.slope[j] > 0 else self.place[k] == Place.UPPER
                )
                if gain > flat and not blocked and self.lower[k] < self.upper[k]:
                    # A long stall is broken by an order that keeps changing.
                    score = gain if stalls < 20 else 1 + (k * 7919 + taken * taken * 31) % 1009
                    if score > largest:
                        q, largest = j, score
            if q < 0:
                return Outcome.OPTIMAL
            k = self.nonbasic[q]
            sign = -1.0 if self.slope[q] > 0 else 1.0
            step = self.upper[k] - self.value[k] if sign > 0 else self.value[k] - self.lower[k]
            p = self.blocking_row(self.table + q, n, sign * self.scale[k], cython.address(step))
            if step == INFINITY:
                self.culprit, self.direction = k, 1 if sign > 0 else -1
                return Outcome.UNBOUNDED
            stalls = 0 if step > _FEASIBLE * self.scale[k] else stalls + 1
            self.move(q, sign * step)
            if p >= 0:
                k, sign = self.basic[p], sign * self.table[p * n + q]
                self.pivot(p, q)
            self.value[k], self.place[k] = (self.upper[k], Place.UPPER) if sign > 0 else (self.lower[k], Place.LOWER)
        return Outcome.UNFINISHED

    def blocking_row(
        self, rates: cython.p_const_double, stride: cython.int, sign: cython.double, step: cython.p_double
    ) -> cython.int:
        """Harris's ratio test, which shortens ``step``, or gives -1. The size of ``sign`` is that of a typical step."""
        reach = step[0]
        for i in range(self.m):
            k, rate = self.basic[i], rates[i * stride] * sign
            if fabs(rate) > _PIVOT * self.scale[k]:
                room = self.upper[k] - self.value[k] if rate > 0 else self.value[k] - self.lower[k]
                reach = least(reach, (most(room, 0) + 0.1 * _FEASIBLE * self.scale[k]) / fabs(rates[i * stride]))
        if reach >= step[0]:
            return -1
        best: cython.int = -1
        largest = _PIVOT
        for i in range(self.m):
            k, rate = self.basic[i], rates[i * stride] * sign
            if fabs(rate) > largest * self.scale[k]:
                room = self.upper[k] - self.value[k] if rate > 0 else self.value[k] - self.lower[k]
                if room <= reach * fabs(rates[i * stride]):
                    best, largest, step[0] = i, fabs(rate) / self.scale[k], most(room, 0) / fabs(rates[i * stride])
        return best

    def safe_bound(self, cost: cython.p_const_double, slope: cython.p_const_double) -> cython.double:
        """The cost is at least the result, plus |reduced[k]| times each column's distance from its cheaper bound."""
        n, m, reduced, size = self.n, self.m, self.reduced, self.work
        memset(reduced + n, 0, m * 8)
        for j in range(n):
            k = self.nonbasic[j]
            if k >= n and fabs(self.lower[k] if slope[j] > 0 else self.upper[k]) < INFINITY:
                reduced[k] = slope[j]
            reduced[j], size[j] = cost[j], fabs(cost[j])
        total: cython.double = 0
        bulk: cython.double = 0
        for i in range(m):
            k = n + i
            if reduced[k] != 0 or cost[k] != 0:
                row, weight = self.matrix + i * n, fabs(cost[k]) + fabs(reduced[k])
                add_multiple(reduced, cost[k] - reduced[k], row, n)
                for j in range(n):
                    size[j] += weight * fabs(row[j])
            if reduced[k] != 0:
                term = reduced[k] * (self.lower[k] if reduced[k] > 0 else self.upper[k])
                total, bulk = total + term, bulk + fabs(term)
        return safe_minimum(n, m, total, bulk, reduced, size, self.lower, self.upper, cython.address(self.leak))

    def proves_empty(self) -> cython.bint:
        """Bound the culprit by its own row of the tableau, and compare that with the bound it can't reach."""
        n, k = self.n, self.culprit
        cost, slope = self.work + 2 * (n + self.m), self.work + 3 * (n + self.m)
        memset(cost, 0, (n + self.m) * 8)
        memset(slope, 0, n * 8)
        cost[k] = -self.direction
        for i in range(self.m):
            if self.basic[i] == k:
                add_multiple(slope, cost[k], self.table + i * n, n)
        limit = -self.lower[k] if self.direction > 0 else self.upper[k]
        return self.safe_bound(cost, slope) > limit and self.leak == 0


@cython.cfunc
@cython.exceptval(check=False)
def _largest_term(cost: cython.p_double, scale: cython.p_double, count: cython.int) -> cython.double:
    largest: cython.double = 0
    for k in range(count):
        largest = most(largest, fabs(cost[k]) * scale[k])
    return largest or 1.0
