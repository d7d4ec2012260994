"""What the names in a model mean. `x(y + 1)`, `e^x` and `2e1` can be judged only once the whole file is read."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from facewalk.formats.modelfile.tokens import FUNCTIONS, RESERVED, Scanner
from facewalk.model.constraint import Constraint, coefficients_of

_MAX_WARNINGS = 10


class Names:
    """The offset at which each name is first used in each role."""

    def __init__(self, scanner: Scanner) -> None:
        self._scanner = scanner
        self.variables: dict[str, int] = {}
        self.before_bracket: dict[str, int] = {}
        self.after_bound: dict[str, list[int]] = {}
        self.exponential: int | None = None
        self.objective: str | None = None

    def admit(self, name: str, offset: int) -> bool:
        """Record a variable, unless the word is reserved."""
        if name.lower() in RESERVED:
            return False
        self.variables.setdefault(name, offset)
        return True

    def forget_after(self, count: int) -> None:
        while len(self.variables) > count:
            self.variables.popitem()

    def check(self, rows: Sequence[Constraint]) -> None:
        """Refuse whatever can be read in two ways."""
        error = self._scanner.error
        for name, offset in self.before_bracket.items():
            if name not in self.variables:
                known = ", ".join(sorted(FUNCTIONS))
                raise error(
                    f"unknown function '{name}': for a product write {name}*(...); the functions are {known}", offset
                )
        for name, offset in self._scanner.called.items():
            if name in self.variables:
                raise error(f"'{name}' may be the function or the variable: write {name}*(...), or rename it", offset)
        if self.objective in self.variables:
            message = f"'{self.objective}' names the objective, so it can't be a variable too"
            raise error(message, self.variables[self.objective])
        if self.after_bound:
            self._check_units(rows)
        if "e" in self.variables:
            self._check_e(rows)
        if any(name[0] in "eE" and (len(name) == 1 or name[1].isdigit()) for name in self.variables):
            self._check_exponents()

    def warnings(self, rows: Sequence[Constraint], constrained: set[str]) -> Iterator[str]:
        """One for each variable that no row mentions."""
        loose = [name for name in self.variables if name not in constrained] if rows else []
        for name in loose[:_MAX_WARNINGS]:
            meant = _likely_meaning(name, constrained)
            hint = f"did you mean {meant}?" if meant else f"add '{name} free' if that is meant"
            place = self._scanner.source.place(self.variables[name])
            yield f"{place}: '{name}' appears only in the objective; {hint}"
        if len(loose) > _MAX_WARNINGS:
            yield f"{len(loose) - _MAX_WARNINGS} more variables appear only in the objective"

    def _check_units(self, rows: Sequence[Constraint]) -> None:
        uses = Counter(name for row in rows for name in coefficients_of(row))
        for name, offsets in self.after_bound.items():
            if self.variables.get(name) == offsets[0] and uses[name] == len(offsets):
                raise self._scanner.error(f"'{name}' may be a unit or a variable: put '#' or '*' before it", offsets[0])

    def _check_e(self, rows: Sequence[Constraint]) -> None:
        if self.exponential is not None:
            message = (
                "'e' may be Euler's number here, but is used elsewhere too: write exp(...), or rename the variable"
            )
            raise self._scanner.error(message, self.exponential)
        if not self.variables.keys() >= {"c", "d"} and not any(coefficients_of(row).keys() == {"e"} for row in rows):
            message = "'e' may be Euler's number or a variable: write exp(1), or add a bound or the row 'e free'"
            raise self._scanner.error(message, self.variables["e"])

    def _check_exponents(self) -> None:
        for match in re.finditer(r"(?<![\w.])([\d.]++)([eE](?:\d\w*|(?=[-+]\d)))", self._scanner.text):
            number, name = match.groups()
            if name in self.variables:
                message = f"this may be one number, or {number} times the variable '{name}'"
                raise self._scanner.error(f"{message}: write {number}*{name}, or the number in full", match.start())


def _likely_meaning(name: str, known: set[str]) -> str | None:
    for cut in range(1, min(len(name), 40)):
        left, right = name[:cut], name[cut:]
        if right in known and left.lower() in FUNCTIONS:
            return f"{left}({right})"
        if all(part in known or part in ("pi", "π") for part in (left, right)):
            return f"{left}*{right}"
    alike = [other for other in known if _skeleton(other) == _skeleton(name)]
    return min(alike, default=None)


def _skeleton(name: str) -> str:
    return name.lower().replace("_", "").replace("[", "").replace("]", "")
