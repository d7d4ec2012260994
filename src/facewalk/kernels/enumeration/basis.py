"""Bases of a cone {y : rows y >= 0, equalities y = 0}, in fraction-free form.

A basis is some independent rows, each with a column: an integer vector on which that row has the value
``determinant`` > 0, and the other rows of the basis and the equalities have 0. The columns are those of an adjugate
matrix, so exchanging a row divides exactly (Edmonds, Bareiss). Only they are kept. The values of the other rows on them
are estimated in floating point, and computed exactly where the estimate leaves doubt.

Row 0 has the first place in every basis. In the section where it is 1, column 0 is a point and the others are edges.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import cython
from cython.cimports.facewalk.kernels.enumeration.filters import BLOCK, estimate_all, estimate_error
from cython.cimports.facewalk.kernels.enumeration.vectors import Divisor, Integers, at, blank
from cython.cimports.facewalk.kernels.memory import zeros
from cython.cimports.libc.math import fabs


class Rows:
    """The rows, exactly and as shadows."""

    def __init__(self, entries: Sequence[Sequence[int]]):
        self.memory: list[Any] = []
        self.exact = [Integers(row) for row in entries]
        self.count = len(entries)
        self.size = len(entries[0])
        self.value = blank()
        # What a row adds, at most, to the bits of a vector in an inner product.
        self.bits = max([at(self.exact, r).v.bits for r in range(self.count)]) + len(entries[0]).bit_length()
        self.largest = cython.cast(cython.p_double, zeros(self.memory, self.size, 8))
        self.blocks = cython.cast(cython.p_double, zeros(self.memory, self.count + BLOCK, 8 * self.size))
        i: cython.Py_ssize_t
        for i in range(self.count):
            shadow = at(self.exact, i).v.shadow
            for k in range(self.size):
                self.blocks[(i // BLOCK * self.size + k) * BLOCK + i % BLOCK] = shadow[k]
                self.largest[k] = max(self.largest[k], fabs(shadow[k]))

    def new_estimates(self, owner: list[Any]) -> cython.p_double:
        return cython.cast(cython.p_double, zeros(owner, self.count + BLOCK, 8))

    def estimate_all(self, out: cython.p_double, x: Integers) -> cython.void:
        estimate_all(out, self.blocks, self.count, x.v.shadow, self.size)

    def error(self, x: Integers) -> cython.double:
        """A bound on the error of any row's estimated value on x."""
        return estimate_error(self.largest, x.v.shadow, self.size)

    def sign(self, row: cython.int, x: Integers, estimated: cython.double, error: cython.double) -> cython.int:
        """That of the row on x. Sums of products within 53 bits are not rounded at all."""
        if fabs(estimated) > error or self.bits + x.v.bits <= 53:
            return (estimated > 0) - (estimated < 0)
        self.value.dot(at(self.exact, row), x)
        return self.value.sign(0)


class Workspace:
    """Numbers that are reused, so that a pivot allocates nothing."""

    def __init__(self) -> None:
        self.divisor = Divisor()
        self.entry, self.pivot, self.first, self.second, self.minor = blank(), blank(), blank(), blank(), blank()

    def minor_sign(self, a: Integers, b: Integers, x: Integers, y: Integers) -> cython.int:
        """The sign of (b.y) - (a.y) (b.x) / (a.x): that of b on y, once row a has taken over column x."""
        self.pivot.dot(a, x)
        self.entry.dot(a, y)
        self.first.dot(b, y)
        self.second.dot(b, x)
        self.minor.combine(self.pivot, self.first, self.entry, self.second, None)
        return self.minor.sign(0)


class Basis:
    def __init__(self, count: cython.int):
        self.memory: list[Any] = []
        self.count = count
        self.columns = [blank() for _ in range(count)]
        self.rows = cython.cast(cython.p_int, zeros(self.memory, count, cython.sizeof(cython.int)))
        self.determinant = blank()

    def exchange(self, old: Basis, row: Integers, place: cython.int, work: Workspace) -> cython.int:
        """Become the old basis with the row in the given place. The caller records its number."""
        leaving = at(old.columns, place)
        work.pivot.dot(row, leaving)
        negative: cython.bint = work.pivot.sign(0) < 0
        work.divisor.set(old.determinant)
        self.determinant.assign(work.pivot, negative)
        self.count = old.count
        same_scale = self.determinant.equals(old.determinant)
        for j in range(old.count):
            column, before = at(self.columns, j), at(old.columns, j)
            self.rows[j] = old.rows[j]
            if j == place:
                column.assign(leaving, negative)
                continue
            work.entry.dot(row, before)
            if same_scale and not work.entry.sign(0):
                column.assign(before, False)
            else:
                column.combine(work.pivot, before, work.entry, leaving, work.divisor)
                column.shade()
        return 0


