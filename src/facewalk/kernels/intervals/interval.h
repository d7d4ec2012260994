/* Outward-rounded interval arithmetic on doubles.
 *
 * The rounding mode stays "to nearest". Each result is moved outwards by at least one unit in the last place, which
 * covers one IEEE rounding. Results of libm are moved by at least eight, which assumes that its error is below that.
 * An infinite end means "unbounded", so 0 times it is 0. A lower end is never +inf, an upper end never -inf, and no
 * end is NaN. A function with a limited domain encloses its values on the part of the argument inside that domain.
 */
#ifndef FACEWALK_INTERVAL_H
#define FACEWALK_INTERVAL_H

#include <float.h>
#include <math.h>

typedef struct { double lo, hi; } interval;

#define IV_TINY 1e-300
#define IV_HALF_PI 1.5707963267948966

static inline double least(double a, double b) { return a < b ? a : b; }
static inline double most(double a, double b) { return a > b ? a : b; }

/* Enough after a sum, which is exact when it is zero or subnormal. */
static inline double down(double x) { return least(least(x * (1 - 0x1p-52), x * (1 + 0x1p-52)), DBL_MAX); }
static inline double up(double x) { return most(most(x * (1 - 0x1p-52), x * (1 + 0x1p-52)), -DBL_MAX); }

static inline double mul_down(double a, double b) {
    double p = a * b;
    if (__builtin_expect(fabs(p) > IV_TINY, 1)) return down(p);
    if (a == 0 || b == 0) return 0;
    return (a > 0) == (b > 0) ? 0 : -2 * IV_TINY;
}
static inline double mul_up(double a, double b) { return -mul_down(-a, b); }

/* `sign` is that of the true result, which an underflow may have lost. */
static inline double libm_down(double x, double sign) {
    if (fabs(x) < IV_TINY) return sign >= 0 ? 0 : -2 * IV_TINY;
    return least(least(x * (1 - 0x1p-49), x * (1 + 0x1p-49)), DBL_MAX / 2);
}
static inline double libm_up(double x, double sign) { return -libm_down(-x, -sign); }

static inline interval iv(double lo, double hi) { interval r = {lo, hi}; return r; }
static inline interval iv_point(double x) { return iv(x, x); }
static inline interval iv_entire(void) { return iv(-INFINITY, INFINITY); }
static inline int iv_is_zero(interval a) { return a.lo == 0 && a.hi == 0; }
static inline int iv_has_zero(interval a) { return a.lo <= 0 && a.hi >= 0; }
static inline int iv_is_finite(interval a) { return a.hi - a.lo < INFINITY; }
static inline double iv_mag(interval a) { return most(-a.lo, a.hi); }
static inline double iv_mid(interval a) { return least(most(0.5 * a.lo + 0.5 * a.hi, a.lo), a.hi); }
static inline interval iv_hull(interval a, interval b) { return iv(least(a.lo, b.lo), most(a.hi, b.hi)); }
/* Empty when lo > hi: the caller checks. */
static inline interval iv_meet(interval a, interval b) { return iv(most(a.lo, b.lo), least(a.hi, b.hi)); }
static inline interval iv_min(interval a, interval b) { return iv(least(a.lo, b.lo), least(a.hi, b.hi)); }
static inline interval iv_max(interval a, interval b) { return iv(most(a.lo, b.lo), most(a.hi, b.hi)); }
static inline interval iv_neg(interval a) { return iv(-a.hi, -a.lo); }
static inline interval iv_abs(interval a) { return iv(most(0, most(a.lo, -a.hi)), iv_mag(a)); }
static inline interval iv_add(interval a, interval b) { return iv(down(a.lo + b.lo), up(a.hi + b.hi)); }
static inline interval iv_sub(interval a, interval b) { return iv(down(a.lo - b.hi), up(a.hi - b.lo)); }

