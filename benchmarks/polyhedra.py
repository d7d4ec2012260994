"""Time `facewalk vertices` beside lrs, Normaliz and cdd, and print a Markdown table.

    python benchmarks/polyhedra.py [--time-limit S] [--repeats N] [FOLDER_OR_FILE ...]

Without a path, seeded polyhedra are generated. Every program runs as a whole process on one thread, in exact
arithmetic, and writes its listing to a file. A peer that is not installed is left out: on Debian they are lrslib,
normaliz and libcdd-tools. The exit status is 1 if the numbers of vertices and rays differ, or facewalk gives none.
"""

from __future__ import annotations

import argparse
import itertools
import math
import os
import random
import re
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

# Rows (b, a) with b + a . x >= 0, and rows with b + a . x = 0.
Rows = list[list[int]]
Region = tuple[Rows, Rows]
Counts = tuple[int, int]


def random_region(n: int, m: int, largest: int) -> Region:
    """Half-spaces that nearly touch a ball."""
    rng = random.Random(f"{n} {m}")
    normals = [[rng.randint(-largest, largest) for _ in range(n)] for _ in range(m)]
    return [[math.isqrt(sum(a * a for a in row)) + 1, *row] for row in normals], []


def unit(n: int, j: int, value: int = 1) -> list[int]:
    return [value * (k == j) for k in range(n)]


def cyclic(n: int, m: int) -> Region:
    """The polar of m points on the moment curve."""
    totals = [sum(t**k for t in range(m)) for k in range(1, n + 1)]
    return [[m, *(total - m * t**k for k, total in enumerate(totals, 1))] for t in range(m)], []


def birkhoff(n: int) -> Region:
    cells = list(itertools.product(range(n), repeat=2))
    sums = [[1, *(-(cell[axis] == k) for cell in cells)] for axis in (0, 1) for k in range(n)]
    return [[0, *unit(n * n, j)] for j in range(n * n)], sums


def metric(n: int) -> Region:
    pairs, rows = list(itertools.combinations(range(n), 2)), []
    for triangle in itertools.combinations(range(n), 3):
        for b, *signs in ((2, -1, -1, -1), (0, -1, 1, 1), (0, 1, -1, 1), (0, 1, 1, -1)):
            terms = dict(zip(itertools.combinations(triangle, 2), signs, strict=True))
            rows.append([b, *(terms.get(pair, 0) for pair in pairs)])
    return rows, []


def generated() -> Iterator[tuple[str, Region]]:
    yield "birkhoff6", birkhoff(6)
    yield "cross11", ([[1, *signs] for signs in itertools.product((1, -1), repeat=11)], [])
    yield "cube16", ([[b, *unit(16, j, a)] for j in range(16) for b, a in ((0, 1), (1, -1))], [])
    yield "cyclic8-30", cyclic(8, 30)
    yield "metric6", metric(6)
    for n, m, largest in ((3, 2000, 10**4), (6, 150, 100), (8, 40, 10**15), (10, 40, 9), (12, 36, 9)):
        yield f"random{n}-{m}", random_region(n, m, largest)


def read(path: Path) -> Region:
    text = re.sub(r"(?m)^\s*\*.*", "", path.read_text())
    m, size, _, *words = re.split(r"(?m)^\s*begin", text)[1].split()
    linearity = re.search(r"(?m)^\s*linearity +\d+(.*)", text)
    equal = {int(word) - 1 for word in linearity[1].split()} if linearity else set()
    region: Region = [], []
    for i in range(int(m)):
        row = [Fraction(word) for word in words[i * int(size) : (i + 1) * int(size)]]
        scale = math.lcm(*(a.denominator for a in row))
        region[i in equal].append([int(a * scale) for a in row])
    return region


def table(rows: Rows) -> str:
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def write(region: Region, folder: Path) -> None:
    """The same integer rows for every program, with no options."""
    inequalities, equalities = region
    rows = equalities + inequalities
    linearity = "linearity " + table([[len(equalities), *range(1, len(equalities) + 1)]]) if equalities else ""
    body = f"begin\n{len(rows)} {len(rows[0])} rational\n{table(rows)}end\n"
    (folder / "p.ine").write_text(f"p\nH-representation\n{linearity}{body}")
    text = f"amb_space {len(rows[0]) - 1}\n"
    for kind, some in (("inhom_inequalities", inequalities), ("inhom_equations", equalities)):
        text += f"{kind} {len(some)}\n{table([[*a, b] for b, *a in some])}" if some else ""
    (folder / "p.in").write_text(text + "VerticesOfPolyhedron\n")


