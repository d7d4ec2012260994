"""The extreme rays of a cone inside the nonnegative orthant, by double description (Motzkin and others).

The orthant's rays are the unit vectors. Each further inequality keeps the rays on its good side, and adds one where
it cuts the 2-face between a good ray and a bad one. Two rays span a 2-face exactly when no third is tight on all the
inequalities that both are.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import fmpz, fmpz_mat

from facewalk.base.bitsets import holders, members
from facewalk.base.budget import Budget
from facewalk.base.integers import primitive


def extreme_rays(size: int, rows: Sequence[Sequence[fmpz]], budget: Budget) -> list[list[fmpz]]:
    """The extreme rays of the cone of y >= 0 with ``row . y >= 0`` for every row."""
    rays = [[0] * j + [1] + [0] * (size - j - 1) for j in range(size)]
    tight = [(1 << size) - 1 - (1 << j) for j in range(size)]
    for number, row in enumerate(rows, size):
        budget.check()
        if not rays:
            break
        values = (fmpz_mat(rays) * fmpz_mat(size, 1, row)).entries()
        good = [r for r, value in enumerate(values) if value > 0]
        bad = [r for r, value in enumerate(values) if value < 0]
        kept = [r for r, value in enumerate(values) if value >= 0]
        new_rays = [rays[r] for r in kept]
        new_tight = [tight[r] if values[r] else tight[r] | 1 << number for r in kept]
        for g, b in _adjacent(tight, good, bad, size, budget):
            new_rays.append(primitive([values[g] * y - values[b] * x for x, y in zip(rays[g], rays[b], strict=True)]))
            new_tight.append(tight[g] & tight[b] | 1 << number)
        rays, tight = new_rays, new_tight
    return rays


def _adjacent(
    tight: list[int], good: list[int], bad: list[int], size: int, budget: Budget
) -> Iterator[tuple[int, int]]:
    rays_on: dict[int, int] = {}
    for g in good:
        budget.check()
        for b in [b for b in bad if (tight[g] & tight[b]).bit_count() >= size - 2]:
            budget.check()
            others = (1 << len(tight)) - 1 - (1 << g) - (1 << b)
            for number in members(tight[g] & tight[b]):
                if not others:
                    break
                if number not in rays_on:
                    rays_on[number] = holders(tight, number)
                others &= rays_on[number]
            if not others:
                yield g, b
