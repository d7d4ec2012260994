/* Sets of rows as bits, `words` words to a set, and a tree that finds the sets which share many rows with a given one
 * (Terzer and Stelling). Each node splits its sets by one row, and holds their union: if even that shares too few, the
 * whole branch is passed over. */
#ifndef FACEWALK_PATTERNS_H
#define FACEWALK_PATTERNS_H

#include <stdint.h>
#include <string.h>

typedef uint64_t word;

#define LEAF 12
#define SAMPLE 31
#define DEEPEST 200

/* The nodes are in depth-first order. `after` is the first beyond a node's branch, and only leaves have a range. */
typedef struct {
    int after, first, last;
} node;

/* For n sets, `nodes` and `unions` need room for 2n entries, and all other arrays for n. `counts` has one per row. */
typedef struct {
    int words, size;
    node *nodes;
    word *unions, *sets;
    int *names, *counts;
    int *near, *shared, *sorted;
} tree;

static inline int count_bits(word x) {
#if defined(__x86_64__) && !defined(__POPCNT__)
    __asm__("popcnt %0, %0" : "+r"(x) : : "cc");
    return (int)x;
#else
    return __builtin_popcountll(x);
#endif
}

static inline int count_common(const word *a, const word *b, int words) {
    int count = 0;
    for (int w = 0; w < words; w++) count += count_bits(a[w] & b[w]);
    return count;
}

static inline int list_members(int *rows, const word *set, int words) {
    int count = 0;
    for (int w = 0; w < words; w++)
        for (word rest = set[w]; rest; rest &= rest - 1) rows[count++] = 64 * w + __builtin_ctzll(rest);
    return count;
}

static inline word *set_at(word *sets, int place, int words) { return sets + (size_t)place * words; }

/* The row that splits a sample of the sets most evenly, or -1 if they agree on all. */
static inline int splitting_row(tree *t, int first, int last) {
    int taken = last - first < SAMPLE ? last - first : SAMPLE, best = -1, smaller_part = 0;
    memset(t->counts, 0, 64 * t->words * sizeof(int));
    for (int i = 0; i < taken; i++) {
        const word *set = set_at(t->sets, first + (int)((int64_t)i * (last - first) / taken), t->words);
        for (int w = 0; w < t->words; w++)
            for (word rest = set[w]; rest; rest &= rest - 1) t->counts[64 * w + __builtin_ctzll(rest)]++;
    }
    for (int row = 0; row < 64 * t->words; row++) {
        int part = t->counts[row] < taken - t->counts[row] ? t->counts[row] : taken - t->counts[row];
        if (part > smaller_part) best = row, smaller_part = part;
    }
    return best;
}

static inline void grow(tree *t, int first, int last, int levels) {
    int here = t->size++, words = t->words, middle = first;
    int row = last - first > LEAF && levels ? splitting_row(t, first, last) : -1;
    word *all = set_at(t->unions, here, words);
    if (row < 0) {
        memset(all, 0, words * sizeof(word));
        for (int i = first; i < last; i++)
            for (int w = 0; w < words; w++) all[w] |= set_at(t->sets, i, words)[w];
        t->nodes[here] = (node){t->size, first, last};
        return;
    }
    for (int i = first; i < last; i++) {
        word *a = set_at(t->sets, i, words), *b = set_at(t->sets, middle, words);
        if (!(a[row >> 6] >> (row & 63) & 1)) continue;
        for (int w = 0; w < words; w++) { word kept = a[w]; a[w] = b[w], b[w] = kept; }
        int name = t->names[i];
        t->names[i] = t->names[middle], t->names[middle++] = name;
    }
    grow(t, first, middle, levels - 1);
    const word *left = all + words, *right = set_at(t->unions, t->size, words);
    grow(t, middle, last, levels - 1);
    for (int w = 0; w < words; w++) all[w] = left[w] | right[w];
    t->nodes[here] = (node){t->size, 0, 0};
}

/* The sets are copied, and named by their places. A few queries don't repay the splitting. */
static inline void tree_build(tree *t, const word *sets, int count, int queries) {
    memcpy(t->sets, sets, (size_t)count * t->words * sizeof(word));
    for (int i = 0; i < count; i++) t->names[i] = i;
    t->size = 0;
    grow(t, 0, count, queries < 100 ? 0 : DEEPEST);
}

static inline __attribute__((always_inline)) int collect(tree *t, const word *set, int least, int words) {
    int count = 0;
    for (int here = 0; here < t->size;) {
        node at = t->nodes[here];
        if (count_common(set, set_at(t->unions, here, words), words) < least) {
            here = at.after;
            continue;
        }
        for (int i = at.first; i < at.last; i++) {
            int shared = count_common(set, set_at(t->sets, i, words), words);
            if (shared >= least) t->near[count] = i, t->shared[count++] = shared;
        }
        here++;
    }
    return count;
}

/* Put the near sets into `sorted`, those that share most first. None shares more than `most`. Afterwards
 * `counts[k]` is the end of those that share `most - k`. */
static inline void sort_near(tree *t, int count, int most) {
    memset(t->counts, 0, (most + 2) * sizeof(int));
    for (int c = 0; c < count; c++) t->counts[most - t->shared[c] + 1]++;
    for (int k = 0; k < most; k++) t->counts[k + 1] += t->counts[k];
    for (int c = 0; c < count; c++) t->sorted[t->counts[most - t->shared[c]]++] = t->near[c];
}

static inline __attribute__((always_inline)) int neighbours(tree *t, const word *set, int least, int words) {
    int count = collect(t, set, least, words), most = count_common(set, set, words), kept = 0;
    sort_near(t, count, most);
    /* The first is the set itself. A ray with only least + 1 rows has them independent, so any `least` give an edge. */
    for (int c = 1, level = 0, above = 0; c < count; c++) {
        /* Only the first `above` of those kept share more rows than this one, as a witness against it must. */
        while (c >= t->counts[level]) level++, above = kept;
        const word *candidate = set_at(t->sets, t->sorted[c], words);
        int k = most == least + 1 || count_common(candidate, candidate, words) == least + 1 ? above : 0;
        for (; k < above; k++) {
            const word *larger = set_at(t->sets, t->near[k], words);
            int w = 0;
            while (w < words && !(set[w] & candidate[w] & ~larger[w])) w++;
            if (w == words) break;
        }
        if (k == above) t->near[kept++] = t->sorted[c];
        else { int witness = t->near[k]; t->near[k] = t->near[k / 2], t->near[k / 2] = witness; }
    }
    for (int k = 0; k < kept; k++) t->near[k] = t->names[t->near[k]];
    return kept;
}

/* Name in `near` the rays adjacent to one of the tree's own: those whose intersections with it are maximal. In a cone
 * of dimension least + 2, such an intersection has `least` rows or more. */
static inline int tree_neighbours(tree *t, const word *set, int least) {
    switch (t->words) {
        case 1: return neighbours(t, set, least, 1);
        case 2: return neighbours(t, set, least, 2);
        case 3: return neighbours(t, set, least, 3);
        default: return neighbours(t, set, least, t->words);
    }
}

#endif
