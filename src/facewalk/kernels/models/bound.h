/* Bound a sum of modelled terms on a batch of boxes. The terms' polynomials are added before anything is bounded.
 *
 * A term whose model is poor gives the end of its range instead. The squares of a fit are replaced by tangents,
 * w r^2 >= w (2 y r - y^2), where y are the residuals of the linearised fit on the box. That follows its valleys.
 * By the inequality of the means, a monomial c u^a of degree over two is at least -|c| sum(a[i] u[i]^2) / |a|.
 */
#ifndef FACEWALK_BOUND_H
#define FACEWALK_BOUND_H

#include "arithmetic.h"
#include "quadratic.h"

/* Step `size` of the program is the sum. Its items from `squares` on stand for their squares, and have positive weights.
 * It has every monomial up to degree two, in the order 1, u[0], u[1], ..., u[0] u[0], u[1] u[0], u[1] u[1], ...
 * Its table has a line of MOST_ORDER + 1 for each monomial: whether all powers are even, and the factors. */
typedef struct {
    program p;
    int squares, rows;
    /* A row is d coefficients within one rounding, then its limits. */
    const double *matrix;
    /* For each box: a lower bound, a score for splitting each side, and a promising point. */
    double bound[LANES], scores[LANES][MOST_COORDINATES], point[LANES][MOST_COORDINATES];
} batch;

/* The rows that cut deepest into a box. */
static void find_cutting(const batch *b, int lane, cutting *found) {
    int d = b->p.d;
    double depths[MOST_CUTTING];
    found->count = 0;
    for (const double *row = b->matrix; row < b->matrix + b->rows * (d + 2); row += d + 2) {
        double at = 0, span = 0, size = 0;
        for (int i = 0; i < d; i++) {
            double term = row[i] * b->p.centre[i][lane];
            at += term, size += fabs(term), span += fabs(row[i] * b->p.radius[i][lane]);
        }
        double depth = most(row[d] - at, at - row[d + 1]) / span;
        if (!(depth > -1)) continue;
        int k = found->count < MOST_CUTTING ? found->count++ : -1;
        if (k < 0) {
            for (int j = k = 0; j < MOST_CUTTING; j++) k = depths[j] < depths[k] ? j : k;
            if (depth < depths[k]) continue;
        }
        for (int i = 0; i < d; i++) found->a[k][i] = row[i] * b->p.radius[i][lane];
        found->lower[k] = row[d] - at, found->upper[k] = row[d + 1] - at, found->size[k] = size + span, depths[k] = depth;
    }
}

/* A residual's constant and slopes, and how far it is to be trusted. */
INLINE lanes linearise(const program *p, const item *term, lanes typical, lanes *line) {
    const lanes *c = polynomial_of(p, term->slot);
    lanes doubt = p->models[term->slot].error / (typical + 0.3 * magnitude(c[0]));
    clear(line, p->d + 1);
    for (int i = 0; i < p->steps[term->slot].ends[1]; i++) line[p->table[term->place + i]] = c[i];
    return greater(1 / (1 + doubt * doubt), all(0));
}

/* Add the tangents to the sum, and return their size. */
INLINE lanes add_tangents(batch *b, lanes *sum, const cutting *rows, double cutoff) {
    const program *p = &b->p;
    int d = p->d, last = p->steps[p->size].right;
    lanes normal[MOST_COORDINATES + 1][MOST_COORDINATES + 1], line[MOST_COORDINATES + 1], move[MOST_COORDINATES], bulk = all(0);
    double total = 0;
    for (int k = b->squares; k < last; k++) total += p->weights[k];
    lanes typical = all(sqrt(fabs(cutoff) / total) + 1e-100);
    for (int i = 1; i <= d; i++) clear(normal[i], i + 1);
    for (int k = b->squares; k < last; k++) {
        lanes weight = 2 * p->weights[k] * linearise(p, p->items + k, typical, line);
        for (int i = 1; i <= d; i++)
            for (int j = 0; j <= i; j++) normal[i][j] += weight * line[i] * line[j];
    }
    for (int l = 0; l < LANES; l++) {
        square h;
        double g[MOST_COORDINATES], z[MOST_UNKNOWNS], multipliers[MOST_CUTTING];
        for (int i = 0; i < d; i++) {
            g[i] = sum[i + 1][l] + normal[i + 1][0][l];
            for (int j = 0; j <= i; j++) h[i][j] = h[j][i] = normal[i + 1][j + 1][l];
        }
        propose_minimum(d, h, g, rows + l, z, multipliers);
        for (int i = 0; i < d; i++) move[i][l] = b->point[l][i] = z[i];
    }
    for (int k = b->squares; k < last; k++) {
        model *m = p->models + p->items[k].slot;
        lanes trust = linearise(p, p->items + k, typical, line), y = line[0];
        for (int i = 0; i < d; i++) y += line[i + 1] * move[i];
        y = only((mask)(magnitude(y) < HUGE_MODEL) & (mask)(m->error < INFINITY), trust * y);
        lanes weight = 2 * p->weights[k] * y;
        add_item(p, sum, weight, p->items[k].slot, p->items[k].place);
        sum[0] -= 0.5 * weight * y, m->adjoint += weight;
        bulk += only((mask)(y != 0), magnitude(weight) * (size_of(m) + magnitude(y)));
        m->blame += p->weights[k] * (1 - trust) * lesser(line[0] * line[0] + typical * typical, all(HUGE_MODEL));
    }
    return bulk;
}

