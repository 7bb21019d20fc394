"""Faults are put into logs that EPANET made. Those must be found, and nothing else."""

import math
from collections import defaultdict
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from support import TOWN, public_network
from support.logs import plant

from epanetbtx import BTXWarning, Log, Project
from epanetbtx._base.timing import clock
from epanetbtx._epanet import en
from epanetbtx._logs.log import read_log
from epanetbtx._logs.logged import Logged, Quantity, Series
from epanetbtx._logs.screening import longest_usual_spacing, screened, warn_of

STEP = 900


def made_by_epanet(project, step):
    for parameter, value in ((en.EN_DURATION, 48 * 3600), (en.EN_REPORTSTEP, step), (en.EN_HYDSTEP, step)):
        project.settimeparam(parameter, value)
    times, rows = [], defaultdict(list)
    for time in project.periods(warn=False):
        if time % step == 0:
            times.append(time)
            for code in (en.EN_HEAD, en.EN_PRESSURE, en.EN_DEMAND):
                rows["node", code].append(project.getnodevalues(code))
            for code in (en.EN_FLOW, en.EN_STATUS):
                rows["link", code].append(project.getlinkvalues(code))
    heads, pressures, demands, flows, statuses = (np.array(each, float).T for each in rows.values())
    found = {}
    for at, name in enumerate(project.node_ids):
        level = heads[at] - project.getnodevalue(at + 1, en.EN_ELEVATION)
        of_kind = {
            en.EN_JUNCTION: {"pressure": pressures[at], "demand": demands[at]},
            en.EN_RESERVOIR: {"head": heads[at], "outflow": -demands[at]},
            en.EN_TANK: {"level": level, "outflow": -demands[at]},
        }
        found |= {(name, word): values for word, values in of_kind[project.getnodetype(at + 1)].items()}
    for at, name in enumerate(project.link_ids):
        found |= {(name, "flow"): flows[at], (name, "status"): np.minimum(statuses[at], 1)}
    return [Series(name, Quantity(word), np.array(times, float), values) for (name, word), values in found.items()]


def omitted(project, *series):
    return screened(Logged("log", series), project)[1]


@pytest.mark.parametrize("step", [60, 900, 3600])
@pytest.mark.parametrize("model", ["town", "Net1.inp", "Net3.inp"])
def test_nothing_is_left_out_of_a_clean_log(model, step):
    with Project(TOWN if model == "town" else public_network(model)) as project:
        exact = made_by_epanet(project, step)
        assert omitted(project, *exact) == []
        assert omitted(project, *(replace(each, values=each.values.round(2)) for each in exact)) == []


def test_nothing_is_left_out_of_batadal(shared):
    folder = shared / "reference" / "batadal"
    with Project(folder / "CTOWN.INP") as project:
        log = Log(folder / "scada.csv", date_order="day-first", columns={"ignore": "ATT_FLAG"})
        assert screened(read_log(log, project, datetime(2014, 1, 6)), project)[1] == []


@pytest.fixture(scope="module")
def net3():
    with Project(public_network("Net3.inp")) as project:
        yield project, {each.name: each for each in made_by_epanet(project, STEP)}


def noisy(series, rng):
    if series.quantity in (Quantity.LEVEL, Quantity.PRESSURE, Quantity.HEAD):
        return series.values + rng.normal(0, 0.03, len(series.values))
    return series.values * (1 if series.quantity is Quantity.STATUS else rng.normal(1, 0.02, len(series.values)))


@pytest.mark.parametrize("noise", [False, True])
@pytest.mark.parametrize(
    ("name", "rows", "fault", "reason"),
    [
        ("1 level", [50], lambda v: 99, "impossible"),
        ("1 level", [50, 51], lambda v: -9999, "impossible"),
        ("1 level", [50], lambda v: v + 5, "spike"),
        ("1 level", [0], lambda v: v + 8, "spike"),
        ("1 level", [192], lambda v: v - 8, "spike"),
        ("1 level", [50, 52, 54], lambda v: v - 8, "spike"),
        ("1 level", range(50, 90), lambda v: 0, "spike"),
        ("1 level", range(50, 60), lambda v: 30, "spike"),
        ("1 level", range(60, 193), lambda v: 0, "spike"),
        ("1 level", range(10, 30), None, "frozen"),
        ("1 level", range(170, 193), None, "frozen"),
        ("1 level", range(1, 193), None, "frozen"),
        ("River head", [50], lambda v: v + 30, "spike"),
        ("335 flow", [5], lambda v: 32767, "impossible"),
        ("335 flow", [5], lambda v: -v, "impossible"),
        ("335 flow", [5], lambda v: 4 * v, "spike"),
        ("10 status", [5], lambda v: 7, "impossible"),
        ("15 pressure", [50, 51], lambda v: 0, "spike"),
    ],
)
def test_just_the_fault_is_left_out(net3, name, rows, fault, reason, noise):
    project, series, rows = net3[0], net3[1][name], list(rows)
    values = noisy(series, np.random.default_rng(0)) if noise else series.values.copy()
    values[rows] = fault(values[rows]) if fault else values[rows[0] - 1]
    log, found = screened(Logged("log", (replace(series, values=values),)), project)
    assert {each.reason for each in found} == {reason}
    assert sum(each.count for each in found) == len(rows)
    assert log.series[0].seconds.tolist() == np.delete(series.seconds, rows).tolist()


