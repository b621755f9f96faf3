"""What the morning's markdowns earn in a simulated chain, and how well their lift is learned."""

import functools
import itertools
import logging
import sys
import tempfile
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

import freshlot
from measure import publish, table
from poor_shop import CATEGORIES
from sticker_shop import CHILLED, STEPS, Customers, StickerShop, remembering

SETTLING, DAYS, SEED = 42, 112, 1
FEW, SOME, MANY = 75, 150, 450  # products, in four stores
SHORTLIST = 3  # rules for each category
NONE = 0, 0, 0
FIXED = [rule[::-1] for rule in itertools.combinations_with_replacement([0, *STEPS], 3)]
"""Every schedule of discounts by days left, from none to half price for three days."""
WRONG = [Customers(switch, lift) for switch in (0.5, 1, 2) for lift in (0.75, 1.5, 3)]


class Trial(NamedTuple):
    customers: Customers = Customers()
    rule: tuple | None = None
    """A fixed schedule, one for each item, or None for freshlot's tasks."""
    is_told: bool = True
    sales: Callable = StickerShop.till_lines


def inputs_of(shop, trial, has_dates):
    given = shop.the_truth() if has_dates else shop.all_records()
    sales = [trial.sales(shop)]
    if has_dates:
        sales.append(given["sales"].filter("out_of_stock").with_columns(quantity=0.0))
    given |= {"sales": pl.concat(sales, how="diagonal"), "open_orders": shop.open_orders()}
    if trial.rule is None:
        given["source"] = shop.with_steps(given["source"], trial.is_told)
    return given


def play(trials, has_dates=True, products=SOME):
    """Give each trial's daily profit by item. They are played as the stores of one chain."""
    shops = [
        StickerShop(trial.customers, SETTLING + DAYS, SEED, products=products) for trial in trials
    ]
    stores = shops[0].keys["store"].n_unique()
    for _ in range(SETTLING + DAYS):
        tables, date = {}, shops[0].date
        for number, (shop, trial) in enumerate(zip(shops, trials, strict=True)):
            for name, rows in inputs_of(shop, trial, has_dates).items():
                tables.setdefault(name, []).append(
                    rows.with_columns(pl.col("store") + number * stores)
                )
        tables = {name: pl.concat(rows, how="diagonal_relaxed") for name, rows in tables.items()}
        stickers = np.vstack([shop.standing() for shop in shops])
        with tempfile.TemporaryDirectory() as journal:
            remembering(journal, date, tables["source"].select("store", "sku"), stickers)
            night = freshlot.reorder(date=date, journal=journal, **tables)
        for number, (shop, trial) in enumerate(zip(shops, trials, strict=True)):
            own, is_own = pl.col("store") - number * stores, pl.col("store") // stores == number
            shop.place(night.rows.filter(is_own).with_columns(own))
            if trial.rule is None:
                shop.follow(night.tasks.filter(is_own).with_columns(own))
            else:
                shop.reduce(trial.rule)
            shop.trade()
    return np.array([np.mean(shop.profits[SETTLING:], axis=0) for shop in shops])


def gain(profit, plain):
    return f"{profit / plain - 1:+.1%}"


def in_words(rule):
    return ", ".join(f"{off:.0%}" for off in rule[::-1] if off) or "none"


def categories_of(products):
    """Mark each category's items."""
    categories = StickerShop(Customers(), 1, SEED, products=products).truth["category"].to_numpy()
    return {name: categories == name for name in CHILLED}


@functools.cache
def shortlist():
    """Give each category's best schedules in a small chain, by rank and category."""
    profits = play([Trial(rule=rule) for rule in FIXED], products=FEW) @ np.transpose(
        [*categories_of(FEW).values()]
    )
    return np.array(FIXED)[np.argsort(-profits, axis=0)[:SHORTLIST]]


