"""An export that is laid out as a report: with subtotals, headings, or cells on a first line only.

The first rows show whether it is. Only then is it read in order, one group after another.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from freshlot.findings.rules import note
from freshlot.inputs.meanings import shapes
from freshlot.inputs.meanings.statuses import Verdict
from freshlot.inputs.meanings.table import InputTable
from freshlot.tables.reading import filler, glance
from freshlot.tables.reading.cells import is_text
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.glance import is_blank
from freshlot.tables.reading.source import BATCH_ROWS, Part, Reshaped, Source, ready

_REPORT = note("report-layout", "{file} is laid out as a report, so {detail}.")

_NEEDED = ("store", "date", "sku")  # a line is of no use without them
_OF_AN_ORDER = ("order_number", "status", "delivery_date", "confirmed_date")
_MANY_BLANKS = 0.1  # of the rows: too many for slips
_NEARLY_ALL = 0.9
_ROUNDING = 0.006  # of each figure in a total
_FULL_ROW = 3  # cells


class Outline(NamedTuple):
    key: str
    fills: Sequence[tuple[str, str]] = ()
    """Each header that is filled down, and the one whose cell starts a group."""
    item: Sequence[str] = ()
    """The headers that name an item, and then that of the quantity."""
    total_at: int | None = None
    """The place of the total among an item's rows: 0 or −1."""
    total_in: str | None = None
    """The header under which a row of totals says so."""
    has_headings: bool = False

    def changes(self) -> list[str]:
        filled = ", ".join(header for header, _ in self.fills)
        has_totals = self.total_at is not None or self.total_in is not None
        return [
            *[f"each group's first line gives the {filled} of the rest"] * bool(filled),
            *["its subtotals are left out"] * has_totals,
            *["its section headings are left out"] * self.has_headings,
        ]

    def filled(self, rows: pl.DataFrame) -> pl.DataFrame:
        place, columns = pl.int_range(rows.height, eager=True), []
        for header, leader in self.fills:
            own, is_led = rows.get_column(header), ~_starts(rows.get_column(leader))
            firsts = own.gather(place.set(is_led, None).forward_fill())
            columns.append(firsts.zip_with(is_blank(own), own))
        return rows.with_columns(columns)

    def lines(self, given: pl.DataFrame) -> pl.DataFrame:
        """Keep the lines of some whole groups, with their cells filled in."""
        rows = self.filled(given)
        is_line = (
            ~_is_heading(given) if self.has_headings else pl.repeat(True, len(rows), eager=True)
        )
        if self.fills:  # a group's own cells may have a row to themselves
            is_line &= ~(is_blank(given.get_column(self.item[-1])) & _lacks_lines(given, self.key))
        if self.total_in:
            is_line &= ~_says_total(given.get_column(self.total_in), self.total_in == self.key)
        if self.total_at is not None:
            is_line &= ~_runs(rows, self.item).select(_is_total(self.total_at)).to_series()
        return rows.filter(is_line)


def _lacks_lines(rows: pl.DataFrame, key: str) -> pl.Series:
    blank = is_blank(rows.get_column(key))
    return blank | blank.shift(-1, fill_value=False)


def _starts(column: pl.Series) -> pl.Series:
    """Find the rows on which a cell is filled, and is not that of the row above."""
    return ~is_blank(column) & column.ne_missing(column.shift())


def _says_total(column: pl.Series, is_key: bool) -> pl.Series:
    """Find the cells that say Total or, in the key, name the item above with that word."""
    if not is_key:
        return filler.says_total(column)
    text = as_text(column)
    bare = text.str.replace(rf"(?i)^{filler.TOTAL_WORD}:?\s+|\s+{filler.TOTAL_WORD}$", "")
    return ((bare != text) & (bare == text.forward_fill().shift())).fill_null(False)


def _runs(rows: pl.DataFrame, item: Sequence[str]) -> pl.DataFrame:
    keys = pl.DataFrame([rows.get_column(header) for header in item[:-1]]).to_struct()
    return pl.DataFrame(
        {"run": keys.rle_id(), "units": glance.as_numbers(rows.get_column(item[-1]))}
    )


def _is_total(at: int) -> pl.Expr:
    """Whether a row is at that end of its run, and is the sum of the rest."""
    units, run = pl.col("units"), pl.col("run")
    size, is_end = pl.len().over(run), run.is_last_distinct() if at else run.is_first_distinct()
    is_sum = (units.sum().over(run) - 2 * units).abs() <= _ROUNDING * size
    return (is_end & is_sum & (size > 1)).fill_null(False)


def _is_heading(rows: pl.DataFrame) -> pl.Series:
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
        leaders = [*(header for pair in outline.fills for header in pair), *outline.item]
        more_read = self.schema if outline.has_headings else [*leaders, outline.total_in]
        needed = list(dict.fromkeys([*columns, outline.key, *(h for h in more_read if h)]))
        for part in self.given.parts_of_unit(unit, needed):
            more = filler.drop_filler(part(), outline.key)[0] if self.is_sheet else part()
            frame = pl.concat([*held, more], how="diagonal")
            cut = self._last_group(frame)  # which may go on in the next part
            if cut:
                yield ready(self.picked(outline.lines(frame[:cut]), columns))
            held = [outline.filled(frame)[cut : cut + 1], frame[cut + 1 :]]
        if held:
            yield ready(self.picked(outline.lines(pl.concat(held)), columns))

    def _last_group(self, rows: pl.DataFrame) -> int:
        if not self._outline.item or rows.is_empty():
            return rows.height
        keys = rows.get_column(self._outline.key)
        starts = (_starts(keys) & ~_says_total(keys, is_key=True)).arg_true()
        return max(int(starts[-1]) if len(starts) else 0, rows.height - BATCH_ROWS)


