"""Linear and linear-fractional objectives, read off the vertices and rays.

With x = sum(λ v) + sum(μ w), an affine function is sum(λ f(v)) + sum(μ c.w). A ratio N/D with D >= 0 is a weighted
mean of N/D over the vertices and rays with D > 0, plus what those with D = 0 add to the numerator alone.
"""

from __future__ import annotations

from typing import NamedTuple

from flint import fmpq

from facewalk.base.numbers import Vector, dot
from facewalk.linear.system import Row
from facewalk.model.quadratic import Quadratic, Ratio
from facewalk.polyhedra.enumeration import enumerate_skeleton
from facewalk.polyhedra.skeleton import Skeleton
from facewalk.presolve.domain import LEFT_OUT, nowhere_defined
from facewalk.tree.task import Task
from facewalk.tree.verdicts import approached_along, unbounded_along, unbounded_at


def directions(skeleton: Skeleton) -> list[Vector]:
    """The rays, and both ways along each line."""
    return [*skeleton.rays, *skeleton.lines, *(tuple(-a for a in line) for line in skeleton.lines)]


def solve_linear(task: Task, objective: Quadratic) -> None:
    skeleton = task.skeleton()
    best = min(skeleton.vertices, key=lambda vertex: dot(objective.linear, vertex))
    for ray in directions(skeleton):
        if dot(objective.linear, ray) < 0:
            raise unbounded_along(best, ray)
    task.record.offer(best)
    task.record.close()


class _Generator(NamedTuple):
    vector: Vector
    numerator: fmpq
    denominator: fmpq


def solve_ratio(task: Task, ratio: Ratio) -> None:
    """Where the denominator takes both signs, each side of its zero is a region of its own."""
    skeleton = task.skeleton()
    points, rays = _generators(skeleton, ratio, 1)
    signs = {1 if g.denominator > 0 else -1 for g in points + rays if g.denominator}
    if not signs:
        raise nowhere_defined()
    if len(signs) > 1 or not all(point.denominator for point in points):
        task.warnings.append(f"{LEFT_OUT}: its denominator is zero there")
    limits = []
    for sign in sorted(signs):
        if len(signs) > 1:
            side = Row.dense([sign * a for a in ratio.denominator.linear], -sign * ratio.denominator.constant, None)
            skeleton = enumerate_skeleton(task.system.with_rows([side]), task.budget)
        limits += _one_side(task, *_generators(skeleton, ratio, sign))
    best = task.record.best
    assert best is not None
    if limits and min(limits)[0] < best.value:
        value, x, ray = min(limits)
        raise approached_along(x, ray, value)
    task.record.close()


def _generators(skeleton: Skeleton, ratio: Ratio, sign: int) -> tuple[list[_Generator], list[_Generator]]:
    top, bottom = ratio.numerator, ratio.denominator
    return (
        [_Generator(v, sign * top.value(v), sign * bottom.value(v)) for v in skeleton.vertices],
        [_Generator(w, sign * dot(top.linear, w), sign * dot(bottom.linear, w)) for w in directions(skeleton)],
    )


def _one_side(task: Task, points: list[_Generator], rays: list[_Generator]) -> list[tuple[fmpq, Vector, Vector]]:
    """Offer the best point where the denominator is positive, and return the limits along the rays."""
    rising = [ray for ray in rays if ray.denominator]
    inside = [point.vector for point in points if point.denominator]
    # From a vertex where both parts vanish, f is constant along a ray.
    start = max(points, key=lambda point: (not point.denominator, not point.numerator)).vector
    inside += [tuple(a + b for a, b in zip(start, ray.vector, strict=True)) for ray in rising]
    for point in points:
        if not point.denominator and point.numerator < 0:
            raise unbounded_at(point.vector)
    for ray in rays:
        if not ray.denominator and ray.numerator < 0:
            raise unbounded_along(inside[0], ray.vector)
    for x in inside:
        task.budget.check()
        task.record.offer(x)
    return [(ray.numerator / ray.denominator, inside[0], ray.vector) for ray in rising]
