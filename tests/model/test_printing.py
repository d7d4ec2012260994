import copy
import math
import pickle
import random
from fractions import Fraction

import pytest
from flint import fmpq
from solving import parsed

import facewalk as fw
from facewalk.base.numbers import fraction, rational
from facewalk.model.evaluate import value_of
from facewalk.model.expression import as_expression
from facewalk.model.printing import number_text

x, y = fw.variables("x y")


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        (125 * y**3 - 30 * x - 5 * y + 1, "125*y^3 - 30*x - 5*y + 1"),
        (x - (y - 1), "x - (y - 1)"),
        (-(x**2), "-x^2"),
        ((-x) ** 2, "(-x)^2"),
        ((x * x) ** y, "(x^2)^y"),
        (x / (2 * y), "x/(2*y)"),
        (x ** Fraction(1, 3) * y**-1, "x^(1/3)*y^(-1)"),
        (fw.max(x + 1, -y) * fw.pi, "max(x + 1, -y)*pi"),
        (sum([x, y]), "x + y"),
        (0 * x, "0"),
    ],
    ids=range(10),
)
def test_brackets_appear_only_where_needed(expression, text):
    assert str(expression) == text


@pytest.mark.parametrize("text", ["0", "-12", "0.125", "-2.5", "1/3", "1e-7", "1.5e30", "0.001", "1/1048576"])
def test_numbers_are_short_and_exact(text):
    assert number_text(rational(Fraction(text))) == text


def test_a_number_of_any_length_prints_exactly():
    rng = random.Random(0)
    for _ in range(300):
        value = fmpq(
            rng.randint(-(10**8), 10**8) * 10 ** rng.randint(0, 30), rng.choice([2, 5, 10, 6]) ** rng.randint(0, 30)
        )
        assert Fraction(number_text(value)) == fraction(value)
    assert len(number_text(fmpq(3**20_000, 7))) > 9000


def random_expression(rng, depth):
    if not depth:
        return rng.choice([x, y, x * x, -y, as_expression(Fraction(rng.randint(-5, 5), rng.randint(1, 4)))])
    a, b = random_expression(rng, depth - 1), random_expression(rng, rng.randrange(depth))
    return rng.choice([a + b, a - b, a * b, a / b, -a, a ** rng.choice([-1, 2, 3]), abs(a), fw.min(a, b)])


def test_the_text_reads_back_as_the_same_function():
    rng = random.Random(1)
    point = {"x": fmpq(17, 13), "y": fmpq(-29, 31)}
    for _ in range(300):
        expression = random_expression(rng, 4)
        expected = value_of(expression, point)
        if expected is not None:
            again = parsed(f"minimize {expression}", "text").objective.expression
            assert value_of(again, point) == expected, str(expression)


def test_a_deep_expression_can_be_printed_copied_and_pickled():
    deep = x
    for _ in range(5000):
        deep = fw.sin(deep) + 1
    assert str(deep) == "sin(" * 5000 + "x" + ") + 1" * 5000
    assert str(copy.deepcopy(deep)) == str(pickle.loads(pickle.dumps(deep))) == str(deep)


def test_repr_is_short_even_where_the_text_is_exponentially_long():
    shared = x
    for _ in range(100):
        shared = shared + shared
    assert len(repr(copy.deepcopy(shared))) < 600


def test_a_constant_converts_to_a_float():
    assert float(fw.sqrt(2)) == math.sqrt(2)
