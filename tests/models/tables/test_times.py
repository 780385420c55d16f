"""Dates, durations and years with their months, as times."""

import datetime

import numpy as np
import pandas as pd
import pytest

import nullcline as nc
from nullcline.models.errors import InputError
from nullcline.models.formats.packing import pack
from nullcline.models.tables.observations import unpack_observations
from tests.models.tables.test_matching import GROWTH, TABLES, read
from tests.support import command, command_json, make_model

DAYS = [0, 2, 5, 6, 40, 400]
DATES = [datetime.datetime(2019, 12, 27) + datetime.timedelta(days) for days in DAYS]


def table(heading, cells, separator=";"):
    rows = [(heading, "X"), *((cell, k + 1) for k, cell in enumerate(cells))]
    return "".join(f"{time}{separator}{x}\n" for time, x in rows)


@pytest.mark.parametrize("name", ["compact-dates.csv", "iso-dates.csv"])
def test_growth_is_a_tenth_a_day_or_in_another_unit(name):
    words = "fit", GROWTH, TABLES / name, "--free", "r", "--column", "X=R"
    found = command_json(*words)
    assert found["estimates"]["r"] == pytest.approx(0.1, rel=1e-5)
    assert found["notes"] == ["Time is in days since 2021-03-26."]
    assert command_json(*words, "--time-unit", "weeks")["estimates"]["r"] == pytest.approx(
        0.7, 1e-5
    )
    assert "Did you mean 'week'" in command(*words, "--time-unit", "weak")[2]


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        *(
            ("sampled", form)
            for form in ("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y%m%d%H%M", "%d %b %Y")
        ),
        *(("Date", form) for form in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y", "%d-%b-%y")),
        *(("date", form) for form in ("%B %d, %Y", "%a %d %B %Y", "%Y-%m-%dT00:00:00Z", "%d%m%Y")),
        *(("date", form) for form in ("%m/%d/%Y 12:00 AM", "%Y%m%d.0", "%d%b%Y", "%Y.%m.%d")),
        ("year;month;day", "%Y;%m;%d"),
        ("Tag;Monat;Jahr", "%d;%b;%Y"),
        ("year;month;date", "%Y;%m;%d"),
        ("year;doy", "%Y;%j"),
        ("year;month;date", "%Y;%m;%Y-%m-%d"),
        ("day;date", "%d;%Y-%m-%d"),
        ("date;time", "%Y-%m-%d;00:00"),
    ],
)
def test_dates_as_people_write_them(heading, form):
    found = read(table(heading, [f"{date:{form}}" for date in DATES]))
    assert found.times.tolist() == DAYS and found.clock == "days since 2019-12-27"


@pytest.mark.parametrize(
    ("heading", "cells", "unit", "times"),
    [
        ("year;month", ["2020;11", "2020;12", "2021;1", "2021;5"], None, [0, 1 / 12, 1 / 6, 0.5]),
        ("month;year", ["Nov;2020", "déc.;2020", "März;2021"], "month", [0, 1, 4]),
        ("year;month", ["2020;1", "2020;2", "2020;3"], "day", [0, 31, 60]),
        ("year;quarter", ["2020;Q4", "2021;Q1", "2021;Q3"], "month", [0, 3, 9]),
        ("year;week", ["2020;52", "2020;53", "2021;1"], "week", [0, 1, 2]),
        ("month", ["202011", "202012", "202101"], "month", [0, 1, 2]),
        ("month", ["2020-11", "12/2020", "Jan 2021"], "month", [0, 1, 2]),
        ("date", ["2021-01-31", "2021-02-28", "2021-04-30"], "month", [0, 1, 3]),
        ("date", ["1900-06-01", "1901-06-01", "1904-06-01"], None, [0, 1, 4]),
        ("date", ["2021-01-01", "2021-01-15", "2022-01-01"], "year", np.r_[0, 14, 365] / 365.25),
        ("date", ["30/12/99", "31/12/99", "02/01/00"], None, [0, 1, 3]),
        ("date", ["44281", "44283,5", "44295"], "week", [0, 2.5 / 7, 2]),
        ("date", ["2021-03-28T01:00+01:00", "2021-03-28T03:00+02:00"], "hour", [0, 1]),
        ("date;time", ["2021-03-01;11:30 PM", "2021-03-02;12:15 AM"], "minute", [0, 45]),
        ("winter", ["2001-02", "2002-03", "2003-04"], None, [0, 1, 2]),
        ("time", ["0:00:00", "0:30:00", "25:00:00"], None, [0, 0.5, 25]),
        ("time (h)", ["0", "12", "48"], "day", [0, 0.5, 2]),
        ("day;time", ["1;08:00", "1;20:00", "2;02:00"], None, [0, 0.5, 0.75]),
        ("date", ["2020.11", "2020.12", "2021.01"], "month", [0, 1, 2]),
        # These are read as the last release read them.
        ("year;month", ["2020;1", "2020;2", "2020;5"], None, [0, 1, 4]),
        ("year;month", ["2020;6", "2021;6", "2023;6"], None, [0, 1, 3]),
        ("date;week", ["2021-03-01;0", "2021-03-08;1", "2021-03-22;3"], None, [0, 1, 3]),
        ("t;date", ["0;2021-03-01", "5;2021-03-01", "9;2021-03-02"], None, [0, 5, 9]),
        ("date", ["1900,5", "1901", "1903"], None, [0, 0.5, 2.5]),
        ("time", ["100000", "200000", "201003"], None, [0, 100_000, 101_003]),
    ],
)
def test_times_in_a_unit(heading, cells, unit, times):
    assert read(table(heading, cells), time_unit=unit).times == pytest.approx(times)


