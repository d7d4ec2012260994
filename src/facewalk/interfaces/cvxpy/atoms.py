"""CVXPY's atoms on arrays. An argument is an array of expressions, or numbers if it has no variables.

Some atoms have a smaller domain than their formula: ``inv_pos(u)`` is 1/u for u > 0 only. Writing u as sqrt(u)^2
keeps that domain. An entry with a weight of zero is left out, and ``domain`` says what it still requires.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import numpy as np
from flint import fmpq

from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE, ZERO, rational
from facewalk.model.expression import PI, Expression, as_expression, constant, multiply, total
from facewalk.model.formula import terms_of
from facewalk.model.functions.builders import BY_CVXPY, apply, exp, extreme, log, sqrt
from facewalk.model.linear import linear_terms
from facewalk.model.products import matrix_product

_LARGEST_DENOMINATOR = 1024
_REARRANGEMENTS = frozenset(
    ("reshape", "transpose", "Hstack", "Vstack", "Concatenate", "Promote", "broadcast_to", "diag_vec", "diag_mat",
     "upper_tri", "special_index", "Wrap", "conj", "real")
)  # fmt: skip


def translate(atom: Any, args: list[Any]) -> Any:
    """The entries of an atom, given those of its arguments."""
    for kind in _kinds(atom):
        if kind in _REARRANGEMENTS:
            entries = _rearranged(atom, args)
        elif kind in _ENTRYWISE:
            entries = _entrywise(_ENTRYWISE[kind], args)
        elif kind in _REDUCTIONS:
            entries = _reduced(partial(_REDUCTIONS[kind], atom), objects(args[0]), atom.axis)
        elif kind in _OTHERS:
            entries = _OTHERS[kind](atom, *args)
        else:
            continue
        return np.asarray(entries, dtype=object).reshape(atom.shape)
    raise ModelError(f"facewalk has no counterpart of CVXPY's {type(atom).__name__}, in {str(atom)[:200]}")


def domain(atom: Any, args: list[Any], entries: Any) -> list[Expression]:
    """What must not be negative for the atom to be in its domain, which in CVXPY is closed."""
    kind = next((kind for kind in _kinds(atom) if kind in _DOMAINS), None)
    if kind is None:
        return []
    return [u for part in _DOMAINS[kind](atom, entries, *map(objects, args)) for u in objects(part).flat]


def requiring(value: Expression, conditions: list[Expression]) -> Expression:
    """The value, defined only where none of the conditions is negative."""
    return total([value, *(multiply(constant(ZERO), sqrt(u)) for u in conditions)]) if conditions else value


def _kinds(atom: Any) -> list[str]:
    """A subclass from elsewhere may compute something else than its parent does."""
    return [base.__name__ for base in type(atom).__mro__] if type(atom).__module__.startswith("cvxpy.") else []


def _is_zero(u: Expression) -> bool:
    try:
        terms, offset = linear_terms(u)[:2]
    except ModelError:
        return False
    return not offset and not any(terms.values())


def _times(left: Expression, right: Expression) -> Expression:
    is_zero = any(terms is not None and not any(terms.values()) for terms in map(terms_of, (left, right)))
    return constant(ZERO) if is_zero else multiply(left, right)


def dense(value: Any) -> Any:
    return value.toarray() if hasattr(value, "toarray") else np.asarray(value)


def objects(value: Any) -> Any:
    """A dense array of expressions."""
    array = dense(value)
    return array if array.dtype == object else np.asarray(np.frompyfunc(as_expression, 1, 1)(array), dtype=object)


def _entrywise(function: Callable[..., Any], args: list[Any]) -> Any:
    arrays = np.broadcast_arrays(*map(objects, args))
    entries = [function(*entry) for entry in zip(*(array.flat for array in arrays), strict=True)]
    return np.array(entries, dtype=object).reshape(arrays[0].shape)


def _rearranged(atom: Any, args: list[Any]) -> Any:
    """Let the atom move the entries' serial numbers. Where it fills in a zero, that is entry 0."""
    pool = np.concatenate([[constant(ZERO)], *(objects(arg).ravel() for arg in args)])
    serials, start = [], 1
    for arg in atom.args:
        serials.append(np.arange(start, start + arg.size, dtype=float).reshape(arg.shape))
        start += arg.size
    return pool[dense(atom.numeric(serials)).astype(int)]


