"""Prove that f is above the cutoff outside a box.

Give each unbounded coordinate a weight w. Far away, some coordinate k is ±τ^-w(k) and the others are s * τ^-w, with
|s| <= 1 and a small τ > 0. Then f - cutoff = τ^-p * g(s, τ), where g can be enclosed down to τ = 0. It is enough to
show g >= 0 on each of these bounded charts.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from flint import fmpq

from facewalk.base.numbers import ONE, ZERO, from_binary, nearest
from facewalk.kernels.intervals.regionboxes import RegionBoxes
from facewalk.linear.chart import Chart
from facewalk.linear.forms import AffineMap, Interval, bounds_box
from facewalk.linear.system import Row, System
from facewalk.model.algebra import Algebra
from facewalk.model.graph import Domain, Graph, Node, below
from facewalk.tree.taping import CompiledGraph
from facewalk.tree.task import Task

# (p, g) for τ^-p * g.
_Scaled: TypeAlias = tuple[fmpq, Node]
_Range: TypeAlias = tuple[fmpq | None, fmpq | None]

_RADII = (2**3, 2**7, 2**14, 2**30, 2**60)
_STEPS = 4000
_LOG_ORDER = fmpq(1, 16)


class Confinement:
    """``ranges`` are those of the chart's coordinates on the region."""

    def __init__(self, task: Task, graph: Graph, chart: Chart, ranges: Sequence[_Range]) -> None:
        self.task, self.graph, self.chart, self.ranges = task, graph, chart, ranges
        # Distant points at which f seemed to be below the cutoff.
        self.suspects: list[list[float]] = []

    def box(self, cutoff: float) -> list[Interval] | None:
        """Ranges of the variables outside which f is at least the cutoff, if some can be proved."""
        for weights in self._weights():
            radii = []
            for lead, sign in self._charts():
                radii.append(self._radius(weights, lead, sign, from_binary(cutoff)))
                if radii[-1] is None:
                    break
            else:
                radius = self._past_ends(max(filter(None, radii), default=1), weights)
                return self._reach([fmpq(radius) ** weight for weight in weights])
        return None

    def _past_ends(self, radius: int, weights: list[int]) -> int:
        """No chart is led by a side that has an end, so beyond the radius such a side must never be the largest."""
        for weight, (low, high) in zip(weights, self.ranges, strict=True):
            while weight and radius**weight < max(-(low or ZERO), high or ZERO):
                radius *= 2
        return radius

    def _charts(self) -> Iterator[tuple[int, int]]:
        for lead, ends in enumerate(self.ranges):
            yield from ((lead, sign) for sign, end in zip((-1, 1), ends, strict=True) if end is None)

    def _weights(self) -> list[list[int]]:
        """Equal weights, then those that give the highest power of each coordinate the same order."""
        equal = [int(None in ends) for ends in self.ranges]
        orders = []
        for k, weight in enumerate(equal):
            alone = _FarChart(self, [weight * (j == k) for j in range(len(equal))], k, 1)
            orders.append(max(1, int(alone.scaled(self.graph.root)[0].ceil())) if weight else 1)
        common = math.lcm(*orders)
        balanced = [weight * common // order for weight, order in zip(equal, orders, strict=True)]
        return [equal, balanced] if balanced != equal and max(balanced) <= 12 else [equal]

    def _radius(self, weights: list[int], lead: int, sign: int, cutoff: fmpq) -> int | None:
        far = _FarChart(self, weights, lead, sign)
        excess = far.scaled(self.task.algebra.add([(self.graph.root, ONE), (self.task.algebra.constant(cutoff), -ONE)]))
        system, guards = far.region()
        tape = CompiledGraph(Graph(excess[1], system.size, Domain(guards))).tape()
        rows = AffineMap.of_columns(system).rounded()
        boxes = RegionBoxes(tape, rows, rows)
        for radius in _RADII:
            stack, steps, point = [(-math.inf, [*bounds_box(system)[:-1], 1 / radius])], 0, None
            while stack and steps < _STEPS and point is None:
                self.task.budget.check()
                bound, box = stack.pop()
                left, stuck, _, point, taken = boxes.dive(box, bound, 0.0, 0.0, 200)
                stack += left + stuck
                steps += _STEPS if stuck else taken
            if point is not None:
                self.suspects.append(far.variables_at(point))
            elif not stack:
                return radius
        return None

    def _reach(self, radii: list[fmpq]) -> list[Interval]:
        lower = [-r if low is None else low for r, (low, _) in zip(radii, self.ranges, strict=True)]
        upper = [r if high is None else high for r, (_, high) in zip(radii, self.ranges, strict=True)]
        # A coordinate with one finite end lies between it and the radius, whichever is the lower.
        inner = Algebra(list(map(min, lower, upper)), list(map(max, lower, upper)))
        rows = zip(self.chart.basis.tolist(), self.chart.origin, strict=True)
        ends = [inner.span(inner.affine(dict(enumerate(row)), shift)) for row, shift in rows]
        box = bounds_box(System(tuple(low for low, _ in ends), tuple(high for _, high in ends), ()))
        return list(zip(box[::2], box[1::2], strict=True))


class _FarChart:
    """The variables s, one for each coordinate, and then τ."""

    def __init__(self, owner: Confinement, weights: list[int], lead: int, sign: int) -> None:
        self.owner, self.weights = owner, weights
        ranges = [
            (-ONE if low is None or low < 0 else ZERO, ONE if high is None or high > 0 else ZERO)
            if weight
            else (low, high)
            for weight, (low, high) in zip(weights, owner.ranges, strict=True)
        ]
        ranges[lead] = fmpq(sign), fmpq(sign)
        self.lower, self.upper = (*(low for low, _ in ranges), ZERO), (*(high for _, high in ranges), ONE)
        self.algebra = Algebra(self.lower, self.upper)
        self.tau = self.algebra.variable(len(weights))
        self.s = [self.algebra.variable(j) for j in range(len(weights))]
        self.s[lead] = self.algebra.constant(fmpq(sign))
        self.basis = owner.chart.basis.tolist()
        # Nodes that are a factor times the exponential of something that grows.
        self.exponentials: dict[Node, tuple[Node, _Scaled]] = {}

    def variables_at(self, point: list[float]) -> list[float]:
        tau = max(point[-1], 1e-20)
        y = [s / tau**weight for s, weight in zip(point, self.weights, strict=False)]
        rows = zip(self.basis, self.owner.chart.origin, strict=True)
        return [nearest(shift) + sum(nearest(a) * b for a, b in zip(row, y, strict=True)) for row, shift in rows]

    def region(self) -> tuple[System, tuple[Node, ...]]:
        """The rows that stay linear, and guards that are defined only where the others hold."""
        system, rows, guards = self.owner.task.system, [], []
        for side, limit in enumerate(system.limits):
            if limit is None:
                continue
            self.owner.task.budget.check()
            terms, sign = system.terms(side >> 1), -1 if side & 1 else 1
            order, slack = self._form([(j, sign * a) for j, a in terms], -sign * limit)
            if slack.op == "affine":
                rows.append(Row(slack.data[0], -slack.data[1], None))
            elif order and len(terms) > 1:
                guards.append(self.algebra.multiply([(slack, fmpq(1, 2))]))
        return System(self.lower, self.upper, tuple(rows)), tuple(guards)

    def scaled(self, root: Node) -> _Scaled:
        values: dict[Node, _Scaled] = {}
        for node in below([root]):
            self.owner.task.budget.check()
            values[node] = self._of(node, [values[arg] for arg in node.args])
        return values[root]

    def _of(self, node: Node, args: list[_Scaled]) -> _Scaled:
        algebra = self.algebra
        if node.op == "affine":
            return self._form(*node.data)
        if node.op == "sum":
            return self._add(list(zip(args, node.data, strict=True)))
        if node.op == "product":
            factors = list(zip(args, node.data, strict=True))
            order = sum([p * k for (p, _), k in factors], ZERO)
            for place, ((_, g), k) in enumerate(factors):
                if g in self.exponentials and k == 1:
                    factor, exponent = self.exponentials[g]
                    others = [(g, k) for (_, g), k in factors[:place] + factors[place + 1 :]]
                    return ZERO, self._exponential(algebra.multiply([*others, (factor, 1)]), exponent, order)
            return order, algebra.multiply([(g, k) for (_, g), k in factors])
        if node.op == "exp" and args[0][0] > 0:
            return ZERO, self._exponential(algebra.constant(ONE), args[0], ZERO)
        if node.op in ("abs", "min", "max"):
            order = max(p for p, _ in args)
            return order, algebra.function(node.op, *(self._at_order(arg, order) for arg in args))
        if node.op == "log" and args[0][0]:
            p, g = args[0]
            whole = algebra.add([(algebra.function("log", g), ONE), (algebra.function("log", self.tau), -p)])
            return _LOG_ORDER, self._at_order((ZERO, whole), _LOG_ORDER)
        if node.op == "xlogx":
            # Where g is 0 both terms are 0, as they should be.
            p, g = args[0]
            stretch = algebra.multiply([(g, 1), (algebra.function("log", self.tau), 1)])
            return p, algebra.add([(algebra.function("xlogx", g), ONE), (stretch, -p)])
        plain = [self._at_order(arg, ZERO) for arg in args]
        return ZERO, algebra.power(*plain) if node.op == "power" else algebra.function(node.op, *plain)

    def _form(self, terms: Sequence[tuple[int, fmpq]], constant: fmpq) -> _Scaled:
        shift = constant + sum([a * self.owner.chart.origin[j] for j, a in terms], ZERO)
        slopes = [sum([a * self.basis[j][k] for j, a in terms], ZERO) for k in range(len(self.s))]
        parts = [((fmpq(w), s), a) for w, s, a in zip(self.weights, self.s, slopes, strict=True) if a]
        return self._add([*parts, ((ZERO, self.algebra.constant(shift)), ONE)])

    def _add(self, parts: list[tuple[_Scaled, fmpq]]) -> _Scaled:
        order = max((p for (p, g), _ in parts if g.rational != 0), default=ZERO)
        return order, self.algebra.add([(self._at_order(part, order), weight) for part, weight in parts])

    def _at_order(self, value: _Scaled, order: fmpq) -> Node:
        """The g that goes with this order."""
        p, g = value
        if p != order and g in self.exponentials:
            return self._exponential(*self.exponentials[g], p - order)
        return g if p == order else self.algebra.multiply([(g, 1), (self.tau, order - p)])

    def _exponential(self, factor: Node, exponent: _Scaled, order: fmpq) -> Node:
        """factor * exp(exponent) * τ^-order, with the power inside the exponential, which outweighs it."""
        algebra, (p, g) = self.algebra, exponent
        shift = algebra.multiply([(self.tau, p), (algebra.function("log", self.tau), 1)])
        inner = algebra.add([(g, ONE), (shift, -order)])
        node = algebra.multiply([(factor, 1), (algebra.function("exp", self._at_order((p, inner), ZERO)), 1)])
        self.exponentials[node] = factor, (p, inner)
        return node
