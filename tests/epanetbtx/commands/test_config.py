"""The flags of `epanetbtx config` build programs that run as they are."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import TOWN
from support.programs import ROOT, SOURCES, WARNINGS, compiler, linux_only, run, tool
from support.status import candidates_text, fork, fork_matrices, smatrix_text, write_inputs

from epanetbtx._commands import main
from epanetbtx._epanet.library import LIBRARY_VARIABLE, library_path

pytestmark = linux_only


@pytest.fixture(scope="module")
def flags():
    """Split as the shell splits $(...), with no quotes removed."""
    return run(tool("epanetbtx"), "config", "--cflags", "--libs").split()


def test_each_flag_gives_its_half(flags, capsys):
    for arguments in (["--cflags"], ["--libs"], []):
        assert main(["config", *arguments]) == 0
    compiling, linking, both = map(str.split, capsys.readouterr().out.splitlines())
    assert compiling + linking == both == flags
    assert {flag[:2] for flag in compiling} == {"-I"}


def test_a_chosen_epanet_in_an_awkward_folder():
    folder = Path("it's $a, b").resolve()
    folder.mkdir()
    chosen = shutil.copy(library_path(), folder)
    flags = shlex.split(run(tool("epanetbtx"), "config", **{LIBRARY_VARIABLE: chosen}))
    run(*compiler(), SOURCES / "csa_example.c", "-o", "program", *flags)
    assert chosen in run(tool("ldd"), "program")


@pytest.mark.parametrize(("hours", "rows", "frame"), [(-1, 30, 24), (36, 36, 24), (5, 5, 5)])
def test_a_program_written_for_wst(flags, hours, rows, frame):
    run(*compiler(), *WARNINGS, "-DCSA_WST", SOURCES / "wst_example.c", "-o", "program", *flags)
    # As in the hand-worked case of CSAout, then all clean.
    readings = np.vstack([[[0, 0], [1, 0], [1, 0], [0, 1], [1, 1]], np.zeros((31, 2))])
    write_inputs(["Near", "Far"], readings)
    printed = run("./program", fork(30).write(), 2, "sensors.txt", "readings.txt", hours, "wst_")
    expected = fork_matrices(readings[:rows], 3600, 3600, frame)
    assert Path("wst_Smatrix.txt").read_text() == smatrix_text(expected)
    assert Path("wst_candidates.txt").read_text() == candidates_text(expected)
    assert printed.split() == ("4 1 -1 -1 1 -1 " + ("1 0" if rows == 5 else "-1 -1")).split()


@pytest.mark.parametrize("page", ["c.md", "2009.md"])
def test_the_manuals_programs_print_what_it_says(flags, page):
    pattern = r"(?s)```c\n((?:(?!```).)*int main.*?)```\s*```text\n(.*?)```"
    examples = re.findall(pattern, (ROOT / "docs" / page).read_text())
    assert examples
    shutil.copy(TOWN, "town.inp")
    for source, printed in examples:
        Path("example.c").write_text(source)
        run(*compiler(), *WARNINGS, "example.c", "-o", "example", *flags)
        assert run("./example") == printed
