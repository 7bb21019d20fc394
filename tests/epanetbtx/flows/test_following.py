"""Flows that follow a log, against closed forms and against EPANET's own run of the day that made the log."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from support import TOWN, Inp, amended, public_network
from support.days import logged_day, periods_in

import epanetbtx as btx

pytestmark = pytest.mark.filterwarnings("error::epanetbtx.BTXWarning")
HOURS = np.arange(0.1, 24, 0.35)


def table(hours, **columns):
    return pd.DataFrame({"hours": hours} | {name.replace("_", " "): values for name, values in columns.items()})


def followed(model, log):
    with btx.Network(model, measured=log) as network:
        network.save_hydraulics("followed.hyd")
        return periods_in("followed.hyd"), network.links, network.nodes


def flow_in(link, model, log, hours):
    periods, links, _ = followed(model, log)
    return periods.at(hours).flows[:, links.index(link)]


def flow_error(model, log, hours=HOURS):
    """As a share of all the flow on the true day."""
    true = periods_in("true.hyd").at(hours).flows
    if log is None:
        logged_day(model, [], hydraulics="followed.hyd")
    found = periods_in("followed.hyd") if log is None else followed(model, log)[0]
    return abs(found.at(hours).flows - true).sum() / abs(true).sum()


def quietly(function, *arguments):
    with warnings.catch_warnings(action="ignore"):
        return function(*arguments)


def pumped(
    name="net.inp", *, demand=40, volume=200, head=60, low=3, high=6, by="controls", mixing="MIXED", more=(), **settings
):
    """A pump fills the tank T, which holds 50 m3 for each metre, and both feed the consumer J."""
    net = Inp(**settings)
    net.reservoir("R", 0)
    net.junction("A")
    net.junction("J", [demand * factor for factor in (0.6, 0.6, 1, 1.4, 1.4, 1)])
    net.tank("T", volume, 500, mixing)
    net.pipe("Main", "A", "J", 20)
    net.pipe("Riser", "J", "T", 5)
    net.add("CURVES", "C", 90, head)
    net.add("PUMPS", "PU R A HEAD C")
    if by == "controls":
        net.add("CONTROLS", "LINK PU OPEN IF NODE T BELOW", low)
        net.add("CONTROLS", "LINK PU CLOSED IF NODE T ABOVE", high)
    elif by == "rules":
        net.add("RULES", f"RULE 1\nIF TANK T LEVEL BELOW {low}\nTHEN PUMP PU STATUS IS OPEN")
        net.add("RULES", f"RULE 2\nIF TANK T LEVEL ABOVE {high}\nTHEN PUMP PU STATUS IS CLOSED")
    for line in more:
        net.add(*line)
    return net.write(name)


def one_pipe():
    net = Inp()
    net.reservoir("R")
    net.junction("J", 20)
    net.pipe("P", "R", "J", 60)
    return net.write()


@pytest.mark.parametrize("series", ["P flow", "R outflow", "J demand"])
def test_a_metered_flow_sets_the_travel_time(series):
    log = pd.DataFrame({"hours": np.arange(13), series: 30})
    with btx.Network(one_pipe(), measured=log) as network:
        assert network.trace("J", 11).sources[0].travel_hours == pytest.approx(60 / 30, rel=5e-3)
        assert network.trace("J", 20).sources[0].travel_hours == pytest.approx(60 / 20, rel=1e-4)


def test_a_falling_level_gives_the_demand():
    net = Inp(10)
    net.junction("J", 20)
    net.tank("T", 500, 1000)
    net.pipe("P", "T", "J", 60)
    hours = np.arange(0, 10.1, 0.5)
    periods, _, _ = followed(net.write(), table(hours, T_level=9 - 0.3 * hours))
    assert periods.at(hours[3:-1]).flows[:, 0] == pytest.approx(30, rel=0.01)
    assert periods.at(hours).heads[:, 1] == pytest.approx(59 - 0.3 * hours, abs=0.03)


def test_each_zone_gets_its_own_demand():
    net = Inp()
    net.reservoir("R")
    for name in "ABC":
        net.junction(name, 10)
    for name, start, end in (("In", "R", "A"), ("AB", "A", "B"), ("Meter", "B", "C")):
        net.pipe(name, start, end)
    periods, _, _ = followed(net.write(), table(np.arange(0, 24, 0.25), In_flow=42, Meter_flow=16))
    assert periods.at(12).demands[:3] == pytest.approx([13, 13, 16], rel=0.01)


@pytest.mark.parametrize("minutes", [1, 15, 60])
@pytest.mark.parametrize("by", ["controls", "rules"])
def test_a_log_of_the_model_itself_changes_nothing(minutes, by):
    log = logged_day(model := pumped(by=by), ["T level", "PU status", "PU flow"], minutes)
    assert flow_error(model, log) < 0.015


@pytest.mark.parametrize(
    ("names", "most"),
    [
        (["T level", "PU status", "PU flow", "R outflow", "J pressure"], 0.03),
        (["T level", "PU status"], 0.03),
        (["T head", "R outflow"], 0.03),
        (["T level", "PU speed"], 0.03),
        (["T level"], 0.06),
        (["PU status"], 0.2),
        (["Main flow"], 0.2),
    ],
)
def test_any_part_of_a_log_brings_the_flows_near_the_real_day(names, most):
    log = logged_day(pumped("real.inp", demand=48, volume=280, low=3.1, high=5.8), names)
    assert flow_error(pumped(), None) > 0.4
    assert flow_error(pumped(), log) < most


def test_a_meter_at_a_tank_leaves_its_level_to_tell_the_demand():
    log = logged_day(pumped("real.inp", demand=50, volume=260), ["T level", "PU status", "Riser flow"])
    assert flow_error(pumped(), log) < 0.02


def test_pressures_are_not_imposed():
    log = logged_day(pumped("real.inp", demand=60), ["J pressure"], 60)
    logged_day(pumped(), [], 60)
    assert flow_error(pumped(), log) < 1e-3


def test_the_level_tells_when_a_pump_switched_between_rows():
    timer = [("CONTROLS", "LINK PU CLOSED AT TIME 2:10"), ("CONTROLS", "LINK PU OPEN AT TIME 4:50")]
    log = logged_day(pumped("real.inp", by="", more=timer, hours=8), ["T level", "PU status"], 60)
    periods, links, _ = followed(pumped(), log)
    switches = periods.seconds[1:][np.diff(periods.flows[:, links.index("PU")] > 0)]
    assert switches[:2] / 60 == pytest.approx([130, 290], abs=2)


def test_an_hourly_status_that_changes_in_most_rows_is_still_a_sample():
    times = {"0:20": "CLOSED", "1:40": "OPEN", "2:15": "CLOSED", "3:45": "OPEN"}
    timers = [("CONTROLS", "LINK PU", state, "AT TIME", time) for time, state in times.items()]
    log = logged_day(pumped("real.inp", by="", more=timers, hours=5), ["T level", "PU status"], 60)
    periods, links, _ = followed(pumped(by="", hours=5), log)
    switches = periods.seconds[1:][np.diff(periods.flows[:, links.index("PU")] > 0)]
    assert switches / 60 == pytest.approx([20, 100, 135, 225], abs=2)


@pytest.mark.parametrize("minutes", [15, 60])
def test_a_pump_keeps_to_a_pattern_that_starts_within_a_step(minutes):
    more = [("PATTERNS", "Duty 1 1 1 0 0 0"), ("TIMES", "Pattern Start 0:30")]
    model = pumped(by="", more=more)
    model.write_text(model.read_text().replace("HEAD C", "HEAD C PATTERN Duty"))
    assert flow_error(model, logged_day(model, ["PU status"], minutes)) < 1e-3


def test_a_status_that_is_logged_on_change_switches_at_its_time():
    hours = [0, 1.3, 2.05, 5.6, 6.1, 9.9, 10.4]
    periods, links, _ = followed(pumped(by=""), table(hours, PU_status=[1, 0, 1, 0, 1, 0, 1]))
    switches = periods.seconds[1:][np.diff(periods.flows[:, links.index("PU")] > 0)]
    assert switches[:6] / 3600 == pytest.approx(hours[1:])


@pytest.mark.parametrize("by", ["controls", "rules"])
def test_the_model_runs_on_from_the_last_logged_state(by):
    """The real pump stays on far past the model's level. After the log, the model's controls have it again."""
    log = logged_day(pumped("real.inp", by="", hours=4), ["T level", "PU status"])
    assert log["T level"].iloc[-1] > 7.5
    logged_day(pumped("after.inp", volume=50 * log["T level"].iloc[-1], by=by, more=[("TIMES", "Pattern Start 0")]), [])
    periods, links, nodes = followed(pumped(by=by), log)
    assert (periods.at(np.arange(0, 4, 0.1)).flows[:, links.index("PU")] > 0).all()
    assert periods.at(4.2).flows[links.index("PU")] == 0
    later = periods.at(np.arange(12, 24, 0.1)).heads[:, nodes.index("T")] - 50
    assert (later.min(), later.max()) == pytest.approx((3, 6), abs=0.5)


def test_the_model_runs_by_itself_before_the_log():
    log = logged_day(pumped("real.inp", demand=50, volume=280), ["T level", "PU status"]).query("hours >= 12")
    assert flow_error(pumped(), log, HOURS[HOURS > 12.5]) < 0.03
    logged_day(pumped(), [], 60)
    assert flow_error(pumped(), log, HOURS[HOURS < 12]) < 1e-4


@pytest.mark.parametrize("kind", ["TCV 0", "PRV 200", "GPV Loss"])
def test_a_valve_is_taken_from_its_controls_and_given_back(kind):
    net = Inp(12)
    net.reservoir("R")
    net.reservoir("Other", 60)
    net.junction("A")
    net.junction("B")
    net.junction("J", 20)
    net.pipe("P", "R", "A")
    net.pipe("Q", "B", "J")
    net.pipe("Spare", "Other", "J", status="CV")
    net.add("CURVES", "Loss 0 0\nLoss 100 1")
    net.add("VALVES", "V A B 200", kind)
    for hour, state in ((2, "CLOSED"), (8, "CLOSED"), (10, "OPEN")):
        net.add("CONTROLS", "LINK V", state, "AT TIME", hour)
    log = table(np.arange(7), V_status=[1, 1, 1, 1, 0, 1, 1])
    assert flow_in("V", net.write(), log, [2.5, 4, 7, 9, 11]) == pytest.approx([20, 0, 20, 0, 20], abs=0.01)


def test_speeds_settings_and_heads_are_imposed():
    def day(name, speed, setting, head):
        more = [
            ("JUNCTIONS", "B 0 0\nLow 0 5"),
            ("VALVES", "V J B 200 PRV", setting),
            ("PIPES", "Out B Low 10 200 120"),
        ]
        more += [("RESERVOIRS", "Hill 1 Swell"), ("PATTERNS", "Swell", *head), ("PIPES", "Drain Hill J 900 60 120")]
        return pumped(name, by="", more=[*more, ("PATTERNS", "Speed", *speed)], hours=6)

    real = day("real.inp", [1], 33, [58, 52, 66])
    real.write_text(real.read_text().replace("HEAD C", "HEAD C SPEED 0.93"))
    log = logged_day(real, ["PU speed", "V setting", "Hill head"], 60)
    periods, _, _ = followed(day("net.inp", [1], 20, [55]), log)
    hours = np.arange(0.5, 6)
    assert periods.at(hours).heads == pytest.approx(periods_in("true.hyd").at(hours).heads, abs=1e-3)


def test_a_worn_pump_gives_its_logged_flow_and_is_named():
    log = logged_day(pumped("real.inp", head=52), ["T level", "PU status", "PU flow"])
    assert quietly(flow_error, pumped(), log) < 0.03
    with (
        btx.Network(pumped(), measured=log) as network,
        pytest.warns(btx.BTXWarning, match="PU is off its curve.*less"),
    ):
        network.trace("A", 23)


@pytest.mark.parametrize(("kind", "own", "real"), [("TCV", 1, 400), ("FCV", 90, 35)])
def test_a_throttled_valve_gives_its_logged_flow(kind, own, real):
    def day(name, setting):
        net = Inp(6)
        net.reservoir("R", 58)
        net.junction("A")
        net.junction("B", 30)
        net.tank("T", 2000, 5000)
        net.pipe("P", "R", "A")
        net.pipe("Q", "B", "T", 1)
        net.add("VALVES", "V A B 200", kind, setting)
        return net.write(name)

    log = logged_day(day("real.inp", real), ["V flow"])
    assert flow_in("V", day("net.inp", own), log, [1, 3, 5]) == pytest.approx(log["V flow"][[4, 12, 20]], rel=0.06)


def test_flow_through_a_closed_link_is_named():
    log = logged_day(pumped("real.inp", more=[("PIPES", "Tie A T 500 100 120 0 OPEN")]), ["Tie flow", "PU status"])
    with btx.Network(pumped(more=[("PIPES", "Tie A T 500 100 120 0 CLOSED")]), measured=log) as network:
        with pytest.warns(btx.BTXWarning, match="through Tie, first at 0:00, while the model has it closed"):
            network.trace("A", 23)
        network.trace("A", 22)  # It is told once.


def test_a_zone_that_does_not_balance_is_named():
    told = r"zone behind P does not balance unless its demand is (2\.9\d|3\.00) times"
    with btx.Network(one_pipe(), measured=table(np.arange(25), P_flow=60)) as network, pytest.warns(match=told):
        network.trace("J", 23)


def test_a_burst_late_in_the_log_is_named():
    log = table(hours := np.arange(49), P_flow=np.where(hours < 40, 20, 60))
    told = r"zone behind P does not balance from 4\d:00 to 4\d:00 unless its demand is then (2\.9\d|3\.0\d) times"
    with btx.Network(one_pipe(), measured=log) as network, pytest.warns(match=told):
        network.trace("J", 48)


def test_one_odd_row_of_a_flow_is_no_conflict():
    log = logged_day(pumped(hours=6), ["T level", "PU status", "Riser flow"])
    log.loc[log["Riser flow"].idxmax(), "Riser flow"] *= -1
    with btx.Network(pumped(hours=6), measured=log) as network:
        assert network.fit().conflicts.empty


def test_a_pressure_is_named_while_the_log_has_rules_in_hand():
    """EPANET 2.2 tells the unit of pressure only in the model's text, where a suspended action has no form."""
    log = logged_day(pumped(by="rules"), ["T level", "PU status", "J pressure"])
    log["J pressure"] -= 7
    with btx.Network(pumped(by="rules"), measured=log) as network, pytest.warns(match=r"J is usually [67][.\d]* m"):
        network.trace("J", 12)


