"""Tonight's delivery: what it already holds, and the cases that bring it up to a total."""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import copy_record, greater, lesser, where
from freshlot.kernels.models.common.block import SLACK, exceeds
from freshlot.kernels.models.common.cases import cases_within, fewest_cases
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.ordering.item import NEVER, TRANSFER, Item, mean_between
from freshlot.kernels.ordering.playing import ROUNDING, play_window
from freshlot.kernels.ordering.shelf import expiry_of
from freshlot.kernels.ordering.workspace import ItemWorkspace

_MAX_ADDITIONS = 30  # each covers all but the share of it that spoils or is refused


@inlined
def due_on(space: ItemWorkspace, day: int) -> float:
    total = 0.0
    for n in range(space.shelf.known):
        total += where(space.known[n].arrival == day, space.known[n].quantity, 0.0)
    return total


@inlined
def next_known_arrival(space: ItemWorkspace, after: int) -> int:
    first = NEVER
    for n in range(space.shelf.known):
        first = where(after < space.known[n].arrival < first, space.known[n].arrival, first)
    return first


@inlined
def set_aside(space: ItemWorkspace, arrival: int) -> float:
    """Take out the fresh units already due with tonight's order, and return them.

    The best total for the delivery is then the same however much of it is on order, which is why
    a second run adds nothing.
    """
    shelf, due, kept = space.shelf, 0.0, 0
    for n in range(shelf.known):
        lot = space.known[n]
        is_fresh = lot.expiry == expiry_of(space.item, arrival)
        if lot.arrival == arrival and (is_fresh or space.item.role == TRANSFER):
            due += lot.quantity
        else:
            if kept < n:
                copy_record(lot, space.known[kept])
            kept += 1
    shelf.known = kept
    return due


@inlined
def put_back(space: ItemWorkspace, arrival: int, due: float) -> None:
    lot = space.known[space.shelf.known]
    lot.quantity, lot.arrival, lot.expiry = due, arrival, expiry_of(space.item, arrival)
    space.shelf.known += 1


@inlined
def room_for_more(item: Item, due: float) -> float:
    return cases_within(item.most_tonight * item.case - due * (1.0 - SLACK), item.case)


@inlined
def top_up(item: Item, cases: float, due: float) -> float:
    """Return the allowed cases that bring a delivery up to `cases`. The maximum is for it all."""
    if not exceeds(cases * item.case, due):
        return 0.0
    missing = fewest_cases(cases * item.case - due, item.case)
    more = lesser(greater(missing, item.fewest_cases), room_for_more(item, due))
    return where(more >= item.fewest_cases, more, 0.0)


@jitted
def cases_to_cover(space: ItemWorkspace, stop: int, display: float) -> tuple[float, float]:
    """Find the fewest cases that lose no sale before `stop`, or keep up a display if given one.

    Also returns the units that they have to spare.
    """
    item, quantity, previous = space.item, 0.0, INF
    tolerance = ROUNDING * (mean_between(space.days, 0, stop) + display)
    for _ in range(_MAX_ADDITIONS):
        window = play_window(space, space.days[0].arrival, stop, quantity)
        short = window.lost
        if display > 0.0:
            short = display - window.least_closing
            short += where(short > tolerance and window.least_closing <= 0.0, window.lost, 0.0)
        if short >= previous - tolerance:  # the last addition did not help
            quantity -= previous
            break
        if short <= tolerance:
            break
        quantity, previous = quantity + short, short
    cases = where(quantity > 0.0, fewest_cases(quantity - 2.0 * tolerance, item.case), 0.0)
    return cases, cases * item.case - quantity
