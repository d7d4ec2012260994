cimport cython

from facewalk.kernels.networks.arcs cimport Arcs
from facewalk.kernels.networks.flows cimport Flows
from facewalk.kernels.networks.lagrangian cimport Lagrangian


# A chord of an arc's cost, with what is left of its height at no flow once the destinations have paid.
ctypedef struct Line:
    double slope, left

ctypedef Line* Lines


@cython.final
cdef class Growth:
    cdef list memory
    cdef Arcs arcs
    cdef Flows paths
    cdef Lagrangian lagrangian
    cdef Lines lines
    cdef double* columns
    cdef double* radius
    cdef char* is_connected

    cdef void charge(self, int k, double amount) noexcept
    cdef double most_price(self, int a, double amount) noexcept
