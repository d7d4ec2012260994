"""A whole model: the sense, the objective, `subject to`, the rows and `end`."""

from __future__ import annotations

import re
from dataclasses import replace

from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.base.numbers import ZERO
from facewalk.formats.modelfile.characters import plain_text
from facewalk.formats.modelfile.expressions import ExpressionParser
from facewalk.formats.modelfile.names import Names
from facewalk.formats.modelfile.rows import RowParser
from facewalk.formats.modelfile.tokens import RELATIONS, SENSES, UNRESERVED, Scanner
from facewalk.formats.source import Source
from facewalk.formats.text import with_line_feeds
from facewalk.model.constraint import coefficients_of
from facewalk.model.expression import constant
from facewalk.model.problem import Model, Sense, build_model, rounding_warnings

VERSION_LINE = "# facewalk model, version 1"
_LATER_VERSION = re.compile(r"# facewalk model, version ([2-9]|[1-9]\d{1,8}) *$", re.MULTILINE)


def parse_model(
    text: str, filename: str = "<model>", *, needs_objective: bool = True, budget: Budget | None = None
) -> Model:
    """The problem that the text of a .model file states. Where rows alone will do, their objective is 0."""
    source = Source(filename, with_line_feeds(text))
    if later := _LATER_VERSION.match(source.text):
        raise source.error(later.start(1), f"this model has version {later[1]}, and this facewalk reads version 1")
    # Beside a variable `erf`, `erf(x + 1)` is a product. So such a word is a function only if that reading fails.
    try:
        return _problem(Scanner(source, budget), needs_objective)
    except ModelError:
        if not re.search(rf"(?i)(?:{'|'.join(UNRESERVED)})\s*\(", plain_text(source.text)):
            raise
    return _problem(Scanner(source, budget, UNRESERVED), needs_objective)


def _problem(scanner: Scanner, needs_objective: bool) -> Model:
    names = Names(scanner)
    expressions = ExpressionParser(scanner, names)
    sense: Sense = "minimize"
    objective = constant(ZERO)
    if needs_objective or scanner.value.lower() in SENSES:
        sense = _sense(scanner)
        names.objective = _objective_name(scanner)
        objective = expressions.expression()
        expressions.refuse_decimal_comma()
        _subject_to(scanner)
    elif scanner.kind == "subject to" or scanner.value.lower() in ("constraints", "where"):
        _subject_to(scanner, separated=True)
    parser = RowParser(scanner, names, expressions)
    rows = parser.rows()
    _end(scanner)
    expression, linear, derived = parser.nonlinear.resolved(sense, objective, rows)
    names.check(rows)
    scanner.budget.check()
    problem = build_model(sense, expression, linear, derived=derived)
    doubts = names.warnings(linear, {name for row in rows for name in coefficients_of(row)})
    return replace(problem, warnings=(*(rounding_warnings(rows) if derived else problem.warnings), *doubts))


def _sense(scanner: Scanner) -> Sense:
    word = scanner.value.lower()
    if word not in SENSES:
        raise scanner.unexpected("'minimize' or 'maximize' at the start of the model")
    scanner.advance()
    _skip_punctuation(scanner)
    return "minimize" if word.startswith("min") else "maximize"


def _objective_name(scanner: Scanner) -> str | None:
    """Step over `cost:`, `z =` or `f(x, y) =`, and return a name that `=` defines."""
    offset, name = scanner.previous_end, scanner.value
    if not scanner.accept("name"):
        return None
    if scanner.accept(":"):
        offset, name = scanner.previous_end, scanner.value
        if not scanner.accept("name"):
            return None
    if scanner.accept("("):
        while scanner.kind in ("name", ",") or scanner.value in (".", "…"):
            scanner.advance()
        if scanner.accept(")") and scanner.accept("="):
            return None
    elif scanner.accept("="):
        return name
    scanner.seek(offset)
    return None


def _subject_to(scanner: Scanner, separated: bool = False) -> None:
    """Step from the objective to the first row."""
    if scanner.kind in RELATIONS:
        raise scanner.error("the objective can't hold a relation: constraints go after 'subject to'")
    separated = scanner.accept(";") or scanner.accept(",") or scanner.starts_line or separated
    word = scanner.value.lower()
    if scanner.accept("subject to"):
        second = {"subject": "to", "such": "that"}.get(word)
        if second is not None:
            if scanner.value.lower() != second:
                raise scanner.unexpected(f"'{second}'")
            scanner.advance()
        _skip_punctuation(scanner)
    elif separated and word in ("constraints", "where"):
        scanner.advance()
        _skip_punctuation(scanner)
    elif not separated and scanner.kind not in ("eof", "end"):
        raise scanner.unexpected("an operator or 'subject to'")


def _skip_punctuation(scanner: Scanner) -> None:
    if scanner.value == ".":
        scanner.advance()
    scanner.accept(":")


def _end(scanner: Scanner) -> None:
    start = scanner.start
    if scanner.accept("end"):
        scanner.accept(";")
        if scanner.kind != "eof":
            raise scanner.error("'end' closes the model, but more follows it", start)
