"""The table of functions against Arb and the kernel, and asin, acos and erf through every way in."""

import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
import scipy.special
from flint import arb, ctx, fmpq
from solving import parsed

import facewalk as fw
from facewalk.api.problem import model_of
from facewalk.base.budget import Budget
from facewalk.formats.modelfile.writer import model_text
from facewalk.kernels.intervals.code import Code, Op, Shape
from facewalk.methods.envelopes.factorable import _functions
from facewalk.model.algebra import Algebra
from facewalk.model.arithmetic import Undefined, apply
from facewalk.model.functions.table import FUNCTIONS
from facewalk.model.graph import Domain, Graph
from facewalk.model.growth import Growth, along, constant, growth_of, total
from facewalk.model.normalise import normalise
from facewalk.tree.taping import CompiledGraph

X, Y = fw.variables("x y")
GRID = [fmpq(k, 16) for k in range(-80, 81)]


def graph_of(expression):
    return normalise(expression, {"x": 0, "y": 1}, Algebra([None] * 2, [None] * 2))


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_what_an_entry_claims_holds_on_a_grid(function):
    code = Code([(Op[function.name.upper()], 0, 0, 0, 0)], [0.0, 0.0], [], [], 0)
    low, high = code.arguments(0)
    with ctx.workprec(200):
        values = {u: arb(apply(function.name, [u])) for u in GRID if not function.excludes(u)}
        assert [u for u in GRID if low < float(u) < high] == [u for u in values if float(u) not in (low, high)]
        for u, value in values.items():
            assert float(function.on_floats(np.float64(float(u) or 1e-300))) == pytest.approx(float(value))
            assert {"positive": value > 0, "nonnegative": value >= 0, None: True}[function.sign]
            assert not function.keeps_positive or u < 0 or (value > 0 if u else value == 0)
            assert function.range is None or not (value < function.range()[0] or value > function.range()[1])
            assert function.period is None or function.value(u + function.period * arb.pi()).overlaps(value)
            if low < float(u) < high:
                slope = function.derivative(arb(u), value)
                for (least, most), truth in zip(code.enclose(0, float(u), float(u)), (value, slope), strict=False):
                    assert least <= truth <= most
        for sign in (-1, 0, 1):
            side = [value for u, value in values.items() if u * sign >= 0]
            steps = [b - a for a, b in itertools.pairwise(side)]
            direction, curvature = function.direction_on(sign), function.curvature_on(sign)
            assert not direction or all(direction * step > 0 for step in steps)
            assert not any(curvature * (b - a) < 0 for a, b in itertools.pairwise(steps))
        for point, exact in function.exact:
            assert arb(function.value(arb(point) + arb(2) ** -150 * (-1) ** point) - exact).abs_upper() < 1e-20


