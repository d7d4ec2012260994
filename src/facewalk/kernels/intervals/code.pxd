cimport cython

from facewalk.kernels.intervals.interval cimport interval, intervals


cpdef enum Op:
    FORM, CONSTANT, SUM, POLYNOMIAL, MULTIPLY, MIN, MAX
    WHOLE_POWER, POWER, EXP, LOG, LOG_OF_BASE, XLOGX, ABS, SIN, COS, TAN, ATAN, TANH, ASIN, ACOS, ERF


# How well f behaves on a box, from best to worst.
cpdef enum Shape:
    DEFINED, DOUBTFUL, UNDEFINED


@cython.final
cdef class Code:
    cdef list memory
    cdef readonly int size, root
    cdef int* op
    cdef int* left
    cdef int* right
    cdef int* first
    cdef int* last
    cdef int* item
    cdef intervals parameter, weight

    cdef interval domain(self, int slot) noexcept
    cdef bint reaches_edge(self, int slot, interval u) noexcept
    cdef int shape(self, int slot, interval u, interval value, interval kept) noexcept
    cdef interval unary(self, int slot, interval u) noexcept
    cdef bint spans_pole(self, int slot, interval u, interval value) noexcept
    cdef interval slope(self, int slot, interval u, interval value) noexcept
    cdef interval curvature(self, int slot, interval u, interval value) noexcept
    cdef interval preimage(self, int slot, interval u, interval value) noexcept
    cdef interval polynomial(self, int slot, interval u, int order) noexcept
