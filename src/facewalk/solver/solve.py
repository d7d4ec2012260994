"""One solve: prepare the task, take it through presolve and the provers, check what they claim, and conclude."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np

from facewalk.base.budget import Budget, LimitReached
from facewalk.base.errors import ModelError
from facewalk.model.problem import Model
from facewalk.model.result import Outcome
from facewalk.model.settings import Settings
from facewalk.solver.conclude import conclude, rough_bound
from facewalk.solver.monitor import STOPPED_BY_CALLBACK, monitored
from facewalk.solver.optimise import optimise
from facewalk.solver.prepare import new_task, offer_start, prepare
from facewalk.solver.resources import resources_for
from facewalk.solver.scaling import solve_to_scale
from facewalk.solver.selfcheck import contradiction, withdrawn
from facewalk.tree.record import Discarded, Verdict
from facewalk.tree.task import Task


def solve(problem: Model, settings: Settings, budget: Budget) -> Outcome:
    with solving(problem, settings, budget) as task:
        verdict = prove(task, problem, settings)
    return conclude(problem, settings, task, verdict)


@contextmanager
def solving(problem: Model, settings: Settings, budget: Budget) -> Iterator[Task]:
    """A new task, with its limits, callback, workers and checkpoint in force."""
    task = new_task(problem, settings, budget)
    with monitored(problem, settings, task), resources_for(task, settings):
        yield task


def prove(task: Task, problem: Model, settings: Settings) -> Verdict | None:
    """None if the provers ran to their end, so that the record holds the answer."""
    verdict, fault = None, None
    try:
        with np.errstate(all="ignore"):
            with task.trail.step("feasibility and domain", "reduction", task.system.size):
                prepare(task, problem, settings)
            optimise(task, settings.method)
            if task.record.proves(settings.gap):
                solve_to_scale(task, partial(optimise, method=settings.method))
    except Verdict as proved:
        verdict = proved
    except LimitReached as error:
        verdict = Verdict("limit", str(error), needs_advice=str(error) != STOPPED_BY_CALLBACK)
    except KeyboardInterrupt:
        verdict = Verdict("limit", "the search was interrupted")
    except MemoryError:
        verdict = Verdict("limit", "memory ran out", needs_advice=True)
    except (ModelError, Discarded):
        raise
    except Exception as error:
        import traceback

        place = traceback.extract_tb(error.__traceback__)[-1]
        fault = f"the search failed with {error!r} in {place.name}"
    if verdict is not None and verdict.status == "limit":
        with suppress(KeyboardInterrupt):
            task.record.raise_bound(rough_bound(task))
    with suppress(LimitReached):
        offer_start(task, settings)
    if task.resources is not None and task.resources.checkpointer is not None:
        task.resources.checkpointer.recall()
    fault = fault or contradiction(task, verdict)
    return verdict if fault is None else withdrawn(task, fault)
