"""Branch and bound on linear relaxations, for an objective that is linear in the values of simple terms.

Every argument and result of a term is a column of the linear program. A term is one of

    CONCAVE   weight * φ(a), concave: its secant goes straight into the cost
    UNARY     w = φ(a): rows from tangents where φ is convex, and from the secant where it is concave
    PRODUCT   w = a * b: McCormick's rows
    RATIO     the same rows, where a stands for w / b

The objective may also have a convex quadratic form, the *bowl*, which gives way to its best tangent plane.

A node is a range for each column, and a basis. The rows and the cost are rebuilt from the ranges in interval
arithmetic, and the bound is the simplex's safe one. Ranges shrink by the reduced costs, by the linear rows, and by
minimising each argument under the relaxation and the cutoff.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.activeset import ActiveSet
from cython.cimports.facewalk.kernels.code import Code
from cython.cimports.facewalk.kernels.dense import add_multiple, inner
from cython.cimports.facewalk.kernels.forms import Forms
from cython.cimports.facewalk.kernels.interval import (
    down,
    interval,
    intervals,
    iv,
    iv_add,
    iv_div,
    iv_has_zero,
    iv_is_finite,
    iv_mag,
    iv_meet,
    iv_mid,
    iv_mul,
    iv_point,
    iv_scale,
    iv_square,
    iv_sub,
    least,
    most,
    up,
)
from cython.cimports.facewalk.kernels.memory import doubles, floats, integers, load, packed, zeros
from cython.cimports.facewalk.kernels.simplex import Outcome, Place, Simplex
from cython.cimports.libc.math import INFINITY, ceil, fabs, floor
from cython.cimports.libc.string import memcpy, memset

CONCAVE, UNARY, PRODUCT, RATIO = range(4)
_CONCAVE = cython.declare(cython.int, CONCAVE)
_UNARY = cython.declare(cython.int, UNARY)
_RATIO = cython.declare(cython.int, RATIO)
_DEPTH = cython.declare(cython.int, 128)

# ``slot`` is φ in the code. The rows from ``row`` on are ``under`` estimates of w from below, then ``over`` from above.
Term = cython.struct(
    kind=cython.int,
    slot=cython.int,
    a=cython.int,
    b=cython.int,
    w=cython.int,
    row=cython.int,
    under=cython.int,
    over=cython.int,
)
Terms = cython.typedef(cython.pointer[Term])


@cython.final
@cython.cclass
class Relaxation:
    """The simplex has its fixed rows first, then those of the terms, and last one for the cutoff if ``probing``."""

    memory: list[Any]
    lp: Simplex
    code: Code
    links: Forms
    terms: Terms
    count: cython.int
    columns: cython.int
    variables: cython.int
    arguments: cython.p_int
    argument_count: cython.int
    probing: cython.int
    grid: cython.double
    weight: intervals
    stack: intervals
    before: intervals
    bases: cython.p_char
    bounds: cython.p_double
    base_cost: cython.p_double
    bulk: cython.p_double
    width: cython.p_double
    trial: cython.p_double
    best: cython.p_double
    anchor: cython.p_double
    focus: cython.p_double
    secant: cython.p_double
    intercept: cython.p_double
    pull: cython.p_double
    constant: cython.double
    bound: cython.double
    cutoff: cython.double
    gap: cython.double
    floor: cython.double
    best_value: cython.double
    has_rows: cython.bint
    bowl: cython.p_double
    descent: ActiveSet

    def __init__(
        self, lp: Simplex, code: Code, links: Forms, terms: Any, weights: Any, cost: Any, box: Any, options: Any
    ):
        """``links`` are equations among the columns. ``options`` are the number of the problem's own variables; a
        grid on which some optimum lies, or 0; the columns to branch on; the depth down to which they are probed; and
        the Hessian of the bowl, or None."""
        self.memory = []
        self.lp, self.code, self.links, self.count, self.columns = lp, code, links, len(terms), len(cost)
        self.variables, self.grid, arguments, self.probing, bowl = options
        self.descent = None if bowl is None else ActiveSet(lp)
        self.bowl = cython.NULL if bowl is None else doubles(self.memory, bowl, lp.n * lp.n)
        if bowl is not None:
            self.descent.set_objective(bowl, [0.0] * lp.n)
        self.arguments, self.argument_count = integers(self.memory, arguments), len(arguments)
        self.terms = cython.cast(Terms, integers(self.memory, [field for term in terms for field in term]))
        self.weight = cython.cast(intervals, doubles(self.memory, weights, 2 * self.count))
        self.base_cost = doubles(self.memory, cost, self.columns)
        size = lp.n + lp.m
        self.before = cython.cast(intervals, zeros(self.memory, (_DEPTH + 2) * self.columns, cython.sizeof(interval)))
        self.stack = self.before + self.columns
        self.bases = cython.cast(cython.p_char, zeros(self.memory, _DEPTH + 1, size))
        self.bounds = cython.cast(cython.p_double, zeros(self.memory, _DEPTH + 1 + 6 * size + 3 * self.count, 8))
        self.bulk = self.bounds + _DEPTH + 1
        self.width, self.trial, self.best = self.bulk + size, self.bulk + 2 * size, self.bulk + 3 * size
        self.anchor, self.focus, self.secant = self.bulk + 4 * size, self.bulk + 5 * size, self.bulk + 6 * size
        self.intercept, self.pull = self.secant + self.count, self.secant + 2 * self.count
        self.has_rows = any(term[0] != CONCAVE for term in terms)
        load(cython.cast(cython.p_double, self.stack), box, 2 * self.columns)
        for k in range(self.columns):
            self.width[k] = self.stack[k].hi - self.stack[k].lo
            self.bulk[k] = iv_mag(self.stack[k]) if k < lp.n else 0
            for j in range(lp.n if k >= lp.n else 0):
                self.bulk[k] += 1.01 * fabs(lp.matrix[(k - lp.n) * lp.n + j]) * self.bulk[j]

    def set_anchor(self, x: Any) -> None:
        """The best point so far. Tangents there make the relaxation exact where it is the relaxation's optimum."""
        load(self.anchor, self.columns_at(x), self.columns)

    def columns_at(self, x: Any) -> list[float]:
        load(self.trial, x, self.variables)
        self._complete(self.trial)
        return [self._column(self.trial, k) for k in range(self.columns)]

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
            self._relax(box)
            if self.bowl != cython.NULL:
                self._add_tangent_plane()
            outcome = lp.solve(50 + 10 * (lp.n + lp.m))
            if outcome == Outcome.INFEASIBLE and lp.proves_empty():
                return False
            proved = down(lp.safe_bound(lp.cost, lp.slope) + self.constant)
            proved = proved if lp.leak == 0 else -INFINITY
            if self.bowl == cython.NULL:
                memcpy(self.focus, lp.value, self.columns * 8)
            if outcome == Outcome.OPTIMAL and proved < self.cutoff:
                self._try_point()
            if self._too_high(proved):
                return False
            self._weigh_terms()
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
            if term.kind == _CONCAVE:
                continue
            if term.kind == _UNARY:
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
    def _relax(self, box: intervals) -> cython.void:
        """Write the bounds, the cost and the terms' rows for these ranges."""
        lp = self.lp
        for k in range(self.columns):
            lp.lower[k], lp.upper[k], lp.cost[k] = box[k].lo, box[k].hi, self.base_cost[k]
        self.constant = 0
        for t in range(self.count):
            term = self.terms[t]
            if term.kind == _CONCAVE:
                self.secant[t], self.intercept[t] = self._secant(term.slot, self.weight[t], box[term.a])
                total = lp.cost[term.a] + self.secant[t]
                # Adding to the cost rounds it, and the base cost was rounded before.
                error = 5e-16 * (fabs(lp.cost[term.a]) + fabs(total)) * iv_mag(box[term.a])
                lp.cost[term.a], self.constant = total, down(down(self.constant + self.intercept[t]) - error)
            else:
                for r in range(term.under + term.over):
                    side = 1.0 if r < term.under else -1.0
                    number, total_rows = (r, term.under) if r < term.under else (r - term.under, term.over)
                    if term.kind == _UNARY:
                        self._estimate_unary(term, term.row + r, side, number, total_rows, box[term.a])
                    else:
                        self._estimate_product(term, term.row + r, side, number, box)
        if self.has_rows:
            lp.refresh()

    @cython.cfunc
    def _add_tangent_plane(self) -> cython.void:
        """Minimise the relaxation with the bowl in it, and put the bowl's tangent plane there into the cost."""
        lp, linear, kept = self.lp, self.descent.linear, self.trial
        memcpy(kept, lp.cost, self.columns * 8)
        memset(linear, 0, lp.n * 8)
        for k in range(self.columns):
            self._add_column(linear, k, kept[k])
        self.descent.descend(50 + 10 * (lp.n + lp.m))
        memcpy(lp.cost, kept, self.columns * 8)
        for k in range(self.columns):
            self.focus[k] = least(most(lp.value[k], lp.lower[k]), lp.upper[k])
        for j in range(self.variables):
            slope = inner(self.bowl + j * lp.n, self.focus, self.variables)
            error = 5e-16 * (fabs(lp.cost[j]) + 2 * fabs(slope)) * self.bulk[j]
            lp.cost[j] += slope
            self.constant = down(down(self.constant - 0.5 * slope * self.focus[j]) - error)

    @cython.cfunc
    def _secant(self, slot: cython.int, weight: interval, u: interval) -> tuple[cython.double, cython.double]:
        """A line below weight * φ at both ends of u."""
        first = iv_mul(weight, self.code.unary(slot, iv_point(u.lo)))
        if u.lo == u.hi:
            return 0, first.lo
        last = iv_mul(weight, self.code.unary(slot, iv_point(u.hi)))
        slope = (last.lo - first.lo) / (u.hi - u.lo)
        if not fabs(slope) < 1e200 or u.hi - u.lo < 1e-12 * iv_mag(u):
            slope = 0
        first, last = iv_sub(first, iv_scale(iv_point(u.lo), slope)), iv_sub(last, iv_scale(iv_point(u.hi), slope))
        return slope, least(first.lo, last.lo)

    @cython.cfunc
    def _estimate_unary(
        self, term: Term, row: cython.int, side: cython.double, number: cython.int, total: cython.int, u: interval
    ) -> cython.void:
        """A row side * w >= a line. Where φ bends the wrong way, a tangent is lowered by the most that can cost."""
        code = self.code
        bend = iv_scale(code.curvature(term.slot, u, code.unary(term.slot, u)), side)
        if bend.hi <= 0 or total == 1:
            slope, level = self._secant(term.slot, iv_point(side), u)
            if bend.hi > 0:
                level = iv_sub(iv_point(level), iv_scale(iv_square(iv(0, up(u.hi - u.lo))), bend.hi / 7.99)).lo
            self._write_row(row, term, side, -slope, 0, level if number == 0 else -INFINITY)
            return
        at = u.lo + (u.hi - u.lo) * (0.1 if number == 0 else 0.9)
        if bend.hi == INFINITY and bend.lo == 0:
            at = u.lo + (u.hi - u.lo) * (1e-9 if number == 0 else 1 - 1e-9)
        if number >= 2:
            at = self.anchor[term.a] if number == 2 else self.focus[term.a]
            at = at if u.lo <= at <= u.hi else u.lo + (u.hi - u.lo) * (0.37 if number == 2 else 0.63)
        point = iv_point(least(most(at, u.lo), u.hi))
        height = code.unary(term.slot, point)
        tangent = iv_scale(code.slope(term.slot, point, height), side)
        if not (iv_is_finite(tangent) and iv_is_finite(height)):
            self._write_row(row, term, side, 0, 0, -INFINITY)
            return
        slope, away = iv_mid(tangent), iv_sub(u, point)
        rest = iv_sub(iv_scale(height, side), iv_scale(point, slope))
        rest = iv_add(rest, iv_mul(iv_sub(tangent, iv_point(slope)), away))
        rest = iv_add(rest, iv_mul(iv(least(bend.lo, 0), 0), iv_scale(iv_square(away), 0.5)))
        self._write_row(row, term, side, -slope, 0, rest.lo)

    @cython.cfunc
    def _estimate_product(
        self, term: Term, row: cython.int, side: cython.double, number: cython.int, box: intervals
    ) -> cython.void:
        """side * (a - p) * (b - q) >= 0 at a corner (p, q)."""
        p = box[term.a].hi if number else box[term.a].lo
        q = box[term.b].hi if (number == 1) == (side > 0) else box[term.b].lo
        self._write_row(row, term, side, -side * q, -side * p, iv_scale(iv_point(p), -side * q).lo)

    @cython.cfunc
    def _write_row(
        self,
        row: cython.int,
        term: Term,
        on_w: cython.double,
        on_a: cython.double,
        on_b: cython.double,
        level: cython.double,
    ) -> cython.void:
        lp = self.lp
        entries = lp.matrix + row * lp.n
        memset(entries, 0, lp.n * 8)
        error = self._add_column(entries, term.w, on_w) + self._add_column(entries, term.a, on_a)
        error += self._add_column(entries, term.b, on_b)
        lp.lower[lp.n + row] = down(level - 2e-15 * error - 1e-200)

    @cython.cfunc
    def _add_column(self, entries: cython.p_double, k: cython.int, factor: cython.double) -> cython.double:
        """Add a multiple of a column written in the variables, and return the size of what was added."""
        lp = self.lp
        if k < lp.n:
            entries[k] += factor
        elif factor != 0:
            add_multiple(entries, factor, lp.matrix + (k - lp.n) * lp.n, lp.n)
        return fabs(factor) * self.bulk[k]

    @cython.cfunc
    def _column(self, point: cython.p_double, k: cython.int) -> cython.double:
        lp = self.lp
        if k >= lp.n:
            point[k] = inner(lp.matrix + (k - lp.n) * lp.n, point, lp.n)
        return point[k]

    @cython.cfunc
    def _complete(self, point: cython.p_double) -> cython.double:
        """Fill in the true value of every term at the point's variables, and return f there."""
        total: cython.double = 0
        point[self.variables] = 1
        for j in range(self.variables if self.bowl != cython.NULL else 0):
            total += 0.5 * point[j] * inner(self.bowl + j * self.lp.n, point, self.variables)
        for t in range(self.count):
            term = self.terms[t]
            if term.kind == _RATIO:
                point[term.a] = self._column(point, term.w) / self._column(point, term.b)
            elif term.kind in (_CONCAVE, _UNARY):
                value = self.code.unary(term.slot, iv_point(self._column(point, term.a)))
                if term.kind == _CONCAVE:
                    total += iv_mul(value, self.weight[t]).hi
                else:
                    point[term.w] = value.hi
            else:
                point[term.w] = self._column(point, term.a) * self._column(point, term.b)
        for k in range(self.columns):
            if self.base_cost[k] != 0:
                total += self.base_cost[k] * self._column(point, k)
        return total

    @cython.cfunc
    def _try_point(self) -> cython.void:
        lp = self.lp
        for j in range(self.variables):
            self.trial[j] = least(most(lp.value[j], lp.lower[j]), lp.upper[j])
        value = self._complete(self.trial)
        if value - 0.9 * self.gap * most(1, fabs(value)) < self.cutoff and value < self.best_value:
            self.best_value = value
            memcpy(self.best, self.trial, self.variables * 8)

    @cython.cfunc
    def _weigh_terms(self) -> cython.void:
        """How much of the bound is lost to each term's error at the relaxation's optimum."""
        lp, at = self.lp, self.focus
        for t in range(self.count):
            term = self.terms[t]
            u = least(most(at[term.a], lp.lower[term.a]), lp.upper[term.a])
            if term.kind == _CONCAVE:
                self.pull[t] = 0
                if lp.lower[term.a] < u < lp.upper[term.a]:
                    self.pull[t] = self._hump(t, u)
                continue
            true = self.code.unary(term.slot, iv_point(u)).hi if term.kind == _UNARY else u * at[term.b]
            price = 1e-9 + fabs(lp.reduced[term.a if term.kind == _RATIO else term.w]) * (term.kind != _RATIO)
            for r in range(term.row, term.row + term.under + term.over):
                price += fabs(lp.reduced[lp.n + r])
            error = true - at[term.w]
            self.pull[t] = price * most(error if term.under else 0, -error if term.over else 0)

    @cython.cfunc
    def _hump(self, t: cython.int, u: cython.double) -> cython.double:
        """A lower bound of how far a concave term is above its secant."""
        value = iv_mul(self.weight[t], self.code.unary(self.terms[t].slot, iv_point(u)))
        return iv_sub(value, iv_add(iv_scale(iv_point(u), self.secant[t]), iv_point(self.intercept[t]))).lo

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
            if self.terms[t].kind != _CONCAVE or reduced[k] == 0 or box[k].lo >= box[k].hi:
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
        return down(rise.lo + self._hump(t, u))

    @cython.cfunc
    def _probe(self, box: intervals) -> cython.bint:
        """Minimise and maximise each argument over the part of the relaxation that is below the cutoff."""
        lp, n = self.lp, self.lp.n
        last = n + lp.m - 1
        entries, seen = lp.matrix + (lp.m - 1) * n, self.trial
        error: cython.double = 0
        memset(entries, 0, n * 8)
        for k in range(self.columns):
            error += self._add_column(entries, k, lp.cost[k])
            seen[k] = (lp.value[k] <= box[k].lo) + 2 * (lp.value[k] >= box[k].hi)
            lp.lower[k], lp.upper[k], lp.cost[k] = box[k].lo, box[k].hi, 0
        lp.upper[last] = up(up(self.cutoff - self.constant) + 3e-16 * (self.columns + 4) * error + 1e-200)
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
        margin = (0.02 if kind == _CONCAVE else 0.2) * (high - low)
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
