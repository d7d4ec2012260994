"""Coordinates on the affine hull of a face: x = origin + basis * y, where y are some of the variables themselves.

Elimination leaves the earliest variables free. While the basis has a large entry, its two variables change roles.
That multiplies the determinant of the eliminated block by the entry, so it ends (the maximal volume principle).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flint import fmpq, fmpq_mat

from facewalk.base.bitsets import members
from facewalk.base.matrices import zeros
from facewalk.base.numbers import ONE, ZERO, Vector
from facewalk.linear.system import System

_LARGEST_ENTRY = fmpq(8)


@dataclass(frozen=True)
class Chart:
    """Coordinate i is the variable ``free[i]``, whose entry of the origin is therefore 0."""

    origin: Vector
    basis: fmpq_mat
    free: tuple[int, ...]

    def point(self, y: Sequence[fmpq]) -> Vector:
        offset = (self.basis * fmpq_mat(len(y), 1, list(y))).entries()
        return tuple([a + b for a, b in zip(self.origin, offset, strict=True)])


def chart(system: System, sides: int) -> Chart:
    """The points at which these sides and all equalities are tight. There must be one."""
    n, limits = system.size, system.limits
    tight = {side >> 1: limits[side] for side in (*[2 * k for k in system.equalities], *members(sides))}
    unknowns = [j for j in reversed(range(n)) if j not in tight]
    solved = _solve(_equations(system, tight, unknowns))
    places = [place for place in reversed(range(len(unknowns))) if place not in solved]
    origin = [tight.get(j, ZERO) for j in range(n)]
    basis = zeros(n, len(places))
    for i, place in enumerate(places):
        basis[unknowns[place], i] = ONE
    for pivot, row in solved.items():
        j = unknowns[pivot]
        origin[j] = row[-1]
        for i, place in enumerate(places):
            if row[place]:
                basis[j, i] = -row[place]
    return Chart(tuple(origin), basis, tuple([unknowns[place] for place in places]))


def _equations(system: System, tight: Mapping[int, fmpq], unknowns: Sequence[int]) -> fmpq_mat:
    """The tight rows over the unknowns, with the right-hand sides as a last column."""
    n = system.size
    places = {j: place for place, j in enumerate(unknowns)}
    rows = [k for k in tight if k >= n]
    matrix = zeros(len(rows), len(unknowns) + 1)
    for i, k in enumerate(rows):
        value = tight[k]
        for j, a in system.rows[k - n].terms:
            if j in places:
                matrix[i, places[j]] = a
            else:
                value -= a * tight[j]
        matrix[i, len(unknowns)] = value
    return matrix


def _solve(equations: fmpq_mat) -> dict[int, list[fmpq]]:
    """The rows of a reduced form with moderate entries, by their pivots."""
    if not equations.nrows():
        return {}
    matrix, rank = equations.rref()
    rows = matrix.tolist()[:rank]
    pivots = [row.index(ONE) for row in rows]
    if equations.ncols() - 1 in pivots:
        raise ValueError("no point has all these sides tight")
    while rows:
        sizes = [max(map(abs, row[:-1])) for row in rows]
        largest = max(sizes)
        if largest <= _LARGEST_ENTRY:
            break
        i = sizes.index(largest)
        j = pivots[i] = list(map(abs, rows[i])).index(largest)
        column = [row[j] for row in rows]
        column[i] -= 1
        rows = (fmpq_mat(rows) - fmpq_mat(rank, 1, column) * (fmpq_mat([rows[i]]) / rows[i][j])).tolist()
    return dict(zip(pivots, rows, strict=True))
