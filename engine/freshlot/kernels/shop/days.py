"""One item's day in the shop under any policy: a rival's order, the trade, and the books."""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, where
from freshlot.kernels.demand.timeline import MILLIONTHS, in_millionths
from freshlot.kernels.numerics import random
from freshlot.kernels.numerics.elementary import NAN
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.ordering import schedule
from freshlot.kernels.ordering.item import NEVER, Item
from freshlot.kernels.ordering.loading import Lines
from freshlot.kernels.ordering.markdowns import Markdowns, mark_down
from freshlot.kernels.ordering.policy import DROPPED, choose_policy
from freshlot.kernels.ordering.shelf import expiry_of
from freshlot.kernels.ordering.workspace import ItemWorkspace
from freshlot.kernels.shop import rivals as rules
from freshlot.kernels.shop import shop as shops
from freshlot.kernels.shop.customers import Sampler, draw_days
from freshlot.kernels.shop.shop import Books, Shop

POLICIES = ("freshlot", "classic", "min-max", "no-markdown", "fixed-markdown")
"""The last two order as freshlot does, and are played only beside its choice of markdowns."""
FRESHLOT, CLASSIC, MIN_MAX, NO_MARKDOWN, FIXED_MARKDOWN = range(len(POLICIES))
WARM_UP_DAYS = 14  # and the lead time
TOTALS = (
    *("order_cost", "holding_cost", "markdown_cost", "waste_cost", "lost_sale_cost"),
    *("sold_ages", "deliveries"),
    *("demand", "opening_stock", "received", "sold", "marked_down", "wasted", "closing_stock"),
    "bargain_sales",
)
_RETUNE_DAYS = 28


class Trial(NamedTuple):
    """The shop and the demand on which the min-max levels are tuned."""

    shop: Shop
    sampler: Sampler
    demand: Floats


@inlined
def prepare(space: ItemWorkspace) -> None:
    """Fill in the coming days that a rival looks at."""
    schedule.prepare(space, space.item.longest_wait + 28)


@jitted
def is_stocked(space: ItemWorkspace, drop_unprofitable: int) -> bool:
    """Say whether a rival stocks the item. The buyer's range is the same for every policy."""
    space.shelf.known = 0
    if drop_unprofitable and space.item.usual_demand > 0.0:
        choose_policy(space, True)
        return space.policy.method != DROPPED
    return space.item.usual_demand > 0.0


