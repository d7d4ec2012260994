"""Fits with free linear variables, against NumPy's least squares on a fine grid of the nonlinear one."""

from fractions import Fraction

import numpy as np
import pytest
from solving import solve

import facewalk as fw
from facewalk.tree.audit import audited

TIMES = np.arange(1, 10) / 4
GRID = np.geomspace(0.02, 60, 1500)
CURVES = {
    "decay": (lambda k: np.exp(-k * TIMES), 0),
    "growth or decay": (lambda k: TIMES * np.exp(k * TIMES / 8), None),
    "hyperbola": (lambda k: 1 / (k + TIMES), 0),
    "poles in the range": (lambda k: TIMES / (k + TIMES), None),
    "peak": (lambda k: 1 / (1 + (k - TIMES) ** 2), None),
}


def data(curve, seed):
    rng = np.random.default_rng(seed)
    return (3 * curve(0.6 + seed) + 1 - TIMES + rng.normal(0, 0.02, len(TIMES))).round(3), rng.integers(
        1, 4, len(TIMES)
    )


def least_on(grid, curve, y, weights, sign):
    least, root = np.inf, np.sqrt(weights)
    for k in grid:
        for columns in ([TIMES**0, TIMES], [TIMES**0, TIMES, curve(k) / np.abs(curve(k)).max()]):
            matrix = np.transpose(columns) * root[:, None]
            solution = np.linalg.lstsq(matrix, y * root, rcond=None)[0]
            if len(solution) == 2 or sign * solution[2] >= 0:
                least = min(least, np.sum((matrix @ solution - y * root) ** 2))
    return least


def fit(values, y, weights, rows):
    x = fw.vector("x", 3)
    return fw.Problem(fw.Minimize((weights * (x[0] + x[1] * TIMES + x[2] * values - y) ** 2).sum()), rows(x))


def is_projected(result):
    return result.status == "optimal" and result.steps[-1].name == "variable projection"


@pytest.mark.parametrize("sign", [0, 1, -1])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", CURVES)
def test_the_bound_is_below_the_least_squares_on_a_grid(name, seed, sign):
    (curve, lowest), k = CURVES[name], fw.vector("k", 1)[0]
    y, weights = data(curve, seed)
    rows = [] if lowest is None else [k >= lowest]
    problem = fit(curve(k), y, weights, lambda x: [*rows, *([sign * x[2] >= 0] if sign else [])])
    result = problem.solve(callback=lambda progress: progress.nodes > 3000)
    least = least_on(GRID if lowest == 0 else np.r_[GRID, -GRID], curve, y, weights, sign)
    assert result.bound <= least + 1e-9
    if sign >= 0:
        assert is_projected(result) and result.objective <= least + 1e-6
        with audited({name: Fraction(a) for name, a in result.x.items()}):
            assert is_projected(problem.solve())


def test_two_variables_that_act_through_their_product_are_one():
    k, (y, weights) = fw.vector("k", 2), data(CURVES["hyperbola"][0], 0)
    result = fit(1 / (k[0] + TIMES / k[1]), y, weights, lambda x: [k >= 0.001]).solve(time_limit=60)
    assert is_projected(result)
    assert result.objective == pytest.approx(least_on(GRID, CURVES["hyperbola"][0], y, weights, 0), abs=2e-6)


def test_a_row_that_the_projection_leaves_out_still_holds():
    k, (y, weights) = fw.vector("k", 1)[0], data(CURVES["decay"][0], 0)
    problem = fit(CURVES["decay"][0](k), y, weights, lambda x: [k >= 0, x[0] + x[2] <= 1])
    result = problem.solve(callback=lambda progress: progress.nodes > 3000)
    assert not is_projected(result) and result.x["x[0]"] + result.x["x[2]"] <= 1 + 1e-9


@pytest.mark.parametrize("row", ["t >= 1e308", "t <= -1e400"])
def test_a_range_beyond_the_doubles_is_no_fault(row):
    terms = " + ".join(f"(a/(t + {k}) + c - {y})^2" for k, y in enumerate((5, 3, 2.5, 1), 1))
    assert "bug" not in solve(f"min {terms}; {row}", time_limit=1).message
