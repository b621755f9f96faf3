"""The forecast, on sales drawn from a known truth."""

import datetime
from pathlib import Path
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freshlot
from helpers import SEED, cli, public_data, sales_of
from nights import FIGURES, MONDAY, day, doubted, history

PARTS = ("level", "weekday", "season", "event", "promotion")


def drawn(means, stream=0):
    return sales_of(np.random.default_rng([SEED, stream]).poisson(means))


def runs(*starts, days=7, **columns):
    dates = {"date": [day(n) for n in starts], "end_date": [day(n + days - 1) for n in starts]}
    return pl.DataFrame(dates).with_columns(**{n: pl.lit(v) for n, v in columns.items()})


def lifted(items, days, starts, lift, length=7, rate=40.0):
    means = np.full((items, days), rate)
    for start in starts:
        means[:, days + start : days + start + length] *= lift
    return means


def by_day(sales, **options):
    rows = freshlot.forecast(sales, date=MONDAY, **options).rows
    return rows.group_by("date").agg(pl.mean("quantity")).sort("date")["quantity"].to_numpy()


def test_the_columns_and_the_parts():
    sales = drawn(lifted(3, 70, [-30], 2) * np.tile([1, 1, 1, 1, 1, 2, 1], 10)).with_columns(
        store=4
    )
    calendar = [runs(-30, 3, promotion="leaflet"), runs(12, days=1, closed=True)]
    plain = freshlot.forecast(sales, calendar=calendar).rows
    assert plain.columns == ["store", "sku", "date", "quantity", "sd"] and plain.height == 3 * 28
    assert plain["date"].to_list() == [day(n) for n in range(28)] * 3
    assert plain.filter(date=day(12)).select(pl.sum("quantity", "sd")).row(0) == (0, 0)
    detail = freshlot.forecast(sales, calendar=calendar, detail=True).rows
    assert detail.drop(PARTS).equals(plain)
    assert detail.select(PARTS).to_numpy().prod(axis=1) == pytest.approx(plain["quantity"], 1e-4)


@pytest.mark.statistical
@pytest.mark.parametrize("told", ["flag", "kind", "discount", "price", "calendar"])
def test_the_week_after_a_promotion_is_a_usual_one(told):
    sales, is_on = drawn(lifted(20, 84, [-7], 3)), pl.col("date") >= day(-7)
    columns = {
        "flag": {"promotion": is_on},
        "kind": {"promotion": pl.when(is_on).then(pl.lit("half price"))},
        "discount": {"discount": is_on * 0.5},
        "price": {"price": 3.0 - is_on * 1.5},
    }
    calendar = runs(-7, promotion=True) if told == "calendar" else ()
    found = by_day(sales.with_columns(**columns.get(told, {})), calendar=calendar)
    assert found[:7] == pytest.approx([40] * 7, rel=0.06)


@pytest.mark.statistical
def test_a_price_that_lasts_is_the_regular_one():
    sales = drawn(lifted(20, 84, [-30], 1.3, 30))
    sales = sales.with_columns(price=pl.when(pl.col("date") >= day(-30)).then(2.4).otherwise(3.0))
    assert by_day(sales)[:7].mean() == pytest.approx(52, rel=0.06)


def test_a_discount_in_money_is_not_read_as_a_share():
    sales = history([20] * 30).with_columns(Discount=pl.Series([3.5] + [0.0] * 24 + [0.6] * 5))
    found = freshlot.forecast(sales)
    assert found.rows["quantity"][0] == pytest.approx(20) and doubted(found) == []


@pytest.mark.statistical
def test_kinds_and_depths_of_promotion_are_told_apart():
    means = lifted(30, 140, [-120, -60], 3) * lifted(30, 140, [-90, -30], 1.3, rate=1.0)
    calendar = [runs(-120, -60, 0, promotion="leaflet"), runs(-90, -30, 14, promotion="shelf")]
    assert by_day(drawn(means), calendar=calendar)[[3, 10, 17]] == pytest.approx(
        [120, 40, 52], 0.07
    )
    calendar = [runs(-120, -60, 0, discount=0.5), runs(-90, -30, 14, discount=0.15)]
    assert by_day(drawn(means), calendar=calendar)[[3, 10, 17]] == pytest.approx(
        [120, 40, 52], 0.07
    )


