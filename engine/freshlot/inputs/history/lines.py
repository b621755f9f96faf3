"""A batch of the sales, as the few figures that are kept of each line."""

import datetime
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot.dates import day_number
from freshlot.findings.rules import note
from freshlot.inputs.calendar.words import names_in, promotion_codes
from freshlot.inputs.catalogue.lookups import Heirs
from freshlot.inputs.history.records import keys_of
from freshlot.inputs.items import item_keys, key_of
from freshlot.inputs.lines import LinesTable, require_filled, values_or_nan
from freshlot.kernels.demand.days import DOUBTED, IN_STOCK, INHERITED, SOLD_OUT, UNREADABLE, VOID
from freshlot.kernels.demand.timeline import MILLIONTHS
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import as_text

TERMS = ("promotion", "price", "discount")
"""What a line may say of the terms on which it was sold."""
FAR_DATE = "it is far from all the other sales' dates"

_NO_SALE_FROM = day_number(datetime.date(2200, 1, 1))  # such as 9999-12-31


_AMOUNTS_OFF = note(
    "discount-is-money",
    "{file}: the column {column} is not read, as it holds {example}, which is no share.",
    "If it is in percent, put (%) in its header.",
)


def set_aside_amounts_off(sales: LinesTable) -> None:
    """Most tills' `Discount` is money, and 0.50 of that is not half price."""
    header = sales.headers.get("discount")
    if header and not sales.styles["discount"].in_percent:
        text = as_text(sales.sample([header]).get_column(header))
        is_money = text.str.contains(r"^\s*-|\p{Sc}|^\s*(?:[2-9]|1[0-9]|1[.,]0*[1-9])[0-9.,]*\s*$")
        if len(found := text.filter(is_money)):
            sales.found.add(_AMOUNTS_OFF.found(sales.name, header, example=found[0]))
            sales.ignored |= {sales.headers.pop("discount")}


class SalesLines(NamedTuple):
    stop: int | None = None
    """Lines from this day on are left out."""
    heirs: Heirs | None = None
    kinds: Mapping[str, int] = {}
    """The code of each kind of promotion that the calendar names."""

    def __call__(
        self, batch: Batch, key: Callable[[pl.Series], pl.Series] = key_of
    ) -> pl.DataFrame:
        """The keys, `day`, `quantity` in millionths, `marks`, any `TERMS`, and any `file`."""
        keys, stop = keys_of(batch, key), math.inf if self.stop is None else self.stop
        day, quantity = batch.cells["date"].values, batch.cells["quantity"].values
        require_filled(batch, "date")
        if len(rows := np.flatnonzero((day >= _NO_SALE_FROM) & (day < stop))):
            batch.faults.add_values(rows, "date", batch.cells["date"].quote(rows), FAR_DATE)
        flag = values_or_nan(batch, "out_of_stock")
        with np.errstate(invalid="ignore", over="ignore"):  # in lines that are rejected
            # A day with a bad line is unknown, which is not the same as a day with no sale.
            is_figure = np.abs(quantity) < np.inf
            unknown = batch.faults.rejected | ~(is_figure | (flag == 1))
            marks = unknown * np.uint8(UNREADABLE)
            for chosen, mark in [
                (flag == 1, SOLD_OUT),
                (flag == 0, IN_STOCK),
                (batch.review > 0, DOUBTED),
                (batch.skipped, VOID),
            ]:
                if chosen.any():
                    marks |= chosen * np.uint8(mark)
            figures = {
                "day": day.astype(np.int32),
                "quantity": np.where(unknown | ~is_figure, 0.0, np.rint(quantity * MILLIONTHS)),
                "marks": marks,
            }
            for name in filter(batch.cells.__contains__, TERMS):
                figures[name] = batch.cells[name].values.astype(np.float32)
        if "promotion" in batch.labels:
            figures["promotion"] = promotion_codes(names_in(batch.labels["promotion"]), self.kinds)
        lines = keys.hstack(pl.DataFrame(figures))
        if batch.files is not None:
            lines = lines.hstack([batch.files.alias("file")])
        wanted = np.isfinite(day) & (day < min(stop, _NO_SALE_FROM))
        if self.heirs:
            places, heirs = self.heirs.of(item_keys(batch))
            copies = lines[places].with_columns(
                key(heirs.alias("sku")), pl.col("marks") | INHERITED
            )
            lines, wanted = pl.concat([lines, copies]), np.append(wanted, wanted[places.to_numpy()])
        lines = lines if wanted.all() else lines.filter(wanted)
        return lines.drop_nulls() if any(own.null_count() for own in keys) else lines
