"""Each face of a lattice once, depth first, from the atoms of its coatoms (Kliem and Stump).

Glossary
    atom    a vertex or a ray, the vertices first. A set of atoms without a vertex is no face.
    level   the facets of the face that is being visited, and what the finished faces cut from it.
    depth   0 for the coatoms, 1 for their facets, and so on.
    simple  every face lies in just as many coatoms as its codimension, so that distinct cuts are distinct facets.

The facets of a face are its largest cuts with the other faces of its level. One that lies in a finished face has been
visited already. So only one level for each depth is stored, and its atoms are renumbered as they become few.
"""

from collections.abc import Sequence
from math import comb
from typing import Any

import cython
from cython.cimports.facewalk.kernels.enumeration.bitwords import (
    Level,
    add_member,
    bit_count,
    is_subset,
    levels,
    load_set,
    lowest_bit,
    named_members,
    word,
    words,
)
from cython.cimports.facewalk.kernels.memory import integers, zeros
from cython.cimports.libc.string import memmove, memset

# Roughly the operations on words that one call may spend.
WORK = cython.declare(cython.Py_ssize_t, 2_000_000)
# Renumbering costs a step for each atom, where a cut costs one for each word: it must save this factor of words.
SHRINKAGE = cython.declare(cython.Py_ssize_t, 16)
LARGEST_BOOLEAN = 4096


