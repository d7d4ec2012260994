"""Workers change how long a search takes, and nothing else."""

import multiprocessing
import os
import signal
import struct

import pytest
from long_problems import BY_RULE, polynomial
from solving import solve

import facewalk as fw
from facewalk.tree import search
from facewalk.tree.workers import local
from facewalk.tree.workers.coordinator import Coordinator


@pytest.fixture
def reports(monkeypatch):
    """Share from the first node on, and note which rule each collected assignment was for."""
    seen, collect = [], Coordinator._collect
    monkeypatch.setattr(search, "_SECONDS_ALONE", 0)
    monkeypatch.setattr(Coordinator, "_collect", lambda self, f: (seen.append(self.spec.name), collect(self, f)))
    return seen


def assert_same(shared, alone):
    assert shared.status == alone.status == "optimal" and not shared.warnings
    assert shared.objective == pytest.approx(alone.objective, rel=1e-6) and shared.bound <= alone.objective


@pytest.mark.parametrize("rule", BY_RULE)
def test_every_kind_of_search_is_shared(rule, reports):
    make, method = BY_RULE[rule]
    assert_same(make().solve(method=method, workers=2, time_limit=60), make().solve(method=method))
    assert rule in reports and not multiprocessing.active_children()


def test_a_small_problem_starts_no_process(monkeypatch):
    monkeypatch.setattr(search, "_SECONDS_ALONE", 60)
    monkeypatch.setattr(os, "fork", None)
    assert polynomial(3, 3, 2).solve(workers=8).status == "optimal"


@pytest.mark.parametrize(
    "text", ["min 1/(x^2 + y^2 + z^2 - 2) + x*y; 0 <= x, y, z <= 2", "min x*sin(x) + y; x, y >= 0"]
)
def test_what_a_worker_cannot_settle_ends_as_it_does_alone(text, reports):
    assert solve(text, workers=2).status == solve(text).status != "optimal"


def test_the_proof_is_complete_after_a_local_worker_is_killed(reports):
    killed = []

    def kill_one(_):
        if reports and not killed and multiprocessing.active_children():
            killed.append(multiprocessing.active_children()[0].kill())

    problem = polynomial(8, 4, 16)
    assert_same(problem.solve(workers=2, callback=kill_one, time_limit=100), problem.solve())
    assert killed


def half_a_reply(pipe):
    pipe.recv()
    os.write(pipe.fileno(), struct.pack("!i", 1000) + bytes(10))


@pytest.mark.parametrize("last_act", [half_a_reply, lambda pipe: pipe.recv(), lambda pipe: None])
def test_workers_that_die_at_any_stage_lose_no_node(reports, monkeypatch, last_act):
    monkeypatch.setattr(local, "_serve", lambda pipe, _: (last_act(pipe), os.kill(os.getpid(), signal.SIGKILL)))
    problem = polynomial(6, 4, 12)
    shared = problem.solve(workers=2, time_limit=60)
    assert "a worker has died" in shared.warnings.pop()
    assert_same(shared, problem.solve())
    assert not multiprocessing.active_children()


def test_the_search_goes_on_if_no_process_can_be_started(reports, monkeypatch):
    def refuse():
        raise BlockingIOError("no more processes")

    monkeypatch.setattr(os, "fork", refuse)
    result = polynomial(6, 4, 12).solve(workers=2, time_limit=60)
    assert result.status == "optimal" and "no more processes" in result.warnings[0]


@pytest.mark.parametrize("replies", [1, 3, 6])
def test_a_stop_ends_the_workers_in_the_middle_of_their_work(reports, replies):
    result = polynomial(9, 4, 18).solve(workers=2, callback=lambda _: len(reports) >= replies, time_limit=100)
    assert result.status == "limit" and len(reports) >= replies and not multiprocessing.active_children()


def test_the_proof_is_complete_after_a_cluster_loses_a_worker(reports):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(_):
            if len(reports) > 3 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        problem = polynomial(9, 4, 18)
        assert_same(
            problem.solve(scheduler=cluster.scheduler_address, callback=kill_one, time_limit=200), problem.solve()
        )
        assert not victims
        make, method = BY_RULE["relaxation"]
        assert_same(make().solve(method=method, scheduler=client, time_limit=100), make().solve())
        assert "relaxation" in reports and client.status == "running"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"workers": 0}, "1 or more"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "either"),
        ({"scheduler": "x://"}, "reached"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(fw.ModelError, match=words):
        solve("min x; x >= 0", **options)
