"""Plays a few items' coming days side by side, with later deliveries taken by a shared rule.

The rule takes a delivery when waiting would lose more margin than a threshold. Each item is
then ordered up to its level, and the longer-lived make up any minimum.
"""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import Paths, filled, maximum, minimum, rounded_down, select
from freshlot.kernels.compiling.primitives import greater, lesser
from freshlot.kernels.deliveries.appraisal import CHANCE_DAYS
from freshlot.kernels.deliveries.intervals import LEAST_SPREAD
from freshlot.kernels.deliveries.records import Delivery
from freshlot.kernels.numerics.elementary import TINY
from freshlot.kernels.numerics.normal import FAR, rough_excess
from freshlot.kernels.ordering import rule, sampling, schedule
from freshlot.kernels.ordering.playing import stock_up, weight_of
from freshlot.kernels.ordering.shelf import add_lot, expiry_of, trade
from freshlot.kernels.ordering.workspace import ItemWorkspace, OnPaths

_NEARLY = 1e-4  # of a minimum: what single precision may lose of it


class Player:
    cases: Paths  # on the delivery that the rule is putting together
    tonight: float  # the cases being tried
    best: float
    worth: float  # of a case
    filling: float  # its share of what is still missing, when its turn comes


class SharedRule:
    count: int  # of the players
    least_value: float
    threshold: float  # the margin lost in a day at which a delivery is taken


class Search:
    fading: int
    end: int
    bearable: float
    rounds: int  # those played of the best orders so far


class Team(NamedTuple):
    spaces: tuple[ItemWorkspace, ItemWorkspace, ItemWorkspace]  # `joint_search.FEW`
    players: Sequence[Player]
    rule: SharedRule
    search: Search
    best_costs: Sequence[OnPaths]  # added up over the rounds
    costs: Sequence[OnPaths]


@inlined
def _rounded_up(cases: Paths) -> Paths:
    return 0.0 - rounded_down(_NEARLY - cases)


@jitted
def _own_order(space: ItemWorkspace, player: Player, today: int, rhythm: int) -> Paths:
    """Set the cases that a player would take on a delivery, and return what waiting would lose."""
    item, plan = space.item, space.plans[space.days[today].plan]
    stock = rule.weigh_stock(space, today)
    spread = stock.next_spread + LEAST_SPREAD * plan.next_need + TINY
    short = spread * rough_excess(minimum((stock.for_next - plan.next_need) / spread, FAR))
    # With a cycle of its own that is longer, it waits for the last delivery before it runs low.
    can_wait = greater(1.0 - rhythm / space.rule.cycle, 0.0) * plan.cover_need
    urgent = stock.wanted - can_wait - 0.5 * item.fewest_cases * item.case
    is_low = maximum(urgent, stock.below_point) > 0.0
    player.cases = select(is_low, rule.cases_for(item, stock.wanted), 0.0)
    return minimum(short, plan.next_need) * space.days[space.days[today].arrival].lost_sale_cost


@inlined
def _fit(team: Team, delivery: Delivery, value: Paths, cases: Paths) -> tuple[Paths, Paths]:
    """Fit the rule's orders roughly to the delivery's limits, and return its value and cases."""
    for n in range(team.rule.count):
        item, player = team.spaces[n].item, team.players[n]
        short = (team.rule.least_value - value) * (1.0 / greater(player.worth, TINY))
        short = maximum(maximum(short, delivery.least_cases - cases), 0.0)
        more = rounded_down(short * lesser(greater(player.filling, 0.0), 1.0) + 0.5)
        more = _rounded_up(short) if n == team.rule.count - 1 else more
        more = minimum(minimum(more, item.most_cases - player.cases), delivery.most_cases - cases)
        more = maximum(more, 0.0 - player.cases)
        player.cases += more
        value, cases = value + more * player.worth, cases + more
    return value, cases


@inlined
def _order_by_rule(team: Team, delivery: Delivery, today: int) -> Paths:
    """Place a day's orders by the shared rule, and return what the delivery and its lines cost."""
    day, shared = team.spaces[0].days[today], team.rule
    loss, value, cases = filled(0.0), filled(0.0), filled(0.0)
    for n in range(shared.count):
        player = team.players[n]
        loss += _own_order(team.spaces[n], player, today, delivery.rhythm)
        value, cases = value + player.cases * player.worth, cases + player.cases
    is_booked = (delivery.booked >> lesser(day.arrival - delivery.arrival, CHANCE_DAYS)) & 1
    excess, cost = filled(1.0), filled(0.0)
    if not is_booked:
        days = lesser(day.next_arrival - day.arrival, delivery.rhythm)
        excess = minimum(loss - shared.threshold * days, cases)
        value, cases = _fit(team, delivery, value, cases)
        cost = select(value < delivery.free_value * (1.0 - _NEARLY), delivery.charge, cost)
    for n in range(shared.count):
        space = team.spaces[n]
        ordered = select(excess > 0.0, team.players[n].cases, 0.0)
        expiry = expiry_of(space.item, day.arrival)
        add_lot(space, ordered * space.item.case, day.arrival, expiry, False)
        cost += select(ordered > 0.0, space.item.order_cost, filled(0.0))
    return select(excess > 0.0, cost * weight_of(team.spaces[0].shelf, day.arrival), 0.0)


@jitted
def _trade(space: ItemWorkspace, today: int) -> Paths:
    asked = space.demand[sampling.row_of(space.shelf.round_, today)].value
    return trade(space, today, asked, False).losses * weight_of(space.shelf, today)


@jitted
def _set_out(
    space: ItemWorkspace, quantity: float, known: int, round_: int, fading: int, end: int
) -> None:
    shelf = space.shelf
    stock_up(space, known, space.days[0].arrival, quantity)
    shelf.round_, shelf.fading, shelf.last_arrival = round_, fading, end - 1
    schedule.prepare(space, end)
    sampling.draw(space, round_, end)
    rule.plan(space, end)


@jitted
def play_round(
    team: Team, delivery: Delivery, round_: int, counted: int, fading: int, end: int
) -> Paths:
    """Play one round, and return its cost from day `counted`, without placing tonight's orders.

    If that day is not 0, this is a trial of the rule, which starts with no stock.
    """
    for n in range(team.rule.count):
        space = team.spaces[n]
        known = 0 if counted else space.shelf.known
        _set_out(space, team.players[n].tonight * space.item.case, known, round_, fading, end)
    cost = filled(0.0)
    for today in range(end):
        cost = filled(0.0) if today == counted else cost
        if today > 0 and team.spaces[0].days[today].arrival < end:
            cost += _order_by_rule(team, delivery, today)
        for n in range(team.rule.count):
            cost += _trade(team.spaces[n], today)
    return cost
