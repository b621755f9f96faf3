"""The speed of `estimate` and `simulate`."""

import datetime
from functools import partial

import numpy as np
import polars as pl

from measure import FOLDER, FRESHLOT, in_turns, process, publish, table

STORES, PRODUCTS, DAYS = 50, 2000, 365


def sales_file():
    """Day by day, as a till system exports it, with SKUs as text."""
    path = FOLDER / "sales.parquet"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        rng = np.random.default_rng(0)
        store, product = np.divmod(np.arange(STORES * PRODUCTS), PRODUCTS)
        keys = pl.DataFrame({"store": store, "sku": pl.Series(product + 10**12).cast(pl.String)})
        rates = rng.lognormal(1.5, 1, keys.height)
        days = (
            keys.with_columns(
                date=datetime.date(2026, 3, 1) + datetime.timedelta(day),
                quantity=rng.poisson(rates).astype(float),
                out_of_stock=rng.random(keys.height) < 0.05,
            )
            for day in range(DAYS)
        )
        pl.concat(days).write_parquet(path)
    return path


def speed():
    output, catalogue = FOLDER / "out.parquet", FOLDER / "chain.parquet"
    sales = sales_file()
    process(*FRESHLOT, "sample", "-o", catalogue, "--rows", 1000)
    commands = {
        "`estimate`, 100,000 series of 365 days": ("estimate", sales),
        "`simulate`, 1,000 items, 5 runs of 364 days": ("simulate", catalogue),
        "`simulate --lot-sizes`, 1,000 items": ("simulate", catalogue, "--lot-sizes"),
    }
    runs = in_turns(
        {n: partial(process, *FRESHLOT, *c, "-o", output) for n, c in commands.items()}, 2
    )
    rows = [[name, f"{r.seconds:.1f} s", f"{r.megabytes:,.0f} MB"] for name, r in runs.items()]
    return table(["file to file", "time", "peak memory"], rows)


if __name__ == "__main__":
    publish("performance.md", "estimate-speed", speed())
