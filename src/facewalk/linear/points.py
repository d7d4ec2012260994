"""From a point in floats to rational points that satisfy the rows exactly."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from flint import fmpq

from facewalk.base.numbers import Vector, nearest, rational
from facewalk.linear.chart import chart
from facewalk.linear.system import System

_LARGEST_DENOMINATOR = 1000


def simple(value: float, tolerance: float) -> fmpq:
    """A fraction with a small denominator within a relative tolerance of the value, or else the value."""
    rest, (p, q), (old_p, old_q) = value, (1, 0), (0, 1)
    # The convergents of its continued fraction.
    while abs(rest) < 1e15:
        whole = math.floor(rest)
        p, q, old_p, old_q = whole * p + old_p, whole * q + old_q, p, q
        for numerator, denominator in ((p, q), (p + old_p, q + old_q)):
            if denominator <= _LARGEST_DENOMINATOR and abs(numerator / denominator - value) <= tolerance * max(
                1, abs(value)
            ):
                return fmpq(numerator, denominator)
        if q > _LARGEST_DENOMINATOR or rest == whole:
            break
        rest = 1 / (rest - whole)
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
