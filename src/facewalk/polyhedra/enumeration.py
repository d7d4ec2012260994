"""The vertices, extreme rays and lines of a region.

They are read off the cone of (t, x) with t >= 0 and a . x <= b t for each side. An extreme ray of that cone is the
vertex x / t if t is positive, and a ray of the region if t is 0.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.integers import Form, form, opposite
from facewalk.base.numbers import ZERO, Vector
from facewalk.kernels.enumeration.vectors import Integers, listing
from facewalk.linear.system import System
from facewalk.polyhedra.conversion import Conversion
from facewalk.polyhedra.region import Region
from facewalk.polyhedra.skeleton import Skeleton

# Up to this many variables and sides, a skeleton is listed in the order of the published walk.
_FEW_VARIABLES, _FEW_SIDES = 4, 10


@dataclass(frozen=True)
class Batch:
    """The numbers of some vertices and rays that no other batch has. Their coordinates are reduced on demand."""

    vertices: int
    rays: int
    _vectors: list[Integers]
    _sides: Callable[[], list[int]]

    def text(self) -> str:
        """The rows of a .ext file, each with its line end."""
        return listing(self._vectors)

    def generators(self) -> Iterator[tuple[bool, Vector, int]]:
        """For each: whether it is a vertex, its coordinates, and the sides that are tight or parallel."""
        for vector, sides in zip(self._vectors, self._sides(), strict=True):
            t, *x = vector.primitive()
            yield t > 0, tuple([fmpq(a, t) for a in x] if t > 1 else map(fmpq, x)), sides


class Enumeration:
    """The conventions are those of ``Skeleton``. The algorithm, "auto", "pivot" or "dd", changes only the order."""

    def __init__(self, system: System, budget: Budget, algorithm: str = "auto") -> None:
        self._origin = (1, *[0] * system.size)
        sides = _sides(system, budget)
        # The apex of a cone is as degenerate as can be. With t = 0, only the rays are left to find.
        self._apex: int | None = None
        if any(limit for limit in system.limits):
            self._cone = Conversion(system.size + 1, sides, budget, algorithm, scale=self._origin)
        else:
            self._apex = sum(sides.values())
            sides[opposite(self._origin)] = 0
            self._cone = Conversion(system.size + 1, sides, budget, algorithm)
        rank = self._cone.rank + (self._apex is not None)
        self.lines: tuple[Vector, ...] = tuple([tuple(map(fmpq, line[1:])) for line in self._cone.lines if rank])
        self.dimension: int = rank - 1 + len(self.lines)

    def batches(self) -> Iterator[Batch]:
        """Batches come many times a second, and may be empty. Their order and contents vary from run to run."""
        if self._apex is not None:
            yield Batch(1, 0, [Integers(self._origin)], [self._apex].copy)
        for vectors, tight, points in self._cone.rays():
            yield Batch(points, len(vectors) - points, vectors, partial(self._cone.labels, tight))


def _sides(system: System, budget: Budget) -> dict[Form, int]:
    """The distinct inequalities of the cone, each with the sides that it stands for."""
    n = system.size
    sides = {(1, *[0] * n): 0}
    for column, bounds in enumerate(system.column_bounds()):
        budget.check()
        coefficients = [ZERO] * n
        for j, a in system.terms(column):
            coefficients[j] = a
        for upper, bound in enumerate(bounds):
            if bound is not None:
                row = form([-bound, *coefficients])
                row = opposite(row) if upper else row
                sides[row] = sides.get(row, 0) | 1 << 2 * column + upper
    return sides


def enumerate_skeleton(system: System, budget: Budget, on_vertex: Callable[[Vector], object] | None = None) -> Skeleton:
    """The skeleton, in an order that depends on the system alone. ``on_vertex`` sees each vertex as it is found."""
    if system.size <= _FEW_VARIABLES and sum([limit is not None for limit in system.limits]) <= _FEW_SIDES:
        # Imported here, so that listing a region doesn't load the simplex method.
        from facewalk.polyhedra.walk import walk

        return walk(system, budget, on_vertex)
    enumeration = Enumeration(system, budget)
    vertices: dict[int, Vector] = {}
    rays: dict[int, Vector] = {}
    for batch in enumeration.batches():
        for is_vertex, x, sides in batch.generators():
            budget.check()
            (vertices if is_vertex else rays)[sides] = x
            if is_vertex and on_vertex is not None:
                on_vertex(x)
    vertex_sides, ray_sides = tuple(sorted(vertices)), tuple(sorted(rays))
    return Skeleton(
        system,
        enumeration.dimension,
        vertices=tuple([vertices[sides] for sides in vertex_sides]),
        rays=tuple([rays[sides] for sides in ray_sides]),
        lines=enumeration.lines,
        vertex_sides=vertex_sides,
        ray_sides=ray_sides,
    )


def skeleton_of(region: Region, budget: Budget, on_vertex: Callable[[Vector], object] | None = None) -> Skeleton:
    """The enumeration, which the region keeps once it is complete. ``on_vertex`` sees every vertex in either case."""
    if region.enumerated is None:
        region.enumerated = enumerate_skeleton(region.system, budget, on_vertex)
    elif on_vertex is not None:
        for vertex in region.enumerated.vertices:
            budget.check()
            on_vertex(vertex)
    return region.enumerated
