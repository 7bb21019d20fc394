"""Backtracking on networks whose answers can be written down. Demands fix every flow."""

import math

import numpy as np
import pytest
from support import CONCEN, FLOWPACED, MASS, SETPOINT, Inp, Source
from support.calls import paths, quality, raises_code, start, track

import epanetbtx as btx

FOOT = 0.3048
GALLON = 0.003785411784
LITRES_A_MINUTE = 1000 / 60  # in one m3/h


def close(expected):
    """EPANET's unit conversions have five digits."""
    return pytest.approx(expected, rel=1e-4, abs=1e-6)


def roughly(expected):
    """A mixed tank is followed in small steps."""
    return pytest.approx(expected, abs=2e-3)


def cells(size, values):
    return close([values.get(cell, 0) for cell in range(size)])


def one_pipe(demand=20, volume=50, status="OPEN", **settings):
    """2.5 h from R to J, by default."""
    net = Inp(**settings)
    net.reservoir("R")
    net.junction("J", demand)
    net.pipe("P", "R", "J", volume, status=status)
    return net


def two_pipes(middle_demand=10, **settings):
    """R to Mid takes 1.5 h with the default demand, and Mid to End 1.25 h."""
    net = Inp(**settings)
    net.reservoir("R")
    net.junction("Mid", middle_demand)
    net.junction("End", 20)
    net.pipe("Upper", "R", "Mid", 45)
    net.pipe("Lower", "Mid", "End", 25)
    return net


def confluence(**settings):
    """A gives J 3/4 of its water after 2.2 h, and B 1/4 after 0.6 h."""
    net = Inp(**settings)
    net.junction("A", -30)
    net.junction("B", -10)
    net.junction("J", 15)
    net.reservoir("Sink")
    net.pipe("FromA", "A", "J", 66)
    net.pipe("FromB", "J", "B", 6)  # drawn against its flow
    net.pipe("Onward", "J", "Sink", 10)
    return net


def tank_between(inflow, outflow, mixing="MIXED", volume=40, capacity=400, overflow=False, **settings):
    """In feeds T and T feeds Out, through valves, which hold no water."""
    net = Inp(**settings)
    net.junction("In", [-flow for flow in inflow])
    net.junction("Out", outflow)
    net.tank("T", volume, capacity, mixing, overflow=overflow)
    net.add("VALVES", "Inlet In T 100 TCV 10")
    net.add("VALVES", "Outlet T Out 100 TCV 10")
    return net


@pytest.mark.parametrize("bulk", [1e4, 1e300])
def test_growth_that_overflows_is_refused(bulk):
    start(one_pipe(bulk=bulk), Source("R", CONCEN))
    with raises_code(612, "reaction coefficients"):
        quality("J", 10)


