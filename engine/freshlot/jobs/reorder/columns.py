"""The columns of a night's orders."""

from freshlot.columns.definitions import Column, Kind, by_name, date_column

ORDERS = by_name(
    Column("order_quantity", "Tonight's order"),
    Column("order_cases", "The same, in cases"),
    date_column("delivery_date", "When it arrives"),
    Column("usable_stock", "Expected on the shelf when that delivery comes"),
    Column("expected_waste", "Of the stock, the open orders and this order"),
    Column("expected_fill_rate", "From that delivery to the next"),
    Column("reason", "Why, in a few words", Kind.LABEL),
    Column("warnings", "What to know about this row", Kind.LABEL),
    Column("review", "Why a person should look at it first", Kind.LABEL),
)
