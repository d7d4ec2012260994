"""The four examples of Arsham, Gradišar and Indihar Štemberger, with their intermediate results."""

import math
import re

import pytest
from solving import problem_of

from facewalk.analysis.stationary.working import work_through
from facewalk.base.budget import Budget
from facewalk.model.settings import Settings
from facewalk.report.explain import explain

STRIP = "5x1 - x2 <= 30; 0 <= x1 <= 5"
SOLID = "x1 + x2 + x3 <= 10; 3x1 + x3 <= 24; x1, x2, x3 >= 0"
CUBIC = "min -4x1^3 + 3x1 - 6x2; x1 + x2 <= 4; 2x1 + x2 <= 5; -x1 + 4x2 >= 2; x1, x2 >= 0"


def explained(text):
    problem = problem_of(text)
    return re.sub(" +", " ", explain(problem._model, problem.solve(method="faces"), Settings(), Budget()))


def test_example_1_has_two_vertices_a_ray_and_the_published_parametric_form():
    page = explained(f"min x1^3 + x2; {STRIP}")
    for line in ("(0, -30)", "(5, -5)", "w1 (0, 1)", "f = 125*λ2^3 - 30*λ1 - 5*λ2 + μ", "minimum is -30"):
        assert line in page


def test_example_2_is_enumerated_in_the_published_order():
    page = explained(f"max x1*x2*x3; {SOLID}")
    assert re.findall(r"v\d ([012]{5}) \((.*)\)", page) == [
        ("00011", "0, 0, 0"),
        ("10010", "8, 0, 0"),
        ("01001", "0, 10, 0"),
        ("00101", "0, 0, 10"),
        ("11000", "8, 2, 0"),
        ("10100", "7, 0, 3"),
    ]
    assert "v1 v2, v1 v3, v1 v4, v2 v5, v2 v6, v3 v5, v3 v4, v4 v6, v5 v6" in page
    facets = re.findall(r"^ ((?:v\d )+)\S.*[<>]=", page, re.MULTILINE)
    assert [re.sub(r"\D", "", facet) for facet in facets] == ["134", "1246", "1235", "3456", "256"]


def test_example_3_has_three_stationary_points_all_on_edges():
    working = work_through(problem_of(CUBIC)._model, Settings(), Budget())
    values = {tuple(map(float, point.x)): point.value for point in working.at_vertices}
    assert values == {(2, 1): -32, (1, 3): -19, (0, 4): -24, (0, 0.5): -3}
    assert [point.face.dimension for point in working.stationary] == [1, 1, 1]
    found = sorted((point.x[0], round(point.value, 2)) for point in working.stationary)
    expected = [(math.sqrt(2) / 4, -2.65), (math.sqrt(3) / 2, -18.80), (math.sqrt(5) / 2, -18.82)]
    assert found == [pytest.approx(point) for point in expected]
    page = explained(CUBIC)
    assert all(f"x1 = {root}" in page for root in ("√2/4", "√3/2", "√5/2")) and "minimum is -32" in page


def test_example_4_reads_the_linear_optimum_off_the_coefficients():
    page = explained(f"max 30x1 - 4x2; {STRIP}")
    assert "f = 120*λ1 + 170*λ2 - 4*μ" in page and "170 vertex v2 (5, -5)" in page and "maximum is 170" in page


def test_example_4_finds_the_quadratic_optimum_on_a_ray():
    page = explained(f"max x1 - x2^2 + 4x2; {STRIP}")
    for line in ("(0, -30) -1020", "(5, -5) -40", "v1 w1 f = 4 at (0, 2)", "v2 w1 f = 9 at (5, 2)", "maximum is 9"):
        assert line in page


def test_every_stationary_point_of_a_transcendental_function_is_listed():
    working = work_through(problem_of("min sin(x) + cos(y); 1 <= x, y <= 7")._model, Settings(), Budget())
    inside = sorted(
        (round(point.x[0] / math.pi, 6), round(point.x[1] / math.pi, 6), point.kind)
        for point in working.stationary
        if point.face.dimension == 2
    )
    assert inside == [(x, y, "point") for x in (0.5, 1.5) for y in (1, 2)]
    assert len(working.stationary) == 4 + 4 * 2


def test_a_large_region_is_summarised():
    names = [f"x{k}" for k in range(7)]
    page = explained(f"min {' * '.join(names[:2])} + {' + '.join(names)}; 0 <= {', '.join(names)} <= 1")
    assert "Vertices (128)" in page and "and 108 more" in page and len(page.splitlines()) < 200


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("min x; x >= 1; x <= 0", "The region is empty"),
        ("min (x - y)^2; -1 <= x - y <= 1", "contains lines"),
        ("max (2x + 1)/(x + 3); x >= 0", "f tends to 2"),
        ("min log(x); 0 <= x <= 1", "undefined"),
        ("min abs(x - 1); 0 <= x <= 3", "a kink"),
    ],
)
def test_unusual_regions_and_objectives_are_explained(text, words):
    assert words in explained(text)
