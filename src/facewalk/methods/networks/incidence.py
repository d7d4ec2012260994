"""See the rows as the balances of a network's nodes, however rows and variables were scaled."""

from __future__ import annotations

from typing import NamedTuple

from flint import fmpq

from facewalk.base.numbers import ONE
from facewalk.linear.system import System


class Incidence(NamedTuple):
    """Row i times ``factors[i]`` is the net inflow of node i, and variable j times ``sizes[j]`` > 0 is the flow from
    ``tails[j]`` to ``heads[j]``. One more node, the *ground*, has no row, and is at every end that is left over."""

    factors: list[fmpq]
    sizes: list[fmpq]
    tails: list[int]
    heads: list[int]


def incidence(system: System) -> Incidence | None:
    """None if the rows are not a network's."""
    rows, ground = system.rows, len(system.rows)
    if sum([len(row.terms) for row in rows]) > 2 * system.size:
        return None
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
        factors[start], part = 1 / abs(rows[start].terms[0][1]) if rows[start].terms else ONE, [start]
        for i in part:
            for j, a in rows[i].terms:
                entry = a * factors[i]
                sizes[j], (heads if entry > 0 else tails)[j] = abs(entry), i
                for other, b in entries[j]:
                    if other not in factors:
                        factors[other] = -entry / b
                        part.append(other)
                    elif other != i and b * factors[other] != -entry:
                        return None
    return Incidence([factors[i] for i in range(ground)], sizes, tails, heads)
