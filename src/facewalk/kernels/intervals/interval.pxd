# Declarations of interval.h.

cdef extern from "interval.h" nogil:
    ctypedef struct interval:
        double lo
        double hi

    double least(double a, double b)
    double most(double a, double b)
    double down(double x)
    double up(double x)
    double mul_down(double a, double b)
    double mul_up(double a, double b)

    interval iv(double lo, double hi)
    interval iv_point(double x)
    interval iv_entire()
    bint iv_is_zero(interval a)
    bint iv_has_zero(interval a)
    bint iv_is_finite(interval a)
    double iv_mag(interval a)
    double iv_mid(interval a)
    interval iv_hull(interval a, interval b)
    interval iv_meet(interval a, interval b)
    interval iv_min(interval a, interval b)
    interval iv_max(interval a, interval b)
    interval iv_neg(interval a)
    interval iv_abs(interval a)
    interval iv_add(interval a, interval b)
    interval iv_sub(interval a, interval b)
    interval iv_scale(interval a, double b)
    interval iv_mul(interval a, interval b)
    interval iv_inverse(interval a)
    interval iv_div(interval a, interval b)
    interval iv_square(interval a)
    interval iv_whole_power(interval a, int k)
    interval iv_sqrt(interval a)
    interval iv_exp(interval a)
    interval iv_log(interval a)
    interval iv_power(interval a, interval p)
    interval iv_xlogx(interval a)
    interval iv_sin(interval a)
    interval iv_cos(interval a)
    interval iv_tan(interval a)
    interval iv_atan(interval a)
    interval iv_tanh(interval a)
    interval iv_erf(interval a)
    interval iv_unit(interval a)
    interval iv_asin(interval a)
    interval iv_acos(interval a)
    interval iv_asin_slope(interval a)

ctypedef interval* intervals
