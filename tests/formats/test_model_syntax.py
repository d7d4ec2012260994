import math
import re
from fractions import Fraction
from pathlib import Path

import pytest
from formats.evaluation import evaluate, rows
from solving import parsed

X, Y = 1.3, 0.7


def objective(text):
    return parsed(f"minimize {text}").objective.expression


def constraints(text):
    return rows(parsed(f"minimize x\nsubject to\n{text}"))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2x + 3(x + y) - 4 y", 2 * X + 3 * (X + Y) - 4 * Y),
        ("x y + 2 x y", 3 * X * Y),
        ("-x^2", -(X**2)),
        ("x**3 - -y", X**3 + Y),
        ("2^3^2 + x", 512 + X),
        ("-2^2 + x", X - 4),
        ("x^-1*y", Y / X),
        ("x^2 y", X**2 * Y),
        ("x^2/2 + x^(1/2)", X**2 / 2 + X**0.5),
        ("(x - 1)^2(y + 1)^2", (X - 1) ** 2 * (Y + 1) ** 2),
        ("x(y + 1) + x", X * (Y + 1) + X),
        ("(1/2)x + 1/2*y + ½x", X + Y / 2),
        ("x/y/2*x", X / Y / 2 * X),
        ("1e-7 x + .5y + 2.E1", 1e-7 * X + Y / 2 + 20),
        ("[x + 2(y - 1)]*{x}", (X + 2 * (Y - 1)) * X),
        ("2|y - x| + |x||y| + ||y| - x|", 3 * (X - Y) + X * Y),
        ("√x + 2√(x + y) + √2*y", X**0.5 + 2 * (X + Y) ** 0.5 + 2**0.5 * Y),
        ("2πx + PI y", 2 * math.pi * X + math.pi * Y),
        ("2e^x + e^(-y) + e^-x^2", 2 * math.exp(X) + math.exp(-Y) + math.exp(-(X**2))),
        ("x ln(x) + LOG10(y) + Sin[x]^2", X * math.log(X) + math.log10(Y) + math.sin(X) ** 2),
        ("max(0,1 - x, y) + min{x, y} + pow(x, 3) + arctan(y)", 2 * Y + X**3 + math.atan(Y)),
        ("x² − 3×x·y + y⁻¹ + x²y", X**2 - 3 * X * Y + 1 / Y + X**2 * Y),
        ("𝑥\u00a0＋\u200b𝑦", X + Y),
        ("x +\n  y # more\n\n  - 2\n  * x", Y - X),
        ("(x\n + y\n)/\n(\n2)", (X + Y) / 2),
        ("z = x + y", X + Y),
        ("f(x, y) = x*y", X * Y),
        ("cost: x;", X),
    ],
)
def test_an_objective_has_its_textbook_value(text, value):
    assert evaluate(objective(text), {"x": X, "y": Y}) == pytest.approx(value, rel=1e-14)


def test_numbers_are_exact():
    assert evaluate(objective("0.1 + 1/3 + 1e-30x"), {"x": 1}) == Fraction(13, 30) + Fraction(1, 10**30)


@pytest.mark.parametrize(
    "text",
    [
        "maximize x\nsubject to\n  x <= 1\n",
        "Max: x;\nx <= 1;",
        "MAXIMISE Z = x\nSubject To:\n  x =< 1\nEnd\n",
        "max x s.t. x<=1",
        "max. x, such that x ≤ 1.",
        "# title\nmax\n\n x\nST\n 1 => x",
        "max x\rs. t. x <= 1\r",
        "max x\nConstraints:\n x <= 1",
    ],
)
def test_keywords_have_many_spellings(text):
    problem = parsed(text)
    assert (problem._model.sense, rows(problem)) == ("maximize", [(None, {"x": 1}, 1)])


