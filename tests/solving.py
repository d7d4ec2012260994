"""Solve a model given as one line: the objective, then rows, separated by semicolons."""

from facewalk.api import problem as api
from facewalk.base.budget import Budget
from facewalk.formats.modelfile import parse_model


class Countdown(Budget):
    def __init__(self, checks, error):
        super().__init__()
        self.checks, self.error = checks, error

    def check(self):
        self.checks -= 1
        if self.checks < 0:
            raise self.error


def parsed(text, name="<model>", **options):
    return api.problem_of(parse_model(text, name, **options))


def problem_of(text):
    objective, *rows = text.split(";")
    return parsed("\n".join([objective, "subject to", *rows]), "test.model")


def solve(text, **options):
    return problem_of(text).solve(**({"time_limit": 20} | options))
