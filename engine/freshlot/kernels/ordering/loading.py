"""From a catalogue row, its stock lines and its forecast, to the workspace."""

from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import ceil, greater, is_nan, lesser, where
from freshlot.kernels.lots.arrays import CatalogueArrays, or_else
from freshlot.kernels.lots.loading import Loaded
from freshlot.kernels.models import registry
from freshlot.kernels.models.common.ageing import MAX_CURVE_DAYS
from freshlot.kernels.models.common.bargains import USUAL_FIFO_SHARE, USUAL_SWITCH
from freshlot.kernels.models.common.cases import cases_within, fewest_cases
from freshlot.kernels.numerics.elementary import exp
from freshlot.kernels.numerics.lanes import Floats, Ints
from freshlot.kernels.numerics.ragged import Ragged
from freshlot.kernels.ordering import reasons, schedule
from freshlot.kernels.ordering.item import (
    DIRECT,
    FORECAST_DAYS,
    MAX_DISCOUNTS,
    NEVER,
    Item,
    cases_that_fit,
    mean_between,
)
from freshlot.kernels.ordering.schedule import EVERY_DAY
from freshlot.kernels.ordering.shelf import expiry_of
from freshlot.kernels.ordering.workspace import ItemWorkspace

MAX_KNOWN_LOTS = 1024
"""The most lots kept apart, nearly three years of daily ones. Any more are added to the last."""
USUAL_WINDOW_DAYS = 2
"""The last days on which a lot may be reduced. Shoppers expect no sticker much earlier."""
_CAUTION = 0.7  # spreads below an unsure lift, as a needless sticker costs more than a missed one
_MONDAY_TO_FRIDAY = 0b0011111
GRACE_DAYS = 3  # an order that is later than this has most likely come unrecorded, or never will
_UNDATED_PARTS = 3  # the lots that undated stock is spread over: more would barely move an order
_RESERVE_USED = 2.0  # times: once so much is expected to be asked for, a reserve has gone
_WEIGHED_AGES = 10  # enough to cut the step from one piece to the next into tenths
_BOUNDLESS = 1e100  # a shelf with no stated capacity
_MOST_CASES = 1e15  # a float still counts these one by one
_WILDEST_RATIO = 1e30  # of variance to mean: past it, the demand is 0 and the ratio means nothing
_FURTHEST_DAY = NEVER / 4  # a date past it still counts as one, and not as never
_DAY_SLACK = 1e-12  # a life of whole days that was given in other units is not rounded up
_NETTING_SLACK = 1e-9  # 0.1 and 0.2 less 0.3 is not below 0


class ReorderArrays(NamedTuple):
    """The catalogue's columns for the nightly run."""

    lead_time_days: Floats
    lead_time_working_days: Floats
    demand_sd: Floats
    fifo_share: Floats
    stockout_cost: Floats
    service_level: Floats
    min_display_quantity: Floats
    shelf_capacity: Floats
    order_days: Floats  # bit 0 is Monday
    delivery_days: Floats
    weekday_profile: Ragged
    markdown_steps: Ragged
    markdown_window_days: Floats
    markdown_cost: Floats
    markdown_switch: Floats
    markdown_lift: Floats
    lift_spread: Floats  # of its log, or 0 if it is given
    theft: Floats  # the share of the stock that the records show to go each day, or 0


class Lines(NamedTuple):
    """Another file's lines: row r has lines[starts[r]:stops[r]]. Days count from tonight."""

    starts: Ints
    stops: Ints
    quantity: Floats
    day: Floats  # received, due, or forecast for
    expiry: Floats  # these two are empty for a file that has no such figure
    sd: Floats


def new_lines(starts: Ints, room: int = 0) -> Lines:
    """Make lines that no row has yet, with room for so many in all."""
    return Lines(starts, starts.copy(), *np.zeros((len(Lines._fields) - 2, room)))


@inlined
def _or(value: float, default: float) -> float:
    return where(is_nan(value), default, value)


@inlined
def _from_tonight(weekdays: float, weekday: int) -> int:
    days = int(weekdays)
    return ((days | days << 7) >> weekday) & EVERY_DAY


