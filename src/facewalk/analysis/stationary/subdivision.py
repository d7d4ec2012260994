"""Cover the stationary points of one face with small boxes.

Subdivision goes depth first, which ends at tiny boxes around isolated points. Along a valley it would never end. When
too many tiny boxes turn up, it starts again breadth first and stops at a moderate number.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from facewalk.analysis.stationary.clusters import components, hull, widened
from facewalk.base.budget import Budget
from facewalk.linear.float_region import Floats
from facewalk.methods.faces.general import FaceView

VAST = 1e9
_MOST_STUCK = 300
_MOST_BOXES = 1000
# Steps depth first in a bounded and in an unbounded box, and steps breadth first.
_DEEP_STEPS, _FAR_STEPS, _BROAD_STEPS = 5_000_000, 20_000, 30_000
_RESTARTS = 2


class Subdivision:
    """Points at which f is above the ``ceiling`` are left out."""

    def __init__(self, view: FaceView, ceiling: Callable[[], float], budget: Budget) -> None:
        self.view, self.ceiling, self.budget = view, ceiling, budget

    def resolve(self, boxes: Floats, restarts: int = _RESTARTS) -> Floats:
        """Each connected part of what the breadth first search leaves gets a search of its own."""
        if (tiny := self._depth_first(boxes)) is not None:
            return tiny
        boxes = self._breadth_first(boxes)
        groups = list(components(boxes, self.budget))
        if not restarts or len(groups) < 2 or not np.isfinite(hull(boxes)).all():
            return boxes
        return np.concatenate([self.resolve(boxes[group], restarts - 1) for group in groups])

    def _depth_first(self, boxes: Floats) -> Floats | None:
        kernel, waiting, tiny, doubtful = self.view.boxes, [(-math.inf, box.tobytes()) for box in boxes], [], 0
        steps = _DEEP_STEPS if np.abs(boxes).max() < VAST else _FAR_STEPS
        while waiting:
            if steps < 0 or doubtful > _MOST_STUCK:
                return None
            self.budget.check()
            bound, box = waiting.pop()
            left, stuck, _, _, taken = kernel.dive(box, bound, self.ceiling(), 0.0, self.view.steps_per_dive)
            waiting += left
            steps -= taken
            self.budget.nodes += taken
            for _, part in stuck:
                tiny.append(part)
                doubtful += not kernel.isolates(widened(np.frombuffer(part).reshape(-1, 2)))
        return self._unpacked(tiny)

    def _breadth_first(self, boxes: Floats) -> Floats:
        waiting, tiny = deque(box.tobytes() for box in boxes), list[bytes]()
        for _ in range(_BROAD_STEPS):
            if not waiting or len(waiting) + len(tiny) > _MOST_BOXES:
                break
            self.budget.check()
            left, stuck, *_ = self.view.boxes.dive(waiting.popleft(), -math.inf, self.ceiling(), 0.0, 1)
            tiny += [part for _, part in stuck]
            (waiting.extendleft if len(left) == 1 else waiting.extend)(part for _, part in left)
        return self._unpacked([*tiny, *waiting])

    def _unpacked(self, boxes: list[bytes]) -> Floats:
        return np.frombuffer(b"".join(boxes)).reshape(-1, len(self.view.chart.free), 2)
