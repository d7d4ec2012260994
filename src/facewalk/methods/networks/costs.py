"""The arcs' costs: each is concave over all the room on its arc, is 0 at no flow, and never falls if on a cycle.

With the constant, they add up to no more than the objective. So taking a cycle out of a flow doesn't raise their sum,
and since the data are whole, that sum is least at a whole flow without a cycle.

A concave cost that is cut off at its value at the end of the room never falls, and nor does one that is bounded below
on an arc with endless room. Terms are written in the offsets from the origins, so that a far origin loses no digits.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ZERO, enclose, from_binary
from facewalk.kernels.intervals.code import Shape
from facewalk.kernels.intervals.tape import Tape
from facewalk.linear.float_region import FloatRegion
from facewalk.linear.forms import Interval
from facewalk.linear.system import System
from facewalk.linear.verified import down
from facewalk.methods.networks.network import Arc, Network
from facewalk.model.algebra import Algebra
from facewalk.model.arithmetic import Undecided, Undefined
from facewalk.model.evaluate import evaluate
from facewalk.model.graph import Domain, Graph, Node
from facewalk.tree.record import ends
from facewalk.tree.structure.curvature import Curvature
from facewalk.tree.structure.enclosures import Enclosures
from facewalk.tree.structure.terms import Terms, separated
from facewalk.tree.task import Task

_LARGEST = 10**60
_Bounds = list[fmpq | None]


class Cost(NamedTuple):
    """Of the flow y: weight * (term(step * y) - base) + rate * y, or the ceiling if that is less."""

    term: Tape | None = None
    step: Interval = (0.0, 0.0)
    rate: Interval = (0.0, 0.0)
    weight: Interval = (1.0, 1.0)
    base: float = 0.0
    ceiling: float = math.inf


def plain_terms(task: Task, graph: Graph) -> Terms:
    """One for each variable. Raises ``Unsuited`` if there are none, or if a glance shows the first to be convex."""
    terms = separated(graph, task.algebra)
    if terms.products or terms.long_forms or not terms.curved:
        raise Unsuited
    form = next(iter(terms.curved))
    low, high = (bounds[form.data[0][0][0]] for bounds in (task.system.lower, task.system.upper))
    inside = (high or ZERO) - 1 if low is None else low + 1 if high is None else (3 * low + high) / 4
    shape, (curvature, _) = terms.tape(form)[0].enclose(enclose(inside), 2)
    if shape == Shape.DEFINED and curvature > 0:
        raise Unsuited
    return terms


def origins_of(system: System, terms: Terms) -> list[fmpq]:
    """Where each variable's cost is likely to be least: at a bound, or at 0. Any choice is safe."""
    origins = []
    negated = {j for node in terms.graph.nodes if node.op == "affine" for j, a in node.data[0] if a < 0}
    for j, (low, high) in enumerate(zip(system.lower, system.upper, strict=True)):
        places = [end for end in (low, high) if end is not None]
        parts = terms.curved.get(terms.algebra.variable(j))
        if (low is None or low < 0) and (high is None or high > 0):
            places.append(ZERO)
        elif low == 0 and j not in negated:
            places = [low]
        origins.append(places[0] if len(places) == 1 else min(places, key=lambda x: _value(terms, j, parts, x)))
    return origins


def _value(terms: Terms, j: int, parts: list[tuple[Node, fmpq]] | None, x: fmpq) -> float:
    linear = terms.linear.get(j, ZERO) * x
    try:
        return ends(evaluate(Graph(terms.algebra.add(parts), j + 1), (x,) * (j + 1)) + linear if parts else linear)[0]
    except (Undefined, Undecided):
        raise Unsuited from None


def costs_of(task: Task, terms: Terms, network: Network) -> tuple[list[Cost], float]:
    """The costs and the constant. Raises ``Unsuited`` if they can't be shown to be as required."""
    origins = network.origins
    lower, upper = _Bounds([ZERO] * len(origins)), _Bounds([ZERO] * len(origins))
    for arc in network.arcs:
        if arc.variable is not None:
            (upper if arc.step > 0 else lower)[arc.variable] = None if arc.room is None else arc.step * arc.room
    if both := {j for j, low in enumerate(lower) if low != 0 != upper[j]}:
        above, below = ([ZERO if j in both else end for j, end in enumerate(side)] for side in (lower, upper))
        boxes = (above, upper), (lower, below)
        rising, falling = (_concave(task, _moved(terms, origins, *box), *box) for box in boxes)
    else:
        moved = _moved(terms, origins, lower, upper) if any(origins) else terms
        rising = falling = _concave(task, moved, lower, upper)
    try:
        constant = ends(evaluate(terms.graph, tuple(origins)))[0]
    except (Undefined, Undecided):
        raise Unsuited from None
    costs = []
    for arc, high, on_cycle in zip(network.arcs, network.high, network.on_cycle, strict=True):
        task.budget.check()
        cost = Cost() if arc.variable is None else _cost(rising if arc.step > 0 else falling, arc, high, on_cycle)
        if cost.ceiling < 0:
            # A concave cost is nowhere below the lesser of its ends.
            cost, constant = Cost(), down(constant + cost.ceiling)
        costs.append(cost)
    if not abs(constant) < _LARGEST:
        raise Unsuited
    return costs, constant