x, y, z = {"x": 1}, {"y": 1}, {"z": 1}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 <= x <= 5\n", [(0, x, 5)]),
        ("5 >= x + 1 >= 0", [(-1, x, 4)]),
        ("2x + 1 == 3(y - 2)", [(-7, {"x": 2, "y": -3}, -7)]),
        ("0 <= x <= y", [(0, x, None), (None, {"x": 1, "y": -1}, 0)]),
        ("x, y >= 0", [(0, x, None), (0, y, None)]),
        ("x,\n y >= 0", [(0, x, None), (0, y, None)]),
        ("0 <= x, y, z <= 1", [(0, x, 1), (0, y, 1), (0, z, 1)]),
        ("0 <= x, y", [(0, x, None), (0, y, None)]),
        ("0 <= x,\ny <= 1,", [(0, x, None), (None, y, 1)]),
        ("0 <= x, y >= 1", [(0, x, None), (1, y, None)]),
        ("x >= 0, y <= 1; z = 2", [(0, x, None), (None, y, 1), (2, z, 2)]),
        ("x >= 0\nand y <= 1", [(0, x, None), (None, y, 1)]),
        ("x, y free", [(None, x, None), (None, y, None)]),
        ("0 <= x, y free", [(0, x, None), (None, y, None)]),
        ("x <= inf\n-∞ <= y <= 2", [(None, x, None), (None, y, 2)]),
        ("0 <= x, y <= +Infinity", [(0, x, None), (0, y, None)]),
        ("x <= 4\n -x + y <= 2\n", [(None, x, 4), (None, {"x": -1, "y": 1}, 2)]),
        ("0 <= x\n-y <= 1\n", [(0, x, None), (None, {"y": -1}, 1)]),
        ("0 <= x\n  + y <= 1\n", [(0, x | y, 1)]),
        ("x\n+ y\n<= 4 +\n1", [(None, x | y, 5)]),
        ("x <= 4\n - y\nz >= 0", [(None, x | y, 4), (0, z, None)]),
        ("x <= 4\n  - y\n-z >= 0", [(None, x | y, 4), (0, {"z": -1}, None)]),
        ("x <= 4\n-y\n  + z >= 0", [(None, x, 4), (0, {"y": -1, "z": 1}, None)]),
    ],
)
def test_rows_are_read_as_meant(text, expected):
    assert constraints(text) == expected


def test_rows_keep_their_labels():
    problem = parsed("min x st\n labour hours: x <= 1\n supply[2]:\n x >= 0\n 3: x = 1\n größe: x <= 2\n x <= 3")
    assert [row.name for row in problem.constraints] == ["labour hours", "supply[2]", "3", "größe", None]


def test_names_may_be_in_any_script_and_have_indices():
    names = parsed("min x₁ + x1 + x_1 + x[3] + x[i, 2] + 产量 + मात्रा + λ + παν + e\u0301 + é").variables
    assert set(names) == {"x1", "x_1", "x[3]", "x[i,2]", "产量", "मात्रा", "λ", "παν", "é"}


@pytest.mark.parametrize("text", ["min e^2 st e >= 1", "min (e - 1)^2 st e free", "min c + d + e^2"])
def test_e_is_a_variable_when_the_model_shows_it(text):
    assert "e" in parsed(text).variables


@pytest.mark.parametrize("text", ["x/x", "0*log(x)", "x^-1*x", "0/x", "1/x - 1/x", "(1/x)^0"])
def test_reading_keeps_the_domain(text):
    with pytest.raises((ZeroDivisionError, ValueError)):
        evaluate(objective(text), {"x": 0})


def test_products_and_powers_of_sums_stay_as_written():
    assert (objective("(x + 1)(y + 1)")._op, objective("(x - y)^2")._op) == ("*", "^")


@pytest.mark.parametrize(
    ("term", "hint"), [("xy", "did you mean x*y?"), ("sinx", "did you mean sin(x)?"), ("X", "mean x?"), ("w", "w free")]
)
def test_a_variable_only_in_the_objective_earns_a_warning(term, hint):
    (warning,) = parsed(f"min x + {term}\nst x, y >= 0", "a.model")._model.warnings
    assert warning.startswith(f"a.model:1:9: '{term}' appears only in the objective")
    assert hint in warning


@pytest.mark.parametrize("text", ["min xy", "min x + w st x >= 0; w free", "min x st\nraw-steel: x <= 1"])
def test_no_warning_without_rows_or_for_a_declared_variable(text):
    assert parsed(text)._model.warnings == ()


def test_a_linear_sum_of_100000_terms_is_one_leaf():
    terms = objective(" + ".join(f"2*x{k % 1000}" for k in range(100_000)))._terms
    assert terms == {(f"x{k}",): 200 for k in range(1000)}


def test_a_nonlinear_sum_of_100000_terms_is_flat():
    assert [part._op for part in objective("x^y + " * 99_999 + "x^y")._args] == ["^"] * 100_000


def test_brackets_nest_200_deep():
    assert evaluate(objective("abs(1 + " * 200 + "x" + ")" * 200), {"x": 1}) == 201


@pytest.mark.parametrize("text", ["min 2E + 3x; E, x >= 1", "min 3x + 2e - 0; 2e - x >= 1; x >= 1; e free"])
def test_a_variable_named_like_an_exponent_is_kept(text):
    assert parsed(text).solve().objective == 5


def test_no_pattern_has_a_possessive_group():
    """Python before 3.11.5 keeps what a failed possessive group had read. An atomic group does the same job."""
    sources = (Path(__file__).parents[2] / "src").rglob("*.py")
    possessive = re.compile(r"(?<!\\)\)([?*+]|\{+[\d,]+\}+)\+")
    assert [path.name for path in sources if possessive.search(path.read_text(encoding="utf-8"))] == []
