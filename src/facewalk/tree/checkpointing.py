"""Keep the state of every search in a store, so that a later run can take it up.

A run that resumes repeats the short steps that lead to a search, which don't depend on the clock. It then finds that
search's frontier under its signature.
"""

from __future__ import annotations

import math
from dataclasses import replace
from time import perf_counter

from facewalk.model.checkpoint import Saved, SavedSearch, Store
from facewalk.tree.loop import Frontier, TreeNode
from facewalk.tree.record import Record
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.task import Task

_SECONDS_BETWEEN_SAVES = 1.0
# Saving takes no more than about this share of the time.
_SHARE = 0.05


class Checkpointer:
    def __init__(self, store: Store, task: Task, tolerance: float) -> None:
        self._store, self._task = store, task
        saved = store.load() or Saved(tolerance)
        # With another tolerance, rounded rows may have been mended into another region.
        self._saved = (
            saved if saved.tolerance == tolerance else Saved(tolerance, searches=saved.searches, edition=saved.edition)
        )
        self.edition = saved.edition
        self._live: dict[str, tuple[Frontier, Record]] = {}
        self._matched = not self._saved.searches
        self._due = 0.0
        self._failure: str | None = None
        self._save()

    def resume(self, spec: RuleSpec, frontier: Frontier) -> Frontier:
        """The saved frontier of this search if there is one, or else the given one. Either is saved from now on."""
        record, saved = spec.task.record, self._searches().get(spec.signature)
        if saved is not None and saved.best is not None and spec.task.system.contains(saved.best[0]):
            record.offer(*saved.best)
        # A floor below the cutoff, from a wider gap or from boxes that had stalled, would never let the search close.
        if saved is not None and saved.floor >= record.cutoff:
            frontier = Frontier(map(TreeNode._make, saved.nodes), min(saved.floor, frontier.floor))
            frontier.work = saved.work
        self._matched |= spec.signature in self._saved.searches
        self._live[spec.signature] = frontier, record
        return frontier

    def save_if_due(self) -> None:
        if perf_counter() > self._due:
            self._try_to_save()

    def close(self) -> None:
        """Save for the last time. The answer is known, so not even Ctrl-C may lose it here."""
        try:
            self._try_to_save()
        except KeyboardInterrupt:
            self._failure = "it was interrupted"
        if self._failure is not None:
            self._task.warnings.append(f"the checkpoint is out of date, as its last save failed: {self._failure}")

    def _try_to_save(self) -> None:
        """A full disk is no reason to give up the search, and may have room again later."""
        start = perf_counter()
        try:
            self._save()
            self._failure = None
        except Exception as error:
            self._failure = str(error) or type(error).__name__
            self._rest(start)

    def _rest(self, start: float) -> None:
        self._due = perf_counter() + max(_SECONDS_BETWEEN_SAVES, (perf_counter() - start) / _SHARE)

    def _searches(self) -> dict[str, SavedSearch]:
        searches = dict(self._saved.searches)
        for signature, (frontier, record) in self._live.items():
            rest = frontier.remainder(record.upper)
            best = None if record.best is None else (record.best.x, record.best.exact)
            searches[signature] = SavedSearch(list(rest.children), rest.floor, rest.work, best)
        return searches

    def _save(self) -> None:
        start, record = perf_counter(), self._task.record
        state = replace(self._saved, searches=self._searches())
        if record.best is not None and record.upper <= state.upper:
            state = replace(state, best=(record.best.x, record.best.exact), upper=record.upper)
        bound = record.best.lower if record.best is not None and record.closed else min(record.bound, record.upper)
        self._store.save(replace(state, bound=max(state.bound, bound)))
        self._rest(start)

    def recall(self) -> None:
        """Give the record what an earlier run knew, in case this one has not got as far."""
        task, saved = self._task, self._saved
        if task.record.objective is not None:
            if saved.best is not None and task.system.contains(saved.best[0]):
                task.record.offer(*saved.best)
            if saved.bound > -math.inf:
                task.record.raise_bound(saved.bound)
        if self._live and not self._matched:
            task.warnings.append("the checkpoint's open nodes belong to another kind of search, which was not resumed")
