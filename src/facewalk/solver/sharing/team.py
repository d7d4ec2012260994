"""The workers and the journal of one solve."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from facewalk.model.settings import Settings

if TYPE_CHECKING:
    from facewalk.solver.sharing.journal import Journal
    from facewalk.solver.sharing.pools import Pool
    from facewalk.solver.task import Task


@dataclass
class Team:
    settings: Settings
    cleanup: ExitStack
    journal: Journal | None = None

    @cached_property
    def pool(self) -> Pool | None:
        if self.settings.scheduler is None and self.settings.workers == 1:
            return None
        from facewalk.solver.sharing.local import LocalPool
        from facewalk.solver.sharing.pools import DaskPool

        scheduler = self.settings.scheduler
        pool: Pool = LocalPool(self.settings.workers) if scheduler is None else DaskPool(scheduler)
        self.cleanup.callback(pool.close)
        return pool


@contextmanager
def team_for(task: Task, settings: Settings) -> Iterator[None]:
    """A checkpoint or a scheduler that can't be used is reported before any work is done."""
    with ExitStack() as cleanup:
        if settings.workers > 1 or settings.scheduler is not None or settings.checkpoint is not None:
            team = task.team = Team(settings, cleanup)
            if settings.scheduler is not None:
                _ = team.pool
            if settings.checkpoint is not None:
                from facewalk.solver.sharing.journal import Journal

                team.journal = Journal(settings.checkpoint, task, settings.feasibility_tol)
                cleanup.callback(team.journal.close)
        yield
