"""Stickered lines in the sales: which they are, what they count for, and the lift they show."""

import numpy as np
import polars as pl
import pytest

import freshlot
from helpers import SEED, cut_by, frame, sales_of
from nights import MONDAY

DAYS = 56
ITEM = {"sku": 0, "price": 2.0, "unit_cost": 1.2, "shelf_life_days": 1}
# Half price draws 0.7 + 0.3 × 0.5 of the usual customers, and 1.5 × 0.5 as many bargain hunters.
DEMAND = 10 + 8 * 0.85 / (0.85 + 0.75)


def lines(units, **columns):
    return sales_of([np.broadcast_to(units, DAYS)]).with_columns(**columns)


def together(*parts):
    return pl.concat(parts, how="diagonal_relaxed").sort("date")


def night(sales, **more):
    stock = frame({"sku": 0, "quantity": 0})
    return freshlot.reorder(frame(ITEM | more), sales=sales, stock=stock, date=MONDAY)


def demand_of(sales):
    return freshlot.estimate(sales, date=MONDAY).rows["daily_demand"][0]


WAYS = {
    "price": ({"price": 2.0}, {"price": 1.0}),
    "discount": ({}, {"discount": 0.5}),
    "net price": ({"price": 2.0, "discount": 0.0}, {"price": 1.0, "discount": 0.5}),
    "list price": ({"price": 2.0}, {"price": 2.0, "discount": 0.5}),
    "revenue": ({"revenue": 20.0}, {"revenue": 8.0}),
    "takings": ({"price": 2.0, "Net sales": 20.0}, {"price": 2.0, "Net sales": 8.0}),
    "flag": ({"price": 2.0, "reduced": False}, {"price": 1.0, "reduced": True}),
}


@pytest.mark.parametrize(("full", "reduced"), WAYS.values(), ids=WAYS)
def test_stickered_units_are_neither_counted_whole_nor_dropped(full, reduced):
    sales = together(lines(10, **full), lines(8, **reduced))
    result = night(sales)
    assert result.rows["expected_demand"][0] == pytest.approx(DEMAND, rel=0.01)
    assert 10 < result.rows["order_quantity"][0] < 16
    assert result.rows["sold_last_7_days"][0] == 7 * 18
    assert sum("stickered sales" in note for note in result.summary.notes) == 1
    assert demand_of(sales.reverse()) == pytest.approx(DEMAND, rel=0.01)


def test_a_flag_alone_is_enough():
    sales = together(lines(10, RTC=pl.lit("")), lines(8, RTC=pl.lit("Y")))
    assert 12 < demand_of(sales) < 17


def test_a_given_lift_shares_them_out():
    sales = together(lines(10, price=2.0), lines(8, price=1.0))
    demands = [night(sales, markdown_lift=lift).rows["expected_demand"][0] for lift in (0, 3.4)]
    assert demands == pytest.approx([18, 10 + 8 / 3], rel=0.01)


def test_a_day_of_stickers_alone_is_no_promotion():
    is_alone = np.arange(DAYS) % 3 == 0
    sales = together(lines(10 * ~is_alone, price=2.0), lines(8 + 10 * is_alone, price=1.0))
    summary = night(sales).summary
    assert not [text for text in (*summary.notes, *summary.warnings) if "promot" in text]


def ordinary():
    rng, days = np.random.default_rng(0), np.arange(DAYS)
    sizes = [rng.integers(1, 4, DAYS) for _ in range(9)]
    packs = [lines(1, price=pl.Series(rng.uniform(3, 7, DAYS).round(2))) for _ in range(40)]
    return {
        "members": [lines(10, price=2.0), lines(8, price=1.7)],
        "members, said twice": [lines(10, price=2.0), lines(8, price=1.8, discount=0.1)],
        "a loyalty card": [lines(10, price=2.0), lines(8, price=1.6)],
        "a dearer channel": [lines(1, price=3.0), lines(9, price=2.0)],
        "flagged as none": [lines(10, price=2.0), lines(8, price=1.0, reduced=False)],
        "a promotion": [lines(10, price=2.0), lines(8 * (days < 7), price=1.0, promotion=True)],
        "a price cut": [
            lines(9 * (days < 20), price=2.0),
            *[lines(4.5 * (days >= 20), price=1.0)] * 2,
        ],
        "one dear slip": [lines(10, price=2.0), lines(3, price=2.0), lines(days == 50, price=20.0)],
        "a few packs by weight": packs[:4],
        "many packs by weight": packs,
        "the line's total": [lines(size, price=pl.Series(2.0 * size)) for size in sizes],
    }


