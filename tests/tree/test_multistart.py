"""The point goes on improving while a tree is searched."""

import numpy as np

import facewalk as fw


def test_a_perfect_fit_at_the_end_of_a_long_valley_is_found_and_so_proved():
    t = np.linspace(0, 1, 17)
    height, start, end = fw.variables("height start end")
    misfit = height * np.tan(start * (1 - t) + end * t) - 35 * np.tan(0.55 * (1 - t) - 0.52 * t)
    result = fw.Problem(fw.Minimize((misfit**2).sum()), [height >= 0]).solve(time_limit=60)
    assert result.status == "optimal" and result.objective < 1e-6


def test_a_search_that_cannot_end_still_reaches_the_deepest_of_countless_wells():
    x = fw.vector("x", 24)
    wells = ((x - 1) ** 2 * (1 + 10 * np.sin(np.pi * np.roll(x, 1)) ** 2)).sum() + np.sin(np.pi * x[0]) ** 2
    values = []

    def is_deepest(progress):
        values.append(progress.objective)
        return progress.objective is not None and progress.objective < 1e-6

    fw.Problem(fw.Minimize(wells), [x >= -10, x <= 10]).solve(time_limit=60, callback=is_deepest)
    assert values[-1] < 1e-6 and values == sorted(values, reverse=True)
