"""`freshlot reorder`: cases with one right answer, and properties that every order has."""

import datetime
import json
import math
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import freshlot
from freshlot.jobs.reorder.job import ReorderJob
from freshlot.tables.reading.spelling import weekdays
from helpers import OLDEST_CHECKED, SEED, cli, examples, frame, plan_one, process, random_row

MONDAY = datetime.date(2027, 3, 1)
EXAMPLES = {case["case"]: case for case in examples("reorder_examples.jsonl")}
STEADY = EXAMPLES["enough on the shelf"]["row"] | {"sku": "a", "fifo_share": 1}
NAMES = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]


def day(offset):
    return MONDAY + datetime.timedelta(offset)


def run(row=(), stock=({"quantity": 0},), orders=(), date=MONDAY, **options):
    def lines(given):
        return frame(*({"sku": "a"} | line for line in given))

    return freshlot.reorder(
        frame(STEADY | dict(row)),
        stock=lines(stock),
        open_orders=[lines(orders)] if orders else [],
        date=date,
        **options,
    )


def order(*args, **options):
    result = run(*args, **options)
    assert result.rejected["reason"].to_list() == []
    return result.rows.row(0, named=True)


def lot(quantity, expires):
    return {"quantity": quantity, "expiry_date": day(expires)}


def due(quantity, on, **more):
    return {"order_quantity": quantity, "delivery_date": day(on), **more}


@pytest.mark.parametrize("name", EXAMPLES)
def test_example(name):
    case = EXAMPLES[name]
    found = order(case["row"], case["stock"], case["open_orders"])
    found["delivery_date"] = found["delivery_date"].isoformat()
    assert {column: found[column] for column in case["expect"]} == case["expect"]


def test_what_is_expected():
    found = order(stock=[lot(20, 0), lot(3, 5)])
    assert (found["order_quantity"], found["usable_stock"]) == (2, 3)
    assert (found["expected_waste"], found["expected_fill_rate"]) == (15, 1)
    freshest_first = order({"fifo_share": 0}, [lot(20, 0), lot(3, 5)])
    assert (freshest_first["order_quantity"], freshest_first["expected_waste"]) == (5, 18)


@pytest.mark.parametrize(
    ("stock", "orders", "quantity", "warning"),
    [
        ([{"quantity": 7, "received_date": day(-8)}], [], 3, None),
        ([{"quantity": 7, "received_date": day(-9)}], [], 5, None),
        ([{"quantity": 7}], [], 3, None),
        ([lot(7, -1)], [], 5, "expired"),
        ([lot(-7, 5), lot(6, 5)], [], 5, "negative"),
        ([lot(-1, 5), lot(7, 5)], [], 4, None),
        ([lot(0, 5)], [due(8, -3)], 2, "expected with the next"),
        ([lot(0, 5)], [due(8, -4)], 5, "ignored"),
        ([lot(0, 5)], [due(8, -4, received_quantity=9)], 5, None),
        ([lot(5, 5)], [due(8, 1, received_quantity=5)], 2, None),
        ([lot(0, 5)], [due(50, 0, expiry_date=day(0))], 5, None),
    ],
)
def test_stock_and_open_orders(stock, orders, quantity, warning):
    found = order(stock=stock, orders=orders)
    assert found["order_quantity"] == quantity
    assert warning in found["warnings"] if warning else found["warnings"] is None


@pytest.mark.parametrize(
    ("row", "quantity", "arrives"),
    [
        ({"lead_time_days": 0}, 5, 0),
        ({"order_days": "Mon,Thu"}, 15, 1),
        ({"order_days": "Tue"}, 0, 2),
        ({"delivery_days": ["Wed", "Sat"], "order_days": "Mon,Thu"}, 15, 2),
        ({"lead_time_days": 30, "shelf_life_days": None}, 5, 30),
        ({"weekday_profile": [2, 4, 2, 2, 2, 1, 1]}, 10, 1),
        ({"min_display_quantity": 6}, 11, 1),
        ({"max_order_quantity": 3}, 3, 1),
        ({"daily_demand": 5000.5, "case_pack": 0.1}, 5000.5, 1),
        ({"daily_demand": 0}, 0, 1),
    ],
)
def test_calendars_and_limits(row, quantity, arrives):
    found = order(row)
    assert (found["order_quantity"], found["delivery_date"]) == (quantity, day(arrives))


