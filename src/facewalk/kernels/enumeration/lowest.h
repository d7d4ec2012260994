/* Integer vectors in lowest terms, and in decimal.
 *
 * Powers of two are shifted out first. What remains is odd, so remainders and exact quotients are taken from the low
 * end (Hensel), with no trial division. A `natural` has no leading zero limb, and room for twice the longest plus 4.
 */
#ifndef FACEWALK_LOWEST_H
#define FACEWALK_LOWEST_H

#include "limbs.h"

typedef struct {
    limb *x;
    int n;
} natural;

static inline int naturals(natural *numbers, int count, int width) {
    limb *space = scratch(count, 2 * width + 4);
    for (int i = 0; space && i < count; i++) numbers[i].x = space + (size_t)i * (2 * width + 4);
    return space ? 0 : -1;
}

UNROLLED void trim(natural *a, int n) {
    while (n && !a->x[n - 1]) n--;
    a->n = n;
}

UNROLLED int is_one(const natural *a) { return a->n == 1 && a->x[0] == 1; }
UNROLLED void assign(natural *a, const natural *b) { memcpy(a->x, b->x, (a->n = b->n) * sizeof(limb)); }
UNROLLED void halve(natural *a, int times) { shift_down(a->x, a->x, times, 0, a->n), trim(a, a->n); }
UNROLLED void exchange(natural *a, natural *b) { natural kept = *a; *a = *b, *b = kept; }

/* The magnitude of entry k. Returns all ones if that is negative. */
static inline limb magnitude(natural *a, const vec *v, int k) {
    limb negative = fetch(a->x, v, k, v->width);
    negate_if(a->x, negative, v->width), trim(a, v->width);
    return negative;
}

/* Subtract the multiple q of `odd` that clears the low limbs of a. Then q is in those limbs, and the rest above. */
static inline int hensel(natural *a, const natural *odd) {
    int steps = a->n - odd->n + 1;
    limb inverse = limb_inverse(odd->x[0]), owed = 0;
    a->x[a->n] = 0;
    for (int i = 0; i < steps; i++) {
        limb *x = a->x + i, q = *x * inverse, borrow = 0;
        for (int j = 0; j < odd->n; j++) {
            limb_pair product = (limb_pair)q * odd->x[j] + borrow;
            borrow = (limb)(product >> 64) + __builtin_sub_overflow(x[j], (limb)product, &x[j]);
        }
        limb_pair top = (limb_pair)x[odd->n] - borrow - owed;
        x[odd->n] = (limb)top, owed = -(limb)(top >> 64), *x = q;
    }
    negate_if(a->x + steps, -owed, odd->n);
    return steps;
}

/* Make a no longer than `odd`, with the same common divisors, and 0 if it was a multiple. */
static inline void reduce(natural *a, const natural *odd) {
    if (a->n < odd->n) return;
    int steps = hensel(a, odd);
    memmove(a->x, a->x + steps, odd->n * sizeof(limb));
    trim(a, odd->n);
}

/* Divide a nonzero multiple of odd * 2^twos by it. */
static inline void divide(natural *a, const natural *odd, int twos) {
    if (twos) halve(a, twos);
    if (!is_one(odd)) trim(a, hensel(a, odd));
}

UNROLLED limb limb_gcd(limb a, limb odd) {
    if (!a) return odd;
    for (a >>= __builtin_ctzll(a); a != odd;) {
        int zeros = __builtin_ctzll(a - odd);
        limb smaller = a < odd ? a : odd;
        a = ((a ^ odd ^ smaller) - smaller) >> zeros, odd = smaller;
    }
    return odd;
}

