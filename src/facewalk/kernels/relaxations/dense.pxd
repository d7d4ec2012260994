# Declarations of dense.h.

cdef extern from "dense.h" nogil:
    void add_multiple(double* y, double a, const double* x, int n)
    double inner(const double* x, const double* y, int n)
    void exchange(double* table, int rows, int n, int p, int q)
