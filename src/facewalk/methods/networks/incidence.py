"""See the rows as the balances of a network's nodes, however rows and variables were scaled."""

from __future__ import annotations

from typing import NamedTuple

from flint import fmpq

from facewalk.base.numbers import ONE
from facewalk.linear.system import Row, System

# A cheapest flow runs to its end once begun, and takes about a tenth of a second at this size.
_MOST_ARCS = 5000
# Gains along a path multiply, and the factors that undo them grow without end.
_MOST_BITS = 400


class Incidence(NamedTuple):
    """``rows[i]`` times ``factors[i]`` is the net inflow of node i, and variable j times ``sizes[j]`` > 0 is the flow
    from ``tails[j]`` to ``heads[j]``. One more node, the *ground*, has no row, and is at every end that is left."""

    rows: list[Row]
    factors: list[fmpq]
    sizes: list[fmpq]
    tails: list[int]
    heads: list[int]


def incidence(system: System) -> Incidence | None:
    """None if the rows are not a network's, or it is too large."""
    if sum([len(row.terms) for row in system.rows]) > 4 * system.size or system.size > _MOST_ARCS:
        return None
    ground = len(rows := _merged(system.rows))
    entries: list[list[tuple[int, fmpq]]] = [[] for _ in range(system.size)]
    for i, row in enumerate(rows):
        for j, a in row.terms:
            entries[j].append((i, a))
    if not all(0 < len(column) <= 2 for column in entries):
        return None
    factors: dict[int, fmpq] = {}
    sizes, tails, heads = [ONE] * system.size, [ground] * system.size, [ground] * system.size
    for start in range(ground):
        if start in factors:
            continue
        factors[start], part = 1 / abs(rows[start].terms[0][1]), [start]
        for i in part:
            for j, a in rows[i].terms:
                entry = a * factors[i]
                sizes[j], (heads if entry > 0 else tails)[j] = abs(entry), i
                for other, b in entries[j]:
                    if other not in factors:
                        factors[other] = -entry / b
                        if factors[other].height_bits() > _MOST_BITS:
                            return None
                        part.append(other)
                    elif other != i and b * factors[other] != -entry:
                        return None
    return Incidence(rows, [factors[i] for i in range(ground)], sizes, tails, heads)


def _merged(rows: tuple[Row, ...]) -> list[Row]:
    """With one row for two that are multiples of each other, as the two sides of a range are."""
    merged, places = list[Row](), dict[frozenset[int], int]()
    for row in filter(lambda row: row.terms, rows):
        place = places.setdefault(frozenset([j for j, _ in row.terms]), len(merged))
        if place < len(merged):
            first, entries = merged[place], dict(row.terms)
            ratio = first.terms[0][1] / entries[first.terms[0][0]]
            if all(a == ratio * entries[j] for j, a in first.terms):
                ends = [None if end is None else end * ratio for end in (row.lower, row.upper)]
                lows, highs = zip((first.lower, first.upper), ends if ratio > 0 else ends[::-1], strict=True)
                low = max((end for end in lows if end is not None), default=None)
                merged[place] = Row(first.terms, low, min((end for end in highs if end is not None), default=None))
                continue
        merged.append(row)
    return merged
