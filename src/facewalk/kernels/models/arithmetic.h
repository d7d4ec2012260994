/* Taylor models of every step of a straight-line program, on a batch of boxes.
 *
 * A box is centre + radius u, with u in [-1, 1]. All claims are about the points of the box that are in the region and
 * at which the step is defined. There a step's value is within [lo, hi], and is its polynomial in u, whose coefficients
 * are the doubles as stored, plus some e with |e| <= error. Further, e is the arguments' own e times their `slope`
 * (for a sum, their weights), plus at most `own`. So errors that reach the result by several paths can cancel.
 *
 * Rounding: a coefficient is a sum of products, and no monomial is larger than 1. So all coefficients together are off
 * by at most the rounding error of `bulk`, the same sum over the sizes of the arguments. `roundings` is above the number
 * that any term meets, a weight's conversion to a double included. A model is kept only while its size is under HUGE_MODEL,
 * which limits what an underflow is multiplied by. Otherwise it is the middle of its range, or 0 with an infinite error.
 * Each test is written so that NaN fails it.
 */
#ifndef FACEWALK_ARITHMETIC_H
#define FACEWALK_ARITHMETIC_H

#include <string.h>
#include "univariate.h"

#define HUGE_MODEL 1e50

/* A coordinate is the sum of its M_CENTRE and its M_OFFSET. M_LOG_SUM is log(exp a + exp b). */
enum { M_COORDINATE, M_OFFSET, M_CENTRE, M_CONSTANT, M_SUM, M_PRODUCT, M_MAX, M_MIN, M_LOG_SUM, M_FUNCTION };

/* `ends[k]` monomials have a degree of at most k, and the first is 1. `table` is where the step's indices start. */
typedef struct { int op, left, right, at, table, ends[MOST_ORDER + 1]; } step;
/* `place` is where the table has the positions of the item's monomials in the sum. */
typedef struct { int slot, place; } item;

typedef struct {
    lanes lo, hi, error, own, slope[2], adjoint, blame;
    /* The sums of the coefficients' sizes: by degree, and over all but the constant. */
    lanes norm[MOST_ORDER + 1], swing;
} model;

typedef struct {
    int size, order, d;
    double roundings;
    const step *steps;
    const item *items;
    const int *table;
    const double *weights;
    const interval *parameters;
    model *models;
    lanes *coefficients, *scratch, *centre, *radius;
} program;

INLINE lanes *polynomial_of(const program *p, int s) { return p->coefficients + p->steps[s].at; }
INLINE int length_of(const program *p, int s) { return p->steps[s].ends[MOST_ORDER]; }
INLINE lanes size_of(const model *m) { return m->norm[0] + m->swing + m->error; }
INLINE void clear(lanes *c, int count) { memset(c, 0, count * sizeof(lanes)); }

INLINE void add_item(const program *p, lanes *restrict sum, lanes weight, int s, int place) {
    const lanes *restrict c = polynomial_of(p, s);
    int count = length_of(p, s);
    const int *to = p->table + place;
    if (to[count - 1] == count - 1) for (int i = 0; i < count; i++) sum[i] += weight * c[i];
    else for (int i = 0; i < count; i++) sum[to[i]] += weight * c[i];
}

/* The first coefficients of a product. For each, the table has a number of pairs of places, and then the pairs. */
INLINE void multiply(lanes *restrict out, const lanes *a, const lanes *b, const int *table, int count) {
    for (int i = 0; i < count; i++) {
        lanes sum = all(0);
        for (int pairs = *table++; pairs > 0; pairs--, table += 2) sum += a[table[0]] * b[table[1]];
        out[i] = sum;
    }
}

