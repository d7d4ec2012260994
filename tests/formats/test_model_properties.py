import random

from formats.evaluation import structure
from solving import parsed

from facewalk.base.errors import ModelError
from facewalk.formats.modelfile.monomials import MonomialReader
from facewalk.formats.modelfile.rows import RowParser

NUMBERS = ["0", "1", "2", "007", "2.5", "0.125", "1e3", "2.5E-2", "3.", ".5", "1e1000", "1" * 45]
LINEAR = ["{c}", "{v}", "{c}*{v}", "{c}{v}", "{c} {v}", "{c} * {v}"]
OTHERS = ["{c}*{v}*{w}", "{v}*{w}", "{c}*{v}^2", "{v}^2", "{v}^23", "{v}*{w}*{v}", "{v}/{c}", "{v}*pi", "{v}\n*{w}"]
SCRAPS = [*"+-*/^()[]|,;:<>=.#\n e√π²≤½∞é\t\0{}_", "inf", " free", "end", "st", "min", "sin", "int", "1e5", "\n-", "x["]


def random_sum(rng, shapes):
    text = rng.choice(["", "", "-", "+ "])
    for k in range(rng.randint(1, 4)):
        v, w = rng.choices(["x", "y", "z1", "x_2", "E"], [5, 5, 5, 5, 0.2], k=2)
        text += rng.choice([" + ", " - ", "+", "-"] * 3 + ["\n  + ", "\n- ", " -\n"]) if k else ""
        text += rng.choice(shapes).format(c=rng.choice(NUMBERS), v=v, w=w)
    return text


def random_model(rng):
    text = f"min {random_sum(rng, LINEAR + OTHERS)} + abs({random_sum(rng, LINEAR + OTHERS)})\nsubject to\n"
    for _ in range(rng.randint(0, 4)):
        text += rng.choice(["", "", "  "]) + rng.choice(["", "", "", "0 <= ", "-1 <= ", "row: "])
        text += random_sum(rng, LINEAR[rng.random() < 0.7 :]) + rng.choice([" <= ", "<=", " >= ", " = "])
        text += rng.choice([*NUMBERS, "-4", random_sum(rng, LINEAR)]) + "\n"
    return text


def damaged(rng, text):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(SCRAPS) * rng.randint(0, 2) + text[at + rng.choice([0, 0, 1, 2, 99]) :]
    return text


def outcome(text):
    try:
        return structure(parsed(text))
    except ModelError as error:
        return str(error)


def test_the_fast_paths_agree_with_the_general_parser(monkeypatch):
    rng = random.Random(1)
    texts = [random_model(rng) for _ in range(1000)]
    texts += [damaged(rng, text) for text in texts]
    fast = [outcome(text) for text in texts]
    assert sum(not isinstance(result, str) for result in fast) > 500
    monkeypatch.setattr(MonomialReader, "add_run", lambda self, terms, offset, one_line: offset)
    monkeypatch.setattr(RowParser, "_simple_rows", lambda self: None)
    for text, expected in zip(texts, fast, strict=True):
        assert outcome(text) == expected, text


def test_damaged_models_give_a_problem_or_an_error_with_a_place():
    rng = random.Random(2)
    sample = "Max z = 2x² - |y[1]|/√(x + 1) + e^x min(x, π)\ns.t. a: 0 <= x, y[1] <= 3; w free\n -inf <= x/2 <= w\nend"
    for _ in range(4000):
        result = outcome(damaged(rng, sample))
        assert not isinstance(result, str) or (result.startswith("<model>:") and result.endswith("^"))