@pytest.mark.statistical
def test_a_first_promotion_borrows_from_the_product_then_the_category_then_the_chain():
    lifts = {
        "berries": 4.0,
        "pears": 2.5,
        "plums": 2.5,
        "figs": 2.5,
        "salt": 1.2,
        "oil": 1.2,
        "rice": 1.2,
    }
    groups = dict.fromkeys(lifts, "fruit") | dict.fromkeys(("salt", "oil", "rice", "tea"), "pantry")
    groups |= {"kiwis": "fruit", "soap": None}
    sales = pl.concat(
        drawn(
            lifted(1, 84, [-50, -20], lifts.get(sku, 1) if store else 1), 100 * n + store
        ).with_columns(sku=pl.lit(sku), store=store, category=pl.lit(category, pl.String))
        for n, (sku, category) in enumerate(groups.items())
        for store in range(6)
    )
    seen = pl.DataFrame({"sku": list(lifts)}).join(
        pl.DataFrame({"store": range(1, 6)}), how="cross"
    )
    calendar = [runs(-50, -20, promotion=True).join(seen, how="cross"), runs(0, promotion=True)]
    rows = freshlot.forecast(sales, calendar=calendar, days=1, detail=True).rows.filter(store=0)
    found = dict(rows.select("sku", "promotion").iter_rows())
    assert found["berries"] == pytest.approx(4, rel=0.15)
    assert found["berries"] > found["kiwis"] > found["soap"] > found["tea"] > 1
    assert found["kiwis"] == pytest.approx(2.9, rel=0.2) and found["tea"] < 1.5


@pytest.mark.statistical
def test_a_new_listing_is_ordered_for_its_promotion_as_the_others_are():
    catalogue = pl.DataFrame([FIGURES | {"sku": 99, "shelf_life_days": 1}])
    stock = pl.DataFrame({"sku": [99], "quantity": 0})
    sales, calendar = drawn(lifted(20, 84, [-50, -20], 3)), runs(-50, -20, 0, promotion=True)
    found = freshlot.reorder(catalogue, stock=stock, date=MONDAY, sales=sales, calendar=calendar)
    assert found.rows["order_quantity"][0] == pytest.approx(300, rel=0.1)


@pytest.mark.statistical
def test_a_public_holiday_and_its_eve_are_learned_and_a_factor_replaces_them():
    eve = datetime.date(2026, 12, 24)
    means = np.full((48, 760), 40.0)
    for before in (365, 730):  # Christmas Eve of 2025 and of 2024, from that of 2026
        means[:, 760 + 4 - before : 760 + 6 - before] *= [3, 0.5]
    sales = sales_of(np.random.default_rng(SEED).poisson(means), eve - datetime.timedelta(4))

    def ahead(**more):
        rows = freshlot.forecast(sales, holidays="US", days=9, **more).rows
        return rows["quantity"].to_numpy().reshape(48, 9).mean(axis=0)

    assert ahead() == pytest.approx([40, 40, 40, 40, 120, 20, 40, 40, 40], rel=0.13)
    own = pl.DataFrame({"date": [eve], "event": "Christmas Eve", "factor": 2.0})
    assert ahead(calendar=own)[4] == pytest.approx(80, rel=0.06)


@pytest.mark.statistical
@pytest.mark.parametrize("weekly", [False, True])
def test_the_yearly_season_is_learned(weekly):
    days = np.arange(-770, 56)
    truth = 30 * np.exp(0.8 * np.sin(2 * np.pi * days / 364))
    sales = drawn(np.tile(truth[:770], (40, 1)))
    if weekly:
        sales = sales.group_by("sku", pl.col("date").dt.truncate("1w")).sum()
    weeks = by_day(sales, days=56).reshape(8, 7).sum(axis=1)
    assert weeks == pytest.approx(truth[770:].reshape(8, 7).sum(axis=1), rel=0.1)


