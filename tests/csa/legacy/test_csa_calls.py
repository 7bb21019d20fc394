"""The CSA calls: the status rule, the files they read and write, and their errors."""

import gzip
import math
from pathlib import Path

import numpy as np
import pytest
from support import FLOWPACED, MASS, TOWN, Inp, Source, amended, forward_quality
from support.calls import open_model, raises_code
from support.status import SAFE, UNSAFE, candidates_text, fork, fork_matrices, parse_smatrix, smatrix_text, write_inputs

import csa
import epanetbtx as btx

SENSORS = ["Near", "Far"]
READINGS = [[0, 0], [1, 0], [1, 0], [0, 1], [1, 1]]

# A reading at hour h speaks of its own node in cell h, and of Hub and R in cell h - 1 (Near) or h - 2 (Far).
# Hub's cell 1 is unsafe at hour 2 and cleared at hour 3. Its cell 3 is safe at hour 4 and stays so.
BY_HAND = {
    #   Hub, Near, Far, Spur, R
    1: [[-1, 0], [0, -1], [0, -1], [0, 0], [-1, 0]],
    2: [[-1, 1, 0], [0, -1, 1], [0, -1, -1], [0, 0, 0], [-1, 1, 0]],
    3: [[-1, 1, 0], [-1, 1, 1], [-1, -1, -1], [0, 0, 0], [-1, 1, 0]],
    4: [[1, -1, 0], [1, 1, -1], [-1, -1, 1], [0, 0, 0], [1, -1, 0]],
    5: [[-1, 1, 0], [1, -1, 1], [-1, 1, 1], [0, 0, 0], [-1, 1, 0]],
}
SEQUENCE = [
    ("CSAopen", (1e-10, 3600.0, 3)),
    ("CSAhydraulics", (MASS,)),
    ("CSAaddsensor", (2, "sensors.txt")),
    ("CSAsetbinary", (3600.0, "readings.txt")),
    ("CSAupdate", ()),
    ("CSAcandidates", ()),
    ("CSAclose", ()),
]


def run(steps):
    for name, arguments in steps:
        assert getattr(csa, name)(*arguments) == 0, name


def finish(done=0):
    """Make the remaining calls, and check the result."""
    run(SEQUENCE[done:])
    assert Path("Smatrix.txt").read_text() == smatrix_text(BY_HAND)


def analyse(network, sensors, readings, *, epsilon=1e-10, kind=MASS, sample_step=3600, source_step=3600, frame=3):
    open_model(network)
    write_inputs(sensors, readings)
    csa.CSAopen(epsilon, source_step, frame)
    csa.CSAhydraulics(kind)
    csa.CSAaddsensor(len(sensors), "sensors.txt")
    csa.CSAsetbinary(sample_step, "readings.txt")
    run(SEQUENCE[4:6])
    return parse_smatrix(Path("Smatrix.txt").read_text())


@pytest.fixture
def ready():
    open_model(fork())
    write_inputs(SENSORS, READINGS)


