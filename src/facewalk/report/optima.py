"""The list of all optima as text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

from facewalk.base.numbers import nearest, rational
from facewalk.model.optima import Optimum
from facewalk.model.printing import float_text
from facewalk.model.result import Outcome, fraction_text

_MOST_ENTRIES = 30
_MOST_GENERATORS = 12
_MOST_COORDINATES = 30
_LONGEST_FRACTION = 16
_POINTS = {"exact": "point", "unique": "point", "enclosed": "point, not proved to be the only one nearby"}


def optima_lines(result: Outcome) -> list[str]:
    optima = result.optima or []
    if not optima:
        return ["none found" if result.status == "limit" else "none"]
    lines = [f"{len(optima)}{' so far (incomplete)' if result.status == 'limit' else ''}"]
    for number, optimum in enumerate(optima[:_MOST_ENTRIES], 1):
        heading, *details = _entry(optimum)
        lines += [f"{number}. {heading}", *(" " * len(f"{number}. ") + line for line in details)]
    return lines + _more(len(optima) - _MOST_ENTRIES, "")


def _entry(optimum: Optimum) -> Iterator[str]:
    x: Mapping[str, float | Fraction] | None = optimum.exact.x if optimum.exact else optimum.x
    if optimum.dimension is None:
        yield "unresolved region"
        if optimum.ranges:
            ranges = optimum.ranges.items()
            yield "within " + _listed(f"{low:.6g} <= {name} <= {high:.6g}" for name, (low, high) in ranges)
        yield "no optimum was found in it" if x is None else f"holds  {_coordinates(x)}"
    elif not optimum.dimension:
        yield f"{_POINTS[optimum.kind]}: {_coordinates(x or {})}"
    else:
        yield f"set of dimension {optimum.dimension}"
        first = "point" if optimum.lines else "vertex"
        for name, vectors in (
            (first, optimum.vertices or []),
            ("ray", optimum.rays or []),
            ("line", optimum.lines or []),
        ):
            yield from (f"{name:<7}{_coordinates(vector)}" for vector in vectors[:_MOST_GENERATORS])
            yield from _more(len(vectors) - _MOST_GENERATORS, f"{name:<7}")


def _coordinates(x: Mapping[str, float | Fraction]) -> str:
    if len(x) <= _MOST_COORDINATES:
        return _listed(f"{name} = {_number(a)}" for name, a in x.items())
    nonzero = [f"{name} = {_number(a)}" for name, a in x.items() if a]
    return _listed([*nonzero, *["the others 0"] * (len(nonzero) < len(x))]) if nonzero else "all 0"


def _listed(texts: Iterable[str]) -> str:
    parts = list(texts)
    return ", ".join(parts[:_MOST_COORDINATES] + ["..."] * (len(parts) > _MOST_COORDINATES))


def _number(value: float | Fraction) -> str:
    if isinstance(value, Fraction) and len(text := fraction_text(value)) <= _LONGEST_FRACTION:
        return text
    return float_text(nearest(rational(value)) if isinstance(value, Fraction) else value)


def _more(count: int, heading: str) -> list[str]:
    return [f"{heading}... and {count} more (--json lists all)"] * (count > 0)
