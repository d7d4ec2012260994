/* A lower bound of a small quadratic on [-1, 1]^d, where rows hold. */
#ifndef FACEWALK_QUADRATIC_H
#define FACEWALK_QUADRATIC_H

#include <string.h>
#include "rounding.h"

#define MOST_COORDINATES 12
#define MOST_CUTTING 8
#define MOST_UNKNOWNS (MOST_COORDINATES + MOST_CUTTING)

typedef double square[MOST_UNKNOWNS][MOST_UNKNOWNS];

/* Rows lower <= a . u <= upper. Their numbers have met up to d + 4 roundings, in sums of at most `size`. */
typedef struct {
    int count;
    double a[MOST_CUTTING][MOST_COORDINATES], lower[MOST_CUTTING], upper[MOST_CUTTING], size[MOST_CUTTING];
} cutting;

/* Near the minimum of g . z + z' h z / 2 within the bounds, for a positive definite h, by an active-set method. */
static void descend_in_box(int n, square h, const double *g, const double *lower, const double *upper, double *z, char *held) {
    square factor;
    double slope[MOST_UNKNOWNS], move[MOST_UNKNOWNS], pivot[MOST_UNKNOWNS];
    int loose[MOST_UNKNOWNS];
    for (int i = 0; i < n; i++) {
        slope[i] = g[i];
        for (int j = 0; j < n; j++) slope[i] += h[i][j] * z[j];
    }
    for (int turn = 0; turn < 4 * n; turn++) {
        int count = 0, stop = -1;
        double share = 1, steepest = 0;
        for (int i = 0; i < n; i++) if (!held[i]) loose[count++] = i;
        for (int i = 0; i < count; i++) {
            double own = h[loose[i]][loose[i]], left = own, scaled[MOST_UNKNOWNS];
            move[i] = -slope[loose[i]];
            for (int j = 0; j < i; j++) {
                double entry = h[loose[i]][loose[j]];
                for (int k = 0; k < j; k++) entry -= scaled[k] * factor[j][k];
                scaled[j] = entry, factor[i][j] = entry * pivot[j];
                left -= entry * factor[i][j], move[i] -= factor[i][j] * move[j];
            }
            pivot[i] = 1 / most(left, 1e-14 * own);
        }
        for (int i = count - 1; i >= 0; i--) {
            move[i] *= pivot[i];
            for (int j = i + 1; j < count; j++) move[i] -= factor[j][i] * move[j];
            double room = (move[i] > 0 ? upper : lower)[loose[i]] - z[loose[i]];
            if (fabs(room) < share * fabs(move[i])) share = fabs(room / move[i]), stop = i;
        }
        for (int i = 0; i < count; i++) {
            z[loose[i]] += share * move[i];
            for (int j = 0; j < n; j++) slope[j] += share * move[i] * h[loose[i]][j];
        }
        if (stop >= 0) {
            held[loose[stop]] = move[stop] > 0 ? 1 : 2;
            continue;
        }
        for (int i = 0; i < n; i++) {
            double gain = held[i] == 1 ? slope[i] : held[i] == 2 ? -slope[i] : 0;
            if (gain > steepest && lower[i] < upper[i]) steepest = gain, stop = i;
        }
        if (stop < 0) break;
        held[stop] = 0;
    }
}

/* Proposes the minimum z of a convex quadratic and the rows' multipliers. Each row gets a slack and a steep penalty,
 * and is drawn in a little, so that z tends to satisfy it. Spoils h. */
