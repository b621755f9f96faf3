"""The catalogue's columns, for each command that reads one."""

from dataclasses import replace

from freshlot.columns.bounds import POSITIVE, SHARE, UNITS, Bounds
from freshlot.columns.definitions import (
    Column,
    Kind,
    Layout,
    Measure,
    by_name,
    count_column,
    date_column,
)
from freshlot.columns.shared import LABELS, SKU, STATUS, UNIT
from freshlot.kernels.models.registry import MODEL_NAMES
from freshlot.kernels.ordering.item import MAX_LEAD_DAYS, MAX_WINDOW_DAYS, MAX_WORKING_DAYS

_LEAD, _WORKING_LEAD = (
    Bounds(f"write whole days, from 0 to {most}", most=most, whole=True)
    for most in (MAX_LEAD_DAYS, MAX_WORKING_DAYS)
)
_STEP = Bounds("write discounts below 100%, such as 20%; 35%; 50%", most=0.999)
_WINDOW = Bounds(f"write whole days, from 1 to {MAX_WINDOW_DAYS}", 1.0, MAX_WINDOW_DAYS, True)
_RESPONSE = Bounds("write a number, from 0 to 100", most=100.0)
DAY = Bounds("write whole days, counted from 1", least=1.0, whole=True)

CATALOGUE = Layout(
    "catalogue",
    by_name(
        SKU,
        *LABELS.values(),
        Column("model", f"One of {', '.join(MODEL_NAMES)}", Kind.CHOICE, choices=MODEL_NAMES),
        count_column("daily_demand", "Units sold a day"),
        count_column("annual_demand", "Units sold a year"),
        Column("order_cost", "The fixed cost of one order line", default="0, but plan needs it"),
        Column(
            "holding_cost", "The cost of keeping one unit for a day", measure=Measure.MONEY_EACH
        ),
        Column(
            "annual_holding_cost",
            "The cost of keeping one unit for a year",
            measure=Measure.MONEY_EACH,
        ),
        Column(
            "holding_rate",
            "The yearly holding cost, as a share of unit_cost",
            share=True,
            default="100%, but plan needs a holding cost",
        ),
        Column("unit_cost", "The purchase cost of one unit", measure=Measure.MONEY_EACH),
        Column(
            "disposal_cost", "Added to unit_cost for each wasted unit", measure=Measure.MONEY_EACH
        ),
        Column("price", "The full selling price", measure=Measure.MONEY_EACH),
        Column(
            "shelf_life_days",
            "Days on sale, counting the day of delivery",
            bounds=POSITIVE,
            days=True,
            default="no limit",
        ),
        Column("markdown_days", "The days on which a discount starts", Kind.LIST, DAY),
        Column(
            "markdown_discounts",
            "The share off the full price from each",
            Kind.LIST,
            SHARE,
            share=True,
        ),
        Column(
            "spoilage_curve",
            "The share of a lot that spoils on day 1, 2, …",
            Kind.LIST,
            SHARE,
            share=True,
        ),
        Column("decay_rate", "The continuous rate of spoilage, per day", share=True),
        Column(
            "curve_includes_decay",
            "Whether spoilage_curve is the whole loss, and decay_rate no more",
            Kind.FLAG,
        ),
        Column(
            "backorder_cost", "The cost of a unit waited for, per day, in a plan", bounds=POSITIVE
        ),
        Column("case_pack", "Units in a case", zero_is_empty=True, measure=Measure.CASE_SIZE),
        count_column("min_order_quantity", "The smallest order, in units", zero_is_empty=True),
        count_column("max_order_quantity", "The largest order, in units", zero_is_empty=True),
        count_column(
            "current_order_quantity",
            "What is ordered today, to measure a plan against",
            zero_is_empty=True,
        ),
        replace(UNIT, help="What it is counted in, such as kg"),
        Column("replaces", "The sku whose sales history it inherits", Kind.LABEL, lenient=True),
        of="catalogue",
    ),
    needed=(
        ("sku",),
        ("daily_demand", "annual_demand"),
        ("order_cost",),
        ("holding_cost", "annual_holding_cost", "holding_rate"),
    ),
    input="catalogue",
)

