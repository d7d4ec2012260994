"""Workers in local processes.

Each has a pipe of its own, and shares no lock or queue. So whenever one dies, even in the middle of a message, its
pipe ends, its assignment fails, and nothing else is affected.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Collection, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from facewalk.tree.workers.worker import Assignment, Report, explore

# A worker that another thread forks meanwhile would hold a new pipe open after the death of its owner.
_STARTING = threading.Lock()


class LocalPool:
    """A process starts when an assignment needs it. Messages move only during ``submit`` and ``finished``."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._processes: dict[Connection, Any] = {}
        self._busy: dict[Connection, Future[Report | None]] = {}
        self._waiting: deque[tuple[Assignment, Future[Report | None]]] = deque()

    def size(self) -> int:
        return self._workers

    def submit(self, assignment: Assignment) -> Any:
        future: Future[Report | None] = Future()
        self._waiting.append((assignment, future))
        self._hand_out()
        return future

    def finished(self, running: Collection[Any], seconds: float) -> Collection[Any]:
        ready: list[Any] = wait(list(self._busy), 0 if any(future.done() for future in running) else seconds)
        for pipe in ready:
            future = self._busy[pipe]
            with self._talking(pipe, future):
                reply = pipe.recv()
                del self._busy[pipe]
                _settle(future, reply)
        self._hand_out()
        return [future for future in running if future.done()]

    def close(self) -> None:
        """Nothing that a worker still holds is needed."""
        for process in self._processes.values():
            process.kill()
        for pipe in list(self._processes):
            self._dismiss(pipe)

    def _hand_out(self) -> None:
        """A worker whose assignment was cancelled stays busy until it has replied."""
        while self._waiting and len(self._busy) < self._workers:
            assignment, future = self._waiting.popleft()
            if future.cancelled():
                continue
            try:
                pipe = next((pipe for pipe in self._processes if pipe not in self._busy), None) or self._start()
            except Exception as error:
                _settle(future, error)
                continue
            with self._talking(pipe, future):
                self._busy[pipe] = future
                pipe.send(assignment)

    @contextmanager
    def _talking(self, pipe: Connection, future: Future[Report | None]) -> Iterator[None]:
        """After half a message, a pipe is of no more use."""
        try:
            yield
        except BaseException as error:
            self._dismiss(pipe)
            if not isinstance(error, Exception):
                raise
            _settle(future, RuntimeError("a worker has died") if isinstance(error, EOFError | OSError) else error)

    def _start(self) -> Connection:
        # Forking takes milliseconds, and doesn't run the user's script again.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        with _STARTING:
            ours, theirs = multiprocessing.Pipe()
            with theirs:
                process = context.Process(target=_serve, args=(theirs, os.getpid()), daemon=True)
                process.start()
                self._processes[ours] = process
        return ours

    def _dismiss(self, pipe: Connection) -> None:
        self._busy.pop(pipe, None)
        process = self._processes.pop(pipe)
        process.kill()
        process.join()
        pipe.close()


def _settle(future: Future[Report | None], reply: Report | Exception | None) -> None:
    if future.done():
        return
    if isinstance(reply, Exception):
        future.set_exception(reply)
    else:
        future.set_result(reply)


def _serve(pipe: Connection, parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even by ``kill -9``."""

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            assignment = pipe.recv()
            try:
                pipe.send(explore(assignment))
            except Exception as error:
                pipe.send(RuntimeError(repr(error)))
