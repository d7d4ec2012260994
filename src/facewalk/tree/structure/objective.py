"""A task with all that has been found out about its objective. Each fact is worked out when it is first asked for."""

from __future__ import annotations

from functools import cached_property

from facewalk.base.errors import Unsuited
from facewalk.linear.float_region import Floats, near
from facewalk.model.graph import Graph
from facewalk.model.quadratic import Quadratic
from facewalk.tree.local.active_set import ActiveSetSearch
from facewalk.tree.local.multistart import DELAY, Multistart
from facewalk.tree.local.newton import NewtonSearch
from facewalk.tree.local.steep_bounds import SteepBounds
from facewalk.tree.structure.curvature import Curvature
from facewalk.tree.structure.enclosures import Enclosures
from facewalk.tree.structure.rewrite import rewritten
from facewalk.tree.taping import CompiledGraph
from facewalk.tree.task import Task


class Structure:
    """What needs floats raises ``Unsuited`` unless ``has_floats``."""

    def __init__(self, task: Task, graph: Graph | None = None) -> None:
        self.task, self.record, self.objective = task, task.record, task.record.objective
        self._graph = graph or task.presolved

    @property
    def dimension(self) -> int:
        """That of the region, unless some equalities are dependent."""
        return self.task.system.size - len(self.task.system.equalities)

    @cached_property
    def has_floats(self) -> bool:
        """Whether the dense kernels can hold the problem."""
        try:
            return bool(self.newton if isinstance(self.objective, Graph) else self.active_set)
        except Unsuited:
            return False

    @cached_property
    def is_bounded(self) -> bool:
        """Whether floats show the region to be bounded. Its box is then finite."""
        return self.task.floats.bound_variables()

    @property
    def quadratic(self) -> Quadratic:
        assert isinstance(self.objective, Quadratic)
        return self.objective

    @cached_property
    def active_set(self) -> ActiveSetSearch:
        return ActiveSetSearch(self.task, self.quadratic, self.task.floats)

    @cached_property
    def graph(self) -> Graph:
        """A general objective, rewritten to show its structure."""
        assert isinstance(self.objective, Graph)
        return self._graph or rewritten(self.objective, self.task.algebra, self.task.edition)

    @cached_property
    def compiled(self) -> CompiledGraph:
        self.task.budget.check()
        return CompiledGraph(self.graph)

    @cached_property
    def newton(self) -> NewtonSearch:
        _ = self.is_bounded
        return NewtonSearch(self.task, self.compiled.tape(), self.task.floats, SteepBounds(self.graph))

    @cached_property
    def enclosures(self) -> Enclosures:
        return Enclosures(self.graph, self.task.floats, self.is_bounded)

    @cached_property
    def curvature(self) -> Curvature:
        return Curvature(self.task, self.enclosures)

    @cached_property
    def is_convex(self) -> bool:
        """Whether a general objective is shown to be smooth and convex, wherever ``enclosures`` covers a point."""
        return not self.graph.kinked and self.curvature.has_curvature(1)

    def propose(self, x: Floats) -> None:
        """Search locally from a point that need not be feasible."""
        if self.has_floats:
            (self.newton if isinstance(self.objective, Graph) else self.active_set).improve([x])

    def improve(self) -> None:
        """Look for a better point of a general objective, if that is due."""
        if self.task.budget.elapsed > DELAY and self.has_floats:
            self._multistart()

    @cached_property
    def _multistart(self) -> Multistart:
        return Multistart(self.newton)

    def start(self) -> Floats:
        """A point inside the region, unless f is vastly higher there than at the best point."""
        inner, best = self.task.floats.inner_point(), self.record.best
        if best is None or self.newton.tape.at(inner)[0] < 1e6 * (1 + abs(best.upper)):
            return inner
        return 0.999 * near(best.x) + 0.001 * inner
