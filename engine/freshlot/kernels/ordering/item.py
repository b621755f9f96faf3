"""What the nightly run knows of one item. Days are counted from tonight's `--date`, which is 0."""

from collections.abc import Sequence

from freshlot.kernels.compiling.jit import inlined
from freshlot.kernels.compiling.primitives import greater, lesser, where
from freshlot.kernels.models.common.cases import cases_within

MAX_LEAD_DAYS = 365
MAX_WORKING_DAYS = 50
"""The longest lead time in working days. At one a week, they nearly fill `MAX_LEAD_DAYS`."""
FORECAST_DAYS = 120
"""The days of a forecast that are used, and those of the calendar past the lead time."""
LOOK_BACK = 28
"""The calendar's days before tonight, on which an open order may have been due. Whole weeks."""
MAX_DAYS = 1600
"""The furthest that any simulation looks."""
MAX_WINDOW_DAYS = 30
"""The most days before its expiry on which a lot may be reduced."""
MAX_DISCOUNTS = 20
"""The most discounts that an item has stickers for: one every 5%."""
NEVER = 10**6
"""The life of an item that keeps, and the day of what does not happen."""
DIRECT, TRANSFER, PURCHASE = range(3)
"""A row's role: a store's order from a supplier, or from a warehouse, or a warehouse's own."""


class Item:
    order_cost: float
    holding_cost: float
    waste_cost: float
    lost_sale_cost: float  # at the price of the days that tonight's order is for
    price: float  # the full one
    usual_lost_sale_cost: float
    subsidy: float  # added to a lost sale's cost, so that an item which loses money breaks even
    life: int
    ages: int  # the entries in its table of ages; the last stands for all later ones
    ages_matter: int  # whether lots differ in anything but their expiry
    spoils: int  # whether any stock is lost before its expiry
    is_choosy: int  # whether customers refuse older lots
    weekday: int  # tonight's, from 0 for Monday
    lead_time: int
    working_days: int  # of the lead time, which is then only their usual span; or −1
    listed_days: int  # those of `calendar` that count
    longest_wait: int  # from any night to the delivery after its own
    order_days: int  # bit d is set if day d, and so every seventh after, is one
    delivery_days: int
    next_delivery: int  # the day planned for it, after tonight's; or 0, if every chance is taken
    rhythm: int  # the days planned between later deliveries
    case: float
    fewest_cases: float
    most_cases: float
    most_tonight: float  # the cases that the shelf has room for, if that is fewer
    capacity: float  # of the shelf
    fifo_share: float
    service_level: float  # or NaN
    excuses_refusals: int  # whether customers who pass over the stock count as served
    stays_stocked: int  # whether it has neither a price nor a level that could excuse a bare shelf
    display: float
    usual_demand: float  # for a day that no forecast covers
    variance_ratio: float  # of a day's demand, to its mean
    variance_stated: int
    steady: int  # whether to leave out the weekday profile
    forecast_days: int  # the days whose `forecast` is filled in
    foresight: int  # the days of calendar and forecast that are wanted, whatever its life
    # From `routes.py`.
    role: int
    days_gone: int  # of its whole life, before those of `life`
    date_shift: int  # the days to take off each stated expiry
    allotted: float  # the cases that its warehouse has chosen to send; or −1
    most_allotted: float
    allotment_reason: int


class Steps:
    """The terms on which an item's markdowns are chosen."""

    count: int  # of its discounts
    window: int
    cost: float  # of one sticker
    switch: float
    lift: float  # that the choice counts on
    likely_lift: float
    unit_cost: float


class Age:
    """A lot on one day of its life."""

    loss: float  # the share of last night's stock that spoils before opening
    markdown: float  # on each unit sold
    acceptance: float  # the share of customers who will take it


class Day:
    expected: float  # demand
    variance: float
    lost_sale_cost: float
    forecast: float
    forecast_variance: float
    mean_before: float  # summed over the earlier days
    variance_before: float
    arrival: int  # of an order placed today, or NEVER if none is
    next_arrival: int  # the delivery after that one
    plan: int  # its own place in the plans; or past the forecast, that of an earlier day like it


@inlined
def at_age(item: Item, ages: Sequence[Age], days_old: int) -> Age:
    """Look up a lot's day of life. The table's last entry stands for all later ages."""
    return ages[lesser(days_old, item.ages - 1)]


@inlined
def age_on(item: Item, expiry: int, day: int) -> int:
    """Return the place in the table of ages, on this day, of a lot with this expiry."""
    return lesser(greater(item.life - 1 - (expiry - day), 0), item.ages - 1)


@inlined
def cases_that_fit(item: Item, on_shelf: float) -> float:
    """Return the most cases in one delivery. A smallest order that no shelf holds is allowed."""
    room = cases_within(greater(item.capacity - on_shelf, 0.0), item.case)
    never_fits = cases_within(item.capacity, item.case) < item.fewest_cases
    return lesser(where(never_fits, item.fewest_cases, room), item.most_cases)


@inlined
def mean_between(days: Sequence[Day], start: int, stop: int) -> float:
    return days[stop].mean_before - days[start].mean_before


@inlined
def variance_between(days: Sequence[Day], start: int, stop: int) -> float:
    return greater(days[stop].variance_before - days[start].variance_before, 0.0)
