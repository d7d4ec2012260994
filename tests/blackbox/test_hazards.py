"""A bound on a trace must hold for the function, also where NaN or an infinity comes back as a number."""

import contextlib
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import special

import facewalk as fw


def suppressed(x):
    value = -9.0
    with contextlib.suppress(FloatingPointError), np.errstate(invalid="raise"):
        value = np.sqrt(3.99 - x[0])
    return value


def probing(x):
    try:
        with np.errstate(all="raise"):
            np.log(3.99 - x[0])
    except FloatingPointError:
        return -9.0
    return x[0]


def finishing(x):
    value = -9.0
    try:
        value = 1 / (4 - x.tolist()[0])
    finally:
        return value  # noqa: B012


def called_back(x):
    errors = []
    with np.errstate(all="call", call=lambda *_: errors.append(1)):
        np.sqrt(3.99 - x[0])
    return x[0] - 9 * len(errors)


def listening(x):
    with warnings.catch_warnings(record=True) as heard, np.errstate(all="warn"):
        warnings.simplefilter("always")
        root = np.sqrt(3.99 - x[0])
    return -9.0 if heard else root


def overflowing(x):
    try:
        with np.errstate(over="raise"):
            return np.tanh(np.exp(178 * x[0]))
    except FloatingPointError:
        return -9.0


def quiet(x):
    with np.errstate(all="ignore"), warnings.catch_warnings():
        return -np.log(x[0] - 1)


def guarded(x):
    try:
        return np.exp(x[0]) - 1 / (1 + x[0]) + np.sqrt(x[0])
    except ArithmeticError:
        return -9.0


def pole(x):
    """Infinite from 3.99 on, where no sample falls."""
    return 1 / np.maximum(3.99 - x[0], 0)


def root(x):
    return np.sqrt(3.99 - x)


# On [0, 4], each has a value at 4 that is below all values of its formula.
RESCUED = {
    "minimum": lambda x: np.minimum(pole(x), 0.1) - x[0],
    "maximum": lambda x: np.maximum(-pole(x), -2) - x[0],
    "clip": lambda x: np.clip(pole(x), 0, 0.1) - x[0],
    "least entry": lambda x: np.min([pole(x), x[0] / 100]) - x[0],
    "reciprocal": lambda x: 1 / (1 + pole(x)) - x[0],
    "negative power": lambda x: (1 + pole(x)) ** -2 - x[0],
    "exp": lambda x: np.exp(-pole(x)) - x[0],
    "constant base": lambda x: 0.5 ** pole(x) - x[0],
    "arctan": lambda x: -np.arctan(pole(x)) - x[0],
    "tanh": lambda x: -np.tanh(pole(x)) - x[0],
    "expit": lambda x: -special.expit(pole(x)) - x[0],
    "logaddexp": lambda x: np.logaddexp(np.log(np.maximum(3.99 - x[0], 0)), 0) - x[0],
    "entr": lambda x: np.exp(special.entr(3.99 - x[0])) - x[0],
    "hypot": lambda x: 1 / np.hypot(root(x)[0], 1 / np.abs(4 - x[0])) - x[0],
    "zeroth power": lambda x: root(x)[0] ** 0 - x[0],
    "power of one": lambda x: 1 ** root(x)[0] - x[0],
    "whole exponent": lambda x: (3.99 - x[0]) ** x[0] - x[0],
    "complex root": lambda x: abs((3.99 - x.tolist()[0]) ** 0.5) - 100 * x[0],
    "signed zero": lambda x: np.arctan(1 / -(x[0] - 4)),
    "nan_to_num": lambda x: np.nan_to_num(root(x))[0] - x[0],
    "nan_to_num of one": lambda x: np.nan_to_num(root(x)[0]) - x[0],
    "nan_to_num of a list": lambda x: np.nan_to_num([root(x)[0]])[0] - x[0],
    "nansum": lambda x: np.nansum(root(x)) - x[0],
    "fmin": lambda x: np.fmin(root(x)[0], 0) - x[0],
    "skipna": lambda x: pd.Series(root(x)).sum() - x[0],
    "skipna on the right": lambda x: (root(x) * pd.Series([1.0])).sum() - x[0],
    "na_value": lambda x: pd.Series(root(x)).to_numpy(na_value=0)[0] - x[0],
    "isna": lambda x: -9.0 if pd.isna(root(x)[0]) else x[0],
    "mask": lambda x: np.ma.filled(np.ma.array([1.0]) / (4 - x), -9)[0],
    **{f.__name__: f for f in (suppressed, probing, finishing, called_back, listening, overflowing)},
}


@pytest.mark.parametrize("name", RESCUED)
def test_no_bound_is_above_a_value_of_the_function(name):
    res = fw.minimize(RESCUED[name], bounds=[(0, 4)], maxfev=100, time_limit=30)
    with np.errstate(all="ignore"):
        at_end = RESCUED[name](np.array([4.0]))
    assert (res.status, res.bound) == ("unproved", None) and res.fun <= at_end + 1e-9


