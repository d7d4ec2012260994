"""What ``verify`` says besides yes or no, and proofs for badly scaled data."""

import json
import math
import random
from fractions import Fraction

import pytest
from quadratics import random_quadratic
from solving import problem_of

import facewalk as fw
from facewalk.analysis.certificates import quadratic
from facewalk.cli.dispatch import run


def verified_by_command(folder, text, certificate, *options):
    problem_file, proof = folder / "a.model", folder / "proof"
    problem_file.write_text(text.replace(";", "\nsubject to\n", 1).replace(";", "\n"))
    proof.write_text(json.dumps(certificate))
    return run(["verify", str(problem_file), str(proof), *options])


def weakened(text, bound):
    return problem_of(text).solve(certificate=True).certificate | {"bound": str(bound)}


def test_the_warnings_of_the_reader_are_repeated(tmp_path, capsys):
    text = "min x; x <= pi; x >= 3.1415926535897932"
    certificate = problem_of(text).solve(certificate=True, feasibility_tol=0).certificate
    assert "rounded" in fw.verify(problem_of(text), certificate).warnings[0]
    assert verified_by_command(tmp_path, text, certificate) == 0
    assert "warning: irrational constants" in capsys.readouterr().err


def test_a_bound_beyond_the_range_of_doubles(tmp_path, capsys):
    text = "min x; x >= 1"
    certificate = weakened(text, -(10**400))
    assert fw.verify(problem_of(text), certificate).gap == math.inf
    assert verified_by_command(tmp_path, text, certificate) == 0 and "E+400" in capsys.readouterr().out
    assert verified_by_command(tmp_path, text, certificate, "--gap", "1e300") == 1


@pytest.mark.parametrize(("text", "sign"), [("min x; x >= 10", 1), ("max x; x <= -10", -1)])
def test_a_wider_gap_is_rejected_exactly(text, sign):
    problem, hair = problem_of(text), Fraction(1, 10**400)
    assert fw.verify(problem, weakened(text, sign * 9), gap=0.1).gap == 0.1
    assert fw.verify(problem, weakened(text, sign * 10), gap=0).gap == 0
    for bound, gap in ((9 - hair, 0.1), (10 - hair, 0)):
        with pytest.raises(fw.CertificateError, match="wider than"):
            fw.verify(problem, weakened(text, sign * bound), gap=gap)


@pytest.mark.parametrize("gap", [-1, math.nan, "1", True])
def test_a_bad_gap_is_named(gap):
    with pytest.raises(fw.ModelError, match="the gap must be"):
        fw.verify(problem_of("min x"), {}, gap=gap)


@pytest.mark.parametrize("seed", range(20))
def test_a_small_quadratic_with_nearly_flat_rays_is_certified(seed):
    rng, (x, y, z) = random.Random(seed), fw.variables("x y z")
    a, b = (1 + Fraction(1, 10 ** rng.randint(3, 9)) for _ in range(2))
    objective = rng.randint(1, 99) * x * (a - z) + rng.randint(1, 99) * y * (b + z) + rng.randint(-99, 99) * z
    problem = fw.Problem(fw.Minimize(objective), [x >= 0, y >= 0, z >= -1, z <= 1])
    result = problem.solve(certificate=True, time_limit=20)
    assert result.certificate and fw.verify(problem, result.certificate, gap=1e-6).status == "optimal"


@pytest.mark.parametrize("kind", ["concave", "bilinear", "indefinite", "box", "equalities", "degenerate"])
@pytest.mark.parametrize("exactly", [False, True])
def test_either_prover_alone_is_enough(monkeypatch, kind, exactly):
    def fail(*_):
        raise FloatingPointError

    monkeypatch.setattr(quadratic, "_FEW_NODES", 0)
    monkeypatch.setattr(quadratic, *(("_in_floats", fail) if exactly else ("_MANY_NODES", 0)))
    problems = [random_quadratic(kind, seed) for seed in range(5)]
    problems = [problem for problem in problems if quadratic.is_small(problem._model.system)]
    assert problems
    for problem in problems:
        result = problem.solve(certificate=True, time_limit=30)
        assert result.certificate and fw.verify(problem, result.certificate, gap=1e-6).status == result.status


@pytest.mark.parametrize(
    "text", ["min x^2 + y^2 + 4x*y - 2x - 3y; x, y >= 0", "min x*y - 2x^2 + z; 0 <= x, y <= 1; z >= x"]
)
def test_floats_alone_prove_a_bound_on_an_unbounded_region(monkeypatch, text):
    monkeypatch.setattr(quadratic, "is_small", lambda _: False)
    assert fw.verify(problem_of(text), problem_of(text).solve(certificate=True).certificate).status == "optimal"
