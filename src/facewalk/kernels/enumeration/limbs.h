/* Vectors of integers of any size, in two's complement on 64-bit limbs.
 *
 * Each operation first bounds its result from the bit lengths of its operands, takes as many limbs as that needs, and
 * then computes modulo 2^(64 limbs). So nothing overflows, and small numbers cost one machine product. An exact
 * division is a product with the 2-adic inverse of the divisor's odd part, and a shift (Jebelean).
 *
 * Functions that return int give -1 when memory runs out. No result may be one of the operands.
 */
#ifndef FACEWALK_LIMBS_H
#define FACEWALK_LIMBS_H

#include <Python.h>
#include <stdint.h>
#include <string.h>

typedef uint64_t limb;
typedef unsigned __int128 limb_pair;

typedef struct {
    /* `size` entries of `width` limbs, the lowest limb first. Each lies in [-2^bits, 2^bits). */
    limb *limbs;
    int size, width, bits;
    /* The entries over 2^bits, each with an error of at most 2^-51 of itself plus 2^-370. See vec_shade. */
    double *shadow;
    size_t room;
} vec;

/* A positive number as 2^shift times an odd one, whose inverse is known to `inverse.width` limbs. */
typedef struct {
    const vec *value;
    vec inverse;
    int shift;
} divisor;

#define UNROLLED static inline __attribute__((always_inline))
#define LARGER(a, b) ((a) > (b) ? (a) : (b))

static inline int vec_reserve(vec *v, int size, int width) {
    size_t words = (size_t)size * (width + 1);
    if (words > v->room) {
        double *block = PyMem_Malloc(words * sizeof(limb));
        if (!block) return PyErr_NoMemory(), -1;
        PyMem_Free(v->shadow);
        v->shadow = block, v->room = words;
    }
    v->limbs = (limb *)(v->shadow + size), v->size = size, v->width = width;
    return 0;
}

static inline void vec_free(vec *v) { PyMem_Free(v->shadow); }

/* Working space, valid until the next call. The interpreter's lock is held throughout its use. */
static inline limb *scratch(int count, int width) {
    static vec space;
    return vec_reserve(&space, count, width) ? NULL : space.limbs;
}

/* Call f(..., work, width) with four numbers of working space. A constant width lets the compiler unroll f. */
#define FIXED_WIDTH(w, f, ...) case w: { limb work[4 * w]; f(__VA_ARGS__, work, w); break; }
#define BY_WIDTH(width, f, ...) \
    switch (width) { \
        FIXED_WIDTH(1, f, __VA_ARGS__) FIXED_WIDTH(2, f, __VA_ARGS__) FIXED_WIDTH(3, f, __VA_ARGS__) \
        FIXED_WIDTH(4, f, __VA_ARGS__) FIXED_WIDTH(5, f, __VA_ARGS__) FIXED_WIDTH(6, f, __VA_ARGS__) \
        FIXED_WIDTH(7, f, __VA_ARGS__) FIXED_WIDTH(8, f, __VA_ARGS__) \
        default: { limb *work = scratch(4, width); if (!work) return -1; f(__VA_ARGS__, work, width); } \
    }

UNROLLED int bit_length(limb x) { return x ? 64 - __builtin_clzll(x) : 0; }
UNROLLED limb sign_fill(limb x) { return (limb)((int64_t)x >> 63); }
UNROLLED limb *entry(const vec *v, int k) { return v->limbs + (size_t)k * v->width; }

/* Entry k, cut or extended to w limbs. Returns all ones if it is negative. */
UNROLLED limb fetch(limb *out, const vec *v, int k, int w) {
    const limb *x = entry(v, k);
    limb fill = sign_fill(x[v->width - 1]);
    out[0] = x[0];
    for (int i = 1; i < w; i++) out[i] = i < v->width ? x[i] : fill;
    return fill;
}

UNROLLED void negate_if(limb *x, limb mask, int w) {
    limb carry = mask & 1;
    for (int i = 0; i < w; i++) x[i] = (x[i] ^ mask) + carry, carry = x[i] < carry;
}

