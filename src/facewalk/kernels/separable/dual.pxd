cimport cython

from facewalk.kernels.relaxations.simplex cimport Simplex
from facewalk.kernels.separable.curves cimport Curves


# The step at which a column's price reaches the next slope of its hull.
ctypedef struct Crossing:
    double step
    int place

ctypedef Crossing* Crossings


@cython.final
cdef class PiecewiseDual:
    cdef list memory
    cdef Simplex lp
    cdef Curves curves
    cdef double* price
    cdef double* held
    cdef double* rate
    cdef int* corner
    cdef int* moved
    cdef Crossings heap

    cdef int solve(self, int steps) noexcept
    cdef void place_columns(self) noexcept
    cdef void find_values(self) noexcept
    cdef double excess(self, int k) noexcept
    cdef int leaving_row(self) noexcept
    cdef bint step(self, int p) noexcept
    cdef double crossing(self, int k, double rate) noexcept
