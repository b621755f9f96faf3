"""Tells from its first rows whether an export has subtotals, headings, or cells on first lines."""

import polars as pl

from freshlot.columns.words import word_list
from freshlot.findings.rules import note
from freshlot.inputs.meanings import shapes
from freshlot.inputs.meanings.statuses import Verdict
from freshlot.inputs.meanings.table import InputTable
from freshlot.tables.reading import glance, headers
from freshlot.tables.reading.cells import is_text
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.glance import is_blank
from freshlot.tables.reading.outline import (
    Outline,
    OutlineSource,
    are_headings,
    is_total_at,
    runs_of,
    says_total,
    starts,
)
from freshlot.tables.reading.source import SAMPLE_ROWS
from freshlot.tables.reading.where import FilteredSource

_REPORT = note("report-layout", "{file} is laid out as a report, so {detail}.")

_NEEDED = ("store", "date", "sku")  # a line is of no use without them
_OF_A_GROUP = ("order_number", "status", "delivery_date", "confirmed_date")
_MANY_BLANKS = 0.1  # of the rows: too many for slips
_NEARLY_ALL = 0.9
_FULL_ROW = 3  # cells


def read_as_report(table: InputTable) -> None:
    """Have a table read by its outline, if it has one. A `where` is then about the whole lines."""
    if "sku" not in table.headers or (given := table.source).kind:
        return
    filtered = given if isinstance(given, FilteredSource) else None
    table.source = whole = filtered.given if filtered else given
    outline = _of_lines(table) if table.main else _of_items(table)
    table.source = given
    if changes := _changes(outline):
        source = OutlineSource(whole, outline)
        table.source, table.rows = filtered.applied_to(source) if filtered else source, None
        table.found.add(_REPORT.found(table.name, detail=", and ".join(changes)))


def _changes(outline: Outline) -> list[str]:
    filled = ", ".join(header for header, _ in outline.fills)
    has_totals = outline.total_at is not None or outline.total_in is not None
    return [
        *[f"each group's first line gives the {filled} of the rest"] * bool(filled),
        *["its subtotals are left out"] * has_totals,
        *["its section headings are left out"] * outline.has_headings,
    ]


def _of_items(table: InputTable) -> Outline:
    outline = Outline(key := table.headers["sku"])
    if not table.source.is_sheet or len(table.source.schema) < _FULL_ROW:
        return outline
    rows = table.sample_of_all()
    if "status" in table.headers and (leader := _leader(table, rows, "status")):
        outline = outline._replace(fills=[(table.headers["status"], leader)])
    if not is_text(rows.schema[key]) or not (is_heading := are_headings(rows)).any():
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
    grouped = {name: read[name] for name in (*_NEEDED, *_OF_A_GROUP) if name in read}
    rows = table.sample([*grouped.values(), *item]).head(SAMPLE_ROWS)
    has_blanks = any(is_blank(rows.get_column(header)).any() for header in grouped.values())
    sums = runs_of(rows, item).select(is_total_at(0) | is_total_at(-1)).to_series()
    if rows.is_empty() or not (has_blanks or sums.any() or table.source.is_sheet):
        return outline
    rows = table.sample_of_all()
    fills = {h: leader for name, h in grouped.items() if (leader := _leader(table, rows, name))}
    lots = _lot_headers(table, rows) if outline.key in fills else []
    # An unread cell that is on first lines alone is its group's too, as a cancellation's date is.
    for leader in dict.fromkeys(fills.values()):
        is_led = ~starts(rows.get_column(leader))
        for column in (rows.get_column(h) for h in table.unread() if h in rows and h not in fills):
            if (blank := is_blank(column)).filter(is_led).all() and not blank.all():
                fills[column.name] = leader
    outline = outline._replace(fills=list(fills.items()), lots=lots, item=item)
    return _with_totals(outline, rows, "date" in read)


