"""Every column that freshlot reads or writes: its name, type, rule and meaning."""

import sys
from dataclasses import dataclass, replace
from enum import Enum, auto

from freshlot.kernels.lots.planning import LIMITS
from freshlot.kernels.models.common.ageing import MAX_CURVE_DAYS
from freshlot.kernels.models.registry import MODEL_NAMES
from freshlot.kernels.ordering.item import MAX_LEAD_DAYS


class Kind(Enum):
    KEY = auto()
    LABEL = auto()
    NUMBER = auto()
    LIST = auto()
    MODEL = auto()
    DATE = auto()
    WEEKDAYS = auto()
    FLAG = auto()


@dataclass(frozen=True)
class Bounds:
    """The range of a number, or of each number of a list."""

    advice: str
    least: float = 0.0
    most: float = sys.float_info.max
    whole: bool = False


NOT_NEGATIVE = Bounds("write a number, 0 or more")
POSITIVE = Bounds("write a number above 0, or leave it empty", least=5e-324)
SHARE = Bounds("write shares from 0 to 1, such as 0.25", most=1.0)
ANY = Bounds("write a number, up to a trillion", least=-1e12, most=1e12)
UNITS = Bounds("write a number, from 0 to a trillion", most=1e12)
LEAD = Bounds(f"write whole days, from 0 to {MAX_LEAD_DAYS}", most=MAX_LEAD_DAYS, whole=True)
DAY = Bounds("write whole days, counted from 1", least=1.0, whole=True)
AGE = Bounds(f"write whole days, below {MAX_CURVE_DAYS:,}", most=MAX_CURVE_DAYS - 1, whole=True)


# The likelier come first. A name that could mean two things, such as "demand", is not here.
_SYNONYMS = {
    "sku": "sku code, sku id, item code, item id, item number, item no, product code, product id, "
    "product number, article code, article number, article no, plu, gtin, ean, upc, barcode",
    "store": "store id, store code, store number, store no, store name, shop, branch, outlet",
    "name": "product name, item name, article name, item description, product description, "
    "description",
    "category": "category name, product category, item category, product group",
    "supplier": "supplier name, vendor, vendor name, supplier id, supplier code, vendor id",
    "daily_demand": "demand per day, daily sales, sales per day, units per day, "
    "average daily demand, avg daily demand, average daily sales, avg daily sales",
    "annual_demand": "yearly demand, demand per year, annual usage",
    "order_cost": "ordering cost, cost per order, delivery cost, delivery charge, setup cost",
    "holding_cost": "daily holding cost, holding cost per day",
    "annual_holding_cost": "yearly holding cost, holding cost per year",
    "holding_rate": "carrying rate, annual holding rate",
    "unit_cost": "cost per unit, cost price, purchase cost, purchase price, wholesale price",
    "price": "selling price, retail price, sales price, full price, unit price",
    "shelf_life_days": "shelf life, life days",
    "markdown_discounts": "markdown discount",
    "markdown_days": "markdown day",
    "case_pack": "case size, pack size, units per case, case qty, case quantity, order multiple",
    "min_order_quantity": "moq, minimum order quantity, min order qty, min order, minimum order",
    "max_order_quantity": "maximum order quantity, max order qty, max order, maximum order",
    "lead_time_days": "lead time",
    "quantity": "qty, on hand, stock on hand, quantity on hand, qty on hand, stock quantity, "
    "quantity sold, qty sold, units sold, units",
    "expiry_date": "expiry, expiration date, expires, best before, best before date, use by, "
    "use by date, sell by, sell by date",
    "received_date": "date received, receipt date",
    "order_quantity": "order qty, ordered quantity, quantity ordered, qty ordered, quantity, qty",
    "received_quantity": "received qty, quantity received, qty received",
    "delivery_date": "due date, expected date, expected delivery, arrival date, eta",
    "current_order_quantity": "current order qty, current order",
    "date": "sales date, sale date, transaction date, business date, trading date",
    "out_of_stock": "sold out, stockout, oos, is out of stock",
    "age_days": "age",
    "received": "received quantity, units received, delivered",
    "wasted": "waste, wasted quantity, units wasted",
    "min_stock": "reorder point, reorder level, min level, minimum stock",
    "max_stock": "order up to, order up to level, max level, maximum stock",
}


@dataclass(frozen=True)
class Column:
    name: str
    help: str
    kind: Kind = Kind.NUMBER
    bounds: Bounds = NOT_NEGATIVE
    zero_is_empty: bool = False
    share: bool = False  # may be written as a percentage
    days: bool = False  # may be written in hours or weeks

    @property
    def synonyms(self) -> list[str]:
        return _SYNONYMS[self.name].split(", ") if self.name in _SYNONYMS else []


