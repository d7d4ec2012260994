from facewalk.kernels.intervals.forms cimport Forms
from facewalk.kernels.intervals.interval cimport interval, intervals
from facewalk.kernels.intervals.tape cimport Tape


cdef class Boxes:
    cdef list memory
    cdef Tape tape
    cdef Forms rows, reach
    cdef int d, taken
    cdef bint every, unique
    cdef double resolution, cutoff, gap, floor, bound, best_value
    cdef double* best
    cdef double* bounds
    cdef double* spread
    cdef double* curve
    cdef double* inverse
    cdef int* chosen
    cdef intervals stack, centre, slope, centre_slope, before, hessian
    cdef interval centre_value

    cdef bint examine(self, intervals box) except -1
    cdef bint examine_without_derivatives(self, intervals box) noexcept
    cdef bint too_high(self, double bound) noexcept
    cdef bint is_bounded(self, intervals box) noexcept
    cdef bint leads_inwards(self, intervals box, int i, bint rising) noexcept
    cdef void offer_centre(self) noexcept
    cdef bint visit_centre(self, intervals box) noexcept
    cdef int expand(self, intervals box) except -1
    cdef double mean_value_bound(self, intervals box) noexcept
    cdef double parabola_bound(self, intervals box, interval level, intervals slope) noexcept
    cdef bint newton(self, intervals box, int count) noexcept
    cdef bint has_shrunk(self, intervals box) noexcept
    cdef bint can_split(self, interval side) noexcept
    cdef bint split(self, intervals box, intervals other) noexcept
