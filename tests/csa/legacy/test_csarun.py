"""The csarun command, against the status rule written plainly."""

import os
from pathlib import Path

import numpy as np
import pytest
from support.status import candidates_text, fork, fork_matrices, smatrix_text, write_inputs

from csa._legacy.csarun import main

READINGS = np.random.default_rng(4).random((60, 2)) < 0.7
FILES = ["--inp=net.inp", "--sensors", "sensors.txt", "--meas=readings.txt"]


@pytest.fixture(autouse=True)
def inputs(clean_slate):
    fork(30).write()
    write_inputs(["Near", "Far"], READINGS)


@pytest.mark.parametrize(
    ("flags", "rows", "steps_and_frame"),
    [
        ("", 30, (3600, 3600, 24)),
        ("--sim-duration -1 --horizon=6", 30, (3600, 3600, 6)),
        ("--sim-duration=40", 40, (3600, 3600, 24)),
        ("--sim-duration 5", 5, (3600, 3600, 5)),
        ("--meas-step-sec=1800", 60, (1800, 3600, 24)),
        ("--qual-step-sec 900 --meas-step-sec 900 --sim-duration 10 --horizon 2", 40, (900, 900, 2)),
    ],
)
def test_flags(flags, rows, steps_and_frame, capfd):
    assert main([*FILES, *flags.split()]) == 0
    expected = fork_matrices(READINGS[:rows], *steps_and_frame)
    assert Path("Smatrix.txt").read_text() == smatrix_text(expected)
    assert Path("candidates.txt").read_text() == candidates_text(expected)
    assert capfd.readouterr() == ("", "")


def test_the_prefix_and_the_first_sensors():
    Path("sensors.txt").write_text("Near Far Spur")
    before = set(os.listdir())
    assert main([*FILES, "--num-sensors=2", "--output-prefix=run 1_"]) == 0
    assert set(os.listdir()) - before == {"run 1_Smatrix.txt", "run 1_candidates.txt"}
    assert Path("run 1_Smatrix.txt").read_text() == smatrix_text(fork_matrices(READINGS[:30], 3600, 3600, 24))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_sensors_are_counted_as_they_are_read(encoding):
    Path("sensors.txt").write_text("Near\r\nFar\t\r\n\x1a", encoding)
    assert main(FILES) == 0


def test_the_threshold_is_epsilon():
    """1 mg/min gives 0.003 mg/L in Far's 20 m3/h, and less at every other node."""
    write_inputs(["Near", "Far"], np.ones((30, 2)))
    assert main([*FILES, "--meas-threshold=0.0025", "--sim-duration=3"]) == 0
    assert np.loadtxt("candidates.txt")[:, 1].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("--inp=absent.inp", "absent.inp"),
        ("--sensors=absent.txt", "absent.txt"),
        (f"--sensors={os.devnull}", "names no sensor"),
        ("--num-sensors=3", "after 2 of 3 sensors"),
        ("--num-sensors=1", "2 values for 1 sensors"),
        ("--sim-duration=61", "60 of the 61 rows"),
        ("--sim-duration=0", "no duration"),
        ("--sim-duration=nan", "no duration"),
        ("--horizon=0", "frame"),
        ("--qual-step-sec=0", "source step"),
        ("--meas-step-sec=-5", "sample step"),
        ("--output-prefix=absent/", "absent/Smatrix.txt"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(flag, words, capfd):
    before = set(os.listdir())
    assert main([*FILES, flag]) == 1
    assert words in capfd.readouterr().err
    assert set(os.listdir()) == before


def test_an_input_is_never_overwritten():
    text = Path("sensors.txt").rename("candidates.txt").read_text()
    assert main([*FILES, "--sensors=candidates.txt"]) == 1
    assert Path("candidates.txt").read_text() == text
