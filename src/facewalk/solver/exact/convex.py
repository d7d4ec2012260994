"""Convex quadratic programs. Floats find the face, and exact multipliers of the right signs prove its point optimal.

At such a point x, f(x + d) >= f(x) + d'Hd / 2 for every feasible step d. So data that is convex only up to rounding
still gives a bound, if the region is bounded.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from flint import fmpq

from facewalk.base.numbers import ZERO, Vector, dot, enclose
from facewalk.geometry.factors import Singular, Sparse
from facewalk.geometry.pivoting import Pivoting
from facewalk.model.quadratic import Quadratic
from facewalk.solver.exact.convexity import Sag, convexity, is_exactly_convex
from facewalk.solver.search.descent import QuadraticDescent
from facewalk.solver.search.facepoint import held_columns
from facewalk.solver.search.region import Unsuited
from facewalk.solver.task import Task
from facewalk.solver.verdicts import unbounded_along

# Up to this many variables, exact pivots are done before floats are set up.
_TINY = 5
# Without convexity, pivoting might never end.
_PATIENCE = 200


def solve_convex(task: Task, objective: Quadratic) -> bool:
    """Whether the record now proves the optimum. If not, the quadratic is not convex, or could not be shown to be."""
    shape = convexity(task.system, objective, task.budget)
    if shape is False:
        return False
    x = _stationary_point(task, objective, None if shape is True else _PATIENCE)
    if x is None:
        return False
    record = task.record
    point = record.offer(x)
    if isinstance(shape, Sag):
        assert point is not None
        record.raise_bound(math.nextafter(enclose(point.value)[0] - _allowance(task, shape), -math.inf))
        if record.proves(record.gap):
            return True
        if not is_exactly_convex(task.system, objective, shape.on_hull, task.budget):
            return False
    record.close()
    return True


def _allowance(task: Task, sag: Sag) -> float:
    """The most that negative curvature can gain within the region."""
    with suppress(Unsuited):
        box = task.floats.box
        if np.isfinite(box[sag.columns]).all() or task.floats.bound_variables():
            low, high = task.floats.box[sag.columns].T
            return 0.51 * float(sag.weights @ (high - low) ** 2) + 1e-300
    return math.inf


def _stationary_point(task: Task, objective: Quadratic, patience: int | None) -> Vector | None:
    """A feasible point whose multipliers have the right signs."""
    hessian = _hessian_rows(objective)
    for held in _guesses(task, objective):
        with suppress(Singular):
            found = Pivoting(task.system, objective.linear, hessian, held, task.budget)
            obstacle = found.finish(patience)
            if obstacle is None:
                return None if found.violated or found.restless else found.x
            start, ray = task.program.point, obstacle.ray
            if ray is not None and (objective.curvature(ray), dot(objective.gradient(start), ray)) < (ZERO, ZERO):
                raise unbounded_along(start, ray)
    return None


def _guesses(task: Task, objective: Quadratic) -> Iterator[dict[int, fmpq]]:
    """Faces to start from, as the values of their held columns. Only the last is sure to determine a point."""
    system = task.system
    if system.size <= _TINY:
        yield {k: system.limits[2 * k] for k in system.equalities}
    else:
        with suppress(Unsuited):
            descent = QuadraticDescent(task, objective, task.floats)
            descent.descend()
            yield held_columns(system, task.floats.simplex, set(descent.kernel.loose_columns()))
            yield held_columns(system, task.floats.simplex, ())
    yield task.program.held


def _hessian_rows(objective: Quadratic) -> list[Sparse]:
    rows: list[Sparse] = [{} for _ in objective.linear]
    for (i, j), a in objective.products.items():
        rows[i][j] = rows[j][i] = 2 * a if i == j else a
    return rows