def test_the_table_loads_no_numpy_and_no_kernel_and_a_star_import_keeps_those_of_math():
    code = (
        "import sys, facewalk.model.functions.builders\n"
        "assert not [name for name in sys.modules if name.startswith(('numpy', 'scipy', 'facewalk.kernels'))]\n"
        "from math import *\nfrom facewalk import *\nprint(asin(0), acos(1), erf(0))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "0.0 0.0 0.0\n"


def test_the_slots_that_checkpoints_hold_keep_their_numbers():
    stored = ["exp", "log", "xlogx", "abs", "sin", "cos", "tan", "atan", "tanh", "2", "3"]
    assert list(_functions(graph_of(X**3 + fw.asin(Y))))[: len(stored)] == stored


@pytest.mark.parametrize(
    ("text", "value", "warns"),
    [
        ("min asin(x)", -math.pi / 2, True),
        ("min arccos(x/2 + y); 0 <= y <= 1", 0, True),
        ("max asin(x) - x; -1 <= x <= 1", math.pi / 2 - 1, False),
        ("min asin(x) - 2x; 0 <= x <= 1", math.pi / 3 - math.sqrt(3), False),
        ("min acos(x)^2 + 4x; 0 <= x <= 1", math.pi**2 / 4, False),
        ("min x + asin(x) - asin(x)", -1, True),
        ("max x + 0*acos(x*y); y = 4; x >= -5", 0.25, True),
        ("min x + y - asin(x*y); 1/2 <= x <= 3; 1 <= y <= 3", 2 - math.pi / 2, True),
        ("max acos(x^2 + y^2 + 1/2)", math.pi / 3, True),
        ("max erf(x) - x; x >= 0", math.erf(t := math.sqrt(math.log(2 / math.sqrt(math.pi)))) - t, False),
    ],
)
def test_optima_inside_and_on_the_edge_of_the_domain(text, value, warns):
    result = parsed(text).solve(time_limit=20)
    assert (result.status, result.objective) == ("optimal", pytest.approx(value, abs=2e-6))
    assert any("undefined" in warning for warning in result.warnings) == warns


def test_an_argument_that_is_never_in_the_domain_is_an_error():
    for text in ("min asin(x); x >= 2", "min x + acos(-3/2); x >= 0"):
        with pytest.raises(fw.ModelError, match="undefined"):
            parsed(text).solve()
    with pytest.raises(Undefined):
        apply("asin", [1 + fmpq(1, 10**80)])


def test_erf_approaches_its_limit_without_taking_it():
    result = parsed("max erf(x)").solve(time_limit=10)
    assert (result.status, result.bound) == (parsed("max tanh(x)").solve().status, 1)


def test_a_curve_must_come_to_the_edge_from_inside():
    graph, fading = graph_of(fw.acos(X)), Growth.of(*(part.whole[0] for part in along((1, 0), (0, 1))))
    inside, outside = (total([constant(fmpq(1)), fading.scaled(fmpq(side))]) for side in (-1, 1))
    assert growth_of(graph, [inside, inside], Budget()).limit == 0
    assert growth_of(graph, [outside, outside], Budget()) is None


def test_the_edge_gives_no_tangent_and_is_in_doubt_unless_the_region_keeps_to_it():
    graph = graph_of(fw.acos(X) ** 2)
    loose = CompiledGraph(graph).tape()
    assert [loose.enclose([*ends, 0, 0])[0] for ends in ((0, 0.9), (0, 1), (1.1, 2), (-3, -1.1))] == [
        Shape.DEFINED, Shape.DOUBTFUL, Shape.UNDEFINED, Shape.UNDEFINED,
    ]  # fmt: skip
    signs = {edge: 1 for edge, _ in graph.needs()}
    shape, gradient = CompiledGraph(Graph(graph.root, 2, Domain((), signs))).tape().enclose([1, 1, 0, 0], 1)
    assert shape == Shape.DEFINED and gradient[0] == -math.inf


@pytest.mark.parametrize("name", ["erf", "asin", "ArcCos"])
def test_a_word_for_a_function_may_name_a_variable_or_a_row(name):
    problem = parsed(f"min {name}(x + 1); {name}: {name} >= 2; x >= 2")
    assert (set(problem.variables), problem.solve().objective) == ({name, "x"}, 6)
    assert "stands for" not in model_text(model_of(problem))
    assert parsed(f"min 1/{name}(x); {name}: x = 1/2").variables == ("x",)
    with pytest.raises(fw.ModelError, match="may be the function or the variable"):
        parsed(f"min 1/{name}(x) + {name}; x = 1/2")


def test_the_writer_renames_a_variable_that_has_the_name_of_a_function_it_calls():
    erf = fw.variables("erf")
    problem = fw.Problem(fw.Minimize(fw.erf(erf) + fw.acos(erf)), [erf <= 0.5])
    assert parsed(model_text(model_of(problem))).solve().objective == pytest.approx(problem.solve().objective)


@pytest.mark.parametrize("ufunc", [np.arcsin, np.arccos, scipy.special.erf, scipy.special.erfc, scipy.special.ndtr])
def test_a_ufunc_works_on_expressions_and_in_a_trace(ufunc):
    least = ufunc(np.array([-0.5, 0.75])).min()
    x = fw.vector("x", 2)
    assert fw.Problem(fw.Minimize(ufunc(x).sum()), [x >= -0.5, x <= 0.75]).solve().objective == pytest.approx(2 * least)
    traced = fw.minimize(lambda x: ufunc(x).sum(), [0, 0], bounds=[(-0.5, 0.75)] * 2)
    assert (traced.fun, traced.bound) == pytest.approx((2 * least, 2 * least), abs=1e-5)


def test_a_trace_proves_nothing_where_a_failed_arcsine_may_end_as_a_number():
    def objective(x):
        return 1 ** np.arcsin(x[0]) * x[0]

    assert fw.minimize(objective, [0], bounds=[(-1, 1)]).bound == pytest.approx(-1)
    result = fw.minimize(objective, [0], bounds=[(-2, 1)], options={"time_limit": 2})
    assert result.fun == pytest.approx(-2) and "no proof, as the objective may turn NaN" in result.message


def test_multipliers_and_the_picture_use_the_derivative_and_the_values(tmp_path):
    problem = parsed("min asin(x) + acos(y) + erf(x - y); low: x >= 1/2; high: y <= 1/2; x <= 1; y >= -1")
    result, slope = problem.solve(), 2 / math.sqrt(3) + 2 / math.sqrt(math.pi)
    assert (result.multipliers["low"], result.multipliers["high"]) == pytest.approx((slope, -slope))
    result.write_report(tmp_path / "report.html")
    assert "<svg" in (tmp_path / "report.html").read_text(encoding="utf-8")
