"""Prove that f falls without limit near a point at which the interval bounds have failed.

A rational pole is approached along a segment, x + d/t. For any other, an argument that must not vanish changes sign
along a short segment. It then takes every small value there, so it can stand in for 1/t itself, while all that
doesn't depend on it stays in a ball.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import arb, ctx, fmpq, fmpq_poly

from facewalk.base.numbers import ONE, ZERO, Vector, nearest
from facewalk.linear.points import points_near
from facewalk.linear.system import Row
from facewalk.model.evaluate import PRECISION, evaluate
from facewalk.model.graph import Graph, Node
from facewalk.model.growth import Growth, growth_of
from facewalk.tree.task import Task
from facewalk.tree.verdicts import unbounded_at

_T = fmpq_poly([0, 1])
_SHORT = fmpq(1, 2**36)
_MAX_AXES = 8


def try_poles(task: Task, graph: Graph, near: Sequence[float], targets: Sequence[Vector]) -> None:
    """Raise the verdict if there is a pole close to ``near``. ``targets`` are feasible points to approach it from."""
    strict = [node for node, need in graph.needs() if node.op == "affine" and need in ("positive", "nonzero")]
    steep = [Row(node.data[0], -node.data[1], None) for node in strict]
    steep = [Row(row.terms, row.lower, row.lower) for row in steep if _almost_tight(row, near)]
    for system in [task.system.with_rows(steep), task.system][not steep :]:
        for x in points_near(system, near):
            for target in targets:
                task.budget.check()
                step = [b - a for a, b in zip(x, target, strict=True)]
                curve = [Growth.of(fmpq_poly([d, a]), _T) for a, d in zip(x, step, strict=True)]
                growth = growth_of(graph, curve, task.budget)
                if growth is not None and growth.falls_without_limit:
                    raise unbounded_at(x)
            _try_crossings(task, graph, x, targets)


def spread_points(task: Task) -> list[Vector]:
    """A few feasible points in different directions, their mean first."""
    size, points = task.system.size, [task.program.point]
    for j in range(min(size, _MAX_AXES)):
        for sign in (ONE, -ONE):
            optimum = task.program.minimize([sign if k == j else ZERO for k in range(size)])
            x = tuple(a + b for a, b in zip(optimum.x, optimum.ray, strict=True)) if optimum.ray else optimum.x
            points += [x] * (x not in points)
    return [tuple(sum(column, ZERO) / len(points) for column in zip(*points, strict=True)), *points]


def _almost_tight(row: Row, near: Sequence[float]) -> bool:
    terms = [nearest(a) * near[j] for j, a in row.terms]
    return abs(sum(terms) - nearest(row.lower or ZERO)) <= 1e-9 * (1 + sum(map(abs, terms)))


def _try_crossings(task: Task, graph: Graph, x: Vector, targets: Sequence[Vector]) -> None:
    ends = [tuple(a + _SHORT * (b - a) for a, b in zip(x, target, strict=True)) for target in targets]
    for node, sign_of, shapes in _singular_nodes(task, graph):
        task.budget.check()
        by_sign = {_sign_at(sign_of, graph.size, end): end for end in ends}
        if 1 in by_sign and -1 in by_sign:
            with ctx.workprec(PRECISION):
                hull = [Growth(arb(a).union(arb(b))) for a, b in zip(by_sign[1], by_sign[-1], strict=True)]
            if growth_of(Graph(sign_of, graph.size), hull, task.budget) is None:
                continue
            for shape in shapes:
                growth = growth_of(graph, hull, task.budget, {node: shape})
                if growth is not None and growth.falls_without_limit:
                    raise unbounded_at(x)


def _singular_nodes(task: Task, graph: Graph) -> Iterator[tuple[Node, Node, list[Growth]]]:
    """A node, a continuous one whose zero makes it singular, and how it behaves on the two sides of that zero."""
    for node, need in graph.needs():
        if need == "no pole of tan":
            cosine = task.algebra.function("cos", node)
            yield task.algebra.function("tan", node), cosine, [Growth(ONE, ONE), Growth(-ONE, ONE)]
        else:
            yield node, node, [Growth(ONE, -ONE), Growth(-ONE, -ONE)]


def _sign_at(node: Node, size: int, x: Vector) -> int:
    try:
        value = evaluate(Graph(node, size), x)
    except ArithmeticError:
        return 0
    return int(value > 0) - int(value < 0)
