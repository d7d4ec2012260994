"""The exact point that a float solution stands for, found from the face that the simplex kernel has stopped on."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np
from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.numbers import Vector, rational
from facewalk.kernels.relaxations.simplex import Place, Simplex
from facewalk.linear.factors import Singular
from facewalk.linear.float_region import FloatRegion, Floats
from facewalk.linear.kkt import Conditions
from facewalk.linear.system import System
from facewalk.model.quadratic import Quadratic


def face_point(
    system: System, simplex: Simplex, budget: Budget, objective: Quadratic | None = None, loose: Collection[int] = ()
) -> Vector | None:
    """Nonbasic columns keep their bounds or their values, except that the objective is made stationary along the
    ``loose`` ones. None if the result is not feasible."""
    return _point_with(system, held_columns(system, simplex, loose), budget, objective if loose else None)


def _point_with(
    system: System, held: dict[int, fmpq], budget: Budget, objective: Quadratic | None = None
) -> Vector | None:
    cost, hessian = ((), None) if objective is None else (objective.linear, objective.hessian_rows)
    try:
        x, _ = Conditions(system, held, hessian, budget).stationary(cost, held)
    except Singular:
        return None
    return x if system.contains(x) else None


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


def repaired(region: FloatRegion, x: Floats, snap: float = 1e-11) -> Vector | None:
    """An exactly feasible point next to one that is feasible in floats, in time that is linear in its length.

    The rows that are nearly tight are made so, by as many variables with room to move. The others keep their values,
    or go to a bound that is within a relative distance of ``snap``.
    """
    system, n = region.system, region.size
    columns = np.concatenate([x, region.matrix @ x])
    sizes = np.concatenate([np.abs(x) + region.scale, np.abs(region.matrix) @ (np.abs(x) + region.scale)])
    below, above = (columns - region.lower) / sizes, (region.upper - columns) / sizes
    room = np.minimum(below, above)
    limits = {
        k: system.limits[2 * k + int(above[k] < below[k])]
        for k in np.flatnonzero(~(room > np.where(np.arange(len(room)) < n, snap, 1e-11))).tolist()
    }
    held = {j: limits[j] if j in limits else rational(float(f"{a:.14g}")) for j, a in enumerate(x.tolist())}
    rows = sorted((k for k in limits if k >= n), key=lambda k: room[k])
    block = region.matrix[np.array(rows, int) - n] * np.where(room[:n] > 1e-11, np.minimum(room[:n], 1) * sizes[:n], 0)
    for i, (k, least) in enumerate(zip(rows, 1e-9 * np.abs(block).max(axis=1, initial=0), strict=True)):
        j = int(np.abs(block[i]).argmax())
        if abs(block[i, j]) > least:
            others = i + 1 + np.flatnonzero(block[i + 1 :, j])
            block[others] -= np.outer(block[others, j] / block[i, j], block[i])
            held[k] = limits[k]
            held.pop(j, None)
    return None if any(a is None for a in held.values()) else _point_with(system, held, region.budget)
