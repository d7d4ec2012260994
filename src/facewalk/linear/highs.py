"""HiGHS as a source of bases for large sparse programs. Nothing that it says is trusted.

Each row's value is a variable of its own, so that it can have a cost. HiGHS works in another thread, which leaves this
one free to notice the time limit and Ctrl-C, and keeps our thread settings away from other users of HiGHS.
"""

from __future__ import annotations

from threading import Event, Thread
from typing import Any

import highspy
import numpy as np

from facewalk.base.budget import Budget
from facewalk.kernels.relaxations.simplex import Place
from facewalk.linear.float_program import Entries, Floats

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    # A presolve that finds no optimum leaves no basis to prove it with.
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
_Status = highspy.HighsBasisStatus
_PLACES = {
    int(_Status.kBasic): int(Place.BASIC),
    int(_Status.kUpper): int(Place.UPPER),
    int(_Status.kZero): int(Place.BETWEEN),
}


class SparseEngine:
    def __init__(self, entries: Entries, n: int, m: int, budget: Budget) -> None:
        self._entries, self._n, self._budget = entries, n, budget
        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in (_OPTIONS | {"simplex_iteration_limit": 100 * (n + m) + 1000}).items():
            highs.setOptionValue(name, value)
        rows, columns, values = entries
        ends = np.searchsorted(rows, np.arange(m + 1))
        index, values = np.insert(columns, ends[1:], n + np.arange(m)), np.insert(values, ends[1:], -1.0)
        highs.addVars(n + m, np.zeros(n + m), np.zeros(n + m))
        highs.addRows(m, np.zeros(m), np.zeros(m), len(values), ends[:-1] + np.arange(m), index, values)
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = [_Status.kLower] * n + [_Status.kBasic] * m, [_Status.kLower] * m
        highs.setBasis(basis)
        stop = self._stop = Event()
        highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
        self._highs = highs

    def solve(self, cost: Floats, lower: Floats, upper: Floats) -> tuple[bytes, int | None] | None:
        every = np.arange(len(cost), dtype=np.int32)
        self._highs.changeColsCost(len(cost), every, cost)
        self._highs.changeColsBounds(len(cost), every, lower, upper)
        self._run()
        basis = self._highs.getBasis()
        if not basis.valid:
            return None
        places = np.array([_PLACES.get(int(status), int(Place.LOWER)) for status in basis.col_status], np.uint8)
        places[self._n :][np.array([status == _Status.kBasic for status in basis.row_status], bool)] = Place.BASIC
        return places.tobytes(), self._culprit(places == Place.BASIC)

    def _run(self) -> None:
        done = Event()

        def work() -> None:
            try:
                self._highs.run()
            finally:
                done.set()

        self._stop.clear()
        worker = Thread(target=work)
        worker.start()
        try:
            while not done.wait(0.05):
                self._budget.check()
        finally:
            self._stop.set()
            worker.join()

    def _culprit(self, basic: Any) -> int | None:
        """The one basic column in HiGHS's Farkas proof, or the one nonbasic column that moves along its ray."""
        highs, status = self._highs, self._highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible and highs.getDualRayExist()[1]:
            rows, columns, values = self._entries
            weights = highs.getDualRay()[2]
            combined = np.concatenate([np.bincount(columns, weights[rows] * values, self._n), weights])
            return int(np.abs(combined * basic).argmax())
        if status == highspy.HighsModelStatus.kUnbounded and highs.getPrimalRayExist()[1]:
            return int(np.abs(highs.getPrimalRay()[2] * ~basic).argmax())
        return None
