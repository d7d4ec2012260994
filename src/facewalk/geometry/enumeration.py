"""The vertices, extreme rays and lines of a region."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from facewalk.base.budget import Budget
from facewalk.base.numbers import Vector
from facewalk.geometry.skeleton import Skeleton
from facewalk.geometry.system import System
from facewalk.geometry.walk import walk


@dataclass(frozen=True)
class Batch:
    """Some vertices and rays that no other batch has."""

    vertices: int
    rays: int
    _found: Skeleton

    def text(self) -> str:
        """The rows of a .ext file, each with its line end."""
        kinds = (("1", self._found.vertices), ("0", self._found.rays))
        return "".join([" ".join([kind, *map(str, row)]) + "\n" for kind, rows in kinds for row in rows])


class Enumeration:
    def __init__(self, system: System, budget: Budget, algorithm: str = "auto") -> None:
        self._found = walk(system, budget)
        self.lines = self._found.lines
        self.dimension = self._found.dimension

    def batches(self) -> Iterator[Batch]:
        yield Batch(len(self._found.vertices), len(self._found.rays), self._found)


def enumerate_skeleton(system: System, budget: Budget, on_vertex: Callable[[Vector], object] | None = None) -> Skeleton:
    return walk(system, budget, on_vertex)
