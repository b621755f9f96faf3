"""The narrow Parquet writer beside the libraries at their best settings, on a chain's plan."""

import os
import time
from functools import partial
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq

import freshlot
import workload
from freshlot.tables.writing.parquet.writer import write_parquet
from measure import FOLDER, Run, in_turns, publish, table

STORES, PRODUCTS, GROUP_ROWS = 100, 20_000, 125_000
WORDS = ["model", "limited_by"]
OUTPUT = FOLDER / "written.parquet"


def with_pyarrow(groups, file):
    """Dictionaries and Snappy only where they pay. With no Arrow schema, codes read as text."""
    names = groups[0].column_names
    with pq.ParquetWriter(
        file,
        groups[0].schema,
        compression={n: "snappy" if n in ("sku", "order_quantity") else "none" for n in names},
        use_dictionary=["sku", "store", *WORDS],
        write_statistics=False,
        store_schema=False,
        write_batch_size=GROUP_ROWS,
        max_rows_per_page=GROUP_ROWS,
    ) as writer:
        for group in groups:
            writer.write_table(group)


def main():
    stores, products = workload.chain_files(FOLDER, STORES, PRODUCTS)
    plan = freshlot.plan(stores, join=products).rows
    coded = plan.cast({name: pl.Enum(plan[name].drop_nulls().unique()) for name in WORDS})
    groups = [group.rechunk() for group in plan.iter_slices(GROUP_ROWS)]
    as_arrow = [group.to_arrow() for group in coded.iter_slices(GROUP_ROWS)]
    writers = {
        "freshlot": lambda file: write_parquet(groups, plan.schema, file, "snappy", dict),
        "Polars, Snappy": partial(plan.write_parquet, compression="snappy", statistics=False),
        "Polars, uncompressed, words as codes": partial(
            coded.write_parquet, compression="uncompressed", statistics=False
        ),
        "pyarrow, set column by column, words as codes": partial(with_pyarrow, as_arrow),
    }

    def processor_time(write):
        with Path(os.devnull).open("wb") as nowhere:
            start = time.process_time()
            write(nowhere)
            return Run(time.process_time() - start)

    runs = in_turns({name: partial(processor_time, own) for name, own in writers.items()}, 5)
    rows = []
    for name, write in writers.items():
        with OUTPUT.open("wb") as file:
            write(file)
        assert pl.read_parquet(OUTPUT).cast(plan.schema).equals(plan)
        figures = runs[name].seconds * 1e9, OUTPUT.stat().st_size
        rows.append([name, *(f"{figure / plan.height:.0f}" for figure in figures)])
    OUTPUT.unlink()
    publish("writers", table(["writer", "nanoseconds a row", "bytes a row"], rows))


if __name__ == "__main__":
    main()