def test_a_forecast_replaces_demand_and_profile():
    forecast = frame(*({"sku": "a", "date": day(n), "quantity": q} for n, q in [(1, 12), (-1, 9)]))
    row = {"weekday_profile": [1, 3, 1, 0.5, 0.5, 0.5, 0.5]}
    assert order(row, [lot(7, 5)], forecast=forecast)["order_quantity"] == 10
    assert order({"daily_demand": None}, [lot(13, 5)], forecast=forecast)["order_quantity"] == 11


def test_an_item_that_loses_money():
    row = {"price": 1.5, "demand_sd": 2}
    kept, dropped = order(row), order(row, drop_unprofitable=True)
    held = order(row | {"service_level": 0.95})["order_quantity"]
    assert dropped["order_quantity"] == 0 < kept["order_quantity"] <= 5 < held
    assert "loses money" in kept["warnings"] and "loses money" in dropped["warnings"]


def test_goals_out_of_reach():
    row = {
        "demand_sd": 2,
        "max_order_quantity": 4,
        "service_level": 0.99,
        "min_display_quantity": 9,
    }
    found = order(row)
    assert found["order_quantity"] == 4
    assert "service level out" in found["warnings"] and "display quantity out" in found["warnings"]


def test_customers_who_pass_over_old_stock():
    row = {"model": "willingness", "daily_demand": 50, "shelf_life_days": 4}
    assert order(row, [lot(400, 1)])["order_quantity"] > 30
    assert order(row | {"model": "classic"}, [lot(400, 1)])["order_quantity"] == 0


@pytest.mark.parametrize(
    "row",
    [
        {"order_cost": 30, "shelf_life_days": None},
        {"order_cost": 30, "markdown_days": [5, 10], "markdown_discounts": [0.125, 0.25]},
        {"order_cost": 30, "decay_rate": 0.05, "case_pack": 0.01},
        {"order_cost": 30, "spoilage_curve": [0, 0.05, 0.075, 0.1, 0.225], "case_pack": 0.01},
    ],
    ids=["classic", "markdowns", "decay", "spoilage"],
)
def test_certain_demand_settles_on_the_best_whole_day_cycle(row):
    row = STEADY | {"daily_demand": 40} | row
    rate, spoilage = (
        row.get("decay_rate", 0),
        np.cumsum([*row.get("spoilage_curve", []), *[0] * 20]),
    )

    def supply(days):
        return sum(40 / ((1 - spoilage[t]) * math.exp(-rate * (t + 0.5))) for t in range(days))

    def cost(days):
        fixed = {"case_pack": supply(days), "max_order_quantity": supply(days)}
        return plan_one(**row | fixed)["daily_cost"]

    best = min(range(1, (row["shelf_life_days"] or 18) + 1), key=cost)
    for today in range(1, best + 1):  # a lot came on day 1, and is sold down
        sold = supply(today - 1) * (1 - spoilage[today - 2]) * math.exp(-rate * (today - 1.5))
        left = supply(best) * (1 - spoilage[today - 2]) * math.exp(-rate * (today - 1.5)) - sold
        stock = [{"quantity": left, "received_date": day(1)}] if today > 1 else [lot(0, 9)]
        found = order(row, stock, [due(supply(best), 1)] if today == 1 else [], date=day(today))
        assert found["order_quantity"] == approx(supply(best) * (today == best), abs=0.03)


@pytest.fixture(scope="module")
def chain():
    rng, rows, stock, orders = np.random.default_rng(5 + SEED), [], [], []
    for sku in range(1500):
        model = str(rng.choice(["curve", "decay", "willingness", "obsolescence", "classic"]))
        row = random_row(rng, model) | {"sku": sku, "lead_time_days": int(rng.integers(4))}
        demand = row["daily_demand"]
        row |= {
            "price": (row["unit_cost"] or 1) * rng.uniform(0.9, 4),
            "demand_sd": rng.choice([None, 0, 0.3 * demand, 3 * demand]),
            "fifo_share": rng.choice([None, 0, 0.7]),
            "service_level": rng.choice([None, None, None, 0.9, 1]),
            "min_display_quantity": rng.choice([None, None, None, demand]),
            "delivery_days": rng.choice([None, None, "Tue,Fri"]),
        }
        rows.append(row)
        stock += [{"sku": sku} | lot(demand * rng.random(), int(rng.integers(9))) for _ in range(2)]
        if rng.random() < 0.4:
            orders.append({"sku": sku} | due(demand * rng.random(), int(rng.integers(-1, 5))))
    return frame(*rows), frame(*stock), frame(*orders)


