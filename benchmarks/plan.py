"""The speed of `freshlot plan`, beside its peers. Name some tables to measure those alone.

`--quick` plans 1M and 10M rows and no more.
"""

import importlib.util
import sys
import tempfile
from functools import partial
from pathlib import Path

import duckdb
import polars as pl
from polars.testing import assert_frame_equal

import freshlot
import peers
import workload
from measure import (
    CORES,
    FOLDER,
    FRESHLOT,
    call,
    in_turns,
    machine,
    process,
    publish,
    remove,
    table,
)

ROWS = 10_000_000
STORES, PRODUCTS = 500, 20_000
ROUNDS = 7  # of the comparisons with peers, which are the ones that noise would mislead
HERE = Path(__file__).parent
OUTPUT, DATASET = FOLDER / "plan.parquet", FOLDER / "plan"


def plan_file(rows, *options, env=None):
    catalogue = workload.catalogue_file(FOLDER, rows)
    return process(*FRESHLOT, "plan", catalogue, "-o", OUTPUT, *options, output=OUTPUT, env=env)


def assert_agrees(theirs, ours):
    expected = ours.select(theirs.columns).head(theirs.height)
    assert {*peers.FIGURES, *peers.FIT} < {*theirs.columns}
    assert_frame_equal(theirs, expected, rel_tol=1e-8, abs_tol=1e-9)


def sizes(counts, thread_counts):
    rows = []
    for count in counts:
        rivals = {n: partial(plan_file, count, "--threads", n) for n in thread_counts}
        runs = in_turns(rivals, rounds=1 if count > ROWS else 3)
        best = runs[thread_counts[-1]]
        times = [f"{run.seconds:.2f} s" for run in runs.values()]
        rows.append(
            [f"{count:,}", *times, f"{count / best.seconds:,.0f}", f"{best.megabytes:.0f} MB"]
        )
    threads = [f"{n} thread{'s' * (n > 1)}" for n in thread_counts]
    return table(["rows", *threads, "rows a second", "peak memory"], rows)


def file_to_file(title, catalogue, *products):
    names = {"Polars expressions": "polars", "DuckDB SQL": "duckdb"}
    names |= {} if products else {"NumPy": "numpy"}
    outputs = {name: FOLDER / f"{name}.parquet" for name in [*names.values(), "floor"]}
    joins = [own for path in products for own in ("--join", path)]

    def plan(to, ending=""):
        command = *FRESHLOT, "plan", catalogue, *joins, "-o", f"{to}{ending}"
        return partial(process, *command, output=to)

    def script(name, *arguments, to):
        return partial(process, sys.executable, HERE / name, *arguments, to, output=to)

    rivals = {"freshlot": plan(OUTPUT), "freshlot, to a dataset": plan(DATASET, "/")}
    for shown, name in names.items():
        rivals[shown] = script("peers.py", name, catalogue, *products, to=outputs[name])
    rivals["the floor"] = script("floor.py", catalogue, OUTPUT, to=outputs["floor"])
    runs = in_turns(rivals, ROUNDS)
    ours = pl.read_parquet(OUTPUT)
    for name in names.values():
        theirs = pl.read_parquet(outputs[name])
        assert theirs.height == ROWS
        if products and name == "duckdb":  # its join keeps no order, and is spared sorting
            theirs = theirs.sort("store", "sku")
        assert_agrees(theirs, ours)
    for path in (*outputs.values(), DATASET):
        remove(path)
    base = runs["freshlot"].seconds
    rows = [
        [name, f"{run.seconds:.2f} s", f"{run.seconds / base:.2f}×", f"{run.megabytes:.0f} MB"]
        for name, run in runs.items()
    ]
    return table([title, "time", "against freshlot", "peak memory"], rows)


def chain():
    return file_to_file("stores by products", *workload.chain_files(FOLDER, STORES, PRODUCTS))


def all_different():
    return file_to_file("all different, file to file", workload.catalogue_file(FOLDER, ROWS))


