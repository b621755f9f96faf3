"""Closed days, events, promotions, prices and the buyer's factors, as a feed."""

from collections.abc import Mapping, Sequence

import polars as pl

from freshlot.advice import Advice
from freshlot.dates import date_of
from freshlot.findings.rules import doubt, note
from freshlot.inputs.calendar import words
from freshlot.inputs.calendar.holidays import public_holidays
from freshlot.inputs.calendar.listing import CARRIER, Listing
from freshlot.inputs.calendar.prices import PRICE_SLIP, without_slips
from freshlot.inputs.calendar.rows import BAD_ROWS, SCOPES, read_rows
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.catalogue.warehouses import SOURCE, Warehouses
from freshlot.inputs.feed import Feed, FeedSettings
from freshlot.inputs.items import key_of
from freshlot.inputs.lines import LinesTable, several_stores
from freshlot.kernels.calendar.entries import (
    FIRST_KIND,
    PROMOTED,
    UNNAMED_EVENT,
    UNSAID,
    ItemEntries,
    store_days,
)
from freshlot.kernels.numerics.lanes import Codes
from freshlot.tables.arrow import distinct_of
from freshlot.tables.reading.batch import Batch, finding_of
from freshlot.tables.reading.spelling import codes

MOST_KINDS = 60
"""The most kinds of promotion that are told apart. Any rarer one is learned as some promotion."""

_UNKNOWN = doubt(
    "calendar-unmatched",
    "{file}: {rows:,} row(s) are about a {column} that no item has, and change nothing: "
    "{examples}.",
    "Spell it as {detail} does. If that is as it should be, add {ignore_rule}.",
)
_GUESSED = doubt(
    "promotion-guessed",
    "{file} has coming promotions, but no sales show what one does. One of a quarter off was "
    "taken to sell half as much again.",
    "Give the past promotions with {sales}, or a factor for the coming ones.",
)
_NO_HOLIDAYS = doubt(
    "no-holidays",
    "No public holiday of {file} is known in {example}, so its days are forecast as plain ones.",
    "List them as events with {calendar}, or upgrade the holidays package.",
)
_OWN_FORECAST = note(
    "forecast-comes-first",
    "{file}: its events, promotions and factors do not change the days that {detail} covers.",
)


def _folded(keys: pl.Series) -> pl.Series:
    """Fold case, leading zeros and spaces, as a name pasted from a page may have odd ones."""
    distinct, numbers = distinct_of(keys)
    return codes.folded(distinct.str.replace_all(r"\s+", " ")).gather(numbers)


