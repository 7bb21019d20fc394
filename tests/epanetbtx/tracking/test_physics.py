"""The less usual parts of a model, against closed forms and the forward run: see also test_closed_forms.py."""

import math
import warnings

import pytest
from support import CONCEN, MASS, Inp, Source
from support.calls import needs_epanet_2_3, quality, raises_code, start
from test_closed_forms import LITRES_A_MINUTE, close, one_pipe, roughly, tank_between, two_pipes
from test_forward_run import MIXING, assert_village_agrees, village

import csa
import epanetbtx as btx


def trace(net, node, hour, **options):
    with btx.Network(net.write()) as network:
        return network.trace(node, hour, **options)


def travel(net, node, hour):
    """Each source's share and mean travel time."""
    return {source.node: (source.share, source.travel_hours) for source in trace(net, node, hour).sources}


def frictionless(net, name, start, end, volume):
    """So wide that the pressure beyond it is the head before it."""
    net.pipe(name, start, end, volume, diameter=2000)


class TestTanks:
    @pytest.mark.parametrize("mixing", MIXING)
    def test_a_tank_that_empties_forgets_its_water(self, mixing):
        """T has given its 40 m3 by hour 2. It fills from In during hours 3 to 5, and gives again from hour 5."""
        net = tank_between([0, 0, 0, 30, 30, 0, 0], [20, 20, 0, 0, 0, 10, 10], mixing, capacity=100, hours=7)
        assert trace(net, "Out", 1.9).initial == close(1)
        assert trace(net, "Out", 6.5).shares == roughly({"In": 1})

    @pytest.mark.parametrize(("mixing", "hours"), [("MIXED", 2.5), ("2COMP 1", 2.5), ("FIFO", 3), ("LIFO", 2)])
    def test_a_tank_that_starts_empty(self, mixing, hours):
        """It takes 60 m3 in hours 0 to 2, and by hour 3.5 has given 15 of them."""
        net = tank_between([30, 30, 0, 0], [0, 0, 10, 10], mixing, volume=0, capacity=100, hours=4)
        assert travel(net, "Out", 3.5) == {"In": pytest.approx((1, hours), abs=5e-3)}

    @pytest.mark.parametrize("mixing", MIXING)
    def test_a_tank_that_runs_dry_leaves_the_demand_to_the_reservoir(self, mixing):
        net = Inp(hours=8)
        net.reservoir("R", 40)
        net.junction("J", 20)
        net.tank("T", 50, 100, mixing)
        net.pipe("Standby", "R", "J", 10, status="CV")
        net.pipe("Outlet", "T", "J", 2)
        assert trace(net, "J", 2.45).initial == close(1)
        # The standby pipe starts to move at hour 2.5, and first gives the 10 m3 that stood in it.
        assert trace(net, "J", 2.95).initial == close(1)
        assert travel(net, "J", 3.05) == {"R": close((1, 0.5))}

    def test_a_concentration_source_at_a_tank(self):
        assert_village_agrees(village(), Source("T", CONCEN, [0.5, 0.0], 2), nodes=["B", "C", "D", "T"])

    def test_growth_in_a_tank(self):
        net = tank_between([20], [20], "FIFO")
        net.add("REACTIONS", "Tank T", 2.4)
        start(net, Source("In", CONCEN))
        assert quality("Out", 5.5) == close(math.exp(0.2))


class TestDemandsThatDependOnPressure:
    def test_an_emitter_speeds_the_water_up(self):
        """At 25 m it adds 4 x 5 m3/h to the demand of 20."""
        net = Inp()
        net.reservoir("R", 25)
        net.junction("J", 20)
        frictionless(net, "P", "R", "J", 50)
        net.add("EMITTERS", "J", 4)
        assert travel(net, "J", 10) == {"R": close((1, 50 / 40))}
        start(net, Source("J", MASS))
        assert quality("J", 9.5) == close(1 / (40 * LITRES_A_MINUTE))

    @pytest.mark.filterwarnings("ignore::epanetbtx.BTXWarning")
    def test_an_emitter_that_draws_water_in_is_a_source(self):
        """High stands 9 m above the head, so it sucks in 2 x 3 of the 24 m3/h that go on to Tap."""
        net = Inp()
        net.reservoir("R", 25)
        net.junction("High", 0, elevation=34)
        net.junction("Tap", 24)
        frictionless(net, "Up", "R", "High", 36)
        frictionless(net, "Down", "High", "Tap", 12)
        net.add("EMITTERS", "High", 2)
        assert travel(net, "Tap", 10) == {"R": close((0.75, 2.5)), "High": close((0.25, 0.5))}
        start(net, Source("High", CONCEN, [8.0]))
        assert quality("Tap", 10) == close(2)

    def test_pressure_driven_demand(self):
        """A quarter of the required pressure gives half of the demand."""
        net = Inp()
        net.reservoir("R", 5)
        net.junction("J", 40)
        frictionless(net, "P", "R", "J", 50)
        for option in ("Demand Model PDA", "Minimum Pressure 0", "Required Pressure 20", "Pressure Exponent 0.5"):
            net.add("OPTIONS", option)
        assert travel(net, "J", 10) == {"R": close((1, 2.5))}
        start(net, Source("R", CONCEN))
        assert [quality("J", hour) for hour in (2.49, 2.51)] == close([0, 1])

    @needs_epanet_2_3
    def test_leakage(self):
        """An orifice of 300 mm2 under 25 m of head, with EPANET's discharge coefficient of 0.6."""
        net = Inp()
        net.reservoir("R", 25)
        net.junction("J", 20)
        net.pipe("P", "R", "J", length=100, diameter=1000)
        net.add("LEAKAGE", "P", 300, 0)
        leak = 0.6 * 300e-6 * math.sqrt(2 * 9.81 * 25) * 3600
        assert travel(net, "J", 10) == {"R": pytest.approx((1, 25 * math.pi / (20 + leak)), rel=1e-3)}

    @needs_epanet_2_3
    def test_leakage_in_a_loop(self):
        net = village(inflow=45)
        net.add("LEAKAGE", "AB", 6, 0.01)
        net.add("LEAKAGE", "DC", 5, 0)
        assert_village_agrees(net)


