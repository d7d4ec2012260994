"""Rays along which a quadratic is constant from every point.

A side whose slack grows along such a ray can be dropped: a point that breaks it slides along the ray, at no cost, until
it holds. What is left contains the ray's whole line.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from facewalk.base.numbers import ZERO, Vector
from facewalk.geometry.system import System
from facewalk.model.quadratic import Quadratic
from facewalk.solver.reductions.reduced import Inverse, Reduced
from facewalk.solver.task import Task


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
