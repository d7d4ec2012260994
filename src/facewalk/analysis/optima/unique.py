"""Prove that a convex objective has one minimum, close to the best point, without going through faces.

On a small box around that point c, f(x) >= f(c) + g.(x - c) + m|x - c|²/2. If that is above f(c) at every feasible
point on the surface of the box, then by convexity f is so beyond it too. Inside, it is strictly convex.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from flint import fmpq

from facewalk.analysis.optima.cover import Cover
from facewalk.analysis.optima.pieces import hull_of
from facewalk.analysis.stationary.interval_matrix import IntervalMatrix
from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ZERO, Vector, dot, enclose
from facewalk.kernels.intervals.tape import Tape
from facewalk.linear.definite import is_positive_definite
from facewalk.linear.float_region import Floats
from facewalk.linear.forms import bounds_box
from facewalk.linear.program import program_for
from facewalk.linear.system import System
from facewalk.tree.structure.curvature import Curvature
from facewalk.tree.structure.enclosures import Enclosures
from facewalk.tree.task import Task

_RADII = (fmpq(1, 10**8), fmpq(1, 10**6), fmpq(1, 10**4))


def sole_minimum(cover: Cover) -> Floats | None:
    """Ranges of the variables around the only minimum, if this shows that there is only one."""
    task, graph = cover.task, cover.graph
    assert task.record.best is not None
    with suppress(Unsuited):
        enclosures = Enclosures(graph, task.floats, task.floats.bound_variables())
        if not graph.kinked and Curvature(task, enclosures).has_curvature(1):
            boxes = (_rim(task, cover.tape, task.record.best.x, radius) for radius in _RADII)
            return next((box for box in boxes if box is not None), None)
    return None


def _rim(task: Task, tape: Tape, centre: Vector, radius: fmpq) -> Floats | None:
    system = task.system
    lower = [a - radius if end is None else max(end, a - radius) for a, end in zip(centre, system.lower, strict=True)]
    upper = [a + radius if end is None else min(end, a + radius) for a, end in zip(centre, system.upper, strict=True)]
    near = System(tuple(lower), tuple(upper), system.rows)
    box, basis = np.reshape(bounds_box(near), (-1, 2)), hull_of(system).basis
    gradient, hessian = (
        IntervalMatrix.of(tape, np.array([enclose(a) for a in centre]), 1),
        IntervalMatrix.of(tape, box, 2),
    )
    if gradient is None or hessian is None:
        return None
    slope = gradient.middle.entries()
    lowest = program_for(near, task.budget).minimize(slope).x
    fall = dot(slope, centre) - dot(slope, lowest) + radius * sum(gradient.radius.entries(), ZERO)
    spare = hessian.least_form(basis) - basis.transpose() * basis * (2 * fall / radius**2)
    return box if is_positive_definite(spare) else None
