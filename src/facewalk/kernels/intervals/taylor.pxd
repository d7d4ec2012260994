cimport cython

from facewalk.kernels.intervals.interval cimport interval, intervals


@cython.final
cdef class Taylor:
    cdef list memory
    cdef int d, size, degree
    cdef int* powers
    cdef int* lowered
    cdef int* source
    cdef int* first_shift
    cdef int* support
    cdef char* even
    cdef double* coefficient
    cdef double* shifted
    cdef double* scale
    cdef double* bulk
    cdef double* linear
    cdef double* quadratic
    cdef double* beyond
    cdef double* slope_spread
    cdef double* bend_spread
    cdef double error

    cdef void expand(self, intervals centre, const double* radius) noexcept