class Start:
    """The basis of the first independent rows, by elimination from the unit vectors.

    The columns that no row takes over are the ``lines``. Each has a coordinate in which all other columns are 0.
    """

    def __init__(self, rows: list[Any], equalities: Sequence[Sequence[int]], check: Callable[[], object]):
        self.check, self.entries = check, rows
        self.rows, self.work = Rows(rows), Workspace()
        size = self.rows.size
        self.basis, self.spare = Basis(size), Basis(size)
        self.basis.columns = [Integers([0] * j + [1] + [0] * (size - j - 1)) for j in range(size)]
        self.basis.determinant = Integers([1])
        for equality in equalities:
            if self._enter(Integers(equality), -1, 0):
                self.basis.count -= 1
                self.basis.columns.append(self.basis.columns.pop(0))
        rank: cython.int = 0
        for i in range(self.rows.count):
            if rank < self.basis.count:
                rank += self._enter(self.rows.exact[i], i, rank)
        self.lines = [column.primitive() for column in self.basis.columns[rank : self.basis.count]]
        self.basis.count = rank

    @property
    def rank(self) -> int:
        return self.basis.count

    def _pivot(self, row: Integers, number: cython.int, place: cython.int) -> cython.int:
        self.spare.exchange(self.basis, row, place, self.work)
        self.basis, self.spare = self.spare, self.basis
        self.basis.rows[place] = number
        return 0

    def _enter(self, row: Integers, number: cython.int, first: cython.int) -> cython.int:
        """Give the row a column from ``first`` on, and move that to ``first``. Returns 0 if it vanishes on all."""
        self.check()
        columns = self.basis.columns
        for j in range(first, self.basis.count):
            self.work.entry.dot(row, at(columns, j))
            if self.work.entry.sign(0):
                columns.insert(first, columns.pop(j))
                self._pivot(row, number, first)
                return 1
        return 0

    def vanishing(self, count: cython.int) -> list[int]:
        """The rows that are 0 on the first ``count`` columns."""
        owner: list[Any] = []
        values = self.rows.new_estimates(owner)
        rows = list(range(self.rows.count))
        for j in range(count):
            self.check()
            column = at(self.basis.columns, j)
            error = self.rows.error(column)
            self.rows.estimate_all(values, column)
            rows = [i for i in rows if not self.rows.sign(i, column, values[cython.cast(cython.int, i)], error)]
        return rows

    def cost(self) -> Integers:
        """A positive combination of the rows on the edges, with uneven weights so that ties are rare."""
        total = [0] * self.rows.size
        for j in range(1, self.basis.count):
            weight = 16 + j * 37 % 47
            total = [a + weight * b for a, b in zip(total, self.entries[self.basis.rows[j]], strict=True)]
        return Integers(total)

    def make_feasible(self) -> list[int]:
        """Pivot to a vertex of the section, or return rows that contradict one another there (Farkas).

        This is the dual simplex method. While the cost stalls it follows Bland's rule, which can't cycle.
        """
        owner: list[Any] = []
        slacks = self.rows.new_estimates(owner)
        cost = self.cost()
        stalls: cython.int = 0
        while (number := self._violated(slacks, stalls > self.basis.count)) >= 0:
            self.check()
            row = at(self.rows.exact, number)
            place = self._leaving(row, cost)
            if not place:
                return [number, *self._opposing(row)]
            self.work.entry.dot(cost, at(self.basis.columns, place))
            stalls = 0 if self.work.entry.sign(0) else stalls + 1
            self._pivot(row, number, place)
        return []

    def _opposing(self, row: Integers) -> list[int]:
        """The rows of the basis whose edges change this one."""
        numbers = []
        for j in range(1, self.basis.count):
            self.work.entry.dot(row, at(self.basis.columns, j))
            if self.work.entry.sign(0):
                numbers.append(self.basis.rows[j])
        return numbers

    def _violated(self, slacks: cython.p_double, least: cython.bint) -> cython.int:
        """The row that the point seems to violate most, or the one of least number, or -1."""
        point = at(self.basis.columns, 0)
        error = self.rows.error(point)
        self.rows.estimate_all(slacks, point)
        worst: cython.int = 0
        for i in range(self.rows.count):
            if slacks[i] < slacks[worst]:
                worst = i
        if slacks[worst] < -error and not least:
            return worst
        for i in range(self.rows.count):
            if self.rows.sign(i, point, slacks[i], error) < 0:
                return i
        return -1

    def _leaving(self, row: Integers, cost: Integers) -> cython.int:
        """The edge that raises the row at the least cost, or 0 if none raises it."""
        best: cython.int = 0
        for j in range(1, self.basis.count):
            column = at(self.basis.columns, j)
            self.work.entry.dot(row, column)
            if self.work.entry.sign(0) > 0:
                order = self.work.minor_sign(row, cost, at(self.basis.columns, best), column) if best else -1
                if order < 0 or (order == 0 and self.basis.rows[j] < self.basis.rows[best]):
                    best = j
        return best
