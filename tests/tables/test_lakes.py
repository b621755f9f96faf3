"""Delta and Iceberg tables. What their libraries cannot write is made as the formats say."""

import json
import shutil
import struct
import uuid
import zlib
from pathlib import Path

import boto3
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freshlot
from chains import read_dataset
from databases import Delta, Iceberg, on_each
from freshlot import FreshlotError
from helpers import cut_by, frame
from nights import FIGURES, MONDAY, day, history
from servers import S3

pytestmark = pytest.mark.slow

COSTS = {"order_cost": 30, "holding_cost": 0.01}
ITEMS = pl.select(sku=pl.int_range(3000), daily_demand=1.0 + pl.int_range(3000) % 50)
DELETED = [0, 1, 700, 1023, 1024, 1025, 2999]
DELTA_LOG = Path("lake/items.delta/_delta_log")


def plan(source, **options):
    return freshlot.plan(source, set=COSTS, **options).rows.sort("sku")


def assert_plans(source, expected, monkeypatch):
    """Both as a stream, and cut into tasks that start in the middle of a file."""
    assert plan(source).equals(plan(expected))
    cut_by(monkeypatch, fewest_rows=200)
    freshlot.plan_to_file(source, "out/", set=COSTS)
    assert read_dataset("out").sort("sku").equals(plan(expected))


def roaring(rows):
    """Both formats' deletion vectors: a magic number, and a portable 64-bit Roaring bitmap."""
    from pyroaring import BitMap

    return struct.pack("<IQI", 1681511377, 1, 0) + BitMap(rows).serialize()


def framed(vector):
    return struct.pack(">I", len(vector)) + vector + struct.pack(">I", zlib.crc32(vector))


def actions(kind, version=0):
    lines = (DELTA_LOG / f"{version:020}.json").read_text().splitlines()
    return [action[kind] for action in map(json.loads, lines) if kind in action]


def commit(*changes):
    version = len(list(DELTA_LOG.glob("*.json")))
    (DELTA_LOG / f"{version:020}.json").write_text("\n".join(map(json.dumps, changes)))


def test_deltas_deletion_vectors_are_obeyed(monkeypatch):
    from deltalake import WriterProperties

    options = {"configuration": {"delta.enableDeletionVectors": "true"}}
    options["writer_properties"] = WriterProperties(max_row_group_size=1024)
    (lake := Delta()).put(
        "items", ITEMS.with_columns(store=pl.lit("a b/%")), partition_by="store", **options
    )
    (file,), vector = actions("add"), roaring(DELETED)
    stored = Path(f"lake/items.delta/deletion_vector_{uuid.uuid4()}.bin").absolute()
    stored.write_bytes(b"\1" + framed(vector))
    about = {"storageType": "p", "pathOrInlineDv": stored.as_uri(), "offset": 1}
    about |= {"sizeInBytes": len(vector), "cardinality": len(DELETED)}
    commit(
        {"remove": {"path": file["path"], "dataChange": True}},
        {"add": file | {"deletionVector": about}},
    )
    left = ITEMS.filter(~pl.col("sku").is_in(DELETED)).with_columns(store=pl.lit("a b/%"))
    assert lake.rows("items").height == left.height  # as deltalake itself reads it
    assert_plans(lake.address("items"), left, monkeypatch)


