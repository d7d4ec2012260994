"""The branch-and-bound loop. A rule says how to bound and divide a node; the loop keeps the global bound valid.

At every moment, the least value of f is at least the least of the open nodes' bounds and of the *floor*, which is
the least bound of everything that has been dropped for being no better than the best point.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol

from facewalk.base.budget import Budget
from facewalk.tree.record import Record


class TreeNode(NamedTuple):
    """A part of the region and a lower bound of f on it. ``data`` is plain: numbers, bytes and tuples of them."""

    bound: float
    data: Any


class Expansion(NamedTuple):
    """What is left of a node, the least bound of what was dropped from it, and the effort in the rule's own units."""

    children: Sequence[TreeNode] = ()
    floor: float = math.inf
    nodes: int = 1
    work: float = 0.0


class Stalled(Exception):
    """A rule can get no further. The frontier and the record stay valid."""


class Rule(Protocol):
    def expand(self, node: TreeNode) -> Expansion:
        """Work on the node for a small part of a second, offering good points to the record."""


class Frontier:
    """The open nodes and the floor. Nodes that are taken stay on loan until what came of them is in, so that the
    frontier is whole wherever an interruption finds it."""

    def __init__(self, nodes: Iterable[TreeNode], floor: float = math.inf) -> None:
        self._ages = itertools.count(0, -1)
        self.queue = sorted((node.bound, next(self._ages), node) for node in nodes)
        self.loans: dict[int, list[TreeNode]] = {}
        self.floor = floor
        self.work = 0.0

    @property
    def bound(self) -> float:
        lent = [nodes[0].bound for nodes in self.loans.values() if nodes]
        return min(self.floor, self.queue[0][0] if self.queue else math.inf, *lent)

    def has_open(self, cutoff: float) -> bool:
        return bool(self.queue) and self.queue[0][0] < cutoff

    def take(self, count: int = 1) -> int:
        """Lend the nodes with the least bounds, the newest among equals, and return the number of the loan."""
        number = next(self._ages)
        nodes = self.loans[number] = []
        while self.queue and len(nodes) < count:
            nodes.append(self.queue[0][2])
            heapq.heappop(self.queue)
        return number

    def take_one(self, wanted: Callable[[TreeNode], bool]) -> int | None:
        """Lend any one node that is wanted, if there is one."""
        for entry in self.queue:
            if wanted(entry[2]):
                self.loans[number := next(self._ages)] = [entry[2]]
                self.queue = sorted(other for other in self.queue if other is not entry)
                return number
        return None

    def settle(self, loan: int, step: Expansion | None = None) -> None:
        """Put what came of a loan in its place, or with no step, put its nodes back."""
        step = step or Expansion(self.loans[loan])
        self.floor, self.work = min(self.floor, step.floor), self.work + step.work
        for child in step.children:
            heapq.heappush(self.queue, (child.bound, next(self._ages), child))
        del self.loans[loan]

    def remainder(self, cutoff: float) -> Expansion:
        """Everything that is open, with what has reached the cutoff counted in the floor."""
        nodes = [*itertools.chain(*self.loans.values()), *(entry[2] for entry in self.queue)]
        floor = min([self.floor, *(node.bound for node in nodes if node.bound >= cutoff)])
        return Expansion([node for node in nodes if node.bound < cutoff], floor, 0, self.work)


def branch_and_bound(
    rule: Rule, frontier: Frontier, record: Record, budget: Budget, pause: Callable[[], bool] = lambda: False
) -> None:
    """Expand the node with the least bound until all have reached the cutoff, or until ``pause`` says so."""
    while frontier.has_open(record.cutoff):
        budget.check()
        loan, step = frontier.take(), None
        try:
            step = rule.expand(frontier.loans[loan][0])
            budget.nodes += step.nodes
        finally:
            frontier.settle(loan, step)
        record.raise_bound(frontier.bound)
        if pause():
            return
    record.raise_bound(frontier.bound)
