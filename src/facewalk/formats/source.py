"""Errors that point at a place in a file. Readers keep offsets; lines and columns are counted only on error."""

from __future__ import annotations

import unicodedata

from facewalk.base.errors import ModelError

_CONTEXT = 48


class Source:
    """A file's name and text."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text

    def column(self, offset: int) -> int:
        return offset - self.text.rfind("\n", 0, offset)

    def place(self, offset: int) -> str:
        line = self.text.count("\n", 0, offset) + 1
        return f"{self.name}:{line}:{self.column(offset)}"

    def error(self, offset: int, message: str) -> ModelError:
        """The message with its place, and under it the line, clipped around a caret."""
        before = self.text[max(0, offset - _CONTEXT - 1) : offset].rpartition("\n")[2]
        after = self.text[offset : offset + _CONTEXT + 1].partition("\n")[0]
        if len(before) > _CONTEXT:
            before = "..." + before[-_CONTEXT:]
        if len(after) > _CONTEXT:
            after = after[:_CONTEXT] + "..."
        before, after = _printable(before), _printable(after)
        indent = " " * sum(map(_width, before))
        return ModelError(f"{self.place(offset)}: {message}\n  {(before + after).rstrip()}\n  {indent}^")


def _printable(text: str) -> str:
    return "".join([character if character.isprintable() else " " for character in text])


def _width(character: str) -> int:
    """Cells taken on a terminal."""
    if unicodedata.category(character) in ("Mn", "Me"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in ("W", "F") else 1
