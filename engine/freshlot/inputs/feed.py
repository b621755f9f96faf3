"""What a job asks of a feed: any input but the catalogue, such as stock or sales."""

import abc
import datetime
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, TypeAlias, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.dates import date_of
from freshlot.findings.rules import Finding, Findings
from freshlot.inputs.catalogue.lookups import Units
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.items import ItemIndex
from freshlot.inputs.lines import LinesTable, no_store
from freshlot.inputs.meanings.locations import look_for_store
from freshlot.inputs.meanings.units import OTHER_UNIT, may_have_cases, unit_words
from freshlot.inputs.meanings.unread import watch_unread
from freshlot.kernels.ahead import Kernels
from freshlot.kernels.demand.timeline import Timeline
from freshlot.kernels.stock.days import REPLAYED_DAYS
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.source import Part
from freshlot.tables.reading.spelling import codes
from freshlot.threads import map_in_order

Facts: TypeAlias = dict[str, Any]
"""What a step found out, in a form that JSON can hold."""
LineTotals: TypeAlias = dict[str, pl.DataFrame]
Folds: TypeAlias = Mapping[str, Callable[[pl.DataFrame], pl.DataFrame]]
"""How each total of several tasks, one after another, is added up. It may be done in stages."""


class FeedSettings(NamedTuple):
    """What a job tells its feeds."""

    today: int | None = None
    """The day about to start, in days from 1970."""
    allow_missing_stock: bool = False
    orders: bool = False
    """Whether the job places orders, and so needs the coming days one by one."""
    replay: Callable[[Timeline], int] | None = None
    """For a job that replays the sales, in place of using what is learned: its first day."""
    explains: str | None = None
    """The sku whose series are kept, to be worked through again."""
    replayed_days: int = REPLAYED_DAYS
    """How far back the records are read."""
    outlook_days: int = 0
    """The nights whose orders are wanted too, if any are."""
    holidays: str | None = None
    periods: Mapping[str, str | None] = {}
    """What the user said that each feed's rows cover."""

    def days_back(self, days: int) -> datetime.date | None:
        """Give the date so many days ago, and one more for a timestamp in another zone."""
        return None if self.today is None else date_of(max(self.today - days - 1, 0))


class Feed(abc.ABC):
    """An input beside the catalogue. Unless it is an `ItemFeed`, it goes whole to every worker."""

    gives_demand = False
    """Whether it gives the demand, so that the catalogue need not."""
    kernels: Kernels = ()
    """The large ones that it will call."""

    def __init__(self, tables: Sequence[LinesTable], settings: FeedSettings) -> None:
        self.tables, self.settings = tables, settings
        self.title = tables[0].layout.title if tables else ""
        self.name, self.found = (
            " and ".join(t.name for t in tables if t.is_told) or (tables[0].name if tables else ""),
            Findings(),
        )

    @classmethod
    def first_day(cls, settings: FeedSettings) -> datetime.date | None:
        """Give the day before which no line's `date` is of use, if there is one."""
        return None

    def prepare(self, catalogue: Catalogue, feeds: "Feeds") -> None:  # noqa: B027
        """Called once every table is open."""

    def meet_items(self, catalogue: Catalogue) -> None:  # noqa: B027
        """Called once the catalogue's rows are known, which for an item list takes the lines."""

    @abc.abstractmethod
    def apply(self, batch: Batch) -> None:
        """Fill in cells, and reject rows, before the job sees the batch."""


