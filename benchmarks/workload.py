"""The benchmark's catalogue: every row has its own costs and curves."""

import datetime
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
from polars.io.plugins import register_io_source

MIX = {"markdown": 0.35, "spoilage": 0.25, "both": 0.10, "decay": 0.15, "willingness": 0.15}
CHUNK_ROWS = 250_000
DATE = datetime.date(2027, 3, 1)


def _lists(values: np.ndarray, lengths: np.ndarray) -> pl.Series:
    offsets = np.concatenate([[0], np.cumsum(lengths)])
    return pl.Series(pa.LargeListArray.from_arrays(offsets, values, mask=pa.array(lengths == 0)))


def catalogue(rows: int, start: int = 0, mix: dict[str, float] = MIX) -> pl.DataFrame:
    """Rows `start` to `start + rows`, with the kinds of row shuffled together."""
    rng = np.random.default_rng([2007, start])
    drawn = rng.choice(len(mix), rows, p=list(mix.values()))

    def among(*kinds: str) -> np.ndarray:
        return np.isin(drawn, [i for i, kind in enumerate(mix) if kind in kinds])

    marked, spoils = among("markdown", "both"), among("spoilage", "both")
    life = np.where(spoils, rng.integers(3, 11, rows), rng.integers(4, 22, rows))
    unit_cost = rng.uniform(0.3, 12, rows).round(2)

    first_day = np.maximum(2, life // 2)
    days = np.column_stack([first_day, np.maximum(first_day + 1, np.ceil(0.75 * life))])
    first_cut = rng.uniform(0.1, 0.35, rows)
    cuts = np.column_stack([first_cut, first_cut + rng.uniform(0.1, 0.4, rows)]).round(3)

    lengths = np.where(spoils, life, 0)
    owner = np.repeat(np.arange(rows), lengths)
    day = np.arange(len(owner)) - np.repeat(np.cumsum(lengths) - lengths, lengths) + 1
    total, shape = rng.uniform(0.1, 0.9, rows)[owner], rng.uniform(1.5, 3, rows)[owner]
    shares = total * ((day / life[owner]) ** shape - ((day - 1) / life[owner]) ** shape)

    frame = pl.DataFrame(
        {
            "sku": pl.int_range(start, start + rows, eager=True) + 4_000_000_000_000,
            "model": among("willingness"),
            "daily_demand": rng.lognormal(2.5, 1, rows).round(2) + 0.1,
            "order_cost": rng.uniform(2, 60, rows).round(2),
            "holding_cost": (unit_cost * rng.uniform(0.001, 0.01, rows)).round(5),
            "unit_cost": unit_cost,
            "price": (unit_cost * rng.uniform(1.3, 2.5, rows)).round(2),
            "shelf_life_days": life,
            "markdown_days": _lists(days[marked].ravel().astype(np.int64), 2 * marked),
            "markdown_discounts": _lists(cuts[marked].ravel(), 2 * marked),
            "spoilage_curve": _lists(shares.round(4), lengths),
            "decay_rate": np.where(among("decay"), rng.uniform(0.005, 0.2, rows).round(4), np.nan),
            "case_pack": rng.integers(1, 25, rows),
        }
    )
    return frame.with_columns(
        pl.col("sku").cast(pl.String),
        pl.col("decay_rate").fill_nan(None),
        model=pl.when("model").then(pl.lit("willingness")),
    )


def catalogue_file(folder: Path, rows: int) -> Path:
    """The workload as zstd Parquet, written once and then reused."""
    path = folder / f"catalogue-{rows}.parquet"
    if not path.exists():

        def chunks(*_: object) -> Iterator[pl.DataFrame]:
            for start in range(0, rows, CHUNK_ROWS):
                yield catalogue(min(CHUNK_ROWS, rows - start), start)

        folder.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(".part")
        source = register_io_source(chunks, schema=catalogue(1).schema)
        source.sink_parquet(unfinished, compression="zstd")
        unfinished.rename(path)
    return path


def nightly_files(
    folder: Path, rows: int, slow: bool = False, usual: bool = False
) -> tuple[Path, Path]:
    """The same items in stores of 2,000, with calendars; and two lots each, in no order.

    `slow` items sell a third as much. A `usual` chain pays little for an order line, has a service
    level on half of its rows, and has mixed picking on a third.
    """
    name = f"{rows}{'-slow' * slow}{'-usual' * usual}.parquet"
    paths = folder / f"nightly-{name}", folder / f"stock-{name}"
    if not paths[1].exists():
        rng = np.random.default_rng(2022)
        calendars = pl.Series([None, None, "Mon-Sat", "Mon,Wed,Fri"]).gather(
            rng.integers(4, size=rows)
        )
        items = pl.read_parquet(catalogue_file(folder, rows))
        items = items.with_columns(pl.col("daily_demand") / (3 if slow else 1)).with_columns(
            store=pl.int_range(rows) // 2000,
            sku=(pl.int_range(rows) % 2000 + 4_000_000_000_000).cast(pl.String),
            lead_time_days=rng.integers(1, 4, rows),
            delivery_days=calendars,
            demand_sd=(pl.col("daily_demand") * rng.uniform(1, 2.5, rows)).sqrt().round(2),
            fifo_share=np.where(rng.random(rows) < 0.3, rng.uniform(0.3, 1, rows).round(2), 1),
        )
        if usual:
            levels = pl.Series([None, None, 0.95, 0.98])
            items = items.with_columns(
                order_cost=rng.uniform(0.05, 0.5, rows).round(2),
                service_level=levels.gather(rng.integers(4, size=rows)),
                fifo_share=np.where(rng.random(rows) < 1 / 3, 0.6, 1),
            )
        items.write_parquet(paths[0])
        life = pl.col("shelf_life_days")
        lots = [
            items.select(
                "store",
                "sku",
                quantity=(pl.col("daily_demand") * rng.uniform(0, 3, rows)).round(),
                expiry_date=pl.lit(DATE)
                + pl.duration(days=(life * rng.uniform(*left, rows)).cast(int)),
            )
            for left in [(0, 0.5), (0.5, 0.95)]
        ]
        pl.concat(lots).sample(fraction=1, shuffle=True, seed=1).write_parquet(paths[1])
    return paths


def chain_files(folder: Path, stores: int, products: int) -> tuple[Path, Path]:
    """Each store's demand for every product, store by store; and the products' other columns."""
    paths = folder / f"stores-{stores}x{products}.parquet", folder / f"products-{products}.parquet"
    if not paths[0].exists():
        folder.mkdir(parents=True, exist_ok=True)
        rng, listed = np.random.default_rng(2026), catalogue(products)
        listed.drop("daily_demand").write_parquet(paths[1])
        items = pl.DataFrame({"store": np.arange(1, stores + 1)}).join(
            listed.select("sku", "daily_demand"), how="cross", maintain_order="left_right"
        )
        demand = pl.col("daily_demand") * rng.lognormal(0, 0.5, items.height)
        items.with_columns(demand.round(2)).write_parquet(paths[0], compression="zstd")
    return paths
