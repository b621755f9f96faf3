"""What one store wishes for tonight, and what each unit would earn there."""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import mean_of
from freshlot.kernels.compiling.primitives import greater, lesser, sqrt, where
from freshlot.kernels.numerics import normal
from freshlot.kernels.numerics.elementary import TINY
from freshlot.kernels.ordering import schedule
from freshlot.kernels.ordering.item import NEVER, at_age, mean_between, variance_between
from freshlot.kernels.ordering.playing import stock_up
from freshlot.kernels.ordering.workspace import ItemWorkspace
from freshlot.kernels.warehouse.records import CLAIM_DAYS, Claim

_LEAST_SPREAD = 1e-3  # of a case, so that certain demand needs no arithmetic of its own
_UNPRICED_MARGIN = 0.5  # of the cost, or of 1. Stores with no price are then all alike.


@inlined
def _usable_on(space: ItemWorkspace, arrival: int) -> float:
    """Return the stock that will be there on that day, and sell before it expires."""
    shelf, covered = space.shelf, 0.0
    stock_up(space, shelf.known, arrival, 0.0)
    for n in range(shelf.first, shelf.end):
        lot = space.lots[n]
        if lot.arrival <= arrival:
            covered = greater(covered, mean_between(space.days, 0, greater(lot.arrival, 0)))
            reach = mean_between(space.days, 0, lesser(lot.expiry + 1, arrival + CLAIM_DAYS))
            covered = greater(lesser(covered + mean_of(lot.stock), reach), covered)
    return greater(covered - mean_between(space.days, 0, arrival), 0.0)


@jitted
def describe(space: ItemWorkspace, claim: Claim) -> None:
    """Note what a later choice among the stores needs of the loaded one."""
    item, days, arrival = space.item, space.days, claim.arrival
    claim.demand, claim.case, claim.line_cost = space.policy.expected, item.case, item.order_cost
    claim.fewest, claim.most, claim.unit_cost = (
        item.fewest_cases,
        item.most_tonight,
        item.waste_cost,
    )
    unpriced = _UNPRICED_MARGIN * where(item.waste_cost > 0.0, item.waste_cost, 1.0)
    claim.margin = where(item.lost_sale_cost > 0.0, item.lost_sale_cost, unpriced)
    if arrival == NEVER:
        return
    schedule.prepare(space, arrival + CLAIM_DAYS)
    claim.stock = _usable_on(space, arrival)
    asked, doubt = 0.0, where(claim.stock > 0.0, variance_between(days, 0, arrival), 0.0)
    for n in range(CLAIM_DAYS):
        day, willing = days[arrival + n], at_age(item, space.ages, n).acceptance
        asked, doubt = asked + willing * day.expected, doubt + willing * day.variance
        claim.asked[n], claim.doubt[n] = asked, doubt
        claim.served[n] = lesser(days[n].next_arrival - arrival, item.life)


@jitted
def chance_of_sale(claim: Claim, fewer: float, more: float, days: int) -> float:
    """Return the share of the cases from `fewer` to `more` that sell within so many days."""
    last = lesser(days, CLAIM_DAYS) - 1
    spread = sqrt(claim.doubt[last]) + _LEAST_SPREAD * claim.case
    unmet = claim.asked[last] - claim.stock
    below = normal.excess(lesser((fewer * claim.case - unmet) / spread, normal.FAR))
    above = normal.excess(lesser((more * claim.case - unmet) / spread, normal.FAR))
    return (below - above) * spread / ((more - fewer) * claim.case + TINY)
