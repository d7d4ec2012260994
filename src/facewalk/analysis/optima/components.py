"""Join the patches that cover the minima into parts, so that a point on a boundary or a curve is listed once.

Every minimum is in some patch. So a part holds at most one if it is a vertex alone, or one patch with a single
stationary point, or if f is strictly convex on a box around it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from facewalk.analysis.optima.cover import Cover, Patch
from facewalk.analysis.stationary.clusters import components, hull, meet, touching, widened
from facewalk.analysis.stationary.interval_matrix import IntervalMatrix
from facewalk.base.budget import Budget
from facewalk.base.numbers import nearest, rational
from facewalk.linear.chart import chart
from facewalk.linear.float_region import Floats, near
from facewalk.linear.points import points_near
from facewalk.model.optima import OptimumKind
from facewalk.tree.record import Point
from facewalk.tree.structure.objective import Structure

# The relative width up to which a part counts as a point.
_TINY = 1e-3
# Of parts that go on to infinity, so many are listed one by one.
_MOST_ENDLESS = 20
_STARTS = 3


@dataclass(frozen=True)
class Component:
    """``point`` is None unless one within the gap of the best value is known."""

    kind: OptimumKind
    point: Point | None
    ranges: Floats


class Components:
    def __init__(self, cover: Cover) -> None:
        self.cover, self.task, self.record = cover, cover.task, cover.task.record
        self._structure = Structure(cover.task, cover.graph)
        self._found: list[tuple[Patch, Point | None]] = []

    def run(self) -> None:
        for patch in self.cover.patches():
            self._found.append((patch, self._best_in(patch)))

    def parts(self, budget: Budget) -> list[Component]:
        found = []
        for patch, point in self._found:
            budget.check()
            if left := self.cover.without_high_boxes(patch):
                found.append((left, point))
        parts = [
            self._component([found[k][0] for k in group], [found[k][1] for k in group])
            for group in _joined([patch for patch, _ in found], budget)
        ]
        if len(parts) <= _MOST_ENDLESS or all(np.isfinite(part.ranges).all() for part in parts):
            return parts
        parts.sort(key=lambda part: (part.kind == "unresolved", np.abs(part.ranges).max()))
        count = sum(part.kind != "unresolved" for part in parts[:_MOST_ENDLESS])
        point = next((part.point for part in parts[count:] if part.point), None)
        return [*parts[:count], Component("unresolved", point, hull(np.array([part.ranges for part in parts[count:]])))]

    def _best_in(self, patch: Patch) -> Point | None:
        """Among points that rounding can't tell apart, the first and simplest."""
        best = None
        for point in self._points_in(patch):
            if best is None or point.upper < best.lower - 1e-15 * abs(best.lower):
                best = point
        return best

    def _points_in(self, patch: Patch) -> Iterator[Point]:
        view, record, system = patch.view, self.record, self.task.system
        if view is None:
            yield from filter(None, [record.measure(patch.chart.origin)])
            return
        ends = np.clip(patch.boxes, -1e100, 1e100)
        centres = np.where(np.isfinite(patch.boxes).all(axis=2), ends.mean(axis=2), np.clip(0, *ends.T).T)
        for start in sorted(centres.tolist(), key=lambda y: view.tape.at(y)[0])[:_STARTS]:
            self.task.budget.check()
            x = near(view.chart.point([rational(a) for a in start]))
            for end in (self._structure.newton.descend(x).x, x) if self._structure.has_floats else (x,):
                if touching(widened(patch.ranges), np.column_stack([end, end])).any():
                    points = points_near(system, end.tolist(), (1e-8, 1e-13, 0.0))
                    yield from filter(None, (record.offer(point, exact=False) for point in points))

    def _component(self, patches: list[Patch], points: list[Point | None]) -> Component:
        boxes, best = np.concatenate([patch.ranges for patch in patches]), self.record.best
        ranges, bounds = hull(boxes), self.cover.bounds
        ranges = np.clip(ranges, bounds[:, :1], bounds[:, 1:])
        assert best is not None
        if touching(widened(boxes), np.array([[nearest(a)] * 2 for a in best.x]).reshape(-1, 2)).any():
            points = [*points, best]
        limit = best.upper + max(self.record.gap, 1e-14) * max(1.0, abs(best.upper))
        good = [point for point in points if point is not None and point.lower <= limit]
        point = min(good, key=lambda point: (point.lower > best.upper, not point.exact, point.upper), default=None)
        widths = ranges[:, 1] - ranges[:, 0]
        if point is None or not np.all(widths < _TINY * (1 + np.abs(ranges).min(axis=1))):
            return Component("unresolved", point, ranges)
        return Component("unique" if self._is_unique(patches, ranges) else "enclosed", point, ranges)

    def _is_unique(self, patches: list[Patch], ranges: Floats) -> bool:
        view = patches[0].view
        if len(patches) == 1 and (view is None or view.boxes.isolates(widened(hull(patches[0].boxes)))):
            return True
        hessian = IntervalMatrix.of(self.cover.tape, widened(ranges), 2)
        return hessian is not None and hessian.is_definite_on(chart(self.task.system, 0).basis)


def _joined(patches: list[Patch], budget: Budget) -> Iterator[list[int]]:
    """Hulls that touch only suggest a join: a point may lie within the hull of a ring."""
    for group in components(np.array([hull(patch.ranges) for patch in patches]), budget) if patches else ():
        left = group.tolist()
        while left:
            reached = [left.pop()]
            for k in reached:
                near = [j for j in left if meet(patches[k].ranges, patches[j].ranges, budget)]
                reached += near
                left = [j for j in left if j not in near]
            yield reached
