"""Rational vectors as integer ones."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import neg
from typing import TypeAlias

from flint import fmpq, fmpq_mat, fmpz

from facewalk.base.numbers import Vector

# The coefficients of a linear form, without a common divisor.
Form: TypeAlias = tuple[int, ...]


def cleared(values: Sequence[fmpq]) -> tuple[list[fmpz], fmpz]:
    """Numerators over the least common denominator, and that denominator."""
    numerators, denominator = fmpq_mat(1, len(values), list(values)).numer_denom()
    return numerators.entries(), denominator


def primitive(integers: Sequence[fmpz]) -> list[fmpz]:
    """The shortest integer vector in the same direction."""
    divisor = fmpz(0)
    for entry in integers:
        divisor = divisor.gcd(entry)
        if divisor == 1:
            break
    return [entry // divisor for entry in integers] if divisor > 1 else list(integers)


def direction(integers: Sequence[fmpz]) -> Vector:
    return tuple(map(fmpq, primitive(integers)))


def form(values: Sequence[fmpq]) -> Form:
    """The form in the direction of the values."""
    entries = tuple(map(int, cleared(values)[0]))
    divisor = math.gcd(*entries)
    return tuple([a // divisor for a in entries]) if divisor > 1 else entries


def opposite(row: Form) -> Form:
    return tuple(map(neg, row))
