# Sets of small numbers, as arrays of 64-bit words with the lowest members first.

from libc.stdint cimport uint64_t

ctypedef uint64_t word
ctypedef word* words

# A family of sets, at one depth of a descent through faces.
cdef struct Level:
    # `count` sets of `width` words. Those before `place` are finished, and the others are waiting.
    word* sets
    Py_ssize_t count, place, width
    # The original number of each atom, and how many of the atoms are vertices.
    int* atoms
    int* own_atoms
    Py_ssize_t vertices

ctypedef Level* levels

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(word bits) noexcept nogil
    int bit_count "__builtin_popcountll"(word bits) noexcept nogil


cdef inline bint is_subset(const word* part, const word* whole, Py_ssize_t width) noexcept:
    cdef Py_ssize_t w
    for w in range(width):
        if part[w] & ~whole[w]:
            return False
    return True


cdef inline void add_member(word* bits, Py_ssize_t member) noexcept:
    bits[member >> 6] |= (<word>1) << (member & 63)


cdef inline int load_set(word* target, object bits, Py_ssize_t width) except -1:
    cdef bytes data = bits.to_bytes(8 * width, "little")
    cdef const unsigned char* source = data
    cdef Py_ssize_t w, k
    cdef word value
    for w in range(width):
        value = 0
        for k in range(8):
            value |= (<word>source[8 * w + k]) << (8 * k)
        target[w] = value
    return 0


cdef inline tuple named_members(const word* bits, Py_ssize_t width, const int* names):
    cdef list found = []
    cdef Py_ssize_t w
    cdef word rest
    for w in range(width):
        rest = bits[w]
        while rest:
            found.append(names[64 * w + lowest_bit(rest)])
            rest &= rest - 1
    return tuple(found)
