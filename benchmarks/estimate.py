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


def calendar_file():
    """Each store's item is promoted for two weeks of the year, with a row for each day."""
    path = FOLDER / "calendar.parquet"
    if not path.exists():
        rng, first = np.random.default_rng(1), datetime.date(2026, 3, 1)
        keys = (
            pl.scan_parquet(sales_file()).select("store", "sku").head(STORES * PRODUCTS).collect()
        )
        starts = np.repeat(rng.integers(0, DAYS + 14, (keys.height, 2)).ravel(), 7)
        days = pl.Series(starts + np.tile(np.arange(7), 2 * keys.height))
        promotions = keys[np.repeat(np.arange(keys.height), 14)].with_columns(
            date=first + pl.duration(days=days), promotion=pl.lit("leaflet"), discount=0.2
        )
        closed = pl.DataFrame({"date": [datetime.date(2026, 12, 25)], "closed": True})
        pl.concat([promotions, closed], how="diagonal").write_parquet(path)
    return path


def speed():
    output, catalogue = FOLDER / "out.parquet", FOLDER / "chain.parquet"
    sales = sales_file()
    process(*FRESHLOT, "sample", "-o", catalogue, "--rows", 1000)
    dated = "--calendar", calendar_file(), "--holidays", "GB"
    commands = {
        "`estimate`, 100,000 series of 365 days": ("estimate", sales),
        "the same with a calendar of 1.4 million rows": ("estimate", sales, *dated),
        "`forecast` of 28 days, likewise": ("forecast", sales, *dated),
        "`simulate`, 1,000 items, 5 runs of 364 days": ("simulate", catalogue),
        "`simulate --lot-sizes`, 1,000 items": ("simulate", catalogue, "--lot-sizes"),
    }
    rivals = {n: partial(process, *FRESHLOT, *c, "-o", output) for n, c in commands.items()}
    in_turns(rivals, 1)  # compiles, if need be, which would count as peak memory
    runs = in_turns(rivals, 2)
    rows = [[name, f"{r.seconds:.1f} s", f"{r.megabytes:,.0f} MB"] for name, r in runs.items()]
    return table(["file to file", "time", "peak memory"], rows)


if __name__ == "__main__":
    publish("estimate-speed", speed())
