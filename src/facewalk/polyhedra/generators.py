"""A region given as conv(points) + cone(rays) + span(lines), with redundant generators allowed.

The inequalities a . x <= b that hold on it form the polar cone of vectors (a, b), which has a row for each generator.
The rows that are its facets are the vertices and extreme rays, and those that are its equalities span the lines.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from facewalk.base.budget import Budget
from facewalk.base.integers import cleared, direction
from facewalk.base.numbers import ONE, ZERO, Vector
from facewalk.linear.system import Row, System
from facewalk.polyhedra.enumeration import enumerate_skeleton
from facewalk.polyhedra.hull import hull
from facewalk.polyhedra.incidences import transposed
from facewalk.polyhedra.minimal import NOWHERE, Minimal, minimal, minimal_of
from facewalk.polyhedra.region import Region
from facewalk.polyhedra.skeleton import Skeleton


@dataclass(frozen=True)
class Generators:
    """Without a point the region is empty."""

    size: int
    points: Sequence[Vector]
    rays: Sequence[Vector] = ()
    lines: Sequence[Vector] = ()

    @staticmethod
    def of_cone(size: int, rays: Sequence[Vector], lines: Sequence[Vector], budget: Budget) -> Generators:
        """The section t = 1 of a cone of vectors (t, x). Directions alone start from the origin."""
        anchor = next((tuple([a / line[0] for a in line[1:]]) for line in lines if line[0]), None)
        if anchor is not None:
            # A line that crosses the section slides every other generator down to t = 0.
            slid = [tuple([a - row[0] * b for a, b in zip(row[1:], anchor, strict=True)]) for row in (*rays, *lines)]
            return Generators(size, [anchor], slid[: len(rays)], slid[len(rays) :])
        points = []
        for row in rays:
            budget.check()
            if row[0]:
                points.append(row[1:] if row[0] == 1 else tuple([a / row[0] for a in row[1:]]))
        if not points and (rays or lines):
            points.append((ZERO,) * size)
        return Generators(size, points, [row[1:] for row in rays if not row[0]], [line[1:] for line in lines])

    def system(self, budget: Budget) -> System:
        """The facets and equalities."""
        if not self.points:
            return System((None,) * self.size, (None,) * self.size, (NOWHERE,))
        return hull(self.points, self.rays, self.lines, budget)

    def irredundant(self, budget: Budget) -> Generators:
        """Those that are needed, in their order, with directions in the least integers."""
        return self._chosen(minimal(self._polar(budget), budget)) if self.points else Generators(self.size, ())

    def skeleton(self, budget: Budget) -> Skeleton:
        """That of the irredundant generators, with a minimal system, from one enumeration."""
        if not self.points:
            return Skeleton(self.system(budget), -1)
        n, polar = self.size, enumerate_skeleton(self._polar(budget), budget)
        needed = minimal_of(polar, budget)
        kept = self._chosen(needed)
        # The extreme rays are the facets, and perhaps 0 <= 1, which touches no point.
        at_points = (1 << 2 * (n + 1 + len(self.points))) - 1
        facets = [i for i, sides in enumerate(polar.ray_sides) if sides & at_points]
        rows = [Row.dense(a[:n], a[n], a[n]) for a in polar.lines]
        tight = [0] * (2 * n) + [(1 << len(polar.system.limits)) - 1] * (2 * len(rows))
        for i in facets:
            budget.check()
            rows.append(Row.dense(polar.rays[i][:n], None, polar.rays[i][n]))
            tight += [0, polar.ray_sides[i]]
        by_generator = transposed(tight, len(polar.system.limits), budget)
        sides = tuple([by_generator[side] for side in needed.facets])
        system, count = System((None,) * n, (None,) * n, tuple(rows)), len(kept.points)
        vectors = tuple(kept.points), tuple(kept.rays), tuple(kept.lines)
        return Skeleton(system, n - len(polar.lines), *vectors, sides[:count], sides[count:])

    def _polar(self, budget: Budget) -> System:
        rows = []
        for point in self.points:
            budget.check()
            rows.append(Row.dense((*point, -ONE), None, ZERO))
        rows += [Row.dense(ray, None, ZERO) for ray in self.rays] + [Row.dense(line, ZERO, ZERO) for line in self.lines]
        free = (None,) * (self.size + 1)
        return System(free, free, tuple(rows))

    def _chosen(self, needed: Minimal) -> Generators:
        vectors = [*self.points, *self.rays, *self.lines]
        extreme, lines = ([side // 2 - self.size - 1 for side in sides] for sides in (needed.facets, needed.equalities))
        return replace(
            self,
            points=[vectors[i] for i in extreme if i < len(self.points)],
            rays=[direction(cleared(vectors[i])[0]) for i in extreme if i >= len(self.points)],
            lines=[direction(cleared(vectors[i])[0]) for i in lines],
        )


def region_of(given: System | Generators, names: Iterable[str] | None, budget: Budget) -> Region:
    if isinstance(given, System):
        return Region(given, names)
    skeleton = given.skeleton(budget)
    # With lines, the solver counts on the vertices being those of one section.
    return Region(skeleton.system, names, None if skeleton.lines else skeleton)
