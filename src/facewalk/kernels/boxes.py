"""Subdivide a box in the coordinates of one face, discarding parts that hold no stationary point worth having.

A minimum inside the face is stationary there, and the face's boundary is searched separately. So a box goes if

    outside     it misses a row, or f is undefined on it;
    too high    a lower bound of f on it, of order zero or two, reaches the cutoff;
    sloping     a partial derivative has one sign throughout;
    concave     a second partial derivative is negative throughout;
    Newton      an interval Newton step on the gradient leaves nothing of it.

The infimum over an unbounded face need not be stationary. Cut the region at |x| <= M, for an M beyond every bounded
box: the minimum of what is left is stationary, or lies in an unbounded box and is held by the cut. A slope discards
an unbounded box only if going downhill moves no variable towards the cut.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.code import Shape
from cython.cimports.facewalk.kernels.forms import Forms
from cython.cimports.facewalk.kernels.interval import (
    down,
    interval,
    intervals,
    iv,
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
    mul_up,
    up,
)
from cython.cimports.facewalk.kernels.memory import floats, load, packed, zeros
from cython.cimports.facewalk.kernels.tape import Tape
from cython.cimports.libc.math import INFINITY, fabs, log2
from cython.cimports.libc.string import memcpy

_DEPTH = cython.declare(cython.int, 256)
# No box is split beyond these sizes.
_FARTHEST = cython.declare(cython.double, 1e100)
_SMALLEST = cython.declare(cython.double, 1e-60)


@cython.final
@cython.cclass
class FaceBoxes:
    """``rows`` are the region's columns, variables first. With ``every``, maxima and saddles are kept too."""

    memory: list[Any]
    tape: Tape
    rows: Forms
    variables: cython.int
    d: cython.int
    every: cython.bint
    stationary_only: cython.bint
    resolution: cython.double
    cutoff: cython.double
    gap: cython.double
    floor: cython.double
    bound: cython.double
    best_value: cython.double
    best: cython.p_double
    bounds: cython.p_double
    spread: cython.p_double
    inverse: cython.p_double
    stack: intervals
    centre: intervals
    slope: intervals
    centre_slope: intervals
    before: intervals
    centre_value: interval
    unique: cython.bint

    def __init__(self, tape: Tape, rows: Forms, variables: int, stationary_only: bool = True, every: bool = False):
        self.memory = []
        self.tape, self.rows, self.variables = tape, rows, variables
        self.stationary_only, self.every = stationary_only, every
        self.resolution = 1e-9 if every else 4e-16
        self.d = d = tape.dimension
        self.best = cython.cast(cython.p_double, zeros(self.memory, 2 * d * (d + 1) + _DEPTH + 1, 8))
        self.spread = self.best + d
        self.inverse = self.spread + d
        self.bounds = self.inverse + 2 * d * d
        self.centre = cython.cast(intervals, zeros(self.memory, d * (_DEPTH + 5), cython.sizeof(interval)))
        self.slope = self.centre + d
        self.centre_slope = self.slope + d
        self.before = self.centre_slope + d
        self.stack = self.before + d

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
            depth -= 1
            top = self.stack + depth * d
            self.bound = self.bounds[depth]
            if not self._examine(top):
                continue
            self.bounds[depth] = self.bounds[depth + 1] = self.bound
            if self._has_shrunk(top):
                depth += 1
            elif self._split(top, top + d):
                depth += 2
            else:
                stuck.append((self.bound, packed(top, size)))
        unfinished = [(self.bounds[k], packed(self.stack + k * d, size)) for k in range(depth)]
        return unfinished, stuck, self.floor, floats(self.best, d) if self.best_value < INFINITY else None, taken

    def isolates(self, box: Any) -> bool:
        """Whether an interval Newton step proves that the box holds exactly one stationary point."""
        load(cython.cast(cython.p_double, self.stack), box, 2 * self.d)
        self.cutoff, self.bound, self.best_value, self.unique = INFINITY, -INFINITY, -INFINITY, False
        return self.rows.holds(self.stack) and self._examine(self.stack) and self.unique

    @cython.cfunc
    def _examine(self, box: intervals) -> cython.bint:
        """Raise the box's bound and shrink it. False if it can go."""
        tape = self.tape
        if self._too_high(self.bound) or not self.rows.contract(box):
            return False
        memcpy(self.before, box, self.d * cython.sizeof(interval))
        shape = tape.evaluate(box)
        if shape == Shape.UNDEFINED or self._too_high(tape.value[tape.code.root].lo):
            return False
        finite: cython.bint = True
        for i in range(self.d):
            finite &= iv_is_finite(box[i])
            self.spread[i] = INFINITY
        if shape == Shape.DEFINED:
            tape.differentiate()
            if self.stationary_only and self._slopes(box, finite):
                return False
        if shape != Shape.DEFINED or not finite:
            return self._examine_without_derivatives(box)
        memcpy(self.slope, tape.gradient, self.d * cython.sizeof(interval))
        tape.differentiate_twice()
        for i in range(self.d):
            self.spread[i] = (box[i].hi - box[i].lo) * iv_mag(self.slope[i]) if box[i].lo < box[i].hi else 0
            if self.stationary_only and not self.every and tape.hessian[i * self.d + i].hi < 0:
                return False
        if not self._visit_centre(box):
            return True
        tape.differentiate()
        memcpy(self.centre_slope, tape.gradient, self.d * cython.sizeof(interval))
        if self._too_high(self._taylor_bound(box)):
            return False
        return not self.stationary_only or self._newton(box)

    @cython.cfunc
    def _examine_without_derivatives(self, box: intervals) -> cython.bint:
        if self.cutoff < INFINITY:
            self.floor = least(self.floor, self.cutoff)
        if not self.tape.contract(box, self.cutoff):
            return False
        self._visit_centre(box)
        return True

    @cython.cfunc
    def _too_high(self, bound: cython.double) -> cython.bint:
        self.bound = most(self.bound, bound)
        if self.bound < self.cutoff:
            return False
        self.floor = least(self.floor, self.bound)
        return True

    @cython.cfunc
    def _slopes(self, box: intervals, finite: cython.bint) -> cython.bint:
        for i in range(self.d):
            slope = self.tape.gradient[i]
            if not iv_has_zero(slope) and (finite or self.every or self._leads_inwards(box, i, slope.lo < 0)):
                return True
        return False

    @cython.cfunc
    def _leads_inwards(self, box: intervals, i: cython.int, rising: cython.bint) -> cython.bint:
        """Whether moving coordinate i takes no variable further towards an infinite end of its range."""
        rows = self.rows
        for row in range(self.variables):
            for k in range(rows.start[row], rows.start[row + 1]):
                if rows.index[k] == i:
                    reach = iv_meet(rows.value(row, box), rows.limit[row])
                    move = rows.coefficient[k] if rising else iv_neg(rows.coefficient[k])
                    if (reach.hi == INFINITY and move.hi > 0) or (reach.lo == -INFINITY and move.lo < 0):
                        return False
        return True

    @cython.cfunc
    def _visit_centre(self, box: intervals) -> cython.bint:
        """Evaluate at the centre, and keep it if it is the best point. Whether Taylor's formula holds around it."""
        tape = self.tape
        for i in range(self.d):
            self.centre[i] = iv_point(_dividing_point(box[i]))
        if tape.evaluate(self.centre) != Shape.DEFINED:
            return False
        self.centre_value = tape.value[tape.code.root]
        value = self.centre_value.hi
        improved = value - self.gap * most(1, fabs(value))
        if improved < self.cutoff and value < self.best_value and not self.every and self.rows.holds(self.centre):
            self.best_value, self.cutoff = value, improved
            for i in range(self.d):
                self.best[i] = self.centre[i].lo
        return not tape.clipped

    @cython.cfunc
    def _taylor_bound(self, box: intervals) -> cython.double:
        """The better of the mean value form and a separable quadratic below the second-order form."""
        d, hessian = self.d, self.tape.hessian
        linear = self.centre_value
        quadratic = self.centre_value.lo
        for i in range(d):
            step = iv_sub(box[i], self.centre[i])
            linear = iv_add(linear, iv_mul(self.slope[i], step))
            radius = iv_mag(step)
            if radius == 0:
                continue
            # With u = step / radius in [-1, 1], |u_i u_j| <= (u_i^2 + u_j^2) / 2 moves all coupling to the diagonal.
            coupling: cython.double = 0
            for j in range(d):
                if j != i:
                    reach = iv_mag(iv_sub(box[j], self.centre[j]))
                    coupling = up(coupling + mul_up(iv_mag(hessian[i * d + j]), reach))
            curve = iv_scale(iv_sub(iv_scale(hessian[i * d + i], radius), iv(0, coupling)), radius).lo
            quadratic = down(quadratic + _least_of_parabola(mul_up(iv_mag(self.centre_slope[i]), radius), curve))
        return most(linear.lo, quadratic)

    @cython.cfunc
    def _newton(self, box: intervals) -> cython.bint:
        """One preconditioned Gauss-Seidel sweep on gradient = 0. False if the box has no solution."""
        d, hessian = self.d, self.tape.hessian
        if not _invert_middle(hessian, self.inverse, d):
            return True
        inside: cython.bint = True
        for i in range(d):
            weights = self.inverse + i * 2 * d + d
            rest = iv_point(0)
            diagonal = iv_point(0)
            for j in range(d):
                entry = iv_point(0)
                for k in range(d):
                    entry = iv_add(entry, iv_scale(hessian[k * d + j], weights[k]))
                rest = iv_add(rest, iv_scale(self.centre_slope[j], weights[j]))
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

    @cython.cfunc
    def _has_shrunk(self, box: intervals) -> cython.bint:
        """Whether contraction did so well that it should be repeated before splitting."""
        share: cython.double = 1
        for i in range(self.d):
            if self._can_split(self.before[i]) and iv_is_finite(box[i]):
                share *= (box[i].hi - box[i].lo) / (self.before[i].hi - self.before[i].lo)
        return share < 0.3

    @cython.cfunc
    def _can_split(self, side: interval) -> cython.bint:
        if not iv_is_finite(side):
            return side.lo < _FARTHEST and side.hi > -_FARTHEST
        return side.hi - side.lo > most(self.resolution * most(iv_mag(side), self.every), _SMALLEST)

    @cython.cfunc
    def _split(self, box: intervals, other: intervals) -> cython.bint:
        """Halve the side along which f varies most, or the widest where that is not known."""
        known: cython.bint = not self.every
        for i in range(self.d):
            known &= self.spread[i] < INFINITY
        chosen: cython.int = -1
        largest: cython.double = -1
        for i in range(self.d):
            score = self.spread[i] if known else _breadth(box[i])
            if not self._can_split(box[i]):
                if not iv_is_finite(box[i]):
                    return False
            elif score > largest:
                chosen, largest = i, score
        if chosen < 0 or self._only_rounding_is_left(box, chosen, known):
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
    def _only_rounding_is_left(self, box: intervals, chosen: cython.int, known: cython.bint) -> cython.bint:
        """Whether a side that can't be split accounts for far more of the variation than the chosen one."""
        for i in range(self.d):
            if known and not self._can_split(box[i]) and self.spread[i] > 8 * self.spread[chosen]:
                return True
        return False


