"""The bare tree of an expression, for the code that reads one. ``Expression`` adds the operators that build it.

The fields are private because users hold expressions. Other layers read them through the functions here.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Self, TypeAlias, TypeVar

from flint import fmpq

# Coefficients by monomial: (), ("x",), or ("x", "y") with the names in order. A coefficient may be zero.
Terms: TypeAlias = dict[tuple[str, ...], fmpq]

_Part = TypeVar("_Part", bound="Formula")


class Formula:
    __slots__ = ("_args", "_op", "_terms")

    def __init__(self, op: str, args: tuple[Self, ...] = (), terms: Terms | None = None) -> None:
        # "terms" (a leaf of degree two or less), "pi", "+", "min" and "max" (any number of arguments),
        # "*", "/" and "^" (two), or the name of a function.
        self._op = op
        self._args: tuple[Self, ...] = args
        self._terms = terms


def op_of(part: Formula) -> str:
    return part._op


def args_of(part: _Part) -> tuple[_Part, ...]:
    return part._args


def terms_of(part: Formula) -> Terms | None:
    return part._terms


def postorder(root: _Part) -> Iterator[_Part]:
    """Each distinct part once, arguments first."""
    seen = {id(root)}
    stack = [(root, iter(root._args))]
    while stack:
        for child in stack[-1][1]:
            if id(child) not in seen:
                seen.add(id(child))
                stack.append((child, iter(child._args)))
                break
        else:
            yield stack.pop()[0]


def variable_names(root: Formula) -> set[str]:
    return {name for part in postorder(root) for monomial in part._terms or () for name in monomial}
