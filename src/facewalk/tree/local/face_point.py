"""The exact point that a float solution stands for, found from the face that the simplex kernel has stopped on."""

from __future__ import annotations

import math
from collections.abc import Collection

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.numbers import Vector, rational
from facewalk.kernels.relaxations.simplex import Place, Simplex
from facewalk.linear.factors import Singular
from facewalk.linear.kkt import Conditions
from facewalk.linear.system import System
from facewalk.model.quadratic import Quadratic


def face_point(
    system: System, simplex: Simplex, budget: Budget, objective: Quadratic | None = None, loose: Collection[int] = ()
) -> Vector | None:
    """Nonbasic columns keep their bounds or their values, except that the objective is made stationary along the
    ``loose`` ones. None if the result is not feasible."""
    held = held_columns(system, simplex, loose)
    cost, hessian = (objective.linear, objective.hessian_rows) if objective is not None and loose else ((), None)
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
