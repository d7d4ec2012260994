"""Text NL files, written by Pyomo or by hand."""

import gzip
import random
from fractions import Fraction

import pyomo.environ as pe
import pytest

import facewalk as fw


def written(model, folder, labels=True):
    path = folder / "m.nl"
    model.write(str(path), io_options={"symbolic_solver_labels": labels})
    return path


def by_hand(folder, objective, objectives=1, more=""):
    """Two variables, fixed at 1/2 and 2."""
    path = folder / "m.nl"
    header = f"g3 1 1 0\n 2 0 {objectives} 0 0\n 0 1\n 0 0\n 0 2 0\n 0 0 0 1\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0\n"
    path.write_text(f"{header}{more}{objective.replace(';', chr(10))}\nb\n4 0.5\n4 2\n")
    return path


@pytest.fixture
def model():
    m = pe.ConcreteModel()
    m.x = pe.Var(bounds=(0, 4), initialize=1)
    m.größe = pe.Var(bounds=(-1, None))
    m.shared = pe.Expression(expr=(m.x - 1) ** 2 + m.größe)
    m.band = pe.Constraint(expr=(0.1, m.x + m.größe, 3.3))
    m.goal = pe.Objective(expr=m.shared + m.shared**2, sense=pe.maximize)
    m.priority = pe.Suffix(direction=pe.Suffix.EXPORT)
    m.dual = pe.Suffix(direction=pe.Suffix.EXPORT)
    m.priority[m.x], m.dual[m.band] = 3, 1.5
    return m


def test_defined_variables_ranges_names_and_hints(model, tmp_path):
    path = written(model, tmp_path)
    assert {"V", "S", "x", "d"} <= {line[0] for line in path.read_text().splitlines()}
    result = fw.read(path).solve()
    assert result.exact.x == {"x": 4, "größe": Fraction(-7, 10)} and result.exact.objective == Fraction("77.19")
    assert "band" in result.active and not result.warnings


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-16"),
        lambda text: text.replace(" ", "\xa0").rstrip().encode("utf-8-sig"),
    ],
)
def test_the_way_it_was_saved_and_its_suffix_do_not_matter(model, tmp_path, saved):
    (tmp_path / "other").write_bytes(saved(written(model, tmp_path).read_text(encoding="utf-8")))
    assert fw.read(tmp_path / "other").solve().objective == 77.19


def test_names_that_do_not_fit_are_left_with_a_warning(model, tmp_path):
    path = written(model, tmp_path)
    (tmp_path / "m.col").write_text("a\nb\nc\n")
    result = fw.read(path).solve()
    assert list(result.x) == ["v0", "v1"] and "m.col: expected 2 different names" in result.warnings[0]


def test_every_function_has_the_value_that_pyomo_gives(tmp_path):
    names = "exp log log10 sqrt sin cos tan atan tanh sinh cosh asin acos asinh atanh"
    others = [lambda x: pe.acosh(x + 1), lambda x: abs(x - 1), lambda x: 2**x / (x**x - x), lambda x: -(x**3)]
    for f in [getattr(pe, name) for name in names.split()] + others:
        m = pe.ConcreteModel()
        m.x = pe.Var(bounds=(0.3, 0.3), initialize=0.3)
        m.goal = pe.Objective(expr=f(m.x))
        assert fw.read(written(m, tmp_path)).solve().objective == pytest.approx(pe.value(m.goal), rel=1e-12)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("o1;v0;v1", -1.5), ("o6;v0;v1", 0), ("o6;v1;v0", 1.5), ("o11;3;v1;v0;s1", 0.5), ("o12;3;v0;l1;v1", 2),
        ("o54;3;v0;v1;n1e1", 12.5), ("o76;v1;n3", 8), ("o77;v0", 0.25), ("o78;n3;v1", 9),
        pytest.param("o16;" * 20_001 + "v1", -2, id="deep"),
    ],
)  # fmt: skip
def test_operators(tmp_path, expression, value):
    assert fw.read(by_hand(tmp_path, f"O0 0;{expression}")).solve().objective == value


