"""The page of a result: what it draws, where it draws it, and how a browser takes it."""

import json
import os
import pickle
import re
import shutil
import subprocess
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pytest
from solving import solve

import facewalk as fw
from facewalk.base.budget import Budget
from facewalk.cli.dispatch import run
from facewalk.model import origin
from facewalk.report.picture import page
from facewalk.report.picture.figures import figures

SIMPLEX = "max a*b + 2b*c + c*d; a + b + c + d = 1; a, b, c, d >= 0"
NAME = '</script><script>document.title="ran"</script>"\'&'
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"


def parsed(result):
    html = page.fragment(result)
    assert not re.search(r"\b(nan|inf)\b", re.sub('href="[^"]*"', "", html))
    return ElementTree.fromstring(re.sub("<script>.*</script>", "", html, flags=re.DOTALL))


def pictures(result):
    return [svg for svg in parsed(result).iter("svg") if svg.get("aria-label", "").startswith(("The reg", "The obj"))]


def having(element, name):
    return [part for part in element.iter() if name in part.get("class", "").split()]


def numbers(text):
    return np.array(re.findall(r"-?[\d.]+", text), dtype=float)


def place(svg, pixels):
    """Pixels as coordinates, by the numbers on the axes."""
    ticks, found = having(svg, "tick"), []
    for k, (anchor, key, shift) in enumerate([("middle", "x", 0), ("end", "y", 4)]):
        own = [(float(tick.get(key)) - shift, float(tick.text)) for tick in ticks if tick.get("text-anchor") == anchor]
        found.append(np.polyval(np.polyfit(*zip(*own, strict=True), 1), pixels.reshape(-1, 2)[:, k]))
    return np.column_stack(found)


def marks(svg, kind):
    spots = [place(svg, numbers(g.get("transform")))[0] for g in svg.iter("g") if having(g, kind)]
    return sorted(map(tuple, np.round(spots, 1).tolist()))


def test_a_polygon_has_its_marks_where_its_axes_say():
    (svg,) = pictures(solve("max x - y^2 + 4y; 5x - y <= 30; 0 <= x <= 5"))
    assert marks(svg, "vertex") == [(0, -30), (5, -5)] and marks(svg, "best") == [(5, 2)]
    assert marks(svg, "stationary") == [(0, 2)] and len(having(svg, "ray")) == 2


def test_contours_follow_the_values_in_the_legend():
    (svg,) = pictures(solve("max x^2 + 2y^2; 1 <= x <= 3; 1 <= y <= 2"))
    levels = [float(tick.text) for tick in having(svg, "tick") if tick.get("text-anchor") is None]
    assert len(levels) > 5
    for level, contour in zip(levels, having(svg, "contour"), strict=True):
        assert place(svg, numbers(contour.get("d"))) ** 2 @ [1, 2] == pytest.approx(level, abs=0.03)


def test_a_segment_in_the_plane_gets_the_objective_s_curve():
    (svg,) = pictures(solve("min x*y; x + y <= 4; x + y >= 4; -1 <= x <= 3"))
    x, value = place(svg, numbers(having(svg, "curve")[0].get("d"))).T
    assert value == pytest.approx(x * (4 - x), abs=0.02) and (x.min(), x.max()) == pytest.approx((-1, 3), abs=0.01)


def test_a_simplex_in_four_variables_is_a_tetrahedron():
    (svg,) = pictures(solve(SIMPLEX))
    assert [len(face.get("points").split()) for face in having(svg, "face")] == [3] * 4
    assert len(having(svg, "vertex")) == 4


@pytest.mark.parametrize(("size", "is_simplex"), [(30, False), (6, True), (300, True)])
def test_many_dimensions_get_slices_and_are_not_enumerated(size, is_simplex):
    x = fw.vector("x", size)
    rows = [x >= 0, x[:-1] >= x[1:], x.sum() == 1] if is_simplex else [x >= 0, x <= 1]
    problem = fw.Problem(fw.Minimize(np.arange(size, 0, -1) @ x), rows)
    result = problem.solve()
    drawn = figures(result, result._origin.solved, Budget())
    assert (
        drawn.drawings and "slices through the optimum" in drawn.notes[0] and problem.region._region.enumerated is None
    )


def test_every_optimum_is_marked():
    (svg,) = pictures(solve("max x^2 - y^2; -1 <= x <= 1; -1 <= y <= 1", all_optima=True))
    assert set(marks(svg, "best")) == {(-1, 0), (1, 0)}
    (svg,) = pictures(solve("max x + y; x + y <= 2; x, y >= 0", all_optima=True))
    ends = place(svg, numbers(having(svg, "best-set")[0].get("points")))
    assert sorted(ends.round(1).tolist()) == [[0, 2], [2, 0]]


