"""A convex objective that curves upwards in every direction near its best point has its minimum there.

On a small box around that point p, f(p + d) >= f(p) + g.d + m|d|²/2, where g is the gradient at p and m is below the
eigenvalues of every Hessian in the box. If this is above f(p) on the box's sides, then by convexity so is f beyond
them. Only feasible steps count, and equalities E d = 0 let H + E'E stand in for H. Variables that f is linear in need
no sides.

Where the Hessian is ill-conditioned, intervals lose m. If no inequality matters, a change of coordinates helps.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq, fmpq_mat

from facewalk.base.numbers import Vector, dot, enclose, from_binary
from facewalk.kernels.intervals.code import Shape
from facewalk.kernels.intervals.tape import Tape
from facewalk.linear.chart import chart
from facewalk.linear.definite import unit_scales
from facewalk.linear.float_region import Floats
from facewalk.linear.verified import Ball, down, eigenvalue_floor, less_error, norms_above, rounded_up
from facewalk.tree.taping import CompiledGraph
from facewalk.tree.task import Task

# Half widths of the box, in units in which the Hessian's diagonal and f are about 1.
_RADII = (2.0**-26, 2.0**-33, 2.0**-19)


def strong_convexity_bound(task: Task, tape: Tape, curved: list[int], slopes: Sequence[fmpq]) -> float:
    """A lower bound of a convex f, whose ``slopes`` are exact for the variables that are not ``curved``."""
    best = task.record.best
    if best is None or not curved:
        return -math.inf
    at = np.array([enclose(a) for a in best.x])
    gradient, hessian = (_enclosed(tape, at, order, curved) for order in (1, 2))
    if gradient is None or hessian is None or not hessian.middle.any():
        return -math.inf
    scales, cost = unit_scales(hessian.middle), list(slopes)
    for j, slope in zip(curved, gradient.middle.tolist(), strict=True):
        cost[j] = from_binary(slope)
    for share in _RADII:
        radius = math.ldexp(share, math.frexp(1 + abs(best.upper))[1] // 2)
        box = at.copy()
        box[curved] = np.nextafter(at[curved] + np.outer(radius * scales, [-1, 1]), [-math.inf, math.inf])
        if (curvature := _least_curvature(task, tape, box, curved, scales)) > 0:
            fall = _fall(task, cost, best.x, dict(zip(curved, (radius * scales).tolist(), strict=True)))
            fall = rounded_up(fall + radius * float(gradient.radius @ scales))
            if 2 * fall < down(curvature * radius**2):
                return down(best.lower - fall)
    return -math.inf


def preconditioned_bound(task: Task, program: CompiledGraph) -> float:
    """A lower bound of a convex f, from a ball in coordinates of the affine hull in which its Hessian is about I."""
    best, hull = task.record.best, chart(task.system, 0)
    if best is None or not hull.free:
        return -math.inf
    size, hull = len(hull.free), replace(hull, origin=best.x)
    every, centre = list(range(size)), np.zeros((size, 2))
    hessian = _enclosed(program.tape(hull), centre, 2, every)
    if hessian is None or (turn := _rounding_turn(hessian.middle)) is None:
        return -math.inf
    task.budget.check()
    tape = program.tape(replace(hull, basis=hull.basis * turn))
    if (gradient := _enclosed(tape, centre, 1, every)) is None:
        return -math.inf
    slope = float(norms_above(gradient.magnitude))
    # With m >= 1/2, f is above f(p) at this distance, and at most the slope squared below it anywhere nearer.
    radius = 5 * slope
    task.budget.check()
    if (hessian := _enclosed(tape, centre + np.array([-radius, radius]), 2, every)) is None:
        return -math.inf
    is_round = rounded_up((hessian - Ball.of(np.eye(size))).magnitude.sum(axis=1).max()) < 0.5
    return less_error(best.lower, slope**2) if is_round else -math.inf


def _rounding_turn(hessian: Floats) -> fmpq_mat | None:
    """A matrix T with T'HT near I. It is invertible, being triangular with no 0 on its diagonal."""
    try:
        turn = np.triu(np.linalg.inv(np.linalg.cholesky(hessian)).T).astype(np.float32)
    except np.linalg.LinAlgError:
        return None
    if not (np.isfinite(turn).all() and turn.diagonal().all()):
        return None
    return fmpq_mat(*turn.shape, list(map(from_binary, turn.ravel().tolist())))


def _enclosed(tape: Tape, box: Floats, order: int, curved: list[int]) -> Ball | None:
    """The gradient or the Hessian."""
    shape, ends = tape.enclose(box.ravel(), order)
    if shape != Shape.DEFINED or not (flat := np.array(ends)).size or not np.abs(flat).max() < 1e100:
        return None
    low, high = (flat[side::2].reshape((len(box),) * order)[np.ix_(*[curved] * order)] for side in (0, 1))
    return Ball.between(low, high)


def _least_curvature(task: Task, tape: Tape, box: Floats, curved: list[int], scales: Floats) -> float:
    """The m for steps measured in ``scales``, or 0."""
    task.budget.check()
    if (hessian := _enclosed(tape, box, 2, curved)) is None:
        return 0.0
    # The scales are powers of two. An entry of an equation has met two roundings as data, and one division.
    scaled = Ball(*(part * scales * scales[:, None] for part in (hessian.middle, hessian.radius)))
    equations = _equations(task, curved, scales)
    matrix = scaled + Ball.of(equations.T, 3) @ Ball.of(equations, 3)
    if not np.isfinite(matrix.middle).all():
        return 0.0
    guess = min(1.0, float(np.linalg.eigvalsh(matrix.middle)[0]) / 2)
    rest = matrix - Ball.of(guess * np.eye(len(curved)))
    error = rounded_up(rest.radius.sum(axis=1).max())
    floor = eigenvalue_floor(rest.middle, error, task.budget) if guess > error else None
    return 0.0 if floor is None else down(guess + min(floor, 0.0))


def _equations(task: Task, curved: list[int], scales: Floats) -> Floats:
    """The equalities among the curved variables alone, each with a largest entry of about 1."""
    system, place = task.system, {j: k for k, j in enumerate(curved)}
    chosen = [k for k in system.equalities if system.terms(k) and all(j in place for j, _ in system.terms(k))]
    rows = [task.floats.matrix[k - system.size] if k >= system.size else np.arange(system.size) == k for k in chosen]
    matrix = np.reshape(rows, (len(rows), system.size))[:, curved] * scales
    return np.asarray(matrix / np.abs(matrix).max(axis=1, keepdims=True))


def _fall(task: Task, cost: list[fmpq], centre: Vector, radii: dict[int, float]) -> float:
    """The most that a linear function falls from the centre, within the region and the box."""
    lower, upper = list(task.system.lower), list(task.system.upper)
    for j, radius in radii.items():
        low, high = centre[j] - from_binary(radius), centre[j] + from_binary(radius)
        lower[j] = low if (end := lower[j]) is None else max(low, end)
        upper[j] = high if (end := upper[j]) is None else min(high, end)
    least = task.on(replace(task.system, lower=tuple(lower), upper=tuple(upper))).program.minimize(cost).value
    return math.inf if least is None else enclose(dot(cost, centre) - least)[1]
