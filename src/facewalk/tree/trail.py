"""The route of one solve: the reductions and methods that were used, and where the last search stood."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import perf_counter

from facewalk.model.step import Step, StepKind


@dataclass
class _Entry:
    kind: StepKind = "method"
    seconds: float = 0.0
    count: int = 0
    inner: dict[str, _Entry] = field(default_factory=dict)


class Trail:
    """A step that is taken again in the same place, as for each of many blocks, is counted and not listed again."""

    def __init__(self, log: Callable[[str], None] | None = None) -> None:
        self._log, self._open = log, [_Entry()]
        # How many parts of the region the last search has open, and the variables that are widest in the weakest.
        self.weakest: Callable[[], tuple[int, list[str]]] | None = None

    @contextmanager
    def step(self, name: str, kind: StepKind, variables: int) -> Iterator[None]:
        entry = self._open[-1].inner.setdefault(name, _Entry(kind))
        entry.count += 1
        if self._log is not None and entry.count <= 3:
            self._log(f"{'  ' * (len(self._open) - 1)}{name}, in {variables} variable{'s' * (variables != 1)}")
        self._open.append(entry)
        start = perf_counter()
        try:
            yield
        finally:
            entry.seconds += perf_counter() - start
            self._open.pop()

    def steps(self) -> list[Step]:
        return list(_listed(self._open[0], 0))


def _listed(outer: _Entry, depth: int) -> Iterator[Step]:
    for name, entry in outer.inner.items():
        own = entry.seconds - sum(inner.seconds for inner in entry.inner.values())
        yield Step(name=name, kind=entry.kind, depth=depth, count=entry.count, seconds=max(own, 0.0))
        yield from _listed(entry, depth + 1)
