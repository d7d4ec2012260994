/* The functions of one argument that a Taylor model can pass through: values, series and secants.
 *
 * A value from libm is taken to be within eight units in the last place, as in interval.h. An exponent that is not a
 * double changes a power by a share of at most |p log x| u < 750 u, short of overflow and underflow. VALUE_ROUNDINGS
 * covers both, and the few operations that follow.
 */
#ifndef FACEWALK_UNIVARIATE_H
#define FACEWALK_UNIVARIATE_H

#include "lanes.h"

#define MOST_ORDER 5
#define VALUE_ROUNDINGS 1024

/* F_SOFTPLUS is log(1 + exp x). Its slope is (1 + tanh(x / 2)) / 2. */
enum { F_EXP, F_LOG, F_POWER, F_INVERSE, F_SOFTPLUS, F_TANH, F_SIN, F_COS };

static inline double value_at(int kind, double p, double x) {
    switch (kind) {
    case F_EXP: return exp(x);
    case F_LOG: return log(x);
    case F_POWER: return p == 0.5 ? sqrt(x) : pow(x, p);
    case F_INVERSE: return 1 / x;
    case F_SOFTPLUS: return most(x, 0) + log1p(exp(-fabs(x)));
    case F_TANH: return tanh(x);
    case F_SIN: return sin(x);
    default: return cos(x);
    }
}

INLINE lanes values_at(int kind, double p, lanes x) {
    double f[LANES];
    for (int l = 0; l < LANES; l++) f[l] = value_at(kind, p, x[l]);
    return (lanes){f[0], f[1], f[2], f[3]};
}

/* The Taylor coefficients at x. Up to F_INVERSE each is within VALUE_ROUNDINGS of its own size, and the others are
 * within as many of 1: their recurrences have terms of size at most 1. Returns the lanes in which that is so. */
INLINE mask series_at(int kind, double p, lanes x, int order, lanes *c) {
    mask sound = (mask)(magnitude(x) < 1e15);
    c[0] = values_at(kind, p, x);
    if (kind == F_EXP) {
        for (int k = 1; k <= order; k++) c[k] = c[k - 1] * (1.0 / k);
    } else if (kind <= F_INVERSE) {
        lanes inverse = 1 / x;
        double power = kind == F_POWER ? p : kind == F_LOG ? 0 : -1;
        c[1] = kind == F_LOG ? inverse : power * c[0] * inverse;
        for (int k = 2; k <= order; k++) c[k] = c[k - 1] * inverse * ((power - (k - 1)) / k);
        sound &= (mask)((kind == F_INVERSE ? magnitude(x) : x) > 1e-12);
    } else if (kind == F_SOFTPLUS) {
        lanes small = values_at(F_EXP, 0, -magnitude(x));
        c[1] = pick((mask)(x > 0), all(1), small) / (1 + small);
        for (int k = 1; k < order; k++) {
            lanes rate = (double)k * c[k];
            for (int i = 1; i <= k; i++) rate -= (double)(i * (k + 1 - i)) * c[i] * c[k + 1 - i];
            c[k + 1] = rate * (1.0 / (k * (k + 1)));
        }
    } else if (kind == F_TANH) {
        for (int k = 0; k < order; k++) {
            lanes rate = all(k == 0);
            for (int i = 0; i <= k; i++) rate -= c[i] * c[k - i];
            c[k + 1] = rate * (1.0 / (k + 1));
        }
    } else {
        c[1] = kind == F_SIN ? values_at(F_COS, 0, x) : -values_at(F_SIN, 0, x);
        for (int k = 2; k <= order; k++) c[k] = c[k - 2] * (-1.0 / (k * (k - 1)));
    }
    return kind == F_LOG || kind > F_INVERSE ? sound : sound & (mask)(magnitude(c[0]) > 1e-100);
}

/* Above |f^(k)| / k! for k >= 2, from F_SOFTPLUS on. With T = tanh x, for tanh that is 1 - T^2 times the size of T, (3 T^2 - 1) / 3,
 * (2 T - 3 T^3) / 3, (2 - 15 T^2 + 15 T^4) / 15 or (17 T - 60 T^3 + 45 T^5) / 45. `flat` is above 1 - T^2.
 * For F_SOFTPLUS it is what tanh has for k - 1 at x / 2, over k 2^k. */
INLINE lanes coefficient_bound(int kind, int k, lanes flat) {
    static const double factor[] = {1, 0.667, 0.334, 0.134, 0.09}, peak[] = {0.385, 0.334, 0.171, 0.134, 0.073};
    static const double wave[] = {0.5, 0.167, 0.0417, 0.00834, 0.00139};
    static const double halved[] = {0.125, 0.0417, 0.0157, 0.00625, 0.00261};
    if (kind > F_TANH) return all(wave[k - 2]);
    if (kind == F_TANH) return lesser(flat * factor[k - 2], all(peak[k - 2]));
    return halved[k - 2] * (k == 2 ? flat : lesser(flat * factor[k - 3], all(peak[k - 3])));
}

/* The values of f(x) - slope (x - origin) at a and b, with f replaced by its tangent at a point between them where
 * that is nearly parallel. On a concave piece f is below the tangent, and on a convex one above it. */
static inline interval along_tangent(int kind, double p, double slope, double origin, double a, double b) {
    double z = kind == F_EXP ? log(slope) : kind == F_LOG ? 1 / slope : kind == F_POWER ? pow(slope / p, 1 / (p - 1))
             : kind == F_SOFTPLUS ? log(slope / (1 - slope))
             : copysign(kind == F_TANH ? atanh(sqrt(most(1 - slope, 0))) : sqrt(-1 / slope), a + b);
    z = least(most(z, a), b);
    double f = value_at(kind, p, z);
    double rate = kind == F_EXP ? f : kind == F_LOG ? 1 / z : kind == F_POWER ? p * f / z
                : kind == F_SOFTPLUS ? 1 / (1 + exp(-z)) : kind == F_TANH ? 1 - f * f : -f / z;
    double at = f - slope * (z - origin), left = at + (rate - slope) * (a - z), right = at + (rate - slope) * (b - z);
    double size = fabs(f) + fabs(slope * (z - origin)) + (fabs(rate) + fabs(slope) + (kind == F_TANH)) * (b - a);
    double error = rounding_error(VALUE_ROUNDINGS, size);
    int sound = error < INFINITY && b - a < 1e50 && (kind == F_EXP || kind > F_INVERSE || fabs(z) > 1e-40);
    return sound ? iv(least(left, right) - error, most(left, right) + error) : iv_entire();
}

/* The range of f(x) - slope (x - origin) on [a, b], where f has these values at the ends and no pole. Up to F_SOFTPLUS,
 * f is convex or concave there, and tanh is so on each side of 0. So it lies between its ends and tangents. */
static inline interval off_line(int kind, double p, double slope, double origin, double a, double b, double fa, double fb) {
    double left = slope * (a - origin), right = slope * (b - origin);
    double error = rounding_error(VALUE_ROUNDINGS, fabs(fa) + fabs(fb) + fabs(left) + fabs(right));
    if (!(error < INFINITY)) return iv_entire();
    interval ends = iv(least(fa - left, fb - right) - error, most(fa - left, fb - right) + error);
    if (kind != F_TANH || a >= 0 || b <= 0) return iv_hull(ends, along_tangent(kind, p, slope, origin, a, b));
    ends.lo = least(ends.lo, along_tangent(kind, p, slope, origin, a, 0).lo);
    ends.hi = most(ends.hi, along_tangent(kind, p, slope, origin, 0, b).hi);
    return ends;
}

#endif
