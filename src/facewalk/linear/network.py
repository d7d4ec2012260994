"""A network's vertices lie on a grid, and a concave objective is least at one of them.

The rows are a network's if every variable is in at most two, with a coefficient of 1 or -1, and some can be negated so
that the two differ in sign. Such a matrix is totally unimodular (Heller and Tompkins), so each coordinate of a vertex
is a whole combination of the bounds.
"""

from __future__ import annotations

import math
from collections import defaultdict

from facewalk.base.numbers import ZERO
from facewalk.linear.system import System


def vertex_grid(system: System) -> float:
    """A double of which every coordinate of every vertex is a multiple, or 0 if none is seen."""
    limits = [limit for limit in system.limits if limit]
    common = math.lcm(*(int(limit.q) for limit in limits))
    if not limits or common & (common - 1) or common * max(map(abs, limits)) > 2**40 or _row_signs(system) is None:
        return 0.0
    whole = math.gcd(*(int(limit * common) for limit in limits))
    return whole / common


def within_supply(system: System) -> System | None:
    """A network with every range cut to one that still holds all its vertices. None if it is none, or has none.

    At a vertex, an arc that is not at a bound carries what the nodes on one side of it supply, give or take the arcs
    that are at a bound.
    """
    signs, bounds = _row_signs(system), system.column_bounds()
    if signs is None or (None, None) in bounds[: system.size]:
        return None
    supplies = [
        [ZERO, *(signs.get(i, 1) * end for end in sides if end is not None)]
        for i, sides in enumerate(bounds[system.size :])
    ]
    reach = max(sum(map(max, supplies), ZERO), -sum(map(min, supplies), ZERO))
    reach += sum([max(abs(end or ZERO) for end in sides) for sides in bounds[: system.size]], ZERO)
    lower = tuple([-reach if end is None else end for end in system.lower])
    return System(lower, tuple([reach if end is None else end for end in system.upper]), system.rows)


def _row_signs(system: System) -> dict[int, int] | None:
    """The signs that make the rows a network's. A row that is left out may have either."""
    entries: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for i, row in enumerate(system.rows):
        for j, a in row.terms:
            if abs(a) != 1:
                return None
            entries[j].append((i, int(a)))
    neighbours: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for column in entries.values():
        if len(column) > 2:
            return None
        if len(column) == 2:
            (i, a), (k, b) = column
            neighbours[i].append((k, -a * b))
            neighbours[k].append((i, -a * b))
    signs: dict[int, int] = {}
    for start in neighbours:
        waiting = [] if start in signs else [(start, 1)]
        while waiting:
            i, sign = waiting.pop()
            if i not in signs:
                signs[i] = sign
                waiting += [(other, sign * relation) for other, relation in neighbours[i]]
            elif signs[i] != sign:
                return None
    return signs
