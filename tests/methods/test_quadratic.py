"""The search agrees with the face method, and never discards the optimum that it has been handed."""

import random
from itertools import pairwise, product

import pytest
from quadratics import KINDS, UNBOUNDED_KINDS, assert_search_agrees_with_faces, random_quadratic, search_knowing
from solving import problem_of, solve

import facewalk as fw
from facewalk.base.errors import Unsuited
from facewalk.linear.float_region import FloatRegion
from facewalk.methods.envelopes import search as envelopes
from facewalk.methods.envelopes.rule import RelaxationRule
from facewalk.methods.quadratic import semidefinite
from facewalk.solver import case, provers
from facewalk.tree.loop import Expansion

SADDLE = "min x*y - y*z + 2x*z - x^2 + y/3; x + y + z <= 4; x - y + z <= 1; 0 <= x, y, z <= 3"


def unsuited(*_):
    raise Unsuited


@pytest.fixture(params=["linear", "semidefinite"])
def rule(request, monkeypatch):
    if request.param == "linear":
        monkeypatch.setattr(provers, "relax_quadratic", lambda case, **_: envelopes.relax_quadratic(case, True))
        monkeypatch.setattr(semidefinite, "SemidefiniteRule", unsuited)
    else:
        monkeypatch.setattr(envelopes, "RelaxationRule", unsuited)


@pytest.mark.parametrize("kind", KINDS + UNBOUNDED_KINDS)
def test_each_rule_agrees_with_the_face_method(kind, rule):
    results = [assert_search_agrees_with_faces(random_quadratic(kind, seed)) for seed in range(12)]
    assert sum(result.method == "search" for result in results) >= 9


@pytest.mark.parametrize("kind", ["indefinite", "box", "bilinear"])
def test_the_rules_keep_the_optimum_when_the_local_search_is_poor(kind, rule, monkeypatch):
    monkeypatch.setattr(FloatRegion, "scattered", lambda *_: [])
    for seed in range(12, 24):
        assert_search_agrees_with_faces(random_quadratic(kind, seed))


def test_the_test_mode_fails_at_the_step_that_discards_the_optimum(monkeypatch):
    problem = problem_of(SADDLE)
    optimum = problem.solve(method="faces")
    monkeypatch.setattr(RelaxationRule, "expand", lambda *_: Expansion(floor=optimum.objective + 1e-3))
    with pytest.raises(AssertionError, match="RelaxationRule discarded the known optimum"):
        search_knowing(problem, optimum)


@pytest.mark.parametrize("gap", [0, 1e-15, 1e-12])
def test_a_small_quadratic_closes_a_gap_that_floats_cannot(gap):
    for seed in range(6):
        assert assert_search_agrees_with_faces(random_quadratic("indefinite", seed), gap).status == "optimal"


def test_auto_enumerates_only_a_tiny_region_or_one_that_has_been_enumerated():
    assert solve("max x1 - x2^2 + 4 x2; 5 x1 - x2 <= 30; 0 <= x1 <= 5").method == "faces"
    region = fw.Polyhedron([[1] * 6], [4], bounds=(0, 1))
    x = fw.variables(" ".join(region.variables))
    objective = x[0] * x[1] - x[2] * x[3] + x[4] * x[5] - x[0] ** 2
    first = region.minimize(objective)
    assert len(region.vertices) == 57
    second = region.minimize(objective)
    assert (first.method, second.method, first.objective) == ("search", "faces", second.objective)


def test_the_sparse_descent_keeps_to_the_rows(monkeypatch):
    monkeypatch.setattr(case, "LARGEST", 0)
    monkeypatch.setattr("facewalk.tree.structure.objective.ActiveSetSearch", unsuited)
    hits = 0
    for kind, seed in product(("equalities", "indefinite", "copositive"), range(10)):
        problem = random_quadratic(kind, seed)
        optimum = problem.solve(method="faces")
        found = search_knowing(problem, optimum)
        assert found.status in ("limit", optimum.status)
        hits += found.status == "limit" and found.objective == pytest.approx(optimum.objective)
    assert hits >= 10


def large_unbounded(kind, n=30):
    rng, x = random.Random(kind), list(fw.vector("x", n))
    head, tail = x[: n // 3], x[n // 3 :]
    rows = [v >= 0 for v in x] + [sum(rng.randint(-2, 5) * v for v in x) >= 10 for _ in range(5)]

    def products(left, right, low, high):
        return sum(rng.randint(low, high) * u * v for u in left for v in right)

    if kind in ("linear tails", "free tails", "bilinear"):
        rows += [v <= 1 for v in head]
        objective = products(head, head, -5, 5) + sum(rng.randint(kind != "free tails", 2) * 20 * v for v in tail)
        objective += products(head, tail[:3], -1, 2) if kind == "bilinear" else 0
    else:
        curved = x if kind != "mixed" else head
        objective = products(curved, curved, -1, 9) + sum(2 * v**2 - rng.randint(0, 20) * v for v in curved)
        objective += sum(tail) if kind == "mixed" else -40 * x[3] * x[7] if kind == "falling" else 0
    return fw.Problem(fw.Minimize(objective), rows)


@pytest.mark.parametrize("kind", ["linear tails", "free tails", "bilinear", "copositive", "mixed", "falling"])
def test_a_large_unbounded_region_is_decided_without_enumeration(kind, monkeypatch):
    monkeypatch.setattr(provers, "solve_quadratic", None)
    result = large_unbounded(kind).solve(time_limit=20)
    assert (result.status, result.method) == ("unbounded" if kind == "falling" else "optimal", "search")


@pytest.mark.parametrize("kind", ["linear tails", "free tails", "bilinear", "copositive", "mixed"])
def test_the_same_families_agree_with_the_face_method_when_small(kind):
    problem = large_unbounded(kind, 6)
    assert assert_search_agrees_with_faces(problem).status == "optimal"


def test_a_problem_too_large_for_the_kernels_still_gets_a_good_point_and_a_bound():
    x = list(fw.vector("x", 2600))
    terms = [u * v - u for u, v in pairwise(x)]
    objective = sum(sum(terms[k : k + 50]) for k in range(0, len(terms), 50))
    result = fw.Problem(fw.Minimize(objective), [[v >= 0, v <= 1] for v in x]).solve(time_limit=20)
    assert result.status == "limit" and "too large" in result.message
    assert -2600 <= result.bound <= -1300 <= result.objective <= -1200
