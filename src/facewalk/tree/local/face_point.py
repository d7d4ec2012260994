"""The exact point that a float solution stands for, found from the face that the simplex kernel has stopped on."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from flint import fmpq, fmpq_mat

from facewalk.base.matrices import zeros
from facewalk.base.numbers import ZERO, Vector, rational
from facewalk.kernels.relaxations.simplex import Place, Simplex
from facewalk.linear.float_region import FloatRegion, Floats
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


def repaired(region: FloatRegion, x: Floats) -> Vector | None:
    """An exactly feasible point next to one that is feasible in floats, in time that is linear in its length.

    The rows that are nearly tight are made so, by as many variables with room to move. The others keep their values.
    """
    system, n = region.system, region.size
    columns = np.concatenate([x, region.matrix @ x])
    sizes = np.concatenate([np.abs(x) + region.scale, np.abs(region.matrix) @ (np.abs(x) + region.scale)])
    below, above = (columns - region.lower) / sizes, (region.upper - columns) / sizes
    room = np.minimum(below, above)
    limits = {k: system.limits[2 * k + int(above[k] < below[k])] for k in np.flatnonzero(~(room > 1e-11)).tolist()}
    held = {j: limits[j] if j in limits else rational(float(f"{a:.14g}")) for j, a in enumerate(x.tolist())}
    rows = sorted((k for k in limits if k >= n), key=lambda k: room[k])
    block = region.matrix[np.array(rows, int) - n] * np.where(room[:n] > 1e-11, np.minimum(room[:n], 1) * sizes[:n], 0)
    for i, (k, least) in enumerate(zip(rows, 1e-9 * np.abs(block).max(axis=1, initial=0), strict=True)):
        j = int(np.abs(block[i]).argmax())
        if abs(block[i, j]) > least:
            block[i + 1 :] -= np.outer(block[i + 1 :, j] / block[i, j], block[i])
            held[k] = limits[k]
            held.pop(j, None)
    point = None if any(a is None for a in held.values()) else point_with(system, held, None)
    return point if point is not None and system.contains(point) else None
