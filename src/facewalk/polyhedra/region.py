"""A system with the names of its variables, and its vertices once they are known."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from facewalk.base.budget import Budget
from facewalk.base.numbers import Vector
from facewalk.linear.system import System
from facewalk.polyhedra.enumeration import enumerate_skeleton
from facewalk.polyhedra.skeleton import Skeleton


class Region:
    def __init__(self, system: System, names: Iterable[str] | None = None, enumerated: Skeleton | None = None) -> None:
        self.system, self.enumerated = system, enumerated
        self.names = tuple([f"x{j + 1}" for j in range(system.size)] if names is None else names)

    def skeleton(self, budget: Budget, on_vertex: Callable[[Vector], object] | None = None) -> Skeleton:
        """The enumeration, which is kept once it is complete. ``on_vertex`` sees every vertex in either case."""
        if self.enumerated is None:
            self.enumerated = enumerate_skeleton(self.system, budget, on_vertex)
        elif on_vertex is not None:
            for vertex in self.enumerated.vertices:
                budget.check()
                on_vertex(vertex)
        return self.enumerated
