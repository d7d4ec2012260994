/* Floating-point estimates that rule rows out of an exact test. They work on the shadows of limbs.h. */
#ifndef FACEWALK_FILTERS_H
#define FACEWALK_FILTERS_H

#include <math.h>
#include <stddef.h>

/* Rows are stored in blocks of this many, by coordinate within a block, and padded with zeros. */
#define BLOCK 8

static inline double estimate(const double *row, const double *x, int n) {
    double sum = 0;
    for (int k = 0; k < n; k++) sum += row[k] * x[k];
    return sum;
}

/* Twice the error of an estimate, or more, for every row whose entries are within `largest` in magnitude. The two
 * shadows err by 2^-51 each, and the sum by n 2^-53. The spare half covers the roundings in the tests that follow. */
static inline double estimate_error(const double *largest, const double *x, int n) {
    double sum = 0;
    for (int k = 0; k < n; k++) sum += fabs(largest[k] * x[k]);
    return sum * (n + 16) * 0x1p-52 + 0x1p-300;
}

static inline void estimate_all(double *restrict out, const double *blocks, int m, const double *x, int n) {
    typedef double pair __attribute__((vector_size(16), aligned(8)));
    const pair *a = (const pair *)blocks;
    for (int i = 0; i < m; i += BLOCK) {
        pair s0 = {0}, s1 = {0}, s2 = {0}, s3 = {0}, *sums = (pair *)(out + i);
        for (int k = 0; k < n; k++, a += 4) s0 += a[0] * x[k], s1 += a[1] * x[k], s2 += a[2] * x[k], s3 += a[3] * x[k];
        sums[0] = s0, sums[1] = s1, sums[2] = s2, sums[3] = s3;
    }
}

/* List the rows that may be the first to block an edge: those whose -rate / slack may be positive and the greatest.
 * `certain` tells that some row does block it. A row with an infinite slack is left out. */
static inline int blocking_rows(int *rows, int *certain, const double *slacks, double slack_error, const double *rates,
                                double rate_error, int m) {
    double reached = 0;
    int count = 0, kept = 0;
    for (int i = 0; i < m; i++) {
        if (!(rate_error - rates[i] >= reached * (slacks[i] - slack_error))) continue;
        double least = (-rates[i] - rate_error) / (slacks[i] + slack_error);
        reached = least > reached ? least : reached;
        rows[count++] = i;
    }
    for (int c = 0; c < count; c++) {
        int i = rows[kept] = rows[c];
        kept += (rate_error > rates[i]) & (rate_error - rates[i] >= reached * (slacks[i] - slack_error));
    }
    *certain = reached > 0;
    return kept;
}

#endif
