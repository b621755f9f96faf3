"""The speed of `report`, `explain` and `sweep`."""

from functools import partial

import polars as pl

from measure import FOLDER, FRESHLOT, in_turns, process, publish, table
from workload import catalogue_file

ROWS = 10_000_000


def labelled_plan():
    path, bare = FOLDER / "labelled-plan.parquet", FOLDER / "out.parquet"
    if not path.exists():
        process(*FRESHLOT, "plan", catalogue_file(FOLDER, ROWS), "--detail", "-o", bare)
        product = pl.col("index") % 5000
        pl.scan_parquet(bare).with_row_index().with_columns(
            store=pl.col("index") // 5000,
            name=pl.format("Product number {}", product),
            category=pl.format("Category {}", product % 40),
            supplier=pl.format("Supplier number {}", product % 500),
        ).drop("index").sink_parquet(path, compression="snappy")
    return path


def speed():
    page, catalogue = FOLDER / "report.html", catalogue_file(FOLDER, ROWS)
    last = pl.scan_parquet(catalogue).select(pl.last("sku")).collect().item()
    grid = "--vary", "order_cost=0,10,20,50,+0", "--vary", "daily_demand=-20%,+0"
    commands = {
        "`report`, 10M rows": ("report", labelled_plan(), "-o", page),
        "`explain`, the last of 10M rows": ("explain", catalogue, last),
        "`sweep`, 1M rows in 10 cases": ("sweep", catalogue_file(FOLDER, ROWS // 10), *grid),
    }
    runs = in_turns({name: partial(process, *FRESHLOT, *c) for name, c in commands.items()})
    rows = [[name, f"{r.seconds:.1f} s", f"{r.megabytes:,.0f} MB"] for name, r in runs.items()]
    size = f"The report is {page.stat().st_size / 1e6:.1f} MB."
    return f"{table(['', 'time', 'peak memory'], rows)}\n\n{size}"


if __name__ == "__main__":
    publish("report-speed", speed())
