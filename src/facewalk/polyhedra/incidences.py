"""Which generators lie on which sides, and from that alone the facets and the edges.

Glossary
    generator  a vertex or a ray. In a set of them, vertex i is bit i, and the rays follow the vertices.
    facet      here, the first of the sides that are tight on exactly one facet of the region.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce
from operator import and_, or_

from facewalk.base.bitsets import maximal, members
from facewalk.base.budget import Budget
from facewalk.kernels.enumeration.lattice import holders
from facewalk.polyhedra.skeleton import Skeleton

_BITS_AT_ONCE = 2**27


def transposed(sets: Sequence[int], size: int, budget: Budget) -> list[int]:
    """For each number below ``size``, the places of the sets that hold it."""
    step = 8 * max(1, _BITS_AT_ONCE // (8 * size + 4096))
    blocks = []
    for start in range(0, len(sets) or 1, step):
        budget.check()
        blocks.append(holders(sets[start : start + step], size))
    return [int.from_bytes(b"".join(parts), "little") for parts in zip(*blocks, strict=True)]


class Incidences:
    """``sides`` is by generator, and ``everywhere`` holds the sides that are equalities, stated or implied."""

    def __init__(self, skeleton: Skeleton, budget: Budget) -> None:
        self._skeleton, self._budget = skeleton, budget
        self.sides = (*skeleton.vertex_sides, *skeleton.ray_sides)
        self.everywhere = reduce(and_, self.sides) if skeleton.vertex_sides else 0
        self.all_vertices = (1 << len(skeleton.vertex_sides)) - 1
        # The dimension without the lines.
        self.rank = skeleton.dimension - len(skeleton.lines)

    @cached_property
    def on(self) -> dict[int, int]:
        """The generators on each side that is tight at some vertex but not everywhere."""
        on = transposed(self.sides, len(self._skeleton.system.limits), self._budget)
        return {side: on[side] for side in members(reduce(or_, self._skeleton.vertex_sides, 0) & ~self.everywhere)}

    @cached_property
    def facets(self) -> tuple[int, ...]:
        """In increasing order."""
        first: dict[int, int] = {}
        alike: dict[int, int] = {}
        for side, generators in self.on.items():
            first.setdefault(generators, side)
            alike[generators] = alike.get(generators, self.everywhere) | 1 << side
        return tuple([side for generators, side in first.items() if self._holds_only(generators, alike[generators])])

    @cached_property
    def facet_set(self) -> int:
        return sum([1 << side for side in self.facets])

    @cached_property
    def is_simple(self) -> bool:
        """Whether no vertex lies on more facets than it must."""
        facets, rank = self.facet_set, self.rank
        return all((sides & facets).bit_count() == rank for sides in self._skeleton.vertex_sides)

    def generators(self, sides: int) -> int:
        """Those on all of some sides that are tight at a vertex."""
        on = self.on
        return reduce(and_, [on[side] for side in members(sides & ~self.everywhere)], (1 << len(self.sides)) - 1)

    def closure(self, facets: int, vertex: int) -> int:
        """Every side that is tight on the face in which some of the facets at a vertex meet."""
        spare = self.sides[vertex] & ~self.facet_set & ~self.everywhere
        generators = self.generators(facets) if spare else 0
        tight = [1 << side for side in members(spare) if self.on[side] & generators == generators]
        return self.everywhere | facets | sum(tight)

    def edges_at(self, vertex: int) -> list[int]:
        """The facets of each edge at a vertex, bounded or not, in the order of the facets that it leaves."""
        self._budget.check()
        here = self.sides[vertex] & self.facet_set
        if here.bit_count() == self.rank:
            return [here ^ 1 << side for side in members(here)]
        joins = [join for sides in self.sides if (join := here & sides).bit_count() >= self.rank - 1 and join != here]
        return sorted(maximal(joins), key=lambda join: members(here ^ join))

    def edges(self) -> tuple[tuple[int, int], ...]:
        """The pairs of vertices that are joined, in the order in which a walk through the vertices meets them."""
        edges: list[list[int]] = []
        unmatched: dict[int, list[int]] = {}
        for vertex in range(len(self._skeleton.vertex_sides)):
            for facets in self.edges_at(vertex):
                if facets in unmatched:
                    unmatched.pop(facets).append(vertex)
                else:
                    unmatched[facets] = [vertex]
                    edges.append(unmatched[facets])
        return tuple([(ends[0], ends[1]) for ends in edges if len(ends) == 2])

    def _holds_only(self, generators: int, sides: int) -> bool:
        """Whether no further side is tight on all the generators, so that their face lies in no other."""
        self._budget.check()
        shared = -1
        for generator in members(generators):
            shared &= self.sides[generator]
            if shared == sides:
                return True
        return False
