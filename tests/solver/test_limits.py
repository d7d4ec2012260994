"""Stopping at any point leaves a feasible point and a valid bound."""

import pytest
from solving import Countdown, problem_of

from facewalk.analysis.answer import answer
from facewalk.base.budget import Budget, LimitReached
from facewalk.model.settings import Settings

ROWS = "x + y + z <= 4; x - y <= 1; 0 <= x, y, z <= 3"


@pytest.mark.parametrize("error", [LimitReached("the time limit was reached"), KeyboardInterrupt(), MemoryError()])
@pytest.mark.parametrize("objective", ["x - 2y - z", "x*y - y*z + x^2 - 3x", "(x - z)/(1 + y)", "sin(3x*y) + x*z - z"])
def test_every_place_to_stop_gives_a_valid_result(objective, error, method):
    text, settings = f"min {objective}; {ROWS}", Settings(method=method)
    optimum = answer(problem_of(text)._model, settings, Budget())
    for checks in range(0, 300, 7):
        result = answer(problem_of(text)._model, settings, Countdown(checks, error))
        assert result.status in ("limit", "optimal")
        assert result.bound is None or result.bound <= optimum.objective
        assert result.x is None or (result.objective >= optimum.bound and sum(result.x.values()) <= 4 + 1e-12)
    assert answer(problem_of(text)._model, settings, Countdown(0, error)).status == "limit"


def test_stopping_during_the_enumeration_still_gives_a_point_and_a_bound():
    names = [f"x{k}" for k in range(30)]
    problem = problem_of(f"max x0*x1 + {' + '.join(names)}; 0 <= {', '.join(names)} <= 1")
    result = answer(problem._model, Settings(method="faces"), Countdown(200, KeyboardInterrupt()))
    assert result.status == "limit" and 1 <= result.objective < 31 <= result.bound < 32
