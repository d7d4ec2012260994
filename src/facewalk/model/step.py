"""One step on the route to an answer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

StepKind: TypeAlias = Literal["reduction", "method"]


@dataclass(frozen=True, kw_only=True)
class Step:
    """A reduction or a method that was used ``count`` times.

    The steps that follow it with a greater ``depth`` solved its subproblems, and ``seconds`` leaves out their time.
    """

    name: str
    kind: StepKind
    depth: int
    count: int
    seconds: float

    def __str__(self) -> str:
        return f"{'  ' * self.depth}{self.name}{f' ({self.count} times)' * (self.count > 1)}: {self.seconds:.3f} s"
