"""Sorts more rows than memory holds into buckets, each of which it does hold."""

import io
import tempfile
import threading

import numpy as np
import polars as pl

from freshlot.storage.atomic import writing

_IN_MEMORY_BYTES = 850 * 2**20
_PIECE_ROWS = 5000  # in a bucket, at once: with many buckets, smaller pieces would cost the most
_KEY = "bucket key"


class Buckets:
    """Rows wait in memory, and past a budget in a nameless temporary file. Safe for threads."""

    def __init__(self, count: int, budget: int = _IN_MEMORY_BYTES) -> None:
        self._budget = budget
        self._pieces: list[list[pl.DataFrame | tuple[int, int]]] = [[] for _ in range(count)]
        self._held, self._lock = 0, threading.Lock()
        self._waiting: list[pl.DataFrame] = []
        self._file: io.BufferedRandom | None = None

    def __len__(self) -> int:
        return len(self._pieces)

    def add(self, rows: pl.DataFrame, key: pl.Series) -> None:
        """Rows of numbers. Those with the same `key` share a bucket. End with `flush`."""
        with self._lock:
            self._waiting.append(rows.with_columns(key.alias(_KEY)))
            is_enough = sum(map(len, self._waiting)) >= _PIECE_ROWS * len(self)
        if is_enough:
            self.flush()

    def flush(self) -> None:
        with self._lock:
            waiting, self._waiting = self._waiting, []
        if not waiting:
            return
        rows = pl.concat(waiting, rechunk=True)
        buckets = rows.drop_in_place(_KEY).hash().to_numpy() >> np.uint64(32)
        buckets *= np.uint64(len(self))  # scaling is quicker than a remainder
        buckets >>= np.uint64(32)
        buckets = buckets.astype(np.min_scalar_type(len(self)))  # and fewer bytes sort sooner
        order = np.argsort(buckets, kind="stable")
        ordered = pl.DataFrame({column.name: column.to_numpy().take(order) for column in rows})
        fits = self._hold(ordered)
        sizes = np.bincount(buckets)
        for bucket, (end, size) in enumerate(zip(sizes.cumsum(), sizes, strict=True)):
            piece = ordered.slice(end - size, size)
            self._pieces[bucket].append(piece if fits else self._spill(piece))

    def put(self, bucket: int, rows: pl.DataFrame) -> None:
        self._pieces[bucket].append(rows if self._hold(rows) else self._spill(rows))

    def _hold(self, rows: pl.DataFrame) -> bool:
        with self._lock:
            size = int(rows.estimated_size())
            fits = self._held + size <= self._budget
            self._held += size * fits
            return fits

    def _spill(self, piece: pl.DataFrame) -> tuple[int, int]:
        data = piece.write_ipc_stream(None).getbuffer()
        with self._lock, writing(tempfile.gettempdir()):
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            return self._file.seek(0, io.SEEK_END), self._file.write(data)

    def take(self, bucket: int) -> list[pl.DataFrame]:
        """A bucket's rows, once, in no order."""
        pieces, self._pieces[bucket] = self._pieces[bucket], []
        with self._lock:
            self._held -= sum(
                int(p.estimated_size()) for p in pieces if isinstance(p, pl.DataFrame)
            )
        return [p if isinstance(p, pl.DataFrame) else self._load(*p) for p in pieces]

    def _load(self, start: int, size: int) -> pl.DataFrame:
        assert self._file
        with self._lock:
            self._file.seek(start)
            data = self._file.read(size)
        return pl.read_ipc_stream(data)

    def close(self) -> None:
        if self._file:
            self._file.close()
