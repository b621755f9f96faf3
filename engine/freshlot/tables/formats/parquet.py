"""Parquet, a row group at a time."""

import functools
from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from freshlot.tables.source import (
    BATCH_ROWS,
    Part,
    Source,
    batch_lengths,
    reading,
    ready,
)

# Polars decodes a row group whole. Larger ones go through pyarrow, which can stop part-way.
_LARGEST_WHOLE_GROUP = 2 * BATCH_ROWS + BATCH_ROWS // 2


class ParquetSource(Source):
    format = "Parquet"

    def __init__(self, path: Path) -> None:
        self.name, self.files = str(path), [path]
        self._path = path
        with reading(path, "Parquet"):
            self._scan = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
            self.schema = dict(self._scan.collect_schema())
            self.rows: int = self._scan.select(pl.len()).collect().item()

    def parts(self, columns: Sequence[str]) -> Iterator[Part]:
        lengths = [self.rows] if self.rows <= BATCH_ROWS else self._row_groups()
        if max(lengths) > _LARGEST_WHOLE_GROUP:
            yield from self._stream(columns)
            return
        scan = self._scan.select(pl.nth([list(self.schema).index(name) for name in columns]))
        start = 0
        for length in batch_lengths(lengths):
            yield functools.partial(self._collect, scan.slice(start, length))
            start += length

    def _collect(self, rows: pl.LazyFrame) -> pl.DataFrame:
        with reading(self._path, "Parquet"):
            return rows.collect()

    def _row_groups(self) -> list[int]:
        import pyarrow.parquet as pq

        with reading(self._path, "Parquet"):
            footer = pq.read_metadata(self._path)
            return [footer.row_group(n).num_rows for n in range(footer.num_row_groups)]

    def _stream(self, columns: Sequence[str]) -> Iterator[Part]:
        import pyarrow.parquet as pq

        schema = pl.Schema({name: self.schema[name] for name in columns})
        with (
            reading(self._path, "Parquet"),
            pq.ParquetFile(self._path, pre_buffer=False, buffer_size=2**20) as file,
        ):
            for batch in file.iter_batches(BATCH_ROWS, columns=list(columns)):
                yield ready(pl.DataFrame(batch.select(list(columns))).cast(schema))
