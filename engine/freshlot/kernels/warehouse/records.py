"""What is known of a warehouse's item and its stores while tonight's transfers are chosen.

Nights and days count from tonight's, which is 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.kernels.numerics.heap import Step
from freshlot.kernels.numerics.lanes import LANES, Floats, Matrix

CLAIM_DAYS = LANES
"""The days over which a store's claim is weighed. No later shortage or surplus needs to be."""
NAMED_LOTS = 3
"""The lots that are told apart in one transfer. Any more count as the last of them."""


class Claim:
    """A store's claim on the warehouse's stock."""

    asked: (
        Floats  # the demand that would take the lot, from the arrival to the end of each day after
    )
    doubt: Floats  # the variance of that, and of its stock
    served: (
        Floats  # by night: the days from the arrival that must be served with what is sent by then
    )

    row: int
    arrival: int  # or NEVER, if nothing can be sent to it tonight
    lasts_until: int  # the earliest expiry that it would choose
    stock: float  # that is of use on arrival
    demand: float  # a day
    margin: float  # these two are for a unit
    unit_cost: float
    line_cost: float
    case: float
    due: float  # the units that are already ordered for that arrival
    fewest: float  # these five are in cases
    most: float
    wish: float  # were the warehouse never short
    cases: float
    spare: float  # more, for a delivery's terms
    reason: int


class Supply:
    """A lot that is in the warehouse, or on its way there."""

    units: float
    left: float
    ready: int  # the first night on which it can be sent
    expiry: int


class Draw:
    """What the stores together are likely to order on one night."""

    units: float
    variance: float  # that the night adds, to that of all their needs so far
    reserve: float  # by which they could be kept short so far, without losing sales
    held: float  # the most by which they could, with their shelves just bare
    # The stores' standard deviations of demand until their next deliveries, and their squares.
    spreads: float
    squares: float


class Depot:
    """The item in the warehouse."""

    life: int
    arrival: int  # of tonight's purchase
    next_arrival: int
    lag: int  # the nights from an arrival until it can be sent
    lots: int
    claims: int
    transit: int  # the most days that a transfer takes
    last_played: int  # the last night whose draws are simulated
    nights: int  # that have draws
    is_uncertain: int  # whether any store's demand is
    wished: float  # tonight, by the stores so far
    service_level: float  # the highest that decides a store's orders, or 0
    # Sums over its stores, for a day.
    demand: float
    priced: float  # the demand that has a price
    takings: float
    margin: float
    ageing_cost: float


class Sharing(NamedTuple):
    depot: Depot
    lots: Sequence[Supply]  # by expiry
    draws: Sequence[Draw]
    claims: Sequence[Claim]  # the store that sells most comes first
    heap: Sequence[Step]


class Picks(NamedTuple):
    """The lots of each row's transfer, by row and `NAMED_LOTS`."""

    units: Matrix[Floats]
    expiry: Matrix[Floats]
