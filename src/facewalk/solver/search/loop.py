"""The branch-and-bound loop. A rule says how to bound and divide a node; the loop keeps the global bound valid.

At every moment, the least value of f is at least the least of the open nodes' bounds and of the *floor*, which is
the least bound of everything that has been dropped for being no better than the best point.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

from facewalk.base.budget import Budget
from facewalk.solver.record import Record


class Node(NamedTuple):
    """A part of the region and a lower bound of f on it. ``data`` is plain: numbers, bytes and tuples of them."""

    bound: float
    data: Any


class Step(NamedTuple):
    """What is left of a node, and the least bound of what was dropped from it."""

    children: Sequence[Node] = ()
    floor: float = math.inf
    nodes: int = 1


class Stalled(Exception):
    """A rule gives up, and leaves the rest to a stronger one. The record stays valid."""

    def __init__(self, bound: float) -> None:
        self.bound = bound


class Rule(Protocol):
    def expand(self, node: Node) -> Step:
        """Work on the node for a small part of a second, offering good points to the record."""


def branch_and_bound(
    rule: Rule, roots: Iterable[Node], record: Record, budget: Budget, floor: float = math.inf
) -> None:
    """Take the node with the least bound, the newest among equals, until all reach the cutoff."""
    age = itertools.count(0, -1)
    queue = sorted((node.bound, next(age), node) for node in roots)
    while queue and queue[0][0] < record.cutoff:
        record.raise_bound(min(floor, queue[0][0]))
        budget.check()
        step = rule.expand(heapq.heappop(queue)[2])
        budget.nodes += step.nodes
        floor = min(floor, step.floor)
        for child in step.children:
            heapq.heappush(queue, (child.bound, next(age), child))
    record.raise_bound(min(floor, queue[0][0]) if queue else floor)
