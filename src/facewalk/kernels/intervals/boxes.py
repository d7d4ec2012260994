"""Depth-first subdivision of a box, with the enclosures that its two uses share. A subclass says what can go.

Around the centre, f is enclosed by the mean value form and by a second-order form. With each step scaled to a u in
[-1, 1], |u_i u_j| <= (u_i^2 + u_j^2) / 2 moves all coupling to the diagonal, which leaves one parabola a coordinate.

The infimum over an unbounded region need not be stationary. Cut the region at |x| <= M, for an M beyond every bounded
box: the minimum of what is left is a local one, or lies in an unbounded box and is held by the cut. So a slope tells
against an unbounded box only if going downhill moves no variable towards the cut.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.code import Shape
from cython.cimports.facewalk.kernels.intervals.forms import Forms
from cython.cimports.facewalk.kernels.intervals.interval import (
    down,
    interval,
    intervals,
    iv_add,
    iv_div,
    iv_has_zero,
    iv_is_finite,
    iv_mag,
    iv_meet,
    iv_mid,
    iv_mul,
    iv_neg,
    iv_point,
    iv_scale,
    iv_square,
    iv_sub,
    least,
    most,
    mul_down,
    mul_up,
    up,
)
from cython.cimports.facewalk.kernels.intervals.tape import Tape
from cython.cimports.facewalk.kernels.memory import floats, load, packed, zeros
from cython.cimports.libc.math import INFINITY, fabs, log2
from cython.cimports.libc.string import memcpy

_DEPTH = cython.declare(cython.int, 256)
# No box is split beyond these sizes.
_FARTHEST = cython.declare(cython.double, 1e100)
_SMALLEST = cython.declare(cython.double, 1e-60)


class Boxes:
    """``rows`` limit the region, and ``reach`` gives the variables. With ``every``, no point is offered."""

    def __init__(self, tape: Tape, rows: Forms, reach: Forms, every: bool = False):
        self.memory: list[Any] = []
        self.tape, self.rows, self.reach, self.every = tape, rows, reach, every
        self.resolution = 1e-9 if every else 4e-16
        self.d = d = tape.dimension
        self.best = cython.cast(cython.p_double, zeros(self.memory, d * (2 * d + 3) + _DEPTH + 1, 8))
        self.spread, self.curve, self.inverse = self.best + d, self.best + 2 * d, self.best + 3 * d
        self.bounds = self.inverse + 2 * d * d
        self.chosen = cython.cast(cython.p_int, zeros(self.memory, d, cython.sizeof(cython.int)))
        self.centre = cython.cast(intervals, zeros(self.memory, d * (_DEPTH + 5), cython.sizeof(interval)))
        self.slope, self.centre_slope = self.centre + d, self.centre + 2 * d
        self.before, self.stack = self.centre + 3 * d, self.centre + 4 * d
        self.centre_value, self.hessian, self.unique, self.taken = iv_point(0), cython.NULL, False, 0

    def dive(self, box: Any, bound: cython.double, cutoff: cython.double, gap: cython.double, steps: cython.int) -> Any:
        """Work depth first on up to ``steps`` boxes.

        Returns the open boxes and those too small or far to split, as (bound, box); the least bound of what was
        discarded as too high; the best point seen below the cutoff, or None; and the number of steps taken.
        """
        d = self.d
        size = d * cython.sizeof(interval)
        load(cython.cast(cython.p_double, self.stack), box, 2 * d)
        self.bounds[0], self.cutoff, self.gap, self.floor, self.best_value = bound, cutoff, gap, INFINITY, INFINITY
        stuck: list[tuple[float, bytes]] = []
        depth: cython.int = 1
        taken: cython.int = 0
        while 0 < depth < _DEPTH and taken < steps and len(stuck) < 8:
            taken += 1
            self.taken += 1
            depth -= 1
            top = self.stack + depth * d
            self.bound = self.bounds[depth]
            if not self.examine(top):
                continue
            self.bounds[depth] = self.bounds[depth + 1] = self.bound
            if self.has_shrunk(top):
                depth += 1
            elif self.split(top, top + d):
                depth += 2
            else:
                stuck.append((self.bound, packed(top, size)))
        unfinished = [(self.bounds[k], packed(self.stack + k * d, size)) for k in range(depth)]
        return unfinished, stuck, self.floor, floats(self.best, d) if self.best_value < INFINITY else None, taken

    def examine(self, box: intervals) -> cython.bint:
        """Raise the box's bound and shrink it. False if it can go."""
        raise NotImplementedError

    def examine_without_derivatives(self, box: intervals) -> cython.bint:
        if self.cutoff < INFINITY:
            self.floor = least(self.floor, self.cutoff)
        if not self.tape.contract(box, self.cutoff):
            return False
        self.visit_centre(box)
        return True

    def too_high(self, bound: cython.double) -> cython.bint:
        self.bound = most(self.bound, bound)
        if self.bound < self.cutoff:
            return False
        self.floor = least(self.floor, self.bound)
        return True

    def is_bounded(self, box: intervals) -> cython.bint:
        """Also starts the record of the box as it was, and of how much f varies along each side."""
        memcpy(self.before, box, self.d * cython.sizeof(interval))
        finite: cython.bint = True
        for i in range(self.d):
            finite &= iv_is_finite(box[i])
            self.spread[i] = INFINITY
        return finite

    def leads_inwards(self, box: intervals, i: cython.int, rising: cython.bint) -> cython.bint:
        """Whether moving coordinate i takes no variable further towards an infinite end of its range."""
        rows = self.reach
        for row in range(rows.count):
            for k in range(rows.start[row], rows.start[row + 1]):
                if rows.index[k] == i:
                    reach = iv_meet(rows.value(row, box), rows.limit[row])
                    move = rows.coefficient[k] if rising else iv_neg(rows.coefficient[k])
                    if (reach.hi == INFINITY and move.hi > 0) or (reach.lo == -INFINITY and move.lo < 0):
                        return False
        return True

    def offer_centre(self) -> cython.void:
        value = self.centre_value.hi
        improved = value - self.gap * most(1, fabs(value))
        if improved < self.cutoff and value < self.best_value and not self.every and self.rows.holds(self.centre):
            self.best_value, self.cutoff = value, improved
            for i in range(self.d):
                self.best[i] = self.centre[i].lo

    def visit_centre(self, box: intervals) -> cython.bint:
        """Evaluate at the centre, and keep it if it is the best point. Whether Taylor's formula holds around it."""
        tape = self.tape
        for i in range(self.d):
            self.centre[i] = iv_point(_dividing_point(box[i]))
        if tape.evaluate(self.centre) != Shape.DEFINED:
            return False
        self.centre_value = tape.value[tape.code.root]
        self.offer_centre()
        return not tape.clipped

    def expand(self, box: intervals) -> cython.int:
        """After the tape's gradient: the Hessian, the centre and the parabolas. 0 if the centre is of no use."""
        tape, d = self.tape, self.d
        memcpy(self.slope, tape.gradient, d * cython.sizeof(interval))
        tape.differentiate_twice()
        self.hessian = tape.hessian
        for i in range(d):
            self.spread[i] = (box[i].hi - box[i].lo) * iv_mag(self.slope[i]) if box[i].lo < box[i].hi else 0
        if not self.visit_centre(box):
            return 0
        tape.differentiate()
        memcpy(self.centre_slope, tape.gradient, d * cython.sizeof(interval))
        radius = self.inverse
        for i in range(d):
            radius[i] = iv_mag(iv_sub(box[i], self.centre[i]))
        for i in range(d):
            coupling: cython.double = 0
            for j in range(d):
                if j != i:
                    coupling = up(coupling + mul_up(iv_mag(self.hessian[i * d + j]), radius[j]))
            self.curve[i] = mul_down(down(mul_down(self.hessian[i * d + i].lo, radius[i]) - coupling), radius[i])
        return 1

    def mean_value_bound(self, box: intervals) -> cython.double:
        total = self.centre_value
        for i in range(self.d):
            total = iv_add(total, iv_mul(self.slope[i], iv_sub(box[i], self.centre[i])))
        return total.lo

    def parabola_bound(self, box: intervals, level: interval, slope: intervals) -> cython.double:
        """A lower bound of a function with f's curvature, and with this level and slope at the centre."""
        total = level.lo
        for i in range(self.d):
            rise = mul_up(iv_mag(slope[i]), iv_mag(iv_sub(box[i], self.centre[i])))
            total = down(total + _least_of_parabola(rise, self.curve[i]))
        return total

    def newton(self, box: intervals, count: cython.int) -> cython.bint:
        """One preconditioned Gauss-Seidel sweep on the first ``count`` of the ``chosen`` coordinates, whose partial
        derivatives must vanish. False if the box has no solution."""
        d, hessian, chosen = self.d, self.hessian, self.chosen
        if not _invert_middle(hessian, d, chosen, count, self.inverse):
            return True
        inside: cython.bint = True
        for place in range(count):
            i, weights = chosen[place], self.inverse + place * 2 * count + count
            rest = iv_point(0)
            diagonal = iv_point(0)
            for k in range(count):
                rest = iv_add(rest, iv_scale(self.centre_slope[chosen[k]], weights[k]))
            for j in range(d):
                entry = iv_point(0)
                for k in range(count):
                    entry = iv_add(entry, iv_scale(hessian[chosen[k] * d + j], weights[k]))
                if j == i:
                    diagonal = entry
                else:
                    rest = iv_add(rest, iv_mul(entry, iv_sub(box[j], self.centre[j])))
            if iv_has_zero(diagonal):
                inside = False
                continue
            image = iv_sub(self.centre[i], iv_div(rest, diagonal))
            inside &= box[i].lo < image.lo and image.hi < box[i].hi
            box[i] = iv_meet(box[i], image)
            if box[i].lo > box[i].hi:
                return False
        self.unique = inside
        return True

    def has_shrunk(self, box: intervals) -> cython.bint:
        """Whether contraction did so well that it should be repeated before splitting."""
        share: cython.double = 1
        for i in range(self.d):
            if self.can_split(self.before[i]) and iv_is_finite(box[i]):
                share *= (box[i].hi - box[i].lo) / (self.before[i].hi - self.before[i].lo)
        return share < 0.3

    def can_split(self, side: interval) -> cython.bint:
        if not iv_is_finite(side):
            return side.lo < _FARTHEST and side.hi > -_FARTHEST
        return side.hi - side.lo > most(self.resolution * most(iv_mag(side), self.every), _SMALLEST)

    def split(self, box: intervals, other: intervals) -> cython.bint:
        """Halve the side along which f varies most, or the widest where that is not known."""
        known: cython.bint = not self.every
        for i in range(self.d):
            known &= self.spread[i] < INFINITY
        chosen: cython.int = -1
        largest: cython.double = -1
        # The variation along sides that only rounding is left of.
        stuck: cython.double = 0
        for i in range(self.d):
            score = self.spread[i] if known else _breadth(box[i])
            if not self.can_split(box[i]):
                if not iv_is_finite(box[i]):
                    return False
                stuck = most(stuck, score)
            elif score > largest:
                chosen, largest = i, score
        if chosen < 0 or (known and stuck > 8 * largest):
            return False
        memcpy(other, box, self.d * cython.sizeof(interval))
        middle = _dividing_point(box[chosen])
        # The half that is more likely to hold low values goes on top.
        if box[chosen].hi == INFINITY or (known and iv_mid(self.slope[chosen]) > 0):
            box[chosen].lo = other[chosen].hi = middle
        else:
            box[chosen].hi = other[chosen].lo = middle
        return True


