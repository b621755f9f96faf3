"""The edges of the models, with answers that can be worked by hand."""

import math
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import freshlot
from helpers import PLAIN, frame, plan_one

EVERY_MODEL = [
    {"model": model, "shelf_life_days": 5.0, "unit_cost": 2.0, "decay_rate": 0.05} | more
    for model in ["curve", "decay", "willingness", "obsolescence", "classic"]
    for more in [{}, {"backorder_cost": 0.5}]
]


@pytest.mark.parametrize("row", EVERY_MODEL)
def test_no_demand(row):
    planned = plan_one(**row, daily_demand=0, current_order_quantity=12)
    for name in ["order_quantity", "daily_cost", "daily_waste", "daily_saving", "optimal_quantity"]:
        assert planned[name] == 0
    assert (planned["limited_by"], planned["cycle_days"]) == ("no_demand", None)


@pytest.mark.parametrize("holding_cost", [0, 0.01])
@pytest.mark.parametrize("row", EVERY_MODEL)
def test_free_deliveries(row, holding_cost):
    planned = plan_one(**row, order_cost=0, holding_cost=holding_cost, case_pack=6)
    assert (planned["optimal_quantity"], planned["order_quantity"]) == (0, 6)
    assert (planned["limited_by"], planned["cost_delta"]) == ("min_order", None)


def test_only_a_maximum_bounds_the_order():
    planned = plan_one(holding_cost=0, max_order_quantity=100, case_pack=12)
    assert (planned["order_quantity"], planned["limited_by"]) == (96, "max_order")
    assert planned["optimal_quantity"] is planned["classic_quantity"] is None


def test_a_tie_goes_to_the_smaller_order():
    # 2Kd/h = 20 = 4·5, so 4 and 5 cost the same.
    planned = plan_one(daily_demand=1, order_cost=1, holding_cost=0.1)
    assert planned["order_quantity"] == planned["baseline_quantity"] == 4


def test_a_level_cost_goes_to_the_smallest_order():
    # From day 3 on, the markdown of 10 a day equals the order cost's 30 over 3 days.
    curve = {"markdown_days": [4], "markdown_discounts": [0.1], "price": 10, "shelf_life_days": 9}
    planned = plan_one(daily_demand=10, holding_cost=0, **curve)
    assert (planned["order_quantity"], planned["limited_by"]) == (30, None)


def test_unpriced_waste_is_not_planned():
    row = {"daily_demand": 4.6, "shelf_life_days": 5, "case_pack": 12}
    assert plan_one(**row)["order_quantity"] == 12
    assert plan_one(**row, unit_cost=2)["order_quantity"] == 24
    assert plan_one(**row, min_order_quantity=30)["order_quantity"] == 36


def test_rounding_never_costs_a_case():
    assert 0.7 * 3 < 2.1
    planned = plan_one(daily_demand=0.7, shelf_life_days=3, case_pack=0.3)
    assert (planned["order_quantity"], planned["daily_waste"]) == (2.1, 0)
    assert plan_one(case_pack=0.1, max_order_quantity=0.3)["order_quantity"] == 0.3
    assert plan_one(order_cost=0, case_pack=0.3, min_order_quantity=2.1)["order_quantity"] == 2.1


@given(digits=st.integers(1, 99_999), places=st.integers(0, 8), cases=st.integers(1, 80))
def test_orders_are_exact_multiples(digits, places, cases):
    case = Decimal(digits).scaleb(-places)
    planned = plan_one(order_cost=0, case_pack=float(case), min_order_quantity=float(case) * cases)
    assert planned["order_quantity"] == float(case * cases)


def test_a_curve_without_markdowns_or_spoilage_is_classic():
    curve, classic = plan_one(model="curve", shelf_life_days=30), plan_one(shelf_life_days=30)
    for name in ["order_quantity", "daily_cost", "optimal_quantity"]:
        assert curve[name] == approx(classic[name], rel=1e-13)


def test_a_fit_with_no_meaning():
    level = plan_one(
        holding_cost=0, price=4, shelf_life_days=3, markdown_days=[1], markdown_discounts=[0.5]
    )
    assert (level["curve_exponent"], level["curve_r2"]) == (1, None)
    assert level["curve_scale"] == approx(2 / 6 ** (1 / 3))
    nothing = plan_one(model="curve", holding_cost=0, shelf_life_days=3)
    assert (nothing["curve_scale"], nothing["optimal_quantity"]) == (0, 120)


def test_the_model_follows_the_columns():
    rows = [{"spoilage_curve": [0.1]}, {"decay_rate": 0.1}, {"decay_rate": 0.0}]
    rows += [{"spoilage_curve": []}, {"model": " Decay ", "decay_rate": 0.0}]
    planned = freshlot.plan(frame(*(PLAIN | {"unit_cost": 1} | row for row in rows))).rows
    assert planned["model"].to_list() == ["curve", "decay", "classic", "classic", "decay"]


def test_the_first_filled_holding_cost_counts():
    cells = [(0.01, 99, 99), (None, 3.6, 99), (math.nan, None, 1.8)]
    names = "holding_cost", "annual_holding_cost", "holding_rate"
    rows = [PLAIN | dict(zip(names, row, strict=True)) | {"unit_cost": 2} for row in cells]
    planned = freshlot.plan(frame(*rows), days_per_year=360).rows
    assert planned["optimal_quantity"].to_list() == approx([math.sqrt(240_000)] * 3)


ANY_NUMBER = st.one_of(
    st.none(), st.floats(), st.floats(0, 10), st.sampled_from([0.0, 5e-324, 1e300])
)
ANY_LIST = st.one_of(st.none(), st.lists(st.one_of(ANY_NUMBER, st.floats(0, 0.3)), max_size=3))
NUMBERS = ["daily_demand", "order_cost", "holding_cost", "unit_cost", "price", "shelf_life_days"]
NUMBERS += ["decay_rate", "backorder_cost", "case_pack", "min_order_quantity", "max_order_quantity"]
LISTS = ["markdown_days", "markdown_discounts", "spoilage_curve"]
CHANGES = dict.fromkeys(NUMBERS, ANY_NUMBER) | dict.fromkeys(LISTS, ANY_LIST)


@pytest.mark.slow
@given(
    st.lists(st.tuples(st.sampled_from(EVERY_MODEL), st.fixed_dictionaries({}, optional=CHANGES)))
)
def test_any_row_is_planned_in_finite_figures_or_rejected(drawn):
    schema = {"sku": pl.String, "model": pl.String} | dict.fromkeys(NUMBERS, pl.Float64)
    schema |= dict.fromkeys(LISTS, pl.List(pl.Float64))
    rows = pl.DataFrame([PLAIN | row | changes for row, changes in drawn], schema)
    result = freshlot.plan(rows, detail=True)
    assert result.rows.height + result.rejected.height == len(drawn)
    assert result.rejected["reason"].null_count() == result.rows["order_quantity"].null_count() == 0
    for column in result.rows.select(pl.col(pl.Float64)):
        assert column.is_finite().all()
