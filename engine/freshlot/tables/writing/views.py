"""A table that people work in, laid out to read and to print. Programs still find its names."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl

HEADING: dict[str, Any] = {"bold": True, "bg_color": "#E3EFE3", "bottom": 1}
LINE_POINTS = 15
_HEADING_LINES, _USUAL_LINES, _MOST_LINES = 3, 2, 12  # rows are alike, so that they can be sorted
_FILLED = 0.9  # of a wrapped line, as it breaks between words
_NARROWEST, _WIDEST_LABEL = 9, 24
_A4, _MARGIN_INCHES = 9, 0.4
_RULED = {"bottom": 1, "bottom_color": "#D5DBD7"}
_PARTED = {"right": 1, "right_color": "#FFFFFF"}
_EDITED, _MARKED = {"bg_color": "#FFF8DC", "bold": True}, {"font_color": "#8A4A00"}


class View(NamedTuple):
    title: str
    shown: Sequence[str]
    """The columns that come first, and are printed, as far as the table has them."""
    tips: Mapping[str, str]
    """What each of freshlot's own columns holds. Any other keeps its heading as it is."""
    prose: Mapping[str, int] = {}
    """The width of each column whose text is wrapped."""
    edited: Sequence[str] = ()
    marked: Sequence[str] = ()
    """The columns whose text should catch the eye."""
    near: Sequence[str] = ()
    """The columns that come next after those shown."""

    def arranged(self, names: Sequence[str]) -> list[str]:
        return list(
            dict.fromkeys([*(name for name in (*self.shown, *self.near) if name in names), *names])
        )


def heading_of(name: str) -> str:
    """Word a name so that it is still matched, if the sheet is saved as text just as it shows."""
    return "SKU" if name == "sku" else name.replace("_", " ").capitalize()


class Viewed:
    """A sheet that is laid out by a view. Making one writes the headings.

    A heading's cell holds the column's name, and its number format shows that in plain words.
    """

    def __init__(
        self, book: Any, sheet: Any, view: View, sample: pl.DataFrame, formats: Sequence[str]
    ) -> None:
        self._sheet, self._view = sheet, view
        self._widths = {column.name: _width(column, view) for column in sample}
        self._printed = [name for name in sample.columns if name in view.shown]
        sheet.set_default_row(_USUAL_LINES * LINE_POINTS)
        sheet.set_row(0, _HEADING_LINES * LINE_POINTS)
        for place, (name, dtype) in enumerate(sample.schema.items()):
            style: dict[str, Any] = {"align": "right", "valign": "top"}
            if dtype == pl.String:
                style |= {
                    "align": "left",
                    "indent": min(place, 1),
                    "text_wrap": name in (*view.shown, *view.near),
                }
            look = style | _RULED | {"num_format": formats[place]}
            look |= _EDITED if name in view.edited else _MARKED if name in view.marked else {}
            sheet.set_column(place, place, self._widths[name], book.add_format(look))
            title = HEADING | style | {"text_wrap": True, "indent": min(place, 1), **_PARTED}
            if name in view.tips:
                title["num_format"] = f'General;General;General;"{heading_of(name)}"'
                tip = {"input_title": name, "input_message": view.tips[name]}
                sheet.data_validation(0, place, 0, place, {"validate": "any", **tip})
            sheet.write(0, place, name, book.add_format(title))
        sheet.freeze_panes(1, 1 + (self._printed.index("name") if "name" in self._printed else 0))

    def make_room(self, cells: pl.DataFrame, rows_before: int) -> None:
        """Raise the rows with the most text, as not every program fits them. Then write them."""
        texts = (name for name in self._printed if cells.schema[name] == pl.String)
        each = [cells[n].str.len_chars() / (_FILLED * self._widths[n]) for n in texts]
        lines = pl.DataFrame(each).max_horizontal().ceil().clip(upper_bound=_MOST_LINES)
        for row in (lines > _USUAL_LINES).arg_true():
            self._sheet.set_row(rows_before + row + 1, lines[row] * LINE_POINTS)

    def set_up_printing(self, rows: int) -> None:
        sheet = self._sheet
        sheet.print_area(0, 0, rows, len(self._printed) - 1)
        sheet.set_paper(_A4)
        sheet.set_margins(_MARGIN_INCHES, _MARGIN_INCHES)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.set_header(f"&L&B{self._view.title}")
        sheet.set_footer("&RPage &P of &N")


def _width(column: pl.Series, view: View) -> float:
    """Fit a column to its first rows, and to the longest word of its heading."""
    name = column.name
    heading = heading_of(name) if name in view.tips else name
    shown = column.round(2) if column.dtype.is_float() else column
    longest = int(str(shown.cast(pl.String).str.len_chars().max() or 0))
    words = max(map(len, heading.split()), default=0)
    text = view.prose.get(name, min(longest, _WIDEST_LABEL) + 1)
    return max(text + 2, words + 3, _NARROWEST)