static inline interval iv_scale(interval a, double b) {
    return b >= 0 ? iv(mul_down(a.lo, b), mul_up(a.hi, b)) : iv(mul_down(a.hi, b), mul_up(a.lo, b));
}

static interval iv_mul_carefully(interval a, interval b) { return iv_hull(iv_scale(a, b.lo), iv_scale(a, b.hi)); }

static inline interval iv_mul(interval a, interval b) {
    double p = a.lo * b.lo, q = a.lo * b.hi, r = a.hi * b.lo, s = a.hi * b.hi;
    double lo = least(least(p, q), least(r, s)), hi = most(most(p, q), most(r, s));
    double all = (p + q) + (r + s);
    if (__builtin_expect(all == all && least(fabs(lo), fabs(hi)) > IV_TINY, 1)) return iv(down(lo), up(hi));
    return iv_mul_carefully(a, b);
}

/* For x >= 0, where 1/0 is unbounded. */
static inline double inverse_down(double x) { return x > 1 / IV_TINY ? 0 : down(1 / fabs(x)); }
static inline double inverse_up(double x) { return x == INFINITY ? 0 : most(up(1 / fabs(x)), 2 * IV_TINY); }

static inline interval iv_inverse(interval a) {
    if (a.lo >= 0) return iv(inverse_down(a.hi), inverse_up(a.lo));
    if (a.hi <= 0) return iv(-inverse_up(-a.hi), -inverse_down(-a.lo));
    return iv_entire();
}
static inline interval iv_div(interval a, interval b) { return iv_mul(a, iv_inverse(b)); }

static inline interval iv_square(interval a) {
    a = iv_abs(a);
    return iv(mul_down(a.lo, a.lo), mul_up(a.hi, a.hi));
}

/* For a >= 0 and k >= 1. */
static inline interval iv_raise(interval a, int k) {
    for (; !(k & 1); k >>= 1) a = iv_square(a);
    interval r = a;
    while (k >>= 1) {
        a = iv_square(a);
        if (k & 1) r = iv(mul_down(r.lo, a.lo), mul_up(r.hi, a.hi));
    }
    return r;
}

static inline interval iv_whole_power(interval a, int k) {
    int n = k < 0 ? -k : k;
    interval r;
    if (n == 0) return iv_point(1);
    if (!(n & 1) || a.lo >= 0) r = iv_raise(iv_abs(a), n);
    else if (a.hi <= 0) r = iv_neg(iv_raise(iv_neg(a), n));
    else r = iv(-iv_raise(iv(0, -a.lo), n).hi, iv_raise(iv(0, a.hi), n).hi);
    return k < 0 ? iv_inverse(r) : r;
}

static inline interval iv_sqrt(interval a) { return iv(down(sqrt(most(a.lo, 0))), up(sqrt(most(a.hi, 0)))); }

static inline interval iv_exp(interval a) {
    double lo = exp(a.lo), hi = a.lo == a.hi ? lo : exp(a.hi);
    return iv(a.lo >= 0 ? most(1, libm_down(lo, 1)) : libm_down(lo, 1), a.hi <= 0 ? least(1, libm_up(hi, 1)) : libm_up(hi, 1));
}

static inline interval iv_log(interval a) {
    double lo = a.lo > 0 ? libm_down(log(a.lo), a.lo - 1) : -INFINITY;
    return iv(lo, a.hi > 0 ? libm_up(log(a.hi), a.hi - 1) : -DBL_MAX);
}

/* a^p for a >= 0. A narrow p holds an exponent that is not a double. */
static inline interval iv_power(interval a, interval p) {
    if (p.lo == 0.5 && p.hi == 0.5) return iv_sqrt(a);
    a = iv(most(a.lo, 0), most(a.hi, 0));
    if (p.lo > 0 || p.hi < 0) {
        double small = fabs(p.lo > 0 ? a.lo : a.hi), large = fabs(p.lo > 0 ? a.hi : a.lo);
        double lo = libm_down(pow(small, small < 1 ? p.hi : p.lo), 1);
        double hi = libm_up(pow(large, large < 1 ? p.lo : p.hi), p.lo > 0 ? large : large < INFINITY);
        return iv(lo, hi);
    }
    return iv_exp(iv_mul(p, iv_log(a)));
}

