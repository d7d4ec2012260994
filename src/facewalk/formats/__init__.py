"""Files in and out."""

from __future__ import annotations

import os
from collections.abc import Callable

from facewalk.formats.modelfile import parse_model
from facewalk.formats.text import display_name, read_text
from facewalk.model.problem import Problem

__all__ = ["parse_model", "read"]

_PARSERS: dict[str, Callable[[str, str], Problem]] = {".model": parse_model}


def read(path: str | os.PathLike[str]) -> Problem:
    """The problem in a file, or on standard input for ``"-"``. Raises ModelError, naming the place, if it is bad."""
    name = os.fsdecode(path)
    suffix = os.path.splitext(name.lower().removesuffix(".gz"))[1]
    return _PARSERS.get(suffix, parse_model)(read_text(name), display_name(name))
