"""The list of all optima, against brute force and against optima that are known."""

import itertools
import json
import math
import random
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from solving import Countdown, problem_of, solve

import facewalk as fw
from facewalk.analysis.answer import answer
from facewalk.analysis.optima import ties
from facewalk.base.budget import LimitReached
from facewalk.model.settings import Settings


def random_case(seed):
    """Few and small coefficients, which make ties common. Rows are a . x <= b, and f is x'Hx/2 + c . x."""
    rng = random.Random(seed)
    n = rng.choice([2, 3, 3])
    rows = [
        ([s * (i == j) for j in range(n)], rng.choice([1, 1, 0] if s < 0 else [1])) for i in range(n) for s in (1, -1)
    ]
    for _ in range(rng.choice([0, 1, 2])):
        a, b = [rng.choice([-1, 0, 1, 1]) for _ in range(n)], rng.choice([0, 1])
        rows += [(a, b)] + [([-v for v in a], -b)] * (b == 0 and rng.random() < 0.3) if any(a) else []
    hessian = np.zeros((n, n), int)
    for _ in range(rng.choice([0, 1, 2, 2, 3])):
        u, v = (np.array([rng.choice([-1, 0, 0, 1]) for _ in range(n)]) for _ in range(2))
        v = u * rng.choice([1, -1]) if rng.random() < 0.5 else v
        hessian += np.outer(u, v) + np.outer(v, u)
    return rows, hessian.tolist(), [rng.choice([0, 0, 0, 1, -1]) for _ in range(n)]


def problem_for(rows, hessian, linear):
    x = fw.vector("x", len(linear))
    f = x @ np.array(hessian) @ x / 2 + np.array(linear) @ x
    return fw.Problem(fw.Minimize(f), [np.array(a) @ x <= b for a, b in rows], x)


def product(a, x):
    return sum(p * q for p, q in zip(a, x, strict=True))


def corners(equations, rows, n):
    """The vertices of the points that meet the equations and the rows, by trying every set of rows."""
    found = set()
    rank = fmpq_mat([a for a, _ in equations]).rank() if equations else 0
    for chosen in itertools.combinations(rows, n - rank):
        reduced, count = fmpq_mat([[*a, b] for a, b in [*equations, *chosen]]).rref()
        if count == n and reduced[n - 1, n - 1] == 1:
            x = tuple(reduced[i, n] for i in range(n))
            found |= {x} if all(product(a, x) <= b for a, b in rows) else set()
    return found


def brute_force(rows, hessian, linear):
    """The vertices of each largest set of minima, from the stationary set of every choice of tight rows."""
    n, sets = len(linear), []
    for tight in itertools.chain.from_iterable(itertools.combinations(rows, k) for k in range(n + 1)):
        kernel, count = fmpq_mat([[0] * n, *(a for a, _ in tight)]).numer_denom()[0].nullspace()
        moves = kernel.transpose().tolist()[:count]
        equations = [*tight, *(([product(row, d) for row in hessian], -product(linear, d)) for d in moves)]
        if vertices := corners(equations, rows, n):
            x = next(iter(vertices))
            sets.append(
                (product([product(row, x) for row in hessian], x) / 2 + product(linear, x), equations, vertices)
            )
    best = [(equations, vertices) for value, equations, vertices in sets if value == min(s[0] for s in sets)]
    return {
        frozenset(vertices)
        for _, vertices in best
        if not any(
            other != vertices and all(product(a, x) == b for a, b in eqs for x in vertices) for eqs, other in best
        )
    }


def vertex_sets(result):
    listed = [entry.vertices or [entry.exact.x] for entry in result.optima]
    return [frozenset(tuple(fmpq(a.numerator, a.denominator) for a in v.values()) for v in vs) for vs in listed]


