"""Exact solutions of a sparse square system and of its transpose.

A row or column with one entry is eliminated at no cost. FLINT solves the core that is left if that will be quick, since
it can't be interrupted, and otherwise the core's solution is refined from floats. Where floats fail too, elimination
goes on in the order that fills least (Markowitz).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from flint import fmpq, fmpq_mat, fmpz

from facewalk.base.budget import Budget
from facewalk.base.integers import cleared
from facewalk.base.numbers import ZERO
from facewalk.linear.refinement import LARGEST, IllConditioned, Refinement

Sparse: TypeAlias = dict[int, fmpq]

_TINY = 12
# The order cubed times the bits of an entry, for a solve that takes FLINT about a tenth of a second.
_QUICK = 10**8


class Singular(Exception):
    """The matrix has no inverse."""


class _Step(NamedTuple):
    """A pivot, with the other entries that its row and its column had at the time."""

    i: int
    j: int
    pivot: fmpq
    row: Sparse
    column: Sparse


class Factors:
    """Takes over the rows, whose entries are nonzero. Either it or a later solve may raise ``Singular``."""

    def __init__(self, rows: list[Sparse], budget: Budget) -> None:
        self._budget, self._size = budget, len(rows)
        self._rows = dict(enumerate(rows))
        self._columns: dict[int, Sparse] = {j: {} for j in range(len(rows))}
        for i, row in enumerate(rows):
            for j, a in row.items():
                self._columns[j][i] = a
        self._steps: list[_Step] = []
        self._cores: dict[bool, fmpq_mat | Refinement] = {}
        if len(rows) > _TINY:
            self._peel()
            self._shrink(LARGEST)

    def solve(self, right: Sequence[fmpq], transposed: bool = False) -> list[fmpq]:
        if not any(right):
            return list(right)
        while True:
            try:
                return self._solve(list(right), transposed)
            except IllConditioned:
                self._cores.clear()
                while not self._is_quick():
                    self._shrink(len(self._rows) * 9 // 10)

    def _solve(self, right: list[fmpq], transposed: bool) -> list[fmpq]:
        """The backward pass is on multiples of the unknowns, which spares it the core's long denominator."""
        steps = [(j, i, a, column, row) for i, j, a, row, column in self._steps] if transposed else self._steps
        for i, _, pivot, _, column in steps:
            if right[i] and column:
                self._budget.check()
                share = right[i] / pivot
                for other, a in column.items():
                    right[other] -= a * share
        equations, unknowns = (self._columns, self._rows) if transposed else (self._rows, self._columns)
        core, scale = self._solve_core([right[i] for i in equations], transposed)
        x = [ZERO] * self._size
        for j, value in zip(unknowns, core, strict=True):
            x[j] = value
        for i, j, pivot, row, _ in reversed(steps):
            self._budget.check()
            x[j] = (right[i] * scale - sum([a * x[other] for other, a in row.items()], ZERO)) / pivot
        for j in range(self._size if scale != 1 else 0):
            self._budget.check()
            x[j] /= scale
        return x

    def _solve_core(self, right: list[fmpq], transposed: bool) -> tuple[list[fmpq], fmpz]:
        if not right:
            return [], fmpz(1)
        if transposed not in self._cores:
            self._cores[transposed] = self._core(transposed)
        core = self._cores[transposed]
        if isinstance(core, Refinement):
            return core.solve(right)
        if len(right) <= _TINY:
            return _solved(core, right).entries(), fmpz(1)
        integers, common = cleared(right)
        numerators, scale = _solved(core, integers).numer_denom()
        return list(map(fmpq, numerators.entries())), scale * common

    def _core(self, transposed: bool) -> fmpq_mat | Refinement:
        equations, unknowns = (self._columns, self._rows) if transposed else (self._rows, self._columns)
        size, place = len(equations), {j: p for p, j in enumerate(unknowns)}
        if not self._is_quick():
            return Refinement([{place[j]: a for j, a in row.items()} for row in equations.values()], self._budget)
        matrix = fmpq_mat(size, size)
        for i, row in enumerate(equations.values()):
            for j, a in row.items():
                matrix[i, place[j]] = a
        return matrix

    def _is_quick(self) -> bool:
        size = len(self._rows)
        if size <= _TINY or 16 * size**3 > _QUICK:
            return size <= _TINY
        bits = 16 + sum([max(map(fmpq.height_bits, row.values()), default=0) for row in self._rows.values()]) // size
        return size**3 * bits * (1 + bits // 200) <= _QUICK

    def _peel(self) -> None:
        rows, columns = list(self._rows), list(self._columns)
        while rows or columns:
            lines, waiting = (self._rows, rows) if rows else (self._columns, columns)
            line = lines.get(k := waiting.pop())
            if line is None or len(line) > 1:
                continue
            if not line:
                raise Singular
            step = self._eliminate(k, *line) if lines is self._rows else self._eliminate(next(iter(line)), k)
            rows += step.column
            columns += step.row

    def _shrink(self, size: int) -> None:
        rows, columns = self._rows, self._columns
        while len(rows) > size:
            i, j = min(rows, key=lambda i: len(rows[i])), min(columns, key=lambda j: len(columns[j]))
            if not (rows[i] and columns[j]):
                raise Singular
            pairs = [(i, other) for other in rows[i]] + [(other, j) for other in columns[j]]
            self._eliminate(*min(pairs, key=lambda pair: (len(rows[pair[0]]) - 1) * (len(columns[pair[1]]) - 1)))
        if not (all(rows.values()) and all(columns.values())):
            raise Singular

    def _eliminate(self, i: int, j: int) -> _Step:
        row, column = self._rows.pop(i), self._columns.pop(j)
        step = _Step(i, j, row.pop(j), row, column)
        del column[i]
        for q in row:
            del self._columns[q][i]
        for p, below in column.items():
            target = self._rows[p]
            del target[j]
            if row:
                self._budget.check()
                share = below / step.pivot
                for q, a in row.items():
                    if entry := target.get(q, ZERO) - share * a:
                        target[q] = self._columns[q][p] = entry
                    else:
                        del target[q], self._columns[q][p]
        self._steps.append(step)
        return step


def _solved(matrix: fmpq_mat, right: Sequence[fmpq | fmpz]) -> fmpq_mat:
    try:
        return matrix.solve(fmpq_mat(len(right), 1, right))
    except ZeroDivisionError:
        raise Singular from None
