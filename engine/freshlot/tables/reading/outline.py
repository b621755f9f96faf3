"""A table that is laid out as a report, read in order, one group of rows after another."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from freshlot.tables.reading import filler, glance
from freshlot.tables.reading.cells import is_text
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.glance import is_blank
from freshlot.tables.reading.source import BATCH_ROWS, Part, Reshaped, Source, ready

_ROUNDING = 0.006  # of each figure in a total


class Outline(NamedTuple):
    key: str
    fills: Sequence[tuple[str, str]] = ()
    """Each header that is filled down, and the one whose cell starts a group."""
    lots: Sequence[str] = ()
    """If the key is filled down: the headers under which a further line must have something."""
    item: Sequence[str] = ()
    """The headers that name an item, and then that of the quantity."""
    total_at: int | None = None
    """The place of the total among an item's rows: 0 or −1."""
    total_in: str | None = None
    """The header under which a row of totals says so."""
    has_headings: bool = False

    def filled(self, rows: pl.DataFrame) -> pl.DataFrame:
        place, columns = pl.int_range(rows.height, eager=True), []
        for header, leader in self.fills:
            own, is_led = rows.get_column(header), ~starts(rows.get_column(leader))
            firsts = own.gather(place.set(is_led, None).forward_fill())
            columns.append(firsts.zip_with(is_blank(own), own))
        return rows.with_columns(columns)

    def lines(self, given: pl.DataFrame) -> pl.DataFrame:
        """Keep the lines of some whole groups, with their cells filled in."""
        rows, keys = self.filled(given), given.get_column(self.key)
        dropped = [are_headings(given)] if self.has_headings else []
        if self.fills and self.item:  # a group's own cells may have a row to themselves
            dropped.append(
                is_blank(given.get_column(self.item[-1])) & _lacks_lines(given, self.key)
            )
        if self.total_in:
            dropped.append(says_total(given.get_column(self.total_in), self.total_in == self.key))
        if self.total_at is not None:
            dropped.append(runs_of(rows, self.item).select(is_total_at(self.total_at)).to_series())
        if self.lots:  # a figure alone may be any total, so it is nobody's
            is_bare = pl.select(
                pl.all_horizontal(is_blank(given[h]) for h in self.lots)
            ).to_series()
            rows = rows.with_columns(keys.zip_with(is_bare, rows.get_column(self.key)))
        return rows.filter(*(~is_dropped for is_dropped in dropped)) if dropped else rows


def _lacks_lines(rows: pl.DataFrame, key: str) -> pl.Series:
    blank = is_blank(rows.get_column(key))
    return blank | blank.shift(-1, fill_value=False)


def starts(column: pl.Series) -> pl.Series:
    """Find the rows on which a cell is filled, and is not that of the row above."""
    return ~is_blank(column) & column.ne_missing(column.shift())


def says_total(column: pl.Series, is_key: bool) -> pl.Series:
    """Find the cells that say Total or, in the key, name the item above with that word."""
    if not is_key:
        return filler.says_total(column)
    text = as_text(column)
    bare = text.str.replace(rf"(?i)^{filler.TOTAL_WORD}:?\s+|\s+{filler.TOTAL_WORD}$", "")
    return ((bare != text) & (bare == text.forward_fill().shift())).fill_null(False)


def runs_of(rows: pl.DataFrame, item: Sequence[str]) -> pl.DataFrame:
    keys = pl.DataFrame([rows.get_column(header) for header in item[:-1]]).to_struct()
    return pl.DataFrame(
        {"run": keys.rle_id(), "units": glance.as_numbers(rows.get_column(item[-1]))}
    )


def is_total_at(at: int) -> pl.Expr:
    """Whether a row is at that end of its run, and is the sum of the rest."""
    units, run = pl.col("units"), pl.col("run")
    size, is_end = pl.len().over(run), run.is_last_distinct() if at else run.is_first_distinct()
    is_sum = (units.sum().over(run) - 2 * units).abs() <= _ROUNDING * size
    return (is_end & is_sum & (size > 1)).fill_null(False)


def are_headings(rows: pl.DataFrame) -> pl.Series:
    """Find the rows with one cell, of words that are no code."""
    texts = [as_text(column) for column in rows if is_text(column.dtype)]
    cells = sum((~is_blank(c)).cast(pl.Int32) for c in rows if c.dtype != pl.Boolean)
    text = pl.select(pl.coalesce(*(t.set(is_blank(t), None) for t in texts))).to_series()
    is_words = text.str.contains(r"\p{L}{3}") & ~text.str.contains(r"^\s*\S*[0-9]\S*\s*$")
    return (is_words & (cells == 1)).fill_null(False)


class OutlineSource(Reshaped):
    def __init__(self, given: Source, outline: Outline) -> None:
        super().__init__(given)
        self._outline = outline

    def parts_of_unit(
        self, unit: int, columns: Sequence[str], rows: range | None = None
    ) -> Iterator[Part]:
        outline, held = self._outline, list[pl.DataFrame]()
        filled = [header for pair in outline.fills for header in pair]
        more = [*filled, *outline.lots, *outline.item, *filter(None, [outline.total_in])]
        more = list(self.schema) if outline.has_headings else more
        for part in self.given.parts_of_unit(
            unit, [*dict.fromkeys([*columns, outline.key, *more])]
        ):
            frame = filler.drop_filler(part(), outline.key)[0] if self.is_sheet else part()
            frame = pl.concat([*held, frame], how="diagonal")
            if cut := self._last_group(frame):  # which may go on in the next part
                yield ready(self.picked(outline.lines(frame[:cut]), columns))
            held = [outline.filled(frame)[cut : cut + 1], frame[cut + 1 :]]
        if held:
            yield ready(self.picked(outline.lines(pl.concat(held)), columns))

    def _last_group(self, rows: pl.DataFrame) -> int:
        keys = rows.get_column(self._outline.key)
        firsts = (starts(keys) & ~says_total(keys, is_key=True)).arg_true()
        return max(int(firsts[-1]) if len(firsts) else 0, rows.height - BATCH_ROWS)
