"""Photographs a page in Chromium, for the README. `make picture` runs this on the demo's incident."""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright


def photograph(page: Path, picture: Path) -> None:
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        tab = browser.new_page(viewport={"width": 1366, "height": 960})
        tab.set_default_timeout(300_000)
        tab.goto(page.resolve().as_uri())
        tab.locator("body[aria-busy=false]").wait_for()
        tab.screenshot(path=picture)


if __name__ == "__main__":
    photograph(*map(Path, sys.argv[1:]))
