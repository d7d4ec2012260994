"""What is known so far. Every method minimises, and writes here only what it has proved.

The record is valid at every moment, so the time limit and Ctrl-C can end a method anywhere.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from flint import arb, ctx, fmpq

from facewalk.base.numbers import Vector, enclose, from_binary
from facewalk.model.arithmetic import Number, Undecided, Undefined
from facewalk.model.classify import Objective as Objective
from facewalk.model.evaluate import evaluate
from facewalk.model.graph import Graph
from facewalk.model.origin import History
from facewalk.model.result import Status


@dataclass(frozen=True)
class Point:
    """A feasible point and f there. It is ``exact`` unless it only approximates the point that was looked for."""

    x: Vector
    value: Number
    lower: float
    upper: float
    exact: bool


@dataclass
class Verdict(Exception):
    """Raised with the proof of a status other than "optimal", which ends the work."""

    status: Status
    message: str
    x: Vector | None = None
    ray: Vector | None = None
    bound: fmpq | None = None
    conflict: tuple[int, ...] | None = None
    # Whether a "limit" comes of the problem's difficulty, and not of the user's wish or of a fault.
    needs_advice: bool = False


class Discarded(AssertionError):
    """A step has ruled out the optimum that a test handed in."""


class Record:
    def __init__(self, gap: float) -> None:
        self.objective: Objective | None = None
        # A little of the gap is kept for rounding. Above a half, a better point could raise the cutoff.
        self.gap = 0.99 * min(gap, 0.5)
        self.best: Point | None = None
        self.bound = -math.inf
        # Whether no point at all is better than the best one.
        self.closed = False
        self.on_better: Callable[[], None] | None = None
        self.history: History | None = None
        # An optimum that a test has handed in, for the search to be checked against.
        self.known: Vector | None = None
        # The last best point that a local search ended at.
        self.polished: Point | None = None

    @property
    def upper(self) -> float:
        return math.inf if self.best is None else self.best.upper

    @property
    def cutoff(self) -> float:
        """Whatever has a lower bound of at least this can be dropped."""
        upper = self.upper
        return upper if upper == math.inf else upper - self.gap * max(1.0, abs(upper))

    @property
    def is_done(self) -> bool:
        return self.closed or self.bound >= self.cutoff

    def value(self, x: Vector) -> Number:
        assert self.objective is not None
        return evaluate(self.objective, x) if isinstance(self.objective, Graph) else self.objective.value(x)

    def measure(self, x: Vector, exact: bool = True) -> Point | None:
        """The point with its value, or None where f has none that can be told."""
        try:
            value = self.value(x)
        except (Undefined, Undecided):
            return None
        return Point(x, value, *ends(value), exact)

    def offer(self, x: Vector, exact: bool = True) -> Point | None:
        """Keep the feasible point x if it is the best so far."""
        point = self.measure(x, exact)
        if point is not None and (self.best is None or point.value < self.best.value):
            self.best = point
            if self.history is not None:
                self.history.note(point.upper, self.bound)
            if self.on_better is not None:
                self.on_better()
        return point

    def examine(self, x: Vector) -> float:
        """Offer x, and return a lower bound of f there: infinity if f is certainly undefined."""
        if (point := self.offer(x)) is not None:
            return point.lower
        try:
            self.value(x)
        except Undefined:
            return math.inf
        except Undecided:
            pass
        return -math.inf

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            if self.known is not None and (point := self.measure(self.known)) is not None and bound > point.upper:
                raise Discarded(f"the bound {bound} is above the known optimum's value {point.upper}")
            self.bound = bound
            if self.history is not None:
                self.history.note(self.upper, bound)

    def close(self) -> None:
        assert self.best is not None
        self.closed = True
        self.raise_bound(self.best.lower)

    def proves(self, gap: float) -> bool:
        """Whether the best point is optimal within the gap, in exact arithmetic."""
        if self.best is None or self.closed:
            return self.best is not None
        if math.isinf(self.bound) or math.isinf(self.best.upper):
            return False
        upper = from_binary(self.best.upper)
        return bool(upper - from_binary(self.bound) <= from_binary(gap) * max(fmpq(1), abs(upper)))


def ends(value: Number) -> tuple[float, float]:
    """Doubles below and above a number."""
    if isinstance(value, fmpq):
        return enclose(value)
    with ctx.workprec(53):
        low, high = float(value.lower()), float(value.upper())
    # Beyond the range of doubles the conversion may have rounded inwards.
    return (
        low if arb(low) <= value else math.nextafter(low, -math.inf),
        high if arb(high) >= value else math.nextafter(high, math.inf),
    )
