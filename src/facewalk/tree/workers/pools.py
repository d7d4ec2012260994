"""Where assignments run, and the pool that is a Dask cluster. Every pool is used through futures."""

from __future__ import annotations

import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from facewalk.base.errors import ModelError
from facewalk.tree.workers.worker import Assignment, explore

_SECONDS_TO_CONNECT = 10


class DaskPool:
    """Dask itself runs an assignment again when its worker has died."""

    def __init__(self, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise ModelError('a scheduler needs Dask: install facewalk with its "cluster" extra') from None
        self._distributed, self._owned = distributed, isinstance(scheduler, str)
        try:
            self._client = self._connect(scheduler) if self._owned else scheduler
        except (OSError, ValueError) as error:
            raise ModelError(f"the scheduler at {scheduler} can't be reached: {error}") from None
        self._size, self._counted = 0, -1.0

    def _connect(self, address: str) -> Any:
        return self._distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)

    def size(self) -> int:
        if time.perf_counter() > self._counted + 1:
            self._size = 0
            with suppress(OSError):  # The scheduler may have gone.
                self._size = sum(self._client.nthreads().values()) if self._client.status == "running" else 0
            self._counted = time.perf_counter()
        return self._size

    def submit(self, assignment: Assignment) -> Any:
        return self._client.submit(_Sealed(assignment), pure=False)

    def finished(self, running: Collection[Any], seconds: float) -> Collection[Any]:
        """``distributed.wait`` would need this client to be the default one."""
        deadline = time.perf_counter() + seconds
        while not (done := [future for future in running if future.done()]) and time.perf_counter() < deadline:
            time.sleep(0.001)
        return done

    def close(self) -> None:
        if self._owned:
            self._client.close()


class _Sealed:
    """A call whose arguments Dask doesn't search through for other tasks."""

    __name__ = "explore"

    def __init__(self, assignment: Assignment) -> None:
        self.assignment = assignment

    def __call__(self) -> Any:
        return explore(self.assignment)
