"""The extreme rays of a pointed cone, by reverse search over the bases of a section (Avis and Fukuda).

Every row i outside the first basis is loosened by ε^i, which makes the section simple. The cost is least at the first
basis alone, and the simplex method with the least-number rule leads there from every other. Those paths form a tree,
which is walked from its root: a pivot leads to a child if that rule would undo it. A degenerate vertex has several
bases, and an unbounded direction several edges, so the harvest remembers these.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.basis import Basis, Rows, Start, Workspace
from cython.cimports.facewalk.kernels.clock import seconds
from cython.cimports.facewalk.kernels.filters import blocking_rows, estimate, estimate_error
from cython.cimports.facewalk.kernels.memory import zeros
from cython.cimports.facewalk.kernels.vectors import Harvest, Integers, at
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
    """``start`` must be feasible. While ``shared`` is set, every result is remembered, for another engine's sake."""

    shared = cython.declare(cython.bint, visibility="public")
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

    def __init__(self, start: Start, harvest: Harvest):
        self.memory = []
        self.harvest, self.rows, self.work, self.cost = harvest, start.rows, Workspace(), start.cost()
        self.basis, self.path = start.basis, [_Level(start.basis)]
        m, count = self.rows.count, self.basis.count
        self.slacks, self.rates = self.rows.new_estimates(self.memory), self.rows.new_estimates(self.memory)
        self.listed = cython.cast(cython.p_int, zeros(self.memory, m, cython.sizeof(cython.int)))
        self.costs = cython.cast(cython.p_double, zeros(self.memory, 3 * count, 8))
        self.cost_errors, self.errors = self.costs + count, self.costs + 2 * count
        self.basic = cython.cast(cython.p_char, zeros(self.memory, 2, m))
        self.fixed = self.basic + m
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
        self.slack_error = self.rows.estimate_all(self.slacks, at(basis.columns, 0))
        self._report(0, self.slacks, self.slack_error)
        for j in range(basis.count):
            self.slacks[basis.rows[j]] = INFINITY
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
        for i in range(self.rows.count):
            if values[i] <= error and i != own and (self.basic[i] or not self.rows.sign(i, column, values[i], error)):
                self.listed[count] = i
                count += 1
        return self.harvest.add(column, self.listed, count, self.shared or count >= self.basis.count)

    @cython.cfunc
    def _raises_cost(self, place: cython.int) -> cython.bint:
        if fabs(self.costs[place]) > self.cost_errors[place]:
            return self.costs[place] > 0
        self.work.entry.dot(self.cost, at(self.basis.columns, place))
        return self.work.entry.sign(0) > 0

    @cython.cfunc
    @cython.exceptval(-2)
    def _blocking(self, place: cython.int) -> cython.int:
        """The row that ends the edge, or -1."""
        edge = at(self.basis.columns, place)
        error = self.rows.estimate_all(self.rates, edge)
        certain: cython.int = 0
        count = blocking_rows(
            self.listed, cython.address(certain), self.slacks, self.slack_error, self.rates, error, self.rows.count
        )
        if certain and count == 1:
            return self.listed[0]
        best: cython.int = -1
        for c in range(count):
            row = self.listed[c]
            if self.rows.sign(row, edge, self.rates[row], error) < 0 and (best < 0 or self._sooner(row, best, edge)):
                best = row
        return best

    @cython.cfunc
    def _sooner(self, row: cython.int, rival: cython.int, edge: Integers) -> cython.bint:
        """Whether the row is violated where a rival of lower number ends the edge, term by term in ε."""
        a, b, basis = at(self.rows.exact, rival), at(self.rows.exact, row), self.basis
        sign = self.work.minor_sign(a, b, edge, at(basis.columns, 0))
        done: cython.int = 0
        while not sign:
            place: cython.int = 0
            lowest = rival if not self.fixed[rival] else row if not self.fixed[row] else self.rows.count
            for j in range(1, basis.count):
                if done < basis.rows[j] < lowest and not self.fixed[basis.rows[j]]:
                    place, lowest = j, basis.rows[j]
            if not place:
                return lowest == rival
            sign, done = -self.work.minor_sign(a, b, edge, at(basis.columns, place)), lowest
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
            if value <= error and self.work.minor_sign(entering, self.cost, at(basis.columns, place), column) < 0:
                return False
        return True
