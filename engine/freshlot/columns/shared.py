"""The columns that name an item, and those that several feeds have."""

from typing import Any

from freshlot.columns.bounds import SHARE
from freshlot.columns.definitions import Column, Kind, Layout, Measure, by_name, date_column

SKU = Column(
    "sku",
    "The item's code, text or integer",
    Kind.KEY,
    aliases="sku code, sku id, item code, item id, item number, item no, product code, "
    "product id, product number, article code, article number, article no, "
    "plu, gtin, ean, upc, barcode",
    weak_aliases="internal reference, default code, product internal reference, lineitem sku, "
    "variant sku, product variant sku",
)
STORE = Column(
    "store",
    "The store's code or name",
    Kind.LABEL,
    aliases="store id, store code, store number, store no, store name, shop, branch, outlet",
)
LABELS = by_name(
    STORE,
    Column(
        "name",
        "The product's name",
        Kind.LABEL,
        aliases="product name, item name, article name, item description, "
        "product description, description",
    ),
    Column(
        "category",
        "The product's category",
        Kind.LABEL,
        aliases="category name, product category, item category, product group",
    ),
    Column(
        "supplier",
        "Who delivers it",
        Kind.LABEL,
        aliases="supplier name, vendor, vendor name, supplier id, supplier code, vendor id",
    ),
)

PURCHASE_COLUMNS = (
    *("order_number", "supplier", "store", "delivery_date", "sku", "name"),
    *("order_cases", "order_quantity", "unit_cost", "order_value"),
)
"""The columns of a purchase order's line. All are always there, so any names will do."""

JOURNAL = "journal"
"""The kind, in its footer, of a table of the journal."""

EXPIRY = date_column(
    "expiry_date",
    "The last day on sale",
    aliases="expiry, expiration date, expires, best before, best before date, use by, "
    "use by date, sell by, sell by date",
    weak_aliases="bbe, bbd, bbe date, bb date, best before end, best by, best by date, exp, "
    "exp date, expiration, expire date, expires on, expires at, date of expiry, batch expiry, "
    "lot expiry, batch expiry date, lot expiration date, sled, sled bbd, mhd, dlc, ddm, dluo, tht",
)
UNIT = Column(
    "unit",
    "Units or cases",
    Kind.LABEL,
    aliases="uom, unit of measure, unit of measure code, uom code, product uom, quantity unit, "
    "qty unit, qty uom, count unit, stock uom",
    lenient=True,
)
UNIT_SIZE = Column(
    "unit_size",
    "The units in one of this line's unit",
    aliases="qty per unit of measure, quantity per unit of measure, uom conversion factor, "
    "conversion factor",
    measure=Measure.CASE_SIZE,
    lenient=True,
)
ORDER_NUMBER = Column(
    "order_number",
    "The purchase order that it is on",
    Kind.LABEL,
    aliases="po, po number, po no, po id, purchase order, purchase order number, order no, "
    "order id, order reference, order ref, document no, document number",
    lenient=True,
)

PROMOTION = Column(
    "promotion",
    "Whether the item is promoted, or the kind of promotion",
    Kind.LABEL,
    aliases="promo, on promotion, on promo, is promo, is promotion, promoted, promo flag, "
    "promotion flag, promotion type, promo type, promotion name, promo name",
    lenient=True,
)
PRICE = Column(
    "price",
    "One unit's price on the day",
    aliases="unit price, selling price, sell price, sale price, price each, lineitem price",
    lenient=True,
)
DISCOUNT = Column(
    "discount",
    "The share off the full price",
    bounds=SHARE,
    share=True,
    aliases="discount rate, discount share, promo discount",
    lenient=True,
)

QUANTITY_SYNONYMS = (
    "qty, on hand, stock on hand, quantity on hand, qty on hand, "
    "stock quantity, quantity sold, qty sold, units sold, units"
)
DATE_SYNONYMS = "sales date, sale date, transaction date, business date, trading date"
PERIOD_DATES = (
    "day, week start, week starting, week commencing, week beginning, week ending, week end, week, "
    "month, period"
)


def status_column(aliases: str, skips: str, keeps: str, **more: Any) -> Column:
    """Declare a table's status column. Its words are in lower case, with no punctuation."""
    return Column(
        "status",
        "Whether the row counts",
        Kind.LABEL,
        aliases=f"{aliases}, status code",
        lenient=True,
        skips=skips,
        keeps=f"{keeps}, ok, active, valid, normal, approved, released, yes, y, true",
        **more,
    )


def lines_layout(title: str, needed: tuple[str, ...], *columns: Column, **more: Any) -> Layout:
    """Declare a table with any number of lines for each store and item."""
    groups = tuple((name,) for name in ("sku", *needed))
    return Layout(title, by_name(SKU, STORE, *columns), groups, **more)
