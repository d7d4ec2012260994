"""Recognise a fit whose residuals are A x + a v(t) + b, where x and a are variables and only t enters nonlinearly.

A second nonlinear variable s is allowed if it is positive, and v depends on t s or t / s alone up to a positive factor.
It is then taken to be 1, and t stands for that product.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from flint import fmpq

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ONE, ZERO
from facewalk.linear.system import System
from facewalk.model.algebra import Exponent
from facewalk.model.graph import Node, below, factors, summands

_MOST_RESIDUALS, _MOST_VARIABLES, _DEEPEST = 500, 30, 20

Product: TypeAlias = list[tuple[Node, Exponent]]
# A sum of products with their weights.
Entry: TypeAlias = list[tuple[Product, fmpq]]


@dataclass(frozen=True)
class Fit:
    """f is ``level`` plus the weighted squares. ``slopes`` are the rows of A by variable, ``entries`` are v, and
    ``amplitude`` and ``shape`` are the numbers of a and t. ``scale`` has that of s, and its power in the product."""

    level: fmpq
    weights: list[fmpq]
    slopes: list[dict[int, fmpq]]
    entries: list[Entry]
    shifts: list[fmpq]
    amplitude: int
    shape: int
    scale: tuple[int, int] | None

    @staticmethod
    def of(root: Node, system: System) -> Fit:
        terms = [(term, weight) for term, weight in summands(root) if term.rational is None]
        if not system.size <= min(len(terms), _MOST_VARIABLES) or len(terms) > _MOST_RESIDUALS or root.depth > _DEEPEST:
            raise Unsuited
        slopes, curved, shifts = zip(*(_residual(term, weight) for term, weight in terms), strict=True)
        products = [product for entry in curved for product, _ in entry]
        plain = [{base.variable for base, power in product if power == 1} for product in products]
        for amplitude in sorted(j for j in set.intersection(*plain or [set()]) if j is not None):
            entries = [
                [([pair for pair in product if pair[0].variable != amplitude], weight) for product, weight in entry]
                for entry in curved
            ]
            nodes = below(base for entry in entries for product, _ in entry for base, _ in product)
            inner = sorted({j for node in nodes if node.op == "affine" for j, _ in node.data[0]})
            if amplitude in inner or not 0 < len(inner) <= 2 or any(j in row for row in slopes for j in inner):
                continue
            for entry, row in zip(entries, slopes, strict=True):
                entry += [([], row.pop(amplitude))] if amplitude in row else []
            level = sum((weight * term.rational for term, weight in summands(root) if term.rational is not None), ZERO)
            shape, scale = _scaled(entries, inner, system) if len(inner) == 2 else (inner[0], None)
            return Fit(level, [w for _, w in terms], list(slopes), entries, list(shifts), amplitude, shape, scale)
        raise Unsuited


def _residual(term: Node, weight: fmpq) -> tuple[dict[int, fmpq], Entry, fmpq]:
    """The slopes, curved terms and constant of what is squared."""
    if weight <= 0 or not all(isinstance(power, int) and power % 2 == 0 for _, power in factors(term)):
        raise Unsuited
    halved = [(base, power // 2) for base, power in factors(term)]
    if len(halved) > 1 or halved[0][1] != 1:
        return {}, [(halved, ONE)], ZERO
    parts = summands(halved[0][0])
    last, share = parts.pop() if parts[-1][0].op == "affine" else (None, ZERO)
    slopes, shift = last.data if last else ((), ZERO)
    return {j: a * share for j, a in slopes}, [(factors(part), a) for part, a in parts], shift * share


def _scaled(entries: list[Entry], inner: Sequence[int], system: System) -> tuple[int, tuple[int, int]]:
    """If all of v is multiplied by c^k when t is by c and s by c^-power, then c = s^power takes s to 1."""
    for (shape, scale), power in itertools.product((inner, inner[::-1]), (1, -1)):
        if (lowest := system.lower[scale]) is not None and lowest > 0:
            degrees = {_degree(product, {shape: 1, scale: -power}) for entry in entries for product, _ in entry}
            if len(degrees) == 1 and None not in degrees:
                return shape, (scale, power)
    raise Unsuited


def _degree(product: Product, of_variable: dict[int, int]) -> int | None:
    """That of a homogeneous product, or None."""
    total = 0
    for base, power in product:
        degrees: set[int | None]
        if base.op == "affine":
            degrees = {of_variable[j] for j, _ in base.data[0]}
            if base.data[1]:
                degrees.add(0)
        else:
            degrees = {_degree(factors(arg), of_variable) for arg in base.args}
            if base.op != "sum":
                degrees.add(0)
        if len(degrees) != 1 or (degree := degrees.pop()) is None or not isinstance(power, int):
            return None
        total += degree * power
    return total
