"""The rule that bounds by linear relaxations. A node is the ranges of the columns, a basis and a depth."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from facewalk.base.numbers import Vector, nearest
from facewalk.linear.float_region import Floats, within_ranges
from facewalk.methods.envelopes.relaxation import Lifting
from facewalk.tree.loop import Expansion, Stalled, TreeNode
from facewalk.tree.task import Task

_WORK_PER_DIVE = 3_000_000
_MOST_STUCK = 20


class RelaxationRule:
    """``propose`` is told of promising points. Work is counted in multiplications, roughly."""

    def __init__(self, task: Task, lifting: Lifting, propose: Callable[[Floats], None], probing: int) -> None:
        self.task, self.propose = task, propose
        self.kernel, self.lp, box = lifting.build(probing)
        self.root = TreeNode(-math.inf, (box.tobytes(), b"", 0))
        self._pivot_work = (self.lp.n + 10) * (self.lp.m + 10)
        self._lifting = lifting
        self._steps = 1
        self._stuck = 0
        self._anchor: object = None

    def expand(self, node: TreeNode) -> Expansion:
        record = self.task.record
        if self._stuck > _MOST_STUCK:
            raise Stalled
        if record.best is not None and record.best is not self._anchor:
            self._anchor = record.best
            self.kernel.set_anchor([nearest(a) for a in record.best.x])
        pivots = self.lp.pivots
        left, stuck, floor, point, taken = self.kernel.dive(
            node.data, node.bound, record.cutoff, record.gap, self._steps
        )
        spent = (self.lp.pivots - pivots + 10 * taken) * self._pivot_work
        self._steps = max(1, min(2 * self._steps, 50, _WORK_PER_DIVE * taken // spent))
        if point is not None:
            self.propose(np.array(point))
        self._stuck += sum(bound < record.cutoff for bound, _ in stuck)
        return Expansion(
            [TreeNode(*child) for child in left], min([floor, *(bound for bound, _ in stuck)]), taken, spent
        )

    def coordinates(self) -> bytes:
        return repr((self._lifting.forms, self._lifting.terms)).encode() + self.root.data[0]

    def ranges(self, node: TreeNode) -> Floats:
        return np.frombuffer(node.data[0]).reshape(-1, 2)

    def holds(self, node: TreeNode, x: Vector) -> bool:
        return within_ranges(node.data[0], self.kernel.columns_at([nearest(a) for a in x]))
