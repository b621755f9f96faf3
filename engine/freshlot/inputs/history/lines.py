"""A batch of the sales, as the few figures that are kept of each line."""

import datetime
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot.columns.words import words_of
from freshlot.dates import day_number
from freshlot.findings.rules import note
from freshlot.inputs.calendar.words import names_in, promotion_codes
from freshlot.inputs.catalogue.lookups import Heirs
from freshlot.inputs.items import bare_key, keys_as_text
from freshlot.inputs.lines import LinesTable, require_filled, required_keys, values_or_nan
from freshlot.inputs.meanings.unread import watch_by_header
from freshlot.kernels.demand.days import (
    DOUBTED,
    IN_STOCK,
    INHERITED,
    NOT_REDUCED,
    REDUCED,
    SOLD_OUT,
    UNREADABLE,
    VOID,
)
from freshlot.kernels.numerics.lanes import Floats
from freshlot.tables.arrow import distinct_of
from freshlot.tables.keys.coded import Coded
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.cells import can_hold
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.glance import holds_numbers
from freshlot.tables.reading.headers import find

TERMS = ("promotion", "price", "discount")
"""What a line may say of the terms on which it was sold."""
SIGNS_OF_STICKERS = ("reduced", "price", "discount", "revenue")
FAR_DATE = "it is far from all the other sales' dates"

TAKINGS = "takings.revenue"
"""The other names of a line's money. Some could be its quantity, so no night matches them first."""

NO_SALE_FROM = day_number(datetime.date(2200, 1, 1))  # such as 9999-12-31


_AMOUNTS_OFF = note(
    "discount-is-money",
    "{file}: the column {column} is not read, as it holds {example}, which is no share.",
    "If it is in percent, put (%) in its header.",
)


def set_aside_amounts_off(sales: LinesTable) -> None:
    """Leave a `Discount` unread if it is money, as in most tills: 0.50 off is not half price."""
    header = sales.headers.get("discount")
    if header and not sales.styles["discount"].in_percent:
        text = as_text(sales.sample([header]).get_column(header))
        is_money = text.str.contains(r"^\s*-|\p{Sc}|^\s*(?:[2-9]|1[0-9]|1[.,]0*[1-9])[0-9.,]*\s*$")
        if len(amounts := text.filter(is_money)):
            sales.found.add(_AMOUNTS_OFF.found(sales.name, header, example=amounts[0]))
            sales.ignored |= {sales.headers.pop("discount")}


def read_money_of_tills(sales: LinesTable) -> None:
    """Read each line's money if the sales are till lines. A day's totals could show no sticker."""
    others = (find(word, sales.unread()) for word in words_of(TAKINGS, "weak_aliases"))
    header = sales.headers.pop("revenue", None) or next(filter(None, others), None)
    if not (header and can_hold(sales.source.schema[header], sales.layout.columns["revenue"])):
        return
    keys = {sales.headers[name]: name for name in ("store", "sku", "date") if name in sales.headers}
    rows = sales.sample([*keys, header])
    days = [as_text(rows[h]).str.head(10) if n == "date" else rows[h] for h, n in keys.items()]
    if pl.DataFrame(days).is_duplicated().any() and holds_numbers(rows[header]):
        sales.watch(header, watch_by_header(sales, rows[header]))
        sales.adopt("revenue", header)


class SalesLines(NamedTuple):
    stop: int | None = None
    """The day from which lines are left out."""
    heirs: Heirs | None = None
    kinds: Mapping[str, int] = {}
    """The code of each kind of promotion that the calendar names."""
    has_money: bool = False
    """Whether each line's money is wanted, even if only a price gives it."""
    start: int = 1
    """The first day whose lines are kept."""

    def __call__(self, batch: Batch) -> KeyedLines:
        """The keys, `day`, `quantity`, `marks`, any `TERMS`, `money` and `file`."""
        keys, stop = required_keys(batch), math.inf if self.stop is None else self.stop
        day, quantity = batch.cells["date"].values, batch.cells["quantity"].values
        is_wanted = (day < min(stop, NO_SALE_FROM)) & (day >= self.start)
        if not is_wanted.all():
            require_filled(batch, "date")
            rows = np.flatnonzero((day >= NO_SALE_FROM) & (day < stop))
            batch.faults.add_values(rows, "date", batch.cells["date"].quote(rows), FAR_DATE)
        for key in keys.values():
            is_wanted[key.blank_rows()] = False
        flag = batch.cells["out_of_stock"].values if "out_of_stock" in batch.cells else np.nan
        # A day with a bad line is unknown, which is not the same as a day with no sale.
        is_unusable = batch.faults.rejected | ~np.isfinite(quantity)
        marks = np.zeros(len(day), np.uint8)
        if is_unusable.any():
            quantity = np.where(is_unusable, 0.0, quantity)
            marks[batch.faults.rejected | (is_unusable & (flag != 1))] = UNREADABLE
        reduced = batch.cells["reduced"].values if "reduced" in batch.cells else np.nan
        chosen = {SOLD_OUT: flag == 1, IN_STOCK: flag == 0, DOUBTED: batch.review > 0}
        chosen |= {VOID: batch.skipped, REDUCED: reduced == 1, NOT_REDUCED: reduced == 0}
        for mark, is_so in chosen.items():
            if np.any(is_so):
                marks |= is_so * np.uint8(mark)
        with np.errstate(invalid="ignore", over="ignore"):  # in lines that are rejected
            figures = {"day": day.astype(np.int32), "quantity": quantity, "marks": marks}
            for name in filter(batch.cells.__contains__, TERMS):
                figures[name] = batch.cells[name].values.astype(np.float32)
            if "revenue" in batch.cells or self.has_money:
                figures["money"] = np.where(is_unusable, np.nan, _money(batch))
        if "promotion" in batch.labels:
            names, numbers = distinct_of(batch.labels["promotion"])
            figures["promotion"] = promotion_codes(names_in(names), self.kinds)[numbers]
        if batch.files is not None:
            figures["file"] = batch.files.to_numpy()
        lines = KeyedLines(keys, figures)
        lines = lines if is_wanted.all() else lines.take(np.flatnonzero(is_wanted))
        return _with_heirs(lines, self.heirs) if self.heirs else lines


def _money(batch: Batch) -> Floats:
    """Give what each line took, or NaN. A till writes a price of 0 where none was entered."""
    revenue, price = (values_or_nan(batch, name) for name in ("revenue", "price"))
    by_price = np.where(price > 0, price * batch.cells["quantity"].values, np.nan)
    return np.where(np.isnan(revenue), by_price, revenue)


def _with_heirs(lines: KeyedLines, heirs: Heirs) -> KeyedLines:
    """A line of an item that was replaced is copied for each item that took its place."""
    skus, numbers = lines.keys["sku"]
    replaced = lines.take(np.flatnonzero(heirs.may_have_heirs(bare_key(skus))[numbers]))
    rows, successors = heirs.of(keys_as_text(replaced.keys))
    keys, figures = replaced.take(rows.to_numpy())
    keys["sku"], figures["marks"] = Coded.of(successors.alias("sku")), figures["marks"] | INHERITED
    return KeyedLines.joined([lines, KeyedLines(keys, figures)])
