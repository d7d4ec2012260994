"""How a function of t grows as t goes to infinity.

A ``Growth`` stands for (c + o(1)) * t^p * log(t)^q, where c may be a ball that holds every limit point, or for a
function that is also multiplied by an exponential. Rational functions are kept whole, so that they cancel exactly.
Whatever can't be told, definedness for all large t included, raises an ``ArithmeticError``.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from flint import arb, ctx, fmpq, fmpq_poly

from facewalk.base.budget import Budget
from facewalk.base.numbers import ONE, ZERO, Vector
from facewalk.model.arithmetic import Number, Undecided, Undefined, apply, power
from facewalk.model.evaluate import PRECISION
from facewalk.model.functions.entry import Function
from facewalk.model.functions.table import FUNCTIONS
from facewalk.model.graph import Graph, Node

_MAX_DEGREE = 300
_VAGUE = fmpq(10**30)


@dataclass(frozen=True)
class Growth:
    c: Number
    p: fmpq = ZERO
    q: fmpq = ZERO
    # (r, k) for a further factor exp((r + o(1)) * t^k), with r != 0 and k > 0. A k of _VAGUE says only that the
    # exponent has the sign of r and outgrows some power of t.
    rate: tuple[Number, fmpq] | None = None
    # Numerator and denominator, where the function is rational.
    whole: tuple[fmpq_poly, fmpq_poly] | None = None

    @staticmethod
    def of(numerator: fmpq_poly, denominator: fmpq_poly | None = None) -> Growth:
        common = fmpq_poly([1]) if denominator is None else numerator.gcd(denominator)
        top, bottom = numerator // common, common if denominator is None else denominator // common
        top, bottom = top / bottom[bottom.degree()], bottom / bottom[bottom.degree()]
        if top == 0:
            return Growth(ZERO, whole=(top, bottom))
        lead = top[top.degree()]
        modest = max(top.degree(), bottom.degree()) <= _MAX_DEGREE
        return Growth(lead, fmpq(top.degree() - bottom.degree()), whole=(top, bottom) if modest else None)

    @property
    def is_zero(self) -> bool:
        return self.whole is not None and self.whole[0] == 0

    @property
    def trend(self) -> int:
        """1 if the scale grows, -1 if it vanishes, and 0 if it is constant."""
        return _compare(self, Growth(ONE))

    @property
    def limit(self) -> Number | None:
        """The finite limit, or a ball around all limit points."""
        return None if self.trend > 0 else self.c if self.trend == 0 else ZERO

    @property
    def falls_without_limit(self) -> bool:
        return self.trend > 0 and bool(self.c < 0)

    def scaled(self, factor: fmpq) -> Growth:
        return times(self, constant(factor))


def constant(value: Number) -> Growth:
    return Growth.of(fmpq_poly([value])) if isinstance(value, fmpq) else Growth(value)


def growth_of(
    graph: Graph, x: Sequence[Growth], budget: Budget, given: Mapping[Node, Growth] | None = None
) -> Growth | None:
    """The growth of f along the curve x(t), with that of some nodes ``given``. None if it can't be told."""
    values = dict(given or {})
    try:
        with ctx.workprec(PRECISION):
            for node in graph.nodes:
                budget.check()
                if node not in values:
                    values[node] = _of_node(node, [values[arg] for arg in node.args], x)
            return values[graph.root] if values[graph.root].trend is not None else None
    except ArithmeticError:
        return None


def total(terms: Sequence[Growth]) -> Growth:
    """The rational terms are added first, since they may cancel."""
    result = constant(ZERO)
    for term in sorted(terms, key=lambda term: term.whole is None):
        if result.whole is not None and term.whole is not None:
            (a, b), (c, d) = result.whole, term.whole
            result = Growth.of(a * d + b * c, b * d)
        elif not term.is_zero:
            order = 1 if result.is_zero else _compare(term, result)
            leading = term if order > 0 else result
            result = replace(leading, c=result.c + term.c if order == 0 else leading.c, whole=None)
            if order == 0 and term.rate is not None and not (term.rate == leading.rate and term.c * leading.c > 0):
                raise Undecided
    return result


def times(a: Growth, b: Growth) -> Growth:
    if a.is_zero or b.is_zero:
        return constant(ZERO)
    if a.whole is not None and b.whole is not None:
        return Growth.of(a.whole[0] * b.whole[0], a.whole[1] * b.whole[1])
    if a.rate is not None and b.rate is not None:
        raise Undecided
    return Growth(a.c * b.c, a.p + b.p, a.q + b.q, a.rate or b.rate)


