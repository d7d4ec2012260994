"""Tokens, read one at a time from any offset, so that a faster reader can take over and hand back."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Container

from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.formats.modelfile.characters import LETTER, SUPERSCRIPTS, describe, plain_text
from facewalk.formats.source import Source
from facewalk.model.functions.table import WRITTEN

FUNCTIONS = {word: op for op, names in WRITTEN.items() for word in names.words} | {
    "min": "min",
    "max": "max",
    "pow": "^",
}
# These may name a variable or a row, and are functions only before a round bracket.
UNRESERVED = frozenset(word for names in WRITTEN.values() if not names.is_reserved for word in names.words)
SENSES = frozenset(stem + ending for stem in ("min", "max") for ending in ("", "imize", "imise", "imum"))
RELATIONS = ("<=", ">=", "=")
BRACKETS = {"(": ")", "[": "]", "{": "}", "|": "|"}

# The kind of token for each word that can't name a variable, in any case.
RESERVED = (
    dict.fromkeys(FUNCTIONS.keys() - UNRESERVED, "function")
    | dict.fromkeys(("inf", "infinity"), "inf")
    | dict.fromkeys(("free", "unrestricted", "urs"), "free")
    | dict.fromkeys(("int", "integer", "integers", "binary", "binaries"), "integer")
    | dict.fromkeys(("st", "subject", "such"), "subject to")
    | {"pi": "pi", "nan": "nan", "and": ";", "end": "end"}
)
_SYMBOLS = (
    {symbol: symbol for symbol in (*RELATIONS, *"+-*/^()[]{}|,;:<>√")}
    | {"**": "^", "=<": "<=", "≤": "<=", "=>": ">=", "≥": ">=", "==": "=", "∞": "inf", "": "eof"}
    | dict.fromkeys("½⅓⅔¼¾", "fraction")
)
_TOKEN = re.compile(
    rf"[ \n]*+(?:((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|([sS]\. ?[tT]\b\.?)|([\w{LETTER}]+)"
    rf"|([{SUPERSCRIPTS}]+)|(\*\*|[<>=]=|=[<>]|.|))",
    re.ASCII,
)
_INDEX = rf"(?a)(?>(?:\[ *+[\w{LETTER}]++(?>(?: *+, *+[\w{LETTER}]++)*) *+\])*)"


class Scanner:
    """The current token: its `kind`, its spelling `value`, and its offsets `start` and `end`.

    A kind is "number", "name", "superscript", "unknown", or a value of RESERVED or _SYMBOLS. Words among the
    ``callables`` are functions before a round bracket, and ``called`` has the offset of each such spelling.
    """

    def __init__(self, source: Source, budget: Budget | None = None, callables: Container[str] = ()) -> None:
        self.source, self._callables = source, callables
        self.called: dict[str, int] = {}
        self.budget = budget or Budget()
        self.text = plain_text(source.text)
        self.seek(0)

    def seek(self, offset: int) -> None:
        """Read the first token at or after the offset."""
        self.budget.check()
        match = _TOKEN.match(self.text, offset)
        assert match is not None
        assert match.lastindex is not None
        group = match.lastindex
        self.previous_end = offset
        self.start, self.end = match.span(group)
        self.value: str = match[group]
        self.kind: str
        if group == 5:
            self.kind = _SYMBOLS.get(self.value, "unknown")
        elif group == 3:
            self._read_word()
        else:
            self.kind = "number" if group == 1 else "subject to" if group == 2 else "superscript"

    def advance(self) -> None:
        self.seek(self.end)

    def accept(self, kind: str) -> bool:
        """Step over the token if it is of this kind."""
        found = self.kind == kind
        if found:
            self.seek(self.end)
        return found

    @property
    def starts_line(self) -> bool:
        return self.text.find("\n", self.previous_end, self.start) >= 0

    @property
    def touches_previous(self) -> bool:
        return self.previous_end == self.start

    def spelling(self, start: int, end: int) -> str:
        """A name as it was written, in its normal form."""
        text = self.text[start:end]
        return unicodedata.normalize("NFKC", self.source.text[start:end]) if LETTER in text else text

    def error(self, message: str, offset: int | None = None) -> ModelError:
        if offset is None:
            offset = self.previous_end if self.kind == "eof" else self.start
        return self.source.error(offset, message)

    def unexpected(self, wanted: str) -> ModelError:
        """The error for a token that is out of place."""
        if self.text.startswith("..", self.start):
            return self.error("'...' is not supported: write out every term and every variable")
        if self.kind == "unknown":
            return self.error(describe(self.source.text[self.start]))
        if self.kind in ("<", ">"):
            return self.error(f"a strict '{self.kind}' may leave no optimum: write '{self.kind}='")
        found = "the end of the file" if self.kind == "eof" else f"'{self.value[:40]}'"
        if self.value.lower() in RESERVED:
            found = f"the reserved word {found}"
        return self.error(f"expected {wanted}, not {found}")

    def _read_word(self) -> None:
        if LETTER in self.value:
            self.value = self.spelling(self.start, self.end)
            if self.value[0] == "π" and (self.value == "π" or (self.value[1].isascii() and self.value[1].isalpha())):
                self.kind, self.value, self.end = "pi", "π", self.start + 1
                return
        self.kind = RESERVED.get(self.value.lower(), "name")
        if self.value.lower() in self._callables and re.compile(r" *\(").match(self.text, self.end):
            self.kind = "function"
            self.called.setdefault(self.value, self.start)
        if self.kind == "name" and self.text.startswith("[", self.end):
            index = re.compile(_INDEX).match(self.text, self.end)
            assert index is not None
            self.value += self.spelling(*index.span()).replace(" ", "")
            self.end = index.end()
