cimport cython

from facewalk.kernels.intervals.interval cimport interval, intervals


@cython.final
cdef class Forms:
    cdef list memory
    cdef readonly int count, dimension
    cdef int* start
    cdef int* index
    cdef intervals coefficient, offset, limit, partial, box

    cdef interval value(self, int form, intervals box) noexcept
    cdef bint narrow(self, int form, interval target, intervals box) noexcept
    cdef bint contract(self, intervals box) noexcept
    cdef bint holds(self, intervals box) noexcept
