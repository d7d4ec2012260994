"""Sums of exponentials of quadratics that share their curvature, as in a Gaussian process or a kernel density.

With y = c + d around the centre of a box, y'Hy = d'Hd + (y + d)'Hc. So exp(d'Hd) is a factor of the whole sum, and each
term is left as the exponential of a linear form, whose model is cheaper and far tighter (the fast Gauss transform).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.numbers import ONE, ZERO, nearest
from facewalk.linear.chart import Chart
from facewalk.methods.models.steps import Steps
from facewalk.model import polynomial
from facewalk.model.algebra import Exponent
from facewalk.model.graph import Node, factors, summands

_FEWEST = 8
# A factored sum says nothing on boxes that are much wider than its bumps, so there must not be too many others.
_MOST_CELLS = 1e5


@dataclass(frozen=True)
class _Bump:
    """weight * scales * exp(y'Hy + slopes . y + level), where the scales are powers of constants."""

    weight: fmpq
    scales: list[tuple[Node, Exponent]]
    slopes: list[fmpq]
    level: fmpq


@dataclass(frozen=True)
class Gaussians:
    """``curvature`` has the coefficient of y[i] y[j] as (i, j, coefficient)."""

    curvature: list[tuple[int, int, fmpq]]
    terms: dict[Node, _Bump]

    @staticmethod
    def among(root: Node, chart: Chart, widths: Sequence[float], budget: Budget) -> Gaussians | None:
        """The terms of the root that are curved as its first such term is."""
        size, found = len(chart.free), None
        y = polynomial.coordinates(size)
        rows = zip(chart.basis.tolist(), chart.origin, strict=True)
        x = [sum([c * a for c, a in zip(y, row, strict=True)], y[0] * 0 + shift) for row, shift in rows]
        for term, weight in summands(root):
            budget.check()
            varying = [pair for pair in factors(term) if not pair[0].constant]
            if len(varying) != 1 or varying[0][0].op != "exp" or polynomial.degree(varying[0][0].args[0]) != 2:
                continue
            if (exponent := polynomial.expand(varying[0][0].args[0], x)) is None:
                continue
            parts = {
                tuple(i for i, k in enumerate(powers) for _ in range(k)): a
                for powers, a in (exponent * varying[0][1]).terms()
            }
            curvature = [(pair[0], pair[1], a) for pair, a in parts.items() if len(pair) == 2]
            found = found or Gaussians(curvature, {})
            if curvature == found.curvature:
                scales = [pair for pair in factors(term) if pair[0].constant]
                slopes = [parts.get((i,), ZERO) for i in range(size)]
                found.terms[term] = _Bump(weight, scales, slopes, parts.get((), ZERO))
        if found is None or len(found.terms) < _FEWEST:
            return None
        cells = [1 + widths[i] * math.sqrt(size * abs(nearest(a)) / 4) for i, j, a in found.curvature if i == j]
        return found if math.prod(cells) <= _MOST_CELLS else None

    def write(self, steps: Steps, power: Callable[[Node, Exponent], int]) -> int:
        """``power`` gives the slot of a power of a node."""
        size = range(steps.dimension)
        centres, offsets = [steps.centre(i) for i in size], [steps.offset(i) for i in size]
        common = steps.sum([(steps.product(offsets[i], offsets[j]), a) for i, j, a in self.curvature])
        # y[i] y[j] - d[i] d[j] is y[i] c[j] + d[j] c[i].
        pairs = [(pair, a) for i, j, a in self.curvature for pair in ((i, centres[j]), (offsets[j], centres[i]))]
        shared = steps.sum([(steps.product(*pair), a) for pair, a in pairs])
        terms = []
        for bump in self.terms.values():
            term = steps.function("exp", steps.sum([(shared, ONE), *enumerate(bump.slopes), (steps.one, bump.level)]))
            for scale in bump.scales:
                term = steps.product(term, power(*scale))
            terms.append((term, bump.weight))
        return steps.product(steps.function("exp", common), steps.sum(terms))