@pytest.mark.parametrize(
    ("model", "words", "part"),
    [
        ("min x; a: x + y <= 1; b: x - y >= 2; y >= 1", "a: x + y <= 1", "allowed"),
        ("min x; x <= 1; x >= 2", "Infeasible", "allowed"),
        ("min x; x + y + z <= 1; x, y, z >= 1", "z >= 1", "tables"),
        ("max x + y; x - y <= 2; x, y >= 0", "Unbounded", "escape"),
        ("max a + b + c + d + e; a, b, c, d, e >= 0", "along the ray", "escape"),
        ("min 1/x; x >= 1", "not attained", "escape"),
        ("min 1/x; -1 <= x <= 1", "Unbounded", "curve"),
        ("min x; x = 2", "single point", "tables"),
        ("min (x - 1)^2 + (y - 2)^2", "Minimum 0", "contour"),
        ("min x^2 + y^2 + z^2; x + y + z >= 3", "Minimum 3", "face"),
        ("min x^2 + y^2 + z^2", "Minimum 0", "cage"),
        ("min 0x + 0y; 0 <= x + y <= 1", "Minimum 0", "plain"),
        ("max sqrt(1 - x^2 - y^2); -1 <= x <= 1; -1 <= y <= 1", "undefined", "contour"),
        ("max x + y; 1e9 <= x <= 1e9 + 1; 0 <= y <= 1e-9", "1000000001", "contour"),
        ("min x; 0 <= x <= 1e400", "double precision", "tables"),
    ],
)
def test_every_kind_of_answer_has_a_page(model, words, part):
    root = parsed(solve(model))
    assert words in "".join(root.itertext()) and having(root, part)


def test_an_opaque_function_gets_its_region_without_contours():
    result = fw.Polyhedron(bounds=[(0, 2), (0, 1)]).minimize(lambda x: float(np.interp(x[0], [0, 1, 2], [1, 0, 1])))
    (svg,) = pictures(result)
    assert result.status == "unproved" and len(having(svg, "vertex")) == 4 and not having(svg, "contour")


def test_a_search_is_charted_even_after_pickling():
    result = solve("min sin(3x*y) + cos(2y*z) + x*z/4; 0 <= x, y, z <= 3", method="search")
    root = parsed(pickle.loads(pickle.dumps(result)))
    assert having(root, "incumbent") and having(root, "bound") and "pickled" in "".join(root.itertext())
    _, best, bound = np.array(result._origin.moments).T
    assert (best[1:] <= best[:-1]).all() and (bound[1:] >= bound[:-1]).all() and bound[-1] <= result.objective


def test_a_long_history_is_thinned_and_keeps_its_ends(monkeypatch):
    clock = iter(range(1, 10**6))
    monkeypatch.setattr(origin, "perf_counter", lambda: next(clock))
    history = origin.History(0)
    for k in range(1, 50_001):
        history.note(-k, k)
    times = [moment[0] for moment in history.moments]
    assert 100 < len(times) <= 400 and (times[0], times[-1]) == (1, 50_000) and max(np.diff(times)) < 5000


def test_a_picture_that_takes_too_long_leaves_the_answer(monkeypatch):
    monkeypatch.setattr(page, "_FOR_A_CELL", -1.0)
    html = solve(SIMPLEX)._repr_html_()
    assert "too long to draw" in html and "Maximum 0.5" in html


def test_a_notebook_falls_back_on_text_if_drawing_fails(monkeypatch):
    monkeypatch.setattr(page, "figures", lambda *_: 1 / 0)
    assert solve(SIMPLEX)._repr_html_() is None


def test_the_command_writes_the_page_and_names_a_path_that_it_cannot_write(tmp_path, capsys):
    (tmp_path / "a.model").write_text("max x\nsubject to\nx <= 7")
    command = ["solve", str(tmp_path / "a.model"), "--report"]
    assert run([*command, str(tmp_path / "a.html")]) == 0
    assert "<h1>Maximum 7</h1>" in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert run([*command, str(tmp_path / "absent" / "a.html")]) == 2 and "absent" in capsys.readouterr().err


PROBE = """<script>
const svg = document.querySelector("svg.solid");
const pixels = () => [...svg.querySelectorAll(".face")].flatMap(face => [...face.points].flatMap(p => [p.x, p.y]));
const press = key => svg.dispatchEvent(new KeyboardEvent("keydown", {key}));
const drawn = pixels();
press("ArrowLeft"); press("ArrowRight");
const returned = pixels();
svg.setPointerCapture = () => {};
svg.dispatchEvent(new PointerEvent("pointerdown", {clientX: 10, clientY: 10}));
svg.dispatchEvent(new PointerEvent("pointermove", {clientX: 90, clientY: 30}));
document.body.dataset.seen = JSON.stringify({
  drawn, returned, dragged: pixels(), title: document.title, scripts: document.scripts.length,
  cells: [...document.querySelectorAll("td")].map(cell => cell.textContent),
  loads: performance.getEntriesByType("resource").length, width: svg.getBoundingClientRect().width,
});
</script>"""


@pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")
def test_in_a_browser_the_solid_turns_and_a_name_stays_text(tmp_path):
    x, y, z = fw.variables("x y z")
    path, rows = tmp_path / "page.html", [{NAME: x + y + z <= 3}, x >= 0, y >= 0, z >= 0]
    fw.Problem(fw.Maximize(x * y * z), rows).solve().write_report(path)
    html = path.read_text(encoding="utf-8")
    assert not re.search("https?:", html)
    path.write_text(html + PROBE, encoding="utf-8")
    flags = [*FLAGS.split(), "--disable-component-update", f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    dom = subprocess.run([BROWSER, *flags, path.as_uri()], capture_output=True, text=True, timeout=120).stdout
    seen = json.loads(unescape(re.search('data-seen="([^"]*)"', dom)[1]))
    assert seen["title"] == "Maximum 1 - facewalk" and NAME in seen["cells"]
    assert (seen["scripts"], seen["loads"]) == (2, 0) and seen["width"] > 300
    assert seen["returned"] == pytest.approx(seen["drawn"], abs=0.3)
    assert np.abs(np.subtract(seen["dragged"], seen["drawn"])).max() > 30
