"""A feed whose lines reach the ordering kernel as they are, each as three figures."""

import abc
import functools
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feed import Facts, FeedSettings, Index, ItemFeed
from freshlot.inputs.items import ItemIndex, Keys
from freshlot.inputs.lines import (
    Matched,
    keyed_lines,
    match_lines,
    several_stores,
    unmatched_warning,
)
from freshlot.kernels.numerics.lanes import Floats, Ints
from freshlot.kernels.numerics.ragged import offsets_of, places_in
from freshlot.kernels.ordering.loading import Lines
from freshlot.tables import arrow
from freshlot.tables.reading.source import Part
from freshlot.tables.reading.table import Batch, Table
from freshlot.threads import map_in_order

_FIGURES = ("quantity", "day", "other")
_SCHEMA = pl.Schema(
    {"quantity": pl.Float64, "day": pl.Float32, "other": pl.Float32, "item": pl.Int32}
)
_FAULTS = pl.Schema({"item": pl.Int32, "rule": pl.String, "reason": pl.String})


class _HeldLines:
    """Lines by item, and within an item by value, so that the file's order changes nothing.

    A bad line is held against its item, which is then rejected rather than planned without it.
    """

    def __init__(self, index: ItemIndex, tables: Iterable[tuple[Table, Iterable[Matched]]]) -> None:
        self._index = index
        self._frames, self._faults = [_SCHEMA.to_frame()], [_FAULTS.to_frame()]
        self._tables = [self._add(table, parts) for table, parts in tables]
        faults = pl.concat(self._faults).unique("item", keep="first", maintain_order=True)
        self._first_faults = faults.cast({"item": pl.Int64})
        lines = pl.concat(self._frames, rechunk=False)
        del self._frames, self._faults
        self._offsets = offsets_of(np.bincount(lines["item"].to_numpy(), minlength=len(index)))
        self._lines = lines.drop("item")[lines["item"].arg_sort()].rechunk()

    def _add(self, table: Table, parts: Iterable[Matched]) -> Facts:
        done = unmatched = 0
        first, stores = None, set[str]()
        for part in parts:
            self._frames.append(part.lines)
            name, row = pl.lit(table.name), pl.col("row") + done + 1
            rule, reason = pl.format("{}: {}", name, "rule"), pl.col("reason")
            reason = pl.format("{}, row {}: {}", name, row, reason)
            self._faults.append(part.faults.select("item", rule=rule, reason=reason))
            done, unmatched = done + part.size, unmatched + part.unmatched
            first = first or part.first_unmatched
            stores.update(part.stores)
        return {"unmatched": unmatched, "first": first, "stores": sorted(stores)[:2]}

    def facts(self) -> Facts:
        has_lines = np.diff(self._offsets) > 0
        has_lines[self._first_faults["item"].to_numpy()] = True
        return {"items": len(self._index), "covered": int(has_lines.sum()), "tables": self._tables}

    def of(self, keys: Keys) -> pl.DataFrame:
        items = self._index.find(keys)
        listings = np.zeros(len(items), np.int32)
        listings[items >= 0] = self._index.listings[items[items >= 0]]
        found = pl.DataFrame({"item": items, "listings": listings})
        found = found.join(self._first_faults, "item", "left", maintain_order="left")
        return found.drop("item").with_columns(lines=self._lines_of(items))

    def _lines_of(self, items: Ints) -> pl.Series:
        """A list of lines for each item. An item of −1 has none."""
        starts = self._offsets[items]
        counts = np.where(items >= 0, self._offsets[items + 1] - starts, 0)
        lines = self._lines[places_in(starts, counts)]
        lines = lines.with_columns(row=np.repeat(np.arange(len(items)), counts))
        records = lines.sort("row", "day", "other", "quantity").drop("row").to_struct()
        return arrow.lists_of(records, offsets_of(counts))


class Ledger(ItemFeed):
    """For each row: its `listings` in the catalogue, its `lines`, and the first bad one's `rule`
    and `reason`. Its days count from tonight, so it serves the commands that have a night.
    """

    def __init__(self, tables: Sequence[Table], settings: FeedSettings) -> None:
        super().__init__(tables, settings)
        assert settings.today is not None
        self.today = settings.today

    @abc.abstractmethod
    def figures(self, batch: Batch) -> tuple[Floats, Floats, Floats]:
        """Each line's `quantity`, `day` and `other` of `Lines`. A NaN quantity leaves it out."""

    def judge(self, items: int, covered: int) -> None:
        """Raise, or add to `doubts`, given how many of the catalogue's items have a line."""

    def load(self, catalogue: Catalogue, index: Index) -> None:
        items = index()
        self.admit(len(items.stores))

        def read(table: Table, part: Part) -> Matched:
            return match_lines(items, self.lines(table, part(), 0)[0])

        parts = [
            map_in_order(functools.partial(read, t), t.parts(), t.threads) for t in self.tables
        ]
        self._held = _HeldLines(items, zip(self.tables, parts, strict=True))
        self.conclude([self._held.facts()])

    def look_up(self, keys: Keys) -> pl.DataFrame:
        return self._held.of(keys)

    def lines(self, table: Table, given: pl.DataFrame, start: int) -> tuple[pl.DataFrame, Facts]:
        def extract(batch: Batch) -> pl.DataFrame:
            frame = pl.DataFrame(
                dict(zip(_FIGURES, self.figures(batch), strict=True)), nan_to_null=True
            )
            return frame.cast({name: _SCHEMA[name] for name in _FIGURES})

        return keyed_lines(table, given, extract, start), {}

    def match(
        self, keys: Keys, index: Index, lines: Sequence[pl.DataFrame]
    ) -> tuple[pl.DataFrame, Facts]:
        parts = [[match_lines(index(), own)] for own in lines]
        held = _HeldLines(index(), zip(self.tables, parts, strict=True))
        return held.of(keys), held.facts()

    def conclude(self, facts: Sequence[Facts]) -> None:
        self.doubts: list[str] = []
        for place, table in enumerate(self.tables):
            found = [own["tables"][place] for own in facts]
            if len({store for own in found for store in own["stores"]}) > 1:
                raise several_stores(table)
            if unmatched := sum(own["unmatched"] for own in found):
                _, example = min(own["first"] for own in found if own["first"])
                self.doubts.append(unmatched_warning(table, unmatched, example))
        self.judge(sum(own["items"] for own in facts), sum(own["covered"] for own in facts))

    def warnings(self) -> list[str]:
        return self.doubts

    def apply(self, batch: Batch) -> None:
        held = self.of(batch)
        bad = np.flatnonzero(held["rule"].is_not_null())
        batch.faults.add(bad, held["rule"].gather(bad), held["reason"].gather(bad))

    def lines_of(self, batch: Batch) -> Lines:
        records, offsets = arrow.flatten(self.of(batch)["lines"])
        figures = (arrow.floats(records.struct.field(n).cast(pl.Float64)) for n in _FIGURES)
        return Lines(offsets[:-1], offsets[1:], *figures)


def lines_of(ledger: Ledger | None, batch: Batch) -> Lines:
    """Where the feed was not given, no row has any."""
    if ledger:
        return ledger.lines_of(batch)
    return Lines._make([*np.zeros((2, batch.given.height), np.int64), *np.zeros((3, 0))])
