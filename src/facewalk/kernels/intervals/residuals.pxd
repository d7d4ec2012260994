cimport cython

from facewalk.kernels.intervals.interval cimport interval, intervals
from facewalk.kernels.intervals.tape cimport Tape


@cython.final
cdef class Residuals:
    cdef list memory
    cdef Tape tape
    cdef int count, d
    cdef int* place
    cdef intervals weight
    cdef double* normal
    cdef double* factor
    cdef double* step
    cdef double* trial
    cdef double* slope
    cdef char* held
    cdef interval offset

    cdef double aim(self, Tape whole, intervals box, intervals centre, intervals gradient) except? -1
    cdef void fit(self, intervals box, intervals centre) noexcept
