"""Propose first prices by dual ascent, as Wong did for Steiner trees. It takes no account of capacities.

Each destination grows a ball around its node, and pays the arcs in it all that the others leave of their costs, until
the ball reaches the source. A cost is taken to be the least of a few chords.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.interval import least, most
from cython.cimports.facewalk.kernels.memory import packed, zeros
from cython.cimports.facewalk.kernels.networks.arcs import Arcs
from cython.cimports.facewalk.kernels.networks.flows import Flows
from cython.cimports.facewalk.kernels.networks.growth import Line, Lines
from cython.cimports.facewalk.kernels.networks.lagrangian import Lagrangian
from cython.cimports.libc.math import INFINITY, ceil, pow

_LINES = cython.declare(cython.int, 8)


class Growth:
    def __init__(self, arcs: Arcs, lagrangian: Lagrangian):
        self.memory: list[Any] = []
        self.arcs, self.lagrangian, self.paths = arcs, lagrangian, Flows(arcs)
        self.lines = cython.cast(Lines, zeros(self.memory, arcs.count * _LINES, cython.sizeof(Line)))
        self.columns = cython.cast(cython.p_double, zeros(self.memory, arcs.nodes * lagrangian.count, 8))
        self.radius = cython.cast(cython.p_double, zeros(self.memory, lagrangian.count, 8))
        self.is_connected = cython.cast(cython.p_char, zeros(self.memory, lagrangian.count, 1))
        smallest = INFINITY
        for k in range(lagrangian.count):
            smallest = least(smallest, lagrangian.amount[k])
        for a in range(arcs.count):
            start: cython.double = 0
            high = arcs.high[a]
            for i in range(_LINES):
                end = least(high, most(start + 1, ceil(smallest * pow(high / smallest, i / (_LINES - 1.0)))))
                line = self.lines + a * _LINES + i
                if start < end or not i:
                    line.slope = arcs.slope(a, start, end)
                    line.left = arcs.cost(a, start) - line.slope * start
                else:
                    line[0] = self.lines[a * _LINES + i - 1]
                start = end

    def grow(self, k: cython.int, payment: cython.double) -> cython.bint:
        """Let a destination pay up to so much more. Whether its ball has reached the source."""
        arcs, paths, amount = self.arcs, self.paths, self.lagrangian.amount[k]
        if self.is_connected[k]:
            return True
        radius = self.radius[k] + payment / amount
        self.charge(k, -amount)
        paths.begin(self.lagrangian.sink[k])
        i = paths.settle()
        while i >= 0 and paths.distance[i] < radius and i != self.lagrangian.source:
            for e in range(arcs.first[i], arcs.first[i + 1]):
                a: cython.int = arcs.incident[e] >> 1
                if arcs.incident[e] & 1 and arcs.high[a] > 0 and not paths.is_settled[arcs.tail[a]]:
                    paths.reach(arcs.tail[a], paths.distance[i] + self.most_price(a, amount), 0)
            i = paths.settle()
        if i < 0 or paths.distance[i] < radius:
            self.is_connected[k], radius = True, paths.distance[i] if i >= 0 else radius
        self.radius[k] = radius
        for i in range(arcs.nodes):
            self.columns[k * arcs.nodes + i] = most(radius - paths.distance[i], 0)
        self.charge(k, amount)
        return self.is_connected[k]

    def prices(self) -> bytes:
        owner: list[Any] = []
        nodes, count = self.arcs.nodes, self.lagrangian.count
        prices = cython.cast(cython.p_double, zeros(owner, nodes * count, 8))
        for i in range(nodes):
            for k in range(count):
                prices[i * count + k] = self.columns[k * nodes + i]
        return packed(prices, 8 * nodes * count)

    def charge(self, k: cython.int, amount: cython.double) -> cython.void:
        arcs, column = self.arcs, self.columns + k * self.arcs.nodes
        for i in range(arcs.nodes):
            for e in range(arcs.first[i], arcs.first[i + 1] if column[i] > 0 else 0):
                a: cython.int = arcs.incident[e] >> 1
                price, lines = column[i] - column[arcs.tail[a]], self.lines + a * _LINES
                for j in range(_LINES if price > 0 else 0):
                    lines[j].left -= amount * most(price - lines[j].slope, 0)

    def most_price(self, a: cython.int, amount: cython.double) -> cython.double:
        lines, price = self.lines + a * _LINES, INFINITY
        for j in range(_LINES):
            price = least(price, amount * lines[j].slope + most(lines[j].left, 0))
        return most(price / amount, 0)
