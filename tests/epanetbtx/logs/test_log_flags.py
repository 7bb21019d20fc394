"""The options that say how to read a log."""

import argparse

import pytest

from epanetbtx import Error
from epanetbtx._terminal import flags


def log_of(arguments, **form):
    flags.add_network(parser := argparse.ArgumentParser(), **form)
    return flags.log_of(parser.parse_args(["net.inp", *arguments.split()]))


def test_a_log_as_an_option():
    log = log_of("--measured a.xlsx --log-sheet May --tags t.csv --date-order day-first")
    assert (log.source, log.sheet, log.tags, log.date_order) == ("a.xlsx", "May", "t.csv", "day-first")
    assert log_of("") is None


def test_a_log_as_an_argument():
    log = log_of("a.xlsx --sheet May --columns tag=Point", log_is_argument=True)
    assert (log.source, log.sheet, log.columns) == ("a.xlsx", "May", {"tag": ["Point"]})


@pytest.mark.parametrize("option", ["--log-sheet May", "--tags t.csv", "--time-unit hours"])
def test_the_options_of_a_log_need_one(option):
    with pytest.raises(Error, match=f"{option.split()[0]} says how to read a log"):
        log_of(option)
