"""Broken lines below functions of one argument, and their lower convex hulls.

A function's range is divided into cells. On a cell [a, b] with slopes in [s, S] and curvature at most M, whose chord
has the slope m, f is above the line from a with the slope max(s, m - M(b - a)/2), and above the line into b with the
slope min(S, m + M(b - a)/2). The two meet at an apex, and where M <= 0 the chord itself is below f. So the broken line
is exact at the ends of cells, and its error falls with the square of their width. Where f may be undefined, only the
enclosure of its values is used. Kinks and edges of the domain are first shut into tiny cells of their own.

The hull is found in floats and only proposes. ``lowest`` and ``narrow`` go through the cells, rounding outwards.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.code import Shape
from cython.cimports.facewalk.kernels.intervals.interval import (
    down,
    interval,
    intervals,
    iv,
    iv_add,
    iv_div,
    iv_is_finite,
    iv_mag,
    iv_mid,
    iv_mul,
    iv_point,
    iv_scale,
    iv_sub,
    least,
    most,
    mul_up,
)
from cython.cimports.facewalk.kernels.intervals.tape import Tape
from cython.cimports.facewalk.kernels.memory import zeros
from cython.cimports.facewalk.kernels.separable.curves import Cell, Cells, Corner, Corners, Curve, CurveList
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memcpy, memmove

_FIRST_CELLS = cython.declare(cython.int, 4)
_MOST_FIRST_CELLS = cython.declare(cython.int, 2000)
_MOST_CELLS = cython.declare(cython.int, 8000)
_MOST_CELLS_IN_ALL = cython.declare(cython.int, 1_000_000)
# Beside its ends, no cell is narrower than this.
_RESOLUTION = cython.declare(cython.double, 1e-14)
# A broken line is cut off at this height, so that its slopes stay finite.
_HIGHEST = cython.declare(cython.double, 1e60)


class Curves:
    def __init__(self, terms: Any, check: Any):
        """Each term is (tape or None, whether it has kinks, a linear coefficient, its range), with intervals as pairs.

        ``check`` is called before each. Raises ArithmeticError if a function can't be bounded from below on its range,
        or if that takes too many cells.
        """
        self.memory: list[Any] = []
        self.tapes = [term[0] for term in terms]
        self.count, self.work = len(terms), 0.0
        self.curve = cython.cast(CurveList, zeros(self.memory, self.count, cython.sizeof(Curve)))
        low: cython.double
        high: cython.double
        cells: cython.int = 0
        for k in range(self.count):
            tape, is_kinked, linear, (low, high) = terms[k]
            check()
            if not most(-low, high) < _HIGHEST or cells > _MOST_CELLS_IN_ALL:
                raise ArithmeticError("the terms are too large")
            curve = self.curve + k
            curve.is_curved, curve.is_kinked, curve.size = tape is not None, is_kinked, -1
            curve.linear = iv(linear[0], linear[1])
            parts: cython.int = _FIRST_CELLS if curve.is_curved and high - low > 1e-9 * most(-low, high) else 1
            a = low
            for i in range(1, parts + 1):
                b = high if i == parts else low + (high - low) * i / parts
                self.cover(k, a, b, most(1e-30 * (high - low), 1e-200))
                a = b
            cells += curve.count

    def broken_line(self, k: cython.int) -> list[tuple[float, ...]]:
        """For each cell: its ends and its apex, and the three heights there."""
        cells = self.curve[k].cells
        return [
            (cells[i].a, cells[i].at, cells[i].b, cells[i].low_a, cells[i].low_at, cells[i].low_b)
            for i in range(self.curve[k].count)
        ]

    def divide(self, k: cython.int, t: cython.double) -> None:
        self.cut(k, t)

    def value(self, k: cython.int, t: cython.double) -> interval:
        """Its upper end is infinite where f has no value."""
        point = iv_point(t)
        total = iv_mul(self.curve[k].linear, point)
        if not self.curve[k].is_curved:
            return total
        tape: Tape = self.tapes[k]
        self.work += 10 * tape.code.size
        if tape.evaluate(cython.address(point)) == Shape.UNDEFINED:
            return iv(-INFINITY, INFINITY)
        return iv_add(total, tape.value[tape.code.root])

    def cell(self, k: cython.int, a: cython.double, b: cython.double, at_a: interval, at_b: interval) -> Cell:
        cell = cython.declare(Cell)
        cell.a, cell.b, cell.at, cell.at_a, cell.at_b, cell.top_at, cell.is_singular = a, b, a, at_a, at_b, at_a.hi, 0
        cell.low_a = cell.low_at = least(at_a.lo, _HIGHEST)
        cell.low_b = least(at_b.lo, _HIGHEST)
        if not self.curve[k].is_curved:
            return cell
        tape: Tape = self.tapes[k]
        span, linear = iv(a, b), self.curve[k].linear
        self.work += 40 * tape.code.size
        shape = tape.evaluate(cython.address(span))
        if shape == Shape.UNDEFINED:
            cell.low_a = cell.low_at = cell.low_b = INFINITY
            return cell
        level = iv(least(tape.value[tape.code.root].lo, _HIGHEST), INFINITY)
        if shape == Shape.DEFINED and not tape.clipped and a < b and least(cell.low_a, cell.low_b) > -INFINITY:
            tape.differentiate()
            tape.differentiate_twice()
            if tape.hessian[0].hi <= 0:
                return cell
            slope, width = iv_add(tape.gradient[0], linear), iv_sub(iv_point(b), iv_point(a))
            chord = iv_div(iv_sub(iv_point(cell.low_b), iv_point(cell.low_a)), width)
            turn = iv_scale(iv_mul(iv(0, tape.hessian[0].hi), width), 0.5)
            leaving, arriving = most(slope.lo, iv_sub(chord, turn).lo), least(slope.hi, iv_add(chord, turn).hi)
            share = (arriving - iv_mid(chord)) / (arriving - leaving) if arriving < INFINITY else 1.0
            at = least(a + (b - a) * share, b) if share > 0 else a
            left = iv_mul(iv(leaving, INFINITY), iv_sub(iv_point(at), iv_point(a))).lo if at > a else 0.0
            right = iv_mul(iv(-INFINITY, arriving), iv_sub(iv_point(b), iv_point(at))).hi if at < b else 0.0
            cell.at, cell.low_at = at, least(down(cell.low_a + left), down(cell.low_b - right))
            if cell.low_at > -_HIGHEST:
                cell.top_at = self.value(k, at).hi
                return cell
        cell.at, cell.low_b = a, iv_add(level, iv_scale(linear, b)).lo
        cell.low_a = cell.low_at = iv_add(level, iv_scale(linear, a)).lo
        return cell

    def is_irregular(self, k: cython.int, a: cython.double, b: cython.double) -> cython.bint:
        """Whether the range may hold a kink, a pole or an edge of the domain."""
        tape: Tape = self.tapes[k]
        span = iv(a, b)
        shape = tape.evaluate(cython.address(span))
        value = tape.value[tape.code.root]
        if shape != Shape.DEFINED or tape.clipped or value.lo < -_HIGHEST:
            # Where f is constant, as the root of max(u, 0) is for u < 0, its enclosure loses nothing.
            return shape != Shape.UNDEFINED and not value.hi - value.lo <= _RESOLUTION * iv_mag(value) < INFINITY
        if not self.curve[k].is_kinked:
            return False
        tape.differentiate()
        tape.differentiate_twice()
        return not iv_is_finite(tape.hessian[0])

    def cover(self, k: cython.int, a: cython.double, b: cython.double, least_width: cython.double) -> cython.int:
        """Append cells for [a, b]. Bisection follows an irregular point for as long as it is alone."""
        curve = self.curve + k
        low, high, middle = a, b, a
        is_irregular: cython.bint = curve.is_curved and self.is_irregular(k, a, b)
        is_tiny: cython.bint = b - a <= most(_RESOLUTION * iv_mag(iv(a, b)), least_width)
        if not is_irregular or is_tiny or curve.count > _MOST_FIRST_CELLS:
            cell = self.cell(k, a, b, self.value(k, a), self.value(k, b))
            if least(cell.low_at, least(cell.low_a, cell.low_b)) < -_HIGHEST:
                raise ArithmeticError("a term has no lower bound")
            cell.is_singular = is_irregular and is_tiny
            return self.insert(k, curve.count, cell)
        while high - low > most(_RESOLUTION * iv_mag(iv(low, high)), least_width):
            middle = iv_mid(iv(low, high))
            is_left: cython.bint = self.is_irregular(k, low, middle)
            if is_left == self.is_irregular(k, middle, high):
                break
            low, high = low if is_left else middle, middle if is_left else high
        for start, end in ((a, low), (low, middle), (middle, high), (high, b)):
            if start < end:
                self.cover(k, start, end, least_width)
        return 0

    def insert(self, k: cython.int, place: cython.int, cell: Cell) -> cython.int:
        curve = self.curve + k
        if curve.count == curve.capacity:
            curve.capacity = 2 * curve.count + (16 if curve.is_curved else 1)
            cells = cython.cast(Cells, zeros(self.memory, curve.capacity, cython.sizeof(Cell)))
            hull = cython.cast(Corners, zeros(self.memory, 3 * curve.capacity, cython.sizeof(Corner)))
            if curve.count:
                memcpy(cells, curve.cells, curve.count * cython.sizeof(Cell))
            curve.cells, curve.hull = cells, hull
        memmove(curve.cells + place + 1, curve.cells + place, (curve.count - place) * cython.sizeof(Cell))
        curve.cells[place], curve.size = cell, -1
        curve.count += 1
        return 0

    def locate(self, k: cython.int, t: cython.double) -> cython.int:
        """The last cell that starts at or before t."""
        cells = self.curve[k].cells
        first: cython.int = 0
        last: cython.int = self.curve[k].count - 1
        while first < last:
            middle: cython.int = (first + last + 1) // 2
            if cells[middle].a <= t:
                first = middle
            else:
                last = middle - 1
        return first

    def cut(self, k: cython.int, t: cython.double) -> cython.int:
        """Make t the end of a cell. Whether that divided one."""
        place = self.locate(k, t)
        old = self.curve[k].cells[place]
        if not old.a < t < old.b or self.curve[k].count >= _MOST_CELLS:
            return 0
        value = self.value(k, t)
        left, right = self.cell(k, old.a, t, old.at_a, value), self.cell(k, t, old.b, value, old.at_b)
        if least(least(left.low_at, left.low_a), least(right.low_at, right.low_b)) < -_HIGHEST:
            return 0
        left.is_singular = right.is_singular = old.is_singular
        self.curve[k].cells[place] = left
        self.insert(k, place + 1, right)
        return 1

    def refine(self, k: cython.int, place: cython.int) -> cython.int:
        cell = self.curve[k].cells[place]
        width = cell.b - cell.a
        if width <= 0.1 * _RESOLUTION * most(-cell.a, cell.b) or width < 1e-100:
            return 0
        return self.cut(k, cell.at if cell.a + 0.1 * width < cell.at < cell.b - 0.1 * width else cell.a + 0.5 * width)

    def fit(self, k: cython.int, span: intervals) -> cython.bint:
        """Bring the hull up to date, over the cells that cover the span. Whether it had to change."""
        curve = self.curve + k
        if curve.size >= 0 and curve.span.lo == span.lo and curve.span.hi == span.hi:
            return False
        cells, hull = curve.cells, curve.hull
        first, last = self.locate(k, span.lo), self.locate(k, span.hi)
        if last > first and cells[last].a == span.hi:
            last -= 1
        size: cython.int = 0
        while first < last and cells[first].low_at == INFINITY:
            first += 1
        while first < last and cells[last].low_at == INFINITY:
            last -= 1
        for i in range(first, last + 1):
            cell = cells + i
            if cell.low_at < INFINITY:
                # At a hole in the domain, the other end of its tiny cell stands in, since f has a value there.
                if not (cell.is_singular and cell.at_a.hi == INFINITY):
                    size = _add_corner(hull, size, cell.a, cell.low_a, cell.at_a.hi, i)
                    size = _add_corner(hull, size, cell.at, cell.low_at, cell.top_at, i)
                if not (size and cell.is_singular and cell.at_b.hi == INFINITY):
                    size = _add_corner(hull, size, cell.b, cell.low_b, cell.at_b.hi, i)
        span[0] = iv(most(span.lo, cells[first].a), least(span.hi, cells[last].b))
        curve.first, curve.last, curve.size, curve.span = first, last, size, span[0]
        self.work += 20 * (last - first + 1)
        return True

    def lowest(self, k: cython.int, price: cython.double) -> cython.double:
        """A lower bound of f(t) - price * t on the hull's span."""
        curve = self.curve + k
        bound = INFINITY
        for i in range(curve.first, curve.last + 1):
            bound = least(bound, _lowest_on(curve.cells + i, price))
        self.work += 8 * (curve.last - curve.first + 1)
        return bound

    def narrow(self, k: cython.int, price: cython.double, ceiling: cython.double, span: intervals) -> cython.void:
        """Cut from both ends of the span the cells on which f(t) - price * t is above the ceiling."""
        cells, first, last = self.curve[k].cells, self.curve[k].first, self.curve[k].last
        while first < last and _lowest_on(cells + first, price) > ceiling:
            first += 1
        while first < last and _lowest_on(cells + last, price) > ceiling:
            last -= 1
        span[0] = iv(most(span.lo, cells[first].a), least(span.hi, cells[last].b))


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _lowest_on(cell: Cells, price: cython.double) -> cython.double:
    if cell.low_at == INFINITY:
        return INFINITY
    ends = least(cell.low_a - mul_up(price, cell.a), cell.low_b - mul_up(price, cell.b))
    return down(least(ends, cell.low_at - mul_up(price, cell.at)))


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _add_corner(
    hull: Corners, size: cython.int, t: cython.double, low: cython.double, top: cython.double, cell: cython.int
) -> cython.int:
    """Andrew's monotone chain. Returns the new size."""
    if size and hull[size - 1].t == t:
        if hull[size - 1].low <= low:
            return size
        size -= 1
    while size > 1 and low - hull[size - 1].low <= hull[size - 2].slope * (t - hull[size - 1].t):
        size -= 1
    if size:
        hull[size - 1].slope = (low - hull[size - 1].low) / (t - hull[size - 1].t)
    hull[size].t, hull[size].low, hull[size].top, hull[size].slope, hull[size].cell = t, low, top, INFINITY, cell
    return size + 1
