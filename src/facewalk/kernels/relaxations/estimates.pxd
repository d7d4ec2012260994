from facewalk.kernels.relaxations.activeset cimport ActiveSet
from facewalk.kernels.intervals.code cimport Code
from facewalk.kernels.intervals.interval cimport interval, intervals
from facewalk.kernels.relaxations.simplex cimport Simplex

cdef enum Kind:
    CONCAVE_TERM, UNARY_TERM, PRODUCT_TERM, RATIO_TERM

# ``slot`` is the function in the code. From ``row`` on are ``under`` estimates of w from below, then ``over`` from above.
cdef struct Term:
    int kind, slot, a, b, w, row, under, over

ctypedef Term* Terms


cdef class Estimates:
    cdef list memory
    cdef Simplex lp
    cdef Code code
    cdef ActiveSet descent
    cdef Terms terms
    cdef int count, columns, variables
    cdef bint has_rows
    cdef double constant
    cdef intervals weight
    cdef double* base_cost
    cdef double* convex_part
    cdef double* bulk
    cdef double* trial
    cdef double* anchor
    cdef double* focus
    cdef double* secant
    cdef double* intercept
    cdef double* pull

    cdef void relax(self, intervals box) except *
    cdef void add_tangent_plane(self) except *
    cdef (double, double) secant_of(self, int slot, interval weight, interval u) noexcept
    cdef void estimate_unary(self, Term term, int row, double side, int number, int total, interval u) noexcept
    cdef void estimate_product(self, Term term, int row, double side, int number, intervals box) noexcept
    cdef void write_row(self, int row, Term term, double on_w, double on_a, double on_b, double level) noexcept
    cdef double add_column(self, double* entries, int k, double factor) noexcept
    cdef double column(self, double* point, int k) noexcept
    cdef double complete(self, double* point) noexcept
    cdef void weigh_terms(self) noexcept
    cdef double hump(self, int t, double u) noexcept
