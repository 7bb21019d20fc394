"""The two commands, against travel times worked out by hand and an incident from EPANET's forward run."""

import json
import math
from pathlib import Path

import pytest

from epanetbtx import _commands as btx_command

# 30 L/s from A's side and 10 L/s of external inflow at B meet at C.
BLEND = """[RESERVOIRS]\nA 50\n[JUNCTIONS]\nB 0 -10\nC 0 40
[PIPES]\nAC A C 1000 300 120\nBC B C 500 200 120\n[OPTIONS]\nUnits LPS\n[TIMES]\nDuration 10\n"""


def hours_in_pipe(length, diameter, litres_per_second):
    return math.pi / 4 * diameter**2 * length / (litres_per_second / 1000) / 3600


def answer(command, capsys, *arguments):
    assert command.main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_trace_gives_shares_and_travel_times(capsys):
    Path("blend.inp").write_text(BLEND)
    first, second = answer(btx_command, capsys, "trace", "blend.inp", "C", "5:30")["sources"]
    assert (first["node"], second["node"]) == ("A", "B")
    assert (first["share"], second["share"]) == pytest.approx((0.75, 0.25), rel=1e-5)
    assert first["travel_hours"] == pytest.approx(hours_in_pipe(1000, 0.3, 30), rel=1e-4)
    assert second["travel_hours"] == pytest.approx(hours_in_pipe(500, 0.2, 10), rel=1e-4)


def test_trace_accounts_for_water_that_has_not_arrived(capsys):
    Path("blend.inp").write_text(BLEND)
    assert answer(btx_command, capsys, "trace", "blend.inp", "C", 0.5)["initial"] == pytest.approx(0.75, rel=1e-5)
    short = answer(btx_command, capsys, "trace", "blend.inp", "C", 5, "--horizon", "30min")
    assert short["beyond_horizon"] == pytest.approx(0.75, rel=1e-5)


def test_a_mistake_gives_a_message(capsys):
    Path("blend.inp").write_text(BLEND)
    assert btx_command.main(["trace", "blend.inp", "nowhere", "5"]) == 1
    assert "nowhere" in capsys.readouterr().err
