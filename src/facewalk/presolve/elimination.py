"""Fewer variables and rows for the same region. Each rule may let another apply, so they share one draft.

    a variable whose bounds meet        is replaced by their value
    a row of one variable               becomes bounds
    a side that the bounds imply        is dropped
    an equality                         defines one of its variables, if that makes nothing denser or much longer

The region is not empty, so no rule has to look for a contradiction.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from flint import fmpq

from facewalk.base.numbers import ZERO
from facewalk.linear.system import Row, System
from facewalk.model.quadratic import Quadratic
from facewalk.presolve.reduction import Reduced
from facewalk.presolve.substitution import Substitution, renumbering
from facewalk.tree.task import Task

_PIVOT_BITS, _ENTRY_BITS = 20, 128


def eliminate(task: Task) -> Reduced | None:
    draft = _Draft(task)
    draft.simplify()
    if not draft.changed:
        return None
    substitution, system = draft.finish()
    return substitution.reduced(task, task.record.objective, system)


@dataclass
class _Row:
    terms: dict[int, fmpq]
    lower: fmpq | None
    upper: fmpq | None


class _Draft:
    def __init__(self, task: Task) -> None:
        system = task.system
        self.objective, self.budget = task.record.objective, task.budget
        self.lower, self.upper = list(system.lower), list(system.upper)
        self.rows = {i: _Row(dict(row.terms), row.lower, row.upper) for i, row in enumerate(system.rows)}
        self.waiting = set(self.rows)
        # Each is in terms of the variables that were left when it was made.
        self.definitions: dict[int, tuple[dict[int, fmpq], fmpq]] = {}
        self.changed = False

    @cached_property
    def rows_of(self) -> list[set[int]]:
        found: list[set[int]] = [set() for _ in self.lower]
        for i, row in self.rows.items():
            for j in row.terms:
                found[j].add(i)
        return found

    @cached_property
    def uses(self) -> Counter[int]:
        """About how many terms of the objective each variable is a factor of."""
        if isinstance(self.objective, Quadratic):
            return Counter(chain.from_iterable(self.objective.products))
        return Counter(range(len(self.lower)))

    def simplify(self) -> None:
        for j in range(len(self.lower)):
            self._fix_if_pinned(j)
        while self.waiting:
            batch, self.waiting = sorted(self.waiting), set()
            for i in batch:
                if i in self.rows:
                    self._examine(i, self.rows[i])

    def finish(self) -> tuple[Substitution, System]:
        kept = [j for j in range(len(self.lower)) if j not in self.definitions]
        forms = renumbering(kept)
        rows = [
            Row(tuple([(forms[j][0][0][0], a) for j, a in sorted(row.terms.items())]), row.lower, row.upper)
            for row in self.rows.values()
        ]
        so_far = Substitution(forms, kept)
        for j, (terms, constant) in reversed(self.definitions.items()):
            self.budget.check()
            terms, constant = so_far.of_form(terms.items(), constant)
            forms[j] = tuple([term for term in terms.items() if term[1]]), constant
        system = System(tuple([self.lower[j] for j in kept]), tuple([self.upper[j] for j in kept]), tuple(rows))
        return Substitution(dict(sorted(forms.items())), kept), system

    def _examine(self, i: int, row: _Row) -> None:
        if i % 64 == 63:
            self.budget.check()
        if len(row.terms) <= 1:
            self._drop(i)
            for j, a in row.terms.items():
                self._confine(j, a, ZERO, row.lower, row.upper)
        elif row.lower is not None and row.lower == row.upper:
            if (pivot := self._pivot(row)) is not None:
                self._solve_for(pivot, i, row)
        elif self._is_implied(row.terms, row.lower, -1) and self._is_implied(row.terms, row.upper, 1):
            self._drop(i)

    def _is_implied(self, terms: dict[int, fmpq], limit: fmpq | None, sign: int) -> bool:
        """Whether the bounds keep the row below its limit, or above it if the sign is negative."""
        if limit is None:
            return True
        near, far = (self.upper, self.lower) if sign > 0 else (self.lower, self.upper)
        total = ZERO
        for j, a in terms.items():
            if (end := near[j] if a > ZERO else far[j]) is None:
                return False
            total += a * end
        return bool(total <= limit if sign > 0 else total >= limit)

    def _pivot(self, row: _Row) -> int | None:
        """Either variable of a pair can hand its bounds to the other. In a longer row, only a free one can go."""
        others = len(row.terms) - 1
        free = [j for j in row.terms if others == 1 or (self.lower[j] is None and self.upper[j] is None)]
        for count, j in sorted((len(self.rows_of[j]) - 1 + self.uses[j], j) for j in free):
            if (others - 1) * count > others + 1:
                break
            if _stays_short(row.terms[j], row.terms.values()):
                return j
        return None

    def _solve_for(self, j: int, i: int, row: _Row) -> None:
        self._drop(i)
        pivot = row.terms.pop(j)
        terms, constant = {k: -a / pivot for k, a in row.terms.items()}, row.lower / pivot
        self.uses.update(dict.fromkeys(terms, self.uses[j]))
        self._define(j, terms, constant)
        if len(terms) == 1:
            self._confine(*next(iter(terms.items())), constant, self.lower[j], self.upper[j])

    def _confine(self, j: int, factor: fmpq, shift: fmpq, lower: fmpq | None, upper: fmpq | None) -> None:
        """Turn ``lower <= factor * x[j] + shift <= upper`` into bounds."""
        low, high = [None if end is None else (end - shift) / factor for end in (lower, upper)][
            :: 1 if factor > 0 else -1
        ]
        before = self.lower[j], self.upper[j]
        self.lower[j] = max([end for end in (before[0], low) if end is not None], default=None)
        self.upper[j] = min([end for end in (before[1], high) if end is not None], default=None)
        if self.lower[j] is not before[0] or self.upper[j] is not before[1]:
            self.waiting |= self.rows_of[j]
            self._fix_if_pinned(j)

    def _fix_if_pinned(self, j: int) -> None:
        if self.lower[j] is not None and self.upper[j] is not None and self.lower[j] == self.upper[j]:
            self._define(j, {}, self.lower[j])

    def _define(self, j: int, terms: dict[int, fmpq], constant: fmpq) -> None:
        self.budget.check()
        self.definitions[j], self.changed = (terms, constant), True
        for i in self.rows_of[j]:
            row = self.rows[i]
            a = row.terms.pop(j)
            row.lower, row.upper = [None if end is None else end - a * constant for end in (row.lower, row.upper)]
            for k, b in terms.items():
                if total := row.terms.pop(k, ZERO) + a * b:
                    row.terms[k] = total
                    self.rows_of[k].add(i)
                else:
                    self.rows_of[k].discard(i)
        self.waiting |= self.rows_of[j]

    def _drop(self, i: int) -> None:
        for j in self.rows[i].terms:
            self.rows_of[j].discard(i)
        del self.rows[i]
        self.changed = True


def _stays_short(pivot: fmpq, entries: Iterable[fmpq]) -> bool:
    """A long pivot would put its digits into the denominators of every row that it reaches."""
    ratios = [a / pivot for a in entries]
    if pivot.p.bit_length() > _PIVOT_BITS:
        return all(ratio.q.bit_length() <= _PIVOT_BITS and ratio.height_bits() <= _ENTRY_BITS for ratio in ratios)
    return all(ratio.height_bits() <= _ENTRY_BITS for ratio in ratios)
