"""A year of a supermarket's vegetable sales, replayed under each policy."""

import sys
from pathlib import Path

import polars as pl

import freshlot
from measure import publish, table


def backtest(folder):
    rows = []
    for title, drop in [("every item", False), ("`--drop-unprofitable`", True)]:
        result = freshlot.simulate(
            folder / "catalogue.parquet", sales=folder / "sales.parquet", drop_unprofitable=drop
        )
        sold = result.rows.filter(pl.col("demand") > 0)
        for policy, own in result.summary.policies.items():
            excess = sold.filter(policy=policy)["daily_excess_cost"]
            rows.append(
                [
                    f"{title}: {policy}",
                    *(
                        f"{own[f'daily_{kind}cost']:,.0f}"
                        for kind in ("", "order_", "markdown_", "waste_", "lost_sale_")
                    ),
                    f"{own['wasted'] / own['received']:.1%}",
                    f"{own['fill_rate']:.1%}",
                    "" if policy == "freshlot" else f"{(excess < -1e-9).sum()} of {len(excess)}",
                ]
            )
    titles = ["policy", "daily cost", "deliveries", "markdowns", "waste", "lost sales"]
    return table([*titles, "kg wasted", "fill rate", "items cheaper than freshlot"], rows)


if __name__ == "__main__":
    publish("backtest", backtest(Path(sys.argv[1], "vegetables")))
