"""Demand from sales. The expected values are those that the sales were made from."""

import datetime
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import forecast
import freshlot
from freshlot.tables.reading.spelling import flags
from helpers import PLAIN, SEED, cli, cut_by, frame, public_data, sales_of

MONDAY = datetime.date(2027, 3, 1)
WEEK = np.array([0.8, 0.7, 0.8, 1.0, 1.3, 1.6, 0.8])


def poisson(mean, items=100, days=140):
    return np.random.default_rng(SEED).poisson(mean, (items, days)).astype(float)


def estimates(sales, **options):
    return freshlot.estimate(sales, **{"date": MONDAY} | options).rows


def one(days):
    return estimates(sales_of([days])).row(0, named=True)


def test_steady_sales_give_their_rate_and_week():
    found = one(np.tile(20 * WEEK, 20))
    assert found["daily_demand"] == pytest.approx(20, rel=0.01)
    assert found["weekday_profile"] == pytest.approx(WEEK, abs=0.02)
    assert found["demand_sd"] < 1.5


@pytest.mark.statistical
def test_the_spread_is_the_noise_and_not_the_week():
    found = estimates(sales_of(poisson(np.tile(30 * WEEK, 20))))
    assert found["daily_demand"].mean() == pytest.approx(30, rel=0.02)
    assert found["demand_sd"].mean() == pytest.approx(30**0.5, rel=0.1)


@pytest.mark.statistical
def test_an_items_own_week_beats_the_stores():
    days = poisson(np.tile(120 * WEEK, 20))
    days[0] = poisson(np.tile(120 * WEEK[::-1], 20))[0]
    assert estimates(sales_of(days))["weekday_profile"][0].to_list() == pytest.approx(
        WEEK[::-1], abs=0.15
    )


@pytest.mark.statistical
def test_recent_days_weigh_more():
    found = estimates(sales_of(poisson(np.repeat([10, 30], [126, 14]), 1000)))
    assert found["daily_demand"].mean() == pytest.approx(30, rel=0.08)


def test_till_lines_and_returns_add_up_in_any_order(monkeypatch):
    daily = sales_of(poisson(9) / 10)
    extra = daily.with_columns(quantity=0.7)
    till = pl.concat([daily, extra, extra.with_columns(quantity=-0.7)]).sample(
        fraction=1, shuffle=True, seed=1
    )
    expected = estimates(pl.concat([daily, extra.with_columns(quantity=0.0)]))
    spills = cut_by(monkeypatch, fewest_rows=500, most_lines=5000, held_bytes=10_000)
    assert_frame_equal(estimates(till, threads=3), expected, check_exact=True)
    assert spills and all(file.closed for file in spills)


@pytest.mark.statistical
@pytest.mark.parametrize("items", [1, 200])
def test_slow_movers_count_their_empty_days(items):
    days = poisson(0.2, 200, 364)
    found = [
        estimates(sales_of(days[n : n + items]))["daily_demand"]
        for n in range(0, min(200, 120 * items), items)
    ]
    assert pl.concat(found).mean() == pytest.approx(0.2, rel=0.15)


def test_lumpy_sales_are_not_a_shut_shop():
    for days in range(205, 210):
        found = one(np.tile([0, 0, 0, 0, 20], 42)[:days])
        assert found["daily_demand"] == pytest.approx(4, rel=0.2)


@pytest.mark.parametrize("items", [1, 30])
def test_days_when_the_shop_was_shut_are_left_out(items):
    days = np.full((items, 140), 40.0)
    days[:, [100, 101]] = days[:, 128:137] = 0
    assert estimates(sales_of(days))["daily_demand"].to_numpy() == pytest.approx(40, rel=0.01)


@pytest.mark.parametrize("items", [1, 30])
def test_a_weekly_closing_day_has_no_demand(items):
    found = estimates(sales_of(np.tile([70.0] * 6 + [0], (items, 12)))).row(0, named=True)
    assert found["daily_demand"] == pytest.approx(60, rel=0.02)
    assert found["weekday_profile"] == pytest.approx([7 / 6] * 6 + [0], abs=0.03)


