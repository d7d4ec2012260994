"""The segments of an NL file. A row or an objective is its expression (C, O) plus its linear part (J, G)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE, ZERO
from facewalk.formats.nl.expressions import PRODUCT, SUM, Operand, combined, number, read_expression, referred
from facewalk.formats.nl.header import read_header, read_names
from facewalk.formats.nl.lines import Lines
from facewalk.formats.objective_variable import NonlinearRow, substitute_objective
from facewalk.formats.source import Source
from facewalk.model.constraint import Constraint
from facewalk.model.expression import Expression, constant, total, variable
from facewalk.model.formula import terms_of
from facewalk.model.problem import Model, Sense, build_model

_Range: TypeAlias = tuple[fmpq | None, fmpq | None]
# By the kind of a range: the words that hold its lower and its upper end, where 0 is none.
_ENDS = {"0": (1, 2), "1": (0, 1), "2": (1, 0), "3": (0, 0), "4": (1, 1)}
_INFINITIES = (("-inf", "-infinity"), ("inf", "infinity", "+inf", "+infinity"))


@dataclass(frozen=True)
class NlModel:
    """A problem, and the file's names in the file's order. Some variables may have been substituted out."""

    problem: Model
    columns: list[str]
    rows: list[str]
    # The objective as the file has it, and the rows that may have defined its variables.
    objective: Expression
    nonlinear: list[NonlinearRow]


class Reader:
    """The header is read at once, so that it is known even if the rest is refused."""

    def __init__(self, source: Source) -> None:
        self._name = source.name
        self._lines = Lines(source)
        self.header = header = read_header(self._lines, len(source.text))
        self._warnings: list[str] = []
        self._columns = read_names(source.name, ".col", header.variables, 0, self._warnings)
        self._rows = read_names(source.name, ".row", header.rows, header.objectives, self._warnings)
        self._variables = {j: Operand(variable(name)) for j, name in enumerate(self._columns)}
        self._bodies: dict[str, dict[int, Expression]] = {"C": {}, "O": {}}
        self._linear: dict[str, dict[int, dict[str, fmpq]]] = {"J": {}, "G": {}}
        self._terms = {"J": 0, "G": 0}
        self._ranges: dict[str, list[_Range]] = {}
        self._maximised: set[int] = set()

    def model(self, budget: Budget, objective: int | None = None) -> NlModel:
        """``objective`` counts from 1, and 0 asks only for a feasible point. By default the first is taken."""
        count, self._lines.budget = self.header.objectives, budget
        if integers := [self._columns[j] for group in self.header.integers for j in group]:
            more = f" (as are {len(integers) - 1} more)" if len(integers) > 1 else ""
            raise ModelError(
                f"{self._name}: '{integers[0]}' is an integer variable{more}, and facewalk takes only continuous ones"
            )
        if objective is not None and not 0 <= objective <= count:
            raise ModelError(f"{self._name}: there is no objective {objective}: the file has {count}")
        if objective is None and count != 1:
            note = (
                f"has {count} objectives: the first is used"
                if count
                else "has no objective: any feasible point will do"
            )
            self._warnings.append(f"the file {note}")
        while words := self._lines.following():
            self._segment(words[0][0], " ".join(words)[1:].split())
        self._check_complete()
        try:
            return self._assembled((min(count, 1) if objective is None else objective) - 1)
        except ModelError as error:
            raise ModelError(f"{self._name}: {error}") from None

    def _segment(self, key: str, words: list[str]) -> None:
        fields = [*words, "", "", ""]
        if key in "CO":
            self._body(key, fields)
        elif key in "JG":
            self._linear_part(key, fields)
        elif key in "rb":
            if key in self._ranges:
                raise self._lines.error(f"the segment {key} is given twice")
            self._ranges[key] = [self._range(name) for name in (self._rows if key == "r" else self._columns)]
        elif key == "V":
            self._definition(fields)
        elif key in "xdk":
            for _ in range(self._lines.count(fields[0])):
                self._lines.number(self._lines.words(f"the rest of the segment {key}", 1 if key == "k" else 2)[-1])
        elif key == "S":
            self._suffix(fields)
        elif key == "L":
            raise self._lines.error("this is a logical constraint, and constraints must be linear")
        elif key != "F":
            raise self._lines.error(f"expected the start of a segment, not {key!r}")

    def _owner(self, key: str, word: str, seen: dict[int, Expression] | dict[int, dict[str, fmpq]]) -> int:
        size, what = (self.header.rows, "row") if key in "CJ" else (self.header.objectives, "objective")
        index = self._lines.index(word, size, what)
        if index in seen:
            raise self._lines.error(f"the segment {key}{index} is given twice")
        return index

    def _body(self, key: str, fields: list[str]) -> None:
        index = self._owner(key, fields[0], self._bodies[key])
        if key == "O":
            if fields[1] not in ("0", "1"):
                raise self._lines.error("expected 0 to minimise or 1 to maximise")
            if fields[1] == "1":
                self._maximised.add(index)
        owner = f"the row '{self._rows[index]}'" if key == "C" else "the objective"
        self._bodies[key][index] = read_expression(self._lines, self._variables, owner).expression

    def _linear_part(self, key: str, fields: list[str]) -> None:
        lines = self._lines
        terms = self._linear[key][self._owner(key, fields[0], self._linear[key])] = {}
        count = lines.count(fields[1])
        for _ in range(count):
            words = lines.words("a variable's number and its coefficient", 2)
            name = self._columns[lines.index(words[0], len(self._columns), "variable")]
            if name in terms:
                raise lines.error(f"'{name}' is listed twice in this segment")
            terms[name] = lines.number(words[1])
        self._terms[key] += count

    def _definition(self, fields: list[str]) -> None:
        lines, parts = self._lines, []
        index = lines.count(fields[0])
        if index in self._variables:
            raise lines.error(f"the variable {index} exists already")
        for _ in range(lines.count(fields[1])):
            words = lines.words("a variable's number and its coefficient", 2)
            factors = [number(lines.number(words[1])), referred(lines, words[0], self._variables)]
            parts.append(combined(lines, PRODUCT, factors))
        body = read_expression(lines, self._variables, f"the defined variable {index}")
        self._variables[index] = combined(lines, SUM, [*parts, body]) if parts else body

    def _suffix(self, fields: list[str]) -> None:
        """Suffixes are hints, except those that declare special ordered sets."""
        for _ in range(self._lines.count(fields[1])):
            words = self._lines.words("an index and its suffix value", 2)
            self._lines.count(words[0])
            if fields[2] in ("sos", "sosno") and self._lines.number(words[1]):
                raise self._lines.error("this is a special ordered set (SOS), and constraints must be linear")

    def _range(self, name: str) -> _Range:
        words = self._lines.words(f"the bounds of '{name}'")
        if words[0] == "5":
            raise self._lines.error(f"the row '{name}' is a complementarity condition, and constraints must be linear")
        if words[0] not in _ENDS or len(words) != 1 + max(_ENDS[words[0]]):
            raise self._lines.error(f"expected the bounds of '{name}': a kind from 0 to 4, and its numbers")
        lower, upper = (
            self._lines.number(words[place]) if place and words[place].lower() not in infinite else None
            for place, infinite in zip(_ENDS[words[0]], _INFINITIES, strict=True)
        )
        return lower, upper

    def _check_complete(self) -> None:
        header = self.header
        for what, found, declared in (
            ("rows (C)", len(self._bodies["C"]), header.rows),
            ("objectives (O)", len(self._bodies["O"]), header.objectives),
            ("ranges (r)", len(self._ranges.get("r", ())), header.rows),
            ("bounds (b)", len(self._ranges.get("b", ())), header.variables),
            ("coefficients in rows (J)", self._terms["J"], header.row_terms),
            ("coefficients in objectives (G)", self._terms["G"], header.objective_terms),
        ):
            if found < declared:
                raise self._lines.error(f"the file is cut short: it has {found} of its {declared} {what}")

    def _assembled(self, chosen: int) -> NlModel:
        linear, nonlinear = [], []
        for i, (name, ends) in enumerate(zip(self._rows, self._ranges.get("r", ()), strict=True)):
            body, terms = self._bodies["C"][i], self._linear["J"].get(i, {})
            if terms_of(body) == {(): ZERO}:
                linear.append(Constraint(terms, *ends, name))
            else:
                nonlinear.append(NonlinearRow(name, _joined(body, terms), *ends))
        for name, ends in zip(self._columns, self._ranges.get("b", ()), strict=True):
            if ends != (None, None):
                linear.append(Constraint({name: ONE}, *ends))
        sense: Sense = "maximize" if chosen in self._maximised else "minimize"
        objective = _joined(self._bodies["O"].get(chosen, constant(ZERO)), self._linear["G"].get(chosen, {}))
        substituted, linear, derived = substitute_objective(sense, objective, linear, nonlinear)
        names = [name for name in self._columns if name not in derived]
        problem = build_model(sense, substituted, linear, names, self._warnings, derived)
        return NlModel(problem, self._columns, self._rows, objective, nonlinear)


def _joined(body: Expression, terms: dict[str, fmpq]) -> Expression:
    return total([body, Expression("terms", (), {(name,): a for name, a in terms.items() if a})])
