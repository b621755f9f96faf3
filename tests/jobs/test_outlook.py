"""The orders that are likely over the coming weeks."""

import numpy as np
import polars as pl
import pytest
from polars import col

import freshlot
from depots import MONDAY, day, lot, night, stores
from freshlot.errors import FreshlotError, OptionError
from helpers import frame

DIRECT = {"warehouse": None, "demand_sd": 0.0, "lead_time_days": 1}


def by_day(outlook, supplier="Farm"):
    rows = outlook.filter(supplier=supplier).select("delivery_date", "order_quantity")
    return {(date - MONDAY).days: units for date, units in rows.iter_rows()}


def test_with_certain_demand_it_is_each_days_demand_summed_over_the_stores():
    result = night(
        stores(DIRECT | {"name": "Milk"}, DIRECT | {"daily_demand": 30.0, "case_pack": 2})
    )
    assert result.outlook.columns == [
        *("supplier", "sku", "delivery_date", "name"),
        *("order_quantity", "order_cases", "order_value", "sd"),
    ]
    assert result.outlook.rows() == [
        ("Farm", "milk", day(n), "Milk", 40, 25, 40, 0) for n in range(1, 29)
    ]


def test_it_follows_a_distant_promotion_a_closed_day_and_the_delivery_days():
    calendar = frame({"date": day(64), "factor": 3.0}, {"date": day(10), "closed": "yes"})
    catalogue = stores(DIRECT | {"delivery_days": "Tue,Fri", "shelf_life_days": 4})
    expected = {n: 30 if n % 7 == 1 else 40 for n in range(1, 72) if n % 7 in (1, 4)}
    expected |= {8: 20, 64: 50}
    result = night(catalogue, calendar=calendar, outlook_days=71)
    assert by_day(result.outlook) == pytest.approx(expected)


def test_tonights_orders_come_first_and_are_certain():
    catalogue = stores({"warehouse": None}, {"warehouse": None, "sku": "eggs", "lead_time_days": 5})
    result = night(catalogue)
    names = ["sku", "delivery_date", "order_quantity"]
    assert result.outlook.head(2)[names].rows() == result.rows[names].sort("sku").rows()
    assert result.outlook["sd"].head(2).sum() == 0 < result.outlook["sd"].tail(20).min()


def test_an_order_up_to_a_level_varies_as_the_sales_do():
    """With a long life and no order cost, each night's order replaces a day's sales."""
    row = {"warehouse": None, "daily_demand": 100.0, "demand_sd": 20.0, "shelf_life_days": 60}
    later = night(stores(row, row, row, row)).outlook.filter(col("delivery_date") > day(10))
    assert later["order_quantity"].mean() == pytest.approx(400, rel=0.02)
    assert later["sd"].mean() == pytest.approx(20 * 4**0.5, rel=0.1)


@pytest.mark.parametrize(
    ("terms", "least", "most", "total"),
    [({"max_order_cases": 15}, 0, 15, 28 * 15), ({"min_order_value": 70}, 70, np.inf, 28 * 20)],
)
def test_its_deliveries_keep_to_the_suppliers_terms(terms, least, most, total):
    catalogue = stores(DIRECT, DIRECT | {"store": "A", "sku": "eggs"})
    outlook = night(catalogue, suppliers=frame({"supplier": "Farm"} | terms)).outlook
    loads = outlook.group_by("delivery_date").agg(pl.sum("order_quantity"))["order_quantity"]
    assert least - 0.01 <= loads.min() <= loads.max() <= most + 0.01
    assert loads.sum() == pytest.approx(total, abs=70)


def test_a_warehouses_purchases_follow_its_stores_orders():
    calendar = frame({"date": day(20), "factor": 3.0})
    outlook = night(stores({"demand_sd": 0.0}), [lot("depot", 20)], calendar=calendar).outlook
    assert by_day(outlook, "depot") == {n: 30 if n == 20 else 10 for n in range(1, 29)}
    bought = by_day(outlook)
    assert sum(bought.values()) == pytest.approx(28 * 10 + 20, rel=0.05)
    assert max(bought, key=bought.get) == 19


def saved(tmp_path, catalogue):
    catalogue.write_parquet(tmp_path / "items.parquet")
    catalogue.select("store", "sku", quantity=0).write_parquet(tmp_path / "stock.parquet")
    return {
        "source": tmp_path / "items.parquet",
        "stock": tmp_path / "stock.parquet",
        "date": MONDAY,
    }


def test_each_supplier_gets_a_file_with_its_own_part_alone(tmp_path):
    names = ["A/B", "A?B", "=Dairy"]
    inputs = saved(tmp_path, stores(*(DIRECT | {"supplier": name, "sku": name} for name in names)))
    options = {"output": tmp_path / "orders.csv", "outlook": f"{tmp_path}/outlook/"}
    assert freshlot.reorder_to_file(**inputs, **options).outlook == options["outlook"]
    parts = [
        pl.read_csv(file)["supplier"].unique().to_list()
        for file in (tmp_path / "outlook").iterdir()
    ]
    assert sorted(name.lstrip("'") for (name,) in parts) == sorted(names)
    (tmp_path / "outlook" / "notes.txt").write_text("mine")
    with pytest.raises(FreshlotError, match=r"notes\.txt"):
        freshlot.reorder_to_file(**inputs, **options)
    with pytest.raises(OptionError, match="has an input"):
        freshlot.reorder_to_file(**inputs, **options | {"outlook": inputs["stock"]})


def test_one_that_is_read_later_is_refused_if_the_inputs_have_changed(tmp_path):
    inputs = saved(tmp_path, stores(DIRECT))
    result = freshlot.reorder(**inputs)
    saved(tmp_path, stores(DIRECT | {"daily_demand": 99.0}))
    with pytest.raises(FreshlotError, match="changed"):
        _ = result.outlook
