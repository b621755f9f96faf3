"""What is expected to follow from tonight's order."""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import jitted
from freshlot.kernels.compiling.primitives import greater, lesser, where
from freshlot.kernels.numerics.elementary import NAN
from freshlot.kernels.ordering import outlook, reasons
from freshlot.kernels.ordering.item import NEVER, ItemWorkspace, mean_between
from freshlot.kernels.ordering.lookahead import Sampler, look_to, play_day, play_window, stock_up
from freshlot.kernels.ordering.shelf import any_of, mean_of

_LONGEST_WASTE_OUTLOOK = 120
FEW_UNITS = 5.0
"""An order, or its waste, of no more than this is not worth a person's time."""


class Expected(NamedTuple):
    arrival: int
    usable_stock: float
    waste: float
    own_waste: float  # what tonight's order adds to that; or 0, if that is plainly small
    fill_rate: float
    warnings: int


@jitted
def foresee(space: ItemWorkspace, tools: Sampler, quantity: float) -> Expected:
    item = space.item
    start = outlook.arrival_of(space, 0)
    stop = outlook.arrival_after(space, start)
    look_to(space, tools, stop)
    window = play_window(space, tools, start, stop, quantity)
    lost = window.lost + window.unseen
    demand = mean_between(space.days, start, stop)
    fill_rate = where(demand > 0.0, lesser(greater(1.0 - lost / demand, 0.0), 1.0), NAN)
    bare = space.days[0].arrival != NEVER and window.least_closing < item.display * (1.0 - 1e-3)
    warnings = where(bare, reasons.DISPLAY_OUT_OF_REACH, 0)
    if stop - start > item.life and mean_between(space.days, start + item.life, stop) > 0.0:
        warnings |= reasons.LIFE_TOO_SHORT
    end = start + lesser(item.life + 7, _LONGEST_WASTE_OUTLOOK)
    waste, own_waste = _expected_waste(space, tools, start, quantity, end), 0.0
    if quantity > 0.0 and waste > greater(0.5 * quantity, FEW_UNITS):
        own_waste = waste - _expected_waste(space, tools, start, 0.0, end)
    return Expected(start, window.on_shelf, waste, own_waste, fill_rate, warnings)


@jitted
def _expected_waste(
    space: ItemWorkspace, tools: Sampler, arrival: int, quantity: float, stop: int
) -> float:
    """Of the stock, the open orders and tonight's order, as far as day `stop`."""
    shelf, ready = space.shelf, 0
    stock_up(space, shelf.known, arrival, quantity)
    for day in range(stop):
        if day >= ready:
            ready = lesser(2 * day + 14, stop)
            look_to(space, tools, ready)
        # Later deliveries matter only if customers would take them first.
        ordering = (day > 0) & ((space.item.fifo_share < 1.0) | (space.ages[0].acceptance < 1.0))
        play_day(space, day, where(ordering, stop, -1), 0.0, 0.0)
        at_risk = False
        for n in range(shelf.first, shelf.end):
            lot = space.lots[n]
            if lot.watched and (space.item.ages_matter or lot.expiry < stop) and not at_risk:
                at_risk = any_of(lot.stock)
        if not at_risk:
            break
    return mean_of(shelf.watched_waste)
