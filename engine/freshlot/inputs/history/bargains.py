"""Each category's answer to a sticker, from the pooled evidence of its stickered days."""

from typing import NamedTuple

import numpy as np

from freshlot.kernels.demand import lift as sums
from freshlot.kernels.demand.lift import FIFO_SHARES, LIFTS
from freshlot.kernels.models.common.bargains import USUAL_FIFO_SHARE, USUAL_LIFT
from freshlot.kernels.numerics.lanes import Floats, Ints

_LOGS = np.linspace(np.log(0.1), np.log(LIFTS[-1]), 80)
_CHAINS_SPREAD, _CATEGORIES_SPREAD = 0.7, 0.6  # of the log: a factor of two is no surprise
_SCATTER = 1.5  # a stickered day's variance, over a plain one's
_BASELINE_ERROR = 0.015  # what sell-outs and drift leave in any number of days' baselines
_CHOOSY_PRIOR = 30.0  # the weight of the usual `fifo_share`: about ten days'
# Hunters who really come among the others get more of a small lot than the last in line would, and
# so look like very many. The lift is held to this many times what it would be if they did.
_MOST_HIDDEN = 2.2
_LEARNED = 0.5  # the share of the doubt that has gone, from which a lift is told


class Bargains(NamedTuple):
    """Each field has a value for the chain, and then one for each category."""

    lift: Floats
    realised: Floats
    """The lift as the sales show it, where lots sold out before all the hunters had come."""
    trust: Floats
    """In that, from 0 with no evidence to 1."""
    is_learned: np.ndarray


def _posterior(scores: Floats, centre: float, spread: float) -> tuple[Floats, Floats]:
    """Give each row's mean log and the share of the prior's variance that has gone."""
    prior = -0.5 * ((_LOGS - centre) / spread) ** 2

    def moments(logs: Floats) -> tuple[Floats, Floats]:
        weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
        weights /= weights.sum(axis=-1, keepdims=True)
        return weights @ _LOGS, weights @ _LOGS**2 - (weights @ _LOGS) ** 2

    (mean, variance), (unmoved, before) = moments(prior + scores), moments(prior)
    trust = np.clip(1 - variance / before, 0, 1)
    return mean + (1 - trust) * (centre - unmoved), trust  # the grid cuts the prior's tails


def _estimate(pool: Floats, first: int, fifo_shares: Floats) -> tuple[Floats, Floats]:
    """Find the lifts that would give the extra sales, by the curves that start at sum `first`."""
    size, weight = len(FIFO_SHARES) * len(LIFTS), pool[:, [sums.WEIGHT]] + 1e-9
    curves = pool[:, first : first + size].reshape(len(pool), len(FIFO_SHARES), -1)
    by_share = np.column_stack(
        [np.interp(fifo_shares, FIFO_SHARES, x) for x in np.eye(len(FIFO_SHARES))]
    )
    by_lift = np.array([np.interp(np.exp(_LOGS), LIFTS, x) for x in np.eye(len(LIFTS))])
    errors = (np.einsum("cs,csl->cl", by_share, curves) @ by_lift - pool[:, [sums.EXTRA]]) / weight
    scores = -0.5 * errors**2 / (_SCATTER / weight + _BASELINE_ERROR**2)
    chain, chains_trust = _posterior(scores[0], np.log(USUAL_LIFT), _CHAINS_SPREAD)
    own, trust = _posterior(scores[1:], float(chain), _CATEGORIES_SPREAD)
    return np.exp(np.append(chain, own)).round(2), np.append(
        chains_trust, np.maximum(trust, chains_trust)
    )


def fit_bargains(pool: Ints) -> Bargains:
    """Fit the lifts, from each category's `SUMS`. The first row is left for the chain's."""
    totals = np.vstack([pool[1:].sum(axis=0), pool[1:]]) / sums.UNIT
    choosy, weight = totals[:, sums.CHOOSY], totals[:, sums.CHOOSY_WEIGHT]
    chain = (choosy[0] + _CHOOSY_PRIOR * (1 - USUAL_FIFO_SHARE)) / (weight[0] + _CHOOSY_PRIOR)
    fifo_shares = 1 - (choosy + _CHOOSY_PRIOR * chain) / (weight + _CHOOSY_PRIOR)
    lift, known = _estimate(totals, sums.HUNTERS_LAST, fifo_shares)
    usual = np.full(len(totals), USUAL_FIFO_SHARE)
    realised, trust = _estimate(totals, sums.HUNTERS_AMONG, usual)
    lift = np.minimum(lift, np.maximum(_MOST_HIDDEN * realised, USUAL_LIFT).round(2))
    return Bargains(lift, realised, trust, (known >= _LEARNED) & (totals[:, sums.WEIGHT] > 0))
