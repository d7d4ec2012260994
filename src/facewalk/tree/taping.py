"""Translate a graph into the flat arrays that the interval kernels run on."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from flint import fmpq

from facewalk.base.numbers import ONE, ZERO, enclose
from facewalk.kernels.intervals.code import Code, Op
from facewalk.kernels.intervals.tape import Tape
from facewalk.linear.chart import Chart
from facewalk.linear.forms import ENTIRE, AffineMap, Interval
from facewalk.model.algebra import Exponent
from facewalk.model.functions.table import FUNCTIONS
from facewalk.model.graph import Graph, Node

_BY_SIGN = {1: (0.0, math.inf), -1: (-math.inf, 0.0), 0: ENTIRE}
_PI = (math.pi, math.nextafter(math.pi, 4))


class CompiledGraph:
    """A graph as instructions. ``ranges`` may give limits of the affine nodes, in which case every node has a slot."""

    def __init__(self, graph: Graph, ranges: Mapping[Node, Interval] | None = None) -> None:
        self._instructions: list[tuple[int, int, int, int, int]] = []
        self._parameters: list[float] = []
        self._items: list[int] = []
        self._weights: list[float] = []
        self._known: dict[tuple[int, int, int], int] = {}
        self._leaves: list[Node] = []
        self.slots: dict[Node, int] = {}
        for node in graph.nodes:
            # A product is written when it is first used, since a polynomial may take its place.
            plain = node.op == "product" and not any(arg.args for arg in node.args)
            if not plain or node is graph.root or node in graph.domain.guards or ranges is not None:
                self._slot(node)
        self._root = self.slots[graph.root]
        self.code = self.new_code()
        kept = {node: _BY_SIGN[graph.domain.signs.get(node, 0)] for node in self._leaves}
        for node, (low, high) in [*_kept_by_edges(graph), *(ranges or {}).items()]:
            if node in kept:
                kept[node] = max(kept[node][0], low), min(kept[node][1], high)
        limits = [kept[leaf] for leaf in self._leaves]
        self.forms = AffineMap([leaf.data for leaf in self._leaves], limits, graph.size)

    def new_code(self) -> Code:
        return Code(self._instructions, self._parameters, self._items, self._weights, self._root)

    def squares(self) -> list[int]:
        """The items of the last sum that are squares with positive weights."""
        op, _, _, first, last = self._instructions[self._root]
        items = range(first, last) if op == Op.SUM else ()
        squares = [k for k in items if self._instructions[self._items[k]][:3:2] == (Op.WHOLE_POWER, 2)]
        return [k for k in squares if self._weights[2 * k] > 0]

    def tape(self, chart: Chart | None = None) -> Tape:
        return Tape(self.code, self.forms.rounded(chart))

    def _slot(self, node: Node) -> int:
        if node not in self.slots:
            self.slots[node] = self._write(node)
        return self.slots[node]

    def _write(self, node: Node) -> int:
        if node.op == "affine":
            self._leaves.append(node)
            return self._emit(Op.FORM, len(self._leaves) - 1)
        if node.op == "sum":
            return self._sum(node)
        if node.op == "pi":
            return self._emit(Op.CONSTANT, parameter=_PI)
        args = [self._slot(arg) for arg in node.args]
        if node.op == "product":
            slot, *others = [self._power(base, power) for base, power in zip(args, node.data, strict=True)]
            for other in others:
                slot = self._shared(Op.MULTIPLY, slot, other)
            return slot
        if node.op == "power":
            return self._shared(Op.EXP, self._shared(Op.MULTIPLY, self._shared(Op.LOG_OF_BASE, args[0]), args[1]))
        return self._shared(Op[node.op.upper()], *args[: 1 if node.op in FUNCTIONS else 2])

    def _power(self, base: int, exponent: Exponent) -> int:
        if not isinstance(exponent, int):
            return self._emit(Op.POWER, base, parameter=enclose(exponent))
        return base if exponent == 1 else self._shared(Op.WHOLE_POWER, base, exponent)

    def _sum(self, node: Node) -> int:
        """Terms that are powers of one base become a polynomial, which is enclosed better than term by term."""
        powers: dict[Node, dict[int, fmpq]] = defaultdict(dict)
        for term, weight in node.pairs():
            exponent = term.data[0] if term.op == "product" and len(term.args) == 1 else 1
            if isinstance(exponent, int) and exponent > 1:
                powers[term.args[0]][exponent] = weight
            else:
                powers[term][1] = weight
        terms = []
        last = node.args[-1]
        if last.op == "affine" and len(powers[last]) == 1:
            rest, shift = dict(last.data[0]), last.data[1]
            for base, coefficients in powers.items():
                if base.op == "affine" and not base.constant and max(coefficients) > 1:
                    (first, lead), *others = base.data[0]
                    share = rest.get(first, ZERO) / lead
                    if share and all(rest.get(j) == share * a for j, a in others):
                        coefficients[1], shift = share, shift - share * base.data[1]
                        for j, _ in base.data[0]:
                            del rest[j]
            if len(rest) < len(last.data[0]):
                del powers[last]
                terms.append((self._write(Node("affine", (), (tuple(rest.items()), shift), -1)), ONE))
        for base, coefficients in powers.items():
            ordered = sorted(((k, a) for k, a in coefficients.items() if a), reverse=True)
            if len(ordered) > 1:
                terms.append((self._emit(Op.POLYNOMIAL, self._slot(base), items=ordered), ONE))
            else:
                terms.append((self._power(self._slot(base), ordered[0][0]), ordered[0][1]))
        return self._emit(Op.SUM, items=terms)

    def _shared(self, op: int, left: int, right: int = 0) -> int:
        if (op, left, right) not in self._known:
            self._known[op, left, right] = self._emit(op, left, right)
        return self._known[op, left, right]

    def _emit(
        self,
        op: int,
        left: int = 0,
        right: int = 0,
        parameter: Interval = (0.0, 0.0),
        items: Sequence[tuple[int, fmpq]] = (),
    ) -> int:
        self._instructions.append((op, left, right, len(self._items), len(self._items) + len(items)))
        self._parameters += parameter
        for item, weight in items:
            self._items.append(item)
            self._weights += enclose(weight)
        return len(self._instructions) - 1


def _kept_by_edges(graph: Graph) -> Iterator[tuple[Node, Interval]]:
    """A region that keeps u - a from being negative keeps u at or above a, and likewise for b - u."""
    for node in graph.nodes:
        if node.op in FUNCTIONS and (within := FUNCTIONS[node.op].within):
            above, below = (graph.domain.signs.get(edge) == 1 for edge in node.args[1:])
            yield node.args[0], (within[0] if above else -math.inf, within[1] if below else math.inf)
