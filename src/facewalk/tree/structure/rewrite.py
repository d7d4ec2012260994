"""Rewrite an objective into an equal one that shows its structure and is enclosed more tightly.

logarithms   the terms L(x) * log(M) with one M are collected, which is where phase equilibria cancel
rates        log(a + N/D) becomes log(a*D + N) - log(D), where the bounds keep the form D from 0
fractions    (a*t + b) / t becomes a + b/t, a function of one form whose curvature is plain
factors      a denominator that divides a polynomial above it is cancelled, and left to limit the domain
polynomials  a polynomial that depends on one linear form alone is written in that form
"""

from __future__ import annotations

import itertools
from collections import defaultdict

from flint import fmpq, fmpq_mat

from facewalk.base.numbers import ONE, ZERO
from facewalk.model import polynomial
from facewalk.model.algebra import Algebra
from facewalk.model.checkpoint import EDITION
from facewalk.model.graph import Domain, Graph, Node, factors, summands

_MOST_CANCELLED = 6


def rewritten(graph: Graph, algebra: Algebra, edition: int = EDITION) -> Graph:
    """The result has the same values, on a domain that may differ only in having u*log(u) at u = 0."""
    new: dict[Node, Node] = {}
    known = len(algebra.guards)
    for node in graph.nodes:
        args = [new[arg] for arg in node.args]
        changed = node if tuple(args) == node.args else algebra.rebuild(node, args)
        if changed.op == "product":
            changed = _cancelled(changed, algebra, graph.size) or _divided_out(changed, algebra)
        elif changed.op == "sum":
            changed = _in_one_form(changed, algebra) or _collected_logarithms(changed, algebra)
        elif changed.op == "log" and edition >= 2:
            changed = _split_rate(changed, algebra)
        new[node] = changed
    if new[graph.root] is graph.root:
        return graph
    guards = (*graph.domain.guards, *list(algebra.guards)[known:])
    return Graph(new[graph.root], graph.size, Domain(guards, graph.domain.signs))


def _cancelled(node: Node, algebra: Algebra, size: int) -> Node | None:
    under = [base for base, power in node.pairs() if power < 0 and base.op == "affine" and not base.constant]
    above = [base for base, power in node.pairs() if power == 1 and base.op == "sum"]
    if size > _MOST_CANCELLED or not under or not above:
        return None
    y = polynomial.coordinates(size)
    for top, bottom in itertools.product(above, under):
        dividend, divisor = polynomial.expand(top, y), polynomial.expand(bottom, y)
        if dividend is not None and divisor is not None and not dividend % divisor:
            quotient = polynomial.as_node(dividend // divisor, [algebra.variable(j) for j in range(size)], algebra)
            return algebra.multiply(
                [*(pair for pair in node.pairs() if pair[0] is not top), (quotient, 1), (bottom, 1)]
            )
    return None


def _divided_out(node: Node, algebra: Algebra) -> Node:
    if len(node.args) != 2 or any(arg.op != "affine" or arg.constant for arg in node.args) or 1 not in node.data:
        return node
    (top, _), (bottom, power) = sorted(node.pairs(), key=lambda factor: factor[1] != 1)
    if power >= 0 or algebra.unit(top)[1].data[0] != algebra.unit(bottom)[1].data[0]:
        return node
    slope = top.data[0][0][1] / bottom.data[0][0][1]
    rest = top.data[1] - slope * bottom.data[1]
    if not rest:
        return node
    return algebra.add([(algebra.multiply([(bottom, power + 1)]), slope), (algebra.multiply([(bottom, power)]), rest)])


def _split_rate(node: Node, algebra: Algebra) -> Node:
    terms = summands(node.args[0])
    under = {base for term, _ in terms for base, power in factors(term) if power == -1}
    if len(under) != 1 or (bottom := under.pop()).op != "affine" or bottom.constant:
        return node
    low, high = algebra.span(bottom)
    if not ((low is not None and low > 0) or (high is not None and high < 0)):
        return node
    tops = []
    for term, weight in terms:
        above = [factor for factor in factors(term) if factor != (bottom, -1)]
        if term.rational is not None:
            tops.append((bottom, weight * term.rational))
        elif len(above) == len(factors(term)) or [(base.op, power) for base, power in above] not in (
            [],
            [("affine", 1)],
        ):
            return node
        else:
            tops.append((algebra.multiply(above), weight))
    top, bottom = (algebra.scale(part, fmpq(algebra.sign(bottom))) for part in (algebra.add(tops), bottom))
    if top.constant or len({j for form in (top, bottom) for j, _ in form.data[0]}) < 2:
        return node
    return algebra.add([(algebra.function("log", top), ONE), (algebra.function("log", bottom), -ONE)])


def _collected_logarithms(node: Node, algebra: Algebra) -> Node:
    groups: dict[Node, list[tuple[Node, fmpq]]] = defaultdict(list)
    rest = []
    for term, weight in node.pairs():
        for part, share in _spread(term, algebra):
            parts = sorted(factors(part), key=lambda factor: factor[0].op)
            if [(base.op, power) for base, power in parts] == [("affine", 1), ("log", 1)] and not parts[1][0].constant:
                groups[parts[1][0]].append((parts[0][0], weight * share))
            else:
                rest.append((part, weight * share))
    if not groups:
        return node
    for log, cofactors in groups.items():
        cofactor = algebra.add(cofactors)
        if cofactor.rational == 0:
            return node
        rest.append((algebra.multiply([(cofactor, 1), (log, 1)]), ONE))
    return algebra.add(rest)


def _spread(term: Node, algebra: Algebra) -> list[tuple[Node, fmpq]]:
    """An affine form times a sum with logarithms, multiplied out."""
    parts = sorted(factors(term), key=lambda factor: factor[0].op)
    if [(base.op, power) for base, power in parts] != [("affine", 1), ("sum", 1)]:
        return [(term, ONE)]
    if not any(arg.op == "log" for arg in parts[1][0].args):
        return [(term, ONE)]
    return summands(algebra.add([(algebra.multiply([parts[0], (arg, 1)]), c) for arg, c in parts[1][0].pairs()]))


def _in_one_form(node: Node, algebra: Algebra) -> Node | None:
    """The gradient of p(a.x) is a multiple of a at every point, so its coefficients have rank one."""
    used = sorted({j for arg in node.args for base, _ in factors(arg) if base.op == "affine" for j, _ in base.data[0]})
    plain = all(base.op == "affine" for arg in node.args for base, _ in factors(arg))
    mixed = sum(len(arg.args) > 1 for arg in node.args)
    if not plain or not mixed or not 2 <= len(used) <= 12 or len(node.args) > 60:
        return None
    y = polynomial.coordinates(len(used))
    expanded = polynomial.expand(node, dict(zip(used, y, strict=True)))
    if expanded is None or expanded.total_degree() < 2:
        return None
    slopes = [dict(expanded.derivative(i).terms()) for i in range(len(used))]
    monomials = list({powers for slope in slopes for powers in slope})
    reduced, rank = fmpq_mat([[slope.get(powers, ZERO) for slope in slopes] for powers in monomials]).rref()
    if rank != 1:
        return None
    direction = reduced.tolist()[0]
    lead, form = direction.index(ONE), algebra.affine(dict(zip(used, direction, strict=True)))
    alone = [(int(powers[lead]), a) for powers, a in expanded.terms() if powers[lead] == sum(powers)]
    return algebra.add([(algebra.multiply([(form, power)]), a) for power, a in alone])
