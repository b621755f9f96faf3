"""A chain's habits by category, and what they change in an item's order."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from freshlot.findings.rules import Finding, note
from freshlot.inputs.catalogue.warehouses import roles_of
from freshlot.inputs.lines import values_or_nan
from freshlot.kernels.models.common.bargains import USUAL_FIFO_SHARE
from freshlot.kernels.numerics.lanes import Ints, allocate
from freshlot.kernels.ordering.item import DIRECT
from freshlot.kernels.stock.shelves import Habits
from freshlot.tables.keys.index import KeyIndex
from freshlot.tables.reading import cells
from freshlot.tables.reading.batch import Batch
from freshlot.text import clipped

USUAL = {
    "theft": 0.004,  # about 1.5% of the sales, where goods wait four days to be sold
    "recorded": 0.7,
    "damaged": 0.015,
    "fifo_share": USUAL_FIFO_SHARE,
    "life_share": 1.0,
    "counting": 0.05,
}
"""The `Habits` where the records do not tell them."""

_NOTABLE = 0.9  # of a life: goods nearly always come a day or so old
_SHORTER_LIFE = note(
    "shorter-life",
    "By the records, goods come with only part of the shelf life in {file}, and are ordered for "
    "that: {example}.",
)


class ChainHabits:
    """Each habit has a value for the whole chain, and then one for each of the `categories`."""

    def __init__(
        self, categories: Sequence[str] = (), values: Mapping[str, Sequence[float]] = {}
    ) -> None:
        self._categories, self._index = (
            categories,
            KeyIndex([pl.Series(categories, dtype=pl.String)]),
        )
        count = len(categories) + 1
        self._values = {name: np.full(count, values.get(name, x)) for name, x in USUAL.items()}
        self._theft = np.where(values.get("shows_theft", False), self._values["theft"], 0.0)

    def table(self) -> Any:
        """Make the kernels' records."""
        table = allocate(Habits, len(self._theft))
        for name, values in self._values.items():
            table[name] = values
        return table

    def groups(self, categories: pl.Series) -> Ints:
        """Find each category's place in the `table`."""
        return self._index.find([categories]).astype(np.int64) + 1

    def findings(self, catalogue: str) -> list[Finding]:
        shares = zip(self._categories, self._values["life_share"][1:], strict=True)
        short = [
            f"{name.lower() or 'all'} {share:.0%}" for name, share in shares if share < _NOTABLE
        ]
        return [_SHORTER_LIFE.found(catalogue, example=clipped(", ".join(short)))] * bool(short)

    def for_ordering(self, groups: Ints) -> pl.DataFrame:
        """Give the habits that move an order. Theft does so only where the records show it."""
        shares = {name: self._values[name][groups] for name in ("fifo_share", "life_share")}
        return pl.DataFrame(shares | {"theft": self._theft[groups]})


def apply_habits(batch: Batch, learned: pl.DataFrame) -> None:
    """Fill in each missing `fifo_share`, and shorten the life of goods that come with less."""
    fifo_share, life_share = (learned[name].to_numpy() for name in ("fifo_share", "life_share"))
    given, life = values_or_nan(batch, "fifo_share"), values_or_nan(batch, "shelf_life_days")
    is_learned = np.isnan(given) & (abs(fifo_share - USUAL_FIFO_SHARE) > 0)
    if is_learned.any():
        batch.cells["fifo_share"] = cells.of_numbers(np.where(is_learned, fifo_share, given))
    is_shorter = (life_share < 1) & (life > 1) & (roles_of(batch) == DIRECT)  # others have dates
    for name in batch.cells.keys() & {"markdown_days", "spoilage_curve"}:  # set by the days of life
        is_shorter &= batch.cells[name].values.lengths() == 0
    if is_shorter.any():
        shorter = np.maximum(np.floor(life * life_share + 0.5), 1)
        batch.cells["shelf_life_days"] = cells.of_numbers(np.where(is_shorter, shorter, life))
