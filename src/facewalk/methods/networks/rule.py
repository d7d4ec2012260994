"""Branch on the ranges of the arcs' flows. A node is the whole flows without a cycle that are within its ranges.

Some such flow costs no more than any feasible point, so the least bound over the nodes holds on the whole region. A
node's bound is the best of its parent's, that of the chords, and that by destination. Work is counted in
multiplications, roughly.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from facewalk.base.numbers import ZERO, Vector
from facewalk.kernels.networks.arcs import Arcs
from facewalk.kernels.networks.ascent import Ascent
from facewalk.kernels.networks.flows import Flows
from facewalk.kernels.networks.growth import Growth
from facewalk.kernels.networks.lagrangian import Lagrangian
from facewalk.kernels.networks.points import Points
from facewalk.linear.float_region import Floats, near
from facewalk.linear.verified import down, up
from facewalk.methods.networks.costs import Cost
from facewalk.methods.networks.network import Network
from facewalk.tree.local.face_point import repaired
from facewalk.tree.loop import Expansion, Stalled, TreeNode
from facewalk.tree.task import Task

# About a thirtieth of a second.
_WORK_PER_TURN = 3e7
_STEPS_PER_ROUND = 40
_MOST_PAYMENTS = 100
# A round is slow if it leaves more than this share of the gap. After so many slow ones, the node is divided.
_AT_ROOT, _ELSEWHERE = (0.97, 2), (0.9, 1)
_NODES_PER_SEARCH = 16
_MOST_STUCK = 20
_BYTES_OF_PRICES = 50_000_000


class NetworkRule:
    def __init__(self, task: Task, network: Network, costs: Sequence[Cost], constant: float) -> None:
        self.task, self.network, self._constant = task, network, constant
        tails, heads = [arc.tail for arc in network.arcs], [arc.head for arc in network.arcs]
        self._arcs = arcs = Arcs(tails, heads, network.demands, costs)
        arcs.set_ranges(network.low + network.high)
        counts, served = network.serves.sum(axis=1).tolist(), np.nonzero(network.serves)[1].astype(np.intc).tobytes()
        lagrangian = Lagrangian(arcs, network.source, network.sinks, [0, *itertools.accumulate(counts)], served)
        self._lagrangian, self._points = lagrangian, Points(arcs)
        self._ascent = Ascent(arcs, lagrangian, self._points)
        # Unless a curved arc serves several destinations, the chords are as good a bound.
        self._is_shared = any(cost.term is not None and count > 1 for cost, count in zip(costs, counts, strict=True))
        self._type = np.min_scalar_type(max(network.high)).newbyteorder("<")
        self.root = TreeNode(-math.inf, self._packed())
        typical = -network.demands[network.source] / len(network.sinks)
        self._widths = itertools.cycle([typical * share for share in (1, 0.1, 0.5, 0.25)])
        # The prices that open nodes start from. One that has none here starts from the last.
        self._prices: dict[bytes, bytes] = {}
        self._offered, self._divided, self._stuck = math.inf, 0, 0
        # Of the node in hand, which can take several turns.
        self._unfinished: bytes | None = None
        self._steps = _STEPS_PER_ROUND
        self._bound, self._floor, self._gap, self._slow = -math.inf, math.inf, math.inf, 0

    def expand(self, node: TreeNode) -> Expansion:
        if self._stuck > _MOST_STUCK:
            raise Stalled
        arcs, before, prices = self._arcs, self._arcs.work, self._prices.pop(node.data, None)
        arcs.set_ranges(self._unpacked(node).ravel())
        is_new, self._unfinished = node.data != self._unfinished, None
        self._bound, self._floor = node.bound, math.inf
        try:
            if self._tighten(self._ascent.by_chords) and is_new:
                self._start(prices)
            is_finished = self._bound == math.inf or not self._is_shared or self._climb(before + _WORK_PER_TURN)
            if is_finished and self._bound < math.inf:
                self._tighten(self._ascent.by_chords)
        finally:
            self._offer()
        if not is_finished:
            self._unfinished = self._packed()
        parts = [self._unfinished] if self._unfinished else self._parts(node) if self._bound < math.inf else []
        if parts and self._is_shared:
            self._prices.update(dict.fromkeys(parts, prices := self._ascent.prices()))
            while len(self._prices) * len(prices) > _BYTES_OF_PRICES:
                del self._prices[next(iter(self._prices))]
        self._stuck += not parts and self._bound < self._cutoff
        floor = self._floor if parts else min(self._floor, self._bound)
        return Expansion([TreeNode(self._bound, part) for part in parts], floor, int(is_new), arcs.work - before)

    def ranges(self, node: TreeNode) -> Floats:
        box = near(self.network.origins).repeat(2).reshape(-1, 2)
        for arc, ends in zip(self.network.arcs, self._unpacked(node).T, strict=True):
            if arc.variable is not None:
                box[arc.variable] += np.sort(ends * near([arc.step]))
        return box

    def holds(self, node: TreeNode, x: Vector) -> bool:
        """Whether the node has the flow that stands for x: one rounded at no extra cost, and rid of its cycles."""
        network, ends = self.network, []
        for arc, low in zip(network.arcs, network.low, strict=True):
            if arc.variable is None:
                ends.append((low, 2**50 if arc.room is None else int(arc.room.ceil())))
            else:
                y = max(ZERO, (x[arc.variable] - network.origins[arc.variable]) / arc.step)
                ends.append((int(y.floor()), int(y.ceil())))
        whole = Flows(self._arcs).cheapest(*zip(*ends, strict=True))
        flow, (least, most) = Flows(self._arcs).cheapest(network.low, whole, [1] * len(ends)), self._unpacked(node)
        return bool(np.all((least <= flow) & (flow <= most)))

    @property
    def _cutoff(self) -> float:
        """The best flow counts before it has been checked. Any cutoff is safe, since it goes into the floor."""
        record, value = self.task.record, self._points.value + self._constant
        is_new = -math.inf < self._points.value < self._offered
        return min(record.cutoff, value - 0.9 * record.gap * max(1.0, abs(value))) if is_new else record.cutoff

    def _tighten(self, prove: Callable[[float], float]) -> bool:
        """Raise the bound, and drop the flows that reach the cutoff. Whether any are left."""
        cutoff = self._cutoff
        self._floor, limit = min(self._floor, cutoff), up(cutoff - self._constant)
        proved = prove(limit)
        self._bound = math.inf if proved >= limit else max(self._bound, down(proved + self._constant))
        return self._bound < math.inf

    def _start(self, prices: bytes | None) -> None:
        ascent, self._slow, self._gap = self._ascent, 0, math.inf
        self._steps = _STEPS_PER_ROUND
        if not self._divided or (not self._is_shared and self._divided % _NODES_PER_SEARCH == 1):
            ascent.search(next(self._widths))
            self._offer()
        if self._is_shared:
            ascent.start(prices or (ascent.prices() if self._divided else self._first_prices()))

    def _first_prices(self) -> bytes:
        """The destinations' payments rise in steps, from a small share of the best cost."""
        growth, waiting = Growth(self._arcs, self._lagrangian), list(range(len(self.network.sinks)))
        payment = 0.15 * abs(self._points.value) / len(waiting)
        for _ in range(_MOST_PAYMENTS):
            waiting, growing, payment = [], waiting, 1.1 * payment
            for k in growing:
                self.task.budget.check()
                waiting += [] if growth.grow(k, payment) else [k]
        return growth.prices()

    def _climb(self, stop: float) -> bool:
        """Whether the bound by destination has stopped rising before the work has reached the stop."""
        ascent, constant = self._ascent, self._constant
        share, patience = _ELSEWHERE if self._divided else _AT_ROOT
        while self._slow < patience:
            if self._arcs.work > stop:
                return False
            self.task.budget.check()
            target = min(self._points.value, self.task.record.upper - constant)
            enough = (target + self._cutoff - constant) / 2
            self._steps = ascent.climb(target, enough, self._steps, _WORK_PER_TURN)
            if self._steps:
                continue
            self._steps = _STEPS_PER_ROUND
            if ascent.value < enough:
                ascent.search(next(self._widths))
            self.task.budget.check()
            if not self._tighten(ascent.by_destinations):
                break
            before, self._gap = self._gap, self._cutoff - constant - ascent.value
            self._slow += not 0 < self._gap < share * before
        return True

    def _parts(self, node: TreeNode) -> list[bytes]:
        """There are none if the chords are exact, and only rounding keeps the node open."""
        self._divided += 1
        branches = (self._is_shared and self._ascent.branches(False)) or self._ascent.branches(True)
        if not branches:
            return [] if self._packed() == node.data else [self._packed()]
        _, a, low, high = max(branches)
        split = self._ascent.split(a, low, high)
        lower, upper = (np.frombuffer(self._arcs.ranges()).astype(self._type).reshape(2, -1) for _ in range(2))
        lower[1, a], upper[0, a] = split - 1, split
        return [lower.tobytes(), upper.tobytes()]

    def _packed(self) -> bytes:
        return np.frombuffer(self._arcs.ranges()).astype(self._type).tobytes()

    def _unpacked(self, node: TreeNode) -> Floats:
        return np.frombuffer(node.data, self._type).astype(float).reshape(2, -1)

    def _offer(self) -> None:
        task, value = self.task, self._points.value
        if value < self._offered and value + self._constant < task.record.upper:
            x = self.network.point(self._points.flow())
            if (feasible := x if task.system.contains(x) else repaired(task.floats, near(x))) is not None:
                task.record.offer(feasible, exact=not self.network.is_rounded)
        self._offered = value
