"""Time long searches with one worker and with several, and measure what limits the speed-up.

    python benchmarks/workers.py [--workers N] [--repeats N] [--method faces] [FILE ...]

Without a file, seeded problems are generated. The serial share is the processor time of the coordinating process,
as a share of the time that one worker takes. Traffic is the pickled size of an assignment and of its report.
"""

from __future__ import annotations

import argparse
import os
import pickle
import tempfile
import time
from pathlib import Path
from typing import Any

from generators import write_model

import facewalk as fw
from facewalk.base.threads import THREAD_VARIABLES

GENERATED = (("polynomial", 12, 1), ("general", 60, 1), ("general", 60, 2))


def traffic_of(problem: fw.Problem, options: dict[str, Any]) -> list[int]:
    """The bytes of each assignment and its report, from a run of its own, since weighing them takes time."""
    from facewalk.tree.workers.local import LocalPool

    sizes, submit = [], LocalPool.submit

    def weighed(pool: LocalPool, assignment: Any) -> Any:
        future, sent = submit(pool, assignment), len(pickle.dumps(assignment._replace(spec=None)))
        future.add_done_callback(
            lambda done: done.cancelled() or done.exception() or sizes.append(sent + len(pickle.dumps(done.result())))
        )
        return future

    LocalPool.submit = weighed
    try:
        problem.solve(**options)
    finally:
        LocalPool.submit = submit
    return sizes


def timed(path: Path, workers: int, method: str) -> tuple[fw.Result, float]:
    """The result, and the processor time of this process."""
    problem, start = fw.read(path), time.process_time()
    return problem.solve(method=method, workers=workers), time.process_time() - start


def row_for(path: Path, workers: int, method: str, repeats: int) -> str:
    pairs = [(timed(path, 1, method), timed(path, workers, method)) for _ in range(repeats)]
    (alone, _), (shared, serial) = (min(runs, key=lambda run: run[0].seconds) for runs in zip(*pairs, strict=True))
    if shared.status != alone.status or abs(shared.objective - alone.objective) > 1e-6 * max(1, abs(alone.objective)):
        raise SystemExit(f"{path}: {workers} workers give {shared}, and one gives {alone}")
    sizes = traffic_of(fw.read(path), {"method": method, "workers": workers})
    cells = [
        path.stem,
        f"{alone.seconds:.1f}",
        f"{shared.seconds:.1f}",
        f"{alone.seconds / shared.seconds:.2f}",
        f"{serial:.2f} s, {serial / alone.seconds:.0%}",
        str(len(sizes)),
        f"{sum(sizes) / max(1, len(sizes)) / 1000:.0f} kB",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=1, help="keep the fastest of so many runs")
    parser.add_argument("--method", default="auto")
    args = parser.parse_args()
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    print(f"| problem | 1 worker, s | {args.workers} workers, s | speed-up | serial | subtrees | traffic for each |")
    print("| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for path in args.files or [write_model(Path(folder), *recipe) for recipe in GENERATED]:
            print(row_for(path, args.workers, args.method, args.repeats), flush=True)


if __name__ == "__main__":
    main()
