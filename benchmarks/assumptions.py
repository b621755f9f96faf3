"""What it costs to be wrong about the figures that few shops know."""

import polars as pl

from deliveries import UNSEEN_SEED, by_freshlot, chain, trade
from measure import publish, table

USUAL = {"order_cost": 0.3, "holding_rate": 0.5, "fifo_share": 0.7}
"""The truth about the two figures that a table does not vary."""
TRIED = {
    "order_cost": (0, 0.3, 1, 3),
    "holding_rate": (0.25, 0.5, 1, 2),
    "fifo_share": (1, 0.7, 0.4),
}


def with_costs(items, order_cost, holding_rate, fifo_share):
    daily = pl.col("unit_cost") * holding_rate / 365
    return items.with_columns(order_cost=order_cost, holding_cost=daily, fifo_share=fifo_share)


def cost(items, truth, belief):
    order = by_freshlot(with_costs(items, **belief))
    return trade(with_costs(items, **truth), order, fifo_share=truth["fifo_share"]).sum()


def regrets(name):
    items, values, rows = chain(UNSEEN_SEED), TRIED[name], []
    style = ".0%" if name == "holding_rate" else "g"
    for true in values:
        costs = {x: cost(items, USUAL | {name: true}, USUAL | {name: x}) for x in values}
        excess = [f"{costs[x] / costs[true] - 1:+z.0%}" if x != true else "" for x in values]
        rows.append([f"{true:{style}}", *excess])
    return table([f"true `{name}`", *(f"given as {x:{style}}" for x in values)], rows)


if __name__ == "__main__":
    for name in TRIED:
        publish(name, regrets(name))
