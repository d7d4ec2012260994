# Declarations of rounding.h.

cdef extern from "rounding.h" nogil:
    double underflow_error(double gain)
    double rounding_error(double count, double size)
    double next_above(double x)
    double safe_minimum(int n, int m, double total, double bulk, double* reduced, const double* size,
                        const double* lower, const double* upper, double* leak)
