"""The work of ``vertices``, ``facets`` and ``faces``. Each imports only what its input needs."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from facewalk.base.budget import Budget, LimitReached
from facewalk.base.errors import ModelError
from facewalk.cli.output import Listing, Output
from facewalk.cli.process import LIMIT, PROVED, working, write
from facewalk.cli.progress import ProgressLine
from facewalk.formats import read_region
from facewalk.formats.cdd import writer
from facewalk.formats.clashes import check_outputs
from facewalk.linear.system import System
from facewalk.polyhedra.enumeration import Enumeration, enumerate_skeleton

if TYPE_CHECKING:
    from facewalk.polyhedra.lattice import Lattice

_ROWS_AT_ONCE = 1000
_BYTES_AT_ONCE = 2**16


def vertices(file: str, count: bool = False, time_limit: float | None = None) -> int:
    return _run(file, time_limit, partial(_vertices, count=count))


def facets(file: str, time_limit: float | None = None) -> int:
    return _run(file, time_limit, _facets)


def faces(file: str, dim: int | None = None, count: bool = False, time_limit: float | None = None) -> int:
    return _run(file, time_limit, partial(_count_faces if count else _list_faces, dimension=dim))


class _Job:
    """A region that has been read, and the means to report on it."""

    def __init__(self, file: str, budget: Budget) -> None:
        self.budget = budget
        self.progress = ProgressLine(lambda: "enumerating")
        self.output = Output(self.progress)
        self.region, self.names, warnings = read_region(file, budget)
        for warning in warnings:
            write(f"warning: {warning}", sys.stderr)

    @contextmanager
    def listing(self, kind: str, linearity: int) -> Iterator[Listing]:
        listing = Listing(self.output, writer.opening(kind, linearity, self.names), self.region.size)
        try:
            yield listing
        except (LimitReached, KeyboardInterrupt, MemoryError):
            listing.stream()
            raise
        listing.finish()


def _run(file: str, time_limit: float | None, work: Callable[[_Job], None]) -> int:
    if time_limit is not None and not time_limit >= 0:
        raise ModelError(f"the time limit must be a number that is zero or more, not {time_limit}")
    check_outputs([file])
    job = _Job(file, Budget(time_limit))
    try:
        try:
            with working(), job.progress:
                work(job)
        except (LimitReached, KeyboardInterrupt, MemoryError) as error:
            reason = "memory ran out" if isinstance(error, MemoryError) else str(error) or "interrupted"
            job.output.mark_incomplete(reason)
            raise
    except BrokenPipeError:
        return LIMIT
    return PROVED


def _vertices(job: _Job, count: bool) -> None:
    if isinstance(job.region, System):
        enumeration = Enumeration(job.region, job.budget)
        lines = tuple(enumeration.lines)
        batches = ((batch.vertices, batch.rays, batch.text) for batch in enumeration.batches())
    else:
        kept = job.region.irredundant(job.budget)
        lines = tuple(kept.lines)
        batches = (
            (len(part) * kind, len(part) * (1 - kind), partial(writer.generator_rows, kind, part))
            for kind, vectors in ((1, kept.points), (0, kept.rays))
            for start in range(0, len(vectors), _ROWS_AT_ONCE)
            for part in [vectors[start : start + _ROWS_AT_ONCE]]
        )
    points = rays = 0
    job.progress.describe = lambda: f"{points:,} vertices, {rays:,} rays" if points else "enumerating"
    if count:
        for more_points, more_rays, _ in batches:
            points, rays = points + more_points, rays + more_rays
        job.output.write(f"{points} vertices, {rays} rays, {len(lines)} lines\n")
        return
    with job.listing("V", len(lines)) as listing:
        listing.add(len(lines), writer.generator_rows(0, lines))
        for more_points, more_rays, text in batches:
            points, rays = points + more_points, rays + more_rays
            listing.add(more_points + more_rays, text())
            job.budget.check()


def _facets(job: _Job) -> None:
    from facewalk.polyhedra.minimal import minimal

    region = job.region
    system = minimal(region, job.budget).system(region) if isinstance(region, System) else region.system(job.budget)
    rows = sorted(system.rows, key=lambda row: row.lower is None)
    texts = []
    for row in rows:
        job.budget.check()
        texts.append(writer.constraint_row(row, system.size))
    with job.listing("H", sum(row.lower is not None for row in rows)) as listing:
        listing.add(len(texts) or 1, "".join(texts) or writer.whole_space(system.size))


def _lattice(job: _Job) -> Lattice:
    from facewalk.polyhedra.lattice import Lattice

    region, budget = job.region, job.budget
    lattice = Lattice(
        enumerate_skeleton(region, budget) if isinstance(region, System) else region.skeleton(budget), budget
    )
    job.progress.describe = lambda: f"{lattice.visited:,} faces visited"
    return lattice


def _count_faces(job: _Job, dimension: int | None) -> None:
    lattice = _lattice(job)
    counts = lattice.f_vector if dimension is None else [lattice.count(dimension)]
    job.output.write(" ".join(map(str, counts)) + "\n")


def _list_faces(job: _Job, dimension: int | None) -> None:
    text = ""
    try:
        for line in _face_lines(_lattice(job), dimension):
            job.budget.check()
            text += line
            if len(text) > _BYTES_AT_ONCE or job.output.is_terminal:
                ready, text = text, ""
                job.output.write(ready)
    finally:
        job.output.write(text)


def _face_lines(lattice: Lattice, dimension: int | None) -> Iterator[str]:
    """The generators with their names, as comments, and then the faces."""
    skeleton = lattice.skeleton
    for letter, vectors in (("v", skeleton.vertices), ("r", skeleton.rays), ("l", skeleton.lines)):
        for number, vector in enumerate(vectors, 1):
            yield f"* {letter}{number} = {' '.join(map(str, vector))}\n"
    for k in range(skeleton.dimension + 1) if dimension is None else [dimension]:
        for face in lattice.faces(k):
            names = [f"v{i + 1}" for i in face.vertices] + [f"r{i + 1}" for i in face.rays]
            yield f"{k}: {' '.join(names)}\n"
