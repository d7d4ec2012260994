"""The extreme rays of a pointed cone, by double description (Motzkin, Raiffa, Thompson and Thrall).

The columns of a basis are the rays of the cone of its rows. Each further row, in order, keeps the rays on its good side
and adds one wherever it cuts the 2-face between a good ray and a bad one. Which rays span a 2-face is read from their
sets of tight rows, so degeneracy costs nothing. No ray is final before the last row.
"""

from collections.abc import Iterator
from typing import Any

import cython
from cython.cimports.facewalk.kernels.enumeration.basis import Rows, Start
from cython.cimports.facewalk.kernels.enumeration.clock import seconds
from cython.cimports.facewalk.kernels.enumeration.filters import estimate, estimate_error
from cython.cimports.facewalk.kernels.enumeration.patterns import (
    FINISHED,
    PAUSED,
    list_members,
    node,
    nodes,
    set_at,
    tree,
    tree_begin,
    tree_build,
    tree_next,
    word,
    words,
)
from cython.cimports.facewalk.kernels.enumeration.vectors import Harvest, Integers, at, blank
from cython.cimports.facewalk.kernels.memory import zeros
from cython.cimports.libc.string import memcpy, memmove


@cython.final
@cython.cclass
class DoubleDescription:
    reporting = cython.declare(cython.bint, visibility="readonly")
    harvest: Harvest
    rows: Rows
    dimension: cython.int
    rays: list[Integers]
    steps: Any
    deadline: cython.double
    first: Integers
    second: Integers
    combined: Integers
    # By ray, with room for `room` of them: its tight rows, and the sign of the row at hand.
    memory: list[Any]
    room: cython.Py_ssize_t
    width: cython.int
    tight: words
    signs: cython.p_schar
    index_memory: list[Any]
    index_room: cython.Py_ssize_t
    index: tree

    def __init__(self, start: Start, harvest: Harvest):
        self.harvest, self.rows, self.dimension = harvest, start.rows, start.basis.count
        self.first, self.second, self.combined = blank(), blank(), blank()
        self.width = self.index.words = (self.rows.count + 63) // 64
        self.rays = []
        for j in range(self.dimension):
            self.combined.assign(at(start.basis.columns, j), False)
            self._append()
            for k in range(self.dimension):
                if k != j:
                    self._mark(j, start.basis.rows[k])
        done = {start.basis.rows[j] for j in range(self.dimension)}
        self.steps = self._steps([i for i in range(self.rows.count) if i not in done])

    @property
    def footprint(self) -> int:
        """Roughly the bytes in use."""
        limbs: cython.Py_ssize_t = self.rows.size * (self.combined.v.width + 1)
        return len(self.rays) * (80 + 8 * limbs) + (self.room + 3 * self.index_room) * (8 * self.width + 12)

    def run(self, duration: cython.double) -> bool:
        """Work for about that many seconds. True when all is found."""
        self.deadline = seconds() + duration
        return next(self.steps, True)

    def close(self) -> None:
        """Give up. The suspended steps refer to this object, and would hold its memory until the next collection."""
        self.steps.close()

    def _steps(self, order: list[int]) -> Iterator[bool]:
        row: cython.int
        r: cython.int
        count: cython.int
        good: cython.int
        bad: cython.int
        for row in order:
            count, good, bad = len(self.rays), 0, 0
            for r in range(count):
                self._classify(r, row)
                good += self.signs[r] > 0
                bad += self.signs[r] < 0
                if not r & 255 and seconds() > self.deadline:
                    yield False
            if good and bad:
                self._build_index(min(good, bad))
                for r in range(count):
                    if self.signs[r] == (1 if good < bad else -1):
                        tree_begin(cython.address(self.index), self._tight(r), self.dimension - 2)
                        self.first.dot(at(self.rows.exact, row), at(self.rays, r))
                        while not self._cut_edges(r, row):
                            yield False
            self._settle(row)
        self.harvest.expect_repeats()
        self.reporting = True
        for r in range(len(self.rays)):
            self._report(r)
            if seconds() > self.deadline:
                yield False

    @cython.cfunc
    def _classify(self, r: cython.int, row: cython.int) -> cython.int:
        ray, shadow = at(self.rays, r), at(self.rows.exact, row).v.shadow
        value = estimate(shadow, ray.v.shadow, self.rows.size)
        self.signs[r] = self.rows.sign(row, ray, value, estimate_error(shadow, ray.v.shadow, self.rows.size))
        return 0

    @cython.cfunc
    def _build_index(self, queries: cython.int) -> cython.int:
        if len(self.rays) > self.index_room:
            room = self.index_room = 3 * len(self.rays) // 2
            owner = self.index_memory = []
            self.index.nodes = cython.cast(nodes, zeros(owner, 2 * room, cython.sizeof(node)))
            self.index.sets = cython.cast(words, zeros(owner, 3 * room, 8 * self.width))
            self.index.unions = self.index.sets + room * self.width
            numbers = cython.cast(cython.p_int, zeros(owner, 4 * room + 64 * self.width + 2, cython.sizeof(cython.int)))
            self.index.names, self.index.near, self.index.shared = numbers, numbers + room, numbers + 2 * room
            self.index.sorted, self.index.counts = numbers + 3 * room, numbers + 4 * room
        tree_build(cython.address(self.index), self.tight, len(self.rays), queries)
        return 0

    @cython.cfunc
    def _cut_edges(self, r: cython.int, row: cython.int) -> cython.bint:
        """Add a ray between this one and each neighbour on the other side of the row. False if time runs out first."""
        while seconds() <= self.deadline:
            other = tree_next(cython.address(self.index), self.signs, -self.signs[r])
            if other == FINISHED:
                return True
            if other != PAUSED:
                self.second.dot(at(self.rows.exact, row), at(self.rays, other))
                self.combined.combine(self.first, at(self.rays, other), self.second, at(self.rays, r), None)
                self._append()
                new = self._tight(len(self.rays) - 1)
                for w in range(self.width):
                    new[w] = self._tight(r)[w] & self._tight(other)[w]
        return False

    @cython.cfunc
    def _append(self) -> cython.int:
        """Add the ray ``combined``, with the sign 0."""
        count = len(self.rays)
        if count == self.room:
            owner: list[Any] = []
            self.room = 2 * count + 16
            tight, signs = zeros(owner, self.room, 8 * self.width), zeros(owner, self.room, 1)
            if count:
                memcpy(tight, self.tight, count * 8 * self.width)
                memcpy(signs, self.signs, count)
            self.tight, self.signs, self.memory = cython.cast(words, tight), cython.cast(cython.p_schar, signs), owner
        ray = blank()
        self.combined.make_primitive()
        ray.assign(self.combined, False)
        ray.shade()
        self.rays.append(ray)
        self.signs[count] = 0
        return 0

    @cython.cfunc
    def _settle(self, row: cython.int) -> cython.int:
        """Mark the row where it is tight, and fill the place of each ray that violates it with the last ray."""
        r: cython.int
        for r in range(len(self.rays) - 1, -1, -1):
            if self.signs[r] == 0:
                self._mark(r, row)
            elif self.signs[r] < 0:
                last = len(self.rays) - 1
                memmove(self._tight(r), self._tight(last), 8 * self.width)
                self.rays[r] = self.rays[last]
                self.rays.pop()
        return 0

    @cython.cfunc
    def _report(self, r: cython.int) -> cython.int:
        owner: list[Any] = []
        listed = cython.cast(cython.p_int, zeros(owner, self.rows.count, cython.sizeof(cython.int)))
        return self.harvest.add(at(self.rays, r), listed, list_members(listed, self._tight(r), self.width), True)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _tight(self, r: cython.int) -> words:
        return set_at(self.tight, r, self.width)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _mark(self, r: cython.int, row: cython.int) -> cython.void:
        self._tight(r)[row >> 6] |= cython.cast(word, 1) << (row & 63)