@dataclass(frozen=True)
class Layout:
    """One kind of table. It needs at least one column from each group of `needed`."""

    title: str
    columns: dict[str, Column]
    needed: tuple[tuple[str, ...], ...]


def _by_name(*columns: Column) -> dict[str, Column]:
    return {column.name: column for column in columns}


SKU = Column("sku", "The item's code, text or integer", Kind.KEY)
STORE = Column("store", "The store's code or name", Kind.LABEL)
LABELS = _by_name(
    STORE,
    Column("name", "The product's name", Kind.LABEL),
    Column("category", "The product's category", Kind.LABEL),
    Column("supplier", "Who delivers it", Kind.LABEL),
)

CATALOGUE = Layout(
    "catalogue",
    _by_name(
        SKU,
        *LABELS.values(),
        Column("model", f"One of {', '.join(MODEL_NAMES)}", Kind.MODEL),
        Column("daily_demand", "Units sold a day"),
        Column("annual_demand", "Units sold a year"),
        Column("order_cost", "The fixed cost of one delivery of this item"),
        Column("holding_cost", "The cost of keeping one unit for a day"),
        Column("annual_holding_cost", "The cost of keeping one unit for a year"),
        Column("holding_rate", "The yearly holding cost, as a share of unit_cost", share=True),
        Column("unit_cost", "The purchase cost of one unit"),
        Column("disposal_cost", "Added to unit_cost for each wasted unit"),
        Column("price", "The full selling price"),
        Column("shelf_life_days", "Days on sale after delivery", bounds=POSITIVE, days=True),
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
        Column("curve_includes_decay", "Whether spoilage_curve is the whole loss", Kind.FLAG),
        Column("backorder_cost", "The cost of a unit waited for, per day", bounds=POSITIVE),
        Column("case_pack", "Units in a case", zero_is_empty=True),
        Column("min_order_quantity", "The smallest order, in units", zero_is_empty=True),
        Column("max_order_quantity", "The largest order, in units", zero_is_empty=True),
        Column("current_order_quantity", "What is ordered today, in units", zero_is_empty=True),
    ),
    needed=(
        ("sku",),
        ("daily_demand", "annual_demand"),
        ("order_cost",),
        ("holding_cost", "annual_holding_cost", "holding_rate"),
    ),
)

REORDER_COLUMNS = _by_name(
    Column("lead_time_days", "Calendar days from order to delivery", bounds=LEAD, days=True),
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
    | _by_name(
        Column("min_stock", "The min-max policy orders at or below this stock", bounds=UNITS),
        Column("max_stock", "And up to this", bounds=UNITS, zero_is_empty=True),
    ),
)


def without_demand(layout: Layout) -> Layout:
    """For a catalogue whose demand may come from sales or a forecast."""
    return replace(layout, needed=tuple(g for g in layout.needed if "daily_demand" not in g))


def _lines(title: str, needed: tuple[str, ...], *columns: Column) -> Layout:
    return Layout(
        title, _by_name(SKU, STORE, *columns), tuple((name,) for name in ("sku", *needed))
    )


def _date(name: str, help: str) -> Column:
    return Column(name, help, Kind.DATE, ANY)


_EXPIRY = _date("expiry_date", "The last day on sale")
STOCK = _lines(
    "stock",
    ("quantity",),
    Column("quantity", "Units in the lot", bounds=ANY),
    _EXPIRY,
    _date("received_date", "The day on which the lot arrived"),
)
OPEN_ORDERS = _lines(
    "open orders",
    ("order_quantity", "delivery_date"),
    Column("order_quantity", "Units ordered", bounds=UNITS),
    Column("received_quantity", "Units of it that have come"),
    _date("delivery_date", "The day on which it is due"),
    _EXPIRY,
)
FORECAST = _lines(
    "forecast",
    ("date", "quantity"),
    _date("date", "The day"),
    Column("quantity", "Its expected demand", bounds=UNITS),
    Column("sd", "The standard deviation of that demand", bounds=UNITS),
)
SALES = _lines(
    "sales",
    ("date", "quantity"),
    _date("date", "The day of the sale"),
    Column("quantity", "Units sold, or below 0 for a return", bounds=ANY),
    Column("out_of_stock", "Whether the item sold out that day", Kind.FLAG),
)
WASTE = _lines(
    "waste log",
    ("age_days", "received", "wasted"),
    Column("age_days", "The lot's day of life", bounds=AGE, days=True),
    Column("received", "Units in the lot as delivered", bounds=UNITS),
    Column("wasted", "Units of it that spoiled on that day", bounds=UNITS),
    _date("date", "The day of the record"),
)

