"""What a job asks of a feed: any input but the catalogue, such as stock or sales."""

import abc
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from freshlot.findings.rules import Finding, Findings
from freshlot.inputs.catalogue.lookups import Units
from freshlot.inputs.catalogue.ranges import Sightings
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.items import ItemIndex, Keys, item_keys
from freshlot.inputs.lines import LinesTable, require_store
from freshlot.inputs.meanings.locations import look_for_store
from freshlot.inputs.meanings.units import may_have_cases
from freshlot.inputs.meanings.unread import watch_unread
from freshlot.kernels.demand.timeline import Timeline
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.source import Part
from freshlot.tables.reading.spelling import codes
from freshlot.threads import map_in_order

_SIGHTED = ("store", "sku", "date")

Facts: TypeAlias = dict[str, Any]
"""What a step found out, in a form that JSON can hold. Any `findings` are as stored."""


Index: TypeAlias = Callable[[], ItemIndex]
"""Numbers the items at its first call, so that feeds share the work."""


class FeedSettings(NamedTuple):
    """What a job tells its feeds."""

    today: int | None = None
    """The day about to start, from 1970."""
    allow_missing_stock: bool = False
    orders: bool = False
    """Whether the job places orders, and so needs the coming days one by one."""
    replay: Callable[[Timeline], int] | None = None
    """For a job that replays the sales, in place of using what is learned: its first day."""
    explains: str | None = None
    """The sku whose series are kept, to be worked through again."""
    holidays: str | None = None
    periods: Mapping[str, str | None] = {}
    """What the user said that each feed's rows cover."""


class Feed(abc.ABC):
    """One that is no `ItemFeed` reads its tables as it is made, and goes whole to every worker."""

    gives_demand = False
    """If so, the catalogue need not."""

    def __init__(self, tables: Sequence[LinesTable], settings: FeedSettings) -> None:
        self.tables, self.settings = tables, settings
        self.title = tables[0].layout.title if tables else ""
        self.name, self.found = " and ".join(table.name for table in tables), Findings()

    def prepare(self, catalogue: Catalogue, feeds: "Feeds") -> None:  # noqa: B027
        """Called once every table is open."""

    @abc.abstractmethod
    def apply(self, batch: Batch) -> None:
        """Fill in cells, and reject rows, before the job sees the batch."""

    def findings(self) -> list[Finding]:
        """Complete once it has been applied to every batch. Its tables have their own."""
        return list(self.found)


class ItemFeed(Feed):
    """Has lines for each store and item, and gives each catalogue row its own, in one of two ways.

    `load` holds the tables in this process. Otherwise no process has them whole: `lines` reads
    each part, `settle` learns what needs every part, `match` takes the lines of some products at a
    time, and `conclude` adds up what it found. Before `match`, a feed that `borrows` gets to
    `survey` the same lines, and to `pool` what all the surveys gave.
    """

    borrows = False
    """Whether an item needs something of all the others. Known after `settle`."""
    shows_range = False
    """Whether a store carries the items that it has a line for."""

    def sighted(self, batch: Batch) -> NDArray[np.bool_]:
        """The lines that show so. The batch has their keys, and any `date`."""
        return np.ones(batch.given.height, np.bool_)

    def prepare(self, catalogue: Catalogue, feeds: "Feeds") -> None:
        catalogue.require_store_named()
        for table in self.tables:
            look_for_store(table, catalogue.stores)
            watch_unread(table)
            if may_have_cases(table):
                table.catalogue_units = Units(catalogue)

    def admit(self, stores: int) -> None:
        """Get ready to be read, for a catalogue with no store, one, or several."""
        for table in self.tables:
            if stores > 1:
                require_store(table)
            table.survey()

    def of(self, batch: Batch) -> pl.DataFrame:
        """A row for each of the batch's."""
        if self.title not in batch.matched:
            batch.matched[self.title] = self.look_up(item_keys(batch))
        return batch.matched[self.title]

    @abc.abstractmethod
    def load(self, catalogue: Catalogue, index: Index) -> None: ...

    @abc.abstractmethod
    def look_up(self, keys: Keys) -> pl.DataFrame:
        """After `load`."""

    @abc.abstractmethod
    def lines(
        self, table: LinesTable, given: pl.DataFrame, start: int
    ) -> tuple[pl.DataFrame, Facts]:
        """The lines with their keys as text. `start` counts the table's rows before them."""

    def sums(self, lines: pl.DataFrame) -> pl.DataFrame | None:
        """What `settle` needs of these lines."""
        return None

    def settle(
        self, catalogue: Catalogue, sums: Iterable[pl.DataFrame], facts: Sequence[Facts]
    ) -> None:
        self._gather(facts)

    def survey(self, lines: Sequence[pl.DataFrame]) -> pl.DataFrame:
        raise NotImplementedError

    def pool(self, surveys: Iterable[pl.DataFrame]) -> None:
        raise NotImplementedError

    @abc.abstractmethod
    def match(
        self, keys: Keys, index: Index, lines: Sequence[pl.DataFrame]
    ) -> tuple[pl.DataFrame, Facts]:
        """As `look_up`, given each table's lines for these keys, in the table's order."""

    def conclude(self, facts: Sequence[Facts]) -> None:
        self._gather(facts)

    def _gather(self, facts: Sequence[Facts]) -> None:
        for own in facts:
            self.found.update(Findings.from_stored(own["findings"]))


