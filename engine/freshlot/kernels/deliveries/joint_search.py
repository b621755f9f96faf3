"""Chooses a small delivery's orders by a local search, costing each set by a joint rollout.

With few items, chance decides when the next delivery comes, and no fixed date is a good plan.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import PATHS, Paths, filled, mean_of
from freshlot.kernels.compiling.primitives import floor, greater, is_nan, lesser, where
from freshlot.kernels.deliveries.fitting import free_cases, is_met, reaches
from freshlot.kernels.deliveries.records import Delivery, Group
from freshlot.kernels.deliveries.together import Player, Search, SharedRule, Team, play_round
from freshlot.kernels.deliveries.tuning import needs_tuning, trial_end, tune
from freshlot.kernels.models.common.cases import fewest_cases
from freshlot.kernels.numerics.lanes import allocate
from freshlot.kernels.ordering import lookahead, sampling, schedule
from freshlot.kernels.ordering.approximation import choose_level
from freshlot.kernels.ordering.kernel import new_workspace
from freshlot.kernels.ordering.workspace import OnPaths, RandomDraws

FEW = 3
"""The most items searched jointly. The work grows with their square, and the gain shrinks."""
_MAX_ROUNDS = 16
_BEARABLE_REGRET = 4e-3  # of a cycle's cost
_FADE_DAYS = 4  # at least, in whole cycles
_STEP_SPREADS = 0.35  # of the demand that the order is for
_MAX_SWEEPS, _MAX_STEPS = 3, 8  # the guess is seldom more than a step or two out
_TIE = 0.025  # of the bearable regret: a smaller saving may be rounding
_LAST_DAY = 0.3  # of spare life, which stands for an item that only just lasts a cycle
_PATH_STRIDE = 6  # even, so that each player's stride is odd and meets every path


def _players_draws(player: int) -> Sequence[RandomDraws]:
    """Shuffle the table's rounds and paths for one player, so that demands are independent."""
    shared, table = sampling.read_draws(), allocate(RandomDraws, sampling.ROWS)
    skipped = player * (sampling.MAX_ROUNDS // FEW) * sampling.ROUND_DAYS
    rows = np.roll(np.arange(sampling.ROWS), -skipped)
    paths = np.arange(PATHS) * (1 + _PATH_STRIDE * player) % PATHS
    for name in RandomDraws.__annotations__:
        table[name] = np.asarray(shared)[name][rows][:, paths]
    return table  # type: ignore[no-any-return]


def new_team() -> Team:
    spaces: Any = tuple(new_workspace(_players_draws(player)) for player in range(FEW))
    costs = allocate(OnPaths, _MAX_ROUNDS), allocate(OnPaths, _MAX_ROUNDS)
    return Team(spaces, allocate(Player, FEW), allocate(SharedRule), allocate(Search), *costs)


@inlined
def are_few(group: Group, delivery: Delivery) -> bool:
    """Say whether to search jointly: few items, ordered by cost, with a minimum or delicate."""
    if not 1 < delivery.stop - delivery.first <= FEW:
        return False
    is_worth_it = delivery.least_value + delivery.least_cases + delivery.aims_free > 0.0
    for place in range(delivery.first, delivery.stop):
        member = group.members[group.places[place]]
        if member.service_level > 0.0 or not is_nan(member.display_gap) or member.is_allotted:
            return False
        is_worth_it |= member.is_delicate != 0
    return is_worth_it


@inlined
def _load_of(team: Team) -> tuple[float, float]:
    value = cases = 0.0
    for n in range(team.rule.count):
        player = team.players[n]
        value, cases = value + player.tonight * player.worth, cases + player.tonight
    return value, cases


@jitted
def _play(team: Team, delivery: Delivery, round_: int) -> Paths:
    (value, cases), search = _load_of(team), team.search
    fixed = where(cases > 0.0 and not reaches(value, delivery.free_value), delivery.charge, 0.0)
    for n in range(team.rule.count):
        fixed += where(team.players[n].tonight > 0.0, team.spaces[n].item.order_cost, 0.0)
    return play_round(team, delivery, round_, 0, search.fading, search.end) + fixed


@inlined
def _swap(team: Team) -> None:
    for n in range(team.rule.count):
        player = team.players[n]
        player.tonight, player.best = player.best, player.tonight


@jitted
def _beats_best(team: Team, delivery: Delivery) -> bool:
    """Keep the orders being tried if they beat the best, comparing as `lookahead.saving` does."""
    search, rounds, played = team.search, 1, 0
    while True:
        for round_ in range(played, rounds):
            before = team.costs[round_ - 1].value if round_ else filled(0.0)
            team.costs[round_].value = before + _play(team, delivery, round_)
        _swap(team)
        for round_ in range(search.rounds, rounds):
            before = team.best_costs[round_ - 1].value if round_ else filled(0.0)
            team.best_costs[round_].value = before + _play(team, delivery, round_)
        _swap(team)
        played, search.rounds = rounds, greater(search.rounds, rounds)
        saved = team.best_costs[rounds - 1].value - team.costs[rounds - 1].value
        savings = saved * (1.0 / rounds)
        if rounds == _MAX_ROUNDS or not lookahead.regret_of(savings) > search.bearable:
            break
        rounds *= 2
    is_better = mean_of(savings) > _TIE * search.bearable
    if is_better:
        _swap(team)
        for round_ in range(rounds):
            team.best_costs[round_].value = team.costs[round_].value
        search.rounds = rounds
    return is_better


@inlined
def _allowed(team: Team, n: int, cases: float, rises: bool) -> float:
    item = team.spaces[n].item
    if cases < item.fewest_cases:
        cases = where(rises and cases > 0.0, item.fewest_cases, 0.0)
    return where(item.most_tonight < item.fewest_cases, 0.0, lesser(cases, item.most_tonight))


@jitted
def _make_up(team: Team, delivery: Delivery, n: int, least_value: float) -> None:
    """Have one item make up the minimum, or make room."""
    player, (value, cases) = team.players[n], _load_of(team)
    more = lesser(free_cases(delivery, cases), 0.0)
    if not reaches(value, least_value) and player.worth > 0.0:
        more = fewest_cases(least_value - value, player.worth)
    if not reaches(cases, delivery.least_cases):
        more = greater(fewest_cases(delivery.least_cases - cases, 1.0), more)
    player.tonight = _allowed(team, n, player.tonight + more, more > 0.0)


@jitted
def _is_allowed(team: Team, delivery: Delivery) -> bool:
    value, cases = _load_of(team)
    return cases > 0.0 and is_met(delivery, value, cases) and free_cases(delivery, cases) >= 0.0


@inlined
def _from_best(team: Team) -> None:
    for n in range(team.rule.count):
        team.players[n].tonight = team.players[n].best


@jitted
def _moves(team: Team, delivery: Delivery, n: int, step: float) -> bool:
    """Try one item's change, alone and with each other item keeping to the limits."""
    player = team.players[n]
    changed = _allowed(team, n, player.best + step, step > 0.0)
    for other in range(-1, team.rule.count if changed != player.best else -1):
        _from_best(team)
        was_free, player.tonight = reaches(_load_of(team)[0], delivery.free_value), changed
        if other >= 0:
            before = team.players[other].tonight
            least = where(was_free, delivery.free_value, delivery.least_value)
            if step > 0.0 and least + delivery.least_cases > 0.0:
                team.players[other].tonight = 0.0  # it may only have been making up
            _make_up(team, delivery, other, least)
            if other == n or team.players[other].tonight == before:
                continue
        if _is_allowed(team, delivery) and _beats_best(team, delivery):
            return True
    return False


@inlined
def _set_rule(team: Team, group: Group, delivery: Delivery) -> None:
    shared, filling, search = team.rule, 0.0, team.search
    shared.count = delivery.stop - delivery.first
    shared.least_value = where(delivery.aims_free, delivery.free_value, delivery.least_value)
    shared.threshold, search.fading = delivery.daily_cost, 0
    for n in range(shared.count - 1, -1, -1):
        space, player = team.spaces[n], team.players[n]
        member = group.members[group.places[delivery.first + n]]
        choose_level(space, greater(space.rule.cycle, lesser(delivery.rhythm, space.item.life)))
        space.item.most_tonight, player.worth = member.most, member.case * member.unit_cost
        spare_days = greater(lesser(space.item.life - delivery.rhythm, 2 * delivery.rhythm), 0)
        spare = member.demand * (spare_days + _LAST_DAY) / member.case
        filling += spare
        player.filling = spare / filling
        player.tonight = member.total
        units = (member.total + 1.0) * member.case + member.demand * member.cover_days
        search.fading = greater(lookahead.start_looking(space, units).fading, search.fading)
    search.end = search.fading + ((_FADE_DAYS - 1) // delivery.rhythm + 1) * delivery.rhythm - 1
    search.rounds, search.bearable = 0, _BEARABLE_REGRET * delivery.daily_cost * delivery.rhythm


@inlined
def _have_one_calendar(team: Team, end: int) -> bool:
    first, are_alike = team.spaces[0], True
    for n in range(team.rule.count):
        space = team.spaces[n]
        schedule.prepare(space, end)
        for day in range(end):
            are_alike &= space.days[day].arrival == first.days[day].arrival
    return are_alike


@jitted
def choose(team: Team, group: Group, delivery: Delivery) -> tuple[bool, bool]:
    """Search for each player's `best` cases, as if nothing were on order for the day.

    Returns whether any orders were within the limits, and whether they beat waiting.
    """
    _set_rule(team, group, delivery)
    is_tuned = needs_tuning(team, delivery)
    if not _have_one_calendar(team, greater(trial_end(delivery) * is_tuned, team.search.end)):
        return False, False
    shared, players = team.rule, team.players
    for _ in range(2):
        for n in range(shared.count - 1, -1, -1):
            _make_up(team, delivery, n, shared.least_value)
    if not _is_allowed(team, delivery):
        return False, False
    _swap(team)
    _from_best(team)
    if is_tuned:
        tune(team, delivery)
    for _ in range(_MAX_SWEEPS):
        has_moved = False
        for n in range(shared.count):
            space = team.spaces[n]
            step = greater(floor(_STEP_SPREADS * lookahead.spread_of(space) / space.item.case), 1.0)
            for sign in (-1.0, 1.0):
                steps = 0
                while steps < _MAX_STEPS and _moves(team, delivery, n, sign * step):
                    steps, has_moved = steps + 1, True
                if steps:
                    break
            if players[n].best > step and space.item.order_cost > 0.0:
                has_moved |= _moves(team, delivery, n, -players[n].best)
        if not has_moved:
            break
    for n in range(shared.count):
        players[n].tonight = 0.0
    if _beats_best(team, delivery):
        _swap(team)
        return True, False
    return True, True
