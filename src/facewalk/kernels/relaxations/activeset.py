"""A local minimum of a quadratic over the region of a ``Simplex``, in floats, by an active-set method.

The nonbasic columns are the coordinates. Those that are *loose* move together, keeping f stationary along them; f is
strictly convex on them, and ``factor`` is the Cholesky factor there. One more column at a time moves downhill, until
it is stationary too or a bound stops it. If f is not convex along the move, only a bound can.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.interval import most
from cython.cimports.facewalk.kernels.memory import load, zeros
from cython.cimports.facewalk.kernels.relaxations.dense import add_multiple, inner
from cython.cimports.facewalk.kernels.relaxations.simplex import Outcome, Place, Simplex
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.libc.string import memset

_FLAT = cython.declare(cython.double, 1e-12)


class ActiveSet:
    def __init__(self, lp: Simplex):
        self.memory: list[Any] = []
        self.lp, self.n, self.count = lp, lp.n, 0
        n: cython.Py_ssize_t = lp.n
        self.hessian = cython.cast(cython.p_double, zeros(self.memory, 3 * n * n + 5 * n + lp.m, 8))
        self.curvature = self.hessian + n * n
        self.factor = self.curvature + n * n
        self.linear = self.factor + n * n
        self.origin = self.linear + n
        self.step = self.origin + n
        self.spare = self.step + n
        self.rates = self.spare + 2 * n
        self.loose = cython.cast(cython.p_int, zeros(self.memory, n, cython.sizeof(cython.int)))
        self.is_loose = cython.cast(cython.p_char, zeros(self.memory, n, 1))

    def set_objective(self, hessian: Any, linear: Any, origin: Any = None) -> None:
        """f is ``linear . s + s' hessian s / 2``, where s is x less the origin."""
        load(self.origin, [0.0] * self.n if origin is None else origin, self.n)
        load(self.hessian, hessian, self.n * self.n)
        load(self.linear, linear, self.n)

    def move_to(self, x: Any) -> bool:
        """Go to a point, keeping the basis. False if it is not feasible."""
        lp, n = self.lp, self.n
        load(self.spare, x, n)
        self.seeking = False
        for j in range(n):
            k = lp.nonbasic[j]
            lp.value[k] = self.spare[k] if k < n else inner(lp.matrix + (k - n) * n, self.spare, n)
            lp.place[k] = Place.BETWEEN
            if lp.value[k] - lp.lower[k] < 1e-14 * lp.scale[k]:
                lp.place[k] = Place.LOWER
            elif lp.upper[k] - lp.value[k] < 1e-14 * lp.scale[k]:
                lp.place[k] = Place.UPPER
        return lp.settle()

    def loose_columns(self) -> list[int]:
        """The nonbasic columns along which f is stationary and strictly convex."""
        return [self.lp.nonbasic[self.loose[s]] for s in range(self.count)]

    def minimize(self, steps: cython.int) -> int:
        """Descend from the simplex's point, made feasible first if it isn't. UNFINISHED can be resumed."""
        return self.descend(steps)

    def descend(self, steps: cython.int) -> cython.int:
        lp = self.lp
        if lp.age > 100 + 2 * lp.m:
            lp.refresh()
        # A resumed search for a feasible point keeps its cost, or it might never end.
        if not self.seeking:
            self.take_gradient()
        if not lp.settle():
            outcome = lp.solve(4 * steps)
            self.seeking = outcome == Outcome.UNFINISHED
            if outcome in (Outcome.INFEASIBLE, Outcome.UNFINISHED):
                return outcome
        self.seeking = False
        self.reduce()
        self.stalls = 0
        polished: cython.bint = False
        for _ in range(steps):
            if self.count and not polished:
                outcome = self.advance(-1)
            elif (q := self.downhill_column()) >= 0:
                outcome = self.advance(q)
            else:
                return self.finish()
            if outcome == Outcome.UNBOUNDED:
                return outcome
            polished = outcome == Outcome.OPTIMAL
        return Outcome.UNFINISHED

    def finish(self) -> cython.int:
        """One more Newton step on a fresh gradient takes out the errors that the updates have gathered."""
        self.lp.settle()
        self.take_gradient()
        if self.count:
            self.advance(-1)
            self.take_gradient()
        return Outcome.OPTIMAL

    def take_gradient(self) -> cython.void:
        lp, n = self.lp, self.n
        self.noise = 0
        memset(lp.cost + n, 0, lp.m * 8)
        away = self.spare
        for j in range(n):
            away[j] = lp.value[j] - self.origin[j]
        for j in range(n):
            bend = inner(self.hessian + j * n, away, n)
            lp.cost[j] = self.linear[j] + bend
            size = fabs(self.linear[j]) + fabs(bend) + fabs(self.hessian[j * n + j] * away[j])
            self.noise = most(self.noise, size * lp.scale[j])
        lp.price()

    def reduce(self) -> cython.void:
        """The Hessian Z'HZ and the gradient in the nonbasic columns. Those between their bounds start loose."""
        lp, n = self.lp, self.n
        half = self.factor
        for i in range(n):
            row = half + i * n
            for j in range(n):
                row[j] = self.hessian[i * n + lp.nonbasic[j]] if lp.nonbasic[j] < n else 0
            for p in range(lp.m):
                if lp.basic[p] < n and self.hessian[i * n + lp.basic[p]] != 0:
                    add_multiple(row, self.hessian[i * n + lp.basic[p]], lp.table + p * n, n)
        memset(self.curvature, 0, cython.cast(cython.size_t, n) * n * 8)
        self.count = 0
        for j in range(n):
            row = self.curvature + j * n
            if lp.nonbasic[j] < n:
                add_multiple(row, 1, half + lp.nonbasic[j] * n, n)
            for p in range(lp.m):
                if lp.basic[p] < n and lp.table[p * n + j] != 0:
                    add_multiple(row, lp.table[p * n + j], half + lp.basic[p] * n, n)
            self.is_loose[j] = lp.place[lp.nonbasic[j]] == Place.BETWEEN
            self.loose[self.count] = j
            self.count += self.is_loose[j]
        self.take_gradient()
        self.refactor(0)

    def border(self, q: cython.int) -> cython.double:
        """Write the factor's next row for column q, and return the curvature that is left along it, or 0 if flat."""
        n, count = self.n, self.count
        row = self.factor + count * n
        for s in range(count):
            above = self.factor + s * n
            row[s] = (self.curvature[q * n + self.loose[s]] - inner(above, row, s)) / above[s]
        used = inner(row, row, count)
        left = self.curvature[q * n + q] - used
        scale = self.lp.scale[self.lp.nonbasic[q]]
        return left if left > 1e-11 * used and left * scale * scale > 1e-15 * self.noise else 0

    def loosen(self, q: cython.int, left: cython.double) -> cython.void:
        self.is_loose[q] = left > 0
        if left > 0:
            self.factor[self.count * self.n + self.count] = sqrt(left)
            self.loose[self.count] = q
            self.count += 1

    def refactor(self, first: cython.int) -> cython.void:
        """Factor from a position on, leaving out the columns that are no longer loose or add no curvature."""
        total, self.count = self.count, first
        for s in range(first, total):
            q = self.loose[s]
            if self.is_loose[q]:
                self.loosen(q, self.border(q))

    def downhill_column(self) -> cython.int:
        lp = self.lp
        best: cython.int = -1
        largest: cython.double = 0
        for j in range(self.n):
            k = lp.nonbasic[j]
            gain = fabs(lp.slope[j]) * lp.scale[k]
            blocked: cython.bint = lp.place[k] == Place.LOWER if lp.slope[j] > 0 else lp.place[k] == Place.UPPER
            if gain > _FLAT * self.noise and not (blocked or self.is_loose[j]) and lp.lower[k] < lp.upper[k]:
                score = gain if self.stalls < 20 else 1 + (k * 7919 + lp.pivots * lp.pivots % 10007) % 1009
                if score > largest:
                    best, largest = j, score
        return best

    def advance(self, q: cython.int) -> cython.int:
        """Move column q downhill, or for -1 take a Newton step. OPTIMAL if f is then stationary on the loose ones."""
        lp, n, count, step = self.lp, self.n, self.count, self.step
        s: cython.int
        length = cython.declare(cython.double, 1)
        left: cython.double = 0
        if q < 0:
            for s in range(count):
                step[s] = (-lp.slope[self.loose[s]] - inner(self.factor + s * n, step, s)) / self.factor[s * n + s]
        else:
            left = self.border(q)
            length = fabs(lp.slope[q]) / left if left > 0 else INFINITY
            self.loose[count], step[count] = q, -1 if lp.slope[q] > 0 else 1
            for s in range(count):
                step[s] = -step[count] * self.factor[count * n + s]
        for s in range(count - 1, -1, -1):
            step[s] /= self.factor[s * n + s]
            add_multiple(step, -step[s], self.factor + s * n, s)
        moving = count + 1 if q >= 0 else count
        stop: cython.int = -1
        speed: cython.double = 1e-300
        memset(self.spare, 0, n * 8)
        for s in range(moving):
            k = lp.nonbasic[self.loose[s]]
            self.spare[self.loose[s]], speed = step[s], most(speed, fabs(step[s]) / lp.scale[k])
            room = most(lp.upper[k] - lp.value[k] if step[s] > 0 else lp.value[k] - lp.lower[k], 0)
            if step[s] != 0 and room / fabs(step[s]) < length:
                stop, length = s, room / fabs(step[s])
        for i in range(lp.m):
            self.rates[i] = inner(lp.table + i * n, self.spare, n)
        p = lp.blocking_row(self.rates, 1, 1 / speed, cython.address(length))
        if length == INFINITY:
            return Outcome.UNBOUNDED
        self.stalls = 0 if length * speed > 1e-10 else self.stalls + 1
        self.move(moving, length)
        if p >= 0:
            self.exchange(p, moving)
            return Outcome.UNFINISHED
        if stop < 0:
            if q >= 0:
                self.loosen(q, left)
            return Outcome.OPTIMAL
        self.hold(self.loose[stop], step[stop] > 0)
        if stop < count:
            self.refactor(stop)
        return Outcome.OPTIMAL if q >= 0 else Outcome.UNFINISHED

    def move(self, moving: cython.int, length: cython.double) -> cython.void:
        lp = self.lp
        for s in range(moving if length > 0 else 0):
            j = self.loose[s]
            lp.value[lp.nonbasic[j]] += length * self.step[s]
            lp.place[lp.nonbasic[j]] = Place.BETWEEN
            add_multiple(lp.slope, length * self.step[s], self.curvature + j * self.n, self.n)
        for i in range(lp.m):
            lp.value[lp.basic[i]] += length * self.rates[i]

    def hold(self, j: cython.int, at_upper: cython.bint) -> cython.void:
        lp = self.lp
        k = lp.nonbasic[j]
        lp.value[k], lp.place[k] = (lp.upper[k], Place.UPPER) if at_upper else (lp.lower[k], Place.LOWER)
        self.is_loose[j] = False

    def exchange(self, p: cython.int, moving: cython.int) -> cython.void:
        """A basic column has reached a bound: swap it with the moving column that it depends on most."""
        lp, n, curvature = self.lp, self.n, self.curvature
        q = self.loose[0]
        row = lp.table + p * n
        for s in range(moving):
            j = self.loose[s]
            if fabs(row[j]) * lp.scale[lp.nonbasic[j]] > fabs(row[q]) * lp.scale[lp.nonbasic[q]]:
                q = j
        lp.pivot(p, q)
        self.hold(q, self.rates[p] > 0)
        # The old coordinate q is now row . y, so the Hessian changes by a matrix of rank two.
        change, cross = self.spare, self.spare + n
        for j in range(n):
            change[j] = row[j] - (j == q)
            cross[j] = curvature[q * n + j] + 0.5 * curvature[q * n + q] * change[j]
        for j in range(n):
            add_multiple(curvature + j * n, cross[j], change, n)
            add_multiple(curvature + j * n, change[j], cross, n)
        self.refactor(0)
