"""MPS files, free or fixed.

Fields are first taken to be separated by blanks. Only a fixed file with blanks in its names fails that way, and is
then read again by its columns. An entry that is given twice means what it does to HiGHS, and earns a warning.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.base.numbers import ZERO
from facewalk.formats.draft import Draft, Limit, not_continuous, side
from facewalk.formats.source import Source
from facewalk.model.constraint import Constraint
from facewalk.model.formula import Terms
from facewalk.model.problem import Model

_BARE = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX", "SOS", "INDICATORS", "ENDATA")
_TITLED = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "LAZYCONS", "QSECTION", "QCMATRIX")
_SENSES = {stem + ending: stem == "MAX" for stem in ("MIN", "MAX") for ending in ("", "IMIZE", "IMISE")}
_DISCRETE = {"BV": "binary", "LI": "integer", "UI": "integer", "SC": "semi-continuous", "SI": "semi-integer"}
_FIXED = r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{23}).*"
# COIN-OR puts the quadratic terms in a second part, after ENDATA.
_SEQUEL = re.compile(r"(?i)(?>(?:\s*+(?:\*|NAME(?!\S)).*+)*)\s*+(?:QUADOBJ|QMATRIX|QSECTION|QCMATRIX)(?!\S)")
_CHUNK = 2**16


class _Failure(Exception):
    """What is wrong with the current line, and the field at fault."""

    def __init__(self, message: str, word: str = "") -> None:
        super().__init__(message)
        self.word = word


def parse_mps(source: Source, budget: Budget) -> Model:
    failures = []
    for split in (str.split, _fixed_fields):
        reader = _Reader(source, split)
        try:
            reader.read(budget)
        except (_Failure, ModelError) as error:
            word = error.word if isinstance(error, _Failure) else ""
            failures.append((reader.offset, word, str(error)))
        else:
            return reader.problem(budget)
    # The reading that got further is the one that was meant.
    offset, word, message = max(failures, key=lambda failure: failure[0])
    line = source.text[offset : offset + _CHUNK].partition("\n")[0]
    found = re.search(rf"(?<!\S){re.escape(word[:80])}", line) if word else re.search(r"\S", line)
    raise source.error(offset + (found.start() if found else 0), message)


def _fixed_fields(line: str) -> list[str]:
    match = re.fullmatch(_FIXED, line.replace("\xa0", " ").ljust(72))
    if match is None or line.lstrip().startswith("*"):
        return line.split()
    return [text for field in match.groups() if (text := field.strip())]


class _Reader:
    """One method for each section, which takes the fields of a line. `offset` is where that line starts."""

    def __init__(self, source: Source, split: Callable[[str], list[str]]) -> None:
        self.offset = 0
        self._split = split
        self._draft = Draft(source)
        self._section = ""
        self._take: Callable[[list[str]], None] = self._nothing
        self._sense_given = False
        self._objective: str | None = None
        self._kinds: dict[str, str] = {}
        self._rows: dict[str, dict[str, fmpq]] = {}
        self._column = ""
        self._marked: str | None = None
        self._values: dict[str, dict[str, Limit]] = {"RHS": {}, "RANGES": {}}
        self._sets: dict[str, str] = {}
        self._products: dict[str, tuple[Terms, int]] = {}
        self._entries: set[tuple[str, ...]] = set()
        self._quadratic_row = ""
        self._bounded: set[tuple[str, bool]] = set()
        # Variables that only BOUNDS has named so far, and where.
        self._undeclared: dict[str, int] = {}

    def read(self, budget: Budget) -> None:
        text, split, start = self._draft.source.text, self._split, 0
        while start < len(text):
            budget.check()
            end = text.find("\n", start + _CHUNK)
            end = len(text) if end < 0 else end
            for line in text[start:end].split("\n"):
                fields = split(line)
                if fields and line[0] != "*":
                    self.offset = start
                    if (len(fields) > 2 and self._kinds) or not self._header(fields, line):
                        self._take(fields)
                    elif self._section == "ENDATA":
                        if not _SEQUEL.match(text, start + len(line)):
                            self._check_declared()
                            return
                        self._draft.warn("the quadratic terms after ENDATA were read, but some solvers leave them out")
                start += len(line) + 1
        raise _Failure("the file ends without ENDATA: it may be truncated")

    def _check_declared(self) -> None:
        """HiGHS lists no column for a variable that has only quadratic terms. One that has none is a misspelling."""
        if self._undeclared:
            name, self.offset = next(iter(self._undeclared.items()))
            raise _Failure(f"the variable '{name[:80]}' is not declared under COLUMNS", name)

    def _header(self, fields: list[str], line: str) -> bool:
        """Start a section if the line names one."""
        word = fields[0].upper()
        if word not in _TITLED and (word not in _BARE or len(fields) > 1):
            if len(fields) == 1 and self._kinds and not line[0].isspace():
                raise _Failure(f"'{fields[0][:40]}' is not a section that can be read, or the file is truncated")
            return False
        if self._kinds and len(fields) > 1 and line[0].isspace():
            return False
        self._end_section()
        self._section, title = word, line.strip()[len(word) :].strip()
        self._take = {
            "OBJSENSE": self._sense, "OBJSENS": self._sense, "OBJNAME": self._objective_name,
            "ROWS": self._row, "LAZYCONS": self._row, "COLUMNS": self._coefficients,
            "RHS": self._right_sides, "RANGES": self._right_sides, "BOUNDS": self._bound,
            "SOS": self._ordered_set, "INDICATORS": self._indicator, "NAME": self._nothing,
        }.get(word, self._product)  # fmt: skip
        if word.startswith("OBJ") and title:
            self._take([title])
        elif word.startswith("Q"):
            self._quadratic_row = title or self._objective or ""
            if title and title not in self._rows:
                raise self._unknown_row(title)
            if self._quadratic_row in self._products:
                self._draft.warn(f"the row '{self._quadratic_row}' has several quadratic sections, which were added up")
            if word == "QCMATRIX" and self._quadratic_row == self._objective:
                self._draft.warn("QCMATRIX on the objective was read as x'Qx/2, although on other rows it is x'Qx")
            self._products.setdefault(self._quadratic_row, ({}, self.offset))
        elif word == "ENDATA" and self._objective is not None and self._kinds.get(self._objective) != "N":
            raise _Failure(f"OBJNAME names '{self._objective}', which is not an N row")
        return True

    def _end_section(self) -> None:
        if any((second, first) not in self._entries for first, second in self._entries) and "MATRIX" in self._section:
            self._draft.warn(f"{self._section} should list both triangles; the missing entries were taken to be 0")
        self._entries, self._bounded = set(), set()

    def _repeated(self, what: str, outcome: str = "the first was kept") -> None:
        self._draft.warn(f"{what} is listed twice under {self._section}: {outcome}, but solvers differ on that")

    def _nothing(self, fields: list[str]) -> None:
        raise _Failure(f"expected a section of an MPS file, such as ROWS, not '{fields[0][:40]}'")

    def _sense(self, fields: list[str]) -> None:
        if len(fields) > 1 or fields[0].upper() not in _SENSES:
            raise _Failure("expected MIN or MAX", fields[0])
        self._draft.maximize, self._sense_given = _SENSES[fields[0].upper()], True

    def _objective_name(self, fields: list[str]) -> None:
        self._objective = " ".join(fields)

    def _row(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind not in ("N", "L", "G", "E") or len(fields) < 2 or (len(fields) > 2 and fields[2][0] != "$"):
            raise _Failure("expected a row's type (N, L, G or E) and its name")
        name = fields[1]
        if name in self._rows:
            self._repeated(f"the row '{name}'")
            return
        self._kinds[name], self._rows[name] = kind, {}
        if kind == "N" and self._objective is None:
            self._objective = name

    def _coefficients(self, fields: list[str]) -> None:
        rows, count = self._rows, len(fields)
        if (count != 3 and (count != 5 or fields[3] not in rows)) or fields[1] not in rows:
            fields = self._unusual_coefficients(fields)
            count = len(fields)
            if not count:
                return
        if fields[0] != self._column:
            self._column = fields[0]
            if self._column in self._draft.columns:
                self._repeated(f"the variable '{self._column}'", "both places were taken for one variable")
            self._draft.columns[self._column] = None
        column = self._column
        if self._marked:
            raise _Failure(not_continuous(column, self._marked))
        for at in range(1, count, 2):
            row = rows[fields[at]]
            value = self._draft.numbers[fields[at + 1]]
            if column not in row or not row[column]:
                row[column] = value
            elif value:
                self._repeated(f"the coefficient of '{column}' in the row '{fields[at]}'")

    def _unusual_coefficients(self, fields: list[str]) -> list[str]:
        """The fields without a comment and with the column's name, or none for a marker."""
        if len(fields) > 1 and fields[-2].upper().strip("'\"") == "MARKER":
            self._marked = {"INTORG": "integer", "SOSORG": "in an SOS"}.get(fields[-1].upper().strip("'\""))
            return []
        fields = self._uncommented(fields)
        if len(fields) in (2, 4) and self._split is _fixed_fields and self._column and self._starts_blank():
            fields = [self._column, *fields]
        if len(fields) not in (3, 5):
            raise _Failure("expected a column's name, and then a row and a number, once or twice")
        for name in fields[1::2]:
            if name not in self._rows:
                raise self._unknown_row(name)
        return fields

    def _starts_blank(self) -> bool:
        return self._draft.source.text.startswith(" " * 14, self.offset)

    def _uncommented(self, fields: list[str]) -> list[str]:
        ends = (at for at in range(2, len(fields)) if fields[at][0] == "$" and fields[at] not in self._rows)
        return fields[: next(ends, None)]

    def _unknown_row(self, name: str) -> _Failure:
        return _Failure(f"the row '{name[:80]}' is not declared under ROWS", name)

    def _quadratic_column(self, name: str) -> str:
        if name not in self._draft.columns:
            self._draft.columns[name] = None
            self._draft.warn(f"'{name[:80]}' is not declared under COLUMNS, and was taken for a new variable")
        self._undeclared.pop(name, None)
        return name

    def _in_first_set(self, name: str) -> bool:
        first = self._sets.setdefault(self._section, name)
        if name != first:
            self._draft.warn(f"{self._section} has several sets: '{first}' was read, and '{name}' was left out")
        return name == first

    def _right_sides(self, fields: list[str]) -> None:
        fields = self._uncommented(fields)
        if not 2 <= len(fields) <= 5:
            raise _Failure("expected the name of a set, and then a row and a number, once or twice")
        named, values = len(fields) % 2, self._values[self._section]
        for name, number in zip(fields[named::2], fields[named + 1 :: 2], strict=True):
            if name not in self._rows:
                raise self._unknown_row(name)
            value = self._draft.numbers[number] if name == self._objective else self._draft.limit(number)
            if named and not self._in_first_set(fields[0]):
                continue
            if name in values:
                if value != values[name]:
                    self._repeated(f"the row '{name}'")
                continue
            values[name] = value
            if self._kinds[name] != "N":
                self._sides(name)  # An impossible bound is reported at its line.

    def _bound(self, fields: list[str]) -> None:
        draft, kind = self._draft, fields[0].upper()
        valued = kind in ("UP", "LO", "FX")
        if not valued and kind not in ("FR", "MI", "PL", *_DISCRETE):
            raise _Failure(f"'{fields[0][:40]}' is not a type of bound: expected UP, LO, FX, FR, MI or PL")
        if not 2 + valued <= len(fields) <= 4:
            raise _Failure("expected a bound's type, the name of a set, a variable and a number")
        # Three fields without a value are a set and a variable, or a variable and a number that means nothing.
        named = len(fields) == 4 or (
            len(fields) == 3 and not valued and (fields[2] in draft.columns or fields[1] not in draft.columns)
        )
        name = fields[1 + named]
        if kind in _DISCRETE:
            raise _Failure(not_continuous(name, _DISCRETE[kind]), name)
        value = draft.limit(fields[-1]) if len(fields) > 2 + named else ZERO
        if named and not self._in_first_set(fields[1]):
            return
        if name not in draft.columns:
            draft.columns[name], self._undeclared[name] = None, self.offset
        ends = [upper for upper, others in ((False, ("UP", "PL")), (True, ("LO", "MI"))) if kind not in others]
        limits = [(draft.upper if end else draft.lower, side(value, end) if valued else None) for end in ends]
        is_repeated = any((name, end) in self._bounded for end in ends)
        if any(name in known for known, _ in limits) and any(known.get(name, "") != limit for known, limit in limits):
            self._repeated(f"a bound of '{name}'", f"the later {kind} was {'left out' if is_repeated else 'kept'}")
        if not is_repeated:
            self._bounded.update((name, end) for end in ends)
            for known, limit in limits:
                known[name] = limit

    def _product(self, fields: list[str]) -> None:
        """The matrix Q of x'Qx/2, or of x'Qx under a row's QCMATRIX. QUADOBJ and QSECTION list one triangle."""
        if len(fields) not in (3, 5):
            raise _Failure("expected two variables and a number")
        first, terms = self._quadratic_column(fields[0]), self._products[self._quadratic_row][0]
        whole = "MATRIX" in self._section
        halved = self._section == "QMATRIX" or (whole and self._quadratic_row == self._objective)
        for second, number in zip(fields[1::2], fields[2::2], strict=True):
            pair = (first, second) if first < self._quadratic_column(second) else (second, first)
            entry = (first, second) if whole else pair
            if entry in self._entries:
                self._repeated(f"the entry of '{first}' and '{second}'", "the two were added up")
            self._entries.add(entry)
            value = self._draft.numbers[number]
            if halved or (first == second and not whole):
                value = value / 2
            terms[pair] = terms[pair] + value if pair in terms else value

    def _ordered_set(self, fields: list[str]) -> None:
        if fields[0].upper() not in ("S1", "S2") or fields[0] in self._draft.columns:
            names = [name for field in fields if (name := field.partition(":")[0]) in self._draft.columns]
            raise _Failure(not_continuous((names or fields)[0], "in an SOS"))

    def _indicator(self, fields: list[str]) -> None:
        name = fields[min(1, len(fields) - 1)]
        raise _Failure(f"the row '{name}' is an indicator constraint, and constraints must be linear", name)

    def _sides(self, name: str) -> tuple[fmpq | None, fmpq | None]:
        kind, right, width = self._kinds[name], self._values["RHS"].get(name, ZERO), self._values["RANGES"].get(name)
        if width is None:
            width = ZERO if kind == "E" else math.inf
        elif isinstance(right, float):
            raise ModelError(f"the row '{name}' has a range, so its right-hand side must be finite")
        if kind == "E" and not width:
            return side(right, upper=False), side(right, upper=True)
        below = kind == "L" or (kind == "E" and width < 0)
        near = side(right, upper=below)
        if near is None or isinstance(width, float):
            return (None, near) if below else (near, None)
        return (near - abs(width), near) if below else (near, near + abs(width))

    def problem(self, budget: Budget) -> Model:
        draft, objective = self._draft, self._objective or ""
        draft.objective = {(name,): a for name, a in self._rows.get(objective, {}).items()}
        draft.objective.update(self._products.get(objective, ({}, 0))[0])
        offset = self._values["RHS"].get(objective)
        if isinstance(offset, fmpq):
            draft.objective[()] = -offset
        for name, terms in self._rows.items():
            budget.check()
            if self._kinds[name] != "N":
                draft.add_row(Constraint(terms, *self._sides(name), name), *self._products.get(name, (None, 0)))
        for name, upper in draft.upper.items():
            if name not in draft.lower and upper is not None and upper < 0:
                draft.lower[name] = None
                draft.warn(f"'{name}' has a negative upper bound and no lower one, so it is unbounded below")
        if not self._sense_given and draft.source.text[:10].upper() == "*SENSE:MAX":
            draft.warn("the objective is minimised: the first line is only a comment; add the line OBJSENSE MAX")
        return draft.problem()
