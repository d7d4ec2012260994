"""What a worker does: search below some nodes for a moment, and hand back all that is still open.

It keeps nothing that matters. If it dies, its nodes are simply lent out again.
"""

from __future__ import annotations

import math
import threading
from time import perf_counter
from typing import NamedTuple

import numpy as np

from facewalk.base.budget import Budget, LimitReached
from facewalk.base.numbers import Vector
from facewalk.base.threads import hold_one_core
from facewalk.base.version import __version__
from facewalk.tree.loop import Expansion, Frontier, Rule, Stalled, TreeNode, branch_and_bound
from facewalk.tree.record import Record, Verdict
from facewalk.tree.rule_spec import unpacked

# Kernels have state, so each thread has a rule of its own.
_local = threading.local()


class Assignment(NamedTuple):
    """The packed spec is left out until a worker has asked for it."""

    version: str
    key: bytes
    spec: bytes | None
    nodes: list[TreeNode]
    best: tuple[Vector, bool] | None
    cutoff: float
    gap: float
    seconds: float
    deadline: float


class Report(NamedTuple):
    """``troubled`` says that something came up which the coordinator has to see for itself."""

    step: Expansion
    better: tuple[Vector, bool] | None
    troubled: bool
    seconds: float


class _Follower(Record):
    ceiling = math.inf

    @property
    def cutoff(self) -> float:
        return min(super().cutoff, self.ceiling)


def explore(assignment: Assignment) -> Report | None:
    """None asks for the spec."""
    if assignment.version != __version__:
        raise RuntimeError(f"a worker has facewalk {__version__}, not {assignment.version}")
    start = perf_counter()
    with np.errstate(all="ignore"):
        if getattr(_local, "key", None) != assignment.key:
            if assignment.spec is None:
                return None
            hold_one_core(_local)
            _local.key, _local.record, _local.budget = None, _Follower(0.0), Budget()
            _local.rule = unpacked(assignment.spec, _local.record, _local.budget)
            _local.key = assignment.key
        return _search(assignment, _local.rule, _local.record, _local.budget, start)


def _search(assignment: Assignment, rule: Rule, record: _Follower, budget: Budget, start: float) -> Report:
    record.gap, record.ceiling = assignment.gap, assignment.cutoff
    if assignment.best is not None and (record.best is None or record.best.x != assignment.best[0]):
        record.offer(*assignment.best)
    budget.restart(assignment.deadline)
    frontier, troubled = Frontier(assignment.nodes), False
    try:
        branch_and_bound(rule, frontier, record, budget, lambda: budget.elapsed >= assignment.seconds)
    except (Stalled, Verdict):
        troubled = True
    except LimitReached:
        pass
    best = record.best
    known = best is None or (assignment.best is not None and best.x == assignment.best[0])
    step = frontier.remainder(record.cutoff)._replace(nodes=budget.nodes)
    return Report(step, None if known or best is None else (best.x, best.exact), troubled, perf_counter() - start)
