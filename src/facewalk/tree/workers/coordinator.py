"""Lend the frontier's best nodes to workers, and take back what they leave open.

All open nodes come back after each short assignment, with any better point. That rebalances the work and shares the
best value, and the frontier here stays whole whatever becomes of a worker.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from facewalk.base.version import __version__
from facewalk.tree.loop import Frontier, Rule
from facewalk.tree.resources import Pool
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.tree_audit import Auditable
from facewalk.tree.workers.worker import Assignment, Report

_SECONDS = 0.25
# With many workers, assignments get longer, so that the coordinator keeps up.
_ASSIGNMENTS_A_SECOND = 40
_MOST_NODES = 2000
_MOST_FAILURES = 5
_FEW_NODES = 64


class Coordinator:
    def __init__(self, pool: Pool, spec: RuleSpec, rule: Rule, frontier: Frontier) -> None:
        self.pool, self.spec, self.frontier = pool, spec, frontier
        self._holds = rule.holds if isinstance(rule, Auditable) else None
        self.task, self.record = spec.task, spec.task.record
        # Once it is set, the search has to go on in this process.
        self.gave_up = False
        self._running: dict[Any, int] = {}
        self._failures = 0
        self._specs_due = pool.size()
        self._nodes, self._seconds = 1, _SECONDS

    def run(self, pause: Callable[[], bool]) -> None:
        """Until the search is done, ``pause`` says so, or the workers can't help."""
        try:
            while (size := self.pool.size()) and not (self.gave_up or pause()):
                self.task.budget.check()
                while len(self._running) < size and self.frontier.has_open(self.record.cutoff):
                    self._lend(size)
                if not self._running:
                    break
                for future in self.pool.finished(self._running, 0.05):
                    self._collect(future)
                self.record.raise_bound(self.frontier.bound)
        finally:
            for future, loan in self._running.items():
                future.cancel()
                self.frontier.settle(loan)
            self._running.clear()

    def _lend(self, size: int) -> None:
        frontier, record = self.frontier, self.record
        idle = size - len(self._running)
        loan = self._longest_chain()
        if loan is None:
            loan = frontier.take(max(1, min(self._nodes, len(frontier.queue) // (2 * idle))))
        # While nodes are too few to go round, each comes back as soon as it has been divided.
        self._seconds = max(_SECONDS, size / _ASSIGNMENTS_A_SECOND)
        seconds = self._seconds if len(frontier.queue) >= size else 0.0
        packed = self.spec.packed if self._specs_due > 0 else None
        self._specs_due -= packed is not None
        best = None if record.best is None else (record.best.x, record.best.exact)
        remaining = self.task.budget.remaining
        terms = record.cutoff, record.gap, seconds, remaining
        assignment = Assignment(__version__, self.spec.key, packed, frontier.loans[loan], best, *terms)
        self._running[self.pool.submit(assignment)] = loan

    def _longest_chain(self) -> int | None:
        """The nodes around the best point follow one another. Left to the end, they would keep one worker busy."""
        best, holds, cutoff = self.record.best, self._holds, self.record.cutoff
        if best is None or holds is None or len(self.frontier.queue) > _FEW_NODES:
            return None
        return self.frontier.take_one(lambda node: node.bound < cutoff and holds(node, best.x))

    def _collect(self, future: Any) -> None:
        loan = self._running[future]
        try:
            report: Report | None = future.result()
        except Exception as error:
            report, self._failures = None, self._failures + 1
            if self._failures == _MOST_FAILURES:
                self.gave_up = True
                self.task.warnings.append(f"the workers kept failing, so the search went on without them: {error!r}")
        if report is None:
            self._specs_due = max(self._specs_due, 0) + 1
        else:
            if report.better is not None:
                self.record.offer(*report.better)
            self.task.budget.nodes += report.step.nodes
            self.gave_up |= report.troubled
            # Lend about as many nodes as keep a worker busy for its time.
            lent = len(self.frontier.loans[loan])
            self._nodes = min(_MOST_NODES, math.ceil(lent * (2 if report.seconds < self._seconds else 0.8)))
        del self._running[future]
        self.frontier.settle(loan, report and report.step)
