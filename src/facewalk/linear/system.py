"""A polyhedron as the solver holds it: bounds on variables, and bounds on linear forms of them.

Glossary
    column  k < n is variable k, and column n + i is the value of row i.
    side    one bound of a column: 2k is the lower bound of column k, and 2k + 1 the upper.
    tight   a side that holds with equality. A set of sides is an int, with bit s for side s.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq, fmpq_mat

from facewalk.base.numbers import ONE, ZERO, Vector, shortened


@dataclass(frozen=True)
class Row:
    """``lower <= sum(a * x[j] for j, a in terms) <= upper``, with None for no bound. Terms are nonzero and distinct."""

    terms: tuple[tuple[int, fmpq], ...]
    lower: fmpq | None
    upper: fmpq | None

    @staticmethod
    def dense(coefficients: Iterable[fmpq], lower: fmpq | None, upper: fmpq | None) -> Row:
        return Row(tuple((j, a) for j, a in enumerate(coefficients) if a), lower, upper)

    def value(self, x: Sequence[fmpq]) -> fmpq:
        return sum([a * x[j] for j, a in self.terms], ZERO)


@dataclass(frozen=True)
class System:
    """The points with ``lower <= x <= upper`` that satisfy every row. Bounds may cross: the region is then empty."""

    lower: tuple[fmpq | None, ...]
    upper: tuple[fmpq | None, ...]
    rows: tuple[Row, ...]

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.lower)

    @cached_property
    def limits(self) -> tuple[fmpq | None, ...]:
        """The bound of each side."""
        return tuple([bound for bounds in self.column_bounds() for bound in bounds])

    @cached_property
    def equalities(self) -> tuple[int, ...]:
        """The columns whose two bounds are equal."""
        return tuple([k for k, (low, high) in enumerate(self.column_bounds()) if low is not None and low == high])

    @cached_property
    def _matrix(self) -> fmpq_mat | None:
        """The rows, where they are dense enough for FLINT's product to be quicker than their sums."""
        count = sum([len(row.terms) for row in self.rows])
        if not 100 < count < 300_000 or 8 * count < self.size * len(self.rows):
            return None
        entries = [ZERO] * (self.size * len(self.rows))
        for start, row in zip(range(0, len(entries), self.size), self.rows, strict=True):
            for j, a in row.terms:
                entries[start + j] = a
        return fmpq_mat(len(self.rows), self.size, entries)

    @property
    def corner(self) -> Vector:
        """Each variable at a bound, or at 0 if it has none."""
        return tuple([(high or ZERO) if low is None else low for low, high in zip(self.lower, self.upper, strict=True)])

    def terms(self, column: int) -> tuple[tuple[int, fmpq], ...]:
        """The linear form whose value is the column."""
        return ((column, ONE),) if column < self.size else self.rows[column - self.size].terms

    def with_limits(self, limits: Sequence[fmpq | None]) -> System:
        """The same columns with another bound for each side."""
        lower, upper, n = limits[::2], limits[1::2], self.size
        rows = [Row(row.terms, low, high) for row, low, high in zip(self.rows, lower[n:], upper[n:], strict=True)]
        return System(tuple(lower[:n]), tuple(upper[:n]), tuple(rows))

    def column_bounds(self) -> list[tuple[fmpq | None, fmpq | None]]:
        return [*zip(self.lower, self.upper, strict=True), *((row.lower, row.upper) for row in self.rows)]

    def column_values(self, x: Sequence[fmpq]) -> list[fmpq]:
        short, scale = shortened(x)
        if self._matrix is None:
            values = [row.value(short) for row in self.rows]
        else:
            values = (self._matrix * fmpq_mat(len(short), 1, list(short))).entries()
        return [*x, *(values if scale == 1 else [value / scale for value in values])]

    def contains(self, x: Sequence[fmpq]) -> bool:
        return all(
            (lower is None or lower <= value) and (upper is None or value <= upper)
            for (lower, upper), value in zip(self.column_bounds(), self.column_values(x), strict=True)
        )

    def tight(self, x: Sequence[fmpq]) -> list[int] | None:
        """The sides that are tight at x, or None if x is outside."""
        sides, limits = [], self.limits
        for column, value in enumerate(self.column_values(x)):
            lower, upper = limits[2 * column], limits[2 * column + 1]
            if lower is not None and value <= lower:
                if value != lower:
                    return None
                sides.append(2 * column)
            if upper is not None and value >= upper:
                if value != upper:
                    return None
                sides.append(2 * column + 1)
        return sides

    def with_rows(self, rows: Iterable[Row]) -> System:
        return System(self.lower, self.upper, (*self.rows, *rows))
