"""The memory in which one item's order is worked out. A thread uses it for item after item."""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.kernels.calendar.entries import CalendarDays
from freshlot.kernels.compiling.paths import Paths
from freshlot.kernels.numerics.lanes import Cube, Floats, Ints, Single
from freshlot.kernels.ordering.item import Age, Day, Item, Steps


class Progress:
    """How far the figures that are worked out only when first needed have come."""

    days_ready: int  # by `schedule.prepare`
    days_planned: int  # by `rule.plan`, for the present cycle
    longest_cover: int  # of those plans
    rounds_begun: int  # by `sampling.draw`
    outcomes_made: int
    candidates_made: int


class Rule:
    """A reorder point and a level, as days of cover and safety factors, to suit any calendar."""

    cycle: int
    point_factor: float
    level_factor: float
    tilt: float  # see `rule.weigh_ages`
    renews: int  # whether choosy customers get a fresh lot each cycle, even if it will not sell
    daily_cost: float  # an estimate


class Plan:
    """An order day's demand: `next_` until the next delivery, and `cover_` for a cycle."""

    cover_days: int  # from the order until it is meant to run out
    lead_demand: Single  # the units that sell before the delivery
    lead_range: Single  # how far that strays from its mean
    per_lead_range: Single
    stale: Single  # a lot that fewer accept on delivery will be over a cycle old on the next
    next_need: Single  # the fresh units that meet the mean demand
    cover_need: Single
    next_spread: Single  # the standard deviation of that demand
    cover_spread: Single
    next_widening: Single  # what doubt about the stock left on delivery adds to the spread
    cover_widening: Single


class Policy:
    """How the item is ordered, whatever its stock."""

    method: int
    warnings: int
    expected: float  # demand a day
    variance: float
    is_delicate: int  # see `policy.py`
    is_refined: int  # by trials of the rule


class AgeOnPaths:
    """An `Age` in single precision."""

    loss: Single
    markdown: Single
    acceptance: Single
    worth: Single  # to the rule, of a unit that will be this old on delivery


class Known:
    """A lot that is on the shelf or on its way tonight."""

    quantity: float
    arrival: int  # −1 if it is on the shelf
    expiry: int


class Lot:
    """Units that share an arrival and an expiry, on each path."""

    stock: Paths
    arrival: int
    expiry: int  # its last day on sale
    stocked_from: int  # the first arrival of this lot and of those that outlast it
    is_known: int  # tonight, unlike the rule's later orders


class Shelf:
    """One round in play. Its lots are lots[first:end], by expiry."""

    first_order: Paths  # the day before which the rule leaves a path alone
    orders: Paths  # those that the rule has placed, each by the weight of its delivery day
    ordered: Paths  # the units of the last of them
    # Of the days that were played last.
    cost: Paths  # without the orders'
    demand: Paths
    lost: Paths
    refused: Paths  # lost on days that did not sell out, where that is excused
    closing: Paths  # the stock at closing time on the last of them
    expired: Paths  # and what was thrown away then, if it had stickers

    ordering_from: int  # the first day on which the rule orders
    last_arrival: int  # and the last delivery that it orders for
    fading: int  # the day from which costs count for less, down to nothing after `last_arrival`
    reducing_from: int  # the first day on which the rule puts stickers on
    round_: int
    first: int
    end: int
    known: int  # the number of `Known` lots


class RandomDraws:
    """One day's random numbers on each path, which are the same for every item."""

    chance: Paths  # from 0 to 1
    score: Paths  # the standard normal's at that chance


class OnPaths:
    value: Paths


class Outcomes:
    """A distribution of demand. Its units and their chances are a row of `outcome_table`."""

    kind: int
    expected: float
    variance: float
    count: int


class Candidate:
    """A quantity for tonight's delivery, or a discount for a lot."""

    choice: float
    rounds: int  # those played


class ItemWorkspace(NamedTuple):
    item: Item
    profile: Floats  # weekday factors, tonight's first
    ages: Sequence[Age]
    path_ages: Sequence[AgeOnPaths]
    calendar: CalendarDays  # from `LOOK_BACK` days before tonight
    days: Sequence[Day]
    known: Sequence[Known]
    progress: Progress
    steps: Steps
    discounts: Floats  # 0, and then the steps from the least
    morning: Floats  # each lot's discount today, by its last day

    policy: Policy
    rule: Rule
    plans: Sequence[Plan]
    dated_item: Item  # kept here while the rule is tried on steady demand
    # What trials found, by tonight's weekday, for a caller that asks again about the same item.
    tried_policies: Sequence[Policy]
    tried_rules: Sequence[Rule]

    draws: Sequence[RandomDraws]
    outcomes: Sequence[Outcomes]
    outcome_table: Cube[Floats]
    days_drawn: Ints  # by round
    demand: Sequence[OnPaths]  # by round and day
    shelf: Shelf
    lots: Sequence[Lot]
    stickers: Sequence[OnPaths]  # each lot's discount, by its last day
    candidates: Sequence[Candidate]
    candidate_costs: Sequence[OnPaths]  # by candidate and round, added up over the rounds
