"""The best value and the bound of a search, against the logarithm of time."""

from __future__ import annotations

import math

import numpy as np

from facewalk.model.result import Outcome
from facewalk.report.picture.frame import Frame, padded, ticks
from facewalk.report.picture.markup import Markup, tag


def progress(result: Outcome, moments: list[tuple[float, float, float]]) -> Markup | None:
    sign = 1 if result.sense == "minimize" else -1
    end = [max(result.seconds, moments[-1][0] * 1.01), result.objective, result.bound]
    table = np.vstack([np.array(moments) * [1, sign, sign], np.array(end, dtype=float)])
    table[~(np.abs(table) < 1e150)] = np.nan
    if np.isnan(table[:, 1:]).all():
        return None
    frame, times = Frame(562, 190, left=88), np.log10(table[:, 0])
    first, last = padded(times[0], times[-1])
    low, high = _range(table[:, 1:])
    lines = []
    for kind, values in (("bound", table[:, 2]), ("incumbent", table[:, 1])):
        u = np.column_stack([(times - first) / (last - first), np.clip((values - low) / (high - low), 0, 1)])
        if pixels := frame.pixels(u[~np.isnan(values)]).tolist():
            (x, y), steps = pixels[0], "".join(f"H{x:.1f}V{y:.1f}" for x, y in pixels[1:])
            lines.append(tag(f"path.{kind}", d=f"M{x:.1f} {y:.1f}{steps}"))
            lines.append(tag(f"circle.{kind}", cx=pixels[-1][0], cy=pixels[-1][1], r=2))
    axes = frame.axes(_times(first, last), ticks(low, high, 4), ["seconds", "objective"])
    return frame.svg("The best value and the bound over time", axes, lines)


def _range(values: np.ndarray) -> tuple[float, float]:
    """A first value far worse than the rest stays at the frame's edge."""
    finite, final = values[~np.isnan(values)], values[-1][~np.isnan(values[-1])]
    middle = np.median(finite)
    reach = max(20 * float(np.quantile(np.abs(finite - middle), 0.8)), 10 * max(1.0, abs(float(middle))))
    shown = [*finite[np.abs(finite - middle) <= reach], *final, middle]
    return padded(float(min(shown)), float(max(shown)))


def _times(first: float, last: float) -> list[tuple[float, str]]:
    factors = (1,) if last - first > 3 else (1, 2, 5) if last - first > 1 else (1, 1.5, 2, 3, 5, 7)
    seconds = [factor * 10.0**power for power in range(math.floor(first), math.ceil(last)) for factor in factors]
    seconds = [a for a in seconds if first <= math.log10(a) <= last] or [float(f"{10 ** ((first + last) / 2):.3g}")]
    return [((math.log10(a) - first) / (last - first), f"{a:g}") for a in seconds]
