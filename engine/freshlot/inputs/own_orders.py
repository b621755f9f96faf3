"""Knows freshlot's own purchase orders, whatever their columns have been renamed to.

An ERP's export may have freshlot's numbers too, but not its columns in their places.
"""

import re

import polars as pl

from freshlot.columns.definitions import Layout, by_name
from freshlot.columns.shared import PURCHASE_COLUMNS, SKU
from freshlot.inputs.order_numbers import PATTERN
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.headers import Matcher
from freshlot.tables.reading.source import Source, pick

_CODES = Matcher(Layout("codes", by_name(SKU), needed=()), {})
_ROUNDING = 0.0051  # of a line's value


def purchase_columns(source: Source) -> dict[str, str]:
    """Each column's header. For any other table, there are none."""
    given = dict(zip(PURCHASE_COLUMNS, source.schema, strict=False))
    coded = {name for name, header in given.items() if _CODES.meaning(header)}
    if len(given) < len(PURCHASE_COLUMNS) or (coded and "sku" not in coded):
        return {}
    wanted = list(given.values())
    first = next((own for part in source.parts(wanted) if (own := part()).height), None)
    if first is None:
        return given
    line = dict(zip(given, (as_text(own.head(1))[0] for own in pick(first, wanted)), strict=True))
    if not re.fullmatch(PATTERN, line["order_number"] or ""):
        return {}
    return given if tuple(wanted) == PURCHASE_COLUMNS or _adds_up(line) else {}


def _adds_up(line: dict[str, str | None]) -> bool:
    figures = pl.Series([line[name] for name in PURCHASE_COLUMNS[-3:]], dtype=pl.String)
    quantity, cost, value = figures.cast(pl.Float64, strict=False)
    if quantity is None or not re.match("[0-9]{4}-[0-9]{2}-[0-9]{2}", line["delivery_date"] or ""):
        return False
    if cost is None or value is None:
        return line["unit_cost"] is line["order_value"] is None
    return bool(abs(quantity * cost - value) <= _ROUNDING + 1e-6 * quantity)
