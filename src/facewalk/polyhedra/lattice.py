"""The nonempty faces of a region, made on demand from its incidences.

A face is known by its closed set of sides, which holds every side tight on all of it. The facets of a face are its
largest intersections with a further side that hold a vertex. The faces that cover it are its smallest joins with a
further edge at any one of its vertices. A polytope's lattice upside down is that of its dual, whose facets are the
vertices: whichever of the two is cheaper is descended.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import and_

from facewalk.base.bitsets import maximal, members
from facewalk.base.budget import Budget
from facewalk.kernels.enumeration.lattice import Descent
from facewalk.polyhedra.incidences import Incidences, transposed
from facewalk.polyhedra.skeleton import Skeleton

_REMEMBERED_FACES = 50_000


@dataclass(frozen=True)
class Face:
    """A face by its closed set of tight sides, and the numbers of its vertices and rays. It holds every line."""

    dimension: int
    sides: int
    vertices: tuple[int, ...]
    rays: tuple[int, ...]


class Lattice:
    """An empty region has no faces, and its ``top`` has dimension -1. ``visited`` counts work done, for showing."""

    def __init__(self, skeleton: Skeleton, budget: Budget) -> None:
        self.skeleton = skeleton
        self.incidences = Incidences(skeleton, budget)
        self.visited = 0
        self._budget = budget
        self._lowest = len(skeleton.lines)
        self._made: dict[int, Face] = {}
        self._edges_at: dict[int, list[int]] = {}
        vertices, rays = tuple(range(len(skeleton.vertex_sides))), tuple(range(len(skeleton.ray_sides)))
        self.top = Face(skeleton.dimension, self.incidences.everywhere, vertices, rays)

    def minimal(self) -> list[Face]:
        """One face for each vertex, in their order."""
        return [Face(self._lowest, sides, (i,), ()) for i, sides in enumerate(self.skeleton.vertex_sides)]

    def above(self, face: Face) -> list[Face]:
        """The faces of which this one is a facet."""
        self._budget.check()
        if not face.vertices:
            return []
        vertex, facets = face.vertices[0], face.sides & self.incidences.facet_set
        if vertex not in self._edges_at:
            self._edges_at[vertex] = self.incidences.edges_at(vertex)
        covers = maximal([join for edge in self._edges_at[vertex] if (join := facets & edge) != facets])
        return [self.face(face.dimension + 1, self.incidences.closure(cover, vertex)) for cover in covers]

    def below(self, face: Face) -> list[Face]:
        """The facets of a face, in the order of their sides."""
        self._budget.check()
        generators = self.incidences.generators(face.sides)
        cuts: dict[int, int] = {}
        for side, on in self.incidences.on.items():
            cut = generators & on
            if cut != generators and cut & self.incidences.all_vertices:
                cuts[cut] = cuts.get(cut, 0) | 1 << side
        return [self.face(face.dimension - 1, face.sides | cuts[cut]) for cut in maximal(cuts)]

    def faces(self, dimension: int) -> Iterator[Face]:
        """Each face of a dimension, once. None is stored."""
        if dimension == self._lowest:
            yield from self.minimal()
        elif self._lowest < dimension == self.top.dimension:
            yield self.top
        elif self._lowest < dimension < self.top.dimension:
            for generators in self._generator_sets(dimension):
                self._budget.check()
                sides = reduce(and_, map(self.incidences.sides.__getitem__, generators))
                yield self._split(dimension, sides, generators)

    def count(self, dimension: int) -> int:
        """The number of faces of one dimension."""
        if not self._lowest <= dimension <= self.top.dimension:
            return 0
        if dimension == self._lowest:
            return len(self.top.vertices)
        if dimension >= self.top.dimension - 1:
            return 1 if dimension == self.top.dimension else len(self.incidences.facets)
        if dimension == self._lowest + 1 and not self._dual:
            if self.top.rays:
                return sum(1 for _ in self._generator_sets(dimension))
            return sum([len(self.incidences.edges_at(vertex)) for vertex in self.top.vertices]) // 2
        return self._counts(dimension)[-1]

    @cached_property
    def f_vector(self) -> tuple[int, ...]:
        """The number of faces of each dimension, from 0 to that of the region."""
        if self.incidences.rank < 3:
            return tuple(map(self.count, range(self.top.dimension + 1)))
        if self._dual:
            return (*[0] * self._lowest, *self._counts(self.top.dimension - 1), 1)
        return (*[0] * self._lowest, *self._counts(self._lowest)[::-1], 1)

    @cached_property
    def _simplicial(self) -> bool:
        incidences = self.incidences
        return all(incidences.on[side].bit_count() == incidences.rank for side in incidences.facets)

    @cached_property
    def _dual(self) -> bool:
        if self.top.rays or self.incidences.is_simple:
            return False
        return self._simplicial or len(self.top.vertices) < len(self.incidences.facets)

    def _descent(self, dimension: int) -> Descent:
        """One that ends at a dimension."""
        incidences = self.incidences
        facets = [incidences.on[side] for side in incidences.facets]
        if self._dual:
            vertices = transposed(facets, len(self.top.vertices), self._budget)
            return Descent(vertices, len(facets), len(facets), dimension - self._lowest, self._simplicial)
        depth = self.top.dimension - 1 - dimension
        return Descent(facets, len(incidences.sides), len(self.top.vertices), depth, incidences.is_simple)

    def _counts(self, dimension: int) -> list[int]:
        descent = self._descent(dimension)
        while not descent.finished:
            self._budget.check()
            descent.count_more()
            self.visited = descent.visited
        return descent.counts()

    def _generator_sets(self, dimension: int) -> Iterator[Sequence[int]]:
        """The facets and the edges are known without passing through the faces between them."""
        incidences = self.incidences
        if dimension == self.top.dimension - 1:
            yield from (members(incidences.on[side]) for side in incidences.facets)
        elif dimension == self._lowest + 1 and not self._dual:
            for vertex in self.top.vertices:
                edges = [incidences.generators(facets) for facets in incidences.edges_at(vertex)]
                yield from ((vertex, edge.bit_length() - 1) for edge in edges if edge.bit_length() - 1 > vertex)
        else:
            descent = self._descent(dimension)
            while not descent.finished:
                self._budget.check()
                for atoms in descent.list_more():
                    yield self._vertices_on(atoms) if self._dual else atoms
                self.visited = descent.visited

    def _vertices_on(self, facets: Sequence[int]) -> list[int]:
        on, sides = self.incidences.on, self.incidences.facets
        return members(reduce(and_, [on[sides[i]] for i in facets]))

    def face(self, dimension: int, sides: int) -> Face:
        face = self._made.get(sides)
        if face is None:
            self._budget.check()
            if len(self._made) >= _REMEMBERED_FACES:
                self._made.clear()
            face = self._made[sides] = self._split(dimension, sides, members(self.incidences.generators(sides)))
        return face

    def _split(self, dimension: int, sides: int, generators: Sequence[int]) -> Face:
        count = len(self.top.vertices)
        first_ray = bisect_left(generators, count)
        return Face(dimension, sides, tuple(generators[:first_ray]), tuple([g - count for g in generators[first_ray:]]))
