"""Arrays of expressions, and what NumPy's functions do with them and with single expressions.

NumPy does the indexing and broadcasting, on an array of objects. Comparisons, ``@``, sums and the elementary
functions are taken over here, since NumPy would turn a comparison into a truth value.
"""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from facewalk.base.errors import ModelError
from facewalk.model.constraint import Constraints
from facewalk.model.expression import TRUTH_MESSAGE, Expression, as_expression, refuse_masked, total
from facewalk.model.functions.builders import BY_UFUNC, apply, extreme
from facewalk.model.products import matrix_product

UFUNCS: dict[str, Callable[..., Any]] = {
    **BY_UFUNC,
    "minimum": partial(apply, "min"),
    "maximum": partial(apply, "max"),
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "positive": operator.pos,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "conjugate": operator.pos,
    "real": operator.pos,  # From NumPy 2.5, the attribute of an array of objects is a ufunc.
    "float_power": operator.pow,
    "hypot": lambda x, y: apply("sqrt", x**2 + y**2),
    "logaddexp": lambda x, y: apply("log", apply("exp", x) + apply("exp", y)),
    "less_equal": operator.le,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "less": operator.lt,
    "greater": operator.gt,
    "not_equal": operator.ne,
    "bitwise_xor": operator.xor,
}
_ARITHMETIC = ("add", "subtract", "multiply", "divide", "power")
# On objects the first does nothing, and the others would change a copy.
_REFUSED = ("nan_to_num", "copyto", "put", "putmask", "place", "put_along_axis", "fill_diagonal")


def _reflected(ufunc: Any) -> Any:
    """An operator that doesn't ask the left operand again, as a call of the ufunc would."""
    return lambda self, other: apply_ufunc(ufunc, "__call__", (other, self), {})


def _entrywise_factor(factor: Any) -> Any:
    if isinstance(factor, np.matrix):
        raise TypeError("* is ambiguous with np.matrix: write @, or np.multiply for the product entry by entry")
    return factor


class Array(NDArrayOperatorsMixin):
    """An array of expressions that is indexed, broadcast and multiplied as NumPy's are. It never changes."""

    __pandas_priority__ = Expression.__pandas_priority__

    def __init__(self, entries: Any) -> None:
        self._entries = np.asarray(entries, dtype=object)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._entries.shape

    @property
    def ndim(self) -> int:
        return self._entries.ndim

    @property
    def size(self) -> int:
        return self._entries.size

    @property
    def T(self) -> Array:
        return Array(self._entries.T)

    def reshape(self, *shape: Any) -> Array:
        return Array(self._entries.reshape(*shape))

    def dot(self, other: Any) -> Any:
        return self * other if np.isscalar(other) else self @ other

    def sum(self, axis: int | None = None) -> Any:
        """The sum of all entries, or the sums along one axis."""
        return _reduce(self._entries, lambda line: total(map(as_expression, line)), axis)

    def __mul__(self, other: Any) -> Any:
        return np.multiply(self, _entrywise_factor(other))

    __imul__ = __mul__
    __radd__, __rsub__, __rtruediv__, __rpow__ = map(_reflected, (np.add, np.subtract, np.divide, np.power))

    def __rmul__(self, other: Any) -> Any:
        return apply_ufunc(np.multiply, "__call__", (_entrywise_factor(other), self), {})

    def __bool__(self) -> NoReturn:
        raise TypeError(TRUTH_MESSAGE)

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, index: Any) -> Any:
        return _wrap(self._entries[index])

    def __iter__(self) -> Iterator[Any]:
        return map(_wrap, self._entries)

    def __repr__(self) -> str:
        return np.array2string(self._entries, separator=", ")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        # A sparse matrix leaves A @ x to x only if NumPy sees x as one object. SciPy has no other way to opt out.
        if sys._getframe(1).f_globals.get("__name__", "").startswith("scipy.sparse."):
            opaque = np.empty((), dtype=object)
            opaque[()] = self
            return opaque
        return np.array(self._entries, dtype=dtype)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if options.get("out", (None,))[0] is self is inputs[0]:
            del options["out"]  # x += 1 makes a new array, as it does for a tuple.
        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        _refuse_if_lost(function, (args[0] if args else None, options.get("out")))
        if function in _FUNCTIONS and len(args) + len(options) <= 2 and options.keys() <= {"axis"}:
            return _FUNCTIONS[function](*args, **options)
        return _wrap(function(*_unwrap(args), **{key: _unwrap(value) for key, value in options.items()}))


