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

import facewalk
from facewalk.kernels.relaxations.simplex import Simplex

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
    folder = Path(facewalk.__file__).parent / "kernels" / "intervals"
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
        assert bound > (-np.inf if powers != (0, 1) or is_open else cost @ exact(x) - 1e-12)
        assert Fraction(bound) - Fraction(lp.leak) * max(abs(exact(x))) <= cost @ exact(x)
