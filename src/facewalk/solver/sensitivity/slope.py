"""The gradient of an objective at a point, in floats.

Where a part has a kink or an infinite slope, f is still smooth along the set on which that part's argument keeps its
value. The gradient is then known up to multiples of that set's normals, which are listed as *creases*.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from typing import TypeAlias

from flint import fmpq_mat

from facewalk.base.numbers import Vector, nearest
from facewalk.model.classify import Objective
from facewalk.model.graph import Graph, Node, below, summands
from facewalk.model.quadratic import Quadratic, Ratio

Form: TypeAlias = list[tuple[int, float]]

KINK, STEEP, EDGE = "a kink", "an infinite slope", "an edge of its domain"
# A sum that is this small beside its terms is a rounding error.
NOISE = 1e-13


@dataclass(frozen=True)
class Slope:
    """Each crease comes with what f has there. ``walls`` are variables from whose value f rises infinitely steeply."""

    gradient: list[float]
    creases: Sequence[tuple[str, Form]] = ()
    walls: Sequence[int] = ()


def slope_at(objective: Objective, exact: Vector, x: list[float], nearness: float) -> Slope:
    """A kink within ``nearness`` counts as reached. Beyond floats it raises ``ArithmeticError`` or ``ValueError``."""
    if isinstance(objective, Quadratic):
        if "hessian" in vars(objective) and 20 * len(objective.products) > max(len(x) ** 2, 400):
            curved = (objective.hessian * fmpq_mat(len(x), 1, list(exact))).entries()
            return Slope([nearest(a + b) for a, b in zip(objective.linear, curved, strict=True)])
        return Slope(_of_quadratic(objective, x))
    if isinstance(objective, Ratio):
        return Slope(_of_ratio(objective, x))
    return _Sweep(objective, x, nearness).slope()


def _of_quadratic(objective: Quadratic, x: list[float]) -> list[float]:
    gradient = [nearest(a) if a else 0.0 for a in objective.linear]
    if not objective.products:
        return gradient
    sizes = list(map(abs, gradient))
    for (i, j), exact in objective.products.items():
        if x[i] or x[j]:
            a = nearest(exact)
            first, second = a * x[j], a * x[i]
            gradient[i] += first
            gradient[j] += second
            sizes[i] += abs(first)
            sizes[j] += abs(second)
    return cleaned(gradient, sizes)


def _of_ratio(ratio: Ratio, x: list[float]) -> list[float]:
    top, bottom = (list(map(nearest, part.linear)) for part in (ratio.numerator, ratio.denominator))
    height = math.fsum([nearest(ratio.denominator.constant), *map(float.__mul__, bottom, x)])
    value = math.fsum([nearest(ratio.numerator.constant), *map(float.__mul__, top, x)]) / height
    gradient = [(a - value * b) / height for a, b in zip(top, bottom, strict=True)]
    return cleaned(gradient, [abs(a / height) for a in top])


def cleaned(sums: list[float], sizes: list[float]) -> list[float]:
    return [0.0 if abs(a) < NOISE * size else a for a, size in zip(sums, sizes, strict=True)]


class _Sweep:
    """One pass upwards for the values and each node's derivatives by its arguments, and one down for a gradient."""

    def __init__(self, graph: Graph, x: list[float], nearness: float) -> None:
        self._graph, self._x, self._nearness = graph, x, nearness
        self._values: dict[Node, float] = {}
        self._partials: dict[Node, Sequence[float]] = {}
        self._forms: dict[Node, Form] = {}
        self._creases: list[tuple[str, Form]] = []
        self._walls: list[int] = []
        self._added = {term for term, weight in summands(graph.root) if weight > 0}

    def slope(self) -> Slope:
        for node in self._graph.nodes:
            if node.op == "affine":
                self._values[node] = self._affine(node)
            else:
                self._values[node], self._partials[node] = self._step(node, [self._values[arg] for arg in node.args])
        gradient = [0.0] * len(self._x)
        for j, a in self._gradient({self._graph.root: 1.0}):
            gradient[j] = a
        return Slope(gradient, self._creases, self._walls)

    def _affine(self, node: Node) -> float:
        form = self._forms[node] = [(j, nearest(a)) for j, a in node.data[0]]
        return _total([nearest(node.data[1]), *[a * self._x[j] for j, a in form]])

    def _step(self, node: Node, args: list[float]) -> tuple[float, Sequence[float]]:
        op = node.op
        if op == "sum":
            weights = list(map(nearest, node.data))
            return _total(list(map(float.__mul__, weights, args))), weights
        if op == "product":
            return self._product(node, args)
        if op == "pi":
            return math.pi, ()
        u = args[0]
        if op == "power":
            value, rate = self._power(node.args[0], u, args[1], whole=False)
            return value, (rate, value * math.log(u) if u > 0 else 0.0)
        if op in ("abs", "min", "max"):
            return self._piecewise(node, args)
        if op == "xlogx":
            if u > 0:
                return u * math.log(u), (math.log(u) + 1,)
            self._hold(STEEP, node.args[0])
            return 0.0, (0.0,)
        value = getattr(math, op)(u)
        return value, (_derivative(op, u, value),)

    def _product(self, node: Node, args: list[float]) -> tuple[float, list[float]]:
        if args == [0.0] and node in self._added and 0 < node.data[0] < 1 and node.args[0].variable is not None:
            self._walls.append(node.args[0].variable)
            return 0.0, [0.0]
        powers = [
            (u, 1.0) if p == 1 else self._power(base, u, float(p), isinstance(p, int))
            for base, p, u in zip(node.args, node.data, args, strict=True)
        ]
        value, partials = 1.0, []
        for factor, rate in powers:
            partials.append(value * rate)
            value *= factor
        after = 1.0
        for k in reversed(range(len(powers))):
            partials[k] *= after
            after *= powers[k][0]
        return value, partials

    def _power(self, base: Node, u: float, p: float, whole: bool) -> tuple[float, float]:
        if whole or u > 0:
            return u**p, p * u ** (p - 1)
        if p < 1:
            self._hold(STEEP, base)
        elif base.op != "affine":  # The edge of an affine base is among the rows.
            self._hold(EDGE, base)
        return 0.0**p, float(p == 1)

    def _piecewise(self, node: Node, args: list[float]) -> tuple[float, Sequence[float]]:
        u, v = (args[0], 0.0) if node.op == "abs" else args
        if abs(u - v) <= self._nearness * max(1.0, abs(u)) and not node.constant:
            seeds = dict(zip(node.args, (1.0, -1.0), strict=False))
            self._creases.append((KINK, self._gradient(seeds)))
        if node.op == "abs":
            return abs(u), (math.copysign(1.0, u),)
        return (u, (1.0, 0.0)) if (u <= v) == (node.op == "min") else (v, (0.0, 1.0))

    def _hold(self, reason: str, node: Node) -> None:
        """Keep all that the node depends on fixed: its own gradient may vanish, as under the root of a norm."""
        self._creases += [(reason, self._forms[leaf]) for leaf in below([node]) if leaf.op == "affine"]

    def _gradient(self, weights: dict[Node, float]) -> Form:
        terms: dict[int, list[float]] = {}
        queue = [(-node.index, node) for node in weights]
        heapify(queue)
        while queue:
            node = heappop(queue)[1]
            if not (weight := weights[node]):
                continue
            if node.op == "affine":
                for j, a in self._forms[node]:
                    terms.setdefault(j, []).append(weight * a)
            else:
                for arg, rate in zip(node.args, self._partials[node], strict=True):
                    if arg not in weights:
                        heappush(queue, (-arg.index, arg))
                    weights[arg] = weights.get(arg, 0.0) + weight * rate
        return [(j, a) for j, parts in terms.items() if (a := _total(parts))]


def _derivative(op: str, u: float, value: float) -> float:
    match op:
        case "exp":
            return value
        case "log":
            return 1 / u
        case "sin":
            return math.cos(u)
        case "cos":
            return -math.sin(u)
        case "tan":
            return 1 + value * value
        case "tanh":
            return 1 - value * value
    return 1 / (1 + u * u)


def _total(terms: list[float]) -> float:
    total = sum(terms)
    return 0.0 if abs(total) < NOISE * max(map(abs, terms)) else total
