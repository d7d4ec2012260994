"""Translate a graph into the steps and tables of kernels/models/arithmetic.h.

Each step keeps only the monomials that it can have. A monomial is a number: three bits for each power, and the degree
above them. So a product is a sum, and sorting goes by degree.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from flint import fmpq

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ONE, nearest
from facewalk.linear.chart import Chart
from facewalk.linear.forms import ENTIRE, Interval
from facewalk.model.algebra import Exponent
from facewalk.model.arithmetic import Undecided, Undefined
from facewalk.model.evaluate import evaluate
from facewalk.model.graph import Graph, Node, below, factors, summands
from facewalk.tree.record import ends

MOST_ORDER, MOST_COORDINATES = 5, 12
_COORDINATE, _CONSTANT, _SUM, _PRODUCT, _MAX, _MIN, _FUNCTION = range(7)
_KINDS = {name: kind for kind, name in enumerate(("exp", "log", "fractional", "inverse", "tanh", "sin", "cos"))}
OPERATIONS = {"affine", "sum", "product", "min", "max", "abs", *_KINDS}
# Within this range a number is one rounding from its double, and can't make much of an underflow.
_LARGEST = 1e40
_DEGREE = 3 * MOST_COORDINATES

Monomials: TypeAlias = tuple[int, ...]
Terms: TypeAlias = Sequence[tuple[int, fmpq]]


def moderate(number: fmpq) -> float:
    value = nearest(number)
    if number and not 1 / _LARGEST < abs(value) < _LARGEST:
        raise Unsuited
    return value


def fitted_squares(root: Node) -> list[Node]:
    """The terms that are squares with positive weights."""
    return [term for term, weight in summands(root) if weight > 0 and term.op == "product" and tuple(term.data) == (2,)]


class Program:
    """The graph in the coordinates of a chart, with polynomials up to ``order``. ``ranges`` hold the variables."""

    def __init__(self, graph: Graph, chart: Chart, ranges: Sequence[Interval], order: int, squares: list[Node]) -> None:
        self.order, self._dimension = order, len(chart.free)
        self.steps: list[int] = []
        self.items: list[int] = []
        self.table: list[int] = []
        self.weights: list[float] = []
        self.parameters: list[Interval] = []
        self.length = self.longest = self.cost = 0
        self._monomials: list[Monomials] = []
        self._places: dict[tuple[Monomials, Monomials], int] = {}
        self._products: dict[tuple[Monomials, Monomials | None], tuple[Monomials, int]] = {}
        self._shared: dict[tuple[int, int, int, float], int] = {}
        self._slots: dict[Node, int] = {}
        units = [1 << _DEGREE | 1 << 3 * i for i in range(self._dimension)]
        for i, unit in enumerate(units):
            self._emit(_COORDINATE, i, 0, (0, unit))
        self._one = self._emit(_CONSTANT, 0, 0, (0,), parameter=(1.0, 1.0))
        self._variables = [
            self._sum([*enumerate(row), (self._one, shift)], limits)
            for row, shift, limits in zip(chart.basis.tolist(), chart.origin, ranges, strict=True)
        ]
        chosen = set(squares)
        plain = [(term, weight) for term, weight in summands(graph.root) if term not in chosen]
        bases = [(term.args[0], weight) for term, weight in summands(graph.root) if term in chosen]
        nodes = below(term for term, _ in plain + bases)
        for node in nodes:
            if not node.constant:
                self._slots[node] = self._write(node)
        terms, residuals = self._terms(plain), [(self._slot(base), weight) for base, weight in bases]
        self.squares = len(self.weights) + len(terms)
        self._finish(terms + residuals, units)
        # No sum has more terms than there are items or steps, and Horner's rule adds up products once for each degree.
        self.roundings = len(self.weights) + 2 * len(self.parameters) + (order + 1) * (self.longest + 8)

    def _finish(self, terms: Terms, units: list[int]) -> None:
        quadratic = {0, *units, *(a + b for a in units for b in units)}
        monomials, first, table = self._union([slot for slot, _ in terms], quadratic), len(self.weights), []
        self._add_items(terms, monomials)
        for monomial in monomials:
            powers = [monomial >> 3 * i & 7 for i in range(self._dimension)]
            line = [int(not any(k & 1 for k in powers)), *(i for i, k in enumerate(powers) for _ in range(k))]
            table += line + [0] * (MOST_ORDER + 1 - len(line))
        self._emit(_SUM, first, len(self.weights), monomials, self._store(table))

    def _slot(self, node: Node) -> int:
        if node not in self._slots:
            try:
                value = ends(evaluate(Graph(node, 0), ()))
            except (Undefined, Undecided):
                raise Unsuited from None
            self._slots[node] = self._emit(_CONSTANT, 0, 0, (0,), parameter=value)
        return self._slots[node]

    def _terms(self, pairs: Iterable[tuple[Node, fmpq]]) -> list[tuple[int, fmpq]]:
        terms = [(self._slot(t), w) if t.rational is None else (self._one, w * t.rational) for t, w in pairs]
        return [term for term in terms if term[1]]

    def _write(self, node: Node) -> int:
        if node.op == "affine":
            return self._sum([*((self._variables[j], a) for j, a in node.data[0]), (self._one, node.data[1])])
        if node.op == "sum":
            return self._sum(self._terms(node.pairs()))
        if node.op == "product":
            slot, *others = [self._power(self._slot(base), power) for base, power in factors(node)]
            for other in others:
                slot = self._step(_PRODUCT, slot, other)
            return slot
        first = self._slot(node.args[0])
        if node.op == "abs":
            return self._step(_MAX, first, self._sum([(first, -ONE)]))
        if node.op in ("min", "max"):
            return self._step(_MAX if node.op == "max" else _MIN, first, self._slot(node.args[1]))
        if node.op not in _KINDS:
            raise Unsuited
        return self._step(_FUNCTION, first, _KINDS[node.op])

    def _power(self, base: int, exponent: Exponent) -> int:
        if not isinstance(exponent, int):
            return self._step(_FUNCTION, base, _KINDS["fractional"], moderate(exponent))
        if exponent < 0:
            return self._power(self._step(_FUNCTION, base, _KINDS["inverse"]), -exponent)
        if exponent == 1:
            return base
        half = self._power(base, exponent // 2)
        square = self._step(_PRODUCT, half, half)
        return self._step(_PRODUCT, square, base) if exponent & 1 else square

    def _sum(self, terms: Terms, limits: Interval = ENTIRE) -> int:
        terms = [term for term in terms if term[1]]
        if len(terms) == 1 and terms[0][1] == 1 and limits == ENTIRE:
            return terms[0][0]
        monomials, first = self._union([slot for slot, _ in terms]), len(self.weights)
        self._add_items(terms, monomials)
        return self._emit(_SUM, first, len(self.weights), monomials, parameter=limits)

    def _add_items(self, terms: Terms, monomials: Monomials) -> None:
        for slot, weight in terms:
            self.items += slot, self._place(slot, monomials)
            self.weights.append(moderate(weight))
            self.cost += len(self._monomials[slot]) + 10

    def _step(self, op: int, left: int, right: int, power: float = 0.0) -> int:
        if (key := (op, left, right, power)) not in self._shared:
            if op in (_MAX, _MIN):
                monomials = self._union([left, right])
                table = self._store([self._place(left, monomials), self._place(right, monomials)])
            else:
                pair = self._monomials[left], self._monomials[right] if op == _PRODUCT else None
                monomials, table = self._products.get(pair) or self._products.setdefault(pair, self._multiplied(*pair))
                self.cost += 2 * self.table[table + MOST_ORDER] + 500 * (op == _FUNCTION)
            self._shared[key] = self._emit(op, left, right, monomials, table, (power, power))
        return self._shared[key]

    def _multiplied(self, left: Monomials, right: Monomials | None) -> tuple[Monomials, int]:
        """The monomials of a product, and a table: how many triples give each degree or less, then the triples.

        With no right factor it is for a function: the left one without its constant, times a sum of its powers.
        """
        limit, first = self.order + 1 << _DEGREE, int(right is None)
        if right is None:
            right = (0,)
            for _ in range(self.order):
                right = tuple(sorted({a + b for a in left for b in right[: bisect_left(right, limit - a)]}))
        pairs = sorted(
            (a + b >> _DEGREE, i, j, a + b)
            for i, a in enumerate(left[first:], first)
            for j, b in enumerate(right[: bisect_left(right, limit - a)])
        )
        monomials = right if first else tuple(sorted({pair[3] for pair in pairs}))
        position = {monomial: k for k, monomial in enumerate(monomials)}
        counts = [bisect_left(pairs, (degree + 1,)) for degree in range(MOST_ORDER + 1)]
        return monomials, self._store(counts + [k for _, i, j, product in pairs for k in (i, j, position[product])])

    def _union(self, slots: Iterable[int], more: Iterable[int] = (0,)) -> Monomials:
        return tuple(sorted(set(more).union(*{self._monomials[slot] for slot in slots})))

    def _place(self, slot: int, monomials: Monomials) -> int:
        if (key := (self._monomials[slot], monomials)) not in self._places:
            self._places[key] = self._store([bisect_left(monomials, monomial) for monomial in key[0]])
        return self._places[key]

    def _store(self, numbers: list[int]) -> int:
        self.table += numbers
        return len(self.table) - len(numbers)

    def _emit(
        self, op: int, left: int, right: int, monomials: Monomials, table: int = 0, parameter: Interval = ENTIRE
    ) -> int:
        self.steps += op, left, right, self.length, table
        self.steps += [bisect_left(monomials, degree + 1 << _DEGREE) for degree in range(MOST_ORDER + 1)]
        self.parameters.append(parameter)
        self._monomials.append(monomials)
        self.length, self.longest = self.length + len(monomials), max(self.longest, len(monomials))
        self.cost += 2 * len(monomials) + 60
        return len(self.parameters) - 1
