"""The callback, the memory limit and the number of BLAS threads."""

import dataclasses
import itertools
import mmap

import numpy as np
import pytest
from solving import problem_of
from threadpoolctl import threadpool_info, threadpool_limits

import facewalk as fw
from facewalk.base import memory, threads
from facewalk.base.budget import Budget, LimitReached

ROWS = "x + y + z <= 4; x - y <= 1; 0 <= x, y, z <= 3"
WAVE = f"max sin(3x*y) + x*z - z; {ROWS}"


def endless():
    """Its 2^40 vertices can't be gone through."""
    x = fw.vector("x", 40)
    return fw.Problem(fw.Maximize(x @ np.random.default_rng(0).integers(-9, 10, (40, 40)) @ x), [x >= 0, x <= 1])


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("objective", ["x - 2y - z", "x*y - y*z + x^2 - 3x", "(x - z)/(1 + y)", "sin(3x*y) + x*z - z"])
def test_progress_improves_in_the_users_sense_and_its_bounds_hold(sense, objective, method):
    problem, seen, sign = problem_of(f"{sense} {objective}; {ROWS}"), [], 1 if sense == "min" else -1
    result = problem.solve(method=method, callback=seen.append)
    assert result.status == "optimal"
    values = [sign * state.objective for state in seen if state.x is not None]
    assert values == sorted(values, reverse=True) and values[-1] == pytest.approx(sign * result.objective)
    for state in seen:
        assert state.bound is None or sign * state.bound <= sign * result.objective
        assert state.nodes <= result.nodes and state.seconds <= result.seconds
    at_last = dataclasses.replace(result, x=seen[-1].x, exact=None).value(problem.objective.expression)
    assert at_last == pytest.approx(seen[-1].objective)


def test_nodes_are_counted():
    assert problem_of(WAVE).solve().nodes > 1


def raise_stop(_):
    raise StopIteration


@pytest.mark.parametrize("stop", [lambda _: True, lambda _: np.float64(1) > 0, raise_stop])
def test_the_callback_stops_the_search_and_is_not_called_again(stop, method):
    seen = []
    result = problem_of(WAVE).solve(method=method, callback=lambda state: seen.append(state) or stop(state))
    assert (result.status, result.message, len(seen)) == ("limit", "the callback stopped the search", 1)
    assert result.bound is None or result.bound >= problem_of(WAVE).solve().objective


def test_other_answers_do_not_stop_it():
    assert problem_of(WAVE).solve(callback=lambda _: 17).status == "optimal"


@pytest.mark.parametrize("error", [ValueError, ZeroDivisionError, MemoryError, np.linalg.LinAlgError])
def test_the_callbacks_exception_reaches_the_caller(error, method):
    def fail(_):
        raise error("mine")

    with pytest.raises(error, match="mine"):
        problem_of(WAVE).solve(method=method, callback=fail)


def test_the_callback_is_called_while_nothing_improves():
    seen = []

    def stop_at_a_repeat(state):
        seen.append(state.objective)
        return any(a is not None and a == b for a, b in itertools.pairwise(seen))

    assert endless().solve(method="faces", callback=stop_at_a_repeat).message == "the callback stopped the search"


def test_a_stopped_budget_stays_stopped():
    budget = Budget()
    with budget.watched(lambda: budget.stop("enough"), -1), pytest.raises(LimitReached, match="enough"):
        budget.check()
    with pytest.raises(LimitReached, match="enough"):
        budget.check()


def test_memory_that_grows_ends_the_search_with_a_point_and_a_bound():
    held = []

    def grow(state):
        if state.x is not None and not held:
            held.append(np.ones(10_000_000))

    result = endless().solve(method="faces", memory_limit=memory.resident() / 1e6 + 30, callback=grow)
    assert result.status == "limit" and "memory limit" in result.message
    assert result.objective <= result.bound


def test_the_default_limit_follows_the_capacity(monkeypatch):
    monkeypatch.setattr(memory, "_capacity", lambda: 10**6)
    assert "memory limit" in endless().solve(method="faces").message


def test_a_past_peak_does_not_count():
    limit = memory.resident() / 1e6 + 50
    with mmap.mmap(-1, 100 * 10**6) as block:
        block[:: mmap.PAGESIZE] = b"x" * len(range(0, len(block), mmap.PAGESIZE))
        assert problem_of(WAVE).solve(memory_limit=limit).status == "limit"
    assert problem_of(WAVE).solve(memory_limit=limit).status == "optimal"


def test_the_limits_of_enclosing_control_groups_count(tmp_path):
    files = {"a/memory.max": "700\n", "a/b/memory.max": "max\n", "memory/c/memory.limit_in_bytes": "900\n"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(memory.group_limits("0::/a/b\n4:memory:/c\n3:cpu:/c\n", str(tmp_path))) == [700, 900]


def test_bad_options_are_refused():
    with pytest.raises(fw.ModelError, match="memory limit"):
        problem_of(WAVE).solve(memory_limit=-1)
    with pytest.raises(TypeError, match="callback"):
        problem_of(WAVE).solve(callback=3)


@pytest.fixture
def two_threads(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    with threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("the threads of this BLAS can't be set")
        yield


def test_blas_has_one_thread_during_a_long_solve_and_all_of_them_after_it(two_threads):
    def fail_once_limited(_):
        if blas_threads() == {1}:
            raise LookupError

    with pytest.raises(LookupError):
        endless().solve(method="faces", time_limit=20, callback=fail_once_limited)
    assert blas_threads() == {2}


def test_the_last_of_overlapping_solves_restores_the_threads(two_threads):
    threads.hold_one_core("first")
    threads.hold_one_core("second")
    threads.release_cores("first")
    assert blas_threads() == {1}
    threads.release_cores("second")
    assert blas_threads() == {2}
