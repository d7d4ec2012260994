cimport cython

from facewalk.kernels.intervals.interval cimport interval, intervals


# On [a, b], the function is above the broken line through (a, low_a), (at, low_at) and (b, low_b).
ctypedef struct Cell:
    double a, b, at, low_a, low_at, low_b, top_at
    interval at_a, at_b
    bint is_singular

# A corner of the hull, with about the function's value there, and the slope up to the next corner.
ctypedef struct Corner:
    double t, low, top, slope
    int cell

ctypedef Cell* Cells
ctypedef Corner* Corners

# The hull is that of the cells from `first` to `last`, which cover `span`. `size` is -1 if it is out of date.
ctypedef struct Curve:
    Cells cells
    Corners hull
    int count, capacity, first, last, size
    interval span, linear
    bint is_curved, is_kinked

ctypedef Curve* CurveList


@cython.final
cdef class Curves:
    cdef list memory, tapes
    cdef readonly int count
    cdef readonly double work
    cdef CurveList curve

    cdef interval value(self, int k, double t) noexcept
    cdef Cell cell(self, int k, double a, double b, interval at_a, interval at_b) noexcept
    cdef bint is_irregular(self, int k, double a, double b) noexcept
    cdef int cover(self, int k, double a, double b, double least_width) except -1
    cdef int insert(self, int k, int place, Cell cell) except -1
    cdef int locate(self, int k, double t) noexcept
    cdef int cut(self, int k, double t) except -1
    cdef int refine(self, int k, int place) except -1
    cdef bint fit(self, int k, intervals span) noexcept
    cdef double lowest(self, int k, double price) noexcept
    cdef void narrow(self, int k, double price, double ceiling, intervals span) noexcept
