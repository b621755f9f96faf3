"""The tables that a command was given, and the options to read them with."""

import contextlib
import dataclasses
import datetime
import functools
import importlib
import logging
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from types import ModuleType
from typing import Any, Self, cast

from freshlot.columns.definitions import Column, Layout
from freshlot.dates import as_date
from freshlot.findings.rules import Finding
from freshlot.inputs.audit.feed import Audit
from freshlot.inputs.calendar.holidays import require_place
from freshlot.inputs.catalogue.columns import LONG_CURVES, WHOLE_CATALOGUE, without_demand
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.catalogue.settings import require_known, set_values
from freshlot.inputs.earlier import earlier_feeds, last_nights, sticker_feeds
from freshlot.inputs.feed import Feed, Feeds, FeedSettings
from freshlot.inputs.journal.entries import Entry, Journal
from freshlot.inputs.journal.vouching import vouch
from freshlot.inputs.lines import LinesTable, QuietTable
from freshlot.inputs.meanings.statuses import told_verdicts
from freshlot.inputs.meanings.zones import require_zone
from freshlot.inputs.records.counted import Counted, is_none_yet
from freshlot.options.by_input import conditions, split_key
from freshlot.options.commands import COMMANDS, FEEDS, OPTIONS
from freshlot.options.definitions import as_list
from freshlot.options.shared import InputOptions, TableLike
from freshlot.options.values import days_per_year, is_path, table_name
from freshlot.storage.addresses import locate
from freshlot.storage.databases.places import TableLocation
from freshlot.storage.dated import earlier_files, folder_of
from freshlot.storage.snapshots import snapshots
from freshlot.tables.reading.where import parse_condition
from freshlot.tables.writing.outputs import table_at

_log = logging.getLogger("freshlot")


def feed_module(keyword: str) -> ModuleType:
    """Import a feed's module, which has its `LAYOUT`, and its class as `FEED`."""
    return importlib.import_module(f"freshlot.inputs.feeds.{keyword}")


@functools.cache
def input_columns() -> dict[str, Column]:
    """Every column that some command reads."""
    of_feeds = (feed_module(keyword).LAYOUT.columns for keyword in FEEDS)
    tables = [*of_feeds, LONG_CURVES, WHOLE_CATALOGUE.columns]
    return {name: column for columns in tables for name, column in columns.items()}


def _names_orders(options: Mapping[str, Any]) -> bool:
    given, journal = options.get("open_orders", ()), options.get("journal")
    config = getattr(journal, "config", None)
    is_absent = isinstance(given, tuple) and not given
    return not is_absent or bool(config and "open_orders" in config.settings("reorder"))


def _adds_up(keyword: str) -> bool:
    return OPTIONS[keyword].repeatable and OPTIONS[keyword].adds_up


def _own_tables(options: Mapping[str, Any]) -> list[TableLocation]:
    """List the tables that the night writes, and that are not there before its first."""
    config, date = getattr(options.get("journal"), "config", None), options.get("date")
    paths = [
        *(config.tables_written(as_date(date)) if config and date else ()),
        options.get("tasks"),
    ]
    return [table for path in paths if path and (table := table_at(path))]


def _is_nothing(table: TableLike) -> bool:
    """Whether a table is a frame with no columns, or the records that no night has yet left."""
    with contextlib.suppress(OSError):  # the reader will name it
        if is_path(table) and earlier_files(os.fspath(table)) == []:
            folder = folder_of(os.fspath(table))
            _log.info(f"No earlier night has left orders in {folder}, so none count.")
            return True
    return getattr(table, "shape", None) == (0, 0)