def test_the_order_of_day_and_month_is_asked_where_both_fit():
    text = table("date", ["01/02/2021", "01/03/2021", "01/04/2021"])
    with pytest.raises(InputError, match=r"1 February 2021 or 2 January 2021.*--date-order"):
        read(text)
    assert read(text, date_order="dmy").times.tolist() == [0, 28, 59]
    assert read(text, date_order="mdy").times.tolist() == [0, 1, 2]
    short = table("date", ["210326", "210328", "210401"])
    with pytest.raises(InputError, match="could be"):
        read(short)
    assert read(short, date_order="ymd").times.tolist() == [0, 2, 6]
    assert read(short, date_order="numbers").times.tolist() == [0, 2, 75]


@pytest.mark.parametrize(
    ("heading", "cells", "options", "cause"),
    [
        ("date", ["2021-02-27", "2021-02-30", "2021-03-01"], {}, "Line 3.*'2021-02-30' is not a"),
        ("date", ["20210227", "20210231", "20210301"], {}, "Line 3"),
        ("date", ["13/01/2021", "14/01/2021", "01/15/2021"], {}, "Line 4.*same order"),
        ("date", ["2021-02-27", "44281", "2021-03-01"], {}, "Line 3"),
        ("date", ["26.03", "01.04"], {}, "Line 2.*not a date"),
        ("date", ["3/26", "4/1"], {}, "Line 2.*not a date"),
        ("year;week", ["2020;1", "2020;9", "2021;17"], {}, "unclear which column is the time"),
        ("date;hour", ["2021-03-01;8", "2021-03-01;20", "2021-03-02;9"], {}, "unclear which"),
        ("year;month;day", ["2020;1;5", "2020;1;9th", "2020;2;1"], {}, "Line 3.*not a day"),
        ("year;month", ["2020;11", "2020;12", "2021;1", "2021;13"], {}, "Line 5.*not a month"),
        ("date", ["Mar-21", "Apr-21"], {}, "Line 2"),
        ("date", ["13/01/2021", "14/01/2021"], {"date_order": "mdy"}, "with the month first"),
        ("year;month", ["2020;1", ";2", "2021;3"], {}, "Line 3 has measurements but no time"),
        ("time", ["22:00", "23:00", "00:00", "01:00"], {}, "pass midnight"),
        ("time", ["1", "2"], {"time_unit": "day"}, "plain numbers"),
    ],
)
def test_what_is_no_time_is_named(heading, cells, options, cause):
    with pytest.raises(InputError, match=cause):
        read(table(heading, cells), **options)


def test_naming_the_year_does_not_pool_its_months():
    text = table("year;month", ["2020;1", "2020;7", "2021;1"])
    for time in ("year", "month", "year,month", 1):
        assert read(text, time=time).times.tolist() == [0, 0.5, 1]


def test_years_can_be_pooled_on_request():
    text = table("year;week", ["2020;1", "2020;2", "2021;1", "2021;2"])
    assert read(text, time="week", where={"year": "all"}).times.tolist() == [0, 0, 1, 1]


def test_dates_are_counted_in_the_unit_of_the_model():
    model = make_model({"X": "r*X"}, {"r": 1}, time={"value": 10, "unit": "weeks"})
    assert read(table("date", ["2021-03-01", "2021-03-15"]), model).times.tolist() == [0, 2]


@pytest.mark.parametrize(
    "index",
    [
        pd.DatetimeIndex(DATES),
        pd.DatetimeIndex(DATES, name="when", tz="UTC"),
        pd.DatetimeIndex(DATES).to_period("D"),
        pd.to_timedelta(DAYS, unit="D"),
        pd.MultiIndex.from_arrays(
            np.transpose([date.timetuple()[:3] for date in DATES]), names=["year", "month", "day"]
        ),
    ],
)
def test_a_data_frame_may_have_its_times_in_the_index(index):
    frame = pd.DataFrame({"X": 10 * np.exp(0.01 * np.array(DAYS))}, index=index)
    for data in (frame, frame.reset_index(names=[name or "date" for name in index.names])):
        assert nc.fit(GROWTH, data, "r", time_unit="day").estimates["r"] == pytest.approx(0.01)


def test_a_link_keeps_the_calendar_and_shows_no_other_heading():
    model, found = nc.load(GROWTH), read(table("date", DATES))
    assert unpack_observations(found.packed(), model) == found
    for heading in ("t", "<b>"):
        released = unpack_observations(pack(f"{heading},X\n20210330,1\n20210401,2", ""), model)
        assert (released.clock, released.times.tolist()) == ("", [0, 71])
