"""What the command does to its own process: threads, garbage collection, Ctrl-C and the standard streams."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn, TextIO

from facewalk.base.threads import THREAD_VARIABLES

PROVED, REJECTED, BAD_INPUT, LIMIT = range(4)


def prepare() -> None:
    """Must run before NumPy is imported, which is when BLAS starts its threads."""
    # An import may swallow KeyboardInterrupt or turn it into another error, so until work begins Ctrl-C just exits.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _leave)
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    gc.disable()  # Modules and the model live until the end: searching them for garbage only costs time.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _leave(*_: object) -> NoReturn:
    with suppress(OSError):
        os.write(2, b"interrupted\n")
    os._exit(LIMIT)


@contextmanager
def working() -> Iterator[None]:
    """The long part of a command, during which garbage is collected and Ctrl-C raises ``KeyboardInterrupt``."""
    gc.freeze()
    gc.enable()
    handler = signal.getsignal(signal.SIGINT)
    if handler is _leave:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def finish() -> None:
    """Make the interpreter's shutdown quick and quiet."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()


def write(text: str, stream: TextIO | None) -> None:
    """Print a line at once. A reader that has gone away, as ``head`` does, is not an error."""
    if stream is None:
        return
    try:
        stream.write(text + "\n")
        stream.flush()
    except OSError as error:
        # What is still buffered would fail again when the interpreter exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise OSError(error.errno, error.strerror, "standard output") from None
