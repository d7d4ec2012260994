"""Reductions that treat each variable by itself."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from flint import fmpq

from facewalk.base.numbers import ONE, ZERO
from facewalk.linear.system import Row, System
from facewalk.model.quadratic import Quadratic
from facewalk.presolve.reduction import Reduced
from facewalk.presolve.substitution import Form, Substitution, renumbering
from facewalk.tree.task import Task
from facewalk.tree.verdicts import unbounded_along


def settle_isolated(task: Task) -> Reduced | None:
    """A variable in no row and in no product with another is fixed where its own parabola is least."""
    objective, system = task.record.objective, task.system
    if not isinstance(objective, Quadratic):
        return None
    alone = set(range(system.size))
    for row in system.rows:
        alone.difference_update([j for j, _ in row.terms] if alone else ())
    alone.difference_update([j for i, k in objective.products if i != k for j in (i, k)] if alone else ())
    if not alone:
        return None
    kept = [j for j in range(system.size) if j not in alone]
    forms: dict[int, Form] = {j: ((), _least_place(task, objective, j)) for j in sorted(alone)}
    substitution = Substitution(dict(sorted((forms | renumbering(kept)).items())), kept)
    return substitution.reduced(task, objective, subsystem(system, kept, system.rows))


def subsystem(system: System, kept: list[int], rows: list[Row] | tuple[Row, ...]) -> System:
    """Some of the variables, with rows that have no others."""
    place = {j: i for i, j in enumerate(kept)}
    moved = [Row(tuple([(place[j], a) for j, a in row.terms]), row.lower, row.upper) for row in rows]
    return System(tuple([system.lower[j] for j in kept]), tuple([system.upper[j] for j in kept]), tuple(moved))


def _least_place(task: Task, objective: Quadratic, j: int) -> fmpq:
    square, slope = objective.products.get((j, j), ZERO), objective.linear[j]
    low, high = task.system.lower[j], task.system.upper[j]
    if square > 0:
        x = -slope / (2 * square)
        return low if low is not None and x < low else high if high is not None and x > high else x
    for end, step in ((low, -ONE), (high, ONE)):
        if end is None and (square < 0 or slope * step < 0):
            raise unbounded_along(
                task.program.point, tuple([step if k == j else ZERO for k in range(task.system.size)])
            )
    return min([end for end in (low, high) if end is not None], key=lambda x: (square * x + slope) * x, default=ZERO)


def translated(task: Task, origin: Mapping[int, fmpq]) -> Reduced:
    """Measure some variables from a new origin. Terms that would cancel in floats then cancel exactly."""
    system = task.system
    forms: dict[int, Form] = {j: (((j, ONE),), origin.get(j, ZERO)) for j in range(system.size)}
    shifts = system.column_values([shift for _, shift in forms.values()])
    limits = [None if limit is None else limit - shifts[side >> 1] for side, limit in enumerate(system.limits)]
    return Substitution(forms, range(system.size)).reduced(task, task.record.objective, system.with_limits(limits))


def far_from_origin(task: Task) -> dict[int, fmpq]:
    """The best point's coordinates whose range is small beside their size, and more than a rounding error."""
    box, best = task.floats.box, task.record.best
    reach, width = np.abs(box).max(axis=1), box[:, 1] - box[:, 0]
    ratio = 100 if isinstance(task.record.objective, Quadratic) else 10_000
    far = np.flatnonzero((ratio * width < reach) & (reach < 1e13 * width)).tolist()
    return {} if best is None else {j: best.x[j] for j in far}
