"""Seeded problems for the benchmark. `python benchmarks/generators.py FOLDER` writes them, one folder to a family.

Every region is bounded, and holds a point that is chosen before its rows are.
"""

from __future__ import annotations

import itertools
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from random import Random

Terms = Iterable[tuple[int, str]]
# An objective to minimise, and its rows.
Model = tuple[str, list[str]]


def total(terms: Terms) -> str:
    return " ".join(f"{'-' if a < 0 else '+'} {abs(a)}*{term}" for a, term in terms if a).removeprefix("+ ") or "0"


def names(n: int) -> list[str]:
    return [f"x{j}" for j in range(n)]


def form(rng: Random, terms: Iterable[str], low: int, high: int) -> str:
    return total((rng.randint(low, high), term) for term in terms)


def monomials(x: Sequence[str], degree: int) -> list[str]:
    return ["*".join(factors) for factors in itertools.combinations_with_replacement(x, degree)]


def box(x: Sequence[str], low: int = 0, high: int = 1) -> list[str]:
    return [f"{low} <= {name} <= {high}" for name in x]


def region(rng: Random, x: Sequence[str], m: int, width: int | None = None, equalities: int = 0) -> list[str]:
    """The unit box, cut by m rows of ``width`` terms that pass through or near one point."""
    tenths, rows = {name: rng.randint(1, 9) for name in x}, []
    for i in range(m):
        terms = [(rng.choice((-1, 1)) * rng.randint(1, 9), name) for name in rng.sample(x, width or len(x))]
        level = sum(a * tenths[name] for a, name in terms)
        side = f"= {level / 10}" if i < equalities else f"<= {(level + rng.randint(1, 30)) / 10}"
        rows.append(f"{total(terms)} {side}")
    return rows + box(x)


def quadratic(rng: Random, x: Sequence[str], density: float) -> str:
    return form(rng, [*x, *(term for term in monomials(x, 2) if rng.random() < density)], -50, 50)


def box_quadratic(rng: Random, n: int) -> Model:
    return quadratic(rng, names(n), 0.6), box(names(n))


