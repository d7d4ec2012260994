"""The numbers of a listing, exactly: integers, fractions and decimals. Each spelling is converted once."""

from __future__ import annotations

import re
from itertools import islice

from flint import fmpq, fmpz

from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.base.numbers import ZERO, from_decimal
from facewalk.formats.source import Source

MAX_NUMBER_LENGTH = 1_000_000
_CHUNK = 2**16
_FRACTION = r"([-+]?[0-9]+)/([0-9]+)"
_DECIMAL = r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"


def read_entries(source: Source, text: str, start: int, stop: int, budget: Budget) -> list[fmpq]:
    """The numbers between two offsets of ``text``, which is the source's with blanks for its comments.

    Every 0 is the object ``ZERO``, which is much quicker to test for than the value.
    """
    entries: list[fmpq] = []
    while start < stop:
        budget.check()
        gap = re.compile(r"\s").search(text, start + _CHUNK, stop) if start + _CHUNK < stop else None
        chunk = text[start : gap.start() if gap else stop]
        words = chunk.split()
        values = _integers(chunk, set(words))
        for word in () if values else dict.fromkeys(words):
            try:
                values[word] = _number(word) or ZERO
            except ModelError as error:
                raise source.error(word_offset(text, start, words.index(word)), str(error)) from None
        entries += map(values.__getitem__, words)
        start += len(chunk)
    return entries


def word_offset(text: str, start: int, index: int) -> int:
    """Where a word begins, counting words from an offset."""
    return next(islice(re.compile(r"\S+").finditer(text, start), index, None)).start()


def _integers(chunk: str, words: set[str]) -> dict[str, fmpq]:
    """The quick way, which gives nothing unless every word is a plain integer."""
    if not chunk.isascii() or "_" in chunk or len(chunk) > 2 * _CHUNK:
        return {}
    try:
        return {word: fmpq(value) if (value := int(word)) else ZERO for word in words}
    except ValueError:
        return {}


def _number(word: str) -> fmpq:
    if len(word) > MAX_NUMBER_LENGTH:
        raise ModelError(f"this number is beyond the limit of {MAX_NUMBER_LENGTH} characters")
    word = word.replace("−", "-")
    if parts := re.fullmatch(_FRACTION, word):
        if not parts[2].strip("0"):
            raise ModelError("this fraction divides by zero")
        return fmpq(fmpz(parts[1].lstrip("+")), fmpz(parts[2]))
    if re.fullmatch(_DECIMAL, word):
        return from_decimal(word)
    raise ModelError(f"expected a number such as 3, -2/7 or 1.5e-3, not {word[:40]!r}")