static inline interval iv_xlogx(interval a) {
    a = iv(most(a.lo, 0), most(a.hi, 0));
    interval r = iv_scale(iv_log(iv_point(a.lo)), a.lo);
    if (a.hi == INFINITY) r.hi = INFINITY;
    else if (a.hi > a.lo) r = iv_hull(r, iv_scale(iv_log(iv_point(a.hi)), a.hi));
    /* The least value is -1/e, at 1/e. */
    if (a.lo < 0.36787944117145 && a.hi > 0.36787944117144) r.lo = -0.367879441171443;
    return r;
}

/* Bit k is set if the interval may hold a multiple n*pi/2 with n = k modulo 4. */
static inline int iv_quarter_turns(interval a) {
    if (iv_mag(a) > 1e14 || a.hi - a.lo > 7) return 15;
    double lo = libm_down(a.lo / IV_HALF_PI, a.lo), hi = libm_up(a.hi / IV_HALF_PI, a.hi);
    int turns = 0;
    for (long long n = (long long)ceil(lo); n <= hi; n++) turns |= 1 << (n & 3);
    return turns;
}

static inline interval iv_wave(double at_lo, double at_hi, int has_peak, int has_trough) {
    double lo = has_trough ? -1 : most(-1, libm_down(least(at_lo, at_hi), least(at_lo, at_hi)));
    return iv(lo, has_peak ? 1 : least(1, libm_up(most(at_lo, at_hi), most(at_lo, at_hi))));
}

static inline interval iv_sin(interval a) {
    int turns = iv_quarter_turns(a);
    return turns == 15 ? iv(-1, 1) : iv_wave(sin(a.lo), sin(a.hi), turns & 2, turns & 8);
}

static inline interval iv_cos(interval a) {
    int turns = iv_quarter_turns(a);
    return turns == 15 ? iv(-1, 1) : iv_wave(cos(a.lo), cos(a.hi), turns & 1, turns & 4);
}

static inline interval iv_tan(interval a) {
    if (iv_quarter_turns(a) & 10) return iv_entire();
    return iv(libm_down(tan(a.lo), a.lo), libm_up(tan(a.hi), a.hi));
}

static inline interval iv_atan(interval a) { return iv(libm_down(atan(a.lo), a.lo), libm_up(atan(a.hi), a.hi)); }

static inline interval iv_tanh(interval a) {
    return iv(most(-1, libm_down(tanh(a.lo), a.lo)), least(1, libm_up(tanh(a.hi), a.hi)));
}

static inline interval iv_erf(interval a) {
    return iv(most(-1, libm_down(erf(a.lo), a.lo)), least(1, libm_up(erf(a.hi), a.hi)));
}

/* The nearest points of [-1, 1]. */
static inline interval iv_unit(interval a) { return iv(least(most(a.lo, -1), 1), least(most(a.hi, -1), 1)); }

static inline interval iv_asin(interval a) {
    a = iv_unit(a);
    return iv(libm_down(asin(a.lo), a.lo), libm_up(asin(a.hi), a.hi));
}

static inline interval iv_acos(interval a) {
    a = iv_unit(a);
    return iv(libm_down(acos(a.hi), 1), libm_up(acos(a.lo), 1 - a.lo));
}

/* 1 / sqrt((1 - |a|) (1 + |a|)), which rises with |a|. The factors keep their digits near the edge. */
static inline interval iv_asin_slope(interval a) {
    a = iv_abs(iv_unit(a));
    return iv_inverse(iv_sqrt(iv(mul_down(down(1 - a.hi), down(1 + a.hi)), mul_up(up(1 - a.lo), up(1 + a.lo)))));
}

#endif
