import ast
import random
import re
from fractions import Fraction

import pytest
from formats.evaluation import evaluate, rows
from formats.samples import MODEL, MPS, read, view

import facewalk as fw
from facewalk.base.errors import ModelError
from facewalk.cli.dispatch import run
from facewalk.model.expression import variable

NAMES = ["x", "x[1,2]", "x(1)", "x_1", "a b", "1", "e", "E", "e20", "end", "Min", "pi", "π", "größe", "x₁", "#", "a\nb"]
NUMBERS = [1, -1, 2, Fraction(-1, 3), 0.1, 1e20, -1e-9]


def random_expression(rng, leaves, depth):
    if not depth:
        return rng.choice(NUMBERS[:5]) * rng.choice(leaves) + rng.choice([0, 1, Fraction(-2, 7)])
    a, b = (random_expression(rng, leaves, rng.randrange(depth)) for _ in range(2))
    forms = [a + b, a - b, a * b, a / (1 + b**2), -a, a**3, abs(a) ** Fraction(1, 3), fw.atan(a), fw.max(a, b)]
    return rng.choice([*forms, 2 ** fw.sin(-a), a / 3 * b])


def random_problem(rng):
    leaves = [variable(name) for name in rng.sample(NAMES, 6)]
    constraints = []
    for _ in range(rng.randint(0, 5)):
        form = sum(rng.choice(NUMBERS) * leaf for leaf in rng.sample(leaves, rng.randint(1, 6)))
        side = rng.choice(NUMBERS)
        row = rng.choice([form <= side, form >= side, form == side])
        constraints.append(row.named(rng.choice([*NAMES, "long" * 30])) if rng.random() < 0.4 else row)
    return fw.Problem(rng.choice([fw.Minimize, fw.Maximize])(random_expression(rng, leaves, 4)), constraints, leaves)


def test_what_is_written_reads_back_as_the_same_problem(tmp_path):
    rng, path = random.Random(6), tmp_path / "a.model"
    for _ in range(120):
        problem = random_problem(rng)
        problem.write(path)
        back = fw.read(path)
        changes = re.findall("# (.*) stands for (.*)", path.read_text(encoding="utf-8"))[::-1]
        renamed = {ast.literal_eval(old): new for new, old in changes}
        new = {name: renamed.get(name, name) for name in problem.variables}
        assert (back._model.sense, set(back.variables), back._model.warnings) == (
            problem._model.sense,
            set(new.values()),
            (),
        )
        assert len(back.variables) == len(problem.variables)
        expected = [(low, {new[name]: a for name, a in terms.items()}, high) for low, terms, high in rows(problem)]
        assert [row for row in rows(back) if row[::2] != (None, None)] == expected
        point = {name: Fraction(rng.randint(-20, 20), 11) for name in problem.variables}
        value = evaluate(back.objective.expression, {new[name]: a for name, a in point.items()})
        assert value == pytest.approx(evaluate(problem.objective.expression, point))


def test_convert_writes_a_file_or_prints_it(tmp_path, capsys):
    (tmp_path / "a.mps").write_text(MPS)
    assert run(["convert", str(tmp_path / "a.mps"), str(tmp_path / "b.model")]) == 0
    assert view(fw.read(tmp_path / "b.model")) == view(read(tmp_path, "c.model", MODEL))
    assert run(["convert", str(tmp_path / "a.mps"), "-"]) == 0
    assert capsys.readouterr().out == (tmp_path / "b.model").read_text()


def test_a_failed_write_leaves_the_old_file_alone(tmp_path, monkeypatch):
    problem = read(tmp_path, "a.model", MODEL)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match=r"a\.model"):
        problem.write(tmp_path / "a.model")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.model", MODEL)]


def test_what_could_not_be_read_back_is_not_written(tmp_path):
    deep = shared = x = variable("x")
    for _ in range(300):
        deep, shared = fw.sin(deep), shared * shared + 1
    for objective, name, cause in [(deep, "a.model", "nested"), (shared, "a.model", "too long"), (x, "a.lp", "suffix")]:
        with pytest.raises(ModelError, match=cause):
            fw.Problem(fw.Minimize(objective)).write(tmp_path / name)
    assert not list(tmp_path.iterdir())