class ItemFeed(Feed):
    """Has lines for each store and item. No process holds them all.

    `runners/gathering.py` calls `read` on each batch and `add_up` on each task's lines, and then
    `merge_totals`. It brings the lines of some products at a time to `match`, and what that found
    to `merge_matches`. If the feed `needs_pooled_effects`, those lines first go through
    `collect_effects`, whose sums go to `pool_effects`.
    """

    folds: ClassVar[Folds] = {}
    needs_pooled_effects = False
    """Whether an item needs something of all the others. Known after `merge_totals`."""
    shows_range = False
    """Whether a store carries the items that it has a line for."""
    sets_bad_lines_aside = False
    """Whether a bad line is left out. If not, it is held against its item."""
    has_events = reads_events = False
    """Whether its `match` adds to the index's `events`, and whether it takes them up."""
    is_matched_late = False
    """Whether its `match` needs all the events, and the sales."""
    has_past = False
    """Whether any of those events may be of an earlier day. Known after `merge_totals`."""
    has_deliveries = False
    """Whether they say what came, or was due."""

    def prepare(self, catalogue: Catalogue, feeds: "Feeds") -> None:
        catalogue.require_store_named()
        for table in self.tables:
            look_for_store(table, catalogue.stores)
            watch_unread(table)
            if may_have_cases(table):
                table.catalogue_units = Units(catalogue, _sold_by(catalogue, feeds, table))
            if "store" not in table.headers and len(catalogue.stores()) > 1:
                raise no_store(table)
            table.scan_styles()

    def is_in_time(self, batch: Batch) -> NDArray[np.bool_]:
        """The lines that are not from the future. The batch has only their keys and any `date`."""
        return np.ones(batch.given.height, np.bool_)

    @abc.abstractmethod
    def read(self, table: LinesTable, batch: Batch) -> KeyedLines:
        """The lines that count. Any `row` is from the batch's start, and is made the table's."""

    def add_up(self, lines: KeyedLines) -> LineTotals:
        """What `merge_totals` needs of these lines: a frame for each of its `folds`."""
        return {}

    def merge_totals(self, totals: LineTotals) -> None:
        """Learn what takes every line to tell."""

    def collect_effects(self, lines: KeyedLines) -> tuple[pl.DataFrame, pl.DataFrame]:
        """What `match` is to get in place of these lines, and their sums for the pool."""
        raise NotImplementedError

    def pool_effects(self, sums: Iterable[pl.DataFrame]) -> None:
        raise NotImplementedError

    def learn_habits(self, index: ItemIndex, lines: Sequence[KeyedLines]) -> Facts:
        """Learn from a sample's events, if it `reads_events`, what `take_habits` is to get."""
        raise NotImplementedError

    def take_habits(self, habits: Facts) -> None:
        raise NotImplementedError

    def match(
        self, index: ItemIndex, lines: Sequence[Any], found: Findings
    ) -> tuple[pl.DataFrame, Facts]:
        """A row for each of the index's rows, or no column, from the tables' lines for them."""
        raise NotImplementedError

    def merge_matches(self, facts: Sequence[Facts]) -> None:
        """Judge what was found of all the items together: raise, or add to `found`."""

    def apply(self, batch: Batch) -> None:
        raise NotImplementedError

    def of(self, batch: Batch) -> pl.DataFrame:
        """What `match` gave for each of the batch's rows."""
        return batch.matched[self.title]


def _sold_by(catalogue: Catalogue, feeds: "Feeds", own: LinesTable) -> frozenset[str]:
    """Find the units that the sales are in. If `other-unit` is accepted, so are a table's own."""
    accepted = [own] * (OTHER_UNIT.name in catalogue.caution.ignored)
    tables = [*(table for table in feeds.tables if table.layout.input == "sales"), *accepted]
    columns = (t.sample([h]).get_column(h) for t in tables if (h := t.headers.get("unit")))
    return frozenset(
        word for column in columns for word in unit_words(column.unique()).drop_nulls()
    )


def _stores_in(feed: ItemFeed) -> Iterator[pl.Series]:
    (table,) = feed.tables

    def read(part: Part) -> pl.Series:
        batch = table.convert(part(), ("store", "date"))
        return codes.as_key(batch.labels["store"].filter(feed.is_in_time(batch)).unique())

    table.scan_styles()
    return map_in_order(read, table.parts_of(("store", "date")), table.threads)


Own = TypeVar("Own", bound=Feed)


class Feeds(tuple[Feed, ...]):
    """The feeds that a job was given."""

    @property
    def tables(self) -> list[LinesTable]:
        return [table for feed in self for table in feed.tables]

    @property
    def by_item(self) -> list[ItemFeed]:
        feeds = (feed for feed in self if isinstance(feed, ItemFeed))
        return sorted(feeds, key=lambda feed: feed.is_matched_late)

    @property
    def lines_tables(self) -> list[tuple[ItemFeed, LinesTable]]:
        return [(feed, table) for feed in self.by_item for table in feed.tables]

    def get(self, kind: type[Own]) -> Own | None:
        return next((feed for feed in self if isinstance(feed, kind)), None)

    def stores(self, every: bool) -> pl.Series:
        """Find an item list's stores. Unless `every` one is needed, stop once there are several."""
        feeds = [feed for feed in self.by_item if feed.shows_range]
        every |= any("store" not in feed.tables[0].headers for feed in feeds)
        known = pl.Series("store", [], pl.String)
        for feed in sorted(feeds, key=lambda feed: "store" not in feed.tables[0].headers):
            if len(known) > 1:
                look_for_store(feed.tables[0], known.clone)
            is_wanted = "store" in feed.tables[0].headers and (every or len(known) < 2)
            for more in _stores_in(feed) if is_wanted else ():
                known = pl.concat([known, more.drop_nulls().sort()])
                known = known.filter(codes.folded(known).is_first_distinct())
                if len(known) > 1 and feed.gives_demand and not every:
                    break
        return known

    def apply(self, batch: Batch) -> None:
        for feed in self:
            feed.apply(batch)

    def findings(self) -> list[Finding]:
        """Gather the feeds' findings, but not their tables'. Call it after the last batch."""
        return [finding for feed in self for finding in feed.found]
