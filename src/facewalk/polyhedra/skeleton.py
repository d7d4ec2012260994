"""What enumeration finds: the region is conv(vertices) + cone(rays) + span(lines)."""

from __future__ import annotations

from dataclasses import dataclass

from facewalk.base.numbers import Vector
from facewalk.linear.system import System


@dataclass(frozen=True)
class Skeleton:
    """Rays and lines are primitive integer vectors.

    A region with lines has no vertex. Its skeleton is that of a section in which one free variable for each line is 0,
    so each of ``vertices`` is a point of one minimal face.
    """

    system: System
    # That of the whole region, lines included, and -1 when it is empty.
    dimension: int
    vertices: tuple[Vector, ...] = ()
    rays: tuple[Vector, ...] = ()
    lines: tuple[Vector, ...] = ()
    # All the sides that are tight at a vertex, and all those to which a ray is parallel.
    vertex_sides: tuple[int, ...] = ()
    ray_sides: tuple[int, ...] = ()


@dataclass(frozen=True)
class Walk(Skeleton):
    """What the published walk adds. Its vertices, rays and edges are in the order found."""

    # By vertex, a digit for each variable and then each slack: 1 basic, 0 at its lower bound, 2 at its upper.
    partitions: tuple[str, ...] = ()
    # Pairs of vertices, the lower number first, and pairs of a vertex and a ray.
    edges: tuple[tuple[int, int], ...] = ()
    unbounded_edges: tuple[tuple[int, int], ...] = ()
