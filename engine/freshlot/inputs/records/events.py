"""The records of a bucket's items as events, and a feed whose lines are such events."""

import abc
import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from freshlot.findings.rules import Findings, doubt
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feed import Facts, Feeds, FeedSettings, ItemFeed
from freshlot.inputs.history.history import History
from freshlot.inputs.items import ItemEvents, ItemIndex, coded_keys, described, keys_as_text
from freshlot.inputs.lines import LinesTable, several_stores
from freshlot.inputs.matching import UNMATCHED_LINES, items_of
from freshlot.tables.keys.coded import Coded
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch, finding_of

NO_DAY = -(2**15)
"""Stands for an event's `other_day` where it has none, so that the days stay whole numbers."""

_NEEDS_SALES = doubt(
    "records-without-sales",
    "{file} is not used, as the likely stock is worked out from the sales.",
    "Give them with {sales}.",
)


def as_days(days: Any) -> np.ndarray:
    """Give days from tonight in 16 bits, with `NO_DAY` for NaN."""
    return np.asarray(np.nan_to_num(np.clip(days, NO_DAY + 1, -NO_DAY - 1), nan=NO_DAY), np.int16)


def add_events(index: ItemIndex, items: np.ndarray, figures: Mapping[str, Any]) -> None:
    """Enter the events of known items. `figures` has the other fields of `ItemEvents`."""
    known = slice(None) if items.min(initial=0) >= 0 else items >= 0
    index.events.append(
        ItemEvents(items[known], *(figures[n][known] for n in ItemEvents._fields[1:]))
    )


class Record(ItemFeed):
    """A feed whose lines are events in their item's past. The sales' `match` takes them up."""

    sets_bad_lines_aside = has_events = has_past = True
    minds_strangers = True
    """Whether a line for an item outside the catalogue is doubted."""

    def __init__(self, tables: Sequence[LinesTable], settings: FeedSettings) -> None:
        super().__init__(tables, settings)
        assert settings.today is not None
        self.today = settings.today

    @classmethod
    def first_day(cls, settings: FeedSettings) -> datetime.date | None:
        return settings.days_back(settings.replayed_days)

    def prepare(self, catalogue: Catalogue, feeds: Feeds) -> None:
        super().prepare(catalogue, feeds)
        if not any(isinstance(feed, History) for feed in feeds):
            self.found.add(_NEEDS_SALES.found(self.name))

    @abc.abstractmethod
    def read(self, table: LinesTable, batch: Batch) -> KeyedLines:
        """Read a batch with `event_lines`."""

    def event_lines(
        self, batch: Batch, kind: int, day: Any, quantity: Any, other: Any = None
    ) -> KeyedLines:
        """Make lines of the batch's good rows of the last weeks. Days count from tonight."""
        is_wanted = (day >= -self.settings.replayed_days) & (day <= 0) & np.isfinite(quantity)
        rows = np.flatnonzero(is_wanted & ~(batch.faults.rejected | batch.skipped))
        figures = {
            "kind": np.full(len(rows), kind, np.uint8),
            "day": day[rows].astype(np.int16),
            "quantity": quantity[rows],
            "other_day": np.full(len(rows), NO_DAY, np.int16)
            if other is None
            else as_days(other[rows]),
        }
        return KeyedLines(
            {name: key.take(rows) for name, key in coded_keys(batch).items()}, figures
        )

    def match(
        self, index: ItemIndex, lines: Sequence[KeyedLines], found: Findings
    ) -> tuple[pl.DataFrame, Facts]:
        stores: set[str] = set()
        for table, (keys, figures) in zip(self.tables, lines, strict=True):
            add_events(index, items := items_of(index, keys), figures)
            if "store" in keys and "store" not in index.names:
                stores.update(_used(keys["store"]).head(2))
            if self.minds_strangers and len(rows := np.flatnonzero(items < 0)):
                strangers = keys_as_text({name: key.take(rows) for name, key in keys.items()})
                finding = finding_of(UNMATCHED_LINES, table.name, "", described(strangers.unique()))
                found.add(finding._replace(rows=len(rows)))
        return pl.DataFrame(), {"stores": sorted(stores)}

    def merge_matches(self, facts: Sequence[Facts]) -> None:
        if self.minds_strangers and len({store for fact in facts for store in fact["stores"]}) > 1:
            raise several_stores(self.tables[0])

    def apply(self, batch: Batch) -> None:
        """Do nothing, as what the records show comes with the sales."""


def _used(key: Coded) -> pl.Series:
    return key.names.filter(np.bincount(key.numbers, minlength=len(key.names)) > 0).drop_nulls()
