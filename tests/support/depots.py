"""Small chains with a warehouse, written out by hand or drawn at random."""

import datetime

import numpy as np
import polars as pl

import freshlot
from helpers import frame

MONDAY = datetime.date(2027, 3, 1)
ITEM = {
    "sku": "milk",
    "supplier": "Farm",
    "warehouse": "depot",
    "daily_demand": 10.0,
    "price": 2.0,
    "unit_cost": 1.0,
    "shelf_life_days": 10,
    "lead_time_days": 2,
    "case_pack": 1.0,
}
_DUE = {
    "store": pl.String,
    "sku": pl.String,
    "order_quantity": pl.Float64,
    "delivery_date": pl.Date,
}


def day(days):
    return MONDAY + datetime.timedelta(int(days))


def lot(store, quantity, last_day=9, sku="milk"):
    return {"store": store, "sku": sku, "quantity": float(quantity), "expiry_date": day(last_day)}


def due(store, quantity, days, sku="milk"):
    return {
        "store": store,
        "sku": sku,
        "order_quantity": float(quantity),
        "delivery_date": day(days),
    }


def stores(*rows):
    """A catalogue of stores A, B, … with what each has that differs from `ITEM`."""
    return frame(*({"store": "ABCDEFGH"[n]} | ITEM | row for n, row in enumerate(rows)))


def night(catalogue, lots=(), on_order=(), **options):
    """Every store of the catalogue has today's demand in stock, and nothing more."""
    shops = catalogue.filter(pl.col("store") != "depot")
    todays = shops.select("store", "sku", quantity="daily_demand", expiry_date=pl.lit(MONDAY))
    stock = pl.concat([todays, *map(frame, lots)], how="diagonal_relaxed")
    orders = pl.DataFrame(list(on_order), _DUE)
    return freshlot.reorder(catalogue, stock=stock, open_orders=orders, date=MONDAY, **options)


def by_store(result, column="order_quantity"):
    return dict(result.rows.select("store", column).iter_rows())


def random_chain(seed, items=30, count=6, has_terms=False):
    """The arguments of `reorder` for two warehouses, with short and long stock and many limits."""
    rng = np.random.default_rng([36, seed])

    def some(values, size, empty=0.0):
        drawn = pl.Series(rng.choice(values, size))
        return drawn.set(pl.Series(rng.random(size) < empty), None)

    products = pl.DataFrame(
        {
            "sku": [f"p{n}" for n in range(items)],
            "supplier": some(["Farm", "Dairy"], items),
            "unit_cost": rng.uniform(0.5, 3, items).round(2),
            "shelf_life_days": some([1.0, 2, 3, 5, 8, 14, 60], items, 0.1),
            "lead_time_days": some([0, 1, 2, 4], items),
            "delivery_days": some(["Mon,Wed,Fri", "Thu", "Mon-Sat"], items, 0.3),
            "case_pack": some([1.0, 6, 12, 2.5], items),
            "order_cost": some([0, 0.2, 2], items),
            "decay_rate": some([0.03], items, 0.8),
        }
    )
    places = pl.DataFrame({"store": [f"s{n}" for n in range(count)]})
    places = places.with_columns(warehouse=some(["north", "south"], count))
    rows = places.join(products, how="cross")
    size, pack = rows.height, pl.col("case_pack")
    catalogue = rows.with_columns(
        pl.when(pl.Series(rng.random(size) < 0.9)).then("warehouse"),
        daily_demand=rng.lognormal(1.3, 1, size).round(1),
        price=pl.col("unit_cost") * some([1.3, 1.8, 2.5], size, 0.1),
        store_pack=pack / some([2.0], size, 0.7),
        min_order_quantity=pack * some([2.0], size, 0.9),
        max_order_quantity=pack * some([3.0], size, 0.8),
        shelf_capacity=some([60.0], size, 0.8),
        service_level=some([0.9], size, 0.9),
    )
    own = catalogue.drop_nulls("warehouse").group_by("warehouse", "sku", maintain_order=True)
    own = own.agg(pl.sum("daily_demand"), pl.first("shelf_life_days")).rename(
        {"warehouse": "store"}
    )
    shelves = pl.concat([catalogue.select(own.columns), own, own])
    size, life = shelves.height, pl.col("shelf_life_days").fill_null(400)
    amount = (pl.col("daily_demand") * some([0, 0.2, 0.6, 1.5, 5], size)).round()
    days = pl.duration(days=(life * rng.random(size)).floor().cast(pl.Int32))
    stock = shelves.select("store", "sku", quantity=amount, expiry_date=pl.lit(MONDAY) + days)
    coming = own.filter(rng.random(own.height) < 0.5)
    days = pl.duration(days=some([-1, 0, 0, 1, 3], coming.height))
    orders = coming.select(
        "store",
        "sku",
        order_quantity=(2 * pl.col("daily_demand")).ceil(),
        delivery_date=pl.lit(MONDAY) + days,
    )
    terms = [
        {"supplier": "north", "store": "s0", "lead_time_days": 3},
        {"supplier": "south", "lead_time_days": 1, "delivery_days": "Tue,Fri"},
    ]
    if has_terms:
        terms[1] |= {"delivery_charge": 5, "min_order_cases": 8, "max_order_cases": 40}
        terms += [{"supplier": "north", "min_order_value": 150, "max_order_cases": 90}]
        terms += [{"supplier": "Farm", "min_order_value": 100, "max_order_cases": 120}]
    inputs = {"stock": stock, "open_orders": orders, "suppliers": frame(*terms)}
    return inputs | {"source": catalogue, "date": MONDAY}
