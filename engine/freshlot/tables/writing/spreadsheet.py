"""Writes a formatted .xlsx, in which text is always text."""

import io
import itertools
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import polars as pl
import xlsxwriter

from freshlot.columns.definitions import Kind, Layout
from freshlot.errors import FreshlotError
from freshlot.tables.reading.common_type import as_float, as_text
from freshlot.tables.reading.spelling.codes import as_key
from freshlot.tables.writing.views import HEADING, View, Viewed

MAX_CELL_CHARACTERS = 32_767
_EXACT_BELOW = 10**11  # a longer whole number would show as 1.03E+14
_TEXT = "@"


def new_workbook(file: BinaryIO, properties: Mapping[str, str], **options: bool) -> Any:
    options |= {"nan_inf_to_errors": True, "use_zip64": True}
    options |= {"strings_to_formulas": False, "strings_to_urls": False}
    book = xlsxwriter.Workbook(file, options)
    for name, value in properties.items():
        book.set_custom_property(name, value[:255])
    return book


def new_sheet(book: Any, name: str) -> Any:
    sheet = book.add_worksheet(name)
    sheet.add_write_handler(str, _write_text)
    return sheet


def write_workbook(
    frames: Iterator[pl.DataFrame],
    schema: pl.Schema,
    file: BinaryIO,
    footer: Mapping[str, str],
    formats: Mapping[str, str],
    template: Layout | None,
    view: View | None,
) -> None:
    kind = footer["freshlot.kind"]
    packed = io.BytesIO()  # so that a full disk fails in one place, and not inside the library
    book = new_workbook(packed, footer, constant_memory=True)
    sheet = new_sheet(book, "Rejected" if "row" in schema else kind.title())
    heading = book.add_format(HEADING)

    first = next(frames, schema.to_frame())
    is_input = template is not None or "row" in schema  # its numbers show as they were given
    formats, otherwise = ({}, "General") if is_input else (formats, "#,##0.00")
    view = None if is_input else view
    names = view.arranged(schema.names()) if view else schema.names()

    def cells_of(frame: pl.DataFrame) -> pl.DataFrame:
        return for_cells(pl.DataFrame(list(map(frame.get_column, names))))

    sample = cells_of(first.head(1000))
    shown = [number_format(column, formats, otherwise) for column in sample]
    viewed = view and Viewed(book, sheet, view, sample, shown)
    if not viewed:
        for place, column in enumerate(sample):
            longest = as_text(column).str.len_chars().max() if column.dtype == pl.String else 0
            width = min(max(len(column.name) + 4, int(longest or 0) + 2, 11), 60)  # type: ignore[arg-type]
            sheet.set_column(place, place, width, book.add_format({"num_format": shown[place]}))
        sheet.write_row(0, 0, names, heading)
        sheet.freeze_panes(1, 1)

    rows = 0
    for cells in map(cells_of, itertools.chain([first], frames)):
        if viewed:
            viewed.make_room(cells, rows)
        for values in cells.iter_rows():
            sheet.write_row(rows := rows + 1, 0, values)
    sheet.autofilter(0, 0, rows, len(schema) - 1)
    if viewed:
        viewed.set_up_printing(rows)
    if template:
        _add_guidance(book, sheet, schema, template, heading)
    book.close()
    file.write(packed.getbuffer())


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> Any:
    """Write a cell as text. Left alone, the library would still take {=…} for a formula."""
    if len(text) > MAX_CELL_CHARACTERS:
        raise FreshlotError(
            f"Row {row:,} has a text of over {MAX_CELL_CHARACTERS:,} characters, which no sheet "
            "can hold. Write .parquet or .csv."
        )
    if text.startswith("<r>") and text.endswith("</r>"):
        text += " "  # or it would pass into the file as markup
    return sheet.write_string(row, column, text, *style)


def for_cells(frame: pl.DataFrame) -> pl.DataFrame:
    def convert(column: pl.Series) -> pl.Series:
        if column.name == "sku":
            return as_text(column)
        if column.dtype.is_numeric():
            figures = as_float(column).fill_nan(None)
            is_long = (figures.abs() >= _EXACT_BELOW).any()
            is_code = column.dtype.is_integer() or _are_whole(figures)
            return as_key(column) if is_long and is_code else figures
        return column if column.dtype in (pl.Date, pl.Boolean) else as_text(column)

    return pl.DataFrame([convert(column).alias(column.name) for column in frame])


def _are_whole(figures: pl.Series) -> bool:
    """Whether floats are all whole, as pandas gives a column of barcodes with an empty cell."""
    return bool(((figures == figures.floor()) & (figures.abs() < 2**53)).all())


def number_format(column: pl.Series, formats: Mapping[str, str], otherwise: str) -> str:
    if column.dtype == pl.String:
        return _TEXT
    if column.dtype == pl.Date:
        return "yyyy-mm-dd"
    return formats.get(column.name, otherwise)


def _add_guidance(book: Any, sheet: Any, schema: pl.Schema, layout: Layout, heading: Any) -> None:
    """Make a sample into a template, with lists to pick from and a sheet of help."""
    for place, name in enumerate(schema):
        if name in layout.columns and (choices := layout.columns[name].choices):
            rule = {"validate": "list", "source": list(choices)}
            sheet.data_validation(1, place, 2**20 - 1, place, rule)
    guide = book.add_worksheet("Help")
    guide.set_column(0, 0, 26)
    guide.set_column(1, 2, 62)
    guide.write_row(0, 0, ["Column", "Meaning", "Note"], heading)
    needed = {name: group for group in layout.needed for name in group}
    for row, column in enumerate(layout.columns.values(), 1):
        note = "A list, such as 5|10 or 25%|50%" if column.kind is Kind.LIST else ""
        note = f"Default: {column.default}" if column.default else note
        if column.name in needed:
            note = f"Needed: {' or '.join(needed[column.name])}"
        guide.write_row(row, 0, [column.name, column.help, note])
