"""Prove that an objective is convex on the region, from how it is built.

The rules are those of composition, and known convex shapes: products of powers, norms, log-sum-exp, u*log(u/v). What
they leave is tried as a quadratic, or as a function of one linear form whose second derivative is enclosed.

A curvature is 1 for convex and -1 for concave. An affine node has both, and a node's domain is convex if it has either.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from flint import fmpq

from facewalk.base.numbers import ZERO
from facewalk.kernels.intervals.code import Shape
from facewalk.model.algebra import Algebra
from facewalk.model.functions.table import FUNCTIONS
from facewalk.model.graph import AffineTerms, Domain, Graph, Node, below, factors, summands
from facewalk.model.quadratic import Quadratic
from facewalk.tree.structure.definiteness import curvature_of, sign_of
from facewalk.tree.structure.enclosures import Enclosures
from facewalk.tree.taping import CompiledGraph
from facewalk.tree.task import Task

_BOTH = frozenset((1, -1))
_NEITHER = frozenset[int]()
_CELLS = 200


class Curvature:
    def __init__(self, task: Task, enclosures: Enclosures) -> None:
        self.task, self.enclosures, self.algebra = task, enclosures, task.algebra
        self.curvatures: dict[Node, frozenset[int]] = {}
        self._squares: dict[Node, int] = {}
        for node in enclosures.graph.nodes:
            task.budget.check()
            self.curvatures[node] = _BOTH if node.constant or node.op == "affine" else self._of(node)

    def has_curvature(self, curvature: int) -> bool:
        """Whether the whole objective is convex (1) or concave (-1)."""
        graph = self.enclosures.graph
        terms = [(term, weight * curvature) for term, weight in summands(graph.root)]
        if graph.domain.guards or self._all_convex(terms):
            return not graph.domain.guards
        terms = self._without_relative_entropy(terms)
        quadratic = [term for term in terms if Quadratic.is_term(term[0])]
        others = [term for term in terms if not Quadratic.is_term(term[0])]
        return (self._convex_by_forms(others) and self._is_convex_quadratic(quadratic)) or self._convex_by_forms(terms)

    def sign(self, node: Node) -> int:
        """1 if the node is never negative, -1 if never positive, and otherwise 0."""
        return self.enclosures.sign(node) or self._sign_as_squares(node)

    def _sign_as_squares(self, node: Node) -> int:
        """1 for a sum of squares of nodes of convex size, -1 for minus one, and otherwise 0."""
        if node not in self._squares:
            self._squares[node] = int(self._is_sum_of(node, "square"))
            if not self._squares[node] and node.op == "sum" and self.curvatures[node]:
                quadratic = Quadratic.of_node(node, self.enclosures.graph.size)
                self._squares[node] = 0 if quadratic is None else sign_of(quadratic, self.task.budget)
        return self._squares[node]

    def _all_convex(self, terms: Iterable[tuple[Node, fmpq]]) -> bool:
        return all((1 if weight > 0 else -1) in self.curvatures[term] for term, weight in terms)

    def _of(self, node: Node) -> frozenset[int]:
        if node.op == "sum":
            return self._of_sum(node)
        if node.op == "product":
            return self._of_product(node)
        if node.op in ("min", "max"):
            if self.task.edition >= 2 and self.enclosures.ranges[node] == (0, 0) and not node.partial:
                return _BOTH
            return self.curvatures[node.args[0]] & self.curvatures[node.args[1]] & {1 if node.op == "max" else -1}
        inner, sign = node.args[0], self.sign(node.args[0])
        if node.op == "log" and self._is_sum_of(inner, "exp"):
            return frozenset([1])
        function = FUNCTIONS.get(node.op)
        curvature = 0 if function is None else function.curvature_on(sign)
        # A condition on a curved argument could leave a domain that is not convex, unless it always holds.
        if function is None or not curvature or any(u.op != "affine" and self.sign(u) <= 0 for u, _ in node.needs()):
            return _NEITHER
        fits = self.curvatures[inner] == _BOTH or curvature * function.direction_on(sign) in self.curvatures[inner]
        return frozenset([curvature]) if fits else _NEITHER

    def _of_sum(self, node: Node) -> frozenset[int]:
        """The quadratic terms of an inner sum are also judged together."""
        plain = frozenset(b for b in _BOTH if self._all_convex((arg, weight * b) for arg, weight in node.pairs()))
        if plain or node is self.enclosures.graph.root:
            return plain
        others = [term for term in node.pairs() if not Quadratic.is_term(term[0])]
        curvatures = [b for b in _BOTH if self._all_convex((arg, weight * b) for arg, weight in others)]
        curvature = (
            self._quadratic_bend([term for term in node.pairs() if Quadratic.is_term(term[0])]) if curvatures else 0
        )
        return frozenset(curvatures) & {curvature}

    def _of_product(self, node: Node) -> frozenset[int]:
        """Bases that are never positive, under whole powers, count by their negatives."""
        sign, powers = 1, []
        varying = [factor for factor in node.pairs() if not factor[0].constant]
        for base, power in node.pairs():
            known = self.sign(base) if isinstance(power, int) or base.op != "affine" else 1
            even = isinstance(power, int) and power % 2 == 0
            sign *= 1 if even or (len(varying) == 1 and power == 1 and not base.constant) else known
            if not base.constant:
                powers.append((base, power, known, even))
        if not sign or any(known < 0 and not isinstance(power, int) for _, power, known, _ in powers):
            return _NEITHER
        if len(powers) == 1 and powers[0][1] == 1:
            return frozenset(sign * curvature for curvature in self.curvatures[powers[0][0]])
        rising, total = [factor for factor in powers if factor[1] > 0], sum(factor[1] for factor in powers)
        if len(rising) == 1 and rising[0][2] and self._sign_as_squares(rising[0][0]):
            # A sum of squares is the square of a norm, which is convex and has twice the exponent.
            below_is_concave = all(k and -k in self.curvatures[b] for b, p, k, _ in powers if p < 0)
            if total + rising[0][1] >= 1 and below_is_concave:
                return frozenset([sign])
        if all(known and -known in self.curvatures[base] for base, _, known, _ in powers):
            if not rising:
                return frozenset([sign])
            if len(rising) == len(powers) and total <= 1:
                return frozenset([-sign])
        if len(rising) == 1 and total >= 1:
            base, _, known, even = rising[0]
            sized = known in self.curvatures[base] or (even and self.curvatures[base] == _BOTH)
            if sized and all(k and -k in self.curvatures[b] for b, p, k, _ in powers if p < 0):
                return frozenset([sign])
        return _NEITHER

    def _is_sum_of(self, node: Node, kind: str) -> bool:
        """Whether it is a positive combination of 1 and either exp(convex) or squares of nodes of convex size."""
        for term, weight in summands(node):
            if term.rational is not None:
                fits = term.rational >= 0
            elif kind == "exp":
                fits = term.op == "exp" and 1 in self.curvatures[term.args[0]]
            else:
                fits = term.op == "product" and term.data == (2,) and self._has_convex_size(term.args[0])
            if not fits or weight < 0:
                return False
        return True

    def _has_convex_size(self, node: Node) -> bool:
        """A norm rises with the size of each entry, so entries of convex size keep it convex."""
        curvatures = self.curvatures[node]
        return curvatures == _BOTH or (self.task.edition >= 2 and self.enclosures.sign(node) in curvatures)

    def _without_relative_entropy(self, terms: list[tuple[Node, fmpq]]) -> list[tuple[Node, fmpq]]:
        """Take out each -u*log(v) with as much of u*log(u), since u*log(u/v) is convex for a concave v."""
        entropy = {term.args[0]: weight for term, weight in terms if term.op == "xlogx"}
        rest = [term for term in terms if term[0].op != "xlogx"]
        for term, weight in [*rest, *((term, weight) for term, weight in terms if term.op == "xlogx" and weight < 0)]:
            parts = sorted(factors(term), key=lambda factor: factor[0].op)
            if term.op == "xlogx":
                cofactor = argument = term.args[0]
            elif [(base.op, power) for base, power in parts] == [("affine", 1), ("log", 1)]:
                cofactor, argument = parts[0][0], parts[1][0].args[0]
            else:
                continue
            needs = self._shares(cofactor, -weight, entropy) if -1 in self.curvatures[argument] else None
            if needs and (argument.op == "affine" or self.enclosures.sign(argument) > 0):
                entropy |= {u: entropy[u] - share for u, share in needs.items()}
                if term.op == "xlogx":
                    del entropy[argument]
                else:
                    rest.remove((term, weight))
        weights = [(term, entropy.get(term.args[0], ZERO)) for term, _ in terms if term.op == "xlogx"]
        return rest + [term for term in weights if term[1]]

    def _shares(self, form: Node, factor: fmpq, entropy: dict[Node, fmpq]) -> dict[Node, fmpq] | None:
        """``factor * form`` as a sum of the u in the entropy terms, within their weights."""
        if form.op != "affine":
            return None
        whole = {form: factor}
        split = {self.algebra.variable(j): a * factor for j, a in form.data[0]} if not form.data[1] else whole
        fitting = (way for way in (whole, split) if all(0 < share <= entropy.get(u, ZERO) for u, share in way.items()))
        return next(fitting, None)

    def _is_convex_quadratic(self, terms: list[tuple[Node, fmpq]]) -> bool:
        return self._all_convex(terms) or self._quadratic_bend(terms) > 0

    def _quadratic_bend(self, terms: list[tuple[Node, fmpq]]) -> int:
        quadratic = Quadratic.of_node(self.algebra.add(terms), self.enclosures.graph.size)
        return 0 if quadratic is None else curvature_of(quadratic, self.task.budget)

    def _convex_by_forms(self, terms: list[tuple[Node, fmpq]]) -> bool:
        """Terms that depend on the same linear form alone are judged together."""
        groups: dict[object, list[tuple[Node, fmpq]]] = defaultdict(list)
        for term, weight in terms:
            leaves = [node for node in below([term]) if node.op == "affine" and not node.constant]
            directions = {_direction(self.algebra, leaf) for leaf in leaves}
            if len(directions) == 1 and term.op != "affine":
                groups[directions.pop()].append((term, weight))
            elif not self._all_convex([(term, weight)]):
                return False
        return all(self._all_convex(group) or self._is_convex_along(group) for group in groups.values())

    def _is_convex_along(self, terms: list[tuple[Node, fmpq]]) -> bool:
        """Enclose the second derivative in the coordinate t of one of the terms' own forms."""
        self.task.budget.check()
        nodes = below(term for term, _ in terms)
        leaf = next(node for node in nodes if node.op == "affine" and not node.constant)
        line, new = Algebra([None], [None]), dict[Node, Node]()
        for node in nodes:
            if node.op != "affine":
                new[node] = line.rebuild(node, [new[arg] for arg in node.args])
            else:
                slope = ZERO if node.constant else node.data[0][0][1] / leaf.data[0][0][1]
                new[node] = line.affine({0: slope}, node.data[1] - slope * leaf.data[1])
        root = line.add([(new[term], weight) for term, weight in terms])
        signs = {new[node]: sign for node, sign in self.enclosures.graph.domain.signs.items() if node in new}
        tape = CompiledGraph(Graph(root, 1, Domain(tuple(line.guards), signs))).tape()
        cells = [self.enclosures.ranges[leaf]]
        for _ in range(_CELLS):
            low, high = cells.pop()
            shape, (least, greatest) = tape.enclose([low, high], 2)
            if shape == Shape.UNDEFINED or (shape == Shape.DEFINED and greatest < 0):
                return False
            if shape != Shape.DEFINED or least < 0:
                middle = (low + high) / 2 if math.isfinite(high - low) else min(max(0.0, 4 * low + 1), 4 * high - 1)
                cells += pairwise((low, middle, high)) if low < middle < high else [(low, high)]
            if not cells:
                return True
        return False


def _direction(algebra: Algebra, form: Node) -> tuple[tuple[int, int, int], ...]:
    terms: AffineTerms = algebra.unit(form)[1].data[0]
    return tuple((j, int(a.p), int(a.q)) for j, a in terms)
