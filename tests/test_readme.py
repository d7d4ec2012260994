"""The README's examples run, and print what it shows."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

README = (Path(__file__).parent.parent / "README.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", README, re.DOTALL)


def without_times(text):
    return re.sub(r"\d+\.\d+ s", "", text)


def test_the_command_prints_what_is_shown(tmp_path):
    (tmp_path / "plan.model").write_text(blocks("model")[0], encoding="utf-8")
    command, _, shown = blocks("console")[0].partition("\n")
    words = [sys.executable, "-m", *shlex.split(command)[1:]]
    printed = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert without_times(printed) == without_times(shown)


def test_the_python_examples_print_what_their_comments_say(capsys):
    for code in blocks("python"):
        exec(code, {})
        assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)