@inlined
def _load_terms(more: ReorderArrays, row: int, weekday: int, item: Item) -> None:
    item.weekday, item.lead_time = weekday, int(_or(more.lead_time_days[row], 1.0))
    item.working_days = int(_or(more.lead_time_working_days[row], -1.0))
    usual = float(where(item.working_days < 0, EVERY_DAY, _MONDAY_TO_FRIDAY))
    order_days = _or(more.order_days[row], usual)
    item.order_days = _from_tonight(order_days, weekday)
    usual = where(item.working_days < 0, usual, order_days)
    item.delivery_days = _from_tonight(_or(more.delivery_days[row], usual), weekday)
    item.listed_days, item.longest_wait = 0, item.lead_time
    item.next_delivery, item.rhythm = 0, 1
    if item.working_days >= 0:
        a_week = schedule.days_a_week(item.order_days)
        item.lead_time = (7 * item.working_days + a_week // 2) // a_week
        item.longest_wait = item.lead_time + 7


@jitted
def load_item(
    catalogue: CatalogueArrays,
    more: ReorderArrays,
    loaded: Loaded,
    weekday: int,
    space: ItemWorkspace,
) -> None:
    item, items = space.item, loaded.items
    row, i, model = loaded.cursor.row, loaded.cursor.lane, loaded.cursor.model
    item.order_cost, item.waste_cost = items.order_cost[i], items.waste_cost[i]
    item.holding_cost = registry.holding_cost(model, items, i)
    item.holding_cost += more.theft[row] * greater(items.unit_cost[i], 0.0)
    item.subsidy = 0.0
    # NaN where there is no price or no cost.
    item.price = catalogue.price[row]
    lost_sale_cost = item.price - items.unit_cost[i] + _or(more.stockout_cost[row], 0.0)
    item.lost_sale_cost = item.usual_lost_sale_cost = lost_sale_cost
    whole_days = ceil(items.life[i] * (1.0 - _DAY_SLACK))
    item.life = int(where(items.life[i] > MAX_CURVE_DAYS, float(NEVER), whole_days))
    item.role, item.allotted = DIRECT, -1.0
    item.days_gone = item.date_shift = item.foresight = 0
    _load_terms(more, row, weekday, item)
    item.case = items.case[i]
    item.fewest_cases = fewest_cases(items.min_order[i], item.case)
    item.most_cases = lesser(cases_within(items.max_order[i], item.case), _MOST_CASES)
    item.capacity = or_else(more.shelf_capacity[row], _BOUNDLESS)
    item.most_cases = item.most_tonight = cases_that_fit(item, 0.0)
    # Where nothing expires, the order of picking is moot, and the rule is simplest with the oldest.
    item.fifo_share = _or(more.fifo_share[row], where(item.life < NEVER, USUAL_FIFO_SHARE, 1.0))
    item.service_level = more.service_level[row]
    # The default level keeps an item in stock. It does not buy fresh lots at any price.
    may_refuse = registry.has(model, registry.CUSTOMERS_REFUSE)
    item.excuses_refusals = may_refuse and is_nan(item.service_level)
    item.stays_stocked = is_nan(item.service_level) and is_nan(item.lost_sale_cost)
    item.display = _or(more.min_display_quantity[row], 0.0)
    item.usual_demand = items.demand[i]
    spread = more.demand_sd[row]
    ratio = spread * spread / item.usual_demand
    item.variance_ratio = where(spread == 0.0, 0.0, where(ratio < _WILDEST_RATIO, ratio, 1.0))
    item.variance_stated = not is_nan(spread)
    item.steady = item.forecast_days = 0
    schedule.forget_days(space)


@jitted
def load_profile(profiles: Ragged, row: int, weekday: int, profile: Floats) -> None:
    first, total = profiles.starts[row], 0.0
    given = profiles.stops[row] > first
    for day in range(7):
        profile[day] = profiles.values[first + (weekday + day) % 7] if given else 1.0
        total += profile[day]
    for day in range(7):
        profile[day] *= 7.0 / total


@jitted
def load_steps(
    catalogue: CatalogueArrays, more: ReorderArrays, row: int, space: ItemWorkspace
) -> None:
    """Load a row's discounts in order, and the other terms of its markdowns."""
    steps, given, discounts = space.steps, more.markdown_steps, space.discounts
    steps.count = 0
    while steps.count < MAX_DISCOUNTS:
        deeper = 1.0
        for n in range(given.starts[row], given.stops[row]):
            step = given.values[n]
            deeper = where(discounts[steps.count] < step < deeper, step, deeper)
        if deeper == 1.0:
            break
        steps.count += 1
        discounts[steps.count] = deeper
    steps.window = int(_or(more.markdown_window_days[row], float(USUAL_WINDOW_DAYS)))
    steps.cost, steps.unit_cost = _or(more.markdown_cost[row], 0.0), catalogue.unit_cost[row]
    steps.switch = _or(more.markdown_switch[row], USUAL_SWITCH)
    steps.likely_lift = more.markdown_lift[row]
    steps.lift = steps.likely_lift * exp(-_CAUTION * more.lift_spread[row]) if steps.count else 0.0


@jitted
def load_ages(loaded: Loaded, space: ItemWorkspace) -> None:
    item, items, i, model = space.item, loaded.items, loaded.cursor.lane, loaded.cursor.model
    by_day = registry.has(model, registry.AGES_BY_DAY) & (item.life < NEVER)
    # Under other models, ages differ only to the rule: see `rule.weigh_ages`.
    weighed = lesser(item.life, _WEIGHED_AGES) + where(items.decay_rate[i] > 0.0, item.lead_time, 0)
    item.ages = where(by_day, item.life, lesser(weighed, item.life))
    item.ages_matter, item.spoils = by_day | (items.decay_rate[i] > 0.0), False
    for t in range(item.ages):
        age, on_paths, day = space.ages[t], space.path_ages[t], t + item.days_gone
        age.loss, age.markdown, age.acceptance = registry.ageing(
            model, items, loaded.curves, i, day
        )
        on_paths.loss, on_paths.markdown = age.loss, age.markdown
        on_paths.acceptance = age.acceptance
        item.spoils |= age.loss > 0.0
    item.is_choosy = space.ages[0].acceptance < 1.0


@inlined
def _know(space: ItemWorkspace, quantity: float, arrival: int, expiry: int) -> None:
    shelf = space.shelf
    for n in range(shelf.known + 1):
        lot = space.known[n]
        if n == shelf.known:
            lot.quantity, lot.arrival, lot.expiry = quantity, arrival, expiry
            shelf.known += 1
        elif (lot.arrival == arrival and lot.expiry == expiry) or n == MAX_KNOWN_LOTS - 2:
            lot.quantity += quantity
            break


@inlined
def _day(value: float) -> int:
    return int(greater(lesser(value, _FURTHEST_DAY), -_FURTHEST_DAY))


@jitted
def load_stock(space: ItemWorkspace, stock: Lines, row: int) -> int:
    """Load a row's stock lines as known lots, and return the warnings."""
    item = space.item
    space.shelf.known = 0
    warnings = where(stock.starts[row] == stock.stops[row], reasons.NO_STOCK_ROW, 0)
    owed = expired = 0.0
    for line in range(stock.starts[row], stock.stops[row]):
        quantity, received, expiry = stock.quantity[line], stock.day[line], stock.expiry[line]
        expiry -= item.date_shift
        if quantity <= 0.0:
            owed -= quantity
        elif not (is_nan(expiry) and is_nan(received)):
            last = expiry_of(item, lesser(_day(received), 0)) if is_nan(expiry) else _day(expiry)
            warnings |= where(received > 0.0, reasons.FUTURE_STOCK, 0)
            if last < 0:
                expired += quantity
            else:
                _know(space, quantity, -1, last)
        elif item.life == NEVER:
            _know(space, quantity, -1, expiry_of(item, -1))
        else:
            # Evenly from a day old to half its life.
            oldest = item.life // 2
            parts = greater(lesser(oldest, _UNDATED_PARTS), 1)
            for part in range(parts):
                age = lesser(1 + part * (oldest - 1) // greater(parts - 1, 1), item.life - 1)
                _know(space, quantity / parts, -1, expiry_of(item, -age))
    if expired > owed:
        return warnings | reasons.EXPIRED_STOCK
    is_negative = _take_oldest(space, owed - expired) > _NETTING_SLACK * owed
    return warnings | where(is_negative, reasons.NEGATIVE_STOCK, 0)


@jitted
def load_reserve(space: ItemWorkspace, units: float) -> None:
    """Put the stores' reserve on their warehouse's shelf, as a lot that lasts until it is used."""
    item, days = space.item, 1
    schedule.prepare(space, FORECAST_DAYS)
    while days < FORECAST_DAYS and mean_between(space.days, 0, days) < _RESERVE_USED * units:
        days += 1
    _know(space, units, -1, where(item.life < NEVER, days, expiry_of(item, -1)))


@inlined
def on_shelf(space: ItemWorkspace) -> float:
    total = 0.0
    for n in range(space.shelf.known):
        total += where(space.known[n].arrival < 0, space.known[n].quantity, 0.0)
    return total


@jitted
def _take_oldest(space: ItemWorkspace, owed: float) -> float:
    """Take units off the lots, the first to expire first. Returns those that were not there."""
    shelf = space.shelf
    while owed > 0.0 and shelf.known > 0:
        oldest = 0
        for n in range(shelf.known):
            oldest = where(space.known[n].expiry < space.known[oldest].expiry, n, oldest)
        lot, last = space.known[oldest], space.known[shelf.known - 1]
        taken = lesser(owed, lot.quantity)
        lot.quantity, owed = lot.quantity - taken, owed - taken
        if lot.quantity == 0.0:
            lot.quantity, lot.arrival, lot.expiry = last.quantity, last.arrival, last.expiry
            shelf.known -= 1
    return owed


@jitted
def load_open_orders(space: ItemWorkspace, orders: Lines, row: int) -> int:
    """Add a row's open orders to its known lots, and return the warnings."""
    item, warnings = space.item, 0
    for line in range(orders.starts[row], orders.stops[row]):
        if not orders.quantity[line] > 0.0:
            continue
        due = _day(orders.day[line])
        if schedule.is_closed(space, due):
            due = schedule.next_delivery_day(space, due)
            warnings |= where(due >= 0, reasons.DUE_WHEN_CLOSED, 0)
        if due < -GRACE_DAYS:
            warnings |= reasons.LONG_OVERDUE
            continue
        if due < 0:
            warnings |= reasons.OVERDUE
            due = schedule.next_delivery_day(space, 0)
        stated = orders.expiry[line] - item.date_shift
        expiry = expiry_of(item, due) if is_nan(stated) else _day(stated)
        if expiry >= due:
            _know(space, orders.quantity[line], due, expiry)
    return warnings
