"""The sample chain's files. The same seed gives the same rows, however many are asked for."""

import contextlib
import datetime
import functools
from collections.abc import Callable, Iterator

import numpy as np
import polars as pl
from numpy.random import Generator

from freshlot.dates import as_date, day_number
from freshlot.errors import OptionError
from freshlot.jobs.encoding import encoding_of
from freshlot.jobs.sample.calendar import HISTORY_DAYS, calendar_of, lifts
from freshlot.jobs.sample.products import products, terms_of
from freshlot.jobs.sample.warehouse import own_rows, routed, with_own_terms
from freshlot.storage.addresses import FilePath
from freshlot.storage.publishing import put_in_place
from freshlot.tables.writing.outputs import Output, OutputRows, output_at
from freshlot.tables.writing.streaming import out_of_sight
from freshlot.threads import Progress

_STORES_A_BATCH = 512

_Derive = Callable[[pl.DataFrame, Generator, datetime.date], pl.DataFrame]


def catalogue_batches(rows: int, seed: int) -> Iterator[pl.DataFrame]:
    range_ = products(seed)
    batch_rows = _STORES_A_BATCH * range_.height
    for start in range(0, max(rows, 1), batch_rows):
        rng = np.random.default_rng([seed, 1, start])
        store_size = rng.lognormal(0, 0.45, _STORES_A_BATCH)
        store, product = np.divmod(np.arange(min(batch_rows, rows - start)), range_.height)
        appetite = store_size[store] * rng.lognormal(0, 0.3, len(store))
        frame = range_[product].with_columns((pl.col("daily_demand") * appetite).round(2))
        demand = pl.col("daily_demand")
        frame = frame.with_columns(demand_sd=(demand + (0.2 * demand) ** 2).sqrt().round(2))
        yield frame.insert_column(1, pl.Series("store", store + start // range_.height + 1))


def _stock(catalogue: pl.DataFrame, rng: Generator, date: datetime.date) -> pl.DataFrame:
    """Draw a recent lot of each item, and for some the remains of an older one."""
    life, rows = pl.col("shelf_life_days").ceil(), catalogue.height

    def lot(days: pl.Expr, age: pl.Expr) -> pl.DataFrame:
        return catalogue.select(
            "store",
            "sku",
            quantity=(pl.col("daily_demand") * days).round(),
            expiry_date=pl.lit(date) + pl.duration(days=(life - 1 - age).clip(0).cast(pl.Int32)),
        )

    cover = (life - 1).clip(0, 20) ** 0.8
    recent = lot(cover * rng.uniform(0.2, 1.1, rows), (life * rng.uniform(0.05, 0.3, rows)).ceil())
    older = lot(cover * rng.uniform(0, 0.15, rows), (life * rng.uniform(0.4, 0.8, rows)).ceil())
    return pl.concat([recent, older.filter(pl.col("quantity") > 0, rng.random(rows) < 0.4)])


def _open_orders(catalogue: pl.DataFrame, rng: Generator, date: datetime.date) -> pl.DataFrame:
    pack = pl.col("case_pack")
    quantity = (pl.col("daily_demand") * 2 / pack).ceil() * pack
    some = catalogue.filter(pl.col("lead_time_days") > 0, rng.random(catalogue.height) < 0.25)
    return some.select("store", "sku", order_quantity=quantity, delivery_date=pl.lit(date))


def _sales(
    catalogue: pl.DataFrame, rng: Generator, date: datetime.date, dated: bool
) -> pl.DataFrame:
    days = np.arange(-HISTORY_DAYS, 0)
    week = catalogue["weekday_profile"].list.to_array(7).to_numpy()
    means = catalogue["daily_demand"].to_numpy()[:, None] * week[:, (days + date.weekday()) % 7]
    means = means * lifts(catalogue, days) if dated else means
    sold = rng.poisson(means * rng.gamma(25, 1 / 25, means.shape))  # the spread of `demand_sd`
    row, day = np.nonzero(sold)
    return catalogue.select("store", "sku")[row].with_columns(
        date=pl.Series(days[day] + day_number(date)).cast(pl.Date), quantity=sold[row, day]
    )


def _once(rows: pl.DataFrame, batch: pl.DataFrame) -> pl.DataFrame:
    """Keep rows about the whole chain for the first batch alone, which has every product."""
    return rows if "1" in batch["store"].cast(pl.String) else rows.clear()


def write_chain(
    catalogue: FilePath,
    stock: FilePath | None,
    open_orders: FilePath | None,
    sales: FilePath | None,
    calendar: FilePath | None,
    suppliers: FilePath | None,
    rows: int,
    seed: int,
    date: str,
    progress: Progress | None = None,
    warehouse: str | None = None,
) -> dict[Output, int]:
    """Write the files asked for, all or none. Returns the rows in each."""
    day, written = as_date(date), dict[Output, int]()

    def terms(batch: pl.DataFrame, *_: object) -> pl.DataFrame:
        return _once(
            with_own_terms(terms_of(batch), warehouse) if warehouse else terms_of(batch), batch
        )

    def places(batch: pl.DataFrame, derive: _Derive | None) -> pl.DataFrame:
        """Give the rows to derive a table from, which for stock and orders has the warehouse's."""
        if not warehouse:
            return batch
        batch = routed(batch, warehouse)
        is_stocked = derive in (_stock, _open_orders)
        return pl.concat([batch, _once(own_rows(batch, rows), batch)]) if is_stocked else batch

    kinds: list[tuple[str, FilePath | None, _Derive | None]] = [
        ("catalogue", catalogue, None),
        ("stock", stock, _stock),
        ("open orders", open_orders, _open_orders),
        ("sales", sales, functools.partial(_sales, dated=calendar is not None)),
        ("calendar", calendar, lambda batch, *_: _once(calendar_of(batch, day), batch)),
        ("suppliers", suppliers, terms),
    ]
    wanted = [(kind, output_at(path), derive) for kind, path, derive in kinds if path is not None]
    if len({output.place.resolved() for _, output, _ in wanted}) < len(wanted):
        raise OptionError("Give each of the sample's tables a file of its own.")

    def batches(output: Output, derive: _Derive | None) -> Iterator[OutputRows]:
        rng, done = np.random.default_rng([seed, 2, derive is _stock]), 0
        written[output] = 0
        for batch in catalogue_batches(rows, seed):
            given = places(batch, derive)
            yield OutputRows(frame := derive(given, rng, day) if derive else given)
            written[output], done = written[output] + frame.height, done + batch.height
            if progress:
                progress(done, rows)

    for _, output, _ in wanted:
        output.require_room(rows)
        output.refuse_unsafe(())
    with contextlib.ExitStack() as cleanup:
        last_steps = []
        for kind, output, derive in wanted:
            how = encoding_of(kind, {"rows": rows, "seed": seed}, "zstd")
            table = out_of_sight(output, batches(output, derive), how)
            last_steps.append(cleanup.enter_context(table))
        put_in_place(", ".join(map(str, written)), lambda: [step() for step in last_steps])
    return written
