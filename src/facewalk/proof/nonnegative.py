"""Check that a quadratic is nonnegative on a region.

A *slack* is an affine function that is nonnegative on the part of the region at hand. The proof is a tree. A split
adds any affine function as a slack on one side, and its negative on the other, so the leaves cover the region. A lemma
adds a nonnegative combination of slacks. At a leaf, the quadratic less nonnegative multiples of products of slacks
must be positive semidefinite where the equalities hold. An empty leaf proves the same of the constant -1.

Functions are dictionaries of coefficients, in which index n stands for the constant 1.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mat, fmpz_mat

from facewalk.base.budget import Budget
from facewalk.linear.system import System
from facewalk.proof.fields import CertificateError, number, require, typed, vector

Affine: TypeAlias = dict[int, fmpq]
# The coefficient of z[i] * z[j] is the sum of those at (i, j) and (j, i).
Form: TypeAlias = dict[tuple[int, int], fmpq]


class Checker:
    def __init__(self, system: System, budget: Budget) -> None:
        self.budget = budget
        self.size = n = system.size
        self.stated: list[Affine | None] = [{n: fmpq(1)}]
        for side, limit in enumerate(system.limits):
            sign = -1 if side & 1 else 1
            terms = system.terms(side >> 1)
            self.stated.append(None if limit is None else {j: sign * a for j, a in (*terms, (n, -limit)) if a})
        self._equalities = [self.stated[1 + 2 * k] or {} for k in system.equalities]
        self._hull: fmpq_mat | None = None

    def check(self, claim: Form, tree: Any, given: list[Affine]) -> None:
        """``tree`` lists the nodes depth first. ``given`` are slacks that hold besides the region's own."""
        waiting = [[*self.stated, *given]]
        for place, node in enumerate(typed(tree, list, "a tree")):
            require(waiting, f"node {place} of the tree belongs to no branch")
            try:
                waiting += self._visit(typed(node, dict, "the node"), waiting.pop(), claim)
            except CertificateError as error:
                raise CertificateError(f"node {place} of the tree: {error}") from None
        require(not waiting, f"the branches do not cover the region: {len(waiting)} of them have no proof")

    def _visit(self, node: dict[str, Any], slacks: list[Affine | None], claim: Form) -> list[list[Affine | None]]:
        for lemma in typed(node.get("lemmas", []), list, "lemmas"):
            total: Affine = defaultdict(fmpq)
            for (slack,), weight in _terms(lemma, 1, slacks):
                for j, a in slack.items():
                    total[j] += weight * a
            slacks.append(dict(total))
        if "split" in node:
            cut = {j: a for j, a in enumerate(vector(node["split"], self.size + 1, "the split")) if a}
            return [[*slacks, {j: -a for j, a in cut.items()}], [*slacks, cut]]
        products = _terms(node.get("products", []), 2, slacks)
        for six, weight in _terms(node.get("triangles", []), 6, slacks):
            products += [(pair, weight * share) for pair, share in self._triangle(six)]
        if node.get("empty") is True:
            claim = {(self.size, self.size): fmpq(-1)}
        require(self._is_nonnegative(_less(claim, products)), "what the multipliers leave is not a sum of squares")
        return []

    def _triangle(self, six: list[Affine]) -> list[tuple[list[Affine], fmpq]]:
        """abc + (p - a)(q - b)(r - c), for constants p, q and r, in which the terms of degree three cancel."""
        one = {self.size: fmpq(1)}
        (a, b, c), sums = six[:3], []
        for first, second in zip(six[:3], six[3:], strict=True):
            total = {j: first.get(j, 0) + second.get(j, 0) for j in {*first, *second, self.size}}
            sums.append(fmpq(total.pop(self.size)))
            require(not any(total.values()), "two slacks of a triangle do not add up to a constant")
        p, q, r = sums
        linear = [([one, one], p * q * r), ([one, a], -q * r), ([one, b], -p * r), ([one, c], -p * q)]
        return [*linear, ([a, b], r), ([a, c], q), ([b, c], p)]

    def _is_nonnegative(self, form: Form) -> bool:
        n = self.size
        if all(key == (n, n) for key in form):
            return bool(form.get((n, n), 0) >= 0) or not any(self._span().tolist()[n])
        matrix = fmpq_mat(n + 1, n + 1)
        for (i, j), a in form.items():
            matrix[i, j] = a
        span = self._span()
        return _is_semidefinite(span.transpose() * (matrix + matrix.transpose()) * span, self.budget)

    def _span(self) -> fmpq_mat:
        """Columns that span the z = (x, 1) which satisfy the equalities."""
        if self._hull is None:
            width = self.size + 1
            # Solving for the variables that are in few rows keeps the numbers short.
            order = [*sorted(range(self.size), key=lambda j: sum(j in row for row in self._equalities)), self.size]
            rows = [[row.get(j, 0) for j in order] for row in self._equalities]
            reduced, rank = fmpq_mat(rows or [[0] * width]).rref()
            pivots = [row.index(1) for row in reduced.tolist()[:rank]]
            free = sorted(set(range(width)).difference(pivots))
            self._hull = fmpq_mat(width, len(free))
            for place, j in enumerate(free):
                self._hull[order[j], place] = 1
                for i, pivot in enumerate(pivots):
                    self._hull[order[pivot], place] = -reduced[i, j]
        return self._hull


