"""What needs a process of its own: calls that might crash, and another EPANET."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import random_calls
from support.networks import wheel_file

from epanetbtx._epanet.library import LIBRARY_VARIABLE


def environment(version):
    library = {LIBRARY_VARIABLE: str(wheel_file("linux-x64/libepanet22.so", "wntr"))} if version == "2.2" else {}
    # With these, glibc spoils freed memory and checks each block that it frees.
    checks = {"MALLOC_PERTURB_": "165", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}
    return os.environ | library | checks


@pytest.mark.parametrize("version", ["default", "2.2"])
def test_no_argument_or_order_of_calls_crashes(version):
    command = [sys.executable, "-P", random_calls.__file__, *map(str, range(40))]
    run = subprocess.run(command, env=environment(version), capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, ""), run.stdout.rpartition("# seed")[2]
    never_accepted = run.stdout.rpartition("never accepted:")[2].split()
    assert len(never_accepted) < 15, never_accepted


@pytest.mark.parametrize("version", ["default", "2.2"])
def test_calls_that_crash_epanet_itself(version):
    Path("model.inp").write_text(random_calls.MODEL)
    sequences = [
        "solveH(); openQ(); closeQ(); closeQ()",
        "solveH(); addnode('new', 0); addnode('newer', 2)",
        "getnodevalue(1, 'EN_DEMANDDEFICIT')",
        "settimeparam(0, 10); solveH(); setreport('LINKS ALL'); openQ(); initQ(1); runQ(); nextQ(); report()",
    ]
    lines = ["from contextlib import suppress", "from epanetbtx import *"]
    for calls in sequences:
        lines += [f"with suppress(CallOrderError): ENopen('model.inp'); EN{calls.replace('; ', '; EN')}", "ENclose()"]
    command = [sys.executable, "-P", "-c", "\n".join(lines)]
    run = subprocess.run(command, env=environment(version), capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_toolkit_and_pressure_work_on_epanet_2_2():
    folder = Path(__file__).parent
    files = [folder / f"test_{name}.py" for name in ("toolkit", "toolkit_uses", "toolkit_saving", "toolkit_edits")]
    files.append(folder.parent / "pressure")
    command = [sys.executable, "-P", "-m", "pytest", "-qrs", "-p", "no:cacheprovider", "--basetemp", "runs", *files]
    run = subprocess.run(command, env=environment("2.2"), capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
    assert "needs EPANET 2.3" in run.stdout
