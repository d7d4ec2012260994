"""A good point of a quadratic that is too large for the dense kernels. Nothing here proves a bound.

Variables that are in no equality are improved one at a time. All move together towards the vertex that the gradient
prefers (Frank and Wolfe). Steps are rounded down to short numbers, so every point is exactly feasible.
"""

from __future__ import annotations

from flint import fmpq

from facewalk.base.numbers import ONE, ZERO, Vector, dot
from facewalk.model.quadratic import Quadratic
from facewalk.tree.task import Task
from facewalk.tree.verdicts import unbounded_along

_ROUNDS = 20
_STEP_BITS = 20


def descend_sparsely(task: Task, objective: Quadratic) -> None:
    record = task.record
    for _ in range(_ROUNDS):
        assert record.best is not None
        target = record.cutoff
        record.offer(_sweep(task, objective, record.best.x))
        if task.system.rows:
            record.offer(_towards_vertex(task, objective, record.best.x))
        if record.upper >= target:
            return


def _sweep(task: Task, objective: Quadratic, start: Vector) -> Vector:
    system, size = task.system, task.system.size
    moves = [[(j, ONE)] for j in range(size)]
    for k, row in enumerate(system.rows, size):
        for j, a in row.terms:
            moves[j].append((k, a))
    neighbours: list[list[tuple[int, fmpq]]] = [[] for _ in range(size)]
    for (i, j), a in objective.products.items():
        neighbours[i].append((j, a))
        neighbours[j].append((i, a))
    values, gradient = system.column_values(start), objective.gradient(start)
    for j in range(size):
        task.budget.check()
        square, steps = objective.products.get((j, j), ZERO), [ZERO]
        for sign in (ONE, -ONE):
            ahead = [(system.limits[2 * k + (sign * a > 0)], k, sign * a) for k, a in moves[j]]
            room = min([(limit - values[k]) / a for limit, k, a in ahead if limit is not None], default=None)
            if (length := _best_length(sign * gradient[j], square, room)) is None:
                raise unbounded_along(tuple(values[:size]), tuple([sign if k == j else ZERO for k in range(size)]))
            steps.append(sign * length)
        if step := min(steps, key=lambda t: (square * t + gradient[j]) * t):
            for k, a in moves[j]:
                values[k] += a * step
            for k, a in neighbours[j]:
                gradient[k] += a * step
    return tuple(values[:size])


def _towards_vertex(task: Task, objective: Quadratic, x: Vector) -> Vector:
    gradient = objective.gradient(x)
    optimum = task.program.minimize(gradient)
    direction = optimum.ray or tuple([b - a for a, b in zip(x, optimum.x, strict=True)])
    length = _best_length(dot(gradient, direction), objective.curvature(direction), None if optimum.ray else ONE)
    if length is None:
        raise unbounded_along(x, direction)
    return tuple([a + length * b for a, b in zip(x, direction, strict=True)])


def _best_length(slope: fmpq, square: fmpq, room: fmpq | None) -> fmpq | None:
    """About where ``slope*t + square*t^2`` is least for t from 0 to the room. None if it falls without limit."""
    if square > 0 and (room is None or -slope < 2 * square * room):
        return _shortened(max(ZERO, -slope / (2 * square)))
    if room is None:
        return None if square < 0 or slope < 0 else ZERO
    if slope + square * room >= 0:
        return ZERO
    return room if room.height_bits() < 1000 else _shortened(room)


def _shortened(length: fmpq) -> fmpq:
    scale = fmpq(2) ** (_STEP_BITS + length.q.bit_length() - length.p.bit_length())
    return (length * scale).floor() / scale
