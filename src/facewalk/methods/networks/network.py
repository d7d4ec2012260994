"""A network with one source, whole numbers for data, and flows that start at 0. Every feasible point is a flow in it.

A variable is its origin plus a step for each unit on its arc. One that can leave its origin both ways has two arcs.
The room in a row becomes arcs from and to the ground, and several supplies are fed by fixed flows from a new source.
Data that are not multiples of the unit are rounded outwards.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from facewalk.base.budget import Budget
from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ZERO
from facewalk.linear.system import System
from facewalk.methods.networks.incidence import Incidence

# Every sum of flows and demands stays below this, so doubles add them exactly.
_LARGEST_SUM = 2**52
_MOST_PAIRS = 5_000_000
_Range: TypeAlias = tuple[fmpq | None, fmpq | None]


class Arc(NamedTuple):
    """``room`` is how far its flow can go in any feasible point, with None for no limit."""

    tail: int
    head: int
    room: fmpq | None
    variable: int | None = None
    step: fmpq = ZERO


@dataclass
class Network:
    """A whole flow without a cycle is between ``low`` and ``high``. ``serves[a, k]`` is whether a simple path from the
    source to ``sinks[k]`` may use the arc a. Where ``is_rounded``, a flow may be slightly outside the region."""

    origins: Sequence[fmpq]
    arcs: list[Arc]
    demands: list[int]
    source: int
    sinks: list[int]
    low: list[int]
    high: list[int]
    serves: NDArray[np.bool_]
    on_cycle: list[bool]
    is_rounded: bool

    def point(self, flow: Sequence[float]) -> tuple[fmpq, ...]:
        x = list(self.origins)
        for arc, y in zip(self.arcs, flow, strict=True):
            if y and arc.variable is not None:
                x[arc.variable] += arc.step * int(y)
        return tuple(x)

    def coordinates(self) -> bytes:
        return " ".join(map(str, chain(self.origins, *self.arcs, self.demands))).encode()


def network_of(system: System, shape: Incidence, origins: Sequence[fmpq], budget: Budget) -> Network:
    """The origins have to be within the bounds."""
    arcs, balances = _arcs(system, shape, origins), _balances(shape, origins)
    demands = _demands(balances)
    total = sum([demand for demand in demands if demand > 0], ZERO)
    if not total:
        raise Unsuited
    rooms = [arc.room for arc in (*arcs, *_slack_arcs(balances, demands))]
    unit = _divisor([*demands, *(room for room in rooms if room is not None and room < total)])
    finest = _LARGEST_SUM // (4 * (len(arcs) + 4 * len(demands)))
    if is_rounded := bool(total > unit * finest):
        unit = total / finest
    balances = [(low and fmpq((low / unit).floor()), high and fmpq((high / unit).ceil())) for low, high in balances]
    whole = [int(demand) for demand in _demands(balances)]
    supply = sum(demand for demand in whole if demand > 0)
    arcs = [Arc(a.tail, a.head, _room(a.room, unit, supply), a.variable, a.step * unit) for a in arcs]
    arcs += _slack_arcs(balances, list(map(fmpq, whole)))
    arcs = [arc._replace(room=_room(arc.room, fmpq(1), supply)) if arc.variable is None else arc for arc in arcs]
    # Few sources and many destinations give the stronger bound.
    if sum(demand < 0 for demand in whole) > sum(demand > 0 for demand in whole):
        arcs, whole = [arc._replace(tail=arc.head, head=arc.tail) for arc in arcs], [-demand for demand in whole]
    return _with_one_source(origins, arcs, whole, is_rounded, budget)


def _arcs(system: System, shape: Incidence, origins: Sequence[fmpq]) -> list[Arc]:
    arcs = []
    for j, (tail, head, size) in enumerate(zip(shape.tails, shape.heads, shape.sizes, strict=True)):
        origin, low, high = origins[j], system.lower[j], system.upper[j]
        if high is None or high > origin:
            arcs.append(Arc(tail, head, None if high is None else (high - origin) * size, j, 1 / size))
        if low is None or low < origin:
            arcs.append(Arc(head, tail, None if low is None else (origin - low) * size, j, -1 / size))
    return arcs


def _balances(shape: Incidence, origins: Sequence[fmpq]) -> list[_Range]:
    """The range of each node's net inflow."""
    balances, is_shifted = [], any(origins)
    for row, factor in zip(shape.rows, shape.factors, strict=True):
        shift = row.value(origins) if is_shifted else ZERO
        low, high = (None if end is None else (end - shift) * factor for end in (row.lower, row.upper))
        balances.append((low, high) if factor > 0 else (high, low))
    return balances