def _leader(table: InputTable, rows: pl.DataFrame, name: str) -> str | None:
    """Find the column that starts each group, if this one is filled on first lines alone."""
    own = rows.get_column(header := table.headers[name])
    if not (blank := is_blank(own)).any() or (blank[0] and name != "status") or blank.all():
        return None
    # These start a group on just the rows on which it is filled.
    alike = [
        c for c in rows if c.name != header and not c.dtype.is_float() and starts(c).equals(~blank)
    ]
    has_company, firsts = any(is_blank(c).equals(blank) for c in alike), own.filter(~blank)
    if name in _NEEDED:
        is_common = blank.sum() >= _MANY_BLANKS * len(own) and firsts.rle().len() == len(firsts)
        is_common &= word_list("barcodes").isdisjoint(
            headers.words(header)
        )  # loose goods have none
        is_plain = (has_company or is_common) and (name != "sku" or _are_lots(table, rows))
        return header if is_plain else None
    if name == "order_number":
        return header if alike else None
    number = table.headers.get("order_number")
    if name == "status" and not (number and is_blank(rows.get_column(number)).any()):
        # A line's own flag may happen to be on first lines, but never says that all is well.
        assert table.statuses
        if Verdict.KEEP not in table.statuses.of(firsts):
            return None
    if number:
        return number if (starts(rows.get_column(number)) | blank).all() else None
    numbers = (column.name for column in alike if column.filter(~blank).is_unique().all())
    return next(numbers, None) if len(firsts) > 1 else None


def _within(table: InputTable) -> list[str]:
    return [table.headers[name] for name in ("store", "order_number") if name in table.headers]


def _lot_headers(table: InputTable, rows: pl.DataFrame) -> list[str]:
    """List what tells the rows with no sku from the one above, such as a lot or a date."""
    assert table.main
    key, quantity = table.headers["sku"], table.headers[table.main.name]
    blank, others = is_blank(rows.get_column(key)), rows.drop(key, quantity, *_within(table))
    labels = [
        c for c in others if not shapes.is_other_matter(c.name) or not glance.holds_numbers(c)
    ]
    return [column.name for column in labels if (~is_blank(column) & blank).any()]


def _are_lots(table: InputTable, rows: pl.DataFrame) -> bool:
    """Whether rows with no sku are more of the item above, and not goods that have no code."""
    blank = is_blank(rows.get_column(table.headers["sku"]))
    keys = [rows.get_column(h).forward_fill() for h in (*_within(table), table.headers["sku"])]
    if pl.DataFrame(keys).filter(~blank).is_duplicated().any():
        return False
    names = [c for c in rows if c.name in table.unread() and shapes.names_the_item(c.name)]
    is_named = any((starts(column) & blank).any() for column in names)
    return bool(_lot_headers(table, rows)) and not is_named


def _with_totals(outline: Outline, given: pl.DataFrame, is_log: bool) -> Outline:
    rows = outline.filled(given)
    runs, run = runs_of(rows, outline.item), pl.col("run")
    for column in (column for column in given if column.dtype == pl.String):
        # A product that is called Total is so on each of its rows.
        says = runs.with_columns(says=says_total(column, column.name == outline.key))
        is_lone = pl.col("says") & (~pl.col("says").all().over(run) | (column.name == outline.key))
        if says.select(is_lone.any()).item():
            outline = outline._replace(total_in=outline.total_in or column.name)
    sizes = runs.select(pl.len().over(run)).to_series()
    several, ways = runs.filter(sizes > 1)["run"].n_unique(), []
    for at in (-1, 0):
        is_total = runs.select(is_total_at(at)).to_series()
        if is_total.sum() < max(_NEARLY_ALL * several, 2):
            continue
        # A total lacks a date or a lot that its lines have. Or it is the sum of unlike figures.
        is_summed = (sizes > 1) & ~is_total
        blanks = [is_blank(column) for column in given]
        is_bare = any(b.filter(is_total).all() and not b.filter(is_summed).any() for b in blanks)
        is_sum = (is_total & (sizes > 2)).any() and not is_log
        ways += [(is_bare, at)] * bool(is_bare or is_sum or outline.total_in)
    return outline._replace(total_at=max(ways)[1]) if ways else outline
