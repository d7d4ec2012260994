import gzip
import io
import json
import math
import random
import re
from fractions import Fraction

import highspy
import numpy as np
import pytest
from formats.evaluation import evaluate, rows
from formats.samples import LP, MODEL, MPS, SAMPLES, read, view

import facewalk as fw
from facewalk.base.budget import Budget, LimitReached
from facewalk.base.errors import ModelError
from facewalk.cli.dispatch import run
from facewalk.formats import read_problem

SAVINGS = {
    "plain": str,
    "gzip": lambda text: gzip.compress(text.encode()),
    "utf-16": lambda text: text.encode("utf-16"),
    "mark and crlf": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "tabs": lambda text: re.sub(" +", "\t", text),
    "non-breaking": lambda text: text.replace(" ", "\xa0"),
    "minus signs": lambda text: text.replace("-", "\u2212"),
    "lower case": str.lower,
    "indented": lambda text: "  " + text.replace("\n", " \n\n  "),
    "flush left": lambda text: re.sub("(?m)^ +", "", text),
}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("saving", SAVINGS)
def test_every_format_gives_the_same_problem_however_it_is_saved(tmp_path, monkeypatch, name, saving):
    expected = view(read(tmp_path, "b.model", MODEL))
    assert view(read(tmp_path, name.upper(), SAVINGS[saving](SAMPLES[name]))) == expected
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO((tmp_path / name.upper()).read_bytes())))
    assert view(fw.read("-")) == expected


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("word", ["стулья", "椅子", "größe", "x[1,2]", "bound", "RHS"])
def test_names_are_kept(tmp_path, name, word):
    assert word in read(tmp_path, name, SAMPLES[name].replace("tables", word)).variables


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(("word", "page"), [("ручка", "cp1251"), ("größe", "cp1252")])
def test_names_survive_a_windows_code_page(tmp_path, name, word, page):
    assert word in read(tmp_path, name, SAMPLES[name].replace("tables", word).encode(page)).variables


def test_text_that_could_be_an_lp_file_is_a_model_with_a_warning(tmp_path):
    problem = read(tmp_path, "a.txt", "Minimize\n x\nSubject To\n x >= -1\nEnd\n")
    assert problem.solve().objective == -1
    assert "read as a .model file" in problem._model.warnings[0]


def random_highs(rng):
    size, inf = rng.randint(2, 5), math.inf
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    ranges = [(0, inf), (-inf, inf), (-inf, -1.5), (-2.25, 3), (1, 1), (0, 4), (-3, inf), (-4, -1)]
    for j in range(size):
        highs.addVar(*rng.choice(ranges))
        highs.changeColCost(j, rng.choice([-3, 0.1, 2e-5, 7]))
    for _ in range(rng.randint(1, 4)):
        values = [rng.choice([-1, 1, 0.3, 12.5]) for _ in range(size)]
        highs.addRow(*rng.choice([side for side in ranges if side != (-inf, inf)]), size, range(size), values)
    highs.changeObjectiveOffset(rng.choice([0, -2.5]))
    highs.changeObjectiveSense(rng.choice([highspy.ObjSense.kMinimize, highspy.ObjSense.kMaximize]))
    lower = np.tril([[rng.choice([-2, 1, 0.5]) for _ in range(size)] for _ in range(size)])
    columns, places = np.nonzero(lower.T)
    starts = np.searchsorted(columns, range(size + 1))
    highs.passHessian(size, len(places), 1, starts, places, lower[places, columns])
    return highs, lower + np.tril(lower, -1).T


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_what_highs_writes_is_the_problem_that_it_holds(tmp_path, suffix):
    rng, path = random.Random(6), str(tmp_path / f"a.{suffix}")
    for _ in range(40):
        highs, hessian = random_highs(rng)
        highs.writeModel(path)
        problem, lp = fw.read(path), highs.getLp()
        assert (problem._model.sense == "maximize") == (lp.sense_ == highspy.ObjSense.kMaximize)
        x = np.array([rng.uniform(-5, 5) for _ in problem.variables])
        point = dict(zip(sorted(problem.variables), x, strict=True))
        value = lp.offset_ + lp.col_cost_ @ x + x @ hessian @ x / 2
        assert evaluate(problem.objective.expression, point) == pytest.approx(value)
        activities = [row[2] @ x[row[1]] for row in map(highs.getRowEntries, range(lp.num_row_))]
        sides = zip([*lp.col_lower_, *lp.row_lower_], [*x, *activities], [*lp.col_upper_, *lp.row_upper_], strict=True)
        theirs = [slack for low, at, high in sides for slack in (at - low, high - at) if slack < math.inf]
        ours = [
            sign * (sum(a * point[name] for name, a in terms.items()) - bound)
            for low, terms, high in rows(problem)
            for sign, bound in ((1, low), (-1, high))
            if bound is not None
        ]
        assert sorted(ours) == pytest.approx(sorted(theirs))


