"""Expressions as the user wrote them.

An expression is a tree, or a DAG where parts are shared. Nothing is simplified that would change where it is
defined. Sums built by repeated ``+`` are as deep as they are long, so no traversal may recurse.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NoReturn

from flint import fmpq

from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE, ZERO, nearest, rational
from facewalk.model.constraint import Constraint, refusal
from facewalk.model.formula import Formula, Terms, postorder, variable_names
from facewalk.model.functions.table import WRITTEN
from facewalk.model.linear import linear_terms
from facewalk.model.printing import expression_text

STRICT_MESSAGE = (
    "a strict inequality (< or >) can't be a constraint: write <= or >=. "
    "For the smaller or larger of two expressions, use fw.min or fw.max"
)
UNEQUAL_MESSAGE = "!= can't be a constraint: only <=, >= and == can"
TRUTH_MESSAGE = (
    "an expression is neither true nor false, since its variables have no values yet: "
    "if, and, or, not, any, all, np.where and np.count_nonzero can't take it"
)
_UFUNCS = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "^": "power"}
_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}
_COMPARISONS = {"<=": "less_equal", ">=": "greater_equal", "=": "equal"}


def _pandas_priority(_: Any) -> int:
    """Above a DataFrame's, so that pandas leaves its operators to us. It can't do that with ``+=`` and the like."""
    caller = sys._getframe(1).f_back
    return 0 if caller is not None and caller.f_code.co_name == "_inplace_method" else 5000


class Expression(Formula):
    """A function of the variables, built with ``+ - * / **`` and the functions that facewalk exports."""

    __slots__ = ()
    __pandas_priority__: Any = property(_pandas_priority)

    def __add__(self, other: Any) -> Expression:
        return _binary("+", self, other)

    def __radd__(self, other: Any) -> Expression:
        return _binary("+", other, self)

    def __neg__(self) -> Expression:
        return multiply(_MINUS_ONE, self)

    def __pos__(self) -> Expression:
        return self

    def __sub__(self, other: Any) -> Expression:
        return _binary("-", self, other)

    def __rsub__(self, other: Any) -> Expression:
        return _binary("-", other, self)

    def __mul__(self, other: Any) -> Expression:
        return _binary("*", self, other)

    def __rmul__(self, other: Any) -> Expression:
        return _binary("*", other, self)

    def __truediv__(self, other: Any) -> Expression:
        return _binary("/", self, other)

    def __rtruediv__(self, other: Any) -> Expression:
        return _binary("/", other, self)

    def __pow__(self, other: Any) -> Expression:
        return _binary("^", self, other)

    def __rpow__(self, other: Any) -> Expression:
        return _binary("^", other, self)

    def __abs__(self) -> Expression:
        return Expression("abs", (self,))

    def conjugate(self) -> Expression:
        """The expression itself, since it is real. NumPy asks for this."""
        return self

    def __le__(self, other: Any) -> Constraint:
        return _relation(self, "<=", other)

    def __ge__(self, other: Any) -> Constraint:
        return _relation(self, ">=", other)

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        return _relation(self, "=", other)

    def __lt__(self, other: Any) -> NoReturn:
        raise TypeError(STRICT_MESSAGE)

    __gt__ = __lt__

    def __ne__(self, other: Any) -> Any:
        if _is_unrelated(other):
            return NotImplemented
        raise refusal(UNEQUAL_MESSAGE)

    __hash__ = object.__hash__

    def __xor__(self, other: Any) -> NoReturn:
        raise TypeError("in Python a power is written x**2, not x^2")

    __rxor__ = __xor__

    def __bool__(self) -> bool:
        if variable_names(self):
            raise TypeError(TRUTH_MESSAGE)
        return bool(linear_terms(self)[1])

    def __float__(self) -> float:
        if variable_names(self):
            raise TypeError(
                f"{self!r} depends on variables, so it is not a number. Use facewalk's functions (fw.exp, not "
                "math.exp) to build a model, and result.value(...) to get a value after solving"
            )
        return nearest(linear_terms(self)[1])

    def __str__(self) -> str:
        return expression_text(self)

    def __repr__(self) -> str:
        return expression_text(self, limit=500)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle and copy a flat list of parts, since both would recurse on the tree."""
        parts = list(postorder(self))
        place = {id(part): k for k, part in enumerate(parts)}
        return _rebuild, ([(part._op, [place[id(arg)] for arg in part._args], part._terms) for part in parts],)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        from facewalk.model.array import apply_ufunc

        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        from facewalk.model.array import apply_function

        return apply_function(function, types, args, options)


def _method(op: str) -> Callable[[Expression], Expression]:
    return lambda self: Expression(op, (self,))


# On a plain array of objects, np.exp calls each entry's method of the same name.
for _op, _names in WRITTEN.items():
    setattr(Expression, _names.ufuncs[0], _method(_op))


