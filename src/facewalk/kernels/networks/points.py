"""Local search for a cheap flow: follow the slopes of the costs, and send an arc's flow round another way."""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.interval import least, most
from cython.cimports.facewalk.kernels.memory import doubles, floats, zeros
from cython.cimports.facewalk.kernels.networks.arcs import Arcs
from cython.cimports.facewalk.kernels.networks.flows import Flows
from cython.cimports.libc.math import INFINITY, ceil, fabs, floor
from cython.cimports.libc.string import memcpy

_MOST_WORK = cython.declare(cython.double, 3e7)


class Points:
    def __init__(self, arcs: Arcs):
        """It keeps to the ranges that the arcs have now."""
        self.memory: list[Any] = []
        self.arcs, self.flows, self.value = arcs, Flows(arcs), INFINITY
        self.low = doubles(self.memory, arcs.ranges(), 2 * arcs.count)
        self.high = self.low + arcs.count
        self.best = cython.cast(cython.p_double, zeros(self.memory, arcs.count, 8))

    def flow(self) -> list[float]:
        """The best one, whose cost is about ``value``."""
        return floats(self.best, self.arcs.count)

    def keep(self, flow: cython.p_const_double) -> cython.double:
        value: cython.double = 0
        for a in range(self.arcs.count):
            value += self.arcs.cost(a, flow[a])
        if value < self.value:
            self.value = value
            memcpy(self.best, flow, 8 * self.arcs.count)
        return value

    def descend(self, start: cython.p_const_double, width: cython.double) -> cython.void:
        """From flows that need not balance. The first rates are those of chords so far to either side."""
        arcs, flows = self.arcs, self.flows
        stop = arcs.work + _MOST_WORK
        for a in range(arcs.count):
            y = least(most(start[a], self.low[a]), self.high[a])
            flows.rate[a] = arcs.slope(a, most(floor(y - width), self.low[a]), least(ceil(y + width), self.high[a]))
        if not flows.solve(self.low, self.high):
            return
        is_better: cython.bint = True
        while is_better and arcs.work < stop:
            is_better = False
            for a in range(arcs.count):
                if flows.flow[a] > self.low[a] and arcs.work < stop:
                    is_better |= self.reroute(a, flows.flow[a] - self.low[a])
        self.keep(flows.flow)

    def reroute(self, a: cython.int, amount: cython.double) -> cython.bint:
        """Take so much off the arc, if a path from its tail to its head carries it for less."""
        arcs, flows = self.arcs, self.flows
        saving = -self.change(2 * a + 1, amount)
        start, goal = arcs.tail[a], arcs.head[a]
        # From the head backwards, since the arcs that save by carrying less are mostly those that lead to the tail.
        flows.begin(goal)
        i = flows.settle()
        while i >= 0 and i != start:
            for e in range(arcs.first[i], arcs.first[i + 1]):
                end = arcs.incident[e]
                other = arcs.tail[end >> 1] if end & 1 else arcs.head[end >> 1]
                if end >> 1 != a and not flows.is_settled[other]:
                    flows.reach(other, flows.distance[i] + self.change(end ^ 1, amount), end)
            arcs.work += 12 * (arcs.first[i + 1] - arcs.first[i]) + 20
            i = flows.settle()
        if i < 0 or not flows.distance[i] < saving - 1e-9 * fabs(saving) - 1e-12 * fabs(least(self.value, 1e12)):
            return False
        flows.flow[a] -= amount
        while i != goal:
            flows.flow[flows.arrival[i] >> 1] += amount if flows.arrival[i] & 1 else -amount
            i = flows.before(i)
        return True

    def change(self, end: cython.int, amount: cython.double) -> cython.double:
        """What it costs to send so much more along the arc end // 2, or back along it if ``end`` is odd."""
        a: cython.int = end >> 1
        y = self.flows.flow[a]
        moved = y - amount if end & 1 else y + amount
        return self.arcs.cost(a, moved) - self.arcs.cost(a, y) if self.low[a] <= moved <= self.high[a] else INFINITY