class TestOnePipe:
    @pytest.mark.parametrize("bulk", [0, -2.4, 1.2])
    def test_bulk_reaction(self, bulk):
        start(one_pipe(bulk=bulk), Source("R", CONCEN, [2.0]))
        left = math.exp(bulk / 24 * 2.5)
        assert quality("J", 10) == close(2 * left)
        assert paths("J", 10) == [("R", close(2.5), close(left))]
        assert btx.BTXgetimpact("R", 12) == cells(12, {7: left})

    def test_the_front_is_sharp(self):
        start(one_pipe(), Source("R", CONCEN))
        assert quality("J", 2.499) == 0
        assert quality("J", 2.501) == close(1)

    def test_a_pipes_own_coefficient_overrides_the_global_one(self):
        net = two_pipes(bulk=-2.4)
        net.add("REACTIONS", "Bulk Lower", -12)
        start(net, Source("R", CONCEN))
        assert quality("End", 10) == close(math.exp(-0.1 * 1.5 - 0.5 * 1.25))

    @pytest.mark.parametrize(
        ("flow", "viscosity", "diffusivity"),
        [(20, 1, 1), (20, 2, 1), (20, 1, 3), (0.5, 1, 1), (0.5, 2, 3), (20, 1, 0)],
    )
    def test_wall_reaction(self, flow, viscosity, diffusivity):
        """The rate is that of the EPANET 2.2 manual, in turbulent and in laminar flow."""
        diameter, wall, seconds = 0.2, 0.3 / 86400, 2.5 * 3600
        net = one_pipe(flow, volume=2.5 * flow, wall=-0.3)
        net.add("OPTIONS", "Viscosity", viscosity)
        net.add("OPTIONS", "Diffusivity", diffusivity)
        start(net, Source("R", CONCEN))

        rate = 4 * wall / diameter
        if diffusivity:
            nu, diffusion = viscosity * 1.1e-5 * FOOT**2, diffusivity * 1.3e-8 * FOOT**2
            speed = flow / 3600 / (math.pi / 4 * diameter**2)
            reynolds, schmidt = speed * diameter / nu, nu / diffusion
            graetz = diameter / (speed * seconds) * reynolds * schmidt
            turbulent = 0.0149 * reynolds**0.88 * schmidt**0.333
            laminar = 3.65 + 0.0668 * graetz / (1 + 0.04 * graetz**0.667)
            transfer = (turbulent if reynolds >= 2300 else laminar) * diffusion / diameter
            rate *= transfer / (transfer + wall)
        assert -math.log(quality("J", 10)) == pytest.approx(rate * seconds, rel=1e-3)

    @pytest.mark.parametrize(
        ("units", "cubic_metres_an_hour", "us"),
        [
            ("CFS", FOOT**3 * 3600, True),
            ("GPM", GALLON * 60, True),
            ("MGD", GALLON * 1e6 / 24, True),
            ("IMGD", 4546.09 / 24, True),
            ("AFD", 43560 * FOOT**3 / 24, True),
            ("LPS", 3.6, False),
            ("LPM", 0.06, False),
            ("MLD", 1000 / 24, False),
            ("CMH", 1, False),
            ("CMD", 1 / 24, False),
        ],
    )
    def test_the_same_pipe_in_any_units(self, units, cubic_metres_an_hour, us):
        metre, millimetre = (1 / FOOT, 1 / 25.4) if us else (1, 1)
        net = Inp(units=units, bulk=-1, wall=-0.1 * metre)
        net.add("OPTIONS", "Diffusivity 0")
        net.reservoir("R")
        net.junction("J", 20 / cubic_metres_an_hour)
        net.pipe("P", "R", "J", length=1000 * metre, diameter=200 * millimetre)
        start(net, Source("R", MASS))
        delay = math.pi * 0.1**2 * 1000 / 20
        coefficient = math.exp(-(1 + 4 * 0.1 / 0.2) * delay / 24) / (20 * LITRES_A_MINUTE)
        assert paths("J", 10) == [("R", pytest.approx(delay, rel=3e-4), pytest.approx(coefficient, rel=3e-4))]

    @pytest.mark.parametrize("hour", [3.3, 4.5, 5.0, 6.75, 8.2, 23.6])
    def test_changing_flow(self, hour):
        """The water entered one pipe volume earlier on the curve of cumulative flow."""
        flows = [10, 35, 5, 20, 60]
        start(one_pipe(flows, volume=52, bulk=-2.4), Source("R", CONCEN))
        passed = np.cumsum([0, *flows * 5])
        clock = np.arange(len(passed))
        delay = hour - np.interp(np.interp(hour, clock, passed) - 52, passed, clock)
        assert paths("J", hour) == [("R", close(delay), close(math.exp(-0.1 * delay)))]

    def test_water_that_stands_still_goes_on_reacting(self):
        start(one_pipe([20, 20, 20, 0, 0, 0, 0, 20], bulk=-2.4), Source("R", CONCEN))
        assert paths("J", 7.75) == [("R", pytest.approx(6.5, abs=1e-3), pytest.approx(math.exp(-0.65), rel=1e-3))]

    def test_reversing_flow(self):
        """J draws 60 m3, pushes 20 m3 of its own back into the 50 m3 pipe, and draws again from hour 5."""
        start(one_pipe([20] * 3 + [-10] * 2 + [8] * 19, bulk=-2.4), Source("R", CONCEN), Source("J", CONCEN))
        # 6 m3 have come back: this water left J 0.6 h before the turn.
        assert paths("J", 5.75) == [("J", close(1.35), close(math.exp(-0.135)))]
        # 24 m3: this water was 4 m3 short of J at hour 3, so it left R at 14/20 h.
        assert paths("J", 8) == [("R", close(7.3), close(math.exp(-0.73)))]
        # 56 m3: this water left R 6/8 h after the turn.
        assert paths("J", 12) == [("R", close(6.25), close(math.exp(-0.625)))]

    def test_a_check_valve_pipe_has_its_volume_and_reacts(self):
        start(one_pipe(status="CV", bulk=-2.4), Source("R", CONCEN))
        assert paths("J", 10) == [("R", close(2.5), close(math.exp(-0.25)))]

    def test_pumps_and_valves_take_no_time(self):
        net = Inp(bulk=-2.4)
        net.reservoir("R", 10)
        for name, demand in [("A", 0), ("B", 0), ("J", 20)]:
            net.junction(name, demand)
        net.add("PUMPS", "Pump R A HEAD Lift")
        net.add("CURVES", "Lift 20 50")
        net.pipe("P", "A", "B", 50)
        net.add("VALVES", "Valve B J 200 PRV 30")
        start(net, Source("R", CONCEN))
        assert paths("J", 10) == [("R", close(2.5), close(math.exp(-0.25)))]
        assert [btx.BTXpipeinpath(link) for link in ("Pump", "P", "Valve")] == [1, 1, 1]


