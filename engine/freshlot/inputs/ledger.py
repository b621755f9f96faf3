"""A feed whose lines reach the ordering kernel, each as three figures."""

import abc
import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import polars as pl

from freshlot.findings.rules import Findings, Rule
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feed import Facts, FeedSettings, Index, ItemFeed
from freshlot.inputs.items import ItemIndex, Keys, described, item_keys
from freshlot.inputs.lines import LinesTable, several_stores
from freshlot.inputs.matching import Matched, match_part, match_table
from freshlot.kernels.numerics.lanes import Floats, Ints
from freshlot.kernels.numerics.ragged import offsets_of, places_in
from freshlot.kernels.ordering.loading import Lines
from freshlot.tables import arrow
from freshlot.tables.reading.batch import Batch, finding_of
from freshlot.tables.reading.source import Part
from freshlot.threads import map_in_order

_FIGURES = pl.Schema({"quantity": pl.Float64, "day": pl.Float32, "other": pl.Float32})


class Judging:
    """What a feed is given, to judge its lines once each item has all of its own."""

    def __init__(self, index: ItemIndex, name: str) -> None:
        self.index, self._name = index, name
        self.findings, self.review = Findings(), np.zeros(len(index), np.uint32)

    def report(
        self, rule: Rule, column: str, lines: pl.DataFrame, shown: pl.Expr | None = None
    ) -> None:
        """Count these lines, and mark their items. An example is `shown`, and then its item."""
        if lines.height:
            items = described(self.index.keys[lines["item"]])
            if shown is not None:
                items = lines.select(shown).to_series() + " for " + items
            self.findings.add(finding_of(rule, self._name, column, items))
            self.review[lines["item"].to_numpy()] |= rule.review


