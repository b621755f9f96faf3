"""The tutorial's nights, from tables."""

import contextlib
import json
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

import freshlot
from databases import (
    GONE,
    READABLE,
    SQL,
    on_each,
)
from helpers import ROOT
from shops import MONDAY, TUESDAY, night

pytestmark = pytest.mark.slow

CHAIN = ROOT / "examples" / "chain"
FILES = {"catalogue": "items", "sales": "sales", "receipts": "goods-in", "waste": "write-offs"}
FILES |= {"suppliers": "suppliers", "calendar": "calendar"}
FILES_OUT = """
[reorder]
output = "orders/{date}.parquet"
[purchase-orders]
orders = "orders/{date}.parquet"
output = "purchase-orders/{date}.csv"
"""


def csv(name):
    return pl.read_csv(CHAIN / f"{name}.csv", try_parse_dates=True, infer_schema_length=None)


def write_config(rest, **inputs):
    given = {key: str(CHAIN / f"{name}.csv") for key, name in FILES.items()}
    given |= {"stock": str(CHAIN / "counts/{date}.csv")} | inputs
    lines = (f"{k} = {v if v[0] in '[{' else json.dumps(v)}\n" for k, v in given.items())
    Path("freshlot.toml").write_text("".join(lines) + 'keep = ["Supplier ref"]\n' + rest)


@pytest.fixture(scope="module")
def from_files(tmp_path_factory):
    """The folder of a chain that has had both nights from its files."""
    with contextlib.chdir(folder := tmp_path_factory.mktemp("files")):
        write_config(FILES_OUT)
        night(MONDAY)
        night(TUESDAY)
    return folder


def sent(folder, date):
    return sorted((folder / f"purchase-orders/{date}.csv").read_text().splitlines())


@on_each(READABLE)
def test_tables_that_were_overwritten_updated_and_deleted_from_order_as_the_files_do(
    place, from_files
):
    def put(name, rows):
        """Get there the long way, so that a lake keeps files with every kind of wrong row."""
        column = next((c for c in ("Qty", "On hand", "Case size") if c in rows), None)
        place.put(name, rows.head(2))
        if not column:
            return place.put(name, rows)
        code, sku = pl.col("Item code"), rows["Item code"][0]
        wrong = rows.with_columns(pl.col(column) + 1000 * (code == sku))
        place.put(name, pl.concat([wrong, rows.head(3).with_columns(code * 0 + GONE)]))
        return place.revise(name, sku, column)

    tables = {key: name.replace("-", "_") for key, name in FILES.items()} | {"stock": "stock"}
    for key, name in FILES.items():
        put(tables[key], csv(name))
    write_config(FILES_OUT, **{key: place.address(name) for key, name in tables.items()})
    for date in (MONDAY, TUESDAY):
        put("stock", csv(f"counts/{date}"))
        assert night(date).stderr.count("Warning") == 0
        assert sent(Path(), date) == sent(from_files, date)
        ours, theirs = (
            pl.read_parquet(folder / f"orders/{date}.parquet").cast({"sku": pl.String})
            for folder in (Path(), from_files)
        )
        assert_frame_equal(
            ours.sort("store", "sku"), theirs.sort("store", "sku"), check_dtypes=False
        )
    for file in (f"orders/{TUESDAY}.parquet", f"journal/{TUESDAY}/items.parquet"):
        versions = json.loads(pq.read_metadata(file).metadata[b"freshlot.snapshots"])
        assert versions.keys() == set(map(place.address, tables.values()))


@on_each(SQL)
def test_init_finds_a_databases_tables_and_a_query_gives_each_nights_count(place, from_files):
    for name in FILES.values():
        place.put(name, csv(name))
    place.put("stock", csv(f"counts/{MONDAY}"))
    place.put("staff", pl.DataFrame({"person": ["A"], "grade": [1]}))
    found = freshlot.init(place.address(), date=MONDAY)
    assert [path for path, _ in found.files] == [
        place.address(name)
        for name in ("items", "stock", "sales", "goods-in", "write-offs", "suppliers", "calendar")
    ]
    assert (found.trial.planned, len(found.unused)) == (45, 1)

    counts = (csv(f"counts/{date}").with_columns(night=date) for date in (MONDAY, TUESDAY))
    place.put("counts", pl.concat(counts))
    columns = '"Store", "Item code", "On hand", "Last counted"'
    query = json.dumps(f"SELECT {columns} FROM counts WHERE night = {{date}}; -- it's {{date}}'s")
    write_config(FILES_OUT, stock=f'{{ database = "{place.address()}", query = {query} }}')
    for date in (MONDAY, TUESDAY):
        night(date)
        assert sent(Path(), date) == sent(from_files, date)


def test_the_scorecard_and_the_report_are_made_from_the_same_snapshot(place):
    place.put("sales", csv("sales"))
    orders, scores = place.address("orders"), place.address("score")
    write_config(
        f'[reorder]\noutput = "{orders}"\n[scorecard]\noutput = "{scores}"\n'
        f'[report]\nresults = "{orders}"\noutput = "report.html"\n',
        sales=place.address("sales"),
    )
    summary = freshlot.night(date=MONDAY, progress=lambda *_: place.run("DELETE FROM sales"))
    assert (summary.exit_code, summary.scorecard) == (0, f"journal/{MONDAY}/score.html")
    days = csv("sales").filter(pl.col("Date").is_between(pl.date(2027, 2, 1), pl.date(2027, 2, 28)))
    assert place.rows("score")["sold"].sum() == days["Qty"].sum()
    assert "Whole milk" in Path("report.html").read_text()