class Descent:
    """The faces down to a depth. Call either ``count_more`` or ``list_more`` until ``finished``."""

    def __init__(self, coatoms: Sequence[int], atoms: int, vertices: int, deepest: int, simple: bool) -> None:
        self.memory: list[Any] = []
        self.deepest, self.simple = deepest, simple
        self.most_sets, self.most_words = len(coatoms), (atoms + 63) // 64
        self.stack = cython.cast(levels, zeros(self.memory, deepest + 1, cython.sizeof(Level)))
        self.row = min(len(coatoms), LARGEST_BOOLEAN) + 1
        self.tally = cython.cast(cython.p_longlong, zeros(self.memory, (deepest + 1) * self.row, 8))
        self.used = integers(self.memory, range(self.most_words))
        self.rank = integers(self.memory, range(atoms))
        self.dropped = cython.cast(cython.p_char, zeros(self.memory, self.most_sets, 1))
        self.depth = self.visited = 0
        self.reserve(0)
        top = self.stack
        top.count, top.width, top.vertices = self.most_sets, self.most_words, vertices
        top.atoms = integers(self.memory, range(atoms))
        for i in range(top.count):
            load_set(top.sets + i * top.width, coatoms[i], top.width)

    @property
    def finished(self) -> bool:
        return self.depth < 0

    def count_more(self) -> None:
        self.run(None)

    def list_more(self) -> list[tuple[int, ...]]:
        """The atoms of further faces of the greatest depth."""
        found: list[tuple[int, ...]] = []
        self.run(found)
        return found

    def counts(self) -> list[int]:
        """By depth. ``tally`` has a row for each: its faces, and then its Boolean levels by their size."""
        row = self.row
        totals = [self.tally[depth * row] for depth in range(self.deepest + 1)]
        for depth in range(self.deepest + 1):
            for size in range(1, row):
                if self.tally[depth * row + size]:
                    for down in range(min(size, self.deepest + 1 - depth)):
                        totals[depth + down] += self.tally[depth * row + size] * comb(size, down + 1)
        return totals

    def run(self, found: list[Any] | None) -> cython.int:
        self.work = 0
        while self.depth >= 0 and self.work < WORK:
            level = self.stack + self.depth
            waiting = level.count - level.place
            tally = self.tally + self.depth * self.row
            # Each step down leaves at least one face fewer waiting.
            if waiting <= (0 if found is None else self.deepest - self.depth):
                self.depth -= 1
            elif found is None and self.depth == self.deepest:
                tally[0] += waiting
                self.visited += waiting
                self.depth -= 1
            elif found is None and waiting < self.row and self.is_boolean(level):
                tally[waiting] += 1
                self.visited += waiting
                self.depth -= 1
            else:
                tally[0] += 1
                self.visited += 1
                if found is not None and self.depth == self.deepest:
                    found.append(named_members(level.sets + level.place * level.width, level.width, level.atoms))
                    self.work += level.width + 100 * len(found[len(found) - 1])
                else:
                    self.depth += 1
                    self.reserve(self.depth)
                    self.cut(level, level + 1)
                    if not self.simple:
                        self.keep_new_facets(level + 1)
                level.place += 1
        return 0

    def reserve(self, depth: cython.Py_ssize_t) -> cython.int:
        level = self.stack + depth
        if not level.sets:
            level.sets = cython.cast(words, zeros(self.memory, self.most_sets * self.most_words, 8))
            level.own_atoms = cython.cast(cython.p_int, zeros(self.memory, 64 * self.most_words, 4))
        return 0

    def renumber(self, level: levels, below: levels) -> cython.Py_ssize_t:
        """Number the atoms of the current face afresh if it is sparse. Returns how many words it uses."""
        face = level.sets + level.place * level.width
        below.width, below.atoms, below.vertices = level.width, level.atoms, level.vertices
        used: cython.Py_ssize_t = 0
        atoms: cython.Py_ssize_t = 0
        for w in range(level.width if level.width >= SHRINKAGE else 0):
            if face[w]:
                self.used[used] = w
                used += 1
                atoms += bit_count(face[w])
        if not used or SHRINKAGE * ((atoms + 63) // 64) > level.width:
            return used
        self.work += atoms
        below.width, below.atoms, below.vertices, atoms = (atoms + 63) // 64, below.own_atoms, 0, 0
        for u in range(used):
            rest: word = face[self.used[u]]
            while rest:
                atom: cython.Py_ssize_t = 64 * self.used[u] + lowest_bit(rest)
                self.rank[atom], below.atoms[atoms] = atoms, level.atoms[atom]
                atoms += 1
                below.vertices += atom < level.vertices
                rest &= rest - 1
        return used

    def cut(self, level: levels, below: levels) -> cython.void:
        """Fill the level below with the cuts of the current face that hold a vertex."""
        used = self.renumber(level, below)
        face = level.sets + level.place * level.width
        width = below.width
        below.count = below.place = 0
        for i in range(level.place if self.simple else 0, level.count):
            if i == level.place:
                below.place = below.count
                continue
            other, target = level.sets + i * level.width, below.sets + below.count * width
            if width == level.width:
                for w in range(width):
                    target[w] = face[w] & other[w]
            else:
                memset(target, 0, 8 * width)
                for u in range(used):
                    rest: word = face[self.used[u]] & other[self.used[u]]
                    while rest:
                        add_member(target, self.rank[64 * self.used[u] + lowest_bit(rest)])
                        rest &= rest - 1
            for w in range(width):
                if target[w]:
                    below.count += 64 * w + lowest_bit(target[w]) < below.vertices
                    break
        self.work += 10 + level.count * (used + width)

    def keep_new_facets(self, level: levels) -> cython.void:
        """Drop each waiting cut that lies in another one, finished or waiting. Of equal ones the last stays."""
        width, kept = level.width, level.place
        memset(self.dropped, 0, level.count)
        for i in range(level.place, level.count):
            for j in range(level.count):
                if j != i and not self.dropped[j] and is_subset(level.sets + i * width, level.sets + j * width, width):
                    self.dropped[i] = 1
                    break
        for i in range(level.place, level.count):
            if not self.dropped[i]:
                memmove(level.sets + kept * width, level.sets + i * width, 8 * width)
                kept += 1
        self.work += (level.count - level.place) * level.count * width
        level.count = kept

    def is_boolean(self, level: levels) -> cython.bint:
        """In a simple lattice, any few of waiting faces that share a vertex meet in a face of their own."""
        for w in range(level.width if self.simple else 0):
            shared: word = level.sets[level.place * level.width + w]
            for i in range(level.place + 1, level.count):
                shared &= level.sets[i * level.width + w]
            if shared:
                return 64 * w + lowest_bit(shared) < level.vertices
        return False


def holders(sets: Sequence[int], size: cython.Py_ssize_t) -> list[bytes]:
    """For each number below ``size``, the places of the sets that hold it, as little-endian bits."""
    memory: list[Any] = []
    width: cython.Py_ssize_t = (size + 63) // 64
    length: cython.Py_ssize_t = (len(sets) + 7) // 8
    bits = cython.cast(words, zeros(memory, width, 8))
    table = cython.cast(cython.p_char, zeros(memory, size, length))
    i: cython.Py_ssize_t
    for i in range(len(sets)):
        load_set(bits, sets[i], width)
        for w in range(width):
            rest: word = bits[w]
            while rest:
                member: cython.Py_ssize_t = 64 * w + lowest_bit(rest)
                if member < size:
                    table[member * length + (i >> 3)] |= 1 << (i & 7)
                rest &= rest - 1
    return [table[i * length : (i + 1) * length] for i in range(size)]
