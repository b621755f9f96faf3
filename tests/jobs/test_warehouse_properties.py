"""What must hold of any night with a warehouse."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars import col
from polars.testing import assert_frame_equal

import freshlot
from depots import MONDAY, day, random_chain
from helpers import cut_by

KEYS, SLACK = ["store", "sku"], 1e-6
IS_TRANSFER = col("supplier") == col("warehouse")
chains = given(st.integers(0, 10**6), st.booleans())
few = settings(max_examples=6, deadline=None, derandomize=True)


def lots_to_send(inputs):
    """Each warehouse's lots, with this morning's delivery, worked out from the inputs alone."""
    lives = inputs["source"].group_by("sku").agg(pl.first("shelf_life_days").fill_null(9999))
    came = inputs["open_orders"].filter(delivery_date=MONDAY).join(lives, "sku")
    last_day = pl.lit(MONDAY) + pl.duration(days=(col("shelf_life_days") - 1).cast(pl.Int32))
    came = came.select(*KEYS, quantity="order_quantity", expiry_date=last_day)
    return pl.concat([inputs["stock"], came]).rename({"store": "warehouse"})


def assert_it_is_there(transfers, inputs):
    """What must be in date on any day is no more than is in date then (Hall's condition)."""
    lots = lots_to_send(inputs)
    for date in transfers["delivery_date"].unique():
        there = (
            lots.filter(col("expiry_date") >= date)
            .group_by("warehouse", "sku")
            .agg(pl.sum("quantity"))
        )
        sent = transfers.filter(col("delivery_date") >= date).group_by("warehouse", "sku")
        both = sent.agg(pl.sum("order_quantity")).join(there, ["warehouse", "sku"], "left")
        assert both.filter(col("order_quantity") > col("quantity").fill_null(0) + SLACK).is_empty()


@few
@chains
def test_only_what_is_there_is_sent_in_date_and_within_every_limit(seed, has_terms):
    inputs = random_chain(seed, has_terms=has_terms)
    result = freshlot.reorder(**inputs)
    assert result.rejected.is_empty()
    ordered = result.rows.filter(col("order_quantity") > 0)
    transfers = ordered.filter(IS_TRANSFER).join(inputs["source"], KEYS, suffix="_given")
    assert transfers.height > 10
    assert_it_is_there(transfers, inputs)
    quantity, pack = col("order_quantity"), pl.coalesce("store_pack", "case_pack_given")
    breaches = [
        col("expiry_date") < col("delivery_date"),
        (quantity / pack - (quantity / pack).round()).abs() > SLACK,
        quantity < col("min_order_quantity") - SLACK,
        quantity > col("max_order_quantity") + SLACK,
        quantity > pl.max_horizontal(col("shelf_capacity").fill_null(1e9), "min_order_quantity"),
    ]
    assert transfers.filter(pl.any_horizontal(breaches)).is_empty()

    # Units are conserved: a transfer's lots add up to it.
    named = transfers.drop_nulls("lots")
    units = (
        col("lots").str.extract_all(r"[0-9.]+ of").list.eval(pl.element().str.head(-3).cast(float))
    )
    assert named.filter((units.list.sum() - quantity).abs() > 1e-4).is_empty()
    if has_terms:
        documents = freshlot.purchase_orders(
            result, suppliers=inputs["suppliers"], open_orders=inputs["open_orders"]
        ).summary
        assert [order["breach"] for order in documents.orders if order["breach"]] == []
        assert documents.transfer_value == pytest.approx(transfers["order_value"].sum(), abs=1)


@few
@chains
def test_a_rerun_adds_nothing(seed, has_terms):
    inputs = random_chain(seed, has_terms=has_terms)
    first = freshlot.reorder(**inputs).rows
    again = freshlot.reorder(**inputs | {"open_orders": [inputs["open_orders"], first]}).rows
    assert again.filter(col("order_quantity") > 0).select(*KEYS, "reason").rows() == []


def test_transfers_that_are_already_ordered_come_off_what_there_is():
    inputs = random_chain(7)
    first = freshlot.reorder(**inputs).rows.filter(IS_TRANSFER, col("order_quantity") > 0)
    # A buyer has given one store of each item all that the others would have had.
    item = "warehouse", "sku", "delivery_date"
    taken = first.group_by(item).agg(pl.last("store"), pl.sum("order_quantity"))
    orders = pl.concat([inputs["open_orders"], taken.select(inputs["open_orders"].columns)])
    again = freshlot.reorder(**inputs | {"open_orders": orders}).rows.filter(IS_TRANSFER)
    assert again["order_quantity"].sum() > 0
    assert_it_is_there(pl.concat([again.select(taken.columns), taken]), inputs)


def test_nothing_depends_on_row_order_threads_or_how_the_work_is_cut(tmp_path, monkeypatch):
    inputs = random_chain(3, has_terms=True) | {"outlook_days": 14}
    whole = freshlot.reorder(**inputs)
    plain = freshlot.reorder(**inputs | {"outlook_days": None})
    assert_frame_equal(plain.rows, whole.rows, check_exact=True)
    for name in ("source", "stock", "open_orders"):
        inputs[name].sample(fraction=1, shuffle=True, seed=1).write_parquet(
            path := tmp_path / f"{name}.parquet", row_group_size=50
        )
        inputs[name] = path
    cut_by(monkeypatch, fewest_rows=40, most_lines=150, most_grouped=30)
    outputs = {"output": f"{tmp_path}/orders/", "outlook": tmp_path / "outlook.parquet"}
    freshlot.reorder_to_file(**inputs, **outputs, threads=3)
    rows = pl.read_parquet(tmp_path / "orders" / "*.parquet")
    assert_frame_equal(rows.sort(KEYS), whole.rows.sort(KEYS), check_exact=True)
    assert_frame_equal(pl.read_parquet(outputs["outlook"]), whole.outlook, check_exact=True)
    assert whole.outlook["delivery_date"].max() > day(13)
