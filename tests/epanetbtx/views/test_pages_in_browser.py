"""The pages in Chromium. A tab fails its test on any console error or request. Each takes seconds to open."""

import re
from pathlib import Path

import pytest
from support import TOWN, public_network
from support.browser import Tab, chromium
from support.maps import blend, hill

import csa
from epanetbtx import Network
from epanetbtx._commands import main
from epanetbtx.pressure import deficits
from epanetbtx.pressure._page import MOST_CELLS

SCRIPT, IMAGE, QUOTES, FORMULA = (
    "</script><script>alert(1)//",
    "<img/src='x'/onerror=alert(2)>",
    "a\"b'&amp<!--",
    "=1+1",
)


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def test_a_tab_notices_errors_and_requests(browser):
    Path("bad.html").write_text('<body aria-busy="false"><img src="beside.png">')
    with pytest.raises(AssertionError, match=r"asked for .*beside\.png"), Tab(browser, "bad.html"):
        pass
    Path("bad.html").write_text('<body aria-busy="false"><script>missing()</script>')
    with pytest.raises(AssertionError, match="missing is not defined"), Tab(browser, "bad.html"):
        pass


def test_trace_page_with_markup_in_ids_and_title(browser):
    inp = blend((SCRIPT, IMAGE, QUOTES, FORMULA))
    inp.add("TITLE", "</title><script>alert(3)</script>")
    assert main(["trace", str(inp.write()), FORMULA, "2.5", "--until", "6.5", "--every", "4", "--html", "t.html"]) == 0
    with Tab(browser, "t.html") as tab:
        assert tab.page.title() == "Trace · </title><script>alert(3)</script> · net.inp"
        assert tab.text("h1").endswith(f"at 2:30, 70% was in the network at the start and 30% came from {IMAGE}.")
        tab.slide(1)
        assert tab.text("h1") == f"Of the water at =1+1 at 6:30, 70% came from {SCRIPT} and 30% came from {IMAGE}."
        assert tab.rows("sources") == [[SCRIPT, "70%", *["3:00"] * 3], [IMAGE, "30%", *["2:00"] * 3]]
        boxes = tab.page.locator("#map .annotation-text").all_text_contents()
        assert boxes == ["=1+1", f"{SCRIPT}70%, travel 3:00", f"{IMAGE}30%, travel 2:00"]
        assert tab.page.locator("#times .legendtext").all_text_contents() == [SCRIPT, IMAGE]
        assert tab.page.locator("img").count() == 0
        assert tab.fits_the_screen()

        # The well is 300 north of the meeting, and the sample 400 east.
        well, meeting, sample = map(tab.pixel, (IMAGE, QUOTES, FORMULA))
        assert (well - meeting) / (sample - meeting) == pytest.approx(-0.75j, abs=0.005)
        assert tab.hover(FORMULA) == "Junction =1+1"

        tab.click("[name=path][value='1']")
        assert set(tab.traces()["Chosen path"]["x"]) == {500_000, 1_000_000}

        tab.search(QUOTES)
        assert tab.text("#found") == f"Junction {QUOTES}"
        assert abs(tab.pixel(FORMULA) - tab.pixel(QUOTES)) > 1.1 * abs(sample - meeting)
        tab.search(f"link {IMAGE}")
        assert tab.text("#found") == f"Pipe {IMAGE} · 30% of the water"
        tab.search("MAIN")
        assert tab.text("#found") == "Pipe main · 70% of the water"
        tab.search("<b>nowhere")
        assert tab.text("#found") == "No node or link has the ID <b>nowhere"
        tab.click("#whole")
        assert tab.pixel(FORMULA) == pytest.approx(sample, abs=1)


def test_incident_page(browser):
    sensors = ["J10", "J20", "J47", "J49"]
    with Network(TOWN) as net:
        readings = csa.simulate(net, "J14", at=9, duration=2, sensors=sensors, every="30min", until=16)
        ranking = csa.rank(net, readings, step="30min", frame=8)
        samples = ranking.next_samples(16, crews=2)
    ranking.to_html("i.html", samples=samples)
    cells, first_positive = ranking.cells(), readings.seconds[readings.detected].min() / 3600
    with Tab(browser, "i.html") as tab:
        assert tab.text("h1") == ranking.verdict
        assert tab.rows("ranked")[0][0].split() == list(ranking.groups[0].nodes)
        assert [row[0] for row in tab.rows("samples")] == [sample.node for sample in samples]
        assert len(tab.traces("readings")["positive"]["x"]) == readings.detected.sum()
        assert "5% false negatives" in tab.text("footer")
        assert tab.fits_the_screen()
        likely = {node for node, probability in ranking.probabilities.items() if probability >= 0.05}
        drawn = tab.classes()
        assert {*drawn["5 to 20%"], *drawn["20 to 50%"], *drawn["50% or more"]} == likely
        assert "J14" in likely
        shown = re.search(r"Probability ([\d.]+)%", tab.hover("J14"))[1]
        assert float(shown) == pytest.approx(100 * ranking.probabilities["J14"], abs=0.5)

        tab.click("[value=status]")
        unsafe = [node for node, row in zip(cells.nodes, cells.unsafe, strict=True) if row.any()]
        assert tab.classes()["Unsafe at times"] == unsafe
        assert {*tab.traces("picture")[None]["z"][0]} == {-1, 0, 1}

        tab.slide(0)
        assert tab.text("h1").startswith("No sign of an incident")
        assert tab.classes()["Unsafe at times"] == []
        assert tab.traces()["Positive (+)"]["x"] == [None]
        tab.slide(1)
        (early,) = ranking.history([first_positive])
        assert tab.text("h1") == early.verdict != ranking.verdict
        assert len(tab.traces()["Positive (+)"]["text"]) == 1

        tab.click("#ranked .node")
        assert tab.text("#found").startswith(f"Junction {early.groups[0].nodes[0]} · Probability")

        # Printing redraws the map to the width of the paper, and then puts it back.
        tab.page.evaluate("addEventListener('beforeprint', () => (printed = byId('map')._fullLayout.width))")
        assert len(re.findall(rb"/Type /Page\b", tab.page.pdf(format="A4"))) <= 2
        assert tab.page.evaluate("printed") == pytest.approx(184 / 25.4 * 96, abs=4)
        assert tab.fits_the_screen()


