"""Each catalogue row's demand, from what was learned, its own figures, and tonight's shelf."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.findings import review
from freshlot.inputs.history.learning import LEARNED, NEW_BELOW_DAYS
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.stock.days import LONGEST_STOCK_OUT
from freshlot.kernels.stock.replay import SURPRISING

# The catalogue's figure starts with the weight of a week's sales, and has none after a fortnight's.
_PRIOR_DAYS, _NEW_FOR_DAYS = 7.0, 14
# A mark that comes every night is never read. So a delisting is marked for some nights only, and
# for fewer if the item sold under so many a day. Such an item's stock-out is not marked at all.
_MARKED_NIGHTS, _MARKED_NIGHTS_IF_SLOW, _SLOW = 21, 3, 4.0
_FEWEST_IDLE_DAYS = 2  # for a stock-out to be worth a look
_FAR_FROM_CATALOGUE = 10.0  # times: more than a season or a promotion usually makes
_FEWEST_UNITS = 5.0  # a day, below which a ratio says little


def _numbers(learned: pl.DataFrame, name: str) -> Floats:
    return learned[name].cast(pl.Float64).fill_null(np.nan).to_numpy()


def judge_idle(learned: pl.DataFrame) -> pl.DataFrame:
    """Mark the stock-outs. After three weeks of an empty shelf and no sale, an item is delisted."""
    idle, is_surprising = (
        _numbers(learned, "idle_days"),
        _numbers(learned, "idle_chance") < SURPRISING,
    )
    has_stopped, is_bare = (_numbers(learned, name) == 1 for name in ("out_of_range", "is_bare"))
    delisted = is_bare & (idle >= LONGEST_STOCK_OUT) & (is_surprising | has_stopped)
    is_slow = _numbers(learned, "idle_demand") < _SLOW
    nights = np.where(is_slow, _MARKED_NIGHTS_IF_SLOW, _MARKED_NIGHTS)
    marks = (delisted & (idle < LONGEST_STOCK_OUT + nights)) * review.DELISTED
    is_suspected = (_numbers(learned, "is_excused") == 1) & ~delisted & ~has_stopped
    is_suspected &= is_surprising & (idle >= _FEWEST_IDLE_DAYS)
    marks |= (is_suspected & ~is_slow) * review.STOCK_OUT
    gone = pl.Series(delisted)
    return learned.with_columns(
        pl.when(gone).then(0.0).otherwise(pl.col("daily_demand", "demand_sd")).name.keep(),
        out_of_range=pl.col("out_of_range") | gone,
        stocked_out=pl.Series(is_suspected),
        review=pl.col("review") | pl.Series(marks),
    )


def start_from_catalogue(learned: pl.DataFrame, daily: Floats, sd: Floats) -> pl.DataFrame:
    """Blend the catalogue's demand into a new item's own. An item with no sale has none yet."""
    days = _numbers(learned, "history_days")
    mean, spread = _numbers(learned, "daily_demand"), _numbers(learned, "demand_sd")
    has_prior = (daily > 0) & (daily < np.inf)
    is_selling = has_prior & (_numbers(learned, "out_of_range") == 0)
    horizon = np.where(_numbers(learned, "starts_late") == 1, _NEW_FOR_DAYS, NEW_BELOW_DAYS)
    is_new = is_selling & (days < horizon)
    with np.errstate(all="ignore"):
        is_odd = is_selling & is_far(mean, daily) & (days > 0)
        prior = _PRIOR_DAYS * (1 - days / horizon)
        share = np.where(is_odd & (mean > daily), 1.0, prior / (prior + days))
        variance = np.where(sd >= 0, sd**2, daily)
        blended = share * daily + (1 - share) * mean
        scatter = np.sqrt(share * variance + (1 - share) * spread**2)
    marks = (is_odd & ((mean > daily) | ~is_new)) * review.ODD_DEMAND
    learned = learned.with_columns(
        daily_demand=pl.Series(np.where(is_new, blended, mean), nan_to_null=True),
        demand_sd=pl.Series(np.where(is_new, scatter, spread), nan_to_null=True),
        review=pl.col("review") | pl.Series(marks),
    )
    unsold = pl.Series(has_prior & (days == 0))
    return learned.with_columns(pl.when(~unsold).then(pl.col("history_days", *LEARNED)))


def is_far(one: Floats, other: Floats) -> NDArray[np.bool_]:
    larger, smaller = np.maximum(one, other), np.minimum(one, other)
    return np.asarray(larger > np.maximum(_FAR_FROM_CATALOGUE * smaller, _FEWEST_UNITS))
