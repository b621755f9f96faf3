"""This morning's markdowns for one item, chosen by rollout once its order is known.

`docs/method.md` has the model of customers.
"""

from typing import NamedTuple

import numpy as np

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import mean_of
from freshlot.kernels.compiling.primitives import greater, lesser, where
from freshlot.kernels.numerics.elementary import INF, NAN
from freshlot.kernels.numerics.lanes import Floats, Matrix
from freshlot.kernels.ordering import delivery, lookahead, schedule
from freshlot.kernels.ordering.item import NEVER, PURCHASE
from freshlot.kernels.ordering.loading import USUAL_WINDOW_DAYS, ReorderArrays
from freshlot.kernels.ordering.lookahead import Horizon
from freshlot.kernels.ordering.playing import play_with_stickers, stock_up, use_stickers
from freshlot.kernels.ordering.policy import places_orders
from freshlot.kernels.ordering.workspace import ItemWorkspace

_AFTERMATH_DAYS = 2  # after the next order has made up for a markdown, while the ages even out
_LONGEST_AFTERMATH = 28
_BEARABLE_REGRET = 3e-3  # of the lot's worth. A third of this gains nothing, in twice the time.
_LEAST_SAVING = 0.01  # of one unit's price: for less, nobody should walk to a shelf
_ROUNDING = 1e-6  # so that the step which a lot already has never looks deeper
_HOPEFUL = 2.0  # times the waste that one round shows, which is a small sample


class Markdowns(NamedTuple):
    """By row, and by the last day of a lot. With no days, nothing is chosen."""

    stickers: Matrix[Floats]  # the price that is already on the lot, or 0
    standing: Matrix[Floats]  # and its discount off today's price
    discount: Matrix[Floats]
    units: Matrix[Floats]
    saving: Matrix[Floats]  # of this morning's sticker
    wasted: Matrix[Floats]  # the units that would be, without it
    price: Floats  # today's, by row alone
    gains: Matrix[Floats]  # of each step, by day and step, for a single row that is explained


def longest_window(more: ReorderArrays) -> int:
    windows = more.markdown_window_days[more.markdown_steps.lengths() > 0]
    return int(np.nan_to_num(windows, nan=USUAL_WINDOW_DAYS).max(initial=0))


def new_markdowns(rows: int, days: int, steps: int = 0) -> Markdowns:
    by_lot, gains = np.zeros((6, rows, days)), np.full((days, steps), np.nan)
    return Markdowns._make([*by_lot, np.zeros(rows), gains])


@jitted
def mark_down(
    space: ItemWorkspace, order: float, is_stocked: bool, chosen: Markdowns, row: int
) -> None:
    """Choose the loaded item's markdowns, from its oldest lot on. Call `choose_policy` first.

    An item that `is_stocked` may be ordered on later nights.
    """
    item, steps, discounts = space.item, space.steps, chosen.discount[row]
    if not (steps.count and item.role != PURCHASE and len(discounts)):
        return
    price = chosen.price[row] = schedule.price_of(space, 0)
    window, is_ordered = steps.window, is_stocked and places_orders(space)
    for last in range(window):
        sticker = chosen.stickers[row, last]
        off = greater(1.0 - sticker / price + _ROUNDING, 0.0) if 0.0 < sticker < price else 0.0
        space.morning[last] = chosen.standing[row, last] = off
    delivery.put_back(space, schedule.arrival_of(space, 0), order)
    for last in range(window):
        units = _units(space, last)
        chosen.units[row, last] = units
        if not (units > 0.0 and price > 0.0):
            continue
        wasted = chosen.wasted[row, last] = _waste(space, last, is_ordered)
        is_explained = chosen.gains.shape[1] > 0
        may_pay = _may_pay(space, last, units, wasted)
        if may_pay or is_explained:
            horizon = _start_looking(space, last, units, is_ordered)
            best, saving = _best_step(space, horizon)
            for n in range(lesser(steps.count, chosen.gains.shape[1])):
                chosen.gains[last, n] = _gain(space, horizon, space.discounts[n + 1])
            if may_pay and saving > _LEAST_SAVING * item.price:
                chosen.saving[row, last] = saving
                for older in range(last + 1):
                    space.morning[older] = greater(space.morning[older], best)
    space.shelf.known -= 1
    for last in range(window):
        discounts[last] = space.morning[last]


@inlined
def _units(space: ItemWorkspace, last: int) -> float:
    units = 0.0
    for n in range(space.shelf.known):
        lot = space.known[n]
        units += where(lot.arrival <= 0 and lot.expiry == last, lot.quantity, 0.0)
    return units


@inlined
def _waste(space: ItemWorkspace, last: int, is_ordered: bool) -> float:
    """Return what would be left of a lot with no new sticker, if later orders came by the rule."""
    shelf = space.shelf
    stock_up(space, shelf.known, 0, 0.0)
    use_stickers(space, NEVER)
    if is_ordered:
        shelf.last_arrival = last
    play_with_stickers(space, last + 1)
    return mean_of(shelf.expired)


@inlined
def _may_pay(space: ItemWorkspace, last: int, units: float, wasted: float) -> bool:
    """Say whether the least new step could pay, if it saved all the waste.

    So a lot that will sell anyway is never reduced, even where bargain sales have a margin.
    """
    steps, price, standing = space.steps, schedule.price_of(space, 0), space.morning[last]
    least = INF
    for n in range(1, steps.count + 1):
        least = where(standing < space.discounts[n] < least, space.discounts[n], least)
    saved = lesser(_HOPEFUL * wasted, units)
    gain = saved * (price * (1.0 - least) + space.item.waste_cost - steps.unit_cost)
    given: float = (units - saved) * price * (least - standing)
    return gain > given + units * steps.cost


@inlined
def _start_looking(space: ItemWorkspace, last: int, units: float, is_ordered: bool) -> Horizon:
    fading = last + 1
    if is_ordered:
        made_up = schedule.arrival_of(space, last + 1)
        fading = lesser(made_up + _AFTERMATH_DAYS, last + _LONGEST_AFTERMATH)
    else:
        fading += lesser(space.item.life, _LONGEST_AFTERMATH)
    space.progress.candidates_made = 0
    end = fading + lesser(greater(space.rule.cycle, 2), _LONGEST_AFTERMATH) - 1
    bearable = _BEARABLE_REGRET * units * space.item.price
    return Horizon(0, 0, fading, end, bearable, last, is_ordered)


@inlined
def _best_step(space: ItemWorkspace, horizon: Horizon) -> tuple[float, float]:
    """Walk down the steps while that pays. Return the best, and what it saves on no new sticker."""
    standing = best = space.morning[horizon.lot]
    for n in range(1, space.steps.count + 1):
        step = space.discounts[n]
        if best > standing and not lookahead.saving(space, horizon, best, step, 0.0) > 0.0:
            break
        best = greater(step, best)
    if best == standing:
        return best, 0.0
    return best, lookahead.saving(space, horizon, standing, best, 0.0)


@inlined
def _gain(space: ItemWorkspace, horizon: Horizon, step: float) -> float:
    """Return what a step saves on no new sticker, over every round."""
    standing = space.morning[horizon.lot]
    if step <= standing:
        return NAN
    _, _, fading, end, _, lot, is_stocked = horizon
    closely = Horizon(0, 0, fading, end, -INF, lot, is_stocked)
    return lookahead.saving(space, closely, standing, step, 0.0)
