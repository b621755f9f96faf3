"""A Delta table, whose log `deltalake` reads."""

import os
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from freshlot.errors import UnsupportedError
from freshlot.storage.addresses import locate
from freshlot.storage.databases.connection import NIGHT, Window
from freshlot.storage.databases.delta import open_table, predicate, version_of
from freshlot.storage.databases.places import TableLocation
from freshlot.storage.locations import Location
from freshlot.storage.snapshots import snapshots
from freshlot.tables.reading.formats import arrow_types, database
from freshlot.tables.reading.formats.lake import DataFile, LakeSource, window_of
from freshlot.tables.reading.formats.parquet import ParquetSource
from freshlot.tables.reading.source import Hints, Source, reading

# The protocol's reader features that are obeyed here, or that change nothing in a file's rows.
_KNOWN_FEATURES = {
    *("columnMapping", "deletionVectors", "timestampNtz", "typeWidening", "typeWidening-preview"),
    *("v2Checkpoint", "vacuumProtocolCheck", "variantType", "variantType-preview"),
}


def open_delta(folder: Location, hints: Hints) -> Source:
    name, key = str(folder), f"Delta {os.fspath(folder.resolved())}"
    with reading(name, "a Delta table"):
        table = open_table(folder, snapshots().known(key))
        snapshots().remember(key, table.version)
        for feature in sorted(set(table.protocol().reader_features or ()) - _KNOWN_FEATURES):
            raise UnsupportedError(
                f"Cannot read {name}: it uses Delta's feature {feature}, which freshlot does not "
                "know. Export the table to plain Parquet."
            )
        fields = table.schema().fields
        schema = arrow_types.schema_of(pa.schema(table.schema().to_arrow()), name)
        if NIGHT in schema:
            return database.open_table(TableLocation(folder, None, locate(".")), hints)
        mode = table.metadata().configuration.get("delta.columnMapping.mode", "none").lower()
        stored = {"name": "delta.columnMapping.physicalName", "id": "delta.columnMapping.id"}
        keys = {f.name: f.metadata[stored[mode]] if mode in stored else f.name for f in fields}
        for partition in table.metadata().partition_columns:  # the log has its values
            del keys[partition]
        files = list(_data_files(folder, table, window_of(hints, schema, name)))

    def headers_of(file: ParquetSource) -> dict[str, str]:
        # Delta's names have no case, so a file may spell one otherwise.
        own: dict[Any, str] = file.footer.field_ids() if mode == "id" else {}
        own = {str(k): h for k, h in own.items()} or {h.lower(): h for h in file.schema}
        return {n: own[str(key).lower()] for n, key in keys.items() if str(key).lower() in own}

    return LakeSource(name, "a Delta", version_of(table), folder, files, schema, headers_of)


def _data_files(folder: Location, table: Any, window: Window | None) -> Iterator[DataFile]:
    """List the files that may have rows in the window, in the order in which they were written."""

    def place_of(path: str) -> Location:
        """Follow a path of the log's, which is a URI. A clone's leads to another table."""
        text = re.sub("^file:(//)?", "", unquote(path))
        return locate(text) if text.startswith("/") or "://" in text else root / text

    root, actions = folder.resolved(), pa.table(table.get_add_actions(flatten=False))
    if not actions.num_rows:
        return
    wanted = table.file_uris(file_pruning_predicate=predicate(window)) if window else None
    names = None if wanted is None else {uri.rpartition("/")[2] for uri in wanted}
    deleted = {}
    if "deletionVectors" in (table.protocol().reader_features or ()):
        for batch in pa.RecordBatchReader.from_stream(table.deletion_vectors()):
            for path, remains in zip(*batch.columns, strict=True):
                rows = np.flatnonzero(~remains.values.to_numpy(zero_copy_only=False))
                deleted[place_of(path.as_py()).resolved()] = rows
    columns = [c for c in ("path", "partition", "deletion_vector") if c in actions.column_names]
    actions = actions.sort_by([("modification_time", "ascending"), ("path", "ascending")])
    for action in actions.select(columns).to_pylist():
        place = place_of(action["path"])
        if names is None or place.name in names:
            gone = deleted[place.resolved()] if action.get("deletion_vector") else np.zeros(0, int)
            yield DataFile(place, action.get("partition") or {}, gone)
