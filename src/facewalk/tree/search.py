"""One search: a rule and its frontier. It can be run in stretches, be saved, and be shared with workers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from facewalk.tree.loop import Frontier, Rule, Stalled, TreeNode, branch_and_bound
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.tree_audit import audited

if TYPE_CHECKING:
    from facewalk.tree.workers.coordinator import Coordinator

# A solve that is over sooner than this pays nothing for its workers.
_SECONDS_ALONE = 0.2


class Search:
    def __init__(self, spec: RuleSpec, rule: Rule, roots: Sequence[TreeNode], floor: float = math.inf) -> None:
        self.spec, self.task = spec, spec.task
        self._plain, self._roots = rule, roots
        self.rule = audited(rule, roots, floor, self.task.record)
        self.frontier = Frontier(roots, floor)
        self._checkpointer = self.task.resources and self.task.resources.checkpointer
        self._coordinator: Coordinator | None = None
        if self._checkpointer:
            self.frontier = self._checkpointer.resume(spec, self.frontier)

    def run(self, work: float = math.inf, patience: float = math.inf) -> bool:
        """Go on until so much work has been done in all, or the rule stalls. Whether no node is left open.

        It has stalled too if ``patience`` steps, or as many as were taken before, have hardly narrowed the gap.
        """
        task, frontier = self.task, self.frontier
        steps, gap, task.trail.weakest = 0, math.inf, self._weakest

        def pause() -> bool:
            nonlocal steps, gap, patience
            if (steps := steps + 1) >= patience:
                before, gap, patience = gap, task.record.cutoff - frontier.bound, 2 * patience
                if gap > 0.95 * before:
                    raise Stalled
            if self._checkpointer:
                self._checkpointer.save_if_due()
            if task.improve is not None:
                task.improve()
            return frontier.work >= work

        try:
            while frontier.has_open(task.record.cutoff) and frontier.work < work:
                branch_and_bound(self.rule, frontier, task.record, task.budget, lambda: pause() or self._can_share())
                if self._coordinator is not None and self._can_share():
                    self._coordinator.run(pause)
        except Stalled:
            return False
        task.record.raise_bound(frontier.bound)
        return not frontier.has_open(task.record.cutoff)

    def _weakest(self) -> tuple[int, list[str]]:
        nodes, ranges = self.frontier.remainder(self.task.record.cutoff).children, getattr(self._plain, "ranges", None)
        if not nodes or ranges is None:
            return len(nodes), []
        weakest = min(nodes, key=lambda node: node.bound)
        now, first = (np.diff(ranges(node))[: self.task.system.size, 0] for node in (weakest, self._roots[0]))
        shares = np.nan_to_num(now / first, nan=0.0) + np.isinf(now)
        return len(nodes), [self.task.names[j] for j in np.argsort(-shares, kind="stable")[:3] if shares[j] > 0]

    def _can_share(self) -> bool:
        resources = self.task.resources
        if (
            resources is None
            or len(self.frontier.queue) < 2
            or self.task.budget.elapsed < _SECONDS_ALONE
            or not resources.pool
        ):
            return False
        if self._coordinator is None:
            from facewalk.tree.workers.coordinator import Coordinator

            self._coordinator = Coordinator(resources.pool, self.spec, self.rule, self.frontier)
        return not self._coordinator.gave_up and resources.pool.size() > 0
