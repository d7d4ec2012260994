"""The bound by destination. It holds for every whole flow without a cycle that is within the arcs' ranges.

Such a flow is a sum of simple paths from the source, so it is a sum of one flow for each destination, which is nowhere
more than that demand. Give each destination a price at each node. The cost is then what the destinations pay from the
source to their own nodes, plus each arc's cost less what they pay along it. They pay the most for a flow y if those
with the highest prices go first. That payment is a broken line in y and the cost is concave, so the difference is least
at a corner of the line or an end of the range.

``prices`` has a row for each node. If they are *shared* it has one price for all, which gives the bound by chords.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.interval import down, least, most, mul_down, mul_up, up
from cython.cimports.facewalk.kernels.memory import integers, zeros
from cython.cimports.facewalk.kernels.networks.arcs import Arcs
from cython.cimports.facewalk.kernels.networks.lagrangian import Offer, Offers
from cython.cimports.libc.math import INFINITY, fabs, floor
from cython.cimports.libc.string import memset

# More offers than this are worth Shell's sort, and worth leaving out of a proof.
_LONG = cython.declare(cython.int, 64)


class Lagrangian:
    def __init__(self, arcs: Arcs, source: cython.int, sinks: Any, first: Any, served: bytes):
        """From ``first[a]`` on, ``served`` has as C ints the destinations whose paths may use the arc a."""
        self.memory: list[Any] = [owned := bytearray(served + b"\0")]
        self.arcs, self.source, self.count = arcs, source, len(sinks)
        self.sink, self.first = integers(self.memory, sinks), integers(self.memory, first)
        self.served = cython.cast(cython.p_int, cython.cast(cython.p_char, owned))
        self.amount = cython.cast(cython.p_double, zeros(self.memory, self.count, 8))
        for k in range(self.count):
            self.amount[k] = arcs.demand[self.sink[k]]
        self.chosen = cython.cast(cython.p_double, zeros(self.memory, 3 * arcs.count, 8))
        self.threshold, self.lowest = self.chosen + arcs.count, self.chosen + 2 * arcs.count
        self.corner = cython.cast(cython.p_double, zeros(self.memory, 2 * self.count + 4, 8))
        self.paid = self.corner + self.count + 2
        self.offers = cython.cast(Offers, zeros(self.memory, self.count + 1, cython.sizeof(Offer)))

    def prepare(self) -> cython.void:
        """For new ranges. A price below an arc's least slope draws no flow."""
        arcs = self.arcs
        for a in range(arcs.count):
            high = arcs.high[a]
            slope = arcs.slope(a, most(0, high - 1 - floor(1e-4 * high)), high)
            self.threshold[a] = slope if fabs(slope) < INFINITY else -INFINITY

    def estimate(self, prices: cython.p_const_double, imbalance: cython.p_double) -> cython.double:
        """About the bound. It leaves the arcs' ``chosen`` flows, and each node's shortage as a share of each demand."""
        arcs, count, offers = self.arcs, self.count, self.offers
        total: cython.double = 0
        memset(imbalance, 0, 8 * count * arcs.nodes)
        for k in range(count):
            total += self.amount[k] * (prices[self.sink[k] * count + k] - prices[self.source * count + k])
            imbalance[self.sink[k] * count + k], imbalance[self.source * count + k] = 1, -1
        for a in range(arcs.count):
            low, high = arcs.low[a], arcs.high[a]
            self.chosen[a] = 0
            if high == 0:
                continue
            size = self.rank(a, prices, self.threshold[a], False)
            y: cython.double = 0
            for i in range(size if low > 0 else 0):
                y += offers[i].amount
            if y < low:
                size = self.rank(a, prices, -INFINITY, False)
            paid: cython.double = 0
            best: cython.double = 0 if low == 0 else INFINITY
            y, chosen = 0, low
            for i in range(size):
                price, end = offers[i].price, least(y + offers[i].amount, high)
                if y < low <= end:
                    best = arcs.cost(a, low) - paid - price * (low - y)
                paid += price * (end - y)
                y = end
                if y > low:
                    value = arcs.cost(a, y) - paid
                    if value < best:
                        best, chosen = value, y
                if y == high:
                    break
            total += best
            self.chosen[a] = chosen
            for i in range(size):
                if chosen <= 0:
                    break
                share = 1 if chosen >= offers[i].amount else chosen / offers[i].amount
                imbalance[arcs.head[a] * count + offers[i].destination] -= share
                imbalance[arcs.tail[a] * count + offers[i].destination] += share
                chosen -= offers[i].amount
        return total

    def rank(
        self, a: cython.int, prices: cython.p_const_double, threshold: cython.double, is_proof: cython.bint
    ) -> cython.int:
        """Sort the offers above the threshold, the highest first, and count them. The order is kept for next time.

        A proof rounds the prices up, and takes the other offers as one at the threshold. Higher prices are safe.
        """
        offers, served = self.offers, self.served + self.first[a]
        at_head, at_tail = prices + self.arcs.head[a] * self.count, prices + self.arcs.tail[a] * self.count
        count: cython.int = self.first[a + 1] - self.first[a]
        size: cython.int = 0
        for i in range(count):
            k = served[i]
            price = up(at_head[k] - at_tail[k]) if is_proof else at_head[k] - at_tail[k]
            if price > threshold:
                served[i] = served[size]
                offers[size].price, offers[size].amount, offers[size].destination = price, self.amount[k], k
                size += 1
        gap: cython.int = size // 5 if size > _LONG else 1
        while gap > 0:
            for i in range(gap, size):
                offer, place = offers[i], i
                while place >= gap and offers[place - gap].price < offer.price:
                    offers[place] = offers[place - gap]
                    place -= gap
                offers[place] = offer
            self.arcs.work += 12 * size
            gap = (gap // 3) | 1 if gap > 1 else 0
        for i in range(size):
            served[i] = offers[i].destination
        self.arcs.work += 20 + 2 * count
        if is_proof and size < count:
            offers[size].price, offers[size].amount = threshold, self.arcs.high[a]
            size += 1
        return size

    def corners(self, a: cython.int, prices: cython.p_const_double, is_shared: cython.bint) -> cython.int:
        """The number of pieces of the payment up to the arc's highest flow, with their starts rounded up."""
        arcs, offers = self.arcs, self.offers
        size: cython.int = 1
        if is_shared:
            offers[0].price, offers[0].amount = up(prices[arcs.head[a]] - prices[arcs.tail[a]]), arcs.high[a]
        else:
            is_long: cython.bint = self.first[a + 1] - self.first[a] > _LONG and arcs.low[a] == 0
            size = self.rank(a, prices, self.threshold[a] if is_long else -INFINITY, True)
        self.corner[0] = self.paid[0] = 0
        for i in range(size):
            self.corner[i + 1] = least(self.corner[i] + offers[i].amount, arcs.high[a])
            self.paid[i + 1] = up(self.paid[i] + mul_up(offers[i].price, offers[i].amount))
            if self.corner[i + 1] == arcs.high[a]:
                return i + 1
        return size

    def net(self, a: cython.int, piece: cython.int, y: cython.double) -> cython.double:
        """A lower bound of the cost less the payment, for a flow on this piece."""
        paid = up(self.paid[piece] + mul_up(self.offers[piece].price, y - self.corner[piece]))
        value = down(self.arcs.cost(a, y) - paid)
        return value if fabs(value) < 1e200 else -INFINITY

    def prove(self, prices: cython.p_const_double, is_shared: cython.bint) -> cython.double:
        """The bound, rounded down. No arc's range may go beyond the demands that it serves."""
        arcs, count = self.arcs, self.count
        width: cython.int = 1 if is_shared else count
        total: cython.double = 0
        for i in range(arcs.nodes * width):
            if not fabs(prices[i]) < 1e150:
                return -INFINITY
        for k in range(count):
            column = prices + (0 if is_shared else k)
            rise = down(column[self.sink[k] * width] - column[self.source * width])
            total = down(total + mul_down(self.amount[k], rise))
        for a in range(arcs.count):
            low, lowest = arcs.low[a], 0.0
            if arcs.high[a] > 0:
                lowest = INFINITY
                for i in range(self.corners(a, prices, is_shared)):
                    if self.corner[i] <= low <= self.corner[i + 1]:
                        lowest = least(lowest, self.net(a, i, low))
                    if low < self.corner[i + 1]:
                        lowest = least(lowest, self.net(a, i, self.corner[i + 1]))
            self.lowest[a] = lowest
            total = down(total + lowest)
        return total

    def narrow(self, prices: cython.p_const_double, is_shared: cython.bint, room: cython.double) -> cython.bint:
        """After ``prove``, cut from the ranges' ends the flows that add at least ``room``. False if none is left."""
        arcs, corner = self.arcs, self.corner
        for a in range(arcs.count):
            low, high = arcs.low[a], arcs.high[a]
            if low == high:
                continue
            size, ceiling = self.corners(a, prices, is_shared), up(self.lowest[a] + room)
            for i in range(size - 1, -1, -1):
                if corner[i] <= high and low <= high:
                    if self.net(a, i, high) < ceiling:
                        break
                    high = self.last_above(a, i, high, most(corner[i], low), ceiling) - 1
                    if high >= corner[i]:
                        break
            for i in range(size):
                if low <= corner[i + 1] and low <= high:
                    if self.net(a, i, low) < ceiling:
                        break
                    low = self.last_above(a, i, low, least(corner[i + 1], high), ceiling) + 1
                    if low <= corner[i + 1]:
                        break
            if low > high:
                return False
            arcs.low[a], arcs.high[a] = low, high
        return True

    def last_above(
        self, a: cython.int, piece: cython.int, bad: cython.double, good: cython.double, ceiling: cython.double
    ) -> cython.double:
        """A flow towards ``good`` that reaches the ceiling, as ``bad`` does. By concavity, so do all between them."""
        if self.net(a, piece, good) >= ceiling:
            return good
        for step in range(12):
            if fabs(bad - good) <= 1:
                break
            middle = floor(0.5 * (bad + good)) if step else good + (1 if bad > good else -1)
            if self.net(a, piece, middle) >= ceiling:
                bad = middle
            else:
                good = middle
        return bad
