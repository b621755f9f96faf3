"""What earlier nights forecast, suggested and ordered, as events in each item's past."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from freshlot.columns.bounds import ANY
from freshlot.columns.definitions import Column, Kind, Layout, date_column
from freshlot.columns.shared import lines_layout
from freshlot.columns.words import words_of
from freshlot.dates import day_number
from freshlot.findings.rules import Findings
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.earlier import ORDERS_LAYOUT, Earlier, open_nights
from freshlot.inputs.feed import Feeds, FeedSettings, ItemFeed
from freshlot.inputs.given import Inputs
from freshlot.inputs.items import coded_keys
from freshlot.inputs.journal.entries import FORECAST_DAYS, Entry
from freshlot.inputs.lines import LinesTable, values_or_nan
from freshlot.inputs.own_orders import own_mark
from freshlot.jobs.report.scorecards.period import Period
from freshlot.kernels.numerics.ragged import Ragged
from freshlot.kernels.scoring.days import FORECAST, HELD, LISTED_ORDER, PLACED, SUGGESTED
from freshlot.options.shared import FeedOptions
from freshlot.options.values import is_path
from freshlot.storage.dated import earlier_files
from freshlot.tables import arrow
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes

_FORECASTS = lines_layout("journal's forecasts", ())
_SUGGESTIONS = lines_layout(
    "journal's suggestions",
    ("suggested_quantity",),
    Column("suggested_quantity", "", bounds=ANY),
    date_column("delivery_date", ""),
    Column("under_review", "", Kind.FLAG),
)
_LINGERING_DAYS = 14  # after a night, in which a change to its orders may still cause a loss


class _Scored(Earlier):
    """The replay has no use for its events."""

    has_events = has_past = False


class _Nights(_Scored):
    def __init__(
        self,
        tables: Sequence[LinesTable],
        settings: FeedSettings,
        entries: Mapping[Any, Entry],
        controls: pl.Series,
    ) -> None:
        super().__init__(tables, settings)
        self.entries = [entries[file] for file in tables[0].source.files]
        self._controls = codes.folded(controls)

    def in_controls(self, batch: Batch) -> np.ndarray:
        """A control store's orders may be cancelled each night, which overrules nothing."""
        names, numbers = coded_keys(batch)["store"]
        is_control = codes.folded(names).is_in(self._controls.implode()).fill_null(False)
        return np.asarray(is_control.to_numpy()[numbers])

    def by_row(self, batch: Batch, by_entry: Sequence[Any]) -> np.ndarray:
        files = np.zeros(batch.given.height, np.int64) if batch.files is None else batch.files
        return np.asarray(np.array(by_entry)[files])

    def nights(self, batch: Batch) -> np.ndarray:
        return self.by_row(batch, [day_number(entry.date) - self.today for entry in self.entries])


class Forecasts(_Nights):
    """Each day has the forecast of the last night before it."""

    def prepare(self, catalogue: Catalogue, feeds: Feeds) -> None:
        # As it is stored, since the usual reader would take each short float through its text.
        self.tables[0].watch("forecast", None)
        super().prepare(catalogue, feeds)

    def events(self, table: LinesTable, batch: Batch) -> KeyedLines:
        dates = np.array([day_number(entry.date) for entry in self.entries])
        following = np.append(np.sort(dates), self.today)[dates.argsort().argsort() + 1]
        values, offsets = arrow.flatten(batch.given["forecast"])
        lists, nights, lines = Ragged.between(values.to_numpy(), offsets), self.nights(batch), []
        days = np.minimum(self.by_row(batch, (following - dates).tolist()), lists.lengths())
        for ahead in range(max(days.max(initial=0), 1)):
            is_used, units = ahead < days, np.full(len(days), np.nan)
            units[is_used] = lists.values[lists.starts[is_used] + ahead]
            lines.append(self.event_lines(batch, FORECAST, nights + ahead, units))
        return KeyedLines.joined(lines)


