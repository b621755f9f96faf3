"""`--open-orders`: what is on its way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.columns.bounds import UNITS
from freshlot.columns.definitions import count_column, date_column
from freshlot.columns.shared import (
    EXPIRY,
    ORDER_NUMBER,
    UNIT,
    UNIT_SIZE,
    lines_layout,
    status_column,
)
from freshlot.errors import OptionError
from freshlot.findings import review
from freshlot.findings.rules import doubt, note
from freshlot.inputs.feed import FeedSettings
from freshlot.inputs.ledger import Judging, Ledger
from freshlot.inputs.lines import LinesTable, require_filled, values_or_nan
from freshlot.inputs.own_orders import own_mark, purchase_columns
from freshlot.kernels.numerics.lanes import Floats
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.spelling import codes

LAYOUT = lines_layout(
    "open orders",
    ("order_quantity", "delivery_date"),
    count_column(
        "order_quantity",
        "Units ordered",
        bounds=UNITS,
        aliases="order qty, ordered quantity, quantity ordered, qty ordered, quantity, qty",
        weak_aliases="ordered qty, ordered, product qty, units ordered, units",
        conflicts="outstanding, open, remaining, pending, cases, units, cancelled, canceled",
    ),
    count_column(
        "received_quantity",
        "Units of it that have come",
        aliases="received qty, quantity received, qty received",
        weak_aliases="delivered quantity, delivered qty, quantity delivered, qty delivered",
        hints="received, delivered",
    ),
    date_column(
        "delivery_date",
        "The day on which it is due",
        aliases="due date, expected date, expected delivery, arrival date, eta",
        weak_aliases="expected delivery date, expected receipt date, expected arrival, "
        "date planned, scheduled date, schedule date, required by, required date",
    ),
    EXPIRY,
    status_column(
        "line status, order status, po status, purchase order status, receipt status, state",
        skips="cancelled, canceled, cancel, cxl, void, voided, deleted, rejected, declined, "
        "closed, closed short, received, fully received, completely received, received in full, "
        "delivered, complete, completed, done, finished, to bill, storniert",
        keeps="open, new, placed, ordered, on order, sent, submitted, issued, confirmed, accepted, "
        "acknowledged, purchase, purchase order, pending, processing, in progress, waiting, ready, "
        "awaiting delivery, expected, outstanding, shipped, dispatched, in transit, partial, "
        "part received, partly received, partially received, partially delivered, not received, "
        "to receive, to receive and bill, backorder, backordered, late, overdue",
    ),
    replace(UNIT, weak_aliases="order unit, purchase unit, purchase uom"),
    UNIT_SIZE,
    ORDER_NUMBER,
    by_file=True,
    by_place=purchase_columns,
)

_HAS_COME = note(
    "own-orders",
    "{file} is freshlot's own output, so {rows:,} line(s) that were due before tonight, such as on "
    "{example}, have come.",
)
_COUNTED_ONCE = note(
    "order-in-two-files",
    "{file}: {rows:,} line(s) are in two files and count once, such as {example}.",
)
_PERHAPS_TWICE = doubt(
    "order-perhaps-twice",
    "{file}: {rows:,} line(s) are much like another file's, such as for {example}, and all count.",
    "If they are one order, leave one out, or give both the same order_number and figures.",
    review.REPEATED,
)


class OpenOrders(Ledger):
    minds_idle_lines = False

    def __init__(self, tables: Sequence[LinesTable], settings: FeedSettings) -> None:
        super().__init__(tables, settings)
        files = [path.resolved() for table in tables for path in table.source.files]
        if len(set(files)) < len(files):
            raise OptionError(
                f"{Advice('open_orders')} names a file twice, which would count its orders twice."
            )
        self._own = list(map(own_mark, tables))
        for table, mark in zip(tables, self._own, strict=True):
            if mark:  # any other column was kept from the catalogue
                table.ignored |= {*table.unread(), table.headers.pop("unit", mark[0])}
                table.watch(mark[0], None)

    def figures(self, table: LinesTable, batch: Batch) -> tuple[Floats, Floats, Floats]:
        """Read what is to come, and when. A line of 0 stays, as another file may have it open."""
        require_filled(batch, "order_quantity")
        ordered = batch.cells["order_quantity"].values
        received = values_or_nan(batch, "received_quantity")
        due, expiry = (values_or_nan(batch, name) for name in ("delivery_date", "expiry_date"))
        if mark := self._own[self.tables.index(table)]:
            header, pattern = mark
            marks = batch.given[header]
            is_own = as_text(marks).str.contains(pattern) if pattern else marks.is_not_null()
            has_come = is_own.fill_null(False).to_numpy() & np.isnan(received) & (ordered > 0)
            has_come &= (due < self.today) & np.isfinite(due)
            table.report(batch, _HAS_COME, batch.given[table.headers["delivery_date"]], has_come)
            ordered = np.where(has_come, 0.0, ordered)  # unless an ERP's file has it as late
        with np.errstate(invalid="ignore"):  # in lines that are rejected
            to_come = np.where(batch.skipped, 0.0, np.maximum(ordered - np.nan_to_num(received), 0))
        require_filled(batch, "delivery_date", among=to_come > 0)
        return np.where(ordered > 0, to_come, np.nan), due - self.today, expiry - self.today

    def details(self, table: LinesTable, batch: Batch) -> list[pl.Series]:
        if len(self.tables) == 1 and not table.has_files:
            return []
        numbers = batch.labels.get("order_number", pl.repeat(None, len(batch.given), eager=True))
        ordered = pl.Series("ordered", batch.cells["order_quantity"].values)
        return [codes.as_key(numbers).str.to_uppercase().alias("number"), ordered]

    def resolve(self, lines: pl.DataFrame, judging: Judging) -> pl.DataFrame:
        quantity, number, file = pl.col("quantity"), pl.col("number"), pl.col("file")
        if "file" not in lines.columns:
            return lines.filter(quantity > 0)
        is_shared = lines.select(file.min().over("item") != file.max().over("item")).to_series()
        shared, line = lines.filter(is_shared), ("item", "number", "day", "ordered")
        # The file with the least still to come is the later one.
        shared = shared.with_columns(left=quantity.sum().over(*line, "file"))
        is_copy = number.is_not_null() & (file != file.sort_by("left", "file").first().over(line))
        judging.report(_COUNTED_ONCE, "", shared.filter(is_copy), number)
        shared = shared.filter(~is_copy & (quantity > 0)).drop("left")

        alike = "item", "day", "ordered"
        is_alike = (file.n_unique().over(alike) > 1) & number.has_nulls().over(alike)
        is_amended = number.is_not_null() & (file.n_unique().over("item", "number") > 1)
        judging.report(_PERHAPS_TWICE, "", shared.filter(is_alike | is_amended))
        return pl.concat([lines.filter(~is_shared & (quantity > 0)), shared])


FEED = OpenOrders
