"""`--holidays`: a holiday is known by its past, whatever the law or the moon makes of it."""

import datetime

import holidays
import numpy as np
import polars as pl
import pytest

import freshlot
from helpers import sales_of
from nights import day, night, ordered

USUAL, BUSY = 50, 150
HISTORY = 800


def on(text):
    return datetime.date.fromisoformat(text)


def forecast_for(date, busy_days, **options):
    """After two years in which only `busy_days` stood out."""
    tonight = on(date) - datetime.timedelta(5)
    means = np.full((24, HISTORY), USUAL)
    means[:, [(on(day) - tonight).days for day in busy_days]] = BUSY
    sales = sales_of(np.random.default_rng(0).poisson(means), tonight)
    rows = freshlot.forecast(sales, days=6, **options).rows
    return rows.filter(date=on(date))["quantity"].mean()


def events(name, *days):
    return pl.DataFrame({"date": list(map(on, days)), "event": name})


EVES = "2025-12-24", "2026-12-24"


@pytest.mark.parametrize("calendar", [[], events("Christmas Eve", *EVES, "2027-12-24")])
def test_an_eve_that_is_the_day_off_for_its_holiday_is_still_its_eve(calendar):
    found = forecast_for("2027-12-24", EVES, holidays="US", calendar=calendar)
    assert found == pytest.approx(BUSY, rel=0.15)


def test_a_holiday_whose_date_is_estimated_has_its_past():
    eids = holidays.country_holidays("TR", years=range(2031, 2034), language="en_US")
    days = sorted(eids.get_named("Eid al-Adha"))
    assert "estimated" in eids[days[-1]] and "estimated" not in eids[days[0]]
    found = forecast_for(str(days[-3]), map(str, days[:-4]), holidays="TR")
    assert found == pytest.approx(BUSY, rel=0.15)


def test_a_holiday_that_the_law_moves_has_its_past():
    """Colombia's Epiphany is a Monday. It was on its own date in 2025."""
    assert forecast_for("2026-01-12", ["2025-01-06"], holidays="CO") > 1.7 * USUAL


@pytest.mark.parametrize(
    "busy_days", [("2025-05-17", "2026-05-17"), ("2025-06-09", "2026-05-25")], ids=str
)
def test_of_two_holidays_on_one_day_the_one_that_matters_counts(busy_days):
    """In 2027, Norway's Constitution Day is Whit Monday."""
    assert forecast_for("2027-05-17", busy_days, holidays="NO") == pytest.approx(BUSY, rel=0.15)


def test_a_day_that_two_holidays_shared_does_not_teach_the_quiet_one():
    busy_days = "2026-05-25", "2027-05-17"
    assert forecast_for("2028-05-17", busy_days, holidays="NO") == pytest.approx(USUAL, rel=0.2)


def test_an_event_of_ones_own_is_not_lost_to_a_holiday():
    """In 2027, the fair falls on Juneteenth."""
    fairs = "2025-06-07", "2026-06-06"
    found = forecast_for(
        "2027-06-19", fairs, holidays="US", calendar=events("Fair", *fairs, "2027-06-19")
    )
    assert found == pytest.approx(BUSY, rel=0.15)


def test_ones_own_name_for_a_coming_holiday_takes_nothing_from_its_past():
    past = "2025-07-14", "2026-07-14"
    found = forecast_for("2027-07-14", past, holidays="FR", calendar=events("Fête", "2027-07-14"))
    assert found == pytest.approx(BUSY, rel=0.15)


def test_a_year_with_no_holidays_is_doubted():
    """Ukraine has had none under martial law, and Bouvet Island has no people."""
    sales = sales_of(np.full((1, 30), 9), on("2025-03-01"))
    for place in ("UA", "BV"):
        found = freshlot.forecast(sales, holidays=place, date="2025-03-01")
        assert found.rows.equals(freshlot.forecast(sales).rows)
        assert [doubt["rule"] for doubt in found.summary.doubts] == ["no-holidays"]
    shut = pl.DataFrame({"date": [day(9)], "closed": True})
    for more in ({}, {"calendar": shut}):
        assert ordered(night(holidays="UA", **more)) == [60]


def test_a_swedish_sunday_is_no_event():
    sales = sales_of(np.random.default_rng(0).poisson(9, (3, 42)), on("2027-10-01"))
    rows = freshlot.forecast(sales, holidays="SE", detail=True).rows
    assert set(rows["event"]) == {1}
