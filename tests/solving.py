"""Solve a model given as one line: the objective, then rows, separated by semicolons."""

from facewalk.formats.modelfile import parse_model


def problem_of(text):
    objective, *rows = text.split(";")
    return parse_model("\n".join([objective, "subject to", *rows]), "test.model")


def solve(text, **options):
    return problem_of(text).solve(**({"time_limit": 20} | options))
