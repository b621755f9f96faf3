"""The feeds: every input of a command but its catalogue.

The flags, the config keys, the recorded options and the tables that a run opens and watches all
come from this list. It imports nothing heavy, as the command line is built from it.
"""

import importlib
from collections.abc import Mapping
from types import ModuleType
from typing import NamedTuple


class FeedEntry(NamedTuple):
    keyword: str
    """In Python and in a config. It also gives the flag, and the file's name under `feeds/`."""
    help: str
    commands: tuple[str, ...]
    needed_by: tuple[str, ...] = ()
    repeatable: bool = False
    has_periods: bool = False
    """Whether its rows may be totals, which gives the option `KEYWORD_period`."""
    help_in: Mapping[str, str] = {}
    """For a command that puts it to another use."""
    made_by: str | None = None
    """An option that gives the feed even with no file."""

    def module(self) -> ModuleType:
        """It has the `LAYOUT` and, if it goes with a catalogue, the class `FEED`."""
        return importlib.import_module(f"freshlot.inputs.feeds.{self.keyword}")


PERIODS = ("day", "week", "fortnight", "month")

_NIGHT = ("reorder", "explain", "check")

# An item that has bad lines in several is rejected for the first.
FEEDS = (
    FeedEntry(
        "stock",
        "The count before the day's deliveries: sku, quantity, expiry_date. A row a lot.",
        _NIGHT,
        needed_by=("reorder",),
    ),
    FeedEntry(
        "open_orders",
        "Orders not yet delivered: sku, order_quantity, delivery_date.",
        (*_NIGHT, "purchase-orders"),
        repeatable=True,
        help_in={"purchase-orders": "Those that reorder had. They count towards a minimum."},
    ),
    FeedEntry("forecast", "Your own forecast: sku, date, quantity.", _NIGHT, has_periods=True),
    FeedEntry(
        "sales",
        "Learn the demand from this history: sku, date, quantity, and perhaps out_of_stock.",
        (*_NIGHT, "plan", "sweep", "simulate", "estimate", "forecast"),
        needed_by=("forecast",),
        has_periods=True,
        help_in={"simulate": "Replay this history, in place of random demand."},
    ),
    FeedEntry(
        "calendar",
        "Closed days, events, promotions and prices, past and coming: date, and what is so.",
        (*_NIGHT, "plan", "sweep", "simulate", "estimate", "forecast", "purchase-orders"),
        repeatable=True,
        help_in={"purchase-orders": "Closed days, on which no line should be due."},
        made_by="holidays",
    ),
    FeedEntry(
        "suppliers",
        "Each supplier's terms: supplier, delivery_charge, min_order_value, max_order_cases, …",
        (*_NIGHT, "simulate", "purchase-orders"),
    ),
    FeedEntry("waste", "A log of spoilage: sku, age_days, received, wasted.", ("estimate",)),
)


def feeds_of(command: str) -> list[FeedEntry]:
    return [entry for entry in FEEDS if command in entry.commands]
