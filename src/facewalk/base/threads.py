"""One core for BLAS. Its number of threads belongs to the whole process, so solves that overlap share one limit."""

from __future__ import annotations

import os
import sys
from _thread import allocate_lock
from contextlib import ExitStack
from functools import lru_cache
from typing import Any

# BLAS reads these when it is loaded.
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

_lock = allocate_lock()
_holders: set[object] = set()
_limits = ExitStack()


def hold_one_core(holder: object) -> None:
    """Limit each BLAS that is loaded by now, unless the process was set up with one thread for all of them."""
    if all(os.environ.get(name) == "1" for name in THREAD_VARIABLES):
        return
    with _lock:
        _holders.add(holder)
        for library in _libraries(len(sys.modules)):
            if (threads := library.num_threads or 1) > 1:
                _limits.callback(library.set_num_threads, threads)
                library.set_num_threads(1)


def release_cores(holder: object) -> None:
    with _lock:
        _holders.discard(holder)
        if not _holders:
            _limits.close()


@lru_cache(maxsize=1)
def _libraries(modules: int) -> list[Any]:
    """Finding them takes milliseconds, so it is done again only when the number of imported modules has changed."""
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
