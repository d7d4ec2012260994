"""An objective whose values are all far below 1, for which the absolute gap would let any point pass as optimal.

It is solved once more, multiplied by a power of two that brings it to an ordinary size.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from flint import fmpq

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import Vector, from_binary
from facewalk.linear.float_region import near
from facewalk.model.graph import Graph
from facewalk.model.quadratic import Quadratic
from facewalk.presolve.monotone import wrapped_task
from facewalk.presolve.reduction import pass_on_warnings
from facewalk.tree.local.simplify import simplify_best
from facewalk.tree.record import Verdict
from facewalk.tree.task import Solver, Task

_TINY = 0.01
_SAMPLES = 5
# Where the best value is about 0, the gap is relative to this share of a typical value.
_SHARE = 1e-3


def solve_to_scale(task: Task, solve: Solver) -> None:
    """The record already proves the gap that was asked for, so a failure here only earns a warning."""
    record = task.record
    if record.closed or not _is_wider(task, 0.0):
        return
    # On a vast region, f may be large far away although all that matters of it is tiny.
    typical = _typical_size(task, math.inf)
    unit = _SHARE * typical or _typical_size(task, 1.0)
    try:
        if unit and _is_wider(task, unit):
            with task.trail.step("scaling", "reduction", task.system.size), task.budget.extra_effort():
                _solve_scaled(task, fmpq(2) ** -math.frexp(unit)[1] * 2, solve)
    finally:
        if typical and _is_wider(task, typical):
            task.warnings.append(
                f"the objective's values are only about {typical:.0e}, and beside them the proved gap is"
                f" {(record.upper - record.bound) / typical:.0e}: scale the objective up to search further"
            )


def _is_wider(task: Task, unit: float) -> bool:
    """Whether the best value is tiny, and the gap is not closed relative to it or to the unit."""
    record, size = task.record, abs(task.record.upper)
    return size < _TINY and record.upper - record.bound > 1.01 * record.gap * max(size, unit)


def _typical_size(task: Task, reach: float) -> float:
    """The median size of f at some points, or 0 unless that is tiny."""
    sizes, large = [], 0
    for point in filter(None, map(task.record.measure, _samples(task, reach))):
        sizes.append(max(-point.lower, point.upper))
        if 2 * (large := large + (sizes[-1] >= _TINY)) > _SAMPLES:
            return 0.0
    sizes = sorted(size for size in sizes if size > 1e-290)
    median = sizes[len(sizes) // 2] if sizes else max(task.record.upper, -task.record.bound)
    return median if 1e-290 < median < _TINY else 0.0


def _samples(task: Task, reach: float) -> Iterator[Vector]:
    """Feasible points within a relative reach of the best one. An open side counts as about as far away as that is."""
    assert task.record.best is not None
    with suppress(Unsuited):
        region, best = task.floats, near(task.record.best.x)
        ranges = np.column_stack([region.lower, region.upper])
        closed = best[:, None] + np.maximum(region.scale, np.abs(best))[:, None] * [-1, 1]
        steps = reach * (1 + np.abs(best))[:, None]
        box = np.where(np.isfinite(region.box), region.box, closed)
        ranges[: region.size] = np.clip(box, best[:, None] - steps, best[:, None] + steps)
        x = best
        for k in range(1, _SAMPLES + 1):
            with region.within(ranges):
                region.minimize(np.sin(k * 2.4 * np.arange(1, region.size + 1) ** 1.5) / region.scale)
                x = 0.4 * x + 0.6 * np.array(region.simplex.values()[: region.size])
            if np.isfinite(x).all():
                yield tuple(map(from_binary, x.tolist()))
        return
    yield task.program.point


def _solve_scaled(task: Task, factor: fmpq, solve: Solver) -> None:
    f, best = task.record.objective, task.record.best
    assert isinstance(f, Graph | Quadratic) and best is not None
    if isinstance(f, Graph):
        scaled: Graph | Quadratic = replace(f, root=task.algebra.scale(f.root, factor))
    else:
        products = {pair: a * factor for pair, a in f.products.items()}
        scaled = Quadratic(f.constant * factor, tuple([a * factor for a in f.linear]), products)
    child = wrapped_task(task, scaled, lambda bound: bound / factor)
    child.record.gap = task.record.gap
    child.record.offer(best.x, best.exact)
    try:
        solve(child)
    except Verdict as verdict:
        if verdict.status != "limit":
            raise replace(verdict, bound=None if verdict.bound is None else verdict.bound / factor) from None
    finally:
        pass_on_warnings(child, task)
    if isinstance(f, Graph):
        simplify_best(task)