def test_a_pressure_that_is_far_off_is_named():
    log = logged_day(one_pipe(), ["J pressure"], 60)
    log["J pressure"] -= 7
    with btx.Network(one_pipe(), measured=log) as network, pytest.warns(match="pressure at J is usually 7 m from"):
        network.trace("J", 23)


def test_a_tank_of_another_size_is_named():
    log = logged_day(pumped("real.inp", by="", demand=20, hours=3), ["T level", "PU status", "PU flow", "J demand"])
    log["T level"] = 4 + (log["T level"] - 4) / 3
    with btx.Network(pumped(), measured=log) as network, pytest.warns(btx.BTXWarning, match="around T|tank T lost"):
        network.trace("A", 3)


def test_the_flows_carry_the_water_that_the_levels_show():
    """Also while the tank stands full, where EPANET loses water unless it is full to the last bit."""
    log = logged_day(pumped("real.inp", by="", demand=33, volume=120, hours=96), ["T level", "PU status"])
    log["T level"] += np.random.default_rng(1).normal(0, 0.01, len(log))
    assert (log["T level"] > 9.98).sum() > 50
    periods, _, nodes = followed(pumped(by="", more=[("TIMES", "Duration 96")]), log)
    inflows = periods.demands[:-1, nodes.index("T")] * np.diff(periods.seconds) / 3600
    gained = 50 * (log["T level"].iloc[-1] - log["T level"][0])
    assert inflows.sum() == pytest.approx(gained, abs=0.03 * abs(inflows).sum())


