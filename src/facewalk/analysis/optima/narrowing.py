"""Ranges of the columns that hold every minimum of a nonconvex quadratic.

This is the semidefinite search against a ceiling strictly above the best value, so that no tie is dropped. A variable
is held at its ends only if f is strictly concave along it. A part is left alone once its bound is near the ceiling.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from facewalk.base.errors import Unsuited
from facewalk.linear.float_region import Floats
from facewalk.methods.quadratic.semidefinite import SemidefiniteRule
from facewalk.model.quadratic import Quadratic
from facewalk.tree.local.active_set import ActiveSetSearch
from facewalk.tree.loop import TreeNode
from facewalk.tree.record import Record
from facewalk.tree.task import Task

# Beside the typical change of f along one variable: the height of the ceiling, and what counts as near it.
_ABOVE, _NEAR = 1e-6, 1e-3
_DEEPEST = 40


class _Ceiling(Record):
    def __init__(self, height: float) -> None:
        super().__init__(0.0)
        self._height = height

    @property
    def upper(self) -> float:
        return self._height


class Narrowing(SemidefiniteRule):
    """Raises ``Unsuited`` unless the region is bounded and floats can hold the problem."""

    def __init__(self, task: Task, f: Quadratic) -> None:
        if not task.floats.bound_variables():
            raise Unsuited
        super().__init__(descent := ActiveSetSearch(task, f, task.floats))
        at_end = self.geometry.at_end.copy()
        at_end[: self.region.size] &= descent.hessian.diagonal() < 0
        self.geometry = self.geometry._replace(at_end=at_end)
        widths = self.widths[: self.region.size]
        self._scale = float((np.abs(descent.hessian) @ widths + np.abs(descent.linear)) @ widths) / len(widths)
        # Where f is constant on the region, the ceiling still has to be clear of rounding.
        self._scale = max(self._scale, 1e-6 * abs(task.record.upper), 1e-100)
        self.record = _Ceiling(math.nextafter(task.record.upper + _ABOVE * self._scale, math.inf))

    def shares(self, ranges: Floats) -> Floats:
        """The width of each column beside its width on the region."""
        return (ranges[:, 1] - ranges[:, 0]) / np.where(self.widths > 0, self.widths, math.inf)

    def parts(self, ranges: Floats | None) -> Iterator[Floats]:
        """Smaller ranges that between them hold all the minima within these, or within the region."""
        ceiling = self.record.upper
        waiting = [(self.root if ranges is None else TreeNode(-math.inf, (ranges.tobytes(), None, ())), 0)]
        while waiting:
            node, depth = waiting.pop()
            step = self.expand(node)
            children = step.children
            if step.floor < ceiling:
                yield _ranges(node)
            elif not children or not step.nodes:
                waiting += [(child, depth) for child in children]
            elif depth < _DEEPEST and children[0].bound < ceiling - _NEAR * self._scale:
                waiting += [(child, depth + 1) for child in children]
            else:
                ends = np.array([_ranges(child) for child in children])
                yield np.column_stack([ends[:, :, 0].min(axis=0), ends[:, :, 1].max(axis=0)])


def _ranges(node: TreeNode) -> Floats:
    return np.frombuffer(node.data[0]).reshape(-1, 2)
