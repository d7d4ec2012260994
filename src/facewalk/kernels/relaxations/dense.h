/* Dense loops on doubles. Sums may be taken in any order: every error bound that relies on them allows for that. */
#ifndef FACEWALK_DENSE_H
#define FACEWALK_DENSE_H

#include <stddef.h>

/* Where the loader can choose by processor, a wider version is built beside the portable one. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define DENSE_WIDE __attribute__((target_clones("avx2", "default"), unused))
#else
#define DENSE_WIDE __attribute__((unused))
#endif

DENSE_WIDE static void add_multiple(double *restrict y, double a, const double *restrict x, int n) {
    for (int j = 0; j < n; j++) y[j] += a * x[j];
}

DENSE_WIDE static double inner(const double *restrict x, const double *restrict y, int n) {
    double part[8] = {0}, total = 0;
    int j = 0;
    for (; j + 8 <= n; j += 8)
        for (int k = 0; k < 8; k++) part[k] += x[j + k] * y[j + k];
    for (; j < n; j++) total += x[j] * y[j];
    return total + ((part[0] + part[4]) + (part[1] + part[5])) + ((part[2] + part[6]) + (part[3] + part[7]));
}

/* Each row gives one variable in terms of those of the columns. Exchange those of row p and column q. */
DENSE_WIDE static void exchange(double *table, int rows, int n, int p, int q) {
    double *restrict lead = table + (size_t)p * n;
    double factor = -1 / lead[q];
    for (int j = 0; j < n; j++) lead[j] *= factor;
    lead[q] = -factor;
    for (int i = 0; i < rows; i++) {
        double *restrict row = table + (size_t)i * n;
        double a = i == p ? 0 : row[q];
        if (a == 0) continue;
        row[q] = 0;
        for (int j = 0; j < n; j++) row[j] += a * lead[j];
    }
}

#endif
