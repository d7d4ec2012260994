"""The workers and the checkpoint of one solve."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from facewalk.model.settings import Settings

if TYPE_CHECKING:
    from facewalk.tree.checkpointing import Checkpointer
    from facewalk.tree.task import Task
    from facewalk.tree.workers.pools import Pool


@dataclass
class Resources:
    settings: Settings
    cleanup: ExitStack
    checkpointer: Checkpointer | None = None

    @cached_property
    def pool(self) -> Pool | None:
        if self.settings.scheduler is None and self.settings.workers == 1:
            return None
        from facewalk.tree.workers.local import LocalPool
        from facewalk.tree.workers.pools import DaskPool

        scheduler = self.settings.scheduler
        pool: Pool = LocalPool(self.settings.workers) if scheduler is None else DaskPool(scheduler)
        self.cleanup.callback(pool.close)
        return pool


@contextmanager
def resources_for(task: Task, settings: Settings) -> Iterator[None]:
    """A checkpoint or a scheduler that can't be used is reported before any work is done."""
    with ExitStack() as cleanup:
        if settings.workers > 1 or settings.scheduler is not None or settings.checkpoint is not None:
            resources = task.resources = Resources(settings, cleanup)
            if settings.scheduler is not None:
                _ = resources.pool
            if settings.checkpoint is not None:
                from facewalk.tree.checkpointing import Checkpointer

                resources.checkpointer = Checkpointer(settings.checkpoint, task, settings.feasibility_tol)
                cleanup.callback(resources.checkpointer.close)
        yield
