"""One search: a rule and its frontier. It can be run in stretches, be saved, and be shared with workers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from facewalk.solver.search.audit import audited
from facewalk.solver.search.loop import Frontier, Node, Rule, Stalled, branch_and_bound
from facewalk.solver.sharing.blueprint import Blueprint

if TYPE_CHECKING:
    from facewalk.solver.sharing.coordinator import Coordinator

# A solve that is over sooner than this pays nothing for its workers.
_SECONDS_ALONE = 0.2


class Search:
    def __init__(self, blueprint: Blueprint, rule: Rule, roots: Sequence[Node], floor: float = math.inf) -> None:
        self.blueprint, self.task = blueprint, blueprint.task
        self.rule = audited(rule, roots, floor, self.task.record)
        self.frontier = Frontier(roots, floor)
        self._journal = self.task.team and self.task.team.journal
        self._coordinator: Coordinator | None = None
        if self._journal:
            self.frontier = self._journal.resume(blueprint, self.frontier)

    def run(self, work: float = math.inf, patience: float = math.inf) -> bool:
        """Go on until so much work has been done in all, or the rule stalls. Whether no node is left open.

        It has stalled too if ``patience`` steps, or as many as were taken before, have hardly narrowed the gap.
        """
        task, frontier = self.task, self.frontier
        steps, gap = 0, math.inf

        def pause() -> bool:
            nonlocal steps, gap, patience
            if (steps := steps + 1) >= patience:
                before, gap, patience = gap, task.record.cutoff - frontier.bound, 2 * patience
                if gap > 0.95 * before:
                    raise Stalled
            if self._journal:
                self._journal.save_if_due()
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

    def _can_share(self) -> bool:
        team = self.task.team
        if team is None or len(self.frontier.queue) < 2 or self.task.budget.elapsed < _SECONDS_ALONE or not team.pool:
            return False
        if self._coordinator is None:
            from facewalk.solver.sharing.coordinator import Coordinator

            self._coordinator = Coordinator(team.pool, self.blueprint, self.rule, self.frontier)
        return not self._coordinator.gave_up and team.pool.size() > 0
