"""The rate at which the optimal value changes with the right-hand side of each tight row.

At a minimum the gradient is a combination of the tight columns' forms, with weights that are not negative at a lower
bound and not positive at an upper one (Karush, Kuhn and Tucker). Those weights are the rates. Where the forms are
dependent there are many combinations, and the duals of a linear program give one with the right signs. A crease of f
is one more form, with a weight of any sign, and the rows that are dependent with it have no rate.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from facewalk.analysis.sensitivity.balance import balance, cleaned, remainder
from facewalk.analysis.sensitivity.gradient import STEEP, slope_at
from facewalk.base.bitsets import members
from facewalk.base.budget import LimitReached
from facewalk.base.numbers import ONE, ZERO, from_binary, nearest
from facewalk.linear.points import nearly_tight
from facewalk.linear.program import program_for
from facewalk.linear.system import Row, System
from facewalk.model.constraint import coefficients_of, limits_of, side_text
from facewalk.model.problem import Model
from facewalk.tree.record import Point
from facewalk.tree.task import Task

_HAIR = 1e-9
_SHORT, _FEW = 10**6, 30
_MOST_LISTED = 50
_ALSO = ". Also, "
_NOT_STATIONARY = "no multipliers: the point is within the gap of the optimum, but is not stationary"


@dataclass(frozen=True)
class Sensitivity:
    multipliers: dict[str, float] | None = None
    note: str | None = None


def sensitivity(problem: Model, task: Task, point: Point, labels: Mapping[int, str], tight: list[int]) -> Sensitivity:
    """``tight`` has all the tight sides of the task's system, and ``labels`` names those that the user wrote."""
    if not labels:
        return Sensitivity({})
    try:
        with np.errstate(all="ignore"):
            found = _Conditions(problem, task, point, labels, tight).solve()
            return found or _with_near_sides(problem, task, point, tight) or Sensitivity(note=_NOT_STATIONARY)
    except (ArithmeticError, ValueError):
        return Sensitivity(note="no multipliers: the slopes here are beyond double precision")
    except (LimitReached, KeyboardInterrupt, MemoryError):
        return Sensitivity(note="no multipliers: the work on them was cut short")


def _with_near_sides(problem: Model, task: Task, point: Point, tight: list[int]) -> Sensitivity | None:
    """A point that came from floats may stop a hair short of a row that holds the optimum."""
    sides = sorted({*tight, *members(nearly_tight(task.system, list(map(nearest, point.x)), _HAIR))})
    found = _Conditions(problem, task, point, problem.labels(sides), sides, is_rough=True).solve()
    near = dict.fromkeys(problem.labels(sorted(set(sides).difference(tight))).values())
    if found is None or not near:
        return found
    note = f"these rows are nearly tight, and were taken to be so: {_listed(near)}"
    return Sensitivity(found.multipliers, _ALSO.join(filter(None, [note, found.note])))


def _listed(labels: Collection[str]) -> str:
    return "; ".join(list(labels)[:_MOST_LISTED]) + f"; and {len(labels) - _MOST_LISTED:,} more" * (
        len(labels) > _MOST_LISTED
    )


