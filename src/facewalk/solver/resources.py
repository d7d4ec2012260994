"""Start the workers and open the checkpoint that the settings ask for, and close both after the solve."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from facewalk.model.settings import Settings
from facewalk.tree.resources import Pool, Resources
from facewalk.tree.task import Task


@contextmanager
def resources_for(task: Task, settings: Settings) -> Iterator[None]:
    """A checkpoint or a scheduler that can't be used is reported before any work is done."""
    with ExitStack() as cleanup:
        if settings.workers > 1 or settings.scheduler is not None or settings.checkpoint is not None:
            resources = task.resources = Resources(lambda: _started_pool(settings, cleanup))
            if settings.scheduler is not None:
                _ = resources.pool
            if settings.checkpoint is not None:
                from facewalk.tree.checkpointing import Checkpointer

                resources.checkpointer = Checkpointer(settings.checkpoint, task, settings.feasibility_tol)
                cleanup.callback(resources.checkpointer.close)
        yield


def _started_pool(settings: Settings, cleanup: ExitStack) -> Pool | None:
    if settings.scheduler is None and settings.workers == 1:
        return None
    from facewalk.tree.workers.local import LocalPool
    from facewalk.tree.workers.pools import DaskPool

    pool: Pool = LocalPool(settings.workers) if settings.scheduler is None else DaskPool(settings.scheduler)
    cleanup.callback(pool.close)
    return pool
