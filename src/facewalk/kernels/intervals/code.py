"""A function as a straight-line program, and the calculus of its instructions of one argument.

Instruction s writes slot s, from slots ``left[s]`` and ``right[s]`` and the interval ``parameter[s]``.

    FORM          affine form number ``left[s]``
    SUM           the sum of ``weight[k] * slot[item[k]]`` for k from ``first[s]`` up to ``last[s]``
    POLYNOMIAL    the sum of ``weight[k] * u^item[k]`` over the same range, highest power first
    WHOLE_POWER   ``u^right[s]``
    POWER         ``u^parameter[s]`` for u >= 0
    LOG_OF_BASE   the logarithm in a^b = exp(b log a), which lets a be 0
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.code import Op, Shape
from cython.cimports.facewalk.kernels.intervals.interval import (
    interval,
    intervals,
    iv,
    iv_abs,
    iv_acos,
    iv_add,
    iv_asin,
    iv_asin_slope,
    iv_atan,
    iv_cos,
    iv_entire,
    iv_erf,
    iv_exp,
    iv_has_zero,
    iv_inverse,
    iv_is_finite,
    iv_is_zero,
    iv_log,
    iv_meet,
    iv_mul,
    iv_neg,
    iv_point,
    iv_power,
    iv_scale,
    iv_sin,
    iv_square,
    iv_sub,
    iv_tan,
    iv_tanh,
    iv_unit,
    iv_whole_power,
    iv_xlogx,
)
from cython.cimports.facewalk.kernels.memory import doubles, integers
from cython.cimports.libc.math import INFINITY

__all__ = ["Code", "Op", "Shape"]


class Code:
    def __init__(self, instructions: Any, parameters: Any, items: Any, weights: Any, root: cython.int):
        """An instruction is (op, left, right, first, last). Intervals come as flat pairs of doubles."""
        op, left, right, first, last = zip(*instructions, strict=True)
        self.memory: list[Any] = [(instructions, parameters, items, weights, root)]
        self.size = len(op)
        self.root = root
        self.op = integers(self.memory, op)
        self.left = integers(self.memory, left)
        self.right = integers(self.memory, right)
        self.first = integers(self.memory, first)
        self.last = integers(self.memory, last)
        self.item = integers(self.memory, items)
        self.parameter = cython.cast(intervals, doubles(self.memory, parameters, 2 * self.size))
        self.weight = cython.cast(intervals, doubles(self.memory, weights, 2 * len(items)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Code, self.memory[0]

    def enclose(self, slot: cython.int, low: cython.double, high: cython.double) -> list[tuple[float, float]]:
        """The ranges of an instruction of one argument, and of its first and second derivatives."""
        u = iv(low, high)
        value = self.unary(slot, u)
        slope, bend = self.slope(slot, u, value), self.curvature(slot, u, value)
        return [(value.lo, value.hi), (slope.lo, slope.hi), (bend.lo, bend.hi)]

    def arguments(self, slot: cython.int) -> tuple[float, float]:
        """An instruction of one argument has no value outside this range."""
        ends = self.domain(slot)
        return ends.lo, ends.hi

    def domain(self, slot: cython.int) -> interval:
        op = self.op[slot]
        if op in (Op.POWER, Op.LOG, Op.LOG_OF_BASE, Op.XLOGX):
            return iv(0, INFINITY)
        return iv(-1, 1) if op in (Op.ASIN, Op.ACOS) else iv_entire()

    def reaches_edge(self, slot: cython.int, u: interval) -> cython.bint:
        ends = self.domain(slot)
        return (ends.lo > -INFINITY and u.lo <= ends.lo) or (ends.hi < INFINITY and u.hi >= ends.hi)

    def shape(self, slot: cython.int, u: interval, value: interval, kept: interval) -> cython.int:
        """How an instruction of one argument behaves on u. The region keeps an affine argument within ``kept``."""
        op = self.op[slot]
        if op == Op.WHOLE_POWER and self.right[slot] < 0 and iv_has_zero(u):
            return Shape.UNDEFINED if iv_is_zero(u) else Shape.DOUBTFUL
        if op == Op.TAN and not iv_is_finite(value):
            return Shape.DOUBTFUL
        if not self.reaches_edge(slot, u):
            return Shape.DEFINED
        ends = self.domain(slot)
        strict = op == Op.LOG or (op == Op.POWER and self.parameter[slot].lo < 0)
        if u.hi < ends.lo or u.lo > ends.hi or (strict and u.hi == ends.lo):
            return Shape.UNDEFINED
        # An affine argument that the region keeps from crossing an edge is, inside a face, on it or off it throughout.
        crosses = (u.lo <= ends.lo and kept.lo < ends.lo) or (u.hi >= ends.hi and kept.hi > ends.hi)
        return Shape.DOUBTFUL if strict or crosses or op == Op.LOG_OF_BASE else Shape.DEFINED

    def unary(self, slot: cython.int, u: interval) -> interval:
        op = self.op[slot]
        if op == Op.WHOLE_POWER:
            return iv_whole_power(u, self.right[slot])
        if op == Op.POLYNOMIAL:
            return self.polynomial(slot, u, 0)
        if op == Op.POWER:
            return iv_power(u, self.parameter[slot])
        if op == Op.EXP:
            return iv_exp(u)
        if op in (Op.LOG, Op.LOG_OF_BASE):
            return iv_log(u)
        if op == Op.XLOGX:
            return iv_xlogx(u)
        if op == Op.ABS:
            return iv_abs(u)
        if op == Op.SIN:
            return iv_sin(u)
        if op == Op.COS:
            return iv_cos(u)
        if op == Op.TAN:
            return iv_tan(u)
        if op in (Op.ASIN, Op.ACOS):
            return iv_asin(u) if op == Op.ASIN else iv_acos(u)
        if op == Op.ERF:
            return iv_erf(u)
        return iv_atan(u) if op == Op.ATAN else iv_tanh(u)

    def spans_pole(self, slot: cython.int, u: interval, value: interval) -> cython.bint:
        """Whether u may have points on both sides of a pole. Derivatives then say nothing of how the two compare."""
        if self.op[slot] == Op.WHOLE_POWER:
            return self.right[slot] < 0 and u.lo < 0 < u.hi
        return self.op[slot] == Op.TAN and not iv_is_finite(value)

    def slope(self, slot: cython.int, u: interval, value: interval) -> interval:
        """The first derivative over u. At a kink it holds both one-sided ones, and across a pole every number."""
        op = self.op[slot]
        one = iv_point(1)
        if self.spans_pole(slot, u, value):
            return iv_entire()
        if op == Op.WHOLE_POWER:
            return iv_scale(iv_whole_power(u, self.right[slot] - 1), self.right[slot])
        if op == Op.POLYNOMIAL:
            return self.polynomial(slot, u, 1)
        if op == Op.POWER:
            p = self.parameter[slot]
            if p.lo == 0.5 and p.hi == 0.5:
                return iv_scale(iv_inverse(value), 0.5)
            return iv_mul(p, iv_power(u, iv_sub(p, one)))
        if op == Op.EXP:
            return value
        if op in (Op.LOG, Op.LOG_OF_BASE):
            return iv_inverse(u)
        if op == Op.XLOGX:
            return iv_add(iv_log(u), one)
        if op == Op.ABS:
            return iv(1 if u.lo > 0 else -1, -1 if u.hi < 0 else 1)
        if op == Op.SIN:
            return iv_cos(u)
        if op == Op.COS:
            return iv_neg(iv_sin(u))
        if op == Op.TAN:
            return iv_add(one, iv_square(value))
        if op == Op.ATAN:
            return iv_inverse(iv_add(one, iv_square(u)))
        if op in (Op.ASIN, Op.ACOS):
            return iv_asin_slope(u) if op == Op.ASIN else iv_neg(iv_asin_slope(u))
        if op == Op.ERF:  # 2 / sqrt(pi) is 1.12837916709551257...
            return iv_mul(iv(1.128379167095512, 1.128379167095513), iv_exp(iv_neg(iv_square(u))))
        return iv_meet(iv_sub(one, iv_square(value)), iv(0, 1))

    def curvature(self, slot: cython.int, u: interval, value: interval) -> interval:
        """The second derivative over u. A kink counts as unbounded curvature of its sign, and a pole of both."""
        op = self.op[slot]
        one = iv_point(1)
        if self.spans_pole(slot, u, value):
            return iv_entire()
        if op == Op.WHOLE_POWER:
            k = self.right[slot]
            return iv_mul(iv_whole_power(u, k - 2), iv_scale(iv_point(k), k - 1))
        if op == Op.POLYNOMIAL:
            return self.polynomial(slot, u, 2)
        if op == Op.POWER:
            p = self.parameter[slot]
            return iv_mul(iv_mul(p, iv_sub(p, one)), iv_power(u, iv_sub(p, iv_point(2))))
        if op == Op.EXP:
            return value
        if op in (Op.LOG, Op.LOG_OF_BASE):
            return iv_neg(iv_whole_power(u, -2))
        if op == Op.XLOGX:
            return iv_inverse(u)
        if op == Op.ABS:
            return iv(0, 0 if u.lo > 0 or u.hi < 0 else INFINITY)
        if op in (Op.SIN, Op.COS):
            return iv_neg(value)
        slope = self.slope(slot, u, value)
        if op == Op.ATAN:
            return iv_mul(iv_scale(u, -2), iv_square(slope))
        if op in (Op.ASIN, Op.ACOS):
            return iv_mul(iv_unit(u), iv_whole_power(slope, 3))
        if op == Op.ERF:
            return iv_mul(iv_scale(u, -2), slope)
        return iv_mul(iv_scale(value, 2 if op == Op.TAN else -2), slope)

    def preimage(self, slot: cython.int, u: interval, value: interval) -> interval:
        """The part of u that may give ``value``. It may be empty."""
        op = self.op[slot]
        if op == Op.EXP:
            return iv_meet(u, iv_log(value))
        if op in (Op.LOG, Op.LOG_OF_BASE):
            return iv_meet(u, iv_exp(value))
        if op == Op.POWER:
            return iv_meet(u, iv_power(value, iv_inverse(self.parameter[slot])))
        if op == Op.XLOGX:
            return iv_meet(u, iv(0, max(value.hi, 2.72)))
        if op in (Op.ASIN, Op.ACOS):
            return iv_meet(u, iv_sin(value) if op == Op.ASIN else iv_cos(value))
        if op == Op.ABS:
            size = value
        elif op == Op.WHOLE_POWER:
            size = iv_power(iv_abs(value), iv_inverse(iv_point(self.right[slot])))
            if self.right[slot] & 1 and (value.lo >= 0 or value.hi <= 0):
                return iv_meet(u, size if value.lo >= 0 else iv_neg(size))
        else:
            return u
        return iv_meet(u, iv(size.lo if u.lo > -size.lo else -size.hi, -size.lo if u.hi < size.lo else size.hi))

    def polynomial(self, slot: cython.int, u: interval, order: cython.int) -> interval:
        """A derivative, by Horner's rule, which copes with an unbounded u, and term by term, which keeps squares."""
        nested = iv_point(0)
        termwise = iv_point(0)
        power: cython.int = -1
        for k in range(self.first[slot], self.last[slot]):
            if self.item[k] < order:
                break
            coefficient = self.weight[k]
            for taken in range(order):
                coefficient = iv_scale(coefficient, self.item[k] - taken)
            if power >= 0:
                nested = iv_mul(nested, iv_whole_power(u, power - (self.item[k] - order)))
            power = self.item[k] - order
            nested = iv_add(nested, coefficient)
            if u.lo < 0 < u.hi:
                termwise = iv_add(termwise, iv_mul(coefficient, iv_whole_power(u, power)))
        if power > 0:
            nested = iv_mul(nested, iv_whole_power(u, power))
        return iv_meet(nested, termwise if u.lo < 0 < u.hi else iv_entire())