REORDER_COLUMNS = by_name(
    Column(
        "lead_time_days",
        "Calendar days from order to delivery",
        bounds=_LEAD,
        days=True,
        default="1",
    ),
    Column(
        "lead_time_working_days",
        "The supplier's working days from order to delivery, in place of those",
        bounds=_WORKING_LEAD,
        lenient=True,
    ),
    Column(
        "delivery_days",
        "The weekdays of delivery, such as Mon,Wed or Mon-Sat, or from 1 for Monday",
        Kind.WEEKDAYS,
        default="every day",
    ),
    Column(
        "order_days", "The weekdays on which it may be ordered", Kind.WEEKDAYS, default="every day"
    ),
    count_column("demand_sd", "The standard deviation of a day's demand", default="√daily_demand"),
    Column(
        "weekday_profile",
        "Seven factors on demand, Monday first",
        Kind.LIST,
        UNITS,
        share=True,
        default="flat",
    ),
    Column(
        "fifo_share",
        "The share of customers who take the oldest unit",
        bounds=SHARE,
        share=True,
        default="learned, or else 0.7",
    ),
    Column("stockout_cost", "The cost of a lost sale, beyond its margin", default="0"),
    Column(
        "service_level",
        "The least share of demand to serve",
        bounds=SHARE,
        share=True,
        default="none, or 0.95 with no price or no unit_cost",
    ),
    count_column("min_display_quantity", "The least expected stock at closing time"),
    count_column(
        "shelf_capacity",
        "The most stock to expect just after a delivery",
        zero_is_empty=True,
        lenient=True,
    ),
    Column(
        "markdown_steps",
        "The discounts for which there are stickers, such as 20%; 35%; 50%",
        Kind.LIST,
        _STEP,
        share=True,
        lenient=True,
    ),
    Column(
        "markdown_window_days",
        "The last days on which a lot may be reduced",
        bounds=_WINDOW,
        days=True,
        lenient=True,
        default="2",
    ),
    Column(
        "markdown_cost",
        "The cost of stickering one unit",
        measure=Measure.MONEY_EACH,
        lenient=True,
        default="0",
    ),
    Column(
        "markdown_switch",
        "How strongly a discount draws customers from the freshest unit",
        bounds=_RESPONSE,
        lenient=True,
        default="1",
    ),
    Column(
        "markdown_lift",
        "How strongly a discount draws those who buy only a reduced unit",
        bounds=_RESPONSE,
        lenient=True,
        default="learned, or else 1.5",
    ),
    of="catalogue",
)
STANDING = by_name(
    STATUS,
    Column("active", "Whether it is still ordered", Kind.FLAG, lenient=True),
    Column(
        "preferred",
        "Whether this is the row to order, of several for one store's item",
        Kind.FLAG,
        lenient=True,
    ),
    date_column("end_of_life", "The day from which it is no longer ordered", lenient=True),
    of="catalogue",
)
"""Whether a row is ordered tonight. A plan or a simulation asks what it would be if it were."""

ROUTE = by_name(
    Column("warehouse", "The place that the item comes through", Kind.LABEL),
    Column(
        "store_pack",
        "The units that the warehouse sends a store at a time",
        zero_is_empty=True,
        measure=Measure.CASE_SIZE,
        default="case_pack",
    ),
    of="catalogue",
)

_MIN_MAX = by_name(
    count_column("min_stock", "The min-max policy orders at or below this stock", bounds=UNITS),
    count_column("max_stock", "That policy orders up to this", bounds=UNITS, zero_is_empty=True),
    of="catalogue",
)
VALIDITY = by_name(
    date_column("valid_from", "The first day on which the row holds", lenient=True),
    date_column("valid_to", "The last day on which it holds", lenient=True),
    of="catalogue",
)
"""Which of an item's rows holds, in a list that keeps its old prices."""
STANDING |= VALIDITY

_OF_A_NIGHT = CATALOGUE.columns | REORDER_COLUMNS | ROUTE
REORDER_CATALOGUE = replace(CATALOGUE, columns=_OF_A_NIGHT | STANDING)
SIMULATION_CATALOGUE = replace(CATALOGUE, columns=_OF_A_NIGHT | _MIN_MAX)
WHOLE_CATALOGUE = replace(CATALOGUE, columns=SIMULATION_CATALOGUE.columns | STANDING)


def without_demand(layout: Layout) -> Layout:
    """Stop needing a demand column, for a catalogue whose demand comes from sales or a forecast."""
    return replace(layout, needed=tuple(g for g in layout.needed if "daily_demand" not in g))


LONG_CURVES = by_name(
    Column("day", "The day of life, from 1", bounds=DAY),
    Column("discount", "The share off the full price from that day on", bounds=SHARE, share=True),
    Column("spoilage", "The share of a lot that spoils on that day", bounds=SHARE, share=True),
)
