"""The functions of an objective on one number: exact where the result is rational, an Arb ball otherwise."""

from __future__ import annotations

from collections.abc import Sequence

from flint import arb, fmpq

from facewalk.base.numbers import ONE, ZERO
from facewalk.model.functions.entry import Number as Number
from facewalk.model.functions.table import FUNCTIONS

# A number with more bits than this is held as a ball.
_MAX_EXACT_BITS = 200_000


class Undefined(ArithmeticError):
    """The function has no value here."""


class Undecided(ArithmeticError):
    """A ball is too wide to tell whether the function has a value here."""


def power(base: Number, exponent: Number) -> Number:
    """``base ** exponent``. Only a whole exponent allows a negative base, and ``0 ** 0`` is 1."""
    whole = isinstance(exponent, fmpq) and exponent.q == 1
    if base == 0:
        if exponent < 0:
            raise Undefined
        return ONE if exponent == 0 else _checked(ZERO, exponent > 0)
    if base < 0 and not whole:
        raise Undefined
    if isinstance(base, fmpq) and isinstance(exponent, fmpq):
        root = base if whole else _root(base, int(exponent.q))
        if root is not None and root.height_bits() * abs(exponent.p) <= _MAX_EXACT_BITS:
            return root ** int(exponent.p)
    if whole and exponent >= 0 and isinstance(base, arb) and base.contains(0):
        return arb(0, (abs(base).upper() ** exponent.p).upper()) if exponent else ONE
    return _finite(arb(base) ** (exponent.p if whole else arb(exponent)))


def modest(value: Number) -> Number:
    """The value, as a ball if it is too long to go on with exactly."""
    return arb(value) if isinstance(value, fmpq) and value.height_bits() > _MAX_EXACT_BITS else value


def apply(op: str, values: Sequence[Number]) -> Number:
    """The function named ``op``, as the nodes of a graph name them."""
    if op == "pi":
        return arb.pi()
    if op == "power":
        if values[0] < 0:
            raise Undefined
        return _checked(power(*values), values[0] >= 0)
    if op in ("min", "max"):
        return _extreme(op, *values)
    function, argument = FUNCTIONS[op], values[0]
    for point, exact in function.exact:
        if argument == point:
            return fmpq(exact)
    if function.excludes(argument):
        raise Undefined
    value = function.value(argument)
    return value if isinstance(value, fmpq) else _finite(value)


def _extreme(op: str, a: Number, b: Number) -> Number:
    if a <= b or b <= a:
        return a if (a <= b) == (op == "min") else b
    return getattr(arb(a), op)(arb(b))


def _root(value: fmpq, degree: int) -> fmpq | None:
    if value == 1:
        return value
    if degree > value.height_bits():
        return None
    root = fmpq(value.p.root(degree), value.q.root(degree))
    return root if root**degree == value else None


def _finite(value: arb) -> arb:
    return _checked(value, value.is_finite())


def _checked(value: Number, certain: bool) -> Number:
    if not certain:
        raise Undecided
    return value
