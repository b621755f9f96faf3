"""Gives the demand kernels all that they need beside the lines, and holds the chain's pool."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot.findings.rules import Findings, doubt, note
from freshlot.inputs.calendar.calendar import Calendar
from freshlot.inputs.calendar.listing import no_entries
from freshlot.inputs.calendar.traits import Scan, Traits
from freshlot.inputs.history import learning
from freshlot.inputs.history.bargains import fit_bargains
from freshlot.inputs.history.lines import SIGNS_OF_STICKERS, TERMS
from freshlot.inputs.history.series import as_arrays, no_series
from freshlot.inputs.items import NO_STORE
from freshlot.kernels.calendar.entries import FIRST_KIND, PROMOTED, UNNAMED_EVENT
from freshlot.kernels.demand.effects import CHAIN
from freshlot.kernels.demand.features import AROUND, NONE, features_of
from freshlot.kernels.demand.kernel import Weighed, pool_series
from freshlot.kernels.demand.lift import SUMS
from freshlot.kernels.demand.season import YEAR
from freshlot.kernels.demand.sell_outs import Replaying
from freshlot.kernels.demand.series import Chain, Learning, new_learning
from freshlot.kernels.demand.situations import LOOKS_ON
from freshlot.kernels.demand.timeline import Timeline, open_timeline
from freshlot.kernels.numerics.lanes import Floats, Ints
from freshlot.kernels.stock.kernel import Records
from freshlot.tables import arrow
from freshlot.tables.keys.index import KeyIndex
from freshlot.tables.reading.spelling import codes
from freshlot.text import clipped

_NONE_TO_COME = note(
    "no-coming-promotions",
    "{file}: its promotions were taken out of the past, and the coming days are forecast as "
    "plain ones.",
    "Give the coming promotions with {calendar}.",
)
_OFTEN_PROMOTED = doubt(
    "promotions-not-given",
    "{file}: items were promoted on {detail} of their recent days, but no coming promotion is "
    "known. Any that there is will be short.",
    "Give them with {calendar}. If there are none, add {ignore_rule}.",
)
_OFTEN = 0.15  # above the share of a single week's promotion

_MOST_EVIDENCE = 2**18  # figures that there is room for in one call of the kernel
_NO_CATEGORY = CHAIN + 1
USUAL_DAYS, _CALENDAR_DAYS = 28, 56


def days_ahead(has_calendar: bool, outlook_days: int = 0) -> int:
    """Count the days that an order forecasts one by one. The usual week stands for the rest."""
    return max(_CALENDAR_DAYS if has_calendar else USUAL_DAYS, outlook_days)


def no_timeline(first: int) -> Timeline:
    return open_timeline(first, np.zeros((1, 0)))


class Items(NamedTuple):
    """The table that tells what each item is: the catalogue, or else the sales."""

    scan: Scan
    columns: Collection[str]


NO_ITEMS = Items(lambda use: (), ())


class Forecaster:
    """Learns from series. If it `pools`, it must first collect and pool all their effects."""

    def __init__(
        self,
        timeline: Timeline,
        calendar: Calendar | None,
        sales_columns: Collection[str],
        items: Items,
        ahead: int,
    ) -> None:
        """`ahead` is the most days past the timeline that will be asked about."""
        self.timeline, self._calendar, self.pooled_days = timeline, calendar, timeline.days
        self.span = timeline.days + ahead + 7
        first, has_terms = timeline.first, not set(TERMS).isdisjoint(sales_columns)
        self._listing = calendar.between(first, first + self.span + LOOKS_ON) if calendar else None
        weeks = timeline.days // 7
        self.features = features_of(
            FIRST_KIND + (len(calendar.kinds) if calendar else 0),
            self._listing.events if self._listing else UNNAMED_EVENT + 1,
            weeks * (weeks >= YEAR),
        )
        self.is_marked = bool(self._listing or has_terms or weeks >= YEAR)
        """Whether any day can differ from a plain one."""
        may_have_stickers = not set(SIGNS_OF_STICKERS).isdisjoint(sales_columns)
        self.pools = self.is_marked or may_have_stickers
        wanted = ["category"] * self.pools + ["markdown_lift"] * may_have_stickers
        if calendar and self._listing:
            wanted += ["supplier"] * ("supplier" in calendar.scopes)
            wanted += ["price"] * calendar.has_prices
        self._traits = Traits(items.scan, [name for name in wanted if name in items.columns])
        categories = self._traits.categories()
        self._categories = KeyIndex([categories])
        self._first_store = _NO_CATEGORY + 1 + len(categories)
        self._stores = stores = len(timeline.shut)  # and one more, for a store with no sales
        self._pool = np.zeros((self._first_store + stores + 1, self.features.stop, 2), np.int64)
        self._category_names = ["all", "no category", *categories.str.to_lowercase()]
        self._bargains = fit_bargains(self._no_stickers())

    def _no_stickers(self) -> Ints:
        return np.zeros((self._first_store, SUMS), np.int64)

    def _groups(self, labels: Mapping[str, pl.Series], count: int) -> Ints:
        """Find each item's category in the pool."""
        category = np.full(count, _NO_CATEGORY)
        if "category" in labels:
            category += 1 + self._categories.find([codes.folded(codes.as_key(labels["category"]))])
        return category

    def lifts(self, labels: Mapping[str, pl.Series], count: int) -> tuple[Floats, Floats]:
        groups = self._groups(labels, count)
        return self._bargains.lift[groups], self._bargains.spread[groups]

    def learned_lifts(self) -> str:
        """List the categories' lifts that the sales tell, for a message."""
        lifts, places = self._bargains.lift, np.flatnonzero(self._bargains.is_learned())
        places = (
            places[places > _NO_CATEGORY] if places.max(initial=0) > _NO_CATEGORY else places[:1]
        )
        return clipped(", ".join(f"{self._category_names[n]} {lifts[n]:.1f}" for n in places), 200)

    def chain(self, labels: Mapping[str, pl.Series], count: int) -> Chain:
        """Gather the kernels' `Chain` for items with these scopes, and perhaps a `price`."""
        entries = no_entries(count)
        if self._calendar and self._listing:
            entries = self._calendar.entries(self._listing, labels, count)
        category = self._groups(labels, count)
        lift, trust = self._bargains.realised[category], self._bargains.trust[category]
        if "markdown_lift" in labels:  # which serves until the sales tell, and is the most there is
            given = labels["markdown_lift"].fill_null(np.nan).to_numpy()
            lift = np.where(given >= 0, np.minimum(given, given + trust * (lift - given)), lift)
        price = labels["price"].fill_null(np.nan) if "price" in labels else np.full(count, np.nan)
        shared = self.timeline, self.features, self._pool, self._first_store, self.is_marked
        return Chain(
            *shared, self._bargains.has_second_price, entries, category, np.array(price), lift
        )

    def chain_of(self, series: pl.DataFrame) -> Chain:
        keys = series.select("store", "sku")
        labels = keys.to_dict() | self._traits.of(keys)
        if (keys["store"] == NO_STORE).all():
            del labels["store"]
        return self.chain(labels, series.height)

    def new_learning(self) -> Learning:
        return new_learning(self.timeline.first, self.span, self.features)

    def collect_effects(self, series: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The series with their evidence, and a `sum` of that for some `place`s in the pool."""
        chain = self.chain_of(series)._replace(pool=np.zeros_like(self._pool), is_marked=True)
        stickers = self._no_stickers()
        lines, work, places = as_arrays(series), self.new_learning(), self.features.places
        count, parts = max(min(_MOST_EVIDENCE // places, series.height), 1), []
        lists = [np.empty(count * places + 1, kind) for kind in learning.EVIDENCE.values()]
        for first in range(0, max(series.height, 1), count):
            stop = min(first + count, series.height)
            offsets, flattening = np.zeros(stop - first + 1, np.int64), np.zeros(stop - first)
            weighed = Weighed._make([offsets, *lists, flattening])
            span = self.pooled_days, self.span
            pool_series(lines, chain, span, work, (first, stop), weighed, stickers)
            columns = (arrow.lists_of(pl.Series(x[: offsets[-1]].copy()), offsets) for x in lists)
            evidence = dict(zip(learning.EVIDENCE, columns, strict=True))
            parts.append(pl.DataFrame(evidence | {"flattening": flattening}))
        filled = np.flatnonzero(pool := np.append(chain.pool * self.is_marked, stickers))
        sums = pl.DataFrame({"place": filled, "sum": pool[filled]})
        return series.hstack(pl.concat(parts, rechunk=False)) if self.is_marked else series, sums

    def pool_effects(self, parts: Iterable[pl.DataFrame]) -> None:
        pool = np.append(np.zeros_like(self._pool), self._no_stickers())
        for sums in parts:
            pool[sums["place"].to_numpy()] += sums["sum"].to_numpy()
        effects, stickers = np.split(pool, [self._pool.size])
        self._pool = effects.reshape(self._pool.shape)
        self._bargains = fit_bargains(stickers.reshape(-1, SUMS))

    def remark(self, sales: str, findings: Findings) -> None:
        """Remark on past promotions with none to come, or the reverse, once the pool is whole."""
        today, calendar = self.timeline.first + self.timeline.days, self._calendar
        ahead = self.span - self.timeline.days
        if not self._pool[CHAIN, PROMOTED, 1]:
            if calendar:
                calendar.doubt_guess(today, ahead)
        elif not (calendar and calendar.has_promotions(today, today + ahead)):
            promoted, days = self._pool[CHAIN, NONE]
            share = promoted / max(days, 1)
            rule = _OFTEN_PROMOTED if share >= _OFTEN else _NONE_TO_COME
            findings.add(rule.found(sales, detail=f"{share:.0%}"))

    def learn(
        self,
        series: pl.DataFrame,
        wanted: learning.Wanted,
        work: Learning | None = None,
        stock: tuple[Records, Replaying] | None = None,
    ) -> pl.DataFrame:
        """Learn from these series, which must include all of each product's."""
        chain, work = self.chain_of(series), work or self.new_learning()
        return learning.learn(series, chain, self.span, work, wanted, stock)

    def guess(self, labels: Mapping[str, pl.Series], count: int, days: int) -> pl.DataFrame:
        """The `lifts` and `widths` of items with no sales, by what they borrow."""
        today = self.timeline.first + self.timeline.days
        # A day just after an event is an occasion too.
        chain = self.chain(labels, count)._replace(timeline=no_timeline(today - AROUND))
        series, span = no_series(count, self._stores), AROUND + days + 7
        work = new_learning(today, span, self.features)
        learned = learning.learn(series, chain, span, work, learning.Wanted(AROUND + days))
        return learned.select(pl.col("lifts", "widths").arr.slice(AROUND, days, as_array=True))
