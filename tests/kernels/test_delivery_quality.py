"""Orders on suppliers' terms against the optimum, fixed weekdays, and a service level."""

import numpy as np
import polars as pl
import pytest

import deliveries
import freshlot
from helpers import SEED
from pairs import pairs

pytestmark = pytest.mark.slow


@pytest.mark.statistical
@pytest.mark.parametrize("term", ["charge", "minimum"])
def test_two_items_are_near_the_optimum(term):
    excess = [pair.excess() for pair in pairs(SEED, 5, term, lives=[(2, 3)])]
    assert min(excess) > -1e-3 and np.mean(excess) < 0.03 and max(excess) < 0.08


def simulated(items, **options):
    return freshlot.simulate(items, days=140, **options).rows.filter(policy="freshlot")


@pytest.mark.statistical
def test_one_item_costs_what_it_would_with_the_charge_as_its_own():
    items = deliveries.chain(SEED).filter(pl.col("daily_demand") > 4, store=0)
    items = items.with_columns(supplier="sku")
    ours = simulated(items, runs=1, suppliers=items.select("supplier", delivery_charge=1.5))
    alone = simulated(items.with_columns(pl.col("order_cost") + 1.5), runs=1)
    assert 0 < ours["daily_cost"].sum() <= 1.005 * alone["daily_cost"].sum()


@pytest.mark.statistical
def test_a_charge_costs_less_than_on_the_best_fixed_weekdays():
    items = deliveries.chain(SEED).filter(pl.col("store") < 3)

    def costs(days, charged):
        drops = days.group_by("supplier", "store", "date").agg(pl.sum("cost", "received"))
        charge = pl.col("delivery_charge") * (pl.col("received") > 0) * charged
        drops = drops.join(deliveries.CHARGES, "supplier").with_columns(pl.col("cost") + charge)
        return drops.group_by("supplier").agg(pl.sum("cost")).sort("supplier")["cost"].to_numpy()

    ours = costs(simulated(items, daily=True, suppliers=deliveries.CHARGES), charged=0)
    fixed = [
        simulated(items, daily=True, set={"delivery_days": week}) for week in deliveries.WEEKDAYS
    ]
    assert ours.sum() < np.min([costs(days, charged=1) for days in fixed], axis=0).sum()


@pytest.mark.statistical
@pytest.mark.parametrize(
    "terms", [deliveries.CHARGES, deliveries.MINIMUMS], ids=["charge", "minimum"]
)
def test_a_service_level_is_met_with_no_price_to_pay_for_it(terms):
    items = deliveries.chain(SEED).filter(pl.col("store") < 2).drop("price")
    rows = simulated(items, runs=2, suppliers=terms, set={"service_level": 0.95})
    served = rows.group_by("supplier").agg(pl.sum("sold") / pl.sum("demand"))["sold"]
    assert served.min() > 0.94
