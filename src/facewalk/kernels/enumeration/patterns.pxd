# Declarations of patterns.h.

from libc.stdint cimport uint64_t


cdef extern from "patterns.h" nogil:
    ctypedef uint64_t word

    const int FINISHED
    const int PAUSED

    ctypedef struct node:
        pass

    ctypedef struct tree:
        int words
        node* nodes
        word* unions
        word* sets
        int* names
        int* counts
        int* near
        int* shared
        int* sorted

    int list_members(int* rows, const word* set, int words)
    word* set_at(word* sets, int place, int words)
    void tree_build(tree* t, const word* sets, int count, int queries)
    void tree_begin(tree* t, const word* set, int least)
    int tree_next(tree* t, const signed char* signs, int wanted)

ctypedef word* words
ctypedef node* nodes