@dataclasses.dataclass(frozen=True)
class Inputs:
    """A command's tables and options. Nothing is open yet, so it can be sent to a worker."""

    catalogue: TableLike | None
    feeds: Mapping[str, list[TableLike]]
    """The tables, if any, for each feed that the command takes."""
    options: InputOptions
    found: Sequence[Finding] = ()
    """What the journal has to say of the open orders."""
    names_open_orders: bool = True
    """Whether any open orders were given, even as an empty list."""
    entries: Sequence[Entry] = ()
    """The journal's earlier nights."""
    unlisted: Sequence[TableLike] = ()
    """The journal's lines that an ERP's open orders should have."""
    own_tables: Sequence[TableLocation] = ()

    @classmethod
    def of(cls, command: str, catalogue: TableLike | None, options: Mapping[str, Any]) -> Self:
        given = {name: options.get(name) for name in FEEDS if name in COMMANDS[command].feeds}
        feeds = {
            name: as_list(tables) if tables is None or OPTIONS[name].repeatable else [tables]
            for name, tables in given.items()
        }
        if mapped := options.get("map"):
            require_known("map", [split_key(key)[1] for key in mapped], input_columns())
        if (values := options.get("set")) and not values.keys() <= WHOLE_CATALOGUE.columns.keys():
            of_feeds = (name for feed in FEEDS for name in feed_module(feed).LAYOUT.settable)
            require_known("set", values, [*WHOLE_CATALOGUE.columns, *of_feeds])
        told_verdicts(options.get("status", {}))
        for text in conditions(options).values():
            parse_condition(text)
        require_zone(options.get("time_zone"))
        if "holidays" in options:
            require_place(options["holidays"])
        for_reading = {*InputOptions.__annotations__, "like"} - {*FEEDS, "date"}
        kept = cast(InputOptions, {name: options[name] for name in for_reading & options.keys()})
        return cls(catalogue, feeds, kept, (), _names_orders(options), (), (), _own_tables(options))

    def with_journal(
        self, journal: Journal | None, date: datetime.date, orders: bool = True
    ) -> Self:
        """Hold the open orders to the journal. If the job `orders`, lost lines are an error."""
        if journal is None:
            return self
        given = self.feeds["open_orders"] if self.names_open_orders else None
        vouched = vouch(journal, date, given, self.options)
        if orders and vouched.gaps:
            raise vouched.gaps[0].error()
        feeds = {**self.feeds, "open_orders": vouched.open_orders}
        earlier = [entry for night, entry in journal.entries.items() if night < date]
        found = [*self.found, *vouched.found * orders]
        return dataclasses.replace(
            self, feeds=feeds, found=found, entries=earlier, unlisted=vouched.unlisted * orders
        )

    def with_options(self, settings: FeedSettings) -> FeedSettings:
        """Add the feeds' periods and the holidays to a job's settings."""
        options: Mapping[str, Any] = self.options
        periods = {keyword: options.get(f"{keyword}_period") for keyword in FEEDS}
        return settings._replace(periods=periods, holidays=options.get("holidays"))

    def has_calendar(self) -> bool:
        return bool(self.feeds.get("calendar") or self.options.get("holidays"))

    def tables(self) -> list[TableLike]:
        of_feeds = (table for tables in self.feeds.values() for table in tables)
        return [self.catalogue, *of_feeds, *as_list(self.options.get("join"))]

    def has_feeds_besides(self, keywords: Iterable[str]) -> bool:
        return any(self.feeds[keyword] for keyword in self.feeds.keys() - set(keywords))

    def on_threads(self, threads: int) -> Self:
        return dataclasses.replace(self, options={**self.options, "threads": threads})

    def feed_names(self) -> dict[str, Any]:
        by_feed: dict[str, Any] = {}
        for keyword, tables in self.feeds.items():
            names = list(map(table_name, tables))
            by_feed[keyword] = names if _adds_up(keyword) or names[1:] else next(iter(names), None)
        return by_feed

    def recorded(self, **more: Any) -> dict[str, Any]:
        """Whatever was given that shapes a result, and any `more`, for its footer."""
        given: dict[str, Any] = {**self.options, **self.feed_names(), **more, "threads": None}
        given["days_per_year"] = days_per_year(self.options)
        given["join"] = list(map(table_name, as_list(self.options.get("join"))))
        return {name: value for name, value in given.items() if value}

    def _is_unwritten(self, table: TableLike) -> bool:
        """Whether it is one of the night's own tables, which no night has yet made."""
        own = (
            own for own in self.own_tables if is_path(table) and own.is_same_table(locate(table))
        )
        return any(snapshots().names(place) is None for place in own)

    def task_tables(self) -> list[TableLike]:
        """List the second and later stocks that there are so far."""
        given = self.feeds["stock"][1:]
        return [table for table in given if not (is_none_yet(table) or self._is_unwritten(table))]

    def open_tables(
        self, settings: FeedSettings | None = None, layouts: Mapping[str, Layout] = {}
    ) -> dict[str, list[LinesTable]]:
        """Open the tables of the feeds that were given, by keyword. `layouts` replace their own."""
        by_feed: dict[str, list[LinesTable]] = {}
        for keyword, tables in self.feeds.items():
            if keyword == "calendar" and self.has_calendar():  # holidays need no file
                by_feed[keyword] = []
            for table in tables if _adds_up(keyword) else tables[:1]:
                if not (_adds_up(keyword) and (_is_nothing(table) or self._is_unwritten(table))):
                    module = feed_module(keyword)
                    first = module.FEED.first_day(settings) if settings else None
                    layout = dataclasses.replace(
                        layouts.get(keyword) or module.LAYOUT, first_day=first
                    )
                    values = set_values(self.options, layout, layout.settable)
                    opened = LinesTable(table, layout, self.options, values)
                    by_feed.setdefault(keyword, []).append(opened)
        for table in self.unlisted:
            lines = QuietTable(table, feed_module("open_orders").LAYOUT, {}, {})
            by_feed.setdefault("open_orders", []).append(lines)
        return {keyword: by_feed[keyword] for keyword in self.feeds if keyword in by_feed}

    def open_feeds(self, settings: FeedSettings) -> Feeds:
        settings, opened = self.with_options(settings), self.open_tables(settings)
        feeds = [feed_module(keyword).FEED(tables, settings) for keyword, tables in opened.items()]
        if "stock" not in opened:
            return Feeds(feeds)
        # Those with events come before the sales, which take them up.
        stock, records = self.feeds["stock"][0], list[Feed]()
        if counts := self.task_tables():
            records.append(Counted.of_tables(counts, self.options, settings))
        if "sales" in opened:
            records += earlier_feeds(self.entries, stock, self.options, settings, feeds[0].found)
        audit = Audit(last_nights(self.entries, self.options, settings), settings)
        records += sticker_feeds(self.entries, self.options, settings)
        return Feeds([feeds[0], *records, *feeds[1:], audit])

    def open(
        self,
        layout: Layout,
        outputs: Collection[str],
        settings: FeedSettings,
        feeds: Feeds | None = None,
    ) -> tuple[Catalogue, Feeds]:
        """Open the catalogue and feeds. `outputs` names the columns that the job adds to labels."""
        feeds = feeds or self.open_feeds(settings)
        if any(feed.gives_demand for feed in feeds):
            layout = without_demand(layout)
        catalogue = Catalogue(
            self.catalogue,
            self.options,
            outputs,
            layout,
            feeds.tables,
            feeds.stores,
            settings.today,
        )
        catalogue.table.found.update(self.found)
        for feed in feeds:
            feed.prepare(catalogue, feeds)
        return catalogue, feeds