/* Add the plain terms to the sum, and return their size. `natural` gets the bound by the ranges of all terms. */
INLINE lanes add_terms(batch *b, lanes *sum, lanes *natural) {
    const program *p = &b->p;
    lanes bulk = all(0), total = all(0), size = all(0);
    for (int k = p->steps[p->size].left; k < p->steps[p->size].right; k++) {
        model *m = p->models + p->items[k].slot;
        double w = p->weights[k];
        lanes near = greater(greater(m->lo, -m->hi), all(0));
        lanes low = k >= b->squares ? w * (near * near) : w * (w > 0 ? m->lo : m->hi);
        total += low, size += magnitude(low);
        if (k >= b->squares) continue;
        lanes c0 = polynomial_of(p, p->items[k].slot)[0];
        mask modelled = (mask)(w * c0 - fabs(w) * m->error > low);
        lanes weight = only(modelled, all(w));
        add_item(p, sum, weight, p->items[k].slot, p->items[k].place);
        sum[0] += only(~modelled, low), m->adjoint += weight;
        bulk += pick(modelled, fabs(w) * size_of(m), magnitude(low));
        m->blame += only(~modelled, 0.5 * fabs(w) * (m->hi - m->lo));
    }
    *natural = below(total, p->roundings, size);
    return bulk;
}

/* Cut from a side the part where its tilt alone uses up the room below the cutoff. Whether any was cut. */
static int narrow_side(interval *side, double centre, double radius, double tilt, double room) {
    if (!(room < 2 * fabs(tilt))) return 0;
    interval reach = iv_scale(iv_sub(iv_div(iv_point(room), iv_point(fabs(tilt))), iv_point(1)), tilt > 0 ? radius : -radius);
    interval end = iv_add(iv_point(centre), reach);
    if (tilt > 0) side->hi = most(side->lo, least(side->hi, end.hi));
    else side->lo = least(side->hi, most(side->lo, end.lo));
    return 1;
}

/* Bound up to LANES finite boxes, and cut from them only points where f is at least the cutoff. Whether any were cut. */
DENSE_WIDE static int bound_boxes(batch *b, interval *boxes, int count, double cutoff) {
    const program *p = &b->p;
    const step *root = p->steps + p->size;
    int d = p->d, narrowed = 0, is_fit = b->squares < root->right;
    lanes *sum = polynomial_of(p, p->size), scores[MOST_COORDINATES], folded[MOST_COORDINATES], natural, error;
    cutting rows[LANES];
    for (int l = 0; l < LANES; l++) {
        for (int i = 0; i < d; i++) {
            interval side = boxes[(l < count ? l : 0) * d + i];
            p->radius[i][l] = iv_mag(iv_sub(side, iv_point(p->centre[i][l] = iv_mid(side))));
        }
        find_cutting(b, l, rows + l);
    }
    model_steps(p);
    clear(sum, root->ends[MOST_ORDER]), clear(scores, d), clear(folded, d);
    lanes bulk = add_terms(b, sum, &natural);
    if (is_fit) bulk += add_tangents(b, sum, rows, cutoff);
    gather_errors(p, &error, scores);
    for (int k = 3; k <= p->order; k++) {
        for (int i = root->ends[k - 1]; i < root->ends[k]; i++) {
            const int *line = p->table + root->table + i * (MOST_ORDER + 1);
            lanes share = (line[0] ? greater(-sum[i], all(0)) : magnitude(sum[i])) * (1.0 / k);
            for (int j = 1; j <= k; j++) folded[line[j]] += share;
        }
    }
    lanes level = below(sum[0] - error, 2 * p->roundings, bulk + error);
    for (int l = 0; l < count; l++) {
        square h;
        double g[MOST_COORDINATES], tilt[MOST_COORDINATES], z[MOST_UNKNOWNS], losses[MOST_COORDINATES];
        if ((b->bound[l] = natural[l]) >= cutoff) continue;
        for (int i = 0, k = d + 1; i < d; i++, k++) {
            g[i] = sum[i + 1][l];
            for (int j = 0; j < i; j++, k++) h[i][j] = h[j][i] = sum[k][l];
            h[i][i] = 2 * (sum[k][l] - folded[i][l]);
        }
        double bound = bound_quadratic(d, level[l], g, h, rows + l, tilt, z, losses);
        if ((b->bound[l] = most(bound, natural[l])) >= cutoff) continue;
        for (int i = 0; i < d; i++) {
            double centre = p->centre[i][l], radius = p->radius[i][l];
            interval *side = boxes + l * d + i;
            if (bound > -INFINITY) narrowed |= narrow_side(side, centre, radius, tilt[i], up(cutoff - bound));
            double score = scores[i][l] + 0.5 * (folded[i][l] + losses[i]) + 0.2 * fabs(g[i]);
            b->scores[l][i] = score * (side->hi - side->lo) / radius;
            b->point[l][i] = least(most(centre + radius * (is_fit ? b->point[l][i] : z[i]), side->lo), side->hi);
        }
    }
    return narrowed;
}

#endif
