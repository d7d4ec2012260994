import json
from importlib.util import find_spec

import pytest
from generators import FAMILIES, write_model
from scoring import Run, contests, disagreements, mean_seconds, solved
from solve import main
from solving import problem_of

import facewalk as fw


def test_two_small_problems_are_run_and_reported_again_from_the_records(tmp_path, capsys):
    solvers = ["facewalk", "scip"] if find_spec("pyscipopt") else ["facewalk"]
    folder, out = write_model(tmp_path, "box", 4, 1).parent, tmp_path / "out.jsonl"
    write_model(tmp_path, "polynomial", 2, 1).rename(folder / "quartic.model")
    assert main([str(folder), "--solvers", ",".join(solvers), "--out", str(out), "--jobs", "2"]) == 0
    tables = capsys.readouterr().out
    assert "| all | 2 | 2 |" in tables and "| quadratics | 1 | 1 |" in tables and "Disagreements" not in tables
    assert [json.loads(line)["status"] for line in out.read_text().splitlines()] == ["optimal"] * 2 * len(solvers)
    assert (main(["--report", str(out)]), capsys.readouterr().out) == (0, tables)


@pytest.mark.parametrize("family", FAMILIES)
def test_generated_problems_are_feasible_and_repeatable(tmp_path, family):
    path = write_model(tmp_path / "a", family, 6, 1)
    assert path.read_text() == write_model(tmp_path / "b", family, 6, 1).read_text()
    assert not fw.read(path).region.is_empty


@pytest.mark.parametrize(
    "objective",
    [
        "max 3 + x - 2y",
        "min (x - y)^2/3 - x*y + pi*x",
        "max min(x, y, 1.2) - max(x/y, 1) - abs(x - 1.5)",
        "min 2^x - x^y + tanh(y) + tan(x/2) - log10(x) + sqrt(y)",
    ],
)
def test_scip_is_given_the_same_problem(objective):
    pytest.importorskip("pyscipopt")
    from scip_peer import solve

    problem = problem_of(f"{objective}; 1 <= x + y <= 3; 0.5 <= x, y <= 2")
    theirs, best = solve(problem, 10), problem.solve().objective
    assert (theirs["objective"], theirs["bound"]) == pytest.approx((best, best), abs=1e-4)


def contest(ours, theirs, known=None):
    """Each solver claims to have proved a maximum in one second."""
    same = {"folder": "f", "name": "p", "quadratic": True, "limit": 10, "seconds": 1, "sense": "maximize"}
    values = {"facewalk": ours, "scip": theirs}.items()
    return contests(
        Run(**same, known_value=known, solver=solver, status="optimal", objective=a, bound=a) for solver, a in values
    )[0]


@pytest.mark.parametrize(
    ("values", "right", "notes"),
    [
        ((5, 5.000001, 5), ["facewalk", "scip"], 0),
        ((5, 4), ["facewalk"], 1),
        ((5, 6, 5), ["facewalk"], 1),
        ((4, 5, 5), ["scip"], 1),
        ((4, 5), ["facewalk", "scip"], 1),
    ],
)
def test_a_refuted_answer_is_listed_and_does_not_count(values, right, notes):
    one = contest(*values)
    assert [solver for solver in one if solved(one, solver)] == right
    assert len(list(disagreements(one))) == notes


def test_the_mean_charges_the_limit_for_a_wrong_answer():
    assert mean_seconds([contest(5, 5), contest(5, 4)], "scip") == pytest.approx((1.01 * 10.01) ** 0.5 - 0.01)