/* Finish a step whose polynomial, range and slopes are written. `passed` is the slopes' sizes times the errors. */
INLINE void settle(const program *p, int s, lanes own, lanes passed, lanes bulk) {
    model *m = p->models + s;
    lanes *c = polynomial_of(p, s), swing = all(0);
    const int *ends = p->steps[s].ends;
    for (int k = 1; k <= p->order; k++) {
        lanes norm = all(0);
        for (int i = ends[k - 1]; i < ends[k]; i++) norm += magnitude(c[i]);
        swing += m->norm[k] = norm;
    }
    m->norm[0] = magnitude(c[0]), m->swing = swing;
    m->own = own + noise(p->roundings, bulk + own + passed);
    m->error = m->own + passed;
    m->error += noise(p->roundings, m->error);
    lanes size = size_of(m), reach = swing + m->error + noise(p->roundings, size);
    m->lo = greater(c[0] - reach, m->lo), m->hi = lesser(c[0] + reach, m->hi);
    m->adjoint = m->blame = all(0);
    lanes half = 0.5 * (m->hi - m->lo);
    mask kept = (mask)(m->error <= half) & (mask)(size < HUGE_MODEL);
    if (!any(~kept)) return;
    lanes extent = magnitude(m->lo) + magnitude(m->hi);
    mask finite = (mask)(extent < HUGE_MODEL);
    lanes error = pick(finite, above(magnitude(half), 2, extent), all(INFINITY));
    c[0] = pick(kept, c[0], only(finite, m->lo + half));
    for (int i = 1; i < ends[MOST_ORDER]; i++) c[i] = only(kept, c[i]);
    for (int k = 1; k <= p->order; k++) m->norm[k] = only(kept, m->norm[k]);
    m->norm[0] = magnitude(c[0]), m->swing = only(kept, swing);
    m->own = pick(kept, m->own, error), m->error = pick(kept, m->error, error);
    m->slope[0] = only(kept, m->slope[0]), m->slope[1] = only(kept, m->slope[1]);
}

/* The items from `left` up to `right`. The parameter is a range that the region keeps the sum in. */
INLINE void model_sum(const program *p, int s) {
    const step *t = p->steps + s;
    model *m = p->models + s;
    lanes *c = polynomial_of(p, s), lo = all(0), hi = lo, low_size = lo, high_size = lo, passed = lo, bulk = lo;
    clear(c, length_of(p, s));
    for (int k = t->left; k < t->right; k++) {
        const model *a = p->models + p->items[k].slot;
        double w = p->weights[k];
        lanes low = w * (w > 0 ? a->lo : a->hi), high = w * (w > 0 ? a->hi : a->lo);
        add_item(p, c, all(w), p->items[k].slot, p->items[k].place);
        lo += low, hi += high, low_size += magnitude(low), high_size += magnitude(high);
        passed += fabs(w) * a->error, bulk += fabs(w) * size_of(a);
    }
    m->lo = greater(below(lo, t->right - t->left + 2, low_size), all(p->parameters[s].lo));
    m->hi = lesser(above(hi, t->right - t->left + 2, high_size), all(p->parameters[s].hi));
    m->slope[0] = all(1);
    settle(p, s, all(0), passed, bulk);
}

/* (a0 + A + e)(b0 + B + f) is the product of the polynomials, plus b0 e + a0 f, plus B e + A f + e f. */
INLINE void model_product(const program *p, int s) {
    const step *t = p->steps + s;
    model *m = p->models + s;
    const model *a = p->models + t->left, *b = p->models + t->right;
    lanes *c = polynomial_of(p, s), own = a->swing * b->error + b->swing * a->error + a->error * b->error, high = all(0);
    multiply(c, polynomial_of(p, t->left), polynomial_of(p, t->right), p->table + t->table, length_of(p, s));
    for (int i = 1; i <= p->order; i++) high += b->norm[p->order + 1 - i], own += a->norm[i] * high;
    lanes w = a->lo * b->lo, x = a->lo * b->hi, y = a->hi * b->lo, z = a->hi * b->hi;
    lanes lo = lesser(lesser(w, x), lesser(y, z)), hi = greater(greater(w, x), greater(y, z));
    lo = lesser(lo, all(1e300)), hi = greater(hi, all(-1e300));
    mask sound = (mask)(w == w) & (mask)(x == x) & (mask)(y == y) & (mask)(z == z);
    m->lo = pick(sound, below(lo, 1, magnitude(lo)), all(-INFINITY));
    m->hi = pick(sound, above(hi, 1, magnitude(hi)), all(INFINITY));
    if (a == b) m->lo = greater(m->lo, all(0));
    m->slope[0] = polynomial_of(p, t->right)[0], m->slope[1] = polynomial_of(p, t->left)[0];
    settle(p, s, own, b->norm[0] * a->error + a->norm[0] * b->error, size_of(a) * size_of(b));
}