@pytest.fixture(scope="module")
def tonight(chain):
    return freshlot.reorder(chain[0], stock=chain[1], open_orders=chain[2], date=MONDAY).rows


@pytest.mark.statistical
def test_every_order_is_allowed(chain, tonight):
    assert tonight.height == 1500 and 300 < (tonight["order_quantity"] > 0).sum() < 1400
    for row in (
        tonight.join(chain[0], "sku").filter(pl.col("order_cases") > 0).iter_rows(named=True)
    ):
        quantity = row["order_quantity"]
        assert quantity == approx(row["order_cases"] * (row["case_pack"] or 1), rel=1e-12)
        assert (
            (row["min_order_quantity"] or 0) <= quantity <= (row["max_order_quantity"] or math.inf)
        )
    assert (tonight["at_risk"].fill_null(-1) >= 0).equals(tonight["review"].is_not_null())
    for column in tonight.drop("sold_last_7_days", "at_risk").select(pl.col(pl.Float64)):
        gaps = chain[0]["unit_cost"].null_count() * (column.name in ("unit_cost", "order_value"))
        assert column.null_count() == gaps and column.is_finite().all() and (column >= 0).all()


def test_order_and_threads_change_nothing(chain, tonight, monkeypatch):
    monkeypatch.setattr(ReorderJob, "batch_rows", 97)
    items, stock, orders = (table.sample(fraction=1, shuffle=True, seed=2) for table in chain)
    again = freshlot.reorder(items, stock=stock, open_orders=orders, date=MONDAY, threads=5).rows
    assert again.sort("sku").equals(tonight)


@pytest.mark.statistical
def test_a_rerun_adds_nothing(chain, tonight):
    again = freshlot.reorder(chain[0], stock=chain[1], open_orders=[chain[2], tonight], date=MONDAY)
    assert again.rows.filter(pl.col("order_quantity") > 0)["sku"].to_list() == []


@pytest.mark.slow
def test_no_index_is_out_of_bounds(chain):
    extremes = {
        "lead_time_days": 365,
        "shelf_life_days": 3660,
        "daily_demand": 1e-4,
        "service_level": 1,
    }
    rows = [
        STEADY | {"sku": n, "order_cost": 1e4, "demand_sd": None, "price": 1e6} for n in range(16)
    ]
    rows = [
        row | {k: v for b, (k, v) in enumerate(extremes.items()) if row["sku"] >> b & 1}
        for row in rows
    ]
    far = frame(*rows).with_columns(pl.col("sku") + 2000, delivery_days=pl.lit("Tue"))
    pl.concat([chain[0], far], how="diagonal_relaxed").write_parquet("c.parquet")
    many = frame(*({"sku": 2002} | lot(1.0, n) for n in range(3000)))
    pl.concat([chain[1], many]).write_parquet("s.parquet")
    arguments = "c.parquet", "--stock", "s.parquet", "--date", MONDAY, "-o", "o.parquet"
    done = process("reorder", *arguments, env=OLDEST_CHECKED)
    assert done.returncode == 0, done.stderr + done.stdout


def test_rejected_items():
    items = frame(
        *(STEADY | {"store": store, "sku": sku} for store, sku in ["1a", "1a", "2a", "2b", "2c"])
    )
    Path("s.csv").write_text("store,sku,quantity\n1,a,3\n2,a,5\n2,b,lots\n2,c,5\n9,z,1\n")
    orders = frame({"store": 2, "sku": "c", "order_quantity": 4, "delivery_date": "soon"})
    result = freshlot.reorder(items, stock="s.csv", open_orders=orders, date="2027-03-01")
    assert result.rows.select("store", "sku").rows() == [("2", "a")]
    twice, again, stock, open_order = result.rejected["reason"]
    assert "more than once" in twice and again == twice
    assert "s.csv, row 3: quantity holds lots" in stock and "delivery_date holds soon" in open_order
    assert "1 line(s) are for items outside the catalogue" in result.summary.warnings[0]


@pytest.mark.parametrize(
    "row", [{"weekday_profile": [1, 2]}, {"delivery_days": "Funday"}, {"lead_time_days": 1.5}]
)
def test_bad_cells(row):
    assert run(row).rejected["reason"][0].startswith(f"{next(iter(row))} holds")


