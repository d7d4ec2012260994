"""Functions of other modelling languages that are identities in ours, each with the same domain as the original."""

from __future__ import annotations

from collections.abc import Callable

from facewalk.model.expression import PI, Expression
from facewalk.model.functions import atan, exp, log, sqrt


def _asin(u: Expression) -> Expression:
    """By the half angle, which has no pole at the ends of the domain."""
    half: Expression = atan(u / (1 + sqrt(1 - u**2)))
    return 2 * half


DERIVED_FUNCTIONS: dict[str, Callable[[Expression], Expression]] = {
    "sinh": lambda u: (exp(u) - exp(-u)) / 2,
    "cosh": lambda u: (exp(u) + exp(-u)) / 2,
    "asin": _asin,
    "acos": lambda u: PI / 2 - _asin(u),
    "asinh": lambda u: log(u + sqrt(u**2 + 1)),
    "acosh": lambda u: log(u + sqrt(u - 1) * sqrt(u + 1)),
    "atanh": lambda u: (log(1 + u) - log(1 - u)) / 2,
}
