import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from flint import fmpq

import facewalk as fw
from facewalk.linear.system import Row
from facewalk.model.settings import Settings

x, y = fw.variables("x y")


def active(problem, system, *x):
    return list(dict.fromkeys(problem._model.labels(system.tight(list(map(fmpq, x)))).values()))


def test_variables_are_in_natural_order_unless_listed():
    a, b, c = fw.variables("x10, x2, w")
    assert fw.Problem(fw.Minimize(a + b), [c >= 0]).variables == ("w", "x2", "x10")
    assert fw.Problem(fw.Minimize(a + b), variables=[a, "z", b]).variables == ("x10", "z", "x2")


def test_the_tightest_bound_wins_and_gives_the_label():
    problem = fw.Problem(fw.Minimize(x), [x <= 9, -2 * x >= -7, x <= 4, {"floor": x >= 1}, x >= 0, x + y <= math.inf])
    system = problem._model.system
    assert (system.lower, system.upper) == ((1, None), (fmpq(7, 2), None))
    assert system.rows == (Row(((0, 1), (1, 1)), None, None),)
    assert [problem._model.label(0), problem._model.label(1)] == ["floor", "-2*x >= -7"]


def test_an_equality_is_listed_once_among_the_tight_rows():
    problem = fw.Problem(fw.Minimize(x), [x >= 0, y >= 0, x + y == 1, x - y <= 5])
    assert active(problem, problem._model.system, 0, 1) == ["x + y = 1", "x >= 0"]


def test_constraints_may_nest_and_take_names_in_groups():
    v = fw.vector("v", 2)
    rows = [[{"box": v <= 1}, (x >= 0).named("sign")], np.array([True, True]), (v >= 0).named("low")]
    names = [row.name for row in fw.Problem(fw.Minimize(x), rows).constraints]
    assert names == ["box[0]", "box[1]", "sign", "low[0]", "low[1]"]


def test_a_false_comparison_empties_the_region():
    assert not fw.Problem(fw.Minimize(x), [False])._model.system.contains([fmpq(0)])


def test_a_rounded_constant_earns_a_warning():
    (warning,) = fw.Problem(fw.Minimize(x), {"arc": x <= fw.pi})._model.warnings
    assert "arc" in warning


def test_a_problem_on_a_polyhedron_keeps_it():
    region = fw.Problem(fw.Minimize(x), [x >= 0, y <= 2, x + y <= 3]).region
    assert region.maximize(y - x / 2, method="faces").active == ["x >= 0", "y <= 2"]
    assert region._region.enumerated is not None
    assert region.maximize(x + 2 * y).active == ["x + y <= 3", "y <= 2"]
    with pytest.raises(fw.ModelError, match="uses z"):
        region.maximize(fw.variables("z"))


def test_a_problem_survives_pickling():
    problem = fw.Problem(fw.Maximize(x * y), {"box": fw.vector("v", 2) <= 1, "sum": x + y == 1})
    again = pickle.loads(pickle.dumps(problem))
    assert (again._model.system, repr(again.constraints)) == (problem._model.system, repr(problem.constraints))


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: fw.Problem(x), TypeError, "Minimize"),
        (lambda: fw.Minimize(fw.vector("v", 2)), TypeError, "sum"),
        (lambda: fw.Minimize(x <= 1), TypeError, "must be an expression"),
        (lambda: fw.Problem(fw.Minimize(x), [x + 1]), TypeError, r"x \+ 1 is not a constraint"),
        (lambda: fw.Problem(fw.Minimize(x), variables=[x, x]), fw.ModelError, "twice"),
        (lambda: fw.Problem(fw.Minimize(x), variables=[2 * x]), fw.ModelError, "not a variable"),
        (lambda: fw.variables("x 2y"), fw.ModelError, "2y"),
        (lambda: fw.vector("x", 2.5), TypeError, "whole number"),
        (lambda: Settings(time_limit=-1), fw.ModelError, "time limit"),
        (lambda: Settings(gap=math.nan), fw.ModelError, "gap"),
        (lambda: Settings(method="simplex"), fw.ModelError, "auto, faces or search"),
        (lambda: Settings(feasibility_tol="small"), fw.ModelError, "tolerance"),
    ],
)
def test_a_mistake_gets_a_message(build, error, message):
    with pytest.raises(error, match=message):
        build()


def test_importing_loads_no_numpy_and_a_star_import_keeps_the_builtins():
    code = (
        "import sys, facewalk; facewalk.variables('x'); assert 'numpy' not in sys.modules\n"
        "from facewalk import *\n"
        "print(max(1, 2), min(1, 2), abs(-1), exp(variables('x')))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "2 1 1 exp(x)\n"
