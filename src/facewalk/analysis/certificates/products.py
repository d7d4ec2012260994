"""Prove a lower bound of a small quadratic in exact arithmetic alone, which no scaling of the data can upset.

Each product of two variables becomes a variable of a linear program, whose rows say that products of slacks, and some
squares, are not negative. Its duals are a leaf. The squares need no mention there, as they are what a leaf may leave.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import TypeAlias

from flint import fmpq

from facewalk.analysis.certificates.linear import Json, contradiction
from facewalk.base.numbers import ONE, ZERO, Vector, dot, from_binary
from facewalk.linear.program import program_for
from facewalk.linear.system import Row, System
from facewalk.model.quadratic import Quadratic
from facewalk.tree.task import Task

# Coefficients, and then the constant.
Affine: TypeAlias = Vector

_MOST_VARIABLES, _MOST_SIDES = 6, 24
_ROUNDS_OF_SQUARES = 4
_DEEPEST = 30
_BITS = 24


def is_small(system: System) -> bool:
    return system.size <= _MOST_VARIABLES and sum(limit is not None for limit in system.limits) <= _MOST_SIDES


class ExactProver:
    def __init__(self, task: Task, f: Quadratic) -> None:
        self._task, self._f = task, f
        system, n = task.system, task.system.size
        self._pairs = [(j, n) for j in range(n)] + list(combinations_with_replacement(range(n), 2))
        self._place = {pair: k for k, pair in enumerate(self._pairs)}
        self._cost = [*f.linear, *(f.products.get(pair, ZERO) for pair in self._pairs[n:])]
        self._units = [tuple(ONE * (i == j) for i in range(n + 1)) for j in range(n + 1)]
        self._slacks, self._equalities = {0: self._units[n]}, list[Affine]()
        for side, limit in enumerate(system.limits):
            if limit is not None:
                terms, sign = dict(system.terms(side >> 1)) | {n: -limit}, -1 if side & 1 else 1
                slack = tuple(sign * terms.get(j, ZERO) for j in range(n + 1))
                if side >> 1 not in system.equalities:
                    self._slacks[1 + side] = slack
                elif sign > 0:
                    self._equalities.append(slack)

    def tree(self, most_nodes: int) -> list[Json] | None:
        """The proof of the record's cutoff, if so many nodes are enough."""
        first = 1 + len(self._task.system.limits)
        nodes: list[Json] = []
        waiting: list[tuple[tuple[Affine, ...], list[Affine]]] = [((), [])]
        while waiting:
            cuts, squares = waiting.pop()
            if len(nodes) == most_nodes or len(cuts) > _DEEPEST:
                return None
            found = self._visit(self._slacks | dict(enumerate(cuts, first)), squares)
            if isinstance(found, dict):
                nodes.append(found)
            else:
                nodes.append({"split": list(map(str, found))})
                waiting += [((*cuts, cut), squares[-12:]) for cut in (tuple(-a for a in found), found)]
        return nodes

    def _visit(self, slacks: dict[int, Affine], squares: list[Affine]) -> Json | Affine:
        """A leaf or a split. The squares that it finds are added to the list."""
        record, budget, n, size = self._task.record, self._task.budget, self._task.system.size, len(self._pairs)
        assert record.best is not None
        pairs = list(combinations_with_replacement(slacks, 2))[1:]
        rows = [self._row(slacks[i], slacks[j]) for i, j in pairs]
        rows += [self._row(equality, unit, equal=True) for equality in self._equalities for unit in self._units]
        around_best = [(*unit[:n], -a) for unit, a in zip(self._units, record.best.x, strict=False)]

        def leaf(weights: Sequence[tuple[int, object]]) -> Json:
            return {"products": [[*pairs[k - size], str(y)] for k, y in weights if k - size < len(pairs)]}

        for _ in range(_ROUNDS_OF_SQUARES):
            budget.check()
            lifted = System((None,) * size, (None,) * size, (*rows, *(self._row(a, a) for a in around_best + squares)))
            program = program_for(lifted, budget)
            if program.conflict is not None:
                terms = contradiction(lifted, program.conflict, budget)["products"]
                return {"empty": True} | leaf([((slack - 1) >> 1, y) for _, slack, y in terms])
            optimum = program.minimize(self._cost)
            y, goal = optimum.x, from_binary(record.cutoff) - self._f.constant
            if optimum.ray is not None:
                # Any point that is well below the goal serves to be cut off.
                step = max(ZERO, dot(self._cost, y) - goal + 1 + abs(goal)) / -dot(self._cost, optimum.ray)
                y = tuple(a + step * d for a, d in zip(y, optimum.ray, strict=True))
            x = tuple(y[:n])
            record.offer(x, exact=False)
            if optimum.value is not None and optimum.value + self._f.constant >= from_binary(record.cutoff):
                return leaf(list(optimum.multipliers.items()))
            spread = [[y[self._place[min(i, j), max(i, j)]] - x[i] * x[j] for j in range(n)] for i in range(n)]
            violated = [(*d, _short(-dot(d, x))) for d in _negative_directions(spread)]
            if not violated:
                break
            squares += violated
        doubts = [ZERO] * n
        for (i, j), a in self._f.products.items():
            doubts[i] += abs(a * spread[i][j])
            doubts[j] += abs(a * spread[i][j])
        # Of the two variables of a product, take the one that has been split less.
        uses = [sum(1 for slack in slacks.values() if slack[j]) for j in range(n)]
        k = max(range(n), key=lambda j: doubts[j] / (1 + uses[j]))
        return (*self._units[k][:n], -_short(x[k], 2 * _BITS))

    def _row(self, left: Affine, right: Affine, equal: bool = False) -> Row:
        terms: dict[int, fmpq] = defaultdict(fmpq)
        for i, a in enumerate(left):
            for j, b in enumerate(right if a else ()):
                terms[self._place.get((min(i, j), max(i, j)), -1)] += a * b
        side = -terms.pop(-1, ZERO)
        return Row(tuple(sorted(term for term in terms.items() if term[1])), side, side if equal else None)


def _negative_directions(matrix: list[list[fmpq]]) -> Iterator[Vector]:
    """Directions in which a symmetric matrix curves down, by Gram-Schmidt in its own inner product."""
    conjugate: list[tuple[list[fmpq], list[fmpq], fmpq]] = []
    for k in range(len(matrix)):
        d = [ONE * (j == k) for j in range(len(matrix))]
        for other, image, length in conjugate:
            d = [a - image[k] / length * b for a, b in zip(d, other, strict=True)]
        image = [dot(row, d) for row in matrix]
        if (length := dot(d, image)) > 0:
            conjugate.append((d, image, length))
        elif length < 0:
            yield tuple(map(_short, d))


def _short(value: fmpq, bits: int = _BITS) -> fmpq:
    """A number nearby with so many binary digits, at any scale."""
    unit = fmpq(2) ** (int(value.p).bit_length() - int(value.q).bit_length() - bits)
    return (value / unit + fmpq(1, 2)).floor() * unit
