"""Finds the habits that make a sample's records likely, one habit at a time.

Each is tried at a few values, and gets its posterior mean. A category's prior is centred on the
chain's value, as in empirical Bayes, so a small category differs only on strong evidence.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.inputs.feed import Facts
from freshlot.inputs.records.habits import USUAL, ChainHabits
from freshlot.kernels.demand.sell_outs import Replaying
from freshlot.kernels.numerics.lanes import Floats, Ints, allocate
from freshlot.kernels.stock.days import StockDay, table_days
from freshlot.kernels.stock.kernel import Records, score_habits
from freshlot.kernels.stock.shelves import new_filter
from freshlot.threads import map_in_order

_TRIED = {
    "counting": (0.05, 0.25, 0.97),
    "damaged": (0.015, 0.08, 0.3),
    "life_share": (0.4, 0.55, 0.7, 0.85, 1.0),
    "theft": (0.0005, 0.0015, 0.004, 0.01, 0.02, 0.04),
    "recorded": (0.05, 0.3, 0.7, 0.95),
    "fifo_share": (0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0),
}
"""In the order of fitting: first those whose error would most mislead the others."""
_TRUST = 0.15  # of a log likelihood, as no shop is quite like the model and 32 shelves are few
_PRIOR_STEPS = 1.3  # a prior's standard deviation, in steps between the values tried
_PLAINLY = 5.0  # trusted log likelihood, without which the catalogue's life stands
_AN_ITEM = 0.3  # more for each item, since in a large sample any slight misfit would be plain
_FEWEST_DATES = 10  # receipts whose expiry dates tell a life on arrival


def _posterior_step(scores: Floats, centre: float) -> Any:
    """Give each row's mean step. It is the prior's `centre` where the scores are all alike."""
    steps = np.arange(scores.shape[-1])
    prior = -0.5 * ((steps - centre) / _PRIOR_STEPS) ** 2

    def mean(logs: Floats) -> Any:
        weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
        return weights @ steps / weights.sum(axis=-1)

    moved, unmoved = mean(prior + scores), mean(prior)
    return np.interp(moved, [0, unmoved, steps[-1]], [0, centre, steps[-1]])


def _values(name: str, scores: Floats, sizes: Ints) -> Floats:
    """Choose a habit's value for the chain, whose scores come first, and for each category."""
    tried, steps = np.array(_TRIED[name]), np.arange(len(_TRIED[name]))
    if name == "life_share":  # a life is whole days, so a mean of two would fit neither
        return np.asarray(
            tried[(scores + np.outer(_PLAINLY + _AN_ITEM * sizes, tried == 1)).argmax(axis=1)]
        )
    chain = _posterior_step(scores[0], float(np.interp(USUAL[name], tried, steps)))
    # Counts are a matter of the chain's rota, which goods that seldom expire hardly show.
    own = _posterior_step(scores[1:] * (name != "counting"), float(chain))
    values = np.interp([chain, *own], steps, tried)
    return np.asarray(values.round(4 if name in ("theft", "damaged") else 2))


def _dated_lives(expiries: Floats, life: Floats, groups: Ints, count: int) -> Floats:
    """Give each group's median share of the life with which its dated receipts came, or NaN."""
    series, day = np.nonzero(~np.isnan(expiries))
    share = (expiries[series, day] - day + 1) / life[series]
    lots = pl.DataFrame({"group": groups[series], "share": share}).filter(share > 0)
    medians = lots.group_by("group").agg(pl.median("share").round(2), pl.len())
    medians, shares = medians.filter(pl.col("len") >= _FEWEST_DATES), np.full(count, np.nan)
    shares[medians["group"].to_numpy()] = medians["share"].clip(upper_bound=1).to_numpy()
    return shares


def fit_habits(
    records: Records,
    replaying: Replaying,
    categories: pl.Series,
    is_played: NDArray[np.bool_],
    threads: int,
) -> Facts:
    """Return the arguments of `ChainHabits`, from series whose days have been replayed."""
    names = categories.filter(is_played).unique().sort().to_list()
    habits, played = ChainHabits(names), np.flatnonzero(is_played)
    groups, days = habits.groups(categories), np.asarray(replaying.tables)[played]
    fitted = habits.table()
    sizes = np.append(len(played), np.bincount(groups[played], minlength=len(fitted))[1:])
    dated = _dated_lives(days["expiry"], records.life[played], groups[played], len(fitted))
    is_replayed = np.arange(table_days()) >= replaying.firsts[played, None]
    is_moot = {
        "counting": not (np.isnan(days["count_chance"]) & is_replayed).any(),
        "fifo_share": not np.isnan(records.fifo_share[played]).any(),
    }

    def score(trial: Mapping[str, float]) -> Floats:
        table, scores = fitted.copy(), np.zeros(len(played))
        for name, value in trial.items():
            table[name] = value
        tried, work = records._replace(group=groups, habits=table), allocate(StockDay, table_days())
        state = new_filter(len(work))
        score_habits(state, work, tried, replaying.tables, replaying.firsts, played, scores)
        sums = np.bincount(groups[played], np.rint(scores * 2**10), len(table))  # in any order
        return np.append(sums.sum(), sums[1:]) * (_TRUST / 2**10)

    def fit(name: str, others: Sequence[Mapping[str, float]] = ({},)) -> None:
        """Fit a habit, scoring each of its values with the best of the `others`."""
        if not len(played) or is_moot.get(name):
            return
        trials = [{name: value, **other} for value in _TRIED[name] for other in others]
        scores = np.column_stack([*map_in_order(score, trials, threads)])
        scores = scores.reshape(len(fitted), -1, len(others)).max(axis=2)
        is_told = ~np.isnan(dated) & (name == "life_share")
        fitted[name] = found[name] = np.where(is_told, dated, _values(name, scores, sizes))
        if name == "theft":
            found["shows_theft"] = scores.max(axis=1) > scores[:, 0] + _PLAINLY / 2

    found: dict[str, Any] = {}
    for name in _TRIED:
        fit(name)
    if (fitted["life_share"] < 1).any():  # which may only have stood in for the way of picking
        fit("life_share", [{"fifo_share": share} for share in _TRIED["fifo_share"][1::2]])
        fit("fifo_share")
    return {"categories": names, "values": {name: x.tolist() for name, x in found.items()}}
