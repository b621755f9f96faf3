"""One policy's day for whole accounts, whose items share their deliveries.

A rival orders each item by its own rule. It then makes up a minimum with the items that have the
fewest days of cover, and cuts those that have the most to fit a maximum.
"""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.paths import numbered, rounded_down
from freshlot.kernels.compiling.primitives import floor, greater, where
from freshlot.kernels.deliveries import fitting, solving
from freshlot.kernels.deliveries.gathering import count_open_orders, gather
from freshlot.kernels.deliveries.records import Accounts, Group, Member
from freshlot.kernels.lots.loading import Loaded, next_row, rewind
from freshlot.kernels.numerics.elementary import NAN
from freshlot.kernels.numerics.lanes import Floats, Ints, Matrix
from freshlot.kernels.ordering import loading
from freshlot.kernels.ordering.item import NEVER
from freshlot.kernels.ordering.kernel import NightArrays, OrderingScratch, load_row
from freshlot.kernels.ordering.markdowns import Markdowns
from freshlot.kernels.ordering.policy import choose_policy
from freshlot.kernels.ordering.workspace import ItemWorkspace
from freshlot.kernels.shop import days
from freshlot.kernels.shop import rivals as rules
from freshlot.kernels.shop import shop as shops
from freshlot.kernels.shop.shop import Books, Delivery, Shop

_KNOT_DAYS = 1 / 16  # of demand, times the square of a knot's place: the last is two months'


class Shelves(NamedTuple):
    """The accounts' shelves under one policy. A row's lots lie where its stock lines do."""

    books: Sequence[Books]
    lots: Sequence[Delivery]
    rivals: Sequence[rules.Rivals]
    totals: Matrix[Floats]  # by row and `TOTALS`
    lines: Matrix[Floats]  # the day's, by row and `SIMULATED_DAYS`


class Today(NamedTuple):
    policy: int
    day: int  # from the first that is counted
    replays: int
    demand: Floats
    seeds: Ints


@Kernel
def trade_day(
    night: NightArrays,
    accounts: Accounts,
    today: Today,
    shelves: Shelves,
    group: Group,
    scratch: OrderingScratch,
    trial: days.Trial,
    markdowns: Markdowns,
) -> None:
    """Trade for a day, and write the next night's lines. freshlot's orders come in `group`."""
    loaded, space = scratch
    if days.is_rival(today.policy):
        _order_as_rival(night, today, shelves, group, scratch, trial)
        for n in range(gather(accounts, group)):
            delivery = group.deliveries[n]
            count_open_orders(night, accounts, group, delivery)
            fitting.load_wanted(group, delivery)
            has_lines = fitting.load_of(group, delivery)[1] > delivery.open_cases
            if not (has_lines and fitting.fit(group, delivery, delivery.least_value)):
                fitting.clear(group, delivery)
            delivery.value, delivery.cases = fitting.load_of(group, delivery)

    rewind(loaded)
    while next_row(night.catalogue, loaded):
        row = loaded.cursor.row
        if night.withheld[row]:
            continue
        load_row(night, loaded, space)
        shop = Shop(shelves.books[row], shelves.lots[night.stock.starts[row] :])
        member, order = group.members[row], 0.0
        if today.day == 0:
            shops.open_books(shop.books)
        if member.arrival != NEVER:
            order, charge = member.cases * member.case, _share_of_charge(group, member)
            shops.place_order(shop, order, today.day + member.arrival, charge)
        if space.steps.count and today.policy == days.FRESHLOT:
            choose_policy(space, night.drop_unprofitable != 0)
        demand, line = today.demand[row], shelves.lines[row]
        days.trade(space, shop, today.day, demand, order, today.policy, markdowns, line)
        days.write_totals(space.item, shop.books, shelves.totals[row])
        days.write_lines(space.item, shop, today.day + 1, night.stock, night.open_orders, row)


@inlined
def _share_of_charge(group: Group, member: Member) -> float:
    """Return a member's share of the delivery charge, by value or, with none, by cases."""
    delivery = group.deliveries[member.delivery]
    value, cases = delivery.value - delivery.open_value, delivery.cases - delivery.open_cases
    share = where(value > 0.0, member.case * member.unit_cost / value, 1.0 / cases)
    return solving.charge_on(delivery, delivery.value) * share * member.cases


@jitted
def _order_as_rival(
    night: NightArrays,
    today: Today,
    shelves: Shelves,
    group: Group,
    scratch: OrderingScratch,
    trial: days.Trial,
) -> None:
    loaded, space = scratch
    for row in range(len(night.withheld)):
        group.members[row].arrival = NEVER
    rewind(loaded)
    while next_row(night.catalogue, loaded):
        row, lane = loaded.cursor.row, loaded.cursor.lane
        if night.withheld[row] or not _load(night, loaded, space):
            continue
        if not days.is_stocked(space, night.drop_unprofitable):
            continue
        rivals = shelves.rivals[row]
        shop = Shop(shelves.books[row], shelves.lots[night.stock.starts[row] :])
        rivals.storage_cost, rivals.life = loaded.items.holding_cost[lane], loaded.items.life[lane]
        rules.choose_classic_quantity(space.item, rivals)
        if days.needs_tuning(rivals, today.policy, today.day, today.replays != 0):
            rivals.tuned_on = today.day
            loading.load_item(night.catalogue, night.more, loaded, night.weekday, space)
            days.tune(space, rivals, trial, today.seeds[row])
            _load(night, loaded, space)
        order = days.rival_order(space, rivals, shop, today.policy)
        _enrol(space, shop, group.members[row], order, night.catalogue.unit_cost[row])


@inlined
def _load(night: NightArrays, loaded: Loaded, space: ItemWorkspace) -> bool:
    is_in_sight = load_row(night, loaded, space)[0]
    days.prepare(space)
    return is_in_sight


@inlined
def _enrol(
    space: ItemWorkspace, shop: Shop, member: Member, order: float, unit_cost: float
) -> None:
    """Make a rival's order a member, each further case costing the days of cover before it."""
    item, member.arrival = space.item, space.days[0].arrival
    if member.arrival == NEVER:
        return
    member.case, member.fewest = item.case, item.fewest_cases
    member.unit_cost = greater(unit_cost, 0.0)
    member.wanted, member.room = floor(order / item.case + 0.5), rules.room_for(space, shop, 0)
    member.cases = member.due = member.line_cost = member.service_level = 0.0
    member.display_gap = NAN
    spacing = item.usual_demand / item.case * _KNOT_DAYS
    member.knots = rounded_down(numbered() * (numbered() * spacing + 1.0))
    cover = (member.knots * (0.5 * item.case) + rules.position(shop)) * (1.0 / item.usual_demand)
    member.knot_costs = member.knots * cover * where(unit_cost > 0.0, unit_cost * item.case, 1.0)
