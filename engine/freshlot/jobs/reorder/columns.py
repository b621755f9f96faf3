"""The columns of a night's orders, tasks and outlook."""

import polars as pl

from freshlot.columns.definitions import Column, Kind, by_name, date_column

VALUE_DECIMALS = 6
"""More decimals than any currency has, and too few for the noise in a product of two floats."""

ORDERS = by_name(
    Column("order_quantity", "Tonight's order"),
    Column("order_cases", "The same, in cases"),
    date_column("delivery_date", "When it arrives, or when the next order would"),
    Column("usable_stock", "The units expected on the shelf when that delivery comes"),
    Column(
        "expected_waste", "The units to be wasted, of the stock, the open orders and this order"
    ),
    Column("expected_fill_rate", "The share of demand served, from that delivery to the next"),
    Column("reason", "Why, in a few words", Kind.LABEL),
    Column("warnings", "What to know about this row", Kind.LABEL),
    Column("review", "Why a person should look at it first", Kind.LABEL),
    Column("case_pack", "Units in a case"),
    Column("unit_cost", "The purchase cost of one unit"),
    Column("order_value", "The order at that cost"),
    Column("suggested_quantity", "The order as freshlot wrote it, which shows a buyer's changes"),
    date_column("order_date", "The trading day before which it is placed"),
    date_column("suggested_date", "The delivery as freshlot wrote it, which shows if it is moved"),
    Column("reason_code", "The reason, as a word that never changes", Kind.LABEL),
    Column("book_stock", "The stock as it was given, less what is reserved"),
    Column("likely_stock", "What is probably on the shelf, and still in date"),
    Column("on_order", "The units of its open orders"),
    Column("expected_demand", "For a day, over the time that the order covers"),
    Column("sold_last_7_days", "By the tills"),
    Column("at_risk", "Under review: the money that may be lost if the order is wrong"),
    Column("forecast_next_7_days", "The demand that is expected, with any promotion"),
    Column("coming_promotion", "One that is running, or starts soon", Kind.LABEL),
)

ROUTED = by_name(
    Column("warehouse", "The place that the item comes through", Kind.LABEL),
    date_column("expiry_date", "Of a transfer: the last day on sale of most of its units"),
    Column("lots", "Of a transfer from several lots: the units of each", Kind.LABEL),
    Column("can_send", "Of a warehouse: the units that are there to be sent tonight"),
)
"""The columns that follow, if some item comes through a warehouse."""

TASK_TYPES = {
    Column("task", "One of count, remove and reduce", Kind.LABEL): pl.String,
    date_column("expiry_date", "The lot's last day, if the task is about one"): pl.Date,
    Column("quantity", "The units expected"): pl.Float64,
    Column("discount", "The share to take off"): pl.Float64,
    Column("price", "The price on the sticker"): pl.Float64,
    Column("value", "The money that doing it is expected to save, roughly"): pl.Float64,
    ORDERS["reason"]: pl.String,
    date_column("date", "The morning"): pl.Date,
    Column("counted", "A place for the count"): pl.Float64,
}

OUTLOOK_FIGURES = by_name(
    Column("order_quantity", "The mean of what may be ordered, over all the stores"),
    ORDERS["order_cases"],
    ORDERS["order_value"],
    Column("sd", "The standard deviation of that quantity, which is 0 for tonight's orders"),
)
