"""The BTX calls' order, return values and error codes."""

import math
import warnings
from pathlib import Path

import numpy as np
import pytest
from support import CONCEN, Inp, Source
from support.calls import open_model, quality, raises_code, solve, start, track

import epanetbtx as btx

NAN, INF = math.nan, math.inf


def line(hours=12, **settings):
    """R to Mid takes 1.5 h, and Mid to End 1.25 h."""
    net = Inp(hours, **settings)
    net.reservoir("R")
    net.junction("Mid", 10)
    net.junction("End", 20)
    net.pipe("Upper", "R", "Mid", 45)
    net.pipe("Lower", "Mid", "End", 25)
    return net


# The manual's order, with each call's result on `line`.
SEQUENCE = [
    ("BTXopen", ("net.hyd",), 0),
    ("BTXinit", (1.0, 1e-6), 0),
    ("BTXsetinput", ("R", CONCEN), 0),
    ("BTXsetinputstrength", ("R", [2.0], 1, 1.0), 0),
    ("BTXsim", ("End", 4.0), 0),
    ("BTXout", (), 2.0),
    ("BTXgetimpact", ("R", 5), [0, 1, 0, 0, 0]),
    ("BTXgetpathnumber", (), 1),
    ("BTXgetpathinfor", (1,), (3, 2.75, 1.0)),
    ("BTXpipeinpath", ("Upper",), 1),
    ("BTXclose", (), 0),
]
ARGUMENTS = {name: arguments for name, arguments, _ in SEQUENCE}
RESULT_CALLS = ["BTXout", "BTXgetimpact", "BTXgetpathnumber", "BTXgetpathinfor", "BTXpipeinpath"]
INPUT_CALLS = ["BTXsetinput", "BTXsetinputstrength", "BTXsim"]


def run(steps):
    for name, arguments, expected in steps:
        assert getattr(btx, name)(*arguments) == pytest.approx(expected, rel=1e-4), name


@pytest.fixture
def tracked():
    start(line(), Source("R", CONCEN, [2.0]))
    btx.BTXsim("End", 4.0)


class TestEpanetCalls:
    def test_constants_are_epanets(self):
        assert (btx.EN_CONCEN, btx.EN_MASS, btx.EN_SETPOINT, btx.EN_FLOWPACED) == (0, 1, 2, 3)
        assert (btx.EN_DURATION, btx.EN_NODECOUNT, btx.EN_LINKCOUNT) == (0, 0, 2)

    def test_lookups(self):
        open_model(line())
        assert (btx.ENgetcount(btx.EN_NODECOUNT), btx.ENgetcount(btx.EN_LINKCOUNT)) == (3, 2)
        assert [btx.ENgetnodeid(index) for index in (1, 2, 3)] == ["Mid", "End", "R"]
        assert (btx.ENgetnodeindex("R"), btx.ENgetlinkindex("Lower")) == (3, 2)
        with raises_code(203):
            btx.ENgetnodeindex("Nowhere")

    def test_a_new_duration_reaches_backtracking(self):
        open_model(line(12))
        assert btx.ENsettimeparam(btx.EN_DURATION, 30 * 3600) == 0
        assert btx.ENgettimeparam(btx.EN_DURATION) == 30 * 3600
        assert (btx.ENsolveH(), btx.ENsavehydfile("net.hyd")) == (0, 0)
        run(SEQUENCE[:4])
        assert quality("End", 30) == pytest.approx(2)

    def test_a_missing_model(self):
        with raises_code(302):
            btx.ENopen("absent.inp", "net.rpt", "")


