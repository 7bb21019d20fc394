"""Huge input is refused quickly and in few words, and a number that can be read in two ways is not guessed."""

import time

import pytest
from support.tables import saved, star

import csa
from csa._readings.reader import Options
from epanetbtx import Error, LimitError
from epanetbtx._base import checks
from epanetbtx._tables import grids
from epanetbtx._tables.feed import Feed
from epanetbtx._tables.lists import read_ids, read_weights
from epanetbtx.optimise._samples import read_samples
from epanetbtx.optimise._sizes import read_sizes


@pytest.fixture
def readers():
    with star("A") as network:
        yield {
            "node,hours,value\nA,1,0\nA,2,": lambda path: csa.read_readings(path, network),
            "node,hours,chlorine\nA,1,0\nA,2,": lambda path: read_samples(path, network, "mg/L"),
            "diameter,cost\n100,1\n200,": lambda path: read_sizes(path, True),
            "node,weight\nA,": lambda path: read_weights(path, ["A"]),
            "node\nA\n": lambda path: read_ids(path, ["A"], "node"),
        }


@pytest.mark.parametrize("piece", ["x", "9", "(", '"x', " ", "1 ", "a # ", "#", "1.", "\0x", "A,900,0,"])
def test_a_long_line_gives_a_quick_short_refusal(piece, readers):
    for above, read in readers.items():
        for text in (above, ""):
            began = time.process_time()
            with pytest.raises(Error) as refusal:
                read(saved(f"{text}x{piece * (30_000 // len(piece))}x\n"))
            assert len(str(refusal.value)) < 1000
            assert time.process_time() - began < 3


def test_each_limit_is_named(readers, monkeypatch):
    for read in readers.values():
        for text, limit in (("x" * 4_000_001, "characters"), ("A," * 100_001, "cells"), ("\n" * 5_000_001, "lines")):
            with pytest.raises(LimitError, match=f"limit of [0-9,]+ {limit}"):
                read(saved(text))
    monkeypatch.setattr(grids, "MOST_BYTES", 10)
    with pytest.raises(LimitError, match="10 bytes"):
        csa.read_readings(saved("hours,A\n1,0\n"))


def test_a_feed_skips_a_huge_line_and_refuses_an_endless_first_one():
    skipped = []
    feed = Feed("f", Options(), skipped.append)
    pieces = [b"hours,A\n1,0\n", *[b"x" * 1_000_000] * 6, b"\n2,1\n"]
    assert [each.seconds for piece in pieces for each in feed.take(piece)] == [3600, 7200]
    assert [failure.code for failure in skipped] == [619]
    with pytest.raises(LimitError):
        Feed("f", Options(), skipped.append).take(b"x" * 5_000_000)


def test_a_threshold_that_may_have_thousands_is_refused():
    for read in (lambda text: Options(threshold=text).threshold, lambda text: checks.concentration(text, "the limit")):
        for text in ("1,000 ug/L", "12,500", "1,250ppb"):
            with pytest.raises(Error, match="may mean"):
                read(text)
        assert [read(text) for text in ("0,050", "1,5", "1.250", "1000 ug/L")] == [0.05, 1.5, 1.25, 1]
    assert Options(threshold="1,250", decimal="comma").threshold == 1.25


@pytest.mark.parametrize("other", ["Value status", "Result flag", "Value validity", "Chlorine method"])
@pytest.mark.parametrize("result", ["Reading", "Residual"])
def test_a_column_about_the_result_is_not_the_result(other, result):
    with star("A") as network:
        samples = read_samples(saved(f"node,hours,{other},{result}\nA,1,1,0.5\n"), network, "mg/L")
    assert samples.concentrations.tolist() == [0.5]
