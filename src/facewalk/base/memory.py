"""How much memory the process holds at this moment, and how much it may hold. Sizes are in bytes."""

from __future__ import annotations

import mmap
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

MEGABYTE = 10**6


def resident() -> int:
    """The present size, not the peak. It is 0 on a Linux without /proc."""
    if sys.platform == "linux":
        with suppress(OSError), open("/proc/self/statm", "rb") as file:
            return int(file.read().split()[1]) * mmap.PAGESIZE
        return 0
    import psutil

    return int(psutil.Process().memory_info().rss)


def release_freed() -> None:
    """glibc keeps freed memory resident until it is asked to hand it back."""
    with suppress(ImportError, AttributeError, OSError, TypeError):
        import ctypes

        ctypes.CDLL(None).malloc_trim(0)


def default_limit() -> float:
    """Four fifths of what there is. A process that holds most of that already may take half of the rest."""
    return max(0.8 * _capacity(), (resident() + _capacity()) / 2)


@cache
def _capacity() -> int:
    if sys.platform == "linux":
        machine = os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE
        return min([machine, *group_limits(_text("/proc/self/cgroup"), "/sys/fs/cgroup")])
    import psutil

    return int(psutil.virtual_memory().total)


def group_limits(membership: str, mount: str) -> Iterator[int]:
    """The limits of the process's control group and of those above it, in either version of cgroups."""
    for line in membership.splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        root, name = (f"{mount}/memory", "memory.limit_in_bytes") if controllers else (mount, "memory.max")
        parts = [part for part in group.split("/") if part]
        for depth in range(len(parts) + 1):
            if (limit := _text(os.path.join(root, *parts[:depth], name)).strip()).isdigit():
                yield int(limit)


def _text(path: str) -> str:
    with suppress(OSError), open(path, "rb") as file:
        return os.fsdecode(file.read())
    return ""