def test_stores_must_be_told_apart():
    two = frame(STEADY | {"store": 1}, STEADY | {"store": 2})
    with pytest.raises(freshlot.FreshlotError, match="several stores"):
        freshlot.reorder(two, stock=frame({"sku": "a", "quantity": 1}), date=MONDAY)
    with pytest.raises(freshlot.FreshlotError, match="several stores"):
        run(orders=[{"store": store} | due(5, 1) for store in (1, 2)])
    assert order({"store": 7}, [lot(7, 5)])["order_quantity"] == 3
    assert order(stock=[{"store": 7} | lot(7, 5)])["order_quantity"] == 3


def test_a_failed_stock_feed():
    with pytest.raises(freshlot.FreshlotError, match="allow_missing_stock=True"):
        run(stock=[{"sku": "other", "quantity": 1}])
    found = order(stock=[{"sku": "other", "quantity": 1}], allow_missing_stock=True)
    assert (found["order_quantity"], found["warnings"]) == (5, "no stock row")


def test_ambiguous_dates():
    stock = [{"quantity": 7, "expiry_date": "02/03/2027"}]
    with pytest.raises(freshlot.FreshlotError, match='date_order="day-first"'):
        run(stock=stock)
    assert order(stock=stock, date_order="day-first")["order_quantity"] == 3
    assert order(stock=stock, date_order="month-first")["order_quantity"] == 5


@given(
    st.sets(st.integers(0, 6), min_size=1),
    st.integers(2, 9),
    st.sampled_from([",", " ", "; ", "|"]),
)
def test_weekdays(days, letters, separator):
    cells = [separator.join(NAMES[d][:letters] for d in days), str([d + 1 for d in days])]
    assert weekdays.parse(pl.Series(cells)).to_list() == [sum(1 << d for d in days)] * 2


def test_ranges_of_weekdays():
    cells = pl.Series(["Mon-Wed, Sat", "Sat to Mon", "daily", "weekdays", "0", "", None])
    assert weekdays.parse(cells).to_list() == [0b0100111, 0b1100001, 127, 31, -math.inf, None, None]


@pytest.mark.parametrize("ending", ["parquet", "csv", "xlsx"])
def test_the_sample_chain(ending):
    items, stock, orders, output = (f"{name}.{ending}" for name in "csop")
    cli("sample", "-o", items, "--stock", stock, "--open-orders", orders, "--rows", 400)
    night = "reorder", items, "--stock", stock, "--open-orders", orders, "--date", MONDAY
    summary = json.loads(cli(*night, "-o", output, "--json").stdout)
    assert summary["planned"] == 400 and 40 < summary["lines"] < 360 and summary["warnings"] == []
    assert summary["value"] == approx(sum(entry["value"] for entry in summary["suppliers"]))
    again = cli(*night, "--open-orders", output, "-o", "again.csv")
    assert again.exit_code == 0 and "Ordered 0 of 400" in again.stdout
    assert cli(*night, "-o", stock).exit_code == 1


def forecast_of(quantities):
    return frame(*({"sku": "a", "date": day(n), "quantity": q} for n, q in enumerate(quantities)))


@pytest.mark.parametrize("later", [0.5, 300])
def test_a_later_peak_or_lull_does_not_change_tonights_service(later):
    row = {"price": None, "demand_sd": None, "order_cost": 1, "shelf_life_days": 7}
    level = order(row, forecast=forecast_of([5] * 28))
    found = order(row, forecast=forecast_of([5] * 10 + [later] * 18))
    assert found["order_quantity"] == level["order_quantity"] and found["expected_fill_rate"] > 0.95


def test_a_forecast_with_a_date_twice():
    twice = pl.concat([forecast_of([5, 5])] * 2)
    assert "a date twice" in run(forecast=twice).rejected["reason"][0]


def test_no_display_on_a_closed_day():
    row = {"weekday_profile": [1] * 6 + [0], "shelf_life_days": 1, "min_display_quantity": 5}
    assert order(row, date=day(5))["order_quantity"] == 0


def test_stock_from_the_future_is_marked():
    assert "future" in order(stock=[{"quantity": 3, "received_date": day(30)}])["warnings"]


