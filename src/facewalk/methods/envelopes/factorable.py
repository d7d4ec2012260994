"""Break a graph into the simple terms of a linear relaxation.

A term's arguments are columns, so the search branches on the linear forms that f depends on, however many variables
those have. A product of several positive factors becomes the exponential of a sum of logarithms.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable

from flint import arb, ctx, fmpq

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ONE, enclose
from facewalk.kernels.intervals.code import Code, Op
from facewalk.linear.float_region import FloatRegion
from facewalk.linear.forms import Interval
from facewalk.methods.envelopes.quadratic_forms import add_quadratic
from facewalk.methods.envelopes.relaxation import Lifting
from facewalk.model.algebra import Algebra, Exponent
from facewalk.model.arithmetic import Number, power
from facewalk.model.evaluate import PRECISION, evaluate
from facewalk.model.functions.table import FUNCTIONS
from facewalk.model.graph import Graph, Node, factors, summands
from facewalk.model.quadratic import Quadratic
from facewalk.tree.local.active_set import float_hessian
from facewalk.tree.structure.enclosures import Enclosures

# Exact coefficients by variable of the linear program.
_Form = dict[int, Number]
_BOTH = frozenset((1, -1))
_MOST_NODES = 3000
_DEEPEST = 60
# Checkpoints hold slot numbers. So many functions come before the powers, and any later one after them.
_LEADING = 9


def lift(enclosures: Enclosures, region: FloatRegion, algebra: Algebra) -> Lifting:
    if enclosures.graph.domain.guards or len(enclosures.graph.nodes) > _MOST_NODES:
        raise Unsuited
    with ctx.workprec(PRECISION):
        return _Lifter(enclosures, region, algebra).lifting


class _Lifter:
    """``sides`` holds 1 if the objective pushes a value down, and -1 if it pushes it up."""

    def __init__(self, enclosures: Enclosures, region: FloatRegion, algebra: Algebra) -> None:
        self.enclosures = enclosures
        self._functions = _functions(enclosures.graph)
        self.lifting = Lifting(region, _code(self._functions))
        self._forms: dict[tuple[Node, frozenset[int]], _Form] = {}
        self._columns: dict[tuple[Node, frozenset[int]], int] = {}
        self._depth = 0
        parts = []
        terms = summands(enclosures.graph.root)
        # Products of two forms stay as they are, unless they come with convex squares or are many.
        products = [term for term in terms if term[0].op == "product" and Quadratic.is_term(term[0])]
        if len(products) > 4 or any(term.data == (2,) and weight > 0 for term, weight in products):
            terms = [term for term in terms if term not in products]
            parts.append((self._add_quadratic(algebra.add(products)), ONE))
        for term, weight in terms:
            if not self._add_concave(term, weight):
                parts.append((self._form(term, frozenset([1 if weight > 0 else -1])), weight))
        self.lifting.cost |= _rounded(_combined(parts))

    def _add_quadratic(self, node: Node) -> _Form:
        """Returns what is left of it, which is affine."""
        size = self.lifting.one
        quadratic = Quadratic.of_node(node, size)
        if quadratic is None:
            raise Unsuited
        if quadratic.products:
            add_quadratic(self.lifting, float_hessian(quadratic), self._slot(2), _MOST_NODES)
        return dict(enumerate([*quadratic.linear, quadratic.constant]))

    def _add_concave(self, term: Node, weight: Number) -> bool:
        """A concave function of an affine form needs no row: its secant goes into the cost."""
        varying = [factor for factor in factors(term) if not factor[0].constant]
        if len(varying) != 1 or term.op == "affine":
            return False
        ((base, exponent),) = varying
        argument, slot = base, None
        if exponent == 1 and base.op in FUNCTIONS:
            argument, slot = base.args[0], self._functions[base.op]
        elif exponent != 1:
            argument, slot = base, self._slot(exponent)
        if slot is None or argument.op != "affine":
            return False
        weight = weight * self._constant_part(term)
        least, greatest = self.lifting.code.enclose(slot, *self.enclosures.ranges[argument])[2]
        if not ((weight > 0 and greatest <= 0) or (weight < 0 and least >= 0)):
            return False
        self.lifting.add_concave(slot, self._column(argument, _BOTH), _rounded({0: weight})[0])
        return True

    def _slot(self, exponent: Exponent) -> int:
        return self._functions[str(exponent)]

    def _constant_part(self, node: Node) -> Number:
        total: Number = ONE
        for base, exponent in factors(node):
            if base.constant:
                total = total * power(evaluate(Graph(base, 0), ()), fmpq(exponent))
        return total

    def _column(self, node: Node, sides: frozenset[int]) -> int:
        key = node, _BOTH if node.op == "affine" else sides
        if key not in self._columns:
            self._columns[key] = self.lifting.column(_rounded(self._form(*key)), self.enclosures.ranges[node])
        return self._columns[key]

    def _form(self, node: Node, sides: frozenset[int]) -> _Form:
        if (node, sides) not in self._forms:
            self._depth += 1
            if self._depth > _DEEPEST:
                raise Unsuited
            self._forms[node, sides] = self._new_form(node, sides)
            self._depth -= 1
        return self._forms[node, sides]

    def _new_form(self, node: Node, sides: frozenset[int]) -> _Form:
        one = self.lifting.one
        if node.constant:
            return {one: evaluate(Graph(node, 0), ())}
        if node.op == "affine":
            return dict(node.data[0]) | ({one: node.data[1]} if node.data[1] else {})
        if node.op == "sum":
            return _combined((self._form(arg, _turned(sides, weight)), weight) for arg, weight in node.pairs())
        if node.op == "product":
            constant = self._constant_part(node)
            varying = [factor for factor in node.pairs() if not factor[0].constant]
            return _combined([(self._product(varying, _turned(sides, constant)), constant)])
        if node.op in ("min", "max"):
            a, b = (self._form(arg, _BOTH) for arg in node.args)
            sign = 1 if node.op == "max" else -1
            apart = self.lifting.column(_rounded(_combined([(a, ONE), (b, -ONE)])))
            size = self.lifting.unary(self._functions["abs"], apart, _turned(sides, sign))
            return _combined([(a, ONE / 2), (b, ONE / 2), ({size: ONE}, fmpq(sign, 2))])
        if node.op == "power":
            raise Unsuited
        value = self._unary(self._functions[node.op], node.args[0], sides)
        if FUNCTIONS[node.op].within:
            self.lifting.keep_to_domain(self._functions[node.op], self.lifting.terms[-1].a)
        return {value: ONE}

    def _unary(self, slot: int, argument: Node, sides: frozenset[int]) -> int:
        slope = self.lifting.code.enclose(slot, *self.enclosures.ranges[argument])[1]
        return self.lifting.unary(slot, self._column(argument, _passed(sides, slope)), sides)

    def _product(self, parts: list[tuple[Node, Exponent]], sides: frozenset[int]) -> _Form:
        lifting, ranges = self.lifting, self.enclosures.ranges
        if len(parts) == 1:
            base, exponent = parts[0]
            return self._form(base, sides) if exponent == 1 else {self._unary(self._slot(exponent), base, sides): ONE}
        signs = [1 if ranges[base][0] > 0 else -1 if ranges[base][1] < 0 else 0 for base, _ in parts]
        if all(signs) and (len(parts) > 2 or any(abs(exponent) != 1 for _, exponent in parts)):
            sign = math.prod(s**exponent if s < 0 else 1 for s, (_, exponent) in zip(signs, parts, strict=True))
            inner, logs = _turned(sides, sign), []
            for (base, exponent), known in zip(parts, signs, strict=True):
                wanted = _turned(inner, exponent)
                form = _combined([(self._form(base, _turned(wanted, known)), fmpq(known))])
                ends = ranges[base] if known > 0 else (-ranges[base][1], -ranges[base][0])
                logs.append(
                    (
                        {lifting.unary(self._functions["log"], lifting.column(_rounded(form), ends), wanted): ONE},
                        fmpq(exponent),
                    )
                )
            total = lifting.column(_rounded(_combined(logs)))
            return {lifting.unary(self._functions["exp"], total, inner): fmpq(int(sign))}
        *first, (last, exponent) = sorted(parts, key=lambda part: part[1] == -1)
        left = lifting.column(
            _rounded(self._product(first, _BOTH)), ranges[first[0][0]] if [k for _, k in first] == [1] else None
        )
        if exponent == -1:
            return {lifting.ratio(left, self._column(last, _BOTH), sides): ONE}
        right = self._column(last, _BOTH) if exponent == 1 else self._unary(self._slot(exponent), last, _BOTH)
        return {lifting.product(left, right, sides): ONE}


def _functions(graph: Graph) -> dict[str, int]:
    """A slot for each function by its name, and for each power by its exponent's text."""
    names = list(FUNCTIONS)
    exponents = (str(exponent) for node in graph.nodes if node.op == "product" for exponent in node.data)
    return {name: slot for slot, name in enumerate(dict.fromkeys([*names[:_LEADING], "2", *exponents, *names]))}


