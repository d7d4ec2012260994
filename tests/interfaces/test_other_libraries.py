"""Pyomo, CVXPY and SymPy are loaded only by those who use them, and their pages' examples print what they show."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("page", ["pyomo", "cvxpy", "sympy"])
def test_the_examples_print_what_their_comments_say(page, capsys, monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"])
    (code,) = re.findall(r"```python\n(.*?)```", (DOCS / f"{page}.md").read_text(encoding="utf-8"), re.DOTALL)
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


def test_none_is_imported_until_it_is_used():
    code = """
import sys, facewalk as fw, facewalk.cli.ampl
for name in dir(fw):
    getattr(fw, name)
x, y = fw.variables("x y")
fw.Problem(fw.Maximize(x * y), [x + y <= 2, x >= 0, y >= 0]).solve().value(x)
print(sorted({"pyomo", "cvxpy", "sympy"} & sys.modules.keys()))
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
