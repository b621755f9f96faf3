"""A spoilage curve and a decay rate, from a log of what each lot lost at each age."""

from typing import ClassVar

import numpy as np
import polars as pl

from freshlot.errors import FreshlotError
from freshlot.findings.rules import doubt
from freshlot.findings.telling import quoted
from freshlot.inputs.feed import Folds, ItemFeed, LineTotals
from freshlot.inputs.feeds.waste import BY_AGE
from freshlot.inputs.lines import LinesTable, require_filled, required_keys, values_or_nan
from freshlot.kernels.demand.timeline import MILLIONTHS
from freshlot.kernels.models.common.ageing import NOTHING_LEFT
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch

_AGES_FROM_0 = doubt(
    "ages-from-zero",
    "{file}: age_days counts from 0, so 0 is read as a lot's first day.",
    "If that is right, add {ignore_rule}.",
)


class Waste(ItemFeed):
    sets_bad_lines_aside = True
    folds: ClassVar[Folds] = {"ages": pl.DataFrame.unique}

    def read(self, table: LinesTable, batch: Batch) -> KeyedLines:
        keys, stop = required_keys(batch), self.settings.today or np.inf
        for name in BY_AGE:
            require_filled(batch, name)
        age, received, wasted = (batch.cells[name].values for name in BY_AGE)
        batch.faults.add(np.flatnonzero(wasted > received), "wasted is more than received")
        with np.errstate(over="ignore"):  # in lines that are rejected
            received, wasted = np.rint(received * MILLIONTHS), np.rint(wasted * MILLIONTHS)
        is_left_out = batch.faults.rejected | batch.skipped | (values_or_nan(batch, "date") >= stop)
        lines = KeyedLines(keys, {"age": age, "received": received, "wasted": wasted})
        return lines.take(np.flatnonzero(~is_left_out & (received > 0)))

    def add_up(self, lines: KeyedLines) -> LineTotals:
        return {"ages": pl.DataFrame({"age": np.unique(lines.figures["age"])})}

    def merge_totals(self, totals: LineTotals) -> None:
        if totals["ages"].is_empty():
            raise FreshlotError(f"{self.name} has no lots to use.{quoted(self.found)}")
        self._counts_from_0 = totals["ages"]["age"].min() == 0
        if self._counts_from_0:
            self.found.add(_AGES_FROM_0.found(self.name))

    def spoilage(self, lines: KeyedLines, item: list[str]) -> pl.DataFrame:
        """The keys of an `item`, and `spoilage_curve`, `decay_rate` and `curve_includes_decay`."""
        lots = pl.DataFrame(lines.figures).cast(pl.Float64)
        lots = lots.with_columns(
            *(lines.keys[name].text() for name in item),
            pl.col("age").cast(pl.Int64) + self._counts_from_0,
        )
        return _curves(lots.group_by(*item, "age").sum(), item)


def _curves(ages: pl.DataFrame, item: list[str]) -> pl.DataFrame:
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
    return curves.with_columns(curve_includes_decay=True)
