"""How an item is ordered, whatever its stock: by cost, by a service level, or not at all."""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import mean_of
from freshlot.kernels.compiling.primitives import copy_record, floor, greater, is_nan, lesser, where
from freshlot.kernels.numerics.elementary import INF
from freshlot.kernels.ordering import reasons, schedule, service, tuning
from freshlot.kernels.ordering.approximation import choose_rule
from freshlot.kernels.ordering.item import mean_between, variance_between
from freshlot.kernels.ordering.playing import play, stock_up
from freshlot.kernels.ordering.rule import set_cycle, weigh_ages
from freshlot.kernels.ordering.sampling import row_of
from freshlot.kernels.ordering.workspace import ItemWorkspace

DEFAULT_SERVICE_LEVEL = 0.95
BY_COST, BY_RULE, DROPPED, NO_DEMAND = range(4)

_TYPICAL_DAYS = 14  # from the next delivery, whose demand the rule is chosen for
# An item is delicate if it keeps no longer than this, and either sells no more than this a day or
# is mostly taken freshest first. The approximation is then poor, and one piece too many is dear.
_SHORT_LIFE, _FEW = 5, 6.0
_CLEAR_PROFIT = 0.6  # an estimated cost below this share of the margin needs no second look
_LONGEST_SALE = 400  # days in which a lot must earn its cost
_LARGEST_LOT_CYCLES = 3  # a lot for more than these would only add to the holding cost
_LOT_STEP = 0.8  # from each lot that might pay to the next smaller
_LEAST_MARGIN = 1e-3  # of the waste cost, for an item that costs next to nothing to keep in stock
_LEAST_SOLD = 1e-3  # of a lot, as a very slow item may sell nothing on any path
_ROOM_FOR_LOOK_AHEAD = 0.5  # of the misses allowed: it may serve a little less than the rule


@jitted
def choose_policy(space: ItemWorkspace, drop_unprofitable: bool) -> None:
    """Choose the method and an approximate rule. Call `refine` before ordering anything."""
    item, policy, rule, start = space.item, space.policy, space.rule, schedule.arrival_of(space, 0)
    if item.subsidy > 0.0:  # from an earlier call, on other terms
        _subsidise(space, 0.0)
    schedule.prepare(space, start + _TYPICAL_DAYS)
    policy.expected = mean_between(space.days, start, start + _TYPICAL_DAYS) / _TYPICAL_DAYS
    policy.variance = variance_between(space.days, start, start + _TYPICAL_DAYS) / _TYPICAL_DAYS
    is_fussy = policy.expected <= _FEW or item.fifo_share < tuning.MOSTLY
    policy.is_delicate = item.life <= _SHORT_LIFE and policy.variance > 0.0 and is_fussy
    is_priced = not is_nan(item.lost_sale_cost)
    item.lost_sale_cost = greater(item.lost_sale_cost, 0.0)
    rule.tilt, rule.renews = 0.0, False
    weigh_ages(space)
    if not policy.expected > 0.0:
        set_cycle(space, 1)
        rule.point_factor = rule.level_factor = rule.daily_cost = 0.0
        policy.method, policy.warnings, policy.is_refined = NO_DEMAND, 0, True
        return

    choose_rule(space, policy.expected, policy.variance, INF)
    is_clear = rule.daily_cost < _CLEAR_PROFIT * item.lost_sale_cost * policy.expected
    loss = _least_loss(space, start) if is_priced and not is_clear else 0.0
    pays = item.lost_sale_cost > 0.0 and not loss > 0.0
    policy.warnings = where(is_priced and not pays, reasons.LOSES_MONEY, 0)
    if policy.warnings and is_nan(item.service_level):
        _subsidise(space, greater(loss, _LEAST_MARGIN * (abs(item.waste_cost) + _LEAST_MARGIN)))
        weigh_ages(space)
        choose_rule(space, policy.expected, policy.variance, INF)
        pays = True
    policy.method, policy.is_refined = where(pays, BY_COST, BY_RULE), False
    if not pays and is_nan(item.service_level):
        item.service_level = DEFAULT_SERVICE_LEVEL
    is_dropped = (policy.warnings and drop_unprofitable) or not (pays or item.service_level > 0.0)
    if is_dropped and not item.allotted > 0.0:
        policy.method, policy.is_refined = DROPPED, True


@inlined
def places_orders(space: ItemWorkspace) -> bool:
    return space.policy.method in (BY_COST, BY_RULE)


