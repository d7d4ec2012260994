"""Join the patches that cover the minima into spots, so that a point on a boundary or a curve is listed once.

Every minimum is in some patch. So a spot holds at most one if it is a vertex alone, or one patch with a single
stationary point, or if f is strictly convex on a box around it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from facewalk.base.budget import Budget
from facewalk.base.numbers import nearest, rational
from facewalk.geometry.chart import chart
from facewalk.model.optima import OptimumKind
from facewalk.solver.optima.bends import Enclosure
from facewalk.solver.optima.clusters import components, hull, meet, touching, widened
from facewalk.solver.optima.cover import Cover, Patch
from facewalk.solver.points import points_near
from facewalk.solver.polish import descend
from facewalk.solver.record import Point
from facewalk.solver.search.region import Floats

# The relative width up to which a spot counts as a point.
_TINY = 1e-3
# Of spots that go on to infinity, so many are listed one by one.
_MOST_ENDLESS = 20
_STARTS = 3


@dataclass(frozen=True)
class Spot:
    """``point`` is None unless one within the gap of the best value is known."""

    kind: OptimumKind
    point: Point | None
    ranges: Floats


class Spots:
    def __init__(self, cover: Cover) -> None:
        self.cover, self.task, self.record = cover, cover.task, cover.task.record
        self._found: list[tuple[Patch, Point | None]] = []

    def run(self) -> None:
        for patch in self.cover.patches():
            self._found.append((patch, self._best_in(patch)))

    def spots(self, budget: Budget) -> list[Spot]:
        found = []
        for patch, point in self._found:
            budget.check()
            if left := self.cover.without_high_boxes(patch):
                found.append((left, point))
        spots = [
            self._spot([found[k][0] for k in group], [found[k][1] for k in group])
            for group in _joined([patch for patch, _ in found], budget)
        ]
        if len(spots) <= _MOST_ENDLESS or all(np.isfinite(spot.ranges).all() for spot in spots):
            return spots
        spots.sort(key=lambda spot: (spot.kind == "unresolved", np.abs(spot.ranges).max()))
        count = sum(spot.kind != "unresolved" for spot in spots[:_MOST_ENDLESS])
        point = next((spot.point for spot in spots[count:] if spot.point), None)
        return [*spots[:count], Spot("unresolved", point, hull(np.array([spot.ranges for spot in spots[count:]])))]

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
            for y in (descend(view.tape, view.rows, start), start):
                near = [nearest(a) for a in view.chart.point([rational(a) for a in y])]
                if touching(widened(patch.ranges), np.column_stack([near, near])).any():
                    points = points_near(system, near, (1e-8, 1e-13, 0.0))
                    yield from filter(None, (record.offer(x, exact=False) for x in points))

    def _spot(self, patches: list[Patch], points: list[Point | None]) -> Spot:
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
            return Spot("unresolved", point, ranges)
        return Spot("unique" if self._is_unique(patches, ranges) else "enclosed", point, ranges)

    def _is_unique(self, patches: list[Patch], ranges: Floats) -> bool:
        view = patches[0].view
        if len(patches) == 1 and (view is None or view.boxes.isolates(widened(hull(patches[0].boxes)))):
            return True
        hessian = Enclosure.of(self.cover.tape, widened(ranges), 2)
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