@pytest.mark.parametrize("mixing", ["MIXED", "2COMP 0.4", "FIFO", "LIFO"])
@pytest.mark.parametrize("seed", range(3))
def test_shares_sum_to_one_whatever_the_log(mixing, seed):
    random = np.random.default_rng(seed)
    hours = np.cumsum(random.uniform(0.1, 1.5, 30))
    log = table(hours, T_level=random.uniform(2, 9, 30), PU_status=random.integers(0, 2, 30))
    with warnings.catch_warnings(action="ignore"), btx.Network(pumped(mixing=mixing), measured=log) as network:
        for hour in (5, 13, 22):
            trace = network.trace("J", hour)
            assert sum(trace.shares.values()) + trace.initial + trace.dropped == pytest.approx(1, abs=1e-9)
            assert trace.dropped < 1e-3


def test_a_tank_holds_its_logged_volume_for_tracking():
    """With 90 m3/h through a tank of 360 m3, a share of exp(-1) is left after 4 hours."""
    net = Inp()
    net.junction("In", -90)
    net.junction("Out", 90)
    net.tank("T", 100, 500)
    net.pipe("P", "In", "T", 1e-3)
    net.pipe("Q", "T", "Out", 1e-3)
    with btx.Network(net.write(), measured=table([0], T_level=[7.2])) as network:
        assert quietly(network.trace, "T", 4).initial == pytest.approx(np.exp(-1), abs=2e-3)


