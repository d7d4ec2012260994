"""One line on standard error that says how a long run is going. It shows only on a terminal."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import perf_counter

_DELAY = 1.0
_INTERVAL = 0.2
_ERASE = "\r\x1b[K"


class ProgressLine:
    """``describe`` gives the text. It may be replaced at any time, and is called only when the line is drawn."""

    def __init__(self, describe: Callable[[], str]) -> None:
        self.describe = describe
        self._start = perf_counter()
        self._shown = False
        self._paused = False
        self.live = (
            sys.stderr is not None
            and sys.stderr.isatty()
            and os.environ.get("TERM") != "dumb"
            and hasattr(signal, "setitimer")
        )

    def __enter__(self) -> ProgressLine:
        # A timer draws the line, so it also moves during work that reports nothing.
        if self.live:
            self._handler = signal.signal(signal.SIGALRM, self._draw)
            signal.setitimer(signal.ITIMER_REAL, _DELAY, _INTERVAL)
        return self

    def __exit__(self, *_: object) -> None:
        if self.live:
            self._paused = True
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, self._handler)
            self._erase()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Clear the line while something else writes to the terminal."""
        self._paused = True
        self._erase()
        try:
            yield
        finally:
            self._paused = False

    def _draw(self, *_: object) -> None:
        if not self._paused:
            self._shown = True
            with suppress(OSError):
                text = f"{perf_counter() - self._start:.0f} s: {self.describe()}"
                os.write(2, (_ERASE + text[: (os.get_terminal_size(2).columns or 80) - 1]).encode())

    def _erase(self) -> None:
        if self._shown:
            self._shown = False
            with suppress(OSError):
                os.write(2, _ERASE.encode())
