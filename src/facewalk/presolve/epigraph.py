"""A convex piecewise-linear term is the least t that is above each of its pieces, and those conditions are rows.

So a sum of such terms is a linear program, and with a convex quadratic it is a quadratic program. Every t has a
positive weight wherever it is used, so lowering each to its highest piece keeps the rows and gives the value of f.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from flint import fmpq

from facewalk.base.numbers import ONE, ZERO, Vector
from facewalk.linear.system import Row, System
from facewalk.model.algebra import Algebra
from facewalk.model.graph import Domain, Graph, Node, summands
from facewalk.model.quadratic import Quadratic
from facewalk.presolve.reduction import Inverse, Reduced
from facewalk.tree.structure.quadratic_convexity import convexity
from facewalk.tree.task import Task


class _NotConvex(Exception):
    """A term is not piecewise linear, or it bends the wrong way."""


@dataclass(frozen=True)
class _Heights(Inverse):
    """``pieces`` has each new variable with its rows, after the variables that those use."""

    size: int
    pieces: list[tuple[int, list[Row]]]

    def point(self, y: Vector) -> Vector:
        return y[: self.size]

    def ray(self, direction: Vector) -> Vector:
        return direction[: self.size]

    def image(self, x: Vector) -> Vector:
        y = [*x, *[ZERO] * len(self.pieces)]
        for column, rows in self.pieces:
            y[column] = max(row.value(y) - row.upper for row in rows)
        return tuple(y)


def epigraph(task: Task) -> Reduced | None:
    graph, system = task.record.objective, task.system
    if not isinstance(graph, Graph) or graph.domain.guards or not graph.kinked:
        return None
    smooth = [term for term in summands(graph.root) if Quadratic.is_term(term[0])]
    builder = _Builder(task)
    try:
        costs, _ = builder.form(term for term in summands(graph.root) if not Quadratic.is_term(term[0]))
        pieces = builder.pieces()
    except _NotConvex:
        return None
    added = range(system.size, system.size + len(pieces))
    quadratic = Quadratic.of_node(task.algebra.add(smooth), added.stop)
    if quadratic is None:
        return None
    free = (None,) * len(added)
    larger = System(system.lower + free, system.upper + free, system.rows)
    if quadratic.products and not convexity(larger, quadratic, task.budget):
        return None
    objective = replace(quadratic, linear=tuple([a + costs.get(j, ZERO) for j, a in enumerate(quadratic.linear)]))
    return Reduced(*_lifted(task, pieces), objective, _Heights(system.size, pieces))


def partial_epigraph(task: Task) -> Reduced | None:
    """The convex kinks of forms become rows, and the other terms stay, which have to be smooth."""
    graph, system = task.record.objective, task.system
    if not isinstance(graph, Graph) or graph.domain.guards:
        return None
    builder, kinks = _Builder(task), [term for term in summands(graph.root) if _is_convex_kink(*term)]
    rest = graph.with_root(task.algebra.add(term for term in summands(graph.root) if not _is_convex_kink(*term)))
    try:
        costs, _ = builder.form(kinks)
        pieces = builder.pieces()
    except _NotConvex:
        return None
    if not kinks or rest.kinked:
        return None
    larger, names = _lifted(task, pieces)
    algebra, new = Algebra(larger.lower, larger.upper), dict[Node, Node]()
    for node in rest.nodes:
        args = [new[arg] for arg in node.args]
        new[node] = (
            algebra.affine(dict(node.data[0]), node.data[1]) if node.op == "affine" else algebra.rebuild(node, args)
        )
    root = algebra.add([(new[rest.root], ONE), (algebra.affine(costs), ONE)])
    objective = Graph(root, larger.size, Domain(tuple(algebra.guards)))
    return Reduced(larger, names, objective, _Heights(system.size, pieces), algebra)


def _lifted(task: Task, pieces: list[tuple[int, list[Row]]]) -> tuple[System, tuple[str, ...]]:
    system, free = task.system, (None,) * len(pieces)
    larger = System(system.lower + free, system.upper + free, system.rows)
    names = (*task.names, *(f"(kink {j})" for j in range(system.size, larger.size)))
    return larger.with_rows(row for _, rows in pieces for row in rows), names


class _Builder:
    """A new variable stands for a kink times the sign that makes it convex."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.columns: dict[Node, int] = {}
        self.waiting: list[Node] = []

    def form(self, terms: Iterable[tuple[Node, fmpq]]) -> tuple[dict[int, fmpq], fmpq]:
        """The coefficients and the constant of a sum, which has at most one affine term."""
        slopes, constant = dict[int, fmpq](), ZERO
        for node, weight in terms:
            if node.op == "affine":
                slopes |= {j: a * weight for j, a in node.data[0]}
                constant = node.data[1] * weight
            elif _is_convex_kink(node, weight):
                if node not in self.columns:
                    self.columns[node] = self.task.system.size + len(self.columns)
                    self.waiting.append(node)
                slopes[self.columns[node]] = abs(weight)
            else:
                raise _NotConvex
        return slopes, constant

    def pieces(self) -> list[tuple[int, list[Row]]]:
        rows: dict[Node, list[Row]] = {}
        while self.waiting:
            kink = self.waiting.pop()
            rows[kink] = []
            for piece, factor in _pieces(kink):
                self.task.budget.check()
                slopes, constant = self.form((term, weight * factor) for term, weight in summands(piece))
                rows[kink].append(Row(tuple(sorted([*slopes.items(), (self.columns[kink], -ONE)])), None, -constant))
        return [(self.columns[kink], rows[kink]) for kink in sorted(rows, key=lambda node: node.index)]


def _is_convex_kink(node: Node, weight: fmpq) -> bool:
    return node.op in (("abs", "max") if weight > 0 else ("min",))


def _pieces(kink: Node) -> Iterator[tuple[Node, fmpq]]:
    """The multiples of nodes whose greatest is the convex multiple of the kink."""
    stack, seen = [(kink, -ONE if kink.op == "min" else ONE)], set()
    while stack:
        node, factor = piece = stack.pop()
        if piece in seen:
            continue
        seen.add(piece)
        if node.op == "sum" and len(node.args) == 1:
            stack.append((node.args[0], factor * node.data[0]))
        elif _is_convex_kink(node, factor):
            stack += [(arg, factor) for arg in node.args] + [(node.args[0], -factor)] * (node.op == "abs")
        else:
            yield piece
