"""Weighs a small delivery's orders by playing them together.

With few items, chance decides when the next delivery comes, and no fixed date is a good plan.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import PATHS, Paths, filled, mean_of
from freshlot.kernels.compiling.primitives import floor, greater, is_nan, lesser, sqrt, where
from freshlot.kernels.deliveries.fitting import free_cases, is_met, reaches
from freshlot.kernels.deliveries.records import Delivery, Group
from freshlot.kernels.deliveries.together import Player, Players, SharedRule, play_round
from freshlot.kernels.models.common.cases import fewest_cases
from freshlot.kernels.numerics import normal
from freshlot.kernels.numerics.elementary import INF, TINY
from freshlot.kernels.numerics.lanes import allocate
from freshlot.kernels.ordering import lookahead, sampling
from freshlot.kernels.ordering.approximation import choose_level
from freshlot.kernels.ordering.kernel import new_workspace
from freshlot.kernels.ordering.workspace import Luck, OnPaths

FEW = 3
"""The work grows with the square of the items, while a fixed date costs ever less."""
_MAX_ROUNDS = 16
_BEARABLE_REGRET = 1e-3  # of a cycle's cost
_FADE_DAYS = 6
_STEP_SPREADS = 0.35  # of the demand that the order is for
_MAX_SWEEPS, _MAX_STEPS = 3, 8
_TRIAL_DAYS, _TRIAL_CYCLES = 14, 3
_LEVEL_STEP, _THRESHOLD_STEP, _TUNING_STEPS, _WORTH_IT = 0.4, 1.3, 3, 0.998


class Search:
    fading: int
    end: int
    bearable: float
    rounds: int  # those played of the best orders so far
    trial_cost: float


class FewScratch(NamedTuple):
    group: Players
    search: Search
    best_costs: Sequence[OnPaths]  # added up over the rounds
    costs: Sequence[OnPaths]


def _own_luck(player: int) -> Sequence[Luck]:
    """Other rounds, on other paths, so that the items' demands are independent."""
    shared, table = sampling.read_luck(), allocate(Luck, sampling.ROWS)
    rows = np.roll(
        np.arange(sampling.ROWS), -player * (sampling.MAX_ROUNDS // FEW) * sampling.ROUND_DAYS
    )
    paths = np.arange(PATHS) * (1 + 6 * player) % PATHS
    for name in Luck.__annotations__:
        table[name] = np.asarray(shared)[name][rows][:, paths]
    return table  # type: ignore[no-any-return]


def new_scratch() -> FewScratch:
    spaces = tuple(new_workspace(_own_luck(player)) for player in range(FEW))
    group = Players(spaces, allocate(Player, FEW), allocate(SharedRule))
    return FewScratch(group, allocate(Search), *(allocate(OnPaths, _MAX_ROUNDS) for _ in "ab"))


@inlined
def are_few(group: Group, delivery: Delivery) -> bool:
    """And on one calendar, and ordered by cost alone."""
    if not 1 < delivery.stop - delivery.first <= FEW:
        return False
    first = group.members[group.places[delivery.first]]
    for place in range(delivery.first, delivery.stop):
        member = group.members[group.places[place]]
        is_plain = member.service_level == 0.0 and is_nan(member.display_gap)
        if not is_plain or member.chances != first.chances or member.next_chance >= PATHS:
            return False
    return True


@jitted
def _improves(few: FewScratch, delivery: Delivery) -> bool:
    """Whether the rule as it now stands costs less in a trial."""
    start = delivery.arrival + delivery.rhythm + 1
    fading = start + greater(_TRIAL_DAYS, _TRIAL_CYCLES * delivery.rhythm) - delivery.rhythm
    end = fading + 2 * delivery.rhythm
    cost = 0.0
    for round_ in range(2):
        cost += mean_of(play_round(few.group, delivery, round_, start, fading, end))
    if cost < _WORTH_IT * few.search.trial_cost:
        few.search.trial_cost = cost
        return True
    return False


@jitted
def _tune(few: FewScratch, delivery: Delivery) -> None:
    """Walk the threshold, and then each level, while that pays."""
    shared, few.search.trial_cost = few.group.rule, INF
    _improves(few, delivery)
    for knob in range(-1, shared.count + 1):
        sign = -1.0
        for turn in range(_TUNING_STEPS + 1):
            _turn(few, knob, sign)
            if not _improves(few, delivery):
                _turn(few, knob, -sign)
                if turn > 0:
                    break
                sign = 1.0


@inlined
def _turn(few: FewScratch, knob: int, sign: float) -> None:
    if 0 <= knob < few.group.rule.count:
        few.group.spaces[knob].rule.level_factor += sign * _LEVEL_STEP
    else:
        few.group.rule.threshold *= where(sign > 0.0, _THRESHOLD_STEP, 1.0 / _THRESHOLD_STEP)


@inlined
def _load_of(few: FewScratch) -> tuple[float, float]:
    value = cases = 0.0
    for n in range(few.group.rule.count):
        player = few.group.players[n]
        value, cases = value + player.tonight * player.worth, cases + player.tonight
    return value, cases


@jitted
def _play(few: FewScratch, delivery: Delivery, round_: int) -> Paths:
    (value, cases), search = _load_of(few), few.search
    fixed = where(cases > 0.0 and not reaches(value, delivery.free_value), delivery.charge, 0.0)
    for n in range(few.group.rule.count):
        fixed += where(few.group.players[n].tonight > 0.0, few.group.spaces[n].item.order_cost, 0.0)
    return play_round(few.group, delivery, round_, 0, search.fading, search.end) + fixed


@inlined
def _swap(few: FewScratch) -> None:
    for n in range(few.group.rule.count):
        player = few.group.players[n]
        player.tonight, player.best = player.best, player.tonight


@jitted
def _beats_best(few: FewScratch, delivery: Delivery) -> bool:
    """If so, the orders being tried become the best. As in `lookahead.saving`."""
    search, rounds, played = few.search, 1, 0
    while True:
        for round_ in range(played, rounds):
            before = few.costs[round_ - 1].value if round_ else filled(0.0)
            few.costs[round_].value = before + _play(few, delivery, round_)
        _swap(few)
        for round_ in range(search.rounds, rounds):
            before = few.best_costs[round_ - 1].value if round_ else filled(0.0)
            few.best_costs[round_].value = before + _play(few, delivery, round_)
        _swap(few)
        played, search.rounds = rounds, greater(search.rounds, rounds)
        savings = (few.best_costs[rounds - 1].value - few.costs[rounds - 1].value) * (1.0 / rounds)
        mean = mean_of(savings)
        error = sqrt(mean_of((savings - mean) * (savings - mean)) / PATHS) + TINY
        if rounds == _MAX_ROUNDS or not error * normal.excess(abs(mean) / error) > search.bearable:
            break
        rounds *= 2
    if mean > 0.1 * search.bearable:
        _swap(few)
        for round_ in range(rounds):
            few.best_costs[round_].value = few.costs[round_].value
        search.rounds = rounds
    return mean > 0.1 * search.bearable


@inlined
def _allowed(few: FewScratch, n: int, cases: float, rises: bool) -> float:
    item = few.group.spaces[n].item
    if cases < item.fewest_cases:
        cases = where(rises and cases > 0.0, item.fewest_cases, 0.0)
    return where(item.most_tonight < item.fewest_cases, 0.0, lesser(cases, item.most_tonight))


@jitted
def _make_up(few: FewScratch, delivery: Delivery, n: int, least_value: float) -> None:
    """Have one item make up the minimum, or make room."""
    player, (value, cases) = few.group.players[n], _load_of(few)
    more = lesser(free_cases(delivery, cases), 0.0)
    if not reaches(value, least_value) and player.worth > 0.0:
        more = fewest_cases(least_value - value, player.worth)
    if not reaches(cases, delivery.least_cases):
        more = greater(fewest_cases(delivery.least_cases - cases, 1.0), more)
    player.tonight = _allowed(few, n, player.tonight + more, more > 0.0)


@jitted
def _is_allowed(few: FewScratch, delivery: Delivery) -> bool:
    value, cases = _load_of(few)
    return cases > 0.0 and is_met(delivery, value, cases) and free_cases(delivery, cases) >= 0.0


@inlined
def _from_best(few: FewScratch) -> None:
    for n in range(few.group.rule.count):
        few.group.players[n].tonight = few.group.players[n].best


@jitted
def _moves(few: FewScratch, delivery: Delivery, n: int, step: float) -> bool:
    """Try one item's change, alone and with each other item keeping to the limits."""
    player = few.group.players[n]
    changed = _allowed(few, n, player.best + step, step > 0.0)
    for other in range(-1, few.group.rule.count if changed != player.best else -1):
        _from_best(few)
        was_free, player.tonight = reaches(_load_of(few)[0], delivery.free_value), changed
        if other >= 0:
            before = few.group.players[other].tonight
            _make_up(
                few, delivery, other, where(was_free, delivery.free_value, delivery.least_value)
            )
            if other == n or few.group.players[other].tonight == before:
                continue
        if _is_allowed(few, delivery) and _beats_best(few, delivery):
            return True
    return False


@inlined
def _set_rule(few: FewScratch, group: Group, delivery: Delivery) -> None:
    shared, filling, search = few.group.rule, 0.0, few.search
    shared.count, shared.rhythm = delivery.stop - delivery.first, delivery.rhythm
    shared.least_value = where(delivery.aims_free, delivery.free_value, delivery.least_value)
    shared.threshold, search.fading = delivery.daily_cost, 0
    for n in range(shared.count - 1, -1, -1):
        space, player = few.group.spaces[n], few.group.players[n]
        member = group.members[group.places[delivery.first + n]]
        choose_level(space, greater(space.rule.cycle, lesser(delivery.rhythm, space.item.life)))
        space.item.most_tonight, player.worth = member.most, member.case * member.unit_cost
        spare = greater(lesser(space.item.life - delivery.rhythm, 2 * delivery.rhythm), 0) + 0.3
        filling += member.demand * spare / member.case
        player.filling = member.demand * spare / member.case / filling
        player.tonight = member.total
        units = (member.total + 1.0) * member.case + member.demand * member.cover_days
        search.fading = greater(lookahead.start_looking(space, units).fading, search.fading)
    search.end = search.fading + ((_FADE_DAYS - 1) // delivery.rhythm + 1) * delivery.rhythm - 1
    search.rounds, search.bearable = 0, _BEARABLE_REGRET * delivery.daily_cost * delivery.rhythm


@jitted
def choose(few: FewScratch, group: Group, delivery: Delivery) -> tuple[bool, bool]:
    """Leaves each player's `best`, as if nothing were on order for the day.

    Returns whether any orders were within the limits, and whether they beat waiting.
    """
    _set_rule(few, group, delivery)
    shared, players = few.group.rule, few.group.players
    for _ in range(2):
        for n in range(shared.count - 1, -1, -1):
            _make_up(few, delivery, n, shared.least_value)
    if not _is_allowed(few, delivery):
        return False, False
    _swap(few)
    _from_best(few)
    _tune(few, delivery)
    for _ in range(_MAX_SWEEPS):
        has_moved = False
        for n in range(shared.count):
            space = few.group.spaces[n]
            step = greater(floor(_STEP_SPREADS * lookahead.spread_of(space) / space.item.case), 1.0)
            for sign in (-1.0, 1.0):
                steps = 0
                while steps < _MAX_STEPS and _moves(few, delivery, n, sign * step):
                    steps, has_moved = steps + 1, True
                if steps:
                    break
            if players[n].best > step and space.item.order_cost > 0.0:
                has_moved |= _moves(few, delivery, n, -players[n].best)
        if not has_moved:
            break
    for n in range(shared.count):
        players[n].tonight = 0.0
    if _beats_best(few, delivery):
        _swap(few)
        return True, False
    return True, True
