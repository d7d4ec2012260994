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
#define WITNESSES 128
#define STRETCH 64
#define UNROLLED_WORDS static inline __attribute__((always_inline))

enum { FINISHED = -1, PAUSED = -2 };

/* The nodes are in depth-first order. `after` is the first beyond a node's branch, and only leaves have a range. */
typedef struct {
    int after, first, last;
} node;

/* Of the `kept` neighbours, the first `above` share more rows with the set at `own` than candidate `next` does. */
typedef struct {
    int own, least, simple, count, next, level, kept, above;
} search;

/* For n sets, `nodes` and `unions` need room for 2n entries, and all other arrays for n. `counts` has one per row. */
typedef struct {
    int words, size;
    node *nodes;
    word *unions, *sets;
    int *names, *counts;
    int *near, *shared, *sorted;
    search search;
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

UNROLLED_WORDS int collect(tree *t, const word *set, int least, int words) {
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

#define BY_WORDS(t, f, ...) \
    (t->words == 1   ? f(t, __VA_ARGS__, 1) \
     : t->words == 2 ? f(t, __VA_ARGS__, 2) \
     : t->words == 3 ? f(t, __VA_ARGS__, 3) \
                     : f(t, __VA_ARGS__, t->words))

/* Begin a search for the rays adjacent to one of the tree's own: those whose intersections with it are maximal. In a
 * cone of dimension least + 2, such an intersection has `least` rows or more. The nearest set is the ray's own. */
static inline void tree_begin(tree *t, const word *set, int least) {
    int count = BY_WORDS(t, collect, set, least), most = count_common(set, set, t->words);
    sort_near(t, count, most);
    t->search = (search){.own = t->sorted[0], .least = least, .simple = most == least + 1, .count = count, .next = 1};
}

UNROLLED_WORDS int holds_both(const word *larger, const word *a, const word *b, int words) {
    word missing = 0;
    for (int w = 0; w < words; w++) missing |= a[w] & b[w] & ~larger[w];
    return !missing;
}

/* Whether a third set of the tree holds the intersection of two. */
UNROLLED_WORDS int held_by_third(tree *t, const word *a, const word *b, int words) {
    for (int here = 0; here < t->size;) {
        node at = t->nodes[here];
        if (!holds_both(set_at(t->unions, here++, words), a, b, words)) here = at.after, at.last = 0;
        for (int i = at.first; i < at.last; i++) {
            const word *third = set_at(t->sets, i, words);
            if (holds_both(third, a, b, words) && third != a && third != b) return 1;
        }
    }
    return 0;
}

/* The neighbours found so far are kept in `near`, as witnesses against the sets that share less. A successful witness
 * moves forward. When they become too many to scan, the tree is asked instead. */
UNROLLED_WORDS int next_neighbour(tree *t, const signed char *signs, int wanted, int words) {
    search *s = &t->search;
    const word *set = set_at(t->sets, s->own, words);
    for (int pause = s->next + STRETCH; s->next < s->count;) {
        if (s->next == pause) return PAUSED;
        while (s->next >= t->counts[s->level]) s->level++, s->above = s->kept;
        int place = t->sorted[s->next++], name = t->names[place], many = s->above > WITNESSES && t->size > 1;
        if (many && signs[name] != wanted) continue;
        const word *other = set_at(t->sets, place, words);
        /* A ray with only least + 1 rows has them independent, so any `least` of them give an edge. */
        if (!s->simple && count_common(other, other, words) > s->least + 1) {
            int k = 0, scanned = many ? WITNESSES : s->above;
            while (k < scanned && !holds_both(set_at(t->sets, t->near[k], words), set, other, words)) k++;
            if (k < scanned) {
                int witness = t->near[k];
                t->near[k] = t->near[k / 2], t->near[k / 2] = witness;
                continue;
            }
            if (many && held_by_third(t, set, other, words)) continue;
        }
        t->near[s->kept++] = place;
        if (signs[name] == wanted) return name;
    }
    return FINISHED;
}

/* The name of the next neighbour with the wanted sign, or FINISHED, or PAUSED after a stretch without one. */
static inline int tree_next(tree *t, const signed char *signs, int wanted) {
    return BY_WORDS(t, next_neighbour, signs, wanted);
}

#endif
