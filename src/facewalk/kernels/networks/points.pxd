cimport cython

from facewalk.kernels.networks.arcs cimport Arcs
from facewalk.kernels.networks.flows cimport Flows


@cython.final
cdef class Points:
    cdef list memory
    cdef Arcs arcs
    cdef Flows flows
    cdef readonly double value
    cdef double* low
    cdef double* high
    cdef double* best

    cdef double keep(self, const double* flow) noexcept
    cdef void descend(self, const double* start, double width) noexcept
    cdef bint reroute(self, int a, double amount) noexcept
    cdef double change(self, int end, double amount) noexcept
