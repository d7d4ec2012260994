"""Equations that are combinations of others up to rounding.

With multipliers y, the equations are dependent up to a change of each number aᵢⱼ by at most δᵢⱼ exactly when
|Σ yᵢaᵢⱼ| <= Σ |yᵢ|δᵢⱼ in every column and on the right (Oettli and Prager). A tiny coefficient that nothing cancels
therefore keeps its row independent, and so does a column of exact numbers that don't cancel exactly. Elimination in
floats proposes y, and rational arithmetic checks it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from flint import fmpq, nmod_mat
from numpy.typing import NDArray

from facewalk.base.budget import Budget
from facewalk.base.matrices import require_room
from facewalk.base.numbers import ONE, ZERO, from_binary, nearest
from facewalk.linear.system import System
from facewalk.presolve.rounded_data.equations import Equation
from facewalk.presolve.rounded_data.precision import allowance

_Floats: TypeAlias = NDArray[np.float64]
_PRIME = 2**61 - 1
_NOISE = 1e-13
# What multipliers in double precision may leave of a column that cancels.
_LEFT_OVER = fmpq(1, 2**50)
_RIGHT = -1
_BATCH = 48


@dataclass(frozen=True)
class Dependence:
    """The equation follows from the others once each number may change by the relative error."""

    equation: Equation
    others: tuple[Equation, ...]
    error: fmpq


def rounded_dependences(
    system: System, equations: Sequence[Equation], tolerance: fmpq, budget: Budget
) -> list[Dependence]:
    """The rows that follow from equations that are kept, within the tolerance but not exactly."""
    sized = [(equation, max([abs(a) for _, a in equation.terms])) for equation in equations]
    # Later equations are the ones to go: never a fixed variable, and best the row that can hide the largest error.
    sized.sort(key=lambda pair: (pair[0].sides[0] >= 2 * system.size, abs(pair[0].value) / pair[1]))
    found = []
    doubtful = False
    with np.errstate(all="ignore"):
        for i, multipliers in _Elimination(sized, nearest(tolerance), budget).dependent_rows():
            equation, size = sized[i]
            weighted = [(sized[k][0], _snapped(from_binary(y) * size / sized[k][1])) for k, y in multipliers.items()]
            residuals, sizes = _sums([*weighted, (equation, -ONE)], budget)
            error = max([abs(residual) / sizes[j] for j, residual in residuals.items() if residual], default=ZERO)
            is_near = 0 < error <= tolerance and _stays_close(system, equation, residuals, tolerance)
            if is_near and _is_rounding(weighted, equation, tolerance, budget):
                found.append(Dependence(equation, tuple(other for other, _ in weighted), error))
                # A residual on the left may be the multipliers' own rounding.
                doubtful |= any(residual for j, residual in residuals.items() if j != _RIGHT)
    return _inexact(found, budget) if doubtful else found


def _snapped(multiplier: fmpq) -> fmpq:
    """The integer that a multiplier is up to noise, as in a network, and otherwise the multiplier."""
    whole = fmpq(multiplier.round())
    return whole if whole and abs(nearest(multiplier / whole - 1)) < _NOISE else multiplier


class _Elimination:
    """Takes the rows in turn, and keeps the inverse of the square block of those that were independent."""

    def __init__(self, sized: Sequence[tuple[Equation, fmpq]], tolerance: float, budget: Budget) -> None:
        self.tolerance, self.budget, self.height = max(tolerance, _NOISE), budget, len(sized)
        entries = []
        for i, (equation, size) in enumerate(sized):
            budget.check()
            entries += [(i, j, nearest(a / size)) for j, a in equation.terms]
        rows, columns, values = map(np.array, zip(*entries, strict=True))
        self.rows, self.columns = rows, np.unique(columns, return_inverse=True)[1]
        self.starts = np.searchsorted(rows, np.arange(self.height + 1))
        self.width = int(self.columns.max()) + 1
        largest = np.full(self.width, np.finfo(float).tiny)
        np.maximum.at(largest, self.columns, np.abs(values))
        self.values = values / largest[self.columns]
        # Row p of the inverse belongs to pivot p, and its columns to the rows of the system.
        self.inverse = np.zeros((min(self.height, self.width), self.height))
        # Updates of rank one wait here, since one product of matrices is far quicker than many outer products.
        self.left, self.right = np.zeros((len(self.inverse), _BATCH)), np.zeros((_BATCH, self.height))
        self.pivots = np.full(self.width, -1)
        self.rank = 0

    def dependent_rows(self) -> Iterator[tuple[int, dict[int, float]]]:
        """Each row whose left side is nearly a combination of earlier independent ones, with their multipliers."""
        for i in range(self.height):
            self.budget.check()
            own = slice(self.starts[i], self.starts[i + 1])
            places = self.pivots[self.columns[own]]
            values, places = -self.values[own][places >= 0], places[places >= 0]
            y = values @ self.inverse[places] + values @ self.left[places] @ self.right
            y[i] = 1
            if not np.isfinite(y).all():
                return
            residual = self._sum(i, y)[0]
            unmatched = self.pivots < 0
            if np.abs(residual).max() <= self.tolerance * np.abs(y).sum():
                for floor in (_NOISE, self.tolerance, 0):
                    clean = np.where(np.abs(y) > floor, y, 0)
                    left, magnitude = self._sum(i, clean)
                    if not (wrong := np.abs(left) > self.tolerance * magnitude).any():
                        yield i, {int(k): -float(clean[k]) for k in np.flatnonzero(clean[:i])}
                        break
                unmatched &= wrong
            if (candidates := np.abs(residual) * unmatched).any():
                j = int(candidates.argmax())
                self._border(i, j, y / residual[j])

    def _sum(self, i: int, y: _Floats) -> tuple[_Floats, _Floats]:
        """The combination of the rows up to i, and the sum of the sizes of its terms."""
        end = self.starts[i + 1]
        terms, columns = y[self.rows[:end]] * self.values[:end], self.columns[:end]
        total, size = (np.bincount(columns, w, self.width).astype(float) for w in (terms, np.abs(terms)))
        return total, size

    def _border(self, i: int, j: int, last: _Floats) -> None:
        """Add row i and column j to the block, given the last row of the new inverse."""
        entries = np.flatnonzero(self.columns[: self.starts[i]] == j)
        rows, values, waiting = self.rows[entries], self.values[entries], self.rank % _BATCH
        self.left[:, waiting] = -(self.inverse[:, rows] @ values + self.left @ (self.right[:, rows] @ values))
        self.left[self.rank, waiting] = 1
        self.right[waiting] = last
        if waiting == _BATCH - 1:
            self.inverse[: self.rank + 1, : i + 1] += self.left[: self.rank + 1] @ self.right[:, : i + 1]
            self.left[:] = 0
        self.pivots[j] = self.rank
        self.rank += 1


def _entries(equation: Equation) -> tuple[tuple[int, fmpq], ...]:
    return (*equation.terms, (_RIGHT, equation.value))


def _sums(weighted: Sequence[tuple[Equation, fmpq]], budget: Budget) -> tuple[dict[int, fmpq], dict[int, fmpq]]:
    """The weighted sum of the equations by column, and the sum of the sizes of its terms."""
    residuals: dict[int, fmpq] = {}
    sizes: dict[int, fmpq] = {}
    for other, y in weighted:
        budget.check()
        for j, a in _entries(other):
            residuals[j] = residuals.get(j, ZERO) + y * a
            sizes[j] = sizes.get(j, ZERO) + abs(y * a)
    return residuals, sizes


def _is_rounding(weighted: list[tuple[Equation, fmpq]], equation: Equation, tolerance: fmpq, budget: Budget) -> bool:
    """Whether the numbers that look rounded account for all that the combination leaves of the equation."""
    residuals, sizes = _sums([*weighted, (equation, -ONE)], budget)
    allowed = dict.fromkeys(sizes, ZERO)
    for other, y in [*weighted, (equation, ONE)]:
        budget.check()
        for j, a in _entries(other):
            allowed[j] += abs(y) * allowance(a, tolerance)
    if all(abs(residuals[j]) <= allowed[j] for j in sizes):
        return True
    room = {j: allowed[j] + _LEFT_OVER * size for j, size in sizes.items() if size}
    residuals = _sums([*_refitted(weighted, residuals, room), (equation, -ONE)], budget)[0]
    if any(abs(residuals[j]) > room[j] for j in room):
        return False
    exact, others = [j for j in room if not allowed[j]], [other for other, _ in weighted]
    return bool(_modular(others, exact, budget).rank() == _modular([*others, equation], exact, budget).rank())


def _refitted(
    weighted: list[tuple[Equation, fmpq]], residuals: dict[int, fmpq], room: dict[int, fmpq]
) -> list[tuple[Equation, fmpq]]:
    """Elimination gathers all the error in a few columns. Least squares spreads it to where there is room."""
    places = {j: place for place, j in enumerate(room)}
    matrix = np.zeros((len(room), len(weighted)))
    for i, (other, y) in enumerate(weighted):
        for j, a in _entries(other):
            if a and y:
                matrix[places[j], i] = nearest(y * a / room[j])
    changes = np.linalg.lstsq(matrix, [nearest(-residuals[j] / room[j]) for j in room], rcond=None)[0].tolist()
    return [(other, y * (1 + from_binary(change))) for (other, y), change in zip(weighted, changes, strict=True)]


def _modular(equations: Sequence[Equation], columns: Iterable[int], budget: Budget) -> nmod_mat:
    """These columns modulo a prime, with a column of the matrix for each equation."""
    places = {j: place for place, j in enumerate(columns)}
    require_room(len(places), len(equations))
    matrix = nmod_mat(len(places), len(equations), _PRIME)
    for i, equation in enumerate(equations):
        budget.check()
        for j, a in _entries(equation):
            if j in places and a.q % _PRIME:
                matrix[places[j], i] = int(a.p) * pow(int(a.q), -1, _PRIME)
    return matrix


def _stays_close(system: System, equation: Equation, residuals: dict[int, fmpq], tolerance: fmpq) -> bool:
    """Whether the freed row still holds relative to its own terms, which large multipliers would spoil.

    Its violation is the residual form. The row's terms cover a share of that, and its right-hand side the rest. For
    what is left uncovered a variable counts at its farthest bound, and as at least 1 if it lacks one.
    """
    own = dict(equation.terms)
    share = max(
        [abs(residuals[j] / a) for j, a in own.items() if abs(residuals[j]) <= tolerance * abs(a)], default=ZERO
    )
    uncovered = abs(residuals[_RIGHT])
    for j, residual in residuals.items():
        if j != _RIGHT and abs(residual) > tolerance * abs(own.get(j, ZERO)):
            uncovered += abs(residual) * max(ONE if b is None else abs(b) for b in (system.lower[j], system.upper[j]))
    unit = min(ONE, max(map(abs, own.values())))
    return bool(uncovered * (1 + tolerance) <= tolerance * unit + (tolerance - share) * abs(equation.value))


def _inexact(found: list[Dependence], budget: Budget) -> list[Dependence]:
    """Those that are no exact combination of the kept equations. A rank modulo a prime tells, and is quick.

    An unlucky prime can only leave a row as it was written, or free one that is redundant.
    """
    kept = list({other.sides: other for dependence in found for other in dependence.others}.values())
    equations = kept + [dependence.equation for dependence in found]
    reduced, rank = _modular(equations, {j for equation in equations for j, _ in _entries(equation)}, budget).rref()
    beyond = range(len(kept), rank)
    return [dependence for i, dependence in enumerate(found, len(kept)) if any(reduced[r, i] != 0 for r in beyond)]
