"""Translate a graph into steps, in the coordinates of a chart."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import reduce

from flint import arb, fmpq

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ONE
from facewalk.linear.chart import Chart
from facewalk.linear.forms import ENTIRE, AffineMap, Interval
from facewalk.methods.models.gaussians import Gaussians
from facewalk.methods.models.steps import KINDS, Steps, Terms, moderate
from facewalk.model.algebra import Exponent
from facewalk.model.arithmetic import Undecided, Undefined
from facewalk.model.evaluate import evaluate
from facewalk.model.graph import Domain, Graph, Node, factors, summands
from facewalk.tree.record import ends

OPERATIONS = {"affine", "sum", "product", "min", "max", "abs", *KINDS}
_BY_SIGN = {1: (0.0, math.inf), -1: (-math.inf, 0.0), 0: ENTIRE}


def fitted_squares(root: Node, dimension: int) -> set[Node]:
    """The terms that are squares with positive weights, if there are enough of them to make a fit."""
    terms = summands(root)
    squares = {term for term, weight in terms if weight > 0 and term.op == "product" and tuple(term.data) == (2,)}
    return squares if len(squares) >= max(dimension, len(terms) / 2) else set()


def written(graph: Graph, chart: Chart, ranges: Sequence[Interval], steps: Steps, gaussians: Gaussians | None) -> Steps:
    """``ranges`` hold the variables, and the ``gaussians`` are among the root's terms."""
    root = graph.root
    writer, squares = _Writer(steps, chart, ranges, graph.domain), fitted_squares(root, len(chart.free))
    bumps = set(gaussians.terms if gaussians else ())
    # The square of a Gaussian is a Gaussian too, and must be counted once.
    apart, squares = squares | bumps, squares - bumps
    terms = writer.terms(pair for pair in summands(root) if pair[0] not in apart)
    terms += [(gaussians.write(steps, writer.power), ONE)] if gaussians else []
    steps.finish(terms, [(writer.slot(term.args[0]), weight) for term, weight in summands(root) if term in squares])
    return steps


