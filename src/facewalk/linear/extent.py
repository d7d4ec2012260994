"""What linear programs tell of a region without enumerating it: its equalities, its dimension, whether it is bounded.

The slack of a side is how far a point is inside it. Slacks are never negative, so where the sum of some of them can't
be made positive they are all implied equalities, and where it can't grow without limit no ray leaves any of them.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

from facewalk.base.budget import Budget
from facewalk.base.matrices import zeros
from facewalk.base.numbers import ZERO, Vector
from facewalk.linear.simplex import LinearProgram, Optimum
from facewalk.linear.system import System


class Extent:
    """Only ``is_empty`` may be asked of an empty region."""

    def __init__(self, system: System, budget: Budget) -> None:
        self._system = system
        self._program = LinearProgram(system, budget)
        self._sides = [side for side, limit in enumerate(system.limits) if limit is not None]
        self.is_empty = self._program.conflict is not None

    @cached_property
    def equalities(self) -> list[int]:
        """The sides that are tight everywhere."""
        sides, before = self._tight(self._sides, self._program.point), None
        while sides and sides != before:
            best = self._least(sides, -1)
            point = best.x if best.ray is None else tuple([a + b for a, b in zip(best.x, best.ray, strict=True)])
            sides, before = self._tight(sides, point), sides
        return sides

    @property
    def dimension(self) -> int:
        return self._system.size - len(independent(self._system, self.equalities))

    @cached_property
    def is_bounded(self) -> bool:
        has_line = len(independent(self._system, self._sides)) < self._system.size
        return not has_line and self._least(self._sides, -1).ray is None

    def facets(self) -> list[int]:
        """The first side of each facet. A side is dropped, the last one first, if the rest keep its slack from < 0."""
        program, kept = self._program, []
        limits = program.tableau.limits
        for side in sorted(set(self._sides).difference(self.equalities), reverse=True):
            inside, limit = program.tableau.copy(), limits[side]
            limits[side] = None
            least = self._least([side], 1)
            value = program.tableau.values[side >> 1]
            if least.ray is not None or (value > limit if side & 1 else value < limit):
                kept.append(side)
                program.tableau, limits[side] = inside, limit
        return kept[::-1]

    def _least(self, sides: Iterable[int], sign: int) -> Optimum:
        """Minimise the sum of the slacks, times a sign."""
        cost = [ZERO] * self._system.size
        for side in sides:
            for j, a in self._system.terms(side >> 1):
                cost[j] += -sign * a if side & 1 else sign * a
        return self._program.minimize(cost)

    def _tight(self, sides: Iterable[int], x: Vector) -> list[int]:
        values = self._system.column_values(x)
        return [side for side in sides if values[side >> 1] == self._system.limits[side]]


def independent(system: System, sides: Sequence[int]) -> list[int]:
    """The sides whose forms are no combination of those before them."""
    forms = zeros(system.size, len(sides))
    for i, side in enumerate(sides):
        for j, a in system.terms(side >> 1):
            forms[j, i] = a
    echelon, rank = forms.rref()
    return [next(side for i, side in enumerate(sides) if echelon[row, i]) for row in range(rank)]
