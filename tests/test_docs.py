"""Runs the examples of the README and the docs, as a reader would.

A page's ```python blocks and the `$ epanetbtx` and `$ csa` lines of its ```console blocks run in order, in one
namespace and in a folder that holds town.inp and readings.csv. Where a page shows what an example prints (below the
command, or in a ```text block right after the Python), the words must be the same and the numbers close. A line of
`...` stands for any lines. A command that should fail ends in a comment such as `# exits with 1`.
"""

import contextlib
import io
import math
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import textwrap
import types
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```[ \t]*$", re.MULTILINE | re.DOTALL)
PRINTED = re.compile(r"\s*```text\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
OURS = re.compile(r"(?:^|\| *)(?:epanetbtx|csa|csarun)(?: |$)")
NUMBER = re.compile(r"(?<![\w.])(\d+:\d\d(?::\d\d)?|\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


class Example(NamedTuple):
    line: int
    language: str
    source: str
    printed: str


def examples(text):
    for block in BLOCK.finditer(text):
        language, body, line = block[2], textwrap.dedent(block[3]), text.count("\n", 0, block.start(3)) + 1
        if language == "python":
            printed = PRINTED.match(text, block.end())
            yield Example(line, language, body, printed[1] if printed else "")
        elif language == "console":
            for command in COMMAND.finditer(body):
                if OURS.search(command[1]):
                    yield Example(line + body.count("\n", 0, command.start()), language, command[1], command[2])


def is_close(shown, found):
    """Within 1% (half that for times) or two of the last digit: platforms round the hydraulics differently."""
    if ":" in shown or ":" in found:
        minutes = [60 * int(text.split(":")[0]) + int([*text.split(":"), 0][1]) for text in (shown, found)]
        return ":" in shown and ":" in found and math.isclose(*minutes, rel_tol=0.005, abs_tol=1)
    last_digit = 10.0 ** -len(shown.partition(".")[2]) if "." in shown and "e" not in shown else 1e-9
    return math.isclose(float(shown), float(found), rel_tol=0.01, abs_tol=2 * last_digit)


def is_same_line(shown, found):
    left, right = (NUMBER.split(" ".join(line.split())) for line in (shown, found))
    return left[::2] == right[::2] and all(map(is_close, left[1::2], right[1::2]))


def matches(shown, found):
    """Whether the lines of two texts agree, apart from blank ones."""
    lines = [line for line in found.splitlines() if line.strip()]
    places = {0}
    for wanted in filter(str.strip, shown.splitlines()):
        if wanted.strip() == "...":
            places = set(range(min(places, default=len(lines) + 1), len(lines) + 1))
        else:
            places = {place + 1 for place in places if place < len(lines) and is_same_line(wanted, lines[place])}
    return len(lines) in places


def run_command(command):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    done = subprocess.run(
        command,
        shell=True,
        env=os.environ | {"PATH": path, "PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=600,
    )
    stated = re.search(r"# exits with (\d+)", command)
    assert done.returncode == (int(stated[1]) if stated else 0), f"$ {command}\n{done.stdout}"
    return done.stdout


def run_page(page, monkeypatch):
    module = types.ModuleType("page")
    monkeypatch.setitem(sys.modules, "page", module)  # So that what a page defines can be pickled.
    for line, language, source, shown in examples(page.read_text(encoding="utf-8")):
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(compile("\n" * (line - 1) + source, page, "exec", dont_inherit=True), vars(module))
            found = output.getvalue()
        else:
            found = run_command(source)
        if shown.strip() and not matches(shown, found):
            pytest.fail(f"{page.name}, line {line}, shows\n{shown}\nbut the example prints\n{found}", pytrace=False)


PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if any(examples(page.read_text("utf-8")))
]


@pytest.fixture(scope="module")
def town_files(tmp_path_factory):
    from csa._demo import write_incident

    return write_incident(tmp_path_factory.mktemp("town"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_page(page, town_files, monkeypatch):
    for path in town_files:
        shutil.copy(path, ".")
    run_page(page, monkeypatch)


@pytest.mark.parametrize(
    ("text", "failure"),
    [
        ("```python\nx = 1\n```\n\n```python\nassert x == 2\n```\n", AssertionError),
        ("```python\nprint('share', 0.5)\n```\n\n```text\nshare 0.60001\n```\n", pytest.fail.Exception),
        ("```console\n$ make test\n$ epanetbtx trace absent.inp J1 1\n```\n", AssertionError),
        ("```console\n$ epanetbtx --version\nepanetbtx none\n```\n", pytest.fail.Exception),
    ],
)
def test_a_wrong_page_fails(text, failure, monkeypatch):
    Path("page.md").write_text(text)
    with pytest.raises(failure):
        run_page(Path("page.md"), monkeypatch)


def test_shown_output_may_skip_lines_and_round():
    found = "Water at J1\n\nA  61.23%  4:59\nB  38.77%  1:00\n"
    assert matches("Water at J1\nA 61.24% 5:00\n...", found)
    assert matches("...\nB 38.77% 1:00", found)
    for shown in ("Water at J2\n...", "Water at J1", "...\nA 63.23% 4:59\n...", "...\nA 61.23% 5:09\n..."):
        assert not matches(shown, found)
