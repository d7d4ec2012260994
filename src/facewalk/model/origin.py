"""What a result keeps of its solve, so that it can be analysed and drawn."""

from __future__ import annotations

import math
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from facewalk.base.numbers import Vector
    from facewalk.linear.system import System
    from facewalk.model.classify import Objective
    from facewalk.model.problem import Model

_MOST_MOMENTS = 400


class History:
    """Seconds, best value and bound of the function that is minimised. A long search keeps ever fewer of them."""

    def __init__(self, start: float) -> None:
        self.moments: list[tuple[float, float, float]] = []
        self._start, self._spacing = start, 0.0

    def note(self, best: float, bound: float) -> None:
        moments, now = self.moments, perf_counter() - self._start
        # The latest moment is always there, but stays only if it is far enough from the one before.
        if len(moments) > 1 and moments[-1][0] < moments[-2][0] * (1 + self._spacing):
            moments.pop()
        moments.append((now, best, bound))
        if len(moments) > _MOST_MOMENTS:
            self._spacing = 2 * math.log(now / moments[0][0]) / _MOST_MOMENTS
            kept = moments[:1]
            for moment in moments[1:-1]:
                if moment[0] >= kept[-1][0] * (1 + self._spacing):
                    kept.append(moment)
            self.moments = [*kept, moments[-1]]


class Solved(NamedTuple):
    """The problem, the system and the function to minimise as the solver took them, and the exact point and ray."""

    problem: Model
    system: System
    objective: Objective | None
    x: Vector | None
    ray: Vector | None
    conflict: tuple[int, ...] | None
    # The sides of the system that are tight at x, and the labels of those that the user wrote.
    tight: list[int]
    labels: dict[int, str]


class Origin:
    """A pickle holds only the moments and the path: a problem may be large, and too deeply nested to be pickled."""

    def __init__(self, solved: Solved | None, moments: list[tuple[float, float, float]], path: str | None) -> None:
        self.solved, self.moments, self.path = solved, moments, path

    def __reduce__(self) -> tuple[Any, ...]:
        return Origin, (None, self.moments, self.path)

    def __deepcopy__(self, memo: object) -> Origin:
        return self
