"""The page of a fit in Chromium. A tab fails its test on any console error or request."""

import numpy as np
import pytest
from support.browser import Tab, chromium
from support.real_days import drained, draining, pumped, write_log

from epanetbtx import Log, Network

pytestmark = pytest.mark.filterwarnings("ignore::epanetbtx.BTXWarning")
TANK, JUNCTION = "</script><script>alert(1)//", "<img/src='x'/onerror=alert(2)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


def test_each_series_can_be_chosen_and_zoomed(browser):
    hours, levels, flows = drained(9.5, 2.5, 24)
    log = write_log({"hours": hours, "a": levels, "b": flows, "c": 50 + levels})
    tags = {"a": (TANK, "level", "m"), "b": ("P", "flow", "m3/h"), "c": (JUNCTION, "pressure", "m")}
    fit = Network(draining(tank=TANK, junction=JUNCTION), measured=Log(log, tags=tags)).fit()
    assert "<script>" not in fit._repr_html_()
    fit.to_html("fit.html")
    with Tab(browser, "fit.html") as tab:
        assert tab.fits_the_screen()
        assert tab.text("#answer") == "The model cannot reconcile 1 thing with the log."
        assert "The zone behind P does not balance" in tab.text("#conflicts")
        assert "log log.csv" in tab.text("footer")
        assert [row[0] for row in tab.rows("errors")] == [f"{TANK} level", "P flow", f"{JUNCTION} pressure"]
        assert tab.traces("series")["Logged"]["y"] == pytest.approx(levels, abs=2e-3)
        assert tab.traces("demand")["Demand factor"]["y"][-2] == pytest.approx(2.5, abs=0.1)

        tab.click("[data-series='1']")
        assert tab.traces("series")["Model alone"]["y"] == pytest.approx(flows / 2.5, abs=0.01)
        tab.search(JUNCTION)
        assert tab.traces("series")["Logged"]["y"] == pytest.approx(50 + levels, abs=2e-3)

        def spans():
            return [np.ptp(tab.page.evaluate("id => byId(id).layout.xaxis.range", id)) for id in ("series", "demand")]

        box = tab.page.locator("#series").bounding_box()
        middle = box["y"] + box["height"] / 2
        tab.page.mouse.move(box["x"] + 150, middle)
        tab.page.mouse.down()
        tab.page.mouse.move(box["x"] + 300, middle, steps=4)
        tab.page.mouse.up()
        tab.page.wait_for_function("() => byId('demand').layout.xaxis.range[0] > 0")
        assert spans()[0] == spans()[1] < 12
        tab.click("#all-times")
        assert spans() == [24, 24]


def test_a_long_log_opens_at_its_end_and_moves(browser):
    hours = np.arange(1500.0)
    log = write_log({"hours": hours, "R head": 10 + np.sin(hours) / 10})
    Network(pumped("net.inp", level=5), start="2026-03-01", measured=log).fit().to_html("fit.html")
    with Tab(browser, "fit.html") as tab:

        def shown():
            return np.array(tab.page.evaluate("byId('series').layout.xaxis.range"), "datetime64[s]")

        first, last = shown()
        assert last == np.datetime64("2026-03-01") + np.timedelta64(1499, "h")
        assert first > np.datetime64("2026-04-01")
        tab.click("#earlier")
        assert shown()[1] == first
        tab.click("#later")
        assert shown()[1] == last
        assert tab.page.locator("#later").is_disabled()


def test_a_log_of_one_row_has_a_page(browser):
    Network(draining(), start="2026-03-01", measured=write_log({"hours": [1], "J pressure": [57]})).fit().to_html(
        "fit.html"
    )
    with Tab(browser, "fit.html") as tab:
        assert tab.traces("series")["Logged"]["y"] == pytest.approx([57])
