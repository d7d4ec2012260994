cimport cython

from facewalk.kernels.enumeration.vectors cimport Divisor, Integers


@cython.final
cdef class Rows:
    cdef list memory
    cdef list exact
    cdef int count
    cdef int size
    cdef int bits
    cdef double* blocks
    cdef double* largest
    cdef Integers value

    cdef double* new_estimates(self, list owner) except NULL
    cdef void estimate_all(self, double* out, Integers x) noexcept
    cdef double error(self, Integers x) noexcept
    cdef int sign(self, int row, Integers x, double estimated, double error) except -2


@cython.final
cdef class Basis:
    cdef list memory
    cdef list columns
    cdef int* rows
    cdef readonly int count
    cdef Integers determinant

    cdef int exchange(self, Basis old, Integers row, int place, Workspace work) except -1


@cython.final
cdef class Workspace:
    cdef Divisor divisor
    cdef Integers entry
    cdef Integers pivot
    cdef Integers first
    cdef Integers second
    cdef Integers minor

    cdef int minor_sign(self, Integers a, Integers b, Integers x, Integers y) except -2


cdef class Start:
    cdef object check
    cdef list entries
    cdef Rows rows
    cdef Workspace work
    cdef Basis spare
    cdef Basis basis
    cdef readonly list lines

    cdef int _pivot(self, Integers row, int number, int place) except -1
    cdef int _enter(self, Integers row, int number, int first) except -2
    cdef int _violated(self, double* slacks, bint least) except -2
    cdef int _leaving(self, Integers row, Integers cost) except -1
    cdef Integers cost(self)
