"""What a traced function is handed: a real NumPy array, whose entries are expressions that never give a value.

NumPy does the indexing, views and assignments, so they mean what they do on numbers. Only the arithmetic is ours.
"""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from facewalk.base.numbers import nearest, rational
from facewalk.blackbox.tracing.run import Run
from facewalk.model.array import UFUNCS
from facewalk.model.evaluate import value_of
from facewalk.model.expression import Expression, as_expression
from facewalk.model.formula import args_of, op_of, terms_of
from facewalk.model.functions.builders import BY_UFUNC
from facewalk.model.products import matrix_product

_BRANCH = "Write it without if, min, max or sorting on x: np.maximum, np.minimum, np.abs and np.clip can be traced"
_CONVERT = "Use NumPy's functions (np.exp, not math.exp), and leave out float(...) and code that needs plain numbers"
_LISTED = "Write it with + - * / **, @, sums, products and NumPy's exp, log, sqrt, abs, maximum, sin and the like"
_COMPARISONS = {
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "==",
    "not_equal": "!=",
}


class Symbol(Expression):
    """An expression in a run."""

    __slots__ = ("_plain", "_run")
    shape, ndim, size = (), 0, 1
    __pandas_priority__ = 0  # pandas does with a symbol what it does with a number.

    def __init__(self, expression: Expression, run: Run) -> None:
        super().__init__(op_of(expression), args_of(expression), terms_of(expression))  # type: ignore[arg-type]
        self._plain, self._run = expression, run

    def _number(self) -> np.float64:
        value = value_of(self, self._run.point)
        return np.float64(math.nan if value is None else value.mid() if hasattr(value, "mid") else nearest(value))

    def _itself(self, *_: Any) -> Symbol:
        return self

    item = sum = squeeze = copy = __copy__ = __deepcopy__ = _itself
    real = property(_itself)

    def __format__(self, spec: str) -> str:
        return repr(self) if self._run.active else format(self._number(), spec)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if Symbols in types:
            return NotImplemented
        return np.empty(0).__array_function__(function, (), args, options)


def plain_of(symbol: Symbol) -> Expression:
    return symbol._plain  # noqa: SLF001


def _run_of(symbol: Symbol) -> Run:
    """A symbol's fields are private because the traced function holds it."""
    return symbol._run  # noqa: SLF001


def _traced(ufunc: Any, reflected: bool = False) -> Callable[..., Any]:
    def method(self: Symbol, *others: Any) -> Any:
        operands = (*others, self) if reflected else (self, *others)
        return _entry(ufunc, *operands) if all(map(_is_scalar, others)) else ufunc(*operands)

    return method


def _refused(function: Callable[..., Any], operation: str, advice: str) -> Callable[..., Any]:
    def method(self: Symbol, *others: Any) -> Any:
        if self._run.active:
            self._run.refuse(operation, advice)
        return function(self._number(), *others)

    return method


def _define_methods() -> None:
    methods = {f"__{name}__": _traced(ufunc) for name, ufunc in [("neg", np.negative), ("abs", np.absolute)]}
    binary = {"add": np.add, "sub": np.subtract, "mul": np.multiply, "truediv": np.divide, "pow": np.power}
    for name, ufunc in (binary | {"mod": np.remainder, "floordiv": np.floor_divide}).items():
        methods |= {f"__{name}__": _traced(ufunc), f"__r{name}__": _traced(ufunc, reflected=True)}
    for name, sign in zip(("lt", "le", "gt", "ge", "eq", "ne"), _COMPARISONS.values(), strict=True):
        methods[f"__{name}__"] = _refused(getattr(operator, name), f"branches on x with a comparison ({sign})", _BRANCH)
    methods["__bool__"] = _refused(bool, "branches on whether a value is zero", _BRANCH)
    methods["__float__"] = _refused(float, "turns x into a float, as float() and math's functions do,", _CONVERT)
    for name, function in {"int": int, "round": round, "floor": math.floor, "ceil": math.ceil}.items():
        methods[f"__{name}__"] = _refused(function, f"rounds x with {name}()", _LISTED)  # type: ignore[arg-type]
    methods["__hash__"] = _refused(hash, "uses x as the key of a dictionary, set or cache", "Leave out the cache")
    methods["__reduce__"] = _refused(np.float64.__reduce__, "pickles x", _CONVERT)
    # On a plain array of objects, np.exp calls each entry's method of the same name.
    methods |= {name: _traced(getattr(np, name)) for name in (*BY_UFUNC, "hypot") if hasattr(np, name)}
    for name, method in methods.items():
        setattr(Symbol, name, method)


_define_methods()


class Symbols(np.ndarray[Any, Any]):
    """An array of symbols and numbers."""

    @property
    def ndim(self) -> int:
        # A sparse matrix leaves A @ x to x only if it takes x for one object. SciPy has no other way to opt out.
        return 0 if sys._getframe(1).f_code.co_name in ("_matmul_dispatch", "_mul_dispatch") else len(self.shape)

    def __matmul__(self, other: Any) -> Any:
        return _product(self, other)

    def __rmatmul__(self, other: Any) -> Any:
        return _product(other, self)

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        return np.dot(self, other)

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        if np.dtype(dtype) == float and run_of(self):
            return self.copy() if options.get("copy", True) else self
        return np.asarray(self).astype(dtype, *args, **options)

    def tobytes(self, order: Any = "C") -> bytes:
        return np.asarray(self, dtype=float).tobytes(order)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function is np.dot and not options and all(1 <= np.ndim(arg) <= 2 for arg in args):
            return _product(*args)
        if function is np.linalg.norm and args[0].ndim == 1 and len(args) + len(options) == 2:
            order = (*args[1:], options.get("ord"))[0]
            if order is not None and order > 1 and order != 2 and run_of(self):
                return abs(self).max() if order == math.inf else (abs(self) ** order).sum() ** (1 / rational(order))
        return as_symbols(super().__array_function__(function, (), args, options))


