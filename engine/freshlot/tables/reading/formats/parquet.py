"""Parquet, a row group at a time."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from freshlot.storage.disk import DiskLocation
from freshlot.storage.locations import Location
from freshlot.tables.reading.source import BATCH_ROWS, Part, Source, batch_lengths, reading, ready

# Polars decodes a row group whole. Larger ones go through pyarrow, which can stop part-way.
_LARGEST_WHOLE_GROUP = 2 * BATCH_ROWS + BATCH_ROWS // 2


class ParquetSource(Source):
    format = "Parquet"

    def __init__(self, path: Location) -> None:
        self.name, self.files = str(path), [path]
        self._path = path
        with reading(path, "Parquet"):
            self.schema = dict(self._scan.collect_schema())
            self.rows: int = self._scan.select(pl.len()).collect().item()

    @functools.cached_property
    def _scan(self) -> pl.LazyFrame:
        """Polars reads only a remote file's footer, and so gives it the types of a local one."""
        if isinstance(self._path, DiskLocation):
            return pl.scan_parquet(self._path.path, glob=False, hive_partitioning=False)
        return pl.scan_parquet(self.tail)

    @functools.cached_property
    def tail(self) -> bytes:
        with self._path.open() as file:
            size = file.seek(-8, 2)
            file.seek(max(size - int.from_bytes(file.read(4), "little"), 0))
            return b"PAR1" + file.read()

    @functools.cached_property
    def _footer(self) -> Any:
        import pyarrow as pa
        import pyarrow.parquet as pq

        with reading(self._path, "Parquet"):
            try:
                return pq.read_metadata(pa.BufferReader(self.tail))
            except NotImplementedError:  # a type of Polars' own, such as Int128
                plain = self.tail.replace(b"ARROW:schema", b"ARROW:unread")
                return pq.read_metadata(pa.BufferReader(plain))

    @functools.cached_property
    def _lengths(self) -> list[int]:
        if self.rows <= BATCH_ROWS and not self._path.is_remote:  # not worth importing pyarrow's
            return [self.rows]
        return [self._footer.row_group(n).num_rows for n in range(self._footer.num_row_groups)]

    def __getstate__(self) -> dict[str, Any]:
        """Another process reads the footers that it needs."""
        return {k: v for k, v in vars(self).items() if k not in ("_scan", "tail", "_footer")}

    def row_groups(self, file: int) -> list[int]:
        return self._lengths

    def parts(self, columns: Sequence[str]) -> Iterator[Part]:
        return self.parts_of_file(0, columns)

    def parts_of_file(
        self, file: int, columns: Sequence[str], rows: range | None = None
    ) -> Iterator[Part]:
        wanted = range(self.rows) if rows is None else rows
        ends = itertools.accumulate(batch_lengths(self._lengths), initial=0)
        for start, stop in itertools.pairwise(ends):
            if own := range(max(start, wanted.start), min(stop, wanted.stop)):
                if stop - start > _LARGEST_WHOLE_GROUP:
                    yield from map(ready, self._stream(columns, own))
                else:
                    yield functools.partial(self._collect, columns, own)

    def _collect(self, columns: Sequence[str], rows: range) -> pl.DataFrame:
        if self._path.is_remote:
            return pl.concat(self._stream(columns, rows), rechunk=True)
        places = [list(self.schema).index(name) for name in columns]
        with reading(self._path, "Parquet"):
            return self._scan.select(pl.nth(places)).slice(rows.start, len(rows)).collect()

    def _stream(self, columns: Sequence[str], rows: range) -> Iterator[pl.DataFrame]:
        import pyarrow.parquet as pq

        starts = list(itertools.accumulate(self._lengths, initial=0))
        spans = enumerate(itertools.pairwise(starts))
        groups = [n for n, (start, stop) in spans if start < rows.stop and stop > rows.start]
        schema = pl.Schema({name: self.schema[name] for name in columns})
        is_small = starts[groups[-1] + 1] - starts[groups[0]] <= _LARGEST_WHOLE_GROUP
        with reading(self._path, "Parquet"), self._path.open_native() as handle:
            file = pq.ParquetFile(
                handle, metadata=self._footer, pre_buffer=is_small, buffer_size=2**20
            )
            done = starts[groups[0]]
            for batch in file.iter_batches(BATCH_ROWS, groups, list(columns)):
                own = batch[max(rows.start - done, 0) : rows.stop - done]
                if len(own):
                    yield pl.DataFrame(own.select(list(columns))).cast(schema)
                if (done := done + len(batch)) >= rows.stop:
                    break