class Calendar(Feed):
    """The calendar's rows. Call `know`, or `meet_items`, before anything is looked up."""

    def __init__(self, tables: Sequence[LinesTable], settings: FeedSettings) -> None:
        super().__init__(tables, settings)
        self.name = self.name or f"{Advice('holidays')} {settings.holidays}"
        rows, self._spoiled = read_rows(tables, self.found)
        self.kinds = words.commonest(rows["promotion"].drop_nulls(), MOST_KINDS, FIRST_KIND)
        promotions = words.promotion_codes(rows["promotion"], self.kinds)
        self._rows = rows.with_columns(promotion=pl.Series(promotions))
        self.scopes = [name for name in SCOPES if rows[name].null_count() < rows.height]
        """The scopes that any row names."""
        self.has_prices = rows["price"].null_count() < rows.height
        self._unfolded: dict[str, pl.Series] = {}
        self._only_store: str | None = None
        self._slipped = self._spoiled.clear()

    def meet_items(self, catalogue: Catalogue) -> None:
        def labels(batch: Batch) -> dict[str, pl.Series]:
            return {n: key_of(batch.labels[n].alias(n).unique()) for n in names}

        if catalogue.warehouses:
            self._close_both_ways(catalogue.warehouses)
        names = [name for name in self.scopes if name in catalogue.available]
        known = {name: pl.Series(name, [], pl.String) for name in names}
        for more in catalogue.scan(labels) if names else ():
            known = {name: pl.concat([known[name], more[name]]).unique() for name in names}
        if "sku" in names and not catalogue.available.isdisjoint(("price", "unit_cost")):
            self._rows, self._slipped = without_slips(
                self._rows, catalogue, self.name, self.settings.today, self.found
            )
        self.know(known, catalogue.name, self.settings.today)

    def _close_both_ways(self, warehouses: Warehouses) -> None:
        """A warehouse that is closed as a store is closed as a supplier too, and the reverse."""
        closures, turned = self._rows.filter(pl.col("closed") != UNSAID), []
        for name, other in (("store", "supplier"), ("supplier", "store")):
            rows = closures.filter(pl.col(other).is_null(), warehouses.numbers(closures[name]) >= 0)
            turned.append(rows.rename({name: other, other: name}))
        self._rows = rows = pl.concat([self._rows, *turned], how="diagonal")
        self.scopes = [name for name in SCOPES if rows[name].null_count() < rows.height]

    def know(self, labels: Mapping[str, pl.Series], source: str, today: int | None) -> None:
        """Match the rows to `labels`: the items' keys, in each scope that they have at all."""
        place = self.settings.holidays
        if place and today is not None and public_holidays(place, today, today).is_empty():
            self.found.add(_NO_HOLIDAYS.found(place, example=date_of(today).year))
        if "store" in self.scopes and "store" not in labels:
            if codes.folded(self._rows["store"].drop_nulls()).n_unique() > 1:
                named = self._rows.drop_nulls("store")["file"][0]
                raise several_stores(self.tables[named], source)
            self._only_store = self._rows["store"].drop_nulls()[0]
            labels = {**labels, "store": pl.Series([self._only_store])}
        elif "store" in labels and len(stores := labels["store"].drop_nulls()) == 1:
            self._only_store = stores[0]
        for name in self.scopes:
            known = labels.get(name, pl.Series(dtype=pl.String)).drop_nulls()
            # Case and leading zeros count only where they tell two of the items' codes apart.
            folded = _folded(known)
            self._unfolded[name] = folded.filter(folded.is_duplicated()).unique()
            spelled = self._spelled(name, self._rows[name])
            is_known = spelled.is_in(self._spelled(name, known).implode()).fill_null(True)
            self._doubt_unknown(name, self._rows.filter(~is_known), source, today)
            self._rows = self._rows.with_columns(spelled.alias(name))

    def _doubt_unknown(self, name: str, rows: pl.DataFrame, source: str, today: int | None) -> None:
        """Doubt the coming rows that match no item. A past row may be about one that is gone."""
        rows = rows if today is None else rows.filter(pl.col("stop") > today)
        if name == "supplier" and not self.settings.orders:
            rows = rows.filter(pl.col("closed") == UNSAID)
        for number, table in enumerate(self.tables):
            if len(keys := rows.filter(file=number)[name]):
                self.found.add(finding_of(_UNKNOWN, table.name, name, keys, source))

    def _spelled(self, name: str, keys: pl.Series) -> pl.Series:
        folded = _folded(keys)
        if self._unfolded[name].is_empty():
            return folded
        return keys.zip_with(folded.is_in(self._unfolded[name].implode()).fill_null(False), folded)

    def between(self, first: int, stop: int) -> Listing:
        rows = self._rows.filter(pl.col("start") < stop, pl.col("stop") > first)
        if self.settings.holidays:
            public = public_holidays(self.settings.holidays, first, stop)
            public = public.with_columns(
                event=words.names_in(public["event"]),
                stop=pl.col("start") + 1,
                closed=pl.lit(UNSAID, pl.UInt8),
                promotion=pl.lit(UNSAID, pl.UInt8),
            )
            rows = pl.concat([rows, public], how="diagonal")
        return Listing(rows)

    def entries(self, listing: Listing, labels: Mapping[str, pl.Series], count: int) -> ItemEntries:
        """Find each item's entries, by its keys or by what a catalogue has for them."""
        keys = {n: key_of(labels[n].alias(n)) for n in self.scopes if n in labels}
        if self._only_store is not None and "store" in self.scopes and "store" not in keys:
            keys["store"] = pl.repeat(self._only_store, count, eager=True)
        keys = {name: self._spelled(name, key) for name, key in keys.items()}
        if "supplier" in keys:
            keys[CARRIER] = keys["supplier"]
            if SOURCE in labels:
                keys["supplier"] = self._spelled("supplier", key_of(labels[SOURCE]))
        return listing.of(keys, count)

    def store_days(self, stores: pl.Series | None, first: int, stop: int) -> Codes:
        """Mark each store's days `SHUT`, `OPEN` or `UNSAID`. With no `stores`, there is one."""
        whole = pl.all_horizontal(pl.col(SCOPES[1:]).is_null()) & (pl.col("closed") != UNSAID)
        rows = self._rows.filter(whole, pl.col("start") < stop, pl.col("stop") > first)
        count, labels = (1, {}) if stores is None else (len(stores), {"store": stores})
        return store_days(self.entries(Listing(rows), labels, count), first, stop - first)

    def reaches(self, day: int) -> bool:
        """Whether it says of this day or a later one that any store is shut, or open."""
        of_stores = (pl.col("closed") != UNSAID) & pl.col("supplier").is_null()
        return not self._rows.filter(of_stores, pl.col("stop") > day).is_empty()

    def has_events(self, first: int, stop: int) -> bool:
        """Whether it names any event on those days."""
        return self.between(first, stop).events > UNNAMED_EVENT + 1

    def has_promotions(self, first: int, stop: int, to_learn: bool = False) -> bool:
        is_cheaper = (pl.col("discount") > 0) | pl.col("price").is_not_null()
        promoted = (pl.col("promotion") >= PROMOTED) | is_cheaper
        chosen = [pl.col("start") < stop, pl.col("stop") > first, promoted]
        return not self._rows.filter(*chosen, *[pl.col("factor").is_null()] * to_learn).is_empty()

    def doubt_guess(self, today: int, days: int) -> None:
        """Doubt any coming promotion, in a run that has no past one to learn from."""
        if self.has_promotions(today, today + days, to_learn=True):
            self.found.add(_GUESSED.found(self.name))

    def give_way_to(self, forecast: str, today: int) -> None:
        lifts = pl.any_horizontal(pl.col("event", "factor").is_not_null())
        lifts |= pl.col("promotion") >= PROMOTED
        if self.settings.holidays or self._rows.filter(lifts, pl.col("stop") > today).height:
            self.found.add(_OWN_FORECAST.found(self.name, detail=forecast))

    def apply(self, batch: Batch) -> None:
        for rule, marked in ((BAD_ROWS, self._spoiled), (PRICE_SLIP, self._slipped)):
            if len(marked):
                skus = codes.folded(key_of(batch.labels["sku"]))
                is_marked = skus.is_in(codes.folded(marked).implode()).fill_null(False)
                batch.review[is_marked.to_numpy()] |= rule.review