def in_memory():
    frame = pl.read_parquet(workload.catalogue_file(FOLDER, ROWS))
    sample = frame.head(20_000)
    as_pandas = sample.to_pandas()
    with duckdb.connect() as database:
        database.execute("SET enable_progress_bar = false")
        database.execute("CREATE TABLE catalogue AS FROM frame")
        whole = {
            "freshlot": lambda: freshlot.plan(frame).rows,
            "Polars expressions": lambda: peers.with_polars(frame.lazy()).collect(),
            "DuckDB SQL": lambda: database.sql(peers.duckdb_query("catalogue")).pl(),
            "NumPy": lambda: peers.with_numpy_threads(frame),
        }
        first_call = call(whole["freshlot"]).seconds
        ours = freshlot.plan(sample).rows
        for function in list(whole.values())[1:]:
            assert_agrees(function().head(sample.height), ours)
        runs = in_turns({name: partial(call, own) for name, own in whole.items()}, ROUNDS)
    seconds = {name: run.seconds for name, run in runs.items()}
    seconds["freshlot, a process's first call"] = first_call
    assert_agrees(pl.from_pandas(peers.with_pandas(as_pandas)), ours)
    looped = call(lambda: peers.with_pandas(as_pandas)).seconds
    seconds["pandas loop, scaled from 20,000 rows"] = looped * ROWS / sample.height
    if importlib.util.find_spec("stockpyl"):
        classic = sample.select("sku", "daily_demand", "order_cost", "holding_cost")
        gap = (
            pl.Series(peers.with_stockpyl(classic))
            / freshlot.plan(classic).rows["optimal_quantity"]
        )
        assert (gap - 1).abs().max() < 1e-12
        looped = call(lambda: peers.with_stockpyl(classic)).seconds
        seconds["stockpyl, classic EOQ alone, scaled likewise"] = looped * ROWS / sample.height
    rows = [
        [name, f"{s:,.2f} s", f"{s / seconds['freshlot']:,.1f}×"] for name, s in seconds.items()
    ]
    return table(["all different, in memory", "time", "against freshlot"], rows)


def by_model(rows=1_000_000):
    frames = {kind: workload.catalogue(rows, mix={kind: 1.0}) for kind in workload.MIX}
    for model in ("obsolescence", "classic"):
        frames[model] = frames["willingness"].with_columns(model=pl.lit(model))
    frames["decay with backorders"] = frames["decay"].with_columns(backorder_cost=pl.col("price"))
    rivals = {k: partial(call, partial(freshlot.plan, f, threads=1)) for k, f in frames.items()}
    runs = in_turns(rivals, rounds=5)
    lines = [[name, f"{run.seconds / rows * 1e9:.0f}"] for name, run in runs.items()]
    return table(["rows of one kind, in memory", "nanoseconds a row, one thread"], lines)


def start_up():
    with tempfile.TemporaryDirectory() as empty:
        first = plan_file(250, env={"FRESHLOT_CACHE_DIR": empty})
    imports = partial(process, sys.executable, "-c", "import numba, polars")
    runs = in_turns({"warm": partial(plan_file, 250), "imports": imports}, rounds=10)
    rows = [
        ["the first run, which compiles", f"{first.seconds:.1f} s"],
        ["a later run", f"{runs['warm'].seconds:.2f} s"],
        ['`python -c "import numba, polars"`', f"{runs['imports'].seconds:.2f} s"],
    ]
    return table(["250 rows", "time"], rows)


def codecs():
    rows = []
    for codec in ("snappy", "zstd", "uncompressed"):
        (run,) = in_turns({codec: partial(plan_file, ROWS, "--compression", codec)}, 2).values()
        rows.append([codec, f"{run.seconds:.2f} s", f"{OUTPUT.stat().st_size / 1e6:,.0f} MB"])
    return table(["`--compression`", "time", "plan"], rows)


def main():
    plan_file(250)  # compiles, if need be
    if "--quick" in sys.argv:
        print(sizes([1_000_000, ROWS], [CORES]))
        return
    packages = "numba", "polars", "duckdb", "numpy", "pandas", "pyarrow", "deltalake", "pyiceberg"
    tables = {
        "machine": partial(machine, *packages),
        "chain": chain,
        "file-to-file": all_different,
        "in-memory": in_memory,
        "models": by_model,
        "start-up": start_up,
        "codecs": codecs,
        "sizes": partial(sizes, [1_000, 100_000, 1_000_000, ROWS, 10 * ROWS], sorted({1, CORES})),
    }
    for name in sys.argv[1:] or tables:
        publish(name, tables[name]())
    remove(OUTPUT)


if __name__ == "__main__":
    main()