@pytest.mark.parametrize("kind", "LGE")
@pytest.mark.parametrize("width", ["4", "-4", "0", "1e30", "-1e30"])
def test_ranges_mean_what_they_do_to_highs(tmp_path, kind, width):
    problem = read(tmp_path, "a.mps", MPS.replace("G  band", f"{kind}  band").replace("band      4", f"band {width}"))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "a.mps"))
    low, _, high = rows(problem)[1]
    expected = highs.getLp().row_lower_[1], highs.getLp().row_upper_[1]
    assert (-math.inf if low is None else low, math.inf if high is None else high) == expected


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("a.mps", "OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        ("a.mps", "QUADOBJ", "QSECTION profit"),
        ("a.mps", "QUADOBJ", "QMATRIX\n    tables    chairs    0.5"),
        ("a.mps", " L  wood", " N  spare\n L  wood"),
        ("a.mps", "ROWS\n", "OBJNAME\n    profit\nROWS\n N  spare\n"),
        ("a.mps", "14.5 ", "1.45D1"),
        ("a.mps", "    rhs  ", "         "),
        ("a.mps", " bnd ", "     "),
        ("a.mps", "    chairs    band      1", "              band      1"),
        ("a.mps", "chairs    band      1", "chairs    band      1   $ a remark\n* and another"),
        ("a.mps", "RANGES", "    other     wood      1\nRANGES"),
        ("a.mps", " FR bnd       stock", " MI bnd stock\n PL bnd stock"),
        ("a.mps", " FR bnd       stock", " LO bnd stock -1e+30\n UP bnd stock Inf"),
        ("a.lp", "Subject To", "s.t."),
        ("a.lp", "+ 7 + [ - 2 chairs ^2 + chairs * tables ] / 2", "- [2 chairs*chairs - tables*chairs]/2\n + 7"),
        ("a.lp", "+ 2 tables <= 14.5", "+\n2\ntables + 1\n=< +15.5 \\ a remark"),
        ("a.lp", "stock free", "-inf <= stock <= 1e30"),
        ("a.lp", "tables <= 4", "4 >= tables"),
        ("a.lp", "End", "Generals\nBinaries\nSemi-continuous\nEnd"),
    ],
)
def test_other_spellings_give_the_same_problem(tmp_path, name, old, new):
    assert old in SAMPLES[name]
    assert view(read(tmp_path, name, SAMPLES[name].replace(old, new))) == view(read(tmp_path, "a.model", MODEL))


def test_fixed_names_may_hold_blanks(tmp_path):
    problem = read(tmp_path, "a.mps", MPS.replace("tables", "tab 1 ").replace("wood", "w 12").replace("rhs", "r 1"))
    assert repr(problem.constraints[0]) == "w 12: chairs + 2*tab 1 <= 14.5"


def test_small_coefficients_stay_exact(tmp_path):
    for name, text in SAMPLES.items():
        problem = read(tmp_path, name, text.replace("2.5", "1e-40"))
        assert Fraction(str(view(problem)[1]["tables",])) == Fraction(1, 10**40)


