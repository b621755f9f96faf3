"""The demand of an item that is new in a store, from its sales in the other stores.

Those give a gamma prior, which the item's own sales then update, as in Bühlmann's credibility.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from polars import col

from freshlot.findings import review
from freshlot.inputs.catalogue.likes import Likes
from freshlot.inputs.history.store_sizes import NEW_FOR_DAYS, StoreSizes
from freshlot.inputs.items import ItemIndex
from freshlot.kernels.numerics.elementary import TINY
from freshlot.kernels.numerics.lanes import Floats, Ints
from freshlot.kernels.stock.days import RECEIPT
from freshlot.tables import arrow
from freshlot.tables.keys.index import KeyIndex
from freshlot.tables.reading.spelling import codes

_MARKED_DAYS = 7  # until it has seen each weekday
_PRIOR_SHAPE = 3.0  # a store's share of an item differs from the chain's by about 60%
_LEAST_REST = 0.2  # of a store's sales, for an item that makes up nearly all of them
_TRUST_IN_SIZE = 0.5  # the variance of a peer's log demand, over that of the power
_WELL_MEASURED = 0.5  # units a day: a peer that sells this few counts half in that fit
_SETTING_UP_DAYS = 3  # a store that has had stock for longer, and no sale, has lost its sales
_SHAPES = ("weekday_profile", "lifts", "widths")


class Peers(NamedTuple):
    """The series that some rows learn from. Row r has those whose `group` is its own."""

    series: Ints
    group: NDArray[np.int32]
    of_rows: Ints  # or −1

    def by_group(self, values: Floats) -> Floats:
        """Add up a figure of each series, or a row of figures. The last group is empty."""
        totals = np.zeros((self.group.max(initial=0) + 2, *values.shape[1:]))
        np.add.at(totals, self.group, values)
        return totals

    def sums(self, values: Floats) -> Floats:
        return np.asarray(self.by_group(values)[self.of_rows])


def _elasticities(peers: Peers, demand: Floats, size: Floats) -> Floats:
    """Fit the power of a store's size that each group's demand follows, from a guess of 1.

    It is less where the larger stores have a wider range, and not more customers.
    """
    weight = demand / (demand + _WELL_MEASURED)
    x, y = (np.log(np.maximum(figure, TINY)) for figure in (size, demand))
    x = x - (peers.by_group(weight * x) / (peers.by_group(weight) + TINY))[peers.group]
    sxy, sxx = (peers.by_group(weight * x * z) + _TRUST_IN_SIZE for z in (y, x))
    return np.asarray(np.clip(sxy / sxx, 0, 1))


def _days_stocked(index: ItemIndex) -> Floats:
    """Count the days since the records first show each item in its store."""
    first = np.zeros(len(index))
    for events in index.events:
        shows = (events.kind <= RECEIPT) & (events.quantity > 0)
        np.minimum.at(first, events.item[shows], events.day[shows])
    return -first


def _matrix(column: pl.Series) -> Floats:
    return np.asarray(column.list.to_array(7) if column.dtype == pl.List else column, np.float64)


def with_priors(
    rows: pl.DataFrame,
    index: ItemIndex,
    places: Ints,
    learned: pl.DataFrame,
    sizes: StoreSizes,
    likes: Likes,
) -> pl.DataFrame:
    """Add a `prior` to each row that is new, and give one with no series its peers' coming days.

    `learned` has each series' `store` and `sku` too, and `places` has each row's series or −1.
    """
    days, stores = learned["history_days"].to_numpy(), sizes.of(learned["store"])
    is_late = learned["starts_late"].to_numpy() | stores["is_new"].to_numpy()
    is_new = is_late & (days < sizes.new_below) | (days == 0)
    new = np.flatnonzero(np.append(is_new, True)[places] & (index.items >= 0))
    is_peer = ~is_new & ~learned["out_of_range"].to_numpy() & stores["is_shop"].to_numpy()
    keys = index.keys[index.numbers[new]]
    peers, own = _peers_of(keys, learned, is_peer, likes), sizes.of(keys["store"])

    theirs = learned[peers.series]
    demand, size = theirs["daily_demand"].to_numpy(), stores["size"].to_numpy()[peers.series]
    total, count = peers.sums(demand), peers.sums(np.ones(len(demand)))
    # A new store's size includes the item. An old store's does not, so neither must its peers'.
    rest = np.maximum(size - demand, _LEAST_REST * size)
    power = _elasticities(peers, demand, size)
    whole, others = (peers.sums(x ** power[peers.group]) for x in (size, rest))
    stocked = _days_stocked(index)[index.numbers[new]]
    has_sales, is_named = own["has_sales"].to_numpy(), own["is_named"].to_numpy()
    with np.errstate(all="ignore"):  # in rows with no peers
        scale = own["size"].to_numpy() ** power[peers.of_rows]
        prior = total * scale / np.where(own["is_new"], whole, others)
        ratio = peers.sums(theirs["demand_sd"].to_numpy() ** 2) / total
        # Scatter beyond a Poisson count's grows with the demand.
        ratio = np.where(ratio > 1, 1 + (ratio - 1) * prior * count / total, ratio)
    is_believed = own["is_shop"].to_numpy() & (has_sales | is_named | (stocked <= _SETTING_UP_DAYS))
    chosen = np.flatnonzero(is_believed & (prior > 0))
    shapes = {
        name: peers.sums(_matrix(theirs[name]) * demand[:, None])[chosen] / total[chosen, None]
        for name in _SHAPES
        if name in learned
    }
    figures = {"prior": prior, "prior_ratio": ratio, "is_named": is_named}
    figures["days_stocked"] = np.minimum(stocked, own["days"].to_numpy())
    priors = pl.DataFrame({name: x[chosen] for name, x in figures.items()} | shapes)
    priors = arrow.spread(priors, new[chosen], rows.height)
    days_ahead = [
        rows[n].fill_null(priors[n].cast(rows[n].dtype)) for n in _SHAPES[1:] if n in rows
    ]
    return rows.with_columns(*priors.select(*figures, prior_profile=_SHAPES[0]), *days_ahead)


def _peers_of(
    keys: pl.DataFrame, learned: pl.DataFrame, is_peer: NDArray[np.bool_], likes: Likes
) -> Peers:
    """Find each item in the store that its own is like, or else in every store that sells it."""
    skus, stores = (codes.folded(keys[name]) for name in ("sku", "store"))
    if keys.is_empty():
        return Peers(*np.zeros((3, 0), np.int64))
    theirs = learned.select("sku", "store").with_row_index("series").filter(is_peer)
    theirs = theirs.with_columns(codes.folded(theirs[name]) for name in ("sku", "store"))
    theirs = theirs.filter(col("sku").is_in(skus.unique().implode()))
    named = theirs.filter(col("store").is_in(likes.old.implode()))
    anywhere = pl.lit("\0", pl.String).alias("store")
    theirs = pl.concat([named, theirs.with_columns(anywhere)])
    groups = KeyIndex([theirs["sku"], theirs["store"]])
    like = groups.find(
        [skus, stores.replace_strict(likes.new, likes.old, default=None, return_dtype=pl.String)]
    )
    others = groups.find(
        [skus, keys.select(anywhere.extend_constant("\0", keys.height - 1)).to_series()]
    )
    return Peers(theirs["series"].to_numpy(), groups.numbers, np.where(like >= 0, like, others))


def _usual_days(profile: pl.Expr, days: pl.Expr, last_weekday: int) -> pl.Expr:
    """Count the history's last `days`, each as its weekday's share of a usual day."""
    times = [((days - (last_weekday - n) % 7) / 7).ceil() for n in range(7)]
    return pl.sum_horizontal(profile.list.get(n).fill_null(1) * times[n] for n in range(7))


def start_from_peers(
    learned: pl.DataFrame, is_stated: NDArray[np.bool_], last_weekday: int
) -> pl.DataFrame:
    """Blend each row's `prior` with its own sales, unless its demand `is_stated` by the user."""
    days = pl.max_horizontal(col("history_days").fill_null(0), "days_stocked")
    theirs = col("prior_profile").arr.to_list()
    sold = col("daily_demand") * _usual_days(
        col("weekday_profile"), col("history_days"), last_weekday
    )
    sold = sold.fill_null(0)
    # The prior counts as this many units sold, and as none once the item is no longer new.
    weight = _PRIOR_SHAPE * col("prior_ratio").clip(0.1) * (1 - days / NEW_FOR_DAYS).clip(0)
    mean = (weight + sold) / (weight / col("prior") + _usual_days(theirs, days, last_weekday))
    doubt = mean**2 * col("prior_ratio") / (weight + sold).clip(col("prior_ratio").clip(0.1))
    own = (days / NEW_FOR_DAYS).clip(0, 1) * col("history_days").fill_null(0).sign()
    variance = (1 - own) * (col("prior_ratio") * mean + doubt) + own * col("demand_sd").fill_null(
        0
    ) ** 2
    is_borrowed = col("prior").is_not_null() & (col("is_named") | ~pl.Series(is_stated))
    learned = learned.with_columns(is_borrowed=is_borrowed.fill_null(False))
    if not learned["is_borrowed"].any():
        return learned
    own = own**2  # a weekday has only a seventh of the days
    profile = theirs * (1 - own) + col("weekday_profile").fill_null(theirs) * own
    marks = (days < _MARKED_DAYS).cast(pl.Int64) * review.NEW_HERE
    blended = {
        "daily_demand": mean,
        "demand_sd": variance.sqrt(),
        "weekday_profile": profile,
        "review": col("review").fill_null(0) | marks,
        "out_of_range": pl.lit(False),
    }
    return learned.with_columns(
        pl.when("is_borrowed").then(figure).otherwise(name).alias(name)
        for name, figure in blended.items()
    )
