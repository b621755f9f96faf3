"""A supplier's terms for a whole delivery."""

from freshlot.columns.bounds import UNITS
from freshlot.columns.definitions import Column, by_name

TERMS = by_name(
    Column(
        "delivery_charge",
        "Paid once for a delivery that has any line",
        bounds=UNITS,
        also="delivery cost, delivery fee, charge per delivery, cost per delivery, drop charge, "
        "carriage, carriage charge, freight, freight charge, shipping, shipping cost, "
        "shipping charge, shipping fee",
        perhaps="order cost, charge, fee, delivery",
    ),
    Column(
        "free_delivery_value",
        "The value from which that charge is waived",
        bounds=UNITS,
        zero_is_empty=True,
        also="free delivery over, free delivery from, free delivery above, free delivery minimum, "
        "free delivery threshold, free shipping over, free shipping from, free shipping minimum, "
        "free shipping threshold, free freight minimum, carriage paid, carriage paid order, "
        "carriage paid value, carriage paid over, carriage paid from",
        perhaps="free delivery, free shipping",
    ),
    Column(
        "min_order_value",
        "The least that a delivery may be worth, at unit_cost",
        bounds=UNITS,
        also="minimum order value, min order amount, minimum order amount, mov, minimum spend, "
        "min spend, min value, minimum value",
        otherwise="min order, minimum order, order minimum, minimum",
    ),
    Column(
        "min_order_cases",
        "The fewest cases that it may hold",
        bounds=UNITS,
        also="minimum order cases, min cases, minimum cases, case minimum",
        perhaps="moq, min order quantity, minimum order quantity, min order qty",
    ),
    Column(
        "max_order_cases",
        "The most cases that it may hold",
        bounds=UNITS,
        zero_is_empty=True,
        also="maximum order cases, max cases, maximum cases",
        perhaps="max order, maximum order, max order quantity, capacity, van capacity, "
        "truck capacity",
    ),
)