def _has_store(feed: ItemFeed) -> bool:
    return "store" in feed.tables[0].headers


def _sighted(feed: ItemFeed, part: Part) -> Keys:
    batch = feed.tables[0].convert(part(), _SIGHTED)
    return item_keys(batch).filter(feed.sighted(batch)).unique()


Own = TypeVar("Own", bound=Feed)


class Feeds(tuple[Feed, ...]):
    """Those that a job was given."""

    @property
    def tables(self) -> list[LinesTable]:
        return [table for feed in self for table in feed.tables]

    @property
    def by_item(self) -> list[ItemFeed]:
        return [feed for feed in self if isinstance(feed, ItemFeed)]

    def get(self, kind: type[Own]) -> Own | None:
        return next((feed for feed in self if isinstance(feed, kind)), None)

    def sightings(self) -> Sightings:
        """A pass over the lines, for a catalogue with no store."""
        seen, feeds = Sightings(), [feed for feed in self.by_item if feed.shows_range]
        for number, feed in sorted(enumerate(feeds), key=lambda own: not _has_store(own[1])):
            (table,) = feed.tables
            if len(seen) > 1:
                look_for_store(table, lambda: codes.as_key(seen.in_order()[0]))
            if _has_store(feed):
                table.survey()
                are_numbers = table.source.schema[table.headers["store"]].is_integer()
                read, parts = functools.partial(_sighted, feed), table.parts_of(_SIGHTED)
                for lines in map_in_order(read, parts, table.threads):
                    seen.add(number, lines, are_numbers)
                seen.shows_demand |= feed.gives_demand
        return seen

    def load(self, catalogue: Catalogue) -> None:
        index = functools.cache(catalogue.item_index)
        for feed in self.by_item:
            feed.load(catalogue, index)

    def match(self, keys: Keys, lines: Iterator[pl.DataFrame]) -> tuple[pl.DataFrame, list[Facts]]:
        """A column of records for each `ItemFeed`, under its title. `lines` has a frame a table."""
        index, columns, facts = functools.cache(lambda: ItemIndex(keys)), [], []
        for feed in self.by_item:
            matched, found = feed.match(keys, index, [next(lines) for _ in feed.tables])
            columns.append(matched.to_struct(feed.title))
            facts.append(found)
        return pl.DataFrame(columns), facts

    def apply(self, batch: Batch, matched: pl.DataFrame | None = None) -> None:
        """`matched` is what `match` gave for its rows. Without that, the feeds must be loaded."""
        if matched is not None:
            batch.matched = {column.name: column.struct.unnest() for column in matched}
        for feed in self:
            feed.apply(batch)

    def findings(self) -> list[Finding]:
        return [finding for feed in self for finding in feed.findings()]
