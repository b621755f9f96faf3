"""The scorecard against the truth of simulated shops, and its time beside a night's.

With a folder of public histories as its argument, the shops meet their demand instead.
"""

import datetime
import json
import sys
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

import freshlot
import night
from measure import FRESHLOT, in_turns, process, publish, remove, table
from poor_shop import Shop, Ways
from shelf import DAYS, WARM_UP, real_demand

SCORED, SEEDS, CHAINS = 56, range(3), 200
USUAL_COVER = 3
SHOPS = {
    "Counted monthly": (Ways(), USUAL_COVER),
    "Counted nightly": (Ways(rota=1), USUAL_COVER),
    "Counted quarterly": (Ways(rota=91), USUAL_COVER),
    "Kept lean, and often empty": (Ways(), 1.5),
    "Kept full": (Ways(), 6),
    "Three times the theft, and few write-offs": (Ways(theft=3, written_off=0.3), USUAL_COVER),
    "Goods sold by weight": (Ways(by_weight=True), USUAL_COVER),
    "Goods come with 70% of their life": (Ways(life_share=0.7), USUAL_COVER),
}


def managed(ways, cover, **size):
    """A shop that a manager has ordered for, and freshlot never."""
    shop = Shop(ways, WARM_UP + DAYS, **size)
    for _ in shop.demand:
        shop.top_up(cover)
        shop.trade()
    return shop


def errors(shop, has_earlier_stock):
    records = shop.all_records()
    if not has_earlier_stock:
        records["stock"] = records["stock"].filter(count_date=shop.date)
    totals = freshlot.scorecard(date=shop.date, days=SCORED, **records).summary.totals
    found = totals["lost_margin"], totals["waste_cost"] + totals["unrecorded_cost"]
    truth = sum(shop.lost_margin[-SCORED:]), sum(shop.goods_lost[-SCORED:])
    return np.array(found) / truth - 1


def accuracy(shops):
    rows = []
    for name, alike in shops.items():
        means = (np.mean([errors(shop, has) for shop in alike], 0) for has in (True, False))
        served = np.mean([np.sum(s.sold[-SCORED:]) / s.demand[-SCORED:].sum() for s in alike])
        rows.append([name, f"{served:.0%}", *(f"{x:+z.0%}" for mean in means for x in mean)])
    titles = ["lost margin", "goods lost"]
    return table(["the shop", "served", *titles, *(f"{t}, with one stock" for t in titles)], rows)


def coverage():
    """How often the interval has 0 in it, when nothing changed."""
    cases = {"Four weeks each, no control": (28, []), "Four weeks each, 2 controls": (28, [0, 1])}
    cases |= {"Two weeks each, no control": (14, []), "Seven weeks each, 2 controls": (49, [0, 1])}
    names, covered = ("losses", "waste_cost", "lost_margin", "margin_kept"), {}
    for seed in range(CHAINS):
        shop = managed(Ways(), USUAL_COVER, stores=5, products=40, seed=seed)
        for case, (days, control) in cases.items():
            asked = {"since": shop.date - datetime.timedelta(days), "control": control}
            result = freshlot.scorecard(
                date=shop.date, days=2 * days, **asked, **shop.all_records()
            )
            changes = result.summary.comparison["changes"]
            covered.setdefault(case, []).append([changes[n]["could_be_chance"] for n in names])
    rows = [[case, *(f"{x:.0%}" for x in np.mean(runs, 0))] for case, runs in covered.items()]
    return table(["compared", "all losses", "waste", "empty shelves", "margin kept"], rows)


def write_journal(shop):
    """Give the earlier nights the entry of the last, as running them all would take minutes."""
    night.night(shop)
    entry = shop / "journal" / str(night.TONIGHT)
    for back in range(1, night.RECORDED_NIGHTS + 1):
        date = night.TONIGHT - datetime.timedelta(back)
        (folder := entry.with_name(str(date))).mkdir()
        stock = pl.read_parquet(shop / "stock" / f"{date}.parquet")
        stock = stock.select(
            pl.col("store", "sku").cast(str), "last_counted", book_stock="quantity"
        )
        for file in entry.iterdir():
            rows = pl.read_parquet(file).with_columns(pl.col(pl.Date) - datetime.timedelta(back))
            footer = pl.read_parquet_metadata(file)
            footer = {key: text for key, text in footer.items() if key.startswith("freshlot")}
            if "book_stock" in rows:
                rows = rows.update(stock, ["store", "sku"]).with_columns(settled_week=np.nan)
            else:  # none of it is still on its way
                about = json.loads(footer["freshlot.journal"]) | {"last_delivery": ""}
                footer["freshlot.journal"] = json.dumps(about)
            rows.write_parquet(folder / file.name, metadata=footer)


def speed():
    shop = night.set_up("scored", night.STORES, has_records=True)[0]
    config = "--config", shop / "freshlot.toml", "--date", night.TONIGHT
    score = partial(process, *FRESHLOT, "scorecard", *config, "-o", shop / "scorecard.html")

    def another_night():
        for place in shop.glob(f"*/{night.TONIGHT}*"):
            if place.parent.name != "stock":
                remove(place)
        return process(*FRESHLOT, "night", *config)

    rows = []
    for name in ("from the records alone", "with a journal too"):
        if "journal" in name:
            write_journal(shop)
        runs = in_turns({"night": another_night, "scorecard": score})
        cells = (f"{run.seconds:.1f} s, {run.megabytes:,.0f} MB" for run in runs.values())
        rows.append([name, *cells, f"{runs['scorecard'].seconds / runs['night'].seconds:.2f}×"])
    remove(shop)
    items = f"{night.STORES * night.PRODUCTS:,} store-items"
    return table([items, "a night", "the scorecard and its page", "ratio"], rows)


def of_histories(folder):
    paths = {name: folder / "histories" / f"{name}.parquet" for name in ("m5_foods", "pasta")}
    paths["vegetables"] = folder / "vegetables" / "sales.parquet"
    for name, demand in zip(paths, map(real_demand, paths.values()), strict=True):
        size = {"stores": 1, "products": demand.shape[1], "demand": demand}
        yield f"`{name}`", [managed(Ways(), USUAL_COVER, seed=seed, **size) for seed in SEEDS]


if __name__ == "__main__" and sys.argv[1:]:
    publish("accuracy-real", accuracy(dict(of_histories(Path(sys.argv[1])))))
elif __name__ == "__main__":
    shops = {name: [managed(*how, seed=seed) for seed in SEEDS] for name, how in SHOPS.items()}
    publish("accuracy", accuracy(shops))
    publish("interval-coverage", coverage())
    publish("scorecard", speed())
