"""Ways to order for a simulated chain. A policy gives the transfers and the purchases."""

import numpy as np
import polars as pl

import freshlot
from depot_chain import DEPOT, PROMOTION_LIFT, VARIANCE_RATIO, WEEKDAYS


def routed_night(chain):
    routed = chain.catalogue.with_columns(warehouse=pl.lit(DEPOT))
    return freshlot.reorder(routed, **chain.records(), **chain.calendar())


def direct_night(chain, days_gone):
    """The stores order as if from a supplier who never runs short, and sends goods of this age."""
    stores = chain.catalogue.drop("delivery_days").with_columns(
        pl.col("shelf_life_days") - days_gone, supplier=pl.lit(DEPOT), lead_time_days=1
    )
    return freshlot.reorder(stores, **chain.records(depot=False), **chain.calendar("supplier"))


def in_proportion(chain, days_gone):
    """Each store gets the same share of its wish, in whole cases."""
    rows, pack = direct_night(chain, days_gone).rows, chain.items["case_pack"].to_numpy()
    cases = rows["order_cases"].to_numpy().reshape(chain.means.shape)
    there = chain.can_send((rows["delivery_date"].max() - chain.date()).days) // pack
    so_far = np.floor(
        cases.cumsum(axis=0) * np.minimum(there / cases.sum(axis=0).clip(1), 1) + 1e-9
    )
    return rows.with_columns(order_quantity=(np.diff(so_far, axis=0, prepend=0) * pack).ravel())


def as_one_store(chain, service_level):
    """The warehouse orders as a large store would, whose customers are the next day's."""
    total, pack = chain.means.sum(axis=0), chain.items["case_pack"].to_numpy()
    row = chain.items.drop("price").with_columns(
        store=pl.lit(DEPOT), daily_demand=total, fifo_share=1.0, service_level=service_level,
        demand_sd=np.sqrt(VARIANCE_RATIO * total + len(chain.means) * pack**2 / 12),
    )  # fmt: skip
    factors, shut = np.zeros(28), chain.trouble.shut
    for day in range(len(factors)):
        lift = PROMOTION_LIFT if chain.day + day + 1 in chain.trouble.promoted else 1
        leaves = day
        while leaves > 0 and not {chain.day + leaves, chain.day + leaves + 1}.isdisjoint(shut):
            leaves -= 1
        factors[leaves] += lift * WEEKDAYS[chain.date(day + 1).weekday()]
    days = pl.DataFrame({"date": [chain.date(n) for n in range(len(factors))], "factor": factors})
    forecast = row.join(days, how="cross").select(
        "store", "sku", "date", quantity=pl.col("daily_demand") * pl.col("factor")
    )
    calendar = chain.calendar().get("calendar", pl.DataFrame({"closed": []})).drop_nulls("closed")
    more = {"calendar": calendar} if calendar.height else {}
    return freshlot.reorder(row, forecast=forecast, **chain.records(stores=False), **more).rows


def supplied(chain, rows):
    """No policy can do this: the supplier brings just what the stores ask for, that morning."""
    chain.bought[:, 0] = rows["order_quantity"].to_numpy().reshape(chain.means.shape).sum(axis=0)
    return rows, chain.own_keys.with_columns(order_quantity=0.0, delivery_date=chain.date())


def together(chain):
    return chain.split(routed_night(chain).rows)


def apart(chain, days_gone, service_level):
    return in_proportion(chain, days_gone), as_one_store(chain, service_level)


def joint_purchase(chain, days_gone):
    return in_proportion(chain, days_gone), together(chain)[1]


def joint_transfers(chain, service_level):
    return together(chain)[0], as_one_store(chain, service_level)


def never_short(chain):
    return supplied(chain, direct_night(chain, 1).rows)
