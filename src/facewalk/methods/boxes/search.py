"""A search by boxes, which can be run in stretches, and within given ranges of the variables."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from facewalk.base.errors import Unsuited
from facewalk.linear.chart import Chart
from facewalk.linear.float_region import Floats
from facewalk.linear.forms import Interval
from facewalk.methods.boxes.coordinates import Coordinates
from facewalk.methods.boxes.rule import BoxRule
from facewalk.model.graph import AffineTerms, Graph
from facewalk.tree.loop import Stalled
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.search import Search
from facewalk.tree.stalls import Stalls, Undecidable
from facewalk.tree.structure.objective import Structure
from facewalk.tree.task import Task

# About a second, in the rule's units of work.
_TRIAL = 1e8


class BoxSearch:
    def __init__(self, structure: Structure, stalls: Stalls) -> None:
        self.structure, self.task, self.stalls = structure, structure.task, stalls
        self._searches: dict[str, Search] = {}

    @cached_property
    def rule(self) -> BoxRule:
        coordinates = Coordinates.of(self.task.system, self.structure.graph)
        if not coordinates.forms:
            raise Unsuited
        return BoxRule(self.structure, coordinates, self.stalls)

    @property
    def hull(self) -> tuple[Chart, tuple[AffineTerms, ...]]:
        return self.rule.coordinates.chart, self.rule.coordinates.forms

    @property
    def bound(self) -> float:
        """What this search has reached by itself."""
        return self._searches["boxes"].frontier.bound if "boxes" in self._searches else -math.inf

    def advance(self, trials: float) -> bool:
        """Go on until so many trials' work has been done in all. Whether the gap is closed."""
        self._run(self.task.floats.box, trials * _TRIAL)
        return self.task.record.is_done

    def within(self, reach: list[Interval] | None, steps: float) -> None:
        """Search for so many steps, or to the end within ranges outside which f is at least the cutoff."""
        box = self.task.floats.box
        if reach is None:
            is_over = self._run(box, steps * self.rule.cost)
        else:
            low, high = np.transpose(reach)
            ranges = np.column_stack([np.maximum(box[:, 0], low), np.minimum(box[:, 1], high)])
            is_over = self._run(ranges, math.inf, self.task.record.cutoff)
        if not is_over:
            raise Undecidable

    def _run(self, ranges: Floats, work: float, floor: float = math.inf) -> bool:
        """False if the work was spent first."""
        rule, name = self.rule, "boxes" if floor == math.inf else "confined boxes"

        def run() -> None:
            if name not in self._searches or self._searches[name].frontier.floor < self.task.record.cutoff:
                spec = RuleSpec(
                    name, self.task, _box_rule, (self.structure.graph,), lambda: repr(self.hull[1]).encode()
                )
                self._searches[name] = Search(spec, rule, rule.roots(ranges), floor)
            if not self._searches[name].run(work):
                raise Stalled

        try:
            self.stalls.watch(run)
        except Stalled:
            return False
        return True


def _box_rule(task: Task, graph: Graph) -> BoxRule:
    return BoxSearch(Structure(task, graph), Stalls(task)).rule
