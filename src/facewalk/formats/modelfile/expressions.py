"""Expressions, by recursive descent. Only nesting recurses; sums and products are loops.

sum     = [sign] product {sign product}
product = factor {["*" | "/"] factor}
factor  = sign factor | "√" atom | atom ["^" factor | superscript]
atom    = number | name | "pi" | [function] bracket sum {"," sum} bracket
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from typing import Any

from facewalk.base.errors import ModelError
from facewalk.base.numbers import ZERO
from facewalk.formats.modelfile import folding
from facewalk.formats.modelfile.monomials import MonomialReader
from facewalk.formats.modelfile.names import Names
from facewalk.formats.modelfile.tokens import BRACKETS, FUNCTIONS, RELATIONS, Scanner
from facewalk.model.expression import PI, Expression, constant, variable
from facewalk.model.formula import Terms, terms_of, variable_names

MAX_DEPTH = 200
SIGNS = ("+", "-")
_FACTOR_STARTS = frozenset(("number", "fraction", "name", "pi", "function", "√", *BRACKETS))
_POWERS = ("^", "superscript")
_TOO_DEEP = f"brackets, signs and powers are nested beyond the limit of {MAX_DEPTH}"


class ExpressionParser:
    def __init__(self, scanner: Scanner, names: Names) -> None:
        self._scanner = scanner
        self._names = names
        self.monomials = MonomialReader(scanner.text, names)
        self._depth = 0
        self._closers = [""]
        # How the last factor ended: "^" for an exponent, "√" for a root without brackets, "|" for a bar, or "".
        self._ending = ""

    def expression(self, one_line: bool = False) -> Expression:
        """The sum that starts here. With `one_line`, it ends before a line that starts with a sign."""
        try:
            return self._sum(one_line)
        except RecursionError:
            raise self._scanner.error("this is nested too deeply for Python's recursion limit") from None

    def refuse_decimal_comma(self) -> None:
        scanner = self._scanner
        if scanner.kind == "," and re.compile(r"\d,\d").match(scanner.text, scanner.start - 1):
            raise scanner.error(
                "a comma between digits can be read in two ways: "
                "write 1.5 for a decimal, 1000 for a thousand, or a space after a comma that separates"
            )

    def _sum(self, one_line: bool) -> Expression:
        scanner = self._scanner
        terms: Terms = {}
        others: list[Expression] = []
        while True:
            end = self.monomials.add_run(terms, scanner.start, one_line)
            if end > scanner.start:
                scanner.seek(end)
                if not self._sum_continues(one_line):
                    break
            negative = scanner.kind == "-"
            if scanner.kind in SIGNS:
                scanner.advance()
            _add(self._product(), negative, terms, others)
            if not self._sum_continues(one_line):
                break
        if terms:
            others.append(Expression("terms", (), terms))
        return others[0] if len(others) == 1 else Expression("+", tuple(others))

    def _sum_continues(self, one_line: bool) -> bool:
        return self._scanner.kind in SIGNS and not (one_line and self._scanner.starts_line)

    def _product(self) -> Expression:
        scanner = self._scanner
        result = self._factor()
        divided = False
        while True:
            kind, offset = scanner.kind, scanner.start
            if kind in ("*", "/"):
                divided = kind == "/"
                scanner.advance()
            elif kind in _FACTOR_STARTS and kind != self._closers[-1] and not scanner.starts_line:
                self._check_implied_product(divided)
            else:
                return result
            result = self._fold(offset, folding.quotient if divided else folding.product, result, self._factor())

    def _check_implied_product(self, divided: bool) -> None:
        scanner = self._scanner
        if scanner.kind in ("number", "fraction"):
            raise scanner.error("an operator is missing before this number (and a number has no spaces in it)")
        if divided:
            raise scanner.error("a product after '/' can be read in two ways: for 1/2x write (1/2)*x or 1/(2*x)")
        if self._ending == "√" and scanner.kind != "√":
            raise scanner.error("it is unclear where the root ends: for √2x write √(2x) or √(2)*x")
        if not scanner.touches_previous:
            if scanner.kind in ("(", "[") and re.compile(r".\w+[)\]] *(?:\n|\Z)").match(scanner.text, scanner.start):
                raise scanner.error("this may be a factor or a remark: put '*' or '#' before it")
        elif self._ending == "^" and scanner.kind not in BRACKETS:
            raise scanner.error("it is unclear where the exponent ends: for x^2y write x^2*y or x^(2*y)")
        elif self._ending == "|" and scanner.kind != "|":
            raise scanner.error("it is unclear whether the bar before this opens or closes: write '*' or abs(...)")

    def _factor(self) -> Expression:
        scanner = self._scanner
        kind, start = scanner.kind, scanner.start
        if self._depth > MAX_DEPTH:
            raise scanner.error(_TOO_DEEP)
        self._depth += 1
        if kind in SIGNS:
            scanner.advance()
            result = -self._factor() if kind == "-" else self._factor()
        elif kind == "√":
            result = self._root()
        elif kind == "name" and scanner.value == "e":
            result = self._letter_e()
        else:
            result = self._group() if kind in BRACKETS or kind == "function" else self._atom()
            if scanner.kind in _POWERS:
                exponent = self._exponent()
                result = self._fold(start, folding.power, result, exponent)
        self._depth -= 1
        return result

    def _exponent(self) -> Expression:
        scanner = self._scanner
        if scanner.kind == "superscript":
            digits = unicodedata.normalize("NFKC", scanner.value).replace("\u2212", "-")
            if not digits[digits[0] in SIGNS :].isdigit():
                raise scanner.error("this exponent is not a whole number: write it after '^'")
            exponent = self._fold(scanner.start, folding.number, digits)
            scanner.advance()
            self._ending = ""
            return exponent
        scanner.advance()
        if scanner.value == "1" and re.compile(r"/\d").match(scanner.text, scanner.end):
            raise scanner.error("a fraction in an exponent needs brackets, as in x^(1/2)")
        bracketed = scanner.kind in BRACKETS
        exponent = self._factor()
        if not bracketed:
            self._ending = self._ending or "^"
        return exponent

    def _letter_e(self) -> Expression:
        """`e` raised to a power that holds a variable is the exponential function."""
        scanner, start = self._scanner, self._scanner.start
        scanner.advance()
        self._ending = ""
        exponent = self._exponent() if scanner.kind in _POWERS else None
        if exponent is not None and scanner.touches_previous and self._ending == "^" and scanner.kind in ("(", "["):
            raise scanner.error("it is unclear where the exponent ends: write exp(...)")
        if exponent is not None and variable_names(exponent):
            if self._names.exponential is None:
                self._names.exponential = start
            return Expression("exp", (exponent,))
        self._names.admit("e", start)
        return variable("e") if exponent is None else self._fold(start, folding.power, variable("e"), exponent)

    def _root(self) -> Expression:
        scanner = self._scanner
        scanner.advance()
        if scanner.kind in BRACKETS:
            argument = self._group()
        else:
            argument = self._atom()
            self._ending = "√"
        if scanner.kind in _POWERS:
            raise scanner.error("it is unclear whether this power is under the root: write sqrt(x^2) or sqrt(x)^2")
        return Expression("sqrt", (argument,))

    def _atom(self) -> Expression:
        scanner = self._scanner
        kind, value, start = scanner.kind, scanner.value, scanner.start
        if kind not in ("name", "number", "fraction", "pi"):
            raise scanner.unexpected("a number, a variable or a bracket")
        scanner.advance()
        self._ending = ""
        if kind == "name":
            self._record(value, start)
            return variable(value)
        if kind == "fraction":
            return folding.quotient(*map(folding.number, unicodedata.normalize("NFKC", value).split("\u2044")))
        if kind == "pi":
            return PI
        if len(value) < 10 and value.isdigit():
            return constant(self.monomials.coefficients[value])
        return self._fold(start, folding.number, value)

    def _record(self, name: str, start: int) -> None:
        scanner = self._scanner
        if scanner.kind not in ("(", "[", "{") or scanner.starts_line:
            self._names.admit(name, start)
        elif index := re.compile(r".(\d+)[)}]").match(scanner.text, scanner.start):
            raise scanner.error(
                f"this may be an index or a factor: write {name}[{index[1]}] or {name}*{index[1]}", start
            )
        else:
            self._names.before_bracket.setdefault(name, start)

    def _group(self) -> Expression:
        """Brackets, with the function before them if there is one."""
        scanner = self._scanner
        start, name = scanner.start, scanner.value
        function = FUNCTIONS[name.lower()] if scanner.accept("function") else None
        if scanner.kind not in BRACKETS:
            raise scanner.error(f"'{name}' is a function, and needs brackets: write {name}(...)", start)
        opener, opened = scanner.kind, scanner.start
        self._closers.append(BRACKETS[opener])
        scanner.advance()
        arguments = [self._sum(False)]
        while function is not None and opener != "|" and scanner.accept(","):
            arguments.append(self._sum(False))
        self._close(opener, opened)
        if opener == "|":
            arguments = [Expression("abs", (arguments[0],))]
        return arguments[0] if function is None else self._fold(start, _call, name, function, arguments)

    def _close(self, opener: str, opened: int) -> None:
        scanner = self._scanner
        closer = self._closers.pop()
        self._ending = "|" if closer == "|" else ""
        if scanner.accept(closer):
            return
        self.refuse_decimal_comma()
        if scanner.kind in (*RELATIONS, "eof", "subject to", ";") or scanner.starts_line:
            raise scanner.error(f"this '{opener}' is not closed, or an operator is missing inside it", opened)
        if scanner.kind == "," and self._names.before_bracket:
            name, offset = self._names.before_bracket.popitem()
            if scanner.text[offset + len(name) : opened].strip() == "":
                raise scanner.error(f"unknown function '{name}'", offset)
        raise scanner.unexpected(f"'{closer}'")

    def _fold(self, offset: int, operation: Callable[..., Expression], *arguments: Any) -> Expression:
        try:
            return operation(*arguments)
        except ModelError as error:
            raise self._scanner.error(str(error), offset) from None


def _add(part: Expression, negative: bool, terms: Terms, others: list[Expression]) -> None:
    if (leaf := terms_of(part)) is None:
        others.append(-part if negative else part)
        return
    for monomial, coefficient in leaf.items():
        held = terms.get(monomial, ZERO)
        terms[monomial] = held - coefficient if negative else held + coefficient


def _call(name: str, function: str, arguments: list[Expression]) -> Expression:
    count = len(arguments)
    if function in ("min", "max"):
        if count < 2:
            raise ModelError(f"'{name}' takes two arguments or more")
    elif function == "^":
        if count != 2:
            raise ModelError(f"'{name}' takes two arguments, not {count}")
        return folding.power(*arguments)
    elif count != 1:
        raise ModelError(f"'{name}' takes one argument, not {count}")
    return Expression(function, tuple(arguments))
