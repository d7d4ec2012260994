"""Build nodes in normal form.

Each rule keeps the value and the domain. Rules that need a sign take it from the bounds on the variables, so the
result stands for the written function inside those bounds only.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from flint import fmpq

from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE, ZERO
from facewalk.model import arithmetic
from facewalk.model.functions.table import FUNCTIONS
from facewalk.model.graph import Node, below, factors

Exponent: TypeAlias = int | fmpq
MAX_EXPONENT = 10**9
MAX_DEPTH = 10_000
_HALF = fmpq(1, 2)


class Algebra:
    """A table of nodes, and the guards that simplifying them has left."""

    def __init__(self, lower: Sequence[fmpq | None], upper: Sequence[fmpq | None]) -> None:
        self.lower, self.upper = lower, upper
        self.guards: dict[Node, None] = {}
        self._nodes: dict[Any, Node] = {}
        self._signs: dict[Node, int] = {}
        self._spans: dict[Node, tuple[fmpq | None, fmpq | None]] = {}
        self._variables: dict[int, Node] = {}
        self._units: dict[Node, tuple[fmpq, Node]] = {}

    @property
    def nodes(self) -> list[Node]:
        """All of them, arguments first."""
        return list(self._nodes.values())

    def affine(self, terms: Mapping[int, fmpq], constant: fmpq = ZERO) -> Node:
        ordered = tuple(sorted([term for term in terms.items() if term[1]]))
        key = tuple([(j, int(a.p), int(a.q)) for j, a in (*ordered, (-1, constant))])
        return self._node("affine", (), (ordered, constant), key)

    def constant(self, value: fmpq) -> Node:
        return self.affine({}, value)

    def variable(self, index: int) -> Node:
        if index not in self._variables:
            self._variables[index] = self.affine({index: ONE})
        return self._variables[index]

    def scale(self, node: Node, factor: fmpq) -> Node:
        return node if factor == 1 else self.add([(node, factor)])

    def add(self, parts: Iterable[tuple[Node, fmpq]]) -> Node:
        linear: dict[int, fmpq] = {}
        constant = ZERO
        others: dict[Node, fmpq] = {}
        for part, factor in parts:
            for node, weight in [(n, c * factor) for n, c in part.pairs()] if part.op == "sum" else [(part, factor)]:
                if node.op == "affine":
                    constant += weight * node.data[1]
                    for index, coefficient in node.data[0]:
                        linear[index] = linear.get(index, ZERO) + weight * coefficient
                else:
                    others[node] = others.get(node, ZERO) + weight
        terms = sorted([term for term in others.items() if term[1]], key=lambda term: term[0].index)
        if len(terms) < len(others):
            self._guard(node for node, weight in others.items() if not weight)
        if constant or not terms or any(linear.values()):
            terms.append((self.affine(linear, constant), ONE))
        if len(terms) == 1 and terms[0][1] == 1:
            return terms[0][0]
        return self._node("sum", *zip(*terms, strict=True))

    def multiply(self, parts: Iterable[tuple[Node, Exponent]]) -> Node:
        """The product of ``node ** exponent`` over the parts."""
        coefficient = ONE
        powers: dict[Node, list[Exponent]] = {}
        for node, exponent in parts:
            coefficient *= self._gather(node, _whole(exponent), powers)
        merged = {}
        for base, exponents in powers.items():
            exponent = _whole(sum(exponents))
            if abs(exponent) > MAX_EXPONENT:
                raise ModelError(f"the objective has an exponent beyond the limit of {MAX_EXPONENT:,}")
            if len(exponents) > 1 or not exponent:
                self._keep_domain(base, exponents, exponent)
            if exponent:
                merged[base] = exponent
        return self.scale(self._product(merged), coefficient)

    def function(self, op: str, *args: Node) -> Node:
        values = [arg.rational for arg in args]
        if all(value is not None for value in values):
            value = _attempt(arithmetic.apply, op, values)
            if value is not None:
                return self.constant(value)
        if op == "log":
            return self._log(args[0])
        if op == "abs":
            factor, unit = self.unit(args[0])
            sign = self.sign(unit)
            return self.scale(unit if sign else self._node(op, (unit,)), abs(factor) * (sign or 1))
        if op in FUNCTIONS and (within := FUNCTIONS[op].within):
            # The edges are made afresh, so that they fit the argument whatever was done to the old ones.
            u, (low, high) = args[0], (self.constant(fmpq(end)) for end in within)
            args = u, self.add([(u, ONE), (low, -ONE)]), self.add([(u, -ONE), (high, ONE)])
        return self._node(op, args)

    def power(self, base: Node, exponent: Node) -> Node:
        if exponent.rational is not None:
            return self.multiply([(base, exponent.rational)])
        least = self.span(base)[0] if base.op == "affine" else None
        is_positive = (least is not None and least > 0) or base.op == "exp"
        if is_positive or self.unit(base)[1] is self.unit(exponent)[1]:
            logarithm = self.multiply([(exponent, 1), (self.function("log", base), 1)])
            # In u^u, a logarithm that has not become u*log(u) would lose the zeros of u.
            new = set() if is_positive else set(below([logarithm])).difference(below([base]))
            if all(node.op != "log" or node.constant for node in new):
                return self.function("exp", logarithm)
        return self._node("power", (base, exponent))

    def rebuild(self, node: Node, args: Sequence[Node]) -> Node:
        """A node that is not affine, of this or another algebra, with other arguments."""
        if node.op in ("sum", "product"):
            return (self.add if node.op == "sum" else self.multiply)(list(zip(args, node.data, strict=True)))
        return self.power(*args) if node.op == "power" else self.function(node.op, *args)

    def unit(self, node: Node) -> tuple[fmpq, Node]:
        """``node`` as a number times a node, which is the same for all multiples of it."""
        if node.op == "sum" and len(node.args) == 1:
            return node.data[0], node.args[0]
        if node.op not in ("affine", "sum") or node.constant:
            return ONE, node
        if node not in self._units:
            lead = node.data[0] if node.op == "sum" else node.data[0][0][1]
            # Scaling nested sums could double the length of the coefficients at each level.
            lead = lead if node.op == "affine" or lead.height_bits() <= 64 else ONE
            self._units[node] = lead, self.scale(node, 1 / lead)
        return self._units[node]

    def sign(self, node: Node) -> int:
        """1 if the node is known never to be negative, -1 if never positive, and otherwise 0."""
        stack = [node]
        while stack:
            top = stack[-1]
            waiting = [arg for arg in top.args if arg not in self._signs]
            if waiting:
                stack += waiting
            elif stack.pop() not in self._signs:
                self._signs[top] = self._sign_from_args(top)
        return self._signs[node]

    def span(self, node: Node) -> tuple[fmpq | None, fmpq | None]:
        """The range of an affine node within the bounds."""
        if node not in self._spans:
            terms, low = node.data
            high = low
            for j, a in terms:
                near, far = (self.lower[j], self.upper[j]) if a > ZERO else (self.upper[j], self.lower[j])
                low = None if low is None or near is None else low + a * near if near else low
                high = None if high is None or far is None else high + a * far if far else high
            self._spans[node] = low, high
        return self._spans[node]

    def _node(self, op: str, args: tuple[Node, ...], data: Any = None, key: Any = None) -> Node:
        # Keys hold ints, which hash ten times as fast as FLINT's rationals.
        key = key or (op, args, data and tuple([(int(a.numerator), int(a.denominator)) for a in data]))
        node = self._nodes.get(key)
        if node is None:
            node = self._nodes[key] = Node(op, args, data, len(self._nodes))
            if node.depth > MAX_DEPTH:
                raise ModelError(f"the objective is nested beyond the limit of {MAX_DEPTH:,} levels")
        return node

    def _guard(self, nodes: Iterable[Node]) -> None:
        self.guards.update((node, None) for node in nodes if node.partial)

    def _sign_from_args(self, node: Node) -> int:
        if node.op == "affine":
            low, high = self.span(node)
            return 1 if low is not None and low >= 0 else -1 if high is not None and high <= 0 else 0
        if node.op == "sum":
            signs = {self._signs[arg] * (1 if weight > 0 else -1) for arg, weight in node.pairs()}
            return signs.pop() if len(signs) == 1 else 0
        if node.op == "product":
            sign = 1
            for base, exponent in node.pairs():
                sign *= self._signs[base] if _odd(exponent) else 1
            return sign
        return int(FUNCTIONS[node.op].sign is not None if node.op in FUNCTIONS else node.op in ("power", "pi"))

    def _gather(self, node: Node, exponent: Exponent, powers: dict[Node, list[Exponent]]) -> fmpq:
        """Enter the bases of ``node ** exponent`` in ``powers``, and return its rational coefficient."""
        factor, base = (node.rational, None) if node.rational is not None else self.unit(node)
        if base is not None and not isinstance(exponent, int):
            if node.op != "affine" and factor > 0 and factor != 1:
                return self._gather(self.constant(factor), exponent, powers) * self._gather(base, exponent, powers)
            factor, base = ONE, node
        coefficient = factor if exponent == 1 or factor == 1 else _attempt(arithmetic.power, factor, fmpq(exponent))
        if coefficient is None:
            coefficient, base = ONE, node
        if base is not None:
            for inner, power in self._distribute(base, exponent):
                powers.setdefault(inner, []).append(power)
        return coefficient

    def _distribute(self, base: Node, exponent: Exponent) -> list[tuple[Node, Exponent]]:
        """``base ** exponent`` as powers of the base's own factors, where the signs allow that."""
        if base.op != "product":
            return [(base, exponent)]
        inner_factors = list(base.pairs())
        if not isinstance(exponent, int):
            if any(_odd(power) and self.sign(inner) <= 0 for inner, power in inner_factors):
                return [(base, exponent)]
            doubtful = [
                (inner, power) for inner, power in inner_factors if isinstance(power, int) and self.sign(inner) <= 0
            ]
            if any(self.sign(inner) for inner, _ in doubtful):
                return [(base, exponent)]
            inner_factors = [(self.function("abs", b) if (b, p) in doubtful else b, p) for b, p in inner_factors]
        raised = [(inner, _whole(power * exponent)) for inner, power in inner_factors]
        if exponent != 1:
            for (inner, before), (_, after) in zip(inner_factors, raised, strict=True):
                self._keep_domain(inner, [before], after)
        return raised

    def _keep_domain(self, base: Node, before: Sequence[Exponent], after: Exponent) -> None:
        """Leave guards for what the exponents ``before`` asked of the base, and ``after`` no longer does."""
        if after >= 0 and min(before) < 0:
            self._guard([self._node("product", (base,), (-1,))])
        if isinstance(after, int) and not all(isinstance(power, int) for power in before):
            self._guard([self._node("product", (base,), (_HALF,))])
        if not after:
            self._guard([base])

    def _product(self, powers: dict[Node, Exponent]) -> Node:
        if len(powers) > 1:
            rewritten = self._merge_exponentials(powers) or self._absorb_logarithm(powers)
            if rewritten:
                return rewritten
        if not powers:
            return self.constant(ONE)
        ordered = sorted(powers.items(), key=lambda factor: factor[0].index)
        if len(ordered) == 1 and ordered[0][1] == 1:
            return ordered[0][0]
        return self._node("product", *zip(*ordered, strict=True))

    def _merge_exponentials(self, powers: dict[Node, Exponent]) -> Node | None:
        exponents = [(base.args[0], fmpq(power)) for base, power in powers.items() if base.op == "exp"]
        if len(exponents) < 2:
            return None
        rest = [factor for factor in powers.items() if factor[0].op != "exp"]
        return self.multiply([*rest, (self.function("exp", self.add(exponents)), 1)])

    def _absorb_logarithm(self, powers: dict[Node, Exponent]) -> Node | None:
        """Turn u*log(u) into xlogx(u), which is defined at 0, also where the logarithm is one term of a sum."""
        for factor, power in powers.items():
            if power != 1 or factor.op not in ("log", "sum"):
                continue
            others = {base: exponent for base, exponent in powers.items() if base is not factor}
            # The logarithm of a product has been split, and each of its terms needs its own partner.
            taken: dict[Node, Exponent] = {}
            for term in factor.args if factor.op == "sum" else [factor]:
                taken |= {base: max(k, taken.get(base, 0)) for base, k in self._partners(term, others).items()}
            if taken:
                rest = [(base, exponent - taken.get(base, 0)) for base, exponent in others.items()]
                if factor.op == "log":
                    return self.multiply([*rest, *self._entropy(factor.args[0], taken)])
                spread = self.add([(self.multiply([*taken.items(), (t, 1)]), c) for t, c in factor.pairs()])
                return self.multiply([*rest, (spread, 1)])
        return None

    def _partners(self, term: Node, powers: Mapping[Node, Exponent]) -> dict[Node, Exponent]:
        """The powers that vanish with the argument of a logarithm, if the term is a constant times one."""
        varying = [factor for factor in factors(term) if not factor[0].constant]
        if len(varying) != 1 or varying[0][0].op != "log" or varying[0][1] != 1:
            return {}
        argument = varying[0][0].args[0]
        if powers.get(argument, 0) > 0 and (argument.op == "product" or powers[argument] < 1):
            return {argument: powers[argument]}
        for whole in (argument, self.unit(argument)[1]):
            needed = {base: power for base, power in factors(whole) if power > 0 and not base.constant}
            if all(powers.get(base, 0) >= power for base, power in needed.items()):
                return needed
        return {}

    def _entropy(self, argument: Node, taken: Mapping[Node, Exponent]) -> list[tuple[Node, Exponent]]:
        """The taken powers times log(argument), as factors of which one is an xlogx."""
        if argument in taken:
            power = taken[argument]
            return [(self._node("xlogx", (self.multiply([(argument, power)]),)), 1), (self.constant(ONE * power), -1)]
        ratio, unit = self.unit(argument)
        left_over = [(base, -power) for base, power in factors(unit) if base not in taken]
        return [(self._node("xlogx", (argument,)), 1), (self.constant(ratio), -1), *left_over]

    def _log(self, argument: Node) -> Node:
        """Split the logarithm of a product whose signs are known, so that its terms can cancel or meet their factor."""
        factor, unit = self.unit(argument)
        if unit.op == "exp" and factor > 0:
            return self.add([(unit.args[0], ONE), (self.function("log", self.constant(factor)), ONE)])
        sign = 1 if factor > 0 else -1
        signs = [(base, power, self.sign(base) if isinstance(power, int) else 1) for base, power in factors(unit)]
        if unit.op == "product" and math.prod(known if _odd(p) else abs(known) for _, p, known in signs) == sign:
            terms = [(self._node("log", (self.scale(base, fmpq(known)),)), fmpq(p)) for base, p, known in signs]
        else:
            terms = [(self._node("log", (self.scale(unit, fmpq(sign)),)), ONE)]
        if abs(factor) != 1:
            terms.append((self._node("log", (self.constant(abs(factor)),)), ONE))
        return self.add(terms)


def _whole(exponent: Exponent) -> Exponent:
    return exponent if isinstance(exponent, int) or exponent.q != 1 else int(exponent.p)


def _odd(exponent: Exponent) -> bool:
    return isinstance(exponent, int) and exponent % 2 == 1


def _attempt(function: Any, *args: Any) -> fmpq | None:
    """The result, if it exists and is rational."""
    try:
        value = function(*args)
    except ArithmeticError:
        return None
    return value if isinstance(value, fmpq) else None