def test_a_frozen_flow(net3):
    project, series = net3[0], net3[1]["101 flow"]
    values = noisy(series, np.random.default_rng(0))
    values[12:50] = values[11]
    assert omitted(project, replace(series, values=values)) == [("101", "flow", "frozen", 12 * STEP, 49 * STEP, 38)]


def test_a_flow_that_sticks_while_its_pump_stops(net3):
    project, status, flow = net3[0], net3[1]["10 status"], net3[1]["10 flow"]
    values = noisy(flow, np.random.default_rng(0))
    stop = np.flatnonzero(np.diff(status.values) < 0)[0]
    values[stop - 2 : stop + 5] = values[stop - 2]
    found = omitted(project, status, replace(flow, values=values))
    assert found == [("10", "flow", "frozen", (stop - 1) * STEP, (stop + 4) * STEP, 6)]


def test_metres_under_the_name_of_feet():
    """Net1's tank stands between 100 and 150 ft."""
    with Project(public_network("Net1.inp")) as project:
        level = next(each for each in made_by_epanet(project, STEP) if each.name == "2 level")
        found = omitted(project, replace(level, values=level.values * 0.3048))
    assert found == [("2", "level", "impossible as a level", 0, 48 * 3600, 193)]


def test_heads_under_the_name_of_levels(net3):
    project, series = net3[0], net3[1]["1 level"]
    log, found = screened(Logged("log", (replace(series, values=series.values + 131.9),)), project)
    assert log.series == ()
    with pytest.warns(BTXWarning, match="193 impossible levels.*0:00 to 48:00.*may be heads, or in another unit"):
        warn_of(found, "log", clock)


@pytest.mark.parametrize(("zeroed", "reported"), [("10 status", ["status"]), ("10 flow", ["status", "flow"])])
def test_a_status_that_contradicts_the_flow(net3, zeroed, reported):
    project, series = net3
    for rows, expected in ((2, []), (3, reported)):
        pair = {name: series[name] for name in ("10 status", "10 flow")}
        pair[zeroed] = replace(pair[zeroed], values=pair[zeroed].values * ~np.isin(range(193), range(20, 20 + rows)))
        log, found = screened(Logged("log", tuple(pair.values())), project)
        assert [each.quantity for each in found] == expected
        assert [len(each.values) for each in log.series] == [
            193 - rows * (word in expected) for word in ("status", "flow")
        ]


def hourly(name, values, hours=None):
    hours, (element, word) = range(len(values)) if hours is None else hours, name.split()
    return Series(element, Quantity(word), 3600 * np.array(hours, float), np.array(values, float))


def test_what_may_be_true_stays():
    with Project(plant().write()) as project:
        moving = 5 + np.sin(np.arange(20) / 3)
        valved_off = hourly("T1 level", [*moving, *[moving[-1]] * 20])
        assert [each.reason for each in omitted(project, valved_off)] == ["frozen"]
        assert not omitted(
            project,
            valved_off,
            hourly("P1 status", [1] * 19 + [0] * 21),
            hourly("10 level", [8, 8.5, 9, 9.5, *[10] * 30, 9.6, 9.1]),
            hourly("PU1 flow", [0] * 20 + [30] + [0] * 20),
            hourly("10 flow", [30] * 20 + [0] + [30] * 20),
            hourly("V2 flow", [20] * 40),
            hourly("River head", [40] * 40),
        )


def test_gaps():
    hours = [*range(10), *range(16, 30)]
    level, status = hourly("T1 level", 5 + np.sin(hours) / 9, hours), hourly("PU1 status", [1] * 24, hours)
    with Project(plant().write()) as project:
        assert [each[2:] for each in omitted(project, level, status)] == [("gap", 9 * 3600, 16 * 3600, 0)] * 2
    assert 3600 < longest_usual_spacing(level) < 3 * 3600
    for on_change in (
        hourly("PU1 status", [1, 0, 1, 0, 1], [0, 1, 2, 3, 40]),
        hourly("PU1 speed", [1, 0.9, 0.8], [0, 1, 30]),
        hourly("PU1 flow", [30, 31, 32, 0, 30, 31], [0, 1, 2, 3, 20, 21]),
        hourly("T1 level", [3]),
    ):
        assert longest_usual_spacing(on_change) == math.inf
