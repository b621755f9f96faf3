"""The catalogue's columns, for each command that reads one."""

from dataclasses import replace

from freshlot.columns.bounds import POSITIVE, SHARE, UNITS, Bounds
from freshlot.columns.definitions import Column, Kind, Layout, by_name
from freshlot.columns.shared import LABELS, SKU
from freshlot.kernels.models.registry import MODEL_NAMES
from freshlot.kernels.ordering.item import MAX_LEAD_DAYS

LEAD = Bounds(f"write whole days, from 0 to {MAX_LEAD_DAYS}", most=MAX_LEAD_DAYS, whole=True)
DAY = Bounds("write whole days, counted from 1", least=1.0, whole=True)

CATALOGUE = Layout(
    "catalogue",
    by_name(
        SKU,
        *LABELS.values(),
        Column("model", f"One of {', '.join(MODEL_NAMES)}", Kind.CHOICE, choices=MODEL_NAMES),
        Column(
            "daily_demand",
            "Units sold a day",
            also="demand per day, daily sales, sales per day, units per day, "
            "average daily demand, avg daily demand, average daily sales, "
            "avg daily sales",
            perhaps="demand",
        ),
        Column(
            "annual_demand",
            "Units sold a year",
            also="yearly demand, demand per year, annual usage",
        ),
        Column(
            "order_cost",
            "The fixed cost of one delivery of this item",
            also="ordering cost, cost per order, delivery cost, delivery charge, setup cost",
        ),
        Column(
            "holding_cost",
            "The cost of keeping one unit for a day",
            also="daily holding cost, holding cost per day",
        ),
        Column(
            "annual_holding_cost",
            "The cost of keeping one unit for a year",
            also="yearly holding cost, holding cost per year",
        ),
        Column(
            "holding_rate",
            "The yearly holding cost, as a share of unit_cost",
            share=True,
            also="carrying rate, annual holding rate",
        ),
        Column(
            "unit_cost",
            "The purchase cost of one unit",
            also="cost per unit, cost price, purchase cost, purchase price, wholesale price",
            perhaps="cost",
        ),
        Column("disposal_cost", "Added to unit_cost for each wasted unit"),
        Column(
            "price",
            "The full selling price",
            also="selling price, retail price, sales price, full price, unit price",
        ),
        Column(
            "shelf_life_days",
            "Days on sale after delivery",
            bounds=POSITIVE,
            days=True,
            also="shelf life, life days",
        ),
        Column(
            "markdown_days",
            "The days on which a discount starts",
            Kind.LIST,
            DAY,
            also="markdown day",
        ),
        Column(
            "markdown_discounts",
            "The share off the full price from each",
            Kind.LIST,
            SHARE,
            share=True,
            also="markdown discount",
        ),
        Column(
            "spoilage_curve",
            "The share of a lot that spoils on day 1, 2, …",
            Kind.LIST,
            SHARE,
            share=True,
        ),
        Column("decay_rate", "The continuous rate of spoilage, per day", share=True),
        Column("curve_includes_decay", "Whether spoilage_curve is the whole loss", Kind.FLAG),
        Column("backorder_cost", "The cost of a unit waited for, per day", bounds=POSITIVE),
        Column(
            "case_pack",
            "Units in a case",
            zero_is_empty=True,
            also="case size, pack size, units per case, case qty, case quantity, order multiple",
        ),
        Column(
            "min_order_quantity",
            "The smallest order, in units",
            zero_is_empty=True,
            also="moq, minimum order quantity, min order qty, min order, minimum order",
        ),
        Column(
            "max_order_quantity",
            "The largest order, in units",
            zero_is_empty=True,
            also="maximum order quantity, max order qty, max order, maximum order",
        ),
        Column(
            "current_order_quantity",
            "What is ordered today, in units",
            zero_is_empty=True,
            also="current order qty, current order",
            perhaps="order quantity",
        ),
    ),
    needed=(
        ("sku",),
        ("daily_demand", "annual_demand"),
        ("order_cost",),
        ("holding_cost", "annual_holding_cost", "holding_rate"),
    ),
)

REORDER_COLUMNS = by_name(
    Column(
        "lead_time_days",
        "Calendar days from order to delivery",
        bounds=LEAD,
        days=True,
        also="lead time",
    ),
    Column("delivery_days", "The weekdays on which it is delivered", Kind.WEEKDAYS),
    Column("order_days", "The weekdays on which it may be ordered", Kind.WEEKDAYS),
    Column("demand_sd", "The standard deviation of a day's demand"),
    Column(
        "weekday_profile", "Seven factors on demand, Monday first", Kind.LIST, UNITS, share=True
    ),
    Column(
        "fifo_share", "The share of customers who take the oldest unit", bounds=SHARE, share=True
    ),
    Column("stockout_cost", "The cost of a lost sale, beyond its margin"),
    Column("service_level", "The least share of demand to serve", bounds=SHARE, share=True),
    Column("min_display_quantity", "The least expected stock at closing time"),
)
REORDER_CATALOGUE = replace(CATALOGUE, columns=CATALOGUE.columns | REORDER_COLUMNS)
SIMULATION_CATALOGUE = replace(
    CATALOGUE,
    columns=REORDER_CATALOGUE.columns
    | by_name(
        Column(
            "min_stock",
            "The min-max policy orders at or below this stock",
            bounds=UNITS,
            also="reorder point, reorder level, min level, minimum stock",
        ),
        Column(
            "max_stock",
            "And up to this",
            bounds=UNITS,
            zero_is_empty=True,
            also="order up to, order up to level, max level, maximum stock",
        ),
    ),
)


def without_demand(layout: Layout) -> Layout:
    """For a catalogue whose demand may come from sales or a forecast."""
    return replace(layout, needed=tuple(g for g in layout.needed if "daily_demand" not in g))


LONG_CURVES = by_name(
    Column("day", "The day of life, from 1", bounds=DAY),
    Column("discount", "The share off the full price from that day on", bounds=SHARE, share=True),
    Column("spoilage", "The share of a lot that spoils on that day", bounds=SHARE, share=True),
)
