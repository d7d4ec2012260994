"""Write an objective in new variables y, where each old variable is an affine form of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from flint import fmpq

from facewalk.base.numbers import ONE, ZERO, Vector
from facewalk.linear.system import System
from facewalk.model.algebra import Algebra
from facewalk.model.classify import simplest
from facewalk.model.graph import AffineTerms, Domain, Graph, Need, Node, below
from facewalk.model.quadratic import Quadratic
from facewalk.presolve.reduction import Inverse, Reduced
from facewalk.tree.record import Objective
from facewalk.tree.task import Task

Form: TypeAlias = tuple[AffineTerms, fmpq]


@dataclass(frozen=True)
class Substitution(Inverse):
    """``forms`` has the old variables in order. New variable i is the old ``kept[i]``, less its form's constant."""

    forms: Mapping[int, Form]
    kept: Sequence[int]

    def point(self, y: Vector) -> Vector:
        return tuple([sum([a * y[i] for i, a in terms], constant) for terms, constant in self.forms.values()])

    def ray(self, direction: Vector) -> Vector:
        return tuple([sum([a * direction[i] for i, a in terms], ZERO) for terms, _ in self.forms.values()])

    def image(self, x: Vector) -> Vector:
        return tuple([x[j] - self.forms[j][1] for j in self.kept])

    def of_form(self, terms: Iterable[tuple[int, fmpq]], constant: fmpq) -> tuple[dict[int, fmpq], fmpq]:
        result: dict[int, fmpq] = {}
        for j, a in terms:
            inner, shift = self.forms[j]
            constant += a * shift
            for i, b in inner:
                result[i] = result.get(i, ZERO) + a * b
        return result, constant

    def of_quadratic(self, objective: Quadratic) -> Quadratic:
        linear, constant = self.of_form([term for term in enumerate(objective.linear) if term[1]], objective.constant)
        products: dict[tuple[int, int], fmpq] = {}
        for (j, k), a in objective.products.items():
            (left, first), (right, second) = self.forms[j], self.forms[k]
            for p, b in left:
                for q, c in right:
                    key, product = (p, q) if p <= q else (q, p), a if b is ONE and c is ONE else a * b * c
                    products[key] = products[key] + product if key in products else product
            if first or second:
                constant += a * first * second
                for terms, shift in ((left, second), (right, first)):
                    for p, b in terms:
                        linear[p] = linear.get(p, ZERO) + a * b * shift
        dense = tuple([linear.get(i, ZERO) for i in range(len(self.kept))])
        return Quadratic(constant, dense, {key: a for key, a in products.items() if a})

    def reduced(self, task: Task, objective: Objective | None, system: System) -> Reduced:
        """The problem on the new system, for an objective in the task's variables."""
        names = tuple([task.names[j] for j in self.kept])
        if isinstance(objective, Quadratic):
            return Reduced(system, names, self.of_quadratic(objective), self)
        assert isinstance(objective, Graph)
        algebra = Algebra(system.lower, system.upper)
        images = self._images(objective, algebra)
        graph = _with_domain(objective, images, algebra)
        return Reduced(system, names, simplest(graph, algebra), self, algebra)

    def _images(self, graph: Graph, algebra: Algebra) -> dict[Node, Node]:
        images: dict[Node, Node] = {}
        for node in graph.nodes:
            if node.op == "affine":
                images[node] = algebra.affine(*self.of_form(*node.data))
            else:
                images[node] = algebra.rebuild(node, [images[arg] for arg in node.args])
        return images


def renumbering(kept: Sequence[int]) -> dict[int, Form]:
    return {j: (((i, ONE),), ZERO) for i, j in enumerate(kept)}


def _with_domain(graph: Graph, images: Mapping[Node, Node], algebra: Algebra) -> Graph:
    """A substitution may hide a condition, as y = x does in x*log(y). Each one that is lost becomes a guard."""
    root = images[graph.root]
    present = _needs(root)
    guards = []
    for node, need in graph.needs():
        # The region keeps an argument with a known sign from being negative.
        if graph.domain.signs.get(node) != 1 or need != "nonnegative":
            guard = _demanding(images[node], need, algebra)
            guards += [guard] if not _needs(guard) <= present else []
    guards += [guard for guard in algebra.guards if not _needs(guard) <= present]
    return Graph(
        root, len(algebra.lower), Domain(tuple(dict.fromkeys(guards)), _signs(graph.domain.signs, images, algebra))
    )


def _needs(root: Node) -> set[tuple[Node, Need]]:
    """The conditions below a node, without those that a positive number meets."""
    needs = (pair for node in below([root]) if node.partial for pair in node.needs())
    return {(node, need) for node, need in needs if node.rational is None or node.rational <= 0}


def _demanding(node: Node, need: Need, algebra: Algebra) -> Node:
    """A node that is defined just where the condition holds."""
    if need in ("nonnegative", "nonzero"):
        return algebra.multiply([(node, -1 if need == "nonzero" else fmpq(1, 2))])
    return algebra.function("log" if need == "positive" else "tan", node)


def _signs(signs: Mapping[Node, int], images: Mapping[Node, Node], algebra: Algebra) -> dict[Node, int]:
    """The algebra may have rescaled an argument, so its multiples get their signs too."""
    found = {}
    for node, image in images.items():
        if (sign := signs.get(node)) and not image.constant:
            factor, unit = algebra.unit(image)
            along = sign if factor > 0 else -sign
            found.update({image: sign, unit: along, algebra.scale(unit, -ONE): -along})
    return found
