"""A minimal set of a system's own sides: one for each facet, and independent equalities.

Incidences give them at once when there are few vertices, and a linear program for each side when there are too many.
Both ways choose the first of the sides that would do, so the result doesn't depend on which was taken.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from facewalk.base.bitsets import members
from facewalk.base.budget import Budget, LimitReached
from facewalk.base.numbers import ONE, Vector
from facewalk.linear.extent import Extent, independent
from facewalk.linear.system import Row, System
from facewalk.polyhedra.enumeration import enumerate_skeleton
from facewalk.polyhedra.incidences import Incidences
from facewalk.polyhedra.skeleton import Skeleton

Enumerator: TypeAlias = Callable[[Budget, Callable[[Vector], object]], Skeleton]

# 0 <= -1, the one row of an empty region.
NOWHERE = Row((), None, -ONE)
# About what the linear programs take, for each side and each entry of the system.
_SECONDS_PER_ENTRY = 1e-6
_MOST_VERTICES = 200_000


@dataclass(frozen=True)
class Minimal:
    """Sides of the system."""

    facets: tuple[int, ...] = ()
    equalities: tuple[int, ...] = ()
    is_empty: bool = False

    def system(self, original: System) -> System:
        """The facets and then the equalities, each as a row with an upper bound."""
        rows = [NOWHERE] if self.is_empty else []
        for side in self.facets:
            terms, limit = original.terms(side >> 1), original.limits[side]
            assert limit is not None
            rows.append(Row(terms, None, limit) if side & 1 else Row(tuple([(j, -a) for j, a in terms]), None, -limit))
        rows += [Row(original.terms(side >> 1), *[original.limits[side]] * 2) for side in self.equalities]
        return System((None,) * original.size, (None,) * original.size, tuple(rows))


def minimal(system: System, budget: Budget, enumerator: Enumerator | None = None) -> Minimal:
    """Enumerate for as long as the linear programs would take, and then turn to them.

    A caller that wants to keep the skeleton gives its own ``enumerator``.
    """
    sides = sum(limit is not None for limit in system.limits)
    allowance = Budget(min(budget.remaining, _SECONDS_PER_ENTRY * sides * (len(system.rows) + 1) * system.size))
    counter = itertools.count()

    def count(_: object) -> None:
        if next(counter) > _MOST_VERTICES:
            raise LimitReached("there are too many vertices to hold")

    try:
        skeleton = (enumerator or partial(enumerate_skeleton, system))(allowance, count)
    except LimitReached:
        return minimal_by_programs(system, budget)
    return minimal_of(skeleton, budget)


def minimal_of(skeleton: Skeleton, budget: Budget) -> Minimal:
    if skeleton.dimension < 0:
        return Minimal(is_empty=True)
    incidences = Incidences(skeleton, budget)
    return Minimal(incidences.facets, tuple(independent(skeleton.system, members(incidences.everywhere))))


def minimal_by_programs(system: System, budget: Budget) -> Minimal:
    extent = Extent(system, budget)
    if extent.is_empty:
        return Minimal(is_empty=True)
    return Minimal(tuple(extent.facets()), tuple(independent(system, extent.equalities)))
