"""A feed whose lines reach the ordering kernel, each as three figures."""

import abc
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import polars as pl

from freshlot.findings.rules import Findings, Rule
from freshlot.inputs import copies
from freshlot.inputs.feed import Facts, FeedSettings, Folds, ItemFeed, LineTotals
from freshlot.inputs.items import ItemIndex, coded_keys, described, keys_as_text
from freshlot.inputs.lines import LinesTable, several_stores
from freshlot.inputs.matching import match_lines
from freshlot.kernels.numerics.lanes import Floats, Ints
from freshlot.kernels.numerics.ragged import offsets_of, places_in
from freshlot.kernels.ordering.loading import Lines, new_lines
from freshlot.tables import arrow
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch, finding_of

_FIGURES = {"quantity": pl.Float64()} | dict.fromkeys(("day", "expiry", "sd"), pl.Float32())
_TYPES = {**_FIGURES, "review": pl.UInt32(), "row": pl.Int64(), "file": pl.UInt32()}


class Judging:
    """What a feed is given, to judge its lines once each item has all of its own."""

    def __init__(self, index: ItemIndex, name: str, found: Findings) -> None:
        self.index, self._name = index, name
        self.findings, self.review = found, np.zeros(len(index), np.uint32)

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


def _by_row(
    index: ItemIndex, lines: pl.DataFrame, faults: pl.DataFrame, review: np.ndarray
) -> pl.DataFrame:
    """Give each row its item's lines, in order of value so that the file's order is moot."""
    items = index.items
    columns = [pl.col(name).cast(kind) for name, kind in _FIGURES.items() if name in lines]
    lines = lines.select("item", *columns).sort("item", *columns[1:], "quantity")
    offsets = offsets_of(np.bincount(lines["item"].to_numpy(), minlength=len(index) + 1))
    counts = np.diff(offsets)[items]  # an item of −1 has none
    records = lines.drop("item")[places_in(offsets[items], counts)].to_struct()
    figures = {"review": review, "listings": index.listings, "standing": index.standing}
    by_row = {name: np.append(x, x.dtype.type(0))[items] for name, x in figures.items()}
    bad = pl.Series("item", items).to_frame().join(faults, "item", "left", maintain_order="left")
    lists = arrow.lists_of(records, offsets_of(counts))
    return pl.DataFrame(by_row).hstack([bad["rule"], bad["reason"], lists.alias("lines")])


