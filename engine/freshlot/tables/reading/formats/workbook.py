"""Excel and OpenDocument workbooks."""

import re
import zipfile
from collections.abc import Iterator
from typing import Any, BinaryIO

import fastexcel
import numpy as np
import polars as pl

from freshlot.errors import FreshlotError
from freshlot.findings.rules import doubt
from freshlot.storage.locations import Location
from freshlot.tables.reading import headers
from freshlot.tables.reading.formats.header_row import SEARCHED_ROWS, find_header
from freshlot.tables.reading.source import FrameSource, Hints, reading
from freshlot.tables.reading.spelling import numbers

MAX_UNPACKED_BYTES = 2**30
MAX_CELLS = 50_000_000
_EXACT_BELOW = 1e15  # a spreadsheet keeps 15 digits

_SHEET = re.compile(r"worksheets/[^/]+\.xml$")
_UNCALCULATED = re.compile(rb'<c (?:(?!t="str")[^>])*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]{1,7})"[^>]*(?<!/)>')
_PERCENT_FORMAT = re.compile(
    rb'<xf [^>]*numFmtId="(?:9|10)"|formatCode="[^"]*[0#] ?%|value-type="percentage"'
)

_UNSAVED_FORMULAS = doubt(
    "unsaved-formulas",
    "{file} has formulas with no saved result, which count as empty.",
    "Open and save it.",
)


class WorkbookSource(FrameSource):
    is_sheet = True

    def __init__(self, path: Location, hints: Hints, required_sheet: str | None) -> None:
        with reading(path, "a workbook"), path.open() as file:
            self.percent_formats = _inspect(file, path)
            if _has_uncalculated(file):
                self.findings = [_UNSAVED_FORMULAS.found(str(path))]
            # From bytes, as the file's ending may not tell its format.
            book = fastexcel.read_excel(path.read_bytes())
            self.sheet, cells = _choose_sheet(book, path, hints, required_sheet)
            header = find_header(cells.head(SEARCHED_ROWS).rows(), hints.recognises)
            # As text, numbers are cut to nine decimals. Only numbers convert to booleans.
            values, typed = (
                _load(book, self.sheet, kind).to_polars() for kind in ("float", "boolean")
            )
        below = header.place + 1
        columns = {
            name: _column(text[below:], value[below:], is_typed[below:].is_not_null())
            for name, text, value, is_typed in zip(
                headers.unique(cells.row(header.place)), cells, values, typed, strict=True
            )
        }
        super().__init__(pl.DataFrame(columns), str(path))
        self.files, self.format = [path], f"workbook, sheet {self.sheet}"


def _load(book: Any, sheet: str, kind: str) -> Any:
    return book.load_sheet(sheet, header_row=None, dtypes=kind)


def _choose_sheet(
    book: Any, path: Location, hints: Hints, required: str | None
) -> tuple[str, pl.DataFrame]:
    """The sheet named, or the visible one with most known columns, and its cells as text."""
    wanted = [required] if required else hints.sheets
    named = list(filter(None, (headers.find(name, book.sheet_names) for name in wanted)))
    if required and not named:
        raise FreshlotError(
            f"{path} has no sheet {required}. It has: {', '.join(book.sheet_names)}."
        )
    found = {}
    for name in named[:1] or book.sheet_names:
        sheet = _load(book, name, "string")
        if sheet.width and (named or sheet.visible == "visible"):
            first_rows = sheet.to_polars().head(SEARCHED_ROWS).rows()
            if (header := find_header(first_rows, hints.recognises)).filled:
                found[name] = header.known, sheet
    if not found:
        raise FreshlotError(f"{path} has no table on show. Choose a sheet with --sheet.")
    most = max(known for known, _ in found.values())
    best = [name for name, (known, _) in found.items() if known == most]
    if len(best) > 1 and most > 1:
        raise FreshlotError(
            f"{path} has several sheets that could be the table: {', '.join(best)}. "
            "Choose one with --sheet."
        )
    batch, errors = found[best[0]][1].to_arrow_with_errors()
    return best[0], _with_errors(pl.DataFrame(batch), errors)


def _with_errors(cells: pl.DataFrame, errors: Any) -> pl.DataFrame:
    """Show #DIV/0! and the like, which would otherwise pass for empty cells. #N/A is one."""
    rows_by_column: dict[int, list[int]] = {}
    for error in errors.errors if errors else ():
        if "Error(NA)" not in error.detail:
            row, column = error.offset_position
            rows_by_column.setdefault(column, []).append(row)
    return cells.with_columns(
        cells.to_series(column).clone().scatter(rows, "#ERROR!")
        for column, rows in rows_by_column.items()
    )


def _column(text: pl.Series, value: pl.Series, typed: pl.Series) -> pl.Series:
    """Numbers where every cell is one, and otherwise text that keeps every digit."""
    is_number = typed & value.is_not_null() & ~text.is_in(["true", "false"]).fill_null(False)
    whole = (value == value.floor()) & (value.abs() < _EXACT_BELOW)
    if is_number.any() and is_number.sum() == text.count() and (value.abs() < _EXACT_BELOW).all():
        return value.cast(pl.Int64) if whole.all() else value
    digits = value.cast(pl.String).str.strip_suffix(".0")
    rounded = (is_number & (value.abs() >= _EXACT_BELOW)).fill_null(False)
    if rounded.any():
        digits = digits.scatter(rounded.arg_true(), np.char.mod("%.14E", value.filter(rounded)))
    written = numbers.evidence(text.filter(~is_number))
    if written.second > written.first:
        digits = digits.str.replace(".", ",", literal=True)
    return digits.zip_with(is_number, text)


def _inspect(file: BinaryIO, path: Location) -> bool:
    """Refuse a workbook past the limits before it is unpacked. Says if it formats percentages."""
    if not zipfile.is_zipfile(file):
        return True  # the old .xls format, which holds little and does not tell
    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise FreshlotError(f"{path} unpacks to over 1 GB, the limit. Save it as CSV.")
        percent = False
        for name in archive.namelist():
            if name.endswith(("styles.xml", "content.xml")):
                percent |= any(map(_PERCENT_FORMAT.search, _pieces(archive, name)))
            elif _SHEET.search(name) and _extent(archive, name) > MAX_CELLS:
                raise FreshlotError(
                    f"{path} has a sheet that spans over {MAX_CELLS:,} cells, the limit. "
                    "Delete any stray cell far from the table, or save it as CSV."
                )
    return percent


def _has_uncalculated(file: BinaryIO) -> bool:
    if not zipfile.is_zipfile(file):
        return False
    with zipfile.ZipFile(file) as archive:
        sheets = filter(_SHEET.search, archive.namelist())
        return any(
            _UNCALCULATED.search(piece) for name in sheets for piece in _pieces(archive, name)
        )


def _pieces(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as member:
        overlap = b""
        while piece := member.read(2**22):
            yield overlap + piece
            overlap = piece[-200:]


def _extent(archive: zipfile.ZipFile, name: str) -> int:
    """The rectangle from A1 to the last filled cell, all of which the reader would allocate."""
    width = height = 0
    for piece in _pieces(archive, name):
        if cells := dict(_FILLED_CELL.findall(piece)):
            letters = max(cells, key=lambda column: (len(column), column))
            width = max(width, sum((code - 64) * 26**n for n, code in enumerate(letters[::-1])))
            height = max(height, *map(int, cells.values()))
    return width * height
