"""The arcs of a network: their ends, their costs, and the ranges of their flows in the node that is being bounded."""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.code import Shape
from cython.cimports.facewalk.kernels.intervals.interval import down, iv, iv_scale, least, most, mul_down
from cython.cimports.facewalk.kernels.intervals.tape import Tape
from cython.cimports.facewalk.kernels.memory import doubles, integers, load, packed, zeros
from cython.cimports.facewalk.kernels.networks.arcs import Cost, Costs, Known, Table
from cython.cimports.libc.math import INFINITY, floor


class Arcs:
    def __init__(self, tails: Any, heads: Any, demands: Any, costs: Any):
        """A cost is (tape or None, step, rate, weight, base, ceiling), with intervals as pairs."""
        self.memory: list[Any] = []
        self.tapes = [cost[0] for cost in costs]
        self.count, self.nodes, self.work = len(tails), len(demands), 0.0
        self.tail, self.head = integers(self.memory, tails), integers(self.memory, heads)
        self.demand = doubles(self.memory, demands, self.nodes)
        self.low = cython.cast(cython.p_double, zeros(self.memory, 2 * self.count, 8))
        self.high = self.low + self.count
        # At each node, 2a stands for an arc that leaves and 2a + 1 for one that enters.
        around: list[Any] = [[] for _ in demands]
        self.costs = cython.cast(Costs, zeros(self.memory, self.count, cython.sizeof(Cost)))
        for a in range(self.count):
            around[self.tail[a]].append(2 * a)
            around[self.head[a]].append(2 * a + 1)
            cost = self.costs + a
            tape, step, rate, weight, cost.base, cost.ceiling = costs[a]
            cost.step, cost.rate = iv(step[0], step[1]), iv(rate[0], rate[1])
            cost.weight, cost.is_curved = iv(weight[0], weight[1]), tape is not None
        self.incident = integers(self.memory, [end for ends in around for end in ends])
        self.first = cython.cast(cython.p_int, zeros(self.memory, self.nodes + 1, cython.sizeof(cython.int)))
        for i in range(self.nodes):
            self.first[i + 1] = self.first[i] + len(around[i])
        self.width = 256
        self.known = cython.cast(Table, zeros(self.memory, self.count * self.width, cython.sizeof(Known)))

    def set_ranges(self, ends: Any) -> None:
        """All the lower ends, and then all the upper ones."""
        load(self.low, ends, 2 * self.count)

    def ranges(self) -> bytes:
        return packed(self.low, 16 * self.count)

    def cost(self, a: cython.int, y: cython.double) -> cython.double:
        """A lower bound of the cost of a whole flow. No flow costs nothing, as the empty table says."""
        key = cython.cast(cython.longlong, y)
        entry = self.known + a * self.width + ((key ^ (key >> 8) ^ (key >> 19)) & (self.width - 1))
        if entry.flow != y:
            entry.flow, entry.cost = y, self.evaluate(a, y)
        return entry.cost

    def evaluate(self, a: cython.int, y: cython.double) -> cython.double:
        cost = self.costs + a
        if y == 0:
            return 0.0
        total = mul_down(cost.rate.lo, y)
        if cost.is_curved:
            tape: Tape = self.tapes[a]
            x = iv_scale(cost.step, y)
            self.work += 20 * tape.code.size
            if tape.evaluate(cython.address(x)) == Shape.UNDEFINED:
                return -INFINITY
            total = down(total + iv_scale(cost.weight, down(tape.value[tape.code.root].lo - cost.base)).lo)
        return least(total, cost.ceiling)

    def slope(self, a: cython.int, start: cython.double, end: cython.double) -> cython.double:
        """About that of the chord."""
        if not self.costs[a].is_curved or start >= end:
            return self.costs[a].rate.lo
        return (self.cost(a, end) - self.cost(a, start)) / (end - start)

    def bend(self, a: cython.int, start: cython.double, end: cython.double) -> cython.double:
        """A whole flow above ``start``, and up to ``end``, at which the cost is about farthest above its chord."""
        chord = self.slope(a, start, end)
        left, right = start + 1, end
        while left < right:
            middle = floor(0.5 * (left + right))
            if self.slope(a, middle, middle + most(1, floor(1e-6 * middle))) > chord:
                left = middle + 1
            else:
                right = middle
        return left

    def propagate(self) -> cython.bint:
        """Narrow the ranges by the balance at each node, exactly. False if one can't be met."""
        low, high = self.low, self.high
        for _ in range(8):
            is_narrower: cython.bint = False
            for i in range(self.nodes):
                # How far the net inflow can rise above the demand, and how far it can fall below.
                above, below = -self.demand[i], self.demand[i]
                for e in range(self.first[i], self.first[i + 1]):
                    a: cython.int = self.incident[e] >> 1
                    above += high[a] if self.incident[e] & 1 else -low[a]
                    below -= low[a] if self.incident[e] & 1 else -high[a]
                if above < 0 or below < 0:
                    return False
                for e in range(self.first[i], self.first[i + 1]):
                    a = self.incident[e] >> 1
                    fall, rise = (above, below) if self.incident[e] & 1 else (below, above)
                    if high[a] - low[a] > least(fall, rise):
                        low[a], high[a] = most(low[a], high[a] - fall), least(high[a], low[a] + rise)
                        is_narrower = True
            self.work += 8 * self.count
            if not is_narrower:
                break
        return True
