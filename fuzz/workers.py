"""Run jobs in other processes, so that a solve that hangs or aborts is one failure and not the end of the run."""

from __future__ import annotations

import multiprocessing
import signal
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import Connection, wait

from fuzz.trial import Job, Outcome, attempt

PATIENCE = 60.0


def _serve(connection: Connection, work: Callable[[Job], Outcome]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    while multiprocessing.parent_process().is_alive():
        if connection.poll(1):
            job = connection.recv()
            try:
                outcome = work(job)
            except Exception as error:
                outcome = Outcome(job, "crashed", (f"fuzzer error: {error!r}",), traceback.format_exc())
            connection.send(outcome)


class _Worker:
    def __init__(self, work: Callable[[Job], Outcome]) -> None:
        self.connection, theirs = multiprocessing.Pipe()
        self.process = multiprocessing.Process(target=_serve, args=(theirs, work), daemon=True)
        self.process.start()
        theirs.close()

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


def outcomes(
    jobs: Iterable[Job], count: int, work: Callable[[Job], Outcome] = attempt, patience: float = PATIENCE
) -> Iterator[Outcome]:
    """The outcomes of the jobs from so many workers, as they come."""
    waiting = iter(jobs)
    idle: list[_Worker] = []
    busy: dict[_Worker, tuple[Job, float]] = {}
    try:
        while True:
            while len(busy) < count and (job := next(waiting, None)) is not None:
                worker = idle.pop() if idle else _Worker(work)
                busy[worker] = job, time.monotonic() + patience + 20 * job.time_limit
                worker.connection.send(job)
            if not busy:
                return
            soonest = min(deadline for _, deadline in busy.values())
            ready = wait([worker.connection for worker in busy], max(0.0, soonest - time.monotonic()))
            for worker, (job, deadline) in list(busy.items()):
                if worker.connection in ready:
                    try:
                        outcome = worker.connection.recv()
                        idle.append(worker)
                    except (EOFError, ConnectionError):
                        worker.stop()
                        outcome = Outcome(job, "crashed", (f"abort: exit code {worker.process.exitcode}",))
                elif time.monotonic() >= deadline:
                    worker.stop()
                    outcome = Outcome(job, "crashed", (f"hang: no answer in over {patience:g} s",))
                else:
                    continue
                del busy[worker]
                yield outcome
    finally:
        for worker in [*idle, *busy]:
            worker.stop()
