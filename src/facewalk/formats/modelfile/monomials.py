"""The fast path: a run of terms such as `- 2.5*x*y`, at one regular-expression match each.

It takes only terms that the general parser would read the same way, and stops before any other.
"""

from __future__ import annotations

import re
from itertools import islice

from flint import fmpq

from facewalk.base.numbers import ONE, from_decimal
from facewalk.formats.modelfile.names import Names
from facewalk.model.formula import Terms

# After this many terms the general parser takes one, and checks the time.
_LONGEST_RUN = 20_000
# Short enough to be within every limit.
SHORT_NUMBER = r"\d{1,40}+(?>(?:\.\d{1,40}+)?)(?>(?:[eE][-+]?\d{1,3}+)?)(?![\d.])"
# The empty alternative ends the run, where a search would otherwise skip ahead.
_MONOMIAL = re.compile(
    rf"((?>(?:[ \n]*+[-+] *+)?)(?:{SHORT_NUMBER}|(?=[A-Za-z])))"
    r"(?>(?:(?: *+\* *+| *+)([A-Za-z]\w*+)(?>(?:\*([A-Za-z]\w*+)|(\^2))?))?)"
    r"(?= *+(?:[-+<>=)]|\n[ \n]*+[-+\w]|\n*+\Z))|",
    re.ASCII,
)


class Coefficients(dict[str, fmpq]):
    """The value of a short number with its sign and spaces, converted once. A sign alone stands for one."""

    def __missing__(self, spelling: str) -> fmpq:
        text = spelling.lstrip().replace(" ", "")
        if text in ("", "+", "-"):
            value = -ONE if text == "-" else ONE
        elif "e" in text or "E" in text:
            value = from_decimal(text)
        else:
            whole, _, decimals = text.partition(".")
            value = fmpq(int(whole + decimals), 10 ** len(decimals)) if decimals else fmpq(int(whole))
        self[spelling] = value
        return value


class MonomialReader:
    def __init__(self, text: str, names: Names) -> None:
        self._text = text
        self._names = names
        self.coefficients = Coefficients()

    def add_run(self, terms: Terms, offset: int, one_line: bool) -> int:
        """Add the simple terms that start at the offset, and return where they end."""
        coefficients, known, admit = self.coefficients, self._names.variables, self._names.admit
        for match in islice(_MONOMIAL.finditer(self._text, offset), _LONGEST_RUN):
            head, first, second, square = match.groups()
            if head is None or (one_line and "\n" in head):
                break
            monomial: tuple[str, ...]
            if first is None:
                monomial = ()
            elif first not in known and not admit(first, match.start(2)):
                break
            elif second is None:
                monomial = (first, first) if square else (first,)
            elif second not in known and not admit(second, match.start(3)):
                break
            else:
                monomial = (first, second) if first < second else (second, first)
            if monomial in terms:
                terms[monomial] += coefficients[head]
            else:
                terms[monomial] = coefficients[head]
        else:
            return match.end()
        return match.start()
