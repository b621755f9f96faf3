"""What an unread column holds, and so whether it could change what a row means."""

import enum
from collections.abc import Collection
from typing import NamedTuple

import polars as pl

from freshlot.columns.definitions import Layout, by_name
from freshlot.columns.shared import LABELS, ORDER_NUMBER, PROMOTION, SKU, UNIT
from freshlot.columns.words import word_list
from freshlot.inputs.meanings.table import InputTable
from freshlot.tables.reading import advice, glance, headers
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.source import SAMPLE_ROWS
from freshlot.tables.reading.spelling import codes, flags

FEW_CODES = 6
NEVER_ENDS = 43_000  # days from 1970: a date past 2087 is a system's way to say "none"
_USUAL_CODE = 0.6  # of the rows. Tills or ways to pay share them more evenly.
COST_SHARE = 0.2, 1.0  # of a price
_MOST = 0.8

_NAMES = by_name(SKU, *LABELS.values(), ORDER_NUMBER, PROMOTION, UNIT)
_LABELS = headers.Matcher(Layout("labels", _NAMES, needed=()), {})
_NUMBERINGS = {"id", "no", "nr", "number", "name", "line"}


class Holds(enum.Enum):
    CODES = "a few codes that split its rows"
    DATES = "a second date"
    QUANTITIES = "what may be a second quantity"
    COSTS = "what may be costs"


class Shape(NamedTuple):
    holds: Holds
    is_pressing: bool
    """Whether it is always doubted. If not, `init` asks, and a night minds a change."""
    usual: Collection[str] = ()
    """The code of most rows, if there is one."""


def _says(header: str, words: str) -> bool:
    return not word_list(words).isdisjoint(headers.words(header))


def is_place(header: str) -> bool:
    return _says(header, "places")


def names_a_kind(header: str) -> bool:
    return _says(header, "kinds") and not is_harmless(header)


def is_harmless(header: str) -> bool:
    is_numbering = _NUMBERINGS.intersection(headers.words(header)) and not _says(header, "kinds")
    return bool(is_numbering or _says(header, "harmless") or _LABELS.meaning(header))


def names_the_item(header: str) -> bool:
    words = {"name", "item", "product", "article"}.intersection(headers.words(header))
    return bool(words) or _LABELS.meaning(header) in ("sku", "name")


def is_other_matter(header: str) -> bool:
    return _says(header, "other_matters") or advice.says_money(header.lower().replace("total", ""))


class Sample:
    """A table's first rows, by which the shapes of its unread columns are judged."""

    def __init__(self, table: InputTable, unread: Collection[str]) -> None:
        main = [table.main.name] if table.main else []
        names = [*main, "sku", "store", "date", "delivery_date", "price", "unit_cost"]
        self._table, self._read = table, {n: table.headers[n] for n in names if n in table.headers}
        wanted = [*unread, *self._read.values()] if unread else []
        self.rows = table.sample(wanted).head(SAMPLE_ROWS)

    def _column(self, name: str) -> pl.Series | None:
        return self.rows.get_column(self._read[name]) if name in self._read else None

    def splits(self, cells: pl.Series, name: str = "sku") -> bool:
        """Whether rows that are alike in that column differ in these cells."""
        keys = self._column(name)
        if keys is None:
            return True
        return pl.DataFrame({"key": keys, "cell": cells}).n_unique() > keys.n_unique()

    def shape_of(self, header: str) -> Shape | None:
        cells = self.rows.get_column(header)
        if is_harmless(header) or is_place(header) or cells.is_empty():
            return None
        if (days := glance.as_days(cells)) is not None and days.count():
            return self._dates(days)
        values = glance.as_numbers(cells)
        is_flag = values.is_in([0.0, 1.0]).all() or _says(header, "kinds")
        if values.count() and glance.holds_numbers(cells) and not is_flag:
            return None if is_other_matter(header) and self._table.main else self._figures(values)
        return self._codes(codes.as_key(as_text(cells)).alias(header))

    def _codes(self, cells: pl.Series) -> Shape | None:
        counts = cells.alias("code").value_counts().sort("count", "code", descending=True)
        (commonest, rows), is_kind = counts.row(0), names_a_kind(cells.name)
        if not 2 - is_kind <= counts.height <= min(FEW_CODES, max(len(cells) - 1, 2)):
            return None
        if "date" in self._read:
            is_rows_own = self.splits(cells) and self.splits(cells, "date")
        else:
            is_unset = commonest is None or flags.parse(counts["code"])[0] == 0
            is_rows_own = is_unset or self.splits(cells)
        is_rows_own = is_rows_own and self.splits(cells, "store")
        is_pressing = self._table.main is not None and rows >= _USUAL_CODE * len(cells)
        is_late = counts.height == 1 and len(cells) >= SAMPLE_ROWS  # others may yet come
        usual = [commonest] if commonest else []
        return Shape(Holds.CODES, is_pressing and (is_rows_own or is_late), usual)

    def _dates(self, days: pl.Series) -> Shape | None:
        layout = self._table.layout
        if "count_date" in layout.columns:  # `inputs/counts.py` judges those
            return None
        if (
            "confirmed_date" in layout.columns
            and (given := self._column("delivery_date")) is not None
        ):
            due = glance.as_days(given)
            is_later = due is not None and (days > due).any()
            return Shape(
                Holds.DATES, bool(is_later) and "confirmed_date" not in self._table.headers
            )
        never = days >= NEVER_ENDS
        may_end = "end_of_life" in layout.columns.keys() - self._table.headers.keys()
        return Shape(Holds.DATES, may_end and bool(never.any() and not never.all()))

    def _figures(self, values: pl.Series) -> Shape | None:
        if main := self._table.main:
            if (given := self._column(main.name)) is None:
                return None
            first, is_whole = glance.as_numbers(given), (values == values.round()).all()
            is_part = is_whole and values.is_between(0, first).all()
            is_much_alike = 2 * ((values == first) & (first != 1)).sum() >= len(values)
            if is_part or is_much_alike:
                is_order = "open_quantity" in self._table.layout.columns
                return Shape(Holds.QUANTITIES, is_order or is_much_alike)
            return None
        prices, costs = self._column("price"), self._column("unit_cost")
        if prices is None or (
            costs is not None and 2 * (glance.as_numbers(costs) > 0).sum() > len(costs)
        ):
            return None
        are_costs = (values / glance.as_numbers(prices)).is_between(*COST_SHARE, closed="left")
        return (
            Shape(Holds.COSTS, costs is not None)
            if are_costs.sum() >= _MOST * len(values)
            else None
        )
