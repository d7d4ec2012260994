"""The minima of a convex quadratic or of a ratio on a polyhedron, which form a polyhedron themselves.

Let x be one minimum of a convex f. Every other one minimises the tangent plane at x too, so it keeps the sides with a
nonzero multiplier tight. On that face f has no slope at x, and keeps its value just where it has no curvature either.
A ratio N/D has its least value λ where sign(D) * (N - λD) has its least value 0.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from flint import fmpq, fmpq_mat

from facewalk.base.budget import Budget, LimitReached
from facewalk.base.numbers import ZERO, Vector, dot
from facewalk.linear.chart import Chart, chart
from facewalk.linear.forms import ENTIRE, AffineMap
from facewalk.linear.program import Program, program_for
from facewalk.linear.system import Row, System
from facewalk.model.quadratic import Quadratic, Ratio
from facewalk.polyhedra.enumeration import enumerate_skeleton

# Exact elimination can't be interrupted, and takes many seconds on more unknowns than this.
_MOST_UNKNOWNS = 1500


@dataclass(frozen=True)
class Piece:
    """A polyhedron in both of its forms, and a point x of its relative interior."""

    system: System
    dimension: int
    x: Vector
    vertices: Sequence[Vector]
    rays: Sequence[Vector] = ()
    lines: Sequence[Vector] = ()

    def holds(self, other: Piece) -> bool:
        if not (self.system.contains(other.x) and all(map(self.system.contains, other.vertices))):
            return False
        cone = self.system.with_limits([None if limit is None else ZERO for limit in self.system.limits])
        backwards = [tuple(-a for a in line) for line in other.lines]
        return all(map(cone.contains, [*other.rays, *other.lines, *backwards]))


def minima_with(system: System, program: Program, f: Quadratic, x: Vector) -> System | None:
    """The points that tie with x, or None if x is not a minimum. f must be convex on the system's equalities."""
    slope = f.gradient(x)
    tangent = program.minimize(slope)
    if tangent.value is None or tangent.value < dot(slope, x):
        return None
    face = made_tight(system, [2 * k + (y < 0) for k, y in tangent.multipliers.items()])
    if not f.products:
        return face
    across = hull_of(face).basis.transpose()
    normals = (across * f.hessian).tolist() if across.nrows() else []
    return face.with_rows(Row.dense(normal, dot(normal, x), dot(normal, x)) for normal in normals if any(normal))


def pieces_of_ratio(system: System, ratio: Ratio, x: Vector, budget: Budget) -> Iterable[Piece]:
    """The closure of the points that tie with the minimum x, on each side of the denominator's zero."""
    bottom = ratio.denominator
    for sign in (-1, 1):
        side = system.with_rows([Row.dense([sign * a for a in bottom.linear], -sign * bottom.constant, None)])
        program = program_for(side, budget)
        if program.conflict is not None:
            continue
        excess = excess_over(ratio, ratio.value(x), sign)
        least = program.minimize(excess.linear).x
        if not excess.value(least) and (ties := minima_with(side, program, excess, least)):
            piece = piece_of(ties, budget)
            if bottom.value(piece.x):
                yield piece


def excess_over(ratio: Ratio, level: fmpq, sign: int) -> Quadratic:
    """An affine function with the sign of the ratio less the level, where the denominator has the given sign."""
    top, bottom = ratio.numerator, ratio.denominator
    linear = tuple(sign * (a - level * b) for a, b in zip(top.linear, bottom.linear, strict=True))
    return Quadratic(sign * (top.constant - level * bottom.constant), linear, {})


def made_tight(system: System, sides: Iterable[int]) -> System:
    limits = list(system.limits)
    for side in sides:
        limits[side ^ 1] = system.limits[side]
    return system.with_limits(limits)


def piece_of(system: System, budget: Budget) -> Piece:
    """Enumerate a polyhedron that is not empty, in the coordinates that its equalities leave."""
    hull = hull_of(system)
    if not (size := len(hull.free)):
        return Piece(system, 0, hull.origin, [hull.origin])
    count = len(system.limits) // 2
    forms = AffineMap([(system.terms(k), ZERO) for k in range(count)], [ENTIRE] * count, system.size).in_chart(hull)
    rows = []
    for (terms, shift), bounds in zip(forms, system.column_bounds(), strict=True):
        row = Row.dense((a for _, a in terms), *(None if end is None else end - shift for end in bounds))
        rows += [row] * (bool(row.terms) and bounds != (None, None))
    skeleton = enumerate_skeleton(System((None,) * size, (None,) * size, tuple(rows)), budget)
    vertices = []
    for y in skeleton.vertices:
        budget.check()
        vertices.append(hull.point(y))
    rays, lines = ([_direction(hull, y) for y in ys] for ys in (skeleton.rays, skeleton.lines))
    return Piece(system, skeleton.dimension, middle(vertices, rays), sorted(vertices), sorted(rays), lines)


def middle(vertices: Sequence[Vector], rays: Sequence[Vector]) -> Vector:
    """A point of the relative interior."""
    return tuple(
        sum([v[j] for v in vertices], ZERO) / len(vertices) + sum([w[j] for w in rays], ZERO)
        for j in range(len(vertices[0]))
    )


def hull_of(system: System) -> Chart:
    """Coordinates on the points that meet the equalities."""
    if system.size - sum(k < system.size for k in system.equalities) > _MOST_UNKNOWNS:
        raise LimitReached(f"more than {_MOST_UNKNOWNS} variables are not held at a bound")
    return chart(system, 0)


def _direction(hull: Chart, y: Vector) -> Vector:
    """In whole numbers without a common factor."""
    whole = (hull.basis * fmpq_mat(len(y), 1, list(y))).numer_denom()[0].entries()
    common = math.gcd(*map(int, whole))
    return tuple(fmpq(a, common) for a in whole)
