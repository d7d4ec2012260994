/* Floating-point estimates that rule rows out of an exact test. They work on the shadows of limbs.h.
 *
 * The error bounds hold for any order of summation, with or without fused products, so the loops over all rows are
 * compiled a second time for processors with wider registers.
 */
#ifndef FACEWALK_FILTERS_H
#define FACEWALK_FILTERS_H

#include <math.h>
#include <stdint.h>

#include "rounding.h"

/* Rows are stored in blocks of this many, by coordinate within a block, and padded with zeros. */
#define BLOCK 8

typedef double pair __attribute__((vector_size(16), aligned(8)));
typedef int64_t pair_bits __attribute__((vector_size(16), aligned(8)));

#if defined(__x86_64__)
#include <immintrin.h>
#define WIDE static inline __attribute__((target("avx2,fma")))
#define IF_WIDE(statement) if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) { statement; }
#else
#define IF_WIDE(statement)
#endif

static inline double estimate(const double *row, const double *x, int n) {
    pair sum = {n & 1 ? row[n - 1] * x[n - 1] : 0, 0};
    for (int k = 0; k + 1 < n; k += 2) sum += *(const pair *)(row + k) * *(const pair *)(x + k);
    return sum[0] + sum[1];
}

/* Twice the error of an estimate, or more, for every row whose entries are within `largest` in magnitude. The two
 * shadows err by 2^-51 each, and the sum by n 2^-53. The spare half covers the roundings in the tests that follow.
 * Shadows are at most 1, so the last term is far above 2n of their absolute errors of 2^-370. */
static inline double estimate_error(const double *largest, const double *x, int n) {
    pair sum = {n & 1 ? fabs(largest[n - 1] * x[n - 1]) : 0, 0};
    for (int k = 0; k + 1 < n; k += 2)
        sum += (pair)((pair_bits)(*(const pair *)(largest + k) * *(const pair *)(x + k)) & INT64_MAX);
    return rounding_error(n + 16, sum[0] + sum[1]) + underflow_error(1e110);
}

#if defined(__x86_64__)
WIDE void estimate_all_wide(double *out, const double *a, int m, const double *x, int n) {
    for (int i = 0; i < m; i += BLOCK) {
        __m256d low = _mm256_setzero_pd(), high = low;
        for (int k = 0; k < n; k++, a += BLOCK) {
            low = _mm256_fmadd_pd(_mm256_loadu_pd(a), _mm256_set1_pd(x[k]), low);
            high = _mm256_fmadd_pd(_mm256_loadu_pd(a + 4), _mm256_set1_pd(x[k]), high);
        }
        _mm256_storeu_pd(out + i, low), _mm256_storeu_pd(out + i + 4, high);
    }
}

WIDE double greatest_ratio_wide(const double *slacks, double slack_error, const double *rates, double error, int m) {
    __m256d most = _mm256_setzero_pd();
    for (int i = 0; i < m; i += 4)
        most = _mm256_max_pd((-error - _mm256_loadu_pd(rates + i)) / (_mm256_loadu_pd(slacks + i) + slack_error), most);
    __m128d half = _mm_max_pd(_mm256_castpd256_pd128(most), _mm256_extractf128_pd(most, 1));
    return half[0] > half[1] ? half[0] : half[1];
}

WIDE int reaching_wide(int *rows, double ratio, const double *slacks, double slack_error, const double *rates,
                       double error, int m) {
    int count = 0;
    for (int first = 0; first < m; first += 64) {
        uint64_t reached = 0;
        for (int i = first; i < m && i < first + 64; i += 4) {
            __m256d fall = error - _mm256_loadu_pd(rates + i), room = _mm256_loadu_pd(slacks + i) - slack_error;
            reached |= (uint64_t)_mm256_movemask_pd(_mm256_cmp_pd(fall, ratio * room, _CMP_GE_OQ)) << (i - first);
        }
        for (; reached; reached &= reached - 1) rows[count++] = first + __builtin_ctzll(reached);
    }
    return count;
}
#endif

static inline void estimate_all(double *restrict out, const double *blocks, int m, const double *x, int n) {
    IF_WIDE(estimate_all_wide(out, blocks, m, x, n); return)
    const pair *a = (const pair *)blocks;
    for (int i = 0; i < m; i += BLOCK) {
        pair s0 = {0}, s1 = {0}, s2 = {0}, s3 = {0}, *sums = (pair *)(out + i);
        for (int k = 0; k < n; k++, a += 4) s0 += a[0] * x[k], s1 += a[1] * x[k], s2 += a[2] * x[k], s3 += a[3] * x[k];
        sums[0] = s0, sums[1] = s1, sums[2] = s2, sums[3] = s3;
    }
}

/* An edge ends at the row with the greatest positive -rate / slack. This is a lower bound on that ratio, or 0. Here and
 * below a row with an infinite slack is left out, and the padding of the last block must have one. */
static inline double greatest_ratio(const double *slacks, double slack_error, const double *rates, double error,
                                    int m) {
    IF_WIDE(return greatest_ratio_wide(slacks, slack_error, rates, error, m))
    double most = 0;
    for (int i = 0; i < m; i++) {
        double least = (-error - rates[i]) / (slacks[i] + slack_error);
        most = least > most ? least : most;
    }
    return most;
}

/* List the rows whose -rate / slack may be as great as the ratio. */
static inline int reaching(int *rows, double ratio, const double *slacks, double slack_error, const double *rates,
                           double error, int m) {
    IF_WIDE(return reaching_wide(rows, ratio, slacks, slack_error, rates, error, m))
    int count = 0;
    for (int i = 0; i < m; i++)
        if (error - rates[i] >= ratio * (slacks[i] - slack_error)) rows[count++] = i;
    return count;
}

/* List the rows whose values may be 0 or less. */
static inline int low_rows(int *rows, const double *values, double error, int m) {
    int count = 0;
    for (int i = 0; i < m; i++) rows[count] = i, count += values[i] <= error;
    return count;
}

#endif
