"""Functions of other libraries and formats that are identities in ours, each with the same domain as the original."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from facewalk.model.functions.builders import apply, cos, erf, exp, log, sin, sqrt
from facewalk.model.functions.entry import Names
from facewalk.model.functions.table import WRITTEN

# Every function of one argument that can be read, the table's first, with what builds it.
BUILDERS: dict[Names, Callable[[Any], Any]] = {
    **{names: partial(apply, op) for op, names in WRITTEN.items()},
    Names(("log1p",), cvxpy="log1p"): lambda u: log(1 + u),
    Names(("log2",)): lambda u: log(u) / log(2),
    Names(("expm1",)): lambda u: exp(u) - 1,
    Names(("exp2",)): lambda u: 2**u,
    Names(sympy="cot"): lambda u: cos(u) / sin(u),
    Names(sympy="sec"): lambda u: 1 / cos(u),
    Names(sympy="csc"): lambda u: 1 / sin(u),
    Names(("sinh",), sympy="sinh", cvxpy="sinh", nl=40): lambda u: (exp(u) - exp(-u)) / 2,
    Names(("cosh",), sympy="cosh", cvxpy="cosh", nl=45): lambda u: (exp(u) + exp(-u)) / 2,
    Names(sympy="asinh", cvxpy="asinh", nl=50): lambda u: log(u + sqrt(u**2 + 1)),
    Names(sympy="acosh", cvxpy="acosh", nl=52): lambda u: log(u + sqrt(u - 1) * sqrt(u + 1)),
    Names(sympy="atanh", cvxpy="atanh", nl=47): lambda u: (log(1 + u) - log(1 - u)) / 2,
    Names(("erfc",), sympy="erfc"): lambda u: 1 - erf(u),
    Names(("ndtr",), cvxpy="normcdf"): lambda u: (1 + erf(u / sqrt(2))) / 2,
}
BY_UFUNC = {name: build for names, build in BUILDERS.items() for name in names.ufuncs}
BY_SYMPY = {names.sympy: build for names, build in BUILDERS.items() if names.sympy}
BY_CVXPY = {names.cvxpy: build for names, build in BUILDERS.items() if names.cvxpy}
BY_OPCODE = {names.nl: build for names, build in BUILDERS.items() if names.nl is not None}
