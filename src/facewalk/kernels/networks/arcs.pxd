cimport cython

from facewalk.kernels.intervals.interval cimport interval


# The cost of the flow y is the least of `ceiling` and of weight * (term(step * y) - base) + rate * y.
ctypedef struct Cost:
    interval step, rate, weight
    double base, ceiling
    bint is_curved

ctypedef struct Known:
    double flow, cost

ctypedef Cost* Costs
ctypedef Known* Table


@cython.final
cdef class Arcs:
    cdef list memory, tapes
    cdef readonly int count, nodes
    cdef public double work
    cdef int width
    cdef int* tail
    cdef int* head
    cdef int* first
    cdef int* incident
    cdef double* demand
    cdef double* low
    cdef double* high
    cdef Costs costs
    cdef Table known

    cdef double cost(self, int a, double y) noexcept
    cdef double evaluate(self, int a, double y) noexcept
    cdef double slope(self, int a, double start, double end) noexcept
    cdef double bend(self, int a, double start, double end) noexcept
    cdef bint propagate(self) noexcept
