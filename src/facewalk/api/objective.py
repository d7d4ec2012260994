"""What to optimise, and in which direction."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, cast

from facewalk.model.expression import as_expression
from facewalk.model.symbolic import Translated, is_sympy


class Objective:
    """An expression and a direction."""

    def __init__(self, expression: Any) -> None:
        if getattr(expression, "is_Matrix", False) and expression.shape == (1, 1):
            expression = expression[0, 0]
        if isinstance(expression, Iterable) and not isinstance(expression, str):
            if getattr(expression, "size", None) != 1:
                raise TypeError("an objective is one expression, not several: add them up, as in x.sum()")
            expression = cast(Any, expression).sum()
        try:
            self.expression = Translated(expression) if is_sympy(expression) else as_expression(expression)
        except TypeError:
            raise TypeError(f"an objective must be an expression, not a {type(expression).__name__}") from None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.expression!r})"


class Minimize(Objective):
    """Ask for the least value of an expression."""


class Maximize(Objective):
    """Ask for the greatest value of an expression."""