class TestOrder:
    def test_the_manuals_order_is_silent_and_can_be_repeated(self, capfd):
        solve(line())
        run(SEQUENCE * 2)
        assert capfd.readouterr() == ("", "")

    def test_hydraulics_saved_earlier_need_no_solving(self):
        solve(line())
        btx.ENclose()
        open_model(line())
        run(SEQUENCE)

    @pytest.mark.parametrize(
        ("done", "name"),
        [
            *((0, name) for name in ["BTXinit", *INPUT_CALLS, *RESULT_CALLS]),
            *((1, name) for name in [*INPUT_CALLS, *RESULT_CALLS]),
            *((4, name) for name in RESULT_CALLS),
        ],
    )
    def test_a_call_too_early_is_refused_and_does_no_harm(self, done, name):
        solve(line())
        run(SEQUENCE[:done])
        with raises_code(611):
            getattr(btx, name)(*ARGUMENTS[name])
        run(SEQUENCE[done:])

    @pytest.mark.parametrize("name", ["BTXinit", *INPUT_CALLS, *RESULT_CALLS])
    def test_a_call_after_closing_is_refused(self, tracked, name):
        btx.BTXclose()
        with raises_code(611):
            getattr(btx, name)(*ARGUMENTS[name])

    def test_closing_always_succeeds(self):
        assert btx.BTXclose() == 0
        start(line())
        btx.ENclose()
        assert (btx.BTXclose(), btx.BTXclose()) == (0, 0)

    def test_strengths_and_inputs_can_change_between_samples(self, tracked):
        btx.BTXsetinputstrength("R", [5.0], 1, 1.0)
        assert quality("End", 4) == pytest.approx(5)
        btx.BTXsetinput("Mid", btx.EN_FLOWPACED)
        assert quality("End", 4) == pytest.approx(5)
        btx.BTXsetinputstrength("Mid", [0.5], 1, 1.0)
        assert quality("End", 4) == pytest.approx(5.5)

    def test_a_sample_leaves_nothing_behind_for_the_next(self, tracked):
        btx.BTXsim("Mid", 8.0)
        assert btx.BTXgetimpact("R", 9) == pytest.approx([0] * 6 + [1, 0, 0])
        assert btx.BTXpipeinpath("Lower") == 0

    def test_a_second_model_inherits_nothing(self, tracked):
        btx.BTXclose()
        btx.ENclose()
        start(line(bulk=-2.4))
        assert quality("End", 4) == 0
        btx.BTXsetinput("R", btx.EN_CONCEN)
        track("End", 4)
        assert btx.BTXgetimpact("R", 5).sum() == pytest.approx(math.exp(-0.275), rel=1e-4)


class TestResults:
    def test_impacts_are_an_array_of_the_size_asked_for(self, tracked):
        assert isinstance(btx.BTXgetimpact("R", 3), np.ndarray)
        assert btx.BTXgetimpact("R", 1000) == pytest.approx([0, 1] + [0] * 998)
        assert btx.BTXgetimpact("R", 1) == pytest.approx([0])

    def test_strengths_are_copied_up_to_the_length_given(self, tracked):
        strengths = np.array([3.0, 7.0], np.float32)
        btx.BTXsetinputstrength("R", strengths, 1, 1.0)
        strengths[:] = 9
        assert quality("End", 4) == pytest.approx(3)

    def test_the_models_own_quality_is_not_used(self):
        net = line()
        net.add("SOURCES", "Mid FLOWPACED 7")
        for node in ("R", "Mid", "End"):
            net.add("QUALITY", node, 5)
        start(net, Source("R", CONCEN, [2.0]))
        assert [quality("End", hour) for hour in (1, 4)] == pytest.approx([0, 2])

    def test_604_is_a_warning_and_the_results_stand(self):
        start(line(), Source("R", CONCEN, [2.0]), Source("Mid", btx.EN_FLOWPACED, [0.5]))
        with pytest.warns(btx.BTXWarning) as caught:
            assert btx.BTXsim("End", 2.0) == 604
        assert [warning.message.code for warning in caught] == [604]
        assert btx.BTXout() == pytest.approx(0.5)

    @pytest.mark.parametrize("hour", [0, 2.8, 12])
    def test_no_604_at_time_zero_or_once_all_the_water_is_traced(self, hour):
        start(line())
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert btx.BTXsim("End", hour) == 0

    def test_ids_of_the_greatest_length(self):
        source, sample, pipe = "R" * 31, "J" * 31, "P" * 31
        net = Inp()
        net.reservoir(source)
        net.junction(sample, 20)
        net.pipe(pipe, source, sample, 50)
        start(net, Source(source, CONCEN))
        assert (quality(sample, 5), btx.BTXpipeinpath(pipe)) == pytest.approx((1, 1))
        with raises_code(607):
            btx.BTXsim(sample + "J", 5)


