"""What is known of a batch's deliveries, and of the rows that may be on them."""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.kernels.compiling.paths import Paths
from freshlot.kernels.numerics.heap import Step
from freshlot.kernels.numerics.lanes import Floats, Ints


class Accounts(NamedTuple):
    """An account is one supplier in one store. Account a has the rows from starts[a] to the next.

    A term that is not given is NaN.
    """

    starts: Ints
    delivery_charge: Floats
    free_delivery_value: Floats
    min_order_value: Floats
    min_order_cases: Floats
    max_order_cases: Floats


class Member:
    """A row, and its order while that is being chosen. Days count from its delivery."""

    interval_costs: Paths  # of a cycle, for each of `intervals.lengths`
    bearable: Paths  # the units that its service level lets it lose a day, as such a cycle ends
    busyness: Paths  # each day's demand, over the usual
    lost: Paths  # the units lost by the end of each day, with no order
    knots: Paths  # cases in all, rising
    knot_costs: Paths  # what each costs more than `wanted` does

    arrival: int  # from tonight; or NEVER, if the row has no part in a delivery
    soonest: int  # the arrival of its next order, which may be a later night's
    trade: float  # its sales a day, at about the full price; or 0, if it is never ordered
    delivery: int  # its place in the batch's
    chances: int  # bit d is set if it could be delivered on day d
    next_chance: int  # the first of them
    demand: float  # a day
    lasts: float  # the days that its largest order can serve
    cover_days: float  # for which its stock needs no order
    carrying: float  # what that stock costs a day
    display_gap: float  # the share of its display that waiting would leave bare; or NaN
    service_level: float  # or 0
    loses_money: int
    is_delicate: int  # as in `ordering/policy.py`
    is_allotted: int  # whether a warehouse has chosen its order
    margin: float  # these three are for a unit
    waste_cost: float
    unit_cost: float
    line_cost: float
    case: float
    fewest: float  # cases on a line
    due: float  # cases that are already ordered for the delivery
    total: float  # the best in all, were there no limit
    most: float  # that it may have in all, as far as is known
    room: float  # for more
    wanted: float  # more, before the delivery is fitted to its limits
    unlimited: float  # more, had the supplier no limits
    cases: float  # more, so far


class Delivery:
    """The members of an account that would arrive on one day."""

    account: int
    first: int  # its members are places[first:stop]
    stop: int
    arrival: int
    turn: int  # the account's later deliveries, which are decided before it
    # The terms, where none is 0 or INF.
    charge: float
    free_value: float
    least_value: float
    least_cases: float
    most_cases: float
    # What the open orders hold for that day.
    open_value: float
    open_cases: float
    is_shared: int  # whether any of it is for a row that is no member
    booked: int  # bit d is set if a delivery comes anyway, d days later

    # The plan.
    busyness: Paths  # the members', weighted by their costs
    chances: int  # bit d is set if a delivery could come d days later
    trade: float  # its members'
    own_share: float  # of the charge: items that are ordered on later nights bear the rest
    aims_free: int  # whether deliveries are best made large enough to be free
    shadow_charge: float  # would space deliveries as the minimum does
    daily_reach: float  # the share of that minimum, or of free delivery, which a day sells
    rhythm: int
    next_delivery: int  # from tonight
    daily_cost: float  # in the long run
    gain: float  # of taking it, over waiting
    sold_meanwhile: float  # the value that waiting for the next chance would take off the shelves
    is_forced: int  # by a service level or a display
    is_bare: int  # whether waiting would lose nearly every sale
    is_few: int  # whether its orders are played together
    value: float  # these two once it is decided, with the open orders
    cases: float
    outcome: int  # the reason, if it is not taken


class Group(NamedTuple):
    members: Sequence[Member]  # by row
    places: Ints  # rows, in order of delivery
    deliveries: Sequence[Delivery]
    heap: Sequence[Step]
