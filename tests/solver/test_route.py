"""The steps of a solve, and the advice that comes with a limit."""

import re

import pytest
from long_problems import polynomial
from solving import Countdown, problem_of, solve

import facewalk as fw
from facewalk.api.problem import model_of, solve_model
from facewalk.base.budget import Budget, LimitReached
from facewalk.model.settings import Settings
from facewalk.report.text import result_text

TIME = "the time limit was reached"


def stopped(problem, checks, error=None, **options):
    return solve_model(model_of(problem), Settings(**options), None, Countdown(checks, error or LimitReached(TIME)))


def stopped_in_search(problem, least_nodes=-1):
    budget = Budget()
    settings = Settings(
        method="search",
        callback=lambda progress: progress.bound is not None and progress.nodes > least_nodes and budget.stop(TIME),
    )
    return solve_model(model_of(problem), settings, None, budget)


def test_the_steps_name_the_route_and_share_out_the_time():
    result = solve("min x + 2y; x + y >= 1; x, y >= 0", method="search")
    route = [(step.name, step.kind, step.depth, step.count) for step in result.steps]
    assert route == [("feasibility and domain", "reduction", 0, 1), ("linear program", "method", 0, 1)]
    assert all(isinstance(step, fw.Step) for step in result.steps)
    assert 0 < sum(step.seconds for step in result.steps) <= result.seconds


def test_the_steps_of_many_blocks_are_counted_below_the_reduction():
    terms = " + ".join(f"sin({k + 2}x{k}*y{k}) + x{k}" for k in range(5))
    steps = solve(f"min {terms}; " + "; ".join(f"0 <= x{k}, y{k} <= 2" for k in range(5)), method="search").steps
    assert any(step.depth == 1 and step.count >= 5 for step in steps)
    assert len({(step.name, step.depth) for step in steps}) == len(steps)


def test_a_search_that_is_cut_short_names_its_methods_its_open_parts_and_the_remedies():
    result = stopped_in_search(polynomial(12, 4, 12), 3)
    advice = (
        rf"{TIME}\. Tried: .*boxes.*\. The bound is held back by [\d,]+ open parts of the region, the weakest of them "
        r"least narrowed in (x\[\d\].*)\. You can allow more time.* or give tighter bounds on \1"
    )
    assert result.status == "limit" and re.fullmatch(advice, result.message)
    lines = result_text(result).splitlines()
    assert max(map(len, lines[:4])) <= 110 and result.message in " ".join(map(str.strip, lines))


def test_the_gap_that_is_offered_has_been_proved():
    text = "min exp(x) - 2x; 0 <= x <= 1"
    result = solve(text, gap=0)
    offered = float(re.search(r"accept a gap of ([\d.e-]+)", result.message)[1])
    assert result.status == "limit" and "more time" not in result.message and result.gap <= offered < 1e-6
    assert solve(text, gap=offered).status == "optimal"


@pytest.mark.parametrize(("error", "lacking"), [(LimitReached(TIME), "time"), (MemoryError(), "memory")])
def test_a_solve_that_never_began_blames_neither_a_method_nor_a_free_variable(error, lacking):
    message = stopped(problem_of("min x + y; x + 2y >= 1; 2x + y >= 1"), 0, error).message
    assert message.endswith(f"held back by the preparation, which was cut short. You can allow more {lacking}")
    assert "Tried" not in message


def test_an_undecided_question_asks_for_a_bound_and_not_for_time():
    message = solve("min x*sin(x); x >= 0").message
    assert message.endswith("give finite bounds on x") and "more time" not in message


def test_a_stop_that_the_user_asked_for_gets_no_advice():
    problem = polynomial(6, 4, 12)
    assert problem.solve(callback=lambda _: True).message == "the callback stopped the search"
    assert stopped(problem, 50, KeyboardInterrupt()).message == "the search was interrupted"
