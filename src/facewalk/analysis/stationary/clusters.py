"""Group boxes that touch. An array of boxes has the shape (boxes, coordinates, 2)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from facewalk.base.budget import Budget
from facewalk.linear.float_region import Floats

_Numbers = NDArray[np.intp]


def widened(boxes: Floats, share: float = 1e-8) -> Floats:
    return boxes + share * (1 + np.abs(boxes)) * [-1, 1]


def hull(boxes: Floats) -> Floats:
    return np.column_stack([boxes[:, :, 0].min(axis=0), boxes[:, :, 1].max(axis=0)])


def touching(boxes: Floats, box: Floats) -> NDArray[np.bool_]:
    return np.asarray(((boxes[:, :, 0] <= box[:, 1]) & (box[:, 0] <= boxes[:, :, 1])).all(axis=1))


def meet(first: Floats, second: Floats, budget: Budget) -> bool:
    """Whether a box of one array touches a box of the other."""
    second = widened(second)
    first = first[touching(first, hull(second))]
    for box in second[touching(second, hull(first))] if len(first) else ():
        budget.check()
        if touching(first, box).any():
            return True
    return False


def components(boxes: Floats, budget: Budget) -> Iterator[_Numbers]:
    """The numbers of the boxes in each connected set. Gaps along a coordinate separate most sets at little cost."""
    boxes, waiting = widened(boxes), [np.arange(len(boxes))] * bool(len(boxes))
    while waiting:
        budget.check()
        group = waiting.pop()
        if len(group) == 1:
            yield group
        elif parts := _between_gaps(boxes, group):
            waiting += parts
        else:
            yield from _flooded(boxes, group, budget)


def _between_gaps(boxes: Floats, group: _Numbers) -> list[_Numbers]:
    for j in range(boxes.shape[1]):
        group = group[np.argsort(boxes[group, j, 0])]
        gaps = np.flatnonzero(boxes[group[1:], j, 0] > np.maximum.accumulate(boxes[group[:-1], j, 1]))
        if len(gaps):
            return np.split(group, gaps + 1)
    return []


def _flooded(boxes: Floats, left: _Numbers, budget: Budget) -> Iterator[_Numbers]:
    while len(left):
        reached, left = [int(left[0])], left[1:]
        others = boxes[left]
        for k in reached:
            budget.check()
            if (near := touching(others, boxes[k])).any():
                reached += left[near].tolist()
                left, others = left[~near], others[~near]
        yield np.array(reached)