def test_no_objective_or_several(tmp_path):
    none = fw.read(by_hand(tmp_path, "", 0)).solve()
    assert none.objective == 0 and "no objective" in none.warnings[0]
    first = fw.read(by_hand(tmp_path, "O1 0;v0;O0 1;v1", 2)).solve()
    assert (first.sense, first.objective) == ("maximize", 2) and "2 objectives" in first.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("O0 0;o13;v0", r"m.nl:12:1: the objective uses the operator 'floor'"),
        ("O0 0;f0 1;v0", "external function"),
        ("O0 0;v2", "no variable 2"),
        ("O0 0;nNaN", "finite number"),
        ("O0 0;n1e999999999", "beyond the limit"),
        ("O0 0;o5;n9;o5;n9;o5;n9;n9", "beyond the limit"),
        pytest.param("O0 0;" + "o41;" * 1001 + "v0", "nested beyond the limit", id="nested"),
        pytest.param("".join(f"V{k + 1} 0 0;o2;v{k};v{k};" for k in range(1, 60)), "beyond the limit", id="squares"),
        ("O0 0;n1,5", "finite number"),
        ("O0 0;v0;O0 0;v1", "given twice"),
        ("O0 0;v0;S0 1 sosno;0 1", "special ordered set"),
        ("O0 0;v0;L0", "logical constraint"),
    ],
)
def test_bad_input_is_named(tmp_path, text, message):
    with pytest.raises(fw.ModelError, match=message):
        fw.read(by_hand(tmp_path, text))


def test_binary_files_are_told_apart(tmp_path):
    path = by_hand(tmp_path, "O\0\0\0")
    path.write_bytes(b"b" + path.read_bytes()[1:])
    with pytest.raises(fw.ModelError, match="binary NL file; write it as text"):
        fw.read(path)


@pytest.mark.parametrize("domain", [pe.Integers, pe.Binary])
@pytest.mark.parametrize("row", [False, True])
@pytest.mark.parametrize("power", [1, 2])
def test_an_integer_variable_is_named_wherever_it_is_listed(model, tmp_path, domain, row, power):
    model.n, model.w = pe.Var(domain=domain), pe.Var()
    model.goal.expr += model.n**power + model.w
    model.more = pe.Constraint(expr=model.n ** (1 + row) + model.w**2 <= 1)
    with pytest.raises(fw.ModelError, match="'n' is an integer variable,"):
        fw.read(written(model, tmp_path))


def test_nonlinear_and_complementarity_rows_are_named(model, tmp_path):
    model.disc = pe.Constraint(expr=model.x**2 <= 1)
    path = written(model, tmp_path)
    with pytest.raises(fw.ModelError, match="'disc' is nonlinear"):
        fw.read(path)
    path.write_text(path.read_text(encoding="utf-8").replace("1 1\t#disc", "5 1 1"), encoding="utf-8")
    with pytest.raises(fw.ModelError, match="'disc' is a complementarity"):
        fw.read(path)


def test_a_file_cut_at_any_line_is_refused(model, tmp_path):
    path = written(model, tmp_path, labels=False)
    lines = path.read_text().splitlines(keepends=True)
    for end in range(1, len(lines)):
        path.write_text("".join(lines[:end]))
        with pytest.raises(fw.ModelError, match="cut short"):
            fw.read(path)


def test_damaged_files_are_read_or_refused(model, tmp_path):
    path = written(model, tmp_path, labels=False)
    words = path.read_text().replace("\n", " \n ").split(" ")
    spare = [*words, "", "-1", "9" * 30, "o54", "o11", "²", "inf", "V9", "r", "b", "5", "F0", "n1e9999", "#"]
    rng, refused = random.Random(0), 0
    for _ in range(400):
        damaged = list(words)
        for _ in range(rng.randint(1, 3)):
            damaged[rng.randrange(len(words))] = rng.choice(spare)
        path.write_text(" ".join(damaged), encoding="utf-8")
        try:
            fw.read(path)
        except fw.ModelError as error:
            assert "m.nl" in str(error)
            refused += 1
    assert 0 < refused < 400
