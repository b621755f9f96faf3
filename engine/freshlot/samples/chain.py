"""The sample chain's files. The same seed gives the same rows, however many are asked for."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from freshlot.runners.jobs import Progress
from freshlot.samples.products import products
from freshlot.tables.writing import encoding, require_writable, write_table

_STORES_A_BATCH = 512


def catalogue_batches(rows: int, seed: int) -> Iterator[pl.DataFrame]:
    range_ = products(seed)
    batch_rows = _STORES_A_BATCH * range_.height
    for start in range(0, max(rows, 1), batch_rows):
        rng = np.random.default_rng([seed, 1, start])
        store_size = rng.lognormal(0, 0.45, _STORES_A_BATCH)
        store, product = np.divmod(np.arange(min(batch_rows, rows - start)), range_.height)
        appetite = store_size[store] * rng.lognormal(0, 0.3, len(store))
        frame = range_[product].with_columns((pl.col("daily_demand") * appetite).round(2))
        yield frame.insert_column(1, pl.Series("store", store + start // range_.height + 1))


def write_catalogue(output: Path, rows: int, seed: int, progress: Progress | None = None) -> None:
    def reported() -> Iterator[pl.DataFrame]:
        done = 0
        for batch in catalogue_batches(rows, seed):
            yield batch
            done += batch.height
            if progress:
                progress(done, rows)

    require_writable(output, rows)
    write_table(output, reported(), encoding("catalogue", {"rows": rows, "seed": seed}, "zstd"))
