"""The search on a separable objective. Work is counted in multiplications, roughly."""

from __future__ import annotations

import math
from collections.abc import Hashable
from itertools import pairwise

import numpy as np

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ZERO, Vector, enclose
from facewalk.kernels.relaxations.simplex import Simplex
from facewalk.kernels.separable.branching import SeparableSearch as Kernel
from facewalk.kernels.separable.curves import Curves
from facewalk.linear.float_region import Floats, floats, near
from facewalk.model.evaluate import evaluate
from facewalk.model.graph import Graph
from facewalk.tree.local.face_point import repaired
from facewalk.tree.loop import Expansion, Stalled, TreeNode
from facewalk.tree.record import ends
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.search import Search
from facewalk.tree.structure.objective import Structure
from facewalk.tree.structure.terms import Terms, separated
from facewalk.tree.task import Task

# About a third of a second.
_TRIAL = 1e9
_WORK_PER_DIVE = 2e6
_LARGEST_TABLEAU = 1_000_000
_MOST_STUCK = 20
# Up to this many variables, Newton's method polishes a point more quickly than finer cells do.
_MOST_FOR_NEWTON = 30


class SeparableRule:
    def __init__(self, structure: Structure, terms: Terms) -> None:
        task, region, n = structure.task, structure.task.floats, structure.task.system.size
        self.structure, self.task, self._stuck = structure, task, 0
        long = terms.long_forms
        if n * (len(region.matrix) + len(long)) > _LARGEST_TABLEAU:
            raise Unsuited
        extra = np.zeros((len(long), n))
        for row, form in zip(extra, long, strict=True):
            row[[j for j, _ in form.data[0]]] = floats(a for _, a in form.data[0])
        self._matrix = np.vstack([region.matrix, extra])
        self._root = np.vstack([region.column_ranges(), *(region.range_of(row, 0.0) for row in extra)])
        columns = {form: k for k, form in enumerate(long, len(region.lower))}
        tapes = {}
        for form in terms.curved:
            task.budget.check()
            tapes[columns.get(form, form.variable)] = terms.tape(form)
        self._curved = sorted(k for k in tapes if k is not None)
        described = [
            (*tapes.get(k, (None, False))[:2], enclose(terms.linear.get(k, ZERO)), span)
            for k, span in enumerate(self._root.tolist())
        ]
        self._alike = _alike(task, terms, {j: tapes[j][2] for j in range(n) if j in tapes})
        later, earlier = [-1] * len(self._root), [-1] * len(self._root)
        for group in self._alike:
            for j, k in pairwise(group):
                later[j], earlier[k] = k, j
        try:
            constant = ends(evaluate(Graph(task.algebra.add(terms.constants), 0), ()))
            lp = Simplex(self._matrix, self._root[:, 0].copy(), self._root[:, 1].copy(), region.scale)
            self._kernel = Kernel(lp, curves := Curves(described), self._root, constant, later, earlier)
        except ArithmeticError:
            raise Unsuited from None
        self._curves = curves

    def expand(self, node: TreeNode) -> Expansion:
        record, before = self.task.record, self._curves.work
        if self._stuck > _MOST_STUCK:
            raise Stalled
        left, floor, stuck, point, taken = self._kernel.dive(
            node.data, node.bound, record.cutoff, record.gap, _WORK_PER_DIVE
        )
        self._stuck += stuck
        self._offer(point)
        return Expansion([TreeNode(*child) for child in left], floor, taken, self._curves.work - before)

    def polish(self) -> None:
        """Solve again close to the best point, with cells as fine as doubles allow. That only proposes."""
        record = self.task.record
        suits_newton = self.task.system.size <= _MOST_FOR_NEWTON
        if record.best is None or record.best is record.polished or (suits_newton and not self.structure.graph.kinked):
            return
        middle = self._columns(record.best.x)[self._curved]
        reach = 0.01 * np.diff(self._root[self._curved])[:, 0]
        node = np.column_stack([self._curved, middle - reach, middle + reach]).tobytes()
        for _ in range(10):
            self.task.budget.check()
            left, _, _, point, _ = self._kernel.dive(node, -math.inf, math.inf, 1e-12, 20 * _WORK_PER_DIVE)
            if [data for _, data in left] != [node]:
                break
        self._offer(point)
        record.polished = None if suits_newton else record.best

    def ranges(self, node: TreeNode) -> Floats:
        box = self._root.copy()
        for k, low, high in np.frombuffer(node.data).reshape(-1, 3).tolist():
            box[int(k)] = max(box[int(k), 0], low), min(box[int(k), 1], high)
        return box

    def holds(self, node: TreeNode, x: Vector) -> bool:
        columns, (low, high) = self._columns(x), self.ranges(node).T
        slack = 1e-11 * (1 + np.abs(columns))
        return bool(np.all((low - slack <= columns) & (columns <= high + slack)))

    def _columns(self, x: Vector) -> Floats:
        point = near(x)
        for group in self._alike:
            point[group] = -np.sort(-point[group])
        return np.concatenate([point, self._matrix @ point])

    def _offer(self, point: list[float] | None) -> None:
        if point is not None and (x := repaired(self.task.floats, np.array(point))) is not None:
            self.task.record.offer(x, exact=False)
        elif point is not None:
            self.structure.propose(np.array(point))


def _alike(task: Task, terms: Terms, keys: dict[int, Hashable]) -> list[list[int]]:
    """The groups of variables that have the same term, cost, bounds and coefficients."""
    system, groups = task.system, dict[Hashable, list[int]]()
    entries: dict[int, list[tuple[int, str]]] = {j: [] for j in keys}
    if len(set(keys.values())) < len(keys):
        for i, form in enumerate([*(row.terms for row in system.rows), *(form.data[0] for form in terms.long_forms)]):
            for j, a in form:
                entries.get(j, []).append((i, str(a)))
    for j, key in keys.items():
        numbers = str((terms.linear.get(j, ZERO), system.lower[j], system.upper[j]))
        groups.setdefault((key, numbers, *entries[j]), []).append(j)
    return [group for group in groups.values() if len(group) > 1]


class SeparableSearch:
    """On a bounded region. Raises ``Unsuited`` if a term has no envelope."""

    def __init__(self, structure: Structure, terms: Terms) -> None:
        self.record, self._rule = structure.record, SeparableRule(structure, terms)
        forms = repr([form.data[0] for form in terms.long_forms]).encode()
        spec = RuleSpec("separable", structure.task, _rule, (structure.graph,), lambda: forms)
        self._search = Search(spec, self._rule, [TreeNode(-math.inf, b"")])

    @property
    def bound(self) -> float:
        return self._search.frontier.bound

    def advance(self, trials: float) -> bool:
        """Go on until so many trials' work has been done in all. Whether the gap is closed."""
        self._search.run(trials * _TRIAL)
        if self.record.is_done:
            self._rule.polish()
        return self.record.is_done


def _rule(task: Task, graph: Graph) -> SeparableRule:
    task.floats.bound_variables()
    return SeparableRule(Structure(task, graph), separated(graph, task.algebra))