class TestLinks:
    def test_a_link_that_a_control_closes_keeps_its_water(self):
        """A gives J its water but for hours 4 to 7, when B does."""
        net = Inp()
        net.reservoir("A", 100)
        net.reservoir("B", 80)
        net.junction("J", 20)
        net.pipe("FromA", "A", "J", 30)
        net.pipe("FromB", "B", "J", 10, status="CV")
        net.add("CONTROLS", "LINK FromA CLOSED AT TIME 4")
        net.add("CONTROLS", "LINK FromA OPEN AT TIME 7")
        assert travel(net, "J", 6) == {"B": close((1, 0.5))}
        assert travel(net, "J", 8) == {"A": close((1, 4.5))}
        assert travel(net, "J", 9) == {"A": close((1, 1.5))}

    @staticmethod
    def recirculating(loop_volume, returned):
        """20 m3/h come from R in 1 h. A pump lifts them with the water that a valve sends back."""
        net = Inp(hours=48, bulk=-2.4)
        net.reservoir("R", 50)
        for node, demand in [("Low", 0), ("High", 20), ("Back", 0)]:
            net.junction(node, demand)
        net.pipe("Feed", "R", "Low", 20)
        net.add("PUMPS", "Pump Low High HEAD Lift")
        net.add("CURVES", "Lift", 20 + returned, 30)
        net.add("VALVES", "Return High Back 300 FCV", returned)
        if loop_volume:
            net.pipe("Loop", "Back", "Low", loop_volume, diameter=400)
        else:
            net.add("VALVES", "Loop Back Low 300 TCV 1")
        return net

    def test_water_that_goes_round_a_pump_loop(self):
        """Each round takes 0.5 h and keeps 3/4 of the water, so there are 3 rounds on average."""
        net = self.recirculating(30, 60)
        assert travel(net, "High", 40) == {"R": pytest.approx((1, 1 + 3 * 0.5), rel=1e-3)}
        start(net, Source("R", CONCEN))
        assert quality("High", 40) == close(0.25 * math.exp(-0.1) / (1 - 0.75 * math.exp(-0.05)))

    @pytest.mark.parametrize("returned", [60, 2000])
    def test_a_loop_that_holds_no_water_takes_no_time(self, returned):
        assert travel(self.recirculating(0, returned), "High", 40) == {"R": close((1, 1))}

    def test_a_pipes_own_wall_coefficient(self):
        """With no limit by transfer, the rate is 4 kw / d."""
        net = two_pipes(wall=-0.12)
        net.add("OPTIONS", "Diffusivity 0")
        net.add("REACTIONS", "Wall Lower", 0.24)
        start(net, Source("R", CONCEN))
        assert quality("End", 10) == close(math.exp(-0.1 * 1.5 + 0.2 * 1.25))

    @needs_epanet_2_3
    def test_cubic_metres_a_second(self):
        assert travel(one_pipe(20 / 3600, units="CMS"), "J", 10) == {"R": close((1, 2.5))}


class TestStagnantWater:
    @staticmethod
    def with_dead_end(demand, hours=24):
        net = one_pipe(hours=hours)
        net.junction("Dead", demand)
        net.pipe("Stub", "J", "Dead", 1e-3, diameter=20)
        return net

    @pytest.mark.parametrize(("gallons_a_minute", "initial"), [(0, 1), (0.004, 1), (0.006, 0)])
    def test_a_flow_under_five_thousandths_of_a_gallon_a_minute_is_none(self, gallons_a_minute, initial):
        """At either flow, the stub's one litre would be replaced in about an hour."""
        assert trace(self.with_dead_end(gallons_a_minute * 0.227125), "Dead", 20).initial == close(initial)

    def test_an_idle_junction_holds_the_water_that_came_last(self):
        assert travel(self.with_dead_end([1] * 5 + [0] * 19), "Dead", 20) == {"R": pytest.approx((1, 17.38), abs=0.01)}

    def test_an_idle_loop_is_not_followed_round(self):
        net = one_pipe(hours=24 * 30)
        for node in "ABC":
            net.junction(node)
        for ends in ("JA", "AB", "BC", "CA"):
            net.pipe(ends, *ends, length=20, diameter=25)
        idle, live = trace(net, "B", 24 * 30), trace(net, "J", 24 * 30)
        assert idle.initial == close(1)
        assert [link.link for link in live.links] == ["P"]

    def test_a_mass_source_adds_nothing_where_nothing_flows(self):
        start(self.with_dead_end(0), Source("Dead", MASS, [1000.0]))
        assert [quality(node, 10.5) for node in ("Dead", "J")] == [0, 0]


