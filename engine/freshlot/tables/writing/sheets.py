"""A workbook for people: several sheets, set up to print."""

import io
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl

from freshlot.tables.reading.common_type import as_text
from freshlot.tables.writing import spreadsheet
from freshlot.tables.writing.views import HEADING, LINE_POINTS

_LONGEST_NAME = 31  # as Excel counts, in which an emoji is two
_NARROWEST, _WIDEST = 9, 50
_PROSE_LINE = 110  # a merged cell does not grow by itself
_RIGHT: dict[str, object] = {"align": "right"}
_LEFT: dict[str, object] = {"align": "left", "indent": 1}
_FORBIDDEN = re.compile(r"[\[\]:*?/\\\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]+")


class Block(NamedTuple):
    rows: pl.DataFrame
    caption: str = ""
    formats: Mapping[str, str] = {}
    has_total: bool = False


class Sheet(NamedTuple):
    name: str
    blocks: Sequence[Block | str]
    title: str = ""
    """A sheet with no title is a list, with filters, and a rule where its first column changes."""


def _name(wanted: str, taken: set[str]) -> str:
    """Choose a sheet's name that Excel allows, and that no other sheet has in any case."""
    for number in itertools.count(1):
        ending = f" ({number})" * (number > 1)
        units = " ".join(_FORBIDDEN.sub(" ", wanted).split()).encode("utf-16-le")
        stem = units[: 2 * (_LONGEST_NAME - len(ending))].decode("utf-16-le", "ignore")
        name = (stem.strip(" '") or "Sheet") + ending
        if name.casefold() not in taken:
            break
    taken.add(name.casefold())
    return name


def write_sheets(sheets: Sequence[Sheet], properties: Mapping[str, str]) -> bytes:
    packed, taken = io.BytesIO(), {"history"}  # Excel keeps that name for itself
    book = spreadsheet.new_workbook(packed, properties, in_memory=True)
    for sheet in sheets:
        _Filling(book, spreadsheet.new_sheet(book, _name(sheet.name, taken))).fill(sheet)
    book.close()
    return packed.getvalue()


class _Filling:
    def __init__(self, book: Any, sheet: Any) -> None:
        self._book, self._sheet, self._row = book, sheet, 0
        self._widths: dict[int, int] = {}

    def fill(self, content: Sheet) -> None:
        sheet = self._sheet
        if content.title:
            self._line(content.title, font_size=15)
            self._row += 1
        for block in content.blocks:
            if isinstance(block, str):
                self._prose(block)
            else:
                self._table(block, is_list=not content.title)
        for column, width in self._widths.items():
            sheet.set_column(column, column, width)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")

    def _line(self, text: str, **style: object) -> None:
        self._sheet.write(self._row, 0, text, self._book.add_format({"bold": True, **style}))
        self._row += 1

    def _prose(self, text: str) -> None:
        style = self._book.add_format({"text_wrap": True, "valign": "top", "font_color": "#8A4A00"})
        self._sheet.merge_range(self._row, 0, self._row, max(self._widths, default=1), text, style)
        self._sheet.set_row(self._row, LINE_POINTS * (len(text) // _PROSE_LINE + 1))
        self._row += 1

    def _table(self, block: Block, is_list: bool) -> None:
        sheet, rows = self._sheet, spreadsheet.for_cells(block.rows)
        if block.caption:
            self._line(block.caption, font_size=12)
        starts = (rows.to_series() != rows.to_series().shift()).fill_null(False) & is_list
        for place, column in enumerate(rows):
            side = _RIGHT if column.dtype.is_numeric() else _LEFT
            usual = side | {
                "num_format": spreadsheet.number_format(column, block.formats, "General")
            }
            looks = (usual, usual | {"top": 1}, usual | {"top": 1, "bold": True})
            plain, ruled, total = map(self._book.add_format, looks)
            sheet.write(self._row, place, column.name, self._book.add_format(HEADING | side))
            for row, (value, is_start) in enumerate(zip(column, starts, strict=True), 1):
                is_total = block.has_total and row == len(column)
                style = total if is_total else ruled if is_start else plain
                sheet.write(self._row + row, place, value, style)
            shown = column.round(2) if column.dtype.is_float() else column
            longest = int(str(as_text(shown).str.len_chars().max() or 0))
            width = min(max(longest + 4, len(column.name) + 3 + 2 * is_list, _NARROWEST), _WIDEST)
            self._widths[place] = max(width, self._widths.get(place, 0))
        if is_list:
            sheet.autofilter(0, 0, rows.height, rows.width - 1)
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
        self._row += rows.height + 2
