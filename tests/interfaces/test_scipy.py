import math
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import facewalk as fw

A, B = np.array([[1.0, 2], [3, 1]]), np.array([4.0, 6])
BOX = [(0, 1), (0, 1)]


def concave(x, weight=1):
    return -weight * np.sum(x**2)


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint(A, ub=B),
        [LinearConstraint(sparse.csr_array(A), -np.inf, B)],
        {"type": "ineq", "fun": lambda x, b: b - A @ x, "args": (B,)},
        ({"type": "ineq", "fun": lambda x: 4 - x[0] - 2 * x[1]}, {"type": "ineq", "fun": lambda x: [6 - A[1] @ x]}),
        NonlinearConstraint(lambda x: A.dot(x), -np.inf, B),
    ],
)
@pytest.mark.parametrize("bounds", [Bounds(0, np.inf), [(0, None), (0, None)]])
def test_every_way_to_give_the_region_has_the_same_proved_minimum(constraints, bounds):
    res = fw.minimize(concave, [9, 9], args=2, bounds=bounds, constraints=constraints)
    assert isinstance(res, optimize.OptimizeResult) and res.success and res.nfev > 0
    assert (res.status, res.fun, res.bound) == ("optimal", -8, -8) and sorted(res.x) == [0, 2]


def test_the_status_is_a_code_and_a_word():
    status = pickle.loads(pickle.dumps(fw.minimize(concave, BOX))).status
    assert status == 0 and status == "optimal" and status != "limit" and not status
    assert f"{status} {status:d}" == "optimal 0"
    res = fw.minimize(concave, BOX, constraints={"type": "eq", "fun": lambda x: x.sum() - 3})
    assert (res.status, res.status, res.success, res.x) == (2, "infeasible", False, None)
    assert "constraints[0]" in res.result.conflict
    assert fw.minimize(concave, [0.0]).status == "unbounded"


def test_shgo_calls_work():
    res = fw.minimize(optimize.rosen, [(-2, 2)] * 3, n=64, sampling_method="sobol", options={"maxtime": 60})
    assert res.status == "optimal" and res.x == pytest.approx([1, 1, 1])


def test_it_is_a_method_of_scipy_with_a_gradient_in_the_pair():
    res = optimize.minimize(
        lambda x: (concave(x), -2 * x), [0, 0], method=fw.scipy_method, jac=True, bounds=BOX, tol=1e-12,
        constraints=LinearConstraint([1, 1], ub=1.5), options={"time_limit": 60, "maxiter": 5},
    )  # fmt: skip
    assert (res.status, res.fun) == ("optimal", -1.25)


def test_callbacks_follow_scipys_conventions():
    seen = []
    fw.minimize(concave, BOX, method="SLSQP", callback=seen.append)
    assert seen[-1].tolist() == [1, 1]

    def stop(intermediate_result):
        seen.append(intermediate_result.fun)
        raise StopIteration

    res = fw.minimize(lambda x: math.cos(x[0]), BOX, callback=stop)
    assert not res.success and res.fun == seen[-1]


def test_an_opaque_objective_keeps_to_its_calls_and_says_what_to_change():
    res = fw.minimize(lambda x: math.exp(x[0]) - 2 * x[0], [5.0], maxfev=300)
    assert res.status == "unproved" and res.success and res.bound is None and res.nfev <= 300
    assert res.x == pytest.approx([math.log(2)], abs=1e-6) and "np.exp" in res.message


def test_a_row_that_only_seems_linear_proves_nothing():
    res = fw.minimize(concave, BOX, constraints={"type": "ineq", "fun": lambda x: 0.15 - 0.1 * math.fsum(x)})
    assert (res.status, res.fun, res.bound) == ("unproved", -1.25, None) and "constraints[0]" in res.message


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"constraints": {"type": "ineq", "fun": lambda x: [x[0], 1 - x @ x]}}, r"constraints\[0\], row 1.*linear"),
        ({"constraints": {"type": "ineq", "fun": lambda x: math.sin(x[0])}}, r"linear, and constraints\[0\] is not"),
        ({"constraints": {"type": "less", "fun": sum}}, "'eq' or 'ineq'"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, r"2 variables, but constraints\[0\].A is for 3"),
        ({"constraints": LinearConstraint([1, np.nan], 0, 1)}, r"A\[0, 1\] is nan"),
        ({"constraints": NonlinearConstraint(lambda x: x, [0, 0, 0], 1)}, "2 rows, but 3 lower"),
        ({"x0": [1, 2, 3]}, "x0 is for 3 variables, but bounds is for 2"),
        ({"x0": [1, np.nan]}, "entry 1 of x0 is NaN"),
        ({"bounds": [(0, 1), (np.nan, 1)]}, "entry 1 of the lower bounds is NaN"),
        ({"bounds": None}, "number of variables is unknown"),
        ({"fun": lambda x: x}, "one number, but returned 2"),
        ({"fun": lambda x: None}, "returned None"),
        ({"fun": lambda x: x[2]}, "vector of 2 variables"),
        ({"fun": lambda x: x @ np.ones(3)}, "vector of 2 variables"),
        ({"fun": lambda x: x[0] * np.nan}, "NaN"),
        ({"method": "quick"}, "quick"),
    ],
)
def test_bad_input_gets_a_message_that_names_the_cause(change, message):
    with pytest.raises(fw.ModelError, match=message):
        fw.minimize(**{"fun": concave, "bounds": BOX} | change)


def test_it_works_without_scipy():
    code = "import sys, facewalk as fw; fw.minimize; assert 'scipy' not in sys.modules; sys.modules['scipy'] = None\n"
    code += "assert fw.minimize(lambda x: -x[0] ** 2, [(0, 2)]).fun == -4"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_manuals_examples_print_what_their_comments_say(capsys):
    page, scope = (Path(__file__).parents[2] / "docs" / "scipy.md").read_text(encoding="utf-8"), {}
    for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(code, scope)
        assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)
