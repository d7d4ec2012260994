"""From an expression as written to its normal form, in time that is linear in a long sum or product."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.numbers import ONE, ZERO
from facewalk.model.algebra import Algebra
from facewalk.model.formula import Formula, Terms, postorder
from facewalk.model.graph import Domain, Graph, Node

_PARTS_PER_CHECK = 128


class _Sum(list[tuple[Node, Any]]):
    """Terms that are still being collected."""


class _Product(list[tuple[Node, Any]]):
    """Factors that are still being collected."""


def normalise(
    expression: Formula, index: Mapping[str, int], algebra: Algebra, sign: int = 1, budget: Budget | None = None
) -> Graph:
    """The graph of ``sign * expression``, with variables numbered by ``index``."""
    parts = list(postorder(expression))
    uses = Counter(id(arg) for part in parts for arg in part._args)
    built: dict[int, Node | _Sum | _Product] = {}
    for count, part in enumerate(parts, 1):
        if budget is not None and not count % _PARTS_PER_CHECK:
            budget.check()
        value = _build(part, [built[id(arg)] for arg in part._args], index, algebra)
        built[id(part)] = _finish(value, algebra) if uses[id(part)] > 1 else value
    root = algebra.scale(_finish(built[id(expression)], algebra), fmpq(sign))
    return Graph(root, len(index), Domain(tuple(algebra.guards)))


def _finish(value: Node | _Sum | _Product, algebra: Algebra) -> Node:
    if isinstance(value, Node):
        return value
    return algebra.add(value) if isinstance(value, _Sum) else algebra.multiply(value)


def _build(part: Formula, args: list[Any], index: Mapping[str, int], algebra: Algebra) -> Node | _Sum | _Product:
    if part._terms is not None:
        return _leaf(part._terms, index, algebra)
    op = part._op
    if op == "+":
        return _join(_Sum, args, ONE, algebra)
    if op == "*":
        return _join(_Product, args, 1, algebra)
    if op == "/":
        quotient = _join(_Product, args[:1], 1, algebra)
        quotient.append((_finish(args[1], algebra), -1))
        return quotient
    nodes = [_finish(arg, algebra) for arg in args]
    if op == "^":
        return algebra.power(*nodes)
    if op == "sqrt":
        return algebra.multiply([(nodes[0], fmpq(1, 2))])
    if op == "log10":
        ten = algebra.constant(fmpq(10))
        return _Product([(algebra.function("log", *nodes), 1), (algebra.function("log", ten), -1)])
    if op in ("min", "max"):
        while len(nodes) > 1:
            paired = [algebra.function(op, a, b) for a, b in zip(nodes[::2], nodes[1::2], strict=False)]
            nodes = paired + nodes[2 * len(paired) :]
        return nodes[0]
    return algebra.function(op, *nodes)


def _join(kind: type[_Sum | _Product], args: list[Any], weight: Any, algebra: Algebra) -> _Sum | _Product:
    """Pour the arguments into the longest unfinished one, which nothing else refers to."""
    joined = max((arg for arg in args if type(arg) is kind), key=len, default=kind())
    for arg in args:
        if arg is not joined:
            joined.extend(arg if type(arg) is kind else [(_finish(arg, algebra), weight)])
    return joined


def _leaf(terms: Terms, index: Mapping[str, int], algebra: Algebra) -> Node | _Sum:
    linear = {index[monomial[0]]: a for monomial, a in terms.items() if len(monomial) == 1}
    affine = algebra.affine(linear, terms.get((), ZERO))
    products = [
        (algebra.multiply([(algebra.variable(index[name]), 1) for name in monomial]), a)
        for monomial, a in terms.items()
        if len(monomial) == 2
    ]
    return _Sum([*products, (affine, ONE)]) if products else affine
