"""Subdivide a box in the coordinates of one face, discarding parts that hold no stationary point worth having.

A minimum inside the face is stationary there, and the face's boundary is searched separately. So a box goes if

    outside     it misses a row, or f is undefined on it;
    too high    a lower bound of f on it reaches the cutoff;
    sloping     a partial derivative has one sign throughout;
    concave     a second partial derivative is negative throughout, unless ``every`` stationary point is wanted;
    Newton      an interval Newton step on the gradient leaves nothing of it.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.boxes import Boxes
from cython.cimports.facewalk.kernels.intervals.code import Shape
from cython.cimports.facewalk.kernels.intervals.interval import intervals, iv_has_zero, most
from cython.cimports.facewalk.kernels.memory import load
from cython.cimports.libc.math import INFINITY


@cython.final
@cython.cclass
class FaceBoxes(Boxes):
    def isolates(self, box: Any) -> bool:
        """Whether an interval Newton step proves that the box holds exactly one stationary point."""
        load(cython.cast(cython.p_double, self.stack), box, 2 * self.d)
        self.cutoff, self.bound, self.best_value, self.unique = INFINITY, -INFINITY, -INFINITY, False
        return self.rows.holds(self.stack) and self.examine(self.stack) and self.unique

    @cython.cfunc
    @cython.exceptval(-1, check=False)
    def examine(self, box: intervals) -> cython.bint:
        tape, d = self.tape, self.d
        if self.too_high(self.bound) or not self.rows.contract(box):
            return False
        finite = self.is_bounded(box)
        shape = tape.evaluate(box)
        if shape == Shape.UNDEFINED or self.too_high(tape.value[tape.code.root].lo):
            return False
        if shape == Shape.DEFINED:
            tape.differentiate()
            for i in range(d):
                slope = tape.gradient[i]
                if not iv_has_zero(slope) and (finite or self.every or self.leads_inwards(box, i, slope.lo < 0)):
                    return False
        if shape != Shape.DEFINED or not finite:
            return self.examine_without_derivatives(box)
        expanded = self.expand(box)
        for i in range(d):
            self.chosen[i] = i
            if self.hessian[i * d + i].hi < 0 and not self.every:
                return False
        if not expanded:
            return True
        bound = most(self.mean_value_bound(box), self.parabola_bound(box, self.centre_value, self.centre_slope))
        return not self.too_high(bound) and self.newton(box, d)
