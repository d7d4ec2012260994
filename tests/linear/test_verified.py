"""The verified operations against fractions, and that no other file has a margin of its own."""

import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from flint import fmpq_mat

import facewalk
from facewalk.base.budget import Budget
from facewalk.base.numbers import from_binary
from facewalk.linear import verified
from facewalk.linear.definite import is_positive_definite
from facewalk.linear.verified import Ball
from facewalk.methods.quadratic.lagrangian import Frame

U = Fraction(1, 2**53)
exact = np.vectorize(Fraction, otypes=[object])
# The least and the greatest power of two.
SCALES = pytest.mark.parametrize("powers", [(0, 1), (-60, 60), (-560, -500), (-1074, -1000), (-1074, 400), (400, 480)])


def samples(powers, *shapes):
    random = np.random.default_rng(0)
    for _ in range(60):
        yield [np.ldexp(random.uniform(-1, 1, shape), random.integers(*powers, shape)) for shape in shapes]


def corners(ball):
    signs = np.random.default_rng(1).choice([-1, 1], ball.middle.shape)
    return [exact(ball.middle) + exact(ball.radius) * side for side in (1, -1, signs.astype(object))]


def holds(ball, values):
    return np.all(abs(values - exact(ball.middle)) <= exact(ball.radius))


@SCALES
@pytest.mark.parametrize("spread", [0, 1e-17, 3])
def test_balls_hold_exact_sums_and_products_that_cancel(powers, spread):
    for a, b, c in samples(powers, (2, 3), (3, 2), (2, 6)):
        a, b = np.hstack([a, -a]), np.vstack([b, np.nextafter(b, 0)])
        left, right, other = (Ball(m, spread * np.abs(m)) for m in (a, b, c))
        for p, q, r in zip(corners(left), corners(right), corners(other), strict=True):
            assert holds(left @ right, p @ q)
            assert holds(left + other, p + r)
            assert holds(left - other, p - r)
            assert np.all(abs(p) <= exact(left.magnitude))


def test_a_product_covers_a_long_sum_that_always_rounds_one_way():
    terms = np.array([1.0, *[2.0**-53] * 5000])
    total = Ball.of(terms) @ Ball.of(np.ones(len(terms)))
    assert total.lower <= 1 + 5000 * U <= Fraction(float(total.middle)) + Fraction(float(total.radius))
    assert 1 + 5000 * U - Fraction(sum(terms.tolist())) <= verified.rounding_error(len(terms), 1.0) < 2e-12


@SCALES
def test_a_ball_between_two_ends_holds_both(powers):
    for (ends,) in samples(powers, (2, 8)):
        ball = Ball.between(*np.sort(ends, axis=0))
        assert holds(ball, exact(ends))


@SCALES
def test_errors_and_norms_are_rounded_outwards(powers):
    for a, b in samples(powers, 9, 9):
        a, b, value = np.abs(a), np.abs(b), float(a[0])
        error = exact(a) @ exact(b)
        assert verified.rounded_up(a @ b) >= error
        assert verified.less_error(value, a @ b) <= Fraction(value) - error
        assert Fraction(float(verified.norms_above(a))) ** 2 >= exact(a) @ exact(a)
        assert verified.less_leak(value, b[0], b[1]) <= Fraction(value) - Fraction(b[0]) * Fraction(b[1])
        assert verified.down(value * b[0]) < Fraction(value) * Fraction(b[0]) < verified.up(value * b[0])


def test_an_overflow_bounds_nothing():
    assert verified.less_error(np.inf, np.inf) == verified.less_error(1.0, np.nan) == -np.inf
    assert verified.up(np.nan) == np.inf


@SCALES
def test_ranges_hold_for_data_that_was_rounded_twice(powers):
    for slopes, ends in samples(powers, 4, (4, 2)):
        low, high = verified.range_of_sum(zip(slopes.tolist(), ends.tolist(), strict=True))
        products = [
            [a * x * (1 + k * U) ** 2 for x in row for k in (-1, 1)]
            for a, row in zip(exact(slopes), exact(ends), strict=True)
        ]
        assert low <= sum(map(min, products)) <= sum(map(max, products)) <= high
        low, high = verified.hull(slopes.tolist())
        assert all(low <= a * (1 + k * U) ** 2 <= high for a in exact(slopes) for k in (-1, 1))


