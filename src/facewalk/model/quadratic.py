"""Polynomials of degree two or less, and ratios of two of degree one, with exact coefficients."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

from flint import fmpq, fmpq_mat

from facewalk.base.matrices import zeros
from facewalk.base.numbers import ONE, ZERO, Vector, dot, shortened
from facewalk.model.arithmetic import Undefined
from facewalk.model.formula import Terms
from facewalk.model.graph import Node, factors, summands

# Beyond this many multiplications, products of affine forms are expanded by a matrix product.
_HEAVY = 500
# Products are not multiplied out into more terms than this, unless they were written with nearly as many.
_MOST_TERMS, _MOST_GROWTH = 500_000, 20
# For a point this long, a matrix product pays for the making of the matrix.
_LONG_BITS = 2000

# The terms of an affine form. Its constant belongs to the index after the last variable.
Form: TypeAlias = list[tuple[int, fmpq]]


@dataclass(frozen=True)
class Quadratic:
    """``constant + linear . x + sum(a * x[i] * x[j] for (i, j), a in products.items())``, with i <= j and a != 0."""

    constant: fmpq
    linear: Vector
    products: Mapping[tuple[int, int], fmpq]
    # Whether it was written as one, apart from affine terms. No copy with other coefficients inherits this.
    is_sum_of_squares: bool = field(default=False, init=False, compare=False, repr=False)

    @staticmethod
    def of_terms(terms: Terms, index: Mapping[str, int], sign: int) -> Quadratic:
        linear = [ZERO] * len(index)
        products = {}
        for monomial, a in terms.items():
            if len(monomial) == 2 and a:
                i, j = index[monomial[0]], index[monomial[1]]
                products[(i, j) if i <= j else (j, i)] = a if sign > 0 else -a
            elif len(monomial) == 1:
                linear[index[monomial[0]]] = a if sign > 0 else -a
        return Quadratic(terms.get((), ZERO) * sign, tuple(linear), products)

    @staticmethod
    def of_node(root: Node, size: int) -> Quadratic | None:
        """The expansion, if the node is a sum of products of at most two affine forms that ``plus`` takes."""
        products = []
        one = [(size, ONE)]
        for term, weight in summands(root):
            if not Quadratic.is_term(term):
                return None
            bases, powers = zip(*factors(term), strict=True)
            forms = [[*base.data[0], *([(size, base.data[1])] if base.data[1] else [])] for base in bases]
            products.append((weight, forms[0], one if powers == (1,) else forms[-1]))
        return Quadratic(ZERO, (ZERO,) * size, {}).plus(products)

    @staticmethod
    def is_term(node: Node) -> bool:
        """Whether the node is a product of at most two affine forms."""
        if node.op != "product":
            return node.op == "affine"
        return node.data in ((2,), (1, 1)) and all(base.op == "affine" for base in node.args)

    def plus(self, products: Sequence[tuple[fmpq, Form, Form]]) -> Quadratic | None:
        """The sum with weighted products of two affine forms, or None if it would be vastly longer than they are."""
        if not products:
            return self
        size = len(self.linear)
        terms = min(sum(len(left) * len(right) for _, left, right in products), size * size) // 2
        if terms > max(_MOST_TERMS, _MOST_GROWTH * sum(len(left) + len(right) for _, left, right in products)):
            return None
        entries = _expand([([(j, a * weight) for j, a in left], right) for weight, left, right in products], size + 1)
        for key, a in self.products.items():
            entries[key] = entries.get(key, ZERO) + a
        linear = tuple([a + entries.pop((j, size), ZERO) for j, a in enumerate(self.linear)])
        constant = self.constant + entries.pop((size, size), ZERO)
        total = Quadratic(constant, linear, {key: a for key, a in entries.items() if a})
        if all(i == j and a > 0 for (i, j), a in self.products.items()) and all(
            (weight > 0 and left == right) or all(j == size for j, _ in right) for weight, left, right in products
        ):
            object.__setattr__(total, "is_sum_of_squares", True)
        return total

    def value(self, x: Sequence[fmpq]) -> fmpq:
        short, scale = shortened(x)
        return self.constant + (dot(short, self.linear) + self._curvature(short, scale) / scale) / scale

    def curvature(self, direction: Sequence[fmpq]) -> fmpq:
        """The part of degree two alone."""
        short, scale = shortened(direction)
        return self._curvature(short, scale) / scale**2

    def _curvature(self, x: Sequence[fmpq], scale: fmpq) -> fmpq:
        if scale.height_bits() > _LONG_BITS and 100 * len(self.products) > len(x) ** 2:
            return dot(x, (self.hessian * fmpq_mat(len(x), 1, list(x))).entries()) / 2
        return sum([a * x[i] * x[j] for (i, j), a in self.products.items() if x[i]], ZERO)

    def gradient(self, x: Sequence[fmpq]) -> list[fmpq]:
        gradient = list(self.linear)
        for (i, j), a in self.products.items():
            gradient[i] += a * x[j]
            gradient[j] += a * x[i]
        return gradient

    @cached_property
    def hessian_rows(self) -> list[dict[int, fmpq]]:
        rows: list[dict[int, fmpq]] = [{} for _ in self.linear]
        for (i, j), a in self.products.items():
            rows[i][j] = rows[j][i] = 2 * a if i == j else a
        return rows

    @cached_property
    def hessian(self) -> fmpq_mat:
        matrix = zeros(len(self.linear), len(self.linear))
        for (i, j), a in self.products.items():
            matrix[i, j] = matrix[j, i] = 2 * a if i == j else a
        return matrix


@dataclass(frozen=True)
class Ratio:
    """One affine function over another, which is not constant."""

    numerator: Quadratic
    denominator: Quadratic

    @staticmethod
    def of_node(root: Node, size: int) -> Ratio | None:
        """The single fraction, if the node is a constant plus affine forms over one common denominator."""
        top, constant, shift, below = [ZERO] * size, ZERO, ZERO, set()
        for term, weight in summands(root):
            if term.rational is not None:
                shift = term.rational * weight
                continue
            if term.op != "product" or sorted(term.data) not in ([-1], [-1, 1]):
                return None
            if any(base.op != "affine" or base.constant for base in term.args):
                return None
            by_power = {power: base for base, power in term.pairs()}
            below.add(by_power[-1])
            terms, offset = by_power[1].data if 1 in by_power else ((), 1)
            constant += weight * offset
            for j, a in terms:
                top[j] += weight * a
        denominator = Quadratic.of_node(below.pop(), size) if len(below) == 1 else None
        if denominator is None:
            return None
        linear = tuple(a + shift * b for a, b in zip(top, denominator.linear, strict=True))
        return Ratio(Quadratic(constant + shift * denominator.constant, linear, {}), denominator)

    def value(self, x: Sequence[fmpq]) -> fmpq:
        denominator = self.denominator.value(x)
        if not denominator:
            raise Undefined
        return self.numerator.value(x) / denominator


def _expand(pairs: list[tuple[Form, Form]], size: int) -> dict[tuple[int, int], fmpq]:
    """The coefficients, for i <= j, of a sum of products of two linear forms."""
    work = sum(len(left) * len(right) for left, right in pairs)
    if work > max(_HEAVY, size * (size + len(pairs))):
        first, second = zeros(size, len(pairs)), zeros(len(pairs), size)
        for k, (left, right) in enumerate(pairs):
            for i, a in left:
                first[i, k] = a
            for j, b in right:
                second[k, j] = b
        rows = (first * second).tolist()
        return {(i, j): rows[i][j] + rows[j][i] if i < j else rows[i][i] for j in range(size) for i in range(j + 1)}
    entries: dict[tuple[int, int], fmpq] = {}
    for left, right in pairs:
        for i, a in left:
            for j, b in right:
                key = (i, j) if i <= j else (j, i)
                entries[key] = entries.get(key, ZERO) + a * b
    return entries
