"""A point of a system, with the basic columns written in terms of the nonbasic ones.

A change of the nonbasic columns by t changes the basic ones by ``matrix * t / denominator``. Each row of the system
is scaled to integers, so the entries are minors of an integer matrix, and a pivot divides exactly (Edmonds, Bareiss).
Bounds are not rows: a nonbasic column rests on one of its bounds, or at 0 when it has none.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from flint import fmpq, fmpz, fmpz_mat

from facewalk.base.budget import Budget
from facewalk.base.integers import cleared, direction
from facewalk.base.matrices import require_room
from facewalk.base.numbers import Vector
from facewalk.linear.system import System

# A direction, as the nonzero rate of each column that moves.
Rates: TypeAlias = list[tuple[int, fmpz]]


class Tableau:
    """``values`` and ``limits`` are by column and by side, both multiplied by the column's ``scales``."""

    __slots__ = ("basic", "denominator", "limits", "matrix", "nonbasic", "scales", "values")

    def __init__(self, system: System, budget: Budget) -> None:
        n, m = system.size, len(system.rows)
        self.nonbasic = list(range(n))
        self.basic = list(range(n, n + m))
        require_room(m, n)
        self.matrix = fmpz_mat(m, n)
        self.denominator = fmpz(1)
        self.scales = [fmpz(1)] * n
        self.values: list[fmpq] = list(system.corner)
        for i, row in enumerate(system.rows):
            budget.check()
            integers, scale = cleared([a for _, a in row.terms])
            for (j, _), a in zip(row.terms, integers, strict=True):
                self.matrix[i, j] = a
            self.scales.append(scale)
            self.values.append(row.value(self.values) * scale)
        self.limits = [None if b is None else b * self.scales[side >> 1] for side, b in enumerate(system.limits)]

    def copy(self) -> Tableau:
        """A tableau that moves and pivots on its own. The limits stay shared."""
        twin = object.__new__(Tableau)
        twin.matrix, twin.denominator = self.matrix, self.denominator
        twin.limits, twin.scales = self.limits, self.scales
        twin.basic, twin.nonbasic, twin.values = self.basic[:], self.nonbasic[:], self.values[:]
        return twin

    @property
    def point(self) -> Vector:
        return tuple(self.values[: len(self.nonbasic)])

    def row(self, i: int) -> list[fmpz]:
        matrix = self.matrix
        return [matrix[i, j] for j in range(len(self.nonbasic))]

    def column(self, j: int) -> list[fmpz]:
        matrix = self.matrix
        return [matrix[i, j] for i in range(len(self.basic))]

    def rates(self, j: int, sign: int) -> Rates:
        """The direction in which nonbasic number j rises (sign 1) or falls (sign -1), and the others stay."""
        moving = [(self.nonbasic[j], self.denominator)]
        moving += [(k, a) for k, a in zip(self.basic, self.column(j), strict=True) if a]
        return moving if sign > 0 else [(k, -a) for k, a in moving]

    def combined_rates(self, changes: Sequence[fmpz]) -> Rates:
        """The direction in which the nonbasic columns change in these proportions."""
        basic = (self.matrix * fmpz_mat(len(changes), 1, changes)).entries()
        moving = [(k, a * self.denominator) for k, a in zip(self.nonbasic, changes, strict=True) if a]
        return moving + [(k, a) for k, a in zip(self.basic, basic, strict=True) if a]

    def direction(self, rates: Rates) -> Vector:
        """The direction in the variables, as a primitive integer vector."""
        moving = dict(rates)
        return direction([moving.get(j, 0) for j in range(len(self.nonbasic))])

    def ratio_test(self, rates: Rates, violated: set[int] | None = None) -> tuple[fmpq | None, list[int]]:
        """The longest step, and the sides it ends on. A violated side ends the step when it comes to hold."""
        limits, values = self.limits, self.values
        step, sides = None, []
        for column, rate in rates:
            side = 2 * column + (rate > 0)
            if violated:
                if side in violated:
                    continue
                if side ^ 1 in violated:
                    side ^= 1
            limit = limits[side]
            if limit is not None:
                room = (limit - values[column]) / rate
                if step is None or room < step:
                    step, sides = room, [side]
                elif room == step:
                    sides.append(side)
        return step, sides

    def move(self, rates: Rates, step: fmpq) -> None:
        if step:
            values = self.values
            for column, rate in rates:
                values[column] += step * rate

    def advance(self, rates: Rates, step: fmpq, side: int) -> None:
        """Move one nonbasic column until the side is tight, and make that side's column nonbasic."""
        self.move(rates, step)
        entering, leaving = rates[0][0], side >> 1
        if leaving != entering:
            self.pivot(self.basic.index(leaving), self.nonbasic.index(entering))

    def pivot(self, i: int, j: int) -> None:
        """Exchange basic number i with nonbasic number j, by one update of rank one."""
        row, column, old = self.row(i), self.column(j), self.denominator
        pivot = row[j]
        row[j] -= old
        column[i] += old
        update = self.matrix * pivot - fmpz_mat(len(column), 1, column) * fmpz_mat(1, len(row), row)
        divisor = old if pivot > 0 else -old
        self.matrix = update if divisor == 1 else update / divisor
        self.denominator = abs(pivot)
        self.basic[i], self.nonbasic[j] = self.nonbasic[j], self.basic[i]
