"""Branch and bound on the linear relaxations of ``estimates``.

A node is a range for each column, and a basis. Its bound is the simplex's safe one. Ranges shrink by the reduced costs,
by the linear rows, and by minimising each argument under the relaxation and the cutoff.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.code import Code
from cython.cimports.facewalk.kernels.intervals.forms import Forms
from cython.cimports.facewalk.kernels.intervals.interval import (
    down,
    interval,
    intervals,
    iv,
    iv_div,
    iv_has_zero,
    iv_mag,
    iv_meet,
    iv_mul,
    iv_point,
    iv_scale,
    iv_sub,
    least,
    most,
    up,
)
from cython.cimports.facewalk.kernels.intervals.rounding import rounding_error
from cython.cimports.facewalk.kernels.memory import floats, integers, load, packed, zeros
from cython.cimports.facewalk.kernels.relaxations.estimates import Estimates, Kind
from cython.cimports.facewalk.kernels.relaxations.simplex import Outcome, Place, Simplex
from cython.cimports.libc.math import INFINITY, ceil, fabs, floor
from cython.cimports.libc.string import memcpy, memset

_DEPTH = cython.declare(cython.int, 128)


@cython.final
@cython.cclass
class Relaxation(Estimates):
    """If ``probing``, the last row of the simplex is for the cutoff."""

    links: Forms
    arguments: cython.p_int
    argument_count: cython.int
    probing: cython.int
    grid: cython.double
    stack: intervals
    before: intervals
    bases: cython.p_char
    bounds: cython.p_double
    width: cython.p_double
    best: cython.p_double
    bound: cython.double
    cutoff: cython.double
    gap: cython.double
    floor: cython.double
    best_value: cython.double

    def __init__(
        self, lp: Simplex, code: Code, links: Forms, terms: Any, weights: Any, cost: Any, box: Any, options: Any
    ):
        """``links`` are equations among the columns. ``options`` are the number of the problem's own variables; a
        grid on which some optimum lies, or 0; the columns to branch on; the depth down to which they are probed; and
        the Hessian of the convex part, or None."""
        variables, self.grid, arguments, self.probing, convex_part = options
        Estimates.__init__(self, lp, code, terms, weights, cost, box, variables, convex_part)
        self.links, self.arguments, self.argument_count = links, integers(self.memory, arguments), len(arguments)
        size = lp.n + lp.m
        self.before = cython.cast(intervals, zeros(self.memory, (_DEPTH + 2) * self.columns, cython.sizeof(interval)))
        self.stack = self.before + self.columns
        self.bases = cython.cast(cython.p_char, zeros(self.memory, _DEPTH + 1, size))
        self.bounds = cython.cast(cython.p_double, zeros(self.memory, _DEPTH + 1 + 2 * size, 8))
        self.width, self.best = self.bounds + _DEPTH + 1, self.bounds + _DEPTH + 1 + size
        load(cython.cast(cython.p_double, self.stack), box, 2 * self.columns)
        for k in range(self.columns):
            self.width[k] = self.stack[k].hi - self.stack[k].lo

    def dive(
        self, node: Any, bound: cython.double, cutoff: cython.double, gap: cython.double, steps: cython.int
    ) -> Any:
        """Work depth first from a node, which is (ranges, basis, depth). Returns as ``FaceBoxes.dive`` does."""
        lp, columns = self.lp, self.columns
        size = lp.n + lp.m
        load(cython.cast(cython.p_double, self.stack), node[0], 2 * columns)
        basis: bytes = node[1] or lp.places()
        level: cython.int = node[2]
        if len(basis) != size:
            raise ValueError("expected a place for each column")
        memcpy(self.bases, cython.cast(cython.p_char, basis), size)
        self.bounds[0], self.cutoff, self.gap, self.floor, self.best_value = bound, cutoff, gap, INFINITY, INFINITY
        stuck: list[Any] = []
        depth: cython.int = 1
        taken: cython.int = 0
        while 0 < depth < _DEPTH and taken < steps and self.best_value == INFINITY:
            taken += 1
            depth -= 1
            box = self.stack + depth * columns
            self.bound = self.bounds[depth]
            if not self._examine(box, self.bases + depth * size, level + taken <= self.probing):
                continue
            if not self._split(box, box + columns):
                # The ranges may have shrunk to points since the relaxation was solved.
                if self._examine(box, self.bases + depth * size, False):
                    stuck.append((self.bound, self._node(depth, level)))
                continue
            for k in range(depth, depth + 2):
                self.bounds[k] = self.bound
                memcpy(self.bases + k * size, lp.place, size)
            depth += 2
        unfinished = [(self.bounds[k], self._node(k, level + taken)) for k in range(depth)]
        point = floats(self.best, self.variables) if self.best_value < INFINITY else None
        return unfinished, stuck, self.floor, point, taken

    @cython.cfunc
    def _node(self, depth: cython.int, level: cython.int) -> Any:
        size = self.lp.n + self.lp.m
        ranges = packed(self.stack + depth * self.columns, self.columns * cython.sizeof(interval))
        return ranges, packed(self.bases + depth * size, size), level

    @cython.cfunc
    def _examine(self, box: intervals, basis: cython.p_char, probe: cython.bint) -> cython.bint:
        """Solve the relaxation, again for as long as ranges shrink well. False if the node can go."""
        lp = self.lp
        if self.has_rows:
            memcpy(lp.place, basis, lp.n + lp.m)
        elif self.bound < self.cutoff:
            lp.adopt(basis)
        for attempt in range(12):
            if self._too_high(self.bound) or not self._propagate(box):
                return False
            self.relax(box)
            if self.convex_part != cython.NULL:
                self.add_tangent_plane()
            outcome = lp.solve(50 + 10 * (lp.n + lp.m))
            if outcome == Outcome.INFEASIBLE and lp.proves_empty():
                return False
            proved = down(lp.safe_bound(lp.cost, lp.slope) + self.constant)
            proved = proved if lp.leak == 0 else -INFINITY
            if self.convex_part == cython.NULL:
                memcpy(self.focus, lp.value, self.columns * 8)
            if outcome == Outcome.OPTIMAL and proved < self.cutoff:
                self._try_point()
            if self._too_high(proved):
                return False
            self.weigh_terms()
            if self.cutoff == INFINITY or proved == -INFINITY:
                break
            memcpy(self.before, box, self.columns * cython.sizeof(interval))
            self.floor = least(self.floor, self.cutoff)
            self._cut_by_reduced_costs(box, up(self.cutoff - proved))
            if probe and not self._probe(box):
                return False
            if self._shrinkage(box) < (0.1 if probe else 0.3) or attempt == 11:
                break
        return self._propagate(box)

    @cython.cfunc
    def _too_high(self, bound: cython.double) -> cython.bint:
        self.bound = most(self.bound, bound)
        if self.bound >= self.cutoff:
            self.floor = least(self.floor, self.bound)
        return self.bound >= self.cutoff

    @cython.cfunc
    def _shrinkage(self, box: intervals) -> cython.double:
        """The largest share that has been cut from an argument whose term is not yet exact."""
        share: cython.double = 0
        for t in range(self.count):
            if self.pull[t] > 0.05 * (self.cutoff - self.bound):
                for k in (self.terms[t].a, self.terms[t].b):
                    if self.before[k].lo < self.before[k].hi:
                        share = most(share, 1 - (box[k].hi - box[k].lo) / (self.before[k].hi - self.before[k].lo))
        return share

    @cython.cfunc
    def _propagate(self, box: intervals) -> cython.bint:
        for k in range(self.columns):
            if box[k].lo > box[k].hi:
                return False
        if not self.links.contract(box):
            return False
        for t in range(self.count if self.has_rows else 0):
            term = self.terms[t]
            if term.kind == Kind.CONCAVE_TERM:
                continue
            if term.kind == Kind.UNARY_TERM:
                if not _narrow(box + term.w, self.code.unary(term.slot, box[term.a])):
                    return False
                if not _narrow(box + term.a, self.code.preimage(term.slot, box[term.a], box[term.w])):
                    return False
            elif not _narrow_product(box + term.a, box + term.b, box + term.w):
                return False
        for k in range(self.variables if self.grid else 0):
            box[k] = iv(ceil(box[k].lo / self.grid) * self.grid, floor(box[k].hi / self.grid) * self.grid)
            if box[k].lo > box[k].hi:
                return False
        return True

    @cython.cfunc
    def _try_point(self) -> cython.void:
        lp = self.lp
        for j in range(self.variables):
            self.trial[j] = least(most(lp.value[j], lp.lower[j]), lp.upper[j])
        value = self.complete(self.trial)
        if value - 0.9 * self.gap * most(1, fabs(value)) < self.cutoff and value < self.best_value:
            self.best_value = value
            memcpy(self.best, self.trial, self.variables * 8)

    @cython.cfunc
    def _cut_by_reduced_costs(self, box: intervals, room: cython.double) -> cython.void:
        """A column can't go further from its cheap end than ``room`` pays for. A concave term's hump adds to the
        price, and since the price is then concave, all between two points that cost too much does."""
        reduced = self.lp.reduced
        for k in range(self.columns):
            if fabs(reduced[k]) * (box[k].hi - box[k].lo) > room:
                reach = up(room / fabs(reduced[k]))
                box[k] = iv_meet(
                    box[k],
                    iv(box[k].lo, up(box[k].lo + reach)) if reduced[k] > 0 else iv(down(box[k].hi - reach), box[k].hi),
                )
        for t in range(self.count):
            k = self.terms[t].a
            if self.terms[t].kind != Kind.CONCAVE_TERM or reduced[k] == 0 or box[k].lo >= box[k].hi:
                continue
            near, far = (self.before[k].lo, box[k].hi) if reduced[k] > 0 else (self.before[k].hi, box[k].lo)
            if self._price(t, near, far) < room:
                continue
            inside = near
            for _ in range(5):
                middle = inside + (far - inside) * 0.3
                if self._price(t, near, middle) >= room:
                    far = middle
                else:
                    inside = middle
            box[k] = iv_meet(box[k], iv(near, far) if reduced[k] > 0 else iv(far, near))

    @cython.cfunc
    def _price(self, t: cython.int, near: cython.double, u: cython.double) -> cython.double:
        rise = iv_scale(iv_sub(iv_point(u), iv_point(near)), self.lp.reduced[self.terms[t].a])
        return down(rise.lo + self.hump(t, u))

    @cython.cfunc
    def _probe(self, box: intervals) -> cython.bint:
        """Minimise and maximise each argument over the part of the relaxation that is below the cutoff."""
        lp, n = self.lp, self.lp.n
        last = n + lp.m - 1
        entries, seen = lp.matrix + (lp.m - 1) * n, self.trial
        error: cython.double = 0
        memset(entries, 0, n * 8)
        for k in range(self.columns):
            error += self.add_column(entries, k, lp.cost[k])
            seen[k] = (lp.value[k] <= box[k].lo) + 2 * (lp.value[k] >= box[k].hi)
            lp.lower[k], lp.upper[k], lp.cost[k] = box[k].lo, box[k].hi, 0
        # A cost and an entry have each met two roundings as data, and then come a product and the sum.
        lp.upper[last] = up(up(self.cutoff - self.constant) + rounding_error(self.columns + 5, error))
        lp.refresh()
        basis = packed(lp.place, last + 1)
        alive: cython.bint = True
        for turn in range(2 * self.argument_count):
            k, upwards = self.arguments[turn % self.argument_count], turn // self.argument_count
            if cython.cast(cython.int, seen[k]) >> upwards & 1 or box[k].hi - box[k].lo < 1e-9 * self.width[k]:
                continue
            lp.cost[k] = -1 if upwards else 1
            outcome = lp.solve(50 + 4 * last)
            alive = not (outcome == Outcome.INFEASIBLE and lp.proves_empty())
            end = lp.safe_bound(lp.cost, lp.slope)
            lp.cost[k] = 0
            if alive and lp.leak == 0:
                alive = _narrow(box + k, iv(-INFINITY, -end) if upwards else iv(end, INFINITY))
            if not alive:
                break
            for other in range(self.argument_count):
                j = self.arguments[other]
                if lp.place[j] in (Place.LOWER, Place.UPPER):
                    seen[j] = cython.cast(cython.int, seen[j]) | lp.place[j]
        lp.upper[last] = INFINITY
        lp.adopt(basis)
        return alive

    @cython.cfunc
    def _split(self, box: intervals, other: intervals) -> cython.bint:
        """Divide an argument of the term that costs the bound most, near its value in the relaxation."""
        chosen: cython.int = -1
        largest: cython.double = 0
        kind: cython.int = 0
        for t in range(self.count):
            term = self.terms[t]
            k = term.a if self._share(box, term.a) >= self._share(box, term.b) else term.b
            score = self.pull[t] + 1e-12 * self._share(box, k)
            if score > largest and box[k].hi - box[k].lo > 1e-11 * iv_mag(box[k]) + 1e-30 * self.width[k]:
                chosen, largest, kind = k, score, term.kind
        if chosen < 0:
            return False
        low, high = box[chosen].lo, box[chosen].hi
        margin = (0.02 if kind == Kind.CONCAVE_TERM else 0.2) * (high - low)
        at = least(most(0.8 * self.focus[chosen] + 0.1 * (low + high), low + margin), high - margin)
        memcpy(other, box, self.columns * cython.sizeof(interval))
        above = at
        if self.grid and chosen < self.variables:
            at = floor(at / self.grid) * self.grid
            above = at + self.grid
        if self.focus[chosen] <= at:
            other[chosen].hi, box[chosen].lo = at, above
        else:
            other[chosen].lo, box[chosen].hi = above, at
        return True

    @cython.cfunc
    def _share(self, box: intervals, k: cython.int) -> cython.double:
        return (box[k].hi - box[k].lo) / self.width[k] if self.width[k] > 0 else 0


@cython.cfunc
@cython.exceptval(check=False)
def _narrow(side: intervals, target: interval) -> cython.bint:
    side[0] = iv_meet(side[0], target)
    return side.lo <= side.hi


@cython.cfunc
@cython.exceptval(check=False)
def _narrow_product(a: intervals, b: intervals, w: intervals) -> cython.bint:
    return (
        _narrow(w, iv_mul(a[0], b[0]))
        and (iv_has_zero(b[0]) or _narrow(a, iv_div(w[0], b[0])))
        and (iv_has_zero(a[0]) or _narrow(b, iv_div(w[0], a[0])))
    )
