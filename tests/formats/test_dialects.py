"""Where solvers read a file differently, it means what it does to HiGHS, and a warning says so."""

import itertools
import math

import highspy
import numpy as np
import pytest
from formats.evaluation import evaluate, rows
from formats.samples import LP, MPS, read, view

import facewalk as fw


def mps(columns="", right="", rest="", declared=""):
    head = f"NAME t\nROWS\n N cost\n L cap\n{declared}COLUMNS\n u cost -3 cap 1\n v cost 1 cap 0\n"
    return f"{head}{columns}RHS\n R cap 4\n{right}{rest}ENDATA\n"


def assert_as_highs(folder, text):
    problem, highs = read(folder, "a.mps", text), highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(folder / "a.mps")) != highspy.HighsStatus.kError
    model = highs.getModel()
    lp, q, x = model.lp_, model.hessian_, np.array([1.5, -0.7, 2.3])[: model.lp_.num_col_]
    value = lp.offset_ + lp.col_cost_ @ x
    for j in range(q.dim_):
        for k in range(q.start_[j], q.start_[j + 1]):
            value += q.value_[k] * x[j] * x[q.index_[k]] / (2 if j == q.index_[k] else 1)
    assert list(problem.variables) == lp.col_names_
    assert evaluate(problem.objective.expression, dict(zip(lp.col_names_, x, strict=True))) == pytest.approx(value)
    _, places, entries = highs.getRowEntries(0)
    theirs = [(lp.row_lower_[0], {lp.col_names_[j]: a for j, a in zip(places, entries, strict=True)}, lp.row_upper_[0])]
    theirs += zip(lp.col_lower_, ({name: 1} for name in lp.col_names_), lp.col_upper_, strict=True)
    ours = [
        (-math.inf if low is None else low, {k: a for k, a in terms.items() if a}, math.inf if high is None else high)
        for low, terms, high in rows(problem)
    ]
    assert ours == [row for row in theirs if row[::2] != (-math.inf, math.inf)]
    return list(problem._model.warnings)


@pytest.mark.parametrize(
    ("parts", "warning"),
    [
        ({"columns": " v cap 2\n v cap 0\n"}, None),
        ({"columns": " v cap 2\n v cap 5\n"}, "'v' in the row 'cap' is listed twice"),
        ({"columns": " v cost 5 cap 2\n"}, "'v' in the row 'cost' is listed twice"),
        ({"declared": " G cap\n"}, "twice under ROWS"),
        ({"right": " R cap 4\n"}, None),
        ({"right": " R cap 9\n R cost 1\n R cost 2\n"}, "twice under RHS"),
        ({"rest": "RANGES\n A cap 1\n A cap 2\n"}, "twice under RANGES"),
        ({"rest": "BOUNDS\n UP A u 1\nBOUNDS\n UP A u 2\n"}, "the later UP was kept"),
        ({"rest": "QUADOBJ\n u u 2\n u u 4\n"}, "added up"),
        ({"rest": "QUADOBJ\n u u 2\n u v 1\n v u 1\n v v 2\n"}, "added up"),
        ({"rest": "QMATRIX\n u u 2\n u u 1\n u v 1\n v u 1\n"}, "added up"),
        ({"rest": "QUADOBJ\n u u 2\n u v 1\nQMATRIX\n v v 4\n u v 1\n v u 1\n"}, "several quadratic sections"),
        ({"rest": "QCMATRIX cost\n u u 2\n u v 1\n v u 1\n"}, "x'Qx/2"),
        ({"rest": "BOUNDS\n MI A w\n UP A w 3\nQUADOBJ\n u w 1\n w w 2\n"}, None),
        ({"rest": "QUADOBJ\n w w 2\n"}, "a new variable"),
    ],
)
def test_repeated_and_stacked_entries(tmp_path, parts, warning):
    warnings = assert_as_highs(tmp_path, mps(**parts))
    assert warning in warnings[0] if warning else not warnings


def test_every_pair_of_bounds_on_one_variable(tmp_path):
    lines = ["UP A u 5", "UP A u 7", "LO A u -2", "LO A u 1", "FX A u 3", "FR A u", "MI A u", "PL A u"]
    for first, second in itertools.product(lines, repeat=2):
        warnings = assert_as_highs(tmp_path, mps(rest=f"BOUNDS\n {first}\n {second}\n"))
        backwards = read(tmp_path, "b.mps", mps(rest=f"BOUNDS\n {second}\n {first}\n"))
        assert warnings or backwards._model.warnings or view(backwards) == view(fw.read(tmp_path / "a.mps"))


@pytest.mark.parametrize(
    ("name", "old", "new", "warning"),
    [
        ("a.mps", " G  band", "LAZYCONS 3\n G  band", None),
        ("a.mps", "QUADOBJ", "ENDATA\n* more\nNAME PLANT\nQUADOBJ", "after ENDATA"),
        ("a.mps", "QUADOBJ", "ENDATA\nQUADOBJ", "after ENDATA"),
        ("a.mps", "ENDATA", "ENDATA\nanything else", None),
        ("a.mps", "RHS\n", "    chairs    wood      0\nRHS\n", "one variable"),
        ("a.lp", " band:", "Lazy Constraints 2\n band:", None),
        ("a.lp", " band: -1 <=", "Lazy Constraints\n band: -1\n <=", None),
        ("a.lp", "[ - 2 chairs ^2 + chairs * tables ] / 2", "[ - chairs ^2 + 0.5 chairs * tables ]", "'/ 2'"),
        ("a.lp", "+ 2 tables", "+ 2tables", "'2tables' was read as 2 times 'tables'"),
        ("a.lp", "+ 2 tables", "+2*tables", None),
    ],
)
def test_a_dialect_is_read_with_a_warning_if_solvers_disagree(tmp_path, name, old, new, warning):
    text = LP if name == "a.lp" else MPS
    assert old in text
    problem = read(tmp_path, name, text.replace(old, new))
    assert view(problem) == view(read(tmp_path, name, text))
    assert warning in problem._model.warnings[0] if warning else not problem._model.warnings


@pytest.mark.parametrize(("lazy", "best"), [(" 3\n u <= 6", 6), ("\n 3 u <= 6", 2), ("\n 3\n u <= 6", 2)])
def test_a_level_of_laziness_is_no_coefficient(tmp_path, lazy, best):
    assert read(tmp_path, "a.lp", f"Max\n u\nst\n u <= 9\nLazy Constraints{lazy}\nEnd\n").solve().objective == best
