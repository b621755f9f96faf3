"""A sale counts for the store's own day, however large the file and whoever wrote it."""

import datetime
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import freshlot
from parquet_types import AS_SPARK, saved

SATURDAY = 5


def sales(zone, hour, items):
    """Twice as much on Saturdays, from January to August, with the dates in UTC."""
    days = pl.date_range(datetime.date(2027, 1, 4), datetime.date(2027, 8, 1), eager=True)
    local = days.cast(pl.Datetime("us")) + datetime.timedelta(hours=hour)
    rows = pl.DataFrame(
        {
            "date": local.dt.replace_time_zone(zone).dt.convert_time_zone("UTC"),
            "quantity": 10 + 10 * (days.dt.weekday() == SATURDAY + 1).cast(pl.Int64),
        }
    )
    return rows.join(pl.DataFrame({"sku": range(items)}), how="cross", maintain_order="left")


def peak(result):
    return int(np.argmax(result.rows["weekday_profile"][0]))


def by_month(rows, write):
    Path("sales").mkdir()
    for (month,), own in rows.group_by(pl.col("date").dt.month()):
        write(own, Path(f"sales/{month}.{write.__name__.rpartition('_')[2]}"))
    return "sales"


@pytest.mark.parametrize("write", [pl.DataFrame.write_parquet, pl.DataFrame.write_csv])
def test_londons_midnights_are_utcs_only_in_winter(write):
    folder = by_month(sales("Europe/London", 0, 700), write)
    assert peak(freshlot.estimate(folder, time_zone="Europe/London")) == SATURDAY
    assert [own["rule"] for own in freshlot.estimate(folder).summary.doubts] == ["utc-times"]


def test_times_that_are_all_midnight_are_dates():
    folder = by_month(sales("UTC", 0, 700), pl.DataFrame.write_parquet)
    for zone in (None, "America/Chicago"):
        found = freshlot.estimate(folder, time_zone=zone)
        assert (peak(found), found.summary.doubts) == (SATURDAY, [])


@pytest.mark.parametrize("until", [12, 6], ids=["all", "until June"])
def test_sparks_timestamps_are_in_utc(until):
    def as_parquet(rows, path):
        is_old = int(path.stem) <= until
        path.write_bytes(saved(rows.to_arrow(), **AS_SPARK if is_old else {}))

    folder = by_month(sales("Australia/Brisbane", 9, 1), as_parquet)
    one = freshlot.estimate(f"{folder}/1.parquet", time_zone="Australia/Brisbane")
    assert peak(one) == SATURDAY
    found = freshlot.estimate(folder, time_zone="Australia/Brisbane")
    assert found.rows["weekday_profile"][0].to_list() == pytest.approx(
        [7 / 8] * 5 + [14 / 8, 7 / 8], rel=0.02
    )
    assert [own["rule"] for own in freshlot.estimate(folder).summary.doubts] == ["utc-times"]