class TestJunctionsAndPaths:
    def test_inflows_mix_by_flow(self):
        start(confluence(bulk=-2.4), Source("A", CONCEN, [2.0]), Source("B", CONCEN, [5.0]))
        from_a, from_b = 0.75 * math.exp(-0.22), 0.25 * math.exp(-0.06)
        assert quality("J", 10) == close(2 * from_a + 5 * from_b)
        assert btx.BTXgetimpact("A", 11) == cells(11, {7: from_a})
        assert btx.BTXgetimpact("B", 11) == cells(11, {9: from_b})

    def test_paths_come_in_order_of_delay_not_weight(self):
        start(confluence(), Source("A", CONCEN), Source("B", CONCEN))
        assert paths("J", 10) == [("B", close(0.6), close(0.25)), ("A", close(2.2), close(0.75))]

    def test_a_path_to_a_node_that_is_no_input_has_no_coefficient(self):
        start(confluence(), Source("A", CONCEN))
        assert paths("J", 10) == [("B", close(0.6), 0), ("A", close(2.2), close(0.75))]

    def test_thresh_cuts_light_paths(self):
        start(confluence(), Source("A", CONCEN), Source("B", CONCEN), thresh=0.3)
        assert paths("J", 10) == [("A", close(2.2), close(0.75))]

    def test_two_ways_round_a_loop(self):
        """By Hazen-Williams, a pipe 4 times as long carries 4^(-1/1.852) of the flow."""
        net = Inp()
        net.reservoir("R")
        net.junction("J", 60)
        net.pipe("Long", "R", "J", 80)
        net.pipe("Short", "R", "J", 20)
        start(net, Source("R", CONCEN))
        share = 1 / (1 + 4 ** (-1 / 1.852))
        assert paths("J", 10) == [
            ("R", close(20 / (60 * share)), close(share)),
            ("R", close(80 / (60 * (1 - share))), close(1 - share)),
        ]

    def test_pipe_in_path(self):
        net = confluence()
        net.pipe("Shut", "A", "B", 10, status="CLOSED")
        start(net)
        track("J", 10)
        assert [btx.BTXpipeinpath(link) for link in ("FromA", "FromB", "Onward", "Shut")] == [1, 1, 0, 0]
        track("A", 10)
        assert btx.BTXpipeinpath("FromA") == 0

    def test_a_reservoir_gives_its_own_water_whatever_flows_in(self):
        start(confluence(), Source("A", CONCEN))
        assert quality("Sink", 10) == 0

    def test_many_inflows(self):
        net = Inp()
        net.junction("J")
        net.reservoir("Sink")
        net.pipe("Onward", "J", "Sink", 1)
        for i in range(1, 41):
            net.junction(f"S{i}", -i)
            net.pipe(f"P{i}", f"S{i}", "J", i * i / 10)
        start(net, *(Source(f"S{i}", CONCEN) for i in range(1, 41)))
        assert paths("J", 10) == [(f"S{i}", close(i / 10), close(i / 820)) for i in range(1, 41)]


