"""A user's lists and arrays as exact vectors and systems, with errors that name the entry at fault."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from typing import Any

from flint import fmpq

from facewalk.base.errors import ModelError
from facewalk.base.numbers import Vector, rational
from facewalk.linear.system import Row, System

_NAME = re.compile(r"[^\W\d]\w*(\[[0-9]+\])*")


def read_system(a: Any, b: Any, a_eq: Any, b_eq: Any, bounds: Any, size: int | None) -> System:
    """``a @ x <= b`` and ``a_eq @ x == b_eq`` within the bounds. ``size`` counts if nothing else gives the width."""
    left, left_eq = read_matrix(a, "A"), read_matrix(a_eq, "A_eq")
    pairs = _read_bounds(bounds)
    widths = {"A": _width(a, left), "A_eq": _width(a_eq, left_eq), "bounds": len(pairs) if len(pairs) > 1 else None}
    known = [(name, width) for name, width in widths.items() if width is not None]
    n = known[0][1] if known else size or len(pairs)
    if not known and not n:
        raise ModelError("the number of variables is unknown: give A, A_eq, bounds or variables")
    for name, width in known:
        if width != n:
            raise ModelError(f"{known[0][0]} is for {n} variables, but {name} is for {width}")
    rows = [Row.dense(row, None, _limit(value, math.inf, place)) for row, value, place in _sides(left, b, "")]
    for row, value, place in _sides(left_eq, b_eq, "_eq"):
        rows.append(Row.dense(row, _number(value, place), _number(value, place)))
    if len(pairs) <= 1:
        pairs = (pairs or [(None, None)]) * n
    return System(tuple(low for low, _ in pairs), tuple(high for _, high in pairs), tuple(rows))


def read_matrix(matrix: Any, name: str) -> list[Vector]:
    """Rows of equal length. None has no rows."""
    rows = [] if matrix is None else _entries(matrix, name, "a list of rows")
    vectors = [read_vector(row, f"{name}[{i}]") for i, row in enumerate(rows)]
    for i, vector in enumerate(vectors):
        if len(vector) != len(vectors[0]):
            raise ModelError(f"{name}[{i}] has {len(vector)} entries, but {name}[0] has {len(vectors[0])}")
    return vectors


def read_vector(vector: Any, name: str) -> Vector:
    entries = _entries(vector, name, "a list of numbers")
    return tuple([_number(value, f"{name}[{j}]") for j, value in enumerate(entries)])


def read_point(point: Any, names: tuple[str, ...]) -> Vector:
    """From coordinates in order, or from a mapping by name such as a result's ``x``."""
    if isinstance(point, Mapping):
        by_name = {str(name): value for name, value in point.items()}
        if missing := [name for name in names if name not in by_name]:
            raise ModelError(f"the point has no value for {missing[0]}")
        return tuple([_number(by_name[name], f"point[{name!r}]") for name in names])
    coordinates = read_vector(point, "point")
    if len(coordinates) != len(names):
        raise ModelError(f"the point has {len(coordinates)} coordinates, but the region has {len(names)}")
    return coordinates


def read_names(variables: Any) -> tuple[str, ...]:
    """From one string of names, or a list of names or variables."""
    if isinstance(variables, str):
        variables = variables.replace(",", " ").split()
    names = tuple(map(str, _entries(variables, "variables", "a list of names or variables")))
    for name, count in Counter(names).items():
        if not _NAME.fullmatch(name):
            raise ModelError(f"{name!r} is not a variable or the name of one")
        if count > 1:
            raise ModelError(f"{name} is listed twice among the variables")
    return names


def is_listing(value: Any) -> bool:
    """Whether the value holds entries in an order."""
    unordered = isinstance(value, str | bytes | Mapping | Set)
    return isinstance(value, Iterable) and not unordered and getattr(value, "shape", None) != ()


def _entries(value: Any, name: str, expected: str) -> list[Any]:
    if hasattr(value, "toarray"):
        value = value.toarray()
    elif hasattr(value, "__array__") and getattr(value, "ndim", None) == 2:
        # Iterating would give the rows of a NumPy matrix as matrices, and the column labels of a data frame.
        value = value.__array__()
    if not is_listing(value):
        raise ModelError(f"{name} must be {expected}, not {value!r:.40}")
    return list(value)


def _width(matrix: Any, rows: list[Vector]) -> int | None:
    shape: tuple[int, ...] = getattr(matrix, "shape", ())
    return len(rows[0]) if rows else shape[1] if len(shape) == 2 else None


def _number(value: Any, place: str) -> fmpq:
    try:
        return rational(value)
    except (ModelError, TypeError) as error:
        raise ModelError(f"{place}: {error}") from None


def _limit(value: Any, infinity: float, place: str) -> fmpq | None:
    return None if value is None or (not is_listing(value) and value == infinity) else _number(value, place)


def _sides(rows: list[Vector], values: Any, suffix: str) -> list[tuple[Vector, Any, str]]:
    """Each row with its right-hand side, and the place of that."""
    if getattr(values, "shape", ())[1:] == (1,):
        values = [row[0] for row in _entries(values, f"b{suffix}", "a list of numbers")]
    entries = [] if values is None else _entries(values, f"b{suffix}", "a list of numbers")
    if len(entries) != len(rows):
        raise ModelError(f"A{suffix} has {len(rows)} rows, but b{suffix} has {len(entries)} entries")
    return [(row, entries[i], f"b{suffix}[{i}]") for i, row in enumerate(rows)]


def _read_bounds(bounds: Any) -> list[tuple[fmpq | None, fmpq | None]]:
    """From one pair, a list of pairs, or SciPy's ``Bounds``."""
    if hasattr(bounds, "lb"):
        bounds = list(zip(bounds.lb, bounds.ub, strict=True))
    entries = [] if bounds is None else _entries(bounds, "bounds", "a (lower, upper) pair or a list of them")
    single = bool(entries) and not any(map(is_listing, entries))
    pairs = []
    for j, entry in enumerate([entries] if single else entries):
        place = "bounds" if single else f"bounds[{j}]"
        pair = _entries(entry, place, "a (lower, upper) pair")
        if len(pair) != 2:
            raise ModelError(f"{place} must be a (lower, upper) pair, but has {len(pair)} entries")
        pairs.append((_limit(pair[0], -math.inf, f"{place}[0]"), _limit(pair[1], math.inf, f"{place}[1]")))
    return pairs
