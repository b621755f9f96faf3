"""An Iceberg table, whose catalogue and manifests `pyiceberg` reads."""

import dataclasses
import functools
import os
from collections.abc import Callable
from pathlib import PurePath, PurePosixPath
from typing import Any, Self
from urllib.parse import urlsplit

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from freshlot.errors import FreshlotError, StorageError, UnsupportedError, require_extra
from freshlot.kernels.numerics.lanes import Ints
from freshlot.storage.addresses import locate
from freshlot.storage.databases.connection import Window, cause_of
from freshlot.storage.databases.patience import PATIENCE, Watch
from freshlot.storage.databases.places import ICEBERG, TableLocation
from freshlot.storage.locations import Location
from freshlot.storage.s3 import S3Location
from freshlot.storage.s3_connection import (
    SILENT_SECONDS,
    Connection,
    configured_endpoint,
    configured_region,
)
from freshlot.storage.snapshots import snapshots
from freshlot.tables.reading.formats import arrow_types
from freshlot.tables.reading.formats.lake import DataFile, LakeSource, window_of
from freshlot.tables.reading.formats.parquet import ParquetSource
from freshlot.tables.reading.source import Hints, Source, reading
from freshlot.threads import Result


def open_iceberg(place: Location, hints: Hints) -> Source:
    """Open a metadata file, or a name in a catalogue."""
    require_extra("iceberg", "Iceberg tables", "pyiceberg")
    name = str(place)
    with reading(name, "an Iceberg table"):
        table = _pinned(place)
        fields = table.schema().fields
        schema = arrow_types.schema_of(table.schema().as_arrow(), name)
        tasks = _tasks(table, name, window_of(hints, schema, name))
        deleted = functools.cache(functools.partial(_deleted_by, table.io))
        files = [_data_file(table, task, deleted) for task in tasks]
        mapping = table.name_mapping() or ()
        ids = {known: field.field_id for field in mapping for known in field.names}

    def headers_of(file: ParquetSource) -> dict[str, str]:
        """Go by each column's number. The table gives them to a file that was made without."""
        own = file.footer.field_ids() or {ids[h]: h for h in file.schema if h in ids}
        if not own:
            raise UnsupportedError(f"Cannot read {name}: {file.name} does not number its columns.")
        return {field.name: own[field.field_id] for field in fields if field.field_id in own}

    metadata = PurePath(table.metadata_location).name
    version = f"snapshot {table.metadata.current_snapshot_id} in {metadata}"
    folder = _place_of(table.io, table.location())
    return LakeSource(name, "an Iceberg", version, folder, files, schema, headers_of)


def _pinned(place: Location) -> Any:
    """Load the table as it was when the run first read it. A metadata file never changes."""
    from pyiceberg.table import StaticTable

    if not isinstance(place, TableLocation):
        file = os.fspath(place.resolved())
        return StaticTable.from_metadata(file, _storage() if place.is_remote else {})
    table = _from_catalogue(place)
    pinned = snapshots().remember(place.address(), lambda: table.metadata_location)
    if pinned == table.metadata_location:
        return table
    return StaticTable.from_metadata(pinned, table.io.properties)


def _storage() -> dict[str, str]:
    """Point `pyiceberg` at the S3 that everything else uses."""
    settings = {"s3.endpoint": configured_endpoint(), "s3.region": configured_region()}
    known = {name: value for name, value in settings.items() if value}
    return known | {"s3.request-timeout": str(SILENT_SECONDS)}


def _from_catalogue(place: TableLocation) -> Any:
    from pyiceberg.catalog import load_catalog

    catalogue = str(place.database).removeprefix(ICEBERG) or None
    watch = Watch(patience=PATIENCE.get()._replace(query=PATIENCE.get().lock))
    try:
        return watch.take(lambda: load_catalog(catalogue).load_table(place.table or ""))
    except Exception as error:
        cause = cause_of(error)
    raise StorageError(
        f"Cannot read {place}: {cause}. Check the name, and the catalogue in .pyiceberg.yaml."
    )


