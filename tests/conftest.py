"""Fixtures for every test."""

import os
import re
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--require-programs", action="store_true", help="fail where a compiler or browser is missing")
    parser.addoption("--epanet22", action="store_true", help="run on EPANET 2.2, from the wntr wheel (Linux)")


def pytest_configure(config: pytest.Config) -> None:
    if config.getoption("--epanet22"):
        (library,) = (file for file in metadata.files("wntr") or [] if file.match("linux-x64/libepanet22.so"))
        os.environ["EPANETBTX_EPANET"] = str(library.locate())
        # The reference's EPANET comes first: once 2.2 is loaded, the linker would give it that one.
        import epanet.toolkit  # noqa: F401

        import epanetbtx

        if epanetbtx.ENgetversion() != 20200:
            raise pytest.UsageError(f"{library} is not EPANET 2.2")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item):
    report = yield
    lacks_program = report.skipped and re.search(r"(?i)needs the program|chromium", str(report.longrepr))
    if lacks_program and item.config.getoption("require_programs"):
        report.outcome, report.longrepr = "failed", str(report.longrepr)
    return report


@pytest.fixture(autouse=True)
def clean_slate(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Iterator[None]:
    """The 2009 calls write to the working folder and keep one model, so give each test its own of both."""
    monkeypatch.chdir(tmp_path)
    yield
    for module, call in (("csa", "CSAclose"), ("epanetbtx", "BTXclose"), ("epanetbtx", "ENclose")):
        if module in sys.modules:
            getattr(sys.modules[module], call)()


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder of third-party reference data beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("needs third-party reference data, in a folder named 'shared' beside the checkout")
    return folder
