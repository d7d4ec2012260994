"""f = g - N/D, for a convex g, a concave N and a convex D that is not negative: a search over one number.

Where N >= 0 and D > 0, -N/D is the least of t^2 D - 2 t sqrt(N) over t >= 0 (Shen and Yu), and each of those is convex.
For t from a to b, the pair (t, t^2) lies in the triangle of (a, a^2), (b, b^2) and ((a + b)/2, ab). The expression is
linear in that pair, so three convex problems bound it, and they fall short by the square of b - a. Where N < 0, f is
above g. Where D = 0 it has no value. A node is a range of t.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from flint import fmpq

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ONE, ZERO, Vector, from_binary
from facewalk.linear.float_region import Floats, near
from facewalk.methods.convex.tangent import ConvexProof
from facewalk.model.graph import Graph, Node, factors, summands
from facewalk.presolve.monotone import ScaledProduct, signed_powers
from facewalk.tree.loop import Expansion, Stalled, TreeNode
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.search import Search
from facewalk.tree.structure.objective import Structure
from facewalk.tree.taping import CompiledGraph
from facewalk.tree.task import Task

_DOUBLINGS = 6
_NARROWEST = 1e-7
# Boxes are quicker in fewer dimensions.
_FEWEST = 4


class Parts(NamedTuple):
    rest: Node
    root_of_top: Node
    bottom: Node


def ratio_beside(structure: Structure) -> Parts | None:
    """The parts, if just one term is a ratio, and its denominator is curved. Convexity is judged later."""
    algebra, terms = structure.task.algebra, summands(structure.graph.root)
    ratios = [term for term in terms if any(power < 0 and not base.constant for base, power in factors(term[0]))]
    if (
        len(ratios) != 1
        or structure.dimension < _FEWEST
        or (ratio := ScaledProduct.of(algebra.add(ratios), algebra)) is None
    ):
        return None
    rest = algebra.add(term for term in terms if term[0] is not ratios[0][0])
    under = signed_powers([(base, -k) for base, k in ratio.varying if k < 0], algebra, structure.curvature.sign)
    if rest.constant or under is None or all(base.op == "affine" for base, _ in under[1]):
        return None
    top = algebra.scale(
        algebra.multiply(factor for factor in ratio.varying if factor[1] > 0), fmpq(-ratio.sign * under[0])
    )
    if top.constant or algebra.sign(top) < 0:
        return None
    # The size of the constant factor goes to the denominator, so that the root is of a plain concave node.
    bottom = algebra.multiply([*under[1], *((base, -power) for base, power in ratio.constants)])
    return Parts(rest, algebra.multiply([(top, fmpq(1, 2))]), algebra.scale(bottom, ratio.sign / ratio.weight))


class RatioRule:
    """Raises ``Unsuited`` if a problem that should be convex is not shown to be."""

    def __init__(self, structure: Structure, parts: Parts) -> None:
        self.structure, self.task, self.parts = structure, structure.task, parts
        self._tapes = [CompiledGraph(structure.graph.with_root(node)).tape() for node in parts[1:]]
        self._bounds: dict[tuple[fmpq, fmpq], float] = {}

    def root(self) -> TreeNode:
        """The best t for a point is sqrt(N)/D, which is at most T wherever T D - sqrt(N) is not negative."""
        best = self.task.record.best
        for doubling in range(1, _DOUBLINGS if best and 0 < (t := self._best_t(near(best.x))) < math.inf else 0):
            reach = 2.0 ** (math.frexp(t)[1] + doubling)
            if self._least(ZERO, ONE / 2, from_binary(reach)) >= 0:
                return TreeNode(-math.inf, (0.0, reach))
        raise Unsuited

    def expand(self, node: TreeNode) -> Expansion:
        (low, high), record = node.data, self.task.record
        a, b = from_binary(low), from_binary(high)
        ends = min(self.corner(a, a * a), self.corner(b, b * b))
        bound = max(node.bound, min(ends, self.corner((a + b) / 2, a * b)))
        if bound >= record.cutoff:
            return Expansion((), bound)
        if ends < record.cutoff or high - low < _NARROWEST * high:
            raise Stalled
        # A range that ends at the best t needs no finer cuts at that end than a range around it would.
        best = math.nan if record.best is None else self._best_t(near(record.best.x))
        near_end = min(abs(best - low), abs(best - high)) < (high - low) / 64
        cut = (low + high) / 2
        if near_end:
            cut = low + (high - low) * (1 / 8 if best < cut else 7 / 8)
        elif low < best < high:
            cut = best
        return Expansion([TreeNode(bound, (low, cut)), TreeNode(bound, (cut, high))])

    def corner(self, p: fmpq, q: fmpq) -> float:
        if (p, q) not in self._bounds:
            self._bounds[p, q] = self._least(ONE, p, q)
        return self._bounds[p, q]

    def holds(self, node: TreeNode, x: Vector) -> bool:
        return bool(node.data[0] <= self._best_t(near(x)) <= node.data[1])

    def ranges(self, node: TreeNode) -> Floats:
        return np.array(self.task.floats.box)

    def _best_t(self, x: Floats) -> float:
        top, bottom = (tape.at(x)[0] for tape in self._tapes)
        return float(top / bottom) if top < math.inf and bottom > 0 else 0.0

    def _least(self, share: fmpq, p: fmpq, q: fmpq) -> float:
        """A lower bound of share g - 2 p sqrt(N) + q D. Where it is least, f may be lower than at the best point."""
        task, part = self.task, self.task.on(self.task.system)
        root = task.algebra.add(term for term in zip(self.parts, (share, -2 * p, q), strict=True) if term[1])
        part.record.objective, part.record.gap = self.structure.graph.with_root(root), 0.0
        part.floats, part.program = task.floats, task.program
        inner = Structure(part, part.record.objective)
        if not inner.curvature.has_curvature(1):
            raise Unsuited
        start = task.floats.inner_point() if task.record.best is None else near(task.record.best.x)
        x = inner.newton.descend(start).x
        if self.structure.newton.tape.at(x)[0] < (task.record.upper + task.record.cutoff) / 2:
            self.structure.propose(x)
        return ConvexProof(inner).bound(task.floats, x, True)


def search_ratio(structure: Structure, parts: Parts) -> bool:
    """Whether the gap is closed."""
    task, rule = structure.task, RatioRule(structure, parts)
    floor = rule.corner(ZERO, ZERO)
    structure.propose(structure.start())
    if floor < task.record.cutoff:
        return False
    Search(RuleSpec("ratio", task, _rule, (structure.graph, parts)), rule, [rule.root()], floor).run()
    return task.record.is_done


def _rule(task: Task, graph: Graph, parts: Parts) -> RatioRule:
    task.floats.bound_variables()
    return RatioRule(Structure(task, graph), parts)
