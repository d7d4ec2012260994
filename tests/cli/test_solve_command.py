import itertools
import json
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from long_problems import polynomial

import facewalk as fw

COMMAND = [sys.executable, "-m", "facewalk"]
EXAMPLES = Path(__file__).parents[2] / "examples"
MODEL = "maximize x1 - x2^2 + 4 x2\nsubject to\n  5 x1 - x2 <= 30\n  0 <= x1 <= 5\n"


def run(*arguments, model=MODEL, **environment):
    return subprocess.run(
        [*COMMAND, *arguments], input=model, capture_output=True, encoding="utf-8", env=os.environ | environment
    )


def test_version():
    assert run("--version").stdout == f"facewalk {fw.__version__}\n"


def test_with_json_the_standard_output_is_one_object_even_when_explaining():
    done = run("solve", "-", "--json", "--explain")
    assert done.returncode == 0
    assert json.loads(done.stdout)["exact"] == {"objective": "9", "x": {"x1": "5", "x2": "2"}}
    assert "-30" in done.stderr


def test_warnings_go_to_standard_error_and_any_proved_answer_exits_with_0():
    done = run("solve", "-", model="minimize xy\nsubject to\n x + y <= 1\n")
    assert (done.returncode, done.stdout.split()[:2]) == (0, ["status", "unbounded"])
    assert done.stderr.startswith("warning:")


def test_a_limit_exits_with_3():
    done = run("solve", "-", "--json", "--time-limit", "0")
    assert (done.returncode, json.loads(done.stdout)["status"]) == (3, "limit")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.model"], "missing.model"),
        (["solve", "-"], "^"),
        (["solve", "-", "--gap", "-1"], "gap"),
        (["solve", "-", "--method", "guess"], "guess"),
        (["resolve"], "resolve"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(arguments, message):
    done = run(*arguments, model="minimize x +* 2")
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_names_are_escaped_where_the_terminal_cannot_show_them():
    done = run("solve", "-", model="minimize (λ - 1)^2", PYTHONIOENCODING="ascii")
    assert "\\u03bb = 1" in done.stdout


def test_a_closed_pipe_is_not_an_error():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "solve", "-"], input=MODEL, text=True, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, "")


def test_ctrl_c_while_reading_leaves_no_traceback():
    with subprocess.Popen(
        [*COMMAND, "solve", "-"],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdin.write(b"# more than a pipe holds, so the command is reading by now\n" * 5000)
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert (process.communicate()[1], process.returncode) == (b"interrupted\n", 3)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.model")), ids=lambda path: path.name)
def test_each_example_model_is_solved(path):
    result = fw.read(path).solve()
    assert (result.status, result.warnings) == ("optimal", [])


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_each_example_script_is_solved(path):
    assert subprocess.check_output([sys.executable, path], text=True).startswith("optimal")


def test_the_memory_limit_exits_with_3():
    done = run("solve", "-", "--json", "--memory-limit", "1")
    advice = "The bound is held back by the preparation, which was cut short. You can allow more memory"
    assert done.returncode == 3
    assert json.loads(done.stdout)["message"] == f"the memory limit of 1 MB was reached. {advice}"


def test_a_terminal_shows_a_live_line_that_is_erased_at_the_end(tmp_path):
    names = [f"x{k}" for k in range(16)]
    waves = " + ".join(f"sin({k % 17 + 5}*{a}*{b})" for k, (a, b) in enumerate(itertools.combinations(names, 2)))
    (tmp_path / "a.model").write_text(f"max 100 + {waves}; 0 <= {', '.join(names)} <= 1")
    terminal, line = os.openpty()
    with subprocess.Popen(
        [*COMMAND, "solve", tmp_path / "a.model", "--json", "--time-limit", "30"],
        stdout=subprocess.PIPE,
        stderr=line,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(line)
        shown = b""
        while not (found := re.search(rb"\d+ s: best (\S+), bound (\d\S*), gap \d\S*, nodes [1-9]", shown)):
            shown += os.read(terminal, 1000)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):
            while more := os.read(terminal, 1000):
                shown += more
        result = json.load(process.stdout)
    os.close(terminal)
    assert 100 <= float(found[1]) <= result["objective"] + 1e-4 <= float(found[2])
    assert result["nodes"] > 0 and shown.endswith(b"\r\x1b[K") and b"\n" not in shown


def test_verbose_logs_the_steps_to_standard_error_and_leaves_the_result_alone():
    done = run("solve", "-", "--json", "--verbose")
    steps, lines = json.loads(done.stdout)["steps"], done.stderr.splitlines()
    assert re.fullmatch(r" +[\d.]+ s  feasibility and domain, in 2 variables", lines[0])
    assert any(" s  best 9, bound " in line for line in lines)
    assert lines[-len(steps) - 1].endswith("optimal, after these steps:")
    for step, line in zip(steps, lines[-len(steps) :], strict=True):
        assert line.strip().startswith(step["name"]) and line.endswith(f": {step['seconds']:.3f} s")
    assert run("solve", "-").stderr == ""


def test_verbose_logs_a_long_search_about_once_a_second(tmp_path):
    polynomial(12, 4, 12).write(path := tmp_path / "long.model")
    done = run("solve", str(path), "--verbose", "--time-limit=3.5")
    logged = re.findall(r"([\d.]+) s  best (\S+), bound", done.stderr)
    repeats = [float(b[0]) - float(a[0]) for a, b in itertools.pairwise(logged) if a[1] == b[1]]
    assert done.returncode == 3 and repeats and min(repeats) > 0.9 and "\x1b" not in done.stderr
