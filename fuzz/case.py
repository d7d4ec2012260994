"""One problem to try, with what the oracles know about it."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from fuzz.model import Model
from fuzz.oracles.precise import End, Undecided, Undefined, ends, evaluate
from fuzz.tree import Point


@dataclass(frozen=True)
class Witness:
    """An exactly feasible point in the domain. ``worst`` is no better than its value, and is negated for a maximum."""

    point: Point
    worst: End


@dataclass(frozen=True)
class Case:
    model: Model
    # Guesses, which count only once they are confirmed in the model as it is written.
    points: tuple[Point, ...] = ()
    # Points that are known to be global optima.
    optima: tuple[Point, ...] = ()
    # Whether the objective is known to be continuous on a closed and bounded domain.
    compact: bool = False
    # The largest size of a value that was seen.
    largest: Fraction = Fraction(1)
    # The problem before its rows were rounded, if they were.
    meant: Model | None = None
    options: dict[str, Any] = field(default_factory=dict)
    through_python: bool = False
    disguises: tuple[str, ...] = ()

    @cached_property
    def confirmed(self) -> tuple[list[Witness], list[Point]]:
        """The witnesses, best first, and feasible points that are outside the domain."""
        witnesses, holes = [], []
        for point in dict.fromkeys(self.optima + self.points):
            if self.model.holds(point):
                try:
                    low, high = ends(evaluate(self.model.objective, point))
                    witnesses.append(Witness(point, -low if self.model.maximize else high))
                except Undefined:
                    holes.append(point)
                except Undecided:
                    continue
        return sorted(witnesses, key=lambda witness: witness.worst), holes

    @property
    def best(self) -> Witness | None:
        return next(iter(self.confirmed[0]), None)
