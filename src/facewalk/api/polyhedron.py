"""The public face of the geometry: a region that enumerates itself when first asked, and only once."""

from __future__ import annotations

import operator
import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

from facewalk.api.views import Face, Faces, Floats
from facewalk.base.bitsets import members
from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.base.numbers import ZERO, Vector, fraction
from facewalk.linear.extent import Extent
from facewalk.linear.system import System
from facewalk.polyhedra.arrays import read_matrix, read_names, read_point, read_system
from facewalk.polyhedra.generators import Generators
from facewalk.polyhedra.lattice import Lattice
from facewalk.polyhedra.minimal import Minimal, minimal, minimal_of
from facewalk.polyhedra.parametric import parametrise
from facewalk.polyhedra.region import Region

if TYPE_CHECKING:
    from facewalk.model.parametric import Parametric
    from facewalk.model.result import Result

Points: TypeAlias = tuple[tuple[Fraction, ...], ...]
Rows: TypeAlias = tuple[Points, tuple[Fraction, ...]]
Indices: TypeAlias = tuple[tuple[int, ...], ...]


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
        return cls._of(Generators(len(points[0]), points, directions["rays"], directions["lines"]), names)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Polyhedron:
        """The region of a model file, which needs no objective, or of a .ine or .ext file of cdd or lrs."""
        from facewalk.formats import read_region

        region, names, doubts = read_region(path, Budget())
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=2)
        return cls._of(region, names)

    @classmethod
    def _of(cls, given: System | Generators, names: Iterable[str] | None, budget: Budget | None = None) -> Polyhedron:
        region = cls.__new__(cls)
        if isinstance(given, System):
            region._hold(given, names)
        else:
            skeleton = given.skeleton(budget or Budget())
            region._hold(skeleton.system, names)
            # With lines, the solver counts on the vertices being those of one section.
            region._region.enumerated = None if skeleton.lines else skeleton
        return region

    def _hold(self, system: System, names: Iterable[str] | None) -> None:
        self._region = Region(system, names)
        self._system, self._names = system, self._region.names
        self._faces: dict[int, Faces] = {}
        if len(self._names) != system.size:
            raise ModelError(f"variables has {len(self._names)} names, but the region has {system.size} coordinates")

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the coordinates."""
        return self._names

    @cached_property
    def vertices(self) -> Points:
        """The vertices. A region with lines has none, and gives one point of each minimal face instead."""
        return _fractions(self._region.skeleton(Budget()).vertices)

    @cached_property
    def rays(self) -> Points:
        """The extreme rays, as integer vectors in lowest terms."""
        return _fractions(self._region.skeleton(Budget()).rays)

    @cached_property
    def lines(self) -> Points:
        """A basis of the directions in which the region extends both ways."""
        return _fractions(self._region.skeleton(Budget()).lines)

    @cached_property
    def inequalities(self) -> Rows:
        """``(A, b)`` with one row of ``A @ x <= b`` for each facet. An empty region has the one row 0 <= -1."""
        return _split(self._minimal_rows(equalities=False))

    @cached_property
    def equalities(self) -> Rows:
        """``(A_eq, b_eq)`` with independent rows that give the affine hull, implied equalities included."""
        return _split(self._minimal_rows(equalities=True))

    @cached_property
    def floats(self) -> Floats:
        """``vertices``, ``rays``, ``lines``, ``inequalities`` and ``equalities`` as NumPy arrays."""
        return Floats(self)

    @cached_property
    def incidences(self) -> Indices:
        """For each vertex, the rows of ``inequalities`` that are tight at it."""
        return self._tight_rows(self._region.skeleton(Budget()).vertex_sides)

    @cached_property
    def ray_incidences(self) -> Indices:
        """For each ray, the rows of ``inequalities`` to which it is parallel."""
        return self._tight_rows(self._region.skeleton(Budget()).ray_sides)

    @cached_property
    def edges(self) -> tuple[tuple[int, int], ...]:
        """The pairs of places in ``vertices`` that an edge joins."""
        return self._lattice.incidences.edges()

    @cached_property
    def adjacency(self) -> Indices:
        """For each vertex, the places of the vertices to which an edge joins it."""
        neighbours: list[list[int]] = [[] for _ in self._lattice.top.vertices]
        for v, w in self.edges:
            neighbours[v].append(w)
            neighbours[w].append(v)
        return tuple([tuple(sorted(some)) for some in neighbours])

    @cached_property
    def dimension(self) -> int:
        """The dimension of the region itself, and -1 if it is empty."""
        if self._region.enumerated is not None:
            return self._region.enumerated.dimension
        extent = Extent(self._system, Budget())
        return -1 if extent.is_empty else extent.dimension

    @cached_property
    def is_empty(self) -> bool:
        """Whether no point satisfies the rows."""
        if self._region.enumerated is not None:
            return self._region.enumerated.dimension < 0
        return Extent(self._system, Budget()).is_empty

    @cached_property
    def is_bounded(self) -> bool:
        """Whether the region has neither a ray nor a line. An empty one is bounded."""
        if self._region.enumerated is not None:
            return not self._region.enumerated.rays and not self._region.enumerated.lines
        extent = Extent(self._system, Budget())
        return extent.is_empty or extent.is_bounded

    def __contains__(self, point: Any) -> bool:
        """Exactly, for a list of coordinates or a mapping from the names of the variables."""
        return self._system.contains(read_point(point, self._names))

    @property
    def f_vector(self) -> tuple[int, ...]:
        """The number of faces of each dimension, from 0 up to the region itself."""
        return self._lattice.f_vector

    def faces(self, dimension: int) -> Faces:
        """The faces of one dimension, unbounded ones included, as a sequence that makes them one at a time."""
        dimension = operator.index(dimension)
        return self._faces.setdefault(dimension, Faces(self._lattice, dimension))

    def parametric(self, face: Face | None = None) -> Parametric:
        """The region, or one of its faces, as x(λ, μ)."""
        from facewalk.model.parametric import Parametric

        if face is not None and not (isinstance(face, Face) and face._system == self._system):
            raise ModelError(f"{face!r:.80} is not a face of this region: take one from its faces(k)")
        if self._lattice.top.dimension < 0:
            raise ModelError("the region is empty, so it has no parametric form")
        chosen = face or self._lattice.top
        return Parametric(parametrise(self._lattice.skeleton, chosen.vertices, chosen.rays), self._names)

    def minimize(self, objective: Any, **options: Any) -> Result:
        """Minimise an expression, a function of the vector of variables, or a list of linear coefficients.

        The options are those of ``Problem.solve``. What has been enumerated is used again.
        """
        from facewalk.model.problem import Minimize

        return self._optimise(Minimize, objective, options)

    def maximize(self, objective: Any, **options: Any) -> Result:
        """As ``minimize``, for the greatest value."""
        from facewalk.model.problem import Maximize

        return self._optimise(Maximize, objective, options)

    def _optimise(self, sense: Any, objective: Any, options: dict[str, Any]) -> Result:
        from facewalk.model.parametric import objective_in
        from facewalk.model.problem import Problem
        from facewalk.model.settings import Settings

        if not callable(objective) or hasattr(objective, "free_symbols"):
            return Problem._on(self, sense(objective_in(self._names, objective))).solve(**options)
        from facewalk.blackbox.solve import solve_function

        settings = Settings(**options)
        return solve_function(Problem._on(self, sense(0)), objective, settings, Budget(settings.time_limit)).result

    def __repr__(self) -> str:
        return f"<Polyhedron: {self._system.size} variables, {len(self._system.rows)} rows>"

    @cached_property
    def _lattice(self) -> Lattice:
        return Lattice(self._region.skeleton(Budget()), Budget())

    @cached_property
    def _minimal(self) -> Minimal:
        if self._region.enumerated is not None:
            return minimal_of(self._region.enumerated, Budget())
        return minimal(self._system, Budget(), self._region.skeleton)

    @cached_property
    def _facet_numbers(self) -> dict[int, int]:
        """The place of each facet's side in ``inequalities``: the rows come before the bounds."""
        sides = sorted(self._minimal.facets, key=lambda side: side < 2 * self._system.size)
        return {side: number for number, side in enumerate(sides)}

    def _minimal_rows(self, *, equalities: bool) -> list[Vector]:
        """Each with its right-hand side last."""
        chosen = replace(self._minimal, facets=tuple(self._facet_numbers))
        return [
            (*[terms.get(j, ZERO) for j in range(self._system.size)], row.upper)
            for row in chosen.system(self._system).rows
            if (row.lower is not None) == equalities
            for terms in [dict(row.terms)]
        ]

    def _tight_rows(self, tight: Iterable[int]) -> Indices:
        numbers = self._facet_numbers
        return tuple([tuple(sorted([numbers[side] for side in members(sides) if side in numbers])) for sides in tight])


def _split(rows: list[Vector]) -> Rows:
    return _fractions([row[:-1] for row in rows]), tuple([fraction(row[-1]) for row in rows])


def _fractions(vectors: Iterable[Vector]) -> Points:
    return tuple([tuple(map(fraction, vector)) for vector in vectors])
