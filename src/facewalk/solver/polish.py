"""Take a good point to full precision, and to exact fractions where it has them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from flint import fmpq

from facewalk.base.numbers import nearest
from facewalk.kernels.forms import Forms
from facewalk.kernels.tape import Tape
from facewalk.solver.points import points_near
from facewalk.solver.task import Task

_ITERATIONS = 60


def descend(tape: Tape, rows: Forms, start: list[float]) -> list[float]:
    """Newton's method inside one face, with the Hessian's eigenvalues made positive. It stops at the boundary."""
    size = len(start)
    y = np.array(start)
    for _ in range(_ITERATIONS):
        value, *derivatives = tape.at(y, 2)
        gradient, hessian = map(np.frombuffer, derivatives)
        if not math.isfinite(value + gradient.sum() + hessian.sum()):
            break
        curvatures, axes = np.linalg.eigh(np.reshape(hessian, (size, size)))
        curvatures = np.abs(curvatures)
        step = -axes @ (gradient @ axes / np.maximum(curvatures, 1e-12 * curvatures.max() + 1e-100))
        noise = 1e-15 * abs(value)
        for share in (1.0, 0.25, 0.03):
            trial = y + share * step
            if rows.contain(trial.repeat(2)) and tape.at(trial)[0] <= value + noise:
                break
        else:
            break
        y = trial
        if np.abs(step).max() <= 1e-12 * np.abs(y).max() + 1e-30:
            break
    return [float(a) for a in y]


def simplify_best(task: Task) -> None:
    """Move the best point to a nearby one with simple fractions, if that is no worse."""
    record = task.record
    best = record.best
    if best is None or best.exact:
        return
    # In many variables a point is simple only if it plainly looks so.
    tolerances = (1e-3, 1e-6, 1e-10) if len(best.x) <= 6 else (1e-12,) if isinstance(best.value, fmpq) else ()
    for x in points_near(task.system, [nearest(a) for a in best.x], tolerances):
        point = record.measure(x, exact=all(a.q <= 10**6 for a in x))
        if point is not None and (point.value <= best.value or point.upper <= best.upper):
            record.best = point if point.value <= best.value else replace(point, exact=False)
            return
