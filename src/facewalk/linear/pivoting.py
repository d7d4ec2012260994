"""Check a guess at the optimal face of a linear or convex quadratic program, and mend it, exactly.

The stationary point of the held columns is optimal when no column has a *fault*: a free one beyond a bound, or a held
one whose multiplier says to let go. A faulty column is held or released, and if the equations would then be singular,
another does the opposite. If no other can, that proves the region empty or the cost unbounded. Ratio tests choose the
partner until a face comes round again. From then on the least index does, which ends from any start, feasible or not
(the criss-cross method of Klafszky and Terlaky).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.integers import cleared, direction
from facewalk.base.numbers import ONE, ZERO, Vector
from facewalk.linear.kkt import Conditions, Hessian
from facewalk.linear.system import System


@dataclass(frozen=True)
class Obstacle:
    """Why there is no optimum: an irreducible conflict, or a ray of the region along which the cost falls."""

    conflict: tuple[int, ...] | None = None
    ray: Vector | None = None


class Pivoting:
    """``held`` gives the held columns' values. Any step may raise ``Singular`` if the first guess was so."""

    def __init__(
        self, system: System, cost: Sequence[fmpq], hessian: Hessian | None, held: Mapping[int, fmpq], budget: Budget
    ) -> None:
        self._system, self._cost, self._hessian, self._budget = system, cost, hessian, budget
        self._cycling = False
        self._seen: set[int] = set()
        self._hold(dict(held))

    def _hold(self, held: dict[int, fmpq]) -> None:
        self._budget.check()
        system = self._system
        conditions = Conditions(system, held, self._hessian, self._budget)
        self.x, self.multipliers = conditions.solve(self._cost, held)
        self.held, self._conditions, self.values = held, conditions, system.column_values(self.x)
        bounds = zip(system.limits[::2], system.limits[1::2], self.values, strict=True)
        self.violated = [
            k
            for k, (low, high, value) in enumerate(bounds)
            if k not in held and ((low is not None and value < low) or (high is not None and value > high))
        ]
        self.restless = self._movable(self.multipliers)

    @property
    def is_optimal(self) -> bool:
        return not (self.violated or self.restless)

    def finish(self, steps: int | None = None) -> Obstacle | None:
        """Pivot to the end, or for so many steps."""
        for _ in count() if steps is None else range(steps):
            if self.is_optimal:
                break
            face = hash(frozenset([2 * k + (a != self._system.limits[2 * k]) for k, a in self.held.items()]))
            self._cycling |= face in self._seen
            self._seen.add(face)
            if obstacle := self.mend(self._next_fault()):
                return obstacle
        return None

    def mend(self, column: int) -> Obstacle | None:
        """One pivot on a column with a fault."""
        return self._release(column) if column in self.held else self._enforce(column)

    def _next_fault(self) -> int:
        if self._cycling:
            return min(self.violated + self.restless)
        if self.violated:
            return max(self.violated, key=lambda k: abs(self.values[k] - self._system.limits[self._missed_side(k)]))
        return max(self.restless, key=lambda k: abs(self.multipliers[k]))

    def _missed_side(self, column: int) -> int:
        low = self._system.limits[2 * column]
        return 2 * column + (low is None or self.values[column] >= low)

    def _movable(self, multipliers: Mapping[int, fmpq]) -> list[int]:
        """The held columns that are free to move downhill."""
        limits, held = self._system.limits, self.held
        return [k for k, y in multipliers.items() if (end := limits[2 * k + (y < 0)]) is None or held[k] != end]

    def _enforce(self, column: int) -> Obstacle | None:
        side, push = self._missed_side(column), [ZERO] * self._system.size
        for j, a in self._system.terms(column):
            push[j] = a if side & 1 else -a
        moved, rates = self._conditions.solve(push, {})
        held = self.held | {column: self._system.limits[side]}
        if not any(moved):
            partners = self._movable(rates)
            if not partners:
                return Obstacle(conflict=tuple(sorted([side, *(2 * k + (y < 0) for k, y in rates.items())])))
            if self._cycling:
                del held[min(partners)]
            else:
                del held[min(partners, key=lambda k: (abs(self.multipliers.get(k, ZERO) / rates[k]), -abs(rates[k])))]
        self._hold(held)
        return None

    def _release(self, column: int) -> Obstacle | None:
        system, sign = self._system, ONE if self.multipliers[column] < 0 else -ONE
        moved, bends = self._conditions.solve([ZERO] * system.size, {column: sign})
        held = {k: value for k, value in self.held.items() if k != column}
        if sign * bends.get(column, ZERO) <= 0:
            rates, limits = system.column_values(moved), system.limits
            ahead = {k: end for k, a in enumerate(rates) if a and (end := limits[2 * k + (a > 0)]) is not None}
            if not ahead:
                return Obstacle(ray=direction(cleared(moved)[0]))
            first = min(ahead) if self._cycling else min(ahead, key=lambda k: (ahead[k] - self.values[k]) / rates[k])
            held[first] = ahead[first]
        self._hold(held)
        return None