@pytest.mark.parametrize(
    ("kinetics", "name"),
    [
        ("Order Bulk 2", "bulk reaction has order 2"),
        ("Order Wall 0", "wall reaction has order 0"),
        ("Order Tank 0.5", "tank reaction has order 0.5"),
        ("Limiting Potential 0.2", "limiting potential"),
    ],
)
def test_kinetics_that_are_not_linear_refuse_concentrations_alone(kinetics, name):
    net = tank_between([20], [20], "FIFO", bulk=-1, wall=-0.1)
    net.junction("Tap", 0)
    net.pipe("P", "Out", "Tap", 1)
    net.add("REACTIONS", kinetics)
    net.add("SOURCES", "In CONCEN 1")
    assert travel(net, "Out", 5) == {"In": close((1, 2))}
    with btx.Network(net.write()) as network:
        with raises_code(614, name):
            network.trace("Out", 5).concentration()
        with raises_code(614, name):
            network.impact("Out", 5)
    start(net, Source("In", CONCEN))
    btx.BTXsim("Out", 5)
    assert btx.BTXgetpathnumber() == 1
    for call in (btx.BTXout, lambda: btx.BTXgetimpact("In", 5)):
        with raises_code(614, name):
            call()
    csa.CSAopen(0, 3600, 24)
    with raises_code(614, name):
        csa.CSAhydraulics(MASS)


class TestWholeRuns:
    def test_each_part_of_the_water_can_be_read(self):
        """Of a mixed tank's water, exp(-t/2) is older than t hours."""
        net = tank_between([20], [20])
        whole, recent = trace(net, "T", 4), trace(net, "T", 4, horizon=1)
        assert (whole.from_sources, whole.initial, whole.beyond_horizon) == roughly((1 - math.exp(-2), math.exp(-2), 0))
        assert (recent.initial, recent.beyond_horizon) == roughly((0, math.exp(-0.5)))
        coarse = trace(net, "T", 24, threshold=0.5)
        assert 0 < coarse.dropped == pytest.approx(1 - coarse.from_sources - coarse.initial)

    @pytest.mark.parametrize("hour", [0, 1, 1000])
    def test_duration_zero_is_steady_flow(self, hour):
        assert travel(one_pipe(hours=0), "J", hour) == {"R": close((1, 2.5))}

    @staticmethod
    def hard_at_hour_five(unbalanced):
        """A tree balances in two trials. The loop that opens at hour 5 needs more."""
        net = one_pipe()
        net.pipe("Second", "R", "J", length=9000, diameter=50, status="CLOSED")
        net.add("CONTROLS", "LINK Second OPEN AT TIME 5")
        net.add("OPTIONS", "Trials 3")
        net.add("OPTIONS", "Unbalanced", unbalanced)
        return net

    def test_halted_hydraulics_answer_up_to_their_hour(self):
        net = self.hard_at_hour_five("Stop")
        assert travel(net, "J", 5) == {"R": close((1, 2.5))}
        with raises_code(615, "hour 5 of 24.*did not balance"):
            trace(net, "J", 5.01)
        with pytest.warns(btx.BTXWarning, match="hour 5"):
            start(net)
        assert btx.BTXsim("J", 5) == 0
        with raises_code(615, "hour 5 of 24"):
            btx.BTXsim("J", 5.01)

    def test_unbalanced_hydraulics_warn_from_their_hour_on(self):
        net = self.hard_at_hour_five("Continue")
        with warnings.catch_warnings(action="error"):
            trace(net, "J", 4.5)
        with pytest.warns(btx.BTXWarning, match=r"unbalanced.*hour 5.*code 1"):
            trace(net, "J", 10)

    def test_disconnected_hydraulics_warn_from_their_hour_on(self):
        net = one_pipe()
        net.add("CONTROLS", "LINK P CLOSED AT TIME 5")
        with warnings.catch_warnings(action="error"):
            trace(net, "J", 4.5)
        with pytest.warns(btx.BTXWarning, match=r"hour 5.*node J.*code 3"):
            trace(net, "J", 10)
        with pytest.warns(btx.BTXWarning, match="hour 5"):
            start(net)
        with btx.Network("net.inp", hydraulics="net.hyd") as network, pytest.warns(btx.BTXWarning, match="node J"):
            network.trace("J", 10)
        csa.CSAopen(0, 3600, 24)
        with pytest.warns(btx.BTXWarning, match="node J"):
            assert csa.CSAhydraulics(MASS) == 3
