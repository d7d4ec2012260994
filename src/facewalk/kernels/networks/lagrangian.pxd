cimport cython

from facewalk.kernels.networks.arcs cimport Arcs


# A destination, with its demand and what it pays for each unit on one arc.
ctypedef struct Offer:
    double price, amount
    int destination

ctypedef Offer* Offers


@cython.final
cdef class Lagrangian:
    cdef list memory
    cdef Arcs arcs
    cdef readonly int count
    cdef int source
    cdef int* sink
    cdef int* first
    cdef int* served
    cdef double* amount
    cdef double* chosen
    cdef double* threshold
    cdef double* lowest
    cdef double* corner
    cdef double* paid
    cdef Offers offers

    cdef void prepare(self) noexcept
    cdef double estimate(self, const double* prices, double* imbalance) noexcept
    cdef int rank(self, int a, const double* prices, double threshold, bint is_proof) noexcept
    cdef int corners(self, int a, const double* prices, bint is_shared) noexcept
    cdef double prove(self, const double* prices, bint is_shared) noexcept
    cdef bint narrow(self, const double* prices, bint is_shared, double room) noexcept
    cdef double last_above(self, int a, int piece, double bad, double good, double ceiling) noexcept
    cdef double net(self, int a, int piece, double y) noexcept
