cimport cython

from facewalk.kernels.networks.arcs cimport Arcs
from facewalk.kernels.networks.flows cimport Flows
from facewalk.kernels.networks.lagrangian cimport Lagrangian
from facewalk.kernels.networks.points cimport Points


# What an arc has carried in the last steps: the mean flow and cost, and the extremes in two spells.
ctypedef struct Usage:
    double cost, least, most, least_before, most_before

ctypedef Usage* Usages


@cython.final
cdef class Ascent:
    cdef list memory
    cdef Arcs arcs
    cdef Flows flows
    cdef Lagrangian lagrangian
    cdef Points points
    cdef int size, steps, failures
    cdef double pace
    cdef readonly double value
    cdef double* centre
    cdef double* trial
    cdef double* direction
    cdef double* imbalance
    cdef double* mean
    cdef Usages usage

    cdef void observe(self, double weight) noexcept
    cdef double conclude(self, const double* prices, bint is_shared, double cutoff) noexcept
