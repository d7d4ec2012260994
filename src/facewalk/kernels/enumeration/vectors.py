"""Exact integer vectors for the enumeration engines, and the place where those leave their results.

The arithmetic is that of limbs.h. A number is a vector of one entry, and an operation overwrites the vector it is
called on. An extreme ray of a cone is known by its tight rows, which are kept as increasing C ints in a ``bytes``.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cython
from cython.cimports.cpython.bytearray import PyByteArray_AS_STRING
from cython.cimports.cpython.unicode import PyUnicode_DecodeASCII
from cython.cimports.facewalk.kernels.enumeration.limbs import (
    divisor_set,
    limb,
    vec_combine,
    vec_copy,
    vec_dot,
    vec_equal,
    vec_free,
    vec_make_primitive,
    vec_measure,
    vec_reserve,
    vec_shade,
    vec_sign,
    vec_text_room,
    vec_write,
)
from cython.cimports.facewalk.kernels.memory import packed


class Divisor:
    """A positive number, prepared for exact divisions. The number must outlive them unchanged."""

    d: Any

    def __dealloc__(self) -> None:
        vec_free(cython.address(self.d.inverse))

    def set(self, value: Integers) -> cython.void:
        divisor_set(cython.address(self.d), cython.address(value.v))


class Integers:
    v: Any

    def __init__(self, entries: Sequence[int]):
        bits: cython.int = max(max(entries), -min(entries)).bit_length()
        width: cython.int = bits // 64 + 1
        vec_reserve(cython.address(self.v), len(entries), width)
        place: cython.Py_ssize_t = 0
        for value in entries:
            for _ in range(width - 1):
                self.v.limbs[place] = value & 0xFFFFFFFFFFFFFFFF
                value >>= 64
                place += 1
            self.v.limbs[place] = cython.cast(limb, cython.cast(cython.longlong, value))
            place += 1
        vec_measure(cython.address(self.v))
        self.shade()

    def __dealloc__(self) -> None:
        vec_free(cython.address(self.v))

    def primitive(self) -> list[int]:
        """The shortest integer vector in this direction, which must not be 0."""
        self.make_primitive()
        self.shade()
        entries = []
        for k in range(self.v.size):
            limbs = self.v.limbs + k * self.v.width
            if self.v.bits < 64:
                entries.append(cython.cast(cython.longlong, limbs[0]))
            else:
                value = cython.cast(object, cython.cast(cython.longlong, limbs[self.v.bits // 64]))
                for i in range(self.v.bits // 64 - 1, -1, -1):
                    value = value << 64 | limbs[i]
                entries.append(value)
        return entries

    def sign(self, k: cython.int) -> cython.int:
        return vec_sign(cython.address(self.v), k)

    def equals(self, other: Integers) -> cython.bint:
        return vec_equal(cython.address(self.v), cython.address(other.v))

    def shade(self) -> cython.void:
        """Bring the floating-point shadow up to date, which arithmetic doesn't do by itself."""
        vec_shade(cython.address(self.v))

    def assign(self, other: Integers, negated: cython.bint) -> cython.int:
        return vec_copy(cython.address(self.v), cython.address(other.v), negated)

    def dot(self, row: Integers, other: Integers) -> cython.int:
        """Become the inner product."""
        return vec_dot(cython.address(self.v), cython.address(row.v), cython.address(other.v))

    def combine(self, p: Integers, u: Integers, q: Integers, v: Integers, by: Divisor) -> cython.int:
        """Become (p u - q v) / by, negated if p < 0. None divides by 1."""
        return vec_combine(
            cython.address(self.v),
            cython.address(p.v),
            cython.address(u.v),
            cython.address(q.v),
            cython.address(v.v),
            cython.NULL if by is None else cython.address(by.d),
        )

    def make_primitive(self) -> cython.int:
        return vec_make_primitive(cython.address(self.v))


class Harvest:
    """Extreme rays that wait to be taken. ``count`` is the number of all that were ever admitted."""

    def __init__(self) -> None:
        self.seen: set[bytes] = set()
        # The rays that were not expected to recur, unless this is set to None.
        self.others: list[bytes] | None = []
        self.vectors: list[Integers] = []
        self.tight: list[bytes] = []
        self.points = 0
        self.count = 0

    def add(self, ray: Integers, rows: cython.p_const_int, count: cython.int, may_recur: cython.bint) -> cython.int:
        """Admit a copy of the ray, unless it may recur and has been seen."""
        key = packed(rows, count * cython.sizeof(cython.int))
        if may_recur:
            if key in self.seen:
                return 0
            self.seen.add(key)
        elif self.others is not None:
            self.others.append(key)
        copy: Integers = Integers.__new__(Integers)
        copy.assign(ray, False)
        self.vectors.append(copy)
        self.tight.append(key)
        self.points += ray.sign(0) != 0
        self.count += 1
        return 0

    def expect_repeats(self) -> None:
        """Prepare for an engine that finds every ray again."""
        self.seen.update(self.others or ())
        self.others = None

    def take(self) -> tuple[list[Integers], list[bytes], int]:
        """The waiting rays, their tight rows, and how many of them have a nonzero first entry."""
        taken = self.vectors, self.tight, self.points
        self.vectors, self.tight, self.points = [], [], 0
        return taken


def listing(vectors: list[Integers]) -> str:
    """A line for each (t, x): ``1 x/t`` if t is positive and ``0 x`` if it is 0, both in lowest terms."""
    vector: Integers
    room: cython.size_t = 0
    for vector in vectors:
        room += vec_text_room(cython.address(vector.v))
    buffer = bytearray(room)
    start = end = PyByteArray_AS_STRING(buffer)
    for vector in vectors:
        end = vec_write(end, cython.address(vector.v))
    return PyUnicode_DecodeASCII(start, end - start, cython.NULL)


def unions(tight: list[bytes], masks: list[int], base: Any) -> list[int]:
    """For each set of rows, the union of their masks and the base."""
    result = []
    key: bytes
    for key in tight:
        rows = cython.cast(cython.p_int, cython.cast(cython.p_char, key))
        union = base
        for i in range(len(key) // cython.sizeof(cython.int)):
            union |= masks[rows[i]]
        result.append(union)
    return result
