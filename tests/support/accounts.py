"""Random nights whose suppliers have every kind of term, and a check of their deliveries."""

import datetime

import numpy as np
import polars as pl

from nights import MONDAY

DELIVERY = "store", "supplier", "delivery_date"


def random_night(seed, stores=4, suppliers=12):
    """The catalogue, and the other arguments of `reorder`. Suppliers have from 1 to 25 items."""
    rng = np.random.default_rng(seed)
    sizes = rng.choice([1, 2, 2, 3, 3, 5, 12, 25], suppliers)
    supplier = np.tile(np.repeat(np.arange(suppliers), sizes), stores)
    rows = len(supplier)

    def sometimes(chance, values, by=None):
        is_given = rng.random(len(values)) < chance if by is None else (by < chance)[supplier]
        return pl.Series(np.where(is_given, values, np.nan), nan_to_null=True)

    demand, cost = rng.lognormal(1, 1.2, rows), rng.lognormal(0.5, 0.8, rows).round(2) + 0.01
    life, case = rng.choice([1, 2, 3, 5, 8, 14, 40, 400], rows), rng.choice([1, 1, 6, 0.25], rows)
    odd = rng.random(suppliers)  # the lower, the more that its items differ
    items = pl.DataFrame(
        {
            "store": np.repeat(np.arange(stores), sizes.sum()),
            "sku": np.tile(np.arange(sizes.sum()), stores),
            "supplier": supplier,
            "daily_demand": demand * (rng.random(rows) > 0.03),
            "demand_sd": sometimes(0.7, np.sqrt(demand) * rng.choice([0, 1, 1.5], rows)),
            "unit_cost": cost,
            "price": sometimes(0.96, cost * rng.uniform(1.1, 2.4, rows)),
            "holding_rate": 0.6,
            "order_cost": rng.choice([0, 0.3, 2], rows),
            "shelf_life_days": life,
            "case_pack": case,
            "decay_rate": sometimes(0.15, 0.3 / life),
            "fifo_share": sometimes(0.2, rng.random(rows)),
            "min_order_quantity": sometimes(0.1, 3 * case),
            "max_order_quantity": sometimes(0.1, 3 * case + 4 * demand),
            "shelf_capacity": sometimes(0.1, 3 * case + 6 * demand),
            "service_level": sometimes(0.2, rng.choice([np.nan, 0.9, 0.98], rows), odd),
            "min_display_quantity": sometimes(0.1, rng.choice([0, 0, 3], rows), odd),
            "lead_time_days": sometimes(0.3, rng.integers(0, 4, rows), odd),
        }
    )
    usual = np.bincount(supplier, demand * cost) / stores, np.bincount(supplier, demand / case)
    value, cases = usual[0], usual[1] / stores
    fewest = sometimes(0.3, np.ceil(cases * rng.uniform(0.5, 4, suppliers)))
    most = fewest.fill_null(1) + np.ceil(cases * rng.uniform(0, 3, suppliers))
    terms = pl.DataFrame(
        {
            "supplier": range(suppliers),
            "delivery_charge": sometimes(0.6, (value * rng.uniform(0, 0.6, suppliers)).round(2)),
            "free_delivery_value": sometimes(0.3, (value * rng.uniform(1, 8, suppliers)).round()),
            "min_order_value": sometimes(0.5, (value * rng.uniform(0.5, 4, suppliers)).round()),
            "min_order_cases": fewest,
            "max_order_cases": sometimes(0.4, most.to_numpy()),
            "lead_time_days": rng.integers(0, 3, suppliers),
            "delivery_days": rng.choice(["daily"] * 4 + ["Mon-Sat", "Tue,Wed,Fri"], suppliers),
        }
    )

    def dates(days):
        return [MONDAY + datetime.timedelta(int(day)) for day in days]

    keys, fullness = items["store", "sku"], rng.uniform(0, 5, (stores, suppliers))
    held = demand * fullness[items["store"], supplier] * rng.random(rows)
    stock = keys.with_columns(
        quantity=held.round(), expiry_date=pl.Series(dates(rng.random(rows) * life))
    )
    open_orders = keys.with_columns(
        order_quantity=np.ceil(demand * rng.uniform(0, 3, rows) / case) * case,
        delivery_date=pl.Series(dates(rng.integers(-1, 5, rows))),
    ).filter(rng.random(rows) < 0.06)
    return items, {"stock": stock, "open_orders": open_orders, "suppliers": terms, "date": MONDAY}


def deliveries(items, orders, open_orders, terms):
    """Each that gets a line tonight, with its open orders, beside its terms."""
    wanted = "store", "sku", "order_quantity", "delivery_date"
    lines = pl.concat(
        [orders[wanted].with_columns(is_new=True), open_orders[wanted].with_columns(is_new=False)]
    )
    quantity = pl.col("order_quantity")
    return (
        lines.filter(quantity > 0)
        .join(items, ["store", "sku"])
        .group_by(DELIVERY)
        .agg(
            value=(quantity * pl.col("unit_cost")).sum(),
            cases=(quantity / pl.col("case_pack")).sum(),
            has_new=pl.col("is_new").any(),
            is_paid=~pl.col("is_new").all(),
        )
        .filter("has_new")
        .join(terms, "supplier")
    )


def breaking_a_limit(found):
    value, cases = pl.col("value"), pl.col("cases")
    return found.filter(
        (value < pl.col("min_order_value") - 1e-6)
        | (cases < pl.col("min_order_cases") - 1e-6)
        | (cases > pl.col("max_order_cases") + 1e-6)
    )
