"""Estimates the sales that an empty shelf lost.

The demand of a day that sold out is censored. It is filled in by the EM algorithm, from a level
that is smoothed with hindsight, and a negative binomial about that level.
"""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.primitives import floor, greater, lesser, sqrt, where
from freshlot.kernels.scoring.days import ScoredDay, ScoredDays, Span
from freshlot.kernels.stock.days import LONGEST_STOCK_OUT, SAID_SOLD_OUT, UNSAID, StockDays

_MEMORY = 0.93  # a day's, in each direction: about four weeks of sales tell a day's level
_MEAN_DAYS = 3.0  # the weight there of the whole time's mean, which carries it through a gap
_ROUNDS, _MORE_ROUNDS = 3, 30  # of EM. It is the slower, the more of the days sold out.
# The errors in the replay's chances of a sell-out, as fitted to simulated shops.
_OVERRATED = 0.25
_MISSED, _UNDERRATED, _MOST_MISSED = 0.7, 1.5, 0.9
_USUAL_SPREAD, _PRIOR_DAYS = 0.25, 7.0  # beyond Poisson's, as a share; and the days' worth of that
_SPOILS_THE_WEEK = 0.14  # of the days: so many sell-outs may all be on one weekday
_BULK = 5.0  # standard deviations: a larger sale says little of the other days
_FAINTEST = 0.01  # chance of a sell-out that is worth following up
_STEPS_IN_VARIANCE, _STEPS_IN_MEAN = 4.0, 200.0  # a tail is summed in steps no finer than these
_NEGLIGIBLE, _MOST_TERMS = 0.002, 1000


@jitted
def mark_days(stock: StockDays, days: ScoredDays, first: int, is_discontinued: bool) -> Span:
    """Fill in `exposure` and `sold_out`, which is inferred from `first` on. Returns the days sold.

    An item loses no sales before its first, nor in weeks when it is neither sold nor ordered.
    """
    tonight, last_sale, last_order, start = len(days) - 1, -1, -1, len(days) - 1
    for t in range(tonight + 1):
        day, known = days[t], stock[t]
        day.exposure = where(t < tonight and known.has_traded != 0, float(known.pooled_shape), 0.0)
        day.sold_out = where(known.says == SAID_SOLD_OUT, 1.0, known.sold_out * (t >= first))
        if t == tonight or day.sold > 0.0:
            is_out = t - last_sale > LONGEST_STOCK_OUT and last_order < t - LONGEST_STOCK_OUT
            is_out |= last_sale < 0 or (t == tonight and is_discontinued)
            for idle in range(last_sale + 1, t if is_out else 0):
                is_slow = last_sale >= 0 and t < tonight and days[idle].sold_out < 0.5
                days[idle].exposure *= is_slow
            last_sale, start = t, lesser(start, t)
        last_order = where(day.ordered > 0.0, t, last_order)
    for t in range(tonight + 1):
        days[t].sold_out *= days[t].exposure > 0.0
    return Span(start, tonight)


@jitted
def recalibrate(stock: StockDays, days: ScoredDays, span: Span, first: int) -> float:
    """Correct the chances of the doubtful sell-outs. Returns the share of the days that sold out.

    The replay overrates them where they are rare. Where they are usual it underrates them, as it
    weighed each day against a forecast from the sales, which are then far too low.
    """
    sell_outs = count = 0.0
    for t in range(span.start, span.stop):
        is_known = t >= first or first == span.stop or stock[t].says != UNSAID
        sell_outs, count = sell_outs + days[t].sold_out, count + is_known * (days[t].exposure > 0.0)
    share = sell_outs / greater(count, 1.0)
    for t in range(greater(span.start, first), span.stop):
        day, following = days[t], stock[t + 1]
        has_lasted = following.count_chance == 1.0 and following.count > 0.0
        if stock[t].says == UNSAID and day.exposure > 0.0 and not has_lasted:
            day.sold_out *= 1.0 - _OVERRATED * (1.0 - share) ** 2 * (1.0 - day.sold_out)
            missed = (share * share) ** 2 * (_MISSED + _UNDERRATED * day.sold_out)
            day.sold_out += (1.0 - day.sold_out) * lesser(missed, _MOST_MISSED)
    return share


@jitted
def follow_own_week(stock: StockDays, days: ScoredDays, span: Span, censored: float) -> None:
    """Move each `exposure` to the item's own weekdays, unless those were learned from sell-outs."""
    trust = greater(1.0 - censored / _SPOILS_THE_WEEK, 0.0)
    for t in range(span.start, span.stop):
        if days[t].exposure > 0.0 and stock[t].expected > 0.0:
            days[t].exposure += trust * (stock[t].expected / stock[t].level - days[t].exposure)