class _Writer:
    """Logistic curves, and logarithms of sums of exponentials, are written so that no wide range goes through exp."""

    def __init__(self, steps: Steps, chart: Chart, ranges: Sequence[Interval], domain: Domain) -> None:
        self._kept = domain.signs
        self.steps, self._box = steps, [end for limits in ranges for end in limits]
        self._slots: dict[Node, int] = {}
        self._signs: dict[Node, int] = {}
        self._logarithms: dict[Node, Terms] = {}
        self._variables = [
            steps.sum([*enumerate(row), (steps.one, shift)], ENTIRE if j in chart.free else ranges[j])
            for j, (row, shift) in enumerate(zip(chart.basis.tolist(), chart.origin, strict=True))
        ]

    def slot(self, node: Node) -> int:
        if node not in self._slots:
            self._slots[node] = self.steps.constant(_value(node)) if node.constant else self._write(node)
        return self._slots[node]

    def power(self, base: Node, exponent: Exponent) -> int:
        return self._power(self.slot(base), exponent)

    def terms(self, pairs: Iterable[tuple[Node, fmpq]]) -> list[tuple[int, fmpq]]:
        terms = [(self.slot(t), w) if t.rational is None else (self.steps.one, w * t.rational) for t, w in pairs]
        return [term for term in terms if term[1]]

    def _write(self, node: Node) -> int:
        steps = self.steps
        if node.op == "affine":
            terms = [*((self._variables[j], a) for j, a in node.data[0]), (steps.one, node.data[1])]
            return steps.sum(terms, _BY_SIGN[self._kept.get(node, 0)] if len(terms) > 2 else ENTIRE)
        if node.op == "sum":
            return steps.sum(self.terms(node.pairs()))
        if node.op == "product":
            return self._product(dict(node.pairs()))
        if node.op == "log" and _has_exponential(node.args[0]) and self._sign(node.args[0]) > 0:
            return steps.sum(self._logarithm(node.args[0]))
        first = self.slot(node.args[0])
        if node.op == "abs":
            return steps.extreme("max", first, steps.sum([(first, -ONE)]))
        if node.op in ("min", "max"):
            return steps.extreme(node.op, first, self.slot(node.args[1]))
        if node.op not in KINDS:
            raise Unsuited
        return steps.function(node.op, first)

    def _product(self, powers: dict[Node, Exponent]) -> int:
        """In t / (c + w t), which is (1 - c / (c + w t)) / w, the term t is then used once."""
        steps = self.steps
        for base, power in powers.items():
            if power != -1 or base.op != "sum" or len(base.args) != 2 or base.args[1].rational is None:
                continue
            term, w, c = base.args[0], base.data[0], base.data[1] * base.args[1].rational
            above = dict(factors(term))
            is_above = all(powers.get(factor) == k for factor, k in above.items())
            rest = {
                factor: k for factor, k in powers.items() if factor is not base and not (is_above and factor in above)
            }
            is_logistic = term.op == "exp" and w * c > 0 and not any(map(_has_exponential, rest))
            if is_above or is_logistic:
                slot = self._logistic(term, w, c) if is_logistic else self.power(base, -1)
                slot = steps.sum([(steps.one, 1 / w), (slot, -c / w)]) if is_above else slot
                return steps.product(self._product(rest), slot) if rest else slot
        return reduce(steps.product, [self.power(base, power) for base, power in powers.items()])

    def _logistic(self, term: Node, w: fmpq, c: fmpq) -> int:
        """1 / (c + w exp(u)) is (1 - tanh((u + log(w / c)) / 2)) / 2c."""
        steps, exponent = self.steps, [*self._logarithm(term), *self._of_weight(w / c)]
        curve = steps.function("tanh", steps.sum([(slot, weight / 2) for slot, weight in exponent]))
        return steps.sum([(steps.one, 1 / (2 * c)), (curve, -1 / (2 * c))])

    def _power(self, base: int, exponent: Exponent) -> int:
        if not isinstance(exponent, int):
            return self.steps.function("fractional", base, moderate(exponent))
        if exponent < 0:
            return self._power(self.steps.function("inverse", base), -exponent)
        if exponent == 1:
            return base
        half = self._power(base, exponent // 2)
        square = self.steps.product(half, half)
        return self.steps.product(square, base) if exponent & 1 else square

    def _sign(self, node: Node) -> int:
        """The node's strict sign throughout the ranges, or 0. A sum has one only if all its terms have the same."""
        if node not in self._signs:
            if node.constant or node.op == "affine":
                form = AffineMap([node.data], [ENTIRE], len(self._variables))
                low, high = _value(node) if node.constant else form.rounded().ranges(self._box)[0]
                sign = (low > 0) - (high < 0)
            elif node.op == "sum":
                signs = {self._sign(term) * ((weight > 0) - (weight < 0)) for term, weight in node.pairs()}
                sign = signs.pop() if len(signs) == 1 else 0
            elif node.op == "product":
                sign = 1
                for base, power in node.pairs():
                    sign *= self._sign(base) ** abs(power) if isinstance(power, int) else self._sign(base) > 0
            else:
                sign = int(node.op == "exp")
            self._signs[node] = sign
        return self._signs[node]

    def _logarithm(self, node: Node) -> Terms:
        """That of the absolute value of a node that has a sign."""
        if node not in self._logarithms:
            steps = self.steps
            if node.op == "exp":
                terms = self.terms(summands(node.args[0]))
            elif node.op == "product":
                terms = [(slot, weight * k) for base, k in node.pairs() for slot, weight in self._logarithm(base)]
            elif node.op == "sum" and _has_exponential(node):
                parts = [steps.sum([*self._logarithm(term), *self._of_weight(weight)]) for term, weight in node.pairs()]
                terms = [(reduce(steps.log_sum, parts), ONE)]
            elif node.rational is not None:
                terms = self._of_weight(node.rational)
            elif sign := self._sign(node):
                terms = [(steps.function("log", steps.sum([(self.slot(node), fmpq(sign))])), ONE)]
            else:
                raise Unsuited
            self._logarithms[node] = terms
        return self._logarithms[node]

    def _of_weight(self, weight: fmpq) -> list[tuple[int, fmpq]]:
        return [] if abs(weight) == 1 else [(self.steps.constant(ends(arb(abs(weight)).log())), ONE)]


def _has_exponential(node: Node, depth: int = 3) -> bool:
    is_open = depth > 0 and node.op in ("sum", "product")
    return not node.constant and (
        node.op == "exp" or (is_open and any(_has_exponential(a, depth - 1) for a in node.args))
    )


def _value(node: Node) -> Interval:
    try:
        return ends(evaluate(Graph(node, 0), ()))
    except (Undefined, Undecided):
        raise Unsuited from None
