"""The yearly season: from week to week, demand changes as it did 52 weeks before.

The change has a part that the series shares with its peers and a part of its own. Each counts as
far as it has come true for this series.
"""

from collections.abc import Sequence

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import greater, is_nan, lesser, where
from freshlot.kernels.demand.effects import Evidence, Peers, week_indices
from freshlot.kernels.numerics.elementary import NAN, exp, log_of_normal

YEAR = 52
_SHARED_GAIN, _OWN_GAIN, _GAIN_SPREAD = 0.9, 0.4, 0.25  # the prior
_HIGHEST_GAIN = 1.1
_JUDGED_OVER = 3  # weeks: about as far as the level lags
_YEAR_MEMORY = 0.8
_SMOOTHING = 0.2  # the weight of each neighbouring week
_LEAST_SHARE = 0.1  # of the mean day's sales, added so that an empty week has a logarithm


class Week:
    sales: float  # on its plain days
    exposure: float
    shared_change: float  # logarithms of its index over the week before's, or NaN
    own_change: float
    shared: float  # the sums of the changes that earlier years foretold
    own: float
    logarithm: float
    factor: float


@jitted
def fit_season(
    peers: Peers, evidence: Sequence[Evidence], known: int, count: int, weeks: Sequence[Week]
) -> None:
    """Sets the `factor` of `count` weeks, from the first `known`."""
    _find_changes(peers, evidence, known, weeks)
    shared = own = 0.0
    for w in range(count):
        shared_sum = own_sum = shared_years = own_years = 0.0
        for earlier in range(w % YEAR, lesser(w, known), YEAR):
            shared_sum, shared_years = _recall(
                shared_sum, shared_years, weeks[earlier].shared_change
            )
            own_sum, own_years = _recall(own_sum, own_years, weeks[earlier].own_change)
        shared += shared_sum / greater(shared_years, 1.0)
        own += own_sum / greater(own_years, 1.0)
        weeks[w].shared, weeks[w].own = shared, own
    shared_gain, own_gain = _gains(known, weeks)
    for w in range(count):
        weeks[w].logarithm = shared_gain * weeks[w].shared + own_gain * weeks[w].own
    first, mean = greater(lesser(known, count - YEAR), 0), 0.0
    for w in range(first, lesser(first + YEAR, count)):
        mean += weeks[w].logarithm / YEAR
    for w in range(count):
        around = weeks[greater(w - 1, 0)].logarithm + weeks[lesser(w + 1, count - 1)].logarithm
        smooth = (1.0 - 2.0 * _SMOOTHING) * weeks[w].logarithm + _SMOOTHING * around
        weeks[w].factor = exp(smooth - mean)


@inlined
def _recall(total: float, years: float, change: float) -> tuple[float, float]:
    if is_nan(change):
        return total, years
    return _YEAR_MEMORY * total + change, _YEAR_MEMORY * years + 1.0


@inlined
def _find_changes(
    peers: Peers, evidence: Sequence[Evidence], known: int, weeks: Sequence[Week]
) -> None:
    shared_before = own_before = NAN
    for w in range(known):
        theirs, mine = week_indices(peers, evidence, w)
        shared = log_of_normal(theirs) if theirs > 0.0 else NAN
        own = log_of_normal(mine / where(theirs > 0.0, theirs, 1.0)) if mine > 0.0 else NAN
        # A week that says nothing is like the one before, so that the changes still add up.
        weeks[w].shared_change = where(theirs > 0.0, shared, shared_before) - shared_before
        weeks[w].own_change = where(mine > 0.0, own, own_before) - own_before
        shared_before = where(theirs > 0.0, shared, shared_before)
        own_before = where(mine > 0.0, own, own_before)


@inlined
def _gains(known: int, weeks: Sequence[Week]) -> tuple[float, float]:
    """A ridge regression of the real changes on the two parts of the foretold ones."""
    sales = exposure = 1e-300
    for w in range(known):
        sales, exposure = sales + weeks[w].sales, exposure + weeks[w].exposure
    least, count = _LEAST_SHARE * sales / exposure, 0.0
    aa = ab = bb = ay = by = yy = 0.0
    for w in range(YEAR + _JUDGED_OVER, known):
        now, then = weeks[w], weeks[w - _JUDGED_OVER]
        if now.exposure > 0.0 and then.exposure > 0.0:
            a, b = now.shared - then.shared, now.own - then.own
            change = (now.sales / now.exposure + least) / (then.sales / then.exposure + least)
            y = (1.0 + _LEAST_SHARE) * log_of_normal(change) - _SHARED_GAIN * a - _OWN_GAIN * b
            aa, ab, bb, ay, by = aa + a * a, ab + a * b, bb + b * b, ay + a * y, by + b * y
            yy, count = yy + y * y, count + 1.0
    # The spans overlap, and so each counts for a part.
    ridge = _JUDGED_OVER * (yy + _GAIN_SPREAD**2) / (count + 1.0) / _GAIN_SPREAD**2
    aa, bb = aa + ridge, bb + ridge
    shared = _SHARED_GAIN + (bb * ay - ab * by) / (aa * bb - ab * ab)
    own = _OWN_GAIN + (aa * by - ab * ay) / (aa * bb - ab * ab)
    return lesser(greater(shared, 0.0), _HIGHEST_GAIN), lesser(greater(own, 0.0), _HIGHEST_GAIN)


@inlined
def season_on(weeks: Sequence[Week], day: int) -> float:
    """A week's factor is that of its middle day."""
    week, into = greater(day - 3, 0) // 7, greater(day - 3, 0) % 7
    return weeks[week].factor + (weeks[week + 1].factor - weeks[week].factor) * (into / 7.0)
