"""The direction of a fit's varying column v(t), once the constant columns have been projected out of it.

Only the direction matters, so a positive factor is divided out wherever v vanishes, has a pole or runs off to infinity.
What is left has a polynomial model on every interval, unbounded ones included.
"""

from __future__ import annotations

import math
from functools import reduce
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from flint import arb, arb_mat, arb_poly, fmpq, fmpq_mat, fmpq_poly

from facewalk.base.errors import Unsuited
from facewalk.base.matrices import zeros
from facewalk.base.numbers import ONE, ZERO, enclose, from_binary
from facewalk.methods.projection.fit import Entry, Fit, Product
from facewalk.model.graph import Node, factors

_MOST_DEGREE, _MOST_ROOTS, _TERMS = 80, 16, 24
# Of a common denominator. Exact algebra on longer numbers can't be stopped in time.
_MOST_BITS = 8000

Quotient: TypeAlias = tuple[fmpq_poly, fmpq_poly]


class Projection:
    """Onto the complement of the constant columns, in the inner product of the weights. ``rest`` is b's image."""

    def __init__(self, fit: Fit) -> None:
        self.weights, count = fit.weights, len(fit.weights)
        if not _is_short(self.weights):
            # Smaller weights make no square larger, so a bound for them holds for f.
            self.weights = [from_binary(enclose(w)[0]) for w in fit.weights]
        if min(self.weights) <= 0 or not _is_short([*fit.shifts, *(a for row in fit.slopes for a in row.values())]):
            raise Unsuited
        used = sorted({j for row in fit.slopes for j in row})
        echelon, rank = fmpq_mat(count, len(used), [row.get(j, ZERO) for row in fit.slopes for j in used]).rref()
        self.variables = [used[row.index(ONE)] for row in echelon.tolist()[:rank]]
        self.columns = fmpq_mat(count, rank, [row.get(j, ZERO) for row in fit.slopes for j in self.variables])
        pairs = list(zip(fit.slopes, self.weights, strict=True))
        weighted = fmpq_mat(rank, count, [w * row.get(j, ZERO) for j in self.variables for row, w in pairs])
        # The least-squares coefficients of the columns, for any right side.
        self.solver = (weighted * self.columns).solve(weighted) if rank else zeros(0, count)
        self.rest = self.of(fmpq_mat(count, 1, fit.shifts)).entries()
        self.total = sum((w * b * b for w, b in zip(self.weights, self.rest, strict=True)), ZERO)

    def of(self, matrix: fmpq_mat) -> fmpq_mat:
        return matrix - self.columns * (self.solver * matrix)


class Model(NamedTuple):
    """For each t in an interval, some u in [-1, 1] has a z within ``error`` of a multiple of v's image, with
    b . z = along(u) and z . z = length(u). The multiple has this ``sign``, where 0 means that it is not known."""

    along: arb_poly
    length: arb_poly
    error: arb
    sign: int


