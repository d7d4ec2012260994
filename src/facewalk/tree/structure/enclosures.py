"""The range of every node of an objective over the region."""

from __future__ import annotations

import math
from copy import copy

import numpy as np

from facewalk.base.errors import Unsuited
from facewalk.linear.float_region import FloatRegion, Floats, floats
from facewalk.linear.forms import Interval
from facewalk.model.graph import Graph, Need, Node
from facewalk.tree.taping import CompiledGraph

_MOST_FORMS = 400


class Enclosures:
    """Affine nodes get their range from linear programs where the region is bounded, and the rest by intervals."""

    def __init__(self, graph: Graph, region: FloatRegion, bounded: bool) -> None:
        self.graph, self._box = graph, region.box
        inner = (node for node in graph.nodes if node is not graph.root or node.op != "sum")
        forms = dict.fromkeys(arg for node in inner for arg in node.args if arg.op == "affine" and len(arg.data[0]) > 1)
        by_programs = bounded and len(region.matrix) and len(forms) <= _MOST_FORMS
        self._program = CompiledGraph(graph, {form: _range_on(region, form) for form in forms if by_programs})
        self._tape = self._program.tape()
        self.ranges = self._ranges(math.inf)
        # Whether f is defined, and so continuous, on the whole region.
        self.is_defined = all(_meets(self.ranges[node], need) for node, need in graph.needs())

    def narrowed(self, ceiling: float) -> Enclosures:
        """The ranges over the points at which f is no more than the ceiling. They hold nowhere else."""
        narrowed = copy(self)
        narrowed.ranges = self._ranges(ceiling)
        return narrowed

    def covers(self, x: Floats) -> bool:
        """Whether the ranges hold at a point, which need not be feasible. Those that do form a convex set."""
        return bool(np.all((self._box[:, 0] <= x) & (x <= self._box[:, 1])) and self._tape.forms.contain(x.repeat(2)))

    def _ranges(self, ceiling: float) -> dict[Node, Interval]:
        ranges = self._tape.ranges(self._box, ceiling)
        if ranges is None:
            raise Unsuited
        return {node: ranges[slot] for node, slot in self._program.slots.items()}

    def sign(self, node: Node) -> int:
        """1 if the node is never negative, -1 if never positive, and otherwise 0."""
        low, high = self.ranges[node]
        return 1 if low >= 0 else -1 if high <= 0 else 0


def _meets(ends: Interval, need: Need) -> bool:
    low, high = ends
    return {"nonnegative": low >= 0, "positive": low > 0, "nonzero": low > 0 or high < 0}.get(need, False)


def _range_on(region: FloatRegion, form: Node) -> Interval:
    terms, constant = form.data
    *slopes, shift = floats([*(a for _, a in terms), constant])
    cost = np.zeros(region.size)
    cost[[j for j, _ in terms]] = slopes
    return region.range_of(cost, shift)
