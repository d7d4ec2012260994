"""The lines and extreme rays of a cone {y : inequalities y >= 0, equalities y = 0}, on the compiled engines.

Lines and implied equalities are split off first, which leaves a pointed cone of full dimension. Pivoting takes a fixed
time for each basis and streams, so it is hard to beat while nearly every basis gives a new ray. Double description is
blind to degeneracy, but its intermediate cones can be huge. So pivoting starts, and double description gets a share of
the time that grows with the bases wasted. The first to finish ends the run, and no ray is reported twice.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator, Mapping
from time import perf_counter
from typing import TypeAlias

from facewalk.base.budget import Budget
from facewalk.base.integers import Form, opposite
from facewalk.kernels.enumeration.basis import Start
from facewalk.kernels.enumeration.double_description import DoubleDescription
from facewalk.kernels.enumeration.reverse_search import ReverseSearch
from facewalk.kernels.enumeration.vectors import Harvest, Integers, unions

_Engine: TypeAlias = ReverseSearch | DoubleDescription

ALGORITHMS = ("auto", "pivot", "dd")
_SHORTEST_SLICE, _LONGEST_SLICE = 0.001, 0.01
# Double description gets as much time as pivoting when this many bases are wasted for each ray found.
_EVEN_WASTE = 4
_LARGEST_SHARE = 8
# It is given up beyond this many bytes, or when pivoting has found this many rays at little waste.
_MOST_BYTES = 2 << 30
_MOST_REMEMBERED = 1_000_000


class Conversion:
    """Each inequality has a label, a set of bits. A ray is labelled with the union over those tight on it.

    ``scale`` is a form that is nonnegative on the cone, by default the sum of the inequalities. If it is 0 throughout,
    no ray is listed and ``rank`` is 0. Otherwise ``rank`` is the cone's dimension less the number of ``lines``.
    """

    def __init__(
        self, size: int, labels: Mapping[Form, int], budget: Budget, algorithm: str = "auto", scale: Form | None = None
    ) -> None:
        """An equality is given as two opposite inequalities."""
        if algorithm not in ALGORITHMS:
            raise ValueError(f"the algorithm must be one of {', '.join(ALGORITHMS)}, not {algorithm!r}")
        self._budget, self._algorithm = budget, algorithm
        opposed = {form for form in labels if opposite(form) in labels}
        # Lexicographic order keeps the intermediate cones of structured input small (Fukuda and Prodon).
        others = sorted([form for form in labels if form not in opposed and form != scale])
        self._rows = [scale or tuple(map(sum, zip((0,) * size, *others, strict=True))), *others]
        self._equalities = sorted(opposed)
        while True:
            self._start = Start(self._rows, self._equalities, budget.check)
            self.lines: list[list[int]] = self._start.lines
            implied = set(self._implied_equalities())
            if not implied or 0 in implied:
                break
            self._equalities += [self._rows[i] for i in sorted(implied)]
            self._rows = [form for i, form in enumerate(self._rows) if i not in implied]
        self.rank: int = 0 if implied else self._start.rank
        self._labels = [labels.get(form, 0) for form in self._rows]
        self._everywhere = sum([labels[form] for form in self._equalities])

    def _implied_equalities(self) -> list[int]:
        """Some of the rows that are 0 on the whole cone, if there are any. If not, the start is left at a vertex."""
        start = self._start
        if vanishing := start.vanishing(start.rank):
            return list(vanishing)
        if start.make_feasible():
            return [0]
        if len(start.vanishing(1)) < start.rank:
            return []
        # The vertex is degenerate. Rows that can't all be 1 or more have a positive combination that is 0.
        size = len(self._rows[0])
        strict = [(1, *[0] * size), *[(-1, *form) for form in self._rows]]
        conflict = Start(strict, [(0, *form) for form in self._equalities], self._budget.check).make_feasible()
        return [i - 1 for i in conflict]

    def labels(self, tight: list[bytes]) -> list[int]:
        return unions(tight, self._labels, self._everywhere)

    def rays(self) -> Iterator[tuple[list[Integers], list[bytes], int]]:
        """What ``Harvest.take`` gives after each slice of work."""
        if self.rank:
            harvest = Harvest()
            for _ in self._slices(harvest):
                yield harvest.take()
                self._budget.check()
            yield harvest.take()

    def _slices(self, harvest: Harvest) -> Iterator[None]:
        engine: _Engine | None
        engine = self._description(harvest) if self._algorithm == "dd" else ReverseSearch(self._start, harvest)
        if isinstance(engine, ReverseSearch) and self._algorithm == "auto":
            engine = yield from self._race(engine, harvest)
        if isinstance(engine, ReverseSearch):
            harvest.others = None
        while engine and not engine.run(_LONGEST_SLICE):
            yield

    def _description(self, harvest: Harvest) -> DoubleDescription:
        return DoubleDescription(Start(self._rows, self._equalities, self._budget.check), harvest)

    def _race(self, search: ReverseSearch, harvest: Harvest) -> Generator[None, None, _Engine | None]:
        """Run both engines in turn. Returns the one that is to finish alone, or None if all is found."""
        description = None
        duration, owed = _SHORTEST_SLICE, 0.0
        while not search.run(duration):
            yield
            share = min(max(search.visited / harvest.count - 1, 0) / _EVEN_WASTE, _LARGEST_SHARE)
            owed += share * duration
            while owed > _SHORTEST_SLICE:
                began = perf_counter()
                description = description or self._description(harvest)
                description.run(min(owed, _LONGEST_SLICE))
                owed -= perf_counter() - began
                if description.reporting:
                    return description
                yield
            too_large = description is not None and description.footprint > _MOST_BYTES
            if too_large or (harvest.count > _MOST_REMEMBERED and share < 1):
                if description is not None:
                    description.close()
                return search
            duration = min(2 * duration, _LONGEST_SLICE)
        return None
