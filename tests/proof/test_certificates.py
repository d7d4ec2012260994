"""Certificates verify, and nothing that has been tampered with does."""

import copy
import json
import random
import subprocess
import sys
from fractions import Fraction

import pytest
from quadratics import KINDS, random_quadratic
from solving import problem_of

import facewalk as fw

SADDLE = "min x*y - y*z + 2x*z - x^2 + y/3; x + y + z <= 4; x - y + z <= 1; 0 <= x, y, z <= 3"
CLAIMS = [
    ("max 3x + 2y; x + y <= 4; x + 3y = 6; 0 <= x <= 3", "optimal"),
    ("min (x - y - 3)^2; -1 <= x - y <= 1", "optimal"),
    ("min 3x^2 - y^2 + x; x - y = 1", "optimal"),
    ("min 7", "optimal"),
    (SADDLE, "optimal"),
    ("max x*y + x; x + y <= 2; x >= 1; y >= 1", "optimal"),
    ("min x*y - z^2; x + y <= 2; x + y >= 2; 0 <= x, z <= 1", "optimal"),
    ("min x^2 + y^2 + 4x*y - 2x - 3y; x, y >= 0", "optimal"),
    ("min x*y - 2x^2 + z; 0 <= x, y <= 1; z >= x", "optimal"),
    ("max (x + 2y)/(1 + x + y); x + y <= 3; x, y >= 0", "optimal"),
    ("min x/y; x >= y; y >= 0", "optimal"),
    ("max (2x + y + 1)/(x + y + 3); x, y >= 0", "not_attained"),
    ("min x*y; x + y <= 0; x >= 1; y >= 1", "infeasible"),
    ("min x; x + y = 1; x + y = 2", "infeasible"),
    ("min x; 2 <= x; x <= 1", "infeasible"),
    ("min x^2 + y^2 - 3x*y; x, y >= 0", "unbounded"),
    ("min (x - y)^2 - x; x, y >= 0", "unbounded"),
    ("min -x/(y + 1); x >= 0; 0 <= y <= 1", "unbounded"),
    ("min 1/(x - 1); 0 <= x <= 2", "unbounded"),
]


def certified(problem):
    result = problem.solve(certificate=True, time_limit=30)
    assert result.certificate is not None, result.warnings
    return result, json.loads(json.dumps(result.certificate))


@pytest.mark.parametrize(("text", "status"), CLAIMS)
def test_every_status_has_a_certificate_that_verifies(text, status, method):
    problem = problem_of(text)
    result = problem.solve(certificate=True, method=method, time_limit=30)
    verified = fw.verify(problem, result.certificate)
    assert verified.status == result.status == status
    if status == "optimal":
        assert verified.objective == result.exact.objective and verified.gap <= 1e-6


@pytest.mark.parametrize("kind", ["concave", "bilinear", "indefinite", "box", "equalities", "degenerate"])
def test_random_quadratics_are_certified(kind):
    assert kind in KINDS
    for seed in range(5):
        problem = random_quadratic(kind, seed)
        result, certificate = certified(problem)
        assert fw.verify(problem, certificate).status == result.status


@pytest.fixture(scope="module")
def branching():
    rng, x = random.Random(4), fw.vector("x", 9)
    while True:
        rows = [sum(rng.randint(-3, 9) * v for v in x) <= 12 for _ in range(6)]
        objective = sum(rng.randint(1, 5) * v - rng.randint(1, 9) * v**2 for v in x)
        problem = fw.Problem(fw.Minimize(objective), [rows, x >= 0, x <= 3])
        certificate = certified(problem)[1]
        if len(certificate["tree"]) > 1:
            assert fw.verify(problem, certificate).status == "optimal"
            return problem, certificate


def scaled(text, factor):
    return str(Fraction(text) * factor)


def largest_product(certificate):
    return max(certificate["tree"][-1]["products"], key=lambda term: Fraction(term[2]))


TAMPERINGS = {
    "is not a sum of squares": lambda c: largest_product(c).__setitem__(2, scaled(largest_product(c)[2], 1000)),
    "multiplier is negative": lambda c: largest_product(c).__setitem__(2, "-1"),
    "do not cover the region": lambda c: c["tree"].pop(),
    "belongs to no branch": lambda c: c["tree"].append(c["tree"][-1]),
    "node . of the tree": lambda c: c.update(bound=str(Fraction(c["bound"]) + Fraction(1, 100))),
    "does not satisfy": lambda c: c["x"].__setitem__(0, "-1"),
    "does not have": lambda c: largest_product(c).__setitem__(0, 10**6),
    "not a fraction": lambda c: c.update(bound=1.5),
    "has version 2": lambda c: c.update(version=2),
    "of the tree": lambda c: c.update(status="infeasible"),
}


@pytest.mark.parametrize("reason", TAMPERINGS)
def test_a_changed_certificate_is_rejected(reason, branching):
    problem, certificate = branching[0], copy.deepcopy(branching[1])
    TAMPERINGS[reason](certificate)
    with pytest.raises(fw.CertificateError, match=reason):
        fw.verify(problem, certificate)


@pytest.mark.parametrize(
    "other", [SADDLE.replace("- x^2", "- 9x^2"), SADDLE.replace("<= 4;", "<= 4.1;"), SADDLE.replace("min", "max")]
)
def test_a_certificate_for_a_different_problem_is_rejected(other):
    with pytest.raises(fw.CertificateError):
        fw.verify(problem_of(other), certified(problem_of(SADDLE))[1])


def test_no_damage_makes_the_checker_prove_something_false_or_crash():
    rng = random.Random(2)
    junk = [
        None,
        True,
        -1,
        0,
        1,
        3,
        "0",
        "1",
        "-1",
        "1/0",
        "9999",
        [],
        {},
        [[0, 0, "1"]],
        "optimal",
        "unbounded",
        "infeasible",
    ]
    for text, status in CLAIMS:
        problem = problem_of(text)
        result, original = certified(problem)
        for _ in range(25):
            certificate = holder = copy.deepcopy(original)
            key = rng.choice(list(holder))
            while holder[key] and isinstance(holder[key], list | dict) and rng.random() < 0.85:
                holder = holder[key]
                key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            holder[key] = rng.choice(junk)
            try:
                verified = fw.verify(problem, certificate)
            except fw.CertificateError:
                continue
            assert verified.status == status
            if status == "optimal":
                assert (verified.bound - result.exact.objective) * (1 if result.sense == "minimize" else -1) <= 0


def test_other_objectives_are_refused_before_solving():
    with pytest.raises(fw.ModelError, match="no certificate yet"):
        problem_of("min sin(x)").solve(certificate=True)


def test_the_command_verifies_without_loading_the_solver(tmp_path):
    def run(*words):
        command = [sys.executable, "-X", "importtime", "-m", "facewalk", *words]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    problem_of(SADDLE).write(tmp_path / "a.model")
    problem_of(SADDLE.replace("y/3", "-y")).write(tmp_path / "b.model")
    assert run("solve", "a.model", "--certificate", "proof.json").returncode == 0
    accepted, rejected = run("verify", "a.model", "proof.json"), run("verify", "b.model", "proof.json")
    assert accepted.returncode == 0 and "no feasible point has a lower value" in accepted.stdout
    assert not any(
        name in accepted.stderr
        for name in ("facewalk.solver", "facewalk.methods", "facewalk.kernels", "simplex", "highspy")
    )
    assert (rejected.returncode, rejected.stdout) == (1, "") and "rejected: " in rejected.stderr