def test_a_range_does_not_underflow_to_a_point():
    assert verified.range_of_sum([(1e-30, (0.0, 1e-300))])[1] >= Fraction(1e-30) * Fraction(1e-300)


@pytest.mark.parametrize("shift", [0, 1e-16, -1e-13, -1e-9, 1e-3])
@pytest.mark.parametrize("error", [0, 1e-10])
def test_eigenvalue_floor_is_below_a_nearly_singular_spectrum(shift, error):
    for (root,) in samples((0, 1), (6, 4)):
        matrix = np.triu(root @ root.T + shift * np.eye(6))
        matrix += np.triu(matrix, 1).T
        floor = verified.eigenvalue_floor(matrix, error, Budget())
        rest = fmpq_mat([list(map(from_binary, row)) for row in matrix.tolist()])
        for k in range(6):
            rest[k, k] -= from_binary(floor) + from_binary(error)
        assert floor > -1e-6
        assert is_positive_definite(rest)


def test_a_row_whose_terms_cancel_keeps_its_value_when_unscaled():
    columns = np.array([[0, 1, 0], [0, 0, 1], [0, 1 / 3, -1 / 7]])
    frame = Frame(columns, np.array([[3e6, 3e6 + 9], [7e6, 7e6 + 9], [-1, 1]]), np.zeros(3))
    for k in range(10):
        z = np.array([1, 3_000_000 + Fraction(k, 5), 7_000_000 + Fraction(k, 3)])
        u = (exact(frame.scaled[1:]) @ z).astype(float)
        ranges, _ = frame.unscaled(np.nextafter(u[:, None], [-np.inf, np.inf]))
        assert ranges[2, 0] <= z[1] / 3 - z[2] / 7 <= ranges[2, 1]


MARGIN = re.compile(
    r"EPSILON|\.eps(ilon)?\b|\*\* ?-5\d|0x1p-[45]\d|\de-1[5-7]\b|[-+] \de-[23]\d\d\b"
    r"|\b(1\.0+1|0\.9{3,}|7\.99|0\.51|0\.49)\b"
)
HOMES = {
    "linear/verified.py",
    "kernels/intervals/rounding.h",
    "kernels/intervals/interval.h",
    "kernels/models/univariate.h",
}
# Nothing in these decides a bound.
PROPOSING = ("blackbox/", "report/", "tree/local/", "methods/quadratic/admm.py", "kernels/relaxations/activeset.py")
# Each of these lines chooses a point, a split or a threshold, and any other choice would be as sound.
STEERING = {
    "analysis/certificates/tree.py": "share = ",
    "analysis/optima/components.py": "if best is None or",
    "analysis/optima/cover.py": "return math.nextafter(upper",
    "kernels/intervals/boxes.py": "self.resolution = ",
    "linear/float_region.py": "typical = ",
    "methods/asymptotics/rays.py": "shape, ends = self.tape.enclose(",
    "methods/quadratic/semidefinite.py": "place = ",
    "solver/scaling.py": "return size < _TINY",
    "tree/structure/objective.py": "return 0.999 * near(",
}


def test_no_other_file_holds_a_rounding_margin():
    root = Path(facewalk.__file__).parent
    names = [path.relative_to(root).as_posix() for kind in ("py", "pxd", "h") for path in root.rglob(f"*.{kind}")]
    found = [
        (name, line.strip())
        for name in names
        if name not in HOMES and not name.startswith(PROPOSING)
        for line in (root / name).read_text(encoding="utf-8").splitlines()
        if MARGIN.search(line)
    ]
    assert [(name, line) for name, line in found if not line.startswith(STEERING.get(name, ()))] == []
    assert sorted(name for name, _ in found) == sorted(STEERING)