static void propose_minimum(int d, square h, const double *linear, const cutting *rows, double *z, double *multipliers) {
    double g[MOST_UNKNOWNS] = {0}, lower[MOST_UNKNOWNS], upper[MOST_UNKNOWNS], span[MOST_CUTTING], scale = 1e-100;
    char held[MOST_UNKNOWNS];
    int n = d + rows->count;
    if (d > MOST_COORDINATES) __builtin_unreachable();
    for (int i = 0; i < d; i++) scale += fabs(linear[i]) + h[i][i];
    double steep = 1e5 * scale;
    for (int i = 0; i < d; i++) {
        g[i] = linear[i], lower[i] = -1, upper[i] = 1, h[i][i] += (rows->count ? 1e-8 : 1e-12) * scale;
        held[i] = fabs(g[i]) < h[i][i] ? 0 : g[i] < 0 ? 1 : 2, z[i] = held[i] ? (g[i] < 0 ? 1 : -1) : 0;
    }
    for (int k = 0, s = d; s < n; k++, s++) {
        double at = 0;
        span[k] = 1e-100;
        for (int i = 0; i < d; i++) span[k] += fabs(rows->a[k][i]), at += rows->a[k][i] * z[i];
        for (int i = 0; i < d; i++) {
            double a = steep * rows->a[k][i] / span[k];
            for (int j = 0; j < d; j++) h[i][j] += a / span[k] * rows->a[k][j];
            h[i][s] = h[s][i] = -a;
        }
        for (int j = d; j < n; j++) h[s][j] = j == s ? steep : 0;
        lower[s] = most(rows->lower[k] / span[k] + 2e-5, -2), upper[s] = most(lower[s], least(rows->upper[k] / span[k] - 2e-5, 2));
        at /= span[k], held[s] = at > upper[s] ? 1 : at < lower[s] ? 2 : 0, z[s] = least(most(at, lower[s]), upper[s]);
    }
    descend_in_box(n, h, g, lower, upper, z, held);
    for (int k = 0; k < rows->count; k++) {
        double at = 0;
        for (int i = 0; i < d; i++) at += rows->a[k][i] * z[i];
        multipliers[k] = held[d + k] ? steep * (z[d + k] - at / span[k]) / span[k] : 0;
    }
}

/* L with L L' = h + a diagonal that is not negative. Unless `padded` that is 0, and the result says whether it can be. */
static int factor_convex(int d, square h, square factor, int padded) {
    for (int j = 0; j < d; j++) {
        double coupling = 0;
        for (int i = j; i < d; i++) {
            double entry = h[i][j];
            for (int k = 0; k < j; k++) entry -= factor[i][k] * factor[j][k];
            factor[i][j] = entry, coupling += i > j ? fabs(entry) : 0;
        }
        if (!padded && !(factor[j][j] > 0 || (factor[j][j] == 0 && coupling == 0))) return 0;
        double pivot = padded ? most(factor[j][j], coupling) : factor[j][j], scale = pivot > 0 ? 1 / sqrt(pivot) : 0;
        factor[j][j] = pivot;
        for (int i = j; i < d; i++) factor[i][j] *= scale;
    }
    return 1;
}

/* Where the rows hold, level + g . u + u' h u / 2 is at least the result plus the sum of |tilt[i]| + tilt[i] u[i].
 *
 * For any L and y, u' L L' u / 2 >= y . L' u - y . y / 2. The rest, h - L L', is bounded entry by entry, and rows are
 * subtracted with multipliers of the right sign. `size` has every term once more, for the rounding errors.
 * `losses` get what making it convex has cost along each coordinate, and z the point where the bound is least. */
static double bound_quadratic(int d, double level, const double *g, square h, const cutting *rows, double *tilt,
                              double *z, double *losses) {
    square factor, convex;
    double multipliers[MOST_CUTTING], y[MOST_COORDINATES], size = fabs(level);
    if (!factor_convex(d, h, factor, 0)) factor_convex(d, h, factor, 1);
    for (int i = 0; i < d; i++) {
        for (int j = 0; j <= i; j++) {
            double entry = 0, bulk = fabs(h[i][j]);
            for (int k = 0; k <= j; k++) entry += factor[i][k] * factor[j][k], bulk += fabs(factor[i][k] * factor[j][k]);
            convex[i][j] = convex[j][i] = entry, size += bulk;
            level -= j < i ? fabs(h[i][j] - entry) : (losses[i] = 0.5 * most(entry - h[i][i], 0));
        }
    }
    propose_minimum(d, convex, g, rows, z, multipliers);
    for (int k = 0; k < d; k++) {
        y[k] = 0;
        for (int i = k; i < d; i++) y[k] += factor[i][k] * z[i];
        level -= 0.5 * y[k] * y[k], size += y[k] * y[k];
        tilt[k] = g[k], size += fabs(g[k]);
        for (int j = 0; j <= k; j++) tilt[k] += factor[k][j] * y[j], size += fabs(factor[k][j] * y[j]);
    }
    for (int k = 0; k < rows->count; k++) {
        double weight = multipliers[k], limit = weight > 0 ? rows->lower[k] : rows->upper[k];
        if (weight == 0 || !(fabs(limit) < INFINITY)) continue;
        level += weight * limit, size += fabs(weight) * (rows->size[k] + fabs(limit) + underflow_error(1e20));
        for (int i = 0; i < d; i++) tilt[i] -= weight * rows->a[k][i];
    }
    for (int i = 0; i < d; i++) level -= fabs(tilt[i]);
    level -= rounding_error((d + 4) * (d + 4) + 2 * MOST_CUTTING, size);
    return level < INFINITY ? level : -INFINITY;
}

#endif
