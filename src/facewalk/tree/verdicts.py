"""The ways in which a problem can have no optimum."""

from __future__ import annotations

from flint import fmpq

from facewalk.base.numbers import Vector
from facewalk.tree.record import Verdict


def unbounded_along(x: Vector, ray: Vector) -> Verdict:
    return Verdict("unbounded", "the objective improves without limit along x + t*ray as t grows", x, ray)


def unbounded_at(x: Vector) -> Verdict:
    return Verdict("unbounded", "the objective improves without limit near x, where it has a pole", x)


def approached_along(x: Vector, ray: Vector, value: fmpq) -> Verdict:
    message = "the objective approaches its bound along x + t*ray as t grows, and no point reaches it"
    return Verdict("not_attained", message, x, ray, value)
