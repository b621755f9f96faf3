"""Figures from the papers, and small cases worked out by brute force."""

import itertools
import math

import numpy as np
import polars as pl
import pytest
from pytest import approx

import freshlot
from freshlot.kernels.models.common.hyperbola import hyperbola
from helpers import CASES, close, examples, frame, plan_one

EXAMPLES = {case["row"]["sku"]: case for case in examples("plan_examples.jsonl")}
POLICIES = [(12.5, 25), (12.5, 50), (25, 50), (25, 75), (50, 75)]


def example(sku, **changes):
    return plan_one(**EXAMPLES[sku]["row"] | changes)


@pytest.mark.parametrize("sku", EXAMPLES)
def test_example(sku):
    planned, expected = example(sku), EXAMPLES[sku]["plan"]
    for name, value in expected.items():
        assert planned[name] == close(value), name


def test_milk():
    milk = example("milk")
    assert round(milk["curve_exponent"], 2) == 2.21
    assert round(milk["curve_scale"], 4) == 0.0057


def test_blueberries():
    berries = example("blueberries")
    assert round(berries["curve_exponent"], 2) == 2.81
    assert round(berries["curve_scale"], 3) == 0.012
    assert round(berries["curve_r2"], 3) == 0.987
    assert round(berries["optimal_quantity"]) == 128
    assert round(berries["optimal_cycle_days"]) == 3
    assert berries["formula_quantity"] == approx(127)
    assert berries["order_quantity"] == 128


@pytest.fixture(scope="module")
def study():
    grid = itertools.product(
        [10, 30, 50, 70, 90], [0.01, 0.03, 0.05, 0.07, 0.09], [6, 12], range(5)
    )
    rows = [
        {
            "sku": "case",
            "daily_demand": demand,
            "holding_cost": holding,
            "shelf_life_days": life,
            "policy": policy,
            "markdown_days": [life // 2, math.ceil(0.75 * life)],
            "markdown_discounts": [percent / 100 for percent in POLICIES[policy]],
        }
        for demand, holding, life, policy in grid
    ]
    factors = ["daily_demand", "holding_cost", "shelf_life_days", "policy"]
    return freshlot.plan(frame(*rows), set={"price": 4, "order_cost": 50}, keep=factors).rows


def spread_of(values):
    return [values.mean(), *np.percentile(values.to_numpy(), [0, 25, 50, 75, 100])]


def test_study_cost_deltas(study):
    assert study.height == 250
    assert spread_of(100 * study["cost_delta"]) == approx([69, 1, 16, 40, 90, 401], abs=0.6)


def test_study_cycles(study):
    shorter = (study["classic_quantity"] - study["optimal_quantity"]) / study["daily_demand"]
    assert spread_of(shorter) == approx([2.8, 0.4, 1.6, 2.5, 3.3, 7.6], abs=0.06)


@pytest.mark.parametrize(
    ("factor", "printed"),
    [
        ("daily_demand", [22, 61, 80, 91, 91]),
        ("holding_cost", [149, 83, 52, 35, 25]),
        ("shelf_life_days", [85, 52]),
        ("policy", [29, 50, 66, 87, 112]),
    ],
)
def test_study_means(study, factor, printed):
    means = study.group_by(factor).agg(100 * pl.col("cost_delta").mean()).sort(factor)
    assert means.to_series(1).to_list() == approx(printed, abs=0.6)


def test_study_fits(study):
    capped = study["classic_quantity"] == study["daily_demand"] * study["shelf_life_days"]
    assert 100 * capped.mean() == approx(44, abs=0.6)
    exponent, r2 = study["curve_exponent"], study["curve_r2"]
    assert [exponent.min(), exponent.max()] == approx([1.38, 3.73], abs=0.006)
    assert [r2.min(), r2.mean(), r2.max()] == approx([0.83, 0.91, 0.97], abs=0.006)


def test_willingness_table():
    table = pl.read_csv(CASES / "willingness_table.csv")
    free = freshlot.plan(table, days_per_year=360).rows
    forced = table.with_columns(
        min_order_quantity="printed_quantity", max_order_quantity="printed_quantity"
    )
    yearly = 360 * freshlot.plan(forced, days_per_year=360).rows["daily_cost"]
    assert yearly[1:].to_list() == approx(table["printed_annual_cost"][1:].to_list(), abs=0.0051)
    printed = table["printed_quantity"][1:].to_list()
    assert free["optimal_quantity"][1:].to_list() == approx(printed, abs=1.3)
    assert free.filter(pl.col("limited_by") == "shelf_life")["sku"].to_list() == ["row11", "row14"]
    assert free["optimal_quantity"][0] == approx(10_513.5, abs=0.05)  # misprinted as 2,776
    gap = ((yearly - table["printed_simulated_cost"]).abs() / table["printed_simulated_cost"])[1:]
    assert round(100 * gap.max(), 2) == 3.23
    assert gap.median() < 0.01


def test_willingness_worked_example():
    planned = example("willingness-example")
    assert planned["optimal_quantity"] == approx(807.64, abs=0.005)
    assert 360 * planned["optimal_daily_cost"] == approx(4_946_175.67, abs=0.005)
    costs = {
        size: example("willingness-example", case_pack=size, max_order_quantity=size)["daily_cost"]
        for size in range(400, 1201, 100)
    }
    assert min(costs, key=costs.get) == 800


def test_ball_bearings():
    assert example("ball-bearings")["optimal_quantity"] == approx(3000)
    assert round(example("ball-bearings")["eccentricity"], 2) == 1.68
    shape = hyperbola(0.6, 60_000, 45)
    assert round(math.degrees(shape.rotation), 2) == 36.65
    assert round(shape.short_cut, 2) == 1.69


def test_hot_dogs():
    assert round(example("hot-dogs")["optimal_quantity"], 1) == 4.0
    assert round(example("hot-dogs")["eccentricity"], 2) == 2190.55
    shape = hyperbola(2190.55, 24 * 365, 2)
    assert round(shape.rotation, 6) == 0.000457
    assert [round(axis) for axis in shape.squared_semi_axes] == [16, 76_756_888]


@pytest.mark.parametrize(("times", "percent"), [(0.1, 405), (0.2, 160), (0.5, 25), (0.9, 1)])
def test_cost_of_missing_the_optimum(times, percent):
    planned = example("ball-bearings", current_order_quantity=3000 * times)
    assert round(100 * planned["daily_saving"] / planned["daily_cost"]) == percent


@pytest.mark.parametrize(("life", "yearly_rate"), [(1, 365), (365 / 12, 12), (365 / 2, 2)])
def test_a_life_is_a_holding_rate(life, yearly_rate):
    ageing = plan_one(model="obsolescence", holding_cost=0, unit_cost=3, shelf_life_days=life)
    stored = plan_one(holding_cost=None, holding_rate=yearly_rate, unit_cost=3)
    assert ageing["formula_quantity"] == approx(stored["formula_quantity"], rel=1e-14)


def test_eccentricity_without_holding_cost():
    assert plan_one(holding_cost=0, shelf_life_days=5)["eccentricity"] == approx(math.sqrt(2))


def test_backorders_match_stockpyl():
    planned = plan_one(daily_demand=1300, order_cost=8, holding_cost=0.225, backorder_cost=5)
    assert planned["optimal_quantity"] == approx(310.8126, abs=5e-5)
    assert planned["formula_quantity"] == approx(310.8126, abs=5e-5)
    assert planned["optimal_daily_cost"] == approx(66.9214, abs=5e-5)
