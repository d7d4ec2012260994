"""A view with what is marked in it, fitted into the unit cube."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from facewalk.report.picture.view import Array, View

TOUCH = 1e-9


@dataclass(frozen=True)
class Mark:
    """A point. ``kind`` is its class in the style sheet."""

    kind: str
    y: Array
    title: str
    label: str = ""


@dataclass(frozen=True)
class Scene:
    """``names`` and ``starts`` give each axis its title and its value at y = 0, and ``labels`` name the view's rows.

    ``ray`` leads from y = 0. ``best_sets`` has points of each optimal set that is more than a point.
    """

    view: View
    names: Sequence[str]
    starts: Array
    labels: Sequence[str]
    tight: Sequence[bool]
    marks: Sequence[Mark]
    values: Callable[[Array], Array] | None
    maximises: bool
    ray: Array | None = None
    best_sets: Sequence[Array] = ()

    @cached_property
    def window(self) -> tuple[Array, Array]:
        """The least corner and the widths of a box that holds the marks, and some way along each ray."""
        view = self.view
        points = np.vstack([np.zeros(len(view.axes)), *([] if len(view.lines) else view.vertices), *self._marked])
        directions = np.vstack([view.rays, view.lines, -view.lines])
        spans = np.ptp(points, axis=0)
        natural = spans.max() or max(2.0, np.abs(self.starts).max())
        spans = np.where(spans > 0, spans, natural)
        if len(view.lines):
            spans = np.maximum(spans, 0.5 * natural)
            # Across the lines, each vertex stands for a side. Take its point that is nearest to the answer.
            across = view.vertices - view.vertices @ np.linalg.pinv(view.lines) @ view.lines
            points = np.vstack([points, across])
            spans = np.maximum(spans, np.ptp(points, axis=0))
        reach = 3.0 if len(view.axes) == 1 else 0.8
        steps = [reach * w / np.abs(w / spans).max() for w in directions]
        points = np.vstack([points, *(points + step for step in steps)])
        low, widths = points.min(axis=0), np.ptp(points, axis=0)
        margin = 0.09 if len(view.axes) < 3 else 0.01
        return low - margin * widths, widths * (1 + 2 * margin)

    @property
    def _marked(self) -> list[Array]:
        return [mark.y for mark in self.marks]

    def unit(self, y: Array) -> Array:
        return (y - self.window[0]) / self.window[1]

    def offset(self, u: Array) -> Array:
        return self.window[0] + u * self.window[1]

    def ends(self, axis: int) -> tuple[float, float]:
        low = float(self.starts[axis] + self.window[0][axis])
        return low, low + float(self.window[1][axis])

    @cached_property
    def planes(self) -> tuple[Array, Array]:
        """The rows as ``normals @ u <= levels``, with normals of length 1."""
        normals = self.view.normals * self.window[1]
        lengths = np.linalg.norm(normals, axis=1)
        return normals / lengths[:, None], (self.view.slacks - self.view.normals @ self.window[0]) / lengths

    def arrows(self) -> list[tuple[str, Array, Array]]:
        """The kind, start and end of the rays, each of which runs to the edge of the window."""
        view, origin = self.view, np.zeros(len(self.view.axes))
        found = [("ray", view.vertices[v], view.rays[w]) for v, w in view.open_edges if not len(view.lines)]
        if len(view.lines):
            found += [("ray", origin, w) for w in (*view.rays, *view.lines, *-view.lines)]
        if self.ray is not None:
            found.append(("escape", origin, self.ray))
        return [(kind, self.unit(y), _exit(self.unit(y), w / self.window[1])) for kind, y, w in found]


def _exit(start: Array, direction: Array) -> Array:
    moving = np.abs(direction) > TOUCH * np.abs(direction).max()
    return start + 0.97 * direction * (((direction > 0) - start)[moving] / direction[moving]).min()


def clipped(polygon: Array, normal: Array, level: float) -> Array:
    """The part of a convex polygon where ``normal @ u <= level``."""
    excess = polygon @ normal - level
    if (excess <= TOUCH).all():
        return polygon
    kept = []
    for k, (point, a) in enumerate(zip(polygon, excess, strict=True)):
        before, b = polygon[k - 1], excess[k - 1]
        if min(a, b) < -TOUCH and max(a, b) > TOUCH:
            kept.append(before + (point - before) * b / (b - a))
        if a <= TOUCH:
            kept.append(point)
    return np.array(kept).reshape(-1, polygon.shape[1])


def outline(points: Array) -> Array:
    """The convex hull of points in a plane of any space, in order. For points on a line it has the two ends."""
    middle = points.mean(axis=0)
    plane = np.linalg.svd(points - middle, full_matrices=False)[2][:2]
    flat = ((points - middle) @ plane.T).round(9)
    order = np.lexsort(flat.T[::-1]).tolist()
    hull: list[int] = []
    for half in (order, order[::-1]):
        start = len(hull)
        for k in half:
            while len(hull) > start + 1 and np.linalg.det(flat[[hull[-1], k]] - flat[hull[-2]]) <= TOUCH**1.5:
                hull.pop()
            hull.append(k)
        hull.pop()
    return points[hull]
