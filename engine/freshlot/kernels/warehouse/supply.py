"""The warehouse's lots: which can be sent, and which each store gets."""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import copy_record, greater, lesser, where
from freshlot.kernels.models.common.block import SLACK
from freshlot.kernels.models.common.cases import cases_within
from freshlot.kernels.numerics.elementary import NAN
from freshlot.kernels.ordering import schedule
from freshlot.kernels.ordering.item import NEVER
from freshlot.kernels.ordering.loading import Lines
from freshlot.kernels.ordering.workspace import ItemWorkspace
from freshlot.kernels.warehouse.records import NAMED_LOTS, Picks, Sharing


@inlined
def _add(sharing: Sharing, units: float, ready: int, expiry: int) -> None:
    lots, place = sharing.lots, sharing.depot.lots
    while place > 0 and (lots[place - 1].expiry, lots[place - 1].ready) > (expiry, ready):
        copy_record(lots[place - 1], lots[place])
        place -= 1
    lot = lots[place]
    lot.units, lot.left, lot.ready, lot.expiry = units, units, ready, expiry
    sharing.depot.lots += 1


@jitted
def take_stock(
    space: ItemWorkspace, book: float, orders: Lines, row: int, sharing: Sharing
) -> None:
    """List the loaded warehouse's lots. Only what its records show to be there is ready tonight."""
    depot, item, shown = sharing.depot, space.item, 0.0
    depot.life, depot.arrival, depot.lots = item.life, schedule.arrival_of(space, 0), 0
    depot.next_arrival = schedule.arrival_after(space, depot.arrival)
    # A purchase that comes on the day of its order is not there when the transfers are chosen.
    depot.lag = item.lead_time == 0
    for line in range(orders.starts[row], orders.stops[row]):
        shown += where(orders.day[line] == 0.0, greater(orders.quantity[line], 0.0), 0.0)
    for n in range(space.shelf.known):
        lot = space.known[n]
        if lot.arrival >= depot.arrival:  # as a rerun finds tonight's purchase among these
            continue
        if lot.arrival > 0:
            _add(sharing, lot.quantity, lot.arrival + depot.lag, lot.expiry)
        else:
            _add(sharing, lot.quantity, lot.arrival, lot.expiry)
    book = greater(book, 0.0)
    for n in range(depot.lots - 1, -1, -1):
        supply = sharing.lots[n]
        if supply.ready < 0:
            supply.units = supply.left = lesser(supply.units, book)
            book, supply.ready = book - supply.units, 0
        elif supply.ready == 0:  # an overdue order is expected today too, and may well not come
            supply.units = supply.left = lesser(supply.units, shown)
            shown -= supply.units


@inlined
def restock(sharing: Sharing) -> None:
    for n in range(sharing.depot.lots):
        sharing.lots[n].left = sharing.lots[n].units


@jitted
def units_left(sharing: Sharing, arrival: int) -> float:
    """Return the units that can still be sent tonight, and are in date on that day."""
    total = 0.0
    for n in range(sharing.depot.lots):
        lot = sharing.lots[n]
        total += where(lot.ready == 0 and lot.expiry >= arrival, lot.left, 0.0)
    return total


@inlined
def oldest_left(sharing: Sharing, arrival: int) -> float:
    for n in range(sharing.depot.lots):
        lot = sharing.lots[n]
        if lot.ready == 0 and lot.expiry >= arrival and lot.left > 0.0:
            return float(lot.expiry)
    return NAN


@jitted
def likely_expiry(sharing: Sharing, drawn: float, arrival: int, until: int) -> int:
    """Find the lot that a store gets once so many units are drawn. Return its expiry, or −1.

    A lot that would not last `until` the store's next delivery is passed over for one that does.
    """
    expiry = -1
    for n in range(sharing.depot.lots):
        lot = sharing.lots[n]
        if lot.ready == 0 and lot.expiry >= arrival and lot.units > 0.0:
            expiry, drawn = lot.expiry, drawn - lot.units
            if drawn < 0.0 and expiry >= until:
                break
    return expiry


@inlined
def take_from(sharing: Sharing, number: int, units: float, row: int, picks: Picks) -> float:
    """Take up to so many units of a lot for a row, and return those that it did not have."""
    lot, slot = sharing.lots[number], 0
    taken = lesser(units, lot.left)
    if taken > SLACK * units:
        lot.left -= taken
        while slot < NAMED_LOTS - 1 and picks.units[row, slot] > 0.0:
            if picks.expiry[row, slot] == lot.expiry:
                break
            slot += 1
        if picks.units[row, slot] == 0.0:
            picks.expiry[row, slot] = lot.expiry
        picks.expiry[row, slot] = lesser(float(lot.expiry), picks.expiry[row, slot])
        picks.units[row, slot] += taken
        return units - taken
    return units


@jitted
def pick(sharing: Sharing, number: int, units: float, picks: Picks) -> None:
    """Take a store's units, oldest first. Lots that it would not choose come last."""
    claim = sharing.claims[number]
    whole = units
    for earliest in (claim.lasts_until, claim.arrival):
        for n in range(sharing.depot.lots):
            lot = sharing.lots[n]
            if lot.ready == 0 and lot.expiry >= earliest and units > SLACK * whole:
                units = take_from(sharing, n, units, claim.row, picks)


@inlined
def cases_to_be_had(sharing: Sharing, number: int, wanted: float) -> float:
    """Return as many of the wanted cases as are left for a store, or none if that is too few."""
    claim = sharing.claims[number]
    if claim.arrival == NEVER:
        return 0.0
    cases = lesser(wanted, cases_within(units_left(sharing, claim.arrival), claim.case))
    return where(cases >= claim.fewest, cases, 0.0)
