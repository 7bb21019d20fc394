"""The errors, zones and conflicts of a fit, against days whose values are known in closed form."""

import csv
import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from support import TOWN, Inp, amended
from support.real_days import drained, draining, pumped, unusual_day, write_log

import epanetbtx
from epanetbtx import Network
from epanetbtx._commands import main

pytestmark = pytest.mark.filterwarnings("ignore::epanetbtx.BTXWarning")


def rms(values):
    return math.sqrt(np.mean(np.square(values)))


def fit_of(model, columns, **settings):
    with Network(model, measured=write_log(columns), **settings) as network:
        return network.fit()


@pytest.fixture
def busy_day():
    """The tank starts 2 m lower, and the demand is 1.5 times the model's."""
    hours, levels, flows = drained(6, 1.5, 24)
    return {"hours": hours, "T level": levels, "T outflow": flows, "J pressure": 50 + levels, "J head": 50 + levels}


def test_the_model_alone_is_off_by_its_own_day(busy_day):
    fit, (_, levels, flows) = fit_of(draining(), busy_day), drained(8, 1, 24)
    table = fit.series
    assert isinstance(fit, epanetbtx.Fit)
    assert table["unit"].to_dict() == {"T level": "m", "T outflow": "m3/h", "J pressure": "m", "J head": "m"}
    assert table["rows"].tolist() == [24, 25, 25, 25]  # The first level cannot be predicted.
    off = levels - busy_day["T level"]
    assert table["alone"].tolist() == pytest.approx([rms(off[1:]), rms(flows / 2), rms(off), rms(off)], rel=1e-3)
    assert (table["followed"] < 0.3 * table["alone"]).all()
    assert fit.zones.loc["behind P", ["junctions", "factor"]].tolist() == pytest.approx([1, 1.5], abs=0.03)
    assert fit.conflicts.empty
    assert fit.notes == []


def test_a_value_is_compared_before_it_is_used(busy_day):
    """Nothing tells of the higher demand before the first flow, or before the second level."""
    fit_of(draining(), {name: busy_day[name] for name in ("hours", "T level")}).to_csv("levels.csv")
    fit_of(draining(), busy_day).to_csv("all.csv")
    levels, both = (list(csv.DictReader(Path(name).read_text().splitlines())) for name in ("levels.csv", "all.csv"))
    assert levels[0]["followed"] == ""
    assert [float(levels[1][name]) for name in ("logged", "alone", "followed")] == pytest.approx(
        [5.88, 7.92, 5.92], abs=1e-3
    )
    first_flow = next(row for row in both if row["quantity"] == "outflow")
    assert [float(first_flow[name]) for name in ("hour", "logged", "followed")] == pytest.approx([0, 12, 8], abs=1e-3)


def test_what_is_imposed_is_compared_with_the_row_before():
    hours = np.arange(11.0)
    status, heads, demands = 1.0 * ((hours < 3) | (hours > 6)), 10 + hours / 10, 20 + hours
    columns = {"hours": hours, "PU status": status, "R head": heads, "B demand": demands}
    table = fit_of(pumped("net.inp", level=5), columns).series
    assert table["rows"].tolist() == [10, 10, 10]
    assert table["followed"].tolist() == pytest.approx([2 / 10, 0.1, 1], rel=1e-3)
    assert table["alone"].tolist()[:2] == pytest.approx([4 / 10, rms(hours[1:] / 10)], rel=1e-3)


def test_us_units_are_named():
    columns = unusual_day(units="GPM")
    table = fit_of("net.inp", columns).series
    assert table["unit"].tolist() == ["ft", "gpm", "psi", "gpm"]
    assert table.loc["B pressure", "followed"] < 0.05 * table.loc["B pressure", "alone"]


@pytest.mark.parametrize(("level", "has_an_error"), [(2.0, True), (0.5, False)])
def test_rows_where_the_model_alone_is_cut_off_are_told_and_not_counted(level, has_an_error, busy_day):
    """Its tank runs dry after 20 hours, or after 5. EPANET 2.2 shuts an empty tank only if its pipe loses head."""
    fit = fit_of(draining(level=level, pipe_length=1e6), busy_day)
    row = fit.series.loc["J pressure"]
    assert row["followed"] < 0.2
    assert row["alone"] < 4 if has_an_error else math.isnan(row["alone"])
    assert "The model alone cuts off J from all supply" in fit.notes[0] in str(fit)