class TestSourceTypes:
    @pytest.mark.parametrize(
        ("kind", "coefficient"),
        [(FLOWPACED, 1), (MASS, 1 / (30 * LITRES_A_MINUTE)), (CONCEN, 1)],
        ids=["flow-paced", "mass over the outflow with demand", "concentration with no external inflow"],
    )
    def test_a_booster_adds_to_what_arrives(self, kind, coefficient):
        start(two_pipes(bulk=-2.4), Source("R", CONCEN, [2.0]), Source("Mid", kind, [300.0]))
        assert quality("End", 10) == close(2 * math.exp(-0.275) + 300 * coefficient * math.exp(-0.125))
        assert btx.BTXgetimpact("Mid", 11) == cells(11, {8: coefficient * math.exp(-0.125)})
        assert paths("End", 10) == [("R", close(2.75), close(math.exp(-0.275)))]

    @pytest.mark.parametrize("strength", [0.5, 3.0])
    def test_a_set_point_hides_everything_upstream(self, strength):
        start(two_pipes(bulk=-2.4), Source("R", CONCEN, [2.0]), Source("Mid", SETPOINT, [strength]))
        assert quality("End", 10) == close(strength * math.exp(-0.125))
        assert paths("End", 10) == [("Mid", close(1.25), close(math.exp(-0.125)))]
        assert not btx.BTXgetimpact("R", 11).any()
        assert [btx.BTXpipeinpath(link) for link in ("Upper", "Lower")] == [0, 1]

    def test_concentration_applies_to_the_external_share(self):
        start(two_pipes(middle_demand=-5), Source("R", CONCEN, [2.0]), Source("Mid", CONCEN, [10.0]))
        assert quality("End", 10) == close(0.75 * 2 + 0.25 * 10)
        assert paths("End", 10) == [("Mid", close(1.25), close(0.25)), ("R", close(4.25), close(0.75))]

    def test_external_inflow_counts_only_while_it_lasts(self):
        start(two_pipes(middle_demand=[-5, 10]), Source("Mid", CONCEN, [10.0]))
        assert [quality("End", hour) for hour in (9.75, 10.75)] == close([2.5, 0])

    def test_mass_is_diluted_by_the_flow_of_its_own_time(self):
        start(two_pipes(middle_demand=[10, 40]), Source("Mid", MASS, [1000.0]))
        assert [quality("End", hour) for hour in (9.75, 10.75)] == close([2, 1])

    @pytest.mark.parametrize(("kind", "expected"), [(CONCEN, 500), (SETPOINT, 500), (FLOWPACED, 500), (MASS, 1.5)])
    def test_at_a_reservoir(self, kind, expected):
        start(one_pipe(), Source("R", kind, [500.0]))
        assert quality("J", 10) == close(expected)

    @pytest.mark.parametrize(("kind", "expected"), [(SETPOINT, 500), (FLOWPACED, 500), (MASS, 1.5)])
    def test_a_source_at_a_tank_doses_what_leaves(self, kind, expected):
        start(tank_between([30], [20]), Source("T", kind, [500.0]))
        assert quality("Out", 5.5) == close(expected)


class TestCells:
    @pytest.mark.parametrize(("step", "cell"), [(0.25, 30), (1, 7), (2, 3), (24, 0)])
    def test_the_cell_holds_the_time_of_entry(self, step, cell):
        start(one_pipe(), Source("R", CONCEN), step=step)
        track("J", 10.1)
        assert btx.BTXgetimpact("R", 50) == cells(50, {cell: 1})

    @pytest.mark.parametrize(("hour", "cell"), [(9.499, 6), (9.501, 7)])
    def test_either_side_of_a_boundary(self, hour, cell):
        start(one_pipe(), Source("R", CONCEN))
        track("J", hour)
        assert btx.BTXgetimpact("R", 11) == cells(11, {cell: 1})

    def test_a_sample_on_a_boundary_has_the_new_cell_and_the_old_flow(self):
        start(one_pipe([30, 60]), Source("J", MASS))
        track("J", 5)
        assert btx.BTXgetimpact("J", 7) == cells(7, {5: 1 / (30 * LITRES_A_MINUTE)})

    @pytest.mark.parametrize(("litres_a_minute", "impact"), [(0.8, 0), (1.25, 0.8)])
    def test_mass_at_the_sampled_node_needs_a_litre_a_minute(self, litres_a_minute, impact):
        start(one_pipe(litres_a_minute / LITRES_A_MINUTE, volume=0.1), Source("J", MASS))
        track("J", 5)
        assert btx.BTXgetimpact("J", 7) == pytest.approx([0] * 5 + [impact, 0], rel=1e-3)

    def test_the_strength_pattern_repeats(self):
        start(one_pipe(), Source("R", CONCEN, [1.0, 2.0, 3.0], step=2))
        assert [quality("J", hour) for hour in range(3, 13)] == close([1, 1, 2, 2, 3, 3, 1, 1, 2, 2])

    def test_a_cell_takes_the_strength_at_its_start(self):
        start(one_pipe(), Source("R", CONCEN, [1.0, 2.0, 3.0, 4.0], step=0.5))
        assert [quality("J", 2.5 + entry) for entry in (0.25, 0.75, 1.25, 1.75)] == close([1, 1, 3, 3])