def _code(functions: Iterable[str]) -> Code:
    instructions, parameters = [], list[float]()
    for name in functions:
        op = Op[name.upper()] if name[0].isalpha() else Op.POWER if "/" in name else Op.WHOLE_POWER
        instructions.append((op, 0, int(name) if op == Op.WHOLE_POWER else 0, 0, 0))
        parameters += enclose(fmpq(name)) if op == Op.POWER else (0.0, 0.0)
    return Code(instructions, parameters, [], [], 0)


def _combined(parts: Iterable[tuple[_Form, Number]]) -> _Form:
    total: _Form = defaultdict(fmpq)
    for form, weight in parts:
        for column, a in form.items():
            total[column] = total[column] + a * weight
    return dict(total)


def _rounded(form: _Form) -> dict[int, float]:
    rounded = {}
    for column, a in form.items():
        if a != 0 or isinstance(a, arb):
            if not 1e-60 < abs(arb(a)) < 1e60 or (isinstance(a, arb) and a.rel_accuracy_bits() < 60):
                raise Unsuited
            rounded[column] = float(a)
    return rounded


def _turned(sides: frozenset[int], factor: Number | int) -> frozenset[int]:
    return sides if factor > 0 else frozenset(-side for side in sides) if factor < 0 else _BOTH


def _passed(sides: frozenset[int], slope: Interval) -> frozenset[int]:
    """The sides of a function's argument."""
    return _turned(sides, 1 if slope[0] >= 0 else -1 if slope[1] <= 0 else 0)