def _refuse_if_lost(function: Any, targets: tuple[Any, Any]) -> None:
    first, out = (isinstance(target, Array | Expression) for target in targets)
    if out or (first and function.__name__ in _REFUSED) or function is np.nan_to_num:
        raise TypeError(f"numpy.{function.__name__} can't be used on facewalk's expressions" + " with out" * out)


def apply_function(function: Any, types: Any, args: Any, options: Any) -> Any:
    """NumPy's ``function`` where an argument is a single expression, which it takes for any other object."""
    plain = np.ndarray.__array_function__
    if not all(issubclass(kind, Expression) or kind.__array_function__ is plain for kind in types):
        return NotImplemented
    _refuse_if_lost(function, (args[0] if args else None, options.get("out")))
    return plain(np.empty(0), function, (), args, options)


def _reduce(entries: Any, combine: Callable[[Any], Expression], axis: int | None) -> Any:
    lines = entries.ravel() if axis is None else np.moveaxis(entries, axis, -1)
    results = np.empty(lines.shape[:-1], dtype=object)
    for index in np.ndindex(results.shape):
        results[index] = combine(lines[index])
    return _wrap(results)


def _extreme(op: str, array: Array, axis: int | None = None) -> Any:
    return _reduce(np.asarray(array), lambda line: extreme(op, tuple(line)), axis)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.sum: Array.sum,
    np.dot: lambda a, b: a * b if np.isscalar(a) or np.isscalar(b) else np.matmul(a, b),
    np.min: partial(_extreme, "min"),
    np.max: partial(_extreme, "max"),
}


def apply_ufunc(ufunc: Any, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """NumPy's ``ufunc`` where an input is an expression or an array of them."""
    name = ufunc.__name__
    if "out" in options:
        raise TypeError("a NumPy array can't take expressions in place: write a = a + x, not a += x")
    if method != "__call__" or options or (name != "matmul" and name not in UFUNCS):
        called = name if method == "__call__" else f"{name}.{method}"
        raise TypeError(
            f"numpy.{called} can't be used on facewalk's expressions" + (" with options" if options else "")
        )
    if name == "matmul":
        return _wrap(matrix_product(*(a if hasattr(a, "tocoo") else plain_array(a) for a in inputs)))
    result = entrywise(UFUNCS[name], *inputs)
    # Arithmetic that begins with a Series or DataFrame, or has one beside a single expression, keeps its labels.
    table = inputs[-1] if isinstance(inputs[0], Expression) else inputs[0]
    if name in _ARITHMETIC and hasattr(table, "iloc") and table.shape == result.shape:
        return type(table)(np.asarray(result), *table.axes).__finalize__(table)
    return result


def plain_array(value: Any) -> Any:
    """The entries of what is like an array. NumPy would drop a mask, and take a sparse matrix for one entry."""
    if hasattr(value, "tocoo"):
        raise TypeError("a sparse matrix can only be used with @: convert it with toarray()")
    refuse_masked(value)
    return np.asarray(list(value) if isinstance(value, Iterator) else value)


def entrywise(function: Callable[..., Any], *args: Any) -> Any:
    """``function`` of the entries of the arguments, broadcast together."""
    arrays = list(map(plain_array, args))
    try:
        entries = np.broadcast(*arrays)
    except ValueError:
        raise ModelError(f"the shapes {' and '.join(str(a.shape) for a in arrays)} don't match") from None
    results = np.empty(entries.size, dtype=object)
    for k, entry in enumerate(entries):
        results[k] = function(*map(_scalar, entry))
    if entries.shape and function in (operator.le, operator.ge, operator.eq):
        return Constraints(results)
    return _wrap(results.reshape(entries.shape))


def _scalar(entry: Any) -> Any:
    """An operand that doesn't call back into NumPy. An infinity stays a float, which a comparison may accept."""
    if isinstance(entry, float | np.floating) and not np.isfinite(entry):
        return float(entry)
    return as_expression(entry)


def _wrap(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_wrap, value))
    if isinstance(value, np.ndarray) and value.dtype == object:
        return Array(value) if value.ndim else value[()]
    return value


def _unwrap(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_unwrap, value))
    return np.asarray(value) if isinstance(value, Array) else value
