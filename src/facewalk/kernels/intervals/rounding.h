/* The kernels' margins for arithmetic that is done in plain doubles. linear/verified.py has those for NumPy.
 *
 * An operation returns its exact result times 1 + d, with |d| <= u = 2^-53. A product or quotient that underflows is
 * off by at most 2^-1075 instead. So a sum of products, in any order, in which no term meets more than k roundings, is
 * within k u / (1 - k u) times its *size* of the truth, where the size is the sum of the terms' absolute values.
 */
#ifndef FACEWALK_ROUNDING_H
#define FACEWALK_ROUNDING_H

#include "interval.h"

/* Over 2 k u. The second half covers the divisor, and the roundings in the size and in the margin itself. */
static inline double rounding_share(double count) { return count * 2.3e-16; }

/* Covers 1e20 underflows, each of which is then multiplied by up to 1e100 * gain. */
static inline double underflow_error(double gain) { return 1e-200 * gain; }

/* The error of a sum of products of this size, whose terms meet up to `count` roundings each. */
static inline double rounding_error(double count, double size) { return rounding_share(count) * size + underflow_error(1); }

/* At least the next double, and so above every number that was rounded down to x. `up` stays put only near 0. */
static inline double next_above(double x) { return up(x) + IV_TINY; }

/* The safe bound of a linear program (Neumaier and Shcherbina): a lower bound of t + r . x for n variables x between
 * `lower` and `upper`, less `leak` times the largest size of a variable that lacks a bound.
 *
 * `total` is t as a sum of m products, of size `bulk`. reduced[j] is r[j] as a sum over m rows, of size size[j], from
 * data within two roundings. With s = rounding_share(n + m + 8), reduced[j] is within s size[j] / 2 of r[j], and adding
 * up all n + m products errs by s / 2 of their size. Each reduced[j] x[j] is least at the `near` bound, and the error
 * in r[j] costs s size[j] |x[j]| / 2. Where the sign of r[j] is clear, x[j] = near is still the worst case.
 *
 * On return, the bound also holds with |reduced[j]| times the distance of x[j] from a finite near bound added to it.
 * The order of these operations fixes the roots of relaxations to the bit, and checkpoints are matched by those.
 */
static inline double safe_minimum(int n, int m, double total, double bulk, double *reduced, const double *size,
                                  const double *lower, const double *upper, double *leak) {
    double share = rounding_share(n + m + 8), lost = 0;
    for (int j = 0; j < n; j++) {
        double near = reduced[j] > 0 ? lower[j] : upper[j], far = reduced[j] > 0 ? upper[j] : lower[j];
        /* The share of either addend is above the m underflows that r[j] can have met. */
        double padded = size[j] + (size[j] != 0 ? 1e-290 : 1e-305);
        /* The factor 1.01 covers the roundings in the sum of the leaks. */
        if (fabs(near) == INFINITY) {
            lost += 1.01 * (fabs(reduced[j]) + share * padded);
            continue;
        }
        total += reduced[j] * near;
        if (fabs(reduced[j]) > 4 * share * padded) {
            bulk += 2 * padded * fabs(near);
            reduced[j] -= 2 * share * padded * (reduced[j] > 0 ? 1 : -1);
        } else if (fabs(far) == INFINITY) {
            bulk += padded * fabs(near);
            lost += 1.01 * share * padded;
        } else {
            bulk += 2 * padded * most(fabs(near), fabs(far));
        }
    }
    total -= 2 * share * bulk + 1e-290;
    *leak = lost;
    return total < INFINITY && lost == lost ? total : -INFINITY;
}

#endif
