import datetime
import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import freshlot
from freshlot.jobs.sample.chain import catalogue_batches
from freshlot.kernels.numerics import intervals
from freshlot.options.parsing import parse_quantities
from helpers import CASES, SEED, cli, examples, frame, random_catalogue, sales_of

MONDAY = datetime.date(2027, 3, 1)
CHAIN = next(catalogue_batches(38, 0))
MILK = {
    **{"sku": 0, "daily_demand": 10, "order_cost": 4, "holding_cost": 0.02, "shelf_life_days": 5},
    **{"unit_cost": 1, "price": 2.5, "case_pack": 2},
}


def of(policy, rows):
    return rows.filter(policy=policy)


def test_units_are_conserved_exactly():
    catalogue = CHAIN.with_columns(fifo_share=pl.int_range(pl.len()) % 3 / 2)
    rows = freshlot.simulate(catalogue, runs=1, days=60).rows
    names = "opening_stock", "received", "sold", "wasted", "closing_stock", "demand"
    opening, received, sold, wasted, closing, demand = (
        (rows[name] * 1e6).round().cast(pl.Int64) for name in names
    )
    assert (opening + received).equals(sold + wasted + closing) and wasted.sum() > 0
    assert (sold <= demand).all() and rows.height == 3 * 38
    assert (rows.group_by("sku").agg(pl.n_unique("demand"))["demand"] == 1).all()


def test_results_depend_on_the_seed_and_the_item_alone():
    whole = freshlot.simulate(CHAIN, days=40, runs=30, threads=1).rows
    again = freshlot.simulate(CHAIN.reverse().head(20), days=40, runs=30, threads=3).rows
    order = "sku", "policy"
    assert_frame_equal(whole.tail(60).sort(order), again.sort(order), check_exact=True)
    other = freshlot.simulate(CHAIN.head(1), days=40, runs=30, seed=1).rows
    assert other["demand"][0] != whole["demand"][0]


