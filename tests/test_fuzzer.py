"""The fuzzer's oracles accept right answers and catch wrong ones."""

import math
import os
import sys
import time
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import facewalk as fw

sys.path.insert(0, str(Path(__file__).parents[1]))

from fuzz import trial
from fuzz.__main__ import main
from fuzz.case import Case
from fuzz.checks.judge import judge, judge_refusal
from fuzz.disguises import DISGUISES
from fuzz.draw import Draw
from fuzz.families import FAMILIES
from fuzz.generate import generate, plain_case
from fuzz.model import Model, Row
from fuzz.oracles.faces import best_points
from fuzz.oracles.floats import compiled
from fuzz.oracles.linear import is_feasible
from fuzz.oracles.precise import Undecided, Undefined, enclosure, evaluate
from fuzz.oracles.sampling import survey
from fuzz.solving import solve, solve_audited
from fuzz.tree import call, variable
from fuzz.trial import Job, Outcome
from fuzz.workers import outcomes

x, y = variable(0), variable(1)
HALF = Fraction(1, 2)


def model(objective, *nonnegative):
    return Model(2, objective, tuple(Row.of(form, ">=") for form in nonnegative))


def case_of(problem, **known):
    return Case(problem, (*(best_points(problem) or []), *survey(problem, 0).points), **known)


def kinds(complaints):
    return {complaint.partition(":")[0] for complaint in complaints}


def at(tree, *point):
    return evaluate(tree, [Fraction(a) for a in point])


# The optimum is -5/4, at x = 1 and y = 3/2.
SADDLE = case_of(model(y**2 - 3 * (x * y) + x, x, 1 - x, y, 4 - y), compact=True)
SMOOTH = case_of(model(call("exp", x) - 2 * x + call("log", y), x, 3 - x, y - 1, 2 - y))
EMPTY = case_of(model(x, x - y - 2, y - x + 1, x))
ENDLESS = case_of(model(y - x, x, y, 1 - y))
FADING = case_of(model(1 / (x + y + 1), x, y))
TWINS = case_of(model(x * y, x + 1, 1 - x, y + 1, 1 - y), options={"all_optima": True})
ORIGIN = {"x0": 0.0, "x1": 0.0}


@pytest.mark.parametrize(
    ("case", "wrong", "kind"),
    [
        (SADDLE, {"bound": math.nextafter(-1.25, 0)}, "false bound"),
        (SMOOTH, {"bound": 0.6138, "objective": 0.6138}, "false bound"),
        (ENDLESS, {"status": "limit", "bound": -1e30}, "false bound"),
        (
            SADDLE,
            {"exact": SimpleNamespace(objective=Fraction(0), x=dict.fromkeys(ORIGIN, Fraction(0)))},
            "false proof",
        ),
        (SADDLE, {"objective": -1.2499999}, "value"),
        (SMOOTH, {"x": {"x0": 0.7, "x1": 1.0}}, "value"),
        (SMOOTH, {"x": {"x0": -1e-14, "x1": 1.0}}, "point"),
        (SMOOTH, {"x": ORIGIN}, "domain"),
        (SADDLE, {"bound": -1.26, "gap": 0.008}, "gap"),
        (SADDLE, {"gap": 1e-7}, "gap"),
        (SADDLE, {"exact": None}, "incomplete"),
        (SADDLE, {"status": "infeasible", "conflict": ["r0", "r1"]}, "conflict"),
        (SADDLE, {"status": "unbounded"}, "status"),
        (SMOOTH, {"status": "unbounded"}, "status"),
        (SADDLE, {"status": "not_attained", "bound": -1.25}, "attained"),
        (SADDLE, {"relaxed_by": 1e-12}, "mended"),
        (SADDLE, {"multipliers": {"r1": 3.4}}, "multipliers"),
        (SMOOTH, {"multipliers": {"r2": -1.0}}, "multipliers"),
        (SADDLE, {"active": []}, "active"),
        (SADDLE, {"warnings": ["this is a bug in facewalk"]}, "self-check"),
        (EMPTY, {"conflict": ["r0", "r1", "r2"]}, "conflict not minimal"),
        (EMPTY, {"status": "limit", "x": ORIGIN}, "feasibility"),
        (ENDLESS, {"ray": {"x0": 2.0, "x1": 1.0}}, "ray"),
        (ENDLESS, {"ray": ORIGIN}, "ray"),
        (FADING, {"bound": -1.0}, "ray"),
        (FADING, {"bound": 1e-30}, "false bound"),
        (TWINS, {"optima": []}, "optima"),
    ],
)
def test_a_right_result_passes_and_a_spoilt_one_is_caught(case, wrong, kind):
    result = solve(case, 30)
    assert judge(case, result) == []
    assert kind in kinds(judge(case, replace(result, **wrong)))


def test_a_tiny_objective_is_not_optimal_just_anywhere():
    case = case_of(model(x / 10**9, x, 1 - x, y, 1 - y), compact=True, largest=Fraction(1, 10**9))
    wrong = replace(solve(case, 30), objective=1e-9, bound=-1e-6, message="proved to within the gap")
    assert "tiny objective" in kinds(judge(case, wrong))


