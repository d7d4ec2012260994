# Declarations of limbs.h and lowest.h.

from libc.stdint cimport uint64_t


cdef extern from "lowest.h":
    ctypedef uint64_t limb

    ctypedef struct vec:
        limb* limbs
        int size
        int width
        int bits
        double* shadow

    ctypedef struct divisor:
        vec inverse

    int vec_reserve(vec* v, int size, int width) except -1
    void vec_free(vec* v)
    void vec_measure(vec* v)
    void vec_shade(vec* v)
    int vec_sign(const vec* v, int k)
    int vec_copy(vec* out, const vec* v, bint negated) except -1
    bint vec_equal(const vec* a, const vec* b)
    int vec_dot(vec* out, const vec* row, const vec* v) except -1
    void divisor_set(divisor* d, const vec* value)
    int vec_combine(vec* out, const vec* p, const vec* u, const vec* q, const vec* v, divisor* d) except -1
    int vec_make_primitive(vec* v) except -1
    size_t vec_text_room(const vec* v)
    char* vec_write(char* text, vec* v) except NULL
