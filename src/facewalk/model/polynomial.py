"""Expand a graph that is a polynomial of modest size."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from facewalk.model.algebra import Algebra
from facewalk.model.graph import Node, below

_MAX_TERMS = 5000
_MAX_DEGREE = 100


def degree(root: Node) -> int | None:
    """The degree before any cancellation, or None if the node is not a polynomial with rational coefficients."""
    degrees: dict[Node, int] = {}
    for node in below([root]):
        if node.op == "affine":
            degrees[node] = int(not node.constant)
        elif node.op == "sum":
            degrees[node] = max(degrees[arg] for arg in node.args)
        elif node.op == "product" and not node.partial:
            degrees[node] = sum(degrees[base] * power for base, power in node.pairs())
        else:
            return None
    return degrees[root]


def coordinates(size: int) -> tuple[fmpq_mpoly, ...]:
    return tuple(fmpq_mpoly_ctx.get(("y", max(size, 1)), "lex").gens())[:size]


def expand(root: Node, x: Mapping[int, fmpq_mpoly] | Sequence[fmpq_mpoly]) -> fmpq_mpoly | None:
    """The polynomial with ``x`` put for the variables, unless it is none or may be large."""
    order = degree(root)
    if not x or order is None or order > _MAX_DEGREE:
        return None
    zero = next(iter(x.values() if isinstance(x, Mapping) else x)) * 0
    if math.comb(zero.context().nvars() + order, order) > _MAX_TERMS:
        return None
    values: dict[Node, fmpq_mpoly] = {}
    for node in below([root]):
        if node.op == "affine":
            values[node] = sum([x[j] * a for j, a in node.data[0]], zero + node.data[1])
        elif node.op == "sum":
            values[node] = sum([values[arg] * weight for arg, weight in node.pairs()], zero)
        else:
            values[node] = math.prod([values[base] ** power for base, power in node.pairs()])
    return values[root]


def as_node(polynomial: fmpq_mpoly, bases: Sequence[Node], algebra: Algebra) -> Node:
    """The polynomial in the nodes ``bases``."""
    return algebra.add(
        (algebra.multiply([(base, int(k)) for base, k in zip(bases, powers, strict=True) if k]), fmpq(a))
        for powers, a in polynomial.terms()
    )