/* 31 steps of the binary algorithm on two numbers of one length, steered by their top and bottom bits (Pornin). */
static inline void binary_steps(natural *a, natural *odd) {
    int n = a->n, lead = __builtin_clzll(a->x[n - 1] | odd->x[n - 1]);
    limb low = ((limb)1 << 31) - 1;
    limb x = ((a->x[n - 1] << lead | a->x[n - 2] >> 1 >> (63 - lead)) & ~low) | (a->x[0] & low);
    limb y = ((odd->x[n - 1] << lead | odd->x[n - 2] >> 1 >> (63 - lead)) & ~low) | (odd->x[0] & low);
    limb xa = 1, xb = 0, ya = 0, yb = 1;
    for (int left = 31;;) {
        int zeros = __builtin_ctzll(x | (limb)1 << left);
        x >>= zeros, ya <<= zeros, yb <<= zeros;
        if (!(left -= zeros)) break;
        limb swap = -(limb)(x < y), d = x - y, da = xa - ya, db = xb - yb;
        y += d & swap, ya += da & swap, yb += db & swap;
        x = (d ^ swap) - swap, xa = (da ^ swap) - swap, xb = (db ^ swap) - swap;
    }
    __int128 first = 0, second = 0;
    for (int i = 0; i < n; i++, first >>= 64, second >>= 64) {
        first += (__int128)(int64_t)xa * a->x[i] + (__int128)(int64_t)xb * odd->x[i];
        second += (__int128)(int64_t)ya * a->x[i] + (__int128)(int64_t)yb * odd->x[i];
        a->x[i] = (limb)first, odd->x[i] = (limb)second;
    }
    a->x[n] = (limb)first, odd->x[n] = (limb)second, a->n = odd->n = n + 1;
    negate_if(a->x, sign_fill(a->x[n]), n + 1), halve(a, 31);
    negate_if(odd->x, sign_fill(odd->x[n]), n + 1), halve(odd, 31);
}

/* odd = gcd(a, odd). This uses up a. */
static inline void gcd(natural *a, natural *odd) {
    for (reduce(a, odd); a->n;) {
        if (a->n < odd->n) halve(a, trailing_zeros(a->x)), exchange(a, odd), reduce(a, odd);
        else if (a->n > odd->n) reduce(a, odd);
        else if (a->n > 1) binary_steps(a, odd);
        else odd->x[0] = limb_gcd(a->x[0], odd->x[0]), a->n = 0;
    }
}

/* Divide a nonzero vector by the greatest common divisor of its entries. */
static inline int vec_make_primitive(vec *v) {
    natural numbers[2], *a = numbers, *odd = numbers + 1;
    if (naturals(numbers, 2, v->width)) return -1;
    int twos = INT_MAX;
    odd->n = 0;
    for (int k = 0; k < v->size; k++) {
        magnitude(a, v, k);
        if (!a->n) continue;
        int zeros = trailing_zeros(a->x);
        twos = zeros < twos ? zeros : twos;
        if (!odd->n) assign(odd, a), halve(odd, zeros);
        else if (!is_one(odd)) gcd(a, odd);
        if (!twos && is_one(odd)) return 0;
    }
    for (int k = 0; k < v->size; k++) {
        limb negative = magnitude(a, v, k), *x = entry(v, k);
        if (!a->n) continue;
        divide(a, odd, twos);
        clear(x, v->width), memcpy(x, a->x, a->n * sizeof(limb)), negate_if(x, negative, v->width);
    }
    vec_measure(v);
    return 0;
}

/* The eight decimal digits of x < 10^8, one to a byte and the first in the lowest, by halving all groups at once. */
UNROLLED limb eight_digits(limb x) {
    limb fours = x / 10000 | x % 10000 << 32;
    limb hundreds = (fours * 10486 >> 20) & 0x7f0000007f, pairs = hundreds | (fours - 100 * hundreds) << 16;
    limb tens = (pairs * 103 >> 10) & 0x000f000f000f000f;
    return tens | (pairs - 10 * tens) << 8;
}

/* The writers return the new end of the text, and may spoil 8 bytes beyond it. */
UNROLLED char *write_digits(char *text, limb digits, int skipped) {
    limb characters = (digits | 0x3030303030303030) >> 8 * skipped;
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    characters = __builtin_bswap64(characters);
#endif
    memcpy(text, &characters, 8);
    return text + 8 - skipped;
}

#define TEN_TO_8 ((limb)100000000)
#define TEN_TO_16 (TEN_TO_8 * TEN_TO_8)

static inline char *write_limb(char *text, limb x) {
    limb head = x < TEN_TO_8 ? x : x < TEN_TO_16 ? x / TEN_TO_8 : x / TEN_TO_16, digits = eight_digits(head);
    text = write_digits(text, digits, __builtin_ctzll(digits | (limb)1 << 56) >> 3);
    if (x >= TEN_TO_16) text = write_digits(text, eight_digits(x / TEN_TO_8 % TEN_TO_8), 0);
    return x < TEN_TO_8 ? text : write_digits(text, eight_digits(x % TEN_TO_8), 0);
}

