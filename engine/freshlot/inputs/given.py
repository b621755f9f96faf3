"""The tables that a command was given, and the options to read them with."""

import dataclasses
import functools
from collections.abc import Collection, Mapping
from typing import Any, Self, cast

from freshlot.columns.definitions import Column, Layout
from freshlot.inputs.catalogue.columns import LONG_CURVES, SIMULATION_CATALOGUE, without_demand
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.catalogue.settings import require_known
from freshlot.inputs.feed import Feeds, FeedSettings
from freshlot.inputs.lines import open_lines
from freshlot.inputs.options import InputOptions, days_per_year, table_name
from freshlot.inputs.registry import FEEDS, feeds_of
from freshlot.tables.reading.options import TableLike, as_list, refuse_unknown
from freshlot.tables.reading.table import Table

_ENTRIES = {entry.keyword: entry for entry in FEEDS}


@functools.cache
def input_columns() -> dict[str, Column]:
    """Every column that some command reads."""
    of_feeds = (entry.module().LAYOUT.columns for entry in FEEDS)
    tables = [*of_feeds, LONG_CURVES, SIMULATION_CATALOGUE.columns]
    return {name: column for columns in tables for name, column in columns.items()}


@dataclasses.dataclass(frozen=True)
class Inputs:
    """Nothing is open yet, so it can be sent to a worker."""

    catalogue: TableLike | None
    feeds: Mapping[str, list[TableLike]]
    """The tables, if any, for each feed that the command takes."""
    options: InputOptions

    @classmethod
    def of(cls, command: str, call: Mapping[str, Any], known: type = InputOptions) -> Self:
        """`call` is a public function's `locals()`: `source`, a keyword a feed, and `options`."""
        options, feeds = dict(call["options"]), {}
        for entry in feeds_of(command):
            given = options.pop(entry.keyword, call.get(entry.keyword))
            is_absent = given is None and command not in entry.needed_by
            feeds[entry.keyword] = as_list(given) if entry.repeatable or is_absent else [given]
        refuse_unknown(options, known)
        if mapped := options.get("map"):
            require_known("--map", mapped, input_columns())
        return cls(call.get("source"), feeds, cast(InputOptions, options))

    def tables(self) -> list[TableLike]:
        of_feeds = (table for tables in self.feeds.values() for table in tables)
        return [self.catalogue, *of_feeds, *as_list(self.options.get("join"))]

    def on_threads(self, threads: int) -> Self:
        return dataclasses.replace(self, options={**self.options, "threads": threads})

    def feed_names(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for keyword, tables in self.feeds.items():
            names = list(map(table_name, tables))
            found[keyword] = names if _ENTRIES[keyword].repeatable else next(iter(names), None)
        return found

    def recorded(self, **own: Any) -> dict[str, Any]:
        """Whatever was given that shapes a result, with the command's `own`, for its footer."""
        given: dict[str, Any] = {**self.options, **self.feed_names(), **own, "threads": None}
        given["days_per_year"] = days_per_year(self.options)
        given["join"] = list(map(table_name, as_list(self.options.get("join"))))
        return {name: value for name, value in given.items() if value}

    def open_tables(self) -> dict[str, list[Table]]:
        """Those of the feeds that were given."""
        found: dict[str, list[Table]] = {}
        for keyword, tables in self.feeds.items():
            entry = _ENTRIES[keyword]
            for table in tables:
                # An empty list of lines makes a frame with no columns.
                if not (entry.repeatable and getattr(table, "shape", None) == (0, 0)):
                    opened = open_lines(table, entry.module().LAYOUT, self.options)
                    found.setdefault(keyword, []).append(opened)
        return found

    def open(
        self, layout: Layout, outputs: Collection[str], settings: FeedSettings
    ) -> tuple[Catalogue, Feeds]:
        """`outputs` names the columns that the job adds to the catalogue's labels."""
        feeds = Feeds(
            _ENTRIES[keyword].module().FEED(tables, settings)
            for keyword, tables in self.open_tables().items()
        )
        if any(feed.gives_demand for feed in feeds):
            layout = without_demand(layout)
        return Catalogue(self.catalogue, self.options, outputs, layout, feeds.tables), feeds