def _reduced(combine: Callable[[list[Expression]], Any], array: Any, axis: Any) -> Any:
    axes = list(range(array.ndim)) if axis is None or not array.ndim else np.atleast_1d(axis).tolist()
    moved = np.moveaxis(array, axes, range(len(axes)))
    places = np.ndindex(moved.shape[len(axes) :])
    return [combine(moved[(..., *place)].ravel(order="F").tolist()) for place in places]


def _exponent(number: Any) -> fmpq:
    """CVXPY takes the double nearest to 1/3 for a cube root."""
    near = Fraction(float(number)).limit_denominator(_LARGEST_DENOMINATOR)
    return rational(near if float(near) == float(number) else float(number))


def _nonnegative(u: Expression) -> Any:
    return sqrt(u) ** 2


def _power_of(atom: Any) -> fmpq:
    if atom.p.value is None:
        raise ModelError(f"the parameter {atom.p.name()} has no value")
    return _exponent(atom.p.value)


def _takes_any_sign(p: fmpq) -> bool:
    return bool(p == 0 or (p.q == 1 and p > 0 and int(p.p).bit_count() == 1))


def _powers(atom: Any, base: Any, *_: Any) -> Any:
    p = _power_of(atom)
    if not p:
        return objects(np.ones(atom.shape))
    plain = p.q != 1 or _takes_any_sign(p) or atom.args[0].is_nonneg()
    return _entrywise(lambda u: u**p if plain else sqrt(u) ** (2 * p), [base])


def _norm(atom: Any, line: list[Expression]) -> Any:
    p = _exponent(atom.original_p)
    if p < 0:
        raise ModelError(f"facewalk has no counterpart of a norm with p < 0, in {str(atom)[:200]}")
    return total((u if p < 1 or (p / 2).q == 1 else abs(u)) ** p for u in line) ** (1 / p)


def _geometric_mean(atom: Any, line: list[Expression]) -> Any:
    kept = [u for u, keep in zip(line, getattr(atom, "_keep", [True] * len(line)), strict=True) if keep]
    weights = [_exponent(w) for w in atom.w]
    return reduce(multiply, [_nonnegative(u) if w == 1 else u**w for u, w in zip(kept, weights, strict=True) if w])


def _squares(line: list[Expression]) -> Expression:
    return total(multiply(u, u) if len(terms_of(u) or ()) == 1 else u**2 for u in line)


def _quad_over_lin(atom: Any, top: Any, bottom: Any) -> Any:
    sums = _reduced(_squares, objects(top), getattr(atom, "axis", None))
    divisor = objects(bottom).item()
    return [part / (divisor if atom.args[1].is_nonneg() else _nonnegative(divisor)) for part in sums]


def _product(_: Any, left: Any, right: Any) -> Any:
    if not left.ndim or not right.ndim:
        return _entrywise(_times, [left, right])
    return matrix_product(left, right)


def _outer(left: Any, right: Any) -> Any:
    return np.frompyfunc(_times, 2, 1).outer(left, right)


def _kron(_: Any, left: Any, right: Any) -> Any:
    return _outer(np.atleast_2d(objects(left)), np.atleast_2d(objects(right))).transpose(0, 2, 1, 3)


def _quad_form(_: Any, x: Any, matrix: Any) -> Any:
    vector = objects(x).ravel()
    return matrix_product(vector, matrix_product(matrix.reshape((vector.size, vector.size)), vector))


def _huber(atom: Any, x: Any) -> Any:
    def huber(u: Expression, threshold: Expression) -> Any:
        return u**2 - apply("max", abs(u) - threshold, 0) ** 2

    return _entrywise(huber, [x, atom.M.value])


