"""One entry for each function of one argument. Its enclosure in doubles is in ``kernels/intervals/code.py``.

Checkpoints hold the places of the entries, so a new one goes at the end.
"""

from __future__ import annotations

import math

from flint import arb

from facewalk.base.numbers import ONE
from facewalk.model.functions.entry import Function, Names

_RISING, _FALLING = (1, 1), (-1, -1)
_CONVEX, _CONCAVE, _CONVEX_THEN_CONCAVE, _CONCAVE_THEN_CONVEX = (1, 1), (-1, -1), (1, -1), (-1, 1)

_ENTRIES = (
    Function(
        "exp", Names(("exp",), sympy="exp", cvxpy="exp", nl=44, words=("exp",), is_reserved=True),
        value=lambda u: arb(u).exp(), derivative=lambda _, value: value, exact=((0, 1),),
        curvature=_CONVEX, direction=_RISING, sign="positive", growth="exp(u)",
    ),
    Function(
        "log", Names(("log",), sympy="log", cvxpy="log", nl=43, words=("log", "ln"), is_reserved=True),
        value=lambda u: arb(u).log(), derivative=lambda u, _: 1 / u, exact=((1, 0),), need="positive",
        curvature=_CONCAVE, direction=_RISING, growth="log(u)",
    ),
    Function(
        "xlogx", Names(),
        value=lambda u: u * arb(u).log(), derivative=lambda u, _: u.log() + 1, exact=((0, 0), (1, 0)),
        need="nonnegative", curvature=_CONVEX, growth="u log(u)",
        floats=lambda np, u: np.where(u == 0, 0.0, u * np.log(u)),
    ),
    Function(
        "abs", Names(("fabs", "absolute"), sympy="Abs", cvxpy="abs", nl=15, words=("abs",), is_reserved=True),
        value=abs, derivative=lambda u, _: u.sgn(), exact=((0, 0),),
        curvature=_CONVEX, direction=(-1, 1), sign="nonnegative", keeps_positive=True, growth="|u|",
    ),
    Function(
        "sin", Names(("sin",), sympy="sin", cvxpy="sin", nl=41, words=("sin",), is_reserved=True),
        value=lambda u: arb(u).sin(), derivative=lambda u, _: u.cos(), exact=((0, 0),),
        range=lambda: (-ONE, ONE), period=2,
    ),
    Function(
        "cos", Names(("cos",), sympy="cos", cvxpy="cos", nl=46, words=("cos",), is_reserved=True),
        value=lambda u: arb(u).cos(), derivative=lambda u, _: -u.sin(), exact=((0, 1),),
        range=lambda: (-ONE, ONE), period=2,
    ),
    # CVXPY's atom has a narrower domain, so its interface builds it.
    Function(
        "tan", Names(("tan",), sympy="tan", nl=38, words=("tan",), is_reserved=True),
        value=lambda u: arb(u).tan(), derivative=lambda _, value: 1 + value * value, exact=((0, 0),),
        need="no pole of tan", period=1,
    ),
    Function(
        "atan", Names(("arctan",), sympy="atan", nl=49, words=("atan", "arctan"), is_reserved=True),
        value=lambda u: arb(u).atan(), derivative=lambda u, _: 1 / (1 + u * u), exact=((0, 0),),
        curvature=_CONVEX_THEN_CONCAVE, direction=_RISING, keeps_positive=True,
        range=lambda: (-arb.pi() / 2, arb.pi() / 2),
    ),
    Function(
        "tanh", Names(("tanh",), sympy="tanh", cvxpy="tanh", nl=37, words=("tanh",), is_reserved=True),
        value=lambda u: arb(u).tanh(), derivative=lambda u, _: u.sech() ** 2, exact=((0, 0),),
        curvature=_CONVEX_THEN_CONCAVE, direction=_RISING, keeps_positive=True, range=lambda: (-ONE, ONE),
    ),
    Function(
        "asin", Names(("arcsin",), sympy="asin", nl=51, words=("asin", "arcsin")),
        value=lambda u: arb(u).asin(), derivative=lambda u, _: (1 - u * u).rsqrt(), exact=((0, 0),), within=(-1, 1),
        curvature=_CONCAVE_THEN_CONVEX, direction=_RISING, keeps_positive=True,
        range=lambda: (-arb.pi() / 2, arb.pi() / 2),
    ),
    Function(
        "acos", Names(("arccos",), sympy="acos", nl=53, words=("acos", "arccos")),
        value=lambda u: arb(u).acos(), derivative=lambda u, _: -(1 - u * u).rsqrt(), exact=((1, 0),), within=(-1, 1),
        curvature=_CONVEX_THEN_CONCAVE, direction=_FALLING, sign="nonnegative", range=lambda: (0 * ONE, arb.pi()),
    ),
    Function(
        "erf", Names(("erf",), sympy="erf", words=("erf",)),
        value=lambda u: arb(u).erf(), derivative=lambda u, _: 2 * (-u * u).exp() / arb.const_sqrt_pi(), exact=((0, 0),),
        curvature=_CONVEX_THEN_CONCAVE, direction=_RISING, keeps_positive=True, range=lambda: (-ONE, ONE),
        floats=lambda np, u: np.vectorize(math.erf, otypes=[float])(u),
    ),
)  # fmt: skip
FUNCTIONS = {function.name: function for function in _ENTRIES}

# The ops of one argument in an expression as written. The normal form has a power and a logarithm for the last two.
WRITTEN = {name: function.names for name, function in FUNCTIONS.items() if function.names.words} | {
    "sqrt": Names(("sqrt",), sympy="Sqrt", nl=39, words=("sqrt",), is_reserved=True),
    "log10": Names(("log10",), sympy="log10", nl=42, words=("log10",), is_reserved=True),
}
