"""The random choices that a family builds its problem from."""

from __future__ import annotations

from fractions import Fraction
from random import Random
from typing import Any

from fuzz.model import Model, Relation, Row
from fuzz.tree import Point, Rational, Tree, affine, constant, total, variable


class Draw(Random):
    """A generator of random numbers that also collects the variables and rows of one problem.

    Rows are drawn to hold at the ``anchor``, so the region is not empty unless a family makes it so.
    """

    def __init__(self, seed: str) -> None:
        super().__init__(seed)
        self.anchor: Point = ()
        self.rows: list[Row] = []
        self.options: dict[str, Any] = {}
        # Points that are global minima by construction.
        self.planted: list[Point] = []
        # Whether the rows are to be written as the nearest doubles.
        self.rounded = False

    def chance(self, share: float) -> bool:
        return self.random() < share

    def sign(self) -> int:
        return self.choice((-1, 1))

    def weight(self) -> Fraction:
        """A small positive number."""
        return Fraction(self.randint(1, 5), self.choice((1, 1, 1, 2, 10)))

    def number(self) -> Fraction:
        return self.sign() * self.weight()

    def fraction(self, choices: str) -> Fraction:
        return Fraction(self.choice(choices.split()))

    def mostly(self, usual: Rational = 1) -> Rational:
        """The number, or now and then its negative: the near miss of a rule that needs its sign."""
        return -usual if self.chance(0.15) else usual

    def add(self, form: Tree, relation: Relation) -> None:
        """Relate an affine form to 0."""
        if form.terms:
            self.rows.append(Row.of(form, relation))

    def variable(self, low: Rational | None, high: Rational | None, at: Rational | None = None) -> Tree:
        first = low if low is not None else -2 if high is None else high - 4
        last = first + 4 if high is None else high
        x = variable(len(self.anchor))
        self.anchor += (Fraction(first + (last - first) * Fraction(self.randint(0, 4), 4) if at is None else at),)
        if low is not None:
            self.add(x - low, ">=")
        if high is not None:
            self.add(x - high, "<=")
        return x

    def count(self, most: int) -> int:
        return self.randint(1 if self.chance(0.3) else min(2, most), most)

    def box(self, most: int = 3, low: Rational | None = None) -> list[Tree]:
        """Up to so many bounded variables, with a few rows."""
        lows = [self.randint(-3, 1) if low is None else low for _ in range(self.count(most))]
        return self.cut([self.variable(end, end + self.randint(1, 6)) for end in lows])

    def orthant(self, most: int = 3, low: Rational = 0) -> list[Tree]:
        return self.cut([self.variable(low, None) for _ in range(self.count(most))])

    def open(self, most: int = 3) -> list[Tree]:
        """Variables that are free or lack a bound on one side."""
        ends = [(None, None), (None, None), (0, None), (-2, None), (1, None), (None, 1), (-1, 2)]
        return self.cut([self.variable(*self.choice(ends)) for _ in range(self.count(most))])

    def region(self, most: int = 3) -> list[Tree]:
        return self.box(most) if self.chance(0.75) else self.open(min(most, 3))

    def simplex(self, most: int = 4) -> list[Tree]:
        shares = [self.randint(1, 3) for _ in range(self.randint(2, most))]
        xs = [self.variable(0, None, Fraction(share, sum(shares))) for share in shares]
        self.add(total(xs) - 1, "=")
        return xs

    def cut(self, xs: list[Tree]) -> list[Tree]:
        for _ in range(self.choice((0, 1, 1, 2)) if len(xs) > 1 else 0):
            if self.chance(0.15):
                self.add(self.through(xs), "=")
            else:
                self.add(self.through(xs, self.randint(2, len(xs))) - self.choice((0, 1, 2, 3)), "<=")
        return xs

    def linear(self, xs: list[Tree], count: int | None = None) -> Tree:
        return total(self.sign() * self.randint(1, 3) * x for x in self.sample(xs, count or self.randint(1, len(xs))))

    def form(self, xs: list[Tree]) -> Tree:
        return self.linear(xs) + self.randint(-3, 3)

    def through(self, xs: list[Tree], count: int | None = None) -> Tree:
        """A form that is 0 at the anchor."""
        form = self.linear(xs, count)
        return form - form.at(self.anchor)

    def positive(self, xs: list[Tree]) -> Tree:
        """A form that is positive within the bounds, or as a near miss just touches 0 or crosses it."""
        bounds, parts = self.model(constant(0)).bounds(), []
        for j, a in self.linear(xs).terms:
            low, high = bounds[j]
            if low is not None and (a > 0 or high is None):
                parts.append(affine({j: abs(a)}, -abs(a) * low))
            else:
                parts.append(affine({j: -abs(a)}, abs(a) * (2 if high is None else high)))
        return total(parts) + self.fraction("1 1 1 2 3 1/2 1/10 0 0 -1")

    def quadratic(self, xs: list[Tree]) -> Tree:
        pairs = [(x, y) for i, x in enumerate(xs) for y in xs[: i + 1]]
        chosen = self.sample(pairs, self.randint(1, min(len(pairs), 6)))
        return total(self.sign() * self.randint(1, 3) * (x * y) for x, y in chosen) + self.linear(xs)

    def squares(self, xs: list[Tree]) -> Tree:
        """A convex quadratic, which may be singular."""
        return total(self.weight() * self.form(xs) ** 2 for _ in range(self.randint(1, len(xs) + 1)))

    def model(self, objective: Tree) -> Model:
        return Model(len(self.anchor), objective, tuple(self.rows))
