"""The extreme rays of a pointed cone, by reverse search over the bases of a section (Avis and Fukuda).

Every row i outside the first basis is loosened by ε^i, which makes the section simple. The cost is least at the first
basis alone, and the simplex method with the least-number rule leads there from every other. Those paths form a tree,
which is walked from its root: a pivot leads to a child if that rule would undo it. A degenerate vertex has several
bases, and an unbounded direction several edges, so the harvest remembers these.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.enumeration.basis import Basis, Rows, Start, Workspace
from cython.cimports.facewalk.kernels.enumeration.clock import seconds
from cython.cimports.facewalk.kernels.enumeration.filters import (
    BLOCK,
    estimate,
    estimate_error,
    greatest_ratio,
    low_rows,
    reaching,
)
from cython.cimports.facewalk.kernels.enumeration.vectors import Harvest, Integers, at, blank
from cython.cimports.facewalk.kernels.memory import zeros
from cython.cimports.libc.math import INFINITY, fabs


@cython.final
@cython.cclass
class _Level:
    """A basis on the path from the root, and the pivots to those of its children that are still to be visited."""

    basis: Basis
    waiting: cython.int
    places: cython.p_int
    entering: cython.p_int

    def __init__(self, basis: Basis):
        self.basis = basis
        self.places = cython.cast(cython.p_int, zeros(basis.memory, 2 * basis.count, cython.sizeof(cython.int)))
        self.entering = self.places + basis.count


@cython.final
@cython.cclass
class ReverseSearch:
    """``start`` must be feasible."""

    visited = cython.declare(cython.Py_ssize_t, visibility="readonly")
    memory: list[Any]
    harvest: Harvest
    rows: Rows
    work: Workspace
    cost: Integers
    path: list[_Level]
    depth: cython.int
    basis: Basis
    # By row: whether it is not loosened, and whether it is in the basis at hand.
    fixed: cython.p_char
    basic: cython.p_char
    listed: cython.p_int
    slacks: cython.p_double
    slack_error: cython.double
    rates: cython.p_double
    # By place in the basis: the estimated cost of its column, the error of that, and the error of any row on it.
    costs: cython.p_double
    cost_errors: cython.p_double
    errors: cython.p_double
    # By row and place, the exact values that were needed, and the visit that each dates from. The cost is the last row.
    entries: list[Integers | None]
    dates: cython.p_Py_ssize_t

    def __init__(self, start: Start, harvest: Harvest):
        self.memory = []
        self.harvest, self.rows, self.work, self.cost = harvest, start.rows, Workspace(), start.cost()
        self.basis, self.path = start.basis, [_Level(start.basis)]
        m, count = self.rows.count, self.basis.count
        self.slacks, self.rates = self.rows.new_estimates(self.memory), self.rows.new_estimates(self.memory)
        self.listed = cython.cast(cython.p_int, zeros(self.memory, m + 1, cython.sizeof(cython.int)))
        self.costs = cython.cast(cython.p_double, zeros(self.memory, 3 * count, 8))
        self.cost_errors, self.errors = self.costs + count, self.costs + 2 * count
        self.basic = cython.cast(cython.p_char, zeros(self.memory, 2, m))
        self.fixed = self.basic + m
        self.entries = [None] * ((m + 1) * count)
        self.dates = cython.cast(cython.p_Py_ssize_t, zeros(self.memory, len(self.entries), 8))
        for j in range(count):
            self.fixed[self.basis.rows[j]] = True

    def run(self, duration: cython.double) -> bool:
        """Work for about that many seconds. True when all is found."""
        deadline = seconds() + duration
        if not self.visited:
            self._visit(self.path[0])
        while self.depth >= 0:
            level: _Level = self.path[self.depth]
            if not level.waiting:
                self.depth -= 1
                continue
            if seconds() > deadline:
                return False
            self.depth += 1
            if self.depth == len(self.path):
                self.path.append(_Level(Basis(self.basis.count)))
            child: _Level = self.path[self.depth]
            level.waiting -= 1
            place, row = level.places[level.waiting], level.entering[level.waiting]
            child.basis.exchange(level.basis, at(self.rows.exact, row), place, self.work)
            child.basis.rows[place] = row
            self._visit(child)
        return True

    @cython.cfunc
    def _visit(self, level: _Level) -> cython.int:
        """Report the basis's vertex and rays, and find its children."""
        self.visited += 1
        basis = self.basis = level.basis
        size = self.rows.size
        for j in range(1, basis.count):
            shadow = at(basis.columns, j).v.shadow
            self.basic[basis.rows[j]] = True
            self.costs[j] = estimate(self.cost.v.shadow, shadow, size)
            self.cost_errors[j] = estimate_error(self.cost.v.shadow, shadow, size)
            self.errors[j] = estimate_error(self.rows.largest, shadow, size)
        self.slack_error = self.rows.error(at(basis.columns, 0))
        self.rows.estimate_all(self.slacks, at(basis.columns, 0))
        self._report(0, self.slacks, self.slack_error)
        for j in range(basis.count):
            self.slacks[basis.rows[j]] = INFINITY
        for j in range(BLOCK):
            self.slacks[self.rows.count + j] = INFINITY
        for j in range(1, basis.count):
            if not self._raises_cost(j):
                continue
            row = self._blocking(j)
            if row < 0:
                self._report(j, self.rates, self.errors[j])
            elif self._is_child(j, row):
                level.places[level.waiting], level.entering[level.waiting] = j, row
                level.waiting += 1
        for j in range(1, basis.count):
            self.basic[basis.rows[j]] = False
        return 0

    @cython.cfunc
    def _report(self, place: cython.int, values: cython.p_double, error: cython.double) -> cython.int:
        column = at(self.basis.columns, place)
        own = self.basis.rows[place]
        count: cython.int = 0
        for c in range(low_rows(self.listed, values, error, self.rows.count)):
            i = self.listed[c]
            if i != own and (self.basic[i] or not self.rows.sign(i, column, values[i], error)):
                self.listed[count] = i
                count += 1
        return self.harvest.add(column, self.listed, count, count >= self.basis.count)

    @cython.cfunc
    def _raises_cost(self, place: cython.int) -> cython.bint:
        if fabs(self.costs[place]) > self.cost_errors[place]:
            return self.costs[place] > 0
        return self._entry(self.rows.count, place).sign(0) > 0

    @cython.cfunc
    def _entry(self, row: cython.int, place: cython.int) -> Integers:
        slot = cython.cast(cython.Py_ssize_t, row) * self.basis.count + place
        if not self.dates[slot]:
            self.entries[slot] = blank()
        value = at(self.entries, slot)
        if self.dates[slot] != self.visited:
            self.dates[slot] = self.visited
            value.dot(at(self.rows.exact, row) if row < self.rows.count else self.cost, at(self.basis.columns, place))
        return value

    @cython.cfunc
    @cython.exceptval(-2)
    def _sign_after(self, entering: cython.int, place: cython.int, row: cython.int, other: cython.int) -> cython.int:
        """The sign of the row on the other column, once the entering row has taken the place."""
        pivot, entry = self._entry(entering, place), self._entry(entering, other)
        self.work.minor.combine(pivot, self._entry(row, other), entry, self._entry(row, place), None)
        return self.work.minor.sign(0)

    @cython.cfunc
    @cython.exceptval(-2)
    def _blocking(self, place: cython.int) -> cython.int:
        """The row that ends the edge, or -1."""
        error, m = self.errors[place], self.rows.count
        self.rows.estimate_all(self.rates, at(self.basis.columns, place))
        ratio = greatest_ratio(self.slacks, self.slack_error, self.rates, error, m)
        count = reaching(self.listed, ratio, self.slacks, self.slack_error, self.rates, error, m)
        if ratio > 0 and count == 1:
            return self.listed[0]
        best: cython.int = -1
        for c in range(count):
            row = self.listed[c]
            falls = self.rates[row] < -error or self._entry(row, place).sign(0) < 0
            if falls and (best < 0 or self._sooner(row, best, place)):
                best = row
        return best

    @cython.cfunc
    def _sooner(self, row: cython.int, rival: cython.int, edge: cython.int) -> cython.bint:
        """Whether the row is violated where a rival of lower number ends the edge, term by term in ε."""
        basis = self.basis
        sign = self._sign_after(rival, edge, row, 0)
        done: cython.int = 0
        while not sign:
            place: cython.int = 0
            lowest = rival if not self.fixed[rival] else row if not self.fixed[row] else self.rows.count
            for j in range(1, basis.count):
                if done < basis.rows[j] < lowest and not self.fixed[basis.rows[j]]:
                    place, lowest = j, basis.rows[j]
            if not place:
                return lowest == rival
            sign, done = -self._sign_after(rival, edge, row, place), lowest
        return sign < 0

    @cython.cfunc
    def _is_child(self, place: cython.int, row: cython.int) -> cython.bint:
        """Whether, after the pivot, no edge of a lower number than the new row lowers the cost."""
        entering, basis = at(self.rows.exact, row), self.basis
        fall, fall_error = -self.rates[row], self.errors[place]
        cost, cost_error = self.costs[place], self.cost_errors[place]
        for j in range(1, basis.count):
            if j == place or basis.rows[j] > row:
                continue
            column = at(basis.columns, j)
            rate = estimate(entering.v.shadow, column.v.shadow, self.rows.size)
            value = self.costs[j] * fall + cost * rate
            error = (fabs(self.costs[j]) + self.cost_errors[j]) * fall_error + fabs(fall) * self.cost_errors[j]
            error += (fabs(cost) + cost_error) * self.errors[j] + fabs(rate) * cost_error
            if value < -error:
                return False
            if value <= error and self._sign_after(row, place, self.rows.count, j) < 0:
                return False
        return True
