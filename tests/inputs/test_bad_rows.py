"""A bad row is set aside with a reason, and its neighbours are planned."""

import math

import polars as pl
import pyarrow as pa
import pytest

import freshlot
from helpers import PLAIN, frame, plan_one

MARKED = {"price": 4.0, "shelf_life_days": 9.0, "markdown_days": [3.0], "markdown_discounts": [0.2]}


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"sku": None}, "sku is empty"),
        ({"sku": "  "}, "sku is empty"),
        ({"daily_demand": -1.0}, "daily_demand holds -1: write a number, 0 or more"),
        ({"daily_demand": math.inf}, "daily_demand holds inf"),
        ({"daily_demand": math.nan}, "daily_demand is empty"),
        ({"order_cost": None}, "order_cost is empty"),
        ({"holding_cost": None, "holding_rate": 0.2}, "holding_rate and unit_cost"),
        ({"holding_cost": 0.0}, "nothing else limits the order"),
        ({"holding_cost": 0.0, "backorder_cost": 1.0}, "nothing else limits the order"),
        ({"daily_demand": 1e300, "order_cost": 1e300}, "too large or too small"),
        ({"shelf_life_days": 0.0}, "shelf_life_days holds 0"),
        ({"backorder_cost": 0.0}, "backorder_cost holds 0"),
        ({"model": "weiss"}, "model holds weiss"),
        ({"model": "willingness and more"}, "model holds willingness and more"),
        ({"model": "decay", "unit_cost": 1.0}, "decay_rate is empty"),
        ({"decay_rate": 0.1}, "unit_cost is empty"),
        ({"model": "willingness", "unit_cost": 1.0}, "shelf_life_days is empty"),
        ({"model": "willingness", "shelf_life_days": 3.0}, "disposal_cost are empty"),
        ({"case_pack": 12.0, "max_order_quantity": 11.0}, "max_order_quantity holds 11"),
        ({"min_order_quantity": 9.0, "max_order_quantity": 8.0}, "max_order_quantity holds 8"),
        (MARKED | {"price": None}, "price is empty"),
        (MARKED | {"shelf_life_days": None}, "shelf_life_days is empty"),
        (MARKED | {"shelf_life_days": 3660.5}, "3,660 days"),
        (MARKED | {"shelf_life_days": 1e300}, "3,660 days"),
        (MARKED | {"markdown_days": [0.0]}, "markdown_days holds 0"),
        (MARKED | {"markdown_days": [2.5]}, "markdown_days holds 2.5"),
        (MARKED | {"markdown_days": [math.inf]}, "markdown_days holds [inf]"),
        (MARKED | {"markdown_days": [3.0, 4.0]}, "differ in length"),
        (MARKED | {"markdown_days": None}, "differ in length"),
        (MARKED | {"markdown_days": [None]}, "empty place"),
        (MARKED | {"markdown_discounts": [math.nan]}, "empty place"),
        (
            MARKED | {"markdown_discounts": [25.0]},
            "markdown_discounts holds 25: write shares from 0 to 1, such as 0.25",
        ),
        (
            MARKED | {"markdown_days": [5.0, 3.0], "markdown_discounts": [0.1, 0.2]},
            "falls with age",
        ),
        (MARKED | {"markdown_days": [3.0, 3.0], "markdown_discounts": [0.1, 0.2]}, "for one day"),
        ({"unit_cost": 1.0, "spoilage_curve": [0.5, 0.6]}, "more than 1"),
        ({"unit_cost": 1.0, "spoilage_curve": [1.0]}, "nothing to sell"),
        ({"unit_cost": 1.0, "spoilage_curve": [0.0] * 3661}, "3,660 days"),
    ],
)
def test_reason(changes, reason):
    result = freshlot.plan(frame(PLAIN, PLAIN | changes, PLAIN | MARKED))
    assert result.rejected["row"].to_list() == [2]
    assert reason in result.rejected["reason"][0]
    assert result.rows.equals(freshlot.plan(frame(PLAIN, PLAIN | MARKED)).rows)
    assert sum(result.summary.rejected_by_reason.values()) == result.summary.rejected == 1


def test_a_markdown_after_the_life_changes_nothing():
    late = MARKED | {"markdown_days": [3.0, 1e18], "markdown_discounts": [0.2, 0.9]}
    assert plan_one(**late) == plan_one(**MARKED)


def test_rejected_rows_are_as_given():
    given = frame(PLAIN | {"Sales": -3, "note": "x"}).drop("daily_demand")
    result = freshlot.plan(given, map={"daily_demand": "Sales"}, keep=["note"], set={"price": 2})
    assert result.rejected.drop("row", "reason").equals(given)


def test_sliced_lists_and_null_lists_that_span_values():
    values, offsets = [0.9, 0.1, 7.0, 7.0, 0.2, 0.3], [0, 1, 2, 4, 6]
    mask = pa.array([False, False, True, False])
    curves = pa.LargeListArray.from_arrays(offsets, values, mask=mask)
    rows = frame(*[PLAIN | {"unit_cost": 2}] * 4)
    awkward = rows.to_arrow().append_column("spoilage_curve", curves)
    tidy = rows[1:].with_columns(spoilage_curve=pl.Series([[0.1], None, [0.2, 0.3]]))
    assert freshlot.plan(awkward[1:]).rows.equals(freshlot.plan(tidy).rows)
    assert freshlot.plan(pl.from_arrow(awkward)[1:]).rows.equals(freshlot.plan(tidy).rows)
