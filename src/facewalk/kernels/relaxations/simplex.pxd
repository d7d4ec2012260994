cimport cython


cpdef enum Place:
    BASIC, LOWER, UPPER, BETWEEN


cpdef enum Outcome:
    OPTIMAL, INFEASIBLE, UNBOUNDED, UNFINISHED


@cython.final
cdef class Simplex:
    cdef list memory
    cdef readonly int n, m
    cdef readonly long pivots
    cdef readonly double leak
    cdef int age, culprit, direction
    cdef int* basic
    cdef int* nonbasic
    cdef char* place
    cdef double* matrix
    cdef double* table
    cdef double* lower
    cdef double* upper
    cdef double* scale
    cdef double* cost
    cdef double* value
    cdef double* slope
    cdef double* reduced
    cdef double* work

    cdef void reset(self) noexcept
    cdef void adopt(self, const char* places) noexcept
    cdef void refresh(self) noexcept
    cdef void pivot(self, int p, int q) noexcept
    cdef void price(self) noexcept
    cdef bint settle(self) noexcept
    cdef void move(self, int q, double step) noexcept
    cdef int solve(self, int steps) noexcept
    cdef int dual(self, int steps) noexcept
    cdef int leaving_row(self) noexcept
    cdef int entering_column(self, int p, double sign, double shortfall) noexcept
    cdef int primal(self, int steps) noexcept
    cdef int blocking_row(self, const double* rates, int stride, double sign, double* step) noexcept
    cdef double safe_bound(self, const double* cost, const double* slope) noexcept
    cdef bint proves_empty(self) noexcept
