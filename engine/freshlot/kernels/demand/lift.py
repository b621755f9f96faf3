"""One series' evidence of the lift: what its stickered days sold over the plain days around them.

A lot that sells out hides how many more would have come. So each lift is weighed by the extra sales
that it implies for the units that did sell, by inverse probability of censoring weighting. That
holds whatever the sizes of the lots, and so whichever of them were chosen for a sticker.
"""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import (
    PATHS,
    Paths,
    filled,
    maximum,
    minimum,
    numbered,
    on_path,
    rounded_down,
)
from freshlot.kernels.compiling.primitives import ceil, floor, greater, lesser, where
from freshlot.kernels.demand.evidence import Observations
from freshlot.kernels.demand.stickers import StickerDay, Stickers
from freshlot.kernels.demand.timeline import MILLIONTHS
from freshlot.kernels.models.common.bargains import (
    USUAL_FIFO_SHARE,
    USUAL_SWITCH,
)
from freshlot.kernels.numerics.elementary import TINY
from freshlot.kernels.numerics.lanes import Ints

_SHARES, _LIFT_STEP, _SHARE_STEP = 4, 0.125, 0.25
_PLACES = PATHS // _SHARES
LIFTS = tuple(_LIFT_STEP * n * n for n in range(_PLACES))
FIFO_SHARES = tuple(USUAL_FIFO_SHARE + _SHARE_STEP * (n - 2) for n in range(_SHARES))
"""Each path tries one of these with one of the `LIFTS`, which change first."""
LOW_PRICES, SECOND_PRICES = range(2)
"""A category's counts of series, by their `Signs`."""
WEIGHT, EXTRA, GLUT_WEIGHT, FULL_PRICE = range(2, 6)
"""Its sums: the extra sales, and those at the full price when many reduced units sold."""
EXTRA_IF_LAST, EXTRA_IF_AMONG, FULL_PRICE_IF_LAST, SUMS = range(6, 7 + 3 * PATHS, PATHS)
"""The same as each path implies them, if the hunters come after the others or among them."""
UNIT = 2.0**16  # sums are whole numbers of these parts, and so are exact in any order

_GLUT_DAYS = 10  # before a day, left out of its baseline: their slowness is what made the glut
_MEMORY = 0.96  # of a baseline, for each day further off
_UNSERVED = 1.01  # a day with no old lot sells out more often, and its demand is so much higher
_FEWEST_PLAIN = 4.0  # days' worth of them
_FEWEST_PIECES = 1.5  # a day: a slower item's stickered days mostly sell nothing, and look plain
_PIECES, _WEIGHED_PIECES, _MOST_PIECES = 20.0, 10.0, 100  # a day's, where units are many or none
_DAY_NOISE = 0.1  # the variance that no volume of sales averages away, as a share of them squared
_MOST_HALVINGS = 6  # of that variance, from 1, by when demand is as good as Poisson
_HIGHEST_RATIO = 6.0  # times the baseline, past which a day is a slip
_RAREST = 1e-4  # chance that single precision tells from its own rounding


@inlined
def _is_plain(seen: Observations, days: Sequence[StickerDay], t: int) -> float:
    return where(days[t].reduced > 0.0, 0.0, seen[t].plain)


@jitted
def _find_baselines(seen: Observations, days: Sequence[StickerDay]) -> None:
    """Set what each day would have sold, by the plain days with no sticker on either side."""
    sales = exposure = 0.0
    for t in range(len(seen)):
        seen[t].nearby_sales, seen[t].nearby_exposure = sales, exposure
        sales = _MEMORY * sales + _is_plain(seen, days, t) * seen[t].sales
        exposure = _MEMORY * exposure + _is_plain(seen, days, t) * seen[t].exposure
    sales = exposure = 0.0
    for t in range(len(seen) - 1, -1, -1):
        before = seen[greater(t - _GLUT_DAYS, 0)]
        nearby = before.nearby_exposure + exposure
        usual = seen[t].exposure * (before.nearby_sales + sales) / (nearby + TINY)
        seen[t].expected = where(nearby >= _FEWEST_PLAIN and seen[t].plain > 0.0, usual, 0.0)
        sales = _MEMORY * sales + _is_plain(seen, days, t) * seen[t].sales
        exposure = _MEMORY * exposure + _is_plain(seen, days, t) * seen[t].exposure


@jitted
def _scatter(seen: Observations, days: Sequence[StickerDay]) -> tuple[float, int]:
    """Fit a negative binomial to the plain days. Return its piece, and the log₂ of its shape."""
    count = total = squares = errors = 0.0
    is_whole = True
    for t in range(len(seen)):
        if seen[t].expected > 0.0 and not days[t].reduced > 0.0:
            count, total = count + 1.0, total + seen[t].expected
            squares += seen[t].expected ** 2
            errors += (seen[t].sales - seen[t].expected) ** 2
            is_whole &= seen[t].sales == floor(seen[t].sales)
    mean = total / (count + TINY)
    piece = where(is_whole, greater(mean / _PIECES, 1.0), mean / _WEIGHED_PIECES)
    halvings = 0
    while halvings < _MOST_HALVINGS and errors - piece * total < squares * 0.5 ** (halvings + 0.5):
        halvings += 1
    return piece, halvings


