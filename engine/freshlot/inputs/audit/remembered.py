"""What the last nights were told of each item, beside what tonight's files say."""

from collections.abc import Sequence

import numpy as np

from freshlot.columns.bounds import ANY
from freshlot.columns.definitions import Column, date_column
from freshlot.columns.shared import lines_layout
from freshlot.inputs.items import SOLD_DAYS, ItemIndex, Sold, coded_keys
from freshlot.inputs.lines import values_or_nan
from freshlot.inputs.matching import items_of
from freshlot.kernels.numerics.lanes import Floats
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch

REMEMBERED_NIGHTS = 3
"""How far back an item's last entry is looked for. A weekend, or a night held back, has none."""
WEEK = "settled_week"
"""A week's sales up to `_LATE_DAYS` before a night, to which a late till seldom adds."""
_LATE_DAYS = SOLD_DAYS - 7 - REMEMBERED_NIGHTS
_MOST_UNKNOWN = 2  # days. With more, an export has stalled, and the week will change.
TERMS = ("unit_cost", "price", "case_pack", "shelf_life_days")

LAST_NIGHTS = lines_layout(
    "last nights",
    ("date",),
    date_column("date", ""),
    *(Column(name, "", bounds=ANY) for name in ("on_order", WEEK, *TERMS)),
)


def lines_of(batch: Batch, today: int) -> KeyedLines:
    """Read the rows on which items were ordered. Another supplier's has no `on_order`."""
    figures = {name: values_or_nan(batch, name).astype(np.float32) for name in (WEEK, *TERMS)}
    figures["age"] = np.nan_to_num(today - batch.cells["date"].values).astype(np.int16)
    rows = np.flatnonzero(~np.isnan(values_or_nan(batch, "on_order")))
    return KeyedLines(coded_keys(batch), figures).take(rows)


def latest(index: ItemIndex, tables: Sequence[KeyedLines]) -> dict[str, Floats]:
    """Give each item the figures of its latest entry, and its `age`. There is one more, of NaN."""
    by_item = {name: np.full(len(index) + 1, np.nan) for name in ("age", WEEK, *TERMS)}
    for keys, figures in tables:
        items = items_of(index, keys)
        for age in range(REMEMBERED_NIGHTS, 0, -1):
            rows = np.flatnonzero((figures["age"] == age) & (items >= 0))
            for name, values in by_item.items():
                values[items[rows]] = figures[name][rows]
    return by_item


def settled_week(sold: Sold, age: Floats | int = 0) -> Floats:
    """Add up each item's `WEEK`, as it was for the night of that age."""
    totals = np.full(len(sold.units), np.nan)
    for nights in range(REMEMBERED_NIGHTS + 1):
        if (is_of_age := np.equal(age, nights)).any():
            days = slice(REMEMBERED_NIGHTS - nights, SOLD_DAYS - nights)
            is_known = sold.is_unknown[:, days].sum(axis=1) <= _MOST_UNKNOWN
            week = sold.units[:, days][:, :-_LATE_DAYS].sum(axis=1)
            totals = np.where(is_of_age & is_known, week, totals)
    return totals
