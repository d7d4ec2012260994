"""The examples of the README and the manual run, and print what they show. Other libraries' pages have their own."""

import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = {page.stem: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def blocks(page, language):
    fenced = re.findall(r"^```(\w*)\n(.*?)^```", PAGES[page].read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    return [text for kind, text in fenced if re.fullmatch(language, kind)]


def without_times(text):
    return re.sub(r"\d+\.\d+ s", "", text)


@pytest.fixture
def shell(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "plan.model").write_text(blocks("README", "model")[0], encoding="utf-8")
    environment = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True, "check": True}
    return lambda command: subprocess.run(command, shell=True, **options).stdout


@pytest.mark.parametrize(
    "transcript", [text for page in PAGES for text in blocks(page, "|console") if text.startswith("$ ")], ids=len
)
def test_a_command_prints_what_is_shown(transcript, shell):
    command, _, shown = transcript[2:].partition("\n")
    assert sorted(without_times(shell(command)).splitlines()) == sorted(without_times(shown).splitlines())


@pytest.mark.parametrize("page", ["certificates", "parallel", "report"])
def test_the_commands_on_the_examples_succeed(page, shell):
    lines = [line for text in blocks(page, "sh") for line in text.splitlines() if "--scheduler" not in line]
    printed = [shell(line) for line in lines if line.startswith("facewalk ")]
    assert printed and all("optimal" in text for text in printed)


@pytest.mark.parametrize("page", ["README", "certificates", "sensitivity"])
def test_the_python_examples_print_what_their_comments_say(page, capsys):
    for code in blocks(page, "python"):
        exec(code, {})
        assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


@pytest.mark.parametrize("page", ["python", "polyhedra"])
def test_a_page_runs_from_top_to_bottom(page, capsys):
    code = "\n".join(blocks(page, "python"))
    exec(code, {})
    assert set(re.findall(r"print\(.*\)  # (.*)", code)) <= set(capsys.readouterr().out.splitlines())


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(
        r"\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)", PAGES[page].read_text(encoding="utf-8")
    ):
        target = PAGES[page].parent / name if name else PAGES[page]
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
