import itertools
import os
import shutil
import signal
import subprocess
import sys

import pytest

import facewalk as fw
from facewalk.base.budget import LimitReached
from facewalk.cli import dispatch, output
from facewalk.polyhedra.enumeration import Enumeration

COMMAND = [sys.executable, "-m", "facewalk"]
# A line, an equality, a ray, fractions, a redundant row, and names that are keywords to cdd.
MODEL = "0 <= begin <= 1/3; linearity >= begin; linearity >= -5; y + z = 1/2\n"
CUBE = "0 <= x, y, z <= 1"
HUGE = "0 <= " + ", ".join(f"x{j}" for j in range(40)) + " <= 1"


@pytest.fixture
def run(tmp_path, capfd):
    """In this process, with standard output going to a file."""

    def run(command, text, *options):
        (tmp_path / "input").write_text(text)
        status = dispatch.run([command, str(tmp_path / "input"), *options])
        return (status, *capfd.readouterr())

    return run


def piped(command, text, *options):
    return subprocess.run([*COMMAND, command, "-", *options], input=text, capture_output=True, text=True)


def rows(listing):
    lines = listing.partition("\nbegin\n")[2].partition("\nend")[0].splitlines()[1:]
    return [" ".join(line.split()) for line in lines if line.strip() and line[0] != "*"]


def read_by(peer, listing, folder):
    """The other representation, or "" if the peer refuses the listing."""
    if not shutil.which(peer):
        pytest.skip(f"{peer} is not installed")
    given, made = ("peer.ext", "peer.ine") if "V-representation" in listing else ("peer.ine", "peer.ext")
    (folder / given).write_text(listing)
    (folder / made).write_text("")
    done = subprocess.run([peer, given], cwd=folder, capture_output=True, text=True, timeout=60)
    text = done.stdout if peer == "lrs" else (folder / made).read_text()
    return text if "\nend" in text else ""


def test_counts(run):
    assert run("vertices", MODEL, "--count") == (0, "2 vertices, 1 rays, 1 lines\n", "")
    assert run("faces", CUBE, "--count") == (0, "8 12 6 1\n", "")
    assert run("faces", MODEL, "--count")[1] == "0 2 3 1\n"
    assert [run("faces", CUBE, "--count", "--dim", k)[1] for k in "14"] == ["12\n", "0\n"]


@pytest.mark.parametrize(
    ("model", "vertices", "facets"),
    [
        ("x >= 0; y >= x/2", ["0 0 1", "0 2 1", "1 0 0"], ["0 -1 2", "0 1 0"]),
        ("x >= 1; x <= 0", [], ["-1 0"]),
        ("x free", ["0 1", "1 0"], ["1 0"]),
        ("4x <= 2; x <= 7; x >= 1/2", ["1 1/2"], ["1 -2"]),
    ],
)
def test_listings_are_minimal_from_either_representation(run, model, vertices, facets):
    ext, ine = run("vertices", model)[1], run("facets", model)[1]
    assert (sorted(rows(ext)), sorted(rows(ine))) == (vertices, facets)
    for text in (ext, ine):
        assert sorted(rows(run("vertices", text)[1])) == vertices
        assert len(rows(run("facets", text)[1])) == len(facets)
        assert run("faces", text, "--count") == run("faces", model, "--count")


@pytest.mark.parametrize("form", ["facets", "vertices"])
def test_faces_come_with_the_coordinates_of_their_generators(run, form):
    lines = run("faces", run(form, "0 <= a, b, c, d <= 1; h >= 0")[1], "--dim", "1")[1].splitlines()
    named = {line.split()[1]: line.split()[3:] for line in lines if line[0] == "*"}
    edges = [line.split()[1:] for line in lines if line[0] != "*"]
    assert (len(named), len(edges), sum(w == "r1" for _, w in edges)) == (17, 48, 16)
    assert all(sum(map(str.__ne__, named[v], named[w])) == 1 for v, w in edges if w != "r1")
    assert run("faces", "x >= 2")[1] == "* v1 = 2\n* r1 = 1\n0: v1\n1: v1 r1\n"


