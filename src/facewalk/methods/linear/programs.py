"""Linear and linear-fractional objectives, by linear programs.

Where D > 0, a ratio N/D is below λ just where N - λD is below 0. Minimising that gives a better vertex or ray, whose
ratio is the next λ, until there is none (Dinkelbach).
"""

from __future__ import annotations

from flint import fmpq

from facewalk.base.numbers import ZERO, Vector, dot
from facewalk.linear.program import Program, program_for
from facewalk.linear.system import Row
from facewalk.model.quadratic import Quadratic, Ratio
from facewalk.presolve.domain import LEFT_OUT, nowhere_defined
from facewalk.tree.task import Task
from facewalk.tree.verdicts import approached_along, unbounded_along, unbounded_at


def solve_linear(task: Task, objective: Quadratic) -> None:
    optimum = task.program.minimize(objective.linear)
    if optimum.ray is not None:
        raise unbounded_along(optimum.x, optimum.ray)
    task.record.offer(optimum.x)
    task.duals = optimum.multipliers
    task.record.close()


def solve_ratio(task: Task, ratio: Ratio) -> None:
    """Where the denominator takes both signs, each side of its zero is a region of its own."""
    bottom, start = ratio.denominator, task.program.point
    heights = {
        sign: (start, sign * level) if sign * (level := bottom.value(start)) > 0 else _high_point(task, bottom, sign)
        for sign in (-1, 1)
    }
    insides = {sign: x for sign, (x, height) in heights.items() if height > 0}
    if not insides:
        raise nowhere_defined()
    if all(height >= 0 for _, height in heights.values()):
        task.warnings.append(f"{LEFT_OUT}: its denominator is zero there")
    limits = []
    for sign, inside in insides.items():
        program = task.program
        if len(insides) > 1:
            side = Row.dense([sign * a for a in bottom.linear], -sign * bottom.constant, None)
            program = program_for(task.system.with_rows([side]), task.budget)
        if limit := _one_side(task, program, ratio, sign, inside):
            limits.append(limit)
    best = task.record.best
    assert best is not None
    if limits and min(limits)[0] < best.value:
        value, x, ray = min(limits)
        raise approached_along(x, ray, value)
    task.record.close()


def _high_point(task: Task, form: Quadratic, sign: int) -> tuple[Vector, fmpq]:
    """A point where ``sign * form`` is positive, or else greatest, and its value there."""
    optimum = task.program.minimize([-sign * a for a in form.linear])
    x = optimum.x
    if optimum.ray is not None:
        steps = abs(form.value(x) / dot(form.linear, optimum.ray)).floor() + 1
        x = tuple([a + steps * b for a, b in zip(x, optimum.ray, strict=True)])
    return x, sign * form.value(x)


def _one_side(
    task: Task, program: Program, ratio: Ratio, sign: int, inside: Vector
) -> tuple[fmpq, Vector, Vector] | None:
    """Offer the best point where the denominator has this sign, or return the limit along the best ray."""
    top, bottom = ratio.numerator, ratio.denominator
    task.record.offer(inside)
    level, ray = ratio.value(inside), None
    while True:
        # Without the level's denominator, which may be long.
        p, q = sign * level.p, sign * level.q
        optimum = program.minimize([q * a - p * b for a, b in zip(top.linear, bottom.linear, strict=True)])
        if optimum.ray is not None:
            ray = optimum.ray
            if not (rise := dot(bottom.linear, ray)):
                raise unbounded_along(inside, ray)
            level = dot(top.linear, ray) / rise
            continue
        x, excess = optimum.x, optimum.value + q * top.constant - p * bottom.constant
        if bottom.value(x) != ZERO:
            task.record.offer(x)
        elif excess < 0:
            raise unbounded_at(x)
        elif ray is not None and not excess:
            # From a point where both parts vanish, f is constant along a ray.
            task.record.offer(tuple([a + b for a, b in zip(x, ray, strict=True)]))
        if excess >= 0:
            return None if ray is None else (level, inside, ray)
        level, ray = ratio.value(x), None