/* This uses up a. Its groups of 16 digits are stacked in its spare room. */
static inline char *write_natural(char *text, natural *a) {
    limb *end = a->x + 2 * a->n + 2, *group = end;
    while (a->n > 1) {
        limb rest = 0;
        for (int i = a->n - 1; i >= 0; i--) {
            limb quotient = (limb)(((limb_pair)rest << 64 | a->x[i]) / TEN_TO_16);
            rest = a->x[i] - quotient * TEN_TO_16, a->x[i] = quotient;
        }
        *--group = rest, trim(a, a->n);
    }
    for (text = write_limb(text, a->n ? a->x[0] : 0); group < end; group++)
        text = write_digits(write_digits(text, eight_digits(*group / TEN_TO_8), 0), eight_digits(*group % TEN_TO_8), 0);
    return text;
}

UNROLLED char *write_sign(char *text, limb negative) {
    text[0] = ' ', text[1] = '-';
    return text + 1 + (negative & 1);
}

/* write_ratios, for entries of one limb. */
static inline char *write_short_ratios(char *text, const vec *v) {
    limb denominator = v->limbs[0], odd = denominator >> __builtin_ctzll(denominator), shared = 1;
    if (odd > 1) {
        limb inverse = limb_inverse(odd);
        for (int k = 1; k < v->size; k++) {
            limb x = v->limbs[k];
            negate_if(&x, sign_fill(x), 1);
            limb_pair product = (limb_pair)shared * (x ? x : 1);
            shared = (limb)(product >> 64) - (limb)((limb_pair)((limb)product * inverse) * odd >> 64);
            negate_if(&shared, sign_fill(shared), 1);
        }
        shared = limb_gcd(shared, odd);
    }
    for (int k = 1; k < v->size; k++) {
        limb p = v->limbs[k], negative = sign_fill(p);
        negate_if(&p, negative, 1);
        int twos = __builtin_ctzll(p | denominator);
        limb q = p ? denominator >> twos : 1;
        p >>= twos;
        if (shared > 1 && p) {
            limb common = limb_gcd(p % shared, shared);
            p /= common, q /= common;
        }
        text = write_limb(write_sign(text, negative), p);
        if (q > 1) *text++ = '/', text = write_limb(text, q);
    }
    return text;
}

/* The later entries over the first, which is positive. Whatever one of them shares with it, their product does too,
 * so one long gcd leaves only short ones. */
static inline char *write_ratios(char *text, const vec *v) {
    if (v->width == 1) return write_short_ratios(text, v);
    natural numbers[5], *a = numbers, *b = a + 1, *product = a + 2, *shared = a + 3, *common = a + 4;
    if (naturals(numbers, 5, v->width)) return NULL;
    int twos = trailing_zeros(v->limbs);
    magnitude(shared, v, 0), halve(shared, twos);
    product->x[0] = product->n = 1;
    for (int k = 1; k < v->size; k++) {
        magnitude(a, v, k);
        if (!a->n) continue;
        clear(b->x, a->n + product->n), a->x[a->n] = 0;
        for (int i = 0; i < product->n; i++) add_multiple(b->x + i, a->x, product->x[i], a->n + 1);
        trim(b, a->n + product->n), reduce(b, shared), exchange(b, product);
    }
    gcd(product, shared);
    for (int k = 1; k < v->size; k++) {
        text = write_sign(text, magnitude(a, v, k));
        if (!a->n) {
            *text++ = '0';
            continue;
        }
        int zeros = trailing_zeros(a->x) < twos ? trailing_zeros(a->x) : twos;
        assign(common, shared);
        if (!is_one(common)) assign(b, a), gcd(b, common);
        magnitude(b, v, 0), divide(a, common, zeros), divide(b, common, zeros);
        text = write_natural(text, a);
        if (!is_one(b)) *text++ = '/', text = write_natural(text, b);
    }
    return text;
}

static inline size_t vec_text_room(const vec *v) { return (size_t)v->size * 2 * (v->bits / 3 + 3) + 16; }

/* A line "1 p/q ..." if the first entry is positive, and "0 ..." in lowest terms if it is 0. NULL without memory. */
static inline char *vec_write(char *text, vec *v) {
    int point = vec_sign(v, 0);
    *text++ = point ? '1' : '0';
    if (point) {
        if (!(text = write_ratios(text, v))) return NULL;
    } else {
        natural a;
        if (vec_make_primitive(v) || naturals(&a, 1, v->width)) return NULL;
        for (int k = 1; k < v->size; k++) text = write_sign(text, magnitude(&a, v, k)), text = write_natural(text, &a);
    }
    *text++ = '\n';
    return text;
}

#endif
