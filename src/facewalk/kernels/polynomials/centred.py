"""Branch and bound on a polynomial that is written anew about the centre of each box, in coordinates from -1 to 1.

No monomial is then larger than its coefficient, which bounds the value and the first two derivatives. A *free* variable
is one in no row. It goes to an end of its range if the slope keeps one sign, and to either end if the polynomial is
linear or concave along it. Any other range is halved. The rows bound the linear part, by a linear program.

The rounded coefficients are taken as exact, and so define a polynomial p that is within ``drift`` of f on the box. All
tests are made on p, and ``loss`` is what they may have given away. So the part of the region that a box stands for has
no value below the least of p on the box, less both. A node is the box's centres and radii, and its loss. Centres and
radii are dyadic and short, and so exact.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.interval import down, least, most, up
from cython.cimports.facewalk.kernels.intervals.rounding import rounding_error
from cython.cimports.facewalk.kernels.memory import doubles, floats, integers, load, packed, zeros
from cython.cimports.facewalk.kernels.relaxations.simplex import Outcome, Simplex
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memcpy

_DEPTH = cython.declare(cython.int, 64)
_NARROWEST = cython.declare(cython.double, 2.0**-40)


def _chains(monomials: list[tuple[int, ...]], size: cython.int) -> list[list[list[int]]]:
    """For each variable x, the numbers of the monomials m, m x, m x^2 and so on. Missing divisors are appended."""
    numbers = {monomial: k for k, monomial in enumerate(monomials)}
    chains: list[dict[tuple[int, ...], list[int]]] = [{} for _ in range(size)]
    k: cython.Py_ssize_t = 0
    while k < len(monomials):
        monomial = monomials[k]
        for j in set(monomial):
            first, power = monomial.index(j), monomial.count(j)
            rest = monomial[:first] + monomial[first + power :]
            chain = chains[j].setdefault(rest, [])
            while len(chain) <= power:
                member = rest[:first] + (j,) * len(chain) + rest[first:]
                chain.append(numbers.setdefault(member, len(monomials)))
                if len(numbers) > len(monomials):
                    monomials.append(member)
        k += 1
    return [list(found.values()) for found in chains]


@cython.final
@cython.cclass
class CentredSearch:
    """An entry of the stack has the coefficients, the centres, the radii, the loss, the drift and the bound."""

    memory: list[Any]
    lp: Simplex
    n: cython.int
    count: cython.int
    width: cython.Py_ssize_t
    # The chains of variable j are the members from start[j] on. Each begins at the power 0.
    start: cython.p_int
    member: cython.p_int
    power: cython.p_int
    degree: cython.p_int
    square: cython.p_int
    is_free: cython.p_int
    is_even: cython.p_int
    root: cython.p_double
    stack: cython.p_double
    point: cython.p_double
    best: cython.p_double
    # Above the sum of the coefficients' sizes, on the root and so on every box, but for a few roundings.
    size = cython.declare(cython.double, visibility="readonly")
    work = cython.declare(cython.double, visibility="readonly")
    cutoff: cython.double
    gap: cython.double
    best_value: cython.double
    chosen: cython.int
    at_ends: cython.bint

    def __init__(self, terms: dict[tuple[int, ...], float], centres: Any, radii: Any, is_free: Any, lp: Simplex):
        """A monomial is its variables in order, and its coefficient is within two roundings. ``lp`` is the region in
        the root's coordinates."""
        self.memory, self.lp, self.work = [], lp, 0
        n = self.n = len(centres)
        monomials = list(dict.fromkeys([(), *[(i,) for i in range(n)], *terms]))
        start, member, degree, square = [0], [], [], []
        power: list[int] = []
        for chains in _chains(monomials, n):
            for chain in chains:
                member += chain
                power += range(len(chain))
            start.append(len(member))
            degree.append(max(map(len, chains)) - 1)
            square.append(chains[0][2] if len(chains[0]) > 2 else 0)
        self.start, self.member = integers(self.memory, start), integers(self.memory, member)
        self.power, self.degree = integers(self.memory, power), integers(self.memory, degree)
        self.square, self.is_free = integers(self.memory, square), integers(self.memory, is_free)
        self.is_even = integers(self.memory, [m[::2] == m[1::2] for m in monomials])
        count = self.count = len(monomials)
        self.width = count + 2 * n + 3
        self.root = doubles(self.memory, [terms.get(m, 0.0) for m in monomials] + [0.0] * (2 * n + 3), self.width)
        self.stack = cython.cast(cython.p_double, zeros(self.memory, (_DEPTH + 1) * self.width + 2 * n, 8))
        self.point = self.stack + (_DEPTH + 1) * self.width
        self.best = self.point + n
        for k in range(count):
            self.stack[k] = fabs(self.root[k])
        for j in range(n):
            self._substitute(self.root, j, centres[j], radii[j])
            self._substitute(self.stack, j, abs(centres[j]), radii[j])
        self.root[count + 2 * n + 1] = rounding_error(2 + 4 * sum(degree), sum(floats(self.stack, count)))
        self.size = sum(map(abs, floats(self.root, count)))

    def dive(
        self, node: bytes, bound: cython.double, cutoff: cython.double, gap: cython.double, work: cython.double
    ) -> Any:
        """Work depth first from a node. Returns the open nodes with their bounds, the least bound of what was dropped,
        the best point seen or None, and the number of nodes."""
        n, width = self.n, self.width
        box = self.stack + self.count
        memcpy(self.stack, self.root, 8 * width)
        load(box, node, 2 * n + 1)
        for j in range(n):
            centre, radius, box[j], box[n + j] = box[j], box[n + j], 0, 1
            if radius != 1:
                self._restrict(self.stack, j, centre, radius)
        box[2 * n + 2] = bound
        self.cutoff, self.gap, self.best_value = cutoff, gap, INFINITY
        floor: cython.double = INFINITY
        depth: cython.int = 1
        taken: cython.int = 0
        work += self.work
        while 0 < depth < _DEPTH and self.work < work:
            taken += 1
            entry = self.stack + (depth - 1) * width
            if entry[width - 1] >= self.cutoff or self._bound(entry) >= self.cutoff:
                self.chosen = -1
            elif self._fix_or_choose(entry):
                continue
            if self.chosen < 0:
                floor = least(floor, entry[width - 1])
                depth -= 1
                continue
            memcpy(entry + width, entry, 8 * width)
            radius = 0 if self.at_ends else 0.5
            centre = 1 - radius if entry[1 + self.chosen] > 0 else radius - 1
            self._restrict(entry, self.chosen, centre, radius)
            self._restrict(entry + width, self.chosen, -centre, radius)
            depth += 1
        left = []
        for i in range(depth):
            box = self.stack + i * width + self.count
            # The next dive has another p, and the way there leads through f.
            box[2 * n] = up(box[2 * n] + 2 * box[2 * n + 1])
            left.append((box[2 * n + 2], packed(box, 8 * (2 * n + 1))))
        return left, floor, floats(self.best, n) if self.best_value < INFINITY else None, taken

    @cython.cfunc
    @cython.exceptval(check=False)
    def _substitute(self, c: cython.p_double, j: cython.int, a: cython.double, b: cython.double) -> cython.void:
        """Put a + b s for variable j, by Horner's scheme. A term meets at most four roundings for each degree."""
        member = self.member
        last: cython.int = self.start[j + 1] - 1
        self.work += last - self.start[j]
        while last > self.start[j]:
            first: cython.int = last - self.power[last]
            for i in range(first, last):
                for k in range(last - 1, i - 1, -1):
                    c[member[k]] += a * c[member[k + 1]]
            factor: cython.double = 1
            for k in range(first + 1, last + 1):
                factor *= b
                c[member[k]] *= factor
            last = first - 1

    @cython.cfunc
    @cython.exceptval(check=False)
    def _restrict(self, entry: cython.p_double, j: cython.int, a: cython.double, b: cython.double) -> cython.void:
        """As |a| + b is at most 1, the coefficients' sizes don't grow in sum."""
        n, box = self.n, entry + self.count
        self._substitute(entry, j, a, b)
        box[j] += a * box[n + j]
        box[n + j] *= b
        box[2 * n + 1] = up(box[2 * n + 1] + rounding_error(4 * self.degree[j], self.size))

    @cython.cfunc
    @cython.exceptval(check=False)
    def _bound(self, c: cython.p_double) -> cython.double:
        """Raise the entry's bound, and keep the point at which its linear and square terms are least, if it is good."""
        n, box = self.n, c + self.count
        low: cython.double = 0
        high: cython.double = 0
        self.work += self.count + 20
        for k in range(n + 1, self.count):
            low -= fabs(c[k]) if not self.is_even[k] else most(-c[k], 0)
            high += fabs(c[k])
        near: cython.double = c[0]
        for j in range(n):
            if self.is_free[j]:
                slope, bend = c[1 + j], most(c[self.square[j]], 0) if self.square[j] else 0
                s: cython.double = -slope / (2 * bend) if fabs(slope) < 2 * bend else -1 if slope > 0 else 1
                near += slope * s / 2 if fabs(slope) < 2 * bend else bend - fabs(slope)
                high -= bend
                self.point[j] = box[j] + s * box[n + j]
        by_rows = cython.declare(cython.double, 0)
        if self.lp.m and not self._bound_by_rows(c, cython.address(by_rows)):
            high = INFINITY
        if (value := near + by_rows + high) < least(self.best_value, self.cutoff):
            self.best_value, self.cutoff = value, value - self.gap * most(1, fabs(value)) / 2
            memcpy(self.best, self.point, 8 * n)
        error = up(up(box[2 * n] + box[2 * n + 1]) + rounding_error(self.count + 8, self.size))
        box[2 * n + 2] = most(
            box[2 * n + 2], INFINITY if by_rows == INFINITY else down(down(near + low - error) + by_rows)
        )
        return box[2 * n + 2]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _bound_by_rows(self, c: cython.p_double, bound: cython.p_double) -> cython.bint:
        """Bound the linear terms of the variables that are in rows. Whether there is a feasible point to go with it."""
        n, lp, box = self.n, self.lp, c + self.count
        shift: cython.double = 0
        size: cython.double = 0
        for j in range(n):
            lp.lower[j], lp.upper[j] = box[j] - box[n + j], box[j] + box[n + j]
            lp.cost[j] = 0 if self.is_free[j] or box[n + j] == 0 else c[1 + j] / box[n + j]
            shift += lp.cost[j] * box[j]
            size += fabs(lp.cost[j])
        pivots = lp.pivots
        lp.price()
        outcome = lp.solve(10 * (n + lp.m))
        self.work += (lp.pivots - pivots + 4) * (n + 4) * (lp.m + 4)
        if outcome == Outcome.INFEASIBLE and lp.proves_empty():
            bound[0] = INFINITY
            return False
        bound[0] = down(lp.safe_bound(lp.cost, lp.slope) - up(shift + rounding_error(n + 1, size)))
        if lp.leak != 0:
            bound[0] = -INFINITY
        for j in range(n):
            if not self.is_free[j]:
                self.point[j] = lp.value[j]
        return outcome == Outcome.OPTIMAL and lp.leak == 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def _fix_or_choose(self, c: cython.p_double) -> cython.bint:
        """Whether a variable was fixed. If not, ``chosen`` is the one to branch on, or -1.

        A slope or a curvature that has the wrong sign by e at most loses no more than 2 e over the range.
        """
        n, box = self.n, c + self.count
        fixed: cython.bint = False
        largest: cython.double = 0
        loss: cython.double = 0
        self.chosen = -1
        for j in range(n):
            if box[n + j] == 0:
                continue
            slope: cython.double = 0
            bend: cython.double = 0
            length = self.start[j + 1] - self.start[j]
            self.work += length
            # The first chain is that of the variable's own powers.
            for k in range(self.start[j] + 2, self.start[j + 1]):
                part = self.power[k] * fabs(c[self.member[k]])
                slope += part
                bend += (self.power[k] - 1) * part
            if self.is_free[j] and fabs(c[1 + j]) >= slope:
                box[2 * n] = up(box[2 * n] + 2 * rounding_error(length + 2, slope))
                self._restrict(c, j, -1 if c[1 + j] > 0 else 1, 0)
                fixed = True
                continue
            # The square's own share of ``bend`` counts for concavity, and not against it.
            is_concave: cython.bint = self.is_free[j] and bend <= (-4 * c[self.square[j]] if self.square[j] else 0)
            score = (slope + fabs(c[1 + j]) * self.is_free[j]) * (2 if is_concave else 1)
            if score > largest and box[n + j] > _NARROWEST:
                largest, self.chosen, self.at_ends = score, j, is_concave
                loss = 2 * rounding_error(length + 2, bend)
        box[2 * n] = up(box[2 * n] + loss)
        return fixed