def test_a_folder_of_counts_is_not_added_up():
    for date in ("2027-02-27", "2027-02-28"):
        Path(f"stock/date={date}").mkdir(parents=True)
        frame({"sku": "a", "quantity": 12}).write_parquet(f"stock/date={date}/0.parquet")
    with pytest.raises(freshlot.FreshlotError, match="more than one date"):
        freshlot.reorder(frame(STEADY), stock="stock", date=MONDAY)
    options = {"stock": "stock/date=2027-02-28", "open_orders": pl.DataFrame(), "date": MONDAY}
    assert freshlot.reorder(frame(STEADY), **options).rows["usable_stock"][0] == 7


def test_a_vague_header_gets_a_warning():
    (warning,) = run(orders=[due(50, -1, Received=50)]).summary.warnings
    assert 'map={"received_quantity": "Received"}' in warning


@pytest.mark.parametrize("row", [{}, {"demand_sd": 5}, {"demand_sd": 5, "price": None}])
def test_no_delivery_charge_for_a_small_top_up(row):
    row = {"daily_demand": 40, "order_cost": 30} | row
    usual = order(row)["order_quantity"]
    found = order(row, orders=[due(usual - 20, 1)])
    assert usual > 300 and (found["order_quantity"], found["reason"]) == (0, "already on order")


def test_a_large_order_answers_for_its_markdowns():
    """They fall late in its life, and cost far more than the orders that it saves."""
    row = {"daily_demand": 3.35, "demand_sd": 2.74, "order_cost": 0.44, "holding_cost": 0.02}
    row |= {"unit_cost": 11, "price": 15, "shelf_life_days": 13, "case_pack": 3}
    row |= {"markdown_days": [6, 10], "markdown_discounts": [0.34, 0.73]}
    found = freshlot.simulate(frame(STEADY | row)).rows
    ours, tuned = (found.filter(policy=p)["daily_cost"].item() for p in ("freshlot", "min-max"))
    assert ours < 1.05 * tuned


@pytest.mark.parametrize("row", [{}, {"price": None}, {"service_level": 0.9}])
def test_a_case_that_decays_before_it_sells_is_not_multiplied(row):
    """One case is 200 days' demand, but is gone within two weeks."""
    slow = {"daily_demand": 0.24, "demand_sd": None, "case_pack": 48, "decay_rate": 0.4}
    assert order(slow | {"shelf_life_days": None} | row)["order_quantity"] == 48


def test_with_no_price_and_no_level_the_shelf_is_not_left_to_run_out():
    """A lot lasts for months, so the default level alone would allow days with nothing to sell."""
    row = {"price": None, "daily_demand": 50, "demand_sd": 7, "order_cost": 500}
    row |= {"holding_cost": 0.001, "shelf_life_days": None, "lead_time_days": 3}
    assert order(row, [{"quantity": 100}])["expected_fill_rate"] > 0.99


@pytest.mark.parametrize("spread", [0, 20])
def test_a_level_is_within_reach_however_steady_the_demand(spread):
    row = {"daily_demand": 30_000, "demand_sd": spread, "decay_rate": 0.4, "lead_time_days": 4}
    assert order(row | {"price": None, "service_level": 0.99})["warnings"] is None
    capped = order(row | {"service_level": 0.99, "max_order_quantity": 20_000})
    assert "service level out" in capped["warnings"]


@pytest.mark.parametrize("more", [{}, {"service_level": 0.9, "price": None}, {"lead_time_days": 0}])
def test_the_fill_rate_of_a_delivery_that_is_ordered_later(more):
    """It is what the nights up to that delivery then bring about, on the same kind of demand."""
    fish = {"daily_demand": 8.0, "demand_sd": None, "shelf_life_days": 4, "order_cost": 0.0}
    fish |= {"lead_time_days": 1, "delivery_days": "Thu,Sat", "unit_cost": 4.0, "price": 9.0} | more
    tonight = order(fish, [lot(10, 1)])
    assert tonight["reason"] == "a later order reaches the same delivery"
    placed = order(fish, date=day(3 - fish["lead_time_days"]))["order_quantity"]
    demand = np.random.default_rng(0).poisson(16, 100_000)
    served = np.minimum(demand, placed).mean() / demand.mean()
    assert tonight["expected_fill_rate"] == approx(served, abs=0.03)
    dropped = order(fish | {"price": 1.0}, [lot(10, 1)], drop_unprofitable=True)
    assert dropped["expected_fill_rate"] == 0
