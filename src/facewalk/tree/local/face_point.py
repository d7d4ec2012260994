"""The exact point that a float solution stands for, found from the face that the simplex kernel has stopped on."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

from flint import fmpq, fmpq_mat

from facewalk.base.matrices import zeros
from facewalk.base.numbers import ZERO, Vector, rational
from facewalk.kernels.relaxations.simplex import Place, Simplex
from facewalk.linear.system import System
from facewalk.model.quadratic import Quadratic


def face_point(
    system: System, simplex: Simplex, objective: Quadratic | None = None, loose: Collection[int] = ()
) -> Vector | None:
    """Nonbasic columns keep their bounds or their values, except that the objective is made stationary along the
    ``loose`` ones. None if the result is not feasible."""
    x = point_with(system, held_columns(system, simplex, loose), objective if loose else None)
    return x if x is not None and system.contains(x) else None


def held_columns(system: System, simplex: Simplex, loose: Collection[int]) -> dict[int, fmpq]:
    """The nonbasic columns that are not loose, with exact values within their bounds."""
    held, limits = {}, system.limits
    basic, between, at_upper = int(Place.BASIC), int(Place.BETWEEN), int(Place.UPPER)
    for k, (place, value) in enumerate(zip(simplex.places()[: len(limits) // 2], simplex.values(), strict=False)):
        if place != basic and k not in loose:
            exact = None if place == between else limits[2 * k + (place == at_upper)]
            if exact is None:
                low, high, exact = limits[2 * k], limits[2 * k + 1], rational(value if math.isfinite(value) else 0)
                exact = low if low is not None and exact < low else high if high is not None and exact > high else exact
            held[k] = exact
    return held


def point_with(system: System, held: Mapping[int, fmpq], objective: Quadratic | None) -> Vector | None:
    """The only point where the held columns have their values and the objective, if any, is stationary."""
    n = system.size
    place = {j: p for p, j in enumerate(j for j in range(n) if j not in held)}
    rows = [k for k in held if k >= n]
    first = 0 if objective is None else len(place)
    if objective is None and len(rows) != len(place):
        return None
    size = first + len(rows)
    matrix, right = zeros(size, size), [ZERO] * first + [held[k] for k in rows]
    for i, k in enumerate(rows, first):
        for j, a in system.terms(k):
            if j not in place:
                right[i] -= a * held[j]
                continue
            matrix[i, place[j]] = a
            if objective is not None:
                matrix[place[j], i] = a
    if objective is not None:
        _write_stationarity(objective, held, place, matrix, right)
    try:
        solution: Sequence[fmpq] = matrix.solve(fmpq_mat(size, 1, right)).entries()
    except ZeroDivisionError:
        return None
    return tuple([solution[place[j]] if j in place else held[j] for j in range(n)])


def _write_stationarity(
    objective: Quadratic, held: Mapping[int, fmpq], place: Mapping[int, int], matrix: fmpq_mat, right: list[fmpq]
) -> None:
    for j, p in place.items():
        right[p] = -objective.linear[j]
    for (i, j), a in objective.products.items():
        if i in place and j in place:
            matrix[place[i], place[j]] = matrix[place[j], place[i]] = 2 * a if i == j else a
        elif i in place:
            right[place[i]] -= a * held[j]
        elif j in place:
            right[place[j]] -= a * held[i]