def _demands(balances: list[_Range]) -> list[fmpq]:
    """The inflows nearest to 0, and last that of the ground."""
    demands = [low if low and low > 0 else high if high and high < 0 else ZERO for low, high in balances]
    return [*demands, -sum(demands, ZERO)]


def _slack_arcs(balances: list[_Range], demands: list[fmpq]) -> list[Arc]:
    arcs, ground = [], len(balances)
    for i, (low, high) in enumerate(balances):
        arcs.append(Arc(ground, i, None if low is None else demands[i] - low))
        arcs.append(Arc(i, ground, None if high is None else high - demands[i]))
    return [arc for arc in arcs if arc.room is None or arc.room > 0]


def _divisor(numbers: list[fmpq]) -> fmpq:
    return fmpq(math.gcd(*(int(a.p) for a in numbers)), math.lcm(*(int(a.q) for a in numbers)))


def _room(room: fmpq | None, unit: fmpq, supply: int) -> fmpq | None:
    """In units, and whole if a flow without a cycle can fill it."""
    return None if room is None else room / unit if room >= supply * unit else fmpq((room / unit).ceil())


def _with_one_source(
    origins: Sequence[fmpq], arcs: list[Arc], demands: list[int], is_rounded: bool, budget: Budget
) -> Network:
    sinks, supplies = ([i for i, demand in enumerate(demands) if demand * sign > 0] for sign in (1, -1))
    if not sinks or max(len(arcs), len(demands)) * max(len(sinks), len(demands) // 4) > _MOST_PAIRS:
        raise Unsuited
    low, source = [0] * len(arcs), supplies[0]
    if len(supplies) > 1:
        source = len(demands)
        arcs = [*arcs, *(Arc(source, i, fmpq(-demands[i])) for i in supplies)]
        low += [-demands[i] for i in supplies]
        demands = [*(max(demand, 0) for demand in demands), -sum(low)]
    tails, heads = np.array([arc[:2] for arc in arcs]).T
    onward = _reach([arc for arc in arcs if arc.head != source], len(demands), budget)
    serves = onward[:, sinks][heads] & onward[source, tails][:, None] & (tails[:, None] != sinks)
    serves[heads == source] = False
    served = (serves @ np.array([demands[i] for i in sinks])).tolist()
    high = [
        most if arc.room is None or arc.room > most else int(arc.room) for arc, most in zip(arcs, served, strict=True)
    ]
    on_cycle = _reach(arcs, len(demands), budget)[heads, tails].tolist()
    return Network(origins, arcs, demands, source, sinks, low, high, serves, on_cycle, is_rounded)


def _reach(arcs: list[Arc], nodes: int, budget: Budget) -> NDArray[np.bool_]:
    """Whether a path leads from one node to another, or they are the same."""
    reach, before = [1 << i for i in range(nodes)], [list[int]() for _ in range(nodes)]
    for arc in arcs:
        before[arc.head].append(arc.tail)
    waiting = dict.fromkeys(range(nodes))
    while waiting:
        budget.check()
        changed, waiting = reversed(waiting), {}
        for i in changed:
            for tail in before[i]:
                if reach[i] & ~reach[tail]:
                    reach[tail] |= reach[i]
                    waiting[tail] = None
    bits = np.frombuffer(b"".join(row.to_bytes(nodes // 8 + 1, "little") for row in reach), np.uint8)
    return np.unpackbits(bits.reshape(nodes, -1), axis=1, count=nodes, bitorder="little").view(np.bool_)