def test_one_store_may_be_shut_while_another_trades():
    days = np.full((10, 70), 8.0)
    other = sales_of(days).with_columns(store=1)
    days[:, -3:] = 0
    found = estimates(pl.concat([other, sales_of(days).with_columns(store=2)]))
    assert found["daily_demand"].to_numpy() == pytest.approx(8, rel=0.01)


def test_new_seasonal_and_delisted_items():
    days = np.full((10, 364), 12.0)
    days[0, :-3], days[1, 60:-5], days[2, 300:] = 0, 0, 0
    found = estimates(sales_of(days)).head(3)
    assert found["daily_demand"].to_list() == pytest.approx([12, 12, 0], rel=0.02)
    assert found["out_of_range"].to_list() == [False, False, True]
    assert found["history_days"][0] == 3 and found["demand_sd"][0] > 2


@pytest.mark.statistical
@pytest.mark.parametrize("mean", [4, 20])
def test_sold_out_days_are_lower_bounds(mean):
    demand = poisson(mean)
    sales = sales_of(np.minimum(demand, mean)).with_columns(out_of_stock=pl.col("quantity") == mean)
    assert sales["quantity"].sum() / demand.sum() < 0.92
    assert estimates(sales)["daily_demand"].mean() == pytest.approx(mean, rel=0.06)


def test_nothing_from_the_date_on_is_used():
    past = sales_of(poisson(5))
    future = sales_of(poisson(500, 120, 30), MONDAY + datetime.timedelta(30))
    assert_frame_equal(estimates(pl.concat([past, future])), estimates(past), check_exact=True)


@pytest.mark.slow
@given(st.lists(st.tuples(st.integers(0, 60), st.floats(-1e12, 1e12), st.booleans()), max_size=40))
def test_any_history_gives_usable_figures(lines):
    rows = [(MONDAY - datetime.timedelta(n + 1), *rest) for n, *rest in [(3, 1.0, False), *lines]]
    sales = pl.DataFrame(rows, ["date", "quantity", "out_of_stock"], orient="row")
    found = estimates(sales.with_columns(sku=1)).row(0, named=True)
    assert 0 <= found["daily_demand"] < np.inf and 0 <= found["demand_sd"] < np.inf
    assert sum(found["weekday_profile"]) == pytest.approx(7) and min(found["weekday_profile"]) >= 0


@given(st.lists(st.text(max_size=6) | st.sampled_from(["TRUE", " no ", "1", "0.0", "Y", ""])))
def test_flags_are_read_or_refused(texts):
    known = {"TRUE": 1, " no ": 0, "1": 1, "0.0": 0, "Y": 1, "": None}
    for text, flag in zip(texts, flags.parse(pl.Series(texts, dtype=pl.String)), strict=True):
        assert flag == known[text] if text in known else flag in (0, 1, None) or abs(flag) == np.inf


def test_a_bad_line_is_set_aside_and_its_day_is_unknown():
    lines = [f"007;{day:02}.02.2027;{'?' if day == 28 else '10,5'};no" for day in range(1, 29)]
    Path("s.csv").write_text("\n".join(["Item code;Date;Qty;Sold out", *lines]))
    assert cli("estimate", "s.csv", "-o", "d.parquet").exit_code == 3
    assert pl.read_parquet("d.parquet").row(0)[:2] == ("007", pytest.approx(10.5))
    assert pl.read_parquet("d.rejected.parquet")["row"].to_list() == [28]
    assert (
        "no sales before" in cli("estimate", "s.csv", "-o", "d.csv", "--date", "2020-01-01").stderr
    )


@pytest.mark.parametrize("ending", ["parquet", "csv", "xlsx"])
def test_the_output_joins_and_agrees_with_sales(ending):
    sales = sales_of(poisson(np.tile(9 * WEEK, 20), 6)).with_columns(store=pl.lit("S1"))
    costs = {"store": "S1", "order_cost": 3, "holding_cost": 0.02, "unit_cost": 1, "price": 2}
    catalogue = frame(*({"sku": str(n), "shelf_life_days": 5} | costs for n in range(6)))
    night = {"stock": catalogue.select("store", "sku", quantity=6), "date": MONDAY}
    freshlot.estimate_to_file(sales, file := f"d.{ending}")
    joined = freshlot.reorder(catalogue, join=file, **night)
    assert joined.summary.warnings == []
    learned = freshlot.reorder(catalogue, sales=sales, **night).rows
    assert_frame_equal(*(rows.drop("sold_last_7_days") for rows in (joined.rows, learned)))
    assert_frame_equal(
        freshlot.plan(catalogue, join=file).rows, freshlot.plan(catalogue, sales=sales).rows
    )


