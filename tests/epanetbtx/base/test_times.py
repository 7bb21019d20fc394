"""Times as people give them."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import epanetbtx as btx
from epanetbtx._base import timing

PARIS = timing.as_datetime("2026-03-28 12:00 Europe/Paris")  # The clocks go forward that night.


@pytest.mark.parametrize(
    "given",
    [36.5, np.float32(36.5), "36.5", " 36:30 ", "36:30:00", "2190 MIN", "1d 12h 30m", "131400s", pd.Timedelta("36.5h")],
    ids=repr,
)
def test_lengths(given):
    assert timing.seconds(given) == 131400


@pytest.mark.parametrize(
    "given",
    ["", "36:75", "3 weeks", "1,5", "6 pm", "nan", "1e999", float("inf"), True, None, np.timedelta64(1, "M"), pd.NaT],
)
def test_what_is_no_time(given):
    with pytest.raises(btx.InputError, match="is not a"):
        timing.moment(given, datetime(2026, 1, 1))


@pytest.mark.parametrize(
    "given",
    ["2026-03-29 12:00", "2026-03-29T10:00Z", datetime(2026, 3, 29, 10, tzinfo=UTC), np.datetime64("2026-03-29T12")],
)
def test_hours_are_counted_across_a_change_of_the_clocks(given):
    assert timing.moment(given, PARIS) == 23 * 3600


@pytest.mark.parametrize(
    ("given", "start", "words"),
    [
        ("2026-03-29 02:30", PARIS, "skipped or repeated"),
        ("2026-03-29T02:30Z", datetime(2026, 3, 1), "start of the run has none"),
        ("2026-02-30 06:00", PARIS, "not a date"),
        ("2026-03-29 06:00 Europe/Nowhere", PARIS, 'zone "Europe/Nowhere" is not known'),
        ("01/02/2026 06:00", PARIS, "may have the day or the month first"),
        ("1 March 2026 06:00 IST", PARIS, "several meanings"),
        ("2026-03-29 06:00+01:00 CET", PARIS, "not a date"),
    ],
)
def test_unclear_dates_are_refused(given, start, words):
    with pytest.raises(btx.InputError, match=words):
        timing.moment(given, start)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *((text, "2026-03-01T05:00:00") for text in ("2026-03-01", "1 March 2026", "Sun, Mar 1st, 2026", "1.3.26")),
        *((text, "2026-03-01T06:00:00") for text in ("01.03.2026 06:00", "2026-03-01T06", " 2026-03-01 6:00 ")),
        ("13/03/2026 6:00 PM", "2026-03-13T18:00:00"),
        ("03/13/2026 6:00 PM Europe/Paris", "2026-03-13T18:00:00+01:00"),
        ("2026-03-01T060000,5-0530", "2026-03-01T06:00:00.500000-05:30"),
        ("2026-03-01 06:00 Japan", "2026-03-01T06:00:00+09:00"),
        ("2026-07-01 06:00 CET", "2026-07-01T06:00:00+02:00"),
    ],
)
def test_dates_as_people_write_them(text, expected):
    assert timing.is_date(text)
    assert timing.as_datetime(text, 5 * 3600).isoformat() == expected


@pytest.mark.parametrize("start", [None, datetime(2026, 3, 1, 6), PARIS])
def test_labels_read_back(start):
    for time in (0, 59, 3600, 14.5 * 3600, -90, timedelta(days=211, hours=14).total_seconds()):
        assert timing.moment(timing.label(time, start), start) == time


@pytest.mark.parametrize("ending", ["!", " h!", ".5.5"])
def test_a_long_run_of_digits_is_refused_without_trying_every_split(ending):
    with pytest.raises(btx.Error, match="is not a time"):
        timing.seconds("1" * 100_000 + ending)
