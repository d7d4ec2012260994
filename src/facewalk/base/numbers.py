"""Exact numbers. Inside the package a rational is a FLINT ``fmpq``; users see ``Fraction``."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Sequence
from fractions import Fraction
from numbers import Rational
from typing import Any, TypeAlias, cast

from flint import arb, fmpq, fmpq_mat, fmpz

from facewalk.base.errors import ModelError

Vector: TypeAlias = tuple[fmpq, ...]

ZERO = fmpq(0)
ONE = fmpq(1)
MAX_DECIMAL_EXPONENT = 10_000
_TEN = fmpz(10)
_LONG = 256


def from_decimal(text: str) -> fmpq:
    """The number that ``-12.5e-3`` spells. The caller has checked the syntax."""
    mantissa, _, power = text.lower().partition("e")
    whole, _, decimals = mantissa.partition(".")
    exponent = 0
    if power:
        digits = power.lstrip("+-").lstrip("0") or "0"
        if len(digits) > 9 or int(digits) > MAX_DECIMAL_EXPONENT:
            raise ModelError(f"the exponent of {text[:40]} is beyond the limit of {MAX_DECIMAL_EXPONENT}")
        exponent = -int(digits) if power[0] == "-" else int(digits)
    exponent -= len(decimals)
    integer = fmpz(whole.lstrip("+") + decimals)
    return fmpq(integer, _TEN**-exponent) if exponent < 0 else fmpq(integer * _TEN**exponent)


def rational(value: Any) -> fmpq:
    """A user's number, exactly. A float stands for its shortest decimal spelling."""
    if isinstance(value, fmpq):
        return value
    if isinstance(value, int | fmpz):
        return fmpq(value)
    if hasattr(value, "denominator"):
        return fmpq(int(value.numerator), int(value.denominator))
    if hasattr(value, "as_integer_ratio"):
        if value != value or abs(value) == math.inf:
            raise ModelError(f"{value} is not a finite number")
        return from_decimal(str(value))
    if getattr(value, "shape", None) == ():
        return rational(value.item())
    raise TypeError(f"expected a real number, not {type(value).__name__}")


def from_binary(value: float) -> fmpq:
    """The exact value of a double that the solver computed."""
    return fmpq(*value.as_integer_ratio())


@Rational.register
class _Lowest:
    """``Fraction`` takes any rational to be in lowest terms, and so skips a gcd that is slow for long numbers."""

    def __init__(self, value: fmpq) -> None:
        self.numerator, self.denominator = int(value.p), int(value.q)


def fraction(value: fmpq) -> Fraction:
    return Fraction(cast(Rational, _Lowest(value)))


def nearest(value: fmpq) -> float:
    """The nearest double, or an infinity beyond their range."""
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def as_double(value: fmpq | arb) -> float:
    """For showing: the double nearest to a fraction, or at the middle of a ball."""
    return nearest(value) if isinstance(value, fmpq) else float(value.mid())


def enclose(value: fmpq) -> tuple[float, float]:
    """The nearest doubles below and above."""
    p, q = int(value.p), int(value.q)
    try:
        top, bottom = (near := p / q).as_integer_ratio()
    except OverflowError:
        return (sys.float_info.max, math.inf) if p > 0 else (-math.inf, -sys.float_info.max)
    if not (excess := top * q - p * bottom):
        return near, near
    return (near, math.nextafter(near, math.inf)) if excess < 0 else (math.nextafter(near, -math.inf), near)


def shortened(values: Sequence[fmpq]) -> tuple[Sequence[fmpq], fmpq]:
    """A multiple of a vector that has no long denominators, and the factor. Every sum would have to cancel them."""
    if len(values) < 8 or max(map(fmpq.height_bits, values)) < _LONG:
        return values, ONE
    numerators, denominator = fmpq_mat(1, len(values), list(values)).numer_denom()
    return list(map(fmpq, numerators.entries())), fmpq(denominator)


def dot(left: Iterable[fmpq], right: Iterable[fmpq]) -> fmpq:
    return sum([a * b for a, b in zip(left, right, strict=True) if a], ZERO)
