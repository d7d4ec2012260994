"""An affine function that is nowhere above a quadratic, from ranges of the variables that may be half infinite.

A product a*x*y is at least a*(q*x + p*y - p*q) wherever a*(x - p)*(y - q) >= 0 (McCormick). That holds for suitable
ends p and q of the two ranges, and for any p = q if the product is a square with a > 0.
"""

from __future__ import annotations

import math
from functools import cache

from flint import fmpq

from facewalk.base.numbers import ONE, ZERO, from_binary, nearest, rational
from facewalk.linear.float_region import Floats
from facewalk.linear.system import Row
from facewalk.model.quadratic import Quadratic
from facewalk.tree.record import Point
from facewalk.tree.task import Task


def envelope(task: Task, objective: Quadratic, box: Floats, best: Point) -> Row | None:
    """A row that every point satisfies unless it is worse than the best one. None if a product has no envelope."""
    size = task.system.size
    endless: set[tuple[int, int]] = set()

    @cache
    def end(j: int, side: int) -> fmpq | None:
        if (stated := task.system.limits[2 * j + side]) is not None:
            return stated
        if math.isfinite(box[j, side]):
            return from_binary(float(box[j, side]))
        if (j, side) in endless:
            return None
        optimum = task.program.minimize([(-ONE if side else ONE) if k == j else ZERO for k in range(size)])
        endless.update((k, int(a > 0)) for k, a in enumerate(optimum.ray or ()) if a)
        return optimum.x[j] if optimum.ray is None else None

    slopes, level = list(objective.linear), best.value - objective.constant
    for (i, j), a in objective.products.items():
        if i == j and a > 0:
            p = q = _past(best.x[i], end(i, 0), end(i, 1))
        else:
            corners = ((end(i, side), end(j, side if a > 0 else 1 - side)) for side in (0, 1))
            p, q = next(((p, q) for p, q in corners if p is not None and q is not None), (None, None))
        if p is None or q is None:
            return None
        slopes[i] += a * q
        slopes[j] += a * p
        level += a * p * q
    return Row.dense(slopes, None, level)


def _past(x: fmpq, lower: fmpq | None, upper: fmpq | None) -> fmpq:
    """Where to touch a parabola: near x, or further out if the range is endless one way, so that the tangent rises."""
    near = rational(float(f"{max(-1e60, min(nearest(x), 1e60)):.6g}"))
    if (lower is None) == (upper is None):
        return near
    return near + (1 + abs(near)) * (1 if upper is None else -1)
