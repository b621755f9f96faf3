"""Hands rows from each task of one stage to each of the next, in one file a task."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from freshlot.storage.locations import Location
from freshlot.storage.workspace import Slot
from freshlot.tables.reading.source import reading
from freshlot.threads import map_requests

_PARTITIONED = "partitioned"


def write_partitioned(
    slot: Slot, frame: pl.DataFrame, partitions: NDArray[Any], count: int
) -> None:
    """One Arrow file, with a batch for each partition that can be read alone."""
    ordered = frame[
        np.argsort(partitions.astype(np.min_scalar_type(count)), kind="stable")
    ].rechunk()
    table = ordered.to_arrow(compat_level=pl.CompatLevel.oldest())  # views would not slice small
    whole = pa.record_batch([column.combine_chunks() for column in table.columns], table.schema)
    ends = itertools.accumulate(np.bincount(partitions, minlength=count), initial=0)
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with (
        slot.create(_PARTITIONED) as file,
        pa.ipc.new_file(file, table.schema, options=options) as out,
    ):
        for start, stop in itertools.pairwise(ends):
            out.write_batch(whole[start:stop])


def read_partition(
    run: Location, stage: str, numbers: Sequence[int], partition: int
) -> pl.DataFrame:
    """What these tasks wrote for one partition, in their order."""

    def read_batch(path: Location) -> Any:
        with path.open_native() as file:
            options = pa.ipc.IpcReadOptions(use_threads=False)
            return pa.ipc.open_file(file, options=options).get_batch(partition)

    def read(number: int) -> Any:
        with reading(path := Slot(run, stage, number).file(_PARTITIONED), "Arrow"):
            return path.patiently(lambda: read_batch(path))

    batches = map_requests(read, numbers, run.is_remote)
    return pl.DataFrame(pa.Table.from_batches(batches)).rechunk()


def write_packed(slot: Slot, frames: Mapping[int, pl.DataFrame], count: int) -> None:
    """A frame for each partition. They go as bytes, since pyarrow lacks some of Polars' types."""
    packed = pl.Series([own.write_ipc(None).getvalue() for own in frames.values()], dtype=pl.Binary)
    write_partitioned(slot, packed.to_frame("frame"), np.array([*frames], np.int64), count)


def read_packed(
    run: Location, stage: str, numbers: Sequence[int], partition: int
) -> list[pl.DataFrame]:
    return [*map(pl.read_ipc, read_partition(run, stage, numbers, partition).to_series())]
