"""The public face of the geometry: a region that enumerates itself when first asked, and only once."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.base.numbers import Vector, fraction
from facewalk.geometry.arrays import read_matrix, read_names, read_system
from facewalk.geometry.hull import hull
from facewalk.geometry.lattice import Lattice
from facewalk.geometry.parametric import parametrise
from facewalk.geometry.skeleton import Skeleton
from facewalk.geometry.system import System
from facewalk.geometry.walk import walk

if TYPE_CHECKING:
    from facewalk.model.parametric import Parametric
    from facewalk.model.result import Result

Points: TypeAlias = tuple[tuple[Fraction, ...], ...]


@dataclass(frozen=True)
class Face:
    """A face, by its places in the region's ``vertices`` and ``rays``. It also holds all of the region's lines."""

    dimension: int
    vertices: tuple[int, ...]
    rays: tuple[int, ...]
    _system: System = field(repr=False, compare=False)


class Polyhedron:
    """The points with ``A @ x <= b`` and ``A_eq @ x == b_eq`` within ``bounds``, in exact arithmetic.

    ``bounds`` is one (lower, upper) pair for all variables or a pair for each, with None or an infinity for no bound.
    Without it the variables are free. ``variables`` names them, in place of x1, x2, ...
    """

    def __init__(
        self,
        A: Any = None,
        b: Any = None,
        *,
        A_eq: Any = None,
        b_eq: Any = None,
        bounds: Any = None,
        variables: Any = None,
    ) -> None:
        names = None if variables is None else read_names(variables)
        self._hold(read_system(A, b, A_eq, b_eq, bounds, len(names or ())), names)

    @classmethod
    def from_vertices(cls, vertices: Any, *, rays: Any = None, lines: Any = None, variables: Any = None) -> Polyhedron:
        """The convex hull of the points, extended along the rays and both ways along the lines."""
        names = None if variables is None else read_names(variables)
        points = read_matrix(vertices, "vertices")
        if not points:
            raise ModelError("from_vertices needs at least one point: for a cone, give the origin")
        directions = {"rays": read_matrix(rays, "rays"), "lines": read_matrix(lines, "lines")}
        for name, vectors in directions.items():
            if vectors and len(vectors[0]) != len(points[0]):
                raise ModelError(f"{name}[0] has {len(vectors[0])} entries, but vertices[0] has {len(points[0])}")
        return cls._of(hull(points, directions["rays"], directions["lines"], Budget()), names)

    @classmethod
    def _of(cls, system: System, names: Iterable[str] | None) -> Polyhedron:
        region = cls.__new__(cls)
        region._hold(system, names)
        return region

    def _hold(self, system: System, names: Iterable[str] | None) -> None:
        self._system = system
        self._names = tuple([f"x{j + 1}" for j in range(system.size)] if names is None else names)
        self._enumerated: Skeleton | None = None
        if len(self._names) != system.size:
            raise ModelError(f"variables has {len(self._names)} names, but the region has {system.size} coordinates")

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the coordinates."""
        return self._names

    @cached_property
    def vertices(self) -> Points:
        """The vertices. A region with lines has none, and gives one point of each minimal face instead."""
        return _fractions(self._skeleton(Budget()).vertices)

    @cached_property
    def rays(self) -> Points:
        """The extreme rays, as integer vectors in lowest terms."""
        return _fractions(self._skeleton(Budget()).rays)

    @cached_property
    def lines(self) -> Points:
        """A basis of the directions in which the region extends both ways."""
        return _fractions(self._skeleton(Budget()).lines)

    @property
    def edges(self) -> tuple[tuple[int, int], ...]:
        """The pairs of places in ``vertices`` that an edge joins."""
        return self._skeleton(Budget()).edges

    @property
    def dimension(self) -> int:
        """The dimension of the region itself, and -1 if it is empty."""
        return self._skeleton(Budget()).dimension

    @property
    def f_vector(self) -> tuple[int, ...]:
        """The number of faces of each dimension, from 0 up to the region itself."""
        return self._lattice.f_vector

    def faces(self, dimension: int) -> tuple[Face, ...]:
        """The faces of one dimension, unbounded ones included."""
        found = self._lattice.faces(operator.index(dimension))
        return tuple([Face(face.dimension, face.vertices, face.rays, self._system) for face in found])

    def parametric(self, face: Face | None = None) -> Parametric:
        """The region, or one of its faces, as x(λ, μ)."""
        from facewalk.model.parametric import Parametric

        if face is not None and not (isinstance(face, Face) and face._system == self._system):
            raise ModelError(f"{face!r:.80} is not a face of this region: take one from its faces(k)")
        if self.dimension < 0:
            raise ModelError("the region is empty, so it has no parametric form")
        chosen = face or self._lattice.top
        return Parametric(parametrise(self._lattice.skeleton, chosen.vertices, chosen.rays), self._names)

    def minimize(self, objective: Any, **options: Any) -> Result:
        """Minimise an expression, a function of the vector of variables, or a list of linear coefficients.

        The options are those of ``Problem.solve``. What has been enumerated is used again.
        """
        from facewalk.model.parametric import objective_in
        from facewalk.model.problem import Minimize, Problem

        return Problem._on(self, Minimize(objective_in(self._names, objective))).solve(**options)

    def maximize(self, objective: Any, **options: Any) -> Result:
        """As ``minimize``, for the greatest value."""
        from facewalk.model.parametric import objective_in
        from facewalk.model.problem import Maximize, Problem

        return Problem._on(self, Maximize(objective_in(self._names, objective))).solve(**options)

    def __repr__(self) -> str:
        return f"<Polyhedron: {self._system.size} variables, {len(self._system.rows)} rows>"

    def _skeleton(self, budget: Budget, on_vertex: Callable[[Vector], object] | None = None) -> Skeleton:
        """The enumeration, which is kept once it is complete. ``on_vertex`` sees every vertex in either case."""
        if self._enumerated is None:
            self._enumerated = walk(self._system, budget, on_vertex)
        elif on_vertex is not None:
            for vertex in self._enumerated.vertices:
                budget.check()
                on_vertex(vertex)
        return self._enumerated

    @cached_property
    def _lattice(self) -> Lattice:
        return Lattice(self._skeleton(Budget()), Budget())


def _fractions(vectors: Iterable[Vector]) -> Points:
    return tuple([tuple(map(fraction, vector)) for vector in vectors])