class TestErrors:
    @pytest.mark.parametrize(
        ("code", "name", "arguments"),
        [
            (605, "BTXsetinput", ("Mid", 4)),
            (605, "BTXsetinput", ("R", -1)),
            (606, "BTXsetinputstrength", ("Mid", [1.0], 1, 1.0)),
            (606, "BTXgetimpact", ("Mid", 5)),
            (607, "BTXsetinput", ("Nowhere", CONCEN)),
            (607, "BTXsetinputstrength", ("Nowhere", [1.0], 1, 1.0)),
            (607, "BTXgetimpact", ("Nowhere", 5)),
            (607, "BTXsim", ("Upper", 4.0)),
            (607, "BTXsim", ("", 4.0)),
            (607, "BTXsim", ("x" * 5000, 4.0)),
            (608, "BTXpipeinpath", ("Mid",)),
            (609, "BTXsim", ("End", -0.01)),
            (609, "BTXsim", ("End", 12.01)),
            (609, "BTXsim", ("End", NAN)),
            (609, "BTXsim", ("End", INF)),
            (610, "BTXgetpathinfor", (0,)),
            (610, "BTXgetpathinfor", (-1,)),
            (610, "BTXgetpathinfor", (2,)),
            (612, "BTXinit", (0.0, 1e-6)),
            (612, "BTXinit", (-1.0, 1e-6)),
            (612, "BTXinit", (NAN, 1e-6)),
            (612, "BTXinit", (1.0, -1e-6)),
            (612, "BTXinit", (1.0, NAN)),
            (612, "BTXsetinputstrength", ("R", [1.0], 0, 1.0)),
            (612, "BTXsetinputstrength", ("R", [1.0], -1, 1.0)),
            (612, "BTXsetinputstrength", ("R", [1.0], 2, 1.0)),
            (612, "BTXsetinputstrength", ("R", [1.0, NAN], 2, 1.0)),
            (612, "BTXsetinputstrength", ("R", [1.0], 1, 0.0)),
            (612, "BTXsetinputstrength", ("R", [1.0], 1, NAN)),
            (612, "BTXgetimpact", ("R", -1)),
        ],
        ids=lambda value: str(value)[:40],
    )
    def test_a_bad_argument_is_refused_and_does_no_harm(self, tracked, code, name, arguments):
        with raises_code(code):
            getattr(btx, name)(*arguments)
        run(SEQUENCE[4:])

    def test_the_message_names_the_unknown_node(self, tracked):
        with raises_code(607, match="Nowhere"):
            btx.BTXsim("Nowhere", 4.0)

    def test_102_without_a_model(self):
        solve(line())
        btx.ENclose()
        with raises_code(102):
            btx.BTXopen("net.hyd")

    def test_602_without_the_file(self):
        solve(line())
        with raises_code(602):
            btx.BTXopen("absent.hyd")
        run(SEQUENCE)

    @pytest.mark.parametrize(
        "damage",
        [
            pytest.param(lambda data: b"", id="empty"),
            pytest.param(lambda data: data[:20], id="cut in the header"),
            pytest.param(lambda data: data[: len(data) // 2], id="cut in a period"),
            pytest.param(lambda data: b"text" + data[4:], id="wrong magic number"),
            pytest.param(lambda data: data[:32] + b"\xff" * (len(data) - 32), id="periods overwritten"),
        ],
    )
    def test_603_for_a_damaged_file(self, damage):
        solve(line())
        Path("bad.hyd").write_bytes(damage(Path("net.hyd").read_bytes()))
        with raises_code(603):
            btx.BTXopen("bad.hyd")
            btx.BTXinit(1.0, 1e-6)
        run(SEQUENCE)

    def test_603_for_another_networks_file(self):
        other = line()
        other.pipe("Extra", "R", "End", 30)
        solve(other, "other.hyd")
        btx.ENclose()
        open_model(line())
        with raises_code(603):
            btx.BTXopen("other.hyd")
            btx.BTXinit(1.0, 1e-6)

    @pytest.mark.parametrize("kinetics", ["Order Bulk 2", "Order Wall 0", "Limiting Potential 0.2"])
    def test_614_for_kinetics_that_are_not_linear(self, kinetics):
        net = line(bulk=-1, wall=-0.1)
        net.add("REACTIONS", kinetics)
        with raises_code(614):
            start(net, Source("R", CONCEN))
            quality("End", 4)

    def test_any_order_is_linear_with_no_reaction(self):
        net = line()
        net.add("REACTIONS", "Order Bulk 0")
        net.add("REACTIONS", "Order Wall 0")
        solve(net)
        run(SEQUENCE)
