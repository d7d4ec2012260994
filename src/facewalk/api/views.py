"""What a ``Polyhedron`` hands out besides fractions: its faces, made as they are needed, and its results as floats."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, zip_longest
from typing import TYPE_CHECKING, TypeAlias, overload

from facewalk.base.budget import Budget
from facewalk.base.numbers import Vector, nearest
from facewalk.linear.system import System
from facewalk.polyhedra.enumeration import skeleton_of
from facewalk.polyhedra.lattice import Lattice
from facewalk.polyhedra.region import Region

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Array: TypeAlias = "NDArray[np.float64]"


@dataclass(frozen=True)
class Face:
    """A face, by its places in the region's ``vertices`` and ``rays``. It also holds all of the region's lines."""

    dimension: int
    vertices: tuple[int, ...]
    rays: tuple[int, ...]
    _system: System = field(repr=False, compare=False)


def is_face_of(face: object, system: System) -> bool:
    return isinstance(face, Face) and face._system == system  # noqa: SLF001


class Faces(Sequence[Face]):
    """The faces of one dimension. Iterating and ``len`` store none of them, and an index stores those before it."""

    def __init__(self, lattice: Lattice, dimension: int) -> None:
        self._lattice, self._dimension = lattice, dimension
        self._first: tuple[Face, ...] = ()
        self._length: int | None = None

    def __iter__(self) -> Iterator[Face]:
        system = self._lattice.skeleton.system
        return (Face(face.dimension, face.vertices, face.rays, system) for face in self._lattice.faces(self._dimension))

    def __len__(self) -> int:
        if self._length is None:
            self._length = self._lattice.count(self._dimension)
        return self._length

    def __bool__(self) -> bool:
        return len(self._lattice.skeleton.lines) <= self._dimension <= self._lattice.top.dimension

    @overload
    def __getitem__(self, index: int) -> Face: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Face, ...]: ...
    def __getitem__(self, index: int | slice) -> Face | tuple[Face, ...]:
        needed = self._needed(index)
        if needed > len(self._first) != self._length:
            self._first = tuple(islice(self, 2 * needed))
            if len(self._first) < 2 * needed:
                self._length = len(self._first)
        try:
            return self._first[index]
        except IndexError:
            raise IndexError(f"there are {len(self)} faces of dimension {self._dimension}") from None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Faces | tuple | list):
            return NotImplemented
        return all(mine == theirs for mine, theirs in zip_longest(self, other, fillvalue=NotImplemented))

    def __repr__(self) -> str:
        shown = list(map(repr, islice(self, 11)))
        return f"<Faces: {', '.join(shown[:10] + ['...'] * (len(shown) > 10)) or 'none'}>"

    def _needed(self, index: int | slice) -> int:
        """How many faces must be made for the index to reach them."""
        if not isinstance(index, slice):
            return operator.index(index) + 1 if index >= 0 else len(self)
        plain = index.stop is not None and min(index.start or 0, index.stop, index.step or 1) >= 0
        return index.stop + 1 if plain else len(self)


class Floats:
    """A region's results as NumPy arrays, with each entry the double nearest to the exact one."""

    def __init__(self, region: Region, minimal_rows: Callable[[bool], list[Vector]]) -> None:
        self._region, self._minimal_rows = region, minimal_rows

    @cached_property
    def vertices(self) -> Array:
        return self._matrix(skeleton_of(self._region, Budget()).vertices)

    @cached_property
    def rays(self) -> Array:
        """A ray whose integers are too large for doubles is scaled to a largest entry of 1."""
        return self._matrix([_in_range(ray) for ray in skeleton_of(self._region, Budget()).rays])

    @cached_property
    def lines(self) -> Array:
        return self._matrix([_in_range(line) for line in skeleton_of(self._region, Budget()).lines])

    @cached_property
    def inequalities(self) -> tuple[Array, Array]:
        return self._rows(self._minimal_rows(False))

    @cached_property
    def equalities(self) -> tuple[Array, Array]:
        return self._rows(self._minimal_rows(True))

    def _rows(self, rows: Sequence[Vector]) -> tuple[Array, Array]:
        both = self._matrix([_in_range(row) for row in rows], 1)
        return both[:, :-1], both[:, -1]

    def _matrix(self, rows: Sequence[Vector], more_columns: int = 0) -> Array:
        import numpy as np

        entries = np.array([nearest(entry) for row in rows for entry in row], dtype=float)
        matrix: Array = entries.reshape(len(rows), len(self._region.names) + more_columns)
        matrix.flags.writeable = False
        return matrix


def _in_range(direction: Vector) -> Vector:
    largest = max(map(abs, direction))
    return tuple([entry / largest for entry in direction]) if largest > 2**1000 else direction
