"""Arithmetic on constants and monomials, done while reading. It never changes where an expression is defined."""

from __future__ import annotations

from flint import fmpq

from facewalk.base.errors import ModelError
from facewalk.base.numbers import MAX_DECIMAL_EXPONENT, from_decimal
from facewalk.model.expression import Expression, constant, multiply
from facewalk.model.formula import terms_of

MAX_DIGITS = 10_000
MAX_POWER = 10_000
_MAX_FOLDED_DIGITS = 3 * MAX_DECIMAL_EXPONENT
_MAX_BITS = _MAX_FOLDED_DIGITS * 10 // 3
_TOO_LARGE = f"this makes a number beyond the limit of {_MAX_FOLDED_DIGITS} digits"


def value_of(expression: Expression) -> fmpq | None:
    """The value, if the expression is a rational constant."""
    terms = terms_of(expression)
    return terms.get(()) if terms is not None and len(terms) == 1 else None


def number(spelling: str) -> Expression:
    if len(spelling) > MAX_DIGITS:
        raise ModelError(f"this number is beyond the limit of {MAX_DIGITS} digits")
    return constant(from_decimal(spelling))


def product(left: Expression, right: Expression) -> Expression:
    result = multiply(left, right)
    if any(value.height_bits() > _MAX_BITS for value in (terms_of(result) or {}).values()):
        raise ModelError(_TOO_LARGE)
    return result


def quotient(left: Expression, right: Expression) -> Expression:
    if (terms := terms_of(right)) is not None and not any(terms.values()):
        raise ModelError("division by zero")
    divisor = value_of(right)
    if divisor is not None and len(terms_of(left) or ()) == 1:
        return product(left, constant(1 / divisor))
    return Expression("/", (left, right))


def power(base: Expression, exponent: Expression) -> Expression:
    value, count = value_of(base), value_of(exponent)
    if count is None:
        return Expression("^", (base, exponent))
    if abs(count) > MAX_POWER:
        raise ModelError(f"the exponent is beyond the limit of {MAX_POWER}")
    if value is not None and not value and count < 0:
        raise ModelError("division by zero")
    if value is not None and count.q == 1:
        if (value.height_bits() - 1) * abs(count) > _MAX_BITS:
            raise ModelError(_TOO_LARGE)
        return constant(value ** int(count.p))
    if count == 2 and [len(monomial) for monomial in terms_of(base) or ()] == [1]:
        return product(base, base)
    return Expression("^", (base, exponent))
