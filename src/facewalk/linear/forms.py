"""Exact affine forms with limits on their values, and their enclosures for the interval kernels."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TypeAlias

from flint import fmpq, fmpq_mat

from facewalk.base.matrices import zeros
from facewalk.base.numbers import ZERO, enclose
from facewalk.kernels.intervals.forms import Forms
from facewalk.linear.chart import Chart
from facewalk.linear.system import System

Interval: TypeAlias = tuple[float, float]
Affine: TypeAlias = tuple[Iterable[tuple[int, fmpq]], fmpq]
ENTIRE: Interval = (-math.inf, math.inf)


def between(lower: fmpq | None, upper: fmpq | None) -> Interval:
    return -math.inf if lower is None else enclose(lower)[0], math.inf if upper is None else enclose(upper)[1]


def bounds_box(system: System) -> list[float]:
    """The bounds on the variables, as flat pairs of ends."""
    return [end for bounds in zip(system.lower, system.upper, strict=True) for end in between(*bounds)]


class AffineMap:
    """Exact affine forms of x with limits on their values, which can be written in the coordinates of any face."""

    def __init__(self, forms: Sequence[Affine], limits: Iterable[Interval], size: int) -> None:
        self.forms, self.size = forms, size
        self.limits = [end for limit in limits for end in limit]

    @staticmethod
    def of_columns(system: System) -> AffineMap:
        """The variables, then the rows."""
        limits = [between(*bounds) for bounds in system.column_bounds()]
        return AffineMap([(system.terms(k), ZERO) for k in range(len(limits))], limits, system.size)

    def rounded(self, chart: Chart | None = None) -> Forms:
        forms, size = (self.forms, self.size) if chart is None else (self.in_chart(chart), len(chart.free))
        start, index = [0], []
        coefficients: list[float] = []
        offsets: list[float] = []
        for terms, offset in forms:
            for j, a in terms:
                if a:
                    index.append(j)
                    coefficients += enclose(a)
            start.append(len(index))
            offsets += enclose(offset)
        return Forms(size, start, index, coefficients, offsets, self.limits)

    def in_chart(self, chart: Chart) -> list[Affine]:
        slopes = (self._matrix * chart.basis).tolist()
        shifts = (self._matrix * fmpq_mat(self.size, 1, list(chart.origin))).entries()
        return [(enumerate(row), s + form[1]) for row, s, form in zip(slopes, shifts, self.forms, strict=True)]

    @cached_property
    def _matrix(self) -> fmpq_mat:
        matrix = zeros(len(self.forms), self.size)
        for i, (terms, _) in enumerate(self.forms):
            for j, a in terms:
                matrix[i, j] = a
        return matrix
