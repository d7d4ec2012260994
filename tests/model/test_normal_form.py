"""The normal form has the value and the domain of the expression as written."""

import math
import random

import pytest
from flint import fmpq
from random_functions import as_expression, build, on_floats, random_tree

import facewalk as fw
from facewalk.model.evaluate import value_of

X, Y = fw.variables("x y")


def test_it_agrees_with_plain_evaluation():
    rng, defined = random.Random(3), 0
    for _ in range(1500):
        tree = random_tree(rng, 2, 3, unary=("log", "sqrt", "abs", "atan"), powers=(2, 3, -1, -2, 0.5, 1.5, 0))
        x, y = rng.randint(-300, 300) / 127, rng.randint(-300, 300) / 113
        value = value_of(
            as_expression(tree, [X, Y]), {"x": fmpq(*x.as_integer_ratio()), "y": fmpq(*y.as_integer_ratio())}
        )
        try:
            expected = build(tree, [x, y], on_floats)
        except (ValueError, ZeroDivisionError):
            assert value is None, tree
        else:
            assert value is not None and float(value) == pytest.approx(expected, rel=1e-7, abs=1e-7), tree
            defined += 1
    assert defined > 500


@pytest.mark.parametrize("expression", [X / X, X**-1 * X**2, 0 * fw.log(X), fw.sqrt(X - 1) ** 2, (1 / X) ** 0])
def test_cancelling_keeps_a_point_out_of_the_domain(expression):
    assert value_of(expression, {"x": fmpq(0)}) is None


def test_a_product_of_entropy_factors_stays_small():
    x = fw.vector("x", 30)
    product = math.prod(v * (1 + fw.log(v)) for v in x)
    assert value_of(product, {f"x[{k}]": fmpq(1) for k in range(30)}) == 1


def test_a_value_whose_digits_double_at_each_level_becomes_a_ball():
    expression, expected = X, 0.3
    for _ in range(30):
        expression, expected = 2.5 * expression * (1 - expression), 2.5 * expected * (1 - expected)
    assert float(value_of(expression, {"x": fmpq(3, 10)})) == pytest.approx(expected)


def test_exponents_that_multiply_beyond_the_limit_are_refused():
    with pytest.raises(fw.ModelError, match="exponent beyond the limit"):
        value_of(((X**5000) ** 5000) ** 5000, {"x": fmpq(1)})
