"""A chain's files with every kind of fault in them, and ways to compare and to kill runs."""

import io
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import freshlot
from helpers import COMMAND, cli

DATE = "2027-03-01"


def large_catalogue(folder, rows):
    """In small row groups, with a bad row now and then."""
    path = Path(folder, "catalogue.parquet")
    cli("sample", "-o", path, "--rows", rows)
    place = pl.int_range(pl.len())
    bad = pl.when(place % 9973 == 5).then(-1.0).otherwise("order_cost")
    frame = pl.read_parquet(path).with_columns(order_cost=bad)
    frame.write_parquet(path, row_group_size=20_000)
    return path


def messy_chain(folder, rows=1500):
    """Repeated and keyless rows, bad and unmatched lines, and lines in no order."""
    names = ("catalogue", "stock", "open_orders", "sales")
    paths = {name: Path(folder, f"{name}.parquet") for name in names}
    extras = [word for n in names[1:] for word in (f"--{n.replace('_', '-')}", paths[n])]
    cli("sample", "-o", paths["catalogue"], "--rows", rows, *extras)
    tables = {name: pl.read_parquet(path) for name, path in paths.items()}
    place = pl.int_range(pl.len())

    items = tables["catalogue"]
    tables["catalogue"] = pl.concat([items, items[[3, rows // 2]]]).with_columns(
        order_cost=pl.when(place % 211 == 5).then(-1.0).otherwise("order_cost"),
        store=pl.when(place != 77).then("store"),
    )
    tables["sales"] = tables["sales"].join(items[10:14], ["store", "sku"], "anti")
    for name, amount in [
        ("stock", "quantity"),
        ("open_orders", "order_quantity"),
        ("sales", "quantity"),
    ]:
        lines = tables[name]
        unmatched = lines.sample(9, seed=1).with_columns(pl.col("store") + 1000)
        lines = pl.concat([lines, unmatched]).sample(fraction=1, shuffle=True, seed=2)
        every = 4999 if name == "sales" else 97
        spoiled = pl.when(place % every == 11).then(np.inf).otherwise(amount)
        tables[name] = lines.with_columns(spoiled.alias(amount))
    for name, table in tables.items():
        table.write_parquet(paths[name], row_group_size=20_000 if name == "sales" else 300)
    return paths


def dated_chain(rows=760):
    """Writes `catalogue.parquet`, and gives the options for a night with a calendar."""
    files = {name: f"{name}.parquet" for name in ("stock", "sales", "calendar")}
    flags = [word for name, path in files.items() for word in (f"--{name}", path)]
    cli("sample", "-o", "catalogue.parquet", "--rows", rows, *flags)
    # A new listing has to borrow everything.
    sales = pl.read_parquet("sales.parquet").filter(
        (pl.col("store") > 1) | (pl.col("sku") > "100010")
    )
    sales.write_parquet("sales.parquet", row_group_size=10_000)
    return files | {"date": DATE, "holidays": "GB"}


def read_dataset(folder, **options):
    return pl.read_parquet(f"{folder}/**/*.parquet", **options)


def manifest_of(folder):
    return json.loads(Path(folder, "_manifest.json").read_text())


def assert_same_bits(found, expected):
    """Stricter than ==, for which 0.0 and -0.0 are one."""
    assert found.schema == expected.schema
    assert found.equals(expected)
    for column in found.select(pl.selectors.by_dtype(pl.Float64)):
        own, theirs = (c.fill_null(0).to_numpy() for c in (column, expected[column.name]))
        assert np.array_equal(own.view(np.int64), theirs.view(np.int64))


def assert_same_summary(found, expected, tolerance=1e-9):
    """Sums are made in another order, so their last digits may differ."""
    if isinstance(expected, dict):
        assert found.keys() == expected.keys()
        for key in expected:
            assert_same_summary(found[key], expected[key])
    elif isinstance(expected, list):
        for own, theirs in zip(found, expected, strict=True):
            assert_same_summary(own, theirs)
    else:
        assert found == (
            pytest.approx(expected, tolerance) if type(expected) is float else expected
        )


def assert_holds(folder, result):
    """The dataset, and its rejected rows, are those of a run in memory."""
    assert_same_bits(read_dataset(folder), result.rows)
    if result.rejected.is_empty():
        assert not Path(f"{folder}.rejected").exists()
    else:
        assert_same_bits(read_dataset(f"{folder}.rejected"), result.rejected)
    assert not list(Path(folder).parent.glob(".*.freshlot"))


def assert_as_in_memory(command, source, run=None, **options):
    expected = getattr(freshlot, command)(source, **options)
    summary = getattr(freshlot, f"{command}_to_file")(source, "out/", **options, **(run or {}))
    assert_holds("out", expected)
    assert_same_summary(summary.as_dict(), expected.summary.as_dict())
    return expected


def start(*arguments, env=None, program=COMMAND):
    """In a process group of its own, so that a kill takes its children too."""
    command, pipe = [*program, *map(str, arguments)], subprocess.PIPE
    environment = os.environ | (env or {})
    return subprocess.Popen(
        command,
        stdout=pipe,
        stderr=pipe,
        text=True,
        env=environment,
        start_new_session=True,
        # A test run in a shell's background would hand on its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def kill(run):
    if run.poll() is None:
        os.killpg(run.pid, signal.SIGKILL)
    run.communicate()


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


def receipts(output, stage="parts"):
    """Those of the steps that an unfinished run has done."""
    try:
        return sorted(Path().glob(f".{output}.freshlot/runs/*/{stage}/*.json"))
    except FileNotFoundError:  # it has just ended
        return []


def events(text):
    return [json.loads(line) for line in io.StringIO(text)]


class Stop(KeyboardInterrupt):
    pass


def stop_after(rows):
    """A progress callback that interrupts the run."""

    def progress(done, total):
        if done >= rows:
            raise Stop

    return progress