/* With z = a - b and any share in [0, 1], max(a, b) is share a + (1 - share) b + max((1 - share) z, -share z). */
INLINE void model_extreme(const program *p, int s) {
    const step *t = p->steps + s;
    model *m = p->models + s;
    const model *a = p->models + t->left, *b = p->models + t->right;
    int count = length_of(p, s), place_a = p->table[t->table], place_b = p->table[t->table + 1], is_max = t->op == M_MAX;
    lanes *c = polynomial_of(p, s), reach = a->error + b->error, bulk = size_of(a) + size_of(b);
    clear(c, count);
    add_item(p, c, all(1), t->left, place_a), add_item(p, c, all(-1), t->right, place_b);
    for (int i = 1; i < count; i++) reach += magnitude(c[i]);
    lanes lo = a->lo - b->hi, hi = a->hi - b->lo;
    lo = greater(below(lo, 1, magnitude(lo)), below(c[0] - reach, p->roundings, bulk));
    hi = lesser(above(hi, 1, magnitude(hi)), above(c[0] + reach, p->roundings, bulk));
    lanes lead = greater(is_max ? hi : -lo, all(0)), lag = greater(is_max ? -lo : hi, all(0));
    lanes share = only((mask)(lead > 0), lead / (lead + lag)), rest = 1 - share;
    lanes half = 0.5 * greater(rest * lead, share * lag) + noise(4, only((mask)(lag > 0), lead));
    clear(c, count);
    add_item(p, c, share, t->left, place_a), add_item(p, c, rest, t->right, place_b);
    c[0] += is_max ? half : -half;
    m->lo = is_max ? greater(a->lo, b->lo) : lesser(a->lo, b->lo);
    m->hi = is_max ? greater(a->hi, b->hi) : lesser(a->hi, b->hi);
    m->slope[0] = share, m->slope[1] = rest;
    settle(p, s, half, share * a->error + rest * b->error, bulk + half);
}

/* The two steps before are z = b - a and its softplus, which a is added to. Their errors are taken over, so that what
 * came from a cancels. */
INLINE void model_log_sum(const program *p, int s) {
    const step *t = p->steps + s;
    model *m = p->models + s;
    const model *a = p->models + t->left, *b = p->models + t->right, *z = m - 2, *soft = m - 1;
    lanes *c = polynomial_of(p, s), lo = greater(a->lo, b->lo), hi = greater(a->hi, b->hi);
    memcpy(c, polynomial_of(p, s - 1), length_of(p, s) * sizeof(lanes));
    add_item(p, c, all(1), t->left, t->table);
    /* Softplus is convex, so on the negative numbers it is above its tangent at 0. */
    lanes least_rise = greater(0.693 - 0.5 * magnitude(a->lo - b->lo), all(0));
    lanes most_rise = values_at(F_SOFTPLUS, 0, -magnitude(a->hi - b->hi));
    m->lo = below(lo + least_rise, 8, magnitude(lo) + 1);
    m->hi = above(hi + most_rise, VALUE_ROUNDINGS, magnitude(hi) + 1);
    m->slope[1] = soft->slope[0] * z->slope[0], m->slope[0] = 1 - m->slope[1];
    lanes passed = magnitude(m->slope[0]) * a->error + magnitude(m->slope[1]) * b->error;
    settle(p, s, soft->own + magnitude(soft->slope[0]) * z->own, passed, size_of(a) + size_of(soft));
}

