"""Cover the minima of a general objective with boxes, face by face.

A minimum is stationary inside its own face. So a box of a face goes if it holds no stationary point, or if f on it is
strictly above the best value. Faces are reached by making one side after another tight, without listing the region.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from facewalk.analysis.optima.pieces import made_tight
from facewalk.analysis.stationary.clusters import components
from facewalk.analysis.stationary.subdivision import VAST, Subdivision
from facewalk.base.bitsets import members
from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ONE, ZERO, enclose, nearest
from facewalk.kernels.intervals.code import Shape
from facewalk.kernels.intervals.faceboxes import FaceBoxes
from facewalk.linear.chart import Chart, chart
from facewalk.linear.float_region import Floats
from facewalk.linear.forms import AffineMap, bounds_box
from facewalk.linear.program import program_for
from facewalk.methods.asymptotics.confinement import Confinement
from facewalk.methods.asymptotics.level_set import level_set
from facewalk.methods.faces.general import FaceView
from facewalk.model.graph import Graph
from facewalk.tree.structure.enclosures import Enclosures
from facewalk.tree.taping import CompiledGraph
from facewalk.tree.task import Task


@dataclass(frozen=True)
class Patch:
    """Connected boxes in the coordinates of a face, or a vertex with no view. ``ranges`` has them in the variables."""

    chart: Chart
    view: FaceView | None
    boxes: Floats
    ranges: Floats


class Cover:
    def __init__(self, task: Task, graph: Graph) -> None:
        self.task, self.graph, self.system, self.budget = task, graph, task.system, task.budget
        self.program = CompiledGraph(graph)
        self.tape = self.program.tape()
        self.bounds = np.reshape(bounds_box(self.system), (-1, 2))
        self._columns = AffineMap.of_columns(self.system)

    @property
    def ceiling(self) -> float:
        upper = self.task.record.upper
        return math.nextafter(upper + 1e-300, math.inf)

    def patches(self) -> Iterator[Patch]:
        seen: set[int] = set()
        tried: set[int] = set()
        waiting = [(0, self._reach())]
        while waiting:
            self.budget.check()
            sides, reach = waiting.pop()
            try:
                face = chart(self.system, sides)
            except ValueError:  # These sides are not all tight anywhere.
                continue
            if (sides := self._tight_on(face)) in seen:
                continue
            seen.add(sides)
            if not face.free:
                yield from self._vertex(face)
            elif opened := self._open(face, sides, reach):
                view, box = opened
                yield from self._search(view, box)
                columns = view.rows.ranges(box)
                below = [sides | 1 << side for side in self._touched(columns) if not sides >> side & 1]
                waiting += [(more, np.array(columns[: self.system.size])) for more in below if more not in tried]
                tried.update(below)

    def survives(self, view: FaceView, box: Floats) -> bool:
        left, stuck, *_ = view.boxes.dive(box.tobytes(), -math.inf, self.ceiling, 0.0, 1)
        return bool(left or stuck)

    def _reach(self) -> Floats:
        """Ranges of the variables that hold every minimum."""
        task, box = self.task, self.bounds
        with suppress(Unsuited):
            bounded = task.floats.bound_variables()
            box = task.floats.box
            enclosures = Enclosures(self.graph, task.floats, bounded).narrowed(self.ceiling)
            box = _common(box, np.reshape(bounds_box(level_set(task, enclosures)), (-1, 2)))
        if not np.isfinite(box).all():
            top = chart(self.system, 0)
            variables = [task.algebra.affine({j: ONE}) for j in top.free]
            ends = [(task.least(y), task.least(y, -1)) for y in variables]
            far = Confinement(task, self.graph, top, [(low, None if high is None else -high) for low, high in ends])
            if (reach := far.box(self.ceiling + 1e-6 * max(1.0, abs(self.ceiling)))) is not None:
                box = _common(box, np.array(reach))
        return box

    def _tight_on(self, face: Chart) -> int:
        forms, limits = self._columns.in_chart(face), self.system.limits
        fixed = [(k, shift) for k, (terms, shift) in enumerate(forms) if all(a == ZERO for _, a in terms)]
        return sum(1 << side for k, shift in fixed for side in (2 * k, 2 * k + 1) if limits[side] == shift)

    def _touched(self, columns: list[tuple[float, float]]) -> Iterator[int]:
        for side, limit in enumerate(self.system.limits):
            low, high = columns[side >> 1]
            if limit is not None and low <= enclose(limit)[1] and enclose(limit)[0] <= high:
                yield side

    def _vertex(self, face: Chart) -> Iterator[Patch]:
        record = self.task.record
        if self.system.contains(face.origin) and record.examine(face.origin) <= record.upper:
            ranges = np.array([enclose(a) for a in face.origin]).reshape(1, -1, 2)
            yield Patch(face, None, ranges[:, :0], ranges)

    def _open(self, face: Chart, sides: int, reach: Floats) -> tuple[FaceView, Floats] | None:
        """The face's kernels and box, unless the whole face can go."""
        rows, tape = self._columns.rounded(face), self.program.tape(face)
        box = rows.contracted(np.ascontiguousarray(reach[list(face.free)]))
        if box is None or tape.ranges(box, self.ceiling) is None:
            return None
        shape, (least, _) = tape.enclose(box)
        if shape == Shape.UNDEFINED or least >= self.ceiling:
            return None
        if self.system.rows and program_for(made_tight(self.system, members(sides)), self.budget).conflict is not None:
            return None
        return FaceView(face, tape, rows, FaceBoxes(tape, rows, rows, True)), np.reshape(box, (-1, 2))

    def _search(self, view: FaceView, box: Floats) -> Iterator[Patch]:
        shape, slopes = view.tape.enclose(box, 1)
        if shape == Shape.DEFINED and not any(slopes) and view.rows.contain(box):
            boxes = box[None]
        else:
            subdivision = Subdivision(view, lambda: self.ceiling, self.budget)
            boxes = np.concatenate([subdivision.resolve(part) for part in self._near_and_far(view, box)])
        for group in components(boxes, self.budget):
            yield self._patch(view, boxes[group])

    def _near_and_far(self, view: FaceView, box: Floats) -> list[Floats]:
        """The surroundings of the best point go apart from the rest of a vast box, which may never be resolved."""
        best = self.task.record.best
        if best is None or np.abs(box).max() < VAST:
            return [box[None]]
        near, far = box.copy(), []
        for i, j in enumerate(view.chart.free):
            centre = float(np.clip(nearest(best.x[j]), *box[i]))
            for side, cut in enumerate(centre + 7.3 * (1 + abs(centre)) * np.array([-1, 1])):
                if near[i, 0] < cut < near[i, 1]:
                    far.append(near.copy())
                    far[-1][i, 1 - side] = near[i, side] = cut
        return [near[None], np.array(far)] if far else [near[None]]

    def without_high_boxes(self, patch: Patch) -> Patch | None:
        """What is left of a patch now that the best value may be lower."""
        record = self.task.record
        if patch.view is None:
            point, best = record.measure(patch.chart.origin), record.best
            return None if point is not None and best is not None and point.value > best.value else patch
        kept = [self.survives(patch.view, box) for box in patch.boxes]
        return replace(patch, boxes=patch.boxes[kept], ranges=patch.ranges[kept]) if any(kept) else None

    def _patch(self, view: FaceView, boxes: Floats) -> Patch:
        ranges = np.array([view.rows.ranges(box)[: self.system.size] for box in boxes])
        return Patch(view.chart, view, boxes, ranges)


def _common(first: Floats, second: Floats) -> Floats:
    return np.column_stack([np.maximum(first[:, 0], second[:, 0]), np.minimum(first[:, 1], second[:, 1])])
