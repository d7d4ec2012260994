"""The range of every node of an objective over the region."""

from __future__ import annotations

import math

import numpy as np

from facewalk.model.graph import Graph, Node
from facewalk.solver.search.region import FloatRegion, Unsuited, floats
from facewalk.solver.taping import Interval, Program
from facewalk.solver.task import Task

_MOST_FORMS = 400


class Survey:
    """Affine nodes get their range from linear programs where the region is bounded, and the rest by intervals."""

    def __init__(self, task: Task, graph: Graph, region: FloatRegion, bounded: bool) -> None:
        self.graph, self._box = graph, region.box
        inner = (node for node in graph.nodes if node is not graph.root or node.op != "sum")
        forms = dict.fromkeys(arg for node in inner for arg in node.args if arg.op == "affine" and len(arg.data[0]) > 1)
        by_programs = bounded and len(region.matrix) and len(forms) <= _MOST_FORMS
        self._program = Program(graph, task.signs, {form: _range_on(region, form) for form in forms if by_programs})
        self.ranges: dict[Node, Interval] = {}
        self.narrow(math.inf)

    def narrow(self, ceiling: float) -> None:
        """From now on, the ranges are those over the points at which f is no more than the ceiling."""
        ranges = self._program.tape().ranges(self._box, ceiling)
        if ranges is None:
            raise Unsuited
        self.ranges = {node: ranges[slot] for node, slot in self._program.slots.items()}

    def sign(self, node: Node) -> int:
        """1 if the node is never negative, -1 if never positive, and otherwise 0."""
        low, high = self.ranges[node]
        return 1 if low >= 0 else -1 if high <= 0 else 0


def _range_on(region: FloatRegion, form: Node) -> Interval:
    terms, constant = form.data
    *slopes, shift = floats([*(a for _, a in terms), constant])
    cost = np.zeros(region.size)
    cost[[j for j, _ in terms]] = slopes
    return region.range_of(cost, shift)