class Suggestions(_Nights):
    def events(self, table: LinesTable, batch: Batch) -> KeyedLines:
        holds = self.by_row(batch, [bool(e.sent and e.sent.held) for e in self.entries])
        is_held = holds & (values_or_nan(batch, "under_review") == 1)
        units, due = (values_or_nan(batch, n) for n in ("suggested_quantity", "delivery_date"))
        batch.skipped |= self.in_controls(batch)
        lines = (
            self.event_lines(
                batch,
                kind,
                self.nights(batch),
                np.where(chosen & (units > 0), units, np.nan),
                due - self.today,
            )
            for kind, chosen in ((SUGGESTED, ~is_held), (HELD, is_held))
        )
        return KeyedLines.joined(list(lines))


class Placed(_Nights):
    def events(self, table: LinesTable, batch: Batch) -> KeyedLines:
        units, due = (batch.cells[name].values for name in ("order_quantity", "delivery_date"))
        batch.skipped |= self.in_controls(batch)
        return self.event_lines(batch, PLACED, self.nights(batch), units, due - self.today)


class ListedOrders(_Scored):
    """The lines among the open orders that were due before tonight, whether or not they came."""

    def prepare(self, catalogue: Catalogue, feeds: Feeds) -> None:
        ItemFeed.prepare(self, catalogue, feeds)
        for table in self.tables:
            table.is_told = False

    def events(self, table: LinesTable, batch: Batch) -> KeyedLines:
        batch.skipped &= ~(values_or_nan(batch, "received_quantity") > 0)
        units, due = (batch.cells[name].values for name in ("order_quantity", "delivery_date"))
        due = np.fmax(due, values_or_nan(batch, "confirmed_date"))
        return self.event_lines(batch, LISTED_ORDER, due - self.today, units)


def journal_feeds(
    entries: Sequence[Entry],
    period: Period,
    controls: pl.Series,
    threads: int | None,
    settings: FeedSettings,
    found: Findings,
) -> Iterator[ItemFeed]:
    def within(days_before: int) -> list[Entry]:
        return [e for e in entries if e.items and day_number(e.date) > period.start - days_before]

    changed = [entry for entry in within(_LINGERING_DAYS) if entry.sent and entry.sent.changed]
    wanted: list[tuple[type[_Nights], Layout, dict[Any, Entry]]] = [
        (Forecasts, _FORECASTS, {entry.items: entry for entry in within(FORECAST_DAYS)}),
        (Suggestions, _SUGGESTIONS, {entry.items: entry for entry in changed}),
        (Placed, ORDERS_LAYOUT, {entry.ordered: entry for entry in changed}),
    ]
    for feed, layout, files in wanted:
        if tables := open_nights(
            files, replace(layout, by_file=True), FeedOptions(threads=threads), found
        ):
            yield feed(tables, settings, files, controls)


def listed_orders(inputs: Inputs, period: Period, settings: FeedSettings) -> list[ItemFeed]:
    """Open the open orders, unless the journal has every line. Our own come before an ERP's."""
    first = min((day_number(e.date) for e in inputs.entries if e.ordered), default=period.stop)
    if first <= period.start - _LINGERING_DAYS:
        return []
    fulfilled = {f"open_orders.{word}": "keep" for word in words_of("lists.fulfilled")}
    options = inputs.options | {"status": {**fulfilled, **inputs.options.get("status", {})}}
    given = inputs.feeds["open_orders"]
    given = [path for path in given if not (is_path(path) and earlier_files(os.fspath(path)) == [])]
    alone = replace(inputs, feeds={"open_orders": given}, options=options)
    tables = alone.open_tables().get("open_orders", [])
    if own := [table for table in tables if own_mark(table)]:
        for table in (tables := own):  # any other column was kept from the catalogue
            table.headers.pop("unit", None)
            table.ignored |= set(table.unread())
    return [ListedOrders(tables, settings)] if tables else []
