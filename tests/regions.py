"""Small systems, and brute-force answers about them that share no code with the package."""

import itertools
import random

from flint import fmpq, fmpq_mat

from facewalk.base.numbers import rational
from facewalk.linear.system import Row, System


def system_of(bounds, rows=()):
    """From (lower, upper) pairs and (coefficients, lower, upper) triples."""

    def exact(value):
        return None if value is None else rational(value)

    return System(
        tuple(exact(low) for low, _ in bounds),
        tuple(exact(high) for _, high in bounds),
        tuple(Row.dense(map(rational, a), exact(low), exact(high)) for a, low, high in rows),
    )


EXAMPLE_1 = system_of([(0, 5), (None, None)], [([5, -1], None, 30)])
EXAMPLE_2 = system_of([(0, None)] * 3, [([1, 1, 1], None, 10), ([3, 0, 1], None, 24)])
EXAMPLE_3 = system_of([(0, None)] * 2, [([1, 1], None, 4), ([2, 1], None, 5), ([-1, 4], 2, None)])


def random_system(seed):
    """Often degenerate, flat, unbounded or empty, with lines, ranges and repeated rows."""
    rng = random.Random(seed)
    n = rng.choice([0, 1, 2, 2, 3, 3, 3, 4, 4, 4])
    centre = [fmpq(rng.randint(-2, 2), rng.choice([1, 1, 2])) for _ in range(n)]

    def around(value, kinds):
        low, high = (value + sign * rng.choice([0, 0, 0, 1, 1, 2] * 4 + [-1]) for sign in (-1, 1))
        return {"f": (None, None), "l": (low, None), "u": (None, high), "r": (low, high)}[rng.choice(kinds)]

    rows = []
    for _ in range(rng.randint(0, 6)):
        a = [fmpq(rng.choice([-2, -1, -1, 0, 0, 1, 1, 3]), rng.choice([1, 1, 1, 3])) for _ in range(n)]
        if rows and rng.random() < 0.2:
            a = [-2 * entry for entry in rng.choice(rows)[0]]
        rows.append((a, *around(sum((p * q for p, q in zip(a, centre, strict=True)), fmpq(0)), "llluuuurf")))
    kinds = rng.choice(["f", "fflur", "lur"])
    return system_of([around(value, kinds) for value in centre], rows)


def inequalities(system):
    """(a, b) with a . x <= b, by side."""
    n = system.size
    forms = [{j: 1} for j in range(n)] + [dict(row.terms) for row in system.rows]
    return {
        2 * k + up: ([sign * fmpq(form.get(j, 0)) for j in range(n)], sign * bounds[up])
        for k, (form, bounds) in enumerate(zip(forms, system.column_bounds(), strict=True))
        for up, sign in ((0, -1), (1, 1))
        if bounds[up] is not None
    }


def product(a, x):
    return sum((p * q for p, q in zip(a, x, strict=True)), fmpq(0))


def rank(vectors):
    return fmpq_mat([list(v) for v in vectors]).rank() if vectors and len(vectors[0]) else 0


def generators(system, sides=None):
    """Points of the minimal faces and extreme rays, each by its tight sides, and a basis of the lines.

    They are the extreme rays of the cone of (x, t) with a . x <= b t and t >= 0, orthogonal to the lines.
    """
    n = system.size
    rows = {s: [*a, -b] for s, (a, b) in inequalities(system).items() if sides is None or s in sides}
    cone = [*rows.values(), [*[0] * n, -1]]
    lines = _kernel(cone, n + 1)
    points, rays = {}, {}
    for chosen in itertools.combinations(cone, n - len(lines)):
        kernel = _kernel([*chosen, *lines], n + 1)
        for g in (kernel[0], [-entry for entry in kernel[0]]) if len(kernel) == 1 else ():
            if all(product(row, g) <= 0 for row in cone):
                tight = sum(1 << s for s, row in rows.items() if product(row, g) == 0)
                (points if g[n] else rays)[tight] = [entry / (g[n] or 1) for entry in g[:n]]
    return points, rays, [line[:n] for line in lines]


def _kernel(rows, size):
    matrix = fmpq_mat(len(rows), size, [entry for row in rows for entry in row]).numer_denom()[0]
    basis, nullity = matrix.nullspace()
    return [[fmpq(basis[i, j]) for i in range(size)] for j in range(nullity)]


def face_dimensions(system):
    """The dimension of each nonempty face, by its closed set of sides."""
    points, rays, _ = generators(system)
    closed = set(points)
    while more := {face & g for face in closed for g in (*points, *rays)} - closed:
        closed |= more
    rows = inequalities(system)
    return {face: system.size - rank([a for s, (a, _) in rows.items() if face >> s & 1]) for face in closed}
