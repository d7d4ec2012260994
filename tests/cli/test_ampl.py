"""The AMPL protocol, as Pyomo speaks it and by hand."""

import os
import sysconfig

import pyomo.environ as pe
import pytest

import facewalk as fw
from facewalk.cli.dispatch import run


@pytest.fixture
def solver(monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"])
    return pe.SolverFactory("facewalk")


@pytest.fixture
def m():
    m = pe.ConcreteModel()
    m.y, m.x = pe.Var(bounds=(0, None)), pe.Var(bounds=(1, None))
    m.cap = pe.Constraint(expr=m.x + 2 * m.y <= 4)
    m.goal = pe.Objective(expr=m.x**2 + m.y, sense=pe.maximize)
    return m


def outcome(solver, m, **options):
    report = solver.solve(m, load_solutions=False, symbolic_solver_labels=True, **options).solver
    return str(report.termination_condition), report.id, report.message


def test_pyomo_finds_the_version(solver):
    assert solver.available() and ".".join(map(str, solver.version()[:3])) == fw.__version__


def test_an_optimum_is_loaded_with_its_objective_variable(solver, m):
    m.z = pe.Var()
    m.defines = pe.Constraint(expr=m.z == m.goal.expr)
    m.goal.expr = m.z
    pe.assert_optimal_termination(solver.solve(m, options={"gap": 1e-8, "method": "faces"}))
    assert (m.x.value, m.y.value, m.z.value) == (4, 0, 16)


def test_infeasible_names_the_rows(solver, m):
    m.need = pe.Constraint(expr=m.x + m.y >= 5)
    condition, code, message = outcome(solver, m)
    assert (condition, code) == ("infeasible", 200) and "cap" in message and "need" in message


def test_unbounded_and_not_attained(solver, m):
    m.cap.deactivate()
    assert outcome(solver, m)[:2] == ("unbounded", 300)
    m.goal.expr = -1 / m.x
    condition, code, message = outcome(solver, m)
    assert (condition, code) == ("maxIterations", 420) and "not_attained" in message


def test_a_limit_is_not_optimal(solver, m):
    condition, _, message = outcome(solver, m, options={"time_limit": 0})
    assert condition == "maxIterations" and "time limit" in message


def test_an_integer_variable_is_a_failure_that_names_it(solver, m):
    m.y.domain = pe.Integers
    condition, code, message = outcome(solver, m)
    assert (condition, code) == ("internalSolverError", 500) and "'y' is an integer variable" in message


def sol(m, folder, *options):
    if m is not None:
        m.write(str(folder / "stub.nl"))
    assert run([str(folder / "stub"), "-AMPL", *options]) == 0
    return (folder / "stub.sol").read_text()


def test_the_layout_of_the_file(m, tmp_path):
    message, _, rest = sol(m, tmp_path).partition("\n\n")
    assert message.startswith(f"facewalk {fw.__version__}: optimal; objective 16.0")
    assert rest.startswith("Options\n3\n1\n1\n0\n1\n") and rest.endswith("\n4.0\n0.0\nobjno 0 0\n")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["stub.nl", "stub.sol"]


def test_the_command_line_overrides_the_environment(m, tmp_path, monkeypatch):
    monkeypatch.setenv("facewalk_options", 'method="search" time_limit 0')
    assert sol(m, tmp_path).endswith("objno 0 470\n")
    assert sol(m, tmp_path, "time_limit=60").endswith("objno 0 0\n")
    assert "objective 0.0" in sol(m, tmp_path, "time_limit=60", "objno=0")


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("tol=1", "tol is not an option"),
        ("gap=x", "must be a number"),
        ("gap=-1", "zero or more"),
        ("objno=2", "no objective 2"),
    ],
)
def test_a_bad_option_is_a_failure(m, tmp_path, option, message):
    text = sol(m, tmp_path, option)
    assert message in text and text.endswith("objno 0 500\n")


def test_a_missing_file_is_a_failure(tmp_path):
    text = sol(None, tmp_path)
    assert "no such file" in text and text.endswith("objno 0 500\n")


@pytest.mark.parametrize("labels", [True, False])
def test_duals_reach_the_suffix(solver, m, labels):
    m.z, m.dual = pe.Var(), pe.Suffix(direction=pe.Suffix.IMPORT)
    m.defines = pe.Constraint(expr=2 * m.z - m.goal.expr == 0)
    m.floor = pe.Constraint(expr=-2 * m.y <= -1)
    m.loose = pe.Constraint(expr=m.x - m.y <= 50)
    m.goal.expr = 6 * m.z
    pe.assert_optimal_termination(solver.solve(m, symbolic_solver_labels=labels))
    assert [m.dual[row] for row in (m.cap, m.floor, m.loose, m.defines)] == pytest.approx([18, 16.5, 0, 3])