def _terms(entries: Any, count: int, slacks: list[Affine | None]) -> list[tuple[list[Affine], fmpq]]:
    """Each entry is the numbers of ``count`` slacks, and then a multiplier."""
    terms = []
    for entry in typed(entries, list, "a list of terms"):
        require(len(typed(entry, list, "a term")) == count + 1, f"a term does not have {count} slacks and a multiplier")
        chosen = [slacks[k] if type(k) is int and 0 <= k < len(slacks) else None for k in entry[:-1]]
        require(None not in chosen, f"a term names a slack that this problem does not have: {str(entry[:-1])[:60]}")
        weight = number(entry[-1], "a multiplier")
        require(weight >= 0, "a multiplier is negative")
        terms.append(([slack or {} for slack in chosen], weight))
    return terms


def _less(claim: Form, products: list[tuple[list[Affine], fmpq]]) -> Form:
    """The claim less the products, with those that share their first slack multiplied out together."""
    partners: dict[int, tuple[Affine, Affine]] = {}
    for (first, second), weight in products:
        total = partners.setdefault(id(first), (first, defaultdict(fmpq)))[1]
        for j, a in second.items():
            total[j] += weight * a
    rest: Form = defaultdict(fmpq)
    for (i, j), a in claim.items():
        rest[min(i, j), max(i, j)] += a
    for first, total in partners.values():
        for i, a in first.items():
            for j, b in total.items():
                rest[(i, j) if i <= j else (j, i)] -= a * b
    return {key: a for key, a in rest.items() if a}


def _is_semidefinite(matrix: fmpq_mat, budget: Budget) -> bool:
    """Symmetric elimination without fractions: no pivot is negative, and the row of a zero pivot is zero."""
    rows = matrix.tolist()
    if not rows:
        return True
    # The last row often has far longer denominators than the rest, so it is scaled apart, with its column.
    scale = fmpq_mat([rows[-1]]).numer_denom()[1]
    rows[-1] = [a * scale for a in rows[-1]]
    whole, previous = fmpq_mat([[*row[:-1], row[-1] * scale] for row in rows]).numer_denom()[0], 1
    while whole.nrows():
        budget.check()
        (pivot, *first), *others = whole.tolist()
        if pivot < 0 or (pivot == 0 and any(first)):
            return False
        size = len(first)
        whole = fmpz_mat(size, size, [a for row in others for a in row[1:]])
        if pivot:
            whole, previous = (whole * pivot - fmpz_mat(size, 1, first) * fmpz_mat(1, size, first)) / previous, pivot
    return True
