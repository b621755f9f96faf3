"""A chain with poor records and a week of journal, whose headings are of no language."""

import polars as pl

import freshlot
from freshlot.kernels.ordering.outcome import FEW_UNITS
from poor_shop import Shop, Ways

STORES, PRODUCTS, NIGHTS = 3, 30, 8
KEYS = ["store", "sku"]
HEADINGS = {
    "store": "Zq",
    "sku": "Xv",
    "date": "Wk9",
    "quantity": "Jy",
    "order_quantity": "Kx",
    "delivery_date": "Vz",
    "unit_cost": "Qq",
    "price": "Yj",
    "case_pack": "Zz",
    "shelf_life_days": "Xk",
}


def exports(shop):
    """Tonight's files. The open orders are an ERP's list, with numbers of its own."""
    files = shop.all_records() | shop.tonights_book()
    orders = shop.open_orders().with_columns(order_number=pl.format("45{}", "store"))
    # With a cost for each line, the least change may move a whole order to the next night.
    return files | {"open_orders": orders, "source": files["source"].with_columns(order_cost=0)}


def renamed(files):
    tables = {name: table.rename(HEADINGS, strict=False) for name, table in files.items()}
    return tables | {"map": HEADINGS}


def week_of_nights(journal, seed, ways=None, given=("receipts", "waste")):
    """Returns the shop on its next morning, and each night's files. `given` has its records."""
    shop, nights = Shop(ways or Ways(), NIGHTS + 1, STORES, PRODUCTS, seed), []
    while True:
        files = exports(shop)
        nights.append(
            {n: t for n, t in files.items() if n in given or n not in ("receipts", "waste")}
        )
        if len(nights) > NIGHTS:
            return shop, nights
        output = f"{journal}-{shop.date}.parquet"
        freshlot.reorder_to_file(
            output=output, date=shop.date, journal=journal, **renamed(nights[-1])
        )
        shop.place(pl.read_parquet(output))
        shop.trade()


def silently_wrong(found, clean):
    """The unmarked orders that are not close to the clean ones.

    Close is within a case, a day's demand, and a quarter of what the delivery brings the shelf to.
    A day's sales are rightly left out when they are cut short, and that alone can move so much.
    """
    both = found.join(clean, KEYS, suffix="_clean")
    shelf = pl.col("order_quantity_clean") + pl.col("usable_stock_clean")
    near = pl.col("case_pack_clean") + pl.col("expected_demand_clean") + 0.25 * shelf
    gap = (pl.col("order_quantity") - pl.col("order_quantity_clean")).abs()
    wrong = both.filter(gap > near.clip(FEW_UNITS), pl.col("review").is_null())
    return wrong.select(*KEYS, "order_quantity", "order_quantity_clean")
