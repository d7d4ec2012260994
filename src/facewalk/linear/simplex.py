"""The simplex method with bounded variables, in exact arithmetic.

Phase 1 minimises the sum of the violations, and needs no artificial variables. If that sum stays positive, the
violated sides and the nonbasic sides with a nonzero reduced cost add up to a contradiction (Farkas). The steepest
reduced cost enters, until steps of length 0 pile up: Bland's rule, which can't cycle, then holds until the point moves.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flint import fmpq, fmpz, fmpz_mat

from facewalk.base.budget import Budget
from facewalk.base.integers import cleared
from facewalk.base.numbers import Vector, dot
from facewalk.linear.system import System
from facewalk.linear.tableau import Rates, Tableau

_PATIENCE = 12


@dataclass(frozen=True)
class Optimum:
    """A best point and its value. When there is none, the cost falls without limit from x along the ray.

    At a best point, the cost is the sum of the columns' forms times their ``multipliers``, of which the nonzero ones
    are given. A column with a positive one is at its lower bound, and one with a negative one at its upper bound.
    """

    x: Vector
    value: fmpq | None
    ray: Vector | None
    multipliers: Mapping[int, fmpq]


class LinearProgram:
    """A system and a basis. ``conflict`` holds sides that no point satisfies together, or None if it is feasible."""

    def __init__(self, system: System, budget: Budget) -> None:
        self.tableau = Tableau(system, budget)
        self._budget = budget
        self._stalls = 0
        self.conflict = crossed_sides(system) or self._find_point()

    @property
    def point(self) -> Vector:
        return self.tableau.point

    @property
    def held(self) -> dict[int, fmpq]:
        """The nonbasic columns with their values."""
        return {k: self.tableau.values[k] / self.tableau.scales[k] for k in self.tableau.nonbasic}

    def minimize(self, cost: Sequence[fmpq]) -> Optimum:
        """Minimise ``cost . x``, starting from the last basis."""
        if self.conflict is not None:
            raise ValueError("an infeasible system has nothing to minimise")
        tableau, (integers, common) = self.tableau, cleared(cost)
        weights = dict(enumerate(integers))
        self._stalls = 0
        while rates := self._improving(costs := self._reduced_costs(weights)):
            if not self._step(rates):
                return Optimum(self.point, None, tableau.direction(rates), {})
        common *= tableau.denominator
        multipliers = {
            k: fmpq(a * tableau.scales[k], common) for k, a in zip(tableau.nonbasic, costs, strict=True) if a
        }
        return Optimum(self.point, dot(cost, self.point), None, multipliers)

    def _find_point(self) -> tuple[int, ...] | None:
        tableau = self.tableau
        violated = {side for k in tableau.basic for side in (2 * k, 2 * k + 1) if self._violates(side)}
        while violated:
            costs = self._reduced_costs({side >> 1: 1 if side & 1 else -1 for side in violated})
            rates = self._improving(costs)
            if not rates:
                blocking = [2 * k + (cost < 0) for k, cost in zip(tableau.nonbasic, costs, strict=True) if cost]
                return tuple(sorted([*violated, *blocking]))
            self._step(rates, violated)
            violated = set(filter(self._violates, violated))
        return None

    def _violates(self, side: int) -> bool:
        limit, value = self.tableau.limits[side], self.tableau.values[side >> 1]
        return limit is not None and (value > limit if side & 1 else value < limit)

    def _reduced_costs(self, weights: Mapping[int, fmpz]) -> list[fmpz]:
        """How a weighted sum of columns changes with each nonbasic one, times the denominator."""
        tableau = self.tableau
        basic = fmpz_mat(1, len(tableau.basic), [weights.get(k, 0) for k in tableau.basic])
        own = fmpz_mat(1, len(tableau.nonbasic), [weights.get(k, 0) for k in tableau.nonbasic])
        return list((basic * tableau.matrix + own * tableau.denominator).entries())

    def _improving(self, costs: Sequence[fmpz]) -> Rates | None:
        tableau = self.tableau
        candidates = [
            (k, j)
            for j, (k, cost) in enumerate(zip(tableau.nonbasic, costs, strict=True))
            if cost and tableau.values[k] != tableau.limits[2 * k + (cost < 0)]
        ]
        if not candidates:
            return None
        if self._stalls > _PATIENCE + len(tableau.basic):
            _, j = min(candidates)
        else:
            # A free column never leaves the basis again, so its pivot is never wasted.
            free = [(k, j) for k, j in candidates if tableau.limits[2 * k] is None is tableau.limits[2 * k + 1]]
            _, j = max(free or candidates, key=lambda pair: abs(costs[pair[1]]) * tableau.scales[pair[0]])
        return tableau.rates(j, 1 if costs[j] < 0 else -1)

    def _step(self, rates: Rates, violated: set[int] | None = None) -> bool:
        """Go as far as the sides allow. False if none is in the way."""
        self._budget.check()
        step, sides = self.tableau.ratio_test(rates, violated)
        if step is None:
            return False
        self._stalls = 0 if step else self._stalls + 1
        self.tableau.advance(rates, step, min(sides))
        return True


def crossed_sides(system: System) -> tuple[int, ...] | None:
    """An irreducible conflict between the two sides of one column."""
    for k, (low, high) in enumerate(system.column_bounds()):
        if low is not None and high is not None and low > high:
            return (2 * k, 2 * k + 1) if system.terms(k) else (2 * k + (low <= 0),)
    return None
