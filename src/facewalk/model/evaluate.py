"""The value of a function at a rational point: exact where that is possible, and a narrow ball otherwise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from flint import ctx, fmpq

from facewalk.base.numbers import ONE, ZERO
from facewalk.model.algebra import Algebra
from facewalk.model.arithmetic import Number, Undecided, Undefined, apply, modest, power
from facewalk.model.formula import Formula
from facewalk.model.graph import Graph, Node
from facewalk.model.normalise import normalise

PRECISION = 160
_LAST_PRECISION = 2560


def _node_value(node: Node, values: Mapping[Node, Number], x: Sequence[Number]) -> Number:
    """The value of one node, given those of its arguments."""
    if node.op == "affine":
        return sum([a * x[j] for j, a in node.data[0]], node.data[1])
    if node.op == "sum":
        return sum([values[arg] * weight for arg, weight in node.pairs()], ZERO)
    if node.op == "product":
        result = ONE
        for base, exponent in node.pairs():
            result = result * (values[base] if exponent == 1 else power(values[base], fmpq(exponent)))
        return result
    return apply(node.op, [values[arg] for arg in node.args])


def evaluate(graph: Graph, x: Sequence[fmpq]) -> Number:
    """f(x). Raises ``Undefined`` outside the domain, and ``Undecided`` where more digits don't tell."""
    for precision in (PRECISION, _LAST_PRECISION):
        with ctx.workprec(precision):
            try:
                values: dict[Node, Number] = {}
                for node in graph.nodes:
                    values[node] = modest(_node_value(node, values, x))
            except Undecided:
                continue
            value = values[graph.root]
            if isinstance(value, fmpq) or value.rel_accuracy_bits() > 60 or value.rad() < 1e-40:
                return value
    raise Undecided


def value_of(expression: Formula, point: Mapping[str, fmpq]) -> Number | None:
    """The value of an expression at a point that gives all its variables, or None if it has none."""
    x = list(point.values())
    graph = normalise(expression, {name: j for j, name in enumerate(point)}, Algebra(x, x))
    try:
        return evaluate(graph, x)
    except (Undefined, Undecided):
        return None
