cimport cython

from facewalk.kernels.enumeration.limbs cimport divisor, vec


@cython.final
cdef class Divisor:
    cdef divisor d

    cdef void set(self, Integers value) noexcept


@cython.final
cdef class Integers:
    cdef vec v

    cdef int sign(self, int k) noexcept
    cdef bint equals(self, Integers other) noexcept
    cdef void shade(self) noexcept
    cdef int assign(self, Integers other, bint negated) except -1
    cdef int dot(self, Integers row, Integers other) except -1
    cdef int combine(self, Integers p, Integers u, Integers q, Integers v, Divisor by) except -1
    cdef int make_primitive(self) except -1


cdef inline Integers blank():
    return Integers.__new__(Integers)


cdef inline Integers at(list vectors, Py_ssize_t place):
    return <Integers>vectors[place]


@cython.final
cdef class Harvest:
    cdef set seen
    cdef public list others
    cdef list vectors
    cdef list tight
    cdef Py_ssize_t points
    cdef readonly Py_ssize_t count

    cdef int add(self, Integers ray, const int* rows, int count, bint may_recur) except -1
