"""Seeded problems that take each kind of search through many nodes."""

import itertools
import math
import random

import facewalk as fw


def rows_on(x, rng, count):
    return [x >= -1, x <= 1, *(sum(rng.randint(-9, 9) * v for v in x) <= rng.randint(5, 15) for _ in range(count))]


def polynomial(size, degree, rows, seed=1):
    rng, x = random.Random(seed), fw.vector("x", size)
    monomials = (m for k in range(1, degree + 1) for m in itertools.combinations_with_replacement(list(x), k))
    return fw.Problem(fw.Minimize(sum(rng.randint(-9, 9) * math.prod(m) for m in monomials)), rows_on(x, rng, rows))


def transport(sources, sinks, seed=1):
    rng, x = random.Random(seed), fw.vector("x", sources * sinks)
    demands = [rng.randint(5, 25) for _ in range(sinks)]
    rows = [x[i * sinks : (i + 1) * sinks].sum() <= sum(demands) // sources + 2 for i in range(sources)]
    rows += [x[j::sinks].sum() == demand for j, demand in enumerate(demands)]
    cost = sum(rng.randint(5, 40) * fw.sqrt(v) + rng.randint(1, 5) * v for v in x)
    # The last term keeps the cost from being separable.
    return fw.Problem(fw.Minimize(cost + fw.sqrt(1 + x[0]) * fw.sqrt(1 + x[1]) / 10), [rows, x >= 0])


def transshipment(nodes, seed=1):
    """Three sources with little to spare, and arcs both ways from each node to the two nearest before it."""
    rng = random.Random(seed)
    places = [(10 * rng.random(), 10 * rng.random()) for _ in range(nodes)]
    pairs = [(i, j) for j in range(nodes) for i in sorted(range(j), key=lambda i: math.dist(places[i], places[j]))[:2]]
    pairs += [(j, i) for i, j in pairs]
    arcs = list(zip(pairs, x := fw.vector("x", len(pairs)), strict=True))
    net = [sum(v if j == k else -v for (i, j), v in arcs if k in (i, j)) for k in range(nodes)]
    demands = [rng.randint(1, 20) for _ in net[3:]]
    rows = [inflow >= -(sum(demands) // 3 + 4) for inflow in net[:3]]
    rows += [inflow == demand for inflow, demand in zip(net[3:], demands, strict=True)]
    cost = sum(round(math.dist(places[i], places[j]), 2) * v**0.6 for (i, j), v in arcs)
    return fw.Problem(fw.Minimize(cost), [rows, x >= 0])


def robust_fit(size, count, seed=1):
    rng, x = random.Random(seed), fw.vector("x", size)
    residuals = (sum(rng.randint(-9, 9) * v for v in x) - rng.randint(-9, 9) for _ in range(count))
    return fw.Problem(fw.Minimize(sum(fw.log(1 + r**2 / 9) for r in residuals)), rows_on(x, rng, 1))


# For each rule: a problem, and the method that reaches it.
BY_RULE = {
    "boxes": (lambda: polynomial(6, 4, 12), "search"),
    "Taylor models": (lambda: robust_fit(5, 24), "search"),
    "relaxation": (lambda: transport(8, 12), "search"),
    "network": (lambda: transshipment(45), "search"),
    "semidefinite": (lambda: polynomial(20, 2, 14, seed=3), "search"),
    "faces": (lambda: polynomial(4, 3, 4), "faces"),
    "quadratic faces": (lambda: polynomial(6, 2, 5), "faces"),
}
