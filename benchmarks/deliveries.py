"""Orders on suppliers' terms: their cost beside fixed weekdays and the optimum, and their speed."""

import datetime
import sys
import tempfile
from functools import partial

import numpy as np
import polars as pl

import freshlot
import workload
from measure import FOLDER, FRESHLOT, in_turns, process, publish, table
from pairs import pairs

OUTPUT = FOLDER / "orders.parquet"
UNSEEN_SEED = 2512  # it played no part in designing the method
STORES, WARM_UP, DAYS = 6, 14, 140
WEEKDAYS = ("Mon", "Mon,Thu", "Mon,Wed,Fri", "Mon,Wed,Fri,Sat", "daily")
# Items, the shortest and longest life, the median demand, the mean price, the charge, the minimum.
SUPPLIERS = {
    "bakery": (12, 2, 5, 6.0, 2.5, 15, 250),
    "cheese": (24, 15, 40, 0.8, 8.0, 55, 500),
    "dairy": (32, 7, 21, 3.5, 3.0, 40, 900),
    "fish": (5, 3, 5, 3.5, 9.0, 20, 180),
    "meat": (10, 4, 9, 2.5, 8.0, 35, 400),
    "salads": (16, 3, 7, 3.5, 3.0, 25, 300),
}


def chain(seed):
    rng, frames = np.random.default_rng(seed), []
    for name, (items, shortest, longest, demand, price, *_) in SUPPLIERS.items():
        mean, life = demand * rng.lognormal(0, 0.7, items), rng.integers(shortest, longest, items)
        prices = price * rng.uniform(0.6, 1.4, items)
        cases = rng.choice([1, 4, 6, 12], items)
        columns = {
            "sku": [f"{name} {n}" for n in range(items)],
            "supplier": name,
            "daily_demand": mean,
            "demand_sd": np.sqrt(mean * rng.uniform(1.1, 2, items)),
            "price": prices,
            "unit_cost": prices * rng.uniform(0.55, 0.7, items),
            "holding_cost": 0.002 * prices,
            "order_cost": 0.3,
            "fifo_share": 1.0,
            "shelf_life_days": life,
            "case_pack": np.where(3 * cases <= mean * life, cases, 1),
        }
        frames.append(pl.DataFrame(columns))
    return pl.DataFrame({"store": range(STORES)}).join(pl.concat(frames), how="cross")


def terms(name, place):
    return pl.DataFrame(
        {"supplier": [*SUPPLIERS], name: [own[place] for own in SUPPLIERS.values()]}
    )


CHARGES, MINIMUMS = terms("delivery_charge", -2), terms("min_order_value", -1)


def trade(items, order, charges=None, fifo_share=1.0):
    """Each supplier's daily cost in a store, on shelves that share no code with freshlot.

    `order` is given the night's arguments and each row's units in hand. Orders come the next day.
    """
    column = {name: items[name].to_numpy() for name in items.columns}
    life, mean, keys = column["shelf_life_days"], column["daily_demand"], items["store", "sku"]
    accounts = items.select(pl.struct("store", "supplier").rank("dense") - 1).to_series().to_numpy()
    charge = np.zeros(accounts.max() + 1)
    if charges is not None:
        charge[accounts] = items.join(charges, "supplier", maintain_order="left")["delivery_charge"]
    shelf, due, total = np.zeros((len(life), life.max())), np.zeros(len(life)), 0
    rng, scatter = np.random.default_rng(0), column["demand_sd"] ** 2 / mean - 1
    pickers = np.random.default_rng(1)
    for day in range(-WARM_UP, DAYS):
        date = workload.DATE + datetime.timedelta(day)
        lots = [
            keys.with_columns(quantity=units, expiry_date=date + datetime.timedelta(left))
            for left, units in enumerate(shelf.T)
        ]
        night = {
            "stock": pl.concat([lots[0], pl.concat(lots[1:]).filter(pl.col("quantity") > 0)]),
            "open_orders": keys.with_columns(order_quantity=due, delivery_date=date),
            "date": date,
        }
        ordered = order(night, shelf.sum(axis=1) + due)
        shelf[np.arange(len(life)), life - 1] += due
        unmet = rng.poisson(rng.gamma(mean / scatter, scatter)).astype(float)
        choosy = pickers.binomial(unmet.astype(int), 1 - fifo_share).astype(float)
        unmet -= choosy
        for wanted, lots in [(unmet, shelf.T), (choosy, shelf.T[::-1])]:
            for lot in lots:
                sold = np.minimum(lot, wanted)
                lot -= sold
                wanted -= sold
        unmet += choosy
        cost = (column["price"] - column["unit_cost"]) * unmet + column["unit_cost"] * shelf[:, 0]
        cost += column["holding_cost"] * shelf[:, 1:].sum(axis=1) + column["order_cost"] * (due > 0)
        total += (day >= 0) * (
            np.bincount(accounts, cost) + charge * (np.bincount(accounts, due) > 0)
        )
        shelf, due = np.pad(shelf[:, 1:], ((0, 0), (0, 1))), ordered
    return total.reshape(STORES, -1).mean(axis=0) / DAYS


def by_freshlot(items, **options):
    def order(night, _):
        return freshlot.reorder(items, **night, **options).rows["order_quantity"].to_numpy()

    return order


