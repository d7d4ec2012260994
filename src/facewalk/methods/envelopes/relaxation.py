"""Write an objective as a linear function of simple terms, in the form that the relaxation kernel takes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from facewalk.base.errors import Unsuited
from facewalk.kernels.intervals.code import Code
from facewalk.kernels.intervals.forms import Forms
from facewalk.kernels.relaxations.estimates import CONCAVE, PRODUCT, RATIO, UNARY
from facewalk.kernels.relaxations.relaxation import Relaxation
from facewalk.kernels.relaxations.simplex import Simplex
from facewalk.linear.float_region import FloatRegion, Floats, as_forms
from facewalk.linear.forms import Interval
from facewalk.linear.verified import hull, less_error, range_of_sum, rounding_error

# Coefficients, each within two roundings of the true one, by variable of the linear program.
Linear: TypeAlias = Mapping[int, float]

_TANGENTS = 4
LARGEST_TABLEAU = 400_000


@dataclass(frozen=True)
class _Term:
    kind: int
    slot: int
    a: int
    b: int
    w: int
    under: int = 0
    over: int = 0
    weight: float = 0.0


class Lifting:
    """A column is named by its variable j >= 0, or by ~i for row i. After the problem's variables comes ``one``.

    ``sides`` holds 1 if the objective pushes a value down, so that it needs estimates from below, and -1 if up.
    """

    def __init__(self, region: FloatRegion, code: Code) -> None:
        self.region, self.code = region, code
        n = self.one = region.size
        ranges = region.column_ranges().tolist()
        self.ranges: dict[int, Interval] = dict(enumerate([*ranges[:n], (1.0, 1.0)]))
        self.ranges |= {~i: ends for i, ends in enumerate(ranges[n:])}
        self.variables = n + 1
        self.forms: list[Linear] = []
        self.terms: list[_Term] = []
        self.cost: dict[int, float] = {}
        self.grid = 0.0
        # The Hessian of a convex quadratic form in the objective, and what rounding may have added to the objective.
        self.convex_part: Floats | None = None
        self.allowance = 0.0

    def __getstate__(self) -> dict[str, object]:
        """A worker has a region of its own, which ``on`` puts in."""
        return self.__dict__ | {"region": None}

    def on(self, region: FloatRegion) -> Lifting:
        region.bound_variables()
        self.region = region
        return self

    def column(self, form: Linear, known: Interval | None = None) -> int:
        """A column with this value. Unless its range is ``known``, a form in x gets one from linear programs."""
        if list(form.values()) == [1.0]:
            column = next(iter(form))
            self.ranges[column] = _meet(self.ranges[column], known or self.ranges[column])
            return column
        low, high = range_of_sum((a, self.ranges[j]) for j, a in form.items())
        if known is None and len(self.region.matrix) and max(form, default=self.one + 1) <= self.one:
            cost = np.zeros(self.one + 1)
            cost[list(form)] = list(form.values())
            known = self.region.range_of(cost[:-1], cost[-1])
        low, high = _meet((low, high), known or (low, high))
        self.forms.append(form)
        column = ~(len(self.region.matrix) + len(self.forms) - 1)
        self.ranges[column] = low, high
        return column

    def keep_to_domain(self, slot: int, argument: int) -> None:
        """A secant that began outside the domain would pass on the wrong side of the function at its edge."""
        low, high = self.ranges[argument] = _meet(self.ranges[argument], self.code.arguments(slot))
        if low > high:
            raise Unsuited

    def add_concave(self, slot: int, argument: int, weight: float) -> None:
        """Add weight * φ(argument) to the objective. It must be concave on the argument's range."""
        self.keep_to_domain(slot, argument)
        if not math.isfinite(sum(self.code.enclose(slot, *self.ranges[argument])[0])):
            raise Unsuited
        self.terms.append(_Term(CONCAVE, slot, argument, argument, argument, weight=weight))

    def unary(self, slot: int, argument: int, sides: Set[int]) -> int:
        value, _, (least, greatest) = self.code.enclose(slot, *self.ranges[argument])
        under = (1 in sides) * (1 if greatest <= 0 else _TANGENTS)
        over = (-1 in sides) * (1 if least >= 0 else _TANGENTS)
        self.terms.append(_Term(UNARY, slot, argument, argument, self._variable(value), under, over))
        return self.terms[-1].w

    def product(self, a: int, b: int, sides: Set[int]) -> int:
        w = self._variable(_hull([p * q for p in self.ranges[a] for q in self.ranges[b]]))
        self.terms.append(_Term(PRODUCT, 0, a, b, w, 2 * (1 in sides), 2 * (-1 in sides)))
        return w

    def ratio(self, top: int, bottom: int, sides: Set[int]) -> int:
        low, high = self.ranges[bottom]
        if low <= 0 <= high:
            raise Unsuited
        value = self._variable(_hull([p / q for p in self.ranges[top] for q in (low, high)]))
        # The ratio is held up by estimates of value * bottom from above, if bottom is positive.
        sign = 1 if low > 0 else -1
        self.terms.append(_Term(RATIO, 0, value, bottom, top, 2 * (-sign in sides), 2 * (sign in sides)))
        return value

    def is_linear(self, column: int) -> bool:
        """Whether the column is a linear form of the problem's own variables."""
        if column >= 0:
            return column < self.one
        return all(j <= self.one for j in self.forms[~column - len(self.region.matrix)])

    @property
    def arguments(self) -> list[int]:
        return list(dict.fromkeys(column for term in self.terms for column in (term.a, term.b)))

    def build(self, probing: int) -> tuple[Relaxation, Simplex, Floats]:
        """The kernel, its linear program, and the ranges at the root. The first ``probing`` nodes are probed."""
        n, given = self.variables, len(self.region.matrix)
        fixed = given + len(self.forms)
        first_rows = np.cumsum([fixed, *(term.under + term.over for term in self.terms)]).tolist()
        if (first_rows[-1] + 1) * n > LARGEST_TABLEAU:
            raise Unsuited
        matrix = np.zeros((first_rows[-1] + 1, n))
        matrix[:given, : self.one] = self.region.matrix
        for i, form in enumerate(self.forms, given):
            matrix[i, list(form)] = list(form.values())
        order = [*range(n), *range(-1, ~fixed, -1)]
        place = {column: k for k, column in enumerate(order)}
        box = np.array([self.ranges[column] for column in order])
        if not np.abs(box).max() < 1e60:
            raise Unsuited
        width, size = box[:n, 1] - box[:n, 0], np.abs(box[:n]).max(axis=1)
        scale = np.where(width > 1e-9 * size, width, np.where(size > 0, size, 1.0))
        scale[: self.one] = np.minimum(scale[: self.one], self.region.scale)
        spare = np.full(len(matrix) - fixed, np.inf)
        lp = Simplex(matrix, np.concatenate([box[:, 0], -spare]), np.concatenate([box[:, 1], spare]), scale)
        terms = [
            (term.kind, term.slot, place[term.a], place[term.b], place[term.w], row, term.under, term.over)
            for term, row in zip(self.terms, first_rows, strict=False)
        ]
        weights = [end for term in self.terms for end in _hull([term.weight])]
        cost = [self.cost.get(column, 0.0) for column in order]
        if self.allowance:
            cost[self.one] = less_error(cost[self.one], self.allowance + rounding_error(2, abs(cost[self.one])))
        convex_part = None if self.convex_part is None else np.pad(self.convex_part, (0, n - self.one))
        options = self.one, self.grid, [place[column] for column in self.arguments], probing, convex_part
        return Relaxation(lp, self.code, self._links(matrix[:fixed]), terms, weights, cost, box, options), lp, box

    def _links(self, rows: Floats) -> Forms:
        """The rows that are worth propagating, as equations among the columns: the short ones, and those on terms."""
        kept = (np.count_nonzero(rows, axis=1) <= max(3, 3 * self.one // max(1, len(rows)))) | rows[
            :, self.one + 1 :
        ].any(axis=1)
        zero = np.zeros(np.count_nonzero(kept))
        return as_forms(np.hstack([rows, -np.eye(len(rows))])[kept], zero, zero)

    def _variable(self, ends: Interval) -> int:
        self.ranges[self.variables] = ends
        self.variables += 1
        return self.variables - 1


def _meet(a: Interval, b: Interval) -> Interval:
    return max(a[0], b[0]), min(a[1], b[1])


def _hull(values: Sequence[float]) -> Interval:
    if any(value != value for value in values):
        raise Unsuited
    return hull(values)
