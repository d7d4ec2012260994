"""The plain spelling of a model: comments blanked, and typographic characters replaced by their ASCII equivalents.

One character always becomes one character, so an offset means the same place in both texts.
"""

from __future__ import annotations

import re
import unicodedata

# Stands for any letter or accent outside ASCII. The name itself is taken from the original text.
LETTER = "ª"
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"

_COMMENT = re.compile("#.*")
_EQUIVALENTS = {
    "-": "\u2010\u2011\u2012\u2013\u2014\u2212",
    "*": "\u00b7\u00d7\u2217\u2219\u22c5\u2062",
    "/": "\u00f7\u2044\u2215",
    "^": "\u02c6",
    "|": "\u2223",
    "≤": "\u2266\u2a7d",
    "≥": "\u2267\u2a7e",
    "\n": "\u0085\u2028\u2029",
}
_PLAIN = {fancy: plain for plain, group in _EQUIVALENTS.items() for fancy in group}


def plain_text(text: str) -> str:
    if not text.isascii():
        text = text.translate({ord(character): _plain(character) for character in set(text)})
    for blank in "\t\f\v":
        text = text.replace(blank, " ")
    return _COMMENT.sub(lambda comment: " " * len(comment[0]), text)


def _plain(character: str) -> str:
    if character.isascii() or unicodedata.decomposition(character).startswith("<super>"):
        return "\ufffd" if character == LETTER else character
    if character in _PLAIN:
        return _PLAIN[character]
    category = unicodedata.category(character)
    if category in ("Zs", "Cf"):
        return " "
    simple = unicodedata.normalize("NFKC", character)
    if len(simple) == 1 and simple.isascii():
        return simple
    if category == "Nd":
        return str(unicodedata.digit(character))
    return LETTER if category[0] in "LM" else character


def describe(character: str) -> str:
    """Why a character that has no meaning was refused."""
    shown = f"'{character}'" if character.isprintable() else f"character U+{ord(character):04X}"
    hints = {
        "%\\": "comments start with #",
        "≠!": "the relations are <=, >= and =",
        "∈": "write a range as 0 <= x <= 1; integer variables are not supported",
        "…∑∀": "write out every term and every variable",
        "?\ufffd": "a symbol may have been lost when the file was saved; save it as UTF-8",
    }
    return f"unexpected {shown}" + "".join(f": {hint}" for group, hint in hints.items() if character in group)
