"""The dual simplex method for a sum of convex piecewise-linear costs, one for each column (Fourer).

Every column has a price, and the prices times the columns add up to 0 wherever the rows hold. A nonbasic column sits at
the corner of its hull at which its price is a subgradient. One iteration changes the price of a basic column that is
not where its own price wants it, and passes as many corners as it takes to bring it there. All of it only proposes.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.memory import zeros
from cython.cimports.facewalk.kernels.relaxations.dense import add_multiple, inner
from cython.cimports.facewalk.kernels.relaxations.simplex import Outcome, Place, Simplex
from cython.cimports.facewalk.kernels.separable.curves import Curves
from cython.cimports.facewalk.kernels.separable.dual import Crossing, Crossings
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memset

_FEASIBLE = cython.declare(cython.double, 1e-12)
_PIVOT = cython.declare(cython.double, 1e-10)


class PiecewiseDual:
    """The tableau and the values are those of ``lp``."""

    def __init__(self, lp: Simplex, curves: Curves):
        self.memory: list[Any] = []
        self.lp, self.curves = lp, curves
        size = lp.n + lp.m
        self.price = cython.cast(cython.p_double, zeros(self.memory, size + 2 * lp.n + 1, 8))
        self.held, self.rate = self.price + size, self.price + size + lp.n
        self.corner = cython.cast(cython.p_int, zeros(self.memory, size + lp.n, cython.sizeof(cython.int)))
        self.moved = self.corner + size
        self.heap = cython.cast(Crossings, zeros(self.memory, lp.n + 1, cython.sizeof(Crossing)))

    def solve(self, steps: cython.int) -> cython.int:
        """From the last prices, with hulls that are up to date and not empty."""
        lp = self.lp
        if lp.age > 100 + 4 * lp.m:
            lp.refresh()
        self.place_columns()
        self.find_values()
        is_fresh: cython.bint = True
        for _ in range(steps):
            p = self.leaving_row()
            if p < 0 and is_fresh:
                return Outcome.OPTIMAL
            if p < 0:
                self.find_values()
            elif not self.step(p):
                return Outcome.INFEASIBLE
            is_fresh = p < 0
        return Outcome.UNFINISHED

    def place_columns(self) -> cython.void:
        lp, price, n = self.lp, self.price, self.lp.n
        memset(self.held, 0, n * 8)
        for i in range(lp.m):
            if not fabs(price[lp.basic[i]]) < 1e100:
                price[lp.basic[i]] = 0
            if price[lp.basic[i]] != 0:
                add_multiple(self.held, -price[lp.basic[i]], lp.table + i * n, n)
        for j in range(n):
            price[lp.nonbasic[j]] = self.held[j]
        for k in range(n + lp.m):
            hull, at = self.curves.curve[k].hull, min(self.corner[k], self.curves.curve[k].size - 1)
            # A price that rounding has taken a hair past a slope doesn't move its column.
            slack = 1e-13 * fabs(price[k]) if lp.place[k] != Place.BASIC else 0.0
            while hull[at].slope < price[k] - slack:
                at += 1
            while at and hull[at - 1].slope > price[k] + slack:
                at -= 1
            self.corner[k] = at

    def find_values(self) -> cython.void:
        lp = self.lp
        for j in range(lp.n):
            k = lp.nonbasic[j]
            lp.value[k] = self.held[j] = self.curves.curve[k].hull[self.corner[k]].t
        for i in range(lp.m):
            lp.value[lp.basic[i]] = inner(lp.table + i * lp.n, self.held, lp.n)
        self.curves.work += lp.n * (lp.m + 10)

    def excess(self, k: cython.int) -> cython.double:
        """How far a basic column is above the points at which its price is a subgradient. Moves to the nearest one."""
        hull, at, value = self.curves.curve[k].hull, self.corner[k], self.lp.value[k]
        while value > hull[at].t and hull[at].slope <= self.price[k]:
            if value <= hull[at + 1].t:
                self.corner[k] = at
                return 0
            at += 1
        while value < hull[at].t and at and hull[at - 1].slope >= self.price[k]:
            at -= 1
            if value >= hull[at].t:
                self.corner[k] = at
                return 0
        self.corner[k] = at
        return value - hull[at].t

    def leaving_row(self) -> cython.int:
        lp = self.lp
        best: cython.int = -1
        largest = _FEASIBLE
        for i in range(lp.m):
            k = lp.basic[i]
            share = fabs(self.excess(k)) / (lp.scale[k] + fabs(lp.value[k]))
            if share > largest:
                best, largest = i, share
        return best

    def crossing(self, k: cython.int, rate: cython.double) -> cython.double:
        hull, at = self.curves.curve[k].hull, self.corner[k]
        if rate > 0:
            return (hull[at].slope - self.price[k]) / rate
        return (hull[at - 1].slope - self.price[k]) / rate if at else INFINITY

    def step(self, p: cython.int) -> cython.bint:
        """False if the column of row p can't be brought into its range. Place n stands for that column itself."""
        lp, heap, rate, n = self.lp, self.heap, self.rate, self.lp.n
        own = lp.basic[p]
        short = self.excess(own)
        sign = 1.0 if short > 0 else -1.0
        short = fabs(short) - 0.5 * _FEASIBLE * (lp.scale[own] + fabs(lp.value[own]))
        count: cython.int = 0
        moved: cython.int = 0
        for j in range(n + 1):
            k = lp.nonbasic[j] if j < n else own
            rate[j] = -sign * lp.table[p * n + j] if j < n else sign
            if fabs(rate[j]) * lp.scale[k] > _PIVOT * lp.scale[own]:
                heap[count].step, heap[count].place = self.crossing(k, rate[j]), j
                count += heap[count].step < INFINITY
        for j in range(count // 2 - 1, -1, -1):
            _sift(heap, count, j)
        while count and heap[0].step < INFINITY:
            q = heap[0].place
            k = lp.nonbasic[q] if q < n else own
            hull = self.curves.curve[k].hull
            segment = self.corner[k] - (rate[q] < 0)
            short -= fabs(rate[q]) * (hull[segment + 1].t - hull[segment].t)
            if short <= 0:
                length = max(heap[0].step, 0.0)
                for j in range(n):
                    self.price[lp.nonbasic[j]] += length * rate[j]
                self.price[own] += length * sign
                self.price[k] = hull[segment].slope
                for j in range(moved):
                    k = lp.nonbasic[self.moved[j]]
                    lp.move(self.moved[j], self.curves.curve[k].hull[self.corner[k]].t - lp.value[k])
                self.curves.work += 30 * n + 4 * moved * lp.m
                if q < n:
                    target = self.curves.curve[own].hull[self.corner[own]].t
                    lp.move(q, (target - lp.value[own]) / lp.table[p * n + q])
                    lp.value[own] = target
                    lp.pivot(p, q)
                    lp.place[own] = Place.LOWER
                return True
            if q < n and hull[self.corner[k]].t == lp.value[k]:
                self.moved[moved] = q
                moved += 1
            self.corner[k] += 1 if rate[q] > 0 else -1
            heap[0].step = self.crossing(k, rate[q])
            _sift(heap, count, 0)
        lp.culprit, lp.direction = own, -1 if sign > 0 else 1
        return False


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _sift(heap: Crossings, count: cython.int, place: cython.int) -> cython.void:
    entry = heap[place]
    while 2 * place + 1 < count:
        child: cython.int = 2 * place + 1
        child += child + 1 < count and heap[child + 1].step < heap[child].step
        if entry.step <= heap[child].step:
            break
        heap[place], place = heap[child], child
    heap[place] = entry
