"""One series' evidence of the lift: what its stickered days sold over the plain days around them.

A lot that sells out hides how many more would have come. So each lift is weighed by the extra sales
that it implies for the units that did sell, by inverse probability of censoring weighting. That
holds whatever the sizes of the lots, and so whichever of them were chosen for a sticker.
"""

from collections.abc import Sequence

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import (
    PATHS,
    Paths,
    filled,
    maximum,
    numbered,
    on_path,
    rounded_down,
)
from freshlot.kernels.compiling.primitives import floor, greater, lesser, where
from freshlot.kernels.demand.evidence import Observations
from freshlot.kernels.demand.stickers import StickerDay
from freshlot.kernels.demand.timeline import MILLIONTHS
from freshlot.kernels.models.common.bargains import (
    USUAL_FIFO_SHARE,
    USUAL_LIFT,
    USUAL_SWITCH,
    takers,
)
from freshlot.kernels.numerics.elementary import TINY
from freshlot.kernels.numerics.lanes import Ints

_SHARES, _LIFT_STEP, _SHARE_STEP = 4, 0.125, 0.25
_PLACES = PATHS // _SHARES
LIFTS = tuple(_LIFT_STEP * n * n for n in range(_PLACES))
FIFO_SHARES = tuple(USUAL_FIFO_SHARE + _SHARE_STEP * (n - 2) for n in range(_SHARES))
"""Each path tries one of these with one of the `LIFTS`, which change first."""
WEIGHT, EXTRA, CHOOSY, CHOOSY_WEIGHT, HUNTERS_LAST = range(5)
HUNTERS_AMONG, SUMS = HUNTERS_LAST + PATHS, HUNTERS_LAST + 2 * PATHS
"""A category's sums. The last two have each path's `EXTRA`: if the hunters come after the other
customers, and if they come among them."""
UNIT = 2.0**16  # sums are whole numbers of these parts, and so are exact in any order

# A glut follows slow days, so a baseline of the last few would make any day look lifted.
_MEMORY = 0.96
_FEWEST_PLAIN = 4.0  # days' worth of them
_FEWEST_PIECES = 1.5  # a day: a slower item's stickered days mostly sell nothing, and look plain
_PIECES, _WEIGHED_PIECES, _MOST_PIECES = 20.0, 10.0, 100  # a day's, where units are many or none
_DAY_NOISE = 0.1  # the variance that no volume of sales averages away, as a share of them squared
_MOST_HALVINGS = 6  # of that variance, from 1, by when demand is as good as Poisson
_HIGHEST_RATIO = 6.0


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
        nearby = seen[t].nearby_exposure + exposure
        usual = seen[t].exposure * (seen[t].nearby_sales + sales) / (nearby + TINY)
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


@inlined
def _hunters_among(sold: float, regulars: Paths, everyone: Paths, halvings: int) -> Paths:
    """Return the hunters among so many pieces. Each is theirs if no regular was left to want it."""
    shape, extra = 2.0**halvings, filled(0.0)
    chance, any_chance = _chance_of_none(regulars, halvings), _chance_of_none(everyone, halvings)
    ratio, any_ratio = regulars / (regulars + shape), everyone / (everyone + shape)
    more, any_more = 1.0 - chance, 1.0 - any_chance
    for n in range(lesser(int(sold) + 1, _MOST_PIECES)):
        regular = maximum(more, 0.0) / maximum(any_more, 1e-4)  # past which rounding takes over
        extra = extra + maximum(1.0 - regular, 0.0) * lesser(sold - n, 1.0)
        growth = (shape + n) / (n + 1.0)
        chance, any_chance = chance * ratio * growth, any_chance * any_ratio * growth
        more, any_more = more - chance, any_more - any_chance
    return extra


@jitted
def weigh_stickers(seen: Observations, days: Sequence[StickerDay], sums: Ints) -> None:
    """Add a series' stickered days to its category's `SUMS`. It writes over `seen`'s baselines."""
    _find_baselines(seen, days)
    piece, halvings = _scatter(seen, days)
    row = rounded_down(numbered() * (1.0 / _PLACES))
    place, shape = numbered() - row * _PLACES, 2.0**halvings
    lifts, fifo_shares = place * place * _LIFT_STEP, FIFO_SHARES[0] + row * _SHARE_STEP
    last, among = filled(0.0), filled(0.0)
    for t in range(len(seen)):
        day, mean = days[t], seen[t].expected / (piece + TINY)
        total = (seen[t].sales + day.bargains / MILLIONTHS) / (piece + TINY)
        if not (day.reduced > 0.0 and mean >= _FEWEST_PIECES and total < _HIGHEST_RATIO * mean):
            continue
        sold, weight = day.reduced / (MILLIONTHS * piece), 1.0 / (1.0 / mean + _DAY_NOISE)
        switching = lesser(USUAL_SWITCH * day.depth, 1.0)
        regulars = (fifo_shares + (1.0 - fifo_shares) * switching) * mean
        everyone = regulars + lifts * (day.depth * mean)
        # A stickered day is seen only if a reduced unit sold, which makes it a good one.
        unseen = _chance_of_none(everyone, halvings)
        bias = unseen * (mean - (mean - regulars) * shape / (everyone + shape)) / (1.0 - unseen)
        last = last + (_hunters_among(sold, regulars, everyone, halvings) + bias) * (weight / mean)
        among = among + (sold * (1.0 - regulars / everyone) + bias) * (weight / mean)
        sums[WEIGHT] += int(UNIT * weight)
        sums[EXTRA] += int(UNIT * weight * (total / mean - 1.0))
        if sold > mean + 1.0:  # the lot served all the regulars who wanted it
            usual = takers(USUAL_FIFO_SHARE, USUAL_SWITCH, day.depth) + USUAL_LIFT * day.depth
            busy = (shape + sold) / (shape + lesser(usual * mean, sold))
            sums[CHOOSY] += int(UNIT * weight * (total - sold) / mean)
            sums[CHOOSY_WEIGHT] += int(UNIT * weight * busy * (1.0 - switching))
    for path in range(PATHS):
        sums[HUNTERS_LAST + path] += int(UNIT * on_path(last, path))
        sums[HUNTERS_AMONG + path] += int(UNIT * on_path(among, path))
