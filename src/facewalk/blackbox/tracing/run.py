"""One watched call of a user's function: the instructions that it ran, and what it tried to do with the symbols.

A trace stands for the function only if nothing depended on the value of a symbol. Symbols refuse to give a value, and
the refusal is kept even if the function catches it. A function can also notice that it was handed symbols, as with
``isinstance``. It then runs other instructions than it does on numbers, which a comparison of two runs shows.
"""

from __future__ import annotations

import dis
import linecache
import math
import os
import sys
from array import array
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from types import CodeType, FrameType
from typing import Any, NoReturn

import numpy as np
from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.blackbox.tracing.frames import is_users, may_inspect, may_swallow
from facewalk.model.expression import Expression
from facewalk.model.formula import args_of

_MOST_STEPS = 20_000_000
_LINE_SHIFT = 32
# What turns NumPy's floats into Python's, which raise errors and have complex roots.
_UNWRAPPING = {"tolist", "item", "vectorize", "frompyfunc", "object"}


class Untraceable(TypeError):
    """Why a function has no trace, as words that follow its name."""


@dataclass(slots=True)
class Operation:
    """A result, the function that gave it, how many instructions had run, and how NumPy was to treat errors."""

    result: Expression
    name: str
    step: int
    modes: frozenset[object]


@dataclass(slots=True)
class Watcher:
    """Code that may notice a failure in any operation up to ``step``. ``words`` follow the function's name."""

    step: float
    words: str


class Run:
    """Once the run is over, a symbol that the function has kept stands for its value at ``point``."""

    def __init__(self, point: Mapping[str, fmpq], budget: Budget) -> None:
        self.point, self._budget = point, budget
        self.active = False
        self.refusal: Untraceable | None = None
        self.operations: list[Operation] = []
        # The last library code that may have looked for NaN, and the end of the last block that may swallow errors.
        self.inspector: Watcher | None = None
        self._guard: Watcher | None = None
        self._steps = array("q")
        self._files: list[str] = []
        self._codes: dict[CodeType, None] = {}

    def call(self, function: Callable[[Any], Any], x: Any, on_scope: Callable[[Any], None] | None = None) -> Any:
        """``function(x)``. ``on_scope`` is given the globals of each of the user's functions before it runs."""

        def enter(frame: FrameType, event: str, _: Any) -> Any:
            self._budget.check()
            self._look_for_watchers(frame)
            if not is_users(frame):
                return None
            self._codes[frame.f_code] = None
            if on_scope is not None:
                on_scope(frame.f_globals)
            frame.f_trace = self._step
            frame.f_trace_lines, frame.f_trace_opcodes = False, True
            return self._step

        # Python 3.12 reports instructions only if some frame has asked for them before the hook is set.
        sys._getframe().f_trace_opcodes = True
        debugger, self.active = sys.gettrace(), True
        sys.settrace(enter)
        try:
            answer = function(x)
            if sys.gettrace() is not enter:
                self.refuse("can't be watched while it runs", "Run it without a debugger")
            return answer
        finally:
            sys.settrace(debugger)
            self.active = False

    def record(self, result: Expression, name: str) -> None:
        if args_of(result):
            self.operations.append(Operation(result, name, len(self._steps), frozenset(np.geterr().values())))

    def refuse(self, operation: str, advice: str) -> NoReturn:
        frame: FrameType | None = sys._getframe()
        while frame is not None and frame.f_code is not Run.call.__code__ and not is_users(frame):
            frame = frame.f_back
        where = place(frame.f_code.co_filename, frame.f_lineno) if frame is not None and is_users(frame) else ""
        error = Untraceable(f"{operation}{where}. {advice}")
        self.refusal = self.refusal or error
        raise error

    def place_of_end(self) -> str:
        return self._place(len(self._steps) - 1)

    def handler(self) -> Watcher | None:
        """An ``except`` or ``finally`` in any of the user's functions that ran, or else a ``with`` that may catch."""
        for code in self._codes:
            for before, step in pairwise(dis.get_instructions(code) if code.co_exceptiontable else ()):
                if before.opname == "PUSH_EXC_INFO" and step.opname != "WITH_EXCEPT_START":
                    where = place(code.co_filename, (step.positions and step.positions.lineno) or code.co_firstlineno)
                    return Watcher(math.inf, f"catches exceptions{where}")
        return self._guard

    def may_unwrap(self) -> bool:
        return any(not _UNWRAPPING.isdisjoint(code.co_names) for code in self._codes)

    def parting(self, other: Run) -> str | None:
        """The place of the last instruction that both runs share, or None if they share all."""
        if self._steps == other._steps and self._files == other._files:
            return None
        pairs = enumerate(zip(self._steps, other._steps, strict=False))
        return self._place(next((k for k, (a, b) in pairs if a != b), min(len(self._steps), len(other._steps))) - 1)

    def _look_for_watchers(self, frame: FrameType) -> None:
        step = len(self._steps)
        if frame.f_code.co_name == "__exit__" and may_swallow(frame):
            self._guard = Watcher(step, f"may catch exceptions{self.place_of_end()}")
        if (self.inspector is None or self.inspector.step < step) and may_inspect(frame):
            self.inspector = Watcher(step, f"calls code that may skip or replace NaN{self.place_of_end()}")

    def _place(self, step: int) -> str:
        return "" if step < 0 else place(self._files[step], self._steps[step] >> _LINE_SHIFT)

    def _step(self, frame: FrameType, event: str, _: Any) -> Any:
        if event == "opcode":
            self._steps.append((frame.f_lineno or 0) << _LINE_SHIFT | frame.f_lasti)
            self._files.append(frame.f_code.co_filename)
            if not len(self._files) % 1024:
                self._budget.check()
                if len(self._files) > _MOST_STEPS:
                    self.refuse(f"runs more than {_MOST_STEPS:,} instructions", "Use array operations for its loops")
        return self._step


def place(file: str, line: int) -> str:
    text = linecache.getline(file, line).strip()
    return f" at {os.path.basename(file)}, line {line}" + (f" (`{text[:120]}`)" if text else "")
