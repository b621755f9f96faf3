"""The columns that name an item, and those that several feeds have."""

from freshlot.columns.definitions import Column, Kind, Layout, by_name, date_column

SKU = Column(
    "sku",
    "The item's code, text or integer",
    Kind.KEY,
    also="sku code, sku id, item code, item id, item number, item no, product code, "
    "product id, product number, article code, article number, article no, "
    "plu, gtin, ean, upc, barcode",
)
STORE = Column(
    "store",
    "The store's code or name",
    Kind.LABEL,
    also="store id, store code, store number, store no, store name, shop, branch, outlet",
)
LABELS = by_name(
    STORE,
    Column(
        "name",
        "The product's name",
        Kind.LABEL,
        also="product name, item name, article name, item description, "
        "product description, description",
    ),
    Column(
        "category",
        "The product's category",
        Kind.LABEL,
        also="category name, product category, item category, product group",
    ),
    Column(
        "supplier",
        "Who delivers it",
        Kind.LABEL,
        also="supplier name, vendor, vendor name, supplier id, supplier code, vendor id",
    ),
)

EXPIRY = date_column(
    "expiry_date",
    "The last day on sale",
    also="expiry, expiration date, expires, best before, best before date, use by, "
    "use by date, sell by, sell by date",
)

QUANTITY_SYNONYMS = (
    "qty, on hand, stock on hand, quantity on hand, qty on hand, "
    "stock quantity, quantity sold, qty sold, units sold, units"
)
DATE_SYNONYMS = "sales date, sale date, transaction date, business date, trading date"


def lines_layout(title: str, needed: tuple[str, ...], *columns: Column) -> Layout:
    """For a table with any number of lines for each store and item."""
    return Layout(title, by_name(SKU, STORE, *columns), tuple((name,) for name in ("sku", *needed)))
