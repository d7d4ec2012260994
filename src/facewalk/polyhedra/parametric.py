"""Phase 2: a face as x = Σ λᵢvᵢ + Σ μⱼwⱼ + Σ νₖlₖ, with λ, μ >= 0, Σ λᵢ = 1 and ν free.

Parameters carry the region's numbers, counted from 1, so the face on vertices 1, 3 and 4 has λ1, λ3 and λ4.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from facewalk.base.numbers import ZERO, Vector
from facewalk.polyhedra.skeleton import Skeleton


@dataclass(frozen=True)
class Parametrisation:
    """``x = origin + Σ parameter * generator``, over the λ (weights), the μ (steps) and the ν (shifts) in turn."""

    origin: Vector
    generators: tuple[Vector, ...]
    weights: tuple[str, ...]
    steps: tuple[str, ...]
    shifts: tuple[str, ...]

    @property
    def parameters(self) -> tuple[str, ...]:
        return (*self.weights, *self.steps, *self.shifts)

    def conditions(self) -> list[str]:
        """What the parameters must satisfy, as text."""
        groups = [
            (", ", self.weights + self.steps, ">= 0"),
            (" + ", self.weights, "= 1"),
            (", ", self.shifts, "free"),
        ]
        return [f"{separator.join(names)} {condition}" for separator, names, condition in groups if names]


def parametrise(skeleton: Skeleton, vertices: Sequence[int], rays: Sequence[int]) -> Parametrisation:
    """The face with these vertices and rays. A lone vertex has weight 1, so it is the origin and needs no λ."""
    origin = (ZERO,) * skeleton.system.size
    if len(vertices) == 1:
        origin, vertices = skeleton.vertices[vertices[0]], ()
    return Parametrisation(
        origin,
        (*[skeleton.vertices[i] for i in vertices], *[skeleton.rays[j] for j in rays], *skeleton.lines),
        tuple([f"λ{i + 1}" for i in vertices]),
        tuple(["μ" if len(skeleton.rays) == 1 else f"μ{j + 1}" for j in rays]),
        tuple([f"ν{k + 1}" for k in range(len(skeleton.lines))]),
    )
