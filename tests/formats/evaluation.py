"""Plain views of what a reader built, for the tests to compare."""

import math
from fractions import Fraction

from facewalk.model.formula import postorder

_OPERATIONS = {
    "+": lambda *parts: sum(parts),
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "^": lambda a, b: a**b,
    "pi": lambda: math.pi,
    "abs": abs,
    "min": min,
    "max": max,
}


def exact(value):
    return None if value is None else Fraction(int(value.p), int(value.q))


def evaluate(expression, point):
    values = {}
    for part in postorder(expression):
        if part._terms is not None:
            value = sum(exact(a) * math.prod(point[name] for name in names) for names, a in part._terms.items())
        else:
            operation = _OPERATIONS.get(part._op) or getattr(math, part._op)
            value = operation(*[values[id(argument)] for argument in part._args])
        values[id(part)] = value
    return value


def rows(problem):
    """(lower, coefficients, upper) for each constraint."""
    return [
        (exact(row._lower), {name: exact(a) for name, a in row._terms.items()}, exact(row._upper))
        for row in problem.constraints
    ]


def structure(problem):
    parts = [(part._op, len(part._args), part._terms) for part in postorder(problem.objective.expression)]
    return (
        problem._model.sense,
        parts,
        rows(problem),
        [row.name for row in problem.constraints],
        list(problem._model.warnings),
    )
