"""A function below a sum of squares that follows its valleys.

For any numbers y, w r^2 >= w (2 y r - y^2). With y the residuals of the linearised least-squares problem on a box, the
right side is level along the valley, and is curved only as much as the residuals are times the small y.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.interval import (
    interval,
    intervals,
    iv_mid,
    iv_mul,
    iv_point,
    iv_scale,
    iv_square,
    iv_sub,
    least,
)
from cython.cimports.facewalk.kernels.intervals.tape import Tape
from cython.cimports.facewalk.kernels.memory import integers, zeros
from cython.cimports.facewalk.kernels.relaxations.dense import add_multiple, inner
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.libc.string import memset


class Residuals:
    """After ``aim``, f is at least the value of ``tape`` plus ``offset``."""

    def __init__(self, tape: Tape, places: Any):
        """The tape has a code of its own. At these places its last sum has squares with positive weights."""
        self.memory: list[Any] = []
        self.tape, self.count, self.d = tape, len(places), tape.dimension
        d, code = self.d, tape.code
        self.place = integers(self.memory, places)
        self.weight = cython.cast(intervals, zeros(self.memory, self.count, cython.sizeof(interval)))
        self.normal = cython.cast(cython.p_double, zeros(self.memory, d * (2 * d + 3), 8))
        self.factor, self.step = self.normal + d * d, self.normal + 2 * d * d
        self.trial, self.slope = self.step + d, self.step + 2 * d
        self.held = cython.cast(cython.p_char, zeros(self.memory, d, 1))
        self.offset = iv_point(0)
        for c in range(self.count):
            k = self.place[c]
            self.weight[c], code.item[k] = code.weight[k], code.left[code.item[k]]

    def aim(self, whole: Tape, box: intervals, centre: intervals, gradient: intervals) -> cython.double:
        """``whole`` is f's tape, just differentiated at the centre. Returns the change that the fit expects."""
        d, code, row = self.d, self.tape.code, self.trial
        whole.differentiate_twice()
        memset(self.normal, 0, d * d * 8)
        for c in range(self.count):
            for j in range(d):
                row[j] = iv_mid(whole.tangent[code.item[self.place[c]] * d + j])
            for j in range(d):
                add_multiple(self.normal + j * d, 2 * self.weight[c].lo * row[j], row, d)
        for j in range(d):
            self.slope[j] = iv_mid(gradient[j])
        self.fit(box, centre)
        change: cython.double = 0
        for j in range(d):
            change += self.step[j] * (self.slope[j] + 0.5 * inner(self.normal + j * d, self.step, d))
        self.offset = iv_point(0)
        for c in range(self.count):
            slot = code.item[self.place[c]]
            y = iv_mid(whole.value[slot])
            for j in range(d):
                y += iv_mid(whole.tangent[slot * d + j]) * self.step[j]
            if not fabs(y) < 1e100:
                return -INFINITY
            code.weight[self.place[c]] = iv_scale(self.weight[c], 2 * y)
            self.offset = iv_sub(self.offset, iv_mul(self.weight[c], iv_square(iv_point(y))))
        return change

    def fit(self, box: intervals, centre: intervals) -> cython.void:
        """The step in the box that minimises the linearised problem, by an active-set method."""
        d, normal, factor, step, trial, held = self.d, self.normal, self.factor, self.step, self.trial, self.held
        memset(step, 0, d * 8)
        memset(held, 0, d)
        for _ in range(3 * d + 2):
            for i in range(d):
                for j in range(i + 1):
                    entry = 1.0 * (i == j) if held[i] or held[j] else normal[i * d + j]
                    left = entry * (1 + 1e-13 * (i == j)) - inner(factor + i * d, factor + j * d, j)
                    factor[i * d + j] = left / factor[j * d + j] if j < i else sqrt(max(left, 1e-14 * entry + 1e-100))
                trial[i] = 0 if held[i] else -self.slope[i] - inner(normal + i * d, step, d)
                trial[i] = (trial[i] - inner(factor + i * d, trial, i)) / factor[i * d + i]
            share: cython.double = 1
            stop: cython.int = -1
            for i in range(d - 1, -1, -1):
                trial[i] /= factor[i * d + i]
                add_multiple(trial, -trial[i], factor + i * d, i)
                room = (box[i].hi if trial[i] > 0 else box[i].lo) - centre[i].lo - step[i]
                if trial[i] != 0 and room / trial[i] < share:
                    share, stop = room / trial[i], i
            add_multiple(step, least(1, max(share, 0)), trial, d)
            if stop >= 0:
                held[stop] = 1 if trial[stop] > 0 else 2
                continue
            for i in range(d):
                if held[i] and (self.slope[i] + inner(normal + i * d, step, d) > 0) == (held[i] == 1):
                    stop = i
            if stop < 0:
                break
            held[stop] = 0
