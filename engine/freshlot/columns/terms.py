"""A supplier's terms for a whole delivery."""

from freshlot.columns.bounds import UNITS
from freshlot.columns.definitions import Column, by_name

TERMS = by_name(
    Column("delivery_charge", "Paid once for a delivery that has any line", bounds=UNITS),
    Column(
        "free_delivery_value",
        "The value from which that charge is waived",
        bounds=UNITS,
        zero_is_empty=True,
    ),
    Column("min_order_value", "The least that a delivery may be worth, at unit_cost", bounds=UNITS),
    Column("min_order_cases", "The fewest cases that it may hold", bounds=UNITS),
    Column("max_order_cases", "The most cases that it may hold", bounds=UNITS, zero_is_empty=True),
    of="suppliers",
)