def test_deficits_page(browser):
    arguments = ["deficits", str(hill(IMAGE).write()), "--pressure-driven", "--required", "40", "--html", "d.html"]
    assert main(arguments) == 0
    with Tab(browser, "d.html") as tab:
        assert tab.text("h1") == (
            "At the worst time, 0:00, 1 junction is under the required 40 m, "
            "and 4 m3/h (50.0% of its demand) is not delivered."
        )
        assert tab.text("#moment") == "0:00 · deficient nodes 1 · demand reduction 50.00%"
        assert tab.text("#history-title") == f"Junction {IMAGE}"
        assert tab.rows("history") == [
            ["0:00", "10.00", "30.00", "8.00", "4.00"],
            ["1:00", "22.50", "17.50", "8.00", "2.00"],
            ["2:00", "50.00", "0.00", "8.00", "0.00"],
        ]
        assert tab.traces("series")["Delivered"]["y"] == [4, 6, 8]
        assert tab.classes()["some, but no demand"] == ["Vent"]
        assert tab.fits_the_screen()

        # The wheel zooms, and the view then stays while the time changes.
        before = tab.pixel("Vent") - tab.pixel("Foot")
        tab.scroll_at("Foot")
        zoomed = tab.pixel("Vent")
        assert abs(zoomed - tab.pixel("Foot")) > 1.05 * abs(before)
        tab.slide(1)
        assert tab.pixel("Vent") == pytest.approx(zoomed, abs=1)
        assert tab.text("#moment") == "1:00 · deficient nodes 1 · demand reduction 25.00%"
        assert tab.rows("deficient") == [[IMAGE, "17.50"]]
        assert tab.classes()["10 to 20"] == [IMAGE]
        tab.click("[value=pressure]")
        assert tab.classes()["0 to 40"] == [IMAGE, "Vent"]
        assert list(tab.classes())[-2:] == ["under 0", "0 to 40"]  # Drawn last, so that nothing hides them.
        tab.click("[value=demand_deficit]")
        assert tab.classes()["none"] == ["Foot", "Vent"]
        tab.click("[value=Demand-driven]")
        assert tab.classes()["none"] == ["Foot", IMAGE, "Vent"]
        assert tab.text("#moment") == "1:00 · deficient nodes 1 · demand reduction 0.00%"

        tab.click_node("Foot")
        assert tab.text("#series-title") == "Junction Foot"
        assert tab.traces("series")["Pressure"]["y"] == [50, 62.5, 90]
        tab.click("#play")
        tab.page.locator("#moment:has-text('2:00')").wait_for()
        assert tab.rows("deficient") == []


def test_a_large_network_can_be_mailed_and_opened(browser):
    text = public_network("BWSN_Network_2.inp").read_text().replace("[END]", "[TIMES]\nDuration 3\n[END]")
    Path("large.inp").write_text(text)
    result = deficits("large.inp", required=50)
    result.to_html("large.html")
    # A few hours keep the test quick. Only the packed tables grow with the run, up to a limit.
    page = Path("large.html").read_text("utf-8")
    tables = sum(map(len, re.findall(r'"packed":"[^"]*', page)))
    assert tables
    assert len(page.encode()) + tables * (MOST_CELLS / result.pressure.size - 1) < 15e6
    with Tab(browser, "large.html") as tab:
        tab.search("JUNCTION-6000")
        hour = tab.page.evaluate("data.hours[byId('slider').value]")
        shown = re.search(r"Pressure ([\d.]+) psi", tab.text("#found"))[1]
        assert float(shown) == pytest.approx(result.pressure["JUNCTION-6000"].asof(hour), abs=0.01)


def test_spread_page_with_markup_in_ids(browser):
    with Network(blend((SCRIPT, IMAGE, QUOTES, FORMULA)).write()) as network:
        network.spread(IMAGE, at=1).to_html("s.html")
    with Tab(browser, "s.html") as tab:
        answer = f"The water that leaves {IMAGE} from 1:00 to 2:00 reaches 2 other nodes, the last after 2:00."
        assert tab.text("h1") == answer
        assert [row[:3] for row in tab.rows("most")] == [[FORMULA, "2:00", "30%"]]
        assert tab.classes()["Not reached"] == [SCRIPT]
        tab.click("label:has-text('Peak share')")
        assert sorted(tab.classes()["20 to 50%"]) == sorted([QUOTES, FORMULA])
        assert tab.page.locator("img").count() == 0
        assert tab.fits_the_screen()
