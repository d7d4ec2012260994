"""CPLEX LP files, as CPLEX, Gurobi, HiGHS, SCIP, Pyomo and PuLP write them.

A keyword counts only where a statement can start, so most of them may name variables and rows too.
"""

from __future__ import annotations

import re
import unicodedata

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE, ZERO
from facewalk.formats.draft import Decimals, Draft, not_continuous, side
from facewalk.formats.source import Source
from facewalk.model.constraint import Constraint
from facewalk.model.formula import Terms
from facewalk.model.problem import Model

# Other characters are made plain first, so that these classes stay small and compile quickly.
_STOP = r"\x00- +\-*^<>=:\[\]"
_NAME = rf"[^{_STOP}\d./,;][^{_STOP}]*+(?>(?:\[[^\s\[\]*^]*+\][^{_STOP}]*+)*)"
_NUMBER = r"(?:\d++\.?+\d*+|\.\d++)(?>(?:[eE][-+]?\d++)?)"
_VALUE = rf"(?>(?:[-+]\s*+)?)(?:{_NUMBER}|(?i:inf(?:inity)?)(?![^{_STOP}]))"
_RELATION = r"<=?+|>=?+|=[<>=]?+"
_KEYWORD = re.compile(
    r"\s*+(?:(?P<rows>subject +to|such +that|s\.t\.?|st\.?|lazy +constraints(?: ++-?\d++(?= *+\n))?)"
    r"|(?P<bounds>bounds?)"
    r"|(?P<other>general +constraints?|user +cuts|pwl(?:obj)?)|(?P<integer>gen(?:erals?)?|int(?:egers?)?)"
    r"|(?P<binary>bin(?:ary|aries)?)|(?P<semi>semi(?:s|[- ]continuous)?)|(?P<sos>sos)|(?P<end>end))"
    r"(?: *+:?+ *+(?=\n|\Z)| ++(?![-+*^<>=:]|free *+\n))",
    re.IGNORECASE | re.ASCII,
)
_SENSE = re.compile(r"\s*+(min|max)(?:imi[sz]e|imum)?(?: *+:|(?!\S))", re.IGNORECASE | re.ASCII)
_LABEL = re.compile(r"\s*+([^\s:<>=]++) *+:", re.ASCII)
_TERM = re.compile(
    rf"\s*+([-+\s]*+(?>(?:{_NUMBER})?))"
    rf"(?>(?:( *+\* *+|\s*+)({_NAME})(?>(?:\s*+(?:(\^\s*+2(?![\d.]))|\*\s*+({_NAME})))?))?)",
    re.ASCII,
)
_DIVISOR = re.compile(rf"\s*+\](?:\s*+/\s*+({_NUMBER}))?", re.ASCII)
_LEFT_SIDE = re.compile(rf"\s*+({_VALUE})\s*+({_RELATION})", re.ASCII)
_RIGHT_SIDE = re.compile(rf"\s*+({_RELATION})\s*+({_VALUE})( *+(?:\n|\Z))?", re.ASCII)
_BOUNDED = re.compile(rf"\s*+({_NAME})( ++(?i:free)(?!\S))?", re.ASCII)
_WORD = re.compile(r"\s*+(\S{0,40})", re.ASCII)
_DISCRETE = {"integer": "integer", "binary": "binary", "semi": "semi-continuous", "sos": "in an SOS"}
_PLAIN = dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-") | dict.fromkeys("\u00d7\u22c5", "*")
_PLAIN |= {"≤": "<", "≥": ">", "\u0085": "\n", "\u2028": "\n", "\u2029": "\n"} | dict.fromkeys("²³", "\x01")


def parse_lp(source: Source, budget: Budget) -> Model:
    return _Reader(source, budget).problem()


def _plain_text(text: str) -> str:
    """The text with comments blanked and typographic characters replaced, and every offset kept."""
    if not text.isascii():
        blanks = {mark: " " for mark in set(text) if unicodedata.category(mark) in ("Zs", "Cf")}
        text = text.translate(str.maketrans(blanks | _PLAIN))
    text = text.replace("\t", " ")
    return re.sub(r"\\.*", lambda comment: " " * len(comment[0]), text) if "\\" in text else text


class _Coefficients(dict[str, fmpq]):
    """The value of signs and a number, with any blanks between them. Signs alone stand for one."""

    def __init__(self, numbers: Decimals) -> None:
        self._numbers = numbers

    def __missing__(self, spelling: str) -> fmpq:
        digits = spelling.lstrip("+- \n\f\v")
        value = self._numbers[digits] if digits else ONE
        self[spelling] = value = -value if spelling.count("-", 0, len(spelling) - len(digits)) % 2 else value
        return value