/* sum += x * y */
UNROLLED void add_multiple(limb *sum, const limb *x, limb y, int w) {
    limb carry = 0;
#pragma GCC unroll 8
    for (int i = 0; i < w; i++) {
        limb_pair product = (limb_pair)x[i] * y;
        limb low = (limb)product, high = (limb)(product >> 64);
        high += __builtin_add_overflow(low, sum[i], &low);
        carry = high + __builtin_add_overflow(low, carry, &sum[i]);
    }
}

UNROLLED void add_product(limb *sum, const limb *x, const limb *y, int w) {
#pragma GCC unroll 8
    for (int i = 0; i < w; i++) add_multiple(sum + i, x, y[i], w - i);
}

UNROLLED void clear(limb *x, int w) { memset(x, 0, w * sizeof(limb)); }

/* out = x / 2^shift, with `fill` coming in from above. They may be the same. */
UNROLLED void shift_down(limb *out, const limb *x, int shift, limb fill, int w) {
    int whole = shift >> 6, part = shift & 63;
    for (int i = 0; i < w; i++) {
        limb low = i + whole < w ? x[i + whole] : fill, high = i + whole + 1 < w ? x[i + whole + 1] : fill;
        out[i] = low >> part | high << 1 << (63 - part);
    }
}

UNROLLED int trailing_zeros(const limb *nonzero) {
    int i = 0;
    while (!nonzero[i]) i++;
    return 64 * i + __builtin_ctzll(nonzero[i]);
}

/* Newton's iteration doubles the number of correct bits, from 5. */
UNROLLED limb limb_inverse(limb odd) {
    limb inverse = 3 * odd ^ 2;
    for (int i = 0; i < 4; i++) inverse *= 2 - odd * inverse;
    return inverse;
}

static inline int vec_sign(const vec *v, int k) {
    const limb *x = entry(v, k);
    if (sign_fill(x[v->width - 1])) return -1;
    for (int i = 0; i < v->width; i++)
        if (x[i]) return 1;
    return 0;
}

UNROLLED void measure(vec *v, int w) {
    for (int i = w - 1; i >= 0; i--) {
        limb any = 0;
        const limb *x = v->limbs;
        for (int k = 0; k < v->size; k++, x += w) any |= x[i] ^ sign_fill(x[w - 1]);
        v->bits = 64 * i + bit_length(any);
        if (any) return;
    }
}

static inline void vec_measure(vec *v) { measure(v, v->width); }

UNROLLED double power_of_two(int exponent) {
    union { limb bits; double value; } power = {exponent < -500 ? 0 : (limb)(exponent + 1023) << 52};
    return power.value;
}

/* Fill in the shadow. A long entry is read from its top two limbs, which hold at least 63 of its bits. */
static inline void vec_shade(vec *v) {
    if (v->bits < 64) {
        double scale = power_of_two(-v->bits);
        for (int k = 0; k < v->size; k++) v->shadow[k] = (double)(int64_t)*entry(v, k) * scale;
        return;
    }
    for (int k = 0; k < v->size; k++) {
        const limb *x = entry(v, k);
        int top = v->bits >> 6;
        while (top && x[top] == sign_fill(x[top - 1])) top--;
        double value = (double)(int64_t)x[top];
        if (top) value += (double)(int64_t)(x[top - 1] >> 1) * 0x1p-63;
        v->shadow[k] = value * power_of_two(64 * top - v->bits);
    }
}

/* out = v or -v, with its shadow, on no more limbs than it needs. */
static inline int vec_copy(vec *out, const vec *v, int negated) {
    int w = (v->bits + negated) / 64 + 1;
    if (vec_reserve(out, v->size, w)) return -1;
    if (w == v->width) memcpy(out->limbs, v->limbs, (size_t)v->size * w * sizeof(limb));
    else for (int k = 0; k < v->size; k++) fetch(entry(out, k), v, k, w);
    out->bits = v->bits;
    if (negated) {
        for (int k = 0; k < v->size; k++) negate_if(entry(out, k), ~(limb)0, w);
        vec_measure(out), vec_shade(out);
    } else {
        memcpy(out->shadow, v->shadow, v->size * sizeof(double));
    }
    return 0;
}

/* Whether two numbers are the same. */
static inline int vec_equal(const vec *a, const vec *b) {
    return a->bits == b->bits && !memcmp(a->limbs, b->limbs, (a->bits / 64 + 1) * sizeof(limb));
}