def _moved(terms: Terms, origins: Sequence[fmpq], lower: _Bounds, upper: _Bounds) -> Terms:
    """As functions of the offsets from the origins, in a box that may settle signs, such as those under ``abs``."""
    algebra, new = Algebra(lower, upper), dict[Node, Node]()
    for node in terms.graph.nodes:
        if node.op == "affine":
            form, shift = node.data
            new[node] = algebra.affine(dict(form), sum([a * origins[j] for j, a in form], shift))
        else:
            new[node] = algebra.rebuild(node, [new[arg] for arg in node.args])
    return separated(Graph(new[terms.graph.root], terms.graph.size, Domain(tuple(algebra.guards))), algebra)


def _concave(task: Task, terms: Terms, lower: _Bounds, upper: _Bounds) -> _Tapes:
    """The terms, once they are shown to be defined and concave on the whole box. The rows are not used."""
    box, graph = Algebra(lower, upper), terms.graph
    signs = {node: box.sign(node) for node in graph.nodes if node.op == "affine" and len(node.data[0]) == 1}
    graph = Graph(graph.root, graph.size, Domain((), {node: sign for node, sign in signs.items() if sign}))
    enclosures = Enclosures(graph, FloatRegion(System(tuple(lower), tuple(upper), ()), task.budget), False)
    if terms.products or terms.long_forms or not enclosures.is_defined:
        raise Unsuited
    if not Curvature(replace(task, algebra=terms.algebra), enclosures).has_curvature(-1):
        raise Unsuited
    return _Tapes(replace(terms, graph=graph))


class _Tapes:
    """One tape for all the terms that differ only in their variable and in a positive factor."""

    def __init__(self, terms: Terms) -> None:
        self.terms, self._tapes = terms, dict[Hashable, Tape]()
        self._shapes: dict[Node, int] = {}
        numbers: dict[Hashable, int] = {}
        for node in terms.graph.nodes:
            data = ([a for _, a in node.data[0]], node.data[1]) if node.op == "affine" else node.data
            key = node.op, str(data), terms.graph.domain.signs.get(node), *map(self._shapes.get, node.args)
            self._shapes[node] = numbers.setdefault(key, len(numbers))

    def of(self, form: Node) -> tuple[Tape, fmpq]:
        """The tape and the factor."""
        weight = abs(self.terms.curved[form][0][1])
        parts = [(node, a / weight) for node, a in self.terms.curved[form]]
        key = tuple([(self._shapes.get(node, node), str(a)) for node, a in parts])
        if key not in self._tapes:
            self._tapes[key] = replace(self.terms, curved={form: parts}).tape(form)[0]
        return self._tapes[key], weight


def _cost(tapes: _Tapes, arc: Arc, high: int, on_cycle: bool) -> Cost:
    assert arc.variable is not None
    terms = tapes.terms
    form, rate = terms.algebra.variable(arc.variable), terms.linear.get(arc.variable, ZERO) * arc.step
    if abs(rate) * (high + 1) > _LARGEST or (on_cycle and rate < 0 and form not in terms.curved):
        raise Unsuited
    if form not in terms.curved:
        return Cost(rate=enclose(rate))
    tape, weight = tapes.of(form)
    cost = Cost(tape, enclose(arc.step), enclose(rate), enclose(weight), tape.enclose((0.0, 0.0))[1][1])

    def least(y: fmpq) -> float:
        rise = down(tape.enclose(enclose(arc.step * y))[1][0] - cost.base)
        if not abs(rise) * max(1.0, cost.weight[1]) < _LARGEST:
            raise Unsuited
        return enclose(weight * from_binary(rise) + rate * y)[0]

    usual = least(fmpq(99 * high, 100))
    if not on_cycle:
        return cost
    if arc.room is None:
        if not _never_falls(tape, arc.step * (high + 1), arc.step, rate / weight):
            raise Unsuited
        return cost
    # A ceiling that cuts into the cost would leave the gap open.
    if (ceiling := least(arc.room)) < usual - 1e-9 * (abs(usual) + abs(cost.base) * cost.weight[1]):
        raise Unsuited
    return cost._replace(ceiling=ceiling)


def _never_falls(tape: Tape, start: fmpq, step: fmpq, rate: fmpq) -> bool:
    """Whether a concave term, with the rate, is bounded below from the start on in the direction of the step."""
    tail: Sequence[float] = (enclose(start)[0], math.inf) if step > 0 else (-math.inf, enclose(start)[1])
    if rate >= 0 and tape.enclose(tail)[1][0] > -math.inf:
        return True
    shape, slopes = tape.enclose(tail, 1)
    slope = slopes[step < 0]
    return shape == Shape.DEFINED and math.isfinite(slope) and bool(from_binary(slope) * step + rate >= 0)
