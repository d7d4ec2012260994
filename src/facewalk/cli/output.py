"""Standard output for results that may be long, and may be cut short.

cdd and lrs need the number of rows before the rows, and it is known only at the end. So rows are held back for a
moment. If more keep coming they are streamed under stars, and in a file the count is written over the stars at the end.
"""

from __future__ import annotations

import errno
import os
import stat
import sys
from contextlib import nullcontext
from time import perf_counter

from facewalk.cli.progress import ProgressLine
from facewalk.formats.cdd.writer import UNKNOWN_COUNT, size_line

# A pipe can't be corrected afterwards, so it waits longer than a file, or a person at a terminal.
PIPE_SECONDS = 2.0
_SECONDS = 0.2
_MOST_HELD = 2**27
_COUNT_WIDTH = 15


class Output:
    """Unbuffered text. ``BrokenPipeError`` says that the reader has gone away."""

    def __init__(self, progress: ProgressLine) -> None:
        if sys.stdout is None:
            raise OSError(errno.EBADF, "it is closed", "standard output")
        self.descriptor = sys.stdout.fileno()
        self.is_terminal = os.isatty(self.descriptor)
        self._progress = progress
        self._used = False
        self._inside_line = False

    def write(self, text: str) -> None:
        data = memoryview(text.encode())
        self._used = self._inside_line = True
        try:
            with self._progress.paused() if self.is_terminal else nullcontext():
                while data:
                    data = data[os.write(self.descriptor, data) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, "standard output") from None
        self._inside_line = False

    def mark_incomplete(self, reason: str) -> None:
        """End whatever has been written with a line that no reader takes for a row or a comment."""
        if self._used:
            self.write("\n" * self._inside_line + f"INCOMPLETE: {reason}\n")

    def position(self) -> int | None:
        """Where the next text will go, if it can be overwritten there."""
        if sys.platform == "win32" or not stat.S_ISREG(os.fstat(self.descriptor).st_mode):
            return None
        import fcntl

        appends = fcntl.fcntl(self.descriptor, fcntl.F_GETFL) & os.O_APPEND
        return None if appends else os.lseek(self.descriptor, 0, os.SEEK_CUR)


class Listing:
    """A .ine or .ext listing. Only ``finish`` writes the count and `end`, without which every reader refuses it."""

    def __init__(self, output: Output, opening: str, variables: int) -> None:
        self._output, self._opening, self._variables = output, opening, variables
        self._patience = _SECONDS if output.is_terminal or output.position() is not None else PIPE_SECONDS
        self._count = 0
        self._held: list[str] = []
        self._held_size = 0
        self._first_row_time: float | None = None
        self._streaming = False
        self._count_position: int | None = None

    def add(self, count: int, rows: str) -> None:
        self._count += count
        if rows:
            self._held.append(rows)
            self._held_size += len(rows)
            self._first_row_time = self._first_row_time or perf_counter()
        waited = perf_counter() - self._first_row_time if self._first_row_time else 0
        if self._streaming or waited > self._patience or self._held_size > _MOST_HELD:
            self.stream()

    def stream(self) -> None:
        """Write the rows so far, and hold back no more."""
        if not self._streaming:
            self._streaming = True
            self._output.write(self._opening)
            self._count_position = self._output.position()
            room = 0 if self._count_position is None else _COUNT_WIDTH
            self._output.write(size_line(UNKNOWN_COUNT.ljust(room), self._variables))
        self._release()

    def finish(self) -> None:
        ending = "end\n"
        if not self._streaming:
            self._streaming = True
            self._output.write(self._opening + size_line(str(self._count), self._variables))
            self._release()
        elif self._count_position is not None:
            os.pwrite(self._output.descriptor, str(self._count).ljust(_COUNT_WIDTH).encode(), self._count_position)
        else:
            ending += f"* {self._count} rows. For cdd or lrs, put that number in place of the stars.\n"
        self._output.write(ending)

    def _release(self) -> None:
        held, self._held = self._held, []
        for rows in held:
            self._output.write(rows)
