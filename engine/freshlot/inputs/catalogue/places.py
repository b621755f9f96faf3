"""The places that get rows which the catalogue's file lacks: new stores, and warehouses."""

from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

import polars as pl

from freshlot.inputs.catalogue.added_rows import ORIGIN, PLACE, WithAddedRows
from freshlot.inputs.catalogue.likes import Likes
from freshlot.inputs.catalogue.warehouses import Warehouses, named_in
from freshlot.inputs.meanings.table import InputTable
from freshlot.tables.reading.batch import Batch

Found = TypeVar("Found")


class Scanned(Protocol):
    """What is needed of the catalogue."""

    table: InputTable

    def scan(self, use: Callable[[Batch], Found]) -> Iterator[Found]: ...

    def rows_as_given(self, rows: pl.Series) -> pl.Series: ...


def _numbered(catalogue: Scanned, use: Callable[[Batch], pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Scan the catalogue, and turn each `ORIGIN` in a batch into a row of the user's file."""
    before = 0
    for rows, count in catalogue.scan(lambda batch: (use(batch), batch.given.height)):
        rows = rows.sort(ORIGIN)
        numbers = rows[ORIGIN] + (before + 1)
        yield rows.with_columns(catalogue.rows_as_given(numbers) if len(numbers) else numbers)
        before += count


def add_places(
    catalogue: Scanned, likes: Likes, has_warehouses: bool, is_item_list: bool
) -> tuple[WithAddedRows | None, Warehouses | None]:
    """Find the rows to add, and give the source that has them too, and the warehouses."""

    def look(batch: Batch) -> tuple[int, pl.DataType, pl.Series]:
        names = named_in(batch) if has_warehouses else pl.Series(dtype=pl.String)
        return batch.given.height, batch.labels["store"].dtype, names

    counts, (store_type, *_), named = zip(*catalogue.scan(look), strict=True)
    names = pl.concat(named).unique()
    if not (likes or len(names)):
        return None, None
    source, warehouses = WithAddedRows(catalogue.table.source, sum(counts), store_type), None
    if likes:
        copies = likes.copies(_numbered(catalogue, likes.rows_in))
        source.add(copies, copies[PLACE].unique())
    if len(names):
        warehouses = Warehouses(names)
        added = warehouses.choose_terms(_numbered(catalogue, warehouses.gather), is_item_list)
        source.add(added, warehouses.names)
    return source, warehouses
