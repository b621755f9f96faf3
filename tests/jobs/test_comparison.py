"""Before and after a change: the interval, and what is said of it."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

import freshlot
from freshlot.jobs.report.scorecards.difference import Arm, Clusters, difference
from helpers import SEED
from nights import MONDAY, day

STORES, PRODUCTS, DAYS, AFTER = 6, 20, 84, 28


def arm(figures, sizes):
    return Arm(*(Clusters(figures.sum(axis), sizes.sum(axis)) for axis in (0, 1)))


@pytest.mark.statistical
@pytest.mark.parametrize("controls", [0, 2])
@pytest.mark.parametrize("shared", ["items", "products", "stores", "weeks"])
def test_with_no_change_the_interval_covers_zero_as_often_as_it_claims(shared, controls):
    """Each item's level wanders, and so may one that a product, a store or a week has in common."""
    rng, weeks, stores, covered = np.random.default_rng(SEED), 8, 5 + controls, []

    def wandering(*shape, memory=0.8):
        steps = rng.normal(size=(*shape, weeks))
        for week in range(1, weeks):
            steps[..., week] = (
                memory * steps[..., week - 1] + (1 - memory**2) ** 0.5 * steps[..., week]
            )
        return 0.15 * steps

    for _ in range(600):
        sizes = np.outer(rng.lognormal(0, 0.3, stores), rng.lognormal(0, 0.8, 40))
        common = {
            "items": 0,
            "products": wandering(1, 40),
            "stores": wandering(stores, 1),
            "weeks": wandering(1, 1, memory=0),
        }[shared]
        figures = rng.gamma(sizes[..., None] * np.exp(wandering(stores, 40) + common))
        control = arm(figures[5:], sizes[5:]) if controls else None
        change, half_width = difference(arm(figures[:5], sizes[:5]), control, np.arange(weeks) >= 4)
        covered.append(abs(change) <= half_width)
    assert 0.9 <= np.mean(covered) <= 0.995


def test_for_one_item_it_is_students_interval():
    weeks = np.array([[[10.0, 12, 14, 20, 22, 24]]])
    change, half_width = difference(arm(weeks, np.ones((1, 1))), None, np.arange(6) >= 3)
    assert (change, half_width) == approx((10, 2.776 * 2 * (2 / 3) ** 0.5), rel=1e-3)


def compared(waste=(1, 1), season=1.0, waste_days=DAYS, since=-AFTER, opens=0, ends=DAYS, **asked):
    """Stores 0 to 2 and the others waste so many times as much after the change."""
    rng, shape = np.random.default_rng(SEED), (STORES, PRODUCTS, DAYS)
    store, sku, t = np.indices(shape).reshape(3, -1)
    is_after = t >= DAYS - AFTER
    keys = pl.DataFrame({"store": store, "sku": sku, "date": np.datetime64(day(-DAYS)) + t})
    trade = np.where(is_after, season, 1)
    wasted = rng.poisson(trade * np.where(is_after, np.where(store < 3, *waste), 1))
    items = pl.DataFrame({"sku": range(PRODUCTS), "price": 2, "unit_cost": 1})
    records = {
        "sales": keys.with_columns(quantity=rng.poisson(10 * trade)),
        "waste": keys.with_columns(quantity=wasted).filter(t >= DAYS - waste_days),
    }
    is_open = (pl.col("store") > 0) | pl.col("date").is_between(
        day(opens - DAYS), day(ends - DAYS - 1)
    )
    records = {name: lines.filter(is_open) for name, lines in records.items()}
    return freshlot.scorecard(
        items, date=MONDAY, since=day(since), **records, **asked
    ).summary.comparison


@pytest.mark.statistical
def test_a_true_fall_is_found_and_the_season_is_named_as_another_cause():
    found = compared(waste=(0.5, 0.5))
    change = found["changes"]["waste_cost"]
    assert change["change"] == approx(-0.5 * 7 * STORES * PRODUCTS, rel=0.15)
    assert change["high"] < 0 and (change["weeks_before"], change["weeks_after"]) == (8, 4)
    assert "losses fell by" in found["verdict"] and "could be the season" in found["verdict"]


@pytest.mark.statistical
def test_control_stores_take_the_season_out():
    found = compared(waste=(0.5, 1), season=1.5, control=[3, 4, 5])
    change = found["changes"]["losses"]
    assert change["change"] == approx(-0.75 * 7 * 3 * PRODUCTS, rel=0.25) and change["high"] < 0
    assert (
        "less than if the trend of the 3 control" in found["verdict"]
        and "season" not in found["verdict"]
    )
    sales = found["changes"]["revenue"]
    assert sales["after"] > 1.4 * sales["before"] and abs(sales["change"]) < 0.05 * sales["before"]


def test_weeks_before_a_record_begins_are_not_taken_for_weeks_with_no_loss():
    change = compared(waste_days=AFTER + 17)["changes"]["waste_cost"]
    assert change["weeks_before"] == 2 and change["before"] == approx(change["after"], rel=0.15)
    found = compared(waste_days=AFTER)
    assert "waste_cost" not in found["changes"] and "compare waste" in found["cautions"][-1]


def test_a_change_of_last_week_is_not_judged():
    found = compared(since=-10)
    assert found["changes"] == {} and "cannot be judged yet" in found["verdict"]


def test_a_store_whose_records_stop_is_not_taken_for_a_saving():
    found = compared(ends=DAYS - 20)
    change = found["changes"]["waste_cost"]
    assert (change["before"], change["after"]) == approx((7 * 5 * PRODUCTS,) * 2, rel=0.07)
    assert "1 store stop early" in found["cautions"][0]


def test_a_new_store_is_left_out_and_does_not_shorten_the_comparison():
    found = compared(opens=DAYS - AFTER - 14, control=[4, 5])
    change = found["changes"]["waste_cost"]
    assert change["weeks_before"] == 8 and change["after"] == approx(7 * 3 * PRODUCTS, rel=0.1)
    assert "records for all those weeks" in found["cautions"][0]
