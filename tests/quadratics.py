"""Seeded quadratic programs of every kind, and a search that is handed the face method's optimum."""

import random
from fractions import Fraction

import numpy as np

import facewalk as fw
from facewalk.base.budget import Budget
from facewalk.base.numbers import rational
from facewalk.model.settings import Settings
from facewalk.solver.conclude import conclude
from facewalk.solver.optimise import optimise
from facewalk.solver.prepare import new_task, prepare
from facewalk.tree.record import Verdict

KINDS = ("concave", "bilinear", "indefinite", "box", "equalities", "degenerate", "scaled", "offset")
UNBOUNDED_KINDS = ("unbounded", "copositive", "linear tails", "lines")


def random_quadratic(kind, seed):
    rng = random.Random(f"{kind} {seed}")
    n = rng.randint(2, 5)
    names = list(fw.variables(" ".join(f"x{j}" for j in range(n))))
    x = names
    if kind == "scaled":
        x = [v * Fraction(10) ** rng.randint(-6, 6) for v in names]
    if kind == "offset":
        x = [v - rng.choice([0, 10**3, -(10**6), 10**9]) for v in names]

    def form(variables=x):
        return sum(rng.randint(-4, 4) * v for v in variables) + 0 * x[0]

    rows = [v >= -rng.randint(0, 2) for v in x if kind not in ("unbounded", "lines") or rng.random() < 0.6]
    capped = x[: n // 2] if kind == "linear tails" else x
    rows += [v <= rng.randint(1, 3) for v in capped if kind in (*KINDS, "linear tails") or rng.random() < 0.3]
    for _ in range(0 if kind == "box" else rng.randint(1, 4)):
        rows.append(form() <= (0 if kind == "degenerate" else rng.randint(0, 5)))
    if kind == "equalities":
        rows += [form(rng.sample(x, rng.randint(2, n))) == 0 for _ in range(rng.randint(1, 2))]
    if kind == "concave":
        curved = -sum(form() ** 2 for _ in range(rng.randint(1, n)))
    elif kind == "bilinear":
        curved = sum(v * form(x[n // 2 :]) for v in x[: n // 2])
    elif kind in ("copositive", "lines"):
        curved = sum(rng.randint(0, 2) * v**2 for v in x) + sum(rng.randint(-1, 5) * u * v for u in x for v in x[:2])
        curved += form() ** 2 * 9 * (kind == "lines")
    else:
        curved = sum(v * form(capped) for v in capped)
    tail = sum(rng.choice([0, 0, 4, 30]) * v for v in x[n // 2 :]) if kind == "linear tails" else form()
    return fw.Problem(fw.Minimize(curved + 2 * form(capped) + tail), rows, names)


def search_knowing(problem, optimum, gap=1e-6):
    """In the test mode, if the optimum has an exact point."""
    settings = Settings(method="search", gap=gap)
    task, verdict = new_task(problem._model, settings, Budget(10)), None
    try:
        with np.errstate(all="ignore"):
            prepare(task, problem._model, settings)
            if optimum.status == "optimal":
                task.record.known = tuple(rational(optimum.exact.x[name]) for name in problem.variables)
            optimise(task, "search")
    except Verdict as proved:
        verdict = proved
    if verdict is not None and verdict.status == "unbounded":
        assert_falls_along_the_ray(task, verdict)
    return conclude(problem._model, settings, task, verdict)


def assert_falls_along_the_ray(task, verdict):
    far, further = (tuple(a + t * b for a, b in zip(verdict.x, verdict.ray, strict=True)) for t in (10**40, 10**80))
    assert task.system.contains(further)
    assert task.record.value(further) < task.record.value(far) < -(10**9)


def assert_search_agrees_with_faces(problem, gap=1e-6):
    optimum = problem.solve(method="faces")
    found = search_knowing(problem, optimum, gap)
    assert found.status == optimum.status
    if optimum.status == "optimal":
        assert found.bound <= optimum.exact.objective <= found.exact.objective
    return found
