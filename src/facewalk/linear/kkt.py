"""The stationary point of ``cost . x + x'Hx / 2`` when some columns are held at values, exactly.

There the gradient is a weighted sum of the held columns' forms, and the weights are their *multipliers*. Without H, as
many columns are held as there are variables: they are the nonbasic ones of the simplex method.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.numbers import ZERO, Vector, shortened
from facewalk.linear.factors import Factors, Singular, Sparse
from facewalk.linear.system import System

# The rows of a symmetric matrix.
Hessian: TypeAlias = Sequence[Sparse]


class Conditions:
    """The factored equations for one choice of held columns. Raises ``Singular`` if they don't determine a point."""

    def __init__(self, system: System, held: Collection[int], hessian: Hessian | None, budget: Budget) -> None:
        n = system.size
        self._system, self._budget = system, budget
        self._free = [j for j in range(n) if j not in held]
        self._fixed = [k for k in held if k < n]
        self._rows = {k: system.rows[k - n].terms for k in held if k >= n}
        self._hessian = hessian
        place = {j: p for p, j in enumerate(self._free)}
        matrix = [{place[j]: a for j, a in terms if j in place} for terms in self._rows.values()]
        if hessian is not None:
            top = [{place[j]: a for j, a in hessian[i].items() if j in place} for i in self._free]
            for i, row in enumerate(matrix, len(top)):
                for p, a in row.items():
                    top[p][i] = a
            matrix = top + matrix
        elif len(matrix) != len(place):
            raise Singular
        self._factors = Factors(matrix, budget)

    def solve(self, cost: Sequence[fmpq], values: Mapping[int, fmpq]) -> tuple[Vector, Sparse]:
        """The point and the nonzero multipliers. A held column without a value is held at 0."""
        x, weights = self.stationary(cost, values)
        if self._hessian is None:
            weights = self._factors.solve([-cost[j] for j in self._free], transposed=True)
        multipliers = {k: -weight for k, weight in zip(self._rows, weights, strict=True) if weight}
        if self._fixed and (self._hessian is not None or any(cost)):
            multipliers |= self._reduced_costs(cost, x if self._hessian is not None else (), weights)
        return x, multipliers

    def stationary(self, cost: Sequence[fmpq], values: Mapping[int, fmpq]) -> tuple[Vector, list[fmpq]]:
        """The point, and with H also minus the held rows' multipliers, which come from the same solve."""
        n, hessian, free = self._system.size, self._hessian, self._free
        known = {j: value for j, value in values.items() if j < n and value}
        right = [
            values.get(k, ZERO) - sum([a * known[j] for j, a in terms if j in known], ZERO)
            for k, terms in self._rows.items()
        ]
        if hessian is not None:
            top = [-cost[i] - sum([a * known[j] for j, a in hessian[i].items() if j in known], ZERO) for i in free]
            right = top + right
        found = self._factors.solve(right)
        known.update(zip(free, found, strict=False))
        return tuple([known.get(j, ZERO) for j in range(n)]), found[len(free) :]

    def _reduced_costs(self, cost: Sequence[fmpq], x: Vector, weights: Sequence[fmpq]) -> Sparse:
        """What the rows leave of the gradient, at the held variables."""
        short, scale = shortened([*weights, *x])
        left = {j: cost[j] * scale for j in self._fixed}
        for terms, weight in zip(self._rows.values(), short, strict=False):
            if weight:
                self._budget.check()
                for j, a in terms:
                    if j in left:
                        left[j] += a * weight
        point = short[len(weights) :]
        for i in self._fixed:
            self._budget.check()
            if self._hessian is not None:
                left[i] += sum([a * point[j] for j, a in self._hessian[i].items() if point[j]], ZERO)
            left[i] /= scale
        return {j: a for j, a in left.items() if a}
