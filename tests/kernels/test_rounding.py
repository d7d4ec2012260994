"""The margins of rounding.h against fractions."""

import ctypes
import math
import shlex
import subprocess
import sysconfig
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import facewalk as fw
from facewalk.kernels.intervals.regionboxes import RegionBoxes
from facewalk.kernels.intervals.taylor import Taylor
from facewalk.kernels.relaxations.simplex import Simplex
from facewalk.linear.float_region import as_forms
from facewalk.model.algebra import Algebra
from facewalk.model.normalise import normalise
from facewalk.tree.taping import CompiledGraph

U = Fraction(1, 2**53)
exact = np.vectorize(Fraction, otypes=[object])
SCALES = pytest.mark.parametrize("powers", [(0, 1), (-40, 40), (-560, -500), (-1074, -1000), (-1074, 200), (150, 200)])
SOURCE = """
#include "rounding.h"
double error_of(double count, double size) { return rounding_error(count, size); }
double above(double x) { return next_above(x); }
"""


@pytest.fixture(scope="module")
def header(tmp_path_factory):
    library = tmp_path_factory.mktemp("rounding") / "rounding.so"
    folder = Path(fw.__file__).parent / "kernels" / "intervals"
    options = ["-shared", "-fPIC", "-ffp-contract=off", f"-I{folder}", "-o", library, "-x", "c", "-"]
    subprocess.run([*shlex.split(sysconfig.get_config_var("CC")), *options], input=SOURCE, text=True, check=True)
    loaded = ctypes.CDLL(str(library))
    for function, count in ((loaded.error_of, 2), (loaded.above, 1)):
        function.restype, function.argtypes = ctypes.c_double, [ctypes.c_double] * count
    return loaded


def sample(random, powers, shape):
    return np.ldexp(random.uniform(-1, 1, shape), random.integers(*powers, shape))


@SCALES
def test_rounding_error_covers_a_sum_of_products(header, powers):
    random = np.random.default_rng(0)
    for count in [1, 2, 3, 30] * 50:
        a, b = sample(random, powers, (2, count))
        assert abs(exact(a) @ exact(b) - Fraction(a @ b)) <= header.error_of(count, np.abs(a) @ np.abs(b))


@pytest.mark.parametrize("size", [0.0, 5e-324, 2.0**-1022, 1e-300, 1e-284, 1.0, 2 - 2.0**-52, 1e308])
def test_next_above_passes_the_next_double(header, size):
    assert all(header.above(x) >= math.nextafter(x, math.inf) for x in (size, -size))


@SCALES
@pytest.mark.parametrize("is_open", [False, True])
def test_safe_bound_is_below_the_cost_at_an_optimal_point(powers, is_open):
    """The cost is a sum of rows that are tight at x, so the reduced costs are all rounding."""
    random = np.random.default_rng(0)
    for _ in range(60):
        matrix, x, weights = sample(random, powers, (3, 4)), sample(random, powers, 4), random.random(3)
        true = exact(matrix) * (1 + U * random.choice([-2, 2], (3, 4)).astype(object))
        sides = np.nextafter((true @ exact(x)).astype(float), -np.inf)
        cost = exact(weights) @ true
        # Below the normal range, the nearest double is not within a rounding of a number.
        cost = np.where(abs(cost) < 2.0**-1022, exact(cost.astype(float)), cost)
        reach = np.full(4, np.inf) if is_open else 2 * np.abs(x)
        lp = Simplex(matrix, np.concatenate([-reach, sides]), np.concatenate([reach, np.full(3, np.inf)]), np.ones(4))
        lp.minimize(cost.astype(float), 100)
        bound = lp.bound()
        if powers == (0, 1) and not is_open:
            assert bound > cost @ exact(x) - 1e-12
        assert bound <= cost @ exact(x) + (Fraction(lp.leak) * max(abs(exact(x))) if bound > -np.inf else 0)


def test_a_taylor_term_counts_though_one_of_its_powers_underflows():
    """y^9 is 0 in doubles, and yet f is below -1e-124 in the box."""
    x, y = fw.variables("x y")
    tape = CompiledGraph(normalise(-1e60 * x**11 * y**9, {"x": 0, "y": 1}, Algebra([None] * 2, [None] * 2))).tape()
    monomials = [(degree - k, k) for degree in range(21) for k in range(degree + 1)]
    taylor = Taylor(monomials, np.array([-1e60 * (powers == (11, 9)) for powers in monomials]))
    rows, reach = (as_forms(np.eye(k, 2), np.full(k, -np.inf), np.full(k, np.inf)) for k in (0, 2))
    kernel = RegionBoxes(tape, rows, reach, None, None, taylor)
    left, stuck, *_ = kernel.dive(np.array([-1e15, 1e15, -2e-39, 2e-39]), -np.inf, -1e-140, 0.0, 1)
    assert left or stuck
