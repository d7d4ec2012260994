cimport cython

from facewalk.kernels.networks.arcs cimport Arcs


ctypedef struct Label:
    double distance
    int node

ctypedef Label* Labels


@cython.final
cdef class Flows:
    cdef list memory
    cdef Arcs arcs
    cdef int waiting
    cdef double* rate
    cdef double* flow
    cdef double* potential
    cdef double* excess
    cdef double* distance
    cdef int* arrival
    cdef char* is_settled
    cdef Labels heap

    cdef bint solve(self, const double* low, const double* high) noexcept
    cdef int nearest_shortage(self, int start, const double* low, const double* high) noexcept
    cdef void begin(self, int start) noexcept
    cdef void reach(self, int node, double distance, int arrival) noexcept
    cdef int settle(self) noexcept
    cdef int before(self, int node) noexcept
