"""From generators to inequalities, by polarity.

The inequalities a . x <= b that hold on conv(vertices) + cone(rays) + span(lines) form a cone of vectors (a, b). Its
lines are the equalities of the region. Its extreme rays are the facets, and perhaps 0 <= 1, which touches no vertex.
"""

from __future__ import annotations

from collections.abc import Sequence

from facewalk.base.budget import Budget
from facewalk.base.numbers import ONE, ZERO, Vector
from facewalk.geometry.system import Row, System
from facewalk.geometry.walk import walk


def hull(vertices: Sequence[Vector], rays: Sequence[Vector], lines: Sequence[Vector], budget: Budget) -> System:
    """A system without redundant rows. There must be a vertex, and generators may be redundant."""
    n = len(vertices[0])
    rows = [Row.dense((*vertex, -ONE), None, ZERO) for vertex in vertices]
    rows += [Row.dense(ray, None, ZERO) for ray in rays] + [Row.dense(line, ZERO, ZERO) for line in lines]
    free = (None,) * (n + 1)
    polar = walk(System(free, free, tuple(rows)), budget)
    vertex_sides = ((1 << 2 * len(vertices)) - 1) << 2 * (n + 1)
    facets = [ray for ray, sides in zip(polar.rays, polar.ray_sides, strict=True) if sides & vertex_sides]
    rows = [Row.dense(a[:n], None, a[n]) for a in facets] + [Row.dense(a[:n], a[n], a[n]) for a in polar.lines]
    return System(free[:n], free[:n], tuple(rows))