@settings(max_examples=30)
@given(st.sets(st.integers(0, 39)), st.integers(0, 40), st.integers(0, 40))
def test_any_stretch_of_a_file_with_deleted_rows(tmp_path_factory, deleted, start, stop):
    from freshlot.storage.addresses import locate
    from freshlot.tables.reading.formats.lake import Remaining
    from freshlot.tables.reading.formats.parquet import ParquetSource

    pq.write_table(pa.table({"n": range(40)}), path := tmp_path_factory.mktemp("d") / "f", 7)
    source = Remaining(ParquetSource(locate(path)), np.array(sorted(deleted), np.int64))
    left = [n for n in range(40) if n not in deleted]
    parts = source.parts_of_unit(0, ["n"], range(len(left))[start:stop])
    assert [n for part in parts for n in part()["n"]] == left[start:stop]
    assert source.row_groups(0) == [sum(n // 7 == group for n in left) for group in range(6)]


@pytest.mark.parametrize("mode", ["name", "id"])
def test_deltas_renamed_columns_are_obeyed(mode, monkeypatch):
    """The demand and another column swap their names, and the partition gets a new one."""
    rows = ITEMS.with_columns(old=7.0, shop=pl.col("sku") % 2)
    options = {"configuration": {"delta.columnMapping.mode": mode}, "partition_by": "shop"}
    (lake := Delta()).put("items", rows, **options)
    (about,), names = actions("metaData"), {"old": "daily_demand", "daily_demand": "old"}
    schema = json.loads(about["schemaString"])
    for field in schema["fields"]:
        field["name"] = (names | {"shop": "store"}).get(field["name"], field["name"])
    commit(
        {"metaData": about | {"schemaString": json.dumps(schema), "partitionColumns": ["store"]}}
    )
    assert_plans(lake.address("items"), rows.rename(names | {"shop": "store"}), monkeypatch)


def test_a_delta_table_that_is_made_anew_is_not_the_one_that_was_resumed():
    for rows in (3, 5):
        shutil.rmtree("lake", ignore_errors=True)
        (lake := Delta()).put("items", ITEMS.head(rows))
        freshlot.plan_to_file(lake.address("items"), "out/", set=COSTS, resume=True)
        assert read_dataset("out").height == rows


def test_a_stock_with_a_partition_for_each_night_is_not_added_up():
    counts = frame(*({"sku": "A", "quantity": 140 + n, "dt": day(-n)} for n in range(3)))
    (lake := Delta()).put("stock", counts, partition_by="dt")
    given = {"stock": lake.address("stock"), "date": MONDAY, "set": FIGURES}
    with pytest.raises(FreshlotError, match=r"more than one dt.*count_date"):
        freshlot.reorder(frame({"sku": "A"}), **given)
    result = freshlot.reorder(frame({"sku": "A"}), map={"count_date": "dt"}, **given)
    assert result.rows["order_quantity"].to_list() == [60]


def test_a_feature_of_delta_that_is_not_known_is_refused_by_name():
    (lake := Delta()).put("items", ITEMS)
    features = dict.fromkeys(("readerFeatures", "writerFeatures"), ("hiddenRows",))
    commit({"protocol": {"minReaderVersion": 3, "minWriterVersion": 7, **features}})
    with pytest.raises(FreshlotError, match="hiddenRows"):
        plan(lake.address("items"))


@on_each(["iceberg"])
def test_icebergs_renamed_dropped_and_widened_columns_are_obeyed(place, monkeypatch):
    from pyiceberg.types import DoubleType, LongType

    rows = ITEMS.with_columns(pl.col("sku").cast(pl.Int32), old=7.0, case_pack=6, store=pl.lit("x"))
    place.put("items", rows.head(1000))
    with place.open("items").update_schema() as change:
        change.delete_column("case_pack").rename_column("daily_demand", "unused")
        change.update_column("sku", LongType())
    with place.open("items").update_schema() as change:
        change.rename_column("old", "daily_demand").add_column("case_pack", DoubleType())
    place.open("items").update_spec().add_identity("store").commit()
    expected = ITEMS.with_columns(
        daily_demand=7.0, store=pl.lit("x"), case_pack=pl.when(pl.col("sku") >= 1000).then(12.0)
    )
    place.open("items").append(expected[1000:].to_arrow(compat_level=pl.CompatLevel.oldest()))
    assert_plans(place.open("items").metadata_location, expected, monkeypatch)


def add_deletes(table, monkeypatch, content, path, form="PARQUET", **more):
    from pyiceberg import manifest
    from pyiceberg.typedef import Record

    file = manifest.DataFile.from_args(
        content=manifest.DataFileContent[content],
        file_path=Path(path).absolute().as_uri(),
        file_format=manifest.FileFormat[form],
        partition=Record(),
        record_count=len(DELETED),
        file_size_in_bytes=Path(path).stat().st_size,
        **more,
    )
    file.spec_id = 0
    with monkeypatch.context() as patch:  # pyiceberg writes only the manifests of data
        patch.setattr(manifest.ManifestWriterV2, "content", lambda _: manifest.ManifestContent(1))
        with table.transaction() as change, change.update_snapshot().fast_append() as append:
            append.append_data_file(file)


@on_each(["iceberg"])
@pytest.mark.parametrize("form", ["PARQUET", "PUFFIN"])
def test_icebergs_position_deletes_are_obeyed(place, form, monkeypatch):
    place.put("items", ITEMS)
    (task,) = place.open("items").scan().plan_files()
    if form == "PARQUET":
        rows = {"file_path": [task.file.file_path] * len(DELETED) + ["other"], "pos": [*DELETED, 5]}
        pq.write_table(pa.table(rows), "deletes")
    else:
        blob = framed(roaring(DELETED))
        about = {"type": "deletion-vector-v1", "fields": [], "offset": 4, "length": len(blob)}
        about |= {"snapshot-id": -1, "sequence-number": -1}
        about["properties"] = {"referenced-data-file": task.file.file_path}
        footer = json.dumps({"blobs": [about]}).encode()
        ending = struct.pack("<II", len(footer), 0)
        Path("deletes").write_bytes(b"PFA1" + blob + b"PFA1" + footer + ending + b"PFA1")
    add_deletes(place.open("items"), monkeypatch, "POSITION_DELETES", "deletes", form)
    assert_plans(place.address("items"), ITEMS.filter(~pl.col("sku").is_in(DELETED)), monkeypatch)


@on_each(["iceberg"])
def test_icebergs_equality_deletes_are_refused_by_name(place, monkeypatch):
    place.put("items", ITEMS)
    pq.write_table(pa.table({"sku": DELETED}), "deletes")
    add_deletes(place.open("items"), monkeypatch, "EQUALITY_DELETES", "deletes", equality_ids=[1])
    with pytest.raises(FreshlotError, match="it has equality deletes"):
        plan(place.address("items"))


@on_each(["delta", "iceberg"])
@pytest.mark.parametrize("kind", [pl.Date, pl.Datetime("us"), pl.Datetime("us", "UTC")])
def test_a_file_of_older_records_is_not_opened(place, kind):
    old, new = (
        frame({"sku": sku, "date": day(-n), "quantity": 1}).cast({"date": kind})
        for sku, n in (("A", 90), ("Z", 1))
    )
    place.put("waste", old)
    (file,) = Path().rglob("*.parquet")
    if isinstance(place, Delta):
        place.put("waste", new, mode="append")
    else:
        place.open("waste").append(new.to_arrow(compat_level=pl.CompatLevel.oldest()))
    file.unlink()
    given = {"stock": frame({"sku": "A", "quantity": 1}), "sales": history([100] * 60)}
    given |= {"waste": place.address("waste"), "set": FIGURES}
    (doubt,) = freshlot.reorder(frame({"sku": "A"}), date=MONDAY, **given).summary.doubts
    assert (doubt["rule"], doubt["rows"]) == ("unmatched-lines", 1)
    with pytest.raises(FreshlotError, match="vacuumed"):
        freshlot.reorder(frame({"sku": "A"}), date=day(-40), **given)


def test_lakes_on_s3(monkeypatch):
    with S3() as server:
        monkeypatch.delenv("AWS_PROFILE", raising=False)
        for name, value in (server.env | {"AWS_ALLOW_HTTP": "true"}).items():
            monkeypatch.setenv(name, value)
        boto3.client("s3", "us-east-1").create_bucket(Bucket="lake")
        (delta := Delta("s3://lake")).put("items", ITEMS)
        settings = {"s3.endpoint": server.endpoint, "s3.region": "us-east-1"}
        (iceberg := Iceberg(monkeypatch, "s3://lake/ice", **settings)).put("items", ITEMS)
        with monkeypatch.context() as patch:
            patch.delenv("AWS_ALLOW_HTTP")
            file = iceberg.open("items").metadata_location
            for source in (delta.address("items"), iceberg.address("items"), file):
                assert plan(source).equals(plan(ITEMS))
            given = {"date": MONDAY, "set": FIGURES, "journal": "s3://lake/journal"}
            for stock in (140, 150):
                stock = frame({"sku": "A", "quantity": stock})
                freshlot.reorder_to_file(
                    stock.select("sku"), delta.address("o"), stock=stock, **given
                )
        assert delta.rows("o")["order_quantity"].to_list() == [50]
