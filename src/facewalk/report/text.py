"""A result as a few lines for a person to read. What is shortened here is complete in the JSON."""

from __future__ import annotations

import math
from decimal import MAX_EMAX, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

from facewalk.base.numbers import nearest, rational
from facewalk.model.printing import float_text
from facewalk.model.result import Outcome, Progress, fraction_text

if TYPE_CHECKING:
    from facewalk.proof.verify import Verified

_MOST_COORDINATES = 30
_MOST_ROWS = 10
_LONGEST_FRACTION = 40
_LONGEST_ROW = 100
_INDENT = 10


def result_text(result: Outcome) -> str:
    sections = {
        "status": [result.status, *_message_lines(result)],
        _value_heading(result): _value_lines(result),
        "bound": bound_lines(result),
        "point": _coordinate_lines(result.x or {}, result.exact.x if result.exact else {}),
        "ray": _coordinate_lines(result.ray or {}, {}),
        "conflict": _row_lines(result.conflict or [], _MOST_COORDINATES),
        "tight": _tight_lines(result),
        "note": _note_lines(result.multiplier_note),
        "optima": _optima_lines(result),
        "time": [f"{result.seconds:.3f} s ({result.method})"],
    }
    return _layout(sections)


def verified_text(verified: Verified, sense: str) -> str:
    """What a certificate has proved. The bound is given exactly, or rounded outwards."""
    status, bound = verified.status, verified.bound
    if verified.gap:
        status += f" to within a gap of {verified.gap:.2g}"
    bounds = []
    if bound is not None:
        outwards = Context(prec=12, rounding=ROUND_FLOOR if sense == "minimize" else ROUND_CEILING)
        exact = fraction_text(bound)
        shown = (
            exact if len(exact) <= 20 else str(outwards.divide(Decimal(bound.numerator), Decimal(bound.denominator)))
        )
        bounds.append(f"{shown}: no feasible point has a {'lower' if sense == 'minimize' else 'higher'} value")
    x, ray = verified.x or {}, verified.ray or {}
    sections = {
        "verified": [status],
        "value": [] if verified.objective is None else [number_text(_near(verified.objective), verified.objective)],
        "bound": bounds,
        "point": _coordinate_lines({name: _near(a) for name, a in x.items()}, x),
        "ray": _coordinate_lines({name: _near(a) for name, a in ray.items()}, ray),
    }
    return _layout(sections)


def _near(value: Fraction) -> float:
    return nearest(rational(value))


def _layout(sections: dict[str, list[str]]) -> str:
    return "\n".join(
        f"{'' if k else heading:<{_INDENT}}{line}"
        for heading, lines in sections.items()
        for k, line in enumerate(lines)
    )


def progress_text(progress: Progress) -> str:
    """What is known of a solve that is under way, in one line that fits a terminal of 80 columns."""
    known = (("best", progress.objective, ".8g"), ("bound", progress.bound, ".8g"), ("gap", progress.gap, ".2g"))
    parts = [f"{name} {'-' if number is None else format(number, style)}" for name, number, style in known]
    return ", ".join([*parts, f"nodes {progress.nodes}"])


def _optima_lines(result: Outcome) -> list[str]:
    if result.optima is None:
        return []
    from facewalk.report.optima import optima_lines

    return optima_lines(result)


def _value_heading(result: Outcome) -> str:
    """Only a proved optimum is called a minimum or maximum."""
    if result.status != "optimal":
        return "value"
    return "minimum" if result.sense == "minimize" else "maximum"


def _value_lines(result: Outcome) -> list[str]:
    if result.objective is None:
        return []
    return [number_text(result.objective, result.exact.objective if result.exact else None)]


def bound_lines(result: Outcome) -> list[str]:
    if result.bound is None:
        return []
    if result.status == "optimal" and float_text(result.bound) == float_text(result.objective or 0.0):
        return []
    # The shorter decimal is rounded outwards, so that it is still a bound.
    outwards = Context(prec=10, rounding=ROUND_FLOOR if result.sense == "minimize" else ROUND_CEILING)
    text = float_text(float(outwards.plus(Decimal(repr(float(result.bound))))))
    return [f"{text} (gap {result.gap:.2g})" if result.gap else text]


def number_text(value: float, exact: Fraction | None) -> str:
    decimal = float_text(value)
    if exact and (math.isinf(value) or not value):  # It is beyond the range of doubles.
        digits = Context(prec=10, Emax=MAX_EMAX, Emin=-MAX_EMAX)
        decimal = f"{digits.divide(Decimal(exact.numerator), Decimal(exact.denominator)).normalize(digits):g}"
    fraction = decimal if exact is None else fraction_text(exact)
    return decimal if fraction == decimal or len(fraction) > _LONGEST_FRACTION else f"{decimal} ({fraction})"


def _coordinate_lines(point: dict[str, float], exact: dict[str, Fraction]) -> list[str]:
    """Every coordinate of a short point, and the first nonzero ones of a long point."""
    names = list(point) if len(point) <= _MOST_COORDINATES else [name for name in point if point[name]]
    shown = names[:_MOST_COORDINATES]
    width = max(map(len, shown), default=0)
    lines = [f"{name:<{width}} = {number_text(point[name], exact.get(name))}" for name in shown]
    if len(names) > len(shown):
        lines.append(f"... and {len(point) - len(shown)} more (--json lists all)")
    elif len(point) > len(shown):
        lines.append(f"{'the other' if shown else 'all'} {len(point) - len(shown)} are 0")
    return lines


def _tight_lines(result: Outcome) -> list[str]:
    lines, rates = _row_lines(result.active, _MOST_ROWS), result.multipliers or {}
    width = max(map(len, lines[:_MOST_ROWS]), default=0)
    for k, label in enumerate(result.active[:_MOST_ROWS]):
        if label in rates:
            lines[k] = f"{lines[k]:<{width}}   multiplier {rates[label]:.7g}"
    return lines


def _message_lines(result: Outcome) -> list[str]:
    """Only a limit's prose is wrapped. Other messages may hold a formula that is to be copied."""
    if result.status != "limit":
        return [result.message] if result.message and result.status != "optimal" else []
    from textwrap import wrap

    return wrap(result.message, _LONGEST_ROW, break_long_words=False, break_on_hyphens=False)


def _note_lines(note: str | None) -> list[str]:
    if note is None:
        return []
    from textwrap import wrap

    return wrap(note, _LONGEST_ROW, max_lines=4, placeholder=" ... (--json lists all)", break_on_hyphens=False)


def _row_lines(labels: list[str], most: int) -> list[str]:
    half = _LONGEST_ROW // 2
    lines = [row if len(row) <= _LONGEST_ROW else f"{row[: half - 5]} ... {row[-half:]}" for row in labels[:most]]
    return lines if len(labels) <= most else [*lines, f"... and {len(labels) - most} more (--json lists all)"]