@cython.cfunc
@cython.exceptval(check=False)
def _dividing_point(side: interval) -> cython.double:
    if iv_is_finite(side):
        return iv_mid(side)
    if side.lo < 0 < side.hi:
        return 0
    near = most(side.lo, -side.hi)
    far = most(1, 4 * near) if near < 1e4 else least(near * near**0.5, 1e300)
    return most(far, side.lo) if side.hi == INFINITY else least(-far, side.hi)


@cython.cfunc
@cython.exceptval(check=False)
def _breadth(side: interval) -> cython.double:
    """A width that is comparable between near and far, bounded and unbounded sides."""
    if iv_is_finite(side):
        return (side.hi - side.lo) / (1 + iv_mag(side))
    return 6 / (2 + log2(1 + most(0, most(side.lo, -side.hi)))) ** 1.5


@cython.cfunc
@cython.exceptval(check=False)
def _least_of_parabola(slope: cython.double, curve: cython.double) -> cython.double:
    """A lower bound of -slope*u + curve*u^2/2 for u in [0, 1]."""
    if slope == INFINITY or curve == -INFINITY:
        return -INFINITY
    if curve > slope:
        return -iv_div(iv_square(iv_point(slope)), iv_scale(iv_point(curve), 2)).hi
    return iv_sub(iv_scale(iv_point(curve), 0.5), iv_point(slope)).lo


@cython.cfunc
@cython.exceptval(check=False)
def _invert_middle(
    matrix: intervals, stride: cython.int, chosen: cython.p_int, d: cython.int, work: cython.p_double
) -> cython.bint:
    """Gauss-Jordan on [midpoint of the chosen part | identity], leaving an approximate inverse in the right half."""
    width = 2 * d
    for i in range(d):
        for j in range(d):
            if not iv_is_finite(matrix[chosen[i] * stride + chosen[j]]):
                return False
            work[i * width + j] = iv_mid(matrix[chosen[i] * stride + chosen[j]])
            work[i * width + d + j] = i == j
    for k in range(d):
        lead = k
        for i in range(k + 1, d):
            if fabs(work[i * width + k]) > fabs(work[lead * width + k]):
                lead = i
        pivot = work[lead * width + k]
        for j in range(width):
            entry = work[lead * width + j] / pivot
            work[lead * width + j] = work[k * width + j]
            work[k * width + j] = entry
        for i in range(d):
            factor = work[i * width + k] if i != k else 0.0
            for j in range(width):
                work[i * width + j] -= factor * work[k * width + j]
    total: cython.double = 0
    for i in range(d * width):
        total += fabs(work[i])
    return total < INFINITY