def general_quadratic(rng: Random, n: int) -> Model:
    return quadratic(rng, names(n), 0.5), region(rng, names(n), n // 2, equalities=n // 5)


def concave_quadratic(rng: Random, n: int) -> Model:
    x = names(n)
    squares = total((-rng.randint(1, 20), f"({name} - {rng.randint(3, 7) / 10})^2") for name in x)
    return squares, region(rng, x, n // 2)


def bilinear(rng: Random, n: int) -> Model:
    x = names(n)
    left, right = x[: n // 2], x[n // 2 :]
    products = [f"{a}*{b}" for a in left for b in right]
    return form(rng, x + products, -20, 20), region(rng, left, n // 4) + region(rng, right, n // 4)


def simplex_quadratic(rng: Random, n: int) -> Model:
    """By Motzkin and Straus, its minimum gives the size of the largest clique of a random graph."""
    x = names(n)
    edges = [(-2, f"{a}*{b}") for a, b in itertools.combinations(x, 2) if rng.random() < 0.5]
    return total(edges), [" + ".join(x) + " = 1", *box(x)]


def sparse_linear(rng: Random, m: int) -> Model:
    x = names(3 * m // 2)
    return form(rng, x, -50, 50), region(rng, x, m, width=5, equalities=m // 10)


def convex_quadratic(rng: Random, n: int) -> Model:
    x = names(n)
    squares = [f"({form(rng, rng.sample(x, 3), 1, 5)} - {rng.randint(0, 9)})^2" for _ in range(n)]
    return " + ".join([*squares, *(f"{name}^2" for name in x)]), region(rng, x, n // 5, width=6, equalities=n // 25)


def positive_form(rng: Random, x: Sequence[str]) -> str:
    """It is at least 1 on the unit box."""
    terms = [(rng.randint(-9, 9), name) for name in x]
    return f"({total(terms)} + {1 - sum(min(a, 0) for a, _ in terms)})"


def sum_of_ratios(rng: Random, count: int) -> Model:
    x = names(20)
    return " + ".join(f"{positive_form(rng, x)}/{positive_form(rng, x)}" for _ in range(count)), region(rng, x, 10)


def product_of_forms(rng: Random, count: int) -> Model:
    x = names(30)
    return "*".join(f"({positive_form(rng, x)}/10)" for _ in range(count)), region(rng, x, 15)


def concave_transport(rng: Random, n: int) -> Model:
    """n sources and 2n sinks, with economies of scale on every route."""
    routes = [[f"x{i}_{j}" for j in range(2 * n)] for i in range(n)]
    plan = [[rng.randint(1, 9) for _ in row] for row in routes]
    lines = zip([*routes, *zip(*routes, strict=True)], [*plan, *zip(*plan, strict=True)], strict=True)
    x = list(itertools.chain(*routes))
    rows = [f"{' + '.join(line)} = {sum(amounts)}" for line, amounts in lines]
    return form(rng, [*x, *(f"sqrt({name})" for name in x)], 1, 20), rows + [f"{name} >= 0" for name in x]


def queueing_delay(rng: Random, n: int) -> Model:
    """Kleinrock's delay on a ring of n nodes with chords. Each of n demands is split among three random paths."""
    users: dict[tuple[int, int], list[str]] = {}
    even_load: dict[tuple[int, int], int] = {}
    rows = []
    for k in range(n):
        target, share, paths = rng.randint(3, n - 1), rng.randint(1, 5), [f"x{k}_{p}" for p in range(3)]
        rows += [f"{' + '.join(paths)} = {3 * share}", *(f"{path} >= 0" for path in paths)]
        for path in paths:
            at = 0
            while at < target:
                hop = rng.randint(1, min(3, target - at))
                link = ((k + at) % n, hop)
                users.setdefault(link, []).append(path)
                even_load[link] = even_load.get(link, 0) + share
                at += hop
    loads = [(" + ".join(paths), even_load[link] + rng.randint(2, 9)) for link, paths in users.items()]
    delay = " + ".join(f"({load})/({capacity} - ({load}))" for load, capacity in loads)
    return delay, rows + [f"{load} <= {capacity - 1}" for load, capacity in loads]


def dense_polynomial(rng: Random, n: int) -> Model:
    x = names(n)
    terms = [term for degree in range(1, 5) for term in monomials(x, degree)]
    return form(rng, terms, -9, 9), [f"{' + '.join(x)} <= {n // 2}", *box(x, -1, 1)]


FAMILIES: dict[str, tuple[Callable[[Random, int], Model], tuple[int, ...]]] = {
    "box": (box_quadratic, (20, 40, 60, 80)),
    "general": (general_quadratic, (20, 30, 40, 50)),
    "concave": (concave_quadratic, (20, 30, 50)),
    "bilinear": (bilinear, (20, 30, 40)),
    "simplex": (simplex_quadratic, (20, 30, 50)),
    "linear": (sparse_linear, (1000,)),
    "convex": (convex_quadratic, (500,)),
    "ratios": (sum_of_ratios, (3, 5, 8)),
    "products": (product_of_forms, (3, 5, 8)),
    "transport": (concave_transport, (3, 5, 7)),
    "queueing": (queueing_delay, (8, 16, 32)),
    "polynomial": (dense_polynomial, (4, 6, 8)),
}


def write_model(folder: Path, family: str, size: int, seed: int) -> Path:
    objective, rows = FAMILIES[family][0](Random(f"{family} {size} {seed}"), size)
    path = folder / family / f"{family}-{size}-{seed}.model"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n  ".join([f"minimize {objective}\nsubject to", *rows]) + "\n", encoding="utf-8")
    return path


def write_all(folder: Path) -> list[Path]:
    write = partial(write_model, folder)
    return [write(family, size, seed) for family, (_, sizes) in FAMILIES.items() for size in sizes for seed in (1, 2)]


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    write_all(Path(sys.argv[1]))
