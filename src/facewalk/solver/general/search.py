"""Choose bounds for a general objective by its structure, and search with them.

A convex one needs only its tangent plane. Otherwise there are two bounds. Linear relaxations suit an objective of few
linear forms, or a separable one, in any number of variables. Boxes suit any objective in a few. Where it is not plain
which is better, each gets a short trial, and the one that did better goes on.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from facewalk.geometry.system import System
from facewalk.kernels.estimates import CONCAVE
from facewalk.model.graph import Graph, Node
from facewalk.solver.general.boxes import BoxRule
from facewalk.solver.general.convex import ConvexProof
from facewalk.solver.general.coordinates import Coordinates
from facewalk.solver.general.curvature import Curvature
from facewalk.solver.general.descent import SmoothDescent
from facewalk.solver.general.grid import vertex_grid, within_supply
from facewalk.solver.general.horizon import within_horizon
from facewalk.solver.general.level import level_set
from facewalk.solver.general.lift import lift
from facewalk.solver.general.rewrite import rewritten
from facewalk.solver.general.surrogates import Signs, excess, unwrapped, wrapped_task
from facewalk.solver.general.survey import Survey
from facewalk.solver.general.walls import Walls
from facewalk.solver.infinity.escape import check_attainment, mixtures, try_rays
from facewalk.solver.infinity.stalls import Undecidable
from facewalk.solver.infinity.unbounded import search_unbounded, spanning_rays
from facewalk.solver.reductions.reduced import solve_reduced
from facewalk.solver.search.lifting import Lifting
from facewalk.solver.search.loop import Stalled
from facewalk.solver.search.region import Floats, Unsuited, near
from facewalk.solver.search.relaxed import RelaxationRule
from facewalk.solver.search.search import Search
from facewalk.solver.sharing.blueprint import Blueprint
from facewalk.solver.taping import Interval, Program
from facewalk.solver.task import Task

# A trial of each rule, in its own units of work: about a second of boxes, and a third of that of relaxations.
_BOX_TRIAL = 1e8
_RELAXATION_TRIAL = 3e8
_STARTS = 16
_LEVELS = 8
_FEW_ARGUMENTS = 16
_MOST_FOR_BOXES = 16


def search_general(task: Task, graph: Graph) -> None:
    _Search(task, rewritten(graph, task.algebra), task.system).run()


def _box_rule(task: Task, graph: Graph) -> BoxRule:
    return _Search(task, graph, task.system).boxes


def _relaxation_rule(task: Task, graph: Graph, lifting: Lifting, probing: int) -> RelaxationRule:
    return RelaxationRule(task, lifting.on(task.floats), _Search(task, graph, task.system)._propose, probing)


class _Search:
    """``stated`` is the region before any rows were added that only the best points satisfy, or None if f
    may be undefined somewhere on it."""

    def __init__(self, task: Task, graph: Graph, stated: System | None) -> None:
        self.task, self.graph, self.record, self.stated = task, graph, task.record, stated
        self.region = task.floats
        self.bounded = self.region.bound_variables()
        task.budget.check()
        self.program = Program(graph, task.signs)
        task.budget.check()
        self.descent = SmoothDescent(task, self.program.tape(), self.region, Walls(graph))
        self._relaxed: Search | None = None
        self._boxed: dict[str, Search] = {}
        # The dimension, unless some equalities are dependent.
        self.size = task.system.size - len(task.system.equalities)

    @cached_property
    def survey(self) -> Survey:
        return Survey(self.task, self.graph, self.region, self.bounded)

    @cached_property
    def coordinates(self) -> Coordinates:
        coordinates = Coordinates.of(self.task.system, self.graph)
        if not coordinates.forms:
            raise Unsuited
        return coordinates

    @cached_property
    def boxes(self) -> BoxRule:
        return BoxRule(self.task, self.graph, self.program, self.coordinates, self._propose)

    @property
    def is_done(self) -> bool:
        return self.record.bound >= self.record.cutoff

    def run(self) -> None:
        if (self.task.system.size > 2 or not self.bounded) and not self.graph.kinked:
            self._try_convex()
        if not self.is_done:
            self._search_bounded() if self.bounded else self._search_unbounded()
        self.descent.polish()

    def _search_unbounded(self) -> None:
        rays, start = spanning_rays(self.task), self.task.program.point
        try_rays(self.task, self.graph, [start], rays)
        self.descent.improve([self.region.inner_point() + 0.7])
        self.record.raise_bound(self.survey.ranges[self.graph.root][0])
        if self.is_done:
            check_attainment(self.task, self.graph, mixtures(rays))
        elif (inner := self._around_vertices() or self._within_level_set()) is not None:
            inner._search_bounded()
        elif not self._search_to_horizon():
            hull = self.coordinates.chart, self.coordinates.forms
            search_unbounded(self.task, self.graph, self._search_within, hull, [start], rays)

    def _propose(self, x: Floats) -> None:
        self.descent.improve([x])

    def _start(self) -> Floats:
        """A point inside the region, unless f is vastly higher there than at the best point."""
        inner, best = self.region.inner_point(), self.record.best
        if best is None or self.descent.tape.at(inner)[0] < 1e6 * (1 + abs(best.upper)):
            return inner
        return 0.999 * near(best.x) + 0.001 * inner

    def _try_convex(self) -> None:
        curvature = Curvature(self.task, self.survey)
        if curvature.has_bend(1):
            self._prove_convex(self._start())
        else:
            with suppress(Unsuited):
                self._try_surrogates(curvature.sign)

    def _prove_convex(self, start: Floats) -> None:
        minimum = self.descent.descend(start)
        if minimum.value < math.inf:
            self.descent.offer(minimum.x)
        if not self.bounded and self.survey.ranges[self.graph.root][0] >= self.record.cutoff:
            return
        if minimum.value < math.inf:
            proof = ConvexProof(self.task, self.survey, self.program, self.descent)
            self.record.raise_bound(proof.bound(self.region, minimum.x, self.bounded))

    def _try_surrogates(self, signs: Signs) -> None:
        task, root = self.task, self.graph.root
        if (wrapper := unwrapped(root, task.algebra, signs)) is not None:
            inner = Graph(wrapper.inner, (), self.graph.size)
            self._if_convex(wrapped_task(task, inner, wrapper.outer), inner, self.region.inner_point())
        if not self.is_done and (excess_over := excess(root, task.algebra, signs)) is not None:
            self.descent.improve([self._start()])
            self._try_ratio(excess_over)

    def _try_ratio(self, excess_over: Callable[[float], Node]) -> None:
        """The least excess over a level just below the best value is not negative, or else it is at a better point."""
        record = self.record
        for _ in range(_LEVELS):
            if record.best is None or not math.isfinite(level := (record.upper + 3 * record.cutoff) / 4):
                return
            part = self.task.on(self.task.system)
            graph = part.record.objective = Graph(excess_over(level), (), self.graph.size)
            part.record.gap = 0.0
            self._if_convex(part, graph, near(record.best.x))
            if part.record.bound >= 0:
                record.raise_bound(level)
                return
            if part.record.best is None or part.record.upper >= 0:
                return
            record.offer(part.record.best.x, exact=False)
            self._propose(near(part.record.best.x))
            if not record.upper < level:
                return

    def _if_convex(self, task: Task, graph: Graph, start: Floats) -> None:
        """Solve a task with another objective on the same region, if that is convex."""
        task.floats, task.program = self.region, self.task.program
        search = _Search(task, graph, self.stated)
        if not graph.kinked and Curvature(task, search.survey).has_bend(1):
            search._prove_convex(start)

    def _search_to_horizon(self) -> bool:
        """Whether a change of variables that makes the region bounded has settled it."""
        reduced = within_horizon(self.task, self.graph) if self.size > 2 else None
        rays = []

        def solve(part: Task) -> None:
            assert isinstance(part.record.objective, Graph)
            _Search(part, rewritten(part.record.objective, part.algebra), part.system).run()
            if part.record.best is not None and not part.record.best.x[-1]:
                rays.append(part.record.best.x[:-1])

        if reduced is not None:
            with suppress(Undecidable, Unsuited):
                solve_reduced(self.task, reduced, solve)
            check_attainment(self.task, self.graph, rays)
        return self.is_done

    def _around_vertices(self) -> _Search | None:
        """A concave f that is defined throughout and bounded below can't fall along a ray, so a vertex is best."""
        ranges, system = self.survey.ranges, within_supply(self.task.system) if self.size > 2 else None
        if system is None or ranges[self.graph.root][0] == -math.inf:
            return None
        if not (self.survey.is_defined and Curvature(self.task, self.survey).has_bend(-1)):
            return None
        return _Search(replace(self.task.on(system), record=self.record), self.graph, self.stated)

    def _within_level_set(self) -> _Search | None:
        """The same search among the points that are no worse than the best one, if those are bounded."""
        if self.record.upper == math.inf:
            return None
        with suppress(Unsuited):
            system = level_set(self.task, self.survey.narrowed(self.record.upper))
            task = replace(self.task.on(system), record=self.record)
            inner = _Search(task, self.graph, self.stated if self.survey.is_defined else None)
            return inner if inner.bounded else None
        return None

    def _search_bounded(self) -> None:
        size, lifting = max(self.size, self.task.system.size // 2), None
        if size > 3 or (self.graph.kinked and size > 1):
            with suppress(Unsuited, ArithmeticError):
                lifting = self._lifting()
        relax = lifting is not None and self._suits_relaxation(lifting, size)
        first = self._attempt(lifting if relax else None, 1.0)
        if not self.is_done:
            for start in self.region.scattered(_STARTS):
                self.descent.improve([start])
        if not self.is_done and lifting is not None and size <= _MOST_FOR_BOXES:
            second = self._attempt(None if relax else lifting, 1.0)
            # The other rule has to do clearly better to take over.
            relax ^= self.record.cutoff - second < (self.record.cutoff - first) / 2
        if not self.is_done and relax:
            self._attempt(lifting, math.inf)
        if not self.is_done:
            self._run_boxes(self.region.box, math.inf)

    def _suits_relaxation(self, lifting: Lifting, size: int) -> bool:
        forms = sum(map(lifting.is_linear, lifting.arguments))
        return len(lifting.terms) <= forms + 1 or forms < size or size > 10 or self.graph.kinked

    def _lifting(self) -> Lifting:
        """Near a pole the ranges are unbounded, unless they are narrowed to the points that matter."""
        survey = self.survey
        if not math.isfinite(sum(survey.ranges[self.graph.root])):
            self.descent.improve([self.region.inner_point()])
            survey = survey.narrowed(self.record.upper)
        lifting = lift(survey, self.region, self.task.algebra)
        is_concave = lifting.bowl is None and all(term.kind == CONCAVE for term in lifting.terms)
        if is_concave and survey.is_defined and self.stated is not None:
            lifting.grid = vertex_grid(self.stated)
        return lifting

    def _attempt(self, lifting: Lifting | None, trials: float) -> float:
        """Go on with the relaxation, or else with boxes, and return the bound that this search has reached."""
        try:
            if lifting is None:
                self._run_boxes(self.region.box, trials * _BOX_TRIAL)
            else:
                self._relaxed = self._relaxed or self._relaxation_search(lifting)
                self._relaxed.run(trials * _RELAXATION_TRIAL)
        except (Stalled, Unsuited):
            pass
        search = self._boxed.get("boxes") if lifting is None else self._relaxed
        return -math.inf if search is None else search.frontier.bound

    def _relaxation_search(self, lifting: Lifting) -> Search:
        probing = 2**30 if len(lifting.arguments) <= _FEW_ARGUMENTS else 1
        rule = RelaxationRule(self.task, lifting, self._propose, probing)
        blueprint = Blueprint(
            "relaxation", self.task, _relaxation_rule, (self.graph, lifting, probing), rule.coordinates
        )
        return Search(blueprint, rule, [rule.root], self.record.upper)

    def _run_boxes(self, ranges: Floats, work: float, floor: float = math.inf) -> None:
        """Raises ``Stalled`` when the work is spent. With a floor, the ranges have been confined."""
        boxes, name = self.boxes, "boxes" if floor == math.inf else "confined boxes"

        def run() -> None:
            if name not in self._boxed or self._boxed[name].frontier.floor < self.record.cutoff:
                blueprint = Blueprint(
                    name, self.task, _box_rule, (self.graph,), lambda: repr(self.coordinates.forms).encode()
                )
                self._boxed[name] = Search(blueprint, boxes, boxes.roots(ranges), floor)
            if not self._boxed[name].run(work):
                raise Stalled

        boxes.stalls.watch(run)

    def _search_within(self, reach: list[Interval] | None, steps: float) -> None:
        box = self.region.box
        try:
            if reach is None:
                self._run_boxes(box, steps * self.boxes.cost)
            else:
                low, high = np.transpose(reach)
                ranges = np.column_stack([np.maximum(box[:, 0], low), np.minimum(box[:, 1], high)])
                self._run_boxes(ranges, math.inf, self.record.cutoff)
        except Stalled:
            raise Undecidable from None
