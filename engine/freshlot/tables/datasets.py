"""A Parquet dataset: its parts, its Hive folders and its manifest."""

import datetime
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from freshlot.errors import FreshlotError, OptionError
from freshlot.storage.atomic import to_the_end, write_error, writing
from freshlot.storage.locations import Location
from freshlot.storage.manifest import MANIFEST_VERSION, part_name
from freshlot.storage.replacing import Replacement, replacement, require_replaceable
from freshlot.storage.workspace import Receipt, Slot, Workspace, as_json
from freshlot.tables.options import suggest
from freshlot.tables.writing import Encoding

MAX_PARTITIONS = 10_000  # in one part
_LONGEST_FOLDER = 250  # bytes
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def about(how: Encoding, partition_by: Sequence[str]) -> dict[str, Any]:
    """How a manifest starts."""
    return {
        "format_version": MANIFEST_VERSION,
        "version": how.footer["freshlot.version"],
        "kind": how.footer["freshlot.kind"],
        "options": json.loads(how.footer["freshlot.options"]),
        "compression": how.compression,
        "partition_by": list(partition_by),
    }


def require_columns(partition_by: Sequence[str], names: Sequence[str]) -> None:
    for name in partition_by:
        if name not in names:
            raise FreshlotError(
                f"--partition-by {name}: the output has no such column."
                f"{suggest(name, names) or ' Copy one from the catalogue with --keep.'}"
            )
        if name.startswith(("_", ".")):
            raise OptionError(f"--partition-by {name}: readers pass over such a folder. Rename it.")


def require_partitionable(partition_by: Sequence[str], schema: pl.Schema) -> None:
    require_columns(partition_by, schema.names())
    for name in partition_by:
        if schema[name].is_nested() or schema[name] == pl.Binary:
            raise FreshlotError(
                f"--partition-by {name}: a folder cannot be named after {schema[name]}."
            )


def _escaped(text: str) -> str:
    """As Hive does it. Spark would garble a letter that was escaped as UTF-8."""
    return re.sub(r"""[\0-\x1f\x7f"#%'*/:<=>?[\\\]^{|]""", lambda m: f"%{ord(m[0]):02X}", text)


def _partitions(rows: pl.DataFrame, by: Sequence[str]) -> Iterator[tuple[str, pl.DataFrame]]:
    if not by or rows.is_empty():
        yield "", rows
        return
    texts = [rows.get_column(name).cast(pl.String).replace("", None) for name in by]
    keys = pl.DataFrame({str(place): text for place, text in enumerate(texts)})
    groups = keys.with_row_index().group_by(keys.columns, maintain_order=True).agg("index")
    if groups.height > MAX_PARTITIONS:
        raise FreshlotError(
            f"--partition-by {', '.join(by)} gives over {MAX_PARTITIONS:,} folders, the limit. "
            "Choose a column with fewer values."
        )
    for values, places in zip(groups.drop("index").iter_rows(), groups["index"], strict=True):
        pairs = zip(by, values, strict=True)
        folders = [f"{_escaped(name)}={_escaped(value or _NO_VALUE)}" for name, value in pairs]
        if too_long := [f for f in folders if len(f.encode()) > _LONGEST_FOLDER]:
            raise FreshlotError(
                f"--partition-by: {too_long[0][:60]}… is too long to name a folder."
            )
        yield "".join(f"{folder}/" for folder in folders), rows[places]


def write_part(
    slot: Slot, rows: pl.DataFrame, rejected: pl.DataFrame, by: Sequence[str], how: Encoding
) -> Receipt:
    """For the `written` rows and the `bad` ones: each file's folder, staged name and length.

    The first part is written even if it is empty, to show the columns of an empty dataset.
    """

    def write(label: object, folder: str, frame: pl.DataFrame) -> tuple[str, str, int]:
        with slot.create(label) as file:
            try:
                frame.write_parquet(
                    file,
                    compression=how.compression,  # type: ignore[arg-type]
                    statistics=False,
                    metadata=dict(how.footer),
                )
            except pl.exceptions.PolarsError as error:
                raise write_error(slot.file(label), error) from error
        return folder, slot.name(label), frame.height

    pieces = _partitions(rows, by) if rows.height or not slot.number else ()
    return {
        "written": [write(place, *piece) for place, piece in enumerate(pieces)],
        "bad": [write("rejected", "", rejected)] if rejected.height else [],
    }


def publish(
    workspace: Workspace,
    folder: Location,
    rejects_at: Location,
    receipts: Sequence[Receipt],
    description: Mapping[str, Any],
    only_rejected: bool = False,
) -> None:
    """Put the parts in place, the rejected rows first. Once begun, it is not interrupted."""
    totals = {k: sum(n for r in receipts for _, _, n in r[k]) for k in ("written", "bad")}
    counts = {"written": totals["written"], "rejected": totals["bad"]}
    heading = {
        **description,
        "run": workspace.name,
        "finished": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "counts": {**description.get("counts", {}), **counts},
    }

    def plan(place: Location, kind: str) -> Replacement:
        files = [
            (within + part_name(number, workspace.name), staged, rows, receipt["files"][staged])
            for number, receipt in enumerate(receipts)
            for within, staged, rows in receipt[kind]
            if rows or not totals[kind]
        ]
        listed = [{"path": path, "rows": rows, "bytes": size} for path, _, rows, size in files]
        manifest = as_json(heading | {"files": listed}) if files else None
        with writing(place):
            return replacement(place, {f[0]: workspace.run / f[1] for f in files}, manifest)

    def replace() -> None:
        places = [(rejects_at, "bad"), *([] if only_rejected else [(folder, "written")])]
        for place, _ in places:
            require_replaceable(place)
        workspace.claim.require_held()
        waiting = [plan(*place) for place in places]
        try:
            for number, change in enumerate(waiting):
                with writing(change.folder):
                    change.prepare(workspace.run / f"swap-{number}")
            workspace.claim.require_held()
            while waiting:
                with writing((change := waiting.pop(0)).folder):
                    change.commit()
        finally:
            for change in waiting:
                change.abandon()
        workspace.spend()

    to_the_end(replace)