@jitted
def _beyond(sold: float, mean: float, ratio: float, unit: float) -> tuple[float, float]:
    """Return the mean and variance of the demand past the sales, given that there was so much.

    `ratio` is the variance over the mean, and `unit` is 1 for goods that are counted, or 0.
    """
    step = greater(greater(ratio / _STEPS_IN_VARIANCE, mean / _STEPS_IN_MEAN), unit)
    spread, count = greater(ratio / step, 1.0), sold / step
    a, b = 1.0 - 1.0 / spread, mean / (step * spread)
    term, total, first, second = 1.0, 0.5 + 0.5 * unit / step, 0.0, 0.0
    for k in range(1, _MOST_TERMS):  # Panjer's recursion
        term *= (a * (count + k - 1.0) + b) / (count + k)
        total, first, second = total + term, first + k * term, second + k * k * term
        if k * term < _NEGLIGIBLE * first:
            break
    excess = step * first / total
    return excess, step * step * second / total - excess * excess


@inlined
def expected_on(day: ScoredDay) -> float:
    return day.exposure * day.around / day.around_weight


@jitted
def _smooth(days: ScoredDays, span: Span) -> float:
    """Sum the demand around each day, without its own. Returns the mean day's."""
    total = weight = 0.0
    for t in range(span.start, span.stop):
        total += days[t].weight * days[t].demand
        weight += days[t].weight * days[t].exposure
    mean, total, weight = total / (weight + 1e-9), 0.0, 0.0
    for t in range(span.start, span.stop):
        day = days[t]
        day.around, day.around_weight = total + _MEAN_DAYS * mean, weight + _MEAN_DAYS
        total = _MEMORY * (total + day.weight * day.demand)
        weight = _MEMORY * (weight + day.weight * day.exposure)
    total = weight = 0.0
    for t in range(span.stop - 1, span.start - 1, -1):
        day = days[t]
        day.around, day.around_weight = day.around + total, day.around_weight + weight
        total = _MEMORY * (total + day.weight * day.demand)
        weight = _MEMORY * (weight + day.weight * day.exposure)
    return mean


@inlined
def _dispersion(days: ScoredDays, span: Span, mean: float, unit: float) -> float:
    """Return the demand's variance over its mean. A bulk sale is cut down on the way."""
    usual = where(unit > 0.0, unit, lesser(mean, 1.0) / _STEPS_IN_VARIANCE)
    usual += _USUAL_SPREAD**2 * mean
    squares, total = _PRIOR_DAYS * mean * usual, _PRIOR_DAYS * mean
    for t in range(span.start, span.stop):
        day, expected = days[t], expected_on(days[t])
        most = expected + _BULK * sqrt((expected + mean) * usual) + mean
        day.demand = lesser(day.demand, most)
        squares += day.weight * ((day.demand - expected) ** 2 + day.doubt)
        total += day.weight * expected
    return squares / total


@jitted
def estimate_lost(days: ScoredDays, span: Span, censored: float) -> float:
    """Fill in each day's `lost` sales. Returns the demand's variance over its mean.

    `censored` is the share of the days that sold out.
    """
    unit, ratio = 1.0, 1.0
    for t in range(span.start, span.stop):
        day = days[t]
        day.demand, day.doubt = greater(day.sold, 0.0), 0.0
        # A shelf that was empty all day says nothing at all.
        day.weight = (day.exposure > 0.0) * where(day.sold > 0.0, 1.0, 1.0 - day.sold_out)
        unit *= day.sold == floor(day.sold)
    rounds = where(censored > _FAINTEST, _ROUNDS + int(_MORE_ROUNDS * censored), 1)
    for _ in range(rounds):
        mean = _smooth(days, span)
        if not mean > 0.0:
            break
        ratio = _dispersion(days, span, mean, unit)
        for t in range(span.start, span.stop):
            day, chance = days[t], days[t].sold_out
            if chance > _FAINTEST and day.sold > 0.0:
                excess, variance = _beyond(day.sold, expected_on(day), ratio, unit)
                day.lost = chance * excess
                day.demand = day.sold + day.lost
                day.doubt = chance * (variance + (1.0 - chance) * excess * excess)
            elif chance > _FAINTEST:
                day.lost = chance * expected_on(day)
    return ratio
