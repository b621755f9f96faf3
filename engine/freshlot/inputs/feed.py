"""What a job asks of the tables with many lines for an item: stock, orders, forecast and sales."""

import abc
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import polars as pl

from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.items import Keys, item_keys
from freshlot.inputs.lines import require_store
from freshlot.tables.reading.table import Batch, Table

Facts: TypeAlias = dict[str, Any]
"""What a step found out, in a form that JSON can hold."""


class Feed(abc.ABC):
    """Gives each catalogue row what its tables say of the item, in one of two ways.

    `load` holds the tables in this process. Otherwise no process has them whole: `lines` reads
    each part, `settle` learns what needs every part, `match` takes the lines of some items at a
    time, and `conclude` adds up what it found.
    """

    tables: Sequence[Table]

    def admit(self, stores: int) -> None:
        """Get ready to be read, for a catalogue with no store, one, or several."""
        for table in self.tables:
            if stores > 1:
                require_store(table)
            table.survey()

    def of(self, batch: Batch) -> pl.DataFrame:
        """A row for each of the batch's."""
        return self.look_up(item_keys(batch)) if batch.matched is None else batch.matched

    @abc.abstractmethod
    def load(self, catalogue: Catalogue) -> None: ...

    @abc.abstractmethod
    def look_up(self, keys: Keys) -> pl.DataFrame:
        """After `load`."""

    @abc.abstractmethod
    def lines(self, table: Table, given: pl.DataFrame, start: int) -> tuple[pl.DataFrame, Facts]:
        """The lines with their keys as text. `start` counts the table's rows before them."""

    def sums(self, lines: pl.DataFrame) -> pl.DataFrame | None:
        """What `settle` needs of these lines."""
        return None

    def settle(  # noqa: B027
        self, catalogue: Catalogue, sums: Iterable[pl.DataFrame], facts: Sequence[Facts]
    ) -> None: ...

    @abc.abstractmethod
    def match(self, keys: Keys, lines: Sequence[pl.DataFrame]) -> tuple[pl.DataFrame, Facts]:
        """As `look_up`, given each table's lines for these keys, in the table's order."""

    @abc.abstractmethod
    def conclude(self, facts: Sequence[Facts]) -> None: ...

    @abc.abstractmethod
    def warnings(self) -> list[str]:
        """Complete once every batch has been looked up."""
