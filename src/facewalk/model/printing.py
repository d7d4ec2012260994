"""Expressions as text that a .model file could hold, with exact numbers and few brackets."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from flint import fmpq, fmpz

from facewalk.model.formula import Formula, Terms

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_LEVELS = {" ": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}
_PLUS = " + "
_SHORT_DIGITS = 6
# Python's integers are quicker than FLINT's, but it refuses to print long ones.
_LONG_BITS = 300


class _Operand(NamedTuple):
    """A part, the loosest operator it may show without brackets, and whether it may open with a minus sign."""

    part: Formula
    level: int = _SUM
    signed: bool = True


def number_text(value: fmpq) -> str:
    """A decimal where that is exact and short, and otherwise a fraction."""
    if value.height_bits() > _LONG_BITS:
        return _quotient_text(value.p, value.q)
    return _short_quotient_text(int(value.p), int(value.q))


def _quotient_text(top: int | fmpz, bottom: int | fmpz) -> str:
    plain = str(top) if bottom == 1 else f"{top}/{bottom}"
    if bottom == 1 and len(plain) <= 16:
        return plain
    places = bottom.bit_length()
    scaled, remainder = divmod(abs(top) * 10**places, bottom)
    if remainder:
        return plain
    padded = str(scaled)
    digits = padded.rstrip("0")
    decimal = ("-" if plain[0] == "-" else "") + _decimal(digits, len(padded) - places)
    return decimal if len(digits) <= _SHORT_DIGITS or len(decimal) < len(plain) else plain


# Rows repeat their numbers.
_short_quotient_text = lru_cache(maxsize=4096)(_quotient_text)


def float_text(value: float) -> str:
    """Ten significant digits, and no negative zero."""
    return f"{value + 0.0:.10g}"


def _decimal(digits: str, point: int) -> str:
    """The number 0.digits × 10^point."""
    if -5 < point <= 0:
        return "0." + "0" * -point + digits
    if 0 < point < len(digits):
        return f"{digits[:point]}.{digits[point:]}"
    return f"{digits[0]}.{digits[1:]}".rstrip(".") + f"e{point - 1}"


def terms_text(terms: Terms) -> str:
    """A leaf's terms in their own order, with the constant last and zeros left out."""
    texts = [_term_text(monomial, a) for monomial, a in terms.items() if a and monomial]
    if terms.get(()):
        texts.append(number_text(terms[()]))
    if not texts:
        return "0"
    return texts[0] + "".join(f" - {text[1:]}" if text[0] == "-" else _PLUS + text for text in texts[1:])


def _term_text(monomial: tuple[str, ...], a: fmpq) -> str:
    names = f"{monomial[0]}^2" if len(monomial) == 2 and monomial[0] == monomial[1] else "*".join(monomial)
    number = number_text(a)
    return names if number == "1" else f"-{names}" if number == "-1" else f"{number}*{names}"


def expression_text(expression: Formula, limit: int | None = None) -> str:
    """The expression written out, and cut off with an ellipsis after ``limit`` characters."""
    pieces: list[str] = []
    length = 0
    for piece in _pieces(expression):
        if piece[0] == "-" and pieces and pieces[-1] == _PLUS:
            pieces[-1], piece = " - ", piece[1:]
        pieces.append(piece)
        length += len(piece)
        if limit is not None and length > limit:
            return "".join(pieces)[:limit] + " ..."
    return "".join(pieces)


def _pieces(expression: Formula) -> Iterator[str]:
    stack: list[str | _Operand] = [_Operand(expression)]
    while stack:
        item = stack.pop()
        if isinstance(item, str):
            yield item
            continue
        level, layout = _layout(item.part, item.signed)
        negative = isinstance(layout[0], str) and layout[0][0] == "-"
        if level < item.level or (negative and not item.signed):
            layout = ["(", _Operand(item.part), ")"]
        stack.extend(reversed(layout))


def _layout(part: Formula, signed: bool) -> tuple[int, list[str | _Operand]]:
    """How loosely the outermost operator binds, and the text and operands from left to right."""
    op, args = part._op, part._args
    if part._terms is not None:
        text = terms_text(part._terms)
        return min((level for sign, level in _LEVELS.items() if sign in text), default=_ATOM), [text]
    if op == "pi":
        return _ATOM, ["pi"]
    if op == "+":
        shown = [arg for arg in args if arg._terms is None or any(arg._terms.values())]
        return _SUM, _joined(shown, _PLUS) or ["0"]
    if op == "*" and args[0]._terms == {(): -1}:
        return _PRODUCT, ["-", _Operand(args[1], _PRODUCT, False)]
    if op in ("*", "/"):
        right = _Operand(args[1], _PRODUCT if op == "*" else _POWER, False)
        return _PRODUCT, [_Operand(args[0], _PRODUCT, signed), op, right]
    if op == "^":
        return _POWER, [_Operand(args[0], _ATOM, False), "^", _Operand(args[1], _ATOM, False)]
    return _ATOM, [f"{op}(", *_joined(list(args), ", "), ")"]


def _joined(parts: list[Formula], separator: str) -> list[str | _Operand]:
    layout: list[str | _Operand] = []
    for part in parts:
        layout += [separator, _Operand(part)]
    return layout[1:]