@inlined
def needs_tuning(rivals: rules.Rivals, policy: int, day: int, replays: bool) -> bool:
    is_stale = day - rivals.tuned_on >= where(replays, _RETUNE_DAYS, NEVER // 2)
    return policy == MIN_MAX and is_stale and not rivals.maximum > 0.0


@jitted
def tune(space: ItemWorkspace, rivals: rules.Rivals, trial: Trial, seed: int) -> None:
    """Tune the min-max levels on demand of their own, for no hindsight. Weeks must be alike."""
    prepare(space)
    choose_policy(space, False)  # sets the service level that freshlot is held to
    trial.sampler.stream.state = random.mix(seed, NEVER)
    days = space.item.lead_time + WARM_UP_DAYS + rules.TRIAL_DAYS
    draw_days(space, trial.sampler, trial.demand[:days])
    rules.tune_min_max(space, rivals, trial.shop, trial.demand)


@inlined
def rival_order(space: ItemWorkspace, rivals: rules.Rivals, shop: Shop, policy: int) -> float:
    if space.days[0].arrival == NEVER:
        return 0.0
    if policy == CLASSIC:
        return rules.classic_order(space, rivals, shop, 0)
    return rules.min_max_order(space, rivals, shop, 0)


@inlined
def is_rival(policy: int) -> bool:
    return policy in (CLASSIC, MIN_MAX)


@jitted
def _reduce(
    space: ItemWorkspace, shop: Shop, day: int, order: float, policy: int, chosen: Markdowns
) -> None:
    """Put on a policy's stickers. freshlot's own need the stock and the policy to be loaded."""
    steps, stickers, discounts = space.steps, chosen.stickers[0], chosen.discount[0]
    if policy != FRESHLOT and policy != FIXED_MARKDOWN:
        return
    for last in range(steps.window):
        stickers[last] = discounts[last] = 0.0
    for n in range(shop.books.lots):
        last = expiry_of(space.item, shop.lots[n].arrival - day)
        if last < steps.window:
            stickers[last] = schedule.price_of(space, 0) * (1.0 - shop.lots[n].discount)
    if policy == FRESHLOT:
        mark_down(space, order, True, chosen, 0)
        for last in range(steps.window):
            discounts[last] *= discounts[last] > chosen.standing[0, last]
    else:
        discounts[0] = space.discounts[(steps.count + 1) // 2]
    for n in range(shop.books.lots):
        lot, last = shop.lots[n], expiry_of(space.item, shop.lots[n].arrival - day)
        if lot.arrival <= day and last < steps.window and discounts[last] > lot.discount:
            lot.discount = discounts[last]
            shop.books.discounts += lot.units * steps.cost


@jitted
def trade(
    space: ItemWorkspace,
    shop: Shop,
    day: int,
    demand: float,
    order: float,
    policy: int,
    chosen: Markdowns,
    line: Floats,
) -> None:
    """Trade for a day, once its `order` is placed, and fill in its line of `SIMULATED_DAYS`."""
    item, books = space.item, shop.books
    received, sold, wasted = books.received, books.sold, books.wasted
    cost, served, offer = shops.total_cost(item, books), shops.served(books), shops.NO_OFFER
    if space.steps.count:
        steps, price = space.steps, schedule.price_of(space, 0)
        offer = shops.Offer(price, price - steps.unit_cost, steps.switch, steps.likely_lift)
        _reduce(space, shop, day, order, policy, chosen)
    shops.trade(item, space.ages, shop, day, demand, offer)
    if item.listed_days > 0:
        lost_sale = greater(schedule.lost_sale_cost_on(space, 0), 0.0)
        dearer = lost_sale - greater(item.usual_lost_sale_cost, 0.0)
        books.repricing += dearer * (demand - (shops.served(books) - served))
    line[0], line[1], line[2] = in_millionths(order), books.received - received, demand
    line[3], line[4], line[5] = books.sold - sold, books.wasted - wasted, books.on_shelf
    line[6] = shops.total_cost(item, books) - cost


@jitted
def write_totals(item: Item, books: Books, totals: Floats) -> None:
    counts = books.sold_ages, books.deliveries, books.demand, books.opening_stock
    units = (
        books.received,
        books.sold,
        books.marked_down,
        books.wasted,
        books.on_shelf,
        books.bargains,
    )
    figures = shops.costs(item, books) + counts + units
    for n in range(len(figures)):
        totals[n] = figures[n]


@jitted
def write_lines(item: Item, shop: Shop, day: int, stock: Lines, orders: Lines, row: int) -> None:
    """Write the stock and the open orders, as the files of the night before `day` would."""
    stock.stops[row], orders.stops[row] = stock.starts[row], orders.starts[row]
    for n in range(shop.books.lots):
        units, arrival = shop.lots[n].units / MILLIONTHS, shop.lots[n].arrival - day
        if arrival < 0:
            expiry = where(item.life < NEVER, float(expiry_of(item, arrival)), NAN)
            _write_line(stock, row, units, NAN, expiry)
        else:
            _write_line(orders, row, units, float(arrival), NAN)


@inlined
def _write_line(lines: Lines, row: int, quantity: float, day: float, expiry: float) -> None:
    n = lines.stops[row]
    lines.quantity[n], lines.day[n], lines.expiry[n] = quantity, day, expiry
    lines.stops[row] = n + 1
