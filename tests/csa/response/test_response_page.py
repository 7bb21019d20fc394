"""The plume, the warned area and the plans on the incident page, in Chromium."""

from support import TOWN
from support.browser import Tab, chromium

import csa
from epanetbtx import Network


def test_the_page_plays_the_plume_and_marks_each_plan():
    sensors = ["J10", "J20", "J47", "J49"]
    with Network(TOWN) as net:
        readings = csa.simulate(net, "J14", at=9, duration=2, sensors=sensors, every="30min", until=13)
        ranking = csa.rank(net, readings, step="30min", horizon=8)
    forecast = ranking.forecast("6h")
    proposals = forecast.propose(most_valves=3)
    ranking.to_html("i.html", forecast=forecast, actions=proposals)
    with chromium() as browser, Tab(browser, "i.html") as tab:
        assert tab.page.locator(".advice").all_text_contents() == [forecast.verdict, proposals[0].verdict]
        assert [row[0] for row in tab.rows("warn")] == forecast.warn
        assert len(tab.traces()["Warned area"]["x"]) == len(forecast.warn) > 5
        assert len(tab.rows("plans")) == len(proposals) + 1 > 2
        for place, plan in enumerate(proposals):
            tab.click(f"[name=plan][value='{place}']")
            drawn = [[x for x in tab.traces()[name]["x"] if x is not None] for name in ("Close", "Loses supply")]
            assert list(map(len, drawn)) == [len(plan.actions), len(plan.losses) + len(plan.tanks_cut_off)]

        tab.slide(1)
        earlier = tab.text("h1")
        tab.click("[value=plume]")
        assert (tab.text("h1"), tab.text("#moment")[:11]) == (ranking.verdict, "Plume at 13")
        assert "J47" in tab.classes()["90% or more"] + tab.classes()["67 to 90%"]
        assert "J1" in tab.classes()["under 1%"]
        tab.slide(0)
        assert "J47" not in tab.classes()["90% or more"] + tab.classes()["67 to 90%"]
        tab.slide(tab.page.locator("#slider").get_attribute("max"))
        assert tab.text("#moment") == "Forecast for 19:00"
        tab.click("[value=probability]")
        assert tab.text("h1") == earlier != ranking.verdict
