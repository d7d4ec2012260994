"""The workers and the checkpoint of one solve."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from facewalk.tree.checkpointing import Checkpointer


class Pool(Protocol):
    def size(self) -> int:
        """How many assignments can run at once just now."""

    def submit(self, assignment: Any) -> Any: ...

    def finished(self, running: Collection[Any], seconds: float) -> Collection[Any]:
        """Wait for the first of the futures, but no longer than this."""

    def close(self) -> None: ...


@dataclass
class Resources:
    start_pool: Callable[[], Pool | None]
    checkpointer: Checkpointer | None = None

    @cached_property
    def pool(self) -> Pool | None:
        return self.start_pool()
