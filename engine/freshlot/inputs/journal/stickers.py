"""The stickers that earlier mornings asked for, on lots that are still in date."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from freshlot.columns.definitions import Column, Kind, date_column
from freshlot.columns.shared import lines_layout
from freshlot.findings.rules import Findings
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feed import Facts, Feeds, ItemFeed
from freshlot.inputs.items import ItemIndex, coded_keys
from freshlot.inputs.journal.entries import STICKERS
from freshlot.inputs.lines import LinesTable
from freshlot.inputs.matching import items_of
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.numerics.ragged import offsets_of, places_in
from freshlot.tables import arrow
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch

LAYOUT = lines_layout(
    "journal's stickers",
    ("date", STICKERS),
    date_column("date", ""),
    Column(STICKERS, "", Kind.LIST),
)


def as_lists(prices: Floats) -> pl.Series:
    """Turn prices by row and day into lists, each of which stops at its last that is not 0."""
    days = np.arange(prices.shape[1])
    lengths = ((prices > 0) * (days + 1)).max(axis=1, initial=0)
    values = pl.Series(prices[days < lengths[:, None]])
    return arrow.lists_of(values, offsets_of(lengths)).alias(STICKERS)


def _days(lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the row of each value of some lists, and its place in its list."""
    return np.repeat(np.arange(len(lengths)), lengths), places_in(0 * lengths, lengths)


class Stickers(ItemFeed):
    def prepare(self, catalogue: Catalogue, feeds: Feeds) -> None:
        self.tables[0].scan_styles()

    def read(self, table: LinesTable, batch: Batch) -> KeyedLines:
        prices, offsets = batch.cells[STICKERS].values.end_to_end()
        rows, places = _days(np.diff(offsets))
        days = batch.cells["date"].values[rows] + places - self.settings.today
        is_standing = (days >= 0) & (prices > 0)
        keys = {name: key.take(rows[is_standing]) for name, key in coded_keys(batch).items()}
        figures = {"day": days[is_standing].astype(np.int16), "price": prices[is_standing]}
        return KeyedLines(keys, figures)

    def match(
        self, index: ItemIndex, lines: Sequence[KeyedLines], found: Findings
    ) -> tuple[pl.DataFrame, Facts]:
        ((keys, figures),) = lines
        days = figures["day"].astype(np.int64)
        by_item = np.full(
            (len(index) + 1, days.max(initial=0) + 1), np.inf
        )  # the last is strangers'
        np.minimum.at(by_item, (items_of(index, keys), days), figures["price"])
        return as_lists(np.nan_to_num(by_item, posinf=0)[index.numbers]).to_frame(), {}

    def apply(self, batch: Batch) -> None:
        """Do nothing, as only the morning's markdowns ask for them."""

    def fill(self, batch: Batch, standing: Floats) -> None:
        """Enter the prices in an array that is by row and by the last day of a lot."""
        prices, offsets = arrow.flatten(self.of(batch)[STICKERS])
        rows, days = _days(np.diff(offsets))
        fits = days < standing.shape[1]
        standing[rows[fits], days[fits]] = prices.to_numpy()[fits]
