"""Marginal allocation: a shortage cuts what earns least, and a surplus goes where it sells."""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import ceil, floor, greater, lesser, where
from freshlot.kernels.models.common.block import exceeds
from freshlot.kernels.models.common.cases import cases_within, fewest_cases
from freshlot.kernels.numerics.elementary import INF, TINY
from freshlot.kernels.numerics.heap import sift_down
from freshlot.kernels.ordering import reasons
from freshlot.kernels.ordering.item import NEVER
from freshlot.kernels.warehouse import supply
from freshlot.kernels.warehouse.claims import chance_of_sale
from freshlot.kernels.warehouse.draws import worst_night
from freshlot.kernels.warehouse.records import CLAIM_DAYS, Claim, Picks, Sharing

_STEPS = 24  # in which a large order is cut or raised, so that the work is the same for any size
_KEPT_WORTH = 0.93  # of a sale later, so that a unit which is sure to sell tonight is not kept
_FAIR_CHANCE = 0.3  # of a sale. With less, a surplus would only hide the store's fresher stock.
_NEAR_EXPIRY = 7  # days. A surplus that keeps longer loses nothing by waiting, and floods no store.
_DAYS_TO_SELL = 4  # stores ask for little of a lot with less life, so it is sent out before then


@inlined
def _cut_of(claim: Claim) -> float:
    step = ceil(claim.wish / _STEPS)
    return where(claim.cases - step < claim.fewest, claim.cases, step)


@jitted
def _worth_of_last(sharing: Sharing, number: int, night: int, risk: float) -> float:
    """Return what a unit of a store's last cases earns there, over staying in the warehouse.

    There it would sell with the chance `risk`, which is that of a shortage by that `night`.
    """
    claim = sharing.claims[number]
    if claim.cases == 0.0:
        return INF
    fewer = claim.cases - _cut_of(claim)
    soon = chance_of_sale(claim, fewer, claim.cases, int(claim.served[0]))
    later = chance_of_sale(claim, fewer, claim.cases, int(claim.served[night]))
    worth = claim.margin * (soon - _KEPT_WORTH * risk * (1.0 - later + soon))
    # A smaller order brings the next line nearer.
    return worth + claim.line_cost / (claim.wish * claim.case)


@jitted
def share_shortage(sharing: Sharing) -> None:
    """Cut the stores' wishes to what there is, and to what is not better kept for later nights."""
    claims, heap, size = sharing.claims, sharing.heap, sharing.depot.claims
    (night, risk), wanted, soonest = worst_night(sharing), 0.0, NEVER
    for n in range(size - 1, -1, -1):
        claims[n].cases = where(claims[n].lasts_until < 0, 0.0, claims[n].wish)
        wanted += claims[n].cases * claims[n].case
        soonest = lesser(where(claims[n].cases > 0.0, claims[n].arrival, NEVER), soonest)
        sift_down(heap, size, n, _worth_of_last(sharing, n, night, risk), -n)
    there = supply.units_left(sharing, soonest)
    while size and heap[0].rate < INF and (heap[0].rate < 0.0 or exceeds(wanted, there)):
        number = -heap[0].row  # of equal claims, that of the store which sells least is cut
        claim = claims[number]
        cut = _cut_of(claim)
        if heap[0].rate >= 0.0 and cut < claim.cases:
            cut = lesser(cut, fewest_cases(wanted - there, claim.case))
        claim.cases, wanted = claim.cases - cut, wanted - cut * claim.case
        sift_down(heap, size, 0, _worth_of_last(sharing, number, night, risk), -number)
    for n in range(size):
        if claims[n].cases < claims[n].wish:
            is_left = there - wanted >= claims[n].fewest * claims[n].case
            claims[n].reason = where(is_left, reasons.KEPT_BACK, reasons.WAREHOUSE_SHORT)


@jitted
def pick_wishes(sharing: Sharing, picks: Picks) -> None:
    """Give each store its cases from the lots. One that is far off may find too few in date."""
    for n in range(sharing.depot.claims):
        claim = sharing.claims[n]
        if claim.wish > 0.0:
            cases = supply.cases_to_be_had(sharing, n, claim.cases)
            if cases < claim.cases or claim.lasts_until < 0:
                claim.cases, claim.reason = cases, reasons.WAREHOUSE_SHORT
            supply.pick(sharing, n, cases * claim.case, picks)


@inlined
def _rise_of(claim: Claim, expiry: int) -> float:
    days = lesser(expiry - claim.arrival, CLAIM_DAYS - 1)
    step = floor(claim.asked[days] / (_STEPS * claim.case))
    return greater(step, where(claim.cases > 0.0, 1.0, claim.fewest))


