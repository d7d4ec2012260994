"""Convex quadratic programs. Floats find the face, and exact multipliers of the right signs prove its point optimal.

At such a point x, f(x + d) >= f(x) + d'Hd / 2 for every feasible step d. So data that is convex only up to rounding
still gives a bound, if the region is bounded. Where rounding has split the optimum into a crowd of faces, the tangent
plane at any feasible point among them gives a bound too, and spares the search for the very best.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from flint import fmpq, fmpq_mat

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ZERO, Vector, dot, enclose, nearest, rational
from facewalk.linear.factors import Singular
from facewalk.linear.float_region import floats
from facewalk.linear.pivoting import Pivoting
from facewalk.linear.program import program_for
from facewalk.linear.system import System
from facewalk.linear.verified import less_error
from facewalk.model.quadratic import Quadratic
from facewalk.tree.local.active_set import ActiveSetSearch
from facewalk.tree.local.face_point import held_columns
from facewalk.tree.structure.quadratic_convexity import Deficit, convexity, is_exactly_convex
from facewalk.tree.task import Task
from facewalk.tree.verdicts import unbounded_along

# Up to this many variables, exact pivots are done before floats are set up.
_TINY = 5
# Without convexity, pivoting might never end.
_PATIENCE = 200
# The variables times the pivots after which a proof within the gap will do.
_EFFORT = 600
_NEAR = 1e-12


def solve_convex(task: Task, objective: Quadratic) -> bool:
    """Whether the record now proves the optimum. If not, the quadratic is not convex, or could not be shown to be."""
    shape = convexity(task.system, objective, task.budget)
    if shape is False:
        return False
    deficit, hessian = None if shape is True else shape, objective.hessian_rows
    for held in _guesses(task, objective):
        with suppress(Singular):
            found = Pivoting(task.system, objective.linear, hessian, held, task.budget)
            obstacle = found.finish(2 + _EFFORT // (task.system.size + 1))
            if not (obstacle or found.is_optimal) and _settle_nearby(task, objective, found.x, deficit):
                return True
            obstacle = obstacle or found.finish(_PATIENCE if deficit else None)
            if obstacle is None:
                return found.is_optimal and _settle_at(task, objective, found.x, deficit)
            start, ray = task.program.point, obstacle.ray
            if ray is not None and (objective.curvature(ray), dot(objective.gradient(start), ray)) < (ZERO, ZERO):
                raise unbounded_along(start, ray)
    return False


def _settle_at(task: Task, objective: Quadratic, x: Vector, deficit: Deficit | None) -> bool:
    """x is feasible, and its multipliers have the right signs."""
    point = task.record.offer(x)
    assert point is not None
    if deficit and _closes_gap(task, point.value, deficit):
        return True
    if deficit and not is_exactly_convex(task.system, objective, deficit.on_hull, task.budget):
        return False
    task.record.close()
    return True


def _settle_nearby(task: Task, objective: Quadratic, guess: Vector, deficit: Deficit | None) -> bool:
    """Try the tangent plane at a feasible point that differs from the guess only by rounding."""
    system = task.system
    try:
        reach = list(map(rational, (_NEAR * (np.abs(floats(guess)) + task.floats.scale)).tolist()))
    except Unsuited:
        return False
    centre = [rational(nearest(a)) for a in guess]
    lower = [a - r if b is None else max(a - r, b) for a, r, b in zip(centre, reach, system.lower, strict=True)]
    upper = [a + r if b is None else min(a + r, b) for a, r, b in zip(centre, reach, system.upper, strict=True)]
    nearby = program_for(System(tuple(lower), tuple(upper), system.rows), task.budget)
    if nearby.conflict is not None or (point := task.record.offer(nearby.point)) is None:
        return False
    bends = (objective.hessian * fmpq_mat(system.size, 1, point.x)).entries()
    slope = [a + b for a, b in zip(objective.linear, bends, strict=True)]
    least = task.program.minimize(slope).value
    return least is not None and _closes_gap(task, point.value + least - dot(slope, point.x), deficit)


def _closes_gap(task: Task, bound: fmpq, deficit: Deficit | None) -> bool:
    """Record a bound that would hold if f were convex."""
    record = task.record
    record.raise_bound(less_error(enclose(bound)[0], _allowance(task, deficit) if deficit else 0))
    return record.proves(record.gap)


def _allowance(task: Task, deficit: Deficit) -> float:
    """The most that negative curvature can gain within the region."""
    with suppress(Unsuited):
        box = task.floats.box
        if np.isfinite(box[deficit.columns]).all() or task.floats.bound_variables():
            low, high = task.floats.box[deficit.columns].T
            return float(deficit.weights @ (high - low) ** 2) / 2
    return math.inf


def _guesses(task: Task, objective: Quadratic) -> Iterator[dict[int, fmpq]]:
    """Faces to start from, as the values of their held columns. Only the last is sure to determine a point."""
    system = task.system
    if system.size <= _TINY:
        yield {k: system.limits[2 * k] for k in system.equalities}
    else:
        with suppress(Unsuited):
            descent = ActiveSetSearch(task, objective, task.floats)
            descent.descend()
            yield held_columns(system, task.floats.simplex, set(descent.kernel.loose_columns()))
            yield held_columns(system, task.floats.simplex, ())
    yield task.program.held
