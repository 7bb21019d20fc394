"""The hydraulics file of a followed run, read with the unchanged model."""

from pathlib import Path

import numpy as np
import pytest
from epanet import toolkit as en
from support.real_days import draining, unusual_day

import epanetbtx as btx
from epanetbtx import Network
from epanetbtx._commands import main

pytestmark = pytest.mark.filterwarnings("ignore::epanetbtx.BTXWarning")
SAMPLE = Path(__file__).parents[2] / "samples" / "followed-v1.hyd"


@pytest.mark.parametrize("curve", [False, True])
@pytest.mark.parametrize("units", ["CMH", "GPM"])
def test_btxopen_gives_what_the_followed_network_gives(units, curve):
    unusual_day(units=units, curve=curve)
    assert main(["follow", "net.inp", "log.csv", "--save-hydraulics", "day.hyd"]) == 0
    networks = Network("net.inp", measured="log.csv"), Network("net.inp", hydraulics="day.hyd"), Network("real.inp")
    btx.ENopen("net.inp")
    btx.BTXopen("day.hyd")
    btx.BTXinit(1, 1e-6)
    btx.BTXsetinput("R", btx.EN_CONCEN)
    btx.BTXsetinputstrength("R", [1], 1, 1)
    for hour in (10, 35):
        btx.BTXsim("B", hour)
        followed, saved, real = (network.trace("B", at=hour).from_sources for network in networks)
        assert [btx.BTXout(), saved] == pytest.approx([followed] * 2, abs=1e-4)
        assert followed == pytest.approx(real, abs=0.005)
    assert Network("net.inp").trace("B", at=10).from_sources < 0.8 * networks[0].trace("B", at=10).from_sources


@pytest.mark.parametrize("units", ["CMH", "GPM"])
def test_epanet_reads_the_file(units):
    real = unusual_day(units=units)
    Network("net.inp", measured="log.csv").save_hydraulics("day.hyd")
    project = en.createproject()
    en.open(project, "net.inp", "net.rpt", "")
    en.settimeparam(project, en.DURATION, 36 * 3600)
    en.usehydfile(project, "day.hyd")
    en.openQ(project)
    en.initQ(project, 0)
    rows, step = [], 1
    while step:
        time = en.runQ(project)
        pressure = en.getnodevalue(project, en.getnodeindex(project, "B"), en.PRESSURE)
        rows.append([time / 3600, pressure, en.getlinkvalue(project, en.getlinkindex(project, "PU"), en.FLOW)])
        step = en.nextQ(project)
    en.closeQ(project)
    en.deleteproject(project)
    hours, pressures, flows = np.transpose(rows)
    assert hours[-1] == 36
    assert np.interp(real["hours"], hours, pressures) == pytest.approx(real["B pressure"], abs=0.1)
    assert np.interp(real["hours"], hours, flows) == pytest.approx(real["PU flow"], rel=0.01)


def test_version_1_is_read():
    """The sample is of two hours in which the tank, which the model starts at 8 m, fell from 6 m at 12 and 15 m3/h."""
    assert SAMPLE.read_bytes()[-1] == 1
    with Network(draining(), hydraulics=SAMPLE) as network:
        assert network.hours == 2
        impact = network.impact("J", 2, inputs={"T": "mass"}, step="1h")
    # 1 mg/min into the tank's outflow, for the last hour.
    assert impact.matrix.toarray()[0, 1] == pytest.approx(60 / 15_000, rel=0.01)