/* The row is the shorter one as a rule, so only the limbs of its magnitude are multiplied. */
UNROLLED void dot(vec *out, const vec *row, const vec *v, limb *work, int w) {
    limb *sum = work, *a = work + w, *x = work + 2 * w;
    int used = row->bits / 64 + 1;
    clear(sum, w);
    if (w <= 2 && row->width == 1 && v->width == 1) {
        limb_pair total = 0;
        for (int k = 0; k < row->size; k++) total += (__int128)(int64_t)row->limbs[k] * (int64_t)v->limbs[k];
        sum[0] = (limb)total, sum[1] = (limb)(total >> 64);
    } else for (int k = 0; k < row->size; k++) {
        limb negative = fetch(a, row, k, w);
        fetch(x, v, k, w);
        if (w <= 2) {
            add_product(sum, x, a, w);
            continue;
        }
        negate_if(a, negative, w), negate_if(x, negative, w);
        add_multiple(sum, x, a[0], w);
        for (int i = 1; i < used && i < w; i++) add_multiple(sum + i, x, a[i], w - i);
    }
    memcpy(out->limbs, sum, w * sizeof(limb));
    measure(out, w);
}

/* out = row . v, as a vector of one entry. */
static inline int vec_dot(vec *out, const vec *row, const vec *v) {
    int w = (row->bits + v->bits + bit_length(row->size)) / 64 + 1;
    if (vec_reserve(out, 1, w)) return -1;
    BY_WIDTH(w, dot, out, row, v)
    return 0;
}

static inline void divisor_set(divisor *d, const vec *value) {
    d->value = value, d->shift = trailing_zeros(value->limbs), d->inverse.width = 0;
}

/* Each limb of the inverse is chosen to clear one limb of odd * inverse - 1. */
static inline int divisor_extend(divisor *d, int w) {
    int long_enough = LARGER(w, d->value->width);
    limb *odd = scratch(2, long_enough);
    if (!odd || vec_reserve(&d->inverse, 1, w)) return -1;
    limb *rest = odd + long_enough;
    fetch(odd, d->value, 0, long_enough);
    shift_down(odd, odd, d->shift, 0, long_enough);
    memset(rest, 0xff, w * sizeof(limb));
    limb factor = -limb_inverse(odd[0]);
    for (int i = 0; i < w; i++) add_multiple(rest + i, odd, d->inverse.limbs[i] = rest[i] * factor, w - i);
    return 0;
}

UNROLLED void combine(vec *out, const vec *p, const vec *u, const vec *q, const vec *v, const divisor *d, limb *work,
                      int w) {
    limb *left = work, *right = work + w, *x = work + 2 * w, *sum = work + 3 * w;
    limb negative = fetch(left, p, 0, w);
    fetch(right, q, 0, w);
    negate_if(left, negative, w), negate_if(right, ~negative, w);
    for (limb *factor = left; d && factor <= right; factor += w) {
        clear(sum, w);
        add_product(sum, factor, d->inverse.limbs, w);
        memcpy(factor, sum, w * sizeof(limb));
    }
    int shift = d ? d->shift : 0, size = u->size;
    const vec first = *u, second = *v;
    limb *result = out->limbs;
    for (int k = 0; k < size; k++, result += w) {
        clear(sum, w);
        fetch(x, &first, k, w), add_product(sum, left, x, w);
        fetch(x, &second, k, w), add_product(sum, right, x, w);
        if (w == 1) *result = (limb)((int64_t)*sum >> shift);
        else if (shift < 64) shift_down(result, sum, shift & 63, sign_fill(sum[w - 1]), w);
        else shift_down(result, sum, shift, sign_fill(sum[w - 1]), w);
    }
    measure(out, w);
}

/* out = (p u - q v) / d for numbers p and q, negated if p < 0. The division must be exact, and d may be NULL for 1. */
static inline int vec_combine(vec *out, const vec *p, const vec *u, const vec *q, const vec *v, divisor *d) {
    int bits = LARGER(p->bits + u->bits, q->bits + v->bits) + 2;
    if (d) bits = LARGER(bits - d->value->bits + 1, 0) + d->shift;
    int w = bits / 64 + 1;
    if (vec_reserve(out, u->size, w) || (d && d->inverse.width < w && divisor_extend(d, w))) return -1;
    BY_WIDTH(w, combine, out, p, u, q, v, d)
    return 0;
}

#endif
