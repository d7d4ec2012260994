"""The public face of the geometry: a region that enumerates itself when first asked, and only once."""

from __future__ import annotations

import operator
import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeAlias

from facewalk.api.arrays import read_matrix, read_names, read_point, read_system
from facewalk.api.views import Face, Faces, Floats, is_face_of
from facewalk.base.bitsets import members
from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.base.numbers import ZERO, Vector, fraction
from facewalk.linear.extent import Extent
from facewalk.polyhedra.enumeration import skeleton_of
from facewalk.polyhedra.generators import Generators, region_of
from facewalk.polyhedra.lattice import Lattice
from facewalk.polyhedra.minimal import Minimal, minimal, minimal_of
from facewalk.polyhedra.parametric import parametrise
from facewalk.polyhedra.region import Region

if TYPE_CHECKING:
    from facewalk.api.parametric import Parametric
    from facewalk.api.result import Result
    from facewalk.model.problem import Sense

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
        self._hold(Region(read_system(A, b, A_eq, b_eq, bounds, len(names or ())), names))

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
        generators = Generators(len(points[0]), points, directions["rays"], directions["lines"])
        return polyhedron_of(region_of(generators, names, Budget()), kind=cls)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Polyhedron:
        """The region of a model file, which needs no objective, or of a .ine or .ext file of cdd or lrs."""
        from facewalk.formats import lasting_path, read_region

        region, names, doubts = read_region(path, Budget())
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=2)
        return polyhedron_of(region_of(region, names, Budget()), lasting_path(path), cls)

    def _hold(self, region: Region, path: str | None = None) -> Polyhedron:
        self._region, self._system, self._names, self._path = region, region.system, region.names, path
        self._faces: dict[int, Faces] = {}
        if len(self._names) != self._system.size:
            count, size = len(self._names), self._system.size
            raise ModelError(f"variables has {count} names, but the region has {size} coordinates")
        return self

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the coordinates."""
        return self._names

    @cached_property
    def vertices(self) -> Points:
        """The vertices. A region with lines has none, and gives one point of each minimal face instead."""
        return _fractions(skeleton_of(self._region, Budget()).vertices)

    @cached_property
    def rays(self) -> Points:
        """The extreme rays, as integer vectors in lowest terms."""
        return _fractions(skeleton_of(self._region, Budget()).rays)

    @cached_property
    def lines(self) -> Points:
        """A basis of the directions in which the region extends both ways."""
        return _fractions(skeleton_of(self._region, Budget()).lines)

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
        return Floats(self._region, self._minimal_rows)

    @cached_property
    def incidences(self) -> Indices:
        """For each vertex, the rows of ``inequalities`` that are tight at it."""
        return self._tight_rows(skeleton_of(self._region, Budget()).vertex_sides)

    @cached_property
    def ray_incidences(self) -> Indices:
        """For each ray, the rows of ``inequalities`` to which it is parallel."""
        return self._tight_rows(skeleton_of(self._region, Budget()).ray_sides)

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
        from facewalk.api.parametric import Parametric

        if face is not None and not is_face_of(face, self._system):
            raise ModelError(f"{face!r:.80} is not a face of this region: take one from its faces(k)")
        if self._lattice.top.dimension < 0:
            raise ModelError("the region is empty, so it has no parametric form")
        chosen = face or self._lattice.top
        return Parametric(parametrise(self._lattice.skeleton, chosen.vertices, chosen.rays), self._names)

    def minimize(self, objective: Any, **options: Any) -> Result:
        """Minimise an expression, a function of the vector of variables, or a list of linear coefficients.

        The options are those of ``Problem.solve``. What has been enumerated is used again.
        """
        return self._optimise("minimize", objective, options)

    def maximize(self, objective: Any, **options: Any) -> Result:
        """As ``minimize``, for the greatest value."""
        return self._optimise("maximize", objective, options)

    def _optimise(self, sense: Sense, objective: Any, options: dict[str, Any]) -> Result:
        from facewalk.api.parametric import objective_in
        from facewalk.api.problem import Problem, model_of, problem_of
        from facewalk.api.result import result_of
        from facewalk.model.expression import constant
        from facewalk.model.problem import model_on
        from facewalk.model.settings import Settings
        from facewalk.model.symbolic import Translated

        model = replace(model_on(self._region, sense, constant(ZERO)), path=self._path)
        if callable(objective) and not hasattr(objective, "free_symbols"):
            from facewalk.blackbox.solve import solve_function

            settings = Settings(**options)
            return result_of(solve_function(model, objective, settings, Budget(settings.time_limit)).outcome)
        problem = problem_of(replace(model, objective=objective_in(self._names, objective)))
        if isinstance(problem.objective.expression, Translated):
            stated = model_of(Problem(problem.objective, model.constraints, self._names))
            if len(stated.constraints) == len(model.constraints):  # The signs that SymPy assumes may cut the region.
                stated = replace(stated, region=model.region, sources=model.sources)
            problem = problem_of(replace(stated, path=self._path))
        return problem.solve(**options)

    def __repr__(self) -> str:
        return f"<Polyhedron: {self._system.size} variables, {len(self._system.rows)} rows>"

    @cached_property
    def _lattice(self) -> Lattice:
        return Lattice(skeleton_of(self._region, Budget()), Budget())

    @cached_property
    def _minimal(self) -> Minimal:
        if self._region.enumerated is not None:
            return minimal_of(self._region.enumerated, Budget())
        return minimal(self._system, Budget(), partial(skeleton_of, self._region))

    @cached_property
    def _facet_numbers(self) -> dict[int, int]:
        """The place of each facet's side in ``inequalities``: the rows come before the bounds."""
        sides = sorted(self._minimal.facets, key=lambda side: side < 2 * self._system.size)
        return {side: number for number, side in enumerate(sides)}

    def _minimal_rows(self, equalities: bool) -> list[Vector]:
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


def polyhedron_of(region: Region, path: str | None = None, kind: type[Polyhedron] = Polyhedron) -> Polyhedron:
    """``path`` is the file that the region was read from."""
    return kind.__new__(kind)._hold(region, path)  # noqa: SLF001


def _split(rows: list[Vector]) -> Rows:
    return _fractions([row[:-1] for row in rows]), tuple([fraction(row[-1]) for row in rows])


def _fractions(vectors: Iterable[Vector]) -> Points:
    return tuple([tuple(map(fraction, vector)) for vector in vectors])
