"""Opens pages in Chromium, with no network, and keeps every complaint and request."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

LAPTOP = {"width": 1366, "height": 700}
PATIENCE_MS = 300_000


def _lacks(what):
    reason = f"needs {what} to drive pages in Chromium"
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or _lacks("the program chromium")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        _lacks("the package playwright")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-3d-apis"])


class Tab:
    """Each action waits until the page has been drawn again."""

    def __init__(self, browser, path):
        self.complaints, self.requests = [], []
        self._url = Path(path).resolve().as_uri()
        self.page = browser.new_page(viewport=LAPTOP, offline=True)
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.on("console", lambda note: note.type in ("error", "warning") and self.complaints.append(note.text))
        self.page.on("pageerror", lambda failure: self.complaints.append(str(failure)))
        self.page.on("dialog", lambda dialog: (self.complaints.append(dialog.message), dialog.dismiss()))
        self.page.route(lambda url: url != self._url, self._block)
        self.page.goto(self._url)
        self.settle()

    def _block(self, route):
        self.requests.append(route.request.url)
        route.abort()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.page.close()
        self._check()

    def _check(self):
        assert not self.requests, f"the page asked for {self.requests}"
        assert not self.complaints, f"the console has {self.complaints}"

    def settle(self):
        drawn = self.page.locator("body[aria-busy=false]")
        for _ in range(PATIENCE_MS // 50):
            self._check()
            if drawn.count():
                return
            self.page.wait_for_timeout(50)
        pytest.fail("the page was never drawn")

    def text(self, selector):
        return self.page.locator(selector).text_content()

    def rows(self, panel):
        script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
        return self.page.locator(f"#{panel} tbody tr").evaluate_all(script)

    def click(self, selector):
        self.page.locator(selector).first.click()
        self.settle()

    def slide(self, position):
        self.page.locator("#slider").fill(str(position))
        self.settle()

    def search(self, text):
        self.page.locator("#search").fill(text)
        self.page.locator("#search").press("Enter")
        self.settle()

    def traces(self, chart="map"):
        """What Plotly was given, by name."""
        return {trace.get("name"): trace for trace in self.page.evaluate("id => byId(id).data", chart)}

    def classes(self):
        """The IDs of the nodes that are drawn in each class."""
        return self.page.evaluate(
            """() => Object.fromEntries(byId("map").data.filter(trace => trace.meta === "layer").map(trace =>
                [trace.name, data.nodes.filter((_, node) =>
                    trace.x.some((x, i) => x === nodes.x[node] && trace.y[i] === nodes.y[node]))]))"""
        )

    def pixel(self, node):
        """Where a node is on the screen, as a complex number."""
        return complex(
            *self.page.evaluate(
                """id => {
                    const { xaxis, yaxis } = byId("map")._fullLayout, box = byId("map").getBoundingClientRect();
                    const node = data.nodes.indexOf(id);
                    return [box.x + xaxis._offset + xaxis.l2p(nodes.x[node]),
                            box.y + yaxis._offset + yaxis.l2p(nodes.y[node])];
                }""",
                node,
            )
        )

    def hover(self, node):
        place = self.pixel(node)
        self.page.mouse.move(place.real, place.imag, steps=2)
        return self.text(f"#map .hovertext:has-text({node!r})")

    def scroll_at(self, node):
        self.hover(node)
        self.page.evaluate("() => byId('map').once('plotly_relayout', () => (document.body.id = 'zoomed')) && null")
        self.page.mouse.wheel(0, -100)
        self.page.locator("#zoomed").wait_for()

    def click_node(self, node):
        self.hover(node)
        self.page.mouse.down()
        self.page.mouse.up()
        self.settle()

    def fits_the_screen(self):
        return self.page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]") == list(LAPTOP.values())
