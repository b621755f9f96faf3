"""The orders that the rule goes on to place after tonight's, on each path."""

from collections.abc import Sequence

from freshlot.kernels.compiling.jit import jitted
from freshlot.kernels.compiling.paths import Paths, filled
from freshlot.kernels.compiling.primitives import greater
from freshlot.kernels.ordering import schedule
from freshlot.kernels.ordering.item import FORECAST_DAYS, MAX_LEAD_DAYS, NEVER
from freshlot.kernels.ordering.playing import play, stock_up
from freshlot.kernels.ordering.policy import DROPPED, NO_DEMAND
from freshlot.kernels.ordering.workspace import ItemWorkspace

TRACED_DAYS = 2 * (MAX_LEAD_DAYS + FORECAST_DAYS)
"""Room for the nights that may be asked for, and for the days until their deliveries run out."""


class TracedDay:
    ordered: Paths  # the units, on the night before it
    closing: Paths  # the stock


@jitted
def trace_orders(
    space: ItemWorkspace, quantity: float, days: int, round_: int, trace: Sequence[TracedDay]
) -> None:
    """Play so many days from an order of `quantity` tonight. Rounds must come in order."""
    item, shelf, method = space.item, space.shelf, space.policy.method
    stock_up(space, shelf.known, schedule.arrival_of(space, 0), quantity)
    shelf.round_ = round_
    if method != DROPPED and (method != NO_DEMAND or item.display > 0.0):
        shelf.last_arrival = NEVER - 1
    for day in range(greater(days, 1)):
        shelf.ordered = filled(0.0)
        play(space, day, day + 1)
        trace[day].ordered, trace[day].closing = shelf.ordered, shelf.closing
    trace[0].ordered = filled(quantity)
