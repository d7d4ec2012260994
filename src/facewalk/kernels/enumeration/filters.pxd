# Declarations of filters.h.

cdef extern from "filters.h" nogil:
    const int BLOCK

    double estimate(const double* row, const double* x, int n)
    double estimate_error(const double* largest, const double* x, int n)
    void estimate_all(double* out, const double* blocks, int m, const double* x, int n)
    double greatest_ratio(const double* slacks, double slack_error, const double* rates, double error, int m)
    int reaching(
        int* rows, double ratio, const double* slacks, double slack_error, const double* rates, double error, int m
    )
    int low_rows(int* rows, const double* values, double error, int m)
