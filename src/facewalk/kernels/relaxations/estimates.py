"""The linear relaxation of an objective that is linear in the values of simple terms.

Every argument and result of a term is a column of the linear program. A term is one of

    CONCAVE   weight * φ(a), concave: its secant goes straight into the cost
    UNARY     w = φ(a): rows from tangents where φ is convex, and from the secant where it is concave
    PRODUCT   w = a * b: McCormick's rows
    RATIO     the same rows, where a stands for w / b

The objective may also have a convex quadratic form, the *convex part*, which gives way to its best tangent plane.
The rows and the cost are built from the columns' ranges in interval arithmetic.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.code import Code
from cython.cimports.facewalk.kernels.intervals.interval import (
    down,
    interval,
    intervals,
    iv,
    iv_add,
    iv_is_finite,
    iv_mag,
    iv_mid,
    iv_mul,
    iv_point,
    iv_scale,
    iv_square,
    iv_sub,
    least,
    most,
    mul_up,
    up,
)
from cython.cimports.facewalk.kernels.intervals.rounding import rounding_error
from cython.cimports.facewalk.kernels.memory import doubles, integers, load, zeros
from cython.cimports.facewalk.kernels.relaxations.activeset import ActiveSet
from cython.cimports.facewalk.kernels.relaxations.dense import add_multiple, inner
from cython.cimports.facewalk.kernels.relaxations.estimates import Kind, Term, Terms
from cython.cimports.facewalk.kernels.relaxations.simplex import Simplex
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memcpy, memset

CONCAVE, UNARY, PRODUCT, RATIO = Kind.CONCAVE_TERM, Kind.UNARY_TERM, Kind.PRODUCT_TERM, Kind.RATIO_TERM


class Estimates:
    """The simplex has its fixed rows first, and then those of the terms."""

    def __init__(
        self, lp: Simplex, code: Code, terms: Any, weights: Any, cost: Any, box: Any, variables: int, convex_part: Any
    ):
        self.memory: list[Any] = []
        self.lp, self.code, self.count, self.columns, self.variables = lp, code, len(terms), len(cost), variables
        self.descent: Any = None
        self.convex_part = cython.NULL if convex_part is None else doubles(self.memory, convex_part, lp.n * lp.n)
        if convex_part is not None:
            self.descent = ActiveSet(lp)
            self.descent.set_objective(convex_part, [0.0] * lp.n)
        self.terms = cython.cast(Terms, integers(self.memory, [field for term in terms for field in term]))
        self.weight = cython.cast(intervals, doubles(self.memory, weights, 2 * self.count))
        self.base_cost = doubles(self.memory, cost, self.columns)
        size = lp.n + lp.m
        self.bulk = cython.cast(cython.p_double, zeros(self.memory, 4 * size + 3 * self.count, 8))
        self.trial, self.anchor, self.focus = self.bulk + size, self.bulk + 2 * size, self.bulk + 3 * size
        self.secant = self.bulk + 4 * size
        self.intercept, self.pull = self.secant + self.count, self.secant + 2 * self.count
        self.has_rows = any(term[0] != CONCAVE for term in terms)
        ranges = cython.cast(intervals, doubles(self.memory, box, 2 * self.columns))
        for k in range(self.columns):
            self.bulk[k] = iv_mag(ranges[k]) if k < lp.n else 0
            for j in range(lp.n if k >= lp.n else 0):
                self.bulk[k] += fabs(lp.matrix[(k - lp.n) * lp.n + j]) * self.bulk[j]

    def set_anchor(self, x: Any) -> None:
        """The best point so far. Tangents there make the relaxation exact where it is the relaxation's optimum."""
        load(self.anchor, self.columns_at(x), self.columns)

    def columns_at(self, x: Any) -> list[float]:
        load(self.trial, x, self.variables)
        self.complete(self.trial)
        return [self.column(self.trial, k) for k in range(self.columns)]

    def relax(self, box: intervals) -> cython.void:
        """Write the bounds, the cost and the terms' rows for these ranges."""
        lp = self.lp
        for k in range(self.columns):
            lp.lower[k], lp.upper[k], lp.cost[k] = box[k].lo, box[k].hi, self.base_cost[k]
        self.constant = 0
        for t in range(self.count):
            term = self.terms[t]
            if term.kind == Kind.CONCAVE_TERM:
                self.secant[t], self.intercept[t] = self.secant_of(term.slot, self.weight[t], box[term.a])
                total = lp.cost[term.a] + self.secant[t]
                # Adding to the cost rounds it, and the base cost was rounded twice before.
                error = rounding_error(3, (fabs(lp.cost[term.a]) + fabs(total)) * iv_mag(box[term.a]))
                lp.cost[term.a], self.constant = total, down(down(self.constant + self.intercept[t]) - error)
            else:
                for r in range(term.under + term.over):
                    side = 1.0 if r < term.under else -1.0
                    number, total_rows = (r, term.under) if r < term.under else (r - term.under, term.over)
                    if term.kind == Kind.UNARY_TERM:
                        self.estimate_unary(term, term.row + r, side, number, total_rows, box[term.a])
                    else:
                        self.estimate_product(term, term.row + r, side, number, box)
        if self.has_rows:
            lp.refresh()

    def add_tangent_plane(self) -> cython.void:
        """Minimise the relaxation with the convex part in it, and put that part's tangent plane into the cost."""
        lp, linear, kept = self.lp, self.descent.linear, self.trial
        memcpy(kept, lp.cost, self.columns * 8)
        memset(linear, 0, lp.n * 8)
        for k in range(self.columns):
            self.add_column(linear, k, kept[k])
        self.descent.descend(50 + 10 * (lp.n + lp.m))
        memcpy(lp.cost, kept, self.columns * 8)
        for k in range(self.columns):
            self.focus[k] = least(most(lp.value[k], lp.lower[k]), lp.upper[k])
        for j in range(self.variables):
            slope = inner(self.convex_part + j * lp.n, self.focus, self.variables)
            # As in ``relax``. The error in the slope itself is in the allowance that comes with the convex part.
            error = rounding_error(3, (fabs(lp.cost[j]) + 2 * fabs(slope)) * self.bulk[j])
            lp.cost[j] += slope
            self.constant = down(down(self.constant - 0.5 * slope * self.focus[j]) - error)

    def secant_of(self, slot: cython.int, weight: interval, u: interval) -> tuple[cython.double, cython.double]:
        """A line below weight * φ at both ends of u."""
        first = iv_mul(weight, self.code.unary(slot, iv_point(u.lo)))
        if u.lo == u.hi:
            return 0, first.lo
        last = iv_mul(weight, self.code.unary(slot, iv_point(u.hi)))
        if not (iv_is_finite(first) and iv_is_finite(last)):
            # The enclosure at a pole has the sign of one side, which may be the other one.
            return 0, -INFINITY
        slope = (last.lo - first.lo) / (u.hi - u.lo)
        if not fabs(slope) < 1e200 or u.hi - u.lo < 1e-12 * iv_mag(u):
            slope = 0
        first, last = iv_sub(first, iv_scale(iv_point(u.lo), slope)), iv_sub(last, iv_scale(iv_point(u.hi), slope))
        return slope, least(first.lo, last.lo)

    def estimate_unary(
        self, term: Term, row: cython.int, side: cython.double, number: cython.int, total: cython.int, u: interval
    ) -> cython.void:
        """A row side * w >= a line. Where φ bends the wrong way, a tangent is lowered by the most that can cost."""
        code = self.code
        bend = iv_scale(code.curvature(term.slot, u, code.unary(term.slot, u)), side)
        if bend.hi <= 0 or total == 1:
            slope, level = self.secant_of(term.slot, iv_point(side), u)
            if bend.hi > 0:
                # A function is at most its curvature times an eighth of the squared width below its secant.
                width = up(u.hi - u.lo)
                level = down(level - mul_up(mul_up(width, width), mul_up(bend.hi, 0.125)))
            self.write_row(row, term, side, -slope, 0, level if number == 0 else -INFINITY)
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
            self.write_row(row, term, side, 0, 0, -INFINITY)
            return
        slope, away = iv_mid(tangent), iv_sub(u, point)
        rest = iv_sub(iv_scale(height, side), iv_scale(point, slope))
        rest = iv_add(rest, iv_mul(iv_sub(tangent, iv_point(slope)), away))
        rest = iv_add(rest, iv_mul(iv(least(bend.lo, 0), 0), iv_scale(iv_square(away), 0.5)))
        self.write_row(row, term, side, -slope, 0, rest.lo)

    def estimate_product(
        self, term: Term, row: cython.int, side: cython.double, number: cython.int, box: intervals
    ) -> cython.void:
        """side * (a - p) * (b - q) >= 0 at a corner (p, q)."""
        p = box[term.a].hi if number else box[term.a].lo
        q = box[term.b].hi if (number == 1) == (side > 0) else box[term.b].lo
        self.write_row(row, term, side, -side * q, -side * p, iv_scale(iv_point(p), -side * q).lo)

    def write_row(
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
        error = self.add_column(entries, term.w, on_w) + self.add_column(entries, term.a, on_a)
        error += self.add_column(entries, term.b, on_b)
        # An entry has met two roundings as data, one product and two sums.
        lp.lower[lp.n + row] = down(level - rounding_error(5, error))

    def add_column(self, entries: cython.p_double, k: cython.int, factor: cython.double) -> cython.double:
        """Add a multiple of a column written in the variables, and return the size of what was added."""
        lp = self.lp
        if k < lp.n:
            entries[k] += factor
        elif factor != 0:
            add_multiple(entries, factor, lp.matrix + (k - lp.n) * lp.n, lp.n)
        return fabs(factor) * self.bulk[k]

    def column(self, point: cython.p_double, k: cython.int) -> cython.double:
        lp = self.lp
        if k >= lp.n:
            point[k] = inner(lp.matrix + (k - lp.n) * lp.n, point, lp.n)
        return point[k]

    def complete(self, point: cython.p_double) -> cython.double:
        """Fill in the true value of every term at the point's variables, and return f there."""
        total: cython.double = 0
        point[self.variables] = 1
        for j in range(self.variables if self.convex_part != cython.NULL else 0):
            total += 0.5 * point[j] * inner(self.convex_part + j * self.lp.n, point, self.variables)
        for t in range(self.count):
            term = self.terms[t]
            if term.kind == Kind.RATIO_TERM:
                point[term.a] = self.column(point, term.w) / self.column(point, term.b)
            elif term.kind in (Kind.CONCAVE_TERM, Kind.UNARY_TERM):
                value = self.code.unary(term.slot, iv_point(self.column(point, term.a)))
                if term.kind == Kind.CONCAVE_TERM:
                    total += iv_mul(value, self.weight[t]).hi
                else:
                    point[term.w] = value.hi
            else:
                point[term.w] = self.column(point, term.a) * self.column(point, term.b)
        for k in range(self.columns):
            if self.base_cost[k] != 0:
                total += self.base_cost[k] * self.column(point, k)
        return total

    def weigh_terms(self) -> cython.void:
        """How much of the bound is lost to each term's error at the relaxation's optimum."""
        lp, at = self.lp, self.focus
        for t in range(self.count):
            term = self.terms[t]
            u = least(most(at[term.a], lp.lower[term.a]), lp.upper[term.a])
            if term.kind == Kind.CONCAVE_TERM:
                self.pull[t] = 0
                if lp.lower[term.a] < u < lp.upper[term.a]:
                    self.pull[t] = self.hump(t, u)
                continue
            true = self.code.unary(term.slot, iv_point(u)).hi if term.kind == Kind.UNARY_TERM else u * at[term.b]
            price = 1e-9 + fabs(lp.reduced[term.a if term.kind == Kind.RATIO_TERM else term.w]) * (
                term.kind != Kind.RATIO_TERM
            )
            for r in range(term.row, term.row + term.under + term.over):
                price += fabs(lp.reduced[lp.n + r])
            error = true - at[term.w]
            self.pull[t] = price * most(error if term.under else 0, -error if term.over else 0)

    def hump(self, t: cython.int, u: cython.double) -> cython.double:
        """A lower bound of how far a concave term is above its secant."""
        value = iv_mul(self.weight[t], self.code.unary(self.terms[t].slot, iv_point(u)))
        return iv_sub(value, iv_add(iv_scale(iv_point(u), self.secant[t]), iv_point(self.intercept[t]))).lo
