"""Write the steps and tables of kernels/models/arithmetic.h.

Each step keeps only the monomials that it can have. A monomial is a number: three bits for each power, and the degree
above them. So a product is a sum, and sorting goes by degree.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ONE, nearest
from facewalk.linear.forms import ENTIRE, Interval

MOST_ORDER, MOST_COORDINATES = 5, 12
_COORDINATE, _OFFSET, _CENTRE, _CONSTANT, _SUM, _PRODUCT, _MAX, _MIN, _LOG_SUM, _FUNCTION = range(10)
KINDS = ("exp", "log", "fractional", "inverse", "softplus", "tanh", "sin", "cos")
# Within this range a number is one rounding from its double, and can't make much of an underflow.
_LARGEST = 1e40
_MOST_COEFFICIENTS = 2_000_000
_DEGREE = 3 * MOST_COORDINATES

Monomials: TypeAlias = tuple[int, ...]
# Slots with their weights.
Terms: TypeAlias = Sequence[tuple[int, fmpq]]


def moderate(number: fmpq) -> float:
    value = nearest(number)
    if number and not 1 / _LARGEST < abs(value) < _LARGEST:
        raise Unsuited
    return value


class Steps:
    """Each method returns the slot of its result. The first slots are the coordinates."""

    def __init__(self, dimension: int, order: int, budget: Budget) -> None:
        self.dimension, self.order, self._budget = dimension, order, budget
        self.steps: list[int] = []
        self.items: list[int] = []
        self.table: list[int] = []
        self.weights: list[float] = []
        self.parameters: list[Interval] = []
        self.length = self.longest = self.cost = self.squares = self.roundings = 0
        self._monomials: list[Monomials] = []
        self._places: dict[tuple[Monomials, Monomials], int] = {}
        self._products: dict[tuple[Monomials, Monomials | None], tuple[Monomials, int, int]] = {}
        self._shared: dict[tuple[int, int, int, float], int] = {}
        self._units = [1 << _DEGREE | 1 << 3 * i for i in range(dimension)]
        for i, unit in enumerate(self._units):
            self._emit(_COORDINATE, i, 0, (0, unit))
        self.one = self.constant((1.0, 1.0))

    def constant(self, value: Interval) -> int:
        return self._emit(_CONSTANT, 0, 0, (0,), parameter=value)

    def centre(self, i: int) -> int:
        return self._emit(_CENTRE, i, 0, (0,))

    def offset(self, i: int) -> int:
        """The coordinate less its value at the centre of the box."""
        return self._emit(_OFFSET, i, 0, (0, self._units[i]))

    def sum(self, terms: Terms, limits: Interval = ENTIRE) -> int:
        """The region keeps the sum within the limits."""
        terms = [term for term in terms if term[1]]
        if len(terms) == 1 and terms[0][1] == 1 and limits == ENTIRE:
            return terms[0][0]
        monomials = self._union([slot for slot, _ in terms])
        return self._emit(_SUM, *self._add_items(terms, monomials), monomials, parameter=limits)

    def product(self, left: int, right: int) -> int:
        return self._multiplying(_PRODUCT, left, right)

    def function(self, name: str, argument: int, power: float = 0.0) -> int:
        return self._multiplying(_FUNCTION, argument, KINDS.index(name), power)

    def extreme(self, name: str, left: int, right: int) -> int:
        monomials = self._union([left, right])
        table = self._store([self._place(left, monomials), self._place(right, monomials)])
        return self._emit(_MAX if name == "max" else _MIN, left, right, monomials, table)

    def log_sum(self, left: int, right: int) -> int:
        """log(exp(left) + exp(right)). The two steps before it are new, as the kernel needs them to be."""
        monomials = self._monomials[self.function("softplus", self.sum([(right, ONE), (left, -ONE)]))]
        return self._emit(_LOG_SUM, left, right, monomials, self._place(left, monomials))

    def finish(self, terms: Terms, residuals: Terms) -> None:
        """The objective is the sum of the terms and of the residuals' squares, as bound.h has it."""
        self.squares, terms = len(self.weights) + len(terms), [*terms, *residuals]
        quadratic = {0, *self._units, *(a + b for a in self._units for b in self._units)}
        monomials, table = self._union([slot for slot, _ in terms], quadratic), list[int]()
        for powers in map(self._powers, monomials):
            line = [int(not any(k & 1 for k in powers)), *(i for i, k in enumerate(powers) for _ in range(k))]
            table += line + [0] * (MOST_ORDER + 1 - len(line))
        self._emit(_SUM, *self._add_items(terms, monomials), monomials, self._store(table))
        # No sum has more terms than there are items or steps, and Horner's rule adds up products once for each degree.
        self.roundings = len(self.weights) + 2 * len(self.parameters) + (self.order + 1) * (self.longest + 8)

    def _powers(self, monomial: int) -> list[int]:
        return [monomial >> 3 * i & 7 for i in range(self.dimension)]

    def _add_items(self, terms: Terms, monomials: Monomials) -> tuple[int, int]:
        for slot, weight in terms:
            self.items += slot, self._place(slot, monomials)
            self.weights.append(moderate(weight))
            self.cost += len(self._monomials[slot]) + 10
        return len(self.weights) - len(terms), len(self.weights)

    def _multiplying(self, op: int, left: int, right: int, power: float = 0.0) -> int:
        if (key := (op, left, right, power)) not in self._shared:
            pair = self._monomials[left], self._monomials[right] if op == _PRODUCT else None
            if pair not in self._products:
                monomials, table = self._composed(pair[0]) if pair[1] is None else self._multiplied(pair[0], pair[1])
                self._products[pair] = monomials, self._store(table), len(table)
            monomials, start, length = self._products[pair]
            self.cost += length + 500 * (op == _FUNCTION)
            self._shared[key] = self._emit(op, left, right, monomials, start, (power, power))
        return self._shared[key]

    def _multiplied(self, left: Monomials, right: Monomials, first: int = 0) -> tuple[Monomials, list[int]]:
        """The monomials of a product, and the table for ``multiply``."""
        limit, pairs = self.order + 1 << _DEGREE, {0: list[int]()}
        for i, a in enumerate(left[first:], first):
            for j, b in enumerate(right[: bisect_left(right, limit - a)]):
                pairs.setdefault(a + b, []).extend((i, j))
        monomials = tuple(sorted(pairs))
        return monomials, [k for monomial in monomials for k in (len(pairs[monomial]) // 2, *pairs[monomial])]

    def _composed(self, argument: Monomials) -> tuple[Monomials, list[int]]:
        """The monomials of the argument's powers, and the table for ``compose``."""
        limit, powers = self.order + 1 << _DEGREE, argument
        for _ in range(self.order - 1):
            powers = tuple(sorted({a + b for a in argument for b in powers[: bisect_left(powers, limit - a)]}))
        if argument[-1] >> _DEGREE > 1:
            return powers, [
                self._store([bisect_left(powers, a) for a in argument]),
                *self._multiplied(argument, powers, 1)[1],
            ]
        table = list[int]()
        for monomial in powers[1:]:
            unit, power = max(zip(self._units, self._powers(monomial), strict=True), key=lambda pair: pair[1])
            table += bisect_left(powers, monomial - unit), argument.index(unit), power
        return powers, table

    def _union(self, slots: Iterable[int], more: Iterable[int] = (0,)) -> Monomials:
        return tuple(sorted(set(more).union(*{self._monomials[slot] for slot in slots})))

    def _place(self, slot: int, monomials: Monomials) -> int:
        if (key := (self._monomials[slot], monomials)) not in self._places:
            self._places[key] = self._store([bisect_left(monomials, monomial) for monomial in key[0]])
        return self._places[key]

    def _store(self, numbers: list[int]) -> int:
        self.table += numbers
        return len(self.table) - len(numbers)

    def _emit(
        self, op: int, left: int, right: int, monomials: Monomials, table: int = 0, parameter: Interval = ENTIRE
    ) -> int:
        self._budget.check()
        if self.length > _MOST_COEFFICIENTS:
            raise Unsuited
        self.steps += op, left, right, self.length, table
        self.steps += [bisect_left(monomials, degree + 1 << _DEGREE) for degree in range(MOST_ORDER + 1)]
        self.parameters.append(parameter)
        self._monomials.append(monomials)
        self.length, self.longest = self.length + len(monomials), max(self.longest, len(monomials))
        self.cost += 2 * len(monomials) + 60
        return len(self.parameters) - 1
