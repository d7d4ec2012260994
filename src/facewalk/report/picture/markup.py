"""Elements of HTML and SVG. Only ``Markup`` goes into a page as it is: every other string is escaped."""

from __future__ import annotations

import re
from collections.abc import Iterable
from html import escape
from typing import TypeAlias


class Markup(str):
    """Text that is already HTML."""


Content: TypeAlias = "str | Iterable[Content]"

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")


def tag(name: str, *content: Content, **attributes: str | float | None) -> Markup:
    """``name`` may end in classes, as in ``p.note``. An underscore in an attribute's name stands for a hyphen."""
    name, *classes = name.split(".")
    given = {"class": " ".join(classes) or None, **attributes}
    texts = {key: a if isinstance(a, str) else f"{round(a, 2):g}" for key, a in given.items() if a is not None}
    opening = "".join(f' {key.replace("_", "-")}="{_escaped(text)}"' for key, text in texts.items())
    return Markup(f"<{name}{opening}>{joined(content)}</{name}>")


def joined(content: Content) -> Markup:
    if isinstance(content, Markup):
        return content
    return Markup(_escaped(content) if isinstance(content, str) else "".join(map(joined, content)))


def shortened(text: str, most: int) -> str:
    half = (most - 1) // 2
    return text if len(text) <= most else f"{text[:half]}…{text[-half:]}"


def _escaped(text: str) -> str:
    return escape(_UNPRINTABLE.sub("\ufffd", text))