def test_faulty_values_are_reported_and_not_followed():
    log = logged_day(pumped("real.inp", demand=48, volume=280), ["T level", "PU status", "PU flow"])
    log.loc[20, "T level"], log.loc[33, "T level"], log.loc[41, "PU flow"] = 0.2, 65, 9999
    log.loc[50:62, "T level"] = log["T level"][50]
    log.loc[75:84, "T level"] = np.nan
    with pytest.warns(btx.BTXWarning, match="Not followed"):
        assert flow_error(pumped(), log) < 0.05


def test_tags_with_clocks_of_their_own():
    fine = logged_day(pumped("real.inp", demand=48, volume=280), ["T level", "PU status", "PU flow"], 1)
    random, parts = np.random.default_rng(0), []
    for name in fine.columns[1:]:
        rows = np.cumsum(random.integers(7, 14, 200)) - 7
        part = fine.loc[rows[rows < len(fine)], ["hours", name]]
        parts.append(part.rename(columns={name: "value"}).assign(tag=name))
    assert flow_error(pumped(), pd.concat(parts).sample(frac=1, random_state=0)) < 0.06


def test_a_long_log_extends_the_run():
    log = logged_day(pumped("real.inp", demand=48, hours=100), ["T level", "PU status"], 30)
    assert flow_error(pumped(), log, np.arange(1.1, 100, 0.7)) < 0.03
    with btx.Network(pumped(), measured=log) as network:
        assert network.hours == 100
        assert network.trace("J", 110).shares["R"] > 0.9
        with pytest.raises(btx.Error, match="not within"):
            network.trace("J", 149)