def read_as_report(table: InputTable) -> None:
    """Have a table read by its outline, if its first rows show one."""
    if "sku" not in table.headers or table.source.kind:
        return
    outline = _of_lines(table) if table.main else _of_items(table)
    if changes := outline.changes():
        table.source, table.rows = OutlineSource(table.source, outline), None
        table.found.add(_REPORT.found(table.name, detail=", and ".join(changes)))


def _of_items(table: InputTable) -> Outline:
    outline = Outline(key := table.headers["sku"])
    if not table.source.is_sheet or len(table.source.schema) < _FULL_ROW:
        return outline
    rows = table.sample_of_all()
    if not is_text(rows.schema[key]) or not (is_heading := _is_heading(rows)).any():
        return outline
    items = rows.filter(~is_heading)
    is_full = sum((~is_blank(column)).cast(pl.Int32) for column in items) >= _FULL_ROW
    are_coded = is_full & as_text(items.get_column(key)).str.contains("[0-9]")
    return outline._replace(has_headings=2 * pl.Series(are_coded).sum() > items.height)


def _of_lines(table: InputTable) -> Outline:
    assert table.main
    read, outline = table.headers, Outline(table.headers["sku"])
    if table.main.name not in read:
        return outline
    item = [read[name] for name in ("store", "sku", table.main.name) if name in read]
    grouped = [read[name] for name in (*_NEEDED, *_OF_AN_ORDER) if name in read]
    rows = table.sample([*grouped, *item]).head(glance.SAMPLE_ROWS)
    has_blanks = any(is_blank(rows.get_column(header)).any() for header in grouped)
    sums = _runs(rows, item).select(_is_total(0) | _is_total(-1)).to_series()
    if rows.is_empty() or not (has_blanks or sums.any() or table.source.is_sheet):
        return outline
    rows = table.sample_of_all()
    fills = [
        (h, leader) for n, h in read.items() if h in grouped and (leader := _leader(table, rows, n))
    ]
    outline = outline._replace(fills=fills, item=item)
    return _with_totals(outline, rows, "date" in read)


def _leader(table: InputTable, rows: pl.DataFrame, name: str) -> str | None:
    """Find the column that starts each group, if this one is filled on first lines alone."""
    own = rows.get_column(header := table.headers[name])
    if not (blank := is_blank(own)).any() or (blank[0] and name != "status") or blank.all():
        return None
    others = [column for column in rows if column.name != header]
    # These start a group on just the rows on which it is filled.
    alike = [c for c in others if not c.dtype.is_float() and _starts(c).equals(~blank)]
    number, firsts = table.headers.get("order_number"), own.filter(~blank)
    if name in _NEEDED:
        has_company = any(is_blank(column).equals(blank) for column in alike)
        is_common = blank.mean() >= _MANY_BLANKS and firsts.rle().len() == len(firsts)  # type: ignore[operator]
        is_plain = (has_company or is_common) and (name != "sku" or _are_lots(table, rows, blank))
        return header if is_plain else None
    if number in (None, header):
        number = next((c.name for c in alike if c.filter(~blank).is_unique().all()), None)
        # A flag and its date are filled on the same rows too, but never to say that all is well.
        if name == "status" and table.statuses and Verdict.KEEP not in table.statuses.of(firsts):
            return None
        return header if name == "order_number" and alike else number if len(firsts) > 1 else None
    return number if (_starts(rows.get_column(number)) | blank).all() else None


def _are_lots(table: InputTable, rows: pl.DataFrame, blank: pl.Series) -> bool:
    """Whether rows with no sku are more of the item above, and not goods that have no code."""
    within = [table.headers[name] for name in ("store", "order_number") if name in table.headers]
    keys = [rows.get_column(header).forward_fill() for header in (*within, table.headers["sku"])]
    if pl.DataFrame(keys).filter(~blank).is_duplicated().any():
        return False
    assert table.main
    read = set(table.headers.values())
    names = [c for c in rows if c.name not in read and shapes.names_the_item(c.name)]
    is_named = any((_starts(column) & blank).any() for column in names)
    figures = {table.headers["sku"], table.headers[table.main.name], *within}
    is_told_apart = any((~is_blank(c) & blank).any() for c in rows if c.name not in figures)
    return is_told_apart and not is_named


def _with_totals(outline: Outline, given: pl.DataFrame, is_log: bool) -> Outline:
    rows = outline.filled(given)
    runs, run = _runs(rows, outline.item), pl.col("run")
    for column in (column for column in given if column.dtype == pl.String):
        # A product that is called Total is so on each of its rows.
        says = runs.with_columns(says=_says_total(column, column.name == outline.key))
        is_lone = pl.col("says") & (~pl.col("says").all().over(run) | (column.name == outline.key))
        if says.select(is_lone.any()).item():
            return outline._replace(total_in=column.name)
    sizes = runs.select(pl.len().over(run)).to_series()
    several, ways = runs.filter(sizes > 1)["run"].n_unique(), []
    for at in (-1, 0):
        is_total = runs.select(_is_total(at)).to_series()
        if is_total.sum() < max(_NEARLY_ALL * several, 2):
            continue
        # A total lacks a date or a lot that its lines have. Or it is the sum of unlike figures.
        is_summed = (sizes > 1) & ~is_total
        blanks = [is_blank(column) for column in given]
        is_bare = any(b.filter(is_total).all() and not b.filter(is_summed).any() for b in blanks)
        is_sum = (is_total & (sizes > 2)).any() and not is_log
        ways += [(is_bare, at)] * bool(is_bare or is_sum)
    return outline._replace(total_at=max(ways)[1]) if ways else outline
