"""No output destroys an input, and no failure of an output costs the answer."""

import errno
import os
import subprocess
import sys

import pytest
from long_problems import polynomial
from solving import problem_of

from facewalk.cli.dispatch import run
from facewalk.formats.checkpoint import CheckpointFile
from facewalk.tree import checkpointing as checkpointer

MODEL = "min x*y - x^2\nsubject to\n x + y <= 3\n x, y >= 0\n"


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.model").write_text(MODEL)
    yield tmp_path / "a.model"
    assert (tmp_path / "a.model").read_text() == MODEL


def fail(*_):
    raise ZeroDivisionError("unforeseen")


@pytest.mark.parametrize("name", ["a.model", "./a.model", "soft", "hard"])
@pytest.mark.parametrize("words", ["solve --report", "solve --certificate", "solve --checkpoint", "convert"])
def test_the_input_is_never_an_output(model, capsys, name, words):
    os.symlink(model, "soft")
    os.link(model, "hard")
    command, *option = words.split()
    assert run([command, "a.model", *option, name]) == 2
    assert "would overwrite the input file a.model" in capsys.readouterr().err


@pytest.mark.parametrize("option", ["--certificate", "--checkpoint"])
def test_two_outputs_cannot_share_a_file(model, capsys, option):
    os.symlink("out", "link")
    assert run(["solve", "a.model", "--report", "out", option, "link"]) == 2
    assert f"--report out would overwrite {option} link" in capsys.readouterr().err and not os.path.exists("out")


@pytest.mark.parametrize(
    ("words", "stream"), [("vertices a.model", "stdout"), ("solve - --report a.model", "stdin")], ids=str
)
def test_a_redirected_stream_counts_as_its_file(model, words, stream):
    with open(model, "a" if stream == "stdout" else "r") as file:
        done = subprocess.run([sys.executable, "-m", "facewalk", *words.split()], stderr=-1, **{stream: file})
    assert done.returncode == 2 and b"would overwrite" in done.stderr


def test_the_files_of_ampl_are_kept(model, capsys):
    os.link(model, "stub.nl")
    os.symlink("stub.nl", "stub.sol")
    model.with_name("stub.col").write_text("x\n")
    assert run(["stub", "-AMPL"]) == run(["solve", "stub.nl", "--report", "stub.col"]) == 2
    assert capsys.readouterr().err.count("would overwrite the input file") == 2


def test_a_file_that_cannot_be_written_costs_no_other(model, capsys):
    assert run(["solve", "a.model", "--certificate", "missing/proof", "--report", "page.html"]) == 2
    printed = capsys.readouterr()
    assert "optimal" in printed.out and "missing/proof" in printed.err and os.path.exists("page.html")


@pytest.mark.parametrize(
    ("part", "option", "status"),
    [
        ("analysis.certificates.write.prove_bound", "--certificate=out", 3),
        ("proof.verify._check", "--certificate=out", 3),
        ("report.picture.page.figures", "--report=out", 0),
        ("report.picture.page.document", "--report=out", 2),
        ("report.explain.explain", "--explain", 0),
    ],
)
def test_the_answer_survives_an_unforeseen_failure(model, capsys, monkeypatch, part, option, status):
    monkeypatch.setattr(f"facewalk.{part}", fail)
    assert run(["solve", "a.model", option]) == status
    printed, out = capsys.readouterr(), model.with_name("out")
    assert "minimum   -9" in printed.out
    assert "unforeseen" in (out.read_text() if out.exists() else printed.out + printed.err)


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left"), MemoryError(), KeyboardInterrupt()])
def test_the_answer_survives_a_checkpoint_that_cannot_be_saved(tmp_path, monkeypatch, error):
    saves = []

    def save_once(*_):
        saves.append(None)
        if len(saves) > 1:
            raise error

    monkeypatch.setattr(CheckpointFile, "save", save_once)
    is_interrupt = isinstance(error, KeyboardInterrupt)
    monkeypatch.setattr(checkpointer, "_SECONDS_BETWEEN_SAVES", 1000 * is_interrupt)
    result = (problem_of("min x; x >= 1") if is_interrupt else polynomial(6, 4, 12)).solve(checkpoint=tmp_path / "a")
    assert result.status == "optimal" and "the checkpoint is out of date" in result.warnings[-1]
    assert len(saves) > 2 or is_interrupt
