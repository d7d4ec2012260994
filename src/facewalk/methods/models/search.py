"""The search with Taylor models, on a bounded region, in those variables that the equalities leave free."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ZERO, Vector, nearest
from facewalk.kernels.intervals.forms import Forms
from facewalk.kernels.models.subdivision import Subdivision
from facewalk.linear.chart import Chart, chart
from facewalk.linear.float_region import Floats, near, within_ranges
from facewalk.linear.forms import AffineMap, between
from facewalk.linear.system import System
from facewalk.methods.models.gaussians import Gaussians
from facewalk.methods.models.program import OPERATIONS, written
from facewalk.methods.models.steps import MOST_COORDINATES, Steps, moderate
from facewalk.model import polynomial
from facewalk.model.graph import Graph
from facewalk.tree.local.face_point import repaired
from facewalk.tree.loop import Expansion, Stalled, TreeNode
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.search import Search
from facewalk.tree.structure.objective import Structure
from facewalk.tree.task import Task

# About a second, in the rule's units of work.
_TRIAL = 7e9
_WORK_PER_DIVE = 5e7
_MOST_STUCK = 8
_MOST_VARIABLES, _DEEPEST = 10, 60
_FARTHEST = 1e15


def has_many_terms(graph: Graph, dimension: int) -> bool:
    """Whether some sum is long for so few variables. A polynomial has better bounds of its own."""
    if not 2 <= dimension <= _MOST_VARIABLES or graph.root.depth > _DEEPEST:
        return False
    longest = max(sum(not arg.constant for arg in node.args) for node in graph.nodes)
    is_known = all(node.op in OPERATIONS or node.constant for node in graph.nodes)
    return longest > max(2 * dimension, 6) and is_known and polynomial.degree(graph.root) is None


class ModelRule:
    """A node is a box. Work is counted in multiplications, roughly.

    The bound holds at the points of the region where f is defined, and assumes no continuity. Near a pole it is -inf,
    and the rule stalls once boxes are too small to split.
    """

    def __init__(self, structure: Structure, order: int | None = None) -> None:
        self.structure, self.task, self._stuck = structure, structure.task, 0
        system, graph, box = self.task.system, structure.graph, self.task.floats.box
        hull = chart(system, 0)
        self.free = list(hull.free)
        size = len(self.free)
        if not 0 < size <= MOST_COORDINATES or not np.all(np.abs(box) < _FARTHEST):
            raise Unsuited
        self.root = TreeNode(-math.inf, box[self.free].tobytes())
        self._variables = AffineMap.of_columns(replace(system, rows=())).rounded(hull)
        widths = np.diff(box[self.free])[:, 0].tolist()
        gaussians = Gaussians.among(graph.root, hull, widths, self.task.budget)
        order = order or (5 if gaussians else 3) - (size > 6)
        ranges = [(low, high) for low, high in box.tolist()]
        program = written(graph, hull, ranges, Steps(size, order, self.task.budget), gaussians)
        self.kernel = Subdivision(program, structure.compiled.tape(hull), *_rows(system, hull), widths)
        self._cost = program.cost + 400 * size * size + 20 * size * len(system.rows)
        self._steps = 1 + int(_WORK_PER_DIVE / self._cost)

    def expand(self, node: TreeNode) -> Expansion:
        record = self.task.record
        if self._stuck > _MOST_STUCK:
            raise Stalled
        left, floor, stuck, point, taken = self.kernel.dive(
            node.data, node.bound, record.cutoff, record.gap, self._steps
        )
        self._stuck += stuck
        if point is not None:
            self._offer(point)
        return Expansion([TreeNode(*child) for child in left], floor, taken, taken * self._cost)

    def polish(self) -> None:
        """Look again close to the best point, with a much smaller gap. That only proposes."""
        record, (low, high) = self.task.record, np.frombuffer(self.root.data).reshape(-1, 2).T
        for share in (1e-4, 1e-7):
            if record.best is None or not self.structure.graph.kinked:
                return
            middle, reach = near(record.best.x)[self.free], share * (high - low)
            box = np.column_stack([np.maximum(low, middle - reach), np.minimum(high, middle + reach)])
            if point := self.kernel.dive(box.tobytes(), -math.inf, record.upper, share * 1e-6, self._steps, True)[3]:
                self._offer(point)

    def ranges(self, node: TreeNode) -> Floats:
        return np.array(self._variables.ranges(node.data))

    def holds(self, node: TreeNode, x: Vector) -> bool:
        return within_ranges(node.data, np.array([nearest(x[j]) for j in self.free]))

    def _offer(self, coordinates: list[float]) -> None:
        """Newton's method gains little at a kink, where the boxes close in on the point by themselves."""
        record, before = self.task.record, self.task.record.best
        point = np.mean(self._variables.ranges(np.repeat(coordinates, 2)), axis=1)
        if self.structure.graph.kinked and (x := repaired(self.task.floats, point)) is not None:
            record.offer(x, exact=False)
        if record.best is before:
            self.structure.propose(point)


class ModelSearch:
    def __init__(self, structure: Structure) -> None:
        self.record = structure.record
        self._rule = rule = ModelRule(structure)
        spec = RuleSpec("Taylor models", structure.task, _rule, (structure.graph,), lambda: repr(rule.free).encode())
        self._search = Search(spec, rule, [rule.root])

    @property
    def bound(self) -> float:
        return self._search.frontier.bound

    def advance(self, trials: float) -> bool:
        """Go on until so many trials' work has been done in all. Whether the gap is closed."""
        self._search.run(trials * _TRIAL)
        if self.record.is_done:
            self._rule.polish()
        return self.record.is_done


def _rows(system: System, hull: Chart) -> tuple[Forms, list[float]]:
    """The rows and the other variables' bounds in the chart: as intervals, and as the matrix of bound.h."""
    rows = []
    for k, (form, ends) in enumerate(
        zip(AffineMap.of_columns(system).in_chart(hull), system.column_bounds(), strict=True)
    ):
        slopes, shift = list(form[0]), form[1]
        if k not in hull.free and ends != (None, None) and any(a for _, a in slopes):
            rows.append((slopes, between(*(None if end is None else end - shift for end in ends))))
    forms = AffineMap([(slopes, ZERO) for slopes, _ in rows], [limits for _, limits in rows], len(hull.free)).rounded()
    return forms, [number for slopes, limits in rows for number in (*(moderate(a) for _, a in slopes), *limits)]


def _rule(task: Task, graph: Graph) -> ModelRule:
    task.floats.bound_variables()
    return ModelRule(Structure(task, graph))
