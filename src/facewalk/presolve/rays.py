"""A quadratic along the rays and lines of a region.

Along some rays it is constant from every point.
A side whose slack grows along such a ray can be dropped: a point that breaks it slides along the ray, at no cost, until
it holds. What is left contains the ray's whole line.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq, fmpq_mat

from facewalk.base.numbers import ONE, ZERO, Vector, dot
from facewalk.linear.definite import negative_direction
from facewalk.linear.system import Row, System
from facewalk.model.quadratic import Quadratic
from facewalk.presolve.reduction import Inverse, Reduced
from facewalk.tree.task import Task
from facewalk.tree.verdicts import unbounded_along


@dataclass(frozen=True)
class _Slide(Inverse):
    """``rates`` has, for each dropped side, how fast its column moves along the direction."""

    system: System
    direction: Vector
    rates: dict[int, fmpq]

    def point(self, y: Vector) -> Vector:
        return self._slid(y, self.system.limits)

    def ray(self, direction: Vector) -> Vector:
        return self._slid(direction, [ZERO] * len(self.system.limits))

    def _slid(self, start: Vector, limits: Sequence[fmpq]) -> Vector:
        values = self.system.column_values(start)
        step = max((limits[side] - values[side >> 1]) / rate for side, rate in self.rates.items())
        return tuple([a + step * b for a, b in zip(start, self.direction, strict=True)])


def loosened(task: Task, objective: Quadratic, ray: Vector) -> Reduced:
    """Without the sides that the ray leaves. It must be a ray of the region that is not a line."""
    system, moves = task.system, task.system.column_values(ray)
    rates = {side: moves[side >> 1] for side, end in enumerate(system.limits) if end is not None and moves[side >> 1]}
    limits = [None if side in rates else limit for side, limit in enumerate(system.limits)]
    return Reduced(system.with_limits(limits), task.names, objective, _Slide(system, ray, rates))


def cone_section(system: System) -> System:
    """A polytope with one point on each ray of a region without lines: that where the slacks add up to 1."""
    total = [ZERO] * system.size
    for side, limit in enumerate(system.limits):
        for j, a in system.terms(side >> 1) if limit is not None else ():
            total[j] += -a if side & 1 else a
    cone = system.with_limits([None if limit is None else ZERO for limit in system.limits])
    return cone.with_rows([Row.dense(total, ONE, ONE)])


def without_lines(task: Task, objective: Quadratic, lines: tuple[Vector, ...]) -> System:
    """A section of the region that holds a minimum along each line, unless f is unbounded along one.

    f must be convex along the lines, so it is least where its slope along all of them vanishes. Along a line without
    curvature the slope must be zero throughout the region, and then any section will do.
    """
    size, start = task.system.size, task.program.point
    span = fmpq_mat([list(line) for line in lines])
    slopes = span * objective.hessian
    curvature = slopes * span.transpose()
    if (weights := negative_direction(curvature, task.budget)) is not None:
        raise unbounded_along(start, tuple((fmpq_mat([list(weights)]) * span).entries()))
    kernel, count = curvature.numer_denom()[0].nullspace()
    rows = []
    for line in (fmpq_mat(kernel.transpose()) * span).tolist()[:count]:
        for ray in (tuple(line), tuple(-a for a in line)):
            require_no_descent(task, objective, ray)
        rows.append(Row.dense(line, ZERO, ZERO))
    levels = (span * fmpq_mat(size, 1, objective.linear)).entries()
    rows += [Row.dense(row, -level, -level) for row, level in zip(slopes.tolist(), levels, strict=True)]
    return task.system.with_rows(rows)


def require_no_descent(task: Task, objective: Quadratic, ray: Vector) -> None:
    """f is linear along the ray, with a slope that is affine in the starting point."""
    change = (objective.hessian * fmpq_mat(len(ray), 1, list(ray))).entries()
    optimum = task.program.minimize(change)
    x, slope = optimum.x, dot(change, optimum.x) + dot(objective.linear, ray)
    if optimum.ray is not None:
        step = (abs(slope) + 1) / -dot(change, optimum.ray)
        raise unbounded_along(tuple(a + step * b for a, b in zip(x, optimum.ray, strict=True)), ray)
    if slope < 0:
        raise unbounded_along(x, ray)