@pytest.mark.parametrize("seed", range(100))
def test_quadratics_agree_with_brute_force(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(ties, "_FEW_SIDES", 0)
    case = random_case(seed)
    result = problem_for(*case).solve(all_optima=True)
    listed = vertex_sets(result)
    assert result.status == "optimal"
    assert len(listed) == len(set(listed))
    assert set(listed) == brute_force(*case)
    for entry, vertices in zip(result.optima, listed, strict=True):
        assert entry.exact.objective == result.exact.objective
        assert entry.dimension == fmpq_mat([[1, *v] for v in vertices]).rank() - 1


@pytest.mark.parametrize("seed", [*range(40), 1092])
def test_a_rising_function_of_a_quadratic_has_the_same_optima(seed):
    case = random_case(seed)
    plain = problem_for(*case)
    general = fw.Problem(fw.Minimize(fw.exp(plain.objective.expression / 4)), plain.constraints, plain.variables)
    optima, expected = general.solve(all_optima=True).optima, brute_force(*case)

    def holders(x):
        at = dict(zip(plain.variables, map(float, x), strict=True))
        return [e for e in optima if all(low <= at[name] <= high for name, (low, high) in (e.ranges or {}).items())]

    assert all(holders(x) for vertices in expected for x in vertices)
    assert len(optima) <= len(expected)
    if all(len(vertices) == 1 for vertices in expected):
        assert [entry.dimension for entry in optima] == [0] * len(expected)


@pytest.mark.parametrize("seed", range(2))
def test_every_best_cut_of_a_graph_is_listed(seed):
    rng, n = np.random.default_rng(seed), 14
    weights = np.triu(rng.random((n, n)) < 0.4, 1).astype(int)
    signs = np.array(list(itertools.product([-1, 1], repeat=n)))
    values = ((signs @ weights) * signs).sum(axis=1)
    x = fw.vector("x", n)
    result = fw.Problem(fw.Minimize(x @ weights @ x - x @ x), [x >= -1, x <= 1], x).solve(all_optima=True)
    assert [list(entry.x.values()) for entry in result.optima] == signs[values == values.min()].tolist()


def test_a_singular_convex_quadratic_is_not_searched_face_by_face():
    rng, x = np.random.default_rng(0), fw.vector("x", 50)
    root = rng.integers(-3, 3, (35, 50))
    problem = fw.Problem(fw.Minimize(x @ (root.T @ root) @ x + rng.integers(-50, 50, 50) @ x), [x >= 0, x <= 1])
    result = problem.solve(all_optima=True)
    assert [entry.exact for entry in result.optima] == [result.exact]
    assert result.nodes == 1


def generators(text):
    return [
        tuple([tuple(v.values()) for v in vectors] for vectors in (entry.vertices, entry.rays, entry.lines))
        for entry in solve(text, all_optima=True).optima
    ]


def test_unbounded_sets_have_rays_and_lines():
    assert generators("min x*y; x, y >= 0") == [([(0, 0)], [(0, 1)], []), ([(0, 0)], [(1, 0)], [])]
    (((point,), rays, (line,)),) = generators("min (x - 2y - 1)^2")
    assert (point[0] - 2 * point[1], rays, line[0] / line[1]) == (1, [], 2)


def test_a_ratio_is_least_on_a_polyhedron():
    assert generators("min (x + 1)/(x + y + 1); 0 <= x <= 1; 0 <= y <= x + 1") == [([(0, 1), (1, 2)], [], [])]
    assert [entry.x for entry in solve("max x/(y + 1); 0 <= x, y <= 1", all_optima=True).optima] == [{"x": 1, "y": 0}]


def test_a_near_tie_within_the_gap_is_not_an_optimum_of_a_quadratic():
    result = solve("min 1e-12 x - x^2 - y^2 - z^2 - w^2; -1 <= x, y, z, w <= 1", all_optima=True)
    assert [entry.x["x"] for entry in result.optima] == [-1] * 8


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("min (4 - 2.1x^2 + x^4/3)*x^2 + x*y + (4y^2 - 4)*y^2", 2),
        ("min (x^2 + y - 11)^2 + (x + y^2 - 7)^2", 4),
        ("max sin(x); 0 <= x <= 1000", 159),
        ("min exp(x) - x + exp(y) - y; 0 <= x, y <= 1", 1),
        ("min sqrt(x) + sqrt(y) + sqrt(z); x + y + z = 1", 3),
        ("max cos(x) + cos(y); 0 <= x, y <= 7", 4),
    ],
)
def test_isolated_optima_are_each_listed_once_and_proved_unique(text, count):
    result = solve(text, all_optima=True)
    assert [entry.kind for entry in result.optima] == ["unique"] * count
    assert len({tuple(round(a, 4) for a in entry.x.values()) for entry in result.optima}) == count
    assert [entry.objective for entry in result.optima] == pytest.approx([result.objective] * count)


def test_a_strictly_convex_objective_has_one_optimum_in_many_variables():
    x = fw.vector("x", 30)
    problem = fw.Problem(fw.Minimize(sum(a * fw.log(a) for a in x)), [x >= 0, x.sum() == 1])
    (entry,) = problem.solve(all_optima=True).optima
    assert entry.kind == "unique"
    assert all(low <= 1 / 30 <= high for low, high in entry.ranges.values())


def test_a_ring_is_one_entry_and_its_centre_another():
    centre, ring = solve("min (x^2 + y^2 - 1)^2 * (x^2 + y^2); -2 <= x, y <= 2", all_optima=True).optima
    assert (centre.dimension, centre.x) == (0, {"x": 0, "y": 0})
    assert (ring.kind, ring.dimension) == ("unresolved", None)
    assert math.hypot(*ring.x.values()) == pytest.approx(1)
    assert ring.ranges["x"] == pytest.approx((-1, 1), abs=0.05)


