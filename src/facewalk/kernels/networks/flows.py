"""The cheapest flow at linear rates, by successive shortest paths from the last flow and potentials.

The potentials only propose. The flows are whole numbers, so a balance is exact, and so is the cut that shows there
to be no flow: a set of nodes with an excess, none with a shortage, and no room on any arc out of it.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.interval import least, most
from cython.cimports.facewalk.kernels.memory import doubles, floats, load, zeros
from cython.cimports.facewalk.kernels.networks.arcs import Arcs
from cython.cimports.facewalk.kernels.networks.flows import Label, Labels
from cython.cimports.libc.math import INFINITY, fabs


class Flows:
    def __init__(self, arcs: Arcs):
        self.memory: list[Any] = []
        self.arcs, self.waiting = arcs, 0
        self.rate = cython.cast(cython.p_double, zeros(self.memory, arcs.count, 8))
        self.flow = cython.cast(cython.p_double, zeros(self.memory, arcs.count, 8))
        self.potential = cython.cast(cython.p_double, zeros(self.memory, arcs.nodes, 8))
        self.excess = cython.cast(cython.p_double, zeros(self.memory, arcs.nodes, 8))
        self.distance = cython.cast(cython.p_double, zeros(self.memory, arcs.nodes, 8))
        self.arrival = cython.cast(cython.p_int, zeros(self.memory, arcs.nodes, cython.sizeof(cython.int)))
        self.is_settled = cython.cast(cython.p_char, zeros(self.memory, arcs.nodes, 1))
        self.heap = cython.cast(Labels, zeros(self.memory, 2 * arcs.count + 2, cython.sizeof(Label)))

    def cheapest(self, low: Any, high: Any, rates: Any = None) -> list[float] | None:
        """Within these ranges, at the slopes of the chords unless rates are given."""
        owner: list[Any] = []
        count = self.arcs.count
        start, end = doubles(owner, low, count), doubles(owner, high, count)
        for a in range(count):
            self.rate[a] = self.arcs.slope(a, start[a], end[a])
        if rates is not None:
            load(self.rate, rates, count)
        return floats(self.flow, count) if self.solve(start, end) else None

    def solve(self, low: cython.p_const_double, high: cython.p_const_double) -> cython.bint:
        """Whether there is a flow within the ranges."""
        arcs = self.arcs
        flow, potential, excess = self.flow, self.potential, self.excess
        shift = potential[0]
        for i in range(arcs.nodes):
            excess[i], potential[i] = -arcs.demand[i], potential[i] - shift
        for a in range(arcs.count):
            reduced = self.rate[a] + potential[arcs.tail[a]] - potential[arcs.head[a]]
            if fabs(reduced) > 1e-11 * fabs(self.rate[a]):
                flow[a] = low[a] if reduced > 0 else high[a]
            flow[a] = least(most(flow[a], low[a]), high[a])
            excess[arcs.tail[a]] -= flow[a]
            excess[arcs.head[a]] += flow[a]
        for start in range(arcs.nodes):
            while excess[start] > 0:
                end = self.nearest_shortage(start, low, high)
                if end < 0:
                    return False
                amount, i = least(excess[start], -excess[end]), end
                while i != start:
                    a = self.arrival[i] >> 1
                    amount = least(amount, flow[a] - low[a] if self.arrival[i] & 1 else high[a] - flow[a])
                    i = self.before(i)
                i = end
                while i != start:
                    flow[self.arrival[i] >> 1] += -amount if self.arrival[i] & 1 else amount
                    i = self.before(i)
                excess[start] -= amount
                excess[end] += amount
        return True

    def nearest_shortage(
        self, start: cython.int, low: cython.p_const_double, high: cython.p_const_double
    ) -> cython.int:
        """Dijkstra's method, which also moves the potentials. -1 if no shortage can be reached."""
        arcs = self.arcs
        potential = self.potential
        self.begin(start)
        i = self.settle()
        while i >= 0 and self.excess[i] >= 0:
            for e in range(arcs.first[i], arcs.first[i + 1]):
                end = arcs.incident[e]
                a: cython.int = end >> 1
                if self.flow[a] > low[a] if end & 1 else self.flow[a] < high[a]:
                    other = arcs.tail[a] if end & 1 else arcs.head[a]
                    reduced = (-self.rate[a] if end & 1 else self.rate[a]) + potential[i] - potential[other]
                    # Finite even if a rate is not, so that every node with room is reached.
                    self.reach(other, self.distance[i] + least(most(reduced, 0), 1e200), end)
            arcs.work += 6 * (arcs.first[i + 1] - arcs.first[i]) + 20
            i = self.settle()
        for j in range(arcs.nodes if i >= 0 else 0):
            if self.is_settled[j]:
                potential[j] += self.distance[j] - self.distance[i]
        return i

    def begin(self, start: cython.int) -> cython.void:
        for i in range(self.arcs.nodes):
            self.distance[i], self.is_settled[i] = INFINITY, False
        self.arcs.work += self.arcs.nodes
        self.waiting = 0
        self.reach(start, 0, -1)

    def reach(self, node: cython.int, distance: cython.double, arrival: cython.int) -> cython.void:
        if self.is_settled[node] or not distance < self.distance[node]:
            return
        self.distance[node], self.arrival[node] = distance, arrival
        self.waiting += 1
        heap, place = self.heap, self.waiting
        while place > 1 and heap[place >> 1].distance > distance:
            heap[place] = heap[place >> 1]
            place >>= 1
        heap[place].distance, heap[place].node = distance, node

    def settle(self) -> cython.int:
        """The nearest node that has not been settled, or -1."""
        heap = self.heap
        while self.waiting:
            node, last = heap[1].node, heap[self.waiting]
            self.waiting -= 1
            child: cython.int = 2
            place: cython.int = 1
            while child <= self.waiting:
                child += child < self.waiting and heap[child + 1].distance < heap[child].distance
                if heap[child].distance >= last.distance:
                    break
                heap[place] = heap[child]
                place, child = child, 2 * child
            heap[place] = last
            if not self.is_settled[node]:
                self.is_settled[node] = True
                return node
        return -1

    def before(self, node: cython.int) -> cython.int:
        end = self.arrival[node]
        return self.arcs.head[end >> 1] if end & 1 else self.arcs.tail[end >> 1]
