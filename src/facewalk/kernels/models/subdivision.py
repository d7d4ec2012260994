"""Depth-first subdivision of a bounded box, a batch at a time, with the bound of bound.h."""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.code import Shape
from cython.cimports.facewalk.kernels.intervals.forms import Forms
from cython.cimports.facewalk.kernels.intervals.interval import (
    interval,
    intervals,
    iv_mag,
    iv_mid,
    iv_point,
    least,
    most,
)
from cython.cimports.facewalk.kernels.intervals.tape import Tape
from cython.cimports.facewalk.kernels.memory import doubles, floats, integers, load, packed, zeros
from cython.cimports.facewalk.kernels.models.bound import LANES, batch, bound_boxes, item, lanes, model, step
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memcpy

_DEPTH = cython.declare(cython.int, 1024)
# Evaluating a point costs about as much as bounding a box, so only one open box in so many has its point tried.
_BOXES_PER_POINT = cython.declare(cython.int, 32)


@cython.final
@cython.cclass
class Subdivision:
    memory: list[Any]
    b: batch
    tape: Tape
    rows: Forms
    d: cython.int
    opened: cython.long
    stack: intervals
    boxes: intervals
    bounds: cython.p_double
    whole: cython.p_double
    best: cython.p_double
    best_value: cython.double

    def __init__(self, program: Any, tape: Tape, rows: Forms, matrix: Any, widths: Any):
        """``tape`` has the program's function, and ``matrix`` the same rows. ``widths`` are those of the first box."""
        memory: list[Any] = []
        self.memory = memory
        self.tape, self.rows, self.d, self.opened = tape, rows, tape.dimension, 0
        d, p = self.d, cython.address(self.b.p)
        p.size, p.order, p.d, p.roundings = len(program.parameters) - 1, program.order, d, program.roundings
        p.steps = cython.cast(cython.pointer(step), integers(memory, program.steps))
        p.items = cython.cast(cython.pointer(item), integers(memory, program.items))
        p.table = integers(memory, program.table)
        p.weights = doubles(memory, program.weights, len(program.weights))
        ends = [end for parameter in program.parameters for end in parameter]
        p.parameters = cython.cast(intervals, doubles(memory, ends, len(ends)))
        p.models = cython.cast(cython.pointer(model), _aligned(memory, p.size * cython.sizeof(model)))
        count = program.length + program.longest + 2 * d
        p.centre = cython.cast(cython.pointer(lanes), _aligned(memory, count * cython.sizeof(lanes)))
        p.radius, p.scratch = p.centre + d, p.centre + 2 * d
        p.coefficients = p.scratch + cython.cast(cython.int, program.longest)
        self.b.squares, self.b.rows = program.squares, rows.count
        self.b.matrix = doubles(memory, matrix, rows.count * (d + 2))
        self.boxes = cython.cast(intervals, zeros(memory, d * (_DEPTH + 3 * LANES), cython.sizeof(interval)))
        self.stack = self.boxes + d * LANES
        self.bounds = cython.cast(cython.p_double, zeros(memory, _DEPTH + 2 * LANES, 8))
        self.whole, self.best = doubles(memory, widths, d), doubles(memory, widths, d)

    def bound(self, box: Any, cutoff: cython.double) -> tuple[float, list[float]]:
        """A lower bound on one box, and the part of the box outside which f is at least the cutoff."""
        load(cython.cast(cython.p_double, self.boxes), box, 2 * self.d)
        bound_boxes(cython.address(self.b), self.boxes, 1, cutoff)
        return self.b.bound[0], floats(cython.cast(cython.p_double, self.boxes), 2 * self.d)

    def dive(
        self,
        box: Any,
        bound: cython.double,
        cutoff: cython.double,
        gap: cython.double,
        steps: cython.int,
        goes_on: cython.bint = False,
    ) -> Any:
        """Work on about ``steps`` boxes, and unless it ``goes_on``, only until a better point turns up.

        Returns the open boxes as (bound, box); the least bound of what was dropped; how many of those were too small to
        split; the best point seen below the cutoff, or None; and the number of boxes that were bounded.
        """
        d = self.d
        size = d * cython.sizeof(interval)
        inherited = cython.declare(cython.double[LANES])
        load(cython.cast(cython.p_double, self.stack), box, 2 * d)
        self.bounds[0], self.best_value = bound, INFINITY
        floor: cython.double = INFINITY
        depth: cython.int = 1
        taken: cython.int = 0
        stuck: cython.int = 0
        while 0 < depth < _DEPTH and taken < steps and not stuck and (goes_on or self.best_value == INFINITY):
            count: cython.int = 0
            while depth > 0 and count < LANES:
                depth -= 1
                if self.rows.contract(self.stack + depth * d):
                    memcpy(self.boxes + count * d, self.stack + depth * d, size)
                    inherited[count] = self.bounds[depth]
                    count += 1
            taken += count
            if count and bound_boxes(cython.address(self.b), self.boxes, count, cutoff):
                floor = least(floor, cutoff)
            for lane in range(count - 1, -1, -1):
                bound = most(inherited[lane], self.b.bound[lane])
                if bound < cutoff:
                    self.opened += 1
                    if self.opened % _BOXES_PER_POINT == 1:
                        cutoff = self._try(self.b.point[lane], cutoff, gap)
                    if self._split(lane, self.stack + depth * d):
                        self.bounds[depth] = self.bounds[depth + 1] = bound
                        depth += 2
                        continue
                    cutoff = self._try(self.b.point[lane], cutoff, gap)
                    stuck += 1
                floor = least(floor, bound)
        unfinished = [(self.bounds[k], packed(self.stack + k * d, size)) for k in range(depth)]
        return unfinished, floor, stuck, floats(self.best, d) if self.best_value < INFINITY else None, taken

    @cython.cfunc
    @cython.exceptval(check=False)
    def _try(self, point: cython.p_double, cutoff: cython.double, gap: cython.double) -> cython.double:
        """Returns the new cutoff. Some of the gap is left for making the point exact."""
        tape = self.tape
        for i in range(self.d):
            tape.box[i] = iv_point(point[i])
        if self.rows.holds(tape.box) and tape.evaluate(tape.box) == Shape.DEFINED:
            value = tape.value[tape.code.root].hi
            if (improved := value - 0.9 * gap * most(1, fabs(value))) < cutoff:
                self.best_value, cutoff = value, improved
                memcpy(self.best, point, self.d * 8)
        return cutoff

    @cython.cfunc
    @cython.exceptval(check=False)
    def _split(self, lane: cython.int, halves: intervals) -> cython.bint:
        """Halve the side with the highest score, or the widest if the scores say nothing or have neglected it."""
        d, box, scores = self.d, self.boxes + lane * self.d, self.b.scores[lane]
        chosen: cython.int = -1
        widest: cython.int = -1
        widths: cython.double = 0
        for i in range(d):
            width = box[i].hi - box[i].lo
            if width > 1e-13 * most(iv_mag(box[i]), 1e-13 * self.whole[i]):
                if width > widths * self.whole[i]:
                    widest, widths = i, width / self.whole[i]
                if 0 < scores[i] < INFINITY and (chosen < 0 or scores[i] > scores[chosen]):
                    chosen = i
        if widest < 0:
            return False
        if chosen < 0 or box[chosen].hi - box[chosen].lo < 1e-6 * widths * self.whole[chosen]:
            chosen = widest
        memcpy(halves, box, d * cython.sizeof(interval))
        memcpy(halves + d, box, d * cython.sizeof(interval))
        # The half with the promising point goes on top.
        middle = iv_mid(box[chosen])
        lower: cython.int = d if self.b.point[lane][chosen] < middle else 0
        halves[lower + chosen].hi = halves[d - lower + chosen].lo = middle
        return True


@cython.cfunc
def _aligned(owner: list[Any], size: cython.Py_ssize_t) -> cython.p_char:
    """Zeros that start on a cache line."""
    block = cython.cast(cython.p_char, zeros(owner, size + 64, 1))
    return block + (-cython.cast(cython.size_t, block) & 63)
