"""Dates, periods and durations are counted in their own step, and codes are remarked on."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from pglogit import AR1, RandomWalk, load, pg_poisson
from pglogit.design import replay, with_structures
from pglogit.design.structures.times import clock_of
from tests.design.helpers import build

STEPS = [0, 1, 2, 4, 5, 9, 10, 11, 12, 13, 14, 15, 17, 18]
QUICK = {"draws": 30, "chains": 1, "random_state": 0, "progress": False}


def dates(start, freq, **options):
    return pd.date_range(start, periods=30, freq=freq, **options)


def periods(freq):
    return pd.period_range("2020-11-20", periods=30, freq=freq)


SERIES = {
    "1 month": [
        *(dates("2020-11-01", "MS"), dates("2020-11-30", "ME"), periods("M")),
        pd.Index([pd.Timestamp("2020-12-30") + pd.DateOffset(months=i) for i in range(30)]),
        *(dates("2020-11-01", "MS", tz="Europe/Oslo"), periods("M").astype(str)),
    ],
    "3 months": [periods("Q"), periods("Q-MAR"), dates("2020-12-31", "QE"), periods("3M")],
    "1 year": [dates("1690-01-01", "YS"), dates("2000-06-30", "YE-JUN")],
    "1 week": [
        periods("W"),
        dates("2020-11-20", "7D"),
        dates("2020-11-20", "7D").strftime("%G-W%V"),
    ],
    "1 day": [
        *(periods("D"), pd.Index(dates("2020-02-20", "D").date)),
        dates("2021-03-20", "D", tz="Europe/Oslo"),
        dates("2021-03-20", "D", tz="UTC").tz_convert("Europe/Oslo"),
    ],
    "1 hour": [periods("h"), dates("2021-10-30 20:00", "h", tz="Europe/Oslo")],
    "15 minutes": [dates("2021-12-31 23:00", "15min"), pd.timedelta_range(0, None, 30, "15min")],
}


def design_of(times):
    data = pd.DataFrame({"y": np.arange(len(times)) % 2, "t": times})
    return with_structures(build("y ~ (1 | t)", data), {"t": AR1()}).design


@pytest.mark.parametrize(
    ("step", "times"), [(step, times) for step, each in SERIES.items() for times in each]
)
def test_times_are_counted_in_their_own_step(step, times):
    design = design_of(times[STEPS])
    clock = clock_of(design.group_levels[0], "t")
    assert (clock.step, clock.times) == (step, STEPS)
    (new,) = replay(design, {"t": times[[3, 29]]}).new_levels()
    assert [clock.time_of(label) for (label,) in new] == [3, 29]


@pytest.mark.parametrize("times", [times for each in SERIES.values() for times in each])
def test_a_walk_names_its_times_without_data(times):
    rows = build("y ~ (1 | t)", pd.DataFrame({"y": np.arange(14) % 2, "t": times[STEPS]}))
    (group,) = (design := with_structures(rows, {"t": RandomWalk()}).design).groups
    assert clock_of(group.levels, "t").times == [*STEPS, 3, 6, 7, 8, 16]
    (new,) = replay(design, {"t": times[[3, 16, 29]]}).new_levels()
    # A label holds an offset and no zone, so summer time may spell a known day in another way.
    assert group.positions(new).tolist() == [29] or "Oslo" in str(times.dtype)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ("2021-03-15", "'2021-03-15', which lies between .* steps of 1 month"),
        (202103, "times of two kinds"),
        ("2021-13", "must be whole numbers, dates, periods or durations"),
    ],
)
def test_a_new_time_must_be_on_the_same_clock(new, message):
    with pytest.raises(ValueError, match=message):
        replay(design_of(periods("M")[:4]), {"t": [new]})


def test_times_far_apart_in_their_step_are_remarked_on():
    with pytest.warns(UserWarning, match="steps of 1 day, but are typically 3. steps apart"):
        design_of(dates("2020-01-01", "BME"))


@pytest.mark.parametrize(
    ("codes", "message"),
    [
        (periods("M").strftime("%Y%m"), "202012 and 202101 are 89 steps apart.*'%Y%m'"),
        (periods("M").strftime("%y%m"), "2012 and 2101 are 89 steps apart.*'%y%m'"),
        (periods("Q").strftime("%Y%q"), "20204 and 20211 are 7 steps apart"),
        (dates("2020-11-20", "7D").strftime("%G%V"), "202053 and 202101 .*weeks"),
        (dates("2020-12-20", "D").strftime("%Y%j"), "2020366 and 2021001"),
        (periods("D").strftime("%Y%m%d"), "20201130 and 20201201 are 71 steps"),
        (periods("h").strftime("%Y%m%d%H"), "2020112023 and 2020112100 are 77 steps"),
    ],
)
@pytest.mark.parametrize("kind", [int, str])
def test_codes_of_the_calendar_are_remarked_on(codes, message, kind):
    with pytest.warns(UserWarning, match=message):
        design_of(codes.astype(kind))


def test_codes_are_remarked_on_once_new_rows_pass_the_end_of_a_year():
    design = design_of(range(202101, 202113))
    with pytest.warns(UserWarning, match="202112 and 202201 are 89 steps apart"):
        replay(design, {"t": [202201]})


@pytest.mark.parametrize("times", [range(1890, 2021), [1901, 1910, 2005], range(201990, 202110)])
def test_other_numbers_are_not(times):
    assert clock_of(design_of(times).group_levels[0], "t").times == list(times)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("times", [periods("M"), dates("2020-11-30", "ME")])
def test_a_fit_to_months_is_the_fit_to_their_numbers(times, tmp_path):
    y = np.random.default_rng(0).poisson(20 * np.exp(np.sin(np.array(STEPS) / 3)))
    by_date, by_number = (
        pg_poisson("y ~ (1 | t)", {"y": y, "t": t}, group_structure={"t": AR1()}, **QUICK)
        for t in (times[STEPS], STEPS)
    )
    assert "t (14 levels, AR1 in steps of 1 month)" in str(by_date)
    by_date.save(tmp_path / "fit.nc")
    expected = by_number.predict_draws({"t": [2, 3, 25]})
    for fit in (by_date, load(tmp_path / "fit.nc")):
        for new in (
            {"t": times[[2, 3, 25]]},
            pl.DataFrame({"t": list(map(str, times[[2, 3, 25]]))}),
        ):
            np.testing.assert_array_equal(fit.predict_draws(new), expected)
