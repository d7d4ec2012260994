"""What a checkpoint holds. Values are those of the function that is minimised."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

from facewalk.base.numbers import Vector

# That of the table of provers. A solve that resumes skips the provers that are newer than its open nodes.
EDITION = 2

# A point, and whether it is the very point that was looked for.
SavedPoint: TypeAlias = tuple[Vector, bool]


@dataclass(frozen=True)
class SavedSearch:
    """Each node is its bound and plain data. The point is in the variables of the problem that was searched."""

    nodes: Sequence[tuple[float, Any]]
    floor: float
    work: float
    best: SavedPoint | None


@dataclass(frozen=True)
class Saved:
    tolerance: float
    best: SavedPoint | None = None
    upper: float = math.inf
    bound: float = -math.inf
    searches: Mapping[str, SavedSearch] = field(default_factory=dict)
    edition: int = EDITION


class Store(Protocol):
    def load(self) -> Saved | None: ...

    def save(self, saved: Saved) -> None: ...