def test_the_catalogues_demand_is_only_the_fallback():
    catalogue = frame(PLAIN | {"sku": 0}, PLAIN | {"sku": 5})
    result = freshlot.plan(catalogue, sales=sales_of(np.full((2, 28), 10.0)))
    eoq = [(2 * 30 * demand / 0.01) ** 0.5 for demand in (10, 40)]
    assert result.rows["optimal_quantity"].to_list() == pytest.approx(eoq)
    assert (
        "1 of 2 rows" in result.summary.warnings[0] and "28 line(s)" in result.summary.warnings[1]
    )


def test_stores_must_be_told_apart():
    sales, stores = sales_of(np.ones((1, 9))), pl.DataFrame({"store": [1, 2]})
    with pytest.raises(freshlot.FreshlotError, match="no column store, but the catalogue"):
        freshlot.plan(frame(PLAIN).join(stores, how="cross"), sales=sales)
    listed = freshlot.plan(frame(PLAIN | {"sku": 0}), sales=sales.join(stores, how="cross"))
    assert listed.rows["store"].to_list() == [1, 2]


def waste_log(shares, first_age=1):
    lots = [(lot, age, share) for lot in (100, 300) for age, share in enumerate(shares, first_age)]
    return frame(*({"sku": "a", "age_days": a, "received": n, "wasted": n * s} for n, a, s in lots))


@pytest.mark.parametrize("first_age", [0, 1])
def test_a_waste_log_gives_the_curve_and_the_rate(first_age):
    shares = -np.diff(np.exp(-0.1 * np.arange(7)))
    found = freshlot.estimate(waste=waste_log(shares, first_age)).rows
    assert found["spoilage_curve"][0].to_list() == pytest.approx(shares, rel=1e-6)
    assert found["decay_rate"][0] == pytest.approx(0.1, rel=1e-6)


def test_a_joined_curve_and_rate_count_the_loss_once():
    shares, row = [0, 0.1, 0.2, 0.3], PLAIN | {"unit_cost": 2, "shelf_life_days": 4}
    learned = freshlot.estimate(waste=waste_log(shares)).rows
    for own in (
        {"spoilage_curve": shares},
        {"decay_rate": learned["decay_rate"][0], "model": "decay"},
    ):
        joined = freshlot.plan(frame(row | {"model": own.get("model")}), join=learned).rows
        assert_frame_equal(joined, freshlot.plan(frame(row | own)).rows)


def test_a_curve_never_loses_more_than_the_lot():
    log = pl.concat([waste_log([0.7, 0.6]), waste_log([2.0])])
    result = freshlot.estimate(sales_of(np.ones((1, 9))).with_columns(sku=pl.lit("a")), waste=log)
    assert result.rows["spoilage_curve"][0].to_list() == pytest.approx([0.7, 0.3])
    assert result.summary.rejected_by_reason == {"wasted is more than received": 2}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "origins"), [("vegetables", (610, 20)), ("fresh-retail", (62, 7))]
)
def test_it_beats_the_simple_rules_on_real_sales(name, origins):
    scores = forecast.compare(forecast.load(public_data(f"{name}/sales.parquet"), *origins), False)
    for rule in ("28-day mean", "same weekday, 4 weeks", "same weekday, tuned"):
        assert np.less(scores["freshlot"], scores[rule]).all(), scores


def test_the_sample_chains_sales_give_back_its_demand():
    assert cli("sample", "-o", "c.parquet", "--sales", "s.csv").exit_code == 0
    both = pl.read_parquet("c.parquet").join(estimates("s.csv"), ["sku"], suffix="_found")
    both = both.filter(pl.col("store").cast(pl.String) == pl.col("store_found").cast(pl.String))
    assert both.height == 1000
    assert both["daily_demand_found"].sum() == pytest.approx(both["daily_demand"].sum(), rel=0.02)