@cython.cfunc
def _dividing_point(side: interval) -> cython.double:
    if iv_is_finite(side):
        return iv_mid(side)
    if side.lo < 0 < side.hi:
        return 0
    near = most(side.lo, -side.hi)
    far = most(1, 4 * near) if near < 1e4 else least(near * near**0.5, 1e300)
    return most(far, side.lo) if side.hi == INFINITY else least(-far, side.hi)


@cython.cfunc
def _breadth(side: interval) -> cython.double:
    """A width that is comparable between near and far, bounded and unbounded sides."""
    if iv_is_finite(side):
        return (side.hi - side.lo) / (1 + iv_mag(side))
    return 2 / (1 + log2(1 + most(0, most(side.lo, -side.hi))) / 8)


@cython.cfunc
def _least_of_parabola(slope: cython.double, curve: cython.double) -> cython.double:
    """A lower bound of -slope*u + curve*u^2/2 for u in [0, 1]."""
    if slope == INFINITY or curve == -INFINITY:
        return -INFINITY
    if curve > slope:
        return -iv_div(iv_square(iv_point(slope)), iv_scale(iv_point(curve), 2)).hi
    return iv_sub(iv_scale(iv_point(curve), 0.5), iv_point(slope)).lo


@cython.cfunc
def _invert_middle(matrix: intervals, work: cython.p_double, d: cython.int) -> cython.bint:
    """Gauss-Jordan on [midpoint | identity], leaving an approximate inverse in the right half."""
    width = 2 * d
    for i in range(d):
        for j in range(d):
            if not iv_is_finite(matrix[i * d + j]):
                return False
            work[i * width + j] = iv_mid(matrix[i * d + j])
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
