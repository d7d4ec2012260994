"""Where a search has stalled, look for a proof that f is unbounded, or else for a better point."""

from __future__ import annotations

from functools import cached_property

from facewalk.base.numbers import Vector
from facewalk.linear.points import points_near
from facewalk.methods.asymptotics.poles import spread_points, try_poles
from facewalk.methods.asymptotics.rays import directions_towards, try_rays
from facewalk.model.graph import Graph
from facewalk.tree.task import Task


class Witnesses:
    def __init__(self, task: Task, graph: Graph) -> None:
        self.task, self.graph = task, graph

    @cached_property
    def _targets(self) -> list[Vector]:
        return spread_points(self.task)

    def examine(self, x: list[float], is_far: bool) -> None:
        task = self.task
        if is_far:
            starts = [*points_near(task.system, [a if abs(a) < 1e6 else 0.0 for a in x]), *self._targets[:5]]
            try_rays(task, self.graph, starts, list(directions_towards(task.system, x)))
            return
        if self.graph.needs():
            try_poles(task, self.graph, x, self._targets)
        for point in points_near(task.system, x):
            task.record.offer(point, exact=False)