LONG_CURVES = _by_name(
    Column("day", "The day of life, from 1", bounds=DAY),
    Column("discount", "The share off the full price from that day on", bounds=SHARE, share=True),
    Column("spoilage", "The share of a lot that spoils on that day", bounds=SHARE, share=True),
)

PLAN = _by_name(
    Column("order_quantity", "The order to place"),
    Column("cycle_days", "How long it lasts"),
    Column("daily_cost", "Its cost a day: deliveries, holding, markdowns and waste"),
    Column("daily_waste", "Units thrown away a day"),
    Column("daily_saving", "The baseline's daily cost, less this order's"),
    Column("limited_by", f"What holds the order back: {', '.join(LIMITS)}", Kind.LABEL),
    Column("optimal_quantity", "The published model's optimum"),
    Column("classic_quantity", "The classic EOQ, within the shelf life"),
    Column("cost_delta", "What the classic EOQ costs more, as a share"),
    Column("curve_exponent", "γ of the log-log fit"),
    Column("curve_scale", "h̃ of the log-log fit"),
    Column("curve_r2", "R² of the log-log fit"),
)

PLAN_DETAIL = _by_name(
    Column("formula_quantity", "The source's rule for working by hand"),
    Column("optimal_daily_cost", "The published cost at the optimum"),
    Column("optimal_cycle_days", "How long the optimum lasts"),
    Column("baseline_quantity", "The order that the saving is measured against"),
    Column("orders_per_year", "Deliveries a year"),
    Column("eccentricity", "Of the yearly cost curve"),
    Column("daily_order_cost", "The part of daily_cost that is deliveries"),
    Column("daily_holding_cost", "The part that is holding and backorders"),
    Column("daily_markdown_cost", "The part that is markdowns"),
    Column("daily_waste_cost", "The part that is waste"),
)

ORDERS = _by_name(
    Column("order_quantity", "Tonight's order"),
    Column("order_cases", "The same, in cases"),
    _date("delivery_date", "When it arrives"),
    Column("usable_stock", "Expected on the shelf when that delivery comes"),
    Column("expected_waste", "Of the stock, the open orders and this order"),
    Column("expected_fill_rate", "From that delivery to the next"),
    Column("reason", "Why, in a few words", Kind.LABEL),
    Column("warnings", "What to know about this row", Kind.LABEL),
)

SIMULATED = _by_name(
    Column("daily_cost", "The five costs below, together"),
    Column("daily_order_cost", "Deliveries"),
    Column("daily_holding_cost", "Holding"),
    Column("daily_markdown_cost", "Markdowns"),
    Column("daily_waste_cost", "Waste"),
    Column("daily_lost_sale_cost", "Lost sales"),
    Column("daily_excess_cost", "daily_cost, less the freshlot policy's on the same demand"),
    Column("fill_rate", "The share of demand served"),
    Column("age_at_sale", "The mean whole days since delivery, of the units sold"),
    Column("deliveries", "In the days counted"),
    Column("demand", "Units asked for"),
    Column("opening_stock", "Units on the shelf when counting starts"),
    Column("received", "Units delivered"),
    Column("sold", "Units sold"),
    Column("marked_down", "Units of those that were sold at a discount"),
    Column("wasted", "Units that spoiled or expired"),
    Column("closing_stock", "Units on the shelf at the end"),
)
WITH_INTERVAL = [name for name in SIMULATED if not name.endswith(("_stock", "demand", "received"))]
SIMULATED_DAYS = ("order_quantity", "received", "demand", "sold", "wasted", "closing_stock", "cost")

LOT_SIZES = _by_name(
    Column("order_quantity", "The quantity tried"),
    Column("predicted_daily_cost", "The model's true cost of it"),
    Column("simulated_daily_cost", "The cost of the simulated cycles, over their length"),
    Column("simulated_daily_cost_ci", "Half the width of its 95% confidence interval"),
    Column("gap", "What the simulation costs more, as a share"),
)

EVERY_INPUT = frozenset(LONG_CURVES).union(
    *(
        layout.columns
        for layout in (SIMULATION_CATALOGUE, STOCK, OPEN_ORDERS, FORECAST, SALES, WASTE)
    )
)