@pytest.mark.parametrize("case", ordinary())
def test_other_low_prices_are_no_stickers(case):
    notes = night(together(*ordinary()[case])).summary.notes
    assert not [note for note in notes if "stickered" in note]


def test_a_slow_item_has_the_chains_second_price_and_deeper_stickers_still_count():
    days = np.arange(DAYS)
    card = lines(10, price=2.0), lines(8, price=1.6)
    slow = lines(1, price=2.0), lines(days % 3 == 0, price=1.6)
    cleared = *card, lines(5 * (days % 4 == 0), price=1.0)
    sales = pl.concat(together(*x).with_columns(sku=n) for n, x in enumerate((card, slow, cleared)))
    found, whole = (freshlot.estimate(x).rows["daily_demand"] for x in (sales, sales.drop("price")))
    assert list(found[:2]) == pytest.approx(list(whole[:2])) and 18 <= found[2] < whole[2] - 0.3


def test_a_days_money_changes_no_order():
    sales = together(lines(np.arange(DAYS) % 5 + 3), lines(2))
    assert night(sales.with_columns(revenue=2.0 * pl.col("quantity"))).rows.equals(
        night(sales).rows
    )


def a_year(lifts, items=60):
    """Till lines of a category for each lift. Gluts follow slow weeks, and lots may sell out."""
    rng, shape = np.random.default_rng(SEED), (len(lifts) * items, 364)
    level = np.zeros(shape)
    for t in range(1, shape[1]):
        level[:, t] = 0.95 * level[:, t - 1] + rng.normal(0, 0.05, shape[0])
    usual = rng.uniform(3, 12, (shape[0], 1))
    mean = usual * np.exp(level) * rng.gamma(12, 1 / 12, shape)
    lot = np.round(usual * (1 + rng.exponential(0.7, shape)))
    off = np.where(rng.random(shape) < 0.2 - 0.4 * level, np.where(lot > 2 * usual, 0.5, 0.3), 0)
    takers = 0.6 + 0.4 * off
    regulars, others = rng.poisson(mean * takers), rng.poisson(mean * (1 - takers))
    hunters = rng.poisson(np.repeat(lifts, items)[:, None] * off * mean)
    reduced = np.minimum(regulars + hunters, lot) * (off > 0)
    full = others + np.where(off > 0, np.maximum(regulars - lot, 0), regulars)
    by_price = {2.0: full, 1.4: reduced * (off == 0.3), 1.0: reduced * (off == 0.5)}
    sales = pl.concat(
        sales_of(units).with_columns(price=price) for price, units in by_price.items()
    )
    catalogue = pl.DataFrame(
        {"sku": range(shape[0]), "category": np.repeat(lifts, items).astype(str)}
    )
    catalogue = catalogue.with_columns(
        price=2.0, unit_cost=1.2, shelf_life_days=5, markdown_steps=0.3
    )
    given = {"source": catalogue, "sales": sales, "stock": catalogue.select("sku", quantity=9)}
    return given | {"date": MONDAY}, (regulars + others)[:, -28:]


@pytest.mark.statistical
def test_each_categorys_lift_and_demand_are_learned_from_a_year():
    given, demand = a_year(lifts := [0.75, 1.5, 3.0])
    learned = [freshlot.explain(sku=60 * n, **given).markdowns["lift"] for n in range(3)]
    assert learned == pytest.approx(lifts, rel=0.25)
    expected = freshlot.reorder(**given).rows["expected_demand"].to_numpy()
    assert expected.reshape(3, -1).mean(1) == pytest.approx(demand.reshape(3, -1).mean(1), rel=0.05)


def test_what_is_learned_does_not_depend_on_how_the_work_is_cut(monkeypatch):
    given = a_year([0.75, 3.0], items=10)[0]
    whole = freshlot.reorder(**given)
    assert any("markdown_lift" in note for note in whole.summary.notes)
    cut_by(monkeypatch, most_lines=1000)
    given["sales"] = given["sales"].sample(fraction=1, shuffle=True, seed=0)
    summary = freshlot.reorder_to_file(output="orders/", **given)
    assert summary.notes == whole.summary.notes
    assert pl.read_parquet("orders/*.parquet")["expected_demand"].equals(
        whole.rows["expected_demand"]
    )
