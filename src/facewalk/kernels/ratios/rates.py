"""Branch and bound on f = c . x - the sum of w[i] log(1 + g[i] x[i] / D[i]), where D = d + G x.

x, w and G are not negative, and g and d are positive, so f is smooth on every box and no sum in D cancels.

The bound: for any prices b on the denominators and y on the rows, -f is at most a constant plus the sum of the terms
w log(1 + g x / D) - p x + b D, where p = c + G'b + A'y. Take x and D to be independent. A term is convex in D, so it is
greatest at an end of D's range, and concave in x, so it is greatest where x is w/p - D/g, or next to that. The prices
b move towards the slopes of the secants, at which the bound is that of the terms' concave envelopes.

The narrowing: at an optimum, f does not fall along a variable that is free to move. That confines x[i] to one side of
w/q - D/g, where q is c plus what x[i] costs the other terms. A node is a box, and its prices b.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.forms import Forms
from cython.cimports.facewalk.kernels.intervals.interval import down, interval, intervals, least, most
from cython.cimports.facewalk.kernels.intervals.rounding import rounding_error
from cython.cimports.facewalk.kernels.memory import doubles, floats, load, packed, zeros
from cython.cimports.facewalk.kernels.relaxations.dense import add_multiple, inner
from cython.cimports.libc.math import INFINITY, fabs, log
from cython.cimports.libc.string import memcpy, memset

_DEPTH = cython.declare(cython.int, 200)
# These only steer: rounds of prices, their step, where a range is cut, and the least score that is worth a branch.
_ROUNDS = cython.declare(cython.int, 4)
_STEP = cython.declare(cython.double, 0.8)
_CUT = cython.declare(cython.double, 0.35)
_NOISE = cython.declare(cython.double, 1e-13)


@cython.final
@cython.cclass
class RateSearch:
    """An entry of the stack has the box, the prices and the bound."""

    memory: list[Any]
    rows: Forms
    n: cython.int
    m: cython.int
    weight: cython.p_double
    gain: cython.p_double
    base: cython.p_double
    cost: cython.p_double
    by_term: cython.p_double
    by_variable: cython.p_double
    matrix: cython.p_double
    # The stated limits of the variables and then of the rows, rounded inwards.
    inside: intervals
    # For each row, the limits that a point of the box may reach, or else infinite ones.
    reached: intervals
    constant: cython.double
    cutoff: cython.double
    stack: cython.p_double
    low: cython.p_double
    high: cython.p_double
    price: cython.p_double
    size: cython.p_double
    point: cython.p_double
    best: cython.p_double
    hint: cython.p_double
    duals: cython.p_double

    def __init__(self, terms: Any, coupling: Any, matrix: Any, rows: Forms, inside: Any, constant: cython.double):
        """``terms`` has the rows w, g, d and c. All data are within two roundings. ``constant`` is added to bounds."""
        self.memory, self.rows, self.constant = [], rows, constant
        n = self.n = len(coupling)
        m = self.m = len(matrix)
        self.weight = doubles(self.memory, terms, 4 * n)
        self.gain, self.base, self.cost = self.weight + n, self.weight + 2 * n, self.weight + 3 * n
        self.by_term = doubles(self.memory, coupling, n * n)
        self.by_variable = doubles(self.memory, coupling.T.copy(), n * n)
        self.matrix = doubles(self.memory, matrix, m * n)
        self.inside = cython.cast(intervals, doubles(self.memory, inside, 2 * (n + m)))
        self.reached = cython.cast(intervals, zeros(self.memory, m, cython.sizeof(interval)))
        self.stack = cython.cast(cython.p_double, zeros(self.memory, (_DEPTH + 1) * (3 * n + 1), 8))
        self.low = cython.cast(cython.p_double, zeros(self.memory, 6 * n + 2 * m, 8))
        self.high, self.price, self.size = self.low + n, self.low + 2 * n, self.low + 3 * n
        self.point, self.best, self.hint = self.low + 4 * n, self.low + 5 * n, self.low + 6 * n
        self.duals = self.hint + m

    def dive(self, node: bytes, bound: cython.double, cutoff: cython.double, duals: Any, steps: cython.int) -> Any:
        """Work depth first from a node, with a guess at the rows' prices. Returns the open nodes with their bounds, the
        least bound of what was dropped, the most promising point or None, and the number of nodes."""
        n = self.n
        width: cython.int = 3 * n + 1
        load(self.stack, node, 3 * n)
        load(self.hint, duals, self.m)
        self.stack[3 * n], self.cutoff = bound, cutoff
        floor: cython.double = INFINITY
        best: cython.double = INFINITY
        depth: cython.int = 1
        taken: cython.int = 0
        while 0 < depth < _DEPTH and taken < steps:
            taken += 1
            depth -= 1
            entry = self.stack + depth * width
            box = cython.cast(intervals, entry)
            if not self._narrow(box):
                continue
            entry[3 * n] = most(entry[3 * n], self._bound(box, entry + 2 * n))
            j = self._choose(box, entry + 2 * n) if entry[3 * n] < cutoff else -1
            if entry[3 * n] < cutoff and (j < 0 or taken % 8 == 1) and (value := self._value()) < best:
                best = value
                memcpy(self.best, self.point, 8 * n)
            cut = box[j].lo + _CUT * (box[j].hi - box[j].lo) if j >= 0 else 0
            if j < 0 or not box[j].lo < cut < box[j].hi:
                floor = least(floor, entry[3 * n])
                continue
            memcpy(entry + width, entry, 8 * width)
            entry[2 * j + 1] = entry[width + 2 * j] = cut
            depth += 2
        left = [(self.stack[i * width + 3 * n], packed(self.stack + i * width, 24 * n)) for i in range(depth)]
        return left, floor, floats(self.best, n) if best < INFINITY else None, taken

    @cython.cfunc
    @cython.exceptval(check=False)
    def _narrow(self, box: intervals) -> cython.bint:
        """Whether an optimum may be left in the box. ``low`` and ``high`` then hold D, but for n + 4 roundings."""
        n, low, high, cheap, dear = self.n, self.low, self.high, self.price, self.size
        count: cython.double = 4 * n + 32
        again: cython.bint = True
        for _ in range(20):
            for i in range(self.m):
                if not self.rows.narrow(i, self.rows.limit[i], box):
                    return False
            memcpy(low, self.base, 8 * n)
            memcpy(high, self.base, 8 * n)
            for j in range(n):
                if box[j].lo > 0:
                    add_multiple(low, box[j].lo, self.by_variable + j * n, n)
                if box[j].hi > 0:
                    add_multiple(high, box[j].hi, self.by_variable + j * n, n)
            for i in range(self.m):
                span = self.rows.value(i, box)
                self.reached[i].lo = self.rows.limit[i].lo if span.lo <= self.inside[n + i].lo else -INFINITY
                self.reached[i].hi = self.rows.limit[i].hi if span.hi >= self.inside[n + i].hi else INFINITY
            if not again:
                break
            memset(cheap, 0, 16 * n)
            for i in range(n):
                if (own := self.gain[i] * box[i].lo) > 0:
                    add_multiple(cheap, self.weight[i] * own / (high[i] * (high[i] + own)), self.by_term + i * n, n)
                if (own := self.gain[i] * box[i].hi) > 0:
                    add_multiple(dear, self.weight[i] * own / (low[i] * (low[i] + own)), self.by_term + i * n, n)
            again = False
            for j in range(n):
                before = box[j].hi - box[j].lo
                q = cheap[j] + self.cost[j] - rounding_error(count, cheap[j] + fabs(self.cost[j]))
                if q > 0:
                    a, b = self.weight[j] / q, low[j] / self.gain[j]
                    end = most(self.inside[j].lo, a - b + rounding_error(count, a + b))
                    if end < box[j].hi and self._may_move(j, -1):
                        box[j].hi = end
                q = dear[j] + self.cost[j] + rounding_error(count, dear[j] + fabs(self.cost[j]))
                a, b = self.weight[j] / q, high[j] / self.gain[j]
                end = least(self.inside[j].hi, a - b - rounding_error(count, a + b)) if q > 0 else self.inside[j].hi
                if end > box[j].lo and self._may_move(j, 1):
                    box[j].lo = end
                if box[j].lo > box[j].hi:
                    return False
                again |= box[j].hi - box[j].lo < 0.8 * before
            if not again:
                break
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _may_move(self, j: cython.int, direction: cython.int) -> cython.bint:
        """Whether no row is in the way of a short step, from any point of the box."""
        for i in range(self.m):
            rate = direction * self.matrix[i * self.n + j]
            if (rate > 0 and self.reached[i].hi < INFINITY) or (rate < 0 and self.reached[i].lo > -INFINITY):
                return False
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _bound(self, box: intervals, prices: cython.p_double) -> cython.double:
        """Roundings in D, in p and in a term's best x cost a share of w + b D + |p| x, with p counted by its size."""
        n, price = self.n, self.price
        bound: cython.double = -INFINITY
        memcpy(self.duals, self.hint, 8 * self.m)
        for turn in range(_ROUNDS):
            total: cython.double = 0
            size: cython.double = 0
            memset(price, 0, 8 * n)
            for i in range(n):
                if prices[i] > 0:
                    add_multiple(price, prices[i], self.by_term + i * n, n)
            for j in range(n):
                size += (price[j] + fabs(self.cost[j])) * box[j].hi
                price[j] += self.cost[j]
            for i in range(self.m):
                limit = self.reached[i].hi if self.duals[i] > 0 else self.reached[i].lo
                if self.duals[i] == 0 or fabs(limit) == INFINITY:
                    self.duals[i] = 0
                    continue
                add_multiple(price, self.duals[i], self.matrix + i * n, n)
                total, size = total + self.duals[i] * limit, size + fabs(self.duals[i] * limit)
                for j in range(n):
                    size += fabs(self.duals[i] * self.matrix[i * n + j]) * box[j].hi
            for i in range(n):
                w, g, p, b, low, high = self.weight[i], self.gain[i], price[i], prices[i], self.low[i], self.high[i]
                near: cython.double = 0
                far: cython.double = 0
                self.point[i] = 0
                if box[i].hi > 0:
                    level = w / p if p > 0 else INFINITY
                    x = least(box[i].hi, most(box[i].lo, level - low / g))
                    y = least(box[i].hi, most(box[i].lo, level - high / g))
                    near = w * log(1 + g * x / low) if x > 0 else 0
                    far = w * log(1 + g * y / high) if y > 0 else 0
                    size += w + near
                    near, far, self.point[i] = near - p * x, far - p * y, (x + y) / 2
                total += most(near + b * low, far + b * high) - b * self.base[i]
                size += 2 * b * high
                slope = most(0, (near - far) / (high - low)) if high - low > _NOISE * high else b
                prices[i] = b + _STEP * (slope - b) if box[i].hi > 0 else 0
            if not size < INFINITY:
                break
            before = bound
            bound = most(bound, down(self.constant - (total + rounding_error(4 * n + 2 * self.m + 32, size))))
            if bound >= self.cutoff or (turn and 2 * (bound - before) < self.cutoff - bound):
                break
            self._move_duals(box)
        return bound

    @cython.cfunc
    @cython.exceptval(check=False)
    def _move_duals(self, box: intervals) -> cython.void:
        """A cautious Newton step for each row, as if no variable were held at an end of its range."""
        n = self.n
        for i in range(self.m):
            if self.reached[i].lo == -INFINITY and self.reached[i].hi == INFINITY:
                continue
            row = self.matrix + i * n
            value, rate = inner(row, self.point, n), 0.0
            for j in range(n):
                if box[j].lo < box[j].hi and self.weight[j] > 0:
                    reach = self.point[j] + self.low[j] / self.gain[j]
                    rate += row[j] * row[j] * reach * reach / self.weight[j]
            if rate > 0:
                above, below = (value - self.reached[i].hi) / rate, (value - self.reached[i].lo) / rate
                self.duals[i] = most(0, self.duals[i] + above) + least(0, self.duals[i] + below)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _choose(self, box: intervals, prices: cython.p_double) -> cython.int:
        """The variable whose range matters most, to its own term and to those that it disturbs."""
        n, low = self.n, self.low
        chosen: cython.int = -1
        largest: cython.double = _NOISE
        for i in range(n):
            self.size[i] = prices[i] * (self.high[i] - low[i])
        for j in range(n):
            if (width := box[j].hi - box[j].lo) > _NOISE * box[j].hi:
                score = self.weight[j] * log(1 + width / (low[j] / self.gain[j] + box[j].lo))
                column = self.by_variable + j * n
                score += fabs(self.price[j]) * width * (self.weight[j] == 0)
                for i in range(n):
                    score += self.size[i] * column[i] * width / (low[i] + column[i] * width)
                if score > largest:
                    chosen, largest = j, score
        return chosen

    @cython.cfunc
    @cython.exceptval(check=False)
    def _value(self) -> cython.double:
        """An estimate of f at ``point``, with a charge for the rows that it breaks."""
        n, x = self.n, self.point
        value = inner(self.cost, x, n)
        for i in range(n):
            value -= self.weight[i] * log(1 + self.gain[i] * x[i] / (self.base[i] + inner(self.by_term + i * n, x, n)))
        for i in range(self.m):
            row = inner(self.matrix + i * n, x, n)
            value += 2 * fabs(self.duals[i]) * most(0, most(row - self.rows.limit[i].hi, self.rows.limit[i].lo - row))
        return value
