"""Sparse affine forms with interval coefficients, each with limits on its value."""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.interval import (
    interval,
    intervals,
    iv_add,
    iv_div,
    iv_has_zero,
    iv_meet,
    iv_mul,
    iv_point,
    iv_sub,
)
from cython.cimports.facewalk.kernels.memory import doubles, floats, integers, load, zeros


class Forms:
    """Form f is ``offset[f] + sum(coefficient[k] * y[index[k]] for k in range(start[f], start[f + 1]))``."""

    def __init__(self, dimension: cython.int, start: Any, index: Any, coefficients: Any, offsets: Any, limits: Any):
        """Intervals come as flat pairs of doubles."""
        self.memory: list[Any] = []
        self.dimension = dimension
        self.count = len(start) - 1
        self.start = integers(self.memory, start)
        self.index = integers(self.memory, index)
        self.coefficient = cython.cast(intervals, doubles(self.memory, coefficients, 2 * len(index)))
        self.offset = cython.cast(intervals, doubles(self.memory, offsets, 2 * self.count))
        self.limit = cython.cast(intervals, doubles(self.memory, limits, 2 * self.count))
        self.partial = cython.cast(intervals, zeros(self.memory, 2 * dimension, cython.sizeof(interval)))
        self.box = self.partial + dimension

    def contracted(self, box: Any) -> list[float] | None:
        """The box narrowed by the limits, or None if none of it is within them."""
        load(cython.cast(cython.p_double, self.box), box, 2 * self.dimension)
        return floats(cython.cast(cython.p_double, self.box), 2 * self.dimension) if self.contract(self.box) else None

    def contain(self, box: Any) -> bool:
        load(cython.cast(cython.p_double, self.box), box, 2 * self.dimension)
        return self.holds(self.box)

    def ranges(self, box: Any) -> list[tuple[float, float]]:
        load(cython.cast(cython.p_double, self.box), box, 2 * self.dimension)
        return [(self.value(form, self.box).lo, self.value(form, self.box).hi) for form in range(self.count)]

    def value(self, form: cython.int, box: intervals) -> interval:
        total = self.offset[form]
        for k in range(self.start[form], self.start[form + 1]):
            total = iv_add(total, iv_mul(self.coefficient[k], box[self.index[k]]))
        return total

    def narrow(self, form: cython.int, target: interval, box: intervals) -> cython.bint:
        """Cut from the box only points at which the form is outside ``target``. False if none is left."""
        first = self.start[form]
        total = self.offset[form]
        for k in range(first, self.start[form + 1]):
            self.partial[k - first] = total
            total = iv_add(total, iv_mul(self.coefficient[k], box[self.index[k]]))
        if total.lo > target.hi or total.hi < target.lo:
            return False
        if total.lo >= target.lo and total.hi <= target.hi:
            return True
        later = iv_point(0)
        for k in range(self.start[form + 1] - 1, first - 1, -1):
            j = self.index[k]
            if not iv_has_zero(self.coefficient[k]):
                room = iv_sub(target, iv_add(self.partial[k - first], later))
                box[j] = iv_meet(box[j], iv_div(room, self.coefficient[k]))
                if box[j].lo > box[j].hi:
                    return False
            later = iv_add(later, iv_mul(self.coefficient[k], box[j]))
        return True

    def contract(self, box: intervals) -> cython.bint:
        """Narrow the box by the limits of every form."""
        form: cython.int = 0
        while form < self.count and self.narrow(form, self.limit[form], box):
            form += 1
        return form == self.count

    def holds(self, box: intervals) -> cython.bint:
        """Whether the whole box is within all limits."""
        for form in range(self.count):
            value = self.value(form, box)
            if value.lo < self.limit[form].lo or value.hi > self.limit[form].hi:
                return False
        return True