@jitted
def _loss_on_more(sharing: Sharing, number: int, expiry: int) -> float:
    """Return what a unit of a store's next cases of a surplus loses: below 0, or else INF."""
    claim = sharing.claims[number]
    if claim.arrival > expiry or not claim.demand > 0.0:
        return INF
    rise = _rise_of(claim, expiry)
    chance = chance_of_sale(claim, claim.cases, claim.cases + rise, expiry - claim.arrival + 1)
    line = where(claim.cases > 0.0, 0.0, claim.line_cost / (rise * claim.case))
    # A unit that sells mostly takes the place of a later one, and so saves the cost of that.
    loss = line - chance * where(claim.unit_cost > 0.0, claim.unit_cost, claim.margin)
    is_fair = chance >= _FAIR_CHANCE and loss < 0.0 and claim.cases + rise <= claim.most
    return where(is_fair, loss, INF)


@jitted
def _send_out(sharing: Sharing, place: int, surplus: float, picks: Picks) -> None:
    """Send a lot's surplus to the stores where it would earn most."""
    claims, heap, size, lot = (
        sharing.claims,
        sharing.heap,
        sharing.depot.claims,
        sharing.lots[place],
    )
    for n in range(size - 1, -1, -1):
        sift_down(heap, size, n, _loss_on_more(sharing, n, lot.expiry), n)
    while surplus > 0.0 and heap[0].rate < INF:
        number, loss = heap[0].row, INF
        claim = claims[number]
        rise = lesser(_rise_of(claim, lot.expiry), cases_within(lot.left, claim.case))
        if rise > 0.0 and claim.cases + rise >= claim.fewest and 2.0 * surplus > claim.case:
            supply.take_from(sharing, place, rise * claim.case, claim.row, picks)
            claim.cases, surplus = claim.cases + rise, surplus - rise * claim.case
            claim.reason = where(claim.cases > claim.wish, reasons.SURPLUS, claim.reason)
            loss = _loss_on_more(sharing, number, lot.expiry)
        sift_down(heap, size, 0, loss, number)


@jitted
def share_surplus(sharing: Sharing, picks: Picks) -> None:
    """Send out what the stores would not ask for while it is still worth their having."""
    depot, older = sharing.depot, 0.0
    for place in range(depot.lots if depot.claims else 0):
        lot, drawn = sharing.lots[place], 0.0
        if lot.ready == 0 and lot.left > 0.0 and lot.expiry - depot.transit < _NEAR_EXPIRY:
            for night in range(1, lot.expiry - depot.transit + 2 - _DAYS_TO_SELL):
                drawn += sharing.draws[night].units
            later = lesser(greater(drawn - older, 0.0), lot.left)
            if later < lot.left:
                _send_out(sharing, place, lot.left - later, picks)
            older += later


@jitted
def share_spare(sharing: Sharing) -> None:
    """Give each store a part of what is left, by its demand, for its delivery's terms to use."""
    claims, latest, demand, carried = sharing.claims, 0, TINY, 0.0
    for n in range(sharing.depot.claims):
        if claims[n].arrival != NEVER:
            latest, demand = greater(claims[n].arrival, latest), demand + claims[n].demand
    left = supply.units_left(sharing, latest)
    for n in range(sharing.depot.claims - 1, -1, -1):
        claim = claims[n]
        claim.spare = 0.0
        if claim.arrival != NEVER and claim.cases >= claim.wish and claim.lasts_until >= 0:
            carried += left * claim.demand / demand
            room = greater(claim.most - claim.cases, 0.0)
            claim.spare = lesser(cases_within(carried, claim.case), room)
            carried -= claim.spare * claim.case


@jitted
def top_up(sharing: Sharing, picks: Picks) -> None:
    """Pick again, with the units already ordered first. `cases` then includes those."""
    claims, count = sharing.claims, sharing.depot.claims
    supply.restock(sharing)
    for n in range(count):
        supply.pick(sharing, n, claims[n].due, picks)
    for n in range(count):
        claim = claims[n]
        for slot in range(picks.units.shape[1]):
            picks.units[claim.row, slot] = 0.0
        ceiling, missing = claim.cases + claim.spare, 0.0
        if exceeds(claim.cases * claim.case, claim.due):
            missing = fewest_cases(claim.cases * claim.case - claim.due, claim.case)
            missing = lesser(missing, cases_within(claim.most * claim.case - claim.due, claim.case))
        more = supply.cases_to_be_had(sharing, n, missing)
        supply.pick(sharing, n, more * claim.case, picks)
        claim.cases = claim.due / claim.case + more
        claim.spare = greater(floor(ceiling - claim.cases), 0.0)
    latest = 0
    for n in range(count):
        latest = greater(where(claims[n].arrival != NEVER, claims[n].arrival, 0), latest)
    left = supply.units_left(sharing, latest)
    for n in range(count):
        claims[n].spare = lesser(claims[n].spare, cases_within(greater(left, 0.0), claims[n].case))
        left -= claims[n].spare * claims[n].case
