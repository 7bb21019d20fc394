"""C programs written for the 2009 libraries build and give the right numbers, on each EPANET."""

import math
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from _epanetbtx_native import _cffi
from support import CONCEN, Inp, Source, forward_quality, wheel_file
from support.programs import SOURCES, WARNINGS, compiler, linux_only, run
from support.status import candidates_text, fork, fork_matrices, smatrix_text, write_inputs

pytestmark = linux_only

NATIVE = Path(_cffi.__file__).parent
LIBRARIES = {
    "owa-epanet": ("epanet/libepanet2.so", "owa-epanet"),
    "2.2": ("linux-x64/libepanet22.so", "wntr"),
    "2.0": ("linux-x64/libepanet20.so", "wntr"),
}


@pytest.fixture(scope="module", params=LIBRARIES)
def programs(request, tmp_path_factory):
    """The folder of both programs, linked to one EPANET."""
    folder = tmp_path_factory.mktemp("programs")
    # The loader asks for the SONAME, which is not the file's name in every wheel.
    shutil.copy(wheel_file(*LIBRARIES[request.param]), folder / "libepanet2.so")
    headers = wheel_file("epanet2.h", "owa-epanet", "epyt").parent
    for name, libraries in [("btx_example", ["-lepanetbtx"]), ("csa_example", ["-lcsa", "-lepanetbtx"])]:
        run(
            *compiler(),
            *("-std=c99", *WARNINGS),
            *("-I", NATIVE / "include", "-isystem", headers, SOURCES / f"{name}.c", "-o", folder / name),
            *(f"-L{NATIVE}", f"-L{folder}", f"-Wl,-rpath,{NATIVE}:{folder}"),
            # Some EPANET builds use libm without linking it.
            *(*libraries, "-lepanet2", "-Wl,--no-as-needed", "-lm"),
        )
    return folder


def test_btx_against_a_closed_form(programs):
    """Dose gives 3/4 of Tap's water after 2.7 h. The rest is from Spring, after 3.9 h."""
    net = Inp(hours=1, bulk=-2.4)
    for node, demand in [("Spring", -10), ("Dose", 0), ("Join", 0), ("Tap", 40), ("Aside", 5)]:
        net.junction(node, demand)
    net.reservoir("R")
    net.pipe("Intake", "R", "Dose", 20)
    net.pipe("Main", "Dose", "Join", 66, status="CV")
    net.pipe("Feeder", "Spring", "Join", 34)
    net.pipe("Service", "Join", "Tap", 20)
    net.pipe("Branch", "Dose", "Aside", 5)
    coefficient = 0.75 * math.exp(-0.27)
    for pipe, passed in [("Feeder", 1), ("Intake", 0)]:
        found = np.loadtxt(run(programs / "btx_example", net.write(), "Dose", "Tap", pipe).splitlines())
        expected = [
            [hour, 2 * coefficient, passed, 2, 2, 2.7, coefficient, *coefficient * (np.arange(48) == hour - 3)]
            for hour in range(25, 49)
        ]
        assert found == pytest.approx(np.array(expected), rel=1e-4)


@pytest.mark.parametrize("mixing", ["MIXED", "2COMP 0.6", "FIFO", "LIFO"])
def test_btx_against_the_forward_run(programs, mixing):
    """Each EPANET reports tanks and wall reactions in its own way."""
    net = Inp(hours=48, bulk=-1, wall=-0.2)
    net.junction("Supply", -40)
    net.junction("Tap", [35, 35, 35, 45, 45, 45])
    net.tank("T", 30, 60, mixing)
    net.pipe("Inlet", "Supply", "T", 23)
    net.pipe("Outlet", "T", "Tap", 17)
    found = np.loadtxt(run(programs / "btx_example", net.write(), "Supply", "Tap", "Inlet").splitlines())
    expected = forward_quality(net.write(), [Source("Supply", CONCEN, [2.0])], ["Tap"], range(25, 49), step=20)
    assert found[:, 1] == pytest.approx(expected[:, 0], abs=0.003)


def test_csa(programs):
    readings = np.random.default_rng(2).random((30, 2)) < 0.6
    write_inputs(["Near", "Far"], readings)
    assert run(programs / "csa_example", fork(30).write(), 2, "sensors.txt", "readings.txt") == ""
    expected = fork_matrices(readings, 3600, 3600, 24)
    assert Path("Smatrix.txt").read_text() == smatrix_text(expected)
    assert Path("candidates.txt").read_text() == candidates_text(expected)
    given = {"net.inp", "sensors.txt", "readings.txt"}
    assert set(os.listdir()) - given == {"net.rpt", "Smatrix.txt", "candidates.txt"}