class _Conditions:
    """Weights are kept by column. Unless the point is exact, long coordinates off their bounds are taken as rounded."""

    def __init__(
        self,
        problem: Model,
        task: Task,
        point: Point,
        labels: Mapping[int, str],
        tight: list[int],
        is_rough: bool = False,
    ) -> None:
        assert task.record.objective is not None
        self._problem, self._task, self._point, self._labels = problem, task, point, labels
        self._system, self._tight = task.system, set(tight)
        size = self._system.size
        self._x = list(map(nearest, point.x))
        at_bounds = {side >> 1 for side in tight if side < 2 * size}
        long = (j for j, a in enumerate(point.x) if a.q > _SHORT and j not in at_bounds)
        self._rounded = set(long if is_rough or not point.exact else ())
        self._slope = slope_at(task.record.objective, point.x, self._rounded, 1e-12 if point.exact else 1e-6)
        self._gradient = [nearest(a) if a else 0.0 for a in self._slope.gradient]
        self._steep = set(self._slope.steep)
        self._bounded = at_bounds | self._steep
        self._rows = list(dict.fromkeys([side >> 1 for side in tight if side >= 2 * size]))
        self._exact_forms = [*map(self._system.terms, self._rows), *(form for _, form in self._slope.creases)]
        self._forms = [[(j, nearest(a)) for j, a in form] for form in self._exact_forms]

    def solve(self) -> Sensitivity | None:
        """None if the point is not stationary."""
        found = balance(self._gradient, self._forms, self._bounded, self._task.budget)
        count = len(self._rows)
        dependent = {*found.open_variables, *[self._rows[i] for i in found.open_forms if i < count]}
        creases = {self._slope.creases[i - count][0] for i in found.open_forms if i >= count}
        missing = self._steep.union(dependent if creases else ())
        weights: dict[int, float] | None = None
        if (duals := self._task.duals) is not None:
            weights = {column: nearest(dual) for column, dual in duals.items()}
        elif not creases and self._is_delicate(found.weights, bool(dependent)):
            weights = self._by_program(missing)
        if weights is None:
            weights = self._checked(*self._refined(found.weights, found.rest), missing)
        if weights is None and dependent and not creases:
            weights = self._by_program(missing)
        if weights is None:
            return None
        rates, notes = self._rates(weights), []
        if absent := self._named(missing):
            rates = {label: rate for label, rate in rates.items() if label not in absent}
            causes = " and ".join(sorted(creases | {STEEP} if self._steep else creases))
            notes.append(f"the objective has {causes} here, so no multiplier for: {_listed(absent)}")
        if shared := [label for label in self._named(dependent) | self._repeated() if label not in absent]:
            notes.append(f"these rows are dependent, so their multipliers need not be unique: {_listed(shared)}")
        return Sensitivity(rates or None, _ALSO.join(notes) or None)

    def _is_delicate(self, weights: list[float], is_dependent: bool) -> bool:
        """Whether a small, exact case is inexact in floats, and has nearly dependent rows or vast weights."""
        if self._rounded or len(self._x) > _FEW or not (is_dependent or max(map(abs, weights), default=0) > 1e12):
            return False
        return any(a and j not in self._bounded for j, a in enumerate(self._left_by(list(map(from_binary, weights)))))

    def _by_program(self, unsigned: set[int]) -> dict[int, float] | None:
        signed = self._with_signs()
        near = list(map(nearest, signed))
        return self._checked(near, self._cleaned(list(map(nearest, self._left_by(signed))), near), unsigned)

    def _refined(self, weights: list[float], rest: list[float]) -> tuple[list[float], list[float]]:
        """Balance what the weights leave of the exact gradient too, since doubles lose it beside large terms."""
        if self._rounded or not self._forms:
            return weights, rest
        left = [nearest(a) if a else 0.0 for a in self._left_by(list(map(from_binary, weights)))]
        if any(a and j not in self._bounded for j, a in enumerate(left)):
            again = balance(left, self._forms, self._bounded, self._task.budget)
            floor = 1e-27 * max(map(abs, weights))
            sums = [(a + b, floor + 1e-9 * abs(a)) for a, b in zip(weights, again.weights, strict=True)]
            weights, left = [total if abs(total) > noise else 0.0 for total, noise in sums], again.rest
        return weights, self._cleaned(left, weights)

    def _left_by(self, weights: list[fmpq]) -> list[fmpq]:
        left = list(self._slope.gradient)
        for form, weight in zip(self._exact_forms, weights, strict=True):
            for j, a in form if weight else ():
                left[j] -= a * weight
        return left

    def _cleaned(self, rest: list[float], weights: list[float]) -> list[float]:
        """Without rounding, which at an exact point is that of twice a double's precision."""
        sizes = remainder(self._gradient, self._forms, weights)[1]
        return cleaned(rest, sizes if self._rounded else [1e-14 * size for size in sizes])

    def _checked(self, weights: list[float], rest: list[float], unsigned: set[int]) -> dict[int, float] | None:
        """The weights of rows and bounds, if they leave nothing of the gradient once wrong signs are dropped."""
        if not math.isfinite(sum(weights) + sum(rest)):
            raise OverflowError
        kept = [a if k in unsigned or self._allows(k, a) else 0.0 for k, a in zip(self._rows, weights, strict=False)]
        if kept != weights[: len(kept)]:
            rest = cleaned(*remainder(self._gradient, self._forms, kept + weights[len(kept) :]))
        by_column = dict(zip(self._rows, kept, strict=True))
        left = []
        for j, a in enumerate(rest):
            if a and (j in unsigned or self._allows(j, a)):
                by_column[j] = a
            elif a:
                left.append(j)
        return by_column if not left or self._is_negligible(rest, left, weights) else None

    def _is_negligible(self, rest: list[float], variables: list[int], weights: list[float]) -> bool:
        """Small beside the terms of its equation, or too small to move f. An exact point leaves only rounding."""
        sizes, value = remainder(self._gradient, self._forms, weights)[1], abs(self._point.lower)
        share, change = (1e-7, 1e-11 * (value + max(sizes))) if self._point.exact else (1e-4, 1e-5 + 1e-6 * value)
        return all(abs(rest[j]) <= share * sizes[j] + change / max(1.0, abs(self._x[j])) for j in variables)

    def _allows(self, column: int, weight: float) -> bool:
        return 2 * column + (weight < 0) in self._tight

    def _with_signs(self) -> list[fmpq]:
        """The duals of the steepest feasible step within a box, which leave as little of the gradient as any can."""
        size = self._system.size
        lower = tuple([ZERO if 2 * j in self._tight or j in self._steep else -ONE for j in range(size)])
        upper = tuple([ZERO if 2 * j + 1 in self._tight or j in self._steep else ONE for j in range(size)])
        rows = [Row(self._system.terms(k), self._limit(2 * k), self._limit(2 * k + 1)) for k in self._rows]
        rows += [Row(tuple(form), ZERO, ZERO) for _, form in self._slope.creases]
        program = program_for(System(lower, upper, tuple(rows)), self._task.budget)
        duals = program.minimize(self._slope.gradient).multipliers
        return [duals.get(size + i, ZERO) for i in range(len(rows))]

    def _limit(self, side: int) -> fmpq | None:
        return ZERO if side in self._tight else None

    def _rates(self, weights: dict[int, float]) -> dict[str, float]:
        """In the user's terms: a bound may have been written with a coefficient, and rows may share a name."""
        problem = self._problem
        sign, sources, names = problem.sign, problem.sources, problem.variables
        rates = dict.fromkeys(self._labels.values(), 0.0)
        for column, weight in weights.items():
            side = 2 * column + (weight < 0)
            if weight and side in self._labels and (source := sources[side]) is not None:
                if column < len(names) and (a := coefficients_of(source)[names[column]]) != ONE:
                    weight /= nearest(a)
                rates[self._labels[side]] += sign * float(f"{weight:.14g}")
        return rates

    def _named(self, columns: Iterable[int]) -> dict[str, None]:
        chosen = set(columns)
        return dict.fromkeys([label for side, label in self._labels.items() if side >> 1 in chosen] if chosen else ())

    def _repeated(self) -> dict[str, None]:
        """Dependences that the system hides: between two bounds of one variable, and among rows that were mended."""
        problem, labels = self._problem, self._labels
        sources, names = problem.sources, problem.variables
        found = list(self._task.mended)
        for j in self._bounded:
            if 2 * j in labels and 2 * j + 1 in labels and sources[2 * j] is not sources[2 * j + 1]:
                found += [labels[2 * j], labels[2 * j + 1]]
        used = set(map(id, sources))
        for row in [row for row in problem.constraints if id(row) not in used]:
            terms = [(name, a) for name, a in coefficients_of(row).items() if a]
            if len(terms) == 1:
                j = names.index(terms[0][0])
                if (value := terms[0][1] * self._point.x[j]) in limits_of(row):
                    found += [labels[side] for side in (2 * j, 2 * j + 1) if side in labels]
                    found.append(row.name or side_text(row, upper=value == limits_of(row)[1]))
        return dict.fromkeys(found)
