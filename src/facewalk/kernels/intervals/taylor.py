"""Expand a polynomial around the centre of a box, in steps u that are scaled to [-1, 1].

The terms of degree up to two are kept. By the inequality of the means, a higher term c u^a is at least
-|c| sum(a[i] u[i]^2) / |a|, and at least 0 if c is positive and every power is even. That is several times as tight
as an enclosure of the Hessian. All the rounding errors together are below ``error``.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.interval import intervals, most
from cython.cimports.facewalk.kernels.intervals.rounding import rounding_error, underflow_error
from cython.cimports.facewalk.kernels.memory import doubles, integers, zeros
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memcpy, memset


class Taylor:
    """After ``expand``, f - shifted[0] is linear . u + u' quadratic u / 2 plus terms that are at least
    -beyond . u^2 / 2. Those change the gradient by up to ``slope_spread``, and the Hessian by ``bend_spread``."""

    def __init__(self, monomials: list[tuple[int, ...]], coefficients: Any):
        """The monomials come by rising degree, with all their divisors. Coefficients are within two roundings."""
        self.memory: list[Any] = []
        self.size, self.d, self.degree = len(monomials), len(monomials[0]), sum(monomials[len(monomials) - 1])
        d = self.d
        place = {powers: m for m, powers in enumerate(monomials)}
        lower = [
            [place[(*powers[:i], powers[i] - 1, *powers[i + 1 :])] if powers[i] else 0 for i in range(d)]
            for powers in monomials
        ]
        supports = [[i for i in range(d) if powers[i]] for powers in monomials]
        self.powers = integers(self.memory, [k for powers in monomials for k in powers])
        self.lowered = integers(self.memory, [m for row in lower for m in row])
        self.support = integers(self.memory, [i for used in supports for i in [*used, *[-1] * (d + 1 - len(used))]])
        self.even = cython.cast(cython.p_char, zeros(self.memory, self.size, 1))
        for m, powers in enumerate(monomials):
            self.even[m] = all(k % 2 == 0 for k in powers)
        # Synthetic division by one variable after another: each source adds a multiple of itself to its divisor.
        sources: list[int] = []
        firsts = [0]
        for i in range(d):
            holders = [m for m in range(self.size - 1, 0, -1) if monomials[m][i]]
            for turn in range(self.degree):
                sources += [m for m in holders if monomials[m][i] > turn]
            firsts.append(len(sources))
        self.source, self.first_shift = integers(self.memory, sources), integers(self.memory, firsts)
        self.coefficient = doubles(self.memory, coefficients, self.size)
        self.shifted = cython.cast(cython.p_double, zeros(self.memory, 3 * self.size + d * (2 * d + 3), 8))
        self.scale, self.bulk = self.shifted + self.size, self.shifted + 2 * self.size
        self.linear = self.bulk + self.size
        self.beyond, self.slope_spread, self.quadratic = self.linear + d, self.linear + 2 * d, self.linear + 3 * d
        self.bend_spread = self.quadratic + d * d
        self.error = 0.0

    def expand(self, centre: intervals, radius: cython.p_const_double) -> cython.void:
        d, shifted = self.d, self.shifted
        reach: cython.double = 1
        memcpy(shifted, self.coefficient, self.size * 8)
        for i in range(d):
            at = centre[i].lo
            reach = most(reach, fabs(at) + radius[i])
            for k in range(self.first_shift[i], self.first_shift[i + 1]):
                shifted[self.lowered[self.source[k] * d + i]] += at * shifted[self.source[k]]
        memset(self.linear, 0, d * (2 * d + 3) * 8)
        self.scale[0] = self.bulk[0] = 1
        total = fabs(self.coefficient[0])
        for m in range(1, self.size):
            powers, used = self.powers + m * d, self.support + m * (d + 1)
            i = used[0]
            self.scale[m] = self.scale[self.lowered[m * d + i]] * radius[i]
            self.bulk[m] = self.bulk[self.lowered[m * d + i]] * (fabs(centre[i].lo) + radius[i])
            total += fabs(self.coefficient[m]) * self.bulk[m]
            term = shifted[m] * self.scale[m]
            count: cython.int = 0
            order: cython.int = 0
            while used[count] >= 0:
                order += powers[used[count]]
                count += 1
            if order == 1:
                self.linear[i] = term
            elif order == 2:
                self.quadratic[i * d + used[count - 1]] += term
                self.quadratic[used[count - 1] * d + i] += term
            elif term != 0:
                share = 0 if self.even[m] and term > 0 else 2.0 / order
                for a in range(count):
                    i = used[a]
                    size = fabs(term) * powers[i]
                    self.beyond[i] += size * share
                    self.slope_spread[i] += size
                    self.bend_spread[i * d + i] += size * (powers[i] - 1)
                    for b in range(a):
                        self.bend_spread[i * d + used[b]] += size * powers[used[b]]
        # A coefficient meets up to 3 * degree roundings in each variable's shift, degree + 3 as data and in scaling,
        # and one for each monomial in the sums. A power that underflows may then be multiplied by large ones.
        gain: cython.double = 1
        for _ in range(self.degree):
            gain *= reach
        self.error = rounding_error(self.size + 4 * (d + 1) * (self.degree + 1), total) + underflow_error(gain)