def topped_up(items, order):
    """A delivery under the minimum gets cases of whatever has the fewest days of cover."""
    least = items.join(MINIMUMS, "supplier", maintain_order="left")["min_order_value"].to_numpy()
    groups = items.with_row_index().group_by("store", "supplier").agg("index")["index"].to_list()
    case, cost, mean = (items[n].to_numpy() for n in ("case_pack", "unit_cost", "daily_demand"))

    def with_more(night, held):
        ordered = order(night, held).copy()
        for rows in map(np.array, groups):
            while 0 < ordered[rows] @ cost[rows] < least[rows[0]]:
                row = rows[np.argmin((held[rows] + ordered[rows] + case[rows] / 2) / mean[rows])]
                ordered[row] += case[row]
        return ordered

    return with_more


def cost(seed=UNSEEN_SEED):
    items = chain(seed)
    fixed = [by_freshlot(items, set={"delivery_days": days}) for days in WEEKDAYS]
    costs = np.array(
        [
            trade(items, by_freshlot(items, suppliers=CHARGES), CHARGES),
            np.min([trade(items, order, CHARGES) for order in fixed], axis=0),
            trade(items, by_freshlot(items, suppliers=MINIMUMS)),
            np.min([trade(items, topped_up(items, order)) for order in fixed], axis=0),
        ]
    )
    rows = [
        [name, f"{own[0]:.1f}", f"{own[0] / own[1]:.2f}", f"{own[2]:.1f}", f"{own[2] / own[3]:.2f}"]
        for name, own in zip([*SUPPLIERS, "all"], [*costs.T, costs.sum(axis=1)], strict=True)
    ]
    titles = ["supplier", "with a charge", "over weekdays", "with a minimum", "over weekdays"]
    return table(titles, rows)


def quality():
    rows = []
    for term in ("charge", "minimum"):
        excess = [pair.excess() for pair in pairs(UNSEEN_SEED, 12, term)]
        rows.append(
            [f"{len(excess)} with a {term}", f"{np.mean(excess):.1%}", f"{max(excess):.1%}"]
        )
    return table(["pairs of items", "above the optimum, mean", "worst"], rows)


def files(rows, size):
    """The nightly workload in a shuffled order, with `size` items for each store and supplier."""
    catalogue, stock = workload.nightly_files(FOLDER, rows)
    paths = [FOLDER / f"{name}-{rows}-{size}.parquet" for name in ("supplied", "stocked", "terms")]
    if not paths[2].exists():
        # Its stores have 2,000 items, so a larger supplier needs several of them as one.
        merged, store, sku = max(size // 2000, 1), pl.col("store"), pl.col("sku").cast(pl.Int64)
        keys = {"store": store // merged, "sku": (sku + store % merged * 2000).cast(pl.String)}
        pl.scan_parquet(stock).with_columns(**keys).sink_parquet(paths[1])
        supplier = sku % 10**6 // size
        items = pl.read_parquet(catalogue).with_columns(**keys)
        items = items.with_columns(
            supplier=supplier,
            order_cost=0.3,
            lead_time_days=1 + supplier % 3,
            delivery_days=pl.when(supplier % 4 == 3).then(pl.lit("Mon-Sat")),
        )
        items.sample(fraction=1, shuffle=True, seed=1).write_parquet(paths[0])
        day = (pl.col("daily_demand") * pl.col("unit_cost")).sum() / store.n_unique()
        items.group_by("supplier").agg(
            delivery_charge=0.05 * day,
            min_order_value=2 * day,
            max_order_cases=6
            * (pl.col("daily_demand") / pl.col("case_pack").clip(1).fill_null(1)).sum()
            / store.n_unique()
            + 10,
        ).write_parquet(paths[2])
    return paths


def reorder(rows, size, with_terms, env=None):
    catalogue, stock, suppliers = files(rows, size)
    arguments = [catalogue, "--stock", stock, "--date", workload.DATE, "-o", OUTPUT]
    arguments += ["--suppliers", suppliers] * with_terms
    return process(*FRESHLOT, "reorder", *arguments, output=OUTPUT, env=env)


def speed():
    rows, _ = [], reorder(250, 20, True)
    for count, size in [(10**6, 20), (10**6, 20_000), (10**6, 5), (10**6, 2), (10**7, 20)]:
        files(count, size)
        rivals = {own: partial(reorder, count, size, own) for own in (True, False)}
        ours, alone = in_turns(rivals, 2 if count < 10**7 else 1).values()
        times = f"{ours.seconds:.1f} s", f"{alone.seconds:.1f} s"
        ratio, memory = f"{ours.seconds / alone.seconds:.2f}", f"{ours.megabytes:,.0f} MB"
        rows.append([f"{count:,}", f"{size:,}", *times, ratio, memory])
    with tempfile.TemporaryDirectory() as empty:
        first = reorder(250, 20, True, {"FRESHLOT_CACHE_DIR": empty})
    rows.append(
        ["250, compiling", "20", f"{first.seconds:.1f} s", "", "", f"{first.megabytes:,.0f} MB"]
    )
    return table(
        ["rows", "items a supplier", "with terms", "without", "ratio", "peak memory"], rows
    )


if __name__ == "__main__":
    parts = {"speed": speed, "cost": cost, "quality": quality}
    for part in sys.argv[1:] or parts:
        publish(f"deliveries-{part}", parts[part]())
    OUTPUT.unlink(missing_ok=True)
