"""How much of a number in the data may be a rounding error, judged by the way it is written.

Whole numbers and short decimals are meant as they stand. A number with the many digits of a double may be off by what
some floating-point operations leave behind. One that was printed to ten or more decimal places may be off by half of
the last place. An allowance never grows with an offset beyond a few units in a double's last place.

A tolerance above the default says that the data was rounded more coarsely. It then applies to all but whole numbers.
"""

from __future__ import annotations

from flint import fmpq, fmpz

from facewalk.base.numbers import ZERO

_DEFAULT_TOLERANCE = fmpq(1, 10**9)
# Relative errors: of a computation with some cancellation, and of a few roundings.
_COMPUTED, _STORED = fmpq(1, 2**40), fmpq(1, 2**49)
_DOUBLE_DIGITS = 10**12
_PRINTED_PLACES = 10
# A bound such as 7x <= 10^14 is whole-number data too.
_SHORT_DENOMINATOR = 1000


def allowance(value: fmpq, tolerance: fmpq, size: fmpq | None = None, printed: bool = False) -> fmpq:
    """The most that rounding may have changed the value, or a quantity of this ``size`` that is a multiple of it."""
    size = abs(value) if size is None else size
    if tolerance > _DEFAULT_TOLERANCE:
        return ZERO if value.q == 1 else tolerance * size
    if value.q <= _SHORT_DENOMINATOR:
        return ZERO
    digits, divisor, places = _as_decimal(value)
    share = _COMPUTED if max(digits, divisor) >= _DOUBLE_DIGITS else ZERO
    if printed and divisor == 1 and places >= _PRINTED_PLACES and 2 * digits * tolerance >= 1:
        share = max(share, fmpq(1, 2 * digits))
    return min(min(share, tolerance) * size, max(tolerance, _STORED * size))


def _as_decimal(value: fmpq) -> tuple[fmpz, fmpz, int]:
    """The size of the value as ``digits / divisor / 10^places``, where the divisor has no factor 2 or 5."""
    divisor, counts = value.q, []
    for prime in (2, 5):
        counts.append(0)
        while not divisor % prime:
            divisor, counts[-1] = divisor // prime, counts[-1] + 1
    places = max(counts)
    return abs(value.p) * 2 ** (places - counts[0]) * 5 ** (places - counts[1]), divisor, places