@jitted
def _subsidise(space: ItemWorkspace, subsidy: float) -> None:
    item = space.item
    item.lost_sale_cost, item.subsidy = item.lost_sale_cost - item.subsidy + subsidy, subsidy
    schedule.start_again(space)


@jitted
def _least_loss(space: ItemWorkspace, start: int) -> float:
    """Return the least loss on each unit sold, of a lot with the shelf to itself; or any gain.

    It has one trough, which is approached from above.
    """
    item, stop = space.item, start + lesser(space.item.life, _LONGEST_SALE)
    schedule.prepare(space, stop)
    longest = lesser(stop, start + _LARGEST_LOT_CYCLES * space.rule.cycle)
    cases = floor(mean_between(space.days, start, longest) / (_LOT_STEP * item.case)) + 1.0
    larger_loss = INF
    while True:
        cases = lesser(greater(cases, item.fewest_cases), item.most_cases)
        loss = _loss(space, start, stop, cases * item.case)
        if not 0.0 <= loss <= larger_loss or cases <= item.fewest_cases:
            return lesser(loss, larger_loss)
        cases, larger_loss = floor(cases * _LOT_STEP), loss


@inlined
def _loss(space: ItemWorkspace, start: int, stop: int, quantity: float) -> float:
    shelf, margin = space.shelf, 0.0
    stock_up(space, 0, start, quantity)
    play(space, start, stop)
    for day in range(start, stop):
        margin += space.days[day].lost_sale_cost * mean_of(space.demand[row_of(0, day)].value)
    sold = greater(mean_of(shelf.demand - shelf.lost), _LEAST_SOLD * quantity)
    return (mean_of(shelf.cost) + space.item.order_cost - margin) / sold


@jitted
def refine(space: ItemWorkspace) -> None:
    """Improve the rule by trials, which are dear. A night with ample stock can do without."""
    policy, weekday = space.policy, space.item.weekday
    if space.tried_policies[weekday].is_refined:
        set_cycle(space, space.tried_rules[weekday].cycle)
        copy_record(space.tried_policies[weekday], policy)
        copy_record(space.tried_rules[weekday], space.rule)
        weigh_ages(space)
    elif not policy.is_refined:
        if space.item.service_level > 0.0:
            _hold_to_service_level(space)
        elif policy.is_delicate:
            tuning.tune(space)
        policy.is_refined = True
        copy_record(policy, space.tried_policies[weekday])
        copy_record(space.rule, space.tried_rules[weekday])


@inlined
def _hold_to_service_level(space: ItemWorkspace) -> None:
    policy, allowed = space.policy, greater(1.0 - space.item.service_level, service.LEAST_MISS)
    demand, missed = _make_steady(space), INF
    if policy.method == BY_COST:
        missed = service.share_missed(space, demand, allowed, 0.0, 1.0)
        if missed <= allowed and policy.is_delicate:  # cost decides, so the rule is worth tuning
            tuning.tune(space)
            missed = service.share_missed(space, demand, allowed, 0.0, 1.0)
    if missed > _ROOM_FOR_LOOK_AHEAD * allowed:
        policy.method = BY_RULE
    closely = not policy.warnings & reasons.LOSES_MONEY
    if missed > allowed and not service.meet_service_level(space, demand, allowed, closely):
        policy.warnings |= reasons.SERVICE_OUT_OF_REACH
    if space.item.steady:
        copy_record(space.dated_item, space.item)
        schedule.start_again(space)


@inlined
def _make_steady(space: ItemWorkspace) -> service.Demand:
    """Put steady demand at tonight's rate in place of a forecast, and return it.

    Over the whole forecast, a coming peak would let the quiet days before it go short.
    """
    item, start = space.item, schedule.arrival_of(space, 0)
    stop = lesser(schedule.arrival_after(space, start), start + item.life)
    demand = mean_between(space.days, start, stop)
    if item.forecast_days == 0 or not demand > 0.0:
        return service.Demand(space.policy.expected, space.policy.variance)
    copy_record(item, space.dated_item)
    item.usual_demand = demand / (stop - start)
    item.variance_ratio = variance_between(space.days, start, stop) / demand
    item.steady, item.forecast_days, item.listed_days = True, 0, 0
    schedule.start_again(space)
    return service.Demand(item.usual_demand, item.usual_demand * item.variance_ratio)
