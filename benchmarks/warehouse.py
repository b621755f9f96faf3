"""Ordering for a chain and its warehouse together, against ordering for each apart."""

import itertools
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import polars as pl

import depot_policies as policies
from depot_chain import COSTS, DEPOT, Chain, Trouble, draw_items
from measure import CORES, publish, table

ITEMS, STORES, SEED = 120, 8, 1  # the engine's constants were chosen on another seed
SETTLING_DAYS, DAYS, OUTLOOK_DAYS, OUTLOOKS = 14, 56, 28, 4
DAYS_GONE, SERVICE_LEVELS = (1, 2, 3, 4), (0.8, 0.9, 0.95, 0.97, 0.99)


def every_other_week(*weekdays):
    weeks = range(SETTLING_DAYS, SETTLING_DAYS + DAYS, 14)
    return tuple(monday + day for monday in weeks for day in weekdays)


TROUBLES = {
    "usual trade": Trouble(),
    "a promotion": Trouble(promoted=every_other_week(3, 4, 5, 6)),
    "half deliveries": Trouble(halved=every_other_week(0, 2, 4)),
    "shut for three days": Trouble(shut=every_other_week(4, 5, 6)),
}


def play(trouble, policy, *settings):
    """Returns the daily `COSTS`."""
    chain = Chain(*draw_items(ITEMS, STORES, SEED), TROUBLES[trouble], SEED)
    choose = getattr(policies, policy)
    days = [chain.trade(*choose(chain, *settings)) for _ in range(SETTLING_DAYS + DAYS)]
    return np.sum(days[SETTLING_DAYS:], axis=(0, 2)) / DAYS


def best(pool, trouble, policy, *choices):
    """Tune a policy with hindsight, and give its costs."""
    tries = [pool.submit(play, trouble, policy, *each) for each in itertools.product(*choices)]
    return min((each.result() for each in tries), key=sum)


def comparison(pool):
    rivals = {
        "apart, sharing in proportion": ("apart", DAYS_GONE, SERVICE_LEVELS),
        "freshlot's transfers alone": ("joint_transfers", SERVICE_LEVELS),
        "freshlot's purchase alone": ("joint_purchase", DAYS_GONE),
        "freshlot": ("together",),
    }
    costs = {(t, name): best(pool, t, *rival) for t in TROUBLES for name, rival in rivals.items()}
    usual, apart = next(iter(costs))
    shares = [
        [name, *(f"{sum(costs[t, name]) / sum(costs[t, apart]):.2f}" for t in TROUBLES)]
        for name in rivals
    ]
    parts = {name: costs[usual, name] for name in rivals}
    parts["a warehouse that is never short"] = best(pool, usual, "never_short")
    rows = [[name, *(f"{x:.1f}" for x in (sum(each), *each))] for name, each in parts.items()]
    publish("costs", table(["usual trade", "daily cost", *COSTS], rows))
    publish("troubles", table(["cost, against apart", *TROUBLES], shares))


def outlooks(trouble, is_routed):
    """Set each night's outlook beside what was then ordered. Rows are as in the outlook."""
    chain, foreseen, ordered = Chain(*draw_items(ITEMS, STORES, SEED), TROUBLES[trouble]), [], []
    starts = [SETTLING_DAYS + 9 * n for n in range(OUTLOOKS)]  # on different weekdays
    for day in range(starts[-1] + OUTLOOK_DAYS):
        if is_routed:
            night = policies.routed_night(chain)
            bought = (orders := chain.split(night.rows))[1]
        else:
            night = policies.direct_night(chain, 1)
            bought = (orders := policies.supplied(chain, night.rows))[0]
        if day in starts:
            outlook = night.outlook.filter((pl.col("supplier") != DEPOT) | (not is_routed))
            foreseen.append(outlook.with_columns(start=day))
        ordered.append(bought.select("sku", "delivery_date", day=day, real="order_quantity"))
        chain.trade(*orders)
    keys, since = ["start", "sku", "delivery_date"], pl.col("day") - pl.col("start")
    real = pl.concat(ordered).join(pl.DataFrame({"start": starts}), how="cross")
    real = real.filter(since.is_between(0, OUTLOOK_DAYS - 1)).group_by(keys).agg(pl.sum("real"))
    return pl.concat(foreseen).join(real, keys, "full", coalesce=True).fill_null(0)


def outlook_row(trouble, is_routed):
    rows = outlooks(trouble, is_routed)
    totals = rows.group_by("start").agg(pl.sum("order_quantity") / pl.sum("real") - 1)
    errors, rows = totals["order_quantity"], rows.filter(pl.col("sd") > 0)
    misses = (rows["real"] - rows["order_quantity"]).abs()
    return [
        f"{'through a warehouse' if is_routed else 'direct'}, {trouble}",
        f"{errors.min():+.1%} to {errors.max():+.1%}",
        f"{np.sqrt((misses**2).sum() / (rows['sd'] ** 2).sum()):.2f}",
        *(f"{(misses <= n * rows['sd']).mean():.0%}" for n in (1, 2)),
    ]


def outlook(pool):
    cases = [(trouble, False) for trouble in list(TROUBLES)[:2]] + [(t, True) for t in TROUBLES]
    rows = list(pool.map(outlook_row, *zip(*cases, strict=True)))
    titles = ["chain", "error of the four weeks' total", "real error, over `sd`"]
    publish("outlook", table([*titles, "within one `sd`", "within two"], rows))


if __name__ == "__main__":
    with ProcessPoolExecutor(CORES, get_context("spawn")) as pool:
        comparison(pool)
        outlook(pool)
