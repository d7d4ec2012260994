"""The coefficients of a linear expression.

The coefficient of a leaf is the sum, over all paths from the root, of the product of the constant factors on the
path. One pass upwards finds the constant parts, and one pass downwards hands each part its weight, so a shared part
is visited once.
"""

from __future__ import annotations

import math

from flint import fmpq

from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE, ZERO, rational
from facewalk.model.formula import Formula, Terms, postorder
from facewalk.model.printing import expression_text


class NonlinearError(ModelError):
    """An expression that should be linear is not."""


def linear_terms(expression: Formula) -> tuple[dict[str, fmpq], fmpq, bool]:
    """Coefficients by name (zeros included), the constant, and whether an irrational number was rounded to a double."""
    if expression._terms is not None:
        return (*_split(expression._terms), False)
    parts = list(postorder(expression))
    constants = _Constants(parts)
    weights = {id(expression): ONE}
    for part in reversed(parts):
        if id(part) in weights and part._args and part not in constants:
            weight = weights.pop(id(part))
            for arg, factor in _linear_arguments(part, constants):
                key, share = id(arg), weight if factor is ONE else weight * factor
                weights[key] = weights[key] + share if key in weights else share
    terms: Terms = {}
    for part in parts:
        if id(part) in weights:
            weight = weights[id(part)]
            for monomial, a in ({(): constants.value(part)} if part._terms is None else part._terms).items():
                terms[monomial] = terms[monomial] + weight * a if monomial in terms else weight * a
    return (*_split(terms), constants.rounded)


def _split(terms: Terms) -> tuple[dict[str, fmpq], fmpq]:
    coefficients = {}
    for monomial, a in terms.items():
        if len(monomial) == 1:
            coefficients[monomial[0]] = a
        elif monomial:
            if a:
                raise _nonlinear(Formula("terms", (), {monomial: a}))
            for name in monomial:
                coefficients.setdefault(name, ZERO)
    return coefficients, terms.get((), ZERO)


def _shown(part: Formula) -> str:
    return expression_text(part, limit=500)


def _nonlinear(part: Formula) -> ModelError:
    return NonlinearError(f"constraints must be linear, and {_shown(part)} is not")


def _linear_arguments(part: Formula, constants: _Constants) -> list[tuple[Formula, fmpq]]:
    """The arguments and factors of which ``part`` is the weighted sum."""
    if part._op == "+":
        return [(arg, ONE) for arg in part._args]
    if part._op in ("*", "/", "^"):
        left, right = part._args
        if part._op == "*" and left in constants:
            return [(right, constants.value(left))]
        if right in constants:
            number = constants.value(right)
            if part._op == "/" and not number:
                raise ModelError(f"{_shown(part)} divides by zero")
            if part._op != "^" or number == 1:
                return [(left, 1 / number if part._op == "/" else number)]
    raise _nonlinear(part)


class _Constants:
    """The parts without variables. Each is evaluated only when its value is asked for."""

    def __init__(self, parts: list[Formula]) -> None:
        self.rounded = False
        self._values: dict[int, fmpq | None] = {}
        for part in parts:
            if part._terms is not None:
                if not any(part._terms):
                    self._values[id(part)] = part._terms.get((), ZERO)
            elif all(id(arg) in self._values for arg in part._args):
                self._values[id(part)] = None

    def __contains__(self, part: Formula) -> bool:
        return id(part) in self._values

    def value(self, part: Formula) -> fmpq:
        value = self._values[id(part)]
        if value is None:
            value = self._values[id(part)] = self._evaluate(part)
        return value

    def _evaluate(self, part: Formula) -> fmpq:
        if part._op == "/":
            top, bottom = (self._values[id(arg)] for arg in part._args)
            if top is not None and bottom:
                return top / bottom
        from facewalk.model.evaluate import value_of

        value = value_of(part, {})
        if value is None:
            raise ModelError(f"{_shown(part)} is undefined")
        if isinstance(value, fmpq):
            return value
        near = float(value.mid())
        if not value.is_finite() or not math.isfinite(near) or (not near and not value.contains(0)):
            raise ModelError(f"{_shown(part)} is beyond the range of floating-point numbers")
        self.rounded = True
        return ZERO if value.contains(0) else rational(near)
