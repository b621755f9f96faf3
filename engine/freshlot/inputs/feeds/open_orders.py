"""`--open-orders`: what is on its way."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.advice import Advice
from freshlot.columns.bounds import ANY, UNITS
from freshlot.columns.definitions import count_column, date_column
from freshlot.columns.shared import (
    EXPIRY,
    ORDER_NUMBER,
    STATUS,
    UNIT,
    UNIT_SIZE,
    lines_layout,
)
from freshlot.errors import OptionError
from freshlot.findings.rules import Findings, note
from freshlot.inputs import order_versions as versions
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feed import Facts, Feeds, FeedSettings, Folds, LineTotals
from freshlot.inputs.items import ItemIndex
from freshlot.inputs.ledger import Judging, Uncopied
from freshlot.inputs.lines import LinesTable, require_filled, values_or_nan
from freshlot.inputs.order_versions import Origin, Versions
from freshlot.inputs.own_orders import own_mark, purchase_columns
from freshlot.inputs.records.arrivals import HAVE_COME, have_come
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.ordering.loading import GRACE_DAYS
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.spelling import codes

LAYOUT = lines_layout(
    "open orders",
    ("order_quantity", "delivery_date"),
    count_column("order_quantity", "Units ordered", bounds=UNITS),
    count_column("received_quantity", "Units of it that have come"),
    count_column(
        "open_quantity",
        "Units of it that are still to come",
        bounds=ANY,
        overrides="order_quantity",
        lenient=True,
    ),
    date_column("delivery_date", "The day on which it is due"),
    date_column(
        "confirmed_date",
        "The supplier's day, in place of that",
        overrides="delivery_date",
        lenient=True,
    ),
    EXPIRY,
    STATUS,
    UNIT,
    UNIT_SIZE,
    ORDER_NUMBER,
    by_file=True,
    by_place=purchase_columns,
    of_earlier_nights=True,
    input="open_orders",
)

_HAS_COME = note(
    "own-orders",
    "{file} is freshlot's own output, so {rows:,} line(s) that were due before tonight, such as on "
    "{example}, have come.",
)


class OpenOrders(Uncopied):
    minds_idle_lines, is_matched_late = False, True
    folds: ClassVar[Folds] = {**Uncopied.folds, **versions.FOLDS}
    alike_in = ("quantity", "day", "expiry", "number", "file")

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

    def prepare(self, catalogue: Catalogue, feeds: Feeds) -> None:
        super().prepare(catalogue, feeds)
        self._versions = Versions(believes_list=versions.LOST.name in catalogue.caution.ignored)

    def _is_own(self, table: LinesTable, batch: Batch) -> NDArray[np.bool_]:
        if not (mark := self._own[self.tables.index(table)]):
            return np.zeros(batch.given.height, np.bool_)
        marks, pattern = batch.given[mark[0]], mark[1]
        is_own = as_text(marks).str.contains(pattern) if pattern else marks.is_not_null()
        return is_own.fill_null(False).to_numpy()

    def figures(self, table: LinesTable, batch: Batch) -> tuple[Floats, Floats, Floats]:
        """Read what is to come, and when. A line of 0 stays, as another file may have it open."""
        require_filled(batch, "order_quantity")
        ordered, asked = batch.cells["order_quantity"].values, batch.cells["delivery_date"].values
        received = values_or_nan(batch, "received_quantity")
        still_open = values_or_nan(batch, "open_quantity")
        confirmed = values_or_nan(batch, "confirmed_date")
        is_own = self._is_own(table, batch)
        # A past day that is before the one asked for is the day on which it was confirmed.
        due = np.where(confirmed >= self.today, confirmed, np.fmax(asked, confirmed))
        if table.is_weak(table.headers.get("open_quantity", "")):
            # Business Central's "Qty. to Receive" may be 0 until someone fills it in.
            still_open = np.where((still_open == 0) & (received < ordered), np.nan, still_open)
        has_come = is_own & np.isnan(received) & (ordered > 0)
        has_come &= (due < self.today) & np.isfinite(due)
        if table.is_told:
            table.report(batch, _HAS_COME, batch.given[table.headers["delivery_date"]], has_come)
        with np.errstate(invalid="ignore"):  # in lines that are rejected
            to_come = np.where(np.isnan(still_open), ordered - np.nan_to_num(received), still_open)
            to_come = np.where(batch.skipped, 0.0, np.maximum(to_come, 0))
        require_filled(batch, "delivery_date", among=(to_come > 0) & np.isnan(confirmed))
        # An own line that has come is left out, although an ERP's file may have it as late.
        is_line = np.where(is_own, (ordered > 0) & ~has_come, ordered >= 0)
        expiry = values_or_nan(batch, "expiry_date")
        return np.where(is_line, to_come, np.nan), due - self.today, expiry - self.today

    def details(self, table: LinesTable, batch: Batch) -> list[pl.Series]:
        numbers = batch.labels.get("order_number", pl.repeat(None, len(batch.given), eager=True))
        ordered = batch.cells["order_quantity"].values
        is_touched = values_or_nan(batch, "received_quantity") > 0
        is_touched |= values_or_nan(batch, "open_quantity") < ordered
        details = [
            codes.as_key(numbers).str.to_uppercase().alias("number"),
            pl.Series("is_untouched", ~is_touched),
        ]
        if len(self.tables) == 1 and not table.has_files:
            return details
        ours = Origin.OWN if table.is_told else Origin.JOURNAL
        figures = {
            "ordered": ordered,
            "asked_for": np.nan_to_num(
                batch.cells["delivery_date"].values - self.today, posinf=0, neginf=0
            ),
            "origin": np.where(self._is_own(table, batch), ours, Origin.ERP).astype(np.uint8),
        }
        return [*details, *pl.DataFrame(figures)]

    def add_up(self, lines: KeyedLines) -> LineTotals:
        return super().add_up(lines) | versions.add_up(lines)

    def merge_totals(self, totals: LineTotals) -> None:
        super().merge_totals(totals)
        self.found.update(self._versions.take_totals(totals, self.name))

    def match(
        self, index: ItemIndex, lines: Sequence[KeyedLines], found: Findings
    ) -> tuple[pl.DataFrame, Facts]:
        return super().match(index, [self.without_copies(given, found) for given in lines], found)

    def coverage(self, judging: Judging, has_lines: np.ndarray) -> list[Facts]:
        return versions.coverage(judging, has_lines)

    def judge(self, coverage: list[Facts]) -> None:
        self.found.update(self._versions.judge(coverage, self.name))

    def resolve(self, lines: pl.DataFrame, judging: Judging) -> pl.DataFrame:
        lines, index = self._each_once(lines, judging), judging.index
        has_come = have_come(index, lines)
        judging.report(HAVE_COME, "", lines.filter(has_come))
        lines = lines.filter(~has_come)
        due = lines.filter(pl.col("day").is_between(-GRACE_DAYS, 0)).sort("quantity")
        np.add.at(index.due, due["item"].to_numpy(), due["quantity"].to_numpy())
        return lines

    def _each_once(self, lines: pl.DataFrame, judging: Judging) -> pl.DataFrame:
        quantity, number, file = pl.col("quantity"), pl.col("number"), pl.col("file")
        if "file" not in lines.columns:
            return lines.filter(quantity > 0)
        lines = self._versions.without_journal(lines, judging)
        is_shared = lines.select(file.min().over("item") != file.max().over("item")).to_series()
        shared, line = lines.filter(is_shared), ("item", "number", "day", "ordered")
        # An ERP's word stands over ours. Else the file with the least to come is the later one.
        shared = shared.with_columns(left=quantity.sum().over(*line, "file"))
        believed = file.sort_by("origin", "left", "file").first().over(line)
        is_copy = number.is_not_null() & (file != believed)
        judging.report(versions.COUNTED_ONCE, "", shared.filter(is_copy), number)
        lines = pl.concat([lines.filter(~is_shared), shared.filter(~is_copy).drop("left")])
        lines = self._versions.without_replaced(lines, judging).filter(quantity > 0)

        alike = "item", "day", "ordered"
        is_alike = (file.n_unique().over(alike) > 1) & (
            number.has_nulls() | (pl.col("origin").n_unique() > 1)
        ).over(alike)
        is_amended = number.is_not_null() & (file.n_unique().over("item", "number") > 1)
        judging.report(
            versions.PERHAPS_TWICE,
            "",
            lines.filter(pl.col("item").is_duplicated()).filter(is_alike | is_amended),
        )
        return lines


FEED = OpenOrders
