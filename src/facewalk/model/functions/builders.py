"""The functions that an objective may use. They take expressions, numbers and arrays, and keep numbers exact."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from facewalk.base.errors import ModelError
from facewalk.model.expression import PI, Expression, as_expression
from facewalk.model.functions.entry import Names
from facewalk.model.functions.table import WRITTEN

pi = PI


def apply(op: str, *args: Any) -> Any:
    """The function ``op`` of the arguments, entry by entry where some are arrays."""
    if any(_is_array(arg) for arg in args):
        from facewalk.model.array import entrywise

        return entrywise(lambda *entries: apply(op, *entries), *args)
    return Expression(op, tuple(map(as_expression, args)))


def extreme(op: str, args: tuple[Any, ...]) -> Any:
    """The "min" or "max" of several arguments, or of the entries of a single one."""
    if len(args) == 1 and _is_array(args[0]):
        entries = args[0]
        if hasattr(entries, "ndim"):  # A DataFrame would give its labels, and np.matrix matrices without end.
            from facewalk.model.array import plain_array

            entries = plain_array(entries)
        return extreme(op, tuple(extreme(op, (entry,)) for entry in entries))
    if not args:
        raise ModelError(f"{op} needs at least one argument")
    return as_expression(args[0]) if len(args) == 1 else apply(op, *args)


def _is_array(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0


def exp(x: Any) -> Any:
    """e to the power x."""
    return apply("exp", x)


def log(x: Any) -> Any:
    """The natural logarithm, defined for x > 0. The product ``u*log(u)`` is 0 at u = 0."""
    return apply("log", x)


def log10(x: Any) -> Any:
    """The logarithm to base ten, defined for x > 0."""
    return apply("log10", x)


def sqrt(x: Any) -> Any:
    """The square root, defined for x >= 0."""
    return apply("sqrt", x)


def abs(x: Any) -> Any:
    """The absolute value."""
    return apply("abs", x)


def sin(x: Any) -> Any:
    """The sine of x radians."""
    return apply("sin", x)


def cos(x: Any) -> Any:
    """The cosine of x radians."""
    return apply("cos", x)


def tan(x: Any) -> Any:
    """The tangent of x radians."""
    return apply("tan", x)


def asin(x: Any) -> Any:
    """The inverse sine, defined for -1 <= x <= 1."""
    return apply("asin", x)


def acos(x: Any) -> Any:
    """The inverse cosine, defined for -1 <= x <= 1."""
    return apply("acos", x)


def atan(x: Any) -> Any:
    """The inverse tangent, between -pi/2 and pi/2."""
    return apply("atan", x)


def tanh(x: Any) -> Any:
    """The hyperbolic tangent."""
    return apply("tanh", x)


def erf(x: Any) -> Any:
    """The error function."""
    return apply("erf", x)


def min(*args: Any) -> Any:
    """The least of the arguments, or of the entries of a single list or array."""
    return extreme("min", args)


def max(*args: Any) -> Any:
    """The greatest of the arguments, or of the entries of a single list or array."""
    return extreme("max", args)


# Every function of one argument that can be read, the table's first, with what builds it. The others are
# identities in ours, each with the same domain as the original.
BUILDERS: dict[Names, Callable[[Any], Any]] = {
    **{names: partial(apply, op) for op, names in WRITTEN.items()},
    Names(("log1p",), cvxpy="log1p"): lambda u: log(1 + u),
    Names(("log2",)): lambda u: log(u) / log(2),
    Names(("expm1",)): lambda u: exp(u) - 1,
    Names(("exp2",)): lambda u: 2**u,
    Names(sympy="cot"): lambda u: cos(u) / sin(u),
    Names(sympy="sec"): lambda u: 1 / cos(u),
    Names(sympy="csc"): lambda u: 1 / sin(u),
    Names(("sinh",), sympy="sinh", cvxpy="sinh", nl=40): lambda u: (exp(u) - exp(-u)) / 2,
    Names(("cosh",), sympy="cosh", cvxpy="cosh", nl=45): lambda u: (exp(u) + exp(-u)) / 2,
    Names(sympy="asinh", cvxpy="asinh", nl=50): lambda u: log(u + sqrt(u**2 + 1)),
    Names(sympy="acosh", cvxpy="acosh", nl=52): lambda u: log(u + sqrt(u - 1) * sqrt(u + 1)),
    Names(sympy="atanh", cvxpy="atanh", nl=47): lambda u: (log(1 + u) - log(1 - u)) / 2,
    Names(("erfc",), sympy="erfc"): lambda u: 1 - erf(u),
    Names(("ndtr",), cvxpy="normcdf"): lambda u: (1 + erf(u / sqrt(2))) / 2,
}
BY_UFUNC = {name: build for names, build in BUILDERS.items() for name in names.ufuncs}
BY_SYMPY = {names.sympy: build for names, build in BUILDERS.items() if names.sympy}
BY_CVXPY = {names.cvxpy: build for names, build in BUILDERS.items() if names.cvxpy}
BY_OPCODE = {names.nl: build for names, build in BUILDERS.items() if names.nl is not None}
