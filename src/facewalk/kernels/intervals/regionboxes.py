"""Subdivide a box over a whole region, boundary included.

The region is bounds on the coordinates, and rows. At a minimum no feasible move goes downhill, so where no row that
the box reaches is in the way of a coordinate,

    a slope of one sign pushes the coordinate to its own bound, which takes the search to that face;
    negative curvature pushes it to one of its bounds;
    away from its bounds the partial derivative vanishes, and an interval Newton step applies.

Where rows do cut the box, a linear program gives multipliers, and the second-order bound is taken of the Lagrangian.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.boxes import Boxes
from cython.cimports.facewalk.kernels.intervals.code import Shape
from cython.cimports.facewalk.kernels.intervals.forms import Forms
from cython.cimports.facewalk.kernels.intervals.interval import (
    down,
    interval,
    intervals,
    iv,
    iv_add,
    iv_has_zero,
    iv_mag,
    iv_meet,
    iv_mid,
    iv_point,
    iv_scale,
    iv_sub,
    least,
    most,
    mul_down,
    mul_up,
    up,
)
from cython.cimports.facewalk.kernels.intervals.residuals import Residuals
from cython.cimports.facewalk.kernels.intervals.rounding import next_above
from cython.cimports.facewalk.kernels.intervals.tape import Tape
from cython.cimports.facewalk.kernels.intervals.taylor import Taylor
from cython.cimports.facewalk.kernels.memory import doubles, zeros
from cython.cimports.facewalk.kernels.relaxations.simplex import Outcome, Simplex
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memcpy, memset

_FALL = cython.declare(cython.int, 1)
_RISE = cython.declare(cython.int, 2)


@cython.final
@cython.cclass
class RegionBoxes(Boxes):
    lp: Simplex
    taylor: Taylor
    residuals: Residuals
    local: cython.bint
    inner: intervals
    tilted: intervals
    blocked: cython.p_char
    radius: cython.p_double
    level: interval

    def __init__(self, tape: Tape, rows: Forms, reach: Forms, inner: Any = None, lp: Any = None, model: Any = None):
        """``inner`` are the coordinates' own bounds, rounded inwards; with None, only bounds discard a box. ``lp``
        holds the rows, and ``model`` is a Taylor for a polynomial, or Residuals for a sum of squares."""
        Boxes.__init__(self, tape, rows, reach)
        d = self.d
        self.lp, self.local = lp, inner is not None
        self.taylor = model if isinstance(model, Taylor) else None
        self.residuals = model if isinstance(model, Residuals) else None
        self.inner = cython.cast(intervals, doubles(self.memory, inner or [0.0] * (2 * d), 2 * d))
        self.tilted = cython.cast(intervals, zeros(self.memory, d * (d + 1), cython.sizeof(interval)))
        self.blocked = cython.cast(cython.p_char, zeros(self.memory, d, 1))
        self.radius = cython.cast(cython.p_double, zeros(self.memory, d, 8))

    @cython.cfunc
    @cython.exceptval(-1, check=False)
    def examine(self, box: intervals) -> cython.bint:
        tape = self.tape
        if self.too_high(self.bound) or not self.rows.contract(box):
            return False
        finite = self.is_bounded(box)
        cut = self._find_blocks(box)
        if self.taylor is not None and finite and self._expand_polynomial(box):
            if not self._follow_slopes(box, self.slope, True):
                return False
        else:
            shape = tape.evaluate(box)
            if shape == Shape.UNDEFINED or self.too_high(tape.value[tape.code.root].lo):
                return False
            if shape == Shape.DEFINED:
                tape.differentiate()
                if tape.indeterminate:
                    memset(self.blocked, _FALL | _RISE, self.d)
                if not self._follow_slopes(box, tape.gradient, finite):
                    return False
            if shape != Shape.DEFINED or not finite:
                return self.examine_without_derivatives(box)
            if self.has_shrunk(box) or not self.expand(self.before):
                return True
        if self.too_high(self.mean_value_bound(box)) or not self._tilt(box, cut):
            return False
        if not (self._bound_and_narrow(box) and self._require_stationary(box)):
            return False
        return self.residuals is None or not self.too_high(self._valley_bound(box, cut))

    @cython.cfunc
    def _valley_bound(self, box: intervals, cut: cython.bint) -> cython.double:
        """The same bound, of the function below the squares. Its curvature then says which side to split."""
        whole, residuals = self.tape, self.residuals
        if not self.centre_value.lo + residuals.aim(whole, box, self.centre, self.centre_slope) >= self.cutoff:
            return -INFINITY
        bound = -INFINITY
        # This tape's values are not those of f, so its centre must not be offered.
        self.tape, self.every = residuals.tape, True
        if self.tape.evaluate(self.before) == Shape.DEFINED:
            self.tape.differentiate()
            if self.expand(self.before):
                self.centre_value = iv_add(self.centre_value, residuals.offset)
                bound = self.parabola_bound(self.before, self.level, self.tilted) if self._tilt(box, cut) else INFINITY
                for i in range(self.d):
                    self.spread[i] = fabs(self.curve[i])
        self.tape, self.every = whole, False
        return bound

    @cython.cfunc
    @cython.exceptval(check=False)
    def _find_blocks(self, box: intervals) -> cython.bint:
        """Mark the ways in which rows that may be tight in the box stop each coordinate. Whether there is any."""
        rows = self.rows
        cut: cython.bint = False
        for i in range(self.d):
            self.blocked[i] = 0 if self.local else _FALL | _RISE
        for row in range(rows.count):
            value, limit = rows.value(row, box), rows.limit[row]
            low: cython.bint = limit.lo > -INFINITY and value.lo <= next_above(limit.lo)
            high: cython.bint = limit.hi < INFINITY and value.hi >= -next_above(-limit.hi)
            cut |= low or high
            for k in range(rows.start[row], rows.start[row + 1] if low or high else 0):
                a = rows.coefficient[k]
                if (low and a.hi > 0) or (high and a.lo < 0):
                    self.blocked[rows.index[k]] |= _FALL
                if (low and a.lo < 0) or (high and a.hi > 0):
                    self.blocked[rows.index[k]] |= _RISE
        return cut

    @cython.cfunc
    @cython.exceptval(check=False)
    def _follow_slopes(self, box: intervals, slope: intervals, finite: cython.bint) -> cython.bint:
        for i in range(self.d):
            rising: cython.bint = slope[i].hi < 0
            if iv_has_zero(slope[i]) or self.blocked[i] & (_RISE if rising else _FALL):
                continue
            if finite or self.leads_inwards(self.before, i, rising):
                box[i] = iv_meet(box[i], iv(self.inner[i].hi, INFINITY) if rising else iv(-INFINITY, self.inner[i].lo))
                if not (box[i].lo <= box[i].hi and box[i].lo < INFINITY and box[i].hi > -INFINITY):
                    return False
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _expand_polynomial(self, box: intervals) -> cython.bint:
        """As ``expand``, from the shifted coefficients. False if they overflow."""
        d, taylor, radius = self.d, self.taylor, self.radius
        for i in range(d):
            self.centre[i] = iv_point(iv_mid(box[i]))
            radius[i] = iv_mag(iv_sub(box[i], self.centre[i]))
        taylor.expand(self.centre, radius)
        if not taylor.error < 1e250:
            return False
        # Each of two derivatives multiplies a term, and its error, by at most the degree.
        error = taylor.error * (taylor.degree + 1) ** 2
        self.centre_value = iv(down(taylor.shifted[0] - error), up(taylor.shifted[0] + error))
        self.offer_centre()
        self.hessian = self.tilted + d
        for i in range(d):
            coupling: cython.double = 0
            for j in range(d):
                coupling += fabs(taylor.quadratic[i * d + j]) if j != i else 0
                spread = taylor.bend_spread[max(i, j) * d + min(i, j)] + error
                self.hessian[i * d + j] = _unscaled(taylor.quadratic[i * d + j], spread, radius[i] * radius[j])
            own = taylor.quadratic[i * d + i]
            self.curve[i] = own - coupling - taylor.beyond[i]
            variation = fabs(own) + coupling + taylor.slope_spread[i]
            self.centre_slope[i] = _unscaled(taylor.linear[i], error, radius[i])
            self.slope[i] = _unscaled(taylor.linear[i], variation + error, radius[i])
            self.spread[i] = fabs(own) + coupling + taylor.beyond[i] + 0.1 * fabs(taylor.linear[i])
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _tilt(self, box: intervals, cut: cython.bint) -> cython.bint:
        """The level and slope at the centre of f less the rows times their multipliers. False if the box is empty."""
        d, lp, rows = self.d, self.lp, self.rows
        self.level = self.centre_value
        memcpy(self.tilted, self.centre_slope, d * cython.sizeof(interval))
        if not cut or lp is None:
            return True
        for i in range(d):
            lp.lower[i], lp.upper[i] = box[i].lo, box[i].hi
            lp.cost[i] = iv_mid(self.centre_slope[i]) if iv_mag(self.centre_slope[i]) < 1e100 else 0
        outcome = lp.solve(20 + 4 * lp.m)
        if outcome != Outcome.OPTIMAL:
            return not (outcome == Outcome.INFEASIBLE and lp.proves_empty())
        for j in range(d):
            row, weight = lp.nonbasic[j] - d, lp.slope[j]
            if row < 0 or not 0 < fabs(weight) < INFINITY:
                continue
            limit = rows.limit[row].lo if weight > 0 else rows.limit[row].hi
            if fabs(limit) < INFINITY:
                self.level = iv_sub(self.level, iv_scale(iv_sub(rows.value(row, self.centre), iv_point(limit)), weight))
                for k in range(rows.start[row], rows.start[row + 1]):
                    i = rows.index[k]
                    self.tilted[i] = iv_sub(self.tilted[i], iv_scale(rows.coefficient[k], weight))
        if self.taken % 8 == 1 and not self.every:
            self._propose_vertex()
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _propose_vertex(self) -> cython.void:
        """Centres are seldom near a minimum on the boundary. This point is only nearly feasible: the cutoff stays."""
        tape = self.tape
        for i in range(self.d):
            tape.box[i] = iv_point(self.lp.value[i])
        if tape.evaluate(tape.box) == Shape.DEFINED:
            value = tape.value[tape.code.root].hi
            if value - 0.9 * self.gap * most(1, fabs(value)) < self.cutoff and value < self.best_value:
                self.best_value = value
                memcpy(self.best, self.lp.value, self.d * 8)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _bound_and_narrow(self, box: intervals) -> cython.bint:
        """Then cut off the uphill end of each side, where the slope alone uses up the room below the cutoff."""
        bound = self.parabola_bound(self.before, self.level, self.tilted)
        if self.too_high(bound):
            return False
        room = up(self.cutoff - bound)
        for i in range(self.d if room < INFINITY else 0):
            slope, step = self.tilted[i], iv_sub(self.before[i], self.centre[i])
            steep = least(fabs(slope.lo), fabs(slope.hi))
            # The parabola rises from its low end at least as fast as its tangent there.
            rate = down(steep - up(most(self.curve[i], 0) / iv_mag(step)))
            if iv_has_zero(slope) or not mul_down(rate, box[i].hi - box[i].lo) > room or rate == INFINITY:
                continue
            slack = up(room + mul_up(up(slope.hi - slope.lo), iv_mag(step)))
            reach = iv_add(iv(-iv_mag(step), -iv_mag(step)), iv(0, up(slack / rate)))
            box[i] = iv_meet(box[i], iv_add(self.centre[i], reach) if slope.lo > 0 else iv_sub(self.centre[i], reach))
            self.floor = least(self.floor, self.cutoff)
            if box[i].lo > box[i].hi:
                return False
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _require_stationary(self, box: intervals) -> cython.bint:
        d = self.d
        count: cython.int = 0
        for i in range(d):
            if self.blocked[i]:
                continue
            low: cython.bint = box[i].lo <= self.inner[i].lo
            high: cython.bint = box[i].hi >= self.inner[i].hi
            if self.hessian[i * d + i].hi < 0 and not (low and high):
                if not (low or high):
                    return False
                box[i] = iv_meet(box[i], iv(-INFINITY, self.inner[i].lo) if low else iv(self.inner[i].hi, INFINITY))
            elif not (low or high):
                self.chosen[count] = i
                count += 1
        return self.newton(box, count)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _unscaled(middle: cython.double, spread: cython.double, scale: cython.double) -> interval:
    """(middle ± spread) / scale, where the spread has room for a few more roundings."""
    if scale < 1e-40:
        return iv(-INFINITY, INFINITY)
    return iv((middle - spread) / scale, (middle + spread) / scale)