class TestStatus:
    def test_both_files_to_the_byte(self, ready, capfd):
        finish()
        assert Path("Smatrix.txt").read_bytes().startswith(b"1.00\n-1\t0\t\n0\t-1\t\n0\t-1\t\n0\t0\t\n-1\t0\t\n2.00\n")
        assert Path("candidates.txt").read_bytes() == (
            b"  0.00\t0\t0\n  1.00\t0\t4\n  2.00\t3\t5\n  3.00\t4\t6\n  4.00\t5\t5\n  5.00\t6\t4\n"
        )
        assert capfd.readouterr() == ("", "")

    @pytest.mark.parametrize("kind", [MASS, FLOWPACED])
    @pytest.mark.parametrize(
        ("sample_step", "source_step", "frame"),
        [(3600, 3600, 1), (3600, 3600, 24), (900, 900, 2), (900, 3600, 3), (2400, 3600, 3), (1800, 7200, 4)],
    )
    def test_other_steps_and_frames(self, kind, sample_step, source_step, frame):
        readings = np.random.default_rng(1).random((10 * 3600 // sample_step, 2)) < 0.75
        analyse(fork(10), SENSORS, readings, kind=kind, sample_step=sample_step, source_step=source_step, frame=frame)
        expected = fork_matrices(readings, sample_step, source_step, frame)
        assert Path("Smatrix.txt").read_text() == smatrix_text(expected)
        assert Path("candidates.txt").read_text() == candidates_text(expected)

    @pytest.mark.parametrize("sensors", [["Near", "Hub"], ["Hub", "Near"]])
    def test_safe_wins_between_readings_of_one_time(self, sensors):
        """At hour 1, both sensors have water that left R in cell 0."""
        readings = [[sensor == "Near" for sensor in sensors]]
        hub, near, _, _, reservoir = analyse(fork(1), sensors, readings)[1].tolist()
        assert (hub, near, reservoir) == ([UNSAFE, SAFE], [0, UNSAFE], [SAFE, 0])

    @pytest.mark.parametrize(
        ("kind", "epsilon", "flagged"),
        [
            (FLOWPACED, 0.0, ["Big", "Small"]),
            (FLOWPACED, 0.24, ["Big", "Small"]),
            (FLOWPACED, 0.26, ["Big"]),
            (FLOWPACED, 0.76, []),
            # 1 mg/min at either ends up in 40 m3/h: 0.0015 mg/L.
            (MASS, 0.0014, ["Big", "Small"]),
            (MASS, 0.0016, []),
        ],
    )
    def test_epsilon_cuts_weak_connections(self, kind, epsilon, flagged):
        net = Inp(1)
        for node, demand in [("Big", -30), ("Small", -10), ("J", 0)]:
            net.junction(node, demand)
        net.reservoir("Sink")
        for start, end in [("Big", "J"), ("Small", "J"), ("J", "Sink")]:
            net.pipe(start + end, start, end, 4)
        matrix = analyse(net, ["J"], [[1]], kind=kind, epsilon=epsilon)[1]
        assert matrix[:2].tolist() == [[node in flagged, 0] for node in ("Big", "Small")]

    def test_epsilon_applies_to_each_reading_and_not_to_their_sum(self):
        """Small gives a quarter of the water at J and at K."""
        net = Inp(1)
        for node, demand in [("Big", -30), ("Small", -10), ("J", 0), ("K", 0)]:
            net.junction(node, demand)
        net.reservoir("Sink")
        for start, end in [("Big", "J"), ("Small", "J"), ("J", "K"), ("K", "Sink")]:
            net.pipe(start + end, start, end, 4)
        matrix = analyse(net, ["J", "K"], [[0, 0]], kind=FLOWPACED, epsilon=0.3)[1]
        assert matrix[:2].tolist() == [[SAFE, 0], [0, 0]]

    def test_readings_tracked_together_mark_what_they_mark_alone(self):
        """Under an epsilon of 1e-9 a row's readings are pooled. No impact here is anywhere near either value."""
        sensors, readings = ["Near", "R", "Far", "Hub"], np.random.default_rng(3).integers(2, size=(5, 4))
        pooled, alone = (analyse(fork(), sensors, readings, epsilon=epsilon) for epsilon in (1e-10, 1e-8))
        assert smatrix_text(pooled) == smatrix_text(alone)
        assert {SAFE, UNSAFE} <= set(pooled[5].flat)

    def test_a_tank_is_a_candidate_and_remembers_its_inflow(self):
        net = Inp(4)
        net.junction("In", -20)
        net.junction("Out", 20)
        net.tank("T", 40, 100)
        net.pipe("Inlet", "In", "T", 26)
        net.pipe("Outlet", "T", "Out", 4)
        inlet, _, tank = analyse(net, ["Out"], [[0], [1], [1], [1]], frame=24)[4].tolist()
        # In is 1.5 h from Out at the least, so only the positive readings reach it.
        assert inlet == [UNSAFE, UNSAFE, UNSAFE, 0, 0]
        assert tank == [SAFE, UNSAFE, UNSAFE, UNSAFE, 0]

    def test_an_incident_in_the_town_is_found(self):
        sensors = ["J10", "J20", "J47", "J49", "J56", "J67", "J70", "J77"]
        network = amended(TOWN, times=["Duration 18"], reactions=["Global Bulk 0", "Global Wall 0"])
        injection = Source("J31", MASS, [0.0] * 9 + [1000.0] * 2 + [0.0] * 7)
        seen = forward_quality(network, [injection], sensors, np.arange(1, 73) / 4, tolerance=1e-9) > 1e-6
        assert seen.any(axis=0).sum() >= 2

        matrix = analyse(network, sensors, seen, sample_step=900, source_step=900, frame=24)[18]
        source = matrix[btx.ENgetnodeindex("J31") - 1]
        assert (source[36:44] == UNSAFE).all()
        assert (source[24:35] == SAFE).all()
        for clean in ("Works", "Well", "J77"):
            assert UNSAFE not in matrix[btx.ENgetnodeindex(clean) - 1], clean

    def test_the_authors_example(self, shared):
        """CSA 1.0 tracks inexactly, so a few of its cells are wrong."""
        folder = shared / "reference" / "csa-2009"
        open_model(folder / "net_true.inp")
        csa.CSAopen(1e-10, 3600.0, 24)
        csa.CSAhydraulics(MASS)
        csa.CSAaddsensor(3, str(folder / "sensoridNet3"))
        csa.CSAsetbinary(3600.0, str(folder / "sm.txt"))
        run(SEQUENCE[4:])

        ours = parse_smatrix(Path("Smatrix.txt").read_text())
        theirs = parse_smatrix(gzip.decompress((folder / "Smatrix.txt.gz").read_bytes()).decode())
        assert [(hour, m.shape) for hour, m in ours.items()] == [(hour, m.shape) for hour, m in theirs.items()]
        assert sum((ours[hour] != theirs[hour]).sum() for hour in theirs) <= 100
        assert np.loadtxt("candidates.txt") == pytest.approx(np.loadtxt(folder / "candidates.txt"), abs=12)


class TestInputFiles:
    @pytest.mark.parametrize("text", [b"Near Far", b"\tNear\r\n\r\nFar\t\r\n", b"Near\nFar\nSpur\nNowhere\n"])
    def test_forms_of_the_sensor_file(self, ready, text):
        Path("sensors.txt").write_bytes(text)
        finish()

    @pytest.mark.parametrize(
        "text",
        [
            pytest.param(b"0\t0\t\r\n1\t0\t\r\n1\t0\t\r\n0\t1\t\r\n1\t1\t\r\n", id="CRLF and trailing tabs"),
            pytest.param(b"0 0\n1 0\n1 0\n0 1\n1 1", id="no last line end"),
            pytest.param(b"0 0\n1 0\n1 0\n0 1\n1 1\n0 0\n0 0\n", id="rows past the duration"),
            pytest.param(b"0.000 -0.0\n1e-6 -3\n250.5 0\n-1 0.01\n2 1E3\n", id="concentrations"),
        ],
    )
    def test_forms_of_the_measurement_file(self, ready, text):
        Path("readings.txt").write_bytes(text)
        finish()

    @pytest.mark.parametrize(
        ("text", "code", "words"),
        [("Near\nNowhere\n", 607, "line 2"), ("Near\n" + "x" * 5000, 607, "line 2"), ("Near\n", 617, "bad.txt")],
        ids=["unknown node", "long ID", "too few"],
    )
    def test_a_bad_sensor_file(self, ready, text, code, words):
        Path("bad.txt").write_text(text)
        run(SEQUENCE[:2])
        with raises_code(code, match=f"(?i){words}"):
            csa.CSAaddsensor(2, "bad.txt")
        finish(2)

    @pytest.mark.parametrize(
        ("text", "words"),
        [
            pytest.param("0 0\n1 0\n1\n0 1\n1 1\n0 0\n", "line 3", id="short row"),
            pytest.param("0 0\n1 0 1\n1 0\n0 1\n1 1\n", "line 2", id="long row"),
            pytest.param("0 0\n1 0\n1 0\n0 yes\n1 1\n", "line 4", id="word"),
            pytest.param("0 0\n1 0\n1 0\n0 nan\n1 1\n", "line 4", id="NaN"),
            pytest.param("0 0\n1 0\n", "bad.txt", id="too few rows"),
            pytest.param("", "bad.txt", id="empty"),
        ],
    )
    def test_a_bad_measurement_file(self, ready, text, words):
        Path("bad.txt").write_text(text)
        run(SEQUENCE[:3])
        with raises_code(617, match=f"(?i){words}"):
            csa.CSAsetbinary(3600.0, "bad.txt")
        finish(3)


class TestErrors:
    def test_102_without_a_model(self):
        with raises_code(102):
            csa.CSAopen(1e-10, 3600.0, 24)

    @pytest.mark.parametrize(
        ("done", "early"), [(0, 1), (0, 2), (0, 3), (0, 4), (0, 5), (1, 4), (2, 3), (2, 4), (3, 4), (4, 5)]
    )
    def test_a_call_too_early_is_refused_and_does_no_harm(self, ready, done, early):
        run(SEQUENCE[:done])
        with raises_code(611):
            run([SEQUENCE[early]])
        finish(done)

    @pytest.mark.parametrize(
        ("done", "arguments", "code"),
        [
            (0, (-1.0, 3600.0, 3), 612),
            (0, (math.nan, 3600.0, 3), 612),
            (0, (1e-10, 0.0, 3), 612),
            (0, (1e-10, math.nan, 3), 612),
            (0, (1e-10, 3600.0, 0), 612),
            (1, (btx.EN_CONCEN,), 605),
            (1, (btx.EN_SETPOINT,), 605),
            (1, (9,), 605),
            (2, (0, "sensors.txt"), 612),
            (2, (-1, "sensors.txt"), 612),
            (2, (2, "absent.txt"), 616),
            (3, (0.0, "readings.txt"), 612),
            (3, (math.nan, "readings.txt"), 612),
            (3, (3600.0, "absent.txt"), 616),
        ],
        ids=str,
    )
    def test_a_bad_argument_is_refused_and_does_no_harm(self, ready, done, arguments, code):
        run(SEQUENCE[:done])
        with raises_code(code):
            run([(SEQUENCE[done][0], arguments)])
        finish(done)

    @pytest.mark.parametrize(("done", "name"), [(4, "Smatrix.txt"), (5, "candidates.txt")])
    def test_an_output_file_that_cannot_be_written(self, ready, done, name):
        Path(name).mkdir()
        run(SEQUENCE[:done])
        with raises_code(618, match=name):
            run([SEQUENCE[done]])
        Path(name).rmdir()
        finish(done)

    def test_closing_always_succeeds_and_forgets_the_readings(self, ready):
        assert csa.CSAclose() == 0
        write_inputs(SENSORS, np.zeros((5, 2)))
        run(SEQUENCE)
        assert csa.CSAclose() == 0
        with raises_code(611):
            csa.CSAupdate()
        write_inputs(SENSORS, READINGS)
        finish()