/* The range of a function, and its values at the ends of its argument's range, which is cut to the domain.
 * Returns the lanes without a pole. */
INLINE mask function_range(int kind, double power, lanes *ends, lanes *values, model *m) {
    if (kind == F_LOG || kind == F_POWER) ends[0] = greater(ends[0], all(0)), ends[1] = greater(ends[1], all(0));
    mask whole = kind == F_INVERSE ? (mask)(ends[0] >= 0) | (mask)(ends[1] <= 0) : ~(mask)all(0);
    /* An end at the pole gets the zero whose inverse has the right sign. */
    if (kind == F_INVERSE) {
        ends[0] = pick((mask)(ends[0] != 0), ends[0], all(0.0));
        ends[1] = pick((mask)(ends[1] != 0), ends[1], all(-0.0));
    }
    if (kind > F_TANH) {
        for (int l = 0; l < LANES; l++) {
            interval x = iv(ends[0][l], ends[1][l]), range = iv(-1, 1);
            if (x.lo <= x.hi && iv_is_finite(x)) range = kind == F_SIN ? iv_sin(x) : iv_cos(x);
            m->lo[l] = range.lo, m->hi[l] = range.hi;
        }
        values[0] = values[1] = all(0);
        return whole;
    }
    values[0] = values_at(kind, power, ends[0]), values[1] = values_at(kind, power, ends[1]);
    lanes lo = lesser(lesser(values[0], values[1]), all(1e300)), hi = greater(values[0], values[1]);
    m->lo = pick(whole, below(lo, VALUE_ROUNDINGS, magnitude(lo)), all(-INFINITY));
    m->hi = pick(whole, above(hi, VALUE_ROUNDINGS, magnitude(hi)), all(INFINITY));
    return whole;
}

/* The sum of c[k] P^k up to the order, where P is the polynomial x without its constant. */
INLINE void compose(const program *p, int s, const lanes *x, const lanes *c) {
    const step *t = p->steps + s;
    const int *table = p->table + t->table;
    int order = p->order;
    lanes *out = polynomial_of(p, s), *now = order & 1 ? p->scratch : out, *next = order & 1 ? out : p->scratch;
    if (length_of(p, t->left) == p->steps[t->left].ends[1]) {
        /* P is linear. Each monomial of P^k / k! is an earlier one times a coefficient, over its power of that. */
        static const double inverse[] = {0, 1, 1.0 / 2, 1.0 / 3, 1.0 / 4, 1.0 / 5}, factorial[] = {1, 1, 2, 6, 24, 120};
        p->scratch[0] = all(1), out[0] = c[0];
        for (int k = 1; k <= order; k++) {
            lanes weight = c[k] * factorial[k];
            for (int i = t->ends[k - 1]; i < t->ends[k]; i++, table += 3)
                out[i] = weight * (p->scratch[i] = p->scratch[table[0]] * (x[table[1]] * inverse[table[2]]));
        }
        return;
    }
    mask bent = (mask)all(0);
    for (int k = 2; k <= order; k++) bent |= (mask)(c[k] != 0);
    if (!any(bent)) {
        clear(out, length_of(p, s)), add_item(p, out, c[1], t->left, table[0]), out[0] = c[0];
        return;
    }
    /* Horner's rule. The value that is multiplied by P another k times is needed only up to degree order - k. */
    now[0] = c[order];
    for (int k = order - 1; k >= 0; k--) {
        lanes *done = now;
        multiply(next, x, now, table + 1, t->ends[order - k]);
        next[0] = c[k], now = next, next = done;
    }
}

/* The argument is x0 + t, with t = P + e. The function is replaced by whichever has the least error of its secant and
 * its Taylor polynomials at x0. Where each derivative keeps its sign, a Taylor remainder is monotone on each side of
 * x0, so it lies between 0 and its values at the ends. Otherwise it has Lagrange's form.
 *
 * t^k differs from P^k by at most `moved`, and the terms of P^k beyond the order have a size of at most `cut`. */
