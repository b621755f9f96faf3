"""Rows that follow the catalogue's own: copies of some of them, each for another place."""

import functools
from collections.abc import Iterator, Sequence

import polars as pl

from freshlot.tables.reading.common_type import widen
from freshlot.tables.reading.source import BATCH_ROWS, Part, Reshaped, Source
from freshlot.tables.reading.spelling import codes

PLACE = "\0place"
"""A part's column with the place that an added row is for. It is null in the file's own rows."""
ORIGIN = "\0origin"
"""The number, from 1, of the file's row that an added row was copied from."""


class WithAddedRows(Reshaped):
    """A source with one more unit, whose rows are held in memory."""

    def __init__(self, given: Source, given_rows: int, store_type: pl.DataType) -> None:
        super().__init__(given)
        self.schema, self.units = {**given.schema, PLACE: pl.String()}, given.units + 1
        self._given_rows = self.rows = given_rows
        self._added = pl.DataFrame(schema={PLACE: pl.String, ORIGIN: pl.Int64})
        self.store_type = store_type
        """One that holds the names of the new places too."""

    def add(self, rows: pl.DataFrame, places: pl.Series) -> None:
        """Add rows as the file has them, with their `PLACE` and `ORIGIN`."""
        self._added = pl.concat([self._added, rows], how="diagonal_relaxed", rechunk=True)
        self.rows = self._given_rows + self._added.height
        as_stored = (
            places.cast(self.store_type, strict=False) if self.store_type.is_numeric() else None
        )
        if as_stored is None or not codes.as_key(as_stored).equals(places):
            self.store_type = pl.String()

    def places(self) -> pl.Series:
        return self._added[PLACE].unique().alias("store")

    def as_stores(self, names: pl.Series) -> pl.Series:
        return widen(names, self.store_type)

    def stores_of(self, given: pl.Series, places: pl.Series) -> pl.Series:
        return self.as_stores(places).fill_null(self.as_stores(given)).alias(given.name)

    def origins(self, rows: pl.Series) -> tuple[pl.Series, pl.Series]:
        """Split rising row numbers into those of the file's own rows, and the others' origins."""
        is_added = rows > self._given_rows
        return rows.filter(~is_added), self._added[ORIGIN][
            rows.filter(is_added) - self._given_rows - 1
        ]

    def row_groups(self, unit: int) -> list[int] | None:
        if unit < self.given.units:
            return self.given.row_groups(unit)
        return [some.height for some in self._added.iter_slices(BATCH_ROWS)]

    def parts_of_unit(
        self, unit: int, columns: Sequence[str], rows: range | None = None
    ) -> Iterator[Part]:
        if unit < self.given.units:
            parts = self.given.parts_of_unit(unit, [c for c in columns if c != PLACE], rows)
            return (functools.partial(self._filled, part, columns) for part in parts)
        added = self._added if rows is None else self._added[rows.start : rows.stop]
        slices = added.iter_slices(BATCH_ROWS)
        return (functools.partial(self._filled, some.clone, columns) for some in slices)

    def _filled(self, part: Part, columns: Sequence[str]) -> pl.DataFrame:
        rows = part()
        absent = (
            pl.Series(c, dtype=self.schema[c]).clear(rows.height) for c in columns if c not in rows
        )
        return self.picked(rows.hstack(list(absent)), columns)
