"""Each category's answer to a sticker, from the pooled evidence of its stickered days."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlot.kernels.demand import lift as sums
from freshlot.kernels.demand.lift import FIFO_SHARES, LIFTS
from freshlot.kernels.models.common.bargains import LIFT_SPREAD, USUAL_FIFO_SHARE, USUAL_LIFT
from freshlot.kernels.numerics.lanes import Floats, Ints

_LOGS = np.linspace(np.log(0.1), np.log(LIFTS[-1]), 80)
_SCATTER = 1.5  # a stickered day's variance, over a plain one's
_BASELINE_ERROR = 0.02  # what sell-outs and drift leave in any number of days' baselines
_SHARES, _SHARES_SPREAD = np.linspace(FIFO_SHARES[0], FIFO_SHARES[-1], 31), 0.25
# Hunters who really come among the others get more of a small lot than the last in line would, and
# so look like very many. The lift is held to this many times what it would be if they did.
_MOST_HIDDEN = 2.0
_SHARED = 0.5  # of the trust in the chain's lift, which a category has with no evidence of its own
_MANY = 1 / 3  # of the items with low prices: a slow one's second price shows only on some days
_LEARNED = 0.7  # of the first spread, at which a lift is told


class Bargains(NamedTuple):
    """Each field has a value for the chain, and then one for each category."""

    lift: Floats
    spread: Floats
    """The standard deviation of its log."""
    realised: Floats
    """The lift as the sales show it, where lots sold out before all the hunters had come."""
    trust: Floats
    """In that, from 0 with no evidence to 1."""
    has_second_price: bool
    """Of the chain alone, as in `Chain`."""

    def is_learned(self) -> NDArray[np.bool_]:
        return self.spread <= _LEARNED * LIFT_SPREAD


def _posterior(scores: Floats, centre: float) -> tuple[Floats, Floats]:
    """Give each row's mean log and the share of the prior's variance that has gone."""
    prior = -0.5 * ((_LOGS - centre) / LIFT_SPREAD) ** 2

    def moments(logs: Floats) -> tuple[Floats, Floats]:
        weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
        weights /= weights.sum(axis=-1, keepdims=True)
        return weights @ _LOGS, weights @ _LOGS**2 - (weights @ _LOGS) ** 2

    (mean, variance), (unmoved, before) = moments(prior + scores), moments(prior)
    trust = np.clip(1 - variance / before, 0, 1)
    return mean + (1 - trust) * (centre - unmoved), trust  # the grid cuts the prior's tails


def _errors(pool: Floats, first: int, seen: int, weight: int) -> tuple[Floats, Floats]:
    """Give the errors of the sums from `first`, by category, share and lift, and their variance."""
    curves = pool[:, first : first + len(FIFO_SHARES) * len(LIFTS)]
    by_share = np.array([np.interp(_SHARES, FIFO_SHARES, x) for x in np.eye(len(FIFO_SHARES))])
    by_lift = np.array([np.interp(np.exp(_LOGS), LIFTS, x) for x in np.eye(len(LIFTS))])
    implied = by_share.T @ curves.reshape(len(pool), len(FIFO_SHARES), -1) @ by_lift
    weights = pool[:, weight, None, None] + 1e-9
    return (implied - pool[:, seen, None, None]) / weights, _SCATTER / weights + _BASELINE_ERROR**2


def _estimate(misfit: Floats) -> tuple[Floats, Floats]:
    """Give the lifts and the trust in them, from squared errors by category, share and lift."""
    prior = ((_SHARES[:, None] - USUAL_FIFO_SHARE) / _SHARES_SPREAD) ** 2
    scores = np.logaddexp.reduce(-0.5 * (misfit + prior), axis=1)
    chain, chains_trust = _posterior(scores[0], np.log(USUAL_LIFT))
    own, trust = _posterior(scores[1:], float(chain))
    trust = np.append(chains_trust, np.maximum(trust, _SHARED * chains_trust))
    return np.exp(np.append(chain, own)).round(2), trust


def fit_bargains(pool: Ints) -> Bargains:
    """Fit the lifts, from each category's `SUMS`. The first row is left for the chain's."""
    distinct, places = np.unique(pool[1:], axis=0, return_inverse=True)  # many may have nothing
    totals, places = (
        np.vstack([chain := pool.sum(axis=0), distinct]) / sums.UNIT,
        np.append(0, places + 1),
    )

    def misfit(first: int, seen: int, weight: int) -> Floats:
        errors, variance = _errors(totals, first, seen, weight)
        return errors**2 / variance

    last = misfit(sums.EXTRA_IF_LAST, sums.EXTRA, sums.WEIGHT)
    lift, known = _estimate(
        last + misfit(sums.FULL_PRICE_IF_LAST, sums.FULL_PRICE, sums.GLUT_WEIGHT)
    )
    usual = np.abs(_SHARES - USUAL_FIFO_SHARE).argmin()
    realised, trust = _estimate(misfit(sums.EXTRA_IF_AMONG, sums.EXTRA, sums.WEIGHT)[:, [usual]])
    lift = np.minimum(lift, np.maximum(_MOST_HIDDEN * realised, USUAL_LIFT).round(2))
    spread = (LIFT_SPREAD * np.sqrt(1 - known)).round(2)
    has_second_price = bool(chain[sums.SECOND_PRICES] > _MANY * chain[sums.LOW_PRICES])
    return Bargains(
        lift[places], spread[places], realised[places], trust[places].round(3), has_second_price
    )
