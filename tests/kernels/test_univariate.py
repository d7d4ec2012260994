"""The series and the bounds on derivatives of univariate.h against Arb."""

import ctypes
import shlex
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from flint import arb, arb_series, ctx

import facewalk as fw

SOURCE = """
#include "univariate.h"
int series(int kind, double x, double flat, double *out) {
    lanes c[MOST_ORDER + 1];
    mask sound = series_at(kind, 2.3, all(x), MOST_ORDER, c);
    for (int k = 0; k <= MOST_ORDER; k++) out[k] = c[k][0];
    for (int k = 2; k <= MOST_ORDER + 1 && kind >= F_SOFTPLUS; k++)
        out[k + 5] = coefficient_bound(kind, k, all(flat))[0];
    return any(sound);
}
"""
FUNCTIONS = [
    lambda x: x.exp(),
    lambda x: x.log(),
    lambda x: (x.log() * 23 / 10).exp(),
    lambda x: 1 / x,
    lambda x: (1 + x.exp()).log(),
    lambda x: 1 - 2 / (1 + (2 * x).exp()),
    lambda x: x.sin(),
    lambda x: x.cos(),
]
SOFTPLUS = 4


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    library = tmp_path_factory.mktemp("univariate") / "univariate.so"
    folders = [f"-I{Path(fw.__file__).parent / 'kernels' / name}" for name in ("intervals", "relaxations", "models")]
    options = ["-shared", "-fPIC", "-ffp-contract=off", "-w", *folders, "-o", library, "-x", "c", "-", "-lm"]
    subprocess.run([*shlex.split(sysconfig.get_config_var("CC")), *options], input=SOURCE, text=True, check=True)
    function = ctypes.CDLL(str(library)).series
    function.argtypes = [ctypes.c_int, ctypes.c_double, ctypes.c_double, ctypes.c_void_p]
    return function


@pytest.mark.parametrize("kind", range(len(FUNCTIONS)))
def test_coefficients_are_within_their_roundings_and_below_their_bounds(kind, series):
    out, far = np.zeros(12), np.geomspace(1e-14, 200, 60)
    for x in np.r_[np.linspace(-4, 4, 801), far, -far].tolist():
        with ctx.workprec(900):
            flat = float(arb(x / 2 if kind == SOFTPLUS else x).cosh() ** -2) * (1 + 1e-15)
            if not series(kind, x, flat, out.ctypes.data):
                continue
            exact = FUNCTIONS[kind](arb_series([x, 1], prec=7))
            for k in range(6):
                size = abs(exact[k]) if kind < SOFTPLUS or k == 0 < abs(out[0]) else arb(1)
                assert abs(exact[k] - out[k]) <= size * 256 * 2.0**-53
            assert kind < SOFTPLUS or not any(abs(exact[k]) > out[k + 5] for k in range(2, 7))
