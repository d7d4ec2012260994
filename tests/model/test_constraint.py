import math
import random
from fractions import Fraction

import pytest
from flint import fmpq

import facewalk as fw
from facewalk.base.numbers import fraction
from facewalk.model.linear import linear_terms

x, y = fw.variables("x y")


@pytest.mark.parametrize("seed", range(30))
def test_coefficients_agree_with_the_same_steps_on_fractions(seed):
    rng = random.Random(seed)
    point = {"x": Fraction(rng.randint(-99, 99), 7), "y": Fraction(rng.randint(-99, 99), 11)}
    pool = [(x, point["x"]), (y, point["y"])]
    for _ in range(25):
        (a, u), (b, v) = rng.choice(pool), rng.choice(pool)
        c = Fraction(rng.randint(1, 9), rng.randint(1, 9))
        pool.append(rng.choice([(a + b, u + v), (a - b, u - v), (c * a, c * u), (a / c, u / c), (c - a, c - u)]))
    expression, expected = pool[-1]
    terms, offset, rounded = linear_terms(expression)
    assert sum(fraction(a) * point[name] for name, a in terms.items()) + fraction(offset) == expected
    assert not rounded


def test_a_deep_sum_needs_no_recursion():
    assert linear_terms(sum([x] * 100_000)) == ({"x": 100_000}, 0, False)


def test_a_shared_part_is_visited_once():
    expression = x + 1
    for _ in range(200):
        expression = expression + expression
    assert linear_terms(expression) == ({"x": 2**200}, 2**200, False)


def test_rational_constants_stay_exact_and_irrational_ones_are_flagged():
    assert linear_terms(fw.sqrt(4) ** 10 * x + 0.1) == ({"x": 1024}, fmpq(1, 10), False)
    terms, _, rounded = linear_terms(fw.pi * x)
    assert rounded
    assert fraction(terms["x"]) == Fraction(repr(math.pi))


@pytest.mark.parametrize(
    ("constraint", "text"),
    [
        (5 * x - y <= 30, "5*x - y <= 30"),
        (x + 1 >= 2 * y - 0.5, "x - 2*y >= -1.5"),
        (3 * (x + y) == 1, "3*x + 3*y = 1"),
        (x**1 + x * y - y * x <= 2, "x <= 2"),
        (x <= math.inf, "x <= inf"),
        ((x <= 1).named("cap"), "cap: x <= 1"),
    ],
    ids=range(6),
)
def test_variables_move_left_and_constants_right(constraint, text):
    assert str(constraint) == text


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: x * y <= 1, fw.ModelError, r"x\*y is not"),
        (lambda: x + 2 * fw.exp(y) <= 1, fw.ModelError, r"exp\(y\) is not"),
        (lambda: 0 * fw.log(x) <= 1, fw.ModelError, r"log\(x\) is not"),
        (lambda: 1 / x <= 1, fw.ModelError, "1/x is not"),
        (lambda: x / 0 <= 1, fw.ModelError, "divides by zero"),
        (lambda: x <= fw.log(-1), fw.ModelError, "undefined"),
        (lambda: x <= math.nan, fw.ModelError, "nan"),
        (lambda: x >= math.inf, fw.ModelError, "no number satisfies"),
        (lambda: 0 <= x <= 5, TypeError, "two constraints"),
        (lambda: x < 5, TypeError, "strict"),
        (lambda: x > y, TypeError, "strict"),
        (lambda: x != 5, TypeError, "!="),
        (lambda: x ^ 2, TypeError, r"x\*\*2"),
        (lambda: math.exp(x), TypeError, "fw.exp"),
    ],
)
def test_a_mistake_gets_a_message(build, error, message):
    with pytest.raises(error, match=message):
        build()
