"""Time the writing and the checking of certificates, and print a Markdown table.

    python benchmarks/certificates.py [--limit S] [FOLDER_OR_FILE ...]

Problems that are not quadratic are passed over. Without a path, seeded ones are generated. The exit status is 1 if a
certificate is rejected.
"""

from __future__ import annotations

import argparse
import json
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from generators import write_model
from polyhedra import print_row
from scoring import print_head
from solve import describe, model_files

import facewalk as fw

GENERATED = (("general", 10, 1), ("general", 15, 1), ("general", 20, 1))


class Timing(NamedTuple):
    writing: float
    checking: float
    size: int


def measure(path: Path, limit: float) -> Timing | None:
    result = fw.read(path).solve(certificate=True, time_limit=limit)
    print(f"{path.stem}: {result.seconds:.2f} s, {'a' if result.certificate else 'no'} certificate", file=sys.stderr)
    if result.certificate is None:
        return None
    text, start = json.dumps(result.certificate, separators=(",", ":")), time.perf_counter()
    fw.verify(fw.read(path), json.loads(text))
    return Timing(result.seconds, time.perf_counter() - start, len(text))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="*", type=Path)
    parser.add_argument("--limit", type=float, default=60.0, metavar="S", help="for each problem (default: 60)")
    args, sets = parser.parse_args(), defaultdict(dict)
    with tempfile.TemporaryDirectory() as folder:
        files = [file for path in args.paths for file in model_files(path)]
        for path in files or [write_model(Path(folder), *recipe) for recipe in GENERATED]:
            if (known := describe(path))["quadratic"]:
                sets[known["folder"] if files else "generated"][path.stem] = measure(path, args.limit)
    print_head("set", "verified", "median to write", "longest to write", "longest to check", "largest", "without one")
    for name, timings in sets.items():
        done = [timing for timing in timings.values() if timing]
        writing, checking, sizes = zip(*done or [Timing(0, 0, 0)], strict=True)
        seconds = [f"{value:.2f} s" for value in (statistics.median(writing), max(writing), max(checking))]
        missing = ", ".join(problem for problem, timing in timings.items() if not timing)
        print_row(name, f"{len(done)} of {len(timings)}", *seconds, f"{max(sizes) / 1e6:.1f} MB", missing)


if __name__ == "__main__":
    main()
