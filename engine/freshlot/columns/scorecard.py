"""The columns of a scorecard, which one job writes and the report reads."""

from typing import NamedTuple

from freshlot.columns.definitions import Column, Kind, by_name, date_column


class Money(NamedTuple):
    """A sum of money that is also given by week."""

    title: str
    known_from: str
    """The column with the first day for which the records give it."""


MONEY = {
    "revenue": Money("Sales", "sales_from"),
    "margin": Money("Margin at the tills", "sales_from"),
    "markdown_cost": Money("Stickers", "sales_from"),
    "waste_cost": Money("Waste", "waste_from"),
    "unrecorded_cost": Money("Unrecorded loss", "unrecorded_from"),
    "lost_margin": Money("Empty shelves", "lost_from"),
}
LOSSES = ("waste_cost", "markdown_cost", "unrecorded_cost", "lost_margin")
GOODS = ("waste_cost", "unrecorded_cost")
"""The losses that come out of the margin at the tills. The others never reached it."""
ESTIMATED = ("unrecorded_cost", "lost_margin", "lost_sales", "sold_out_days")
KNOWN_FROM = tuple(dict.fromkeys(money.known_from for money in MONEY.values()))


def by_week(name: str) -> str:
    return f"{name}_by_week"


SUMS = by_name(
    Column("sold", "Units, less returns"),
    Column("revenue", "What the tills took"),
    Column("margin", "That, less the cost of what was sold"),
    Column("markdown_cost", "What stickers gave away, by the sales' revenue, price or discount"),
    Column("waste_cost", "Goods written off, at cost"),
    Column("unrecorded_cost", "Goods that went with no record, at cost (estimated)"),
    Column("lost_sales", "Units that an empty shelf could not sell (estimated)"),
    Column("lost_margin", "The margin on them (estimated)"),
    Column("sold_out_days", "Days that sold out (estimated)"),
    Column("forecast_error", "The forecasts' errors in units, each taken as above 0"),
    Column("forecast_bias", "The forecasts less the demand, in units"),
    Column("ordered", "Units that were due"),
    Column("received", "Units that came, less returns"),
    Column("late_lines", "Order lines that were late, or never came"),
    Column("changed_orders", "Orders that a buyer changed"),
    Column("changed_units", "Units that a buyer added or cut"),
    Column("wasted", "Units written off"),
    Column("forecast_demand", "The demand on the days whose forecasts were scored"),
    Column("order_lines", "Order lines that were held to the receipts"),
    Column("short_lines", "Those that never came in full"),
    Column("due_units", "The units of all those lines"),
    Column("short_units", "The units that never came"),
    Column("deliveries", "Days with a delivery"),
)
SCORECARD = SUMS | by_name(
    Column("empty_cause", "The likely cause of its empty shelves", Kind.LABEL),
    Column("waste_cause", "The likely cause of its waste", Kind.LABEL),
    Column("case_pack", "Units in a case"),
    Column("shelf_life_days", "Days on sale after delivery"),
    date_column("first_date", "The first day that is scored"),
    date_column("last_date", "The last"),
    date_column(
        "known_until", "The last day of its store's sales, or of its write-offs if they stop"
    ),
    *(date_column(name, "The first day for which such figures are known") for name in KNOWN_FROM),
    *(Column(by_week(name), "Lists by week, the oldest first", Kind.LIST) for name in MONEY),
)
STORED = by_name(Column("is_warehouse", "Whether its store is a warehouse", Kind.FLAG))
"""The column that follows, if any item comes through one."""
COMPARED = by_name(
    date_column("since", "The day of the change"),
    Column("is_control", "Whether its store did not change", Kind.FLAG),
)
"""The columns that follow, where the weeks before and after a change are compared."""
