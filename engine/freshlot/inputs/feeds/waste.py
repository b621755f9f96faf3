"""`--waste`: a spoilage curve and a decay rate, from a log of what each lot lost at each age."""

import numpy as np
import polars as pl

from freshlot.columns.bounds import UNITS, Bounds
from freshlot.columns.definitions import Column, date_column
from freshlot.columns.shared import DATE_SYNONYMS, lines_layout, status_column
from freshlot.errors import FreshlotError
from freshlot.findings.rules import doubt
from freshlot.findings.telling import quoted
from freshlot.inputs.history.records import NO_STORE, Reading, keys_of, read_records
from freshlot.inputs.lines import LinesTable, require_filled, values_or_nan
from freshlot.kernels.demand.timeline import MILLIONTHS
from freshlot.kernels.models.common.ageing import MAX_CURVE_DAYS, NOTHING_LEFT
from freshlot.tables.reading.batch import Batch

_AGE = Bounds(f"write whole days, below {MAX_CURVE_DAYS:,}", most=MAX_CURVE_DAYS - 1, whole=True)

LAYOUT = lines_layout(
    "waste log",
    ("age_days", "received", "wasted"),
    Column("age_days", "The lot's day of life", bounds=_AGE, days=True, also="age"),
    Column(
        "received",
        "Units in the lot as delivered",
        bounds=UNITS,
        also="received quantity, units received, delivered",
    ),
    Column(
        "wasted",
        "Units of it that spoiled on that day",
        bounds=UNITS,
        also="waste, wasted quantity, units wasted",
    ),
    date_column("date", "The day of the record", also=DATE_SYNONYMS),
    status_column(
        "line status",
        skips="void, voided, cancelled, canceled, deleted, reversed",
        keeps="posted, done, submitted, confirmed, expired, damaged, spoiled, wasted, scrapped",
    ),
)

_AGES_FROM_0 = doubt(
    "ages-from-zero",
    "{file}: age_days counts from 0, so 0 is read as a lot's first day.",
    "If that is right, add --ignore ages-from-zero.",
)


def _totals(batch: Batch, stop: float, by_store: bool) -> pl.DataFrame:
    keys = keys_of(batch)
    for name in ("age_days", "received", "wasted"):
        require_filled(batch, name)
    age, received, wasted = (batch.cells[n].values for n in ("age_days", "received", "wasted"))
    batch.faults.add(np.flatnonzero(wasted > received), "wasted is more than received")
    with np.errstate(over="ignore"):  # in lines that are rejected
        lines = keys.with_columns(
            age=age, received=np.rint(received * MILLIONTHS), wasted=np.rint(wasted * MILLIONTHS)
        )
    lines = lines.filter(
        ~batch.faults.rejected & ~batch.skipped & ~(values_or_nan(batch, "date") >= stop)
    )
    return _add_up(lines if by_store else lines.with_columns(store=pl.lit(NO_STORE)))


def _add_up(lines: pl.DataFrame) -> pl.DataFrame:
    return lines.group_by("store", "sku", "age").sum()


def spoilage(table: LinesTable, stop: float, by_store: bool) -> tuple[pl.DataFrame, Reading]:
    """`store`, `sku`, `spoilage_curve`, `decay_rate` and `curve_includes_decay`."""
    reading = Reading(table.name)
    parts = list(read_records(table, reading, lambda batch: _totals(batch, stop, by_store)))
    if not sum((part["received"] > 0).sum() for part in parts):
        raise FreshlotError(f"{table.name} has no lots to use.{quoted(reading.bad_lines())}")
    ages = _add_up(pl.concat(parts)).filter(pl.col("received") > 0).cast({"age": pl.Int64})
    if ages["age"].min() == 0:
        reading.findings.add(_AGES_FROM_0.found(table.name))
        ages = ages.with_columns(pl.col("age") + 1)

    item = ["store", "sku"]
    every_age = ages.group_by(item).agg(age=pl.int_range(1, pl.max("age") + 1)).explode("age")
    days = every_age.join(ages, [*item, "age"], "left").sort(*item, "age")
    share = pl.col("share")
    days = days.with_columns(share=(pl.col("wasted") / pl.col("received")).fill_null(0.0))
    # Shares from different lots may add up to more than a whole one.
    sound = (1 - share.cum_sum().shift(fill_value=0.0).over(item)).clip(0)
    days = days.with_columns(sound=sound, share=pl.min_horizontal(share, sound))
    # The likeliest constant daily loss: all that spoiled, over all that was at risk.
    daily_loss = (share.sum() / pl.sum("sound")).clip(upper_bound=1 - NOTHING_LEFT)
    curves = days.group_by(item).agg(spoilage_curve=share, decay_rate=0.0 - (-daily_loss).log1p())
    return curves.with_columns(curve_includes_decay=True), reading
