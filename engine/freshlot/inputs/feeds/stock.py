"""`--stock`: tonight's count, a line for each lot."""

import re
from collections.abc import Sequence

import numpy as np

from freshlot.columns.bounds import ANY
from freshlot.columns.definitions import Column, date_column
from freshlot.columns.shared import EXPIRY, QUANTITY_SYNONYMS, lines_layout
from freshlot.errors import FreshlotError
from freshlot.inputs.feed import FeedSettings
from freshlot.inputs.ledger import Ledger
from freshlot.inputs.lines import require_filled, values_or_nan
from freshlot.kernels.numerics.lanes import Floats
from freshlot.tables.reading.table import Batch, Table

LAYOUT = lines_layout(
    "stock",
    ("quantity",),
    Column("quantity", "Units in the lot", bounds=ANY, also=QUANTITY_SYNONYMS),
    EXPIRY,
    date_column(
        "received_date", "The day on which the lot arrived", also="date received, receipt date"
    ),
)


class Stock(Ledger):
    def __init__(self, tables: Sequence[Table], settings: FeedSettings) -> None:
        super().__init__(tables, settings)
        (table,) = tables
        for name in table.source.partitions:
            is_time = re.search("date|day|dt|time|snapshot", name.lower())
            if is_time and name not in table.headers.values():
                raise FreshlotError(
                    f"{table.name} holds a count for more than one {name}. Name one of its folders."
                )

    def figures(self, batch: Batch) -> tuple[Floats, Floats, Floats]:
        require_filled(batch, "quantity")
        received, expiry = (values_or_nan(batch, name) for name in ("received_date", "expiry_date"))
        return batch.cells["quantity"].values, received - self.today, expiry - self.today

    def judge(self, items: int, covered: int) -> None:
        missing = items - covered
        if 2 * missing > items and not self.settings.allow_missing_stock:
            raise FreshlotError(
                f"{self.tables[0].name} has no row for {missing:,} of {items:,} items, so the feed "
                "has probably failed. If the shelves really are empty, add --allow-missing-stock. "
                + " ".join(self.doubts)
            )

    def apply(self, batch: Batch) -> None:
        """An item's stock can count for one row of the catalogue, and no more."""
        faults, listings = batch.faults, self.of(batch)["listings"].to_numpy()
        faults.add(np.flatnonzero(listings == 0), "store is empty: every row needs one, or none")
        twice = np.flatnonzero(listings > 1)
        faults.add(twice, "sku is listed more than once for its store, and would be ordered twice")
        super().apply(batch)


FEED = Stock
