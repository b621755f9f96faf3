"""The columns that name an item, and those that several feeds have."""

from typing import Any

from freshlot.columns.bounds import ANY, SHARE
from freshlot.columns.definitions import Column, Kind, Layout, Measure, by_name


def _shared(name: str, help: str, kind: Kind = Kind.LABEL, **more: Any) -> Column:
    return Column(name, help, kind, section=f"shared.{name}", **more)


SKU = _shared("sku", "The item's code, text or integer", Kind.KEY)
STORE = _shared("store", "The store's code or name")
LABELS = by_name(
    STORE,
    _shared("name", "The product's name"),
    _shared("category", "The product's category"),
    _shared("supplier", "Who delivers it"),
)

PURCHASE_COLUMNS = (
    *("order_number", "supplier", "store", "delivery_date", "sku", "name"),
    *("order_cases", "order_quantity", "unit_cost", "order_value"),
)
"""The columns of a purchase order's line. All are always there, so any names will do."""

JOURNAL = "journal"
"""The kind, in its footer, of a table of the journal."""

EXPIRY = _shared("expiry_date", "The last day on sale", Kind.DATE, bounds=ANY)
STATUS = _shared(
    "status", "Whether the row counts, in words such as Void or Discontinued", lenient=True
)
UNIT = _shared(
    "unit", "What the quantity is in, such as units, cases, Case of 12 or kg", lenient=True
)
UNIT_SIZE = _shared(
    "unit_size",
    "The units in one of this line's unit",
    Kind.NUMBER,
    measure=Measure.CASE_SIZE,
    lenient=True,
)
ORDER_NUMBER = _shared("order_number", "The purchase order that it is on", lenient=True)

PROMOTION = _shared(
    "promotion", "Whether the item is promoted, or the kind of promotion", lenient=True
)
PRICE = _shared("price", "One unit's price on the day", Kind.NUMBER, lenient=True)
DISCOUNT = _shared(
    "discount", "The share off the full price", Kind.NUMBER, bounds=SHARE, share=True, lenient=True
)


def lines_layout(
    title: str, needed: tuple[str, ...], *columns: Column, input: str = "", **more: Any
) -> Layout:
    """Declare a table with any number of lines for each store and item."""
    groups = tuple((name,) for name in ("sku", *needed))
    return Layout(title, by_name(SKU, STORE, *columns, of=input), groups, input, **more)
