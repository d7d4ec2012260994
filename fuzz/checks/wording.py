"""How complaints show numbers and points."""

from __future__ import annotations

from fuzz.oracles.precise import End
from fuzz.tree import Point


def shown(number: End) -> str:
    return repr(float(number)) if abs(number) < 1e308 else "-inf" if number < 0 else "inf"


def place(point: Point) -> str:
    return ", ".join(f"x{j} = {a}" for j, a in enumerate(point))