def listed(path: Path) -> Counts:
    """Distinct vertices and rays. lrs may repeat a ray, or start afresh, and cdd leaves out the apex of a cone."""
    vertices, lines, rays, inside = 0, 0, set(), False
    with path.open() as file:
        for first, *rest in filter(None, (line.split(maxsplit=1) for line in file)):
            if first == "linearity":
                lines = int(rest[0].split()[0])
            elif first == "begin":
                vertices, rays, inside = 0, set(), True
            elif first == "end":
                inside = False
            elif inside and rest and not rest[0].rstrip().endswith(("rational", "integer")):
                vertices += first == "1"
                if first == "0":
                    ray = [Fraction(word) for word in rest[0].split()]
                    rays.add(tuple(a / sum(map(abs, ray)) for a in ray))
    return vertices or int(bool(rays)), len(rays) - lines


def summarised(path: Path) -> Counts:
    with path.open() as file:
        head = file.read(2000)
    found = [re.search(rf"(\d+) {what}", head) for what in ("vertices of polyhedron", "extreme rays of recession")]
    vertices, rays = (int(match[1]) if match else 0 for match in found)
    return vertices, rays if vertices else 0


@dataclass(frozen=True)
class Program:
    name: str
    command: tuple[str, ...]
    output: str
    count: Callable[[Path], Counts]


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    counts: Counts


OURS = Program("facewalk", (str(Path(sys.executable).with_name("facewalk")), "vertices", "p.ine"), "stdout", listed)
PEERS = (
    Program("lrs", ("lrs", "p.ine"), "stdout", listed),
    Program("Normaliz", ("normaliz", "-x=1", "p.in"), "p.out", summarised),
    Program("cdd", ("cddexec_gmp", "--rep"), "stdout", listed),
)


def run(program: Program, folder: Path, limit: float) -> Run | None:
    """None if the program fails or runs out of time. Its peak memory can't show as less than this script's own."""
    environment = {**os.environ, "OMP_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    (folder / program.output).unlink(missing_ok=True)
    with (folder / "p.ine").open() as source, (folder / "stdout").open("w") as output:
        start = time.perf_counter()
        child = subprocess.Popen(
            program.command, cwd=folder, env=environment, stdin=source, stdout=output, stderr=subprocess.DEVNULL
        )
        signal.signal(signal.SIGALRM, lambda *_: os.kill(child.pid, signal.SIGKILL))
        signal.setitimer(signal.ITIMER_REAL, limit)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        signal.setitimer(signal.ITIMER_REAL, 0)
        seconds = time.perf_counter() - start
    if child.returncode or not (folder / program.output).exists():
        return None
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Run(seconds, megabytes, program.count(folder / program.output))


def fastest(program: Program, folder: Path, limit: float, repeats: int) -> Run | None:
    runs = itertools.takewhile(bool, (run(program, folder, limit) for _ in range(repeats)))
    return min(runs, key=lambda one: one.seconds, default=None)


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="*", type=Path, help=".ine files, or folders of them")
    parser.add_argument("--time-limit", type=float, default=20, metavar="S", help="for each run (default: 20)")
    parser.add_argument("--repeats", type=int, default=1, metavar="N", help="keep the fastest of N runs (default: 1)")
    options = parser.parse_args()
    files = [file for path in options.paths for file in (sorted(path.glob("*.ine")) if path.is_dir() else [path])]
    if options.paths and not (files and all(file.is_file() for file in files)):
        parser.error("each path must be a .ine file or a folder of them")
    programs = [OURS, *(peer for peer in PEERS if shutil.which(peer.command[0]))]
    print_row("polyhedron", "vertices", "rays", *(program.name for program in programs), "ratio")
    print_row(*["---"] * (len(programs) + 4))
    ratios, faults = [], []
    for name, region in ((file.stem, read(file)) for file in files) if files else generated():
        with tempfile.TemporaryDirectory() as folder:
            write(region, Path(folder))
            ours, *peers = runs = [fastest(one, Path(folder), options.time_limit, options.repeats) for one in programs]
        counts = {program.name: one.counts for program, one in zip(programs, runs, strict=True) if one}
        if not ours or len(set(counts.values())) > 1:
            faults.append(f"{name}: {'the counts differ' if ours else 'facewalk gave no answer'}: {counts}")
        ratio = "-"
        if ours and any(peers):
            ratios.append(ours.seconds / min(one.seconds for one in peers if one))
            ratio = f"{ratios[-1]:.2f}"
        cells = [f"{one.seconds:.2f} s, {one.megabytes:.0f} MB" if one else "-" for one in runs]
        print_row(name, *(ours.counts if ours else "--"), *cells, ratio)
    print(f"\nA dash is a failure or more than {options.time_limit:g} s. The ratio is our time over the best peer's.")
    if ratios:
        print(f"Its geometric mean is {statistics.geometric_mean(ratios):.2f}, and the largest {max(ratios):.2f}.")
    for fault in faults:
        print(fault, file=sys.stderr)
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