@inlined
def _chance_of_none(mean: Paths, halvings: int) -> Paths:
    chance = 1.0 / (1.0 + mean * 0.5**halvings)
    for _ in range(halvings):
        chance = chance * chance
    return chance


class Implied(NamedTuple):
    """What each path's customers imply of a day, from the reduced units that sold on it."""

    extra: Paths  # sales, over a plain day's
    at_full_price: Paths  # the sales, if more reduced units sold than a plain day sells in all
    unseen: Paths  # the part of `extra` that comes of seeing only days on which a reduced unit sold


@inlined
def _implied(sold: float, mean: float, regulars: Paths, everyone: Paths, halvings: int) -> Implied:
    """`regulars` are expected to want the lot, and `everyone` adds the hunters to them."""
    shape, taken, at_full_price = 2.0**halvings, filled(0.0), filled(0.0)
    chance, any_chance = _chance_of_none(regulars, halvings), _chance_of_none(everyone, halvings)
    ratio, any_ratio = regulars / (regulars + shape), everyone / (everyone + shape)
    more, any_more = 1.0 - chance, 1.0 - any_chance  # the chances of more than n
    choosy = (mean - regulars) / (everyone + shape)  # times shape + n, if n want the lot
    unseen = any_chance * (mean - choosy * shape) / any_more
    others = mean - choosy * shape * any_chance  # who buy at the full price, if the lot has n
    for n in range(lesser(int(ceil(sold)), _MOST_PIECES)):
        rarity = 1.0 / maximum(any_more, _RAREST)
        regular = minimum(maximum(more, 0.0) * rarity, 1.0) * lesser(sold - n, 1.0)
        taken, at_full_price, others = taken + regular, at_full_price - regular, others - more
        if n == int(mean):
            at_full_price = maximum(others, 0.0) * rarity
        growth = (shape + n) / (n + 1.0)
        chance, any_chance = chance * ratio * growth, any_chance * any_ratio * growth
        more, any_more = more - chance, any_more - any_chance
        others = others - choosy * (shape + n + 1.0) * any_chance
    return Implied(sold - taken + unseen, at_full_price, unseen)


@jitted
def weigh_stickers(seen: Observations, stickers: Stickers, sums: Ints) -> None:
    """Add a series' stickered days to its category's `SUMS`. It writes over `seen`'s baselines."""
    signs, days = stickers.signs, stickers.days
    sums[LOW_PRICES] += signs.has_low_prices
    sums[SECOND_PRICES] += signs.has_second_price
    if not signs.has_stickers:
        return
    _find_baselines(seen, days)
    piece, halvings = _scatter(seen, days)
    row = rounded_down(numbered() * (1.0 / _PLACES))
    place = numbered() - row * _PLACES
    lifts, fifo_shares = place * place * _LIFT_STEP, FIFO_SHARES[0] + row * _SHARE_STEP
    last, among, full = filled(0.0), filled(0.0), filled(0.0)
    for t in range(len(seen)):
        day, mean = days[t], _UNSERVED * seen[t].expected / (piece + TINY)
        total = (seen[t].sales + day.bargains / MILLIONTHS) / (piece + TINY)
        if not (day.reduced > 0.0 and mean >= _FEWEST_PIECES and total < _HIGHEST_RATIO * mean):
            continue
        sold, weight = day.reduced / (MILLIONTHS * piece), 1.0 / (1.0 / mean + _DAY_NOISE)
        switching = lesser(USUAL_SWITCH * day.depth, 1.0)
        regulars = (fifo_shares + (1.0 - fifo_shares) * switching) * mean
        everyone = regulars + lifts * (day.depth * mean)
        implied, share = _implied(sold, mean, regulars, everyone, halvings), weight / mean
        last = last + implied.extra * share
        among = among + (sold * (1.0 - regulars / everyone) + implied.unseen) * share
        sums[WEIGHT] += int(UNIT * weight)
        sums[EXTRA] += int(UNIT * share * (total - mean))
        if sold > int(mean):
            full = full + implied.at_full_price * share
            sums[GLUT_WEIGHT] += int(UNIT * weight)
            sums[FULL_PRICE] += int(UNIT * share * (total - sold))
    for path in range(PATHS):
        sums[EXTRA_IF_LAST + path] += int(UNIT * on_path(last, path))
        sums[EXTRA_IF_AMONG + path] += int(UNIT * on_path(among, path))
        sums[FULL_PRICE_IF_LAST + path] += int(UNIT * on_path(full, path))
