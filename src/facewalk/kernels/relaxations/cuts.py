"""The polyhedral half of the doubly nonnegative relaxation.

With every column scaled to a u in [-1, 1] and u[0] = 1, the matrix U = u u' satisfies

    1 - U[k, k] >= 0                                           (with equality if u[k] is known to be at an end)
    1 + s1 U[i, j] + s2 U[i, k] + s3 U[j, k] >= 0,  s1 s2 s3 = 1.

For i = 0 the second kind says that a product of two slacks is nonnegative, and otherwise it is a triangle inequality.
They are added when violated. The method itself works on Y = t t', where t[0] = weight and t[k] = u[k] - centre[k],
in which it converges faster. Hildreth's sweeps project on the cuts and keep their multipliers.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.interval import least, most
from cython.cimports.facewalk.kernels.memory import doubles, integers, load, packed, zeros
from cython.cimports.libc.math import sqrt
from cython.cimports.libc.stdlib import qsort
from cython.cimports.libc.string import memcpy, memset

# In terms of Y, a cut is level + a Y[j, i] + b Y[k, i] + c Y[k, j] + p Y[i, 0] + q Y[j, 0] + r Y[k, 0] >= 0.
Cut = cython.struct(
    i=cython.short,
    j=cython.short,
    k=cython.short,
    signs=cython.short,
    a=cython.float,
    b=cython.float,
    c=cython.float,
    gain=cython.float,
    p=cython.double,
    q=cython.double,
    r=cython.double,
    level=cython.double,
    multiplier=cython.double,
)
Cuts = cython.typedef(cython.pointer[Cut])

_VIOLATED = cython.declare(cython.double, 1e-4)
_LARGEST_WITH_TRIANGLES = cython.declare(cython.int, 260)


@cython.final
@cython.cclass
class CutPool:
    """``slack`` is the cost less the cuts times their multipliers. Of it and Y only the lower triangle is used."""

    memory: list[Any]
    size: cython.int
    count: cython.int
    capacity: cython.int
    leads: cython.int
    weight: cython.double
    centred: cython.bint
    cuts: Cuts
    fresh: Cuts
    known: cython.p_uchar
    at_end: cython.p_int
    centre: cython.p_double
    diagonal: cython.p_double
    y: cython.p_double
    slack: cython.p_double
    target: cython.p_double
    scaled: cython.p_double
    arrays = cython.declare(object, visibility="readonly")

    def __init__(self, centre: Any, weight: cython.double, at_end: Any):
        """``arrays`` holds the matrices Y, the slack and Y less the slack, and then the diagonal's multipliers."""
        self.memory = []
        self.size, self.count, self.weight = len(centre), 0, weight
        n: cython.Py_ssize_t = self.size
        self.capacity = 2 * n * n + 40 * n
        self.leads = n if n <= _LARGEST_WITH_TRIANGLES else 1
        self.centre, self.at_end = doubles(self.memory, centre, n), integers(self.memory, at_end)
        self.centred = any(centre)
        self.y = cython.cast(cython.p_double, zeros(self.memory, 3 * n * n + n, 8))
        self.arrays = self.memory[len(self.memory) - 1]
        self.slack, self.target, self.diagonal = self.y + n * n, self.y + 2 * n * n, self.y + 3 * n * n
        self.scaled = cython.cast(cython.p_double, zeros(self.memory, n * n, 8))
        self.cuts = cython.cast(Cuts, zeros(self.memory, self.capacity + n * n // 2, cython.sizeof(Cut)))
        self.fresh = self.cuts + self.capacity
        self.known = cython.cast(cython.p_uchar, zeros(self.memory, n * n, self.leads))

    def step(self, x: Any, relaxation: cython.double, sweeps: cython.int) -> tuple[float, float]:
        """Move Y to the semidefinite iterate x and project it on the cuts. Returns |Y - x| and the change in Y."""
        n, y, moved, given = self.size, self.y, self.target, self.scaled
        load(given, x, n * n)
        for i in range(n):
            for e in range(i * n, i * n + i + 1):
                moved[e] = y[e]
                y[e] += relaxation * (given[e] - y[e])
                self.slack[e] += y[e]
        y[0] = self.weight * self.weight
        for sweep in range(sweeps):
            self._sweep_diagonal()
            self._sweep(sweep & 1)
        apart: cython.double = 0
        change: cython.double = 0
        for i in range(n):
            for e in range(i * n, i * n + i + 1):
                apart += (y[e] - given[e]) ** 2
                change += (y[e] - moved[e]) ** 2
                self.slack[e] -= y[e]
        self._set_target()
        return sqrt(apart), sqrt(change)

    def rescale(self, factor: cython.double) -> None:
        """Multiply the cost, and with it the slack and all multipliers."""
        n = self.size
        for c in range(self.count):
            self.cuts[c].multiplier *= factor
        for i in range(n):
            self.diagonal[i] *= factor
            for e in range(i * n, i * n + i + 1):
                self.slack[e] *= factor
        self._set_target()

    def separate(self, most_triangles: cython.int) -> int:
        """Drop the cuts without a multiplier. Add all violated products, and the most violated triangles."""
        n, u = self.size, self.scaled
        kept: cython.int = 0
        for c in range(self.count):
            if self.cuts[c].multiplier > 0:
                self.cuts[kept] = self.cuts[c]
                kept += 1
            else:
                self._mark(self.cuts + c)
        self.count = kept
        self._unscale()
        found: cython.int = 0
        for k in range(2, n):
            for j in range(1, k):
                for signs in range(4):
                    if _value(u[j * n], u[k * n], u[k * n + j], signs) < -_VIOLATED:
                        self._add(0, j, k, signs, 0)
                found += self._worst_triangle(j, k, self.fresh + found) if most_triangles else 0
        qsort(self.fresh, found, cython.sizeof(Cut), _by_level)
        for c in range(min(found, most_triangles)):
            self._add(self.fresh[c].i, self.fresh[c].j, self.fresh[c].k, self.fresh[c].signs, 0)
        return self.count - kept

    def multipliers(self) -> bytes:
        """The matrix M, flat, for which u'Mu is the sum of the cuts times their multipliers."""
        n, m = self.size, self.scaled
        memset(m, 0, n * n * 8)
        for c in range(self.count):
            cut = self.cuts + c
            half = 0.5 * cut.multiplier
            m[0] += cut.multiplier
            m[cut.j * n + cut.i] += half * _sign(cut.signs, 0)
            m[cut.k * n + cut.i] += half * _sign(cut.signs, 1)
            m[cut.k * n + cut.j] += half * _sign(cut.signs, 2)
        for k in range(1, n):
            m[0] += self.diagonal[k]
            m[k * n + k] = -self.diagonal[k]
            for j in range(k):
                m[j * n + k] = m[k * n + j]
        return packed(m, n * n * 8)

    def saved(self) -> bytes:
        """Five doubles for each cut with a multiplier: i, j, k, its signs and the multiplier."""
        owner: list[Any] = []
        out = cython.cast(cython.p_double, zeros(owner, 5 * self.count, 8))
        used: cython.int = 0
        for c in range(self.count):
            cut = self.cuts + c
            if cut.multiplier > 0:
                out[used], out[used + 1], out[used + 2], out[used + 3] = cut.i, cut.j, cut.k, cut.signs
                out[used + 4] = cut.multiplier
                used += 5
        return packed(out, 8 * used)

    def restore(self, saved: bytes, renumbered: Any) -> None:
        """Take up saved cuts, with column k now ``renumbered[k]``, or gone if that is negative."""
        owner: list[Any] = []
        place, known = integers(owner, renumbered), len(renumbered)
        entry = cython.cast(cython.p_double, zeros(owner, len(saved), 1))
        memcpy(entry, cython.cast(cython.p_char, saved), len(saved))
        for _ in range(len(saved) // 40):
            if 0 <= entry[0] < entry[1] < entry[2] < known and entry[4] > 0:
                i, j = place[cython.cast(cython.int, entry[0])], place[cython.cast(cython.int, entry[1])]
                k = place[cython.cast(cython.int, entry[2])]
                if 0 <= i < j < k < self.size and i < self.leads:
                    self._add(i, j, k, cython.cast(cython.int, entry[3]) & 3, entry[4])
            entry += 5

    def __len__(self) -> int:
        return self.count

    @cython.cfunc
    def _set_target(self) -> cython.void:
        n = self.size
        for i in range(n):
            for j in range(i + 1):
                self.target[i * n + j] = self.target[j * n + i] = self.y[i * n + j] - self.slack[i * n + j]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _sweep_diagonal(self) -> cython.void:
        n, y = self.size, self.y
        for k in range(1, n):
            tilt = self.centre[k] / self.weight
            value = 1 - self.centre[k] ** 2 - y[k * n + k] - 2 * tilt * y[k * n]
            change = -value / (1 + 2 * tilt * tilt)
            change = change if self.at_end[k] else most(change, -self.diagonal[k])
            self.diagonal[k] += change
            y[k * n + k] -= change
            y[k * n] -= change * tilt

    @cython.cfunc
    @cython.exceptval(check=False)
    def _sweep(self, backwards: cython.bint) -> cython.void:
        n, y, centred = self.size, self.y, self.centred
        cut = self.cuts + self.count - 1 if backwards else self.cuts
        stride = -1 if backwards else 1
        for _ in range(self.count):
            i, j, k = y + cut.i * n, y + cut.j * n, y + cut.k * n
            value = cut.level + cut.a * j[cut.i] + cut.b * k[cut.i] + cut.c * k[cut.j]
            if centred:
                value += cut.p * i[0] + cut.q * j[0] + cut.r * k[0]
            change = most(-value * cut.gain, -cut.multiplier)
            cut.multiplier += change
            change *= 0.5
            j[cut.i] += change * cut.a
            k[cut.i] += change * cut.b
            k[cut.j] += change * cut.c
            if centred:
                i[0] += change * cut.p
                j[0] += change * cut.q
                k[0] += change * cut.r
            cut += stride

    @cython.cfunc
    @cython.exceptval(check=False)
    def _unscale(self) -> cython.void:
        """U from Y."""
        n, y, u, centre = self.size, self.y, self.scaled, self.centre
        for k in range(1, n):
            u[k * n] = y[k * n] / self.weight + centre[k]
            for j in range(1, k):
                u[k * n + j] = y[k * n + j] + centre[j] * u[k * n] + centre[k] * (u[j * n] - centre[j])

    @cython.cfunc
    @cython.exceptval(check=False)
    def _worst_triangle(self, j: cython.int, k: cython.int, worst: Cuts) -> cython.int:
        """Write the most violated new triangle (i, j, k), if there is one."""
        n, u = self.size, self.scaled
        far = u[k * n + j]
        worst.level = -_VIOLATED
        for i in range(1, min(j, self.leads)):
            a, b = u[j * n + i], u[k * n + i]
            if 1 + least(far - abs(a + b), -far - abs(a - b)) < worst.level:
                for signs in range(4):
                    value = _value(a, b, far, signs)
                    if value < worst.level and not self.known[(k * n + j) * self.leads + i] >> signs & 1:
                        worst.i, worst.j, worst.k, worst.signs, worst.level = i, j, k, signs, value
        return worst.level < -_VIOLATED

    @cython.cfunc
    @cython.exceptval(check=False)
    def _mark(self, cut: Cuts) -> cython.void:
        self.known[(cut.k * self.size + cut.j) * self.leads + cut.i] ^= 1 << cut.signs

    @cython.cfunc
    @cython.exceptval(check=False)
    def _add(
        self, i: cython.int, j: cython.int, k: cython.int, signs: cython.int, multiplier: cython.double
    ) -> cython.void:
        if self.count == self.capacity or self.known[(k * self.size + j) * self.leads + i] >> signs & 1:
            return
        cut, weight = self.cuts + self.count, self.weight
        self.count += 1
        s1, s2, s3 = _sign(signs, 0), _sign(signs, 1), _sign(signs, 2)
        ci, cj, ck = self.centre[i] if i else 1.0, self.centre[j], self.centre[k]
        cut.i, cut.j, cut.k, cut.signs, cut.multiplier = i, j, k, signs, multiplier
        cut.a, cut.b, cut.c = s1, s2, s3
        cut.p, cut.q, cut.r = (s1 * cj + s2 * ck) / weight, (s1 * ci + s3 * ck) / weight, (s2 * ci + s3 * cj) / weight
        cut.level = 1 + s1 * ci * cj + s2 * ci * ck + s3 * cj * ck
        if i == 0:
            cut.a, cut.b, cut.p, cut.q, cut.r = cut.q, cut.r, 0, 0, 0
        cut.gain = 2 / (cut.a**2 + cut.b**2 + cut.c**2 + cut.p**2 + cut.q**2 + cut.r**2)
        self._mark(cut)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _sign(signs: cython.int, place: cython.int) -> cython.double:
    """Pattern 0 is all plus, and pattern s has its only plus in place s - 1."""
    return 1.0 if signs == 0 or signs == place + 1 else -1.0


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _value(a: cython.double, b: cython.double, c: cython.double, signs: cython.int) -> cython.double:
    return 1 + _sign(signs, 0) * a + _sign(signs, 1) * b + _sign(signs, 2) * c


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _by_level(first: cython.p_const_void, second: cython.p_const_void) -> cython.int:
    a, b = cython.cast(Cuts, first).level, cython.cast(Cuts, second).level
    return -1 if a < b else 1 if a > b else 0
