"""What is expected to follow from tonight's order."""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import anywhere, filled, mean_of
from freshlot.kernels.compiling.primitives import greater, lesser, where
from freshlot.kernels.numerics.elementary import NAN
from freshlot.kernels.ordering import reasons, schedule
from freshlot.kernels.ordering.approximation import choose_rule_for_gap
from freshlot.kernels.ordering.item import NEVER, age_on, mean_between
from freshlot.kernels.ordering.playing import play, play_window, stock_up
from freshlot.kernels.ordering.policy import places_orders, refine
from freshlot.kernels.ordering.trial import play_on_exactly
from freshlot.kernels.ordering.workspace import ItemWorkspace

_LONGEST_WASTE_OUTLOOK = 120  # days, past which a forecast says nothing
_LONGER_DATED_DAYS = 7  # stock may be dated a little past the catalogue's life
_FULL_DISPLAY = 0.999  # of the quantity asked, which allows for rounding
_MOSTLY_WASTED = 0.5  # of an order: with less waste in all, its own share cannot need a review
FEW_UNITS = 5.0
"""An order, or its waste, of no more than this is not worth a person's time."""


class Expected(NamedTuple):
    arrival: int
    next_arrival: int
    to_sell: float  # the demand between those two
    usable_stock: float
    waste: float
    own_waste: float  # what tonight's order adds to that; or 0, if that is plainly small
    fill_rate: float
    demand: float  # a day, from the delivery until its units have sold or the next one comes
    warnings: int


@jitted
def foresee(space: ItemWorkspace, quantity: float, is_stocked: bool) -> Expected:
    """Work out the waste and the service that follow from an order. Call `choose_policy` first.

    An item that `is_stocked` may be ordered on later nights.
    """
    item, start = space.item, schedule.arrival_of(space, 0)
    stop = schedule.arrival_after(space, start)
    window = play_window(space, start, stop, quantity)
    waste = _expected_waste(space, start, quantity)
    demand, lost = mean_between(space.days, start, stop), window.lost
    if space.days[0].arrival == NEVER and is_stocked and places_orders(space):
        lost = lesser(_lost_with_later_order(space, start, stop), lost)
    fill_rate = where(demand > 0.0, lesser(greater(1.0 - lost / demand, 0.0), 1.0), NAN)
    is_bare = window.least_closing < item.display * _FULL_DISPLAY
    warnings = where(is_bare and space.days[0].arrival != NEVER, reasons.DISPLAY_OUT_OF_REACH, 0)
    if stop - start > item.life and mean_between(space.days, start + item.life, stop) > 0.0:
        warnings |= reasons.LIFE_TOO_SHORT
    own_waste = 0.0
    if quantity > 0.0 and waste > greater(_MOSTLY_WASTED * quantity, FEW_UNITS):
        own_waste = waste - _expected_waste(space, start, 0.0)
    end = greater(stop, start + lesser(where(quantity > 0.0, space.rule.cycle, 0), item.life))
    schedule.prepare(space, end)
    daily = mean_between(space.days, start, end) / (end - start)
    return Expected(
        start, stop, demand, window.on_shelf, waste, own_waste, fill_rate, daily, warnings
    )


@jitted
def _lost_with_later_order(space: ItemWorkspace, start: int, stop: int) -> float:
    """Return the sales lost if the rule orders the delivery on `start`, on a later night."""
    if space.item.service_level > 0.0:
        refine(space)
    else:
        choose_rule_for_gap(space, stop - start)
    stock_up(space, space.shelf.known, start, 0.0)
    space.shelf.last_arrival = start
    play(space, 0, start)
    return play_on_exactly(space, start, stop).missed


@jitted
def _expected_waste(space: ItemWorkspace, arrival: int, quantity: float) -> float:
    """Return the expected waste of the stock, the open orders and tonight's order."""
    item, shelf, waste = space.item, space.shelf, 0.0
    end = arrival + lesser(item.life + _LONGER_DATED_DAYS, _LONGEST_WASTE_OUTLOOK)
    stock_up(space, shelf.known, arrival, quantity)
    # Later deliveries matter only if customers would take them first.
    if item.fifo_share < 1.0 or item.is_choosy:
        shelf.last_arrival = end
    for day in range(end):
        if not _is_any_at_risk(space, end):
            break
        waste += play_for_waste(space, day)
    return waste


@inlined
def play_for_waste(space: ItemWorkspace, day: int) -> float:
    """Play a day, and return what is wasted of the lots that are known tonight."""
    shelf, wasted, first = space.shelf, filled(0.0), space.shelf.first
    for n in range(first, where(space.item.spoils, shelf.end, 0)):
        lot = space.lots[n]
        if lot.is_known and lot.arrival <= day:
            wasted += lot.stock * space.path_ages[age_on(space.item, lot.expiry, day)].loss
    play(space, day, day + 1)
    for n in range(first, shelf.first):
        if space.lots[n].is_known and space.lots[n].expiry <= day:
            wasted += space.lots[n].stock
    return mean_of(wasted)


@inlined
def _is_any_at_risk(space: ItemWorkspace, end: int) -> bool:
    for n in range(space.shelf.first, space.shelf.end):
        lot = space.lots[n]
        if lot.is_known and (space.item.spoils or lot.expiry < end) and anywhere(lot.stock > 0.0):
            return True
    return False
