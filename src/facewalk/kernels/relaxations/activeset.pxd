cimport cython

from facewalk.kernels.relaxations.simplex cimport Simplex


@cython.final
cdef class ActiveSet:
    cdef list memory
    cdef Simplex lp
    cdef int n, count, stalls
    cdef bint seeking
    cdef double noise
    cdef int* loose
    cdef char* is_loose
    cdef double* hessian
    cdef double* curvature
    cdef double* factor
    cdef double* linear
    cdef double* origin
    cdef double* step
    cdef double* rates
    cdef double* spare

    cdef int descend(self, int steps) noexcept
    cdef int finish(self) noexcept
    cdef void take_gradient(self) noexcept
    cdef void reduce(self) noexcept
    cdef double border(self, int q) noexcept
    cdef void loosen(self, int q, double left) noexcept
    cdef void refactor(self, int first) noexcept
    cdef int downhill_column(self) noexcept
    cdef int advance(self, int q) noexcept
    cdef void move(self, int moving, double length) noexcept
    cdef void hold(self, int j, bint at_upper) noexcept
    cdef void exchange(self, int p, int moving) noexcept