def test_certain_demand_costs_what_a_hand_calculation_gives():
    """30 units every third day: 20, 10 and 0 are held overnight, and day 3's are half price."""
    item = MILK | {"demand_sd": 0, "min_stock": 0, "max_stock": 30, "shelf_life_days": 3}
    item |= {"lead_time_days": 0, "markdown_days": [3], "markdown_discounts": [0.5]}
    found = of("min-max", freshlot.simulate(frame(item), days=90).rows).row(0, named=True)
    expected = {
        "daily_order_cost": 4 / 3,
        "daily_holding_cost": 0.2,
        "daily_markdown_cost": 12.5 / 3,
    }
    expected |= {
        "deliveries": 30,
        "fill_rate": 1,
        "age_at_sale": 1,
        "wasted": 0,
        "daily_cost_ci": 0,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_the_classic_policy_orders_the_eoq():
    item = MILK | {"shelf_life_days": None, "holding_cost": 0.05}
    days = of("classic", freshlot.simulate(frame(item), daily=True).rows)
    assert set(days["order_quantity"]) == {0, math.sqrt(2 * 4 * 10 / 0.05)}
    assert days["sold"].sum() / days["demand"].sum() > 0.94


@pytest.mark.statistical
@pytest.mark.parametrize(("mean", "spread"), [(0.4, None), (5, 3), (50, 20), (2.5, 6)])
def test_random_demand_has_the_items_mean_and_spread(mean, spread):
    items = frame(
        *(MILK | {"sku": n, "daily_demand": mean, "demand_sd": spread} for n in range(12))
    )
    demand = of("classic", freshlot.simulate(items, daily=True, days=700, seed=SEED).rows)["demand"]
    assert demand.mean() == pytest.approx(mean, rel=0.07)
    assert demand.std() == pytest.approx(spread or mean**0.5, rel=0.1)


@pytest.mark.statistical
def test_intervals_cover_the_truth_19_times_in_20():
    samples = np.random.default_rng(SEED).normal(size=(20_000, 12))
    for runs in (2, 5, 12):
        own = samples[:, :runs]
        covered = np.abs(own.mean(axis=1)) < intervals.half_width(own)
        assert covered.mean() == pytest.approx(0.95, abs=0.006)


def night_files(days, today, item):
    """The stock and the open orders that a trace implies, if customers take the oldest."""
    past = days.filter(pl.col("date") < today)
    left, stock = past["closing_stock"][-1], [(0.0, today)]
    for date, received in past.select("date", "received").reverse().iter_rows():
        if min(left, received) > 0:
            stock.append((min(left, received), date))
        left -= received
    due = past.select("order_quantity", delivery_date=pl.col("date").dt.offset_by("2d"))
    stock = pl.DataFrame(stock, ["quantity", "received_date"], orient="row")
    open_orders = due.filter(pl.col("delivery_date") >= today)
    return {
        "stock": stock.with_columns(sku=item),
        "open_orders": open_orders.with_columns(sku=item),
    }


@pytest.mark.slow
@pytest.mark.parametrize("replay", [False, True])
@pytest.mark.parametrize(
    "changes", [{}, {"shelf_life_days": 3, "daily_demand": 4}, {"service_level": 0.99}]
)
def test_the_freshlot_policy_places_the_orders_that_reorder_does(changes, replay):
    item = MILK | {"lead_time_days": 2, "weekday_profile": [1, 1, 1, 1, 2, 2, 1]} | changes
    item["fifo_share"] = 1  # as `night_files` works out the lots
    history = sales_of(np.random.default_rng(0).poisson(item["daily_demand"], (8, 120)))
    sales = {"sales": history} if replay else {}
    days = of("freshlot", freshlot.simulate(frame(item), daily=True, days=40, **sales).rows)
    for today, order in days.select("date", "order_quantity").tail(30).iter_rows():
        night = freshlot.reorder(frame(item), date=today, **night_files(days, today, 0), **sales)
        assert night.rows["order_quantity"].item() == order
    assert days["order_quantity"].n_unique() > 2


def test_a_replay_never_looks_ahead():
    days = np.random.default_rng(1).poisson(9, (8, 120)).astype(float)
    changed = days * np.repeat([1, 3], [100, 20])
    changed[:, 104::7] = changed[0, 105:] = 0
    catalogue = frame(*(MILK | {"sku": n} for n in range(8)))
    a, b = (
        freshlot.simulate(catalogue, sales=sales_of(d), daily=True).rows for d in (days, changed)
    )
    before = a["date"] <= MONDAY - datetime.timedelta(20)
    assert a["order_quantity"].filter(before).equals(b["order_quantity"].filter(before))
    assert not a["order_quantity"].equals(b["order_quantity"])
    assert of("classic", a)["demand"].to_list() == days[:, 28:].ravel().tolist()


@pytest.mark.statistical
def test_freshlot_is_the_cheapest_on_the_sample_chain():
    policies = freshlot.simulate(CHAIN, seed=SEED).summary.policies
    for rival in ("classic", "min-max"):
        assert policies[rival]["daily_excess_cost"] > policies[rival]["daily_excess_cost_ci"]


@pytest.mark.statistical
@pytest.mark.parametrize(("level", "most_cases_a_day"), [(None, 0.4), (0.95, 1)])
def test_choosy_customers_do_not_cause_huge_orders(level, most_cases_a_day):
    """No lot is fresh enough for 95% of them, and one case is a week's demand."""
    cake = MILK | {
        "model": "willingness",
        "daily_demand": 1,
        "case_pack": 8,
        "service_level": level,
    }
    found = of("freshlot", freshlot.simulate(frame(cake), days=100, seed=SEED).rows)
    assert 0 < found["received"].item() / 8 / 100 <= most_cases_a_day


def test_bad_rows_and_options():
    frame(MILK, MILK | {"min_stock": 9, "max_stock": 3}, MILK | {"min_stock": 9}).write_csv("c.csv")
    done = cli("simulate", "c.csv", "-o", "r.csv", "--days", 20)
    assert done.exit_code == 3 and "Fill rate" in done.stdout and "above max_stock" in done.stdout
    assert pl.read_csv("r.rejected.csv")["row"].to_list() == [2, 3]
    for wrong in (["--days", 0], ["--quantities", "4"], ["--lot-sizes", "--quantities", "9:1:1"]):
        assert cli("simulate", "c.csv", "-o", "r.csv", *wrong).exit_code == 2
    sales_of(np.ones((1, 20))).write_csv("s.csv")
    assert (
        "some to learn from" in cli("simulate", "c.csv", "--sales", "s.csv", "-o", "r.csv").stderr
    )


@given(st.integers(1, 999), st.integers(0, 99), st.integers(1, 99))
def test_a_range_of_quantities_has_both_ends(first, steps, step):
    found = parse_quantities(f"{first / 10}:{(first + steps * step) / 10}:{step / 10}")
    assert found == [(first + n * step) / 10 for n in range(steps + 1)]


@pytest.mark.statistical
def test_the_willingness_papers_validation():
    table = pl.read_csv(CASES / "willingness_table.csv").slice(1)  # row 1 is misprinted
    fixed = table.with_columns(case_pack="printed_quantity", max_order_quantity="printed_quantity")
    # The paper's formula is 3.227% off in the worst row, which it prints as 3.23%.
    rows = freshlot.simulate(fixed, lot_sizes=True, runs=10_000, days_per_year=360, seed=SEED).rows
    yearly = rows["simulated_daily_cost"].to_numpy() * 360
    assert yearly == pytest.approx(table["printed_annual_cost"].to_numpy(), rel=0.005)
    assert yearly == pytest.approx(table["printed_simulated_cost"].to_numpy(), rel=0.03235)
    assert rows["simulated_daily_cost_ci"].min() > 0


@pytest.mark.statistical
def test_the_willingness_papers_cost_curve():
    example = next(
        e["row"]
        for e in examples("plan_examples.jsonl")
        if e["row"]["sku"] == "willingness-example"
    )
    sizes = parse_quantities("400:1200:100")
    rows = freshlot.simulate(
        frame(example), lot_sizes=True, quantities=sizes, days_per_year=360, seed=SEED
    ).rows
    assert rows["order_quantity"][rows["simulated_daily_cost"].arg_min()] == 800
    assert rows["simulated_daily_cost"].min() * 360 == pytest.approx(4_946_175.67, rel=0.005)


@pytest.mark.statistical
def test_simulated_cycles_agree_with_every_models_daily_cost():
    catalogue = random_catalogue(300, seed=5)
    rows, plan = (
        freshlot.simulate(catalogue, lot_sizes=True, seed=SEED).rows,
        freshlot.plan(catalogue).rows,
    )
    assert rows["predicted_daily_cost"].equals(plan["daily_cost"], check_names=False)
    apart = (rows["simulated_daily_cost"] - plan["daily_cost"]).abs()
    assert (apart <= 0.02 * plan["daily_cost"] + 2 * rows["simulated_daily_cost_ci"]).all()
    assert rows["gap"].abs().median() < 0.001