class _Reader:
    def __init__(self, source: Source, budget: Budget) -> None:
        self._budget = budget
        self._text = _plain_text(source.text)
        self._at = 0
        self._draft = Draft(source)
        self._coefficients = _Coefficients(self._draft.numbers)
        self._count = 0
        self._has_joined_term = False

    def problem(self) -> Model:
        draft = self._draft
        try:
            self._objective()
            self._sections()
        except ModelError as error:
            at, word = self._next_word()
            raise draft.source.error(at if word else len(self._text.rstrip()), str(error)) from None
        for name, upper in draft.upper.items():
            if name not in draft.lower and upper is not None and upper < 0:
                draft.warn(f"'{name}' has a negative upper bound, and its lower bound is 0 unless one is given")
        return draft.problem()

    def _accept(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self._text, self._at)
        if match:
            self._at = match.end()
        return match

    def _next_word(self) -> tuple[int, str]:
        match = _WORD.match(self._text, self._at)
        assert match is not None
        return match.start(1), match[1]

    def _unexpected(self, wanted: str) -> ModelError:
        at, word = self._next_word()
        if not word:
            return ModelError("the file ends without 'End': it may be truncated")
        if word[0] == ";" or word.startswith(("/*", "//")):
            return ModelError("this looks like the format of lp_solve; only the LP format of CPLEX can be read")
        if word.lstrip("<>=+-").lower() == "nan" or re.match(r"(?i)[<>=]+ *[-+]?nan\b", self._text[at : at + 40]):
            return ModelError("NaN is not a number that a model can hold")
        shown = self._draft.source.text[at : at + len(word)]
        return ModelError(f"expected {wanted}, not {shown!r}")

    def _objective(self) -> None:
        sense = self._accept(_SENSE)
        if sense is None:
            raise self._unexpected("'Minimize' or 'Maximize' at the start of an LP file")
        self._draft.maximize = sense[1].lower() == "max"
        if not _KEYWORD.match(self._text, self._at):
            self._accept(_LABEL)
        if not _KEYWORD.match(self._text, self._at):
            linear, others = self._sum()
            self._draft.objective = {(name,): a for name, a in linear.items()} | others

    def _sections(self) -> None:
        section = None
        while True:
            self._budget.check()
            if keyword := self._accept(_KEYWORD):
                section = keyword.lastgroup
                if section == "end":
                    break
            elif section == "rows":
                self._row()
            elif section == "bounds":
                self._bound()
            elif section is None or not self._next_word()[1]:
                raise self._unexpected("a sign or 'Subject To'")
            else:
                raise self._refusal(section)
        if self._next_word()[1]:
            raise ModelError("'End' closes the model, but more follows it")

    def _refusal(self, section: str) -> ModelError:
        if section == "other":
            name = self._next_word()[1].partition(":")[0]
            return ModelError(f"'{name}' is in a section that can't be read: constraints must be plain linear rows")
        if section == "sos":
            self._accept(re.compile(r"\s*+(?:[^\s:]++ *+:\s*+)?[sS][12] *::"))
        return ModelError(not_continuous(self._next_word()[1].partition(":")[0], _DISCRETE[section]))

    def _sum(self, bracketed: bool = False) -> tuple[dict[str, fmpq], Terms]:
        """The linear terms that start here, and the constant and the products."""
        text, columns, coefficients, check = self._text, self._draft.columns, self._coefficients, self._budget.check
        linear: dict[str, fmpq] = {}
        others: Terms = {}
        first = True
        while True:
            check()
            match = _TERM.match(text, self._at)
            assert match is not None
            head, gap, name, square, second = match.groups()
            if not first and head[:1] not in ("+", "-"):
                return linear, others
            first = False
            if name is None or ("\n" in gap and _KEYWORD.match(text, match.end(1))):
                if not self._constant_or_bracket(match, linear, others, bracketed):
                    return linear, others
                continue
            if name not in columns:
                self._admit(name)
            if not gap and not self._has_joined_term and (number := head.lstrip("+- \n\f\v")):
                self._has_joined_term = True
                self._draft.warn(
                    f"'{number[:40]}{name[:40]}' was read as {number[:40]} times '{name[:40]}', but some solvers take "
                    "such a term for one name: put a blank after the number, or start the name with a letter"
                )
            if square or second:
                second = second or name
                if second not in columns:
                    self._admit(second)
                pair = (name, second) if name < second else (second, name)
                others[pair] = others[pair] + coefficients[head] if pair in others else coefficients[head]
            else:
                linear[name] = linear[name] + coefficients[head] if name in linear else coefficients[head]
            self._at = match.end()

    def _constant_or_bracket(self, term: re.Match[str], linear: dict[str, fmpq], others: Terms, inside: bool) -> bool:
        """Add a term that has no variable of its own. False if there is none."""
        head, factor = term[1], self._coefficients[term[1]]
        self._at = term.end(1)
        if head.strip("+- \n\f\v"):
            others[()] = others.get((), ZERO) + factor
        elif self._text.startswith("[", self._at):
            if inside:
                raise ModelError("brackets can't be nested in an LP file")
            self._at += 1
            inner_linear, inner = self._sum(bracketed=True)
            closing = self._accept(_DIVISOR)
            if closing is None:
                raise self._unexpected("a sign or ']'")
            divisor = self._draft.numbers[closing[1] or "1"]
            if not divisor:
                self._at = closing.start(1)
                raise ModelError("division by zero")
            if not self._count and divisor != 2 and inner:
                self._draft.warn(
                    "a bracket in the objective is not followed by '/ 2'. It was read as written, but some solvers "
                    "halve it or refuse it"
                )
            elif self._count and divisor != 1:
                self._draft.warn("a bracket in a row was divided as written, but some solvers refuse that")
            factor = factor / divisor
            for name, a in inner_linear.items():
                linear[name] = linear.get(name, ZERO) + factor * a
            for pair, a in inner.items():
                others[pair] = others[pair] + factor * a if pair in others else factor * a
        elif head:
            raise self._unexpected("a number or a variable")
        else:
            return False
        return True

    def _admit(self, name: str) -> None:
        if name.lower() in ("nan", "inf", "infinity"):
            raise ModelError(f"'{name}' can't be a coefficient or a variable: numbers must be finite, and not NaN")
        if name[-1] == ";":
            self._at = self._text.index(";", self._at)
            raise self._unexpected("a sign")
        self._draft.columns[name] = None

    def _row(self) -> None:
        start = self._at
        self._count += 1
        label = self._accept(_LABEL)
        name = label[1] if label else None
        left = _LEFT_SIDE.match(self._text, self._at)
        sides: dict[bool, fmpq | None] = {}
        # In `0 <= 5` the first number is the row itself.
        if left and not ((alone := _RIGHT_SIDE.match(self._text, left.start(2))) and alone[3] is not None):
            sides = self._sides(left[2], left[1], mirrored=True)
            self._at = left.end()
        linear, others = self._sum()
        right = _RIGHT_SIDE.match(self._text, self._at)
        if right is None:
            raise self._unexpected("a sign, or a relation and a number")
        sides = self._joined(sides, right)
        if right[3] is None:
            self._end_of_row(name or f"R{self._count}")
        lower, upper = sides.get(False), sides.get(True)
        if others:
            constant = others.pop((), ZERO)
            lower, upper = (None if bound is None else bound - constant for bound in (lower, upper))
            if others:
                start = len(self._text[start : self._at].lstrip())
                name, start = name or f"R{self._count}", self._at - start
        self._draft.add_row(Constraint(linear, lower, upper, name), others, start)

    def _end_of_row(self, name: str) -> None:
        if self._next_word()[1].startswith(("->", "<->", "<-")):
            raise ModelError(f"the row '{name}' is an indicator constraint, and constraints must be linear")
        if not self._text.startswith(" ", self._at) or not (
            _LABEL.match(self._text, self._at) or _KEYWORD.match(self._text, self._at)
        ):
            raise self._unexpected("the end of the line after the right-hand side")

    def _sides(self, relation: str, value: str, mirrored: bool = False) -> dict[bool, fmpq | None]:
        """The bounds that a relation sets: the upper under True, and the lower under False."""
        limit = self._draft.limit("".join(value.split()))
        if "<" in relation or ">" in relation:
            upper = ("<" in relation) != mirrored
            return {upper: side(limit, upper)}
        return {False: side(limit, upper=False), True: side(limit, upper=True)}

    def _joined(self, sides: dict[bool, fmpq | None], right: re.Match[str]) -> dict[bool, fmpq | None]:
        """Step over a right-hand side, and add its bounds."""
        more = self._sides(right[1], right[2])
        if sides and not sides.keys().isdisjoint(more):
            raise ModelError("the two relations of a range must point the same way")
        self._at = right.end(2)
        return sides | more

    def _bound(self) -> None:
        sides: dict[bool, fmpq | None] = {}
        if left := _LEFT_SIDE.match(self._text, self._at):
            sides = self._sides(left[2], left[1], mirrored=True)
            self._at = left.end()
        variable = _BOUNDED.match(self._text, self._at)
        if variable is None:
            raise self._unexpected("a variable")
        name = variable[1]
        if name not in self._draft.columns:
            self._admit(name)
        self._at = variable.end()
        if variable[2]:
            sides = {False: None, True: None} | sides
        elif right := _RIGHT_SIDE.match(self._text, self._at):
            sides = self._joined(sides, right)
        elif not sides:
            raise self._unexpected("'free', or a relation and a number")
        if not self._text.startswith((" ", "\n"), self._at):
            raise self._unexpected("the end of the bound")
        for upper, bound in sides.items():
            (self._draft.upper if upper else self._draft.lower)[name] = bound
