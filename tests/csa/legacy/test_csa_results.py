"""CSAout and CSAlocations give what Smatrix.txt last said of each cell."""

import numpy as np
import pytest
from support import MASS
from support.calls import open_model, raises_code
from support.status import FORK_NODES, SAFE, UNSAFE, fork, fork_matrices, write_inputs

import csa


def prepare(readings, sample_step=3600, source_step=3600, frame=3):
    open_model(fork(len(readings) * sample_step / 3600))
    write_inputs(["Near", "Far"], readings)
    csa.CSAopen(1e-10, source_step, frame)
    csa.CSAhydraulics(MASS)
    csa.CSAaddsensor(2, "sensors.txt")
    csa.CSAsetbinary(sample_step, "readings.txt")


def test_by_hand():
    """Near sees Hub's water of the hour before, and Far that of two hours before."""
    prepare([[0, 0], [1, 0], [1, 0], [0, 1], [1, 1]])
    csa.CSAupdate()
    assert csa.CSAout("Hub", 8).tolist() == [SAFE, SAFE, UNSAFE, SAFE, UNSAFE, 0, 0, 0]
    assert csa.CSAout("Hub", 2).tolist() == [SAFE, SAFE]
    assert csa.CSAout("Hub", 0).size == 0
    assert csa.CSAlocations() == [1, 2, 3, 5]


@pytest.mark.parametrize(
    ("sample_step", "source_step", "frame"),
    [(3600, 3600, 1), (3600, 3600, 24), (900, 3600, 3), (2400, 3600, 2), (3600, 900, 2), (7200, 1800, 1)],
)
def test_cells_outlive_the_frame(sample_step, source_step, frame):
    readings = np.random.default_rng(3).random((10 * 3600 // sample_step, 2)) < 0.7
    prepare(readings, sample_step, source_step, frame)
    csa.CSAupdate()
    expected = np.zeros((len(FORK_NODES), 50), int)
    for hour, matrix in fork_matrices(readings, sample_step, source_step, frame).items():
        end = round(hour * 3600) // source_step + 1
        expected[:, end - matrix.shape[1] : end] = matrix
    assert [csa.CSAout(node, 50).tolist() for node in FORK_NODES] == expected.tolist()
    assert csa.CSAlocations() == [index for index, row in enumerate(expected, 1) if UNSAFE in row]


def test_clean_water_has_no_locations():
    prepare(np.zeros((5, 2)))
    csa.CSAupdate()
    assert csa.CSAlocations() == []


def test_results_need_an_update_of_the_present_readings():
    prepare(np.ones((5, 2)))
    with raises_code(611, "CSAupdate"):
        csa.CSAout("Hub", 3)
    csa.CSAupdate()
    csa.CSAsetbinary(3600, "readings.txt")
    with raises_code(611, "CSAupdate"):
        csa.CSAlocations()


@pytest.mark.parametrize(("node", "size", "code"), [("hub", 3, 607), ("Hub", -1, 612), ("Hub", 2.5, 612), (7, 3, 612)])
def test_bad_arguments(node, size, code):
    prepare(np.ones((5, 2)))
    csa.CSAupdate()
    with raises_code(code):
        csa.CSAout(node, size)
