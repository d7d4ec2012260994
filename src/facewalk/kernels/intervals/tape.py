"""Enclose a function, its gradient and its Hessian over a box.

The gradient is found in reverse mode. The Hessian is the sum, over the nonlinear instructions v(a, b), of
df/dv times the second derivatives of v times the outer products of the gradients of a and b.

``evaluate`` returns a Shape. DEFINED means that f is defined on the whole box (as far as the forms are within their
limits), and that the derivatives hold there. DOUBTFUL means that the value encloses f wherever that is defined, and
that the derivatives are not to be used. UNDEFINED means that f has no value anywhere in the box.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.code import Code, Op, Shape
from cython.cimports.facewalk.kernels.intervals.forms import Forms
from cython.cimports.facewalk.kernels.intervals.interval import (
    interval,
    intervals,
    iv,
    iv_add,
    iv_div,
    iv_entire,
    iv_has_zero,
    iv_is_finite,
    iv_is_zero,
    iv_max,
    iv_meet,
    iv_mid,
    iv_min,
    iv_mul,
    iv_neg,
    iv_point,
    iv_scale,
    iv_square,
    iv_sub,
)
from cython.cimports.facewalk.kernels.memory import floats, load, packed, zeros
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memset


@cython.cfunc
def _intervals(owner: list[Any], count: cython.Py_ssize_t) -> intervals:
    return cython.cast(intervals, zeros(owner, count, cython.sizeof(interval)))


@cython.cfunc
def _middles(source: intervals, count: cython.Py_ssize_t) -> bytes:
    """An unbounded interval gives its infinite end, or NaN if it has two."""
    owner: list[Any] = []
    middles = cython.cast(cython.p_double, zeros(owner, count, 8))
    for i in range(count):
        middles[i] = 0.5 * source[i].lo + 0.5 * source[i].hi
    return packed(middles, 8 * count)


class Tape:
    """``code`` with its affine forms written in one set of coordinates."""

    def __init__(self, code: Code, forms: Forms):
        self.memory: list[Any] = []
        self.code = code
        self.forms = forms
        self.dimension = forms.dimension
        self.clipped = self.indeterminate = False
        # Whether a slot is the same throughout the coordinates' space.
        self.fixed = cython.cast(cython.p_char, zeros(self.memory, code.size, 1))
        self.value = _intervals(self.memory, code.size)
        self.adjoint = _intervals(self.memory, code.size)
        self.by_left = _intervals(self.memory, code.size)
        self.by_right = _intervals(self.memory, code.size)
        self.scratch = _intervals(self.memory, code.size + self.dimension)
        self.box = _intervals(self.memory, self.dimension)
        self.gradient = _intervals(self.memory, self.dimension)
        self.tangent = cython.NULL
        self.hessian = cython.NULL

    def enclose(self, box: Any, order: cython.int = 0) -> tuple[int, list[float]]:
        """The shape, and flat pairs of ends: of the value, the gradient or the Hessian, for order 0, 1 or 2."""
        d = self.dimension
        load(cython.cast(cython.p_double, self.box), box, 2 * d)
        shape = self.evaluate(self.box)
        if order == 0 or shape != Shape.DEFINED:
            return shape, [self.value[self.code.root].lo, self.value[self.code.root].hi]
        self.differentiate()
        if order == 1:
            # A finite gradient in which an unbounded slope met a 0, as of sqrt(x*y) at the origin, is no tangent.
            misleading: cython.bint = self.indeterminate
            for s in range(self.code.size):
                misleading |= not (self.fixed[s] or iv_is_finite(self.adjoint[s]))
            for j in range(d):
                misleading &= iv_is_finite(self.gradient[j])
            ends = floats(cython.cast(cython.p_double, self.gradient), 2 * d)
            return shape, [-INFINITY, INFINITY] * d if misleading else ends
        self.differentiate_twice()
        return shape, floats(cython.cast(cython.p_double, self.hessian), 2 * d * d)

    def ranges(self, box: Any, ceiling: cython.double) -> list[tuple[float, float]] | None:
        """The enclosure of every slot where f is defined and not above the ceiling. None if it is so nowhere."""
        load(cython.cast(cython.p_double, self.box), box, 2 * self.dimension)
        for _ in range(3 if ceiling < INFINITY else 1):
            if self.evaluate(self.box) == Shape.UNDEFINED or (
                ceiling < INFINITY and not self.contract(self.box, ceiling)
            ):
                return None
        return [(self.value[s].lo, self.value[s].hi) for s in range(self.code.size)]

    def at(self, point: Any, order: cython.int = 0) -> tuple[float, bytes, bytes]:
        """Estimates of the value, gradient and Hessian, up to ``order``. The value is inf if it is in doubt."""
        d = self.dimension
        coordinates = cython.cast(cython.p_double, self.scratch)
        load(coordinates, point, d)
        for i in range(d):
            self.box[i] = iv_point(coordinates[i])
        if self.evaluate(self.box) != Shape.DEFINED or not iv_is_finite(self.value[self.code.root]):
            return INFINITY, b"", b""
        if order >= 1:
            self.differentiate()
        if order >= 2:
            self.differentiate_twice()
        gradient = _middles(self.gradient, d if order >= 1 else 0)
        return iv_mid(self.value[self.code.root]), gradient, _middles(self.hessian, d * d if order >= 2 else 0)

    def evaluate(self, box: intervals) -> cython.int:
        code, value = self.code, self.value
        shape: cython.int = Shape.DEFINED
        self.clipped = False
        for s in range(code.size):
            op, a, b = code.op[s], code.left[s], code.right[s]
            if op == Op.FORM:
                whole = self.forms.value(a, box)
                value[s] = iv_meet(whole, self.forms.limit[a])
                self.clipped |= value[s].lo != whole.lo or value[s].hi != whole.hi
                self.fixed[s] = self.forms.start[a] == self.forms.start[a + 1]
                if value[s].lo > value[s].hi:
                    return Shape.UNDEFINED
            elif op == Op.MULTIPLY:
                value[s] = iv_mul(value[a], value[b])
                self.fixed[s] = (self.fixed[a] and (self.fixed[b] or iv_is_zero(value[a]))) or (
                    self.fixed[b] and iv_is_zero(value[b])
                )
            elif op == Op.SUM:
                total = iv_point(0)
                fixed: cython.char = 1
                for k in range(code.first[s], code.last[s]):
                    total = iv_add(total, iv_mul(code.weight[k], value[code.item[k]]))
                    fixed &= self.fixed[code.item[k]]
                value[s], self.fixed[s] = total, fixed
            elif op == Op.CONSTANT:
                value[s], self.fixed[s] = code.parameter[s], 1
            elif op in (Op.MIN, Op.MAX):
                value[s] = iv_min(value[a], value[b]) if op == Op.MIN else iv_max(value[a], value[b])
                self.fixed[s] = self.fixed[a] and self.fixed[b]
            else:
                value[s], self.fixed[s] = code.unary(s, value[a]), self.fixed[a]
                kept = self.forms.limit[code.left[a]] if code.op[a] == Op.FORM else iv_entire()
                shape = max(shape, code.shape(s, value[a], value[s], value[a] if self.fixed[a] else kept))
                if shape == Shape.UNDEFINED:
                    break
        return shape

    def differentiate(self) -> cython.void:
        """The gradient, after ``evaluate``. It is ``indeterminate`` where an unbounded slope may meet a factor 0: it
        then holds inside the box, but says nothing of a step out of it."""
        self.indeterminate = False
        code, value, adjoint = self.code, self.value, self.adjoint
        memset(adjoint, 0, code.size * cython.sizeof(interval))
        memset(self.gradient, 0, self.dimension * cython.sizeof(interval))
        adjoint[code.root] = iv_point(1)
        for s in range(code.root, -1, -1):
            if self.fixed[s]:
                continue
            op, a, b = code.op[s], code.left[s], code.right[s]
            if op == Op.FORM:
                for k in range(self.forms.start[a], self.forms.start[a + 1]):
                    j = self.forms.index[k]
                    self.gradient[j] = iv_add(self.gradient[j], iv_mul(adjoint[s], self.forms.coefficient[k]))
                continue
            if op == Op.SUM:
                for k in range(code.first[s], code.last[s]):
                    adjoint[code.item[k]] = iv_add(adjoint[code.item[k]], iv_mul(adjoint[s], code.weight[k]))
                continue
            if op == Op.MULTIPLY:
                self.by_left[s], self.by_right[s] = value[b], value[a]
            elif op in (Op.MIN, Op.MAX):
                lead = iv_sub(value[a], value[b]) if op == Op.MAX else iv_sub(value[b], value[a])
                self.by_left[s] = iv(lead.lo > 0, lead.hi >= 0)
                self.by_right[s] = iv(lead.hi < 0, lead.lo <= 0)
            else:
                self.by_left[s] = code.slope(s, value[a], value[s])
                if iv_has_zero(adjoint[s]) and not iv_is_finite(self.by_left[s]):
                    self.indeterminate |= value[a].lo == 0 or code.reaches_edge(s, value[a])
            adjoint[a] = iv_add(adjoint[a], iv_mul(adjoint[s], self.by_left[s]))
            if op <= Op.MAX and op != Op.POLYNOMIAL:
                adjoint[b] = iv_add(adjoint[b], iv_mul(adjoint[s], self.by_right[s]))

    def differentiate_twice(self) -> cython.int:
        """The Hessian, after ``differentiate``."""
        code, d = self.code, self.dimension
        width: cython.Py_ssize_t = d
        if self.hessian == cython.NULL:
            self.tangent = _intervals(self.memory, code.size * width)
            self.hessian = _intervals(self.memory, width * width)
        memset(self.hessian, 0, width * width * cython.sizeof(interval))
        for s in range(code.root + 1):
            op, a, b = code.op[s], code.left[s], code.right[s]
            own = self.tangent + s * width
            memset(own, 0, d * cython.sizeof(interval))
            if self.fixed[s] or (op == Op.SUM and s == code.root):
                continue
            if op == Op.FORM:
                for k in range(self.forms.start[a], self.forms.start[a + 1]):
                    own[self.forms.index[k]] = self.forms.coefficient[k]
                continue
            if op == Op.SUM:
                for k in range(code.first[s], code.last[s]):
                    _add_multiple(own, code.weight[k], self.tangent + code.item[k] * width, d)
                continue
            left = self.tangent + a * width
            _add_multiple(own, self.by_left[s], left, d)
            if op > Op.MAX or op == Op.POLYNOMIAL:
                self.add_outer(iv_mul(self.adjoint[s], code.curvature(s, self.value[a], self.value[s])), left, left)
                continue
            right = self.tangent + b * width
            _add_multiple(own, self.by_right[s], right, d)
            if op == Op.MULTIPLY:
                self.add_outer(self.adjoint[s], left, right)
            elif self.by_left[s].lo < self.by_left[s].hi:
                for j in range(d):
                    self.scratch[j] = iv_sub(left[j], right[j])
                kink = iv_mul(self.adjoint[s], iv(0, INFINITY))
                self.add_outer(kink if op == Op.MAX else iv_neg(kink), self.scratch, self.scratch)
        for i in range(d):
            for j in range(i):
                both = iv_add(self.hessian[i * width + j], self.hessian[j * width + i])
                self.hessian[i * width + j] = self.hessian[j * width + i] = both
        return 0

    def add_outer(self, weight: interval, a: intervals, b: intervals) -> cython.void:
        """Add weight * a a', or weight * (a b' + b a'), with each mirrored pair of entries shared between the two."""
        d = self.dimension
        for i in range(d):
            if iv_is_zero(a[i]):
                continue
            row = self.hessian + i * cython.cast(cython.Py_ssize_t, d)
            scaled = iv_mul(weight, a[i])
            _add_multiple(row, scaled, b, i)
            if a == b:
                row[i] = iv_add(row[i], iv_mul(weight, iv_square(a[i])))
            else:
                row[i] = iv_add(row[i], iv_scale(iv_mul(scaled, b[i]), 2))
                _add_multiple(row + i + 1, scaled, b + i + 1, d - i - 1)

    def contract(self, box: intervals, ceiling: cython.double) -> cython.bint:
        """After ``evaluate``, cut from the box points where f is undefined or above the ceiling. Spoils the values."""
        code, value = self.code, self.value
        alive = self.narrow(code.root, iv(-INFINITY, ceiling))
        for s in range(code.size - 1, -1, -1):
            if not alive:
                break
            op, a, b = code.op[s], code.left[s], code.right[s]
            if op == Op.FORM:
                alive = self.forms.narrow(a, value[s], box)
            elif op == Op.SUM:
                total = iv_point(0)
                for k in range(code.first[s], code.last[s]):
                    self.scratch[k - code.first[s]] = total
                    total = iv_add(total, iv_mul(code.weight[k], value[code.item[k]]))
                total = iv_point(0)
                for k in range(code.last[s] - 1, code.first[s] - 1, -1):
                    room = iv_sub(value[s], iv_add(self.scratch[k - code.first[s]], total))
                    total = iv_add(total, iv_mul(code.weight[k], value[code.item[k]]))
                    if alive and not iv_has_zero(code.weight[k]):
                        alive = self.narrow(code.item[k], iv_div(room, code.weight[k]))
            elif op == Op.MULTIPLY:
                if not (iv_has_zero(value[s]) and iv_has_zero(value[b])):
                    alive = self.narrow(a, iv_div(value[s], value[b]))
                if alive and not (iv_has_zero(value[s]) and iv_has_zero(value[a])):
                    alive = self.narrow(b, iv_div(value[s], value[a]))
            elif op in (Op.MIN, Op.MAX):
                side = iv(value[s].lo, INFINITY) if op == Op.MIN else iv(-INFINITY, value[s].hi)
                alive = self.narrow(a, side) and self.narrow(b, side)
            elif op != Op.CONSTANT:
                alive = self.narrow(a, code.preimage(s, value[a], value[s]))
        return alive

    def narrow(self, slot: cython.int, target: interval) -> cython.bint:
        self.value[slot] = iv_meet(self.value[slot], target)
        return self.value[slot].lo <= self.value[slot].hi


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _add_multiple(target: intervals, factor: interval, source: intervals, count: cython.int) -> cython.void:
    for j in range(count):
        if not iv_is_zero(source[j]):
            target[j] = iv_add(target[j], iv_mul(factor, source[j]))
