"""The rule that bounds by second-order enclosures on boxes, in the coordinates of the region's affine hull."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ZERO, Vector, enclose, nearest
from facewalk.kernels.intervals.regionboxes import RegionBoxes
from facewalk.kernels.intervals.residuals import Residuals
from facewalk.kernels.intervals.tape import Tape
from facewalk.kernels.intervals.taylor import Taylor
from facewalk.linear.chart import Chart
from facewalk.linear.float_region import FloatRegion, Floats, floats, within_ranges
from facewalk.linear.forms import ENTIRE, AffineMap, between
from facewalk.methods.boxes.coordinates import Coordinates
from facewalk.model import polynomial
from facewalk.model.graph import Graph
from facewalk.tree.loop import Expansion, TreeNode
from facewalk.tree.stalls import Stalls
from facewalk.tree.structure.objective import Structure

_WORK_PER_DIVE = 400_000


class BoxRule:
    """A node is a box. Work is counted in interval operations, roughly."""

    def __init__(self, structure: Structure, coordinates: Coordinates, stalls: Stalls) -> None:
        task, graph, program = structure.task, structure.graph, structure.compiled
        self.task, self.coordinates, self.propose, self.stalls = task, coordinates, structure.propose, stalls
        hull, reduced = coordinates.chart, coordinates.system
        size = reduced.size
        self._variables = AffineMap.of_columns(replace(task.system, rows=())).rounded(hull)
        self._forms = AffineMap([(terms, ZERO) for terms in coordinates.forms], [ENTIRE] * size, graph.size).rounded()
        limits = [between(row.lower, row.upper) for row in reduced.rows]
        rows = AffineMap([(row.terms, ZERO) for row in reduced.rows], limits, size).rounded()
        inner = [
            ENTIRE[side & 1] if end is None else enclose(end)[1 - (side & 1)]
            for side, end in enumerate(reduced.limits[: 2 * size])
        ]
        simplex = FloatRegion(reduced, task.budget).simplex if reduced.rows else None
        tape, taylor = program.tape(hull), _taylor(graph, hull)
        reach = AffineMap.of_columns(replace(reduced, rows=())).rounded()
        squares = program.squares()
        fitting = Residuals(Tape(program.new_code(), tape.forms), squares) if len(squares) >= size > 1 else None
        self._kernel = RegionBoxes(tape, rows, reach, inner, simplex, taylor or fitting)
        self.cost = tape.code.size * (size + 4) * (size + 1) // (40 if taylor else 4) + 10 * size * rows.count + 100
        self._steps = min(200, 1 + _WORK_PER_DIVE // self.cost)

    def roots(self, ranges: Floats) -> list[TreeNode]:
        """The box for these ranges of the variables, unless it is empty."""
        if np.any(ranges[:, 0] > ranges[:, 1]):
            return []
        reached, own = np.array(self._forms.ranges(ranges)), np.array(self.coordinates.ranges)
        box = np.column_stack([np.maximum(reached[:, 0], own[:, 0]), np.minimum(reached[:, 1], own[:, 1])])
        return [TreeNode(-math.inf, box.tobytes())] if np.all(box[:, 0] <= box[:, 1]) else []

    def expand(self, node: TreeNode) -> Expansion:
        record = self.task.record
        left, stuck, floor, point, taken = self._kernel.dive(
            node.data, node.bound, record.cutoff, record.gap, self._steps
        )
        if point is not None:
            self.propose(np.mean(self._variables.ranges(np.repeat(point, 2)), axis=1))
        for bound, box in stuck:
            floor = min(floor, bound)
            if bound < record.cutoff:
                self.stalls.note(bound, self._variables.ranges(box))
        return Expansion([TreeNode(*child) for child in left], floor, taken, taken * self.cost)

    def ranges(self, node: TreeNode) -> Floats:
        return np.array(self._variables.ranges(node.data))

    def holds(self, node: TreeNode, x: Vector) -> bool:
        return within_ranges(node.data, np.mean(self._forms.ranges(np.repeat([nearest(a) for a in x], 2)), axis=1))


def _taylor(graph: Graph, hull: Chart) -> Taylor | None:
    """The expansion, where f is a polynomial that was written with about as many terms as that has."""
    size, order = len(hull.free), polynomial.degree(graph.root)
    if order is None or graph.domain.guards or size < 2 or math.comb(size + order, order) > 6 * len(graph.nodes):
        return None
    if any(base.op != "affine" or base.data[1] for node in graph.nodes if node.op == "product" for base in node.args):
        return None
    y = polynomial.coordinates(size)
    rows = zip(hull.basis.tolist(), hull.origin, strict=True)
    expanded = polynomial.expand(
        graph.root, [sum([c * a for c, a in zip(y, row, strict=True)], y[0] * 0 + shift) for row, shift in rows]
    )
    if expanded is None:
        return None
    terms = {tuple(map(int, powers)): a for powers, a in expanded.terms()}
    monomials = [
        tuple(map(chosen.count, range(size)))
        for degree in range(order + 1)
        for chosen in itertools.combinations_with_replacement(range(size), degree)
    ]
    try:
        return Taylor(monomials, floats(terms.get(powers, ZERO) for powers in monomials))
    except Unsuited:
        return None