def test_a_model_of_duration_zero_runs_through_its_log():
    log = logged_day(pumped("real.inp", demand=48), ["T level", "PU status"])
    assert flow_error(pumped(hours=0), log) < 0.03


def test_answers_depend_on_neither_the_order_of_questions_nor_the_process():
    log = logged_day(pumped("real.inp", demand=48, volume=280), ["T level", "PU status", "PU flow"])
    with btx.Network(pumped(), measured=log) as stepwise, btx.Network(btx.Project(pumped()), measured=log) as at_once:
        for hour in np.arange(0.3, 20):
            quietly(stepwise.trace, "J", hour)
        copies = (at_once, pickle.loads(pickle.dumps(stepwise)), btx.Network(stepwise))
        expected = quietly(stepwise.trace, "J", 22)
        assert [quietly(each.trace, "J", 22).age_hours for each in copies] == pytest.approx(
            [expected.age_hours] * 3, rel=1e-12
        )


def test_a_log_and_a_hydraulics_file_exclude_each_other():
    log = logged_day(pumped(), ["T level"])
    with pytest.raises(btx.InputError, match="cannot both"):
        btx.Network(pumped(), measured=log, hydraulics="true.hyd")


@pytest.mark.parametrize(
    ("network", "names"),
    [
        ("Net3.inp", "1 level,2 level,3 level,10 status,10 flow,335 status,335 flow,330 status,River outflow"),
        ("Net3.inp", "1 level,2 level,3 level,10 flow,335 flow"),
        (TOWN, "Tower level,WorksPump status,WellPump status"),
    ],
)
def test_real_networks_on_a_day_of_more_demand(network, names):
    original = public_network(network) if isinstance(network, str) else network
    log = logged_day(
        amended(original, "real.inp", times=["Duration 48"], options=["Demand Multiplier 1.15"]), names.split(",")
    )
    model, hours = amended(original, times=["Duration 48"]), np.arange(1.1, 48, 0.7)
    assert flow_error(model, None, hours) > 0.12
    assert flow_error(model, log, hours) < 0.025
