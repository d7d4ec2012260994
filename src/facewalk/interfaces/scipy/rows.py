"""SciPy's bounds and constraints as linear rows. They are told by their attributes, so SciPy is not imported."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from facewalk.api.arrays import is_listing
from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE, ZERO, rational
from facewalk.blackbox.tracing.function import Floats, Function
from facewalk.blackbox.tracing.run import Untraceable
from facewalk.model.constraint import Constraint
from facewalk.model.expression import Expression
from facewalk.model.linear import linear_terms

_PROBES = 40


@dataclass(frozen=True)
class Guess:
    """A function that has no trace, and the affine map that it matched wherever it was probed."""

    function: Function
    matrix: Floats
    offset: Floats
    why: str

    def confirm(self, x: Floats) -> None:
        found, size = self.function(x), np.abs(self.matrix) @ np.abs(x) + np.abs(self.offset)
        if found.shape != size.shape or not np.all(np.abs(found - self.matrix @ x - self.offset) <= 1e-9 * (1 + size)):
            raise ModelError(f"constraints must be linear, and {self.function.label} is not: it {self.why}")


class Rows:
    """The variables ``names``, the ``rows`` on them, and the ``guesses`` on which some of these rest."""

    def __init__(self, x0: Floats | None, bounds: Any, constraints: Any) -> None:
        self._given = _listed(constraints)
        self._limits = _limits(bounds)
        size = _size(x0, len(self._limits[0]), self._given)
        self.names = tuple(f"x[{j}]" for j in range(size))
        self._x0 = np.zeros(size) if x0 is None else x0
        self._lower, self._upper = _sides(*self._limits, size, "bounds")
        self.rows = [
            Constraint({name: ONE}, *ends)
            for name, ends in zip(self.names, map(_exact, self._lower, self._upper), strict=True)
            if ends != (None, None)
        ]
        self.guesses: list[Guess] = []

    def read_constraints(self, budget: Budget) -> None:
        for label, item in self._given.items():
            if hasattr(item, "A"):
                forms, lower, upper = self._matrix_forms(item.A, label), item.lb, item.ub
            else:
                function, lower, upper = _function_of(item, label)
                forms = self._function_forms(Function(function, self.names, _named(label, item)), budget)
            for k, (form, *ends) in enumerate(zip(forms, *_sides(lower, upper, len(forms), label), strict=True)):
                budget.check()
                name = label if len(forms) == 1 else f"{label}[{k}]"
                terms, offset, rounded = linear_terms(form)
                low, high = (None if end is None else end - offset for end in _exact(*ends))
                self.rows.append(Constraint(terms, low, high, name, rounded))

    def _matrix_forms(self, matrix: Any, label: str) -> list[Expression]:
        if hasattr(matrix, "tocoo"):
            entries = matrix.reshape(-1, len(self.names)).tocoo()
            count, rows, columns, values = entries.shape[0], entries.row, entries.col, entries.data
        else:
            dense = np.atleast_2d(np.asarray(matrix))
            count, (rows, columns) = len(dense), np.nonzero(dense)
            values = dense[rows, columns]
        forms: list[dict[tuple[str, ...], Any]] = [{} for _ in range(count)]
        for i, j, value in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
            if value != value or value in (math.inf, -math.inf):
                raise ModelError(f"{label}.A[{i}, {j}] is {value}, but a coefficient must be a finite number")
            forms[i][self.names[j],] = forms[i].get((self.names[j],), ZERO) + rational(value)
        return [Expression("terms", (), terms) for terms in forms]

    def _function_forms(self, function: Function, budget: Budget) -> list[Expression]:
        probes = self._probes()
        try:
            forms = function.trace(probes[:3], budget)
        except Untraceable as obstacle:
            return self._guessed_forms(function, probes, str(obstacle), budget)
        for k, form in enumerate(forms):
            try:
                linear_terms(form)
            except ModelError as error:
                raise ModelError(f"{function.label}{f', row {k}' if len(forms) > 1 else ''}: {error}") from None
        if function.hazards.conditions:
            return self._guessed_forms(function, probes, function.hazards.conditions[0].obstacle(), budget)
        return forms

    def _probes(self) -> list[Floats]:
        """Points within the bounds, at several distances from x0, and corners after the first few."""
        random, centre = np.random.default_rng(0), np.clip(self._x0, self._lower, self._upper)
        probes = []
        for k in range(_PROBES):
            reach = 10.0 ** (k % 5) * (1 + np.abs(centre))
            low, high = np.maximum(self._lower, centre - reach), np.minimum(self._upper, centre + reach)
            shares = random.random(len(centre))
            probes.append(np.clip(low + (high - low) * (shares.round() if k > 2 and k % 2 else shares), low, high))
        return probes

    def _guessed_forms(self, function: Function, probes: list[Floats], why: str, budget: Budget) -> list[Expression]:
        """The slopes are rounded to 12 digits, which takes out the error of the differences."""
        base = np.clip(0.0, self._lower, self._upper)
        at_base = function(base)
        matrix = np.zeros((len(at_base), len(base)))
        for j, (low, high) in enumerate(zip(self._lower - base, self._upper - base, strict=True)):
            budget.check()
            x = base.copy()
            x[j] = np.clip(x[j] + (1024 if high > -low else -1024), self._lower[j], self._upper[j])
            if x[j] != base[j] and np.isfinite(at_base).all() and (moved := function(x)).shape == at_base.shape:
                matrix[:, j] = [float(f"{a:.12g}") for a in (moved - at_base) / (x[j] - base[j])]
        offset = at_base - matrix @ base
        if not np.isfinite(offset).all():
            raise ModelError(f"{function.label} must be linear, but has no value at some points: {function.failure}")
        if base.any():
            noise = 1e-14 * (np.abs(matrix) @ np.abs(base))
            offset = np.array([float(f"{a:.12g}") for a in np.where(np.abs(offset) < noise, 0, offset)])
        guess = Guess(function, matrix, offset, why)
        for x in probes:
            budget.check()
            guess.confirm(x)
        self.guesses.append(guess)
        return [form + a for form, a in zip(self._matrix_forms(matrix, function.label), offset.tolist(), strict=True)]


def numbers(value: Any, name: str, missing: float = math.nan) -> Floats:
    """A number or a flat list of them, with ``missing`` for None."""
    try:
        entries = np.atleast_1d(np.asarray(value, dtype=object))
        array = np.array([missing if a is None else _double(a) for a in entries.ravel()])
    except OverflowError:
        raise ModelError(f"an entry of {name} is beyond the range of floating-point numbers") from None
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be a number or a list of numbers, not {value!r:.60}") from None
    if entries.size not in entries.shape:
        raise ModelError(f"{name} must have one dimension, but has the shape {entries.shape}")
    if np.isnan(array).any():
        raise ModelError(f"entry {np.isnan(array).argmax()} of {name} is NaN")
    return array


def _double(number: Any) -> float:
    near = float(number)
    if math.isinf(near) and not isinstance(number, str) and near != number:
        raise OverflowError
    return near


def with_args(function: Any, args: tuple[Any, ...], label: str) -> Callable[[Any], Any]:
    if not callable(function):
        raise ModelError(f"{label} must be a function, not {function!r:.60}")
    return lambda x: function(x, *args)


def _listed(constraints: Any) -> dict[str, Any]:
    if constraints is None:
        return {}
    several = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str)
    return {f"constraints[{k}]": item for k, item in enumerate(constraints if several else [constraints])}


def _limits(bounds: Any) -> tuple[Floats, Floats]:
    if hasattr(bounds, "lb"):
        lower, upper = bounds.lb, bounds.ub
    elif bounds is None or is_listing(bounds):
        pairs = list(() if bounds is None else bounds) or [(None, None)]
        pairs = [pairs] if len(pairs) == 2 and not any(map(is_listing, pairs)) else pairs
        for j, pair in enumerate(pairs):
            if not is_listing(pair) or len(pair) != 2:
                raise ModelError(f"bounds[{j}] must be a (lower, upper) pair, not {pair!r:.60}")
        lower, upper = zip(*pairs, strict=True)
    else:
        raise ModelError(f"bounds must be a list of (lower, upper) pairs or a Bounds, not {bounds!r:.60}")
    return numbers(lower, "the lower bounds", -math.inf), numbers(upper, "the upper bounds", math.inf)


def _size(x0: Floats | None, bounded: int, given: dict[str, Any]) -> int:
    """One pair of bounds is for all variables, however many they are."""
    sizes = {} if x0 is None else {"x0": len(x0)}
    sizes |= {"bounds": bounded} if bounded != 1 else {}
    sizes |= {f"{label}.A": np.shape(item.A)[-1] for label, item in given.items() if hasattr(item, "A")}
    first, size = next(iter(sizes.items()), ("bounds", 1))
    for name, other in sizes.items():
        if other != size:
            raise ModelError(f"{first} is for {size} variables, but {name} is for {other}")
    if not size:
        raise ModelError(f"{first} is empty, but there must be at least one variable")
    return size


def _sides(lower: Any, upper: Any, count: int, label: str) -> list[Floats]:
    sides = []
    for name, value, absent in (("lower", lower, -math.inf), ("upper", upper, math.inf)):
        side = numbers(value, f"the {name} limits of {label}", absent)
        if len(side) not in (1, count):
            raise ModelError(f"{label} has {count} rows, but {len(side)} {name} limits")
        if (side == -absent).any():
            raise ModelError(f"{label} has the {name} limit {-absent}, which no number satisfies")
        sides.append(np.broadcast_to(side, count))
    return sides


def _exact(*ends: float) -> tuple[Any, ...]:
    return tuple([None if math.isinf(end) else rational(float(end)) for end in ends])


def _function_of(item: Any, label: str) -> tuple[Callable[[Any], Any], Any, Any]:
    """The function with its lower and upper limits."""
    if hasattr(item, "fun") and hasattr(item, "lb"):
        return with_args(item.fun, (), f"{label}.fun"), item.lb, item.ub
    if not isinstance(item, Mapping):
        raise ModelError(f"{label} must be a LinearConstraint, NonlinearConstraint or dictionary, not {item!r:.60}")
    kind, args = str(item.get("type")).lower(), item.get("args", ())
    if kind not in ("eq", "ineq"):
        raise ModelError(f"{label}['type'] must be 'eq' or 'ineq', not {item.get('type')!r}")
    function = with_args(item.get("fun"), tuple(args) if is_listing(args) else (args,), f"{label}['fun']")
    return function, 0, 0 if kind == "eq" else math.inf


def _named(label: str, item: Any) -> str:
    name = getattr(item["fun"] if isinstance(item, Mapping) else item.fun, "__name__", "")
    return f"{label} ({name})" if name.isidentifier() else label