class Rational:
    """v is a rational function. Its image is a vector of polynomials with no common root, times a ratio
    that has the sign of ``_factor``."""

    def __init__(self, fit: Fit, projection: Projection) -> None:
        self._quotients = [_of_entry(entry, fit.shape) for entry in fit.entries]
        common = fmpq_poly([1])
        for _, below in self._quotients:
            common = _limited(common * (below // common.gcd(below)))
        tops = [_limited(above * (common // below)).coeffs() for above, below in self._quotients]
        width = max(1, *map(len, tops))
        image = projection.of(fmpq_mat([[*top, *[ZERO] * (width - len(top))] for top in tops]))
        entries = [fmpq_poly(row) for row in image.tolist()]
        if (divisor := reduce(fmpq_poly.gcd, entries)).is_zero():
            raise Unsuited
        weighted = [(w, z // divisor) for w, z in zip(projection.weights, entries, strict=True)]
        self._degree = max(z.degree() for _, z in weighted)
        along = sum((z * (w * b) for (w, z), b in zip(weighted, projection.rest, strict=True)), fmpq_poly())
        length = sum((z * z * w for w, z in weighted), fmpq_poly())
        self._near = arb_poly(along), arb_poly(length)
        # Over powers of t, these are polynomials in 1 / t.
        self._far = _reversed(along, self._degree), _reversed(length, 2 * self._degree)
        parts = {str(below): below for _, below in self._quotients if below.degree() > 0}
        self._factor = arb_poly(common * divisor)
        # Close roots of a long polynomial take minutes to tell apart. Without them the sign is left unknown.
        self._roots: list[arb] | None = None
        if all(part.degree() <= _MOST_ROOTS for part in (divisor, *parts.values())):
            self._roots = [
                root.real for part in (divisor, *parts.values()) for root, _ in part.complex_roots() if root.imag == 0
            ]

    def at(self, t: fmpq) -> list[arb]:
        return [arb(above(t)) / arb(below(t)) for above, below in self._quotients]

    def model(self, low: float, high: float) -> Model | None:
        along, length = self._near
        is_whole = self._roots is not None and all(root <= low or root >= high for root in self._roots)
        inside = (arb(low) + high) / 2 if high - low < math.inf else 2 * arb(low if high == math.inf else high)
        value = self._factor(inside)
        sign, ends = ((value > 0) - (value < 0)) * is_whole, (arb(low), arb(high))
        if high - low == math.inf:
            if low <= 0 <= high:
                return None
            along, length = self._far
            ends = arb(0), 1 / ends[high < 0]
            sign *= (-1) ** self._degree if high < 0 else 1
        line = arb_poly([(ends[0] + ends[1]) / 2, (ends[1] - ends[0]) / 2])
        return Model(along(line), length(line), arb(0), sign)


class Exponential:
    """Each entry of v is c exp(k t). On each side of 0, it is divided by the exponential that grows fastest."""

    def __init__(self, fit: Fit, projection: Projection) -> None:
        self._projection, self._pairs = projection, [_exponential(entry, fit.shape) for entry in fit.entries]
        self._columns, self._solver = arb_mat(projection.columns), arb_mat(projection.solver)
        # The image vanishes to this order at 0.
        powers = projection.of(fmpq_mat([[c * k**n for n in range(_TERMS)] for c, k in self._pairs]))
        orders = [n for n, column in enumerate(powers.transpose().tolist()) if any(column)]
        if not orders:
            raise Unsuited
        self._order = orders[0]

    def at(self, t: fmpq) -> list[arb]:
        return [arb(k * t).exp() * c for c, k in self._pairs]

    def model(self, low: float, high: float) -> Model | None:
        """Taylor's polynomial, around 0 for an interval that ends there, where its first terms are projected away."""
        side = 1 if low >= 0 else -1
        near, far = sorted((abs(low), abs(high)))
        if low < 0 < high or (near, far) == (0, math.inf):
            return None
        fastest = max(k * side for c, k in self._pairs if c)
        first = self._order if near == 0 else 0
        rows, errors = [], []
        for c, k in self._pairs:
            rate = arb(k * side - fastest if c else ZERO)
            if far == math.inf:
                rows.append([arb(c if rate == 0 else 0)])
                errors.append(arb(0) if rate == 0 else (rate * near).exp() * c)
                continue
            centre, radius = (arb(0), arb(far)) if near == 0 else ((arb(near) + far) / 2, (arb(far) - near) / 2)
            term, step = (rate * centre).exp() * c * rate**first / math.factorial(first), rate * radius
            rows.append([term, *(term := term * step / (first + n) for n in range(1, _TERMS + 1))])
            errors.append(rows[-1].pop() * abs(step).exp())
        matrix, projection = arb_mat(rows), self._projection
        image = (matrix - self._columns * (self._solver * matrix) if projection.variables else matrix).tolist()
        along, length, error = arb_poly(), arb_poly(), arb(0)
        for w, b, z, e in zip(projection.weights, projection.rest, map(arb_poly, image), errors, strict=True):
            along, length, error = along + z * arb(w * b), length + z * z * arb(w), error + e * e * w
        return Model(along, length, error.abs_upper().sqrt(), 1)


def column(fit: Fit, projection: Projection) -> Rational | Exponential:
    is_exponential = any(base.op == "exp" for entry in fit.entries for product, _ in entry for base, _ in product)
    return (Exponential if is_exponential else Rational)(fit, projection)


def _is_short(numbers: list[fmpq]) -> bool:
    commons = accumulate((int(number.q) for number in numbers), math.lcm)
    return all(common.bit_length() <= _MOST_BITS for common in commons)


def _limited(polynomial: fmpq_poly) -> fmpq_poly:
    if polynomial.degree() > _MOST_DEGREE or polynomial.numer().height_bits() > _MOST_BITS:
        raise Unsuited
    return polynomial


def _reversed(polynomial: fmpq_poly, degree: int) -> arb_poly:
    return arb_poly(fmpq_poly([polynomial[k] for k in range(degree, -1, -1)]))


def _of_entry(entry: Entry, shape: int) -> Quotient:
    """As a function of one variable, with any other at 1."""
    above, below = fmpq_poly(), fmpq_poly([1])
    for product, weight in entry:
        top, bottom = _of_product(product, shape)
        above, below = _limited(above * bottom + top * below * weight), _limited(below * bottom)
    divisor = above.gcd(below)
    return above // divisor, below // divisor


def _of_product(product: Product, shape: int) -> Quotient:
    above = below = fmpq_poly([1])
    for base, power in product:
        if not isinstance(power, int) or abs(power) > _MOST_DEGREE:
            raise Unsuited
        top, bottom = _of_node(base, shape)[:: 1 if power > 0 else -1]
        above, below = _limited(above * top ** abs(power)), _limited(below * bottom ** abs(power))
    if below.is_zero():
        raise Unsuited
    return above, below


def _of_node(node: Node, shape: int) -> Quotient:
    if node.op == "affine":
        rest = sum((a for j, a in node.data[0] if j != shape), node.data[1])
        return fmpq_poly([rest, dict(node.data[0]).get(shape, ZERO)]), fmpq_poly([1])
    if node.op == "product":
        return _of_product(factors(node), shape)
    if node.op != "sum":
        raise Unsuited
    return _of_entry([(factors(term), weight) for term, weight in node.pairs()], shape)


def _exponential(entry: Entry, shape: int) -> tuple[fmpq, fmpq]:
    """The c and k of an entry."""
    if len(entry) > 1:
        raise Unsuited
    product, weight = entry[0] if entry else ([], ZERO)
    rate = ZERO
    for base, power in product:
        if base.op != "exp":
            raise Unsuited
        above, below = _of_node(base.args[0], shape)
        if above.degree() > 1 or above[0] or below.degree() > 0:
            raise Unsuited
        rate += above[1] / below[0] * power
    return weight, rate
