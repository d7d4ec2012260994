"""The exact minimum of a small linear, linear-fractional or quadratic problem, from all of its faces.

A very large box closes the region. If the problem is unbounded, the best point is on that box and beats any bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, product

from fuzz.model import Model, Row
from fuzz.oracles.linear import solved
from fuzz.oracles.precise import enclosure, evaluate
from fuzz.tree import Point, Tree, degree, is_fractional, is_quadratic

_FAR = Fraction(10**40)
_MOST_FACES = 400
_MOST_TIES = 4


def best_points(model: Model) -> list[Point] | None:
    """Some points that tie for the least value, or None if the problem is too large or of another kind."""
    if not is_quadratic(model.objective) and not is_fractional(model.objective):
        return None
    rows = list(model.rows)
    for j, (low, high) in enumerate(model.bounds()):
        rows += [Row(((j, Fraction(1)),), ">=", -_FAR)] if low is None else []
        rows += [Row(((j, Fraction(1)),), "<=", _FAR)] if high is None else []
    parallel: dict[tuple[int, ...], list[list[int]]] = {}
    sides = []
    for row in rows:
        terms = dict(row.terms)
        line = _whole([*(terms.get(j, Fraction(0)) for j in range(model.size)), row.limit])
        common = math.gcd(*line[:-1]) or 1
        parallel.setdefault(tuple(a // common for a in line[:-1]), []).append(line)
        sides += [line] if row.relation != ">=" else []
        sides += [[-a for a in line]] if row.relation != "<=" else []
    if math.prod(len(group) + 1 for group in parallel.values()) > _MOST_FACES:
        return None
    slopes = _slopes(model.objective, model.size) if degree(model.objective) == 2 else None
    points = {
        tuple(Fraction(a, below) for a in above)
        for above, below in _stationary(list(parallel.values()), slopes, model.size)
        if all(sum(map(int.__mul__, side, above)) <= side[-1] * below for side in sides)
    }
    valued = sorted((value[0], point) for point in points if (value := enclosure(model.objective, point)))
    return sorted((point for value, point in valued if value == valued[0][0]), key=_size)[:_MOST_TIES]


def _size(point: Point) -> Fraction:
    return max(map(abs, point))


def _whole(numbers: Sequence[Fraction]) -> list[int]:
    common = math.lcm(*(a.denominator for a in numbers))
    return [int(a * common) for a in numbers]


def _slopes(objective: Tree, size: int) -> list[list[int]]:
    """The equations of a zero gradient, from differences of values, all times one factor."""

    def at(*steps: int) -> Fraction:
        return evaluate(objective, [Fraction(steps.count(j)) for j in range(size)])

    origin, units = at(), [at(i) for i in range(size)]
    bends = {(i, j): at(i, j) - units[i] - units[j] + origin for i in range(size) for j in range(i + 1)}
    entries = []
    for i in range(size):
        entries += [*(bends[max(i, j), min(i, j)] for j in range(size)), origin + bends[i, i] / 2 - units[i]]
    whole = _whole(entries)
    return [whole[i * (size + 1) : (i + 1) * (size + 1)] for i in range(size)]


def _stationary(
    groups: list[list[list[int]]], slopes: list[list[int]] | None, size: int
) -> Iterator[tuple[list[int], int]]:
    """Where the stationary points of a face are not isolated, a smaller face has one of the same value."""
    for count in range(0 if slopes else size, size + 1):
        for chosen in combinations(groups, count):
            for tight in product(*chosen):
                table = list(tight)
                if slopes and count < size:
                    table = [[*line[:-1], *[0] * count, line[-1]] for line in tight]
                    table += [[*s[:-1], *(line[i] for line in tight), s[-1]] for i, s in enumerate(slopes)]
                if solution := solved(table):
                    yield solution[0][:size], solution[1]
