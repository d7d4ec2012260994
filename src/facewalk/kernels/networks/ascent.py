"""The steps of bounding one node. The volume algorithm (Barahona and Anbil) proposes the prices by destination.

It steps from the best prices so far along a running mean of the imbalances. The same mean of the arcs' flows comes
close to a solution of the relaxation, which shows where to branch and where to look for a good flow.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.interval import least, most, up
from cython.cimports.facewalk.kernels.memory import load, packed, zeros
from cython.cimports.facewalk.kernels.networks.arcs import Arcs
from cython.cimports.facewalk.kernels.networks.ascent import Usage, Usages
from cython.cimports.facewalk.kernels.networks.flows import Flows
from cython.cimports.facewalk.kernels.networks.lagrangian import Lagrangian
from cython.cimports.facewalk.kernels.networks.points import Points
from cython.cimports.libc.math import INFINITY, floor

# The share of a new imbalance in the mean.
_LEAST_WEIGHT = cython.declare(cython.double, 0.01)
_MOST_WEIGHT = cython.declare(cython.double, 0.15)
# A step is this share of the one that would reach the target, and shrinks after so many have failed in a row.
_FIRST_PACE = cython.declare(cython.double, 0.06)
_PATIENCE = cython.declare(cython.int, 7)


class Ascent:
    def __init__(self, arcs: Arcs, lagrangian: Lagrangian, points: Points):
        self.memory: list[Any] = []
        self.arcs, self.lagrangian, self.points, self.flows = arcs, lagrangian, points, Flows(arcs)
        self.size, self.pace, self.value = arcs.nodes * lagrangian.count, _FIRST_PACE, -INFINITY
        self.centre = cython.cast(cython.p_double, zeros(self.memory, self.size, 8))
        self.trial = cython.cast(cython.p_double, zeros(self.memory, self.size, 8))
        self.direction = cython.cast(cython.p_double, zeros(self.memory, self.size, 8))
        self.imbalance = cython.cast(cython.p_double, zeros(self.memory, self.size, 8))
        self.mean = cython.cast(cython.p_double, zeros(self.memory, arcs.count, 8))
        self.usage = cython.cast(Usages, zeros(self.memory, arcs.count, cython.sizeof(Usage)))

    def by_chords(self, cutoff: cython.double) -> float:
        """The bound from the chords over the ranges, which it narrows to the flows that may be below the cutoff."""
        arcs, flows = self.arcs, self.flows
        if not arcs.propagate():
            return INFINITY
        for a in range(arcs.count):
            flows.rate[a] = arcs.slope(a, arcs.low[a], arcs.high[a])
        if not flows.solve(arcs.low, arcs.high):
            return INFINITY
        self.points.keep(flows.flow)
        return self.conclude(flows.potential, True, cutoff)

    def by_destinations(self, cutoff: cython.double) -> float:
        """Likewise, from the best prices so far."""
        return self.conclude(self.centre, False, cutoff)

    def conclude(self, prices: cython.p_const_double, is_shared: cython.bint, cutoff: cython.double) -> cython.double:
        bound = self.lagrangian.prove(prices, is_shared)
        if -INFINITY < bound < cutoff < INFINITY and not (
            self.lagrangian.narrow(prices, is_shared, up(cutoff - bound)) and self.arcs.propagate()
        ):
            return cutoff
        return bound

    def prices(self) -> bytes:
        return packed(self.centre, 8 * self.size)

    def start(self, prices: bytes) -> None:
        load(self.centre, prices, self.size)
        self.steps, self.failures, self.pace = 0, 0, _FIRST_PACE

    def climb(self, target: cython.double, enough: cython.double, steps: cython.int, work: cython.double) -> int:
        """Aim at the target until the estimate is high enough. Returns the steps left if the work runs out first."""
        lagrangian, arcs = self.lagrangian, self.arcs
        count, amount, direction, imbalance = lagrangian.count, lagrangian.amount, self.direction, self.imbalance
        stop = arcs.work + work
        lagrangian.prepare()
        self.value = lagrangian.estimate(self.centre, imbalance if self.steps else direction)
        if not self.steps:
            self.observe(1)
        weight: cython.double = 0
        length: cython.double = 0
        for i in range(arcs.nodes):
            for k in range(count):
                length += amount[k] * direction[i * count + k] * direction[i * count + k]
        for step in range(steps):
            if self.value >= enough or not length > 0:
                break
            if step and arcs.work > stop:
                return steps - step
            stride = self.pace * (target - self.value) / length
            centre, trial = self.centre, self.trial
            for i in range(self.size):
                trial[i] = centre[i] + stride * direction[i]
            value = lagrangian.estimate(trial, imbalance)
            along: cython.double = 0
            own: cython.double = 0
            for i in range(arcs.nodes):
                for k in range(count):
                    share = imbalance[i * count + k]
                    if share != 0:
                        along += amount[k] * share * direction[i * count + k]
                        own += amount[k] * share * share
            weight = least(most((length - along) / (length - 2 * along + own), _LEAST_WEIGHT), _MOST_WEIGHT)
            for i in range(self.size):
                direction[i] += weight * (imbalance[i] - direction[i])
            length = (1 - weight) * ((1 - weight) * length + 2 * weight * along) + weight * weight * own
            arcs.work += 3 * self.size
            self.observe(weight)
            if value > self.value:
                self.centre, self.trial, self.value, self.failures = trial, centre, value, 0
                self.pace = least(self.pace * (1.1 if along >= 0 else 1), 2)
            else:
                self.failures += 1
                if self.failures >= _PATIENCE:
                    self.pace, self.failures = most(self.pace * 0.7, 1e-5), 0
        return 0

    def observe(self, weight: cython.double) -> cython.void:
        for a in range(self.arcs.count):
            usage, y = self.usage + a, self.lagrangian.chosen[a]
            self.mean[a] += weight * (y - self.mean[a])
            usage.cost += weight * (self.arcs.cost(a, y) - usage.cost)
            if self.steps & 31 == 0:
                usage.least_before, usage.most_before = (usage.least, usage.most) if self.steps else (y, y)
                usage.least = usage.most = y
            usage.least, usage.most = least(usage.least, y), most(usage.most, y)
        self.steps += 1

    def search(self, width: cython.double) -> None:
        """Look for a good flow near the relaxation's."""
        self.points.descend(self.mean if self.steps else self.flows.flow, width)

    def branches(self, by_chords: cython.bint) -> list[tuple[float, int, float, float]]:
        """For arcs that the relaxation undercharges: by how much, the arc, and the flows that it mixes."""
        arcs = self.arcs
        found = []
        for a in range(arcs.count):
            low, high, usage = arcs.low[a], arcs.high[a], self.usage + a
            if high - low < 2 or not arcs.costs[a].is_curved:
                continue
            y = least(most(self.flows.flow[a] if by_chords else self.mean[a], low), high)
            whole = least(floor(y), high - 1)
            charged = arcs.cost(a, low) + arcs.slope(a, low, high) * (y - low) if by_chords else usage.cost
            lack = arcs.cost(a, whole) + arcs.slope(a, whole, whole + 1) * (y - whole) - charged
            if not by_chords:
                low = most(low, least(usage.least, usage.least_before))
                high = least(high, most(usage.most, usage.most_before))
            if lack > 1e-12 * abs(charged) and low < high:
                found.append((lack, a, low, high))
        return found

    def split(self, a: cython.int, low: cython.double, high: cython.double) -> float:
        """Where the upper part of the arc's range should start."""
        return self.arcs.bend(a, low, high)