def _rebuild(records: list[tuple[str, list[int], Terms | None]]) -> Expression:
    parts: list[Expression] = []
    for op, places, terms in records:
        parts.append(Expression(op, tuple(parts[k] for k in places), terms))
    return parts[-1]


def _relation(left: Expression, relation: str, right: Any) -> Constraint:
    try:
        other = right if isinstance(right, Expression) else _side(right, relation)
    except TypeError:
        if _is_unrelated(right):
            return NotImplemented  # type: ignore[no-any-return]
        return _entry_by_entry(_COMPARISONS[relation], left, right)  # type: ignore[no-any-return]
    return compare(left, relation, other)


def compare(left: Expression, relation: str, right: Expression | fmpq | None) -> Constraint:
    """``left <= right``, ``>=`` or ``=``. With None on the right, nothing is bounded."""
    if isinstance(right, Expression):
        if _is_number(right):
            return compare(left, relation, linear_terms(right)[1])
        if _is_number(left):
            return compare(right, _MIRRORED[relation], left)
        terms, offset, rounded = linear_terms(left - right)
        side = -offset
    else:
        terms, offset, rounded = linear_terms(left)
        side = None if right is None else right - offset
    return Constraint(terms, None if relation == "<=" else side, None if relation == ">=" else side, None, rounded)


def _is_number(expression: Expression) -> bool:
    return expression._terms is not None and not any(expression._terms)


def _is_unrelated(value: Any) -> bool:
    """Whether Python may call it unequal to an expression. For a number or an array, False would pass for a row."""
    is_array = hasattr(value, "__len__") and not isinstance(value, str | bytes)
    return not (is_array or hasattr(value, "__neg__") or isinstance(value, Iterator))


def _entry_by_entry(name: str, *operands: Any) -> Any:
    import numpy as np

    from facewalk.model.array import apply_ufunc

    return apply_ufunc(getattr(np, name), "__call__", operands, {})


def _side(number: Any, relation: str) -> fmpq | None:
    """The right-hand side, or None for an infinity that bounds nothing."""
    try:
        return _number(number)
    except ModelError:
        if str(number).lstrip("-").lower() not in ("inf", "infinity", "nan"):
            raise
        if number == {"<=": math.inf, ">=": -math.inf}.get(relation):
            return None
        raise ModelError(f"a constraint can't have '{relation} {number}': no number satisfies it") from None


def refuse_masked(value: Any) -> None:
    if hasattr(value, "recordmask") and value.mask.any():
        raise ModelError("a masked entry is not a number: fill it in, or leave it out")


def _number(value: Any) -> fmpq:
    refuse_masked(value)
    try:
        return rational(value)
    except ArithmeticError:  # Only a Decimal does this: a signalling NaN, or an exponent beyond its context.
        raise ModelError(f"{value} is not a finite number within the limits of its type") from None


def _operand(value: Any) -> Expression | None:
    if isinstance(value, Expression):
        return value
    try:
        return constant(_number(value))
    except TypeError:
        return None


def _binary(op: str, left: Any, right: Any) -> Expression:
    a, b = _operand(left), _operand(right)
    if a is None or b is None:
        is_pandas = hasattr(left if a is None else right, "__pandas_priority__")
        return _entry_by_entry(_UFUNCS[op], left, right) if is_pandas else NotImplemented
    if op == "-":
        return Expression("+", (a, -b))
    return multiply(a, b) if op == "*" else Expression(op, (a, b))


def as_expression(value: Any) -> Expression:
    return value if isinstance(value, Expression) else constant(_number(value))


def constant(value: fmpq) -> Expression:
    return Expression("terms", (), {(): value})


def variable(name: str) -> Expression:
    """Variables are identified by name."""
    return Expression("terms", (), {(name,): ONE})


def multiply(left: Expression, right: Expression) -> Expression:
    """The product, folded into one leaf when both factors are monomials and the degree allows."""
    if left._terms is not None and right._terms is not None and len(left._terms) == len(right._terms) == 1:
        ((first, a),), ((second, b),) = left._terms.items(), right._terms.items()
        if len(first) + len(second) <= 2:
            return Expression("terms", (), {tuple(sorted(first + second)): a * b})
    return Expression("*", (left, right))


def total(parts: Iterable[Expression]) -> Expression:
    """The sum, with all its leaves merged into one."""
    terms: Terms = {}
    others = []
    for part in parts:
        if part._terms is None:
            others.append(part)
        else:
            for monomial, coefficient in part._terms.items():
                terms[monomial] = terms.get(monomial, ZERO) + coefficient
    if terms or not others:
        others.append(Expression("terms", (), terms))
    return others[0] if len(others) == 1 else Expression("+", tuple(others))


_MINUS_ONE = constant(-ONE)
PI = Expression("pi")
