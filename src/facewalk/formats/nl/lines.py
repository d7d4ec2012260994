"""The lines of an NL file as words and numbers, with errors that point at the current line."""

from __future__ import annotations

import re

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.base.numbers import from_decimal
from facewalk.formats.source import Source

MAX_NUMBER_LENGTH = 10_000
_MAX_COUNT_LENGTH = 18
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


class Lines:
    def __init__(self, source: Source) -> None:
        self._source = source
        self.budget = Budget()
        self._start = self._next = 0
        self._numbers: dict[str, fmpq] = {}

    def error(self, message: str) -> ModelError:
        return self._source.error(self._start, message)

    def following(self) -> list[str]:
        """The words of the next line that has any, or none at the end of the file."""
        text = self._source.text
        while self._next < len(text):
            self.budget.check()
            end = text.find("\n", self._next)
            self._start, self._next = self._next, len(text) if end < 0 else end + 1
            if words := text[self._start : self._next].partition("#")[0].split():
                return words
        return []

    def words(self, what: str, least: int = 1) -> list[str]:
        words = self.following()
        if not words:
            raise self.error(f"the file is cut short: it ends before {what}")
        if len(words) < least:
            raise self.error(f"expected {what}")
        return words

    def count(self, word: str) -> int:
        if not (word.isascii() and word.isdigit() and len(word) <= _MAX_COUNT_LENGTH):
            raise self.error(f"expected a whole number, not {word[:40]!r}")
        return int(word)

    def index(self, word: str, size: int, what: str) -> int:
        index = self.count(word)
        if index >= size:
            raise self.error(f"there is no {what} {index}: the header declares {size}, numbered from 0")
        return index

    def number(self, word: str) -> fmpq:
        number = self._numbers.get(word)
        if number is None:
            if len(word) > MAX_NUMBER_LENGTH:
                raise self.error(f"this number is beyond the limit of {MAX_NUMBER_LENGTH} characters")
            if not _DECIMAL.fullmatch(word):
                raise self.error(f"expected a finite number, not {word[:40]!r}")
            try:
                number = self._numbers[word] = from_decimal(word)
            except ModelError as error:
                raise self.error(str(error)) from None
        return number