def test_points_left_out_need_a_warning():
    problem = model(x**HALF + y, x + 1, 1 - x, y, 1 - y)
    case = case_of(problem)
    result = solve(case, 30)
    assert judge(case, result) == []
    assert kinds(judge(case, replace(result, warnings=[]))) == {"no warning"}


def test_only_an_objective_that_is_defined_nowhere_may_be_refused():
    error = fw.ModelError("the objective is undefined at every feasible point")
    nowhere, only_at_zero = (case_of(model(call(op, x), -x, x + 1, y, 1 - y)) for op in ("log", "entropy"))
    assert judge_refusal(nowhere, error) == []
    assert judge_refusal(nowhere, fw.ModelError("unknown function"))
    assert judge_refusal(only_at_zero, error)


def test_a_point_that_is_not_exactly_feasible_is_no_witness():
    assert replace(SADDLE, points=((1 + Fraction(1, 10**30), Fraction(3, 2)),)).best is None


def test_the_rules_of_the_domain():
    assert (at(call("entropy", x * y), 0, 3), at(x**y, 0, 0), at(x**HALF, "9/4", 0)) == (0, 1, Fraction(3, 2))
    for tree in (x / x, x**-2, call("log", x), (y**HALF) ** 2, y**x, x**y, 0 * call("log", x), call("entropy", y)):
        with pytest.raises(Undefined):
            at(tree, 0, -1)
    with pytest.raises(Undecided):
        at(x * call("log", 2 * x), 0, 0)


def test_sampling_finds_the_narrow_side_of_a_pole():
    best = case_of(model(call("exp", x**-2) + x / 10 + y, x + 2, 5 - x, y, 1 - y)).best
    assert best.point == (-2, 0)
    assert float(best.worst) == pytest.approx(math.exp(0.25) - 0.2)


def test_feasibility_is_exact():
    rows = [Row.of(3 * x - 1, "="), Row.of(y - x, ">=")]
    assert is_feasible([*rows, Row.of(y - Fraction(1, 3), "<=")], 2)
    assert not is_feasible([*rows, Row.of(y - Fraction("0.33333333333333333333"), "<=")], 2)


def test_sampling_comes_near_the_best_face_and_never_beats_it():
    shortfalls = []
    for seed in range(30):
        d = Draw(str(seed))
        problem = d.model(d.quadratic(d.box()))
        least = Case(problem, tuple(best_points(problem))).best.worst
        shortfalls.append(Case(problem, tuple(survey(problem, seed).points)).best.worst - least)
    assert 0 <= min(shortfalls) <= max(shortfalls) < 1e-2


@pytest.mark.parametrize("family", FAMILIES)
def test_a_case_follows_from_its_seed_and_both_evaluators_agree_on_it(family):
    assert generate(family, 5) == generate(family, 5)
    case = plain_case(Draw(family), family)
    for witness in case.confirmed[0]:
        if max(map(abs, witness.point)) < 100 and abs(witness.worst) < 100:
            (value,) = compiled(case.model.objective, case.model.size)(np.array([witness.point], dtype=float))
            assert value == pytest.approx(float(witness.worst), abs=1e-3)


@pytest.mark.parametrize("disguise", DISGUISES)
def test_a_disguise_keeps_the_points_feasible_and_their_values(disguise):
    for seed in range(10):
        d = Draw(str(seed))
        plain = replace(plain_case(d, "entropy"), largest=Fraction(1))
        hidden = disguise(plain, d)
        factor = hidden.model.sign * (hidden.largest if disguise.__name__ == "scaled_objective" else 1)
        for before, after in zip(plain.points, hidden.points, strict=True):
            assert hidden.model.holds(after) == plain.model.holds(before)
            if value := enclosure(plain.model.objective, before):
                assert abs(enclosure(hidden.model.objective, after)[0] - factor * value[0]) < 1e-50


def test_the_audit_accepts_the_true_optimum():
    assert solve_audited(SADDLE, 30, SADDLE.best.point).objective == -1.25


def misbehave(job):
    if job.seed == 1:
        os._exit(7)
    if job.seed == 2:
        time.sleep(600)
    return Outcome(job, "optimal")


def test_a_run_outlives_an_abort_and_a_hang():
    found = outcomes([Job("linear", seed, 0) for seed in (1, 2, 3)], 1, misbehave, patience=3)
    assert [kinds(outcome.complaints) for outcome in found] == [{"abort"}, {"hang"}, set()]


def test_an_exception_is_a_failure_and_is_printed_as_a_model_file(monkeypatch, tmp_path):
    monkeypatch.setattr(trial, "solve", lambda case, time_limit: 1 / 0)
    outcome = trial.attempt(Job("polynomial", 3))
    assert kinds(outcome.complaints) == {"exception"}
    path = tmp_path / "failed.model"
    path.write_text(trial.described(outcome))
    assert "--family polynomial --case 3" in path.read_text()
    assert list(fw.read(path).variables) == generate("polynomial", 3).model.names


def test_the_command_sums_up_by_family(capsys):
    assert main(["--family", "linear", "--count", "6", "--jobs", "2"]) == 0
    assert capsys.readouterr().out.splitlines()[1].split() == ["linear", "6", "6", "0", "0", "0"]
