"""Write a polynomial of degree four or less as a quartic form in coordinates y that are not negative on the region.

They are barycentric, in a simplex that one row cuts from a corner of the box, and add up to 1. A quadratic form is a
vector over the pairs i <= j, to be multiplied by z, which has y[i]^2 and 2 y[i] y[j]. A quartic form is z'Fz.

Each array has two layers: the value, and the same computation on absolute values, which is its size.
"""

from __future__ import annotations

import itertools
import math
from typing import TypeAlias

import numpy as np

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import Vector, dot
from facewalk.linear.float_region import Floats, floats, near
from facewalk.linear.system import System
from facewalk.linear.verified import Ball, rounding_error
from facewalk.model.graph import Node, below

# A weight, and factors of degree one or two.
_Product: TypeAlias = tuple[Floats, list[tuple[int, Floats]]]

_MOST_PRODUCTS = 20_000


class Barycentric:
    """x is ``corner + steps * y``. If the row is an inequality, y has one more coordinate for its slack."""

    def __init__(self, corner: Vector, steps: Vector, has_slack: bool, row: int) -> None:
        self.corner, self.steps, self.size = corner, steps, len(corner) + has_slack
        # The sides of the columns that keep y from being negative.
        self.sides = {row, *(2 * j + (step < 0) for j, step in enumerate(steps))}
        self.first, self.second = np.triu_indices(self.size)

    @staticmethod
    def around(system: System) -> Barycentric | None:
        """In the least of the simplices that the rows give."""
        found = []
        for (k, row), side in itertools.product(enumerate(system.rows, system.size), (1, -1)):
            terms = sorted(term for term in row.terms if term[1])
            limit, slopes = row.upper if side > 0 else row.lower, [side * a for _, a in terms]
            corner = tuple([(system.upper if side * a < 0 else system.lower)[j] for j, a in terms])
            if limit is None or len(corner) < system.size or any(end is None for end in corner):
                continue
            if (room := side * limit - dot(slopes, corner)) > 0:
                steps = tuple([room / a for a in slopes])
                found.append(Barycentric(corner, steps, row.lower != row.upper, 2 * k + (side > 0)))
        return min(found, key=lambda simplex: math.prod(map(abs, simplex.steps)), default=None)

    def coordinates(self, x: Floats) -> Floats:
        y = (x - near(self.corner)) / near(self.steps)
        return np.append(y, 1 - y.sum())[: self.size]

    def point(self, weights: Floats) -> Floats:
        return np.asarray(near(self.corner) + near(self.steps) * weights[: len(self.steps)] / weights.sum())

    def quartic(self, root: Node) -> Ball:
        """The F of a polynomial. It is not symmetric."""
        nodes, found = below([root]), dict[Node, list[_Product]]()
        one = np.ones((2, self.size))
        try:
            with np.errstate(all="raise"):
                for node in nodes:
                    found[node] = self._products(node, found, one, node is root)
                halves = [self._halves(product, one) for product in found[root]]
                left, right = (np.stack(side, axis=-1) for side in zip(*halves, strict=True))
                value, size = left @ right.transpose(0, 2, 1)
        except FloatingPointError:
            raise Unsuited from None
        # A term of F comes from four leaves at most, and meets each node at most once on the way from each.
        count = 4 * sum(len(found[arg]) + 8 for node in nodes for arg in node.args) + len(halves) + 40
        return Ball(value, rounding_error(count, size))

    def _products(self, node: Node, found: dict[Node, list[_Product]], one: Floats, is_root: bool) -> list[_Product]:
        if node.op == "affine":
            terms, shift = node.data
            shift += dot([a for _, a in terms], [self.corner[j] for j, _ in terms])
            values = [shift] * self.size
            for j, a in terms:
                values[j] += a * self.steps[j]
            return [(np.ones((2, 1)), [(1, _layers(floats(values)))])]
        if node.op == "product":
            bases = [found[base] for base, power in node.pairs() for _ in range(power)]
            if math.prod(map(len, bases)) > _MOST_PRODUCTS:
                raise Unsuited
            choices = itertools.product(*bases)
            return [
                (np.prod([w for w, _ in c], axis=0), [factor for _, parts in c for factor in parts]) for c in choices
            ]
        weights = _layers(floats(node.data))
        products = [(weights[:, k : k + 1] * w, parts) for k, arg in enumerate(node.args) for w, parts in found[arg]]
        if len(products) > _MOST_PRODUCTS:
            raise Unsuited
        if is_root or any(sum(order for order, _ in parts) > 2 for _, parts in products):
            return products
        return [(np.ones((2, 1)), [(2, np.sum([self._halves(product, one)[0] for product in products], axis=0))])]

    def _halves(self, product: _Product, one: Floats) -> tuple[Floats, Floats]:
        """Two quadratic forms. The first is the whole product if that has degree two or less."""
        weight, parts = product
        if (missing := 4 - sum(order for order, _ in parts)) < 0:
            raise Unsuited
        linear = [form for order, form in parts if order == 1] + [one] * missing
        pairs = zip(linear[::2], linear[1::2], strict=True)
        i, j = self.first, self.second
        left, right = (
            *(form for order, form in parts if order == 2),
            *((a[:, i] * b[:, j] + a[:, j] * b[:, i]) / 2 for a, b in pairs),
        )
        return weight * left, right


def _layers(values: Floats) -> Floats:
    return np.array([values, np.abs(values)])
