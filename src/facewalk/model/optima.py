"""What the lists of all optima and of all stationary points hold."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    from facewalk.model.result import Exact

OptimumKind: TypeAlias = Literal["exact", "unique", "enclosed", "unresolved"]
StationaryKind: TypeAlias = Literal["local minimum", "local maximum", "neither", "undecided"]


@dataclass(frozen=True, kw_only=True)
class Optimum:
    """One entry of the list of all optima. A field that doesn't apply is None.

    exact       a point, or the polyhedron of ``vertices``, ``rays`` and ``lines`` with x inside it
    unique      ``ranges`` are tiny, and are proved to hold no second optimum
    enclosed    ``ranges`` are tiny
    unresolved  a larger part of the region that could not be excluded; x is None if no optimum was found in it
    """

    kind: OptimumKind
    dimension: int | None
    x: dict[str, float] | None
    objective: float | None
    exact: Exact | None = None
    vertices: list[dict[str, Fraction]] | None = None
    rays: list[dict[str, Fraction]] | None = None
    lines: list[dict[str, Fraction]] | None = None
    ranges: dict[str, tuple[float, float]] | None = None


@dataclass(frozen=True, kw_only=True)
class StationaryPoint:
    """A point at which the objective has no slope along its face, and what it is for the constrained problem.

    If it is ``flat``, x stands for a whole set of such points. A part of a face that could not be resolved has
    ``ranges`` in place of x.
    """

    kind: StationaryKind
    x: dict[str, float] | None
    value: float | None
    exact: Exact | None
    face_dimension: int
    active: list[str]
    flat: bool = False
    ranges: dict[str, tuple[float, float]] | None = None