def test_a_kink_is_a_point():
    (entry,) = solve("min abs(x) + abs(y - 1/3); -1 <= x, y <= 1", all_optima=True).optima
    assert (entry.dimension, entry.x) == (0, pytest.approx({"x": 0, "y": 1 / 3}))


def test_endless_optima_end_in_an_unresolved_region():
    *points, rest = solve("min sin(x)", all_optima=True).optima
    assert [math.sin(entry.x["x"]) for entry in points] == pytest.approx([-1] * 20)
    assert rest.ranges == {"x": (-math.inf, math.inf)}


@pytest.mark.parametrize("objective", ["-x^2 - y^2 - z^2", "-x^4 - y^4 - z^4"])
def test_a_list_that_is_cut_short_is_never_called_optimal(objective):
    seen = set()
    for checks in itertools.count(0, 13):
        problem = problem_of(f"min {objective}; -1 <= x, y, z <= 1")
        result = answer(problem._model, Settings(all_optima=True), Countdown(checks, LimitReached("stop")))
        if result.status == "optimal":
            break
        seen.add("incomplete" in result.message)
    assert len(result.optima) == 8
    assert True in seen


def test_there_are_no_optima_without_an_optimum():
    assert solve("min x", all_optima=True).optima == []
    assert solve("min x; x >= 0").optima is None


def test_the_command_lists_optima_only_when_asked():
    def run(*options):
        words = [sys.executable, "-m", "facewalk", "solve", "-", *options]
        return subprocess.run(words, input="max x + y\nx + y <= 1\nx, y >= 0", capture_output=True, text=True).stdout

    (entry,) = json.loads(run("--all", "--json"))["optima"]
    assert (entry["dimension"], entry["x"]) == (1, {"x": 0.5, "y": 0.5})
    assert entry["vertices"] == [{"x": "0", "y": "1"}, {"x": "1", "y": "0"}]
    assert "vertex x = 0, y = 1" in run("--all")
    assert "optima" not in json.loads(run("--json"))


def kinds(text):
    return {tuple(round(a, 6) for a in p.x.values()): p.kind for p in problem_of(text).stationary_points()}


@pytest.mark.parametrize("seed", range(60))
def test_stationary_points_are_marked_as_their_neighbours_show(seed):
    rows, hessian, linear = case = random_case(seed)
    a, b = np.array([row for row, _ in rows]), np.array([limit for _, limit in rows])
    steps = np.array(list(itertools.product(range(-6, 7), repeat=len(linear))))
    for point in problem_for(*case).stationary_points():
        exact = np.array(list(point.exact.x.values()))
        moves = steps[(steps @ a[a @ exact == b].T <= 0).all(axis=1)]
        slope = np.array(hessian) @ exact + linear
        rises = moves @ (slope * math.lcm(*(Fraction(s).denominator for s in slope))).astype(int)
        changes = np.where(rises != 0, rises, ((moves @ hessian) * moves).sum(axis=1))
        assert point.kind == (
            "local minimum" if changes.min() >= 0 else "local maximum" if changes.max() <= 0 else "neither"
        )


@pytest.mark.parametrize("seed", range(40))
def test_intervals_never_contradict_the_exact_marks(seed):
    plain = problem_for(*random_case(seed))
    exact = {tuple(np.round(list(p.x.values()), 6)): p for p in plain.stationary_points()}
    general = fw.Problem(fw.Minimize(fw.exp(plain.objective.expression / 4)), plain.constraints, plain.variables)
    for point in general.stationary_points():
        if point.kind != "undecided" and not point.flat:
            assert point.kind == exact[tuple(np.round(list(point.x.values()), 6))].kind


def test_marks_are_for_the_objective_as_written_and_the_constrained_problem():
    marks = {(-2,): "local minimum", (-1,): "local maximum", (1,): "local minimum", (3,): "local maximum"}
    assert kinds("min x^3 - 3x; -2 <= x <= 3") == kinds("max x^3 - 3x; -2 <= x <= 3") == marks
    assert kinds("min sin(x) + y; 0 <= x <= 2; y >= 0")[round(math.pi / 2, 6), 0] == "neither"
    assert kinds("min x/(x + 1); 0 <= x <= 1") == {(0,): "local minimum", (1,): "local maximum"}
    assert kinds("min x; x <= 0; x >= 1") == {}


def test_stationary_points_keep_to_a_time_limit():
    with pytest.raises(TimeoutError):
        problem_of("min x*y; 0 <= x, y <= 1").stationary_points(time_limit=0)


def test_the_manual_prints_what_its_comments_say(capsys):
    manual = (Path(__file__).parents[2] / "docs" / "all-optima.md").read_text(encoding="utf-8")
    code = "".join(re.findall(r"```python\n(.*?)```", manual, re.DOTALL))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"# (.*)", code)