@pytest.mark.statistical
def test_growth_is_no_season():
    sales = drawn(np.tile(np.linspace(20, 60, 400), (10, 1)))
    assert by_day(sales, days=56).min() > 55


@pytest.mark.statistical
def test_promotions_are_learned_from_weekly_totals():
    starts = [-7 * n for n in (3, 9, 14, 20)]
    sales = (
        drawn(lifted(10, 7 * 26, starts, 2.5))
        .group_by("sku", pl.col("date").dt.truncate("1w"))
        .sum()
    )
    found = by_day(sales, calendar=runs(*starts, 7, promotion=True))
    assert found[[3, 10, 17]] == pytest.approx([40, 100, 40], rel=0.07)


@pytest.mark.statistical
def test_the_spread_is_honest_and_grows_with_a_wandering_level():
    rng = np.random.default_rng(SEED)
    levels = 200 * np.exp(np.cumsum(rng.normal(0, 0.03, (1500, 127)), axis=1))
    sold = rng.poisson(levels)
    rows = freshlot.forecast(sales_of(sold[:, :120]), days=7).rows
    mean, spread = (rows[name].to_numpy().reshape(-1, 7) for name in ("quantity", "sd"))
    assert (spread[:, 6] > spread[:, 0]).mean() > 0.9
    for share in (0.5, 0.8, 0.95):
        below = sold[:, 120:] < mean + NormalDist().inv_cdf(share) * spread
        assert below[:, [0, 6]].mean(axis=0) == pytest.approx([share] * 2, abs=0.05)


@pytest.mark.statistical
def test_a_promotion_is_less_certain_than_a_plain_day_that_sells_as_much():
    sales = drawn(lifted(5, 84, [-40], 2))
    rows = freshlot.forecast(sales, calendar=runs(-40, 7, promotion=True), days=8).rows
    plain, promoted = (rows.filter(date=day(n)) for n in (0, 7))
    assert (promoted["sd"] ** 2 / promoted["quantity"] > plain["sd"] ** 2 / plain["quantity"]).all()


later_lines = st.lists(
    st.tuples(
        st.integers(0, 5), st.integers(0, 40), st.floats(-50, 1e5), st.booleans(), st.floats(0.1, 9)
    ),
    max_size=8,
)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(later_lines)
def test_sales_from_the_date_on_change_nothing(lines):
    sales = drawn(lifted(4, 400, [-200, -7], 2)).with_columns(
        promotion=pl.col("date") >= day(-7), price=2.0, category=pl.col("sku").mod(2).cast(str)
    )
    later = [(sku, day(n), *figures, "-") for sku, n, *figures in lines]
    options = {"date": MONDAY, "calendar": runs(-200, 3, promotion=True), "holidays": "FR"}
    changed = pl.concat([sales, pl.DataFrame(later, sales.schema, orient="row")])
    assert freshlot.forecast(changed, **options).rows.equals(
        freshlot.forecast(sales, **options).rows
    )


def test_a_replay_does_not_see_ahead():
    catalogue = pl.DataFrame([FIGURES | {"sku": n, "shelf_life_days": 2} for n in range(3)])
    sales = drawn(lifted(3, 400, [-200, -20], 2)).with_columns(price=2.0)
    is_later = pl.col("date") >= day(-10)
    changed = sales.with_columns(pl.col("quantity") * (1 + 2 * is_later), price=2.0 - is_later)
    options = {"days": 30, "daily": True, "calendar": runs(-200, -20, promotion=True)}
    one, other = (
        freshlot.simulate(catalogue, sales=own, **options).rows for own in (sales, changed)
    )
    so_far = pl.col("date") <= day(-10)
    assert one.filter(so_far)["order_quantity"].equals(other.filter(so_far)["order_quantity"])
    assert not one["order_quantity"].equals(other["order_quantity"])
    ours = one.filter(policy="freshlot").group_by("date").agg(pl.mean("received")).sort("date")
    assert ours["received"][10] > 1.6 * ours["received"][:9].mean()  # its first day


