# Declarations of bound.h and the headers that it includes.

from facewalk.kernels.intervals.interval cimport interval


cdef extern from "bound.h" nogil:
    enum:
        LANES, MOST_ORDER, MOST_COORDINATES

    ctypedef struct lanes:
        pass
    ctypedef struct step:
        pass
    ctypedef struct item:
        pass
    ctypedef struct model:
        pass

    ctypedef struct program:
        int size, order, d
        double roundings
        step* steps
        item* items
        int* table
        double* weights
        interval* parameters
        model* models
        lanes* coefficients
        lanes* scratch
        lanes* centre
        lanes* radius

    ctypedef struct batch:
        program p
        int squares, rows
        double* matrix
        double bound[LANES]
        double scores[LANES][MOST_COORDINATES]
        double point[LANES][MOST_COORDINATES]

    int bound_boxes(batch* b, interval* boxes, int count, double cutoff)