def _convolution(_: Any, left: Any, right: Any) -> Any:
    products = np.fliplr(_outer(objects(left).ravel(), objects(right).ravel()))
    rows, columns = products.shape
    return [total(products.diagonal(k)) for k in range(columns - 1, -rows, -1)]


def _running(combine: Callable[[Expression, Expression], Any], atom: Any, x: Any) -> Any:
    array = x.ravel() if atom.axis is None or not x.ndim else x
    return np.frompyfunc(combine, 2, 1).accumulate(array, axis=atom.axis or 0)


def _relative_entropy(u: Expression, v: Expression) -> Any:
    """It is 0 wherever u is, and infinite for any other u if v is 0."""
    if _is_zero(u) or _is_zero(v):
        return requiring(constant(ZERO), _entropy_domain(u, v))
    return u * log(u) - u * log(v)


def _entropy_domain(u: Expression, v: Expression) -> list[Expression]:
    return [u, -u if _is_zero(v) else v]


def _entropy_domains(_: Any, __: Any, *args: Any) -> list[Expression]:
    return [part for u, v in np.broadcast(*args) for part in _entropy_domain(u, v)]


_ENTRYWISE: dict[str, Callable[..., Any]] = {
    **BY_CVXPY,
    "AddExpression": lambda *parts: total(parts),
    "NegExpression": operator.neg,
    "multiply": _times,
    "tan": lambda u: requiring(apply("tan", u), [PI / 2 - u, PI / 2 + u]),
    "DivExpression": operator.truediv,
    "maximum": partial(apply, "max"),
    "minimum": partial(apply, "min"),
    "logistic": lambda u: log(1 + exp(u)),
    "xexp": lambda u: _nonnegative(u) * exp(u),
    "entr": lambda u: constant(ZERO) if _is_zero(u) else -(u * log(u)),
    "rel_entr": _relative_entropy,
    "kl_div": lambda u, v: _relative_entropy(u, v) - u + v,
}
_REDUCTIONS: dict[str, Callable[[Any, list[Expression]], Any]] = {
    "Sum": lambda _, line: total(line),
    "Prod": lambda _, line: math.prod(line, start=constant(ONE)),
    "max": lambda _, line: extreme("max", tuple(line)),
    "min": lambda _, line: extreme("min", tuple(line)),
    "norm1": lambda _, line: total(map(abs, line)),
    "norm_inf": lambda _, line: extreme("max", tuple(map(abs, line))),
    "Pnorm": _norm,
    "GeoMean": _geometric_mean,
    "log_sum_exp": lambda _, line: log(total(map(exp, line))),
}
_OTHERS: dict[str, Callable[..., Any]] = {
    "index": lambda atom, x: atom.numeric([x]),
    "MulExpression": _product,
    "Power": _powers,
    "QuadForm": _quad_form,
    "quad_over_lin": _quad_over_lin,
    "huber": _huber,
    "Trace": lambda _, x: _reduced(total, np.diagonal(x, axis1=-2, axis2=-1), -1),
    "kron": _kron,
    "conv": _convolution,
    "convolve": _convolution,
    "cumsum": partial(_running, operator.add),
    "cumprod": partial(_running, multiply),
    "cummax": partial(_running, partial(apply, "max")),
}
# From the atom, its entries and its arguments.
_DOMAINS: dict[str, Callable[..., list[Any]]] = {
    **dict.fromkeys(("log", "entr", "xexp"), lambda _, __, u: [u]),
    **dict.fromkeys(("rel_entr", "kl_div"), _entropy_domains),
    "log1p": lambda _, __, x: [1 + u for u in x.flat],
    "atanh": lambda _, __, x: [1 + sign * u for u in x.flat for sign in (1, -1)],
    "tan": lambda _, __, x: [PI / 2 + sign * u for u in x.flat for sign in (1, -1)],
    "Power": lambda atom, _, u, *__: [] if _takes_any_sign(_power_of(atom)) else [u],
    "Pnorm": lambda atom, _, u: [u] if atom.original_p < 1 else [],
    "GeoMean": lambda _, means, __: [means],
    "quad_over_lin": lambda _, __, ___, divisor: [divisor],
}
