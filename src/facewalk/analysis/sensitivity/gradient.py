"""The gradient of an objective at a point, exactly or in balls, so that large terms can cancel.

Where a part has a kink or an infinite slope, f is still smooth along the set on which that part's argument keeps its
value. The gradient is then known up to multiples of that set's normals, which are listed as *creases*.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from typing import TypeAlias

from flint import arb, ctx, fmpq, fmpq_mat

from facewalk.base.numbers import ZERO, Vector, from_binary, shortened
from facewalk.model.arithmetic import apply
from facewalk.model.classify import Objective
from facewalk.model.evaluate import PRECISION
from facewalk.model.functions.table import FUNCTIONS
from facewalk.model.graph import Graph, Node, below, summands
from facewalk.model.quadratic import Quadratic, Ratio

Form: TypeAlias = Sequence[tuple[int, fmpq]]

KINK, STEEP, EDGE = "a kink", "an infinite slope", "an edge of its domain"
# The relative error of a coordinate that came from floats.
_ROUNDED = 3e-14
_NIL, _UNIT = arb(0), arb(1)


@dataclass(frozen=True)
class Slope:
    """Each crease comes with what f has there. ``steep`` are variables from whose value f rises infinitely steeply."""

    gradient: Sequence[fmpq]
    creases: Sequence[tuple[str, Form]] = ()
    steep: Sequence[int] = ()


def slope_at(objective: Objective, x: Vector, rounded: Collection[int], nearness: float) -> Slope:
    """What the errors of the ``rounded`` coordinates could make 0 is 0, and a kink within ``nearness`` is reached.

    Beyond floats it raises ``ArithmeticError`` or ``ValueError``.
    """
    if isinstance(objective, Ratio):
        top, bottom, value = objective.numerator, objective.denominator, objective.value(x)
        height = bottom.value(x)
        return Slope([(a - value * b) / height for a, b in zip(top.linear, bottom.linear, strict=True)])
    if isinstance(objective, Quadratic) and not (rounded and objective.products):
        return Slope(_of_quadratic(objective, x))
    with ctx.workprec(PRECISION):
        balls = [arb(a) * arb(1, _ROUNDED) if j in rounded else arb(a) for j, a in enumerate(x)]
        if isinstance(objective, Quadratic):
            return Slope([_middle(arb(a)) for a in objective.gradient(balls)])
        return _Sweep(objective, balls, nearness).slope()


def _of_quadratic(objective: Quadratic, x: Vector) -> Sequence[fmpq]:
    if not objective.products:
        return objective.linear
    short, scale = shortened(x)
    if "hessian" in vars(objective) and 20 * len(objective.products) > max(len(x) ** 2, 400):
        curved = (objective.hessian * fmpq_mat(len(x), 1, list(short))).entries()
    else:
        curved = Quadratic(ZERO, (ZERO,) * len(x), objective.products).gradient(short)
    return [a + b / scale for a, b in zip(objective.linear, curved, strict=True)]


def _snapped(value: arb) -> arb:
    return _NIL if value.is_finite() and value.contains(0) else value


def _middle(value: arb) -> fmpq:
    """To twice the precision of a double."""
    first = float(_snapped(value).mid())
    return from_binary(first) + from_binary(float((value - first).mid())) if first else ZERO


class _Sweep:
    """One pass upwards for the values and each node's derivatives by its arguments, and one down for a gradient."""

    def __init__(self, graph: Graph, x: list[arb], nearness: float) -> None:
        self._graph, self._x, self._nearness = graph, x, nearness
        self._values: dict[Node, arb] = {}
        self._partials: dict[Node, Sequence[arb]] = {}
        self._creases: list[tuple[str, Form]] = []
        self._steep: list[int] = []
        self._added = {term for term, weight in summands(graph.root) if weight > 0}

    def slope(self) -> Slope:
        for node in self._graph.nodes:
            if node.op == "affine":
                value = sum([self._x[j] * a for j, a in node.data[0]], arb(node.data[1]))
            else:
                value, self._partials[node] = self._step(node, [self._values[arg] for arg in node.args])
            self._values[node] = _snapped(value)
        gradient = [ZERO] * len(self._x)
        for j, a in self._gradient({self._graph.root: _UNIT}):
            gradient[j] = a
        return Slope(gradient, self._creases, self._steep)

    def _step(self, node: Node, args: list[arb]) -> tuple[arb, Sequence[arb]]:
        op = node.op
        if op == "sum":
            return sum([u * weight for u, weight in zip(args, node.data, strict=True)], _NIL), node.data
        if op == "product":
            return self._product(node, args)
        if op == "pi":
            return arb.pi(), ()
        u = args[0]
        if op == "power":
            value, rate = self._power(node.args[0], u, args[1])
            return value, (rate, value * u.log() if u > 0 else _NIL)
        if op in ("abs", "min", "max"):
            return self._piecewise(node, args)
        function, idle = FUNCTIONS[op], [_NIL] * len(args)
        if not all(self._values[edge] > 0 for edge, need in node.needs() if need == "nonnegative"):
            self._hold(STEEP, node.args[0])
            end = min(function.within or (0,), key=lambda end: abs(float(u.mid()) - end))
            return arb(apply(op, [fmpq(end)])), idle
        value = function.value(u)
        return value, [function.derivative(u, value), *idle[1:]]

    def _product(self, node: Node, args: list[arb]) -> tuple[arb, list[arb]]:
        if args == [_NIL] and node in self._added and 0 < node.data[0] < 1 and node.args[0].variable is not None:
            self._steep.append(node.args[0].variable)
            return _NIL, [_NIL]
        powers = [
            (u, _UNIT) if p == 1 else self._power(base, u, p)
            for base, p, u in zip(node.args, node.data, args, strict=True)
        ]
        value, partials = _UNIT, []
        for factor, rate in powers:
            partials.append(value * rate)
            value *= factor
        after = _UNIT
        for k in reversed(range(len(powers))):
            partials[k] *= after
            after *= powers[k][0]
        return value, partials

    def _power(self, base: Node, u: arb, p: int | fmpq | arb) -> tuple[arb, arb]:
        if isinstance(p, int) or u > 0:
            return u**p, u ** (p - 1) * p
        if p < 1:
            self._hold(STEEP, base)
        elif base.op != "affine":  # The edge of an affine base is among the rows.
            self._hold(EDGE, base)
        return arb(int(p == 0)), arb(int(p == 1))

    def _piecewise(self, node: Node, args: list[arb]) -> tuple[arb, Sequence[arb]]:
        u, v = (args[0], _NIL) if node.op == "abs" else args
        lead = float(_snapped(u - v).mid())
        if abs(lead) <= self._nearness * max(1.0, abs(float(u.mid()))) and not node.constant:
            seeds = dict(zip(node.args, (_UNIT, -_UNIT), strict=False))
            self._creases.append((KINK, self._gradient(seeds)))
        if node.op == "abs":
            return abs(u), (-_UNIT if lead < 0 else _UNIT,)
        return (u, (_UNIT, _NIL)) if (lead <= 0) == (node.op == "min") else (v, (_NIL, _UNIT))

    def _hold(self, reason: str, node: Node) -> None:
        """Keep all that the node depends on fixed: its own gradient may vanish, as under the root of a norm."""
        self._creases += [(reason, leaf.data[0]) for leaf in below([node]) if leaf.op == "affine"]

    def _gradient(self, weights: dict[Node, arb]) -> Form:
        totals: dict[int, arb] = {}
        queue = [(-node.index, node) for node in weights]
        heapify(queue)
        while queue:
            node = heappop(queue)[1]
            if (weight := weights[node]).is_zero():
                continue
            if node.op == "affine":
                for j, a in node.data[0]:
                    totals[j] = totals.get(j, _NIL) + weight * a
            else:
                for arg, rate in zip(node.args, self._partials[node], strict=True):
                    if arg not in weights:
                        heappush(queue, (-arg.index, arg))
                    weights[arg] = weights.get(arg, _NIL) + weight * rate
        return [(j, a) for j, total in totals.items() if (a := _middle(total))]
