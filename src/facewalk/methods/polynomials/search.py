"""The search on a sparse polynomial over a bounded region. Work is counted in coefficients visited.

A polynomial is defined everywhere, so the root may be a box that is a little wider than the region.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ZERO, Vector, from_binary
from facewalk.kernels.polynomials.centred import CentredSearch
from facewalk.kernels.relaxations.simplex import Simplex
from facewalk.linear.float_region import Floats, floats, near
from facewalk.linear.forms import between
from facewalk.linear.verified import Ball
from facewalk.methods.polynomials.monomials import Monomials, monomials
from facewalk.model.graph import Graph
from facewalk.tree.local.face_point import repaired
from facewalk.tree.loop import Expansion, TreeNode
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.search import Search
from facewalk.tree.structure.objective import Structure
from facewalk.tree.task import Task

_WORK_PER_DIVE = 3e6
# About a second.
_TRIAL = 6e8
# With the highest degree, this keeps an underflow from being multiplied by more than the kernels allow for.
_FARTHEST = 1e9
_FEWEST_FREE = 5


class PolynomialRule:
    def __init__(self, structure: Structure, terms: Monomials) -> None:
        self.structure, self.task, self._terms = structure, structure.task, terms
        region, n = self.task.floats, self.task.system.size
        if not np.abs(region.box).max() < _FARTHEST:
            raise Unsuited
        box = Ball.between(*region.box.T)
        self._centres, self._radii, self._is_free = box.middle, box.radius, ~region.matrix.any(axis=0)
        rounded = dict(zip(terms, floats(terms.values()).tolist(), strict=True))
        self._kernel = CentredSearch(
            rounded, box.middle.tolist(), box.radius.tolist(), self._is_free.tolist(), self._lp()
        )
        self.root = TreeNode(-math.inf, np.concatenate([np.zeros(n), np.ones(n), [0.0]]).tobytes())

    def expand(self, node: TreeNode) -> Expansion:
        record, before = self.task.record, self._kernel.work
        left, floor, point, taken = self._kernel.dive(node.data, node.bound, record.cutoff, record.gap, _WORK_PER_DIVE)
        if point is not None:
            x = np.clip(self._centres + self._radii * point, *self.task.floats.box.T)
            if (exact := repaired(self.task.floats, x)) is not None:
                record.offer(exact, exact=False)
            if exact is None or min(map(abs, point)) < 1:
                self.structure.propose(x)
        return Expansion([TreeNode(*child) for child in left], floor, taken, self._kernel.work - before)

    def coordinates(self) -> bytes:
        return self._centres.tobytes() + self._radii.tobytes()

    def ranges(self, node: TreeNode) -> Floats:
        centres, radii = np.frombuffer(node.data)[:-1].reshape(2, -1)
        return np.column_stack([self._centres + self._radii * (centres + side * radii) for side in (-1, 1)])

    def holds(self, node: TreeNode, x: Vector) -> bool:
        """Free variables are moved where that loses nothing, so a point that is as good will do."""
        point = near(x)
        moved = np.clip(point, *self.ranges(node).T)
        before, after = (sum(float(a) * y[list(m)].prod() for m, a in self._terms.items()) for y in (point, moved))
        stays = np.allclose(moved[~self._is_free], point[~self._is_free], rtol=1e-11, atol=1e-11)
        return bool(stays and after <= before + 1e-11 * max(1.0, abs(before)))

    def _lp(self) -> Simplex:
        """The region in the root's coordinates. A row's limits are made finite by what the box allows."""
        rows, n = self.task.system.rows, self.task.system.size
        matrix, limits = np.zeros((len(rows), n)), [(-1.0, 1.0)] * n
        for entries, row in zip(matrix, rows, strict=True):
            scaled = {j: a * from_binary(self._radii[j]) for j, a in row.terms}
            entries[list(scaled)] = floats(scaled.values())
            shift = sum((a * from_binary(self._centres[j]) for j, a in row.terms), ZERO)
            reach = sum(map(abs, scaled.values()), ZERO)
            low = -reach if row.lower is None else row.lower - shift
            limits.append(between(low, reach if row.upper is None else row.upper - shift))
        lower, upper = np.array(limits).T.copy()
        return Simplex(matrix, lower, upper, np.ones(n))


def suited_monomials(structure: Structure) -> Monomials | None:
    """Those of a sparse polynomial of which most variables are in no row."""
    system = structure.task.system
    free = system.size - len({j for row in system.rows for j, _ in row.terms})
    return monomials(structure.graph, structure.task.budget) if free >= max(_FEWEST_FREE, system.size / 2) else None


def search_polynomial(structure: Structure, terms: Monomials) -> bool:
    """Whether the gap is closed. Unless most variables enter linearly, the search goes on only while that is near."""
    task, rule = structure.task, PolynomialRule(structure, terms)
    search = Search(RuleSpec("polynomial", task, _rule, (structure.graph,), rule.coordinates), rule, [rule.root])
    curved = {j for monomial in terms for j, k in pairwise(monomial) if j == k}
    work, gap = math.inf if 2 * len(curved) < task.system.size else _TRIAL / 16, math.inf
    while not search.run(work):
        before, gap, work = gap, task.record.cutoff - search.frontier.bound, 2 * work
        if gap > 0.98 * before and work > _TRIAL:
            break
    return task.record.is_done


def _rule(task: Task, graph: Graph) -> PolynomialRule:
    task.floats.bound_variables()
    terms = monomials(graph, task.budget)
    assert terms is not None
    return PolynomialRule(Structure(task, graph), terms)
