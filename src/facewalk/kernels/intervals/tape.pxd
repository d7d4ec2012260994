cimport cython

from facewalk.kernels.intervals.code cimport Code
from facewalk.kernels.intervals.forms cimport Forms
from facewalk.kernels.intervals.interval cimport interval, intervals


@cython.final
cdef class Tape:
    cdef list memory
    cdef readonly Code code
    cdef readonly Forms forms
    cdef readonly int dimension
    cdef bint clipped, indeterminate
    cdef char* fixed
    cdef intervals value, adjoint, by_left, by_right, tangent, scratch, box, gradient, hessian

    cdef int evaluate(self, intervals box) noexcept
    cdef void differentiate(self) noexcept
    cdef int differentiate_twice(self) except -1
    cdef void add_outer(self, interval weight, intervals a, intervals b) noexcept
    cdef bint contract(self, intervals box, double ceiling) noexcept
    cdef bint narrow(self, int slot, interval target) noexcept