INLINE void model_function(const program *p, int s) {
    const step *t = p->steps + s;
    model *m = p->models + s;
    const model *a = p->models + t->left;
    const lanes *x = polynomial_of(p, t->left);
    int kind = t->right, order = p->order;
    double power = p->parameters[s].lo;
    lanes ends[2] = {a->lo, a->hi}, values[2], c[MOST_ORDER + 1], norm[MOST_ORDER + 1];
    mask whole = function_range(kind, power, ends, values, m), sound = whole & series_at(kind, power, x[0], order, c);
    if (kind == F_INVERSE) sound &= ~((mask)(x[0] > 0) ^ (mask)(ends[0] >= 0));
    lanes left = ends[0] - x[0], right = ends[1] - x[0], span = a->swing + a->error;
    lanes far = greater(magnitude(left), magnitude(right)), wide = greater(far, span), flat = all(1);
    sound &= (mask)(wide < 1e12);
    if (kind == F_TANH) {
        lanes near = greater(greater(lesser(values[0], c[0]), -greater(values[1], c[0])), all(0));
        flat = above(1 - near * near, VALUE_ROUNDINGS, all(1));
    } else if (kind == F_SOFTPLUS) {
        lanes near = greater(greater(lesser(ends[0], x[0]), -greater(ends[1], x[0])), all(0));
        lanes small = values_at(F_EXP, 0, -near);
        flat = 4 * small / ((1 + small) * (1 + small)), flat = above(flat, VALUE_ROUNDINGS, all(1));
    }
    lanes off_left = values[0] - c[0], off_right = values[1] - c[0], left_k = all(1), right_k = all(1), far_k = far;
    lanes wide_k = all(1), swing_k = all(1), moved = all(0), cut = all(0), lost = all(0);
    lanes size = magnitude(values[0]) + magnitude(values[1]) + magnitude(c[0]);
    lanes best = all(INFINITY), degree = all(0), shift = all(0), bulk = all(0);
    for (int i = 0; i <= order; i++) norm[i] = all(i == 0);
    for (int k = 1; k <= order; k++) {
        lanes high = all(0), weight = magnitude(c[k]), lo, hi;
        cut *= a->swing;
        for (int i = 1; i <= order; i++) high += a->norm[order + 1 - i], cut += norm[i] * high;
        for (int i = order; i >= 0; i--) {
            norm[i] = all(0);
            for (int j = k - 1; j < i; j++) norm[i] += norm[j] * a->norm[i - j];
        }
        moved = moved * span + swing_k * a->error, swing_k *= a->swing, wide_k *= wide;
        if (k > 1) lost += weight * (moved + cut);
        size += (kind > F_INVERSE ? all(1) : weight) * wide_k;
        if (kind > F_INVERSE) {
            far_k *= far, hi = coefficient_bound(kind, k + 1, flat) * far_k, lo = -hi;
        } else {
            left_k *= left, right_k *= right, off_left -= c[k] * left_k, off_right -= c[k] * right_k;
            lo = lesser(lesser(off_left, off_right), all(0)), hi = greater(greater(off_left, off_right), all(0));
        }
        lanes own = 0.5 * (hi - lo) + lost + noise(2 * VALUE_ROUNDINGS, size) + underflow_error(1) * weight;
        mask better = sound & (mask)(own < best);
        best = pick(better, own, best), degree = pick(better, all(k), degree);
        shift = pick(better, 0.5 * (lo + hi), shift), bulk = pick(better, size, bulk);
    }
    c[0] += shift;
    for (int k = 1; k <= order; k++) c[k] = only((mask)(degree >= (double)k), c[k]);
    mask loose = whole & (mask)(best > 0.01 * (m->hi - m->lo)) & (mask)(ends[0] < ends[1]);
    for (int l = 0; l < LANES && kind <= F_TANH; l++) {
        if (!loose[l]) continue;
        double slope = (values[1][l] - values[0][l]) / (ends[1][l] - ends[0][l]);
        interval off = off_line(kind, power, slope, x[0][l], ends[0][l], ends[1][l], values[0][l], values[1][l]);
        double own = 0.5 * (off.hi - off.lo);
        if (!(own + fabs(slope) * a->error[l] < best[l] + fabs(c[1][l]) * a->error[l])) continue;
        best[l] = own, bulk[l] = iv_mag(off) + fabs(slope) * span[l], c[0][l] = 0.5 * (off.lo + off.hi), c[1][l] = slope;
        for (int k = 2; k <= order; k++) c[k][l] = 0;
    }
    compose(p, s, x, c);
    m->slope[0] = c[1];
    settle(p, s, best, magnitude(c[1]) * a->error, bulk);
}