def _tasks(table: Any, name: str, window: Window | None) -> list[Any]:
    """List the files that may have rows in the window."""
    from pyiceberg.expressions import AlwaysTrue, GreaterThanOrEqual, IsNull, Or

    wanted: Any = AlwaysTrue()
    if window:
        header, first, _ = window
        kind = str(table.schema().find_field(header).field_type)
        start = f"{first}{'T00:00:00' * (kind != 'date')}{'+00:00' * ('tz' in kind)}"
        wanted = Or(GreaterThanOrEqual(header, start), IsNull(header))  # type: ignore[call-arg, arg-type]
    try:
        tasks = sorted(table.scan(wanted).plan_files(), key=lambda task: task.file.file_path)
    except (ValueError, NotImplementedError) as error:
        if "equality" not in str(error).lower():
            raise
        raise _refusal(name, "equality deletes", "Compact the table") from None
    for file in (file for task in tasks for file in (task.file, *task.delete_files)):
        if file.content.name == "EQUALITY_DELETES":
            raise _refusal(name, "equality deletes", "Compact the table")
        if file.file_format.name not in ("PARQUET", "PUFFIN"):
            raise _refusal(name, f"{file.file_format.name} files", "Rewrite them as Parquet")
    return tasks


def _refusal(name: str, what: str, remedy: str) -> FreshlotError:
    return UnsupportedError(
        f"Cannot read {name}: it has {what}, which freshlot cannot read. {remedy}."
    )


def _data_file(table: Any, task: Any, deleted: Callable[[Any], dict[str, Ints]]) -> DataFile:
    file, schema = task.file, table.schema()
    constants = {f.name: f.initial_default for f in schema.fields if f.initial_default is not None}
    for number, partition in enumerate(table.specs()[file.spec_id].fields):
        column = schema.find_column_name(partition.source_id)
        if column and str(partition.transform) == "identity":
            constants[column] = file.partition[number]
    lists = (deleted(deletes).get(file.file_path) for deletes in task.delete_files)
    places = [np.zeros(0, np.int64), *(rows for rows in lists if rows is not None)]
    return DataFile(_place_of(table.io, file.file_path), constants, np.concatenate(places))


def _deleted_by(io: Any, deletes: Any) -> dict[str, Ints]:
    """Read a delete file: the places of the rows that are gone from each data file."""
    from pyiceberg.table.deletion_vector import deletion_vectors_from_puffin_file
    from pyiceberg.table.puffin import PuffinFile

    content = _place_of(io, deletes.file_path).read_bytes()
    if deletes.file_format.name == "PUFFIN":
        vectors = deletion_vectors_from_puffin_file(PuffinFile(content))
        return {own.referenced_data_file: own.to_vector().to_numpy() for own in vectors}
    rows = pq.ParquetFile(pa.BufferReader(content)).read(["file_path", "pos"])
    by_file = rows.group_by("file_path").aggregate([("pos", "list")])
    pairs = zip(by_file["file_path"], by_file["pos_list"], strict=True)
    return {path.as_py(): places.values.to_numpy() for path, places in pairs}


def _place_of(io: Any, uri: str) -> Location:
    """Find a file. One that is not on a disk is reached with the catalogue's own credentials."""
    scheme, bucket, *_ = urlsplit(uri, allow_fragments=False)
    if scheme in ("", "file"):
        return locate(uri.removeprefix("file:").removeprefix("//"))
    _, _, key = io.parse_location(uri, io.properties)
    return _Stored(PurePosixPath(key), None, Connection(io.fs_by_scheme(scheme, bucket)))


@dataclasses.dataclass(frozen=True)
class _Stored(S3Location):
    connection: Any = dataclasses.field(default=None, compare=False)

    def _ask(self, request: Callable[[Any], Result]) -> Result:
        return self.connection.ask(request)  # type: ignore[no-any-return]

    def at(self, written: PurePath) -> Self:
        return type(self)(written, None, self.connection)