DATA = pd.Series({"a": 0.0, "b": 1.0})
ORDINARY = {
    "logarithm": (quiet, -np.log(3)),
    "loops": (lambda x: -sum(np.log(a - 1) for a in x) - np.sum([np.sqrt(a - 3) for a in x]), -2 * np.log(3) - 2),
    "root": (lambda x: np.maximum(np.sqrt(x[0] - 1), 0.5) + np.minimum(np.sqrt(x[1] - 2), 1), 0.5),
    "pole": (lambda x: np.maximum(1 / (4 - x[0]), 0) + np.exp(-np.log(x[1])), 0.5),
    "capped quotient": (lambda x: np.minimum(1 / (5 - x[0]), 2), 0.2),
    "log loss": (lambda x: -np.log(np.clip(1 / (1 + np.exp(x[1] - x[0])), 1e-9, 1)), np.log1p(np.exp(-4))),
    "geometric mean": (lambda x: -np.exp(np.mean(np.log(x))), -4),
    "harmonic mean": (lambda x: -2 / np.sum(1 / x), -4),
    "bump": (lambda x: -np.exp(-1 / (x[0] - 1) ** 2), -np.exp(-1 / 9)),
    "perplexity": (lambda x: -np.exp(special.entr(x).sum()), -np.exp(2 / np.e)),
    "by a solve": (lambda x: -np.tanh(1 / (x[0] ** 2 - 2 * x[0] * x[1] + x[1] ** 2 + 1)), -np.tanh(1)),
    "variable exponent": (lambda x: (1 + x[0]) ** x[1] - x[0] ** x[1] / 1000, 0.999),
    "logsumexp": (lambda x: special.logsumexp(-np.log(x)), np.log(0.5)),
    "nan_to_num": (lambda x: np.nan_to_num(np.log(1 + x)).sum(), 0),
    "pandas": (lambda x: pd.Series(np.sqrt(x)).sum(), 0),
    "pandas before": (lambda x: -np.log(pd.Series([1.0, 2.0]).to_numpy() @ x - 2), -np.log(10)),
    "pandas as data": (lambda x: -np.log(x[0] - 2) + DATA.values @ x + DATA.iloc[0] + DATA @ x, -np.log(2)),
    "dropped": (lambda x: np.sqrt(x - [0, 2])[0], 0),
    "handler": (guarded, 0),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_a_function_that_rescues_nothing_is_proved(name):
    function, least = ORDINARY[name]
    res = fw.minimize(function, bounds=[(0, 4), (0, 4)], time_limit=30)
    assert res.status == "optimal", res.message
    assert res.fun == pytest.approx(least, abs=1e-5)
    grid = np.linspace(0, 4, 21)
    with np.errstate(all="ignore"):
        values = np.array([function(np.array([a, b])) for a in grid for b in grid])
    assert res.bound <= values[np.isfinite(values)].min() + 1e-12


def test_a_row_can_rule_a_hazard_out():
    arguments = {"fun": lambda x: np.minimum(1 / (x[0] - x[1]), 2), "bounds": [(0, 4), (0, 4)], "maxfev": 50}
    assert "x[0] - x[1] may be zero" in fw.minimize(**arguments).message
    res = fw.minimize(**arguments, constraints={"type": "ineq", "fun": lambda x: x[0] - x[1] - 0.1})
    assert (res.status, res.fun) == ("optimal", 0.25)


def rescuing(x):
    try:
        return 1 / (x.tolist()[0] - 3) ** 2
    except ZeroDivisionError:
        return -1.0


def test_the_message_names_the_handler_and_the_condition():
    res = fw.minimize(rescuing, bounds=[(0, 4)], maxfev=50)
    assert (res.status, res.bound) == ("unproved", None)
    assert re.search(r"catches exceptions .*except ZeroDivisionError.*x\[0\] - 3.* may be zero", res.message)


def raising(x):
    with np.errstate(all="raise"):
        np.sqrt(x[0] - 0.01)
    return x[0]


@pytest.mark.parametrize("function", [raising, lambda x: np.concatenate([x, np.sqrt(x - 0.01)]) @ [1.0, 0.0]])
def test_a_step_that_the_formula_drops_still_limits_the_domain(function):
    res = fw.minimize(function, bounds=[(0, 4)], maxfev=300)
    assert res.status == "unproved" and res.x[0] >= 0.01


def test_a_constraint_that_catches_errors_is_not_taken_for_linear():
    with pytest.raises(fw.ModelError, match="linear"):
        fw.minimize(lambda x: -x[0], bounds=[(0, 4)], constraints={"type": "ineq", "fun": probing})
