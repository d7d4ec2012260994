"""Take a good point to exact fractions, where it has them."""

from __future__ import annotations

from dataclasses import replace

from flint import fmpq

from facewalk.base.numbers import nearest
from facewalk.linear.points import points_near
from facewalk.tree.task import Task

# A face's coordinates take a dense exact elimination.
_MOST_ENTRIES = 100_000


def simplify_best(task: Task) -> None:
    """Move the best point to a nearby one with simple fractions, if that is no worse."""
    record = task.record
    best = record.best
    if best is None or best.exact or len(best.x) * len(task.system.rows) > _MOST_ENTRIES:
        return
    # In many variables a point is simple only if it plainly looks so.
    tolerances = (1e-3, 1e-6, 1e-10) if len(best.x) <= 6 else (1e-12,) if isinstance(best.value, fmpq) else ()
    for x in points_near(task.system, [nearest(a) for a in best.x], tolerances):
        point = record.measure(x, exact=all(a.q <= 10**6 for a in x))
        if point is not None and (point.value <= best.value or point.upper <= best.upper):
            record.best = point if point.value <= best.value else replace(point, exact=False)
            return
