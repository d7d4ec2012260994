"""Branch and bound on a sum of functions of one column each, by their convex envelopes.

For any prices g, f is the sum of f_k(t_k) - g_k t_k, each of which the curves bound, and of the linear function g . t,
which is about 0 and which the simplex bounds. At the relaxation's optimum only the basic columns are off their
envelopes (Shapley and Folkman), so the branching is on few terms. A part of a column's range goes if its own term there
uses up the room below the cutoff.

Columns that are alike in every way may be taken to be in falling order, since sorting them changes nothing.
A node is just its branches: triples of a column and the ends of its range.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.interval import (
    down,
    interval,
    intervals,
    iv,
    iv_meet,
    least,
    most,
    up,
)
from cython.cimports.facewalk.kernels.memory import doubles, floats, integers, packed, zeros
from cython.cimports.facewalk.kernels.relaxations.simplex import Outcome, Place, Simplex
from cython.cimports.facewalk.kernels.separable.curves import Curves
from cython.cimports.facewalk.kernels.separable.dual import PiecewiseDual
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memcpy

_DEPTH = cython.declare(cython.int, 100)
# Errors of this relative size are not worth finer cells. It only steers: no bound rests on it.
_NOISE = cython.declare(cython.double, 2e-14)
_ROUNDS = cython.declare(cython.int, 60)


@cython.final
@cython.cclass
class SeparableSearch:
    memory: list[Any]
    lp: Simplex
    curves: Curves
    dual: PiecewiseDual
    columns: cython.int
    # For each column, the next and the previous one that is alike, or -1.
    later: cython.p_int
    earlier: cython.p_int
    root: intervals
    stack: intervals
    # For each entry of the stack: its bound, the number of its branches, and the last of them.
    entries: cython.p_double
    path: cython.p_double
    lows: cython.p_double
    errors: cython.p_double
    flat: cython.p_double
    best: cython.p_double
    constant: interval
    bound: cython.double
    cutoff: cython.double
    gap: cython.double
    floor: cython.double
    best_value = cython.declare(cython.double, visibility="readonly")
    chosen: cython.int

    def __init__(self, lp: Simplex, curves: Curves, ranges: Any, constant: Any, later: Any, earlier: Any):
        self.memory = []
        self.lp, self.curves, self.dual = lp, curves, PiecewiseDual(lp, curves)
        columns = self.columns = lp.n + lp.m
        self.later, self.earlier = integers(self.memory, later), integers(self.memory, earlier)
        self.root = cython.cast(intervals, doubles(self.memory, ranges, 2 * columns))
        self.stack = cython.cast(intervals, zeros(self.memory, (_DEPTH + 1) * columns, cython.sizeof(interval)))
        self.lows = cython.cast(cython.p_double, zeros(self.memory, 4 * columns + 5 * (_DEPTH + 1), 8))
        self.errors, self.flat, self.best = self.lows + columns, self.lows + 2 * columns, self.lows + 3 * columns
        self.entries = self.lows + 4 * columns
        self.constant = iv(constant[0], constant[1])

    def dive(
        self, node: bytes, bound: cython.double, cutoff: cython.double, gap: cython.double, work: cython.double
    ) -> Any:
        """Work depth first from a node. Returns the open nodes with their bounds, the least bound of what was dropped,
        the number of nodes that could not be divided, the best point seen or None, and the number of nodes."""
        columns, entries = self.columns, self.entries
        owner: list[Any] = []
        level: cython.int = len(node) // 24
        deepest: cython.int = level + 4 * _DEPTH
        self.path = doubles(owner, node + bytes(24 * (deepest + 1 - level)), 3 * (deepest + 1))
        memcpy(self.stack, self.root, columns * cython.sizeof(interval))
        for i in range(level):
            if not 0 <= self.path[3 * i] < columns:
                raise ValueError("a branch names no column")
            self._branch(self.stack, self.path + 3 * i)
        self.cutoff, self.gap, self.floor, self.best_value = cutoff, gap, INFINITY, INFINITY
        entries[0], entries[1] = bound, level
        memcpy(entries + 2, self.path + 3 * max(level - 1, 0), 24)
        depth: cython.int = 1
        taken: cython.int = 0
        stuck: cython.int = 0
        work += self.curves.work
        while 0 < depth < _DEPTH and level < deepest - 1 and (self.curves.work < work or not taken):
            taken += 1
            depth -= 1
            box, entry = self.stack + depth * columns, entries + 5 * depth
            self.bound, level = entry[0], cython.cast(cython.int, entry[1])
            memcpy(self.path + 3 * max(level - 1, 0), entry + 2, 24)
            if not self._examine(box, work):
                continue
            if not level:
                memcpy(self.root, box, columns * cython.sizeof(interval))
            if self.chosen == -2:
                entry[0] = self.bound
                depth += 1
            elif self._split(box, entry, level):
                depth += 2
            else:
                self.floor = least(self.floor, self.bound)
                stuck += 1
        left = []
        for i in range(depth):
            level = cython.cast(cython.int, entries[5 * i + 1])
            left.append(
                (
                    entries[5 * i],
                    packed(self.path, 24 * (level - 1)) + packed(entries + 5 * i + 2, 24) if level else b"",
                )
            )
        return left, self.floor, stuck, floats(self.best, self.lp.n) if self.best_value < INFINITY else None, taken

    @cython.cfunc
    @cython.exceptval(-1, check=False)
    def _branch(self, box: intervals, branch: cython.p_double) -> cython.int:
        column = cython.cast(cython.int, branch[0])
        for side in range(2):
            k, end = column, branch[1 + side]
            while k >= 0 and fabs(end) < INFINITY:
                if box[k].lo < end < box[k].hi:
                    self.curves.cut(k, end)
                box[k] = iv_meet(box[k], iv(-INFINITY, end) if side else iv(end, INFINITY))
                k = self.later[k] if side else self.earlier[k]
        return 0

    @cython.cfunc
    @cython.exceptval(-1, check=False)
    def _examine(self, box: intervals, work: cython.double) -> cython.bint:
        """Solve the relaxation, on finer cells for as long as they matter. False if the node can go.

        ``chosen`` is then the column to branch on, -1 if there is none, or -2 if the work ran out first.
        """
        lp, curves = self.lp, self.curves
        for _ in range(_ROUNDS):
            if self._too_high(self.bound):
                return False
            for k in range(self.columns):
                if box[k].lo > box[k].hi:
                    return False
                curves.fit(k, box + k)
                if not curves.curve[k].size:
                    return False
                lp.lower[k], lp.upper[k] = box[k].lo, box[k].hi
            outcome = self.dual.solve(30 + min(lp.m, 300))
            if outcome == Outcome.INFEASIBLE:
                if lp.proves_empty():
                    return False
                self.dual.place_columns()
                self.dual.find_values()
            proved = self._lagrangian()
            if self._too_high(proved):
                return False
            error = self._weigh(outcome == Outcome.OPTIMAL)
            if self._too_high(proved):
                return False
            self._narrow(box, proved)
            if outcome != Outcome.UNFINISHED and not (error > 0 and self._refine(error)):
                return True
            if curves.work > work + 1e7:
                self.chosen = -2
                return True
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _too_high(self, bound: cython.double) -> cython.bint:
        self.bound = most(self.bound, bound)
        if self.bound >= self.cutoff:
            self.floor = least(self.floor, self.bound)
        return self.bound >= self.cutoff

    @cython.cfunc
    @cython.exceptval(check=False)
    def _lagrangian(self) -> cython.double:
        price = self.dual.price
        total = down(self.lp.safe_bound(price, self.flat) + self.constant.lo)
        if self.lp.leak != 0 or not total > -INFINITY:
            return -INFINITY
        for k in range(self.columns):
            self.lows[k] = self.curves.lowest(k, price[k])
            total = down(total + self.lows[k])
        return total

    @cython.cfunc
    @cython.exceptval(check=False)
    def _narrow(self, box: intervals, proved: cython.double) -> cython.void:
        room = up(self.cutoff - proved)
        if room < INFINITY:
            self.floor = least(self.floor, self.cutoff)
            for k in range(self.columns):
                if self.curves.curve[k].first < self.curves.curve[k].last:
                    self.curves.narrow(k, self.dual.price[k], up(self.lows[k] + room), box + k)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _weigh(self, is_feasible: cython.bint) -> cython.double:
        """Try the relaxation's point, and choose the term that is furthest above its envelope.

        Returns the error from which a term's cells are to be refined, or 0 if branching would gain more.
        """
        lp, curves = self.lp, self.curves
        value = self.constant.hi
        coarse: cython.double = 0
        bent: cython.double = 0
        largest: cython.double = 0
        count: cython.int = 0
        self.chosen = -1
        for k in range(self.columns):
            corner = curves.curve[k].hull + self.dual.corner[k]
            top, error = corner.top, corner.top - corner.low
            if lp.place[k] == Place.BASIC and lp.value[k] > corner.t and corner.slope < INFINITY:
                share = least((lp.value[k] - corner.t) / (corner[1].t - corner.t), 1)
                top = curves.value(k, least(lp.value[k], corner[1].t)).hi
                error += share * (corner[1].top - corner[1].low - error)
                hump = top - corner.low - share * (corner[1].low - corner.low) - (error if error < INFINITY else 0)
                if curves.curve[k].is_curved and hump > 0:
                    bent += least(hump, 1e100)
                    if hump > largest:
                        self.chosen, largest = k, hump
            self.errors[k] = least(error, 1 + fabs(self.bound)) if curves.curve[k].is_curved and error > 0 else 0
            value += top
            coarse += self.errors[k]
            count += self.errors[k] > _NOISE * fabs(top)
        tolerance = self.gap * most(1, fabs(self.bound))
        # The point is feasible only in floats. If it fails, the nodes dropped for it still count in the floor.
        if is_feasible and value - 0.9 * self.gap * most(1, fabs(value)) < self.cutoff and value < self.best_value:
            self.best_value, self.cutoff = value, value - 0.9 * self.gap * most(1, fabs(value))
            memcpy(self.best, lp.value, lp.n * 8)
        enough = most(0.2 * least(bent, self.cutoff - self.bound), 0.05 * tolerance + _NOISE * fabs(self.bound))
        return 0.3 * coarse / count if count and coarse > enough else 0

    @cython.cfunc
    @cython.exceptval(-1, check=False)
    def _refine(self, error: cython.double) -> cython.bint:
        refined: cython.bint = False
        for k in range(self.columns):
            if self.errors[k] >= error:
                corner = self.curves.curve[k].hull + self.dual.corner[k]
                cell, other = corner.cell, corner.cell
                if self.lp.place[k] == Place.BASIC and corner.slope < INFINITY:
                    other = corner[1].cell if corner[1].top - corner[1].low >= 0.5 * error else cell
                    cell = cell if corner.top - corner.low >= 0.5 * error else other
                refined |= self.curves.refine(k, other)
                if cell != other:
                    refined |= self.curves.refine(k, cell)
        return refined

    @cython.cfunc
    @cython.exceptval(-1, check=False)
    def _split(self, box: intervals, entry: cython.p_double, level: cython.int) -> cython.bint:
        """At a kink under the chosen term's chord, or else near the column's value, if possible between cells."""
        k = self.chosen
        if k < 0:
            return False
        self.curves.fit(k, box + k)
        curve, value = self.curves.curve + k, self.lp.value[k]
        place: cython.int = 0
        while place < curve.size - 2 and curve.hull[place + 1].t < value:
            place += 1
        if curve.size < 2:
            return False
        low, high = most(curve.hull[place].t, box[k].lo), least(curve.hull[place + 1].t, box[k].hi)
        width = high - low
        at = target = 0.7 * least(most(value, low), high) + 0.15 * (low + high)
        nearest = 0.15 * width
        for i in range(curve.hull[place].cell + 1, curve.hull[place + 1].cell + 1):
            end = curve.cells[i].a
            distance = fabs(end - target) - (width if curve.cells[i].is_singular else 0)
            if distance < nearest and low + 1e-9 * width < end < high - 1e-9 * width:
                at, nearest = end, distance
        if not low < at < high or not (self.curves.cut(k, at) or curve.cells[self.curves.locate(k, at)].a == at):
            return False
        memcpy(box + self.columns, box, self.columns * cython.sizeof(interval))
        for child in range(2):
            own = entry + 5 * child
            is_lower: cython.bint = (value - low < high - value) == child
            own[0], own[1], own[2] = self.bound, level + 1, k
            own[3], own[4] = -INFINITY if is_lower else at, at if is_lower else INFINITY
            self._branch(box + child * self.columns, own + 2)
        return True
