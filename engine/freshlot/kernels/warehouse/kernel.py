"""Chooses each item's transfers, and sums up its stores for the purchase.

`docs/method.md` has the method.
"""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.primitives import greater, lesser, where
from freshlot.kernels.lots.loading import go_to_row
from freshlot.kernels.lots.screening import screen
from freshlot.kernels.numerics.elementary import NAN, TINY
from freshlot.kernels.numerics.heap import Step
from freshlot.kernels.numerics.lanes import Floats, Ints, Matrix, allocate
from freshlot.kernels.ordering import loading, reasons, schedule
from freshlot.kernels.ordering.approximation import delivery_gap
from freshlot.kernels.ordering.future_orders import TRACED_DAYS, TracedDay
from freshlot.kernels.ordering.item import FORECAST_DAYS, TRANSFER
from freshlot.kernels.ordering.kernel import NightArrays, OrderingScratch, load_row, thread_scratch
from freshlot.kernels.warehouse import allocation, draws, supply
from freshlot.kernels.warehouse.records import Claim, Depot, Draw, Picks, Sharing, Supply
from freshlot.kernels.warehouse.wishes import Standing, add_claim

_MOST_STORED = 3  # a lot is taken to spend at most one part in so many of its life in the warehouse


class Groups(NamedTuple):
    """A group is one item of one warehouse. Group g has rows[starts[g]:starts[g + 1]]."""

    starts: Ints
    rows: Ints  # the store that sells most comes first
    depots: Ints  # each group's own row, or −1
    book: Floats  # these four are by row
    waits: Floats  # 1 if its terms leave a store without a delivery tonight
    next_delivery: Floats  # as in `Item`, or 0
    rhythm: Floats


class Demands(NamedTuple):
    """What each group's stores come to. The first two are by group and night."""

    units: Matrix[Floats]
    variance: Matrix[Floats]
    nights: Floats  # that those hold
    lag: Floats  # these two as in `Depot`
    arrival: Floats
    reserve: Floats  # the stock that the stores can run down until that arrival
    rebuilt: Floats  # the part of it that the purchase is to make good
    transit: Floats  # the days that a lot must have left when it is sent
    price: Floats
    margin: Floats
    ageing_cost: Floats  # what it costs the stores that a unit waits a day longer
    service_level: Floats
    on_hand: Floats
    can_send: Floats


class Results(NamedTuple):
    picks: Picks
    warnings: Ints  # by row
    demands: Demands


class WarehouseScratch(NamedTuple):
    night: OrderingScratch
    sharing: Sharing
    trace: Sequence[TracedDay]


def new_scratch(largest_group: int) -> WarehouseScratch:
    claims, heap = (allocate(kind, max(largest_group, 1)) for kind in (Claim, Step))
    lots, nights = allocate(Supply, loading.MAX_KNOWN_LOTS), allocate(Draw, FORECAST_DAYS)
    sharing = Sharing(allocate(Depot), lots, nights, claims, heap)
    return WarehouseScratch(thread_scratch(), sharing, allocate(TracedDay, TRACED_DAYS))


@Kernel
def solve_groups(
    night: NightArrays, groups: Groups, results: Results, scratch: WarehouseScratch
) -> None:
    """Fill in the transfers' `night.routes`. A group whose own row is bad is left as it is."""
    catalogue, (loaded, space), sharing = night.catalogue, scratch.night, scratch.sharing
    screen(catalogue, 0, len(catalogue.fault))
    for group in range(len(groups.depots)):
        row = groups.depots[group]
        if row < 0 or not _go_to(night, scratch, row):
            continue
        results.warnings[row] = load_row(night, loaded, space)[1]
        results.demands.on_hand[group] = loading.on_shelf(space)
        supply.take_stock(space, groups.book[row], night.open_orders, row, sharing)
        draws.clear_draws(sharing)
        stored = lesser((delivery_gap(space.item) + 1) // 2, space.item.life // _MOST_STORED)
        for place in range(groups.starts[group], groups.starts[group + 1]):
            row = groups.rows[place]
            if night.routes.role[row] == TRANSFER:
                night.routes.days_stored[row] = stored
                results.warnings[row] = _hear_store(night, groups, scratch, row)
        results.demands.can_send[group] = supply.units_left(sharing, sharing.depot.transit)
        allocation.share_shortage(sharing)
        allocation.pick_wishes(sharing, results.picks)
        allocation.share_surplus(sharing, results.picks)
        allocation.share_spare(sharing)
        _write_transfers(night, sharing, results.picks)
        _write_demand(sharing, results.demands, group)


@inlined
def _go_to(night: NightArrays, scratch: WarehouseScratch, row: int) -> bool:
    """Move to a row, and say whether it is good. Its lists are screened as they are loaded."""
    if night.catalogue.fault[row] == 0:
        go_to_row(night.catalogue, scratch.night.loaded, row)
    return bool(night.catalogue.fault[row] == 0)


@jitted
def _hear_store(night: NightArrays, groups: Groups, scratch: WarehouseScratch, row: int) -> int:
    (loaded, space), withheld = scratch.night, night.withheld[row]
    if withheld == reasons.OTHER_SUPPLIER or not _go_to(night, scratch, row):
        return 0
    if not load_row(night, loaded, space)[0]:
        return 0
    schedule.keep_rhythm(space, int(groups.next_delivery[row]), int(groups.rhythm[row]))
    standing = Standing(row, withheld != 0, groups.waits[row] > 0.0, night.drop_unprofitable != 0)
    return add_claim(space, standing, scratch.trace, scratch.sharing)


@jitted
def _write_transfers(night: NightArrays, sharing: Sharing, picks: Picks) -> None:
    routes, claims, count, has_due = night.routes, sharing.claims, sharing.depot.claims, False
    for n in range(count):
        row, most = claims[n].row, 0.0
        has_due |= claims[n].due > 0.0
        for slot in range(picks.units.shape[1]):
            if picks.units[row, slot] > most:
                most, routes.expiry[row] = picks.units[row, slot], picks.expiry[row, slot]
        if most == 0.0 and claims[n].spare > 0.0:
            routes.expiry[row] = supply.oldest_left(sharing, claims[n].arrival)
    if has_due:
        allocation.top_up(sharing, picks)
    for n in range(count):
        claim = claims[n]
        routes.allotted[claim.row], routes.most[claim.row] = claim.cases, claim.cases + claim.spare
        routes.reason[claim.row] = claim.reason


@jitted
def _write_demand(sharing: Sharing, demands: Demands, group: int) -> None:
    depot, (held, safety) = sharing.depot, draws.reserves(sharing)
    draws.add_shared_error(sharing)
    for night in range(depot.nights):
        draw = sharing.draws[night]
        demands.units[group, night], demands.variance[group, night] = draw.units, draw.variance
    demands.nights[group], demands.lag[group] = depot.nights, depot.lag
    demands.arrival[group], demands.transit[group] = depot.arrival, depot.transit + depot.lag
    demands.reserve[group], demands.rebuilt[group] = (
        greater(held, safety),
        greater(held - safety, 0.0),
    )
    demands.ageing_cost[group] = depot.ageing_cost / (depot.demand + TINY)
    demands.service_level[group] = where(depot.service_level > 0.0, depot.service_level, NAN)
    priced = where(depot.priced > 0.0, depot.priced, NAN)
    demands.price[group], demands.margin[group] = depot.takings / priced, depot.margin / priced