class _HeldLines:
    """Lines by item, and within an item by value, so that the file's order changes nothing.

    A bad line is held against its item, which is then rejected rather than planned without it.
    """

    def __init__(
        self, feed: "Ledger", index: ItemIndex, parts: Iterable[Iterable[Matched]]
    ) -> None:
        self._index, judging = index, Judging(index, feed.name)
        tables = [
            match_table(index, table.name, own, judging.findings)
            for table, own in zip(feed.tables, parts, strict=True)
        ]
        faults = pl.concat(own.faults for own in tables)
        self._faults = faults.unique("item", keep="first").cast({"item": pl.Int64})
        lines = pl.concat([frame for own in tables for frame in own.lines], how="diagonal")
        stores = [own.stores for own in tables]
        del tables

        lines = feed.resolve(lines, judging)
        marked = lines.filter(pl.col("review") > 0)
        np.bitwise_or.at(judging.review, marked["item"].to_numpy(), marked["review"].to_numpy())
        self._review = judging.review
        self._offsets = offsets_of(np.bincount(lines["item"].to_numpy(), minlength=len(index)))
        self._lines = (
            lines.select(_FIGURES.names()).cast(_FIGURES)[lines["item"].arg_sort()].rechunk()
        )

        has_lines = np.diff(self._offsets) > 0
        has_lines[self._faults["item"].to_numpy()] = True
        self.facts: Facts = {
            "stores": stores,
            "findings": judging.findings.as_stored(),
            "coverage": feed.coverage(index, has_lines),
        }

    def of(self, keys: Keys) -> pl.DataFrame:
        items, index = self._index.find(keys), self._index

        def by_item(values: np.ndarray) -> np.ndarray:
            own = np.zeros(len(items), values.dtype)
            own[items >= 0] = values[items[items >= 0]]
            return own

        figures: dict[str, np.ndarray] = {"review": self._review}
        figures |= {"listings": index.listings, "standing": index.standing}
        found = pl.DataFrame({"item": items} | {n: by_item(own) for n, own in figures.items()})
        found = found.join(self._faults, "item", "left", maintain_order="left")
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
    """For each row: its item's `listings` and `standing` in the catalogue, its `lines` and their
    `review`, and the first bad one's `rule` and `reason`.

    Its days count from tonight, so it serves the commands that have a night.
    """

    minds_idle_lines = True
    """Whether a line that is left out must still be for a known item."""

    def __init__(self, tables: Sequence[LinesTable], settings: FeedSettings) -> None:
        super().__init__(tables, settings)
        assert settings.today is not None
        self.today = settings.today

    @abc.abstractmethod
    def figures(self, table: LinesTable, batch: Batch) -> tuple[Floats, Floats, Floats]:
        """Each line's `quantity`, `day` and `other` of `Lines`. A NaN quantity leaves it out."""

    def details(self, table: LinesTable, batch: Batch) -> list[pl.Series]:
        """More columns, for `resolve`. Where there are several files, it also gets `file`."""
        return []

    def resolve(self, lines: pl.DataFrame, judging: Judging) -> pl.DataFrame:
        """The lines that count, given all those of some items."""
        return lines

    def coverage(self, index: ItemIndex, has_lines: np.ndarray) -> list[Facts]:
        """What `judge` needs to know of these items."""
        return []

    def judge(self, coverage: list[Facts]) -> None:
        """Raise, or add to `found`."""

    def load(self, catalogue: Catalogue, index: Index) -> None:
        items, sums, facts = index(), list[pl.DataFrame](), list[Facts]()
        self.admit(len(items.stores))

        def read(table: LinesTable, part: Part) -> tuple[Matched, pl.DataFrame | None, Facts]:
            lines, found = self.lines(table, part(), 0)
            return match_part(items, lines, self.minds_idle_lines), self.sums(lines), found

        def matched(table: LinesTable) -> Iterator[Matched]:
            parts = itertools.chain([table.no_rows], table.parts())
            for own, summed, found in map_in_order(
                functools.partial(read, table), parts, table.threads
            ):
                sums.extend([] if summed is None else [summed])
                facts.append(found)
                yield own
            if table is self.tables[-1]:
                self.settle(catalogue, sums, facts)

        self._held = _HeldLines(self, items, map(matched, self.tables))
        self.conclude([self._held.facts])

    def look_up(self, keys: Keys) -> pl.DataFrame:
        return self._held.of(keys)

    def lines(
        self, table: LinesTable, given: pl.DataFrame, start: int
    ) -> tuple[pl.DataFrame, Facts]:
        batch = table.convert(given)
        figures = dict(zip(_FIGURES, self.figures(table, batch), strict=True))
        more = [pl.Series("review", batch.review), *self.details(table, batch)]
        if len(self.tables) > 1 or table.has_files:
            earlier = self.tables[: self.tables.index(table)]
            first = sum(len(own.source.files) or 1 for own in earlier)
            files = (
                pl.zeros(given.height, pl.UInt32, eager=True)
                if batch.files is None
                else batch.files
            )
            more.append((files + first).alias("file"))
        faults = batch.faults.frame()
        places = pl.repeat(None, given.height, dtype=pl.UInt32, eager=True)
        places = places.scatter(faults["row"], pl.int_range(faults.height, eager=True))
        more += [pl.int_range(start, start + given.height, eager=True).alias("row")]
        more += [*item_keys(batch), *faults.select("rule", "reason")[places]]
        lines = pl.DataFrame(figures, nan_to_null=True).cast(_FIGURES).hstack(more)
        return lines, {"findings": batch.findings.as_stored()}

    def match(
        self, keys: Keys, index: Index, lines: Sequence[pl.DataFrame]
    ) -> tuple[pl.DataFrame, Facts]:
        parts = [[match_part(index(), own, self.minds_idle_lines)] for own in lines]
        held = _HeldLines(self, index(), parts)
        return held.of(keys), held.facts

    def conclude(self, facts: Sequence[Facts]) -> None:
        super().conclude(facts)
        for place, table in enumerate(self.tables):
            if len({store for own in facts for store in own["stores"][place]}) > 1:
                raise several_stores(table)
        self.judge([entry for own in facts for entry in own["coverage"]])

    def apply(self, batch: Batch) -> None:
        held = self.of(batch)
        bad = np.flatnonzero(held["rule"].is_not_null().to_numpy() & ~batch.skipped)
        batch.faults.add(bad, held["rule"].gather(bad), held["reason"].gather(bad))
        batch.review |= held["review"].to_numpy()

    def lines_of(self, batch: Batch) -> Lines:
        records, offsets = arrow.flatten(self.of(batch)["lines"])
        figures = (arrow.floats(records.struct.field(n).cast(pl.Float64)) for n in _FIGURES)
        return Lines(offsets[:-1], offsets[1:], *figures)


def lines_of(ledger: Ledger | None, batch: Batch) -> Lines:
    """Where the feed was not given, no row has any."""
    if ledger:
        return ledger.lines_of(batch)
    return Lines._make([*np.zeros((2, batch.given.height), np.int64), *np.zeros((3, 0))])


def rows_of(lines: Lines) -> Ints:
    """The row that each line belongs to."""
    return np.repeat(np.arange(len(lines.starts)), lines.stops - lines.starts)


def totals_of(lines: Lines) -> Floats:
    return np.bincount(rows_of(lines), lines.quantity, len(lines.starts)).astype(np.float64)
