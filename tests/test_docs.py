"""Run the examples of the README, the docs and --help."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tmfg_dbht._cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def commands(text, names="cluster"):
    """The arguments of each example, less its redirection. Usage lines are not examples."""
    lines = re.findall(rf"^[ $]*tmfg-dbht ((?:{names})\b.*)", text.replace("\\\n", " "), re.M)
    return [
        shlex.split(re.split(r" [>|] ", line)[0], comments=True)
        for line in lines
        if " FILE" not in line
    ]


def examples_of(page):
    """Python source, lists of command-line arguments and printed lines, in the page's order."""
    names = r"\w+" if page.name == "stages.md" else "cluster|examples|rolling|assign|compare|layout"
    steps = []
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "text" and page.name == "tutorial.md":
            steps.append(tuple(code.splitlines()))
        else:
            steps += [code] if language == "python" else commands(code, names)
    return steps


def assert_printed(shown, printed):
    """In the manual, dots stand for a part of a line that is left out."""
    for line in shown:
        pattern = ".*".join(map(re.escape, line.split("...")))
        assert re.search(f"^{pattern}$", printed.replace("\\", "/"), re.M), printed


def status_of(words):
    if words[0] == "run":
        # It replaces its process with Snakemake.
        return subprocess.run([sys.executable, "-m", "tmfg_dbht", *words], check=False).returncode
    try:
        return main(words)
    except SystemExit as stop:
        return stop.code


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """A folder with the files that the examples name."""
    folder = tmp_path_factory.mktemp("examples")
    assert main(["examples", str(folder)]) == 0
    return folder


@pytest.fixture
def among_examples(examples, tmp_path, monkeypatch):
    shutil.copytree(examples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [p for p in PAGES if examples_of(p)], ids=lambda page: page.name)
def test_examples_of_a_page(page, among_examples, capsys):
    namespace = {}
    for step in examples_of(page):
        if isinstance(step, str):
            exec(compile(step, page.name, "exec"), namespace)
        elif isinstance(step, tuple):
            assert_printed(step, capsys.readouterr().err)
        else:
            capsys.readouterr()
            assert status_of(step) == 0, shlex.join(step)


@pytest.mark.parametrize(
    ("page", "kind"),
    [
        ("README.md", list),
        ("docs/stages.md", list),
        ("docs/python.md", str),
        ("docs/tutorial.md", tuple),
    ],
)
def test_examples_are_found(page, kind):
    assert any(isinstance(step, kind) for step in examples_of(ROOT / page))


def test_examples_and_flags_of_help(among_examples, capsys):
    assert status_of(["cluster", "--help-all"]) == 0
    text = capsys.readouterr().out
    assert commands(text)
    for words in commands(text):
        assert status_of(words) == 0, shlex.join(words)
    manual = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [flag for flag in re.findall(r"^  (--[\w-]+)", text, re.M) if flag not in manual] == []


def test_the_everyday_help_fits_a_screen(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert status_of(["cluster", "--help"]) == 0
    text = capsys.readouterr().out
    assert len(text.splitlines()) <= 60
    assert "--help-all" in text and "--method NAME" in text and "--max-clique" not in text


def test_a_typo_lists_no_hidden_command(capsys):
    assert status_of(["clutser"]) == 2
    text = capsys.readouterr().err
    assert "no command 'clutser'" in text and "evaluate" in text and "gather" not in text