@pytest.mark.parametrize("peer", ["lrs", "scdd_gmp"])
@pytest.mark.parametrize("command", ["vertices", "facets"])
def test_peers_read_our_listings_and_we_read_theirs(run, tmp_path, monkeypatch, peer, command):
    monkeypatch.setattr(output, "_SECONDS", -1)
    streamed, held = run(command, MODEL)[1], piped(command, MODEL).stdout
    assert streamed != held
    for listing in (streamed, held):
        (tmp_path / "theirs").write_text(read_by(peer, listing, tmp_path))
        region = fw.Polyhedron.from_file(tmp_path / "theirs")
        assert region.f_vector == (0, 2, 3, 1)
        assert [point in region for point in ([0.3, 0.3, 9, -8.5], [0.34, 1, 0, 0.5])] == [True, False]


@pytest.mark.parametrize("peer", ["lrs", "scdd_gmp", None])
def test_nobody_reads_a_partial_listing(run, tmp_path, monkeypatch, peer):
    def batches(enumeration):
        yield from whole(enumeration)
        raise LimitReached("the time limit was reached")

    whole = Enumeration.batches
    monkeypatch.setattr(Enumeration, "batches", batches)
    status, listing, message = run("vertices", CUBE)
    assert (status, message) == (3, "incomplete: the time limit was reached\n")
    assert listing.endswith("\nINCOMPLETE: the time limit was reached\n")
    if peer:
        assert read_by(peer, listing, tmp_path) == ""
    else:
        status, _, message = run("facets", listing)
        assert (status, "this listing is incomplete" in message) == (2, True)


@pytest.mark.parametrize("command", ["vertices", "faces"])
def test_a_partial_count_is_not_printed(run, command):
    assert run(command, HUGE, "--count", "--time-limit", "0.05")[:2] == (3, "")


def test_a_partial_list_of_faces_is_marked(run):
    simplex = HUGE + "; " + " + ".join(f"x{j}" for j in range(40)) + " <= 1"
    status, listing, _ = run("faces", simplex, "--dim", "20", "--time-limit", "1")
    assert (status, listing.splitlines()[-1]) == (3, "INCOMPLETE: the time limit was reached")


def started(**streams):
    code = "from facewalk.cli import main, output, progress; output.PIPE_SECONDS = progress._DELAY = 0.01; main()"
    process = subprocess.Popen(
        [sys.executable, "-c", code, "vertices", "-"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **streams,
    )
    process.stdin.write(HUGE.encode())
    process.stdin.close()
    return process


def test_a_long_run_streams_and_ends_when_its_reader_does():
    with started(stderr=subprocess.PIPE) as process:
        head = list(itertools.islice(process.stdout, 5))
        process.stdout.close()
        assert (head[3], head[4][:2]) == (b"***** 41 rational\n", b"1 ")
        assert (process.wait(60), process.stderr.read()) == (3, b"")


def test_a_terminal_shows_progress_until_ctrl_c():
    terminal, line = os.openpty()
    with started(stderr=line) as process:
        os.close(line)
        process.stdout.readline()
        shown = b""
        while b"vertices" not in shown:
            shown += os.read(terminal, 1000)
        process.send_signal(signal.SIGINT)
        assert process.stdout.read().endswith(b"\nINCOMPLETE: interrupted\n")
        assert process.wait(60) == 3
    os.close(terminal)


@pytest.mark.parametrize("options", [("--time-limit", "-1"), ("--time-limit", "nan"), ("--dim", "-1"), ("--all",)])
def test_bad_options_are_refused(run, options):
    assert run("faces", CUBE, *options)[:2] == (2, "")


@pytest.mark.parametrize("command", ["vertices", "facets", "faces"])
def test_a_listing_loads_nothing_that_it_does_not_need(tmp_path, command):
    (tmp_path / "a.ine").write_text("begin\n2 2 integer\n0 1\n1 -1\nend\n")
    code = "import sys; from facewalk.cli.dispatch import run; run(sys.argv[1:]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, command, tmp_path / "a.ine"], capture_output=True, text=True)
    assert {"flint", "numpy", "click", "facewalk.model"} & set(done.stdout.split()) == {"flint"}