def test_a_model_that_halts_alone_is_still_followed():
    columns = unusual_day()
    fit = fit_of(amended(Path("net.inp"), "halts.inp", options=["Trials 1", "Unbalanced Stop"]), columns)
    assert "The model alone stops before 0:15" in fit.notes[0]
    assert fit.series["alone"].isna().all()
    assert fit.series.loc["T level", "followed"] < 0.05


@pytest.mark.parametrize("columns", [{"hours": [2], "T level": [6]}, {"hours": [0], "J pressure": [57]}])
def test_a_log_of_one_row_has_an_answer(columns):
    fit = fit_of(draining(), columns)
    if "T level" in columns:
        assert "Too few values are followed to compare T level" in str(fit)
    else:
        assert fit.series.loc["J pressure", ["rows", "alone", "followed"]].tolist() == pytest.approx(
            [1, 1, 1], abs=1e-3
        )
    assert "too short" in str(fit)
    fit.to_html("fit.html")
    json.dumps(fit.to_dict(), allow_nan=False)


def test_a_value_that_is_left_out_is_marked_and_not_compared(busy_day):
    busy_day["T level"][5] = 9999
    fit = fit_of(draining(), busy_day)
    assert fit.left_out.to_numpy().tolist() == [["T level", "impossible", 5, 5, 1]]
    assert fit.series.loc["T level", "rows"] == 23
    assert "T level impossible 1 5:00" in " ".join(str(fit).split())
    figure = fit.plot("T level")
    assert (figure.data[3].x, figure.data[3].text) == ((5,), ("9999",))
    assert figure.data[3].y[0] == figure.layout.yaxis.range[1] < 10


def test_a_log_of_which_nothing_is_left_has_an_answer():
    fit = fit_of(draining(), {"hours": np.arange(6), "T level": 9000.0 + np.arange(6)})
    assert fit.series["rows"].tolist() == [0]
    assert fit.left_out["samples"].sum() == 6
    assert fit.zones.empty
    assert "Too few values are followed" in str(fit)
    fit.to_html("fit.html")
    fit.to_csv("fit.csv")


def test_a_flow_through_a_closed_link_is_named():
    net = Inp()
    net.reservoir("R")
    net.junction("J", 10)
    net.pipe("Main", "R", "J")
    net.pipe("Bypass", "R", "J", status="CLOSED")
    hours = np.arange(12.0)
    fit = fit_of(net.write(), {"hours": hours, "Bypass flow": 5 + np.sin(hours)})
    assert ("closed link", "Bypass") in zip(fit.conflicts["kind"], fit.conflicts["name"], strict=True)
    assert "while the model has it closed" in " ".join(str(fit).split())


def test_a_figure_has_the_logged_values(busy_day):
    fit = pickle.loads(pickle.dumps(fit_of(draining(), busy_day, start="2026-03-01")))
    lines = {line.name: line for line in fit.plot("T level").data}
    assert lines["Logged"].y == pytest.approx(busy_day["T level"])
    assert lines["Logged"].x[1] == "2026-03-01T01:00:00"
    assert fit.plot("behind P").data[0].y[-2] == pytest.approx(1.5, abs=0.05)
    with pytest.raises(epanetbtx.InputError, match="Choose from T level"):
        fit.plot("T9 level")


def test_progress_rises_to_the_end(busy_day):
    told = []
    Network(draining(), measured=write_log(busy_day)).fit(progress=told.append)
    assert told == sorted(told)
    assert told[-1] == 1


def test_a_network_without_a_log_is_refused():
    with Network(TOWN) as network:
        for call in (network.fit, lambda: network.save_hydraulics("day.hyd")):
            with pytest.raises(epanetbtx.InputError, match="follows no log"):
                call()


def test_the_command_prints_the_tables_or_json(busy_day, capsys):
    fit = fit_of(draining(), busy_day)
    assert main(["follow", "net.inp", "log.csv"]) == 0
    printed = capsys.readouterr().out
    assert printed == f"{fit}\n"
    assert "net.inp following log.csv: 4 series, 0:00 to 24:00" in printed
    assert "nothing in the log that the model cannot reconcile" in printed
    assert main(["follow", "net.inp", "log.csv", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == fit.to_dict()
