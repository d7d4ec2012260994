# Declarations of filters.h.

cdef extern from "filters.h" nogil:
    const int BLOCK

    double estimate(const double* row, const double* x, int n)
    double estimate_error(const double* largest, const double* x, int n)
    void estimate_all(double* out, const double* blocks, int m, const double* x, int n)
    int blocking_rows(
        int* rows, int* certain, const double* slacks, double slack_error, const double* rates, double rate_error, int m
    )