class Ledger(ItemFeed):
    """A feed that gives each row its item's `listings` and `standing` in the catalogue, its `lines`
    and their `review`, and the first bad one's `rule` and `reason`.

    Its days count from tonight, so it serves the commands that have a night.
    """

    figure_names = ("quantity", "day", "expiry")
    """The fields of `Lines` that it fills."""
    minds_idle_lines = True
    """Whether a line that is left out must still be for a known item."""

    def __init__(self, tables: Sequence[LinesTable], settings: FeedSettings) -> None:
        super().__init__(tables, settings)
        assert settings.today is not None
        self.today = settings.today

    @abc.abstractmethod
    def figures(self, table: LinesTable, batch: Batch) -> tuple[Floats, Floats, Floats]:
        """Read each line's `figure_names`. A NaN quantity leaves the line out."""

    def details(self, table: LinesTable, batch: Batch) -> list[pl.Series]:
        """Read more columns for `resolve`. Where there are several files, it also gets `file`."""
        return []

    def resolve(self, lines: pl.DataFrame, judging: Judging) -> pl.DataFrame:
        """The lines that count, given all those of some items."""
        return lines

    def coverage(self, judging: Judging, has_lines: np.ndarray) -> list[Facts]:
        """What `judge` needs to know of these items."""
        return []

    def judge(self, coverage: list[Facts]) -> None:
        """Judge what was found of all the items together: raise, or add to `found`."""

    def read(self, table: LinesTable, batch: Batch) -> KeyedLines:
        rows, figures = batch.given.height, self.figures(table, batch)
        lines: dict[str, Any] = dict(zip(self.figure_names, figures, strict=True))
        lines |= {"review": batch.review, "row": np.arange(rows)}
        if len(self.tables) > 1 or table.has_files:
            earlier = self.tables[: self.tables.index(table)]
            files = np.zeros(rows, np.int64) if batch.files is None else batch.files.to_numpy()
            lines["file"] = files + sum(len(other.source.files) or 1 for other in earlier)
        bad, texts = batch.faults.frame(), pl.Series(dtype=pl.String).clear(rows)
        lines |= {n: texts.clone().scatter(bad["row"], bad[n]).alias(n) for n in ("rule", "reason")}
        lines |= {column.name: column for column in self.details(table, batch)}
        return KeyedLines(coded_keys(batch), lines)

    def match(
        self, index: ItemIndex, lines: Sequence[KeyedLines], found: Findings
    ) -> tuple[pl.DataFrame, Facts]:
        """Give each row its lines. An item with a bad line is rejected, not planned without it."""
        good, bad, stores, judging = [], [], [], Judging(index, self.name, found)
        for table, (keys, figures) in zip(self.tables, lines, strict=True):
            rows = pl.DataFrame(figures).cast({n: _TYPES[n] for n in figures if n in _TYPES})
            rows = rows.with_columns(*keys_as_text(keys), pl.col(self.figure_names).fill_nan(None))
            is_stray = "store" in keys and "store" not in index.names
            stores.append(rows["store"].drop_nulls().unique().head(2).to_list() if is_stray else [])
            told = found if table.is_told else Findings()
            kept, faults = match_lines(index, table.name, rows, self.minds_idle_lines, told)
            good.append(kept)
            bad.append(faults)
        kept = self.resolve(pl.concat(good, how="diagonal"), judging)
        faults = pl.concat(bad).unique("item", keep="first")
        marked = kept.filter(pl.col("review") > 0)
        np.bitwise_or.at(judging.review, marked["item"].to_numpy(), marked["review"].to_numpy())
        has_lines = np.zeros(len(index), np.bool_)
        has_lines[kept["item"].to_numpy()] = has_lines[faults["item"].to_numpy()] = True
        facts = {"stores": stores, "coverage": self.coverage(judging, has_lines)}
        return _by_row(index, kept, faults, judging.review), facts

    def merge_matches(self, facts: Sequence[Facts]) -> None:
        for place, table in enumerate(self.tables):
            if len({store for fact in facts for store in fact["stores"][place]}) > 1:
                raise several_stores(table)
        self.judge([entry for fact in facts for entry in fact["coverage"]])

    def apply(self, batch: Batch) -> None:
        held = self.of(batch)
        bad = np.flatnonzero(held["rule"].is_not_null().to_numpy() & ~batch.skipped)
        batch.faults.add(bad, held["rule"].gather(bad), held["reason"].gather(bad))
        batch.review |= held["review"].to_numpy()

    def lines_of(self, batch: Batch) -> Lines:
        records, offsets = arrow.flatten(self.of(batch)["lines"])
        figures = {x.name: arrow.floats(x.cast(pl.Float64)) for x in records.struct.unnest()}
        return Lines(offsets[:-1], offsets[1:], *(figures.get(n, np.zeros(0)) for n in _FIGURES))


class Uncopied(Ledger):
    """A ledger in which a store that has all its lines twice counts them once."""

    folds: ClassVar[Folds] = {"sketch": copies.merged}
    alike_in: Sequence[str]
    """The figures in which a copy is the same as its line."""
    _repeating = pl.DataFrame()

    def add_up(self, lines: KeyedLines) -> LineTotals:
        return {"sketch": copies.sketch_of(lines, self.alike_in)}

    def merge_totals(self, totals: LineTotals) -> None:
        self._repeating = copies.repeating_stores(totals["sketch"], self.tables[0].has_files)

    def without_copies(self, lines: KeyedLines, found: Findings) -> KeyedLines:
        """Leave out the copies, and doubt the like lines of a store that has many, but not all."""
        if self._repeating.is_empty():
            return lines
        stores = copies.stores_of(lines).text().to_frame()
        times = stores.join(self._repeating, "store", "left", maintain_order="left")["times"]
        doubted = copies.surplus_rows(
            lines, self.alike_in, times.replace_strict(1, 2, default=None)
        )
        doubted = doubted[lines.figures["quantity"][doubted] != 0]
        marks = lines.figures["review"].astype(np.uint32)
        marks[doubted] |= copies.PERHAPS_REPEATED.review
        surplus = copies.surplus_rows(lines, self.alike_in, times)
        for rule, rows in ((copies.REPEATED, surplus), (copies.PERHAPS_REPEATED, doubted)):
            if len(rows):
                shown = described(keys_as_text(lines.take(rows).keys))
                found.add(finding_of(rule, self.name, "", shown))
        lines = lines._replace(figures=lines.figures | {"review": marks})
        return lines.take(np.delete(np.arange(lines.height), surplus))


def lines_of(ledger: Ledger | None, batch: Batch) -> Lines:
    """Give each row's lines of a feed. Where the feed was not given, no row has any."""
    return ledger.lines_of(batch) if ledger else new_lines(np.zeros(batch.given.height, np.int64))


def rows_of(lines: Lines) -> Ints:
    """The row that each line belongs to."""
    return np.repeat(np.arange(len(lines.starts)), lines.stops - lines.starts)


def totals_of(lines: Lines) -> Floats:
    return np.bincount(rows_of(lines), lines.quantity, len(lines.starts)).astype(np.float64)