DENSE_WIDE static void model_steps(const program *p) {
    for (int s = 0; s < p->size; s++) {
        const step *t = p->steps + s;
        model *m = p->models + s;
        lanes *c = polynomial_of(p, s);
        if (t->op == M_SUM) model_sum(p, s);
        else if (t->op == M_PRODUCT) model_product(p, s);
        else if (t->op == M_FUNCTION) model_function(p, s);
        else if (t->op == M_LOG_SUM) model_log_sum(p, s);
        else if (t->op >= M_MAX) model_extreme(p, s);
        else if (t->op < M_CONSTANT) {
            if (t->op != M_CENTRE) c[1] = p->radius[t->left];
            c[0] = t->op == M_OFFSET ? all(0) : p->centre[t->left], m->lo = all(-INFINITY), m->hi = all(INFINITY);
            settle(p, s, all(0), all(0), all(0));
        } else {
            c[0] = m->lo = all(p->parameters[s].lo), m->hi = all(p->parameters[s].hi);
            settle(p, s, m->hi - m->lo, all(0), all(0));
        }
    }
}

/* Above the size of the sum of every step's e times the `adjoint` that it has been given.
 *
 * Each e is replaced by its arguments' in turn. An adjoint is then a rounded sum, and what rounding leaves of it is
 * covered by a share of the errors that it came through. `scores` get a guess at what each coordinate is to blame for. */
DENSE_WIDE static void gather_errors(const program *p, lanes *result, lanes *scores) {
    lanes total = all(0);
    for (int s = p->size - 1; s >= 0; s--) {
        const step *t = p->steps + s;
        model *m = p->models + s;
        lanes own = only((mask)(m->adjoint != 0), magnitude(m->adjoint) * (m->own + noise(p->roundings, m->error)));
        lanes blame = m->blame + own;
        total += own;
        if (t->op <= M_OFFSET) {
            scores[t->left] += blame;
        } else if (t->op == M_SUM) {
            lanes width = all(0), adjoint = m->adjoint * m->slope[0];
            for (int k = t->left; k < t->right; k++) {
                const model *a = p->models + p->items[k].slot;
                width += fabs(p->weights[k]) * (a->hi - a->lo);
            }
            blame = only((mask)(width > 0), blame / width);
            for (int k = t->left; k < t->right; k++) {
                model *a = p->models + p->items[k].slot;
                a->adjoint += adjoint * p->weights[k], a->blame += blame * fabs(p->weights[k]) * (a->hi - a->lo);
            }
        } else if (t->op == M_FUNCTION) {
            p->models[t->left].adjoint += m->adjoint * m->slope[0], p->models[t->left].blame += blame;
        } else if (t->op > M_SUM) {
            model *a = p->models + t->left, *b = p->models + t->right;
            lanes first = a->hi - a->lo, second = b->hi - b->lo;
            if (t->op == M_PRODUCT) first *= greater(-b->lo, b->hi), second *= greater(-a->lo, a->hi);
            else first *= m->slope[0] + 0.2, second *= m->slope[1] + 0.2;
            lanes share = greater(first / (first + second), all(0));
            a->adjoint += m->adjoint * m->slope[0], b->adjoint += m->adjoint * m->slope[1];
            a->blame += blame * share, b->blame += blame * (1 - share);
        }
    }
    *result = above(total, p->roundings, total);
}

#endif
