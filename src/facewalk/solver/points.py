"""From a point in floats to rational points that satisfy the rows exactly."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from flint import fmpq

from facewalk.base.numbers import Vector, nearest, rational
from facewalk.geometry.chart import chart
from facewalk.geometry.system import System


def simple(value: float, tolerance: float) -> fmpq:
    """A fraction with a small denominator within a relative tolerance of the value, or else the value."""
    for largest in (1, 12, 1000):
        guess = Fraction(value).limit_denominator(largest)
        if abs(guess - value) <= tolerance * max(1.0, abs(value)):
            return rational(guess)
    return rational(value)


def nearly_tight(system: System, x: Sequence[float], tolerance: float) -> int:
    """The sides that x misses or meets within a relative tolerance, at most one of each column."""
    sides = 0
    columns = [*([value] for value in x), *([nearest(a) * x[j] for j, a in row.terms] for row in system.rows)]
    for k, (terms, (lower, upper)) in enumerate(zip(columns, system.column_bounds(), strict=True)):
        value, allowed = sum(terms), tolerance * (1 + sum(map(abs, terms)))
        above = math.inf if lower is None else value - nearest(lower)
        under = math.inf if upper is None else nearest(upper) - value
        if min(above, under) <= allowed:
            sides |= 1 << (2 * k + (under < above))
    return sides


def points_near(system: System, x: Sequence[float], tolerances: Sequence[float] = (1e-9, 0.0)) -> Iterator[Vector]:
    """Feasible points on the face that x seems to lie on: for each tolerance, the simplest one within it."""
    seen = []
    for tolerance in tolerances if all(map(math.isfinite, x)) else ():
        try:
            face = chart(system, nearly_tight(system, x, tolerance))
        except ValueError:  # These sides are not all tight anywhere.
            continue
        point = face.point([simple(x[j], tolerance) for j in face.free])
        if point not in seen and system.contains(point):
            seen.append(point)
            yield point
