"""Sums of multiples of leaves, of squares and of products of affine forms, read as a quadratic at once.

The normal form would reach the same quadratic by way of a node for every term, which takes ten times as long.
"""

from __future__ import annotations

from collections.abc import Mapping

from flint import fmpq

from facewalk.base.numbers import ONE, ZERO
from facewalk.model.expression import Expression
from facewalk.model.formula import Terms
from facewalk.model.quadratic import Form, Quadratic

_LONGEST_WEIGHT = 1000


class _Beyond(Exception):
    """The expression has another shape."""


def as_quadratic(expression: Expression, index: Mapping[str, int], sign: int) -> Quadratic | None:
    """``sign * expression``, with variables numbered by ``index``, or None if it is not plainly a quadratic."""
    if expression._terms is not None:
        return Quadratic.of_terms(expression._terms, index, sign)
    reader, products = _Reader(index), []
    try:
        terms, others = reader.split(expression, fmpq(sign))
        for part, weight in others:
            if part._op != "*" and not (part._op == "^" and _number(part._args[1]) == 2):
                return None
            left = reader.form(part._args[0])
            products.append((weight, left, reader.form(part._args[1]) if part._op == "*" else left))
    except _Beyond:
        return None
    return Quadratic.of_terms(terms, index, 1).plus(products)


class _Reader:
    def __init__(self, index: Mapping[str, int]) -> None:
        self._index = index
        self._opened: set[int] = set()
        self._forms: dict[int, Form] = {}

    def split(self, root: Expression, factor: fmpq) -> tuple[Terms, list[tuple[Expression, fmpq]]]:
        """The sum of the leaves, and the other terms with their weights."""
        terms: Terms = {}
        others, stack = [], [(root, factor)]
        while stack:
            part, weight = stack.pop()
            if part._terms is not None:
                for monomial, a in part._terms.items():
                    terms[monomial] = terms[monomial] + weight * a if monomial in terms else weight * a
            elif (inner := _summands(part, weight)) is None:
                others.append((part, weight))
            elif id(part) in self._opened or weight.height_bits() > _LONGEST_WEIGHT:
                # Shared sums could take exponential time to walk.
                raise _Beyond
            else:
                self._opened.add(id(part))
                stack += inner
        return terms, others

    def form(self, part: Expression) -> Form:
        if id(part) not in self._forms:
            terms, others = self.split(part, ONE) if part._terms is None else (part._terms, [])
            if others or max(map(len, terms), default=0) > 1:
                raise _Beyond
            index = self._index
            self._forms[id(part)] = [(index[key[0]] if key else len(index), a) for key, a in terms.items() if a]
        return self._forms[id(part)]


def _summands(part: Expression, weight: fmpq) -> list[tuple[Expression, fmpq]] | None:
    if part._op == "+":
        return [(arg, weight) for arg in reversed(part._args)]
    if part._op in ("*", "/"):
        left, right = part._args
        if number := _number(right):
            return [(left, weight * number if part._op == "*" else weight / number)]
        if part._op == "*" and (number := _number(left)):
            return [(right, weight * number)]
    return None


def _number(part: Expression) -> fmpq:
    """The value of a constant leaf, and 0 for anything else."""
    return part._terms.get((), ZERO) if part._terms is not None and len(part._terms) == 1 else ZERO
