"""The size of each page on BWSN Network 2, and the time to write it, to open it and to move its slider."""

from __future__ import annotations

import shutil
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

import csa
from epanetbtx import Network
from epanetbtx._base.words import text_table
from epanetbtx.pressure import deficits

from ._networks import public_network

SOURCE, SENSORS = "JUNCTION-5929", [f"JUNCTION-{number}" for number in (3898, 4249, *range(500, 12500, 700))]


def _results(folder: Path) -> dict[str, Any]:
    # As published, the model stops unbalanced at hour 27 of 48.
    text = public_network("BWSN_Network_2.inp").read_text()
    model = folder / "BWSN_Network_2.inp"
    model.write_text(text.replace("[END]", "[OPTIONS]\nUnbalanced Continue 10\n[END]"))
    with warnings.catch_warnings(action="ignore"), Network(model) as net:
        readings = csa.simulate(
            net, SOURCE, at=15, duration=3, mg_per_minute=20000, sensors=SENSORS, every="1h", until=22
        )
        return {
            "trace": net.trace(SENSORS[0], 26),
            "incident": csa.rank(net, readings),
            "deficits": deficits(model, pressure_driven=True, required=50),
        }


def _browse(browser: Any, page: Path) -> list[str]:
    """The CPU time of the page's thread, which is what a reader waits for on an idle machine."""
    tab = browser.new_page(viewport={"width": 1366, "height": 700})
    tab.set_default_timeout(600_000)
    tools = tab.context.new_cdp_session(tab)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def seconds_until_drawn() -> float:
        tab.locator("body[aria-busy=false]").wait_for()
        metrics = tools.send("Performance.getMetrics")["metrics"]
        return next(float(metric["value"]) for metric in metrics if metric["name"] == "TaskDuration")

    tab.goto(page.as_uri())
    opened, slid = seconds_until_drawn(), ""
    if tab.locator("#slider").count():
        tab.locator("#slider").fill("3")
        slid = f"{seconds_until_drawn() - opened:.1f}"
    tab.close()
    return [f"{opened:.1f}", slid]


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        for name, result in _results(Path(folder)).items():
            page, began = Path(folder, f"{name}.html"), time.process_time()
            result.to_html(page)
            written = time.process_time() - began
            rows.append([name, f"{page.stat().st_size / 1e6:.1f}", f"{written:.1f}", *_browse(browser, page)])
    print(text_table(["Page", "MB", "Write (CPU s)", "Open (CPU s)", "Slide (CPU s)"], rows, "<>>>>"))
