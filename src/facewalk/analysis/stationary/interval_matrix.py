"""What an enclosure of the gradient or the Hessian proves, in exact arithmetic."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq, fmpq_mat

from facewalk.base.numbers import ZERO, from_binary
from facewalk.kernels.intervals.code import Shape
from facewalk.kernels.intervals.tape import Tape
from facewalk.linear.definite import is_positive_definite
from facewalk.linear.float_region import Floats


@dataclass(frozen=True)
class IntervalMatrix:
    """The matrices whose entries are within ``radius`` of ``middle``."""

    middle: fmpq_mat
    radius: fmpq_mat

    @staticmethod
    def of(tape: Tape, box: Floats, order: int) -> IntervalMatrix | None:
        """Of the gradient as a row, or of the Hessian. None where that is not bounded."""
        shape, ends = tape.enclose(box, order)
        if shape != Shape.DEFINED or not all(map(math.isfinite, ends)):
            return None
        size = len(box)
        low, high = (fmpq_mat(size ** (order - 1), size, list(map(from_binary, ends[k::2]))) for k in (0, 1))
        return IntervalMatrix((low + high) / 2, (high - low) / 2)

    def __neg__(self) -> IntervalMatrix:
        return IntervalMatrix(-self.middle, self.radius)

    def slope(self, direction: Sequence[fmpq]) -> tuple[fmpq, fmpq]:
        """The range of a gradient along a direction."""
        column = fmpq_mat(len(direction), 1, list(direction))
        centre, spread = (self.middle * column)[0, 0], (self.radius * _sizes(column))[0, 0]
        return centre - spread, centre + spread

    def least_form(self, basis: fmpq_mat) -> fmpq_mat:
        """A matrix that is below every one of these Hessians on the span of the columns, as a quadratic form."""
        sizes = _sizes(basis)
        form = basis.transpose() * self.middle * basis
        error = sizes.transpose() * self.radius * sizes
        form, error = (form + form.transpose()) / 2, (error + error.transpose()) / 2
        for i, row in enumerate(error.tolist()):
            form[i, i] -= sum(row, ZERO)
        return form

    def is_definite_on(self, basis: fmpq_mat) -> bool:
        return not basis.ncols() or is_positive_definite(self.least_form(basis))


def _sizes(matrix: fmpq_mat) -> fmpq_mat:
    return fmpq_mat(matrix.nrows(), matrix.ncols(), list(map(abs, matrix.entries())))
