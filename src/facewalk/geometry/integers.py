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


def form(size: int, terms: Sequence[tuple[int, fmpq]], first: int = 0) -> Form:
    """The form in the direction of the terms, whose index 0 goes to the place ``first``."""
    denominators = [int(a.q) for _, a in terms]
    scale = math.lcm(*denominators)
    entries = [0] * size
    for (j, a), denominator in zip(terms, denominators, strict=True):
        entries[first + j] = int(a.p) * (scale // denominator)
    divisor = math.gcd(*entries)
    return tuple([a // divisor for a in entries] if divisor > 1 else entries)


def opposite(row: Form) -> Form:
    return tuple(map(neg, row))