class TestTanks:
    @pytest.mark.parametrize("hour", [0.5, 2, 5.25, 20])
    @pytest.mark.parametrize("decay", [0, 0.2])
    def test_mixed_with_steady_flow(self, hour, decay):
        """dc/dt = (1 - c) Q/V - k c, with Q/V = 0.5 an hour."""
        start(tank_between([20], [20], bulk=-24 * decay), Source("In", CONCEN))
        expected = 0.5 / (0.5 + decay) * (1 - math.exp(-(0.5 + decay) * hour))
        assert [quality(node, hour) for node in ("T", "Out")] == roughly([expected] * 2)

    @pytest.mark.parametrize(("thresh", "error"), [(1e-6, 0.002), (1e-10, 2e-5)])
    def test_mixed_impacts_fade_exponentially(self, thresh, error):
        """EPANET's usual step of 5 minutes is off by 0.006 here. A smaller thresh must buy accuracy."""
        start(tank_between([20], [20]), Source("In", CONCEN), thresh=thresh)
        track("Out", 8)
        expected = np.diff(np.exp(-0.5 * (8 - np.arange(9))))
        assert btx.BTXgetimpact("In", 8) == pytest.approx(expected, abs=error)

    def test_mixed_filling_then_draining_with_its_own_coefficient(self):
        net = tank_between([20] * 6 + [0] * 6, [0] * 6 + [20] * 6, hours=12, bulk=-9)
        net.add("REACTIONS", "Tank T", -2.4)
        start(net, Source("In", CONCEN))
        mass_when_full = 20 / 0.1 * (1 - math.exp(-0.6))
        assert quality("Out", 10.5) == roughly(mass_when_full / 160 * math.exp(-0.45))

    def test_mixed_with_growing_volume(self):
        """The first water's share is (V0/V)^(Qin/(Qin - Qout))."""
        start(tank_between([30], [20]), Source("In", CONCEN))
        assert quality("Out", 4) == roughly(1 - (40 / 80) ** 3)

    def test_overflow_washes_the_first_water_out(self):
        """The tank is full at hour 2, with half of it new."""
        start(tank_between([20], [0], capacity=80, overflow=True), Source("In", CONCEN))
        assert quality("T", 8) == roughly(1 - 0.5 * math.exp(-6 * 20 / 80))

    def test_two_compartments_flush_the_mixing_zone_first(self):
        """The mixing zone, 40 m3, is full from the start and spills into the other."""
        start(tank_between([30], [20], "2COMP 0.1", volume=100), Source("In", CONCEN))
        assert quality("Out", 2) == roughly(1 - math.exp(-2 * 30 / 40))

    def test_fifo_is_a_pipe(self):
        """By hour 11, 220 m3 have left: the first 40, and 6 hours of inflow."""
        start(tank_between([30], [20], "FIFO", bulk=-2.4), Source("In", CONCEN))
        assert paths("Out", 11) == [("In", close(5), close(math.exp(-0.5)))]
        assert quality("Out", 1.9) == 0

    def test_fifo_overflow_spills_the_oldest_water(self):
        """The tank is full at hour 2, with 20 m3 of its first water left. Then it is a pipe of 80 m3."""
        start(tank_between([30], [10], "FIFO", capacity=80, overflow=True), Source("In", CONCEN))
        assert [quality("Out", hour) for hour in (2.6, 2.7)] == close([0, 1])
        assert paths("Out", 5.5) == [("In", close(80 / 30), close(1))]

    @pytest.mark.parametrize(("mixing", "entry"), [("FIFO", 1.5), ("LIFO", 2.5)])
    def test_fill_then_drain(self, mixing, entry):
        """By hour 9.5, 70 m3 have left: from under the 120 m3 that came in, or from their top."""
        net = tank_between([20] * 6 + [0] * 6, [0] * 6 + [20] * 6, mixing, hours=12, bulk=-2.4)
        start(net, Source("In", CONCEN, [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]))
        assert quality("Out", 9.5) == close(math.ceil(entry) * math.exp(-0.1 * (9.5 - entry)))

    def test_lifo_releases_only_the_shortfall(self):
        """From hour 4, half of the outflow is inflow. The rest was stored at 10 m3/h, and leaves at that rate."""
        net = tank_between([30] * 4 + [10] * 4, [20], "LIFO", hours=8)
        start(net, Source("In", CONCEN))
        track("Out", 5.5)
        assert btx.BTXgetimpact("In", 6) == cells(6, {2: 0.5, 5: 0.5})

    @pytest.mark.parametrize(("hour", "code"), [(13, 604), (15, 0)])
    def test_604_means_over_a_thousandth_of_the_water_is_initial(self, hour, code):
        """The initial share is exp(-hour/2): 0.0015, then 0.00055."""
        start(tank_between([20], [20]))
        assert track("Out", hour) == code
