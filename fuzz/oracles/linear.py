"""Linear equations and inequalities in exact arithmetic."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction

from fuzz.model import Row
from fuzz.tree import Point


def _dense(row: Row, size: int) -> list[Fraction]:
    entries = [Fraction(0)] * size
    for j, a in row.terms:
        entries[j] = a
    return entries


def _minus(line: list[Fraction], factor: Fraction, other: list[Fraction]) -> list[Fraction]:
    return [a - factor * b if b else a for a, b in zip(line, other, strict=True)] if factor else line


def _echelon(rows: Iterable[Row], size: int) -> list[tuple[int, list[Fraction]]]:
    """Pivots and their equations, limit last. A row that depends on earlier ones is passed over."""
    pivots: list[tuple[int, list[Fraction]]] = []
    for row in rows:
        line = [*_dense(row, size), row.limit]
        for j, other in pivots:
            line = _minus(line, line[j], other)
        if any(line[:size]):
            j = max(range(size), key=lambda k: abs(line[k]))
            pivots.append((j, [a / line[j] for a in line]))
    return pivots


def rank(rows: Iterable[Row], size: int) -> int:
    return len(_echelon(rows, size))


def moved_onto(rows: Iterable[Row], point: Point) -> Point:
    """The point, with as few coordinates changed as make the rows tight."""
    moved = list(point)
    for j, line in reversed(_echelon(rows, len(point))):
        moved[j] += line[-1] - sum(a * x for a, x in zip(line, moved, strict=False) if a)
    return tuple(moved)


def is_feasible(rows: Sequence[Row], size: int) -> bool:
    """The first phase of the simplex method under Bland's rule, with each variable split into two."""
    table = []
    for i, row in enumerate(rows):
        entries, slacks = _dense(row, size), [Fraction(0)] * len(rows)
        slacks[i] = Fraction({"<=": 1, ">=": -1, "=": 0}[row.relation])
        line = [*entries, *(-a for a in entries), *slacks, row.limit]
        table.append(line if row.limit >= 0 else [-a for a in line])
    width = 2 * size + len(rows)
    basis = list(range(width, width + len(rows)))
    costs = [sum((line[j] for line in table), Fraction(0)) for j in range(width + 1)]
    while (j := next((k for k in range(width) if costs[k] > 0), None)) is not None:
        _, _, i = min((line[-1] / line[j], basis[k], k) for k, line in enumerate(table) if line[j] > 0)
        pivot = [a / table[i][j] for a in table[i]]
        table = [pivot if k == i else _minus(line, line[j], pivot) for k, line in enumerate(table)]
        costs, basis[i] = _minus(costs, costs[j], pivot), j
    return costs[-1] == 0


def solved(table: list[list[int]]) -> tuple[list[int], int] | None:
    """Numerators and a positive denominator for a square system, limits last (Bareiss). None if it is singular."""
    table, last = list(table), 1
    for j in range(len(table)):
        i = next((k for k in range(j, len(table)) if table[k][0]), None)
        if i is None:
            return None
        table[i], table[j] = table[j], table[i]
        lead, *pivot = table[j]
        table = [
            pivot if k == j else [(lead * a - line[0] * b) // last for a, b in zip(line[1:], pivot, strict=True)]
            for k, line in enumerate(table)
        ]
        last = lead
    return [line[0] if last > 0 else -line[0] for line in table], abs(last)
