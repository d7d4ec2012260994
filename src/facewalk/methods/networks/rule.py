"""Branch on the ranges of the arcs' flows. A node is the whole flows without a cycle within its ranges.

Its bound is the best of its parent's, that of the chords, and that by destination. Work is counted in
multiplications, roughly.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence

import numpy as np

from facewalk.base.numbers import Vector, nearest
from facewalk.kernels.networks.arcs import Arcs
from facewalk.kernels.networks.ascent import Ascent
from facewalk.kernels.networks.flows import Flows
from facewalk.kernels.networks.lagrangian import Lagrangian
from facewalk.kernels.networks.points import Points
from facewalk.linear.float_region import Floats, near
from facewalk.linear.verified import down, up
from facewalk.methods.networks.costs import Cost
from facewalk.methods.networks.network import Network
from facewalk.tree.local.face_point import repaired
from facewalk.tree.loop import Expansion, TreeNode
from facewalk.tree.task import Task

_WORK_PER_TURN = 4e7
_BYTES_OF_PRICES = 50_000_000
T = dict(lo=0.02, hi=0.2, green=1.1, red=10, shrink=0.7, yellow=1.0, top=2.0, steps=50, gain=0.1, rootgain=0.03, over=0.0, pace=0.1, log=0, rootslow=3,slow=0,every=1)


class NetworkRule:
    def __init__(self, task: Task, network: Network, costs: Sequence[Cost], constant: float) -> None:
        self.task, self.network, self._constant = task, network, constant
        tails, heads = [arc.tail for arc in network.arcs], [arc.head for arc in network.arcs]
        self._arcs = arcs = Arcs(tails, heads, network.demands, costs)
        arcs.set_ranges(network.low + network.high)
        first = [0, *np.cumsum(network.serves.sum(axis=1)).tolist()]
        served = np.nonzero(network.serves)[1].astype(np.intc).tobytes()
        self._points = Points(arcs)
        self._ascent = Ascent(arcs, Lagrangian(arcs, network.source, network.sinks, first, served), self._points)
        self._ascent.tune([T[k] for k in "lo hi green red shrink yellow top".split()] + [0, 0, 0])
        self._type = np.min_scalar_type(max(network.high)).newbyteorder("<")
        self.root = TreeNode(-math.inf, self._packed())
        # The prices that open nodes start from. One that has none here starts from the last.
        self._prices: dict[bytes, bytes] = {}
        self._unfinished: bytes | None = None
        self._offered, self._rounds, self._is_first = math.inf, 0, True
        self._typical = -network.demands[network.source] / len(network.sinks)
        self._slow, self._gap, self._searches = 0, math.inf, 0
        self._bound, self._floor = -math.inf, math.inf

    def expand(self, node: TreeNode) -> Expansion:
        arcs, before = self._arcs, self._arcs.work
        arcs.set_ranges(np.frombuffer(node.data, self._type).astype(float))
        is_new, self._unfinished = node.data != self._unfinished, None
        self._bound, self._floor = node.bound, math.inf
        prices = self._prices.pop(node.data, None)
        try:
            if self._tighten(self._ascent.by_chords) and is_new:
                self._start(prices)
            is_finished = self._bound == math.inf or self._climb(before + _WORK_PER_TURN)
        finally:
            self._offer()
        if self._bound == math.inf:
            return Expansion((), self._floor, is_new, arcs.work - before)
        if is_finished:
            parts, self._is_first = self._parts(node), False
        else:
            self._unfinished = self._packed()
            parts = [self._unfinished]
        prices = self._ascent.prices()
        self._prices.update(dict.fromkeys(parts, prices))
        while len(self._prices) * len(prices) > _BYTES_OF_PRICES:
            del self._prices[next(iter(self._prices))]
        floor = self._floor if parts else min(self._floor, self._bound)
        return Expansion([TreeNode(self._bound, part) for part in parts], floor, is_new, arcs.work - before)

    @property
    def _cutoff(self) -> float:
        """The best flow counts before it has been checked. Any cutoff is safe, since it goes into the floor."""
        record, value = self.task.record, self._points.value + self._constant
        is_new = self._points.value < self._offered
        return min(record.cutoff, value - 0.9 * record.gap * max(1.0, abs(value))) if is_new else record.cutoff

    def _tighten(self, prove: Callable[[float], float]) -> bool:
        """Raise the bound, and drop the flows that reach the cutoff. Whether any are left."""
        cutoff = self._cutoff
        self._floor, limit = min(self._floor, cutoff), up(cutoff - self._constant)
        proved = prove(limit)
        self._bound = math.inf if proved >= limit else max(self._bound, down(proved + self._constant))
        return self._bound < math.inf

    def _start(self, prices: bytes | None) -> None:
        ascent = self._ascent
        ascent.start(prices or (None if self._is_first else ascent.prices()))
        ascent.pace = T["pace"]
        self._slow, self._gap = 0, math.inf
        if self._is_first:
            ascent.search(self._typical)

    def _climb(self, stop: float) -> bool:
        """Whether the bound has stopped rising before the work has reached the stop."""
        ascent, constant = self._ascent, self._constant
        while self._slow <= (T["rootslow"] if self._is_first else T["slow"]):
            if self._arcs.work > stop:
                return False
            self.task.budget.check()
            target = min(self._points.value, self.task.record.upper - constant)
            enough = target - 0.5 * (target + constant - self._cutoff)
            ascent.climb(target + T["over"] * abs(target), enough, int(T["steps"]), _WORK_PER_TURN)
            self._rounds += 1
            if ascent.value < enough and (self._is_first or self._rounds % T["every"] == 0):
                self._searches += 1
                ascent.search(self._typical * (0.5, 0.1, 1.0, 0.25)[self._searches % 4])
            if not self._tighten(ascent.by_destinations):
                return True
            if T["log"]:
                r = np.frombuffer(self._arcs.ranges()).reshape(2, -1)
                print(self._rounds, ascent.value, self._points.value, ascent.pace, (r[0] < r[1]).sum())
            before, self._gap = self._gap, self._cutoff - constant - ascent.value
            self._slow += not 0 < self._gap < (1 - (T["rootgain"] if self._is_first else T["gain"])) * before
        self._tighten(ascent.by_chords)
        return True

    def _parts(self, node: TreeNode) -> list[bytes]:
        """None if the chords are exact, and only rounding keeps the node open."""
        branches = self._ascent.branches(False) or self._ascent.branches(True)
        if not branches:
            return [] if self._packed() == node.data else [self._packed()]
        _, a, low, high = max(branches)
        split = self._ascent.split(a, low, high)
        lower, upper = (np.frombuffer(self._arcs.ranges()).astype(self._type).reshape(2, -1) for _ in range(2))
        lower[1, a], upper[0, a] = split - 1, split
        return [lower.tobytes(), upper.tobytes()]

    def _packed(self) -> bytes:
        return np.frombuffer(self._arcs.ranges()).astype(self._type).tobytes()

    def _offer(self) -> None:
        task, value = self.task, self._points.value
        if value < self._offered and value + self._constant < task.record.upper:
            x: Vector | None = self.network.point(self._points.flow())
            if x is not None and not task.system.contains(x):
                x = repaired(task.floats, near(x))
            if x is not None:
                task.record.offer(x, exact=not self.network.is_rounded)
        self._offered = value
