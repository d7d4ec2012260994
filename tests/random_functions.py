"""Seeded random objectives, as trees that can be built with any arithmetic."""

import math
import operator

import facewalk as fw

SMOOTH = ("exp", "sin", "cos", "atan", "tanh", "erf")
UNARY = (*SMOOTH, "log", "sqrt", "tan", "abs", "asin", "acos")
BINARY = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def random_tree(rng, size, depth, unary=UNARY, binary=("+", "-", "*", "*", "/", "min", "max"), powers=(2, 3, -1, 1.5)):
    if depth == 0 or rng.random() < 0.1:
        return ("affine", [rng.choice([0, 0, 1, 1, -1, 2, -3]) for _ in range(size)], rng.randint(-2, 2))
    first, second = (random_tree(rng, size, depth - 1, unary, binary, powers) for _ in range(2))
    kind = rng.random()
    if kind < 0.3 and unary:
        return (rng.choice(unary), first)
    return ("^", first, rng.choice(powers)) if kind < 0.5 else (rng.choice(binary), first, second)


def build(tree, x, call):
    """``call(name, *args)`` applies a function or, for "^", a power."""
    op, *parts = tree
    if op == "affine":
        return sum((a * value for a, value in zip(parts[0], x, strict=True)), parts[1] + 0 * x[0])
    if op == "^":
        return call("^", build(parts[0], x, call), parts[1])
    args = [build(part, x, call) for part in parts]
    return BINARY[op](*args) if op in BINARY else call(op, *args)


def on_floats(name, *args):
    return ({"^": math.pow, "abs": abs, "min": min, "max": max}.get(name) or getattr(math, name))(*args)


def as_expression(tree, x):
    return build(tree, x, lambda name, *args: args[0] ** args[1] if name == "^" else getattr(fw, name)(*args))