def against_fixed(has_dates):
    groups = categories_of(MANY)
    by_item = [np.transpose([*groups.values()]) @ rules for rules in shortlist()]
    trials = [Trial(rule=rule) for rule in (NONE, (0.35, 0, 0), *by_item)]
    # Each plays alone, so that it learns its habits from its own records.
    plain, usual, *fixed, chosen = (play([x], has_dates, MANY)[0] for x in [*trials, Trial()])
    ranks = [np.argmax([profit[is_in].sum() for profit in fixed]) for is_in in groups.values()]
    rules = {name: shortlist()[ranks[n], n] for n, name in enumerate(groups)}
    best = np.select([*groups.values()], [fixed[rank] for rank in ranks])
    rows = []
    for name, is_in in (groups | {"all": np.isfinite(plain)}).items():
        profits, base = (usual, best, chosen), plain[is_in].sum()
        ahead = (chosen - best)[is_in] / base
        lead = f"{100 * ahead.sum():+.1f} ± {200 * ahead.std() * len(ahead) ** 0.5:.1f}"
        rule = in_words(rules[name]) if name in rules else ""
        rows.append([name, rule, *(gain(x[is_in].sum(), base) for x in profits), lead])
    titles = [
        "category",
        "its best fixed rule",
        "35% on the last day",
        "that rule",
        "freshlot",
        "lead",
    ]
    publish("dated" if has_dates else "inferred", table(titles, rows))


def regulars_alone(shop):
    return shop.sales(less=shop.bargains)


def if_wrong():
    """With daily totals there is nothing to learn from, so the defaults stay to the end."""
    shops = [*WRONG, Customers(hunters_first=True)]
    trials = [Trial(c, None, told, regulars_alone) for told in (True, False) for c in shops]
    plain, *profits = play([Trial(rule=NONE, sales=regulars_alone), *trials]).sum(axis=1)
    rows = []
    for customers, told, guessed in zip(shops, *np.split(np.array(profits), 2), strict=True):
        learned = play([Trial(customers, is_told=False)]).sum()
        lift = f"{customers.lift}{', among the others' * customers.hunters_first}"
        rows.append(
            [f"{customers.switch}", lift, *(gain(x, plain) for x in (told, guessed, learned))]
        )
    titles = ["true switch", "true lift", "told both", "the defaults", "learning the lift"]
    publish("wrong", table(titles, rows))


def stickered_history():
    ways = {
        "Count them whole": StickerShop.sales,
        "Drop them": lambda shop: shop.sales(less=np.sum(shop.reduced, axis=1)),
        "freshlot": StickerShop.till_lines,
    }
    rules = [(0.5, 0, 0), (0.5, 0.2, 0)]
    known = play([Trial(rule=rule, sales=regulars_alone) for rule in rules]).sum(axis=1)
    rows = []
    for name, sales in ways.items():
        profits = [play([Trial(rule=rule, sales=sales)]).sum() for rule in rules]
        rows.append([name, *map(gain, profits, known)])
    publish("history", table(["stickered lines", *map(in_words, rules)], rows))


STICKERING = {
    "35% off a lot of over a day's sales": lambda cover: 0.35 * (cover > 1),
    "A deeper step for a larger lot": lambda cover: np.select(
        [cover > 2, cover > 1.3, cover > 0.7], STEPS[::-1]
    ),
    "35% off every lot": lambda cover: 0.35 + 0 * cover,
}


def a_year(customers, stickering, seed=SEED, **size):
    """Trade for a year on a manager's orders, with stickers on the last day by the lot's size."""
    shop = StickerShop(customers, 365, seed, **size)
    for _ in range(365):
        shop.top_up(cover=5)
        cover = shop.on_sale()[:, :1] / np.maximum(np.mean(shop.sold[-28:], axis=0), 0.1)[:, None]
        shop.reduce(np.pad(stickering(cover), ((0, 0), (0, 2))))
        shop.trade()
    return shop


def learned_lifts(shop):
    """Ask for each category's lift, from the till lines alone."""
    given = shop.tonights_book() | {"sales": shop.till_lines(), "date": shop.date}
    items = shop.with_steps(given.pop("source"), is_told=False)
    firsts = items.unique("category", keep="first", maintain_order=True)["sku"]
    return [freshlot.explain(items, sku, store=0, **given).markdowns["lift"] for sku in firsts]


def learning():
    rows = []
    for (name, stickering), lift in itertools.product(STICKERING.items(), (0.75, 1.5, 3)):
        lifts = learned_lifts(
            a_year(Customers(lift=lift), stickering, categories=CATEGORIES, stores=8)
        )
        rows.append([name, f"{lift}", *(f"{x:.2f}" for x in lifts)])
    publish("learning", table(["stickers", "true lift", *CATEGORIES], rows))


PARTS = {
    "dated": lambda: against_fixed(True),
    "inferred": lambda: against_fixed(False),
    "wrong": if_wrong,
    "history": stickered_history,
    "learning": learning,
}

if __name__ == "__main__":
    logging.getLogger("freshlot").setLevel(logging.ERROR)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
