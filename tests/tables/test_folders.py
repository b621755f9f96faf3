"""What a folder or a glob stands for: every file of the table, and nothing else."""

import gzip
import os
import shutil
import sys
from pathlib import Path

import click
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freshlot
from freshlot.inputs.feeds.stock import LAYOUT
from freshlot.tables.reading.source import FILE
from freshlot.tables.reading.table import Table
from freshlot_cli import main
from helpers import PLAIN, cli, frame


def write(path, sku, kind="parquet"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with Path(path).open("wb") as file:
        getattr(frame(PLAIN | {"sku": sku}), f"write_{kind}")(file)


def read(source):
    found = freshlot.plan(source)
    return sorted(found.rows["sku"]), [doubt["rule"] for doubt in found.summary.doubts]


@pytest.mark.parametrize(
    ("kind", "usual", "other"),
    [
        *(("csv", "a.csv", name) for name in ("b.txt", "b.TXT", "b.dat", "b", "b.csv.1")),
        ("excel", "a.xlsx", "b.xlsm"),
        ("ndjson", "a.jsonl", "b.json"),
        *(("parquet", "a.parquet", n) for n in ("b.parquet.gzip", "part-0.c000", "000000_0")),
    ],
)
def test_a_file_is_read_whatever_its_ending(kind, usual, other):
    write(f"d/{other}", "b", kind)
    assert read("d") == (["b"], [])
    write(f"d/{usual}", "a", kind)
    assert read("d") == (["a", "b"], [])


def test_gzipped_text_and_an_output_that_would_join_it():
    write("d/a.txt", "a", "csv")
    Path("d/b.txt.gz").write_bytes(
        gzip.compress(Path("d/a.txt").read_bytes().replace(b"\na", b"\nb"))
    )
    assert read("d") == (["a", "b"], [])
    with pytest.raises(freshlot.FreshlotError, match="would be read as part of"):
        freshlot.plan_to_file("d", "d/plan.csv")


@pytest.mark.parametrize(
    ("name", "kind"),
    [("b.xlsm", "excel"), ("a.csv.bak", "csv"), ("a.csv~", "csv"), ("b.csv.part", "csv")],
)
def test_another_format_a_backup_and_a_part_of_a_download_are_doubted(name, kind):
    write("d/a.csv", "a", "csv")
    write(f"d/{name}", "b", kind)
    assert read("d") == (["a"], ["other-format"])


def test_what_is_no_table_is_noted_unless_it_looks_like_one_with_no_header():
    write("d/a.csv", "a", "csv")
    Path("d/README.txt").write_text("Ring the dairy, and ask for Monday's prices.\n")
    Path("d/logo.png").write_bytes(b"\x89PNG" + bytes(range(256)))
    summary = freshlot.plan("d").summary
    assert summary.warnings == [] and "README.txt" in summary.notes[0]
    Path("d/b.txt").write_text("b,40,30,0.01\nc,40,30,0.01\n")
    assert read("d") == (["a"], ["other-format"])


def test_a_cut_file_with_another_ending_stops_the_run():
    write("d/a.parquet", "a")
    Path("d/b.c000").write_bytes(Path("d/a.parquet").read_bytes()[:-20])
    with pytest.raises(freshlot.FreshlotError, match=r"b\.c000 as Parquet: it is damaged"):
        read("d")


LAKES = {
    "Delta Lake": ("_delta_log/00000000000000000000.json", "store=1"),
    "Iceberg": ("metadata/00001-5d6e.metadata.json", "data/store=1"),
    "Hudi": (".hoodie/hoodie.properties", "north"),
}


@pytest.mark.parametrize("kind", LAKES)
def test_a_table_that_keeps_its_deleted_files_is_refused_by_name(kind):
    log, data = LAKES[kind]
    for sku in ("old", "new"):
        write(f"lake/stock/{data}/{sku}.parquet", sku)
    write(f"lake/stock/{log}", "log", "ndjson")
    whole = ["lake/stock"] * (kind != "Delta Lake")  # whose own folder is read by its log
    for source in [*whole, "lake", f"lake/stock/{data}", "lake/stock/**/*.parquet"]:
        with pytest.raises(freshlot.FreshlotError, match=f"stock is a table of {kind}"):
            read(source)
    write("items.csv", "a", "csv")
    told = f"is a table of {kind}" if whole else "as a Delta table: it is damaged"
    assert told in " ".join(cli("init").stdout.split())
    write("lake/export/a.parquet", "a")
    assert read("lake/export") == (["a"], [])


def test_only_the_tables_own_folders_give_columns():
    write("store=north/items/a.parquet", "a")
    write("store=north/items_1.parquet", "a")
    for source in ("items", "items/*.parquet", "items_*.parquet"):
        assert "store" not in freshlot.plan(f"store=north/{source}").rows.columns
    write("t/store=north/day=1/a.parquet", "a")
    for source in ("t", "t/store=north", "t/store=north/day=1", "t/store=north/*/*.parquet"):
        assert freshlot.plan(source).rows["store"].to_list() == ["north"]


@pytest.mark.parametrize("folder", ["shop [2027]", "why?", "a*", "store=north"])
def test_a_configs_folder_is_no_pattern(folder):
    write(f"{folder}/in/items_1.csv", "a", "csv")
    write("ab/in/items_2.csv", "b", "csv")
    Path(folder, "f.toml").write_text('catalogue = "in/items_[0-9]*.csv"')
    rows = freshlot.plan(config=f"{folder}/f.toml").rows
    assert rows["sku"].to_list() == ["a"] and "store" not in rows.columns


@pytest.mark.skipif(sys.platform != "linux", reason="other systems take only Unicode names")
@pytest.mark.parametrize("kind", ["csv", "parquet", "excel", "ipc", "ndjson"])
def test_a_name_that_is_not_unicode(kind):
    name = os.fsdecode(b"K\xe4se")
    write(f"{name}/{name}.x", "a", kind)
    shutil.copy(f"{name}/{name}.x", f"{name}/{name}2.x")
    assert read(name) == (["a", "a"], [])
    done = cli("plan", f"{name}/{name}.x", "--set", "case_pack=6", "-o", f"{name}.xlsx")
    assert done.exit_code == 0 and pl.read_excel(Path(f"{name}.xlsx").read_bytes()).height == 1


def test_windows_leaves_a_quoted_glob_to_freshlot(monkeypatch):
    """There, click does the shell's work unless it is told not to."""
    told = {}
    monkeypatch.setattr(click.Group, "main", lambda _, **options: told.update(options))
    for name in ("stopping.listen", "gc.set_threshold", "atexit.register"):
        monkeypatch.setattr(f"freshlot_cli.main.{name}", lambda *_: None)
    main.run()
    assert told["windows_expand_args"] is False


DAYS = st.lists(
    st.lists(st.sampled_from(["a", "b c", 'd"e', "f\ng", "h,i"]), max_size=3), max_size=7
)


@settings(max_examples=30)
@given(days=DAYS, kind=st.sampled_from(["csv", "parquet"]), ends_line=st.booleans())
def test_small_files_read_as_they_do_alone(tmp_path_factory, days, kind, ends_line):
    folder, expected = tmp_path_factory.mktemp("days"), []
    for number, skus in enumerate([["first"], *days]):
        rows = pl.DataFrame({"sku": skus}, {"sku": pl.String}).with_columns(quantity=pl.lit("1"))
        (path := folder / f"day={number + 10}" / f"part.{kind}").parent.mkdir()
        getattr(rows, f"write_{kind}")(path)
        if kind == "csv" and not ends_line:
            path.write_bytes(path.read_bytes()[:-1])
        expected += [(sku, number + 10, number) for sku in skus]
    source, columns = Table(folder, LAYOUT, {}).source, ["sku", "day", FILE]
    assert source.units <= 2
    assert [row for part in source.parts(columns) for row in part()[columns].rows()] == expected


def test_a_damaged_file_among_small_ones_is_named():
    for day in range(5):
        pl.DataFrame({"sku": ["a"] * 99, "quantity": 1}).write_parquet(
            f"s/{day}.parquet", mkdir=True
        )
    content = Path("s/3.parquet").read_bytes()
    Path("s/3.parquet").write_bytes(content[:4] + bytes(40) + content[44:])
    with pytest.raises(freshlot.FreshlotError, match=r"s/3\.parquet"):
        Table("s", LAYOUT, {}).whole()
