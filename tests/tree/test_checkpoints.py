"""A search that is stopped at any moment goes on from its checkpoint to the right answer."""

import json
import random
import subprocess
import sys
import time

import pytest
from long_problems import BY_RULE, polynomial
from solving import Countdown

import facewalk as fw
from facewalk.api.problem import solve_model
from facewalk.model.settings import Settings


def open_nodes(path):
    return sum(len(search["nodes"]) for search in json.loads(path.read_text().splitlines()[1])["searches"].values())


class Counting(Countdown):
    def __init__(self):
        super().__init__(10**9, None)


@pytest.mark.parametrize("rule", BY_RULE)
def test_every_kind_of_search_is_resumed(rule, tmp_path):
    (make, method), path, counting = BY_RULE[rule], tmp_path / "state", Counting()
    whole = solve_model(make()._model, Settings(method=method), None, counting)
    checks, saved = 10**9 - counting.checks, []
    for share in (0.3, 0.6, 0.8, 0.9, 0.95):
        part = solve_model(
            make()._model, Settings(method=method), path, Countdown(int(share * checks), KeyboardInterrupt())
        )
        assert part.bound is None or part.bound <= whole.objective
        saved.append(open_nodes(path))
    last = make().solve(method=method, checkpoint=path)
    assert any(saved) and not last.warnings and (last.nodes < whole.nodes or not whole.nodes)
    assert (last.status, last.objective) == ("optimal", pytest.approx(whole.objective, rel=1e-6))


def test_after_kill_9_at_any_moment_the_answer_is_right(tmp_path):
    problem, rng = polynomial(9, 4, 18), random.Random(1)
    problem.write(tmp_path / "p.model")
    command = [sys.executable, "-m", "facewalk", "solve", "p.model", "--json", "--checkpoint", "state"]
    for workers in ("1", "2", "1"):
        with subprocess.Popen([*command, "--workers", workers], cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None and not (tmp_path / "state").exists():
                time.sleep(0.01)
            time.sleep(rng.uniform(0.6, 1.6))
            process.kill()
    result = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(problem.solve().objective, rel=1e-6))


def test_a_narrower_gap_does_not_rely_on_what_a_wider_one_dropped(tmp_path):
    problem = polynomial(5, 4, 10)
    assert problem.solve(gap=0.2, checkpoint=tmp_path / "state").status == "optimal"
    assert problem.solve(checkpoint=tmp_path / "state").gap <= 1e-6


DAMAGE = {
    "checksum": lambda data: data[:-20] + b"0" + data[-19:],
    "checksum does not match": lambda data: data[: len(data) - 40],
    "not a facewalk checkpoint": lambda data: b"",
    "is damaged, or is not": lambda data: b"\x80\x04notes",
    "has version 7": lambda data: data.replace(b'"version": 1', b'"version": 7'),
    "another problem": lambda data: data.replace(b'"problem": "', b'"problem": "0'),
}


@pytest.mark.parametrize("words", DAMAGE)
def test_a_damaged_checkpoint_is_refused_and_left_untouched(words, tmp_path):
    problem, path = polynomial(3, 3, 2), tmp_path / "state"
    problem.solve(checkpoint=path)
    path.write_bytes(damaged := DAMAGE[words](path.read_bytes()))
    with pytest.raises(fw.ModelError, match=words):
        problem.solve(checkpoint=path)
    assert path.read_bytes() == damaged


def test_a_checkpoint_of_another_problem_is_refused(tmp_path):
    polynomial(3, 3, 2).solve(checkpoint=tmp_path / "state")
    with pytest.raises(fw.ModelError, match="belongs to another problem"):
        polynomial(3, 3, 2, seed=2).solve(checkpoint=tmp_path / "state")


@pytest.mark.parametrize(
    ("text", "count"),
    [("min (x^2 + y - 11)^2 + (x + y^2 - 7)^2; -5 <= x, y <= 5", 4), ("min x*y + y*z; -1 <= x, y, z <= 1", 2)],
)
def test_a_value_known_from_a_checkpoint_does_not_pass_for_a_list_of_optima(text, count, tmp_path):
    (tmp_path / "p.model").write_text(text)
    value, outcomes = fw.read(tmp_path / "p.model").solve(checkpoint=tmp_path / "state").objective, set()
    for checks in (1, 3, 10, 20, 40, 10**9):
        budget = Countdown(checks, KeyboardInterrupt())
        result = solve_model(
            fw.read(tmp_path / "p.model")._model, Settings(all_optima=True), tmp_path / "state", budget
        )
        assert result.status == "limit" or len(result.optima) == count
        assert result.bound is None or result.bound == pytest.approx(value, abs=1e-5)
        outcomes.add(result.status)
    assert outcomes == {"limit", "optimal"}


def test_a_run_that_ends_before_it_has_looked_at_infinity_says_so(tmp_path):
    (tmp_path / "p.model").write_text("min exp(-x); x >= 0")
    assert fw.read(tmp_path / "p.model").solve(checkpoint=tmp_path / "state").status == "not_attained"
    for checks in range(1, 60):
        result = solve_model(
            fw.read(tmp_path / "p.model")._model, Settings(), tmp_path / "state", Countdown(checks, KeyboardInterrupt())
        )
        assert result.status != "optimal" or "only approached" in result.warnings[-1]
