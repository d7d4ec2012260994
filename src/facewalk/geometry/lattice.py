"""The nonempty faces of a region, made on demand from its incidences.

Glossary
    generator  a vertex or a ray. In a set of them, vertex i is bit i, and the rays follow the vertices.
    closed     a set of sides that holds every side tight on the whole face it defines.

The facets of a face are its largest intersections with a further side that hold a vertex. The faces that cover it
are its smallest joins with a further edge at any one of its vertices.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import and_, or_

from facewalk.base.budget import Budget
from facewalk.geometry.bitsets import holders, maximal, members
from facewalk.geometry.skeleton import Skeleton

_REMEMBERED_FACES = 50_000


@dataclass(frozen=True)
class Face:
    """A face by its closed set of tight sides, and the numbers of its vertices and rays. It holds every line."""

    dimension: int
    sides: int
    vertices: tuple[int, ...]
    rays: tuple[int, ...]


class Lattice:
    """An empty region has no faces, and its ``top`` has dimension -1."""

    def __init__(self, skeleton: Skeleton, budget: Budget) -> None:
        self.skeleton = skeleton
        self._budget = budget
        self._generator_sides = (*skeleton.vertex_sides, *skeleton.ray_sides)
        self._all_vertices = (1 << len(skeleton.vertices)) - 1
        self._all_generators = (1 << len(self._generator_sides)) - 1
        self._made: dict[int, Face] = {}
        self.top = Face(
            skeleton.dimension,
            reduce(and_, self._generator_sides) if skeleton.vertices else 0,
            tuple(range(len(skeleton.vertices))),
            tuple(range(len(skeleton.rays))),
        )

    def minimal(self) -> list[Face]:
        """One face for each vertex, in their order."""
        dimension = len(self.skeleton.lines)
        return [Face(dimension, sides, (i,), ()) for i, sides in enumerate(self.skeleton.vertex_sides)]

    def above(self, face: Face) -> list[Face]:
        """The faces of which this one is a facet."""
        self._budget.check()
        joins = [face.sides & edge for edge in self._edge_sides[face.vertices[0]]] if face.vertices else []
        covers = maximal([sides for sides in joins if sides != face.sides])
        return [self._face(face.dimension + 1, sides) for sides in covers]

    def below(self, face: Face) -> list[Face]:
        """The facets of a face, in the order of their sides."""
        self._budget.check()
        facets = self._facets(face.sides)
        return [self._face(face.dimension - 1, face.sides | facets[generators]) for generators in maximal(facets)]

    def faces(self, dimension: int) -> Iterator[Face]:
        """Each face of a dimension, once."""
        if dimension == len(self.skeleton.lines):
            yield from self.minimal()
        elif len(self.skeleton.lines) < dimension <= self.top.dimension:
            for reached, generators in self._descend(dimension):
                if reached == dimension:
                    sides = [1 << side for side, on in self._generators_on.items() if on & generators == generators]
                    yield self._face(dimension, self.top.sides | sum(sides))

    @cached_property
    def f_vector(self) -> tuple[int, ...]:
        """The number of faces of each dimension, from 0 to that of the region."""
        if not self.top.vertices:
            return ()
        counts = [0] * (self.top.dimension + 1)
        lowest = len(self.skeleton.lines)
        for dimension, _ in self._descend(lowest + 1):
            counts[dimension] += 1
        counts[lowest] = len(self.top.vertices)
        return tuple(counts)

    @cached_property
    def _generators_on(self) -> dict[int, int]:
        """The generators on each side that is tight at some vertex but not everywhere."""
        on = {}
        for side in members(reduce(or_, self.skeleton.vertex_sides, 0) & ~self.top.sides):
            self._budget.check()
            on[side] = holders(self._generator_sides, side)
        return on

    @cached_property
    def _edge_sides(self) -> list[list[int]]:
        """For each vertex, the sides of each edge at it."""
        skeleton = self.skeleton
        edges: list[list[int]] = [[] for _ in skeleton.vertices]
        for v, w in skeleton.edges:
            self._budget.check()
            sides = skeleton.vertex_sides[v] & skeleton.vertex_sides[w]
            edges[v].append(sides)
            edges[w].append(sides)
        for v, r in skeleton.unbounded_edges:
            edges[v].append(skeleton.vertex_sides[v] & skeleton.ray_sides[r])
        return edges

    def _generators(self, sides: int) -> int:
        on = self._generators_on
        return reduce(and_, [on[side] for side in members(sides & ~self.top.sides)], self._all_generators)

    def _facets(self, sides: int) -> dict[int, int]:
        """The faces that one more side cuts from a face: their generators, and the sides that give them."""
        generators = self._generators(sides)
        cuts: dict[int, int] = {}
        for side, on in self._generators_on.items():
            cut = generators & on
            if cut != generators and cut & self._all_vertices:
                cuts[cut] = cuts.get(cut, 0) | 1 << side
        return cuts

    def _face(self, dimension: int, sides: int) -> Face:
        face = self._made.get(sides)
        if face is None:
            self._budget.check()
            if len(self._made) >= _REMEMBERED_FACES:
                self._made.clear()
            generators = self._generators(sides)
            vertices, rays = generators & self._all_vertices, generators >> len(self.top.vertices)
            face = self._made[sides] = Face(dimension, sides, tuple(members(vertices)), tuple(members(rays)))
        return face

    def _descend(self, lowest: int) -> Iterator[tuple[int, int]]:
        """The dimension and generators of the region and of each face down to a dimension, depth first.

        A face inside a facet that is finished has been seen already (Kliem and Stump), so none has to be stored.
        """
        yield self.top.dimension, self._all_generators
        stack = [(maximal(self._facets(self.top.sides))[::-1], list[int]())] if self.top.dimension > lowest else []
        while stack:
            self._budget.check()
            waiting, finished = stack[-1]
            if not waiting:
                stack.pop()
                continue
            face, dimension = waiting.pop(), self.top.dimension - len(stack)
            yield dimension, face
            if dimension > lowest:
                seen = [cut for other in finished if (cut := face & other) & self._all_vertices]
                cuts = maximal([cut for other in waiting if (cut := face & other) & self._all_vertices])
                stack.append(([cut for cut in cuts if not any(cut & old == cut for old in seen)], seen))
            finished.append(face)
