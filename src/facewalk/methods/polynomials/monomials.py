"""Multiply out an objective that is a sparse polynomial, however it was bracketed."""

from __future__ import annotations

from typing import TypeAlias

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.numbers import ZERO
from facewalk.model.graph import Graph, Node, summands
from facewalk.model.polynomial import degree

# Coefficients by monomial, which is its variables in order.
Monomials: TypeAlias = dict[tuple[int, ...], fmpq]

_HIGHEST_DEGREE = 10
# Of a polynomial about any centre, at most.
_MOST_MONOMIALS = 400_000
# Products of two monomials, for each node of the graph.
_GROWTH = 40


def monomials(graph: Graph, budget: Budget) -> Monomials | None:
    """None unless some monomial has three variables, and multiplying out neither hides squares nor takes long."""
    if graph.domain.guards or not 3 <= (degree(graph.root) or 0) <= _HIGHEST_DEGREE:
        return None
    if any(_is_long_power(term) for term, _ in summands(graph.root)):
        return None
    found, allowed = dict[Node, Monomials](), min(_GROWTH * len(graph.nodes), _MOST_MONOMIALS)
    for node in graph.nodes:
        budget.check()
        if node.op == "affine":
            total: Monomials = {(j,): a for j, a in node.data[0]} | ({(): node.data[1]} if node.data[1] else {})
        elif node.op == "sum":
            total = {}
            for arg, weight in node.pairs():
                for monomial, a in found[arg].items():
                    total[monomial] = total.get(monomial, ZERO) + weight * a
        else:
            total, *others = [found[base] for base, power in node.pairs() for _ in range(power)]
            for other in others:
                if (allowed := allowed - len(total) * len(other)) < 0:
                    return None
                total = _product(total, other)
        found[node] = total
    terms = {monomial: a for monomial, a in found[graph.root].items() if a}
    is_mixed = any(len(set(monomial)) > 2 for monomial in terms)
    return terms if is_mixed and sum(1 << len(monomial) for monomial in terms) <= _MOST_MONOMIALS else None


def _is_long_power(term: Node) -> bool:
    if term.op != "product" or len(term.args) > 1:
        return False
    return term.args[0].op != "affine" or len(term.args[0].data[0]) > 1


def _product(left: Monomials, right: Monomials) -> Monomials:
    total: Monomials = {}
    for first, a in left.items():
        for second, b in right.items():
            monomial = tuple(sorted(first + second))
            total[monomial] = total[monomial] + a * b if monomial in total else a * b
    return total
