"""Each row's likely orders on the coming nights: tonight's as it is, and later ones by the rule."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import Kernel, jitted
from freshlot.kernels.compiling.paths import mean_of
from freshlot.kernels.compiling.primitives import greater
from freshlot.kernels.lots.loading import next_row, rewind
from freshlot.kernels.lots.screening import screen
from freshlot.kernels.numerics.lanes import Floats, Ints, Matrix, allocate
from freshlot.kernels.ordering import schedule
from freshlot.kernels.ordering.future_orders import TRACED_DAYS, TracedDay, trace_orders
from freshlot.kernels.ordering.item import NEVER
from freshlot.kernels.ordering.kernel import NightArrays, OrderingScratch, load_row, thread_scratch
from freshlot.kernels.ordering.policy import choose_policy, refine
from freshlot.kernels.ordering.workspace import ItemWorkspace

_ROUNDS = 4  # of 32 paths. A night's order is often all or nothing, so one round would be coarse.


class Tonight(NamedTuple):
    """What has been chosen for each row."""

    is_wanted: Ints
    order_quantity: Floats
    next_delivery: Ints  # these two as in `Item`
    rhythm: Ints


class LikelyOrders(NamedTuple):
    """By row and night."""

    units: Matrix[Floats]
    variance: Matrix[Floats]
    arrival: Matrix[Ints]


def likely_orders(night: NightArrays, tonight: Tonight, nights: int) -> LikelyOrders:
    shape = len(tonight.is_wanted), nights
    likely = LikelyOrders(np.zeros(shape), np.zeros(shape), np.full(shape, NEVER))
    trace = allocate(TracedDay, TRACED_DAYS)
    # Tonight's lot says nothing of the life of later ones.
    routes = night.routes._replace(expiry=np.full(shape[0], np.nan))
    play_rows(
        night._replace(routes=routes, foresight=nights), tonight, likely, thread_scratch(), trace
    )
    return likely


@Kernel
def play_rows(
    night: NightArrays,
    tonight: Tonight,
    likely: LikelyOrders,
    scratch: OrderingScratch,
    trace: Sequence[TracedDay],
) -> None:
    catalogue, (loaded, space) = night.catalogue, scratch
    screen(catalogue, 0, len(catalogue.fault))
    rewind(loaded)
    while next_row(catalogue, loaded):
        row = loaded.cursor.row
        if tonight.is_wanted[row] and not night.withheld[row] and load_row(night, loaded, space)[0]:
            schedule.keep_rhythm(space, tonight.next_delivery[row], tonight.rhythm[row])
            choose_policy(space, night.drop_unprofitable != 0)
            refine(space)
            _play(space, tonight.order_quantity[row], trace, likely, row)


@jitted
def _play(
    space: ItemWorkspace,
    quantity: float,
    trace: Sequence[TracedDay],
    likely: LikelyOrders,
    row: int,
) -> None:
    units, squares, nights = likely.units[row], likely.variance[row], likely.units.shape[1]
    for round_ in range(_ROUNDS):
        trace_orders(space, quantity, nights, round_, trace)
        for n in range(1, nights):
            units[n] += mean_of(trace[n].ordered) / _ROUNDS
            squares[n] += mean_of(trace[n].ordered * trace[n].ordered) / _ROUNDS
    for n in range(nights):
        squares[n] = greater(squares[n] - units[n] * units[n], 0.0)
        likely.arrival[row, n] = space.days[n].arrival
    units[0] = quantity
