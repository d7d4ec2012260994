"""Search along the one nonlinear variable of a fit, in ball arithmetic.

With b and v projected off the constant columns, the least sum of squares at t is b . b - (b . v)^2 / v . v, or b . b
where v is 0 or the amplitude may not have the sign that it needs. Every constraint but that sign and the range of t is
left out, so this bounds f on the whole region, wherever f is defined. Where the others matter, the gap stays open.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np
from flint import arb, arb_poly, ctx, fmpq, fmpq_mat

from facewalk.base.numbers import ONE, ZERO, Vector, enclose, from_binary, nearest
from facewalk.linear.float_region import Floats
from facewalk.linear.forms import between
from facewalk.methods.projection.columns import Model, Projection, column
from facewalk.methods.projection.fit import Fit
from facewalk.model.graph import Graph
from facewalk.tree.loop import Expansion, Stalled, TreeNode
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.search import Search
from facewalk.tree.task import Task

_BITS = 400
_MOST_NODES = 3000
_FARTHEST = 1e40
# A point whose terms are so much larger than its residuals would be of no use to anyone who computes in doubles.
_MOST_CANCELLATION = 10**9


class ProjectionRule:
    """A node is an interval of t. It goes once f is shown to be at least the cutoff on it, or within the gap of the
    least value that the relaxed problem has been seen to take."""

    def __init__(self, task: Task, graph: Graph) -> None:
        self.task, system = task, task.system
        self.fit = fit = Fit.of(graph.root, system)
        self._projection = Projection(fit)
        with ctx.workprec(_BITS):
            self._column = column(fit, self._projection)
        low, high = between(system.lower[fit.amplitude], system.upper[fit.amplitude])
        self._sign = (low >= 0) - (high <= 0)
        low, high = between(system.lower[fit.shape], system.upper[fit.shape])
        if fit.scale:
            low, high = 0.0 if low >= 0 else -math.inf, 0.0 if high <= 0 else math.inf
        self.root = TreeNode(enclose(fit.level)[0], (low, high))
        self._lowest = math.inf

    def expand(self, node: TreeNode) -> Expansion:
        record, (low, high) = self.task.record, node.data
        if not math.isfinite(middle := _dividing_point(low, high)):
            raise Stalled
        with ctx.workprec(_BITS):
            self._visit(from_binary(middle))
            lowest = min(self._lowest, enclose(self.fit.level + self._projection.total)[0])
            level = min(record.cutoff, lowest - record.gap * max(1.0, abs(lowest)) / 2)
            if level <= node.bound:
                return Expansion((), node.bound, work=1)
            if (model := self._column.model(low, high)) and self._is_above(model, from_binary(level)):
                return Expansion((), level, work=1)
        if not low < middle < high or abs(middle) > _FARTHEST:
            raise Stalled
        return Expansion([TreeNode(node.bound, (low, middle)), TreeNode(node.bound, (middle, high))], work=1)

    def ranges(self, node: TreeNode) -> Floats:
        system = self.task.system
        box = np.array([between(*ends) for ends in zip(system.lower, system.upper, strict=True)])
        if not self.fit.scale:
            box[self.fit.shape] = node.data
        return box

    def holds(self, node: TreeNode, x: Vector) -> bool:
        scale = self.fit.scale
        t = nearest(x[self.fit.shape] * (x[scale[0]] ** scale[1] if scale else ONE))
        return bool(node.data[0] <= t <= node.data[1])

    def _is_above(self, model: Model, level: fmpq) -> bool:
        """The level is below b . b by some room, and (b . v)^2 <= room v . v is what has to be shown.

        For v within e of z, b . v is within |b| e of b . z, and v . v is at least z . z - 2 |z| e."""
        total = self._projection.total
        room, drift = arb(self.fit.level + total - level), arb(total).sqrt() * model.error
        if self._sign * model.sign and _least(model.along * (self._sign * model.sign)) >= drift:
            return True
        slack = 2 * room * _size(model.length).sqrt() * model.error + (2 * _size(model.along) + drift) * drift
        return bool(_least(model.length * room - model.along * model.along) > slack)

    def _visit(self, t: fmpq) -> None:
        """Note the relaxed value at t. If it is the best, offer the nearest doubles to its point."""
        fit, projection, system = self.fit, self._projection, self.task.system
        values = self._column.at(t)
        if not all(value.is_finite() and (value == 0 or 2.0**-_BITS < abs(value) < 2.0**_BITS) for value in values):
            return
        v = fmpq_mat(len(values), 1, [_middle(value) for value in values])
        image = list(zip(projection.weights, projection.of(v).entries(), projection.rest, strict=True))
        along, length = sum((w * z * b for w, z, b in image), ZERO), sum((w * z * z for w, z, _ in image), ZERO)
        amplitude = -along / length if length and along * self._sign <= 0 else ZERO
        squares = projection.total + amplitude * along
        self._lowest = min(self._lowest, value := nearest(fit.level + squares))
        size = sum((w * a * a for w, a in zip(fit.weights, v.entries(), strict=True)), ZERO) * amplitude**2
        if value >= self.task.record.upper or size > _MOST_CANCELLATION**2 * max(ONE, squares):
            return
        with suppress(OverflowError, ValueError):
            x = dict.fromkeys(range(system.size), ZERO) | {fit.shape: t, fit.amplitude: _double(amplitude)}
            rest = projection.solver * (v * x[fit.amplitude] + fmpq_mat(len(values), 1, fit.shifts))
            x |= {j: _double(-a) for j, a in zip(projection.variables, rest.entries(), strict=True)}
            x |= {fit.scale[0]: ONE} if fit.scale else {}
            if system.contains(point := tuple(x.values())):
                self.task.record.offer(point, exact=False)


def search_projected(task: Task, graph: Graph) -> bool:
    """Whether the gap is closed. Raises ``Unsuited`` unless the objective is such a fit."""
    rule = ProjectionRule(task, graph)
    meaning = repr((rule.fit.shape, rule.fit.scale)).encode()
    Search(RuleSpec("variable projection", task, ProjectionRule, (graph,), lambda: meaning), rule, [rule.root]).run(
        _MOST_NODES
    )
    return task.record.is_done


def _dividing_point(low: float, high: float) -> float:
    """0 first. Then sizes are halved before widths are."""
    if low < 0 < high:
        return 0.0
    if high <= 0 and low < 0:
        return -_dividing_point(-high, -low)
    if high == math.inf:
        return max(1.0, 4 * low)
    return math.sqrt(low) * math.sqrt(high) if 0 < 4 * low < high else low / 2 + high / 2


def _size(polynomial: arb_poly, first: int = 0) -> arb:
    return sum((c.abs_upper() for c in polynomial.coeffs()[first:]), arb(0))


def _least(polynomial: arb_poly) -> arb:
    """Below a polynomial on [-1, 1]. Terms beyond the quadratic one are at most their sizes times u^2."""
    slope, curve = polynomial[1].abs_upper(), (polynomial[2] - _size(polynomial, 3)).lower()
    return polynomial[0] - (slope * slope / (4 * curve) if 2 * curve > slope else slope - curve)


def _middle(value: arb) -> fmpq:
    mantissa, exponent = value.mid().man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


def _double(number: fmpq) -> fmpq:
    return from_binary(nearest(number))
