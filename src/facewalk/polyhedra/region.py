"""A system with the names of its variables, and its vertices once they are known."""

from __future__ import annotations

from collections.abc import Iterable

from facewalk.linear.system import System
from facewalk.polyhedra.skeleton import Skeleton


class Region:
    """``enumeration.skeleton_of`` fills in ``enumerated``. A model holds a region, so this loads no kernel."""

    def __init__(self, system: System, names: Iterable[str] | None = None, enumerated: Skeleton | None = None) -> None:
        self.system, self.enumerated = system, enumerated
        self.names = tuple([f"x{j + 1}" for j in range(system.size)] if names is None else names)
