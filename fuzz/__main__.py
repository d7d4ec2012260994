"""The command line: python -m fuzz."""

from __future__ import annotations

import argparse
import math
import sys
import time
from collections.abc import Sequence
from itertools import takewhile

from fuzz.families import FAMILIES
from fuzz.generate import family_for
from fuzz.summary import Summary
from fuzz.trial import Job, described
from fuzz.workers import outcomes

_CASES_PER_SEED = 10**7


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m fuzz", description="Check facewalk on random problems.")
    add = parser.add_argument
    add("--count", type=_positive, default=1000, help="the number of cases (default: 1000)")
    add("--seed", type=int, default=0, help="which series of cases (default: 0)")
    add("--jobs", type=_positive, default=1, help="the number of processes (default: 1)")
    add("--seconds", type=float, default=math.inf, help="start no case after this long")
    add("--family", choices=FAMILIES, metavar="NAME", help=f"only this family: {', '.join(FAMILIES)}")
    add("--case", type=int, metavar="SEED", help="run one case, and print it even if it passes")
    add("--time-limit", type=float, default=Job.time_limit, help="seconds for each solve (default: %(default)s)")
    add("--audit", action="store_true", help="solve a failing case again, to find the step that drops the best point")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    first, started = options.seed * _CASES_PER_SEED, time.monotonic()
    seeds = range(first, first + options.count) if options.case is None else [options.case]
    jobs = (Job(options.family or family_for(seed), seed, options.time_limit, options.audit) for seed in seeds)
    summary, interrupted = Summary(), False
    try:
        for outcome in outcomes(takewhile(lambda _: time.monotonic() - started < options.seconds, jobs), options.jobs):
            summary.add(outcome)
            if outcome.complaints or options.case is not None:
                print(described(outcome), flush=True)
    except KeyboardInterrupt:
        interrupted = True
    if options.case is None:
        print(f"{summary.text()}\nseed {options.seed}, {time.monotonic() - started:.0f} s")
    return 1 if summary.kinds else 130 if interrupted else 0


if __name__ == "__main__":
    sys.exit(main())
