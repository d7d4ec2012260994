cimport cython

from facewalk.kernels.enumeration.bitwords cimport levels


@cython.final
cdef class Descent:
    cdef list memory
    cdef levels stack
    cdef int* used
    cdef int* rank
    cdef char* dropped
    cdef long long* tally
    cdef Py_ssize_t depth, deepest, most_sets, most_words, row, work
    cdef bint simple
    cdef readonly long long visited

    cdef int run(self, list found) except -1
    cdef int reserve(self, Py_ssize_t depth) except -1
    cdef void cut(self, levels level, levels below) noexcept
    cdef Py_ssize_t renumber(self, levels level, levels below) noexcept
    cdef void keep_new_facets(self, levels level) noexcept
    cdef bint is_boolean(self, levels level) noexcept
