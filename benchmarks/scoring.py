"""The records of a benchmark, checked against each other and summed up in Markdown tables or a plot."""

from __future__ import annotations

import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from polyhedra import print_row

OURS = "facewalk"
TITLES = {OURS: "facewalk", "scip": "SCIP", "maingo": "MAiNGO"}
SHIFT = 0.01
# By how much, relatively, a solver may be off. A peer's points and bounds hold only within its own tolerances.
OUR_SLACK, PEER_SLACK = 1e-7, 1e-5


@dataclass(frozen=True, kw_only=True)
class Run:
    """One solver on one problem. The status is "failed" if it gave no result, and ``message`` then says why."""

    folder: str
    name: str
    quadratic: bool
    known_status: str | None = None
    known_value: float | None = None
    solver: str
    limit: float
    status: str
    seconds: float
    sense: str | None = None
    objective: float | None = None
    bound: float | None = None
    nodes: int | None = None
    message: str = ""

    @property
    def finished(self) -> bool:
        return self.status not in ("limit", "failed")

    def beats(self, value: float | None, bound: float | None, slack: float) -> bool:
        if value is None or bound is None:
            return False
        return (bound - value if self.sense == "minimize" else value - bound) > slack * max(1, abs(value))


# The runs on one problem, by solver.
Contest = dict[str, Run]


def contests(runs: Iterable[Run]) -> list[Contest]:
    """Of repeated runs the last counts."""
    found: dict[tuple[str, str], Contest] = {}
    for run in runs:
        found.setdefault((run.folder, run.name), {})[run.solver] = run
    return list(found.values())


def agree(status: str, other: str) -> bool:
    return not set(status.split("|")).isdisjoint(other.split("|"))


def fault(run: Run, contest: Contest) -> str | None:
    """Why a run is wrong. Our points satisfy the rows exactly, so they refute a bound. A peer's need not."""
    if run.finished and run.known_status and not agree(run.status, run.known_status):
        return f"says {run.status}, but the answer is {run.known_status}"
    if run.beats(run.known_value, run.bound, OUR_SLACK if run.solver == OURS else PEER_SLACK):
        return f"has the bound {run.bound:.10g}, which cuts off the known value {run.known_value:.10g}"
    ours = contest.get(OURS)
    if ours is None or ours is run or ours.objective is None:
        return None
    if run.status == "infeasible":
        return "says infeasible, but facewalk has a point"
    if run.beats(ours.objective, run.bound, PEER_SLACK):
        return f"has the bound {run.bound:.10g}, which cuts off facewalk's value {ours.objective:.10g}"
    if all(run.beats(run.objective, bound, PEER_SLACK) for bound in (ours.bound, run.known_value)):
        return f"has the value {run.objective:.10g}, beyond both the known one and facewalk's bound {ours.bound:.10g}"
    return None


def disagreements(contest: Contest) -> Iterator[str]:
    faults = [f"{TITLES[solver]} {found}" for solver, run in contest.items() if (found := fault(run, contest))]
    yield from faults
    yield from (f"{TITLES[solver]} failed: {run.message}" for solver, run in contest.items() if run.status == "failed")
    for peer in [run for solver, run in contest.items() if solver != OURS and OURS in contest and not faults]:
        ours, title = contest[OURS], TITLES[peer.solver]
        if ours.finished and peer.finished and not agree(ours.status, peer.status):
            yield f"facewalk says {ours.status}, and {title} {peer.status}"
        elif peer.beats(peer.objective, ours.bound, PEER_SLACK):
            yield f"{title}'s value {peer.objective:.10g} beats facewalk's bound {ours.bound:.10g}"


def solved(contest: Contest, solver: str) -> bool:
    run = contest[solver]
    return run.finished and fault(run, contest) is None


def charged(contest: Contest, solver: str) -> float:
    run = contest[solver]
    return min(run.seconds, run.limit) if solved(contest, solver) else run.limit


def mean_seconds(group: list[Contest], solver: str) -> float:
    return statistics.geometric_mean(charged(contest, solver) + SHIFT for contest in group) - SHIFT


def first(contest: Contest) -> Run:
    return next(iter(contest.values()))


def solvers_of(group: list[Contest]) -> list[str]:
    return [solver for solver in TITLES if any(solver in contest for contest in group)]


def print_head(*cells: str) -> None:
    print_row(*cells)
    print_row(*["---"] * len(cells))


def print_folder(folder: str, group: list[Contest]) -> None:
    """Only the problems on which all the folder's solvers have run are compared."""
    solvers = solvers_of(group)
    complete = [contest for contest in group if len(contest) == len(solvers)]
    quadratics = [contest for contest in complete if first(contest).quadratic]
    print(f"## {folder}\n")
    columns = [f"{TITLES[solver]} {what}" for solver in solvers for what in ("solved", "mean")]
    print_head("set", "problems", *columns, *["ratio"] * (has_ratio := OURS in solvers and len(solvers) > 1))
    for title, some in (("all", complete), ("quadratics", quadratics if len(quadratics) < len(complete) else [])):
        if some:
            means = {solver: mean_seconds(some, solver) for solver in solvers}
            cells = [cell for s in solvers for cell in (sum(solved(one, s) for one in some), f"{means[s]:.3f} s")]
            ratio = [f"{means.pop(OURS) / min(means.values()):.3f}"] if has_ratio else []
            print_row(title, len(some), *cells, *ratio)
    print()
    if losses := [contest for contest in complete if is_loss(contest)]:
        print_head("unsolved or slower", *(TITLES[solver] for solver in solvers))
        for contest in losses:
            print_row(first(contest).name, *(outcome(contest, solver) for solver in solvers))
        print()
    if notes := [f"- {first(contest).name}: {note}" for contest in group for note in disagreements(contest)]:
        print("Disagreements and failures:\n", *notes, "", sep="\n")


def is_loss(contest: Contest) -> bool:
    if OURS not in contest:
        return False
    return not solved(contest, OURS) or any(charged(contest, peer) < charged(contest, OURS) for peer in contest)


def outcome(contest: Contest, solver: str) -> str:
    run = contest[solver]
    return f"{run.seconds:.3f} s" if solved(contest, solver) else "wrong" if run.finished else run.status


def report(everything: list[Contest]) -> bool:
    """Print the tables, and say whether facewalk was ever wrong or failed."""
    for folder in dict.fromkeys(first(contest).folder for contest in everything):
        print_folder(folder, [contest for contest in everything if first(contest).folder == folder])
    limits = " or ".join(f"{limit:g}" for limit in sorted({run.limit for one in everything for run in one.values()}))
    print(f"Means are geometric, shifted by {SHIFT} s. An unsolved or wrong run counts as the limit of {limits} s.")
    return any(one[OURS].status == "failed" or fault(one[OURS], one) for one in everything if OURS in one)


def plot(everything: list[Contest], path: Path) -> None:
    from matplotlib.figure import Figure

    solvers = solvers_of(everything)
    complete = [contest for contest in everything if len(contest) == len(solvers)]
    limit = max(run.limit for contest in everything for run in contest.values())
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for solver in solvers:
        times = sorted(charged(contest, solver) for contest in complete if solved(contest, solver))
        counts = [*range(len(times) + 1), len(times)]
        axes.step([*(times[:1] or [limit]), *times, limit], counts, where="post", label=TITLES[solver])
    axes.set(xscale="log", xlabel="seconds", ylabel=f"problems solved, of {len(complete)}")
    axes.set_ylim(0, 1.02 * max(1, len(complete)))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path)
