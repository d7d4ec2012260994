"""Exact linear programming at the speed of floats: they propose a basis, which is checked and mended exactly."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import TypeAlias

import numpy as np
from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.numbers import ZERO, Vector, dot
from facewalk.linear.factors import Singular
from facewalk.linear.float_program import FloatProgram, OutOfRange
from facewalk.linear.pivoting import Obstacle, Pivoting
from facewalk.linear.simplex import LinearProgram, Optimum, crossed_sides
from facewalk.linear.system import System

# Up to this many entries, an exact tableau is done before floats are set up.
_TINY = 100
_LARGEST_TABLEAU = 4_000_000
_REFINEMENTS = 10
# Below this many columns, exact pivots are quicker than loading a second solver.
_FEW = 150


class VerifiedProgram:
    """Like ``LinearProgram``, and its conflict is irreducible. ``held`` has the nonbasic columns of ``point``."""

    def __init__(self, system: System, budget: Budget) -> None:
        self._system, self._budget = system, budget
        self.point: Vector = system.corner
        self.held = dict(enumerate(self.point))
        self.conflict = crossed_sides(system)
        if self.conflict is None and not system.contains(self.point):
            end = self._solve([ZERO] * system.size)
            self.conflict = end.conflict if isinstance(end, Obstacle) else None

    def minimize(self, cost: Sequence[fmpq]) -> Optimum:
        if self.conflict is not None:
            raise ValueError("an infeasible system has nothing to minimise")
        end = self._solve(cost)
        if isinstance(end, Obstacle):
            assert end.ray is not None
            return Optimum(self.point, None, end.ray, {})
        return Optimum(end.x, dot(cost, end.x), None, end.multipliers)

    @cached_property
    def _floats(self) -> FloatProgram | None:
        try:
            return FloatProgram(self._system, self._budget)
        except OutOfRange:
            return None

    def _solve(self, cost: Sequence[fmpq]) -> Pivoting | Obstacle:
        with np.errstate(all="ignore"):
            end = self._follow_floats(cost)
            floats = self._floats
            if floats and floats.is_dense and not _is_final(end) and len(self._system.limits) > 2 * _FEW:
                floats.use_sparse_engine()
                end = self._follow_floats(cost) or end
        try:
            end = end or self._at(cost, self._exact_basis(cost))
            end = end if isinstance(end, Obstacle) else end.finish() or end
        except Singular:
            end = self._at(cost, self._exact_basis(cost))
            end = end.finish() or end
        if isinstance(end, Pivoting):
            self.point, self.held = end.x, end.held
        return end

    def _follow_floats(self, cost: Sequence[fmpq]) -> Pivoting | Obstacle | None:
        """The end, or else the last basis that floats could lead to."""
        floats, found = self._floats, None
        with suppress(Singular):
            held = floats.propose(cost) if floats else None
            for _ in range(_REFINEMENTS):
                if floats is None or held is None:
                    break
                if found is None or held != found.held:
                    found = self._at(cost, held)
                elif floats.culprit is None:
                    break
                if floats.culprit in found.violated + found.restless and (obstacle := found.mend(floats.culprit)):
                    return obstacle
                if _is_final(found):
                    break
                held = floats.refine(found)
        return found

    def _exact_basis(self, cost: Sequence[fmpq]) -> dict[int, fmpq]:
        """The final basis of the exact tableau, for when floats have nothing to offer."""
        if self._system.size * len(self._system.rows) > _LARGEST_TABLEAU:
            return self.held
        program = LinearProgram(self._system, self._budget)
        if program.conflict is None:
            program.minimize(cost)
        return program.held

    def _at(self, cost: Sequence[fmpq], held: dict[int, fmpq]) -> Pivoting:
        return Pivoting(self._system, cost, None, held, self._budget)


Program: TypeAlias = LinearProgram | VerifiedProgram


def program_for(system: System, budget: Budget) -> Program:
    """The quicker kind of program for a system of this size."""
    is_tiny = system.size * (len(system.rows) + 1) <= _TINY
    return LinearProgram(system, budget) if is_tiny else VerifiedProgram(system, budget)


def _is_final(end: Pivoting | Obstacle | None) -> bool:
    return end is not None and (isinstance(end, Obstacle) or end.is_optimal)