def test_a_negative_upper_bound_frees_the_lower_only_in_mps(tmp_path):
    mps = read(tmp_path, "a.mps", MPS.replace("tables    4", "tables    -4"))
    lp = read(tmp_path, "a.lp", LP.replace("tables <= 4", "tables <= -4"))
    assert [rows(mps)[-1][::2], rows(lp)[-1][::2]] == [(None, -4), (0, -4)]
    assert all("negative upper bound" in problem._model.warnings[0] for problem in (mps, lp))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("a.lp", "End", "General\n tables\nEnd", "11:2: the variable 'tables' is integer"),
        ("a.lp", "End", "Binary tables\nEnd", "'tables' is binary"),
        ("a.lp", "End", "Semi-continuous\n tables\nEnd", "'tables' is semi-continuous"),
        ("a.lp", "End", "SOS\n s: S1:: tables:1 stock:2\nEnd", "'tables' is in an SOS"),
        ("a.lp", "End", "General Constraints\n g: stock = ABS ( tables )\nEnd", "'g' is in a section"),
        ("a.lp", "wood: chairs", "wood: [ chairs ^2 ]", "5:2: the row 'wood' is nonlinear"),
        ("a.lp", "wood: chairs", "wood: b = 1 -> chairs", "'wood' is an indicator"),
        ("a.lp", "14.5", "14,5", "5:31: expected the end of the line"),
        ("a.lp", "14.5", "14 + stock", "expected the end of the line"),
        ("a.lp", "14.5", "NaN", "NaN"),
        ("a.lp", "2.5", "nan", "NaN"),
        ("a.lp", "14.5", "-inf", "no value can meet"),
        ("a.lp", "2.5", "1e999999999", "beyond the limit"),
        ("a.lp", "^2", "^3", "expected a sign or ']'"),
        ("a.lp", "/ 2", "/ 0", "division by zero"),
        ("a.lp", "-1 <=", "-1 >=", "the same way"),
        ("a.lp", "End", "", "truncated"),
        ("a.lp", "\nSubject To", ";", "lp_solve"),
        pytest.param("a.lp", "[", "[" * 100_000, "can't be nested", id="brackets"),
        ("a.mps", "    tables    profit", "    M 'MARKER' 'INTORG'\n    tables    profit", "'tables' is integer"),
        *[("a.mps", " UP ", f" {kind} ", "19:15: the variable 'tables' is") for kind in ("BV", "LI", "UI", "SC")],
        ("a.mps", "ENDATA", "SOS\n S1 SOS s 1\n    tables 1\nENDATA", "'tables' is in an SOS"),
        ("a.mps", "ENDATA", "INDICATORS\n IF wood stock 1\nENDATA", "'wood' is an indicator"),
        ("a.mps", "QUADOBJ", "QCMATRIX wood", "the row 'wood' is nonlinear"),
        ("a.mps", "chairs    band", "chairs    bend", "10:15: the row 'bend' is not declared"),
        ("a.mps", "bnd       tables", "bnd       tablas", "'tablas' is not declared"),
        ("a.mps", "2.5", "NaN", "NaN"),
        ("a.mps", "2.5", "2,5", "write 1.5"),
        ("a.mps", "2.5", "inf", "only a bound"),
        ("a.mps", "2.5", "1e999999999", "beyond the limit"),
        pytest.param("a.mps", "2.5", "9" * 10_001, "beyond the limit", id="digits"),
        ("a.mps", "ENDATA", "", "truncated"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, capsys, name, old, new, message):
    (tmp_path / name).write_text(SAMPLES[name].replace(old, new))
    assert run(["solve", str(tmp_path / name)]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("name", ["a.lp", "a.mps"])
def test_a_truncated_file_is_never_read(tmp_path, name):
    for end in range(len(SAMPLES[name]) - 1):
        with pytest.raises(ModelError):
            read(tmp_path, name, SAMPLES[name][:end])


@pytest.mark.parametrize("name", ["a.lp", "a.mps"])
def test_damaged_files_give_a_problem_or_an_error_with_a_place(tmp_path, name):
    rng, errors = random.Random(6), []
    scraps = [*"+-*/^[]:<>=.$\\\n\t\f e²≤٣", "inf", "1e30", "'MARKER'", *SAMPLES[name].split(), "\nSOS\n"]
    for _ in range(800):
        text = SAMPLES[name]
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(scraps) * rng.randint(0, 2) + text[at + rng.choice([0, 0, 1, 3, 20]) :]
        try:
            read(tmp_path, name, text)
        except ModelError as error:
            errors.append(str(error))
    assert 100 < len(errors) < 780
    assert [error for error in errors if not re.search(r":\d+:\d+: ", error)] == []


@pytest.mark.parametrize("name", SAMPLES)
def test_the_time_limit_holds_while_reading(tmp_path, capsys, name):
    (tmp_path / name).write_text(SAMPLES[name])
    with pytest.raises(LimitReached):
        read_problem(tmp_path / name, Budget(-1))
    assert run(["solve", str(tmp_path / name), "--json", "--time-limit", "1e-9"]) == 3
    result = json.loads(capsys.readouterr().out)
    assert (result["status"], result["x"]) == ("limit", None)
    assert "being read" in result["message"]


def test_a_very_long_sum_loses_no_term(tmp_path):
    total = " + ".join(["2*x"] * 45_000)
    assert rows(read(tmp_path, "a.model", f"min x\nst\n{total} <= 1\n")) == [(None, {"x": 90_000}, 1)]