def test_reorder_and_explain_use_the_same_forecast_as_the_file():
    files = ["--sales", "sales.parquet", "--calendar", "calendar.csv"]
    cli("sample", "-o", "c.parquet", "--rows", 380, "--stock", "stock.parquet", *files)
    catalogue = pl.read_parquet("c.parquet").drop("category")  # which the sales do not have
    assert cli("forecast", *files[1:], "--days", 56, "-o", "forecast.csv").exit_code == 0
    night = {"stock": "stock.parquet", "date": MONDAY, "calendar": "calendar.csv"}
    direct, by_file = (
        freshlot.reorder(catalogue, **night, **own).rows["order_quantity"]
        for own in ({"sales": "sales.parquet"}, {"forecast": "forecast.csv"})
    )
    assert (direct == by_file).mean() > 0.99 and direct.sum() > 0

    found = freshlot.explain(
        catalogue, 100008, store=1, sales="sales.parquet", output="e.svg", **night
    )
    written = pl.read_csv("forecast.csv").filter(store=1, sku=100008)["quantity"][:28]
    assert [own["quantity"] for own in found.forecast["days"]] == pytest.approx(written, 1e-5)
    assert [own["promoted"] for own in found.forecast["days"][:8]] == [True] * 7 + [False]
    assert "Sales and forecast" in Path("e.svg").read_text()


@pytest.mark.parametrize("days", [0, 367])
def test_the_days_are_limited(days):
    with pytest.raises(freshlot.FreshlotError, match="`days`"):
        freshlot.forecast(history([1, 2, 3]), days=days)


def test_knowing_real_promotions_cuts_the_error():
    sales = pl.read_parquet(public_data("histories/pasta.parquet"))
    calendar = sales.filter("promotion").select("sku", "date", "promotion")
    lines, errors = sales.select("sku", "date", "quantity"), np.zeros(2)
    for month in range(2, 12, 2):
        for place, known in enumerate([(), calendar]):
            date = datetime.date(2018, month, 10)
            rows = freshlot.forecast(lines, calendar=known, date=date, days=7).rows
            both = rows.join(lines, ["sku", "date"])
            errors[place] += (both["quantity"] - both["quantity_right"]).abs().sum()
    assert errors[1] < errors[0]


@pytest.mark.statistical
@pytest.mark.parametrize("told", ["discount", "price"])
@pytest.mark.parametrize("days", [18, 35])
def test_a_running_cut_that_the_calendar_carries_on_counts_once(told, days):
    is_on = pl.col("date") >= day(-days)
    column = {"discount": is_on * 0.33, "price": 3.0 - is_on}[told]
    sales = drawn(lifted(10, 100, [-days], 3, days)).with_columns(column.alias(told))
    found = by_day(sales, calendar=runs(0, discount=0.33))
    assert found[[3, 12]] == pytest.approx([120, 40], rel=0.1)


@pytest.mark.statistical
@pytest.mark.parametrize("price", [1.5, 2.7])
def test_a_promotion_of_no_stated_depth_is_as_deep_as_before(price):
    starts = [-100, -70, -40]
    is_on = pl.col("date").is_in([day(start + n) for start in starts for n in range(7)])
    sales = drawn(lifted(10, 120, starts, 3)).with_columns(price=3 - is_on * (3 - price))
    assert by_day(sales, calendar=runs(*starts, 0, promotion="leaflet"))[3] == pytest.approx(
        120, 0.07
    )


@pytest.mark.statistical
@pytest.mark.parametrize(("days", "came_true"), [(7, 3), (7, 1), (60, 3)])
def test_a_running_factor_does_not_compound(days, came_true):
    sales = drawn(lifted(10, 120, [-days], came_true, days))
    found = by_day(sales, calendar=runs(-days, days=days + 7, factor=3.0))
    assert found[[3, 10]] == pytest.approx([120, 40], rel=0.07)
