"""Cheap checks of an answer against the problem as it was given, before any reduction.

They can only fail through a bug. A failure withdraws the claim, so that the user gets "limit" and no false proof.
"""

from __future__ import annotations

import math

from flint import fmpq, fmpq_poly

from facewalk.base.budget import Budget
from facewalk.base.numbers import ZERO, Vector, dot
from facewalk.model.graph import Graph
from facewalk.model.growth import Growth, along, growth_of
from facewalk.model.quadratic import Quadratic, Ratio
from facewalk.tree.record import Objective, Verdict
from facewalk.tree.task import Task


def withdrawn(task: Task, fault: str) -> Verdict:
    """Only the point is left to stand."""
    task.record.bound, task.record.closed = -math.inf, False
    return Verdict("limit", f"{fault}. This is a bug in facewalk: please report it, with the model")


def contradiction(task: Task, verdict: Verdict | None) -> str | None:
    """What is wrong with the record or the verdict, if anything shows."""
    record = task.record
    if record.best is not None and not task.system.contains(record.best.x):
        record.best = None
        return "the best point is not feasible"
    if record.bound > record.upper:
        return "the bound is beyond the value at a feasible point"
    if verdict is None or verdict.x is None or record.objective is None:
        return None
    if not task.system.contains(verdict.x):
        return f"the point that was to show {verdict.status} is not feasible"
    if verdict.status == "unbounded" and record.bound > -math.inf:
        return "the objective was found to be both bounded and unbounded"
    if verdict.bound is not None and record.best is not None and record.best.value <= verdict.bound:
        return "a feasible point reaches the value that was found to be out of reach"
    if verdict.ray is None:
        return None
    cone = task.system.with_limits([None if limit is None else ZERO for limit in task.system.limits])
    if not cone.contains(verdict.ray):
        return "the ray leaves the region"
    growth = _growth(record.objective, verdict.x, verdict.ray)
    return "the objective doesn't go where it should along the ray" if _refutes(growth, verdict.bound) else None


def _refutes(growth: Growth | None, limit: fmpq | None) -> bool:
    """Whether f certainly doesn't tend to the limit, or fall without one."""
    if growth is None:
        return False
    if limit is None:
        return growth.trend <= 0 or bool(growth.c > 0)
    return bool(growth.c > 0 or growth.c < 0) if growth.limit is None else bool(growth.limit != limit)


def _growth(f: Objective, x: Vector, ray: Vector) -> Growth | None:
    if isinstance(f, Graph):
        return growth_of(f, along(x, ray), Budget())
    if isinstance(f, Ratio):
        bottom = _on_ray(f.denominator, x, ray)
        return Growth.of(_on_ray(f.numerator, x, ray), bottom) if bottom != 0 else Growth(ZERO)
    return Growth.of(_on_ray(f, x, ray))


def _on_ray(f: Quadratic, x: Vector, ray: Vector) -> fmpq_poly:
    return fmpq_poly([f.value(x), dot(f.gradient(x), ray), f.curvature(ray)])
