"""``solve --verbose``: plain lines on standard error, the same on a terminal as in a file."""

from __future__ import annotations

import sys
from contextlib import suppress

from facewalk.base.budget import Budget
from facewalk.cli.process import write
from facewalk.model.result import Outcome, Progress
from facewalk.report.text import progress_text

_INTERVAL = 1.0


class Log:
    def __init__(self, budget: Budget) -> None:
        self._budget, self._due, self._best = budget, _INTERVAL, ""

    def say(self, text: str) -> None:
        _write(f"{self._budget.elapsed:8.3f} s  {text}")

    def progress(self, progress: Progress) -> None:
        """A line once a second, and for each point that is better in the digits that are shown."""
        best = "" if progress.objective is None else f"{progress.objective:.8g}"
        if best != self._best or progress.seconds >= self._due:
            self._best, self._due = best, progress.seconds + _INTERVAL
            self.say(progress_text(progress))

    def finish(self, outcome: Outcome) -> None:
        self.say(f"{outcome.status}, after these steps:")
        for step in outcome.steps:
            _write(f"{'':12}{step}")


def _write(line: str) -> None:
    with suppress(OSError):  # A log that can't be written must not cost the answer.
        write(line, sys.stderr)