def raised(a: Growth, exponent: fmpq) -> Growth:
    if a.is_zero:
        return constant(power(ZERO, exponent))
    if a.whole is not None and exponent.q == 1 and abs(exponent) <= _MAX_DEGREE:
        top, bottom = a.whole if exponent > 0 else a.whole[::-1]
        return Growth.of(top ** abs(int(exponent.p)), bottom ** abs(int(exponent.p)))
    if exponent.q != 1 and _sign(a.c) < 0:
        raise Undefined
    return Growth(power(a.c, exponent), a.p * exponent, a.q * exponent, a.rate and (a.rate[0] * exponent, a.rate[1]))


def _sign(value: Number) -> int:
    if value > 0 or value < 0:
        return 1 if value > 0 else -1
    raise Undecided


def _compare(a: Growth, b: Growth) -> int:
    """The order of two scales. Two exponentials that it can't tell apart count as equal."""
    keys = [(0, ZERO) if g.rate is None else (_sign(g.rate[0]), _sign(g.rate[0]) * g.rate[1]) for g in (a, b)]
    if keys[0][0] == keys[1][0] and _VAGUE in (abs(keys[0][1]), abs(keys[1][1])):
        raise Undecided
    if keys[0] != keys[1]:
        return 1 if keys[0] > keys[1] else -1
    if a.rate is not None and b.rate is not None:
        return int(a.rate[0] > b.rate[0]) - int(a.rate[0] < b.rate[0])
    return int((a.p, a.q) > (b.p, b.q)) - int((a.p, a.q) < (b.p, b.q))


def _of_node(node: Node, args: list[Growth], x: Sequence[Growth]) -> Growth:
    if node.op == "affine":
        wholes = [(whole[0], a) for j, a in node.data[0] if (whole := x[j].whole) is not None and whole[1] == 1]
        if len(wholes) == len(node.data[0]):
            return Growth.of(sum([top * a for top, a in wholes], fmpq_poly([node.data[1]])))
        return total([constant(node.data[1]), *(x[j].scaled(a) for j, a in node.data[0])])
    if node.op == "sum":
        return total([arg.scaled(weight) for arg, weight in zip(args, node.data, strict=True)])
    if node.op == "product":
        result = constant(ONE)
        for arg, exponent in zip(args, node.data, strict=True):
            result = times(result, raised(arg, fmpq(exponent)))
        return result
    if all(arg.whole is not None and max(part.degree() for part in arg.whole) <= 0 for arg in args):
        return constant(apply(node.op, [arg.c for arg in args]))
    if node.op == "power":
        return _exp(times(args[1], _log(args[0])))
    if node.op in ("min", "max"):
        lead = total([args[0], args[1].scaled(-ONE)])
        return args[0] if lead.is_zero or (_sign(lead.c) > 0) == (node.op == "max") else args[1]
    # The limit alone doesn't tell from which side the argument comes to an edge of the domain.
    if any(not edge.is_zero and _sign(edge.c) < 0 for edge in args[1:]):
        raise Undefined
    return _unary(FUNCTIONS[node.op], args[0])


def _unary(function: Function, u: Growth) -> Growth:
    if function.growth == "|u|":
        return u.scaled(-ONE) if u.c < 0 else replace(u, c=abs(u.c))
    if function.growth in ("log(u)", "u log(u)"):
        return _log(u) if function.growth == "log(u)" else times(u, _log(u))
    if function.growth == "exp(u)":
        return _exp(u)
    if u.trend < 0 and (0, 0) in function.exact:
        # f(u) is (f'(0) + o(1)) u.
        slope = function.derivative(arb(0), arb(0))
        if not slope.is_finite():
            raise Undecided
        return replace(u, c=u.c if slope == 1 else u.c * slope, whole=None)
    if u.limit is not None:
        return Growth(apply(function.name, [u.limit]))
    if limits := function.limits():
        return Growth(limits[_sign(u.c) > 0])
    if function.range is None or function.need or function.within:
        raise Undecided
    return Growth(arb.union(*map(arb, function.range())))


def _exp(u: Growth) -> Growth:
    if u.limit is not None:
        return Growth(apply("exp", [u.limit]))
    sign = _sign(u.c)
    if u.rate is not None or u.p > 0:
        return Growth(ONE, rate=(u.c, u.p if u.rate is None and not u.q else _VAGUE))
    if sign > 0:
        raise Undecided
    return Growth(ZERO)


def _log(u: Growth) -> Growth:
    if _sign(u.c) < 0:
        raise Undefined
    if u.rate is not None:
        if u.rate[1] == _VAGUE:
            raise Undecided
        return Growth(*u.rate)
    if u.p:
        return Growth(u.p, ZERO, ONE)
    if u.q:
        raise Undecided
    if u.whole is not None and u.c == 1:
        near = total([u, constant(-ONE)])
        return near if near.is_zero else replace(near, whole=None)
    return Growth(apply("log", [u.c]))


def along(x: Vector, ray: Vector) -> list[Growth]:
    return [Growth.of(fmpq_poly([a, b])) for a, b in zip(x, ray, strict=True)]
