"""The stores' likely orders, night by night, which are their warehouse's demand.

A store that is sent less for a night or two sells from its own stock. So that stock counts as a
reserve of the warehouse's, which is the echelon view of Clark and Scarf (1960).
"""

from collections.abc import Sequence

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import filled, maximum, mean_of, minimum
from freshlot.kernels.compiling.primitives import greater, lesser, sqrt, where
from freshlot.kernels.numerics import normal
from freshlot.kernels.numerics.elementary import TINY
from freshlot.kernels.ordering import schedule
from freshlot.kernels.ordering.future_orders import TRACED_DAYS, TracedDay, trace_orders
from freshlot.kernels.ordering.item import FORECAST_DAYS, NEVER, mean_between, variance_between
from freshlot.kernels.ordering.policy import BY_COST
from freshlot.kernels.ordering.workspace import ItemWorkspace
from freshlot.kernels.warehouse.records import CLAIM_DAYS, Sharing

_LATER_NIGHTS = 35  # past the purchase's own. Their draws are the forecast, which is not played.
# The constants below were chosen in simulated chains of 2, 8 and 40 stores.
_DRAWN_DOWN = 0.6  # of the stores' stock, before they lose much more than they do anyway
_MOST_DEVIATIONS = 1.5  # of the draws. That stock may stand in for safety stock, but for no more.
_SHARED_ERROR = 0.05  # of the draws: a standard deviation, as of the weather or a forecast's level


@inlined
def clear_draws(sharing: Sharing) -> None:
    depot = sharing.depot
    depot.claims = depot.transit = depot.is_uncertain = 0
    depot.wished = depot.service_level = depot.demand = depot.priced = 0.0
    depot.takings = depot.margin = depot.ageing_cost = 0.0
    depot.nights = lesser(depot.next_arrival + _LATER_NIGHTS, FORECAST_DAYS)
    depot.last_played = lesser(depot.next_arrival + depot.lag, depot.nights - 1)
    for night in range(depot.nights):
        draw = sharing.draws[night]
        draw.units = draw.variance = draw.reserve = draw.held = draw.spreads = draw.squares = 0.0


@jitted
def add_draws(
    space: ItemWorkspace, wish: float, trace: Sequence[TracedDay], sharing: Sharing
) -> None:
    """Add the loaded store's orders to the draws, from these units tonight."""
    item, depot, days = space.item, sharing.depot, space.days
    schedule.prepare(space, depot.nights)
    schedule.prepare(space, days[depot.nights - 1].next_arrival)
    traced = lesser(days[depot.last_played].next_arrival, TRACED_DAYS)
    trace_orders(space, wish, traced, 0, trace)
    # A store that is held to a service level needs all of its stock.
    usable = where(space.policy.method == BY_COST, _DRAWN_DOWN, 0.0)
    total, variance, reserve, held, spread = filled(0.0), 0.0, 0.0, 0.0, 0.0
    for night in range(depot.nights):
        day, draw = days[night], sharing.draws[night]
        stop = lesser(day.next_arrival, day.arrival + depot.life - item.lead_time)
        if day.arrival != NEVER and night > depot.last_played:
            draw.units += mean_between(days, day.arrival, stop)
            draw.variance += variance_between(days, day.arrival, stop)
        elif day.arrival != NEVER:
            ordered, closing = trace[night].ordered, trace[lesser(stop, traced) - 1].closing
            total = total + ordered
            # Only what has yet to be sent can be withheld.
            withheld = minimum(closing, total)
            spare = minimum(maximum(closing - item.display, 0.0), total) * usable
            deviation = total - spare - mean_of(total - spare)
            so_far = greater(mean_of(deviation * deviation), variance)
            draw.units += mean_of(ordered)
            draw.variance += so_far - variance
            variance, reserve, held = so_far, mean_of(spare), mean_of(withheld)
            spread = lesser(sqrt(variance_between(days, night, stop)), reserve)
        draw.reserve += reserve
        draw.held += held
        draw.spreads += spread
        draw.squares += spread * spread


@jitted
def add_shared_error(sharing: Sharing) -> None:
    """Widen the draws by an error that all stores share, and that no number of them evens out."""
    so_far = 0.0
    for night in range(1, where(sharing.depot.is_uncertain, sharing.depot.nights, 0)):
        draw = sharing.draws[night]
        draw.variance += _SHARED_ERROR**2 * draw.units * (2.0 * so_far + draw.units)
        so_far += where(night <= sharing.depot.last_played, draw.units, 0.0)


@inlined
def unpooled(sharing: Sharing, night: int) -> float:
    """Return the variance that acts on the stores apart, as none can serve another's customers.

    That is the last term of the spread in Eppen and Schrage (1981).
    """
    draw = sharing.draws[night]
    return greater(draw.spreads * draw.spreads - draw.squares, 0.0)


@jitted
def worst_night(sharing: Sharing) -> tuple[int, float]:
    """Find the later night on which the stores are likeliest to lose sales, and that chance.

    Only the nights before tonight's purchase can be sent count.
    """
    depot, worst, risk, drawn, variance = sharing.depot, 0, 0.0, 0.0, 0.0
    for night in range(lesser(depot.arrival + depot.lag, lesser(CLAIM_DAYS, depot.nights))):
        draw, supply = sharing.draws[night], 0.0
        drawn, variance = drawn + draw.units, variance + draw.variance
        for n in range(depot.lots):
            lot = sharing.lots[n]
            supply += where(lot.ready <= night and lot.expiry >= depot.transit, lot.units, 0.0)
        spread = sqrt(variance + unpooled(sharing, night)) + TINY
        chance = normal.upper_tail((supply + draw.held - drawn) / spread)
        if night > 0 and chance > risk and drawn > sharing.draws[0].units:
            worst, risk = night, chance
    return worst, risk


@jitted
def reserves(sharing: Sharing) -> tuple[float, float]:
    """Return the stores' stock that can be withheld until the purchase comes, and after it.

    A shortage before then is owed to the stores, as far as they can make up for it from stock.
    """
    depot, variance = sharing.depot, 0.0
    before = lesser(depot.arrival + depot.lag, depot.nights) - 1
    last = lesser(depot.next_arrival + depot.lag, depot.nights) - 1
    for night in range(last + 1):
        variance += sharing.draws[night].variance
    safety = lesser(sharing.draws[last].reserve, _MOST_DEVIATIONS * sqrt(variance))
    return sharing.draws[before].held, safety
