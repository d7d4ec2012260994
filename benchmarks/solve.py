"""Time `facewalk solve` beside SCIP or MAiNGO, and print Markdown tables.

    python benchmarks/solve.py [--limit S] [--out results.jsonl] [FOLDER_OR_FILE ...]
    python benchmarks/solve.py --report results.jsonl [--plot solved.svg]

Without a path, seeded problems are generated. Each run is a fresh process on one thread, with a gap of 1e-6. Our time
includes reading the file, and a peer's is its solve call alone. The peers and the plot need the `benchmark` extra.

A folder may have an answers.tsv with the columns name, status, best (the value at a feasible point) and, if wanted,
kind (quadratic or not). The exit status is 1 if facewalk is wrong or gives no result.
"""

from __future__ import annotations

import argparse
import csv
import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from generators import write_all
from scoring import OURS, TITLES, Run, contests, plot, report

import facewalk as fw
from facewalk.api.problem import model_of
from facewalk.base.threads import THREAD_VARIABLES
from facewalk.model.algebra import Algebra
from facewalk.model.classify import objective_of
from facewalk.model.quadratic import Quadratic

# Seconds beyond the limit for starting, building the model and stopping, after which a run is killed.
OVERRUN = 5
MODULES = {"scip": "pyscipopt", "maingo": "maingopy"}
KEYS = ("status", "sense", "objective", "bound", "nodes", "seconds")


def describe(path: Path) -> dict[str, Any]:
    """What is known of a problem before it is run."""
    known: dict[str, str] = {}
    if (answers := path.with_name("answers.tsv")).exists():
        with answers.open(encoding="utf-8") as file:
            known = next((row for row in csv.DictReader(file, delimiter="\t") if row["name"] == path.stem), {})
    return {
        "folder": path.absolute().parent.name,
        "name": path.stem,
        "quadratic": known["kind"] == "quadratic" if known.get("kind") else is_quadratic(path),
        "known_status": known.get("status") or None,
        "known_value": float(known["best"]) if known.get("best") else None,
    }


def is_quadratic(path: Path) -> bool:
    problem = fw.read(path)
    objective = objective_of(model_of(problem), Algebra(model_of(problem).system.lower, model_of(problem).system.upper))
    return isinstance(objective, Quadratic) and bool(objective.products)


def execute(solver: str, path: Path, limit: float) -> dict[str, Any]:
    ours = ["-m", "facewalk", "solve", str(path), "--json", "--time-limit"]
    arguments = ours if solver == OURS else [str(Path(__file__).with_name(f"{solver}_peer.py")), str(path)]
    environment = os.environ | dict.fromkeys(THREAD_VARIABLES, "1")
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, *arguments, str(limit)]
    try:
        done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=limit + OVERRUN)
    except subprocess.TimeoutExpired:
        return {"status": "failed", "seconds": limit, "message": "it overran the limit and was killed"}
    try:
        result = json.loads(done.stdout.splitlines()[-1])
    except (IndexError, ValueError):
        last = done.stderr.strip().rpartition("\n")[2]
        return {"status": "failed", "seconds": limit, "message": f"exit status {done.returncode}: {last}"}
    return {key: result[key] for key in KEYS}


def run_all(files: list[Path], options: argparse.Namespace) -> Iterator[Run]:
    problems = {path: describe(path) for path in files}

    def run(path: Path, solver: str) -> Run:
        return Run(**problems[path], solver=solver, limit=options.limit, **execute(solver, path, options.limit))

    pool = ThreadPoolExecutor(options.jobs)
    try:
        with open(options.out or os.devnull, "w", encoding="utf-8") as out:
            for pending in [pool.submit(run, path, solver) for path in problems for solver in options.solvers]:
                one = pending.result()
                print(json.dumps(asdict(one)), file=out, flush=True)
                print(f"{one.folder}/{one.name}: {one.solver} {one.status}, {one.seconds:.3f} s", file=sys.stderr)
                yield one
    finally:
        pool.shutdown(cancel_futures=True)


def saved_runs(paths: list[Path]) -> Iterator[Run]:
    for path in paths:
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
            try:
                yield Run(**json.loads(line))
            except (TypeError, ValueError):
                raise ValueError(f"{path}, line {number}: not a record of this benchmark") from None


def model_files(path: Path) -> list[Path]:
    files = sorted(path.rglob("*.model")) if path.is_dir() else [path]
    if not files or not path.exists():
        raise ValueError(f"{path} is not a model file or a folder that holds any")
    return files


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="*", type=Path, help=".model files, or folders of them")
    parser.add_argument("--limit", type=float, default=10.0, metavar="S", help="for each run (default: 10)")
    parser.add_argument("--solvers", default="facewalk,scip", help="(default: facewalk,scip)")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="runs at a time (default: 1)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write a line of JSON as each run ends")
    parser.add_argument("--report", nargs="+", type=Path, metavar="FILE", help="run nothing, and read these records")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the problems solved against time")
    options = parser.parse_args(arguments)
    options.solvers = list(dict.fromkeys(options.solvers.split(",")))
    if not set(options.solvers) <= set(TITLES):
        parser.error("the solvers are facewalk, scip and maingo")
    if not 0 < options.limit < math.inf or options.jobs < 1:
        parser.error("the limit and the number of jobs must be positive and finite")
    if options.report and (options.paths or options.out):
        parser.error("--report takes neither problems nor --out")
    peers = [(module, solver in options.solvers and not options.report) for solver, module in MODULES.items()]
    for module, needed in (*peers, ("matplotlib", options.plot)):
        if needed and find_spec(module) is None:
            parser.error(f"{module} is missing: pip install '.[benchmark]'")
    return options


def gather(options: argparse.Namespace) -> list[Run]:
    if options.report:
        return list(saved_runs(options.report))
    with tempfile.TemporaryDirectory() as folder:
        files = [file for path in options.paths for file in model_files(path)] or write_all(Path(folder))
        return list(run_all(files, options))


def main(arguments: list[str] | None = None) -> int:
    options = parse(arguments)
    try:
        if not (everything := contests(gather(options))):
            raise ValueError("there are no records")
        wrong = report(everything)
        if options.plot:
            plot(everything, options.plot)
    except (OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return int(wrong)


if __name__ == "__main__":
    sys.exit(main())
