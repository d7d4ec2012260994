/* Four doubles side by side, one for each box of a batch. Each lane has the roundings of plain doubles. */
#ifndef FACEWALK_LANES_H
#define FACEWALK_LANES_H

#include "dense.h"
#include "rounding.h"

#pragma GCC diagnostic ignored "-Wpsabi"

#define LANES 4
#define INLINE static inline __attribute__((always_inline))

typedef double lanes __attribute__((vector_size(8 * LANES), aligned(8)));
typedef long long mask __attribute__((vector_size(8 * LANES), aligned(8)));

INLINE lanes all(double x) { return (lanes){x, x, x, x}; }
INLINE lanes pick(mask m, lanes yes, lanes no) { return (lanes)((m & (mask)yes) | (~m & (mask)no)); }
INLINE lanes only(mask m, lanes x) { return (lanes)(m & (mask)x); }
INLINE int any(mask m) { return (m[0] | m[1] | m[2] | m[3]) != 0; }
INLINE lanes magnitude(lanes x) { return (lanes)(~(mask)all(-0.0) & (mask)x); }
/* These give b if either is NaN. */
INLINE lanes lesser(lanes a, lanes b) { return pick((mask)(a < b), a, b); }
INLINE lanes greater(lanes a, lanes b) { return pick((mask)(a > b), a, b); }

/* As `rounding_error`. */
INLINE lanes noise(double count, lanes size) { return rounding_share(count) * size + underflow_error(1); }
/* Beyond a sum of products of this size. NaN bounds nothing. */
INLINE lanes below(lanes x, double count, lanes size) { return greater(x - noise(count + 1, size), all(-INFINITY)); }
INLINE lanes above(lanes x, double count, lanes size) { return lesser(x + noise(count + 1, size), all(INFINITY)); }

#endif