def as_symbols(value: Any) -> Any:
    """An array of objects as ``Symbols``, and anything else as it is."""
    return value.view(Symbols) if isinstance(value, np.ndarray) and value.dtype == object else value


def run_of(*values: Any) -> Run | None:
    """The active run to which an entry of the values belongs."""
    for value in values:
        if isinstance(value, Symbol) and _run_of(value).active:
            return _run_of(value)
        nested = value.flat if isinstance(value, np.ndarray) and value.dtype == object else value
        for entry in nested if isinstance(nested, list | tuple | np.flatiter) else ():
            if run := run_of(entry):
                return run
    return None


def _is_scalar(value: Any) -> bool:
    return isinstance(value, Expression) or not hasattr(value, "__len__")


def _operand(value: Any) -> Any:
    if isinstance(value, Symbol):
        return plain_of(value) if _run_of(value).active else float(value)
    return value.item() if isinstance(value, np.generic) else value


def _entry(ufunc: Any, *entries: Any) -> Any:
    """The function on single symbols and numbers."""
    run, name, operands = run_of(*entries), ufunc.__name__, list(map(_operand, entries))
    if run is None:
        return ufunc(*operands)
    if name in _COMPARISONS:
        run.refuse(f"branches on x with a comparison ({_COMPARISONS[name]})", _BRANCH)
    result = _special(name, *operands)
    if result is None and name not in UFUNCS:
        run.refuse(f"applies {name} to x", _LISTED)
    result = UFUNCS[name](*map(as_expression, operands)) if result is None else result
    run.record(result, name)
    return Symbol(result, run)


def _special(name: str, first: Any, *rest: Any) -> Any:
    """The functions that have an infinite operand, three operands, or SciPy's conventions at zero."""
    if name == "clip":
        low, high = rest
        return _special("minimum", _special("maximum", first, low), high)
    if name in ("minimum", "maximum"):
        idle = math.inf if name == "minimum" else -math.inf
        kept = [as_expression(a) for a in (first, *rest) if isinstance(a, Expression) or a != idle]
        return kept[0] if len(kept) == 1 else UFUNCS[name](*kept)
    log = UFUNCS["log"]
    if name == "entr":
        return -(first * log(first))
    if name == "expit":
        return 1 / (1 + UFUNCS["exp"](-first))
    if name == "xlogy" and not isinstance(first, Expression):
        return first * log(rest[0]) if first else as_expression(0)
    # Where the first operand is 0 and the second is not positive, xlogy has a value that x*log(y) lacks.
    if name == "xlogy" and (_is_same(first, rest[0]) if isinstance(rest[0], Expression) else rest[0] > 0):
        return first * log(rest[0])
    if name == "rel_entr" and not isinstance(rest[0], Expression) and rest[0] > 0:
        return first * log(first / rest[0])
    return None


def _is_same(a: Expression, b: Expression) -> bool:
    alike = op_of(a) == op_of(b) and terms_of(a) == terms_of(b) and len(args_of(a)) == len(args_of(b))
    return alike and all(map(operator.is_, args_of(a), args_of(b)))


def _product(left: Any, right: Any) -> Any:
    run = run_of(left, right)
    if run is None:
        return operator.matmul(*map(_numbers, (left, right)))
    product = matrix_product(*map(_factor, (left, right)))
    return as_symbols(np.frompyfunc(lambda entry: Symbol(entry, run), 1, 1)(np.asarray(product)))


def _factor(value: Any) -> Any:
    if hasattr(value, "tocoo"):
        return value.astype(float)
    array = np.asarray(value)
    return np.frompyfunc(_operand, 1, 1)(array) if array.dtype == object else array.astype(float, casting="same_kind")


def _numbers(value: Any) -> Any:
    return np.asarray(value, dtype=float) if isinstance(value, Symbol | Symbols) else value


def _apply_ufunc(ufunc: Any, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    (out,), run = options.pop("out", (None,)), run_of(*inputs)
    if options.get("dtype") in (float, object):
        del options["dtype"]
    if run is None:
        result = getattr(ufunc, method)(*map(_numbers, inputs), **options)
    elif options.get("dtype") is not None or options.get("where", True) is not True or method == "at":
        run.refuse(f"calls {ufunc.__name__} with dtype, where or at", "Leave that out")
    elif ufunc is np.matmul:
        result = _product(*inputs)
    else:
        entrywise = np.frompyfunc(partial(_entry, ufunc), ufunc.nin, 1, identity=ufunc.identity)
        kept = {key: options[key] for key in ("axis", "keepdims", "initial") if key in options}
        result = as_symbols(getattr(entrywise, method)(*map(np.asarray, inputs), **kept))
    if out is None:
        return result
    out[...] = result
    return out
